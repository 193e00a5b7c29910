/* Replays toward a controller. */

#include "unit/replay/replay_rig.h"

static struct rig *
after_handshake(void)
{
    struct rig *rig = rig_create(REPLAY_TO_CONTROLLER);

    rig_handshake(rig);
    return rig;
}

/* Records a packet-in, and the flow-mod that learn() answers it with. */
static uint64_t
record_learning(struct rig *rig, uint32_t port)
{
    struct message flow = rig_flow(rig, "actions=drop");

    flow.flow_mod.rule.priority = port;
    SWITCH_SAYS(rig, rig_packet_in(port, rig_frame()));
    return CONTROLLER_SAYS(rig, flow);
}

static bool
learn(struct actor *actor, const struct message *message)
{
    if (message->type == MESSAGE_PACKET_IN) {
        struct message flow = rig_flow(actor->rig, "actions=drop");

        flow.xid = 1000 + message->packet_in.in_port;
        flow.flow_mod.rule.priority = message->packet_in.in_port;
        actor_send(actor, flow);
    }
    return false;
}

TEST(the_handshake_is_answered_with_the_live_xid)
{
    struct rig *rig = after_handshake();
    const struct replay_outcome *outcome = rig_run(rig);
    const struct message *reply = rig_heard(rig, MESSAGE_FEATURES_REPLY, 0);

    ck_assert_uint_eq(reply->xid, UINT32_MAX);
    ck_assert_uint_eq(reply->features.dpid, 1);
    ck_assert_uint_eq(rig->heard.count, 1);
    ck_assert_uint_eq(outcome->incidents.count, 0);
}

static bool
ask_for_ports(struct actor *actor, const struct message *message)
{
    if (message->type == MESSAGE_FEATURES_REPLY) {
        actor_send(actor, PLAIN(MESSAGE_PORT_DESC_REQUEST, 5));
    }
    return false;
}

TEST(a_trace_in_midstream_gets_a_whole_handshake_first)
{
    struct rig *rig = rig_create(REPLAY_TO_CONTROLLER);

    rig->connection = 7;
    rig->react = ask_for_ports;
    SWITCH_SAYS(rig, rig_packet_in(3, rig_frame()));
    rig_run(rig);

    const struct message *heard = rig->heard.items;
    ck_assert_uint_eq(rig->heard.count, 3);
    ck_assert_uint_eq(heard[0].features.dpid, 7);
    ck_assert_int_eq(heard[1].type, MESSAGE_PORT_DESC_REPLY);
    ck_assert_uint_eq(heard[1].ports.items[0].number, 3);
    ck_assert_int_eq(heard[2].type, MESSAGE_PACKET_IN);
}

TEST(an_event_inside_the_handshake_keeps_its_place)
{
    struct rig *rig = after_handshake();

    rig->react = ask_for_ports;
    CONTROLLER_SAYS(rig, PLAIN(MESSAGE_PORT_DESC_REQUEST, 2));
    SWITCH_SAYS(rig, rig_packet_in(1, rig_frame()));
    SWITCH_SAYS(rig, PLAIN(MESSAGE_PORT_DESC_REPLY, 2));
    SWITCH_SAYS(rig, rig_packet_in(2, rig_frame()));
    rig_run(rig);

    const struct message *heard = rig->heard.items;
    ck_assert_uint_eq(heard[1].packet_in.in_port, 1);
    ck_assert_int_eq(heard[2].type, MESSAGE_PORT_DESC_REPLY);
    ck_assert_uint_eq(heard[3].packet_in.in_port, 2);
}

TEST(an_event_may_even_precede_the_features)
{
    struct rig *rig = after_handshake();

    rig->items.count--;
    SWITCH_SAYS(rig, PLAIN(MESSAGE_PORT_STATUS, 0));
    SWITCH_SAYS(rig, PLAIN(MESSAGE_FEATURES_REPLY, 1));
    rig_run(rig);
    ck_assert_int_eq(rig->heard.items[0].type, MESSAGE_PORT_STATUS);
    ck_assert_int_eq(rig->heard.items[1].type, MESSAGE_FEATURES_REPLY);
}

