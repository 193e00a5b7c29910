/* Random pipelines in the manner of OVN's, whose paths part, meet again and
 * start afresh.  The copies that the symbolic run allows a packet must be those
 * that the concrete one makes in some states of its connections. */

#include "verify/symbolic/transfer.h"

#include "base/random.h"
#include "model/switch/pipeline.h"
#include "openflow/match/version.h"
#include "unit/model/network/sketch.h"
#include "unit/openflow/message/samples.h"
#include "unit/unit.h"
#include "unit/verify/symbolic/walk.h"
#include "verify/symbolic/forwarding.h"

enum {
    PIPELINES = 50,
    PACKETS = 32,
    TABLES = 7,
    PORTS = 3,
    REGISTERS = 5,
    MAX_STATES = 4
};

/* The metadata counts the logical hops.  A '#' is any of a few registers, so
 * that each is read seldom. */
static const char *const conditions[] = {
    "in_port=1",         "eth_dst[0]=1", "eth_dst[1]=1", "eth_src[0]=1",
    "eth_src[1]=1",      "reg#=1/1",     "metadata=1",   "ct_state=+new",
    "ct_state=+trk+est", "ct_zone=1",
};

static const char *const edits[] = {
    "load:1->reg#[]",
    "load:1->reg#[],load:3->reg#[]",
    "move:eth_src[0..1]->reg#[0..1]",
    "load:0->reg#[0]",
    "load:1->eth_dst[1]",
    "move:reg#[0..1]->eth_dst[0..1]",
    "push:reg#[0],pop:eth_src[0]",
    "clone(load:0->reg#[])",
    "output:2",
};

static void
put_rule(struct buffer *out, struct random *random, unsigned int table,
         unsigned int priority)
{
    unsigned int hop = (unsigned int) random_below(random, 2);
    bool is_last = table + 1 == TABLES;

    buffer_printf(out, "table=%u,priority=%u,ip,", table, priority);
    if (is_last && priority > 2) {
        buffer_printf(out,
                      "metadata=%u,eth_dst[%u]=0 actions=clone(%s,"
                      "load:%u->metadata[],resubmit(,1))%s",
                      hop, priority % 2, PICK(random, edits), hop + 1,
                      random_below(random, 3) ? "" : ",output:1");
        return;
    }
    buffer_printf(out, "%s actions=%s,",
                  priority ? PICK(random, conditions) : "",
                  PICK(random, edits));
    if (is_last) {
        buffer_printf(out, "output:%u", 1 + priority);
    } else if (!random_below(random, 6)) {
        buffer_printf(out, "ct(table=%u,zone=reg#[0..15])", table + 1);
    } else if (!random_below(random, 12)) {
        buffer_printf(out, "resubmit(,%u),move:reg#[0]->eth_src[1],output:3",
                      table + 1);
    } else {
        buffer_printf(out, "resubmit(,%u)", table + 1);
    }
}

static struct network *
random_pipeline(struct random *random, struct switch_model *model)
{
    struct buffer files = {0};
    struct buffer line = {0};
    struct arena arena = {0};

    buffer_put_string(&files, "switches: {s: }\n"
                              "hosts: {a: {port: s:1}, b: {port: s:2},\n"
                              "        c: {port: s:3}}\n== s.flows\n");
    for (uint32_t port = 1; port <= PORTS; port++) {
        model_set_port(model, &(struct port_description){.number = port});
    }
    for (unsigned int table = 0; table < TABLES; table++) {
        for (unsigned int i = 0; i < (table + 1 == TABLES ? 5 : 3); i++) {
            buffer_clear(&line);
            put_rule(&line, random, table, i);
            for (char *mark; (mark = strchr(buffer_string(&line), '#'));) {
                *mark = (char) ('0' + random_below(random, REGISTERS));
            }

            struct flow_mod flow =
                sample_flow_mod(buffer_string(&line), &arena);
            ck_assert(!model_flow_mod(model, &flow, OPENFLOW_1_3));
            buffer_printf(&files, "%s\n", buffer_string(&line));
        }
    }

    struct network *network = sketch_load(buffer_string(&files));
    buffer_destroy(&files);
    buffer_destroy(&line);
    arena_destroy(&arena);
    return network;
}

