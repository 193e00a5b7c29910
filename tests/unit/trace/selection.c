/* The messages are as "ovs-ofctl ofp-print" decodes them in the comments. */

#include "trace/selection.h"

#include "unit/trace/sample_trace.h"

/* 02:00:00:00:00:01 198.51.100.1:1024 > 02:00:00:00:00:02 198.51.100.2:53 */
#define UDP_FRAME                                                \
    "020000000002 020000000001 0800 4500001c 00000000 40110000 " \
    "c6336401 c6336402 0400 0035 0008 0000"

/* in_port=3 */
#define PACKET_IN "010a003c 00000000 ffffffff 002a 0003 00 00" UDP_FRAME

/* in_port=3 actions=output:4 */
#define PACKET_OUT \
    "010d0042 00000000 ffffffff 0003 0008 0000 0008 0004 0000" UDP_FRAME

/* ADD udp,in_port=3,nw_dst=198.51.100.0/24 cookie:0x1234 actions=output:4 */
#define FLOW_MOD                                                            \
    "040e0070 00000007 0000000000001234 0000000000000000 00 00 0000 0000 "  \
    "8000 ffffffff ffffffff ffffffff 0000 0000 0001 0023 80000004 00000003" \
    "80000a02 0800 80001401 11 80001908 c6336400 ffffff00 0000000000"       \
    "0004 0018 00000000 0000 0010 00000004 0000 000000000000"

/* DEL table:255 cookie:0x1200/0xff00 out_port:9 */
#define FLOW_DELETE                                                        \
    "040e0038 00000008 0000000000001200 000000000000ff00 ff 03 0000 0000 " \
    "8000 ffffffff 00000009 ffffffff 0000 0000 0001 0004 00000000"

#define BUNDLED_FLOW_MOD \
    "04040088 00000007 4f4e4600 000008fd 00000001 0000 0001" FLOW_MOD
#define REFUSED_FLOW_MOD "0401007c 00000007 0005 0001" FLOW_MOD
#define PORT_STATS_REQUEST \
    "04120018 00000001 0004 0000 00000000 00000003 00000000"
#define ECHO_REQUEST "04020008 00000000"

static bool
event_passes(selection_adder *add, const char *value, struct trace_event event)
{
    struct selection selection = {0};
    struct error error;

    assert_ok(add(&selection, value, &error), error);

    bool passes = selection_matches(&selection, &event);
    selection_destroy(&selection);
    return passes;
}