static bool
check_lockstep(struct actor *actor, const struct message *message)
{
    struct rig *rig = actor->rig;

    if (message->type == MESSAGE_PACKET_IN) {
        ck_assert_uint_eq(replay_outcome(rig->replay)->counts.sent,
                          message->packet_in.in_port);
    }
    return learn(actor, message);
}

static bool
greet_with_flow(struct actor *actor, const struct message *message)
{
    if (message->type == MESSAGE_FEATURES_REPLY) {
        actor_send(actor, rig_flow(actor->rig, "actions=drop"));
    }
    return false;
}

TEST(top_speed_waits_for_each_recorded_answer)
{
    struct rig *rig = after_handshake();

    rig->react = check_lockstep;
    for (uint32_t port = 1; port <= 20; port++) {
        record_learning(rig, port);
    }

    const struct replay_outcome *outcome = rig_run(rig);
    ck_assert_uint_eq(outcome->counts.sent, 20);
    ck_assert_uint_eq(outcome->counts.missed.count, 0);
}

TEST(the_time_before_a_connection_is_not_taken_from_its_timeout)
{
    struct rig *rig = after_handshake();
    struct error error;

    rig->options.timeout = 300 * MILLISECOND;
    rig->react = greet_with_flow;
    CONTROLLER_SAYS(rig, rig_flow(rig, "actions=drop"));
    rig->connection = 2;
    rig_handshake(rig);
    rig_begin(rig);
    replay_pause(rig->replay, rig->options.timeout, -1);
    assert_ok(replay_run(rig->replay, &error), error);
    ck_assert_uint_eq(replay_outcome(rig->replay)->counts.missed.count, 0);
}

TEST(a_controller_that_never_answers_costs_one_timeout)
{
    struct rig *rig = after_handshake();

    rig->options.timeout = 50 * MILLISECOND;
    for (uint32_t port = 1; port <= 500; port++) {
        record_learning(rig, port);
    }

    const struct replay_outcome *outcome = rig_run(rig);
    ck_assert_uint_eq(rig_heard_count(rig, MESSAGE_PACKET_IN), 500);
    ck_assert_uint_le(outcome->counts.missed.count, 2);
    ck_assert_uint_gt(outcome->counts.missed.count, 0);
}

TEST(the_answer_to_an_omitted_message_is_not_awaited)
{
    struct rig *rig = after_handshake();

    rig->react = learn;
    rig->use = REPLAY_EVENT_OMIT;
    record_learning(rig, 1);
    rig->use = REPLAY_EVENT_PLAY;
    record_learning(rig, 2);

    const struct replay_counts *counts = &rig_run(rig)->counts;
    ck_assert_uint_eq(counts->sent, 1);
    ck_assert_uint_eq(counts->skipped[REPLAY_SKIP_UNSELECTED], 1);
    ck_assert_uint_eq(counts->missed.count, 0);
}

static struct message
port_stats_request(uint32_t xid)
{
    return (struct message){
        .type = MESSAGE_PORT_STATS_REQUEST, .xid = xid, .port = PORT_ANY};
}

static bool
poll_statistics(struct actor *actor, const struct message *message)
{
    if (message->type == MESSAGE_PACKET_IN) {
        learn(actor, message);
        actor_send(actor, port_stats_request(77));
        actor_send(actor, (struct message){.type = MESSAGE_FLOW_STATS_REQUEST,
                                           .flow_request = {
                                               .table = TABLE_NONE,
                                               .out_port = PORT_ANY,
                                               .out_group = GROUP_ANY,
                                           }});
    }
    return false;
}

TEST(statistics_come_from_the_recording_or_else_from_the_model)
{
    struct rig *rig = after_handshake();
    struct port_stats recorded = {.port = 42};

    rig->react = poll_statistics;
    record_learning(rig, 9);
    CONTROLLER_SAYS(rig, port_stats_request(3));
    SWITCH_SAYS(rig, (struct message){.type = MESSAGE_PORT_STATS_REPLY,
                                      .xid = 3,
                                      .port_stats = {&recorded, 1}});
    rig_run(rig);

    const struct message *ports = rig_heard(rig, MESSAGE_PORT_STATS_REPLY, 0);
    const struct message *flows = rig_heard(rig, MESSAGE_FLOW_STATS_REPLY, 0);
    ck_assert_uint_eq(ports->xid, 77);
    ck_assert_uint_eq(ports->port_stats.items[0].port, 42);
    ck_assert_uint_eq(flows->flows.count, 1);
    ck_assert_uint_eq(flows->flows.items[0].rule.priority, 9);
}

