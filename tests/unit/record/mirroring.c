#include "openflow/action/action_text.h"
#include "unit/record/twins.h"

static struct message
packet_out(struct twins *twins, const char *actions, size_t size)
{
    struct message message = {
        .type = MESSAGE_PACKET_OUT,
        .packet_out = {.buffer_id = BUFFER_ID_NONE,
                       .in_port = 1,
                       .frame = {arena_allocate(&twins->arena, size), size}},
    };
    struct error error;

    assert_ok(actions_parse(actions, NULL, &twins->arena,
                            &message.packet_out.actions, &error),
              error);
    return message;
}

TEST(a_marker_and_a_barrier_go_before_a_new_flow)
{
    struct twins twins;

    twins_open(&twins, OPENFLOW_1_0, COPIER_OUTPUT);
    twins_settle(&twins);
    twins_select(&twins, "udp");
    twins_request(&twins, twins_flow_mod(&twins, "ip actions=2"));
    ck_assert_str_eq(twins_sent(&twins),
                     "PACKET_OUT output:9 BARRIER_REQUEST FLOW_MOD ");
    twins_request(&twins, twins_flow_mod(&twins, "arp actions=2"));
    ck_assert_str_eq(twins_sent(&twins), "FLOW_MOD ");
    twins_close(&twins);
}
END_TEST

TEST(a_packet_out_is_copied_unless_a_rule_does_that)
{
    struct twins twins;
    struct buffer wire = {0};
    struct error error;

    twins_open(&twins, OPENFLOW_1_3, COPIER_OUTPUT);
    twins_settle(&twins);
    twins_request(&twins, packet_out(&twins, "2", 60));
    ck_assert_str_eq(twins_sent(&twins), "PACKET_OUT output:9,output:2 ");
    twins_request(&twins, packet_out(&twins, "table", 60));
    ck_assert_str_eq(twins_sent(&twins), "PACKET_OUT TABLE ");

    struct message release = packet_out(&twins, "2", 61);
    message_encode(
        &wire,
        &(struct message){.type = MESSAGE_PACKET_IN,
                          .version = OPENFLOW_1_3,
                          .packet_in = {.buffer_id = BUFFER_ID_NONE,
                                        .in_port = 1,
                                        .table = 1,
                                        .frame = release.packet_out.frame}},
        &error);
    interposer_input(twins.interposer, TRACE_FROM_SWITCH, buffer_bytes(&wire));
    twins_send(&twins, release);
    ck_assert_str_eq(twins_sent(&twins), "PACKET_OUT output:2 ");
    buffer_destroy(&wire);
    twins_close(&twins);
}
END_TEST

TEST(what_cannot_be_mirrored_is_forwarded_untouched_and_counted)
{
    struct twins twins;

    twins_open(&twins, OPENFLOW_1_0, COPIER_OUTPUT);
    twins_settle(&twins);
    twins_request(&twins, packet_out(&twins, "2", MESSAGE_MAX_SIZE - 24));
    ck_assert_uint_eq(twins.sent.size, MESSAGE_MAX_SIZE);
    twins_request(&twins, packet_out(&twins, "2,9", 60));
    ck_assert_str_eq(twins_sent(&twins), "PACKET_OUT output:2,output:9 ");
    ck_assert_uint_eq(twins.counts.unsafe, 2);
    ck_assert_uint_eq(twins.counts.rewritten, 0);
    twins_close(&twins);
}
END_TEST

TEST(a_switch_that_cannot_tag_gets_bare_outputs)
{
    struct twins twins;

    twins_open(&twins, OPENFLOW_1_3, COPIER_PUSH);
    twins.refused = ACTION_PUSH_VLAN;
    twins_request(&twins, twins_flow_mod(&twins, "actions=2"));
    assert_contains(buffer_string(&twins.news), "mirrored by untagged copies");
    ck_assert_uint_eq(twins.counts.rewritten, 1);
    twins_ask_for_everything(&twins);
    twins_close(&twins);
}
END_TEST

TEST(a_switch_that_is_slow_holds_the_controller_up_only_so_long)
{
    struct twins twins;

    twins_open(&twins, OPENFLOW_1_3, COPIER_CLONE);
    twins_send(&twins, twins_flow_mod(&twins, "actions=2"));
    mirror_check_timeout(&twins.mirror, timestamp_monotonic() - 100 * SECOND);
    ck_assert_str_eq(twins_sent(&twins), "");
    mirror_check_timeout(&twins.mirror,
                         timestamp_monotonic() + SESSION_TIMEOUT + 1);
    ck_assert_str_eq(twins_sent(&twins), "FLOW_MOD ");

    /* The rule is caught up with. */
    twins_settle(&twins);
    ck_assert_uint_eq(twins.counts.rewritten, 1);
    twins_close(&twins);
}
END_TEST

