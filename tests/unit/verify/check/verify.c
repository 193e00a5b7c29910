/* Each definition of w3-check(1), on the smallest network that shows it. */

#include "verify/check/verify.h"

#include "unit/model/network/sketch.h"
#include "unit/unit.h"
#include "verify/check/verdict_report.h"

/* h1 - 1[s1]2 - 2[s2]1 - h2, with a second link between the ports 3. */
#define PAIR_WITH(S1, H1, H2)                                   \
    "switches: {s1: {" S1 "}, s2: }\n"                          \
    "links: [[s1:2, s2:2], [s1:3, s2:3]]\n"                     \
    "hosts: {h1: {port: s1:1" H1 "}, h2: {port: s2:1" H2 "}}\n" \
    "== s1.groups\n== s2.groups\n"
#define PAIR PAIR_WITH("", "", "")
#define S1 "== s1.flows\n"
#define S2 "== s2.flows\n"
#define S1_GROUPS "== s1.groups\n"
#define CROSS "in_port=2 actions=output:3\n"

/* Returns the report as text, which lasts until the test ends. */
static const char *
check_within(const char *files, size_t max_bytes)
{
    struct network *network = sketch_load(files);
    struct space *space = space_create(max_bytes);
    struct verdict verdict =
        verify_network(space, network, &(struct verify_request){0});
    struct buffer out = {0};
    struct report report = {&out, space->store, SIZE_MAX};

    for (size_t i = 0; i < verdict.violations.count; i++) {
        report_violation_text(&report, verdict.violations.items[i]);
    }
    report_summary_text(&report, &verdict, network);
    buffer_put_char(&out, '\0');

    const char *path = unit_write_file("report", out.data, out.size);
    buffer_destroy(&out);
    verdict_destroy(&verdict);
    space_destroy(space);
    network_destroy(network);
    return (const char *) unit_read_file(path).data;
}

static const char *
check(const char *files)
{
    return check_within(files, SIZE_MAX);
}

static void
assert_clean(const char *files)
{
    const char *report = check(files);

    assert_contains(report, "0 violations in ");
}

/* Asserts a single violation whose report starts with 'start'. */
static const char *
assert_one(const char *files, const char *start)
{
    const char *report = check(files);

    ck_assert_msg(!strncmp(report, start, strlen(start)), "got: %s", report);
    assert_contains(report, "\n1 violation in ");
    return report;
}

TEST(a_packet_that_returns_to_a_port_unchanged_loops)
{
    const char *report = assert_one(
        PAIR S1 "actions=output:2\n" S2 "priority=1 actions=output:1\n"
                "ip,nw_dst=198.51.100.0/24,in_port=2 actions=output:3\n",
        "loop: packets go round s2 -> s1 -> s2\n");

    assert_contains(report, "s2.flows:2: ");
    assert_contains(report, "from     h1\n");
    assert_contains(report, "headers  ip,nw_dst=198.51.100.0/24\n");
}

TEST(a_falling_ttl_does_not_excuse_a_loop)
{
    assert_one(PAIR S1 "ip actions=dec_ttl,output:2\n" S2 CROSS, "loop: ");
}

TEST(a_packet_that_returns_with_another_tag_does_not_loop)
{
    assert_clean(PAIR S1 "in_port=1 actions=mod_vlan_vid:1,output:2\n"
                         "in_port=3,dl_vlan=1 actions=mod_vlan_vid:2,output:2\n"
                         "in_port=3,dl_vlan=2 actions=output:1\n" S2 CROSS);
}

TEST(a_stack_that_grows_without_end_is_a_loop)
{
    static const char *const networks[] = {
        PAIR S1 "actions=push_vlan:0x8100,output:2\n" S2 CROSS,
        PAIR S1 "actions=push_mpls:0x8847,output:2\n" S2 CROSS,
    };

    for (size_t i = 0; i < ARRAY_SIZE(networks); i++) {
        assert_contains(assert_one(networks[i], "loop: "),
                        "gaining tags without end");
    }
}

TEST(resubmitting_to_the_same_table_is_a_loop)
{
    assert_one(PAIR S1 "arp actions=resubmit(,1)\n"
                       "table=1 actions=resubmit(,0),resubmit(,0)\n" S2,
               "loop: s1 resubmits packets to table 0");
}

