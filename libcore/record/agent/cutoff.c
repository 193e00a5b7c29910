#include "record/agent/cutoff.h"

#include "base/hash.h"
#include "base/memory.h"
#include "packet/frame.h"
#include "trace/capture/tcp_segment.h"

enum { WAYS = 4, SETS = CUTOFF_FLOWS / WAYS };

struct flow {
    uint64_t key;
    uint64_t bytes;
    int64_t last_seen;
};

struct cutoff {
    uint64_t limit;
    struct flow sets[SETS][WAYS];
};

struct cutoff *
cutoff_create(uint64_t bytes)
{
    struct cutoff *cutoff = xcalloc(1, sizeof *cutoff);

    cutoff->limit = bytes;
    return cutoff;
}

void
cutoff_destroy(struct cutoff *cutoff)
{
    free(cutoff);
}

/* Hashes the members from FIRST to LAST. */
#define HASH_MEMBERS(HEADER, FIRST, LAST, BASIS)                         \
    hash_bytes((const char *) (HEADER) + offsetof(struct header, FIRST), \
               offsetof(struct header, LAST) + sizeof(HEADER)->LAST      \
                   - offsetof(struct header, FIRST),                     \
               BASIS)

static uint64_t
flow_key(const struct header *header)
{
    uint64_t key = HASH_MEMBERS(header, eth_dst, nw_proto, 0);

    key = HASH_MEMBERS(header, nw_src, ipv6_dst, key);
    return HASH_MEMBERS(header, tp_src, tp_dst, key);
}

static struct flow *
find_flow(struct cutoff *cutoff, uint64_t key)
{
    struct flow *set = cutoff->sets[key % SETS];
    struct flow *oldest = set;

    for (struct flow *flow = set; flow < set + WAYS; flow++) {
        if (flow->key == key) {
            return flow;
        }
        oldest = flow->last_seen < oldest->last_seen ? flow : oldest;
    }
    *oldest = (struct flow){.key = key};
    return oldest;
}

bool
cutoff_keeps(struct cutoff *cutoff, struct bytes frame, uint32_t length,
             int64_t time)
{
    struct header header;

    frame_parse(frame, &header, NULL);

    struct flow *flow = find_flow(cutoff, flow_key(&header));
    if (header.tcp_flags[1] & TCP_SEGMENT_SYN
        || time - flow->last_seen > CUTOFF_IDLE_TIME) {
        flow->bytes = 0;
    }

    bool keeps = flow->bytes < cutoff->limit;
    flow->bytes += length;
    flow->last_seen = time;
    return keeps;
}