TEST(a_switch_with_no_datastore_is_left_alone)
{
    struct twins twins;

    twins_open(&twins, OPENFLOW_1_3, COPIER_CLONE);
    twins.config.datastores.items[0].dpid = TWINS_DPID + 1;
    twins_request(&twins, twins_flow_mod(&twins, "actions=2"));
    ck_assert_str_eq(twins_sent(&twins), "FLOW_MOD ");
    ck_assert(interposer_is_finished(twins.interposer));
    twins_close(&twins);
}
END_TEST

TEST(a_slave_sends_no_markers)
{
    struct twins twins;

    twins_open(&twins, OPENFLOW_1_3, COPIER_CLONE);
    twins_request(&twins, (struct message){.type = MESSAGE_ROLE_REQUEST,
                                           .role.role = ROLE_SLAVE});
    buffer_clear(&twins.sent);
    mirror_mark(&twins.mirror, TRACE_MARKER_TIME, NULL);
    ck_assert_str_eq(twins_sent(&twins), "");
    twins_request(&twins, (struct message){.type = MESSAGE_ROLE_REQUEST,
                                           .role.role = ROLE_MASTER});
    buffer_clear(&twins.sent);
    mirror_mark(&twins.mirror, TRACE_MARKER_TIME, NULL);
    ck_assert_str_eq(twins_sent(&twins),
                     "PACKET_OUT output:9 BARRIER_REQUEST ");
    twins_close(&twins);
}
END_TEST

TEST(markers_pass_over_a_connection_that_is_ending)
{
    struct twins twins;

    twins_open(&twins, OPENFLOW_1_3, COPIER_CLONE);
    twins_settle(&twins);

    struct interposer *first = twins.interposer;
    twins_connect(&twins);
    twins_settle(&twins);
    interposer_end(twins.interposer);
    buffer_clear(&twins.sent);
    mirror_mark(&twins.mirror, TRACE_MARKER_TIME, NULL);
    ck_assert_str_eq(twins_sent(&twins),
                     "PACKET_OUT output:9 BARRIER_REQUEST ");

    /* With none left, no marker is counted and no answer is waited for. */
    uint64_t markers = twins.counts.markers;
    ck_assert(!mirror_is_settled(&twins.mirror));
    interposer_end(first);
    mirror_mark(&twins.mirror, TRACE_MARKER_TIME, NULL);
    ck_assert_uint_eq(twins.counts.markers, markers);
    ck_assert(mirror_is_settled(&twins.mirror));
    interposer_destroy(first);
    twins_close(&twins);
}
END_TEST

TEST(a_switch_that_restarts_is_set_up_while_its_old_connection_lingers)
{
    struct twins twins;

    twins_open(&twins, OPENFLOW_1_3, COPIER_TABLE);
    twins_settle(&twins);

    struct interposer *old = twins.interposer;
    interposer_end(old);
    buffer_clear(&twins.sent);
    twins_connect(&twins);
    twins_settle(&twins);
    assert_contains(twins_sent(&twins),
                    "FLOW_MOD BARRIER_REQUEST FLOW_STATS_REQUEST");
    interposer_destroy(old);
    twins_close(&twins);
}
END_TEST

TEST(a_sweep_that_is_cut_short_passes_to_another_connection)
{
    struct twins twins;

    twins_open(&twins, OPENFLOW_1_3, COPIER_CLONE);
    twins_settle(&twins);

    struct interposer *first = twins.interposer;
    twins_connect(&twins);
    twins_request(&twins, (struct message){.type = MESSAGE_ROLE_REQUEST,
                                           .role.role = ROLE_SLAVE});
    twins_send(&twins, (struct message){.type = MESSAGE_ROLE_REQUEST,
                                        .role.role = ROLE_MASTER});
    twins_deliver_answers(&twins);
    buffer_clear(&twins.sent);
    interposer_end(twins.interposer);
    assert_contains(twins_sent(&twins), "FLOW_STATS_REQUEST");
    interposer_destroy(first);
    twins_close(&twins);
}
END_TEST
