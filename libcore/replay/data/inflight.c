#include "replay/data/inflight.h"

#include "base/timestamp.h"

#define MAX_FLIGHT_LENGTH (10 * SECOND)

/* The longest that a packet may have queued on its way to a switch. */
#define MAX_RACE_LENGTH (2 * SECOND)

enum { MAX_FLIGHTS = 1 << 18, MAX_FRAMES = 256, MAX_FLOWS = 4096 };

struct flight {
    struct lru_node node;
    int64_t time;
    uint64_t rank;
    VECTOR(struct inflight_visit) visits;
    uint64_t follower; /* The fingerprint of its flow's next packet, or 0. */
};

/* The latest packet of a flow.  Flows push each other out. */
struct flow_end {
    uint64_t flow;
    uint64_t fingerprint;
};

static uint64_t
strays_of(const struct inflight_visit *visit)
{
    return visit->live - MIN(visit->live, visit->recorded + visit->resent);
}

static void
close_visit(struct inflight *inflight, struct inflight_visit *visit)
{
    inflight->strays += strays_of(visit);
    inflight->stranded += MIN(strays_of(visit), visit->misses);
    inflight->unasked += visit->held.count;
    for (size_t i = 0; i < visit->held.count; i++) {
        buffer_destroy(&visit->held.items[i].message);
    }
    free(visit->held.items);
    for (size_t i = 0; i < visit->frames.count; i++) {
        buffer_destroy(&visit->frames.items[i]);
    }
    free(visit->frames.items);
}

static void
retire(struct inflight *inflight, struct flight *flight)
{
    lru_remove(&inflight->flights, &flight->node);
    for (size_t i = 0; i < flight->visits.count; i++) {
        close_visit(inflight, &flight->visits.items[i]);
    }
    free(flight->visits.items);
    free(flight);
}

void
inflight_clear(struct inflight *inflight)
{
    for (struct flight *flight; (flight = lru_oldest(&inflight->flights));) {
        retire(inflight, flight);
    }
    lru_destroy(&inflight->flights, free);
    inflight->flights = (struct lru){0};
    free(inflight->flow_ends);
    inflight->flow_ends = NULL;
    free(inflight->misses.items);
    memset(&inflight->misses, 0, sizeof inflight->misses);
}

static struct flight *
find_flight(const struct inflight *inflight, uint64_t fingerprint)
{
    return lru_find(&inflight->flights, fingerprint, 0);
}

void
inflight_launch(struct inflight *inflight, uint64_t fingerprint, int64_t time)
{
    struct flight *flight;

    while ((flight = lru_oldest(&inflight->flights))
           && (lru_count(&inflight->flights) >= MAX_FLIGHTS
               || (long double) time - flight->time > MAX_FLIGHT_LENGTH)) {
        retire(inflight, flight);
    }

    flight = find_flight(inflight, fingerprint);
    if (flight) {
        lru_touch(&inflight->flights, &flight->node);
    } else {
        flight = xcalloc(1, sizeof *flight);
        lru_insert(&inflight->flights, &flight->node, fingerprint, 0);
    }
    flight->time = time;
    flight->rank = ++inflight->launches;
}

void
inflight_note_flow(struct inflight *inflight, uint64_t fingerprint,
                   uint64_t flow)
{
    if (!inflight->flow_ends) {
        inflight->flow_ends = xcalloc(MAX_FLOWS, sizeof *inflight->flow_ends);
    }

    struct flow_end *end = &inflight->flow_ends[flow % MAX_FLOWS];
    struct flight *previous =
        end->flow == flow ? find_flight(inflight, end->fingerprint) : NULL;
    find_flight(inflight, fingerprint)->follower = 0;
    if (previous && end->fingerprint != fingerprint) {
        previous->follower = fingerprint;
    }
    *end = (struct flow_end){flow, fingerprint};
}

/* Whether the next packet of the flow has got past a switch without asking, as
 * opposed to being held there or on the way. */
static bool
is_overtaken(const struct inflight *inflight, const struct flight *flight,
             uint64_t dpid)
{
    const struct flight *follower = find_flight(inflight, flight->follower);

    for (size_t i = 0; follower && i < follower->visits.count; i++) {
        const struct inflight_visit *visit = &follower->visits.items[i];

        if (visit->live
            > (visit->dpid == dpid ? 0 : visit->answers + visit->resent)) {
            return false;
        }
    }
    return follower;
}

struct inflight_visit *
inflight_visit(struct inflight *inflight, uint64_t fingerprint, uint64_t dpid)
{
    struct flight *flight = find_flight(inflight, fingerprint);
    size_t i = 0;

    if (!flight) {
        return NULL;
    }
    while (i < flight->visits.count && flight->visits.items[i].dpid != dpid) {
        i++;
    }
    if (i == flight->visits.count) {
        VECTOR_PUSH(&flight->visits, (struct inflight_visit){.dpid = dpid});
    }
    return &flight->visits.items[i];
}

uint64_t
inflight_rank(const struct inflight *inflight, uint64_t fingerprint)
{
    const struct flight *flight = find_flight(inflight, fingerprint);

    return flight ? flight->rank : 0;
}

void
inflight_hear(struct inflight_visit *visit, struct bytes frame)
{
    if (visit->frames.count < MAX_FRAMES) {
        VECTOR_PUSH(&visit->frames, (struct buffer){0});
    }

    struct buffer *slot = &visit->frames.items[visit->live++ % MAX_FRAMES];
    buffer_clear(slot);
    buffer_put(slot, frame.data, frame.size);
}

struct bytes
inflight_frame(const struct inflight_visit *visit, uint64_t number)
{
    return number && visit->live - number < visit->frames.count
               ? buffer_bytes(&visit->frames.items[(number - 1) % MAX_FRAMES])
               : (struct bytes){0};
}

void
inflight_note_miss(struct inflight *inflight, struct miss miss)
{
    if (inflight->misses.count == INFLIGHT_MAX_MISSES) {
        inflight->misses.count /= 2;
        memcpy(inflight->misses.items,
               inflight->misses.items + INFLIGHT_MAX_MISSES / 2,
               inflight->misses.count * sizeof miss);
    }
    VECTOR_PUSH(&inflight->misses, miss);
}

struct bytes
inflight_take_miss(struct inflight *inflight, uint64_t dpid, int64_t time,
                   uint64_t rank, uint32_t *in_port)
{
    struct bytes frame = {0};
    size_t kept = 0;

    for (size_t i = 0; i < inflight->misses.count; i++) {
        struct miss miss = inflight->misses.items[i];
        const struct flight *flight = find_flight(inflight, miss.fingerprint);

        if (!flight || (long double) time - flight->time > MAX_RACE_LENGTH) {
            continue;
        }

        struct inflight_visit *visit =
            inflight_visit(inflight, miss.fingerprint, miss.dpid);
        if (!strays_of(visit)) {
            continue;
        }
        if (frame.size || miss.dpid != dpid || flight->rank >= rank) {
            inflight->misses.items[kept++] = miss;
        } else if ((frame = inflight_frame(visit,
                                           MIN(visit->answers, visit->recorded)
                                               + visit->resent + 1))
                       .size) {
            *in_port = miss.in_port;
            visit->by_packet_out = true;
            visit->resent++;
            inflight->resent++;
            inflight->overtaken += is_overtaken(inflight, flight, dpid);
        }
    }
    inflight->misses.count = kept;
    return frame;
}
