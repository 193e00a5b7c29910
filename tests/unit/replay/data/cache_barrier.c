#include "replay/data/cache_barrier.h"

#include "unit/openflow/message/samples.h"
#include "unit/replay/data/sample_frames.h"

enum { DELAY = 20 };

static void
change(struct cache_barrier *all, int64_t now, const char *flow)
{
    struct arena arena = {0};
    struct message message = {.type = MESSAGE_FLOW_MOD,
                              .flow_mod = sample_flow_mod(flow, &arena)};

    cache_barrier_add(all, 1, &message);
    cache_barrier_confirm(all, now, DELAY);
    arena_destroy(&arena);
}

TEST(a_packet_waits_only_for_rules_that_it_can_meet)
{
    struct bytes frame = frames_tcp(false, 1, 2, TCP_SEGMENT_ACK);
    struct cache_barrier all = {0};

    change(&all, 1, "tcp,tp_dst=22,actions=2");
    ck_assert_int_eq(cache_barrier_until(&all, frame, NULL), 0);
    ck_assert_int_eq(cache_barrier_until(&all, (struct bytes){0}, NULL),
                     1 + DELAY);

    change(&all, 2, "in_port=7,tcp,tp_dst=80,actions=2");
    change(&all, 3, "udp,actions=2");
    ck_assert_int_eq(cache_barrier_until(&all, frame, NULL), 2 + DELAY);
    ck_assert_int_eq(cache_barrier_until(&all, frame, &(uint64_t){2}),
                     2 + DELAY);
    ck_assert_int_eq(cache_barrier_until(&all, frame, &(uint64_t){1}), 0);

    cache_barrier_add(&all, 1, &(struct message){.type = MESSAGE_GROUP_MOD});
    cache_barrier_confirm(&all, 4, DELAY);
    ck_assert_int_eq(cache_barrier_until(&all, frame, NULL), 4 + DELAY);
    cache_barrier_destroy(&all);
}

TEST(after_a_rule_that_rewrites_a_packet_waits_for_all)
{
    struct bytes frame = frames_tcp(false, 1, 2, TCP_SEGMENT_ACK);
    struct cache_barrier all = {0};

    change(&all, 1, "tcp,actions=mod_tp_dst:22,2");
    change(&all, 100, "tcp,tp_dst=22,actions=2");
    ck_assert_uint_eq(all.changes.count, 1);
    ck_assert_int_eq(cache_barrier_until(&all, frame, NULL), 100 + DELAY);
    cache_barrier_destroy(&all);
}
