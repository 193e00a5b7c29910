/* Replays toward a controller. */

#include "unit/replay/replay_rig.h"

static struct stage *
after_handshake(void)
{
    struct stage *stage = stage_create(REPLAY_TO_CONTROLLER);

    stage_handshake(stage);
    return stage;
}

/* Records a packet-in, and the flow-mod that learn() answers it with. */
static uint64_t
record_learning(struct stage *stage, uint32_t port)
{
    struct message flow = stage_flow(stage, "actions=drop");

    flow.flow_mod.rule.priority = port;
    SWITCH_SAYS(stage, stage_packet_in(port, stage_frame()));
    return CONTROLLER_SAYS(stage, flow);
}

static bool
learn(struct actor *actor, const struct message *message)
{
    if (message->type == MESSAGE_PACKET_IN) {
        struct message flow = stage_flow(actor->stage, "actions=drop");

        flow.xid = 1000 + message->packet_in.in_port;
        flow.flow_mod.rule.priority = message->packet_in.in_port;
        actor_send(actor, flow);
    }
    return false;
}

TEST(the_handshake_is_answered_with_the_live_xid)
{
    struct stage *stage = after_handshake();
    const struct replay_outcome *outcome = stage_run(stage);
    const struct message *reply = stage_heard(stage, MESSAGE_FEATURES_REPLY, 0);

    ck_assert_uint_eq(reply->xid, UINT32_MAX);
    ck_assert_uint_eq(reply->features.dpid, 1);
    ck_assert_uint_eq(stage->heard.count, 1);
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
    struct stage *stage = stage_create(REPLAY_TO_CONTROLLER);

    stage->connection = 7;
    stage->react = ask_for_ports;
    SWITCH_SAYS(stage, stage_packet_in(3, stage_frame()));
    stage_run(stage);

    const struct message *heard = stage->heard.items;
    ck_assert_uint_eq(stage->heard.count, 3);
    ck_assert_uint_eq(heard[0].features.dpid, 7);
    ck_assert_int_eq(heard[1].type, MESSAGE_PORT_DESC_REPLY);
    ck_assert_uint_eq(heard[1].ports.items[0].number, 3);
    ck_assert_int_eq(heard[2].type, MESSAGE_PACKET_IN);
}

TEST(an_event_inside_the_handshake_keeps_its_place)
{
    struct stage *stage = after_handshake();

    stage->react = ask_for_ports;
    CONTROLLER_SAYS(stage, PLAIN(MESSAGE_PORT_DESC_REQUEST, 2));
    SWITCH_SAYS(stage, stage_packet_in(1, stage_frame()));
    SWITCH_SAYS(stage, PLAIN(MESSAGE_PORT_DESC_REPLY, 2));
    SWITCH_SAYS(stage, stage_packet_in(2, stage_frame()));
    stage_run(stage);

    const struct message *heard = stage->heard.items;
    ck_assert_uint_eq(heard[1].packet_in.in_port, 1);
    ck_assert_int_eq(heard[2].type, MESSAGE_PORT_DESC_REPLY);
    ck_assert_uint_eq(heard[3].packet_in.in_port, 2);
}

TEST(an_event_may_even_precede_the_features)
{
    struct stage *stage = after_handshake();

    stage->items.count--;
    SWITCH_SAYS(stage, PLAIN(MESSAGE_PORT_STATUS, 0));
    SWITCH_SAYS(stage, PLAIN(MESSAGE_FEATURES_REPLY, 1));
    stage_run(stage);
    ck_assert_int_eq(stage->heard.items[0].type, MESSAGE_PORT_STATUS);
    ck_assert_int_eq(stage->heard.items[1].type, MESSAGE_FEATURES_REPLY);
}

static bool
check_lockstep(struct actor *actor, const struct message *message)
{
    struct stage *stage = actor->stage;

    if (message->type == MESSAGE_PACKET_IN) {
        ck_assert_uint_eq(replay_outcome(stage->replay)->counts.sent,
                          message->packet_in.in_port);
    }
    return learn(actor, message);
}

static bool
greet_with_flow(struct actor *actor, const struct message *message)
{
    if (message->type == MESSAGE_FEATURES_REPLY) {
        actor_send(actor, stage_flow(actor->stage, "actions=drop"));
    }
    return false;
}

TEST(top_speed_waits_for_each_recorded_answer)
{
    struct stage *stage = after_handshake();

    stage->react = check_lockstep;
    for (uint32_t port = 1; port <= 20; port++) {
        record_learning(stage, port);
    }

    const struct replay_outcome *outcome = stage_run(stage);
    ck_assert_uint_eq(outcome->counts.sent, 20);
    ck_assert_uint_eq(outcome->counts.missed.count, 0);
}

