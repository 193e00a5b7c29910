#include <inttypes.h>

#include "unit/verify/history/trio.h"

#define CLOCK "%" PRIu64

static void
open_plain(struct trio *trio)
{
    trio_open(trio, true, (struct incremental_check_options){0});
}

/* Packets for h3 go from s1 by way of s2. */
static void
route_to_h3(struct trio *trio)
{
    trio_flow(trio, 3, TO_H3 " actions=1");
    trio_flow(trio, 2, TO_H3 " actions=2");
    trio_flow(trio, 1, TO_H3 " actions=2");
}

static enum judgement
finish(struct trio *trio, bool strict)
{
    timeline_finish(trio->timeline);
    return incremental_check_judge(trio->incremental, strict);
}

TEST(a_loop_that_heals_counts_only_when_strict)
{
    struct trio trio;

    open_plain(&trio);
    route_to_h3(&trio);

    uint64_t onset = trio_flow(&trio, 3, TO_H3 " actions=2");
    assert_episodes(&trio, "loop " CLOCK "- ", onset);
    trio_wait(&trio, 2 * SECOND);

    uint64_t cure = trio_flow(&trio, 3, TO_H3 " actions=1");
    ck_assert_int_eq(finish(&trio, false), JUDGED_CLEAN);
    ck_assert_int_eq(incremental_check_judge(trio.incremental, true),
                     JUDGED_FAULTY);
    assert_episodes(&trio, "loop " CLOCK "-" CLOCK " ", onset, cure);

    episode_list healed = incremental_check_list_healed(trio.incremental);
    ck_assert_int_eq(episode_duration(healed.items[0], 0),
                     2 * SECOND + 2 * MICROSECOND);
    free(healed.items);
    trio_close(&trio);
}
END_TEST

TEST(a_black_hole_dates_from_the_first_end_of_the_link_to_go_down)
{
    struct trio trio;

    open_plain(&trio);
    route_to_h3(&trio);

    uint64_t onset = trio_port(&trio, 3, 3, false);
    trio_port(&trio, 2, 2, false);
    trio_port(&trio, 3, 3, true);
    ck_assert_int_eq(finish(&trio, false), JUDGED_FAULTY);
    assert_episodes(&trio, "blackhole " CLOCK "- ", onset);
    trio_close(&trio);
}
END_TEST

TEST(lasting_violations_come_first_and_then_the_longest)
{
    struct trio trio;
    uint64_t clocks[5];

    open_plain(&trio);
    for (size_t i = 0; i < 2; i++) {
        clocks[2 * i] = trio_flow(&trio, 1, TO_H2 " actions=9");
        trio_wait(&trio, (int64_t) (i + 1) * SECOND);
        clocks[2 * i + 1] = trio_flow(&trio, 1, "delete");
    }
    clocks[4] = trio_flow(&trio, 1, TO_H2 " actions=9");
    finish(&trio, false);
    assert_episodes(&trio,
                    "blackhole " CLOCK "- blackhole " CLOCK "-" CLOCK
                    " blackhole " CLOCK "-" CLOCK " ",
                    clocks[4], clocks[2], clocks[3], clocks[0], clocks[1]);
    trio_close(&trio);
}
END_TEST

TEST(a_violation_lasts_until_the_last_of_its_headers_is_put_right)
{
    struct trio trio;

    open_plain(&trio);

    uint64_t onset = trio_flow(&trio, 1, TO_H2 " actions=9");
    trio_flow(&trio, 1, TO_H3 " actions=9");
    trio_flow(&trio, 1, "delete " TO_H2);
    assert_episodes(&trio, "blackhole " CLOCK "- ", onset);

    uint64_t cure = trio_flow(&trio, 1, "delete " TO_H3);
    assert_episodes(&trio, "blackhole " CLOCK "-" CLOCK " ", onset, cure);
    trio_close(&trio);
}
END_TEST

TEST(a_hard_timeout_is_dated_by_its_deadline)
{
    struct trio trio;

    open_plain(&trio);
    route_to_h3(&trio);
    trio_flow(&trio, 2, "hard_timeout=3," TO_H3 " actions=2");

    int64_t deadline = trio.scene.time + 3 * SECOND;
    uint64_t next = trio_wait(&trio, 10 * SECOND);
    assert_episodes(&trio, "blackhole " CLOCK "- ", next);

    episode_list open = incremental_check_list_open(trio.incremental);
    ck_assert_int_eq(open.items[0]->trigger->kind, TRACE_NOTE);
    ck_assert_int_eq(open.items[0]->trigger->time, deadline);
    free(open.items);
    trio_close(&trio);
}
END_TEST