/* A set of copies has a bit for each port and pair of addresses. */
static uint64_t
copy_bit(uint32_t port, const struct header *header)
{
    return UINT64_C(1) << (port << 4 | header_get(header, FIELD_ETH_DST) << 2
                           | header_get(header, FIELD_ETH_SRC));
}

/* Gives each ct the state that the next digit of a number says. */
struct tracker {
    unsigned int digits;
    unsigned int used;
};

static const uint8_t states[] = {CT_STATE_NEW, CT_STATE_ESTABLISHED,
                                 CT_STATE_INVALID};

static void
track(void *context, const struct action_ct *ct UNUSED,
      struct pipeline_connection *found)
{
    struct tracker *tracker = context;

    header_set(&found->fields, FIELD_CT_STATE,
               CT_STATE_TRACKED | states[tracker->digits % ARRAY_SIZE(states)]);
    tracker->digits /= ARRAY_SIZE(states);
    tracker->used++;
}

/* Returns false if there are too many states to try. */
static bool
run_concretely(const struct switch_model *model, const struct header *header,
               uint64_t *set)
{
    struct arena arena = {0};
    unsigned int most = 0;

    for (unsigned int digits = 0, end = 1; digits < end && most <= MAX_STATES;
         digits++) {
        struct tracker tracker = {digits, 0};
        pipeline_copies copies = pipeline_run(
            model, &(struct pipeline_packet){.header = *header},
            &(struct pipeline_choices){.track = track, .context = &tracker},
            &arena);

        for (; most < tracker.used; most++) {
            end *= ARRAY_SIZE(states);
        }
        for (size_t i = 0; i < copies.count; i++) {
            if (copies.items[i].outcome == PIPELINE_OUTPUT) {
                *set |= copy_bit(copies.items[i].port,
                                 &copies.items[i].packet.header);
            }
        }
        arena_reset(&arena);
    }
    arena_destroy(&arena);
    return most <= MAX_STATES;
}

static void
gather(void *set, const struct effect *leaf, bool returns,
       const struct point *packet)
{
    struct header header;

    ck_assert_uint_ne(leaf->kind, PIPELINE_UNKNOWN);
    if (effect_uses_port(leaf) && !returns) {
        point_to_header(packet, &header);
        *(uint64_t *) set |= copy_bit(leaf->detail, &header);
    }
}

/* Returns how many packets could be compared. */
static size_t
compare_pipeline(uint64_t seed, bool splits)
{
    struct switch_model *model = model_create(1);
    struct network *network =
        random_pipeline(&(struct random){.seed = seed}, model);
    struct space *space = space_create(SIZE_MAX);
    struct forwarding *forwarding = forwarding_create(space, network);
    size_t compared = 0;

    space->rules_to_split = splits ? 0 : SIZE_MAX;

    diagram effects =
        forwarding_effects(forwarding, network->switches.items[0]);
    for (unsigned int i = 0; i < PACKETS; i++) {
        struct header header = {0};
        uint64_t found = 0;
        uint64_t expected = 0;
        struct point point;

        header_set(&header, FIELD_ETH_TYPE, ETH_TYPE_IPV4);
        header_set(&header, FIELD_ETH_DST, i & 3);
        header_set(&header, FIELD_ETH_SRC, i >> 2 & 3);
        header_set(&header, FIELD_IN_PORT, 1 + (i >> 4));
        point_from_header(&point, &header);
        if (run_concretely(model, &header, &expected)) {
            walk_switch(space, effects, &point, gather, &found);
            ck_assert_msg(found == expected, "seed %d, packet %u", (int) seed,
                          i);
            compared++;
        }
    }
    forwarding_destroy(forwarding);
    space_destroy(space);
    network_destroy(network);
    model_destroy(model);
    return compared;
}

TEST(shared_work_changes_no_copy_in_random_pipelines)
{
    size_t compared = 0;

    for (uint64_t seed = 0; seed < PIPELINES; seed++) {
        compared += compare_pipeline(seed, false);
        compared += compare_pipeline(seed, true);
    }
    ck_assert_uint_gt(compared, (size_t) PIPELINES * PACKETS);
}
