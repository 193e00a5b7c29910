#include "unit/verify/history/trio.h"

/* One switch with two hosts, of whose tables nothing is known. */
static void
open_unknown(struct trio *trio)
{
    struct error error;

    *trio = (struct trio){
        .topology = unit_write_text(
            "one.yaml", "switches: {s1: {dpid: 1}}\n"
                        "hosts: {h1: {port: s1:1}, h2: {port: s1:2}}\n"),
        .incremental =
            incremental_check_create(&(struct incremental_check_options){
                .max_bytes = SIZE_MAX,
                .max_healed = SIZE_MAX,
                .style = {true, true, 5},
            }),
    };
    trio->timeline = timeline_create(
        trio->incremental, &(struct timeline_options){trio->topology, true},
        &error);
    assert_ok(trio->timeline, error);
    scene_open_empty(&trio->scene, OPENFLOW_1_3, NULL);
    scene_hello(trio_at(trio, 1), 1);
    scene_features(&trio->scene, 1, 0);
}

static void
dump(struct trio *trio, const char *flows)
{
    scene_reply_flows(&trio->scene, scene_request_flows(&trio->scene, "delete"),
                      flows, false);
    trio_play(trio);
}

static enum judgement
judge_strictly(struct trio *trio)
{
    timeline_finish(trio->timeline);

    enum judgement judgement = incremental_check_judge(trio->incremental, true);
    trio_close(trio);
    return judgement;
}

#define FORWARD "priority=1,in_port=1,actions=2"
#define CIRCLE "priority=1,actions=resubmit(,0)"

TEST(tables_that_were_never_shown_are_inconclusive_unless_assumed_empty)
{
    for (int assume = 0; assume <= 1; assume++) {
        struct trio trio;

        open_unknown(&trio);
        timeline_assume_empty(trio.timeline, assume);
        trio_flow(&trio, 1, FORWARD);
        ck_assert_int_eq(judge_strictly(&trio),
                         assume ? JUDGED_CLEAN : JUDGED_INCONCLUSIVE);
    }
}

TEST(a_loop_of_rules_that_were_seen_is_certain_in_unknown_tables)
{
    struct trio trio;

    open_unknown(&trio);
    trio_flow(&trio, 1, CIRCLE);
    ck_assert_int_eq(judge_strictly(&trio), JUDGED_FAULTY);
}

TEST(a_violation_that_the_first_dump_shows_to_be_shadowed_never_was)
{
    struct trio trio;

    open_unknown(&trio);
    trio_flow(&trio, 1, CIRCLE);
    dump(&trio, CIRCLE ";priority=2,actions=flood");
    ck_assert_int_eq(judge_strictly(&trio), JUDGED_CLEAN);
}

TEST(a_late_dump_leaves_the_time_before_it_inconclusive)
{
    struct trio trio;

    open_unknown(&trio);
    trio_flow(&trio, 1, FORWARD);
    trio_wait(&trio, 600 * SECOND);
    dump(&trio, FORWARD);
    ck_assert_int_eq(judge_strictly(&trio), JUDGED_INCONCLUSIVE);
}

TEST(an_unknown_table_counts_only_if_packets_can_get_to_it)
{
    for (int enters = 0; enters <= 1; enters++) {
        struct trio trio;

        open_unknown(&trio);
        trio_flow(&trio, 1, "delete table=0");
        trio_flow(&trio, 1,
                  enters ? "in_port=1,actions=2,resubmit(,7)" : FORWARD);
        ck_assert_int_eq(judge_strictly(&trio),
                         enters ? JUDGED_INCONCLUSIVE : JUDGED_CLEAN);
    }
}