TEST(a_rule_that_may_have_idled_out_makes_a_finding_uncertain)
{
    struct trio trio;

    open_plain(&trio);
    route_to_h3(&trio);
    trio_flow(&trio, 1, "idle_timeout=1," TO_H3 " actions=2");
    trio_wait(&trio, 10 * SECOND);

    uint64_t onset = trio_flow(&trio, 2, "delete");
    assert_episodes(&trio, "?blackhole " CLOCK "- ", onset);
    ck_assert_int_eq(finish(&trio, false), JUDGED_INCONCLUSIVE);
    trio_close(&trio);
}
END_TEST

TEST(a_gap_leaves_the_history_inconclusive_even_once_the_tables_are_known)
{
    struct trio trio;

    open_plain(&trio);
    route_to_h3(&trio);
    scene_event(&trio.scene, (struct trace_event){.kind = TRACE_GAP});
    for (unsigned int number = 1; number <= TRIO_SWITCHES; number++) {
        trio_flow(&trio, number, "delete");
    }
    ck_assert_int_eq(finish(&trio, false), JUDGED_INCONCLUSIVE);
    assert_contains(
        incremental_check_summarize(trio.incremental).uncertainties->items[0],
        "events are missing");
    trio_close(&trio);
}
END_TEST

/* Stores a monitor's report, with no updates in it, and then a change. */
static uint64_t
report(struct trio *trio, bool more, const char *flow)
{
    struct scene *scene = trio_at(trio, 3);
    struct message reply = {.type = MESSAGE_FLOW_MONITOR_REPLY, .more = more};
    struct trace_event event = {.kind = TRACE_MESSAGE,
                                .from = TRACE_FROM_SWITCH,
                                .bytes = scene_encode(scene, reply),
                                .message.handling = TRACE_INJECTED};

    scene_event(scene, event);
    event.from = TRACE_FROM_CONTROLLER;
    event.bytes = scene_encode(scene, scene_flow_mod(scene, flow));
    event.message.handling = TRACE_INFERRED;
    scene_event(scene, event);
    return trio_play(trio);
}

TEST(a_monitors_burst_is_one_step_until_a_pause_between_its_reports)
{
    struct trio trio;

    open_plain(&trio);
    route_to_h3(&trio);
    report(&trio, false, TO_H3 " actions=2");
    report(&trio, true, TO_H3 " actions=9");
    trio.scene.time += SECOND;
    report(&trio, false, TO_H3 " actions=1");
    trio.scene.time += SECOND;

    uint64_t onset = report(&trio, false, TO_H3 " actions=2");
    trio.scene.time += SECOND;

    uint64_t cure = report(&trio, false, TO_H3 " actions=1");
    finish(&trio, false);
    assert_episodes(&trio, "loop " CLOCK "-" CLOCK " ", onset, cure);
    trio_close(&trio);
}
END_TEST

TEST(a_bundle_is_one_step)
{
    struct trio trio;

    open_plain(&trio);
    route_to_h3(&trio);

    struct scene *scene = trio_at(&trio, 2);
    scene_bundle_control(scene, BUNDLE_OPEN_REQUEST);
    scene_bundle_add(scene, scene_flow_mod(scene, "delete"));
    scene_bundle_add(scene, scene_flow_mod(scene, TO_H3 " actions=2"));
    scene_bundle_control(scene, BUNDLE_COMMIT_REQUEST);
    trio_play(&trio);
    ck_assert_int_eq(finish(&trio, true), JUDGED_CLEAN);
    trio_close(&trio);
}
END_TEST

static uint64_t
list_flows(struct trio *trio, unsigned int number, const char *flows)
{
    struct scene *scene = trio_at(trio, number);

    scene_reply_flows(scene, scene_request_flows(scene, "delete"), flows,
                      false);
    return trio_play(trio);
}

