#include "replay/replay_diff.h"

#include "unit/replay/replay_rig.h"

/* Compares two lists of flow-mods, which end with NULL.  The result's texts
 * live in the rig. */
static struct divergence
compare(const char *const recorded[], const char *const live[])
{
    struct rig *rig = rig_create(REPLAY_TO_CONTROLLER);
    struct diff *diff =
        diff_create(TRACE_FROM_SWITCH, &(struct message_type_set){0});
    struct diff_stream *stream = diff_stream_open(diff, 1);
    struct replay_outcome outcome = {0};

    for (uint32_t i = 0; recorded[i]; i++) {
        diff_recorded(stream, rig_encode(rig, rig_flow(rig, recorded[i])),
                      i + 1);
    }
    for (uint32_t i = 0; live[i]; i++) {
        struct message message = rig_flow(rig, live[i]);

        message.xid = message.flow_mod.buffer_id = 50 + i;
        diff_live(stream, rig_encode(rig, message), 50 + i);
    }
    diff_stream_close(stream);
    diff_conclude(diff, &outcome);

    struct divergence first = outcome.divergence;
    first.live = arena_string(&rig->arena, first.live ? first.live : "");
    first.recorded = NULL;
    replay_outcome_destroy(&outcome);
    diff_destroy(diff);
    return first;
}

#define FLOWS(...) ((const char *const[]){__VA_ARGS__, NULL})
#define ONE "in_port=1,actions=output:2"
#define TWO "in_port=2,actions=output:1"

TEST(xids_buffers_and_harmless_order_do_not_count)
{
    ck_assert_int_eq(compare(FLOWS(ONE, TWO, "delete in_port=3"),
                             FLOWS("delete in_port=3", TWO, ONE))
                         .kind,
                     DIVERGENCE_NONE);
}

TEST(another_action_is_a_change)
{
    struct divergence first =
        compare(FLOWS(ONE, TWO), FLOWS(ONE, "in_port=2,actions=output:3"));

    ck_assert_int_eq(first.kind, DIVERGENCE_CHANGED);
    ck_assert_uint_eq(first.clock, 2);
    assert_contains(first.live, "output:3");
}

TEST(a_repeat_must_be_repeated)
{
    struct divergence first = compare(FLOWS(ONE, ONE), FLOWS(ONE));

    ck_assert_int_eq(first.kind, DIVERGENCE_MISSING);
    ck_assert_uint_eq(first.clock, 2);
}

TEST(a_message_that_was_not_recorded_is_extra)
{
    ck_assert_int_eq(compare(FLOWS(ONE), FLOWS(ONE, TWO)).kind,
                     DIVERGENCE_EXTRA);
}

TEST(a_delete_may_not_pass_the_add_that_it_covers)
{
    ck_assert_int_eq(
        compare(FLOWS("delete in_port=1", ONE), FLOWS(ONE, "delete in_port=1"))
            .kind,
        DIVERGENCE_REORDERED);
}

TEST(two_versions_of_one_flow_may_not_be_swapped)
{
    ck_assert_int_eq(compare(FLOWS(ONE, "in_port=1,actions=drop"),
                             FLOWS("in_port=1,actions=drop", ONE))
                         .kind,
                     DIVERGENCE_REORDERED);
}

TEST(a_changed_answer_is_not_still_awaited)
{
    struct rig *rig = rig_create(REPLAY_TO_CONTROLLER);
    struct diff *diff =
        diff_create(TRACE_FROM_SWITCH, &(struct message_type_set){0});
    struct diff_stream *stream = diff_stream_open(diff, 1);

    diff_recorded(stream, rig_encode(rig, rig_flow(rig, ONE)), 1);
    diff_live(stream, rig_encode(rig, rig_packet_out(rig, 1, rig_frame())), 1);
    ck_assert(diff_stream_lacks(stream));
    diff_live(stream, rig_encode(rig, rig_flow(rig, TWO)), 1);
    ck_assert(!diff_stream_lacks(stream));
    diff_stream_close(stream);
    diff_destroy(diff);
}