TEST(a_recorded_error_refuses_the_live_counterpart)
{
    struct rig *rig = after_handshake();
    struct message flow = rig_flow(rig, "priority=4,actions=drop");

    rig->react = learn;
    record_learning(rig, 4);
    record_learning(rig, 5);
    SWITCH_SAYS(rig, rig_error(rig, OFPFMFC_TABLE_FULL, flow));
    SWITCH_SAYS(rig, rig_error(rig, OFPBRC_BAD_PORT,
                               rig_packet_out(rig, 1, rig_frame())));

    const struct replay_outcome *outcome = rig_run(rig);
    const struct message *error = rig_heard(rig, MESSAGE_ERROR, 0);
    ck_assert_uint_eq(error->xid, 1004);
    ck_assert_uint_eq(framing_header(error->error.data).xid, 1004);
    ck_assert_uint_eq(outcome->counts.skipped[REPLAY_SKIP_UNPROVOKED], 1);
}

TEST(requests_are_answered_during_a_pause)
{
    struct rig *rig = after_handshake();
    struct error error;
    struct replay_event next;

    record_learning(rig, 1);
    rig_begin(rig);
    while (replay_peek(rig->replay, &next, &error) == NEXT_ITEM
           && next.event->clock < 6) {
        replay_step(rig->replay, &error);
    }
    actor_send(rig->actors.items[0], PLAIN(MESSAGE_BARRIER_REQUEST, 8));
    while (!rig_heard_count(rig, MESSAGE_BARRIER_REPLY)) {
        replay_pause(rig->replay, MILLISECOND, -1);
    }
    ck_assert_uint_eq(rig_heard(rig, MESSAGE_BARRIER_REPLY, 0)->xid, 8);
    ck_assert_uint_eq(rig_heard_count(rig, MESSAGE_PACKET_IN), 0);
}

static struct bytes
probe(bool is_live)
{
    return unit_hex(is_live
                        ? "0180c200000e 020000000001 88cc 0203 07aaaa 0000"
                        : "0180c200000e 020000000001 88cc 0203 07bbbb 0000");
}

static bool
send_probes(struct actor *actor, const struct message *message)
{
    if (message->type == MESSAGE_FEATURES_REPLY && actor->dpid == 1) {
        actor_send(actor, rig_packet_out(actor->rig, 2, probe(true)));
        actor_send(actor, rig_packet_out(actor->rig, 3, probe(true)));
    } else if (message->type == MESSAGE_PACKET_IN) {
        actor->rig->memory = actor->dpid;
    }
    return false;
}

TEST(a_live_probe_crosses_the_recorded_link_in_place_of_the_recorded_one)
{
    struct rig *rig = after_handshake();

    rig->react = send_probes;
    rig->connection = 2;
    rig_handshake(rig);
    rig->connection = 1;
    CONTROLLER_SAYS(rig, rig_packet_out(rig, 2, probe(false)));
    rig->connection = 2;
    SWITCH_SAYS(rig, rig_packet_in(5, probe(false)));
    rig_run(rig);

    const struct message *arrival = rig_heard(rig, MESSAGE_PACKET_IN, 0);
    ck_assert_uint_eq(rig_heard_count(rig, MESSAGE_PACKET_IN), 1);
    ck_assert_uint_eq(rig->memory, 2);
    ck_assert_uint_eq(arrival->packet_in.in_port, 5);
    ck_assert_mem_eq(arrival->packet_in.frame.data, probe(true).data,
                     probe(true).size);
}

TEST(switches_that_are_mapped_onto_one_share_its_connection)
{
    struct rig *rig = after_handshake();
    struct error error;

    assert_ok(mapping_add_switch(&rig->mapping, "all=9", &error), error);
    SWITCH_SAYS(rig, rig_packet_in(1, rig_frame()));
    rig->connection = 2;
    rig_handshake(rig);
    SWITCH_SAYS(rig, rig_packet_in(2, rig_frame()));
    rig_run(rig);
    ck_assert_uint_eq(rig->actors.count, 1);
    ck_assert_uint_eq(rig->actors.items[0]->dpid, 9);
    ck_assert_uint_eq(rig_heard_count(rig, MESSAGE_PACKET_IN), 2);
}