TEST(a_bucket_that_resubmits_to_an_earlier_table_is_a_loop)
{
    assert_one(PAIR S1_GROUPS
               "group_id=1,type=select,bucket=resubmit(,0),"
               "bucket=resubmit(,0),bucket=output:1\n" S1
               "actions=goto_table:1\ntable=1 actions=group:1\n" S2,
               "loop: s1 ");
}

/* Table N resubmits 'fanout' times to the next, with 'step' of 1, or to itself
 * with another register value, with 'step' of 0. */
static const char *
check_chain(unsigned int length, unsigned int step, unsigned int fanout)
{
    struct buffer files = {0};

    buffer_put_string(&files, PAIR S2 S1);
    for (unsigned int i = 0; i < length; i++) {
        buffer_printf(&files, "table=%u,reg0=%u actions=", i * step, i);
        for (unsigned int j = 0; j < fanout; j++) {
            buffer_printf(&files, "%sload:%u->reg0[],resubmit(,%u)",
                          j ? "," : "", i + 1, (i + 1) * step);
        }
        buffer_put_char(&files, '\n');
    }
    buffer_printf(&files, "table=%u,reg0=%u actions=drop\n", length * step,
                  length);

    const char *report = check(buffer_string(&files));
    buffer_destroy(&files);
    return report;
}

TEST(open_vswitchs_limits_on_depth_and_resubmits_make_a_loop)
{
    assert_contains(check_chain(64, 0, 1), "0 violations in");
    assert_contains(check_chain(65, 0, 1), "loop: s1 resubmits");
    assert_contains(check_chain(100, 1, 1), "0 violations in");
    assert_contains(check_chain(11, 1, 2), "0 violations in"); /* 4,094 */
    assert_contains(check_chain(12, 1, 2), "after 4,096 resubmits");
}

TEST(output_to_a_dead_or_unknown_port_is_a_black_hole)
{
    assert_one(PAIR S1 "actions=output:9\n" S2,
               "blackhole: s1 sends packets out of port 9, which is not in");
    assert_one(PAIR_WITH("down: [2]", "", "") S1 "actions=output:2\n" S2,
               "blackhole: s1 sends packets out of port 2, which is down");
    assert_one(PAIR_WITH("down: [2]", "", "") S1 S2 "actions=output:2\n",
               "blackhole: s2 sends packets out of port 2, whose link is down");
}

TEST(a_loss_is_a_black_hole_only_after_the_first_switch)
{
    assert_clean(PAIR S1 "arp actions=output:1\n" S2);
    assert_one(PAIR S1 "arp actions=output:2\n" S2,
               "blackhole: s2 has no rule in table 0");
    assert_one(
        PAIR S1 "in_port=1 actions=output:2\n" S2
                "in_port=2 actions=output:2\n",
        "blackhole: s2 sends packets out of port 2, by which they came in");
}

TEST(a_rule_that_sends_packets_the_wrong_way_is_one_violation)
{
    const char *report =
        assert_one(PAIR S1 "priority=1 actions=drop\n"
                           "ip,nw_dst=198.51.100.1 actions=output:2\n" S2
                           "ip actions=output:2\n",
                   "blackhole: ");

    assert_contains(report, "s1.flows:2: ");
    assert_contains(report, "from     h1, h2\n");
}

TEST(a_drop_rule_or_a_miss_for_the_controller_is_no_black_hole)
{
    assert_clean(PAIR S1 "actions=output:2\n" S2 "actions=drop\n");
    assert_clean(PAIR_WITH("miss: controller", "", "") S1 S2
                 "actions=output:2\n");
}

TEST(a_lost_copy_is_no_black_hole_while_another_is_delivered)
{
    assert_clean(PAIR S1 "actions=output:9,output:2\n" S2
                         "in_port=2 actions=output:1\n");
}

TEST(one_broken_bucket_among_healthy_ones_is_a_black_hole)
{
    assert_one(PAIR S1_GROUPS
               "group_id=1,type=select,bucket=output:2,bucket=output:3\n" S1
               "actions=group:1\n" S2 "in_port=2 actions=output:1\n",
               "blackhole: s2 has no rule");
}