TEST(statistics_that_differ_are_drift_until_each_flow_is_put_right)
{
    struct trio trio;

    open_plain(&trio);
    trio_flow(&trio, 1, "priority=1 actions=drop");
    trio_flow(&trio, 1, "priority=2,arp actions=drop");
    list_flows(&trio, 1, "priority=1 actions=drop;priority=2,arp actions=drop");
    assert_episodes(&trio, "%s", "");

    uint64_t onset = list_flows(
        &trio, 1, "priority=1 actions=CONTROLLER;priority=3,ip actions=drop");
    episode_list open = incremental_check_list_open(trio.incremental);
    assert_contains(open.items[0]->cause, "lacks \"priority=2,arp ");
    assert_contains(open.items[0]->cause, "an extra \"priority=3,ip ");
    assert_contains(open.items[0]->cause, "place of \"priority=1 actions=drop");
    free(open.items);

    trio_flow(&trio, 1, "priority=1 actions=drop");
    trio_flow(&trio, 1, "priority=2,arp actions=drop");
    assert_episodes(&trio, "drift " CLOCK "- ", onset);

    uint64_t cure = trio_flow(&trio, 1, "delete ip");
    assert_episodes(&trio, "drift " CLOCK "-" CLOCK " ", onset, cure);
    trio_close(&trio);
}
END_TEST

TEST(timeouts_and_gaps_explain_statistics_that_differ)
{
    struct trio trio;

    open_plain(&trio);
    trio_flow(&trio, 1, "idle_timeout=1,arp actions=drop");
    trio_flow(&trio, 2, "arp actions=drop");
    trio_wait(&trio, 5 * SECOND);
    list_flows(&trio, 1, "");
    scene_event(&trio.scene, (struct trace_event){.kind = TRACE_GAP});
    list_flows(&trio, 2, "ip actions=drop");
    assert_episodes(&trio, "%s", "");
    trio_close(&trio);
}
END_TEST

static void
count_dropped(void *count, const struct episode *episode UNUSED)
{
    ++*(size_t *) count;
}

TEST(only_the_longest_healed_episodes_are_kept)
{
    struct trio trio;
    size_t dropped = 0;
    uint64_t longest = 0;

    trio_open(&trio, true,
              (struct incremental_check_options){.max_healed = 1,
                                                 .dropped = count_dropped,
                                                 .context = &dropped});
    for (int i = 0; i < 20; i++) {
        uint64_t onset = trio_flow(&trio, 1, TO_H2 " actions=9");

        longest = i == 7 ? onset : longest;
        trio_wait(&trio, i == 7 ? SECOND : MILLISECOND);
        trio_flow(&trio, 1, "delete");
    }
    finish(&trio, false);
    assert_episodes(&trio, "blackhole " CLOCK "-" CLOCK " ", longest,
                    longest + 2);
    ck_assert_uint_eq(dropped, 19);
    ck_assert_uint_eq(incremental_check_summarize(trio.incremental).healed, 20);
    trio_close(&trio);
}
END_TEST

TEST(ever_new_rewrites_do_not_fill_the_memory_nor_end_an_episode)
{
    struct trio trio;

    trio_open(&trio, true,
              (struct incremental_check_options){.max_bytes = 800000});

    uint64_t onset = trio_flow(&trio, 2, TO_H1 " actions=9");
    for (unsigned int i = 0; i < 2000; i++) {
        char *flow = xasprintf("ip," TO_H1 " actions=mod_nw_src:0.0.%u.%u,1",
                               i / 256, i % 256);

        trio_flow(&trio, 1, flow);
        free(flow);
    }

    uint64_t cure = trio_flow(&trio, 2, "delete");
    ck_assert_int_eq(finish(&trio, false), JUDGED_CLEAN);
    assert_episodes(&trio, "blackhole " CLOCK "-" CLOCK " ", onset, cure);
    trio_close(&trio);
}
END_TEST

TEST(a_new_policy_begins_and_heals_mismatches)
{
    static const char *const policies[] = {TO_H3 " actions=output:h3\n",
                                           TO_H3 " actions=drop\n"};
    struct verify_request requests[2] = {0};
    struct trio trio;
    struct error error;
    uint64_t clocks[3];

    open_plain(&trio);
    route_to_h3(&trio);
    for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
        requests[i].policy = policy_read(unit_write_text("policy", policies[i]),
                                         NULL, &(struct warnings){0}, &error);
        assert_ok(requests[i].policy, error);
    }
    for (size_t i = 0; i < ARRAY_SIZE(clocks); i++) {
        incremental_check_set_request(trio.incremental, &requests[i % 2]);
        clocks[i] = trio_wait(&trio, SECOND);
    }
    ck_assert_int_eq(finish(&trio, false), JUDGED_CLEAN);

    char *expected =
        xasprintf("mismatch " CLOCK "-" CLOCK " ", clocks[1], clocks[2]);
    assert_contains(trio_episodes(&trio), expected);
    free(expected);
    trio_close(&trio);
    request_destroy(&requests[0]);
    request_destroy(&requests[1]);
}
END_TEST