TEST(a_loop_reopens_only_what_the_trace_closed)
{
    struct rig *rig = after_handshake();

    rig->options.pace.repeats = 2;
    SWITCH_SAYS(rig, rig_packet_in(1, rig_frame()));
    rig->connection = 2;
    rig_handshake(rig);
    rig_event(rig, TRACE_DISCONNECT, TRACE_FROM_SWITCH);

    const struct replay_counts *counts = &rig_run(rig)->counts;
    ck_assert_uint_eq(rig_heard_count(rig, MESSAGE_PACKET_IN), 3);
    ck_assert_uint_eq(counts->connections, 1 + 3);
    ck_assert_uint_eq(counts->missed.count, 0);
}

static bool
leave_at_port_2(struct actor *actor, const struct message *message)
{
    if (message->type == MESSAGE_PACKET_IN && message->packet_in.in_port == 2) {
        actor_leave(actor);
        return true;
    }
    return learn(actor, message);
}

TEST(an_early_close_names_the_last_message)
{
    struct rig *rig = after_handshake();

    rig->react = leave_at_port_2;
    record_learning(rig, 1);

    uint64_t clock = record_learning(rig, 2) - 1;
    record_learning(rig, 3);

    const struct replay_outcome *outcome = rig_run(rig);
    ck_assert_uint_eq(outcome->incidents.count, 1);
    ck_assert_int_eq(outcome->incidents.items->kind, REPLAY_DISCONNECT);
    ck_assert_uint_eq(outcome->incidents.items->clock, clock);
    ck_assert_uint_eq(outcome->counts.skipped[REPLAY_SKIP_NO_CONNECTION], 1);
}

TEST(a_close_that_was_also_recorded_is_no_failure)
{
    struct rig *rig = after_handshake();

    rig->react = leave_at_port_2;
    SWITCH_SAYS(rig, rig_packet_in(2, rig_frame()));
    rig_event(rig, TRACE_DISCONNECT, TRACE_FROM_CONTROLLER);

    const struct replay_outcome *outcome = rig_run(rig);
    ck_assert(replay_outcome_find(outcome, REPLAY_DISCONNECT));
    ck_assert(!replay_outcome_failed(outcome));
}

TEST(a_controller_of_another_version_is_an_incident)
{
    struct rig *rig = after_handshake();

    rig->live_version = OPENFLOW_1_0;
    record_learning(rig, 1);

    const struct replay_outcome *outcome = rig_run(rig);
    ck_assert_int_eq(outcome->incidents.items->kind, REPLAY_VERSION);
    assert_contains(outcome->incidents.items->message, "clock 1: ");
}

TEST(the_same_answers_with_other_xids_do_not_diverge)
{
    struct rig *rig = after_handshake();

    rig->options.compare = true;
    rig->react = learn;
    record_learning(rig, 1);
    record_learning(rig, 2);

    const struct replay_outcome *outcome = rig_run(rig);
    ck_assert_uint_eq(outcome->compared, 2);
    ck_assert_uint_eq(outcome->divergences, 0);
}

TEST(a_divergence_after_a_gap_is_in_uncertainty)
{
    struct rig *rig = after_handshake();

    rig->options.compare = true;
    rig->react = learn;
    rig_event(rig, TRACE_GAP, TRACE_FROM_NEITHER);
    SWITCH_SAYS(rig, rig_packet_in(1, rig_frame()));

    const struct replay_outcome *outcome = rig_run(rig);
    ck_assert_int_eq(outcome->divergence.kind, DIVERGENCE_EXTRA);
    assert_contains(outcome->uncertainty, "gap");
}

TEST(a_recorded_refusal_of_a_hello_is_not_played)
{
    struct rig *rig = after_handshake();

    SWITCH_SAYS(rig, (struct message){.type = MESSAGE_ERROR,
                                      .error.error = OFPHFC_INCOMPATIBLE});
    SWITCH_SAYS(rig, rig_packet_in(1, rig_frame()));
    ck_assert_uint_eq(rig_run(rig)->counts.sent, 1);
    ck_assert_uint_eq(rig_heard_count(rig, MESSAGE_ERROR), 0);
}