#define FAILOVER                                                         \
    S1_GROUPS "group_id=1,type=ff,bucket=watch_port:2,output:2,"         \
              "bucket=watch_port:3,output:3\n" S1 "actions=group:1\n" S2 \
              "in_port=3 actions=output:1\n"

TEST(fast_failover_takes_the_first_live_bucket)
{
    assert_clean(PAIR_WITH("down: [2]", "", "") FAILOVER);
    assert_one(PAIR FAILOVER, "blackhole: s2 has no rule");
    assert_one(PAIR_WITH("down: [2, 3]", "", "") FAILOVER,
               "blackhole: s1 sends packets out of port 2");
}

#define H1 ", mac: '02:00:00:00:00:01'"
#define H2 ", mac: '02:00:00:00:00:02', ip: 198.51.100.2"
#define UPLINK S1 "actions=output:2\n" S2
#define TO_H2 "ip,dl_dst=02:00:00:00:00:02,nw_dst=198.51.100.2"

TEST(where_every_host_has_an_address_only_packets_for_another_count)
{
    assert_clean(PAIR_WITH("", H1, H2) UPLINK TO_H2 " actions=output:1\n");
    assert_one(PAIR_WITH("", H1, "") UPLINK TO_H2 " actions=output:1\n",
               "blackhole: ");
    assert_contains(assert_one(PAIR_WITH("", H1, H2) UPLINK, "blackhole: "),
                    "headers  " TO_H2 "\n");
}

TEST(a_loop_blames_the_switch_that_has_the_destination)
{
    const char *report =
        assert_one(PAIR_WITH("", H1, H2) S1
                   "dl_dst=02:00:00:00:00:02 actions=output:2\n" S2 CROSS,
                   "loop: ");

    assert_contains(report,
                    "although their destination, h2, is on port 1 of s2");
    assert_contains(report, "s2.flows:1: ");
}

TEST(headers_are_reported_as_they_are_sent)
{
    const char *report = assert_one(
        PAIR S1
        "ip,nw_dst=198.51.100.1 actions=mod_nw_dst:198.51.100.2,output:2\n" S2
        "ip,nw_dst=198.51.100.1 actions=output:1\n",
        "blackhole: s2 has no rule");

    assert_contains(report, "headers  ip,nw_dst=198.51.100.1\n");
}

TEST(patterns_that_no_packet_has_are_not_reported)
{
    assert_clean(PAIR S1 "actions=output:2\n" S2 "vlan_tci=0 actions=output:1\n"
                         "vlan_tci=0x1000/0x1000 actions=output:1\n");
}

TEST(registers_start_at_zero_in_each_switch)
{
    assert_clean(PAIR S1 "reg0=0 actions=load:1->reg0[],output:2\n" S2
                         "reg0=0 actions=output:1\n");
}

TEST(a_conjunction_takes_the_packets_that_pass_every_clause)
{
    const char *report = assert_one(
        PAIR S2 S1
        "conj_id=7,priority=5 actions=output:9\n"
        "priority=5,ip,nw_src=198.51.100.1 actions=conjunction(7,1/2)\n"
        "priority=5,ip,nw_dst=198.51.100.2 actions=conjunction(7,2/2)\n"
        "priority=5,ip,nw_dst=198.51.100.3 actions=conjunction(7,2/2)\n",
        "blackhole: ");

    assert_contains(report,
                    "headers  ip,nw_src=198.51.100.1,nw_dst=198.51.100.2/31\n");
}

#define TRACK PAIR S2 S1 "ip actions=ct(table=1)\n"

TEST(a_finding_that_depends_on_connection_state_is_uncertain)
{
    assert_one(TRACK "table=1,ct_state=+trk+est actions=output:9\n",
               "possible blackhole: ");
    assert_one(TRACK "table=1,ct_mark=1 actions=output:9\n"
                     "table=1,priority=0,ip actions=ct(commit,"
                     "exec(set_field:1->ct_mark))\n",
               "possible blackhole: ");
    assert_clean(TRACK "table=1,ct_mark=1 actions=output:9\n"
                       "table=1,priority=0 actions=drop\n");
    assert_one(TRACK "table=1,ct_state=+trk actions=output:9\n", "blackhole: ");
    assert_clean(TRACK "table=1,ct_state=+new+est actions=output:9\n"
                       "table=1,priority=0 actions=drop\n");
}