TEST(the_time_before_a_connection_is_not_taken_from_its_timeout)
{
    struct stage *stage = after_handshake();
    struct error error;

    stage->options.timeout = 300 * MILLISECOND;
    stage->react = greet_with_flow;
    CONTROLLER_SAYS(stage, stage_flow(stage, "actions=drop"));
    stage->connection = 2;
    stage_handshake(stage);
    stage_begin(stage);
    replay_pause(stage->replay, stage->options.timeout, -1);
    assert_ok(replay_run(stage->replay, &error), error);
    ck_assert_uint_eq(replay_outcome(stage->replay)->counts.missed.count, 0);
}

TEST(a_controller_that_never_answers_costs_one_timeout)
{
    struct stage *stage = after_handshake();

    stage->options.timeout = 50 * MILLISECOND;
    for (uint32_t port = 1; port <= 500; port++) {
        record_learning(stage, port);
    }

    const struct replay_outcome *outcome = stage_run(stage);
    ck_assert_uint_eq(stage_heard_count(stage, MESSAGE_PACKET_IN), 500);
    ck_assert_uint_le(outcome->counts.missed.count, 2);
    ck_assert_uint_gt(outcome->counts.missed.count, 0);
}

TEST(the_answer_to_an_omitted_message_is_not_awaited)
{
    struct stage *stage = after_handshake();

    stage->react = learn;
    stage->use = REPLAY_EVENT_OMIT;
    record_learning(stage, 1);
    stage->use = REPLAY_EVENT_PLAY;
    record_learning(stage, 2);

    const struct replay_counts *counts = &stage_run(stage)->counts;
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
    struct stage *stage = after_handshake();
    struct port_stats recorded = {.port = 42};

    stage->react = poll_statistics;
    record_learning(stage, 9);
    CONTROLLER_SAYS(stage, port_stats_request(3));
    SWITCH_SAYS(stage, (struct message){.type = MESSAGE_PORT_STATS_REPLY,
                                        .xid = 3,
                                        .port_stats = {&recorded, 1}});
    stage_run(stage);

    const struct message *ports =
        stage_heard(stage, MESSAGE_PORT_STATS_REPLY, 0);
    const struct message *flows =
        stage_heard(stage, MESSAGE_FLOW_STATS_REPLY, 0);
    ck_assert_uint_eq(ports->xid, 77);
    ck_assert_uint_eq(ports->port_stats.items[0].port, 42);
    ck_assert_uint_eq(flows->flows.count, 1);
    ck_assert_uint_eq(flows->flows.items[0].rule.priority, 9);
}

TEST(a_recorded_error_refuses_the_live_counterpart)
{
    struct stage *stage = after_handshake();
    struct message flow = stage_flow(stage, "priority=4,actions=drop");

    stage->react = learn;
    record_learning(stage, 4);
    record_learning(stage, 5);
    SWITCH_SAYS(stage, stage_error(stage, OFPFMFC_TABLE_FULL, flow));
    SWITCH_SAYS(stage, stage_error(stage, OFPBRC_BAD_PORT,
                                   stage_packet_out(stage, 1, stage_frame())));

    const struct replay_outcome *outcome = stage_run(stage);
    const struct message *error = stage_heard(stage, MESSAGE_ERROR, 0);
    ck_assert_uint_eq(error->xid, 1004);
    ck_assert_uint_eq(framing_header(error->error.data).xid, 1004);
    ck_assert_uint_eq(outcome->counts.skipped[REPLAY_SKIP_UNPROVOKED], 1);
}

TEST(requests_are_answered_during_a_pause)
{
    struct stage *stage = after_handshake();
    struct error error;
    struct replay_event next;

    record_learning(stage, 1);
    stage_begin(stage);
    while (replay_peek(stage->replay, &next, &error) == NEXT_ITEM
           && next.event->clock < 6) {
        replay_step(stage->replay, &error);
    }
    actor_send(stage->actors.items[0], PLAIN(MESSAGE_BARRIER_REQUEST, 8));
    while (!stage_heard_count(stage, MESSAGE_BARRIER_REPLY)) {
        replay_pause(stage->replay, MILLISECOND, -1);
    }
    ck_assert_uint_eq(stage_heard(stage, MESSAGE_BARRIER_REPLY, 0)->xid, 8);
    ck_assert_uint_eq(stage_heard_count(stage, MESSAGE_PACKET_IN), 0);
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
        actor_send(actor, stage_packet_out(actor->stage, 2, probe(true)));
        actor_send(actor, stage_packet_out(actor->stage, 3, probe(true)));
    } else if (message->type == MESSAGE_PACKET_IN) {
        actor->stage->memory = actor->dpid;
    }
    return false;
}