#define PASSES(FLAG, VALUE, HEX) \
    event_passes(selection_add_##FLAG, VALUE, sample_message(1, 0, HEX))

TEST(a_type_selects_by_meaning_and_by_kind)
{
    ck_assert(PASSES(type, "packet_in, FLOW_MOD", FLOW_MOD));
    ck_assert(PASSES(type, "flow_mod", BUNDLED_FLOW_MOD));
    ck_assert(PASSES(type, "port_stats", PORT_STATS_REQUEST));
    ck_assert(PASSES(type, "message", ECHO_REQUEST));
    ck_assert(!PASSES(type, "packet,gap,flow_mod", PACKET_IN));
    ck_assert(!PASSES(excluded_type, "echo", ECHO_REQUEST));
    ck_assert(event_passes(selection_add_excluded_type, "hello",
                           (struct trace_event){.kind = TRACE_GAP}));
}

TEST(a_switch_is_not_matched_by_an_event_that_has_no_dpid)
{
    struct trace_event event = {.kind = TRACE_CONNECT};

    ck_assert(!event_passes(selection_add_switch, "0", event));
    event.connection = (struct trace_connection){1, 16, TRACE_DPID_KNOWN, 4, 0};
    ck_assert(event_passes(selection_add_switch, "1,0000000000000010", event));
    ck_assert(!event_passes(selection_add_switch, "10", event));
}

TEST(a_port_is_named_as_input_output_filter_or_subject)
{
    ck_assert(PASSES(port, "3", PACKET_IN) && !PASSES(port, "4", PACKET_IN));
    ck_assert(PASSES(port, "3", PACKET_OUT) && PASSES(port, "4", PACKET_OUT));
    ck_assert(PASSES(port, "3", FLOW_MOD) && PASSES(port, "4", FLOW_MOD));
    ck_assert(!PASSES(port, "5,LOCAL", FLOW_MOD));
    ck_assert(PASSES(port, "9", FLOW_DELETE)
              && !PASSES(port, "3", FLOW_DELETE));
    ck_assert(PASSES(port, "3", PORT_STATS_REQUEST));
    ck_assert(!PASSES(port, "3", ECHO_REQUEST));
}

TEST(a_host_is_named_by_a_packet_or_a_prefix_but_not_by_a_wildcard)
{
    ck_assert(PASSES(host, "02:00:00:00:00:01", PACKET_IN));
    ck_assert(PASSES(host, "198.51.100.2", PACKET_OUT));
    ck_assert(!PASSES(host, "198.51.100.3,::,00:00:00:00:00:00", PACKET_IN));
    ck_assert(PASSES(host, "198.51.100.77", FLOW_MOD));
    ck_assert(!PASSES(host, "198.51.101.1,02:00:00:00:00:01", FLOW_MOD));
    ck_assert(!PASSES(host, "198.51.100.1", FLOW_DELETE));
}

TEST(a_match_selects_its_packets_and_the_flows_within_it)
{
    ck_assert(PASSES(match, "udp,in_port=3,tp_dst=53", PACKET_IN));
    ck_assert(!PASSES(match, "tcp,tp_dst=53", PACKET_IN));
    ck_assert(PASSES(match, "ip,nw_dst=198.51.0.0/16", FLOW_MOD));
    ck_assert(!PASSES(match, "udp,tp_dst=53", FLOW_MOD));
    ck_assert(PASSES(match, "udp", BUNDLED_FLOW_MOD));
    ck_assert(PASSES(match, "udp", REFUSED_FLOW_MOD));
    ck_assert(event_passes(selection_add_match, "udp,in_port=2",
                           (struct trace_event){
                               .kind = TRACE_PACKET,
                               .bytes = unit_hex(UDP_FRAME),
                               .packet = {42, TRACE_LINK_ETHERNET, 2, 0},
                           }));
}

TEST(a_cookie_selects_flows_and_the_filters_that_agree_with_it)
{
    ck_assert(PASSES(cookie, "0x1234", FLOW_MOD));
    ck_assert(PASSES(cookie, "0x1234/-1", FLOW_DELETE));
    ck_assert(PASSES(cookie, "0x34/0xff", FLOW_MOD));
    ck_assert(!PASSES(cookie, "0x34", FLOW_MOD));
    ck_assert(!PASSES(cookie, "0x34/0xff,0x1334", FLOW_DELETE));
    ck_assert(!PASSES(cookie, "0,0xffffffffffffffff", PACKET_IN));
}

TEST(an_event_must_pass_every_flag)
{
    struct trace_event event = sample_message(1, 0, FLOW_MOD);
    struct selection selection = {0};
    struct error error;

    assert_ok(selection_add_port(&selection, "4", &error), error);
    assert_ok(selection_add_cookie(&selection, "1", &error), error);
    ck_assert(!selection_matches(&selection, &event));
    assert_ok(selection_add_cookie(&selection, "0x1234", &error), error);
    ck_assert(selection_matches(&selection, &event));
    selection_destroy(&selection);
}

TEST(a_wrong_value_is_refused_and_named)
{
    static const struct {
        selection_adder *add;
        const char *value;
        const char *part;
    } cases[] = {
        {selection_add_type, "flow_mod,flowmodd", "flowmodd"},
        {selection_add_switch, "1,,2", "lacks a value"},
        {selection_add_host, "198.51.100.0/24", "use --match"},
        {selection_add_match, "tp_dst=80", "tp_dst"},
        {selection_add_cookie, "1/x", "x"},
    };
    struct selection selection = {0};
    struct error error;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        ck_assert(!cases[i].add(&selection, cases[i].value, &error));
        assert_contains(error.message, cases[i].part);
    }
    ck_assert(!trace_position_parse("90s", &selection.since, &error));
    assert_contains(error.message, "+90s");
    selection_destroy(&selection);
}