TEST(a_loop_within_a_switch_blames_the_route)
{
    assert_contains(assert_one(PAIR S2 S1
                               "ip actions=ct(table=1)\n"
                               "table=1,ip,nw_dst=198.51.100.0/24 "
                               "actions=resubmit(,2)\n"
                               "table=1,priority=0 actions=drop\n"
                               "table=2,priority=65000 actions=resubmit(,0)\n",
                               "loop: s1 resubmits packets"),
                    "s1.flows:2: table=1");
}

/* Eighty clones of 62 resubmits each pass the limit, in several stages. */
TEST(a_wide_flood_in_a_large_pipeline_is_not_clean)
{
    struct buffer files = {0};

    buffer_put_string(&files, PAIR S2 S1 "ip actions=ct(table=9)\n"
                                         "table=9 actions=drop\narp actions=");
    for (int i = 0; i < 80; i++) {
        buffer_put_string(&files, "clone(resubmit(,1)),");
    }
    buffer_put_string(&files, "output:2\ntable=1,priority=0 actions=drop\n"
                              "table=1,arp,arp_op=1 actions=");
    for (int i = 0; i < 60; i++) {
        buffer_put_string(&files, "resubmit(,2),");
    }
    buffer_put_string(&files, "resubmit(,2)\n");
    for (int i = 1; i <= 200; i++) {
        buffer_printf(&files, "table=2,reg0=%d actions=drop\n", i);
    }
    assert_contains(check(buffer_string(&files)), "about 4,096 resubmits");
    buffer_destroy(&files);
}

#define TRANSLATE "ct(commit,nat(dst=198.51.100.9))"
#define LOSE_TRANSLATED "ip,nw_dst=198.51.100.9 actions=output:9\n"

TEST(tables_see_a_translation_only_after_a_ct_with_a_table)
{
    assert_contains(assert_one(PAIR S2 S1 "ip actions=" TRANSLATE
                                          ",goto_table:1\n"
                                          "table=1," LOSE_TRANSLATED,
                               "blackhole: "),
                    "headers  ip,nw_dst=198.51.100.9\n");
    assert_contains(
        assert_one(PAIR S1 "ip,in_port=1 actions=" TRANSLATE ",goto_table:1\n"
                           "table=1 actions=output:2\n" S2 LOSE_TRANSLATED,
                   "blackhole: "),
        "headers  ip\n");
    assert_contains(check(PAIR S2 S1 "ip actions=" TRANSLATE
                                     ",mod_nw_dst:198.51.100.8,goto_table:1\n"),
                    "and an edit of its fields, which is not modelled");
}

#define DECREMENT PAIR S1 "ip,in_port=1 actions=dec_ttl,output:2\n" S2

TEST(a_match_on_a_decremented_ttl_leaves_only_its_packets_open)
{
    const char *report = check(DECREMENT "priority=2,udp,nw_ttl=5 actions=1\n"
                                         "priority=1,tcp actions=output:9\n"
                                         "priority=0 actions=drop\n");

    assert_contains(report, "s2: some packets from h1 meet a match on a decre");
    assert_contains(report, "headers  tcp\n");
    assert_clean(DECREMENT "ip,in_port=1,nw_ttl=5 actions=drop\n"
                           "priority=0,in_port=2 actions=output:1\n");
    assert_clean(DECREMENT "ip,nw_ttl=255 actions=drop\n"
                           "priority=0,in_port=2 actions=output:1\n");
}

