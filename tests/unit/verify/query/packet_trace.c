/* The expected ends are those of the OpenFlow specification and ovs-actions(7).
 */

#include "verify/query/packet_trace.h"

#include "unit/model/network/sketch.h"
#include "unit/unit.h"
#include "verify/query/host_lookup.h"

/* h1 and h3 are at s1, h2 is at s2, and two links join the switches. */
#define PAIR_WITH(SETTINGS)                                           \
    "switches: {s1: {" SETTINGS "}, s2: }\n"                          \
    "links: [[s1:2, s2:2], [s1:4, s2:4]]\n"                           \
    "hosts: {h1: {port: s1:1}, h2: {port: s2:1}, h3: {port: s1:3}}\n" \
    "== s1.groups\n== s2.flows\nactions=output:1\n== s1.flows\n"
#define PAIR PAIR_WITH("")

static void
note_copy(void *text, const struct packet_trace_copy *copy)
{
    buffer_printf(text, "%s%s", end_kind_name(copy->end),
                  copy->host ? " " : "");
    buffer_printf(text, "%s%s%s;", copy->host ? copy->host : "",
                  copy->when ? " if" : "", copy->uncertainty ? "?" : "");
}

/* Sends a packet from h1.  A copy that depends on a choice has " if" after it,
 * and one that is uncertain has "?". */
static void
assert_ends(const char *files, const char *packet, const char *expected)
{
    struct network *network = sketch_load(files);
    struct buffer text = {0};
    struct header header;
    struct error error;
    const struct network_port *port =
        host_lookup_read_packet(network, "h1", packet, &header, &error);

    assert_ok(port, error);
    packet_trace_follow(
        network, port, &header,
        &(struct packet_trace_options){.visit = note_copy, .context = &text});
    ck_assert_str_eq(buffer_string(&text), expected);
    buffer_destroy(&text);
    network_destroy(network);
}

TEST(the_matching_rule_of_the_highest_priority_wins)
{
    static const char files[] =
        PAIR "priority=1 actions=drop\n"
             "priority=8,ip,nw_dst=198.51.100.0/24 actions=output:2\n"
             "priority=9,ip,nw_dst=198.51.100.3 actions=output:3\n"
             "priority=7,ip,nw_dst=198.51.100.3 actions=controller\n"
             "priority=5,arp actions=controller\n";

    assert_ends(files, "ip,nw_dst=198.51.100.3", "delivered h3;");
    assert_ends(files, "ip,nw_dst=198.51.100.4", "delivered h2;");
    assert_ends(files, "ip,nw_dst=203.0.113.3", "dropped;");
    assert_ends(files, "arp", "controller;");
}
END_TEST

TEST(a_miss_does_what_its_table_is_set_to)
{
    assert_ends(PAIR "table=1 actions=output:3\n", "ip", "lost;");
    assert_ends(PAIR_WITH("miss: controller"), "ip", "controller;");
    assert_ends(PAIR_WITH("miss: {0: continue}") "table=1 actions=output:3\n",
                "ip", "delivered h3;");
    assert_ends(PAIR_WITH("miss: controller") "actions=resubmit(,1),output:3\n",
                "ip", "delivered h3;");
}
END_TEST

TEST(a_packet_goes_back_only_by_in_port)
{
    assert_ends(PAIR "actions=output:1\n", "ip", "lost;");
    assert_ends(PAIR "actions=in_port\n", "ip", "delivered h1;");
}
END_TEST

TEST(flood_heeds_no_flood_and_all_does_not)
{
#define SETTINGS "no_flood: [2], down: [4]"
    assert_ends(PAIR_WITH(SETTINGS) "actions=flood\n", "ip", "delivered h3;");
    assert_ends(PAIR_WITH(SETTINGS) "actions=all\n", "ip",
                "delivered h2;delivered h3;");
}
END_TEST

TEST(a_port_that_is_down_or_missing_loses_the_packet)
{
    assert_ends(PAIR_WITH("down: [3]") "actions=output:3,output:9\n", "ip",
                "lost;lost;");
}
END_TEST

TEST(a_failover_group_takes_its_first_live_bucket)
{
#define FAILOVER                                         \
    "actions=group:1\n== s1.groups\ngroup_id=1,type=ff," \
    "bucket=watch_port:2,output:2,bucket=watch_port:3,output:3\n"
    assert_ends(PAIR FAILOVER, "ip", "delivered h2;");
    assert_ends(PAIR_WITH("down: [2]") FAILOVER, "ip", "delivered h3;");
    assert_ends(PAIR_WITH("down: [2, 3]") FAILOVER, "ip", "lost;");
}
END_TEST

TEST(only_the_copies_that_depend_on_a_hash_say_so)
{
    assert_ends(PAIR "actions=controller,group:1\n== s1.groups\n"
                     "group_id=1,type=select,bucket=output:2,bucket=output:3\n",
                "ip", "controller;delivered h2 if;delivered h3 if;");
}
END_TEST

TEST(a_conjunction_needs_each_of_its_clauses)
{
    static const char files[] =
        PAIR "ip,nw_src=198.51.100.1 actions=conjunction(7,1/2)\n"
             "ip,nw_dst=198.51.100.3 actions=conjunction(7,2/2)\n"
             "conj_id=7 actions=output:3\n"
             "priority=0 actions=drop\n";

    assert_ends(files, "ip,nw_src=198.51.100.1,nw_dst=198.51.100.3",
                "delivered h3;");
    assert_ends(files, "ip,nw_src=198.51.100.1", "dropped;");
}
END_TEST

TEST(a_loop_ends_where_the_packet_comes_back)
{
    assert_ends(PAIR "actions=output:2\n== s2.flows\nactions=output:4\n", "ip",
                "loop;");
    assert_ends(PAIR "actions=resubmit(,0)\n", "ip", "loop;");
}
END_TEST

TEST(a_tie_or_a_table_that_learns_makes_the_path_uncertain)
{
    assert_ends(PAIR "ip actions=output:2\nin_port=1 actions=output:2\n", "ip",
                "delivered h2;");
    assert_ends(PAIR "ip actions=output:2\nin_port=1 actions=output:4\n", "ip",
                "delivered h2?;");
    assert_ends(PAIR "actions=learn(table=1,eth_dst=eth_src),resubmit(,1)\n"
                     "table=1,priority=0 actions=output:3\n",
                "ip", "delivered h3?;");
}
END_TEST