TEST(a_live_probe_crosses_the_recorded_link_in_place_of_the_recorded_one)
{
    struct stage *stage = after_handshake();

    stage->react = send_probes;
    stage->connection = 2;
    stage_handshake(stage);
    stage->connection = 1;
    CONTROLLER_SAYS(stage, stage_packet_out(stage, 2, probe(false)));
    stage->connection = 2;
    SWITCH_SAYS(stage, stage_packet_in(5, probe(false)));
    stage_run(stage);

    const struct message *arrival = stage_heard(stage, MESSAGE_PACKET_IN, 0);
    ck_assert_uint_eq(stage_heard_count(stage, MESSAGE_PACKET_IN), 1);
    ck_assert_uint_eq(stage->memory, 2);
    ck_assert_uint_eq(arrival->packet_in.in_port, 5);
    ck_assert_mem_eq(arrival->packet_in.frame.data, probe(true).data,
                     probe(true).size);
}

TEST(switches_that_are_mapped_onto_one_share_its_connection)
{
    struct stage *stage = after_handshake();
    struct error error;

    assert_ok(mapping_add_switch(&stage->mapping, "all=9", &error), error);
    SWITCH_SAYS(stage, stage_packet_in(1, stage_frame()));
    stage->connection = 2;
    stage_handshake(stage);
    SWITCH_SAYS(stage, stage_packet_in(2, stage_frame()));
    stage_run(stage);
    ck_assert_uint_eq(stage->actors.count, 1);
    ck_assert_uint_eq(stage->actors.items[0]->dpid, 9);
    ck_assert_uint_eq(stage_heard_count(stage, MESSAGE_PACKET_IN), 2);
}

TEST(a_loop_reopens_only_what_the_trace_closed)
{
    struct stage *stage = after_handshake();

    stage->options.pace.repeats = 2;
    SWITCH_SAYS(stage, stage_packet_in(1, stage_frame()));
    stage->connection = 2;
    stage_handshake(stage);
    stage_event(stage, TRACE_DISCONNECT, TRACE_FROM_SWITCH);

    const struct replay_counts *counts = &stage_run(stage)->counts;
    ck_assert_uint_eq(stage_heard_count(stage, MESSAGE_PACKET_IN), 3);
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
    struct stage *stage = after_handshake();

    stage->react = leave_at_port_2;
    record_learning(stage, 1);

    uint64_t clock = record_learning(stage, 2) - 1;
    record_learning(stage, 3);

    const struct replay_outcome *outcome = stage_run(stage);
    ck_assert_uint_eq(outcome->incidents.count, 1);
    ck_assert_int_eq(outcome->incidents.items->kind, REPLAY_DISCONNECT);
    ck_assert_uint_eq(outcome->incidents.items->clock, clock);
    ck_assert_uint_eq(outcome->counts.skipped[REPLAY_SKIP_NO_CONNECTION], 1);
}

TEST(a_close_that_was_also_recorded_is_no_failure)
{
    struct stage *stage = after_handshake();

    stage->react = leave_at_port_2;
    SWITCH_SAYS(stage, stage_packet_in(2, stage_frame()));
    stage_event(stage, TRACE_DISCONNECT, TRACE_FROM_CONTROLLER);

    const struct replay_outcome *outcome = stage_run(stage);
    ck_assert(replay_outcome_find(outcome, REPLAY_DISCONNECT));
    ck_assert(!replay_outcome_failed(outcome));
}

TEST(a_controller_of_another_version_is_an_incident)
{
    struct stage *stage = after_handshake();

    stage->live_version = OPENFLOW_1_0;
    record_learning(stage, 1);

    const struct replay_outcome *outcome = stage_run(stage);
    ck_assert_int_eq(outcome->incidents.items->kind, REPLAY_VERSION);
    assert_contains(outcome->incidents.items->message, "clock 1: ");
}

TEST(the_same_answers_with_other_xids_do_not_diverge)
{
    struct stage *stage = after_handshake();

    stage->options.compare = true;
    stage->react = learn;
    record_learning(stage, 1);
    record_learning(stage, 2);

    const struct replay_outcome *outcome = stage_run(stage);
    ck_assert_uint_eq(outcome->compared, 2);
    ck_assert_uint_eq(outcome->divergences, 0);
}

TEST(a_divergence_after_a_gap_is_in_uncertainty)
{
    struct stage *stage = after_handshake();

    stage->options.compare = true;
    stage->react = learn;
    stage_event(stage, TRACE_GAP, TRACE_FROM_NEITHER);
    SWITCH_SAYS(stage, stage_packet_in(1, stage_frame()));

    const struct replay_outcome *outcome = stage_run(stage);
    ck_assert_int_eq(outcome->divergence.kind, DIVERGENCE_EXTRA);
    assert_contains(outcome->uncertainty, "gap");
}

TEST(a_recorded_refusal_of_a_hello_is_not_played)
{
    struct stage *stage = after_handshake();

    SWITCH_SAYS(stage, (struct message){.type = MESSAGE_ERROR,
                                        .error.error = OFPHFC_INCOMPATIBLE});
    SWITCH_SAYS(stage, stage_packet_in(1, stage_frame()));
    ck_assert_uint_eq(stage_run(stage)->counts.sent, 1);
    ck_assert_uint_eq(stage_heard_count(stage, MESSAGE_ERROR), 0);
}