/* Each table parts the packets, and the next one joins them again. */
TEST(a_pipeline_of_2_to_the_40_paths_is_checked_whole)
{
    struct buffer files = {0};

    buffer_put_string(&files, PAIR S2 S1);
    for (unsigned int bit = 0; bit < 40; bit++) {
        unsigned int table = 2 * bit;

        buffer_printf(&files,
                      "table=%u,eth_src[%u]=1 actions=load:1->reg0,"
                      "goto_table:%u\n"
                      "table=%u,priority=0 actions=goto_table:%u\n"
                      "table=%u actions=load:0->reg0,resubmit(,%u)\n",
                      table, bit, table + 1, table, table + 1, table + 1,
                      table + 2);
    }
    buffer_put_string(&files, "table=80,arp actions=output:9\n");
    assert_contains(assert_one(buffer_string(&files), "blackhole: "),
                    "headers  arp\n");
    buffer_destroy(&files);
}

#define LEARN  \
    PAIR S2 S1 \
        "actions=learn(table=1,priority=5,eth_dst=eth_src),goto_table:1\n"

TEST(a_finding_in_a_table_that_learns_is_uncertain)
{
    assert_one(LEARN "table=1,priority=1 actions=output:9\n",
               "possible blackhole: ");
    assert_one(LEARN "table=1,priority=6 actions=output:9\n", "blackhole: ");
}

TEST(an_action_that_is_not_modelled_leaves_only_its_packets_open)
{
    const char *report = check(PAIR S2 S1 "ip actions=decap(),output:8\n"
                                          "arp actions=output:9\n");

    assert_contains(report,
                    "inconclusive: s1: some packets from h1 meet decap");
    assert_contains(report, "headers  arp\n");
    assert_contains(report, "\n1 violation found so far");
    assert_clean(PAIR S2 S1 "table=1 actions=decap()\n");
}

TEST(uncertainties_about_a_table_or_a_rule_make_its_findings_uncertain)
{
    assert_contains(
        check(PAIR_WITH("doubts: [a gap]", "", "") S2 S1 "actions=output:9\n"),
        "possible blackhole");
    assert_one(PAIR_WITH("unconfirmed: ['priority=5,arp']", "", "") S2 S1
               "priority=5,arp actions=output:9\n",
               "possible blackhole");
}

TEST(a_network_without_hosts_is_inconclusive)
{
    assert_contains(check("switches: {s1: }\n" S1),
                    "inconclusive: the network has no host");
}

TEST(running_out_of_memory_is_inconclusive)
{
    const char *report = check_within(PAIR S2 S1 "actions=output:9\n", 1);

    assert_contains(report, "--max-memory");
    assert_contains(report, "0 violations found so far");
}

TEST(wherever_memory_runs_out_there_is_no_other_answer)
{
    struct buffer files = {0};
    size_t limit = 0;

    buffer_put_string(&files, TRACK "table=1,in_port=1,tcp actions=output:9\n");
    for (unsigned int i = 0; i < 100; i++) {
        buffer_printf(&files,
                      "table=1,udp,tp_dst=%u,ct_state=+trk+est "
                      "actions=mod_tp_src:%u,output:1\n",
                      i, i);
    }

    const char *report;
    while (strstr(report = check_within(buffer_string(&files), limit),
                  "outgrew its memory")) {
        assert_contains(report, "\n0 violations found so far");
        limit += 4000 + limit / 32;
    }
    ck_assert_str_eq(report, check(buffer_string(&files)));
    ck_assert_uint_gt(limit, 200000);
    buffer_destroy(&files);
}

TEST(a_loop_through_more_switches_than_the_recursion_allows_is_found)
{
    enum { SWITCHES = 150 };
    struct buffer files = {0};

    buffer_put_string(&files, "hosts: {h1: {port: s0:3}}\nswitches:\n");
    for (unsigned int i = 0; i < SWITCHES; i++) {
        buffer_printf(&files, "  s%u:\n", i);
    }
    buffer_put_string(&files, "links:\n");
    for (unsigned int i = 0; i < SWITCHES; i++) {
        buffer_printf(&files, "  - [s%u:2, s%u:1]\n", i, (i + 1) % SWITCHES);
    }
    for (unsigned int i = 0; i < SWITCHES; i++) {
        buffer_printf(&files, "== s%u.flows\npriority=1 actions=output:2\n", i);
    }
    buffer_put_string(&files, "arp actions=drop\n");
    assert_contains(assert_one(buffer_string(&files), "loop: "),
                    "except   arp\n");
    buffer_destroy(&files);
}
