/* Replays toward a switch. */

#include "unit/replay/replay_rig.h"

enum { RECORDED_BUFFER = 7, LIVE_BUFFER = 300 };

static struct rig *
after_handshake(void)
{
    struct rig *rig = rig_create(REPLAY_TO_SWITCHES);

    rig_handshake(rig);
    return rig;
}

TEST(the_replay_ends_only_after_a_barrier)
{
    struct rig *rig = after_handshake();

    CONTROLLER_SAYS(rig, rig_flow(rig, "actions=drop"));
    ck_assert_uint_eq(rig_run(rig)->incidents.count, 0);

    const struct message *last = &rig->heard.items[rig->heard.count - 1];
    ck_assert_int_eq(last[-1].type, MESSAGE_FLOW_MOD);
    ck_assert_int_eq(last->type, MESSAGE_BARRIER_REQUEST);
    ck_assert_uint_eq(rig_heard_count(rig, MESSAGE_FEATURES_REQUEST), 1);
}

static bool
ignore_barriers(struct actor *actor UNUSED, const struct message *message)
{
    return message->type == MESSAGE_BARRIER_REQUEST;
}

TEST(a_switch_that_never_confirms_hangs)
{
    struct rig *rig = after_handshake();
    uint64_t clock = CONTROLLER_SAYS(rig, rig_flow(rig, "actions=drop"));

    rig->react = ignore_barriers;
    rig->options.hang_timeout = 300 * MILLISECOND;

    const struct replay_outcome *outcome = rig_run(rig);
    ck_assert_uint_eq(outcome->incidents.count, 1);
    ck_assert_int_eq(outcome->incidents.items->kind, REPLAY_HANG);
    ck_assert_uint_eq(outcome->incidents.items->clock, clock);
}

static bool
leave_at_a_flow_mod(struct actor *actor, const struct message *message)
{
    if (message->type == MESSAGE_FLOW_MOD) {
        actor_leave(actor);
    }
    return false;
}

TEST(a_switch_that_closes_fails_even_if_the_recorded_one_did)
{
    struct rig *rig = after_handshake();

    rig->react = leave_at_a_flow_mod;
    CONTROLLER_SAYS(rig, rig_flow(rig, "actions=drop"));
    rig_event(rig, TRACE_DISCONNECT, TRACE_FROM_SWITCH);
    ck_assert(replay_outcome_failed(rig_run(rig)));
}

TEST(a_switch_on_a_unix_socket_is_asked_for_packet_ins)
{
    struct rig *rig = after_handshake();

    CONTROLLER_SAYS(rig, rig_flow(rig, "actions=drop"));
    rig_run(rig);
    ck_assert(rig_heard(rig, MESSAGE_SET_CONFIG, 0)->config.miss_send_length);
}

TEST(the_only_live_switch_plays_the_only_recorded_one)
{
    struct rig *rig = after_handshake();

    rig->live_dpid = 9;
    CONTROLLER_SAYS(rig, rig_flow(rig, "actions=drop"));
    ck_assert_uint_eq(rig_run(rig)->incidents.count, 0);
    ck_assert_uint_eq(rig_heard_count(rig, MESSAGE_FLOW_MOD), 1);
}

TEST(of_two_recorded_switches_neither_is_guessed_at)
{
    struct rig *rig = after_handshake();

    rig->live_dpid = 2;
    CONTROLLER_SAYS(rig, rig_flow(rig, "priority=1,actions=drop"));
    rig->connection = 2;
    rig->time = 3600 * SECOND;
    CONTROLLER_SAYS(rig, rig_flow(rig, "priority=2,actions=drop"));

    const struct replay_outcome *outcome = rig_run(rig);
    ck_assert_int_eq(outcome->incidents.items->kind, REPLAY_ABSENT_SWITCH);
    ck_assert_uint_eq(outcome->incidents.items->dpid, 1);
    ck_assert_uint_eq(rig_heard_count(rig, MESSAGE_FLOW_MOD), 1);
    ck_assert_uint_eq(
        rig_heard(rig, MESSAGE_FLOW_MOD, 0)->flow_mod.rule.priority, 2);
}

static struct message
buffered_packet_in(uint32_t buffer_id)
{
    struct message message = rig_packet_in(3, rig_frame());

    message.packet_in.buffer_id = buffer_id;
    return message;
}

static void
record_buffered_flow(struct rig *rig)
{
    struct message flow = rig_flow(rig, "in_port=3,actions=output:2");

    flow.flow_mod.buffer_id = RECORDED_BUFFER;
    SWITCH_SAYS(rig, buffered_packet_in(RECORDED_BUFFER));
    CONTROLLER_SAYS(rig, flow);
}

TEST(a_flow_mods_buffer_becomes_a_packet_out_to_the_table)
{
    struct rig *rig = after_handshake();

    rig->options.without_waits = true;
    record_buffered_flow(rig);
    rig_run(rig);

    const struct packet_out *out =
        &rig_heard(rig, MESSAGE_PACKET_OUT, 0)->packet_out;
    ck_assert_uint_eq(rig_heard(rig, MESSAGE_FLOW_MOD, 0)->flow_mod.buffer_id,
                      BUFFER_ID_NONE);
    ck_assert_uint_eq(out->in_port, 3);
    ck_assert_uint_eq(out->actions.items->output.port, PORT_TABLE);
    ck_assert_mem_eq(out->frame.data, rig_frame().data, rig_frame().size);
}

TEST(a_buffer_is_replaced_with_its_frame_once)
{
    struct rig *rig = after_handshake();
    struct message out = rig_packet_out(rig, 2, (struct bytes){0});

    rig->options.without_waits = true;
    out.packet_out.buffer_id = RECORDED_BUFFER;
    SWITCH_SAYS(rig, buffered_packet_in(RECORDED_BUFFER));
    CONTROLLER_SAYS(rig, out);
    CONTROLLER_SAYS(rig, out);

    const struct replay_counts *counts = &rig_run(rig)->counts;
    const struct message *heard = rig_heard(rig, MESSAGE_PACKET_OUT, 0);
    ck_assert_uint_eq(heard->packet_out.buffer_id, BUFFER_ID_NONE);
    ck_assert_uint_eq(heard->packet_out.frame.size, rig_frame().size);
    ck_assert_uint_eq(counts->skipped[REPLAY_SKIP_UNKNOWN_BUFFER], 1);
}

static bool
buffer_the_packet(struct actor *actor, const struct message *message)
{
    if (message->type == MESSAGE_SET_CONFIG) {
        actor_send(actor, buffered_packet_in(LIVE_BUFFER));
    }
    return false;
}

TEST(a_live_buffer_with_the_same_packet_is_used)
{
    struct rig *rig = after_handshake();

    rig->react = buffer_the_packet;
    rig->options.timeout = 10 * SECOND;
    CONTROLLER_SAYS(rig, rig_flow(rig, "actions=controller"));
    record_buffered_flow(rig);
    rig_run(rig);
    ck_assert_uint_eq(rig_heard(rig, MESSAGE_FLOW_MOD, 1)->flow_mod.buffer_id,
                      LIVE_BUFFER);
    ck_assert_uint_eq(rig_heard_count(rig, MESSAGE_PACKET_OUT), 0);
}

static struct message
role_request(enum controller_role role, uint64_t generation)
{
    return (struct message){.type = MESSAGE_ROLE_REQUEST,
                            .role = {.role = role,
                                     .has_generation = true,
                                     .generation = generation}};
}

static bool
keep_generation(struct actor *actor, const struct message *message)
{
    uint64_t *generation = &actor->rig->memory;

    if (message->type != MESSAGE_ROLE_REQUEST) {
        return false;
    }
    if (message->role.role >= ROLE_MASTER) {
        ck_assert_uint_ge(message->role.generation, *generation);
        *generation = message->role.generation;
    }
    actor_send(actor, (struct message){.type = MESSAGE_ROLE_REPLY,
                                       .xid = message->xid,
                                       .role = {.role = ROLE_MASTER,
                                                .has_generation = true,
                                                .generation = *generation}});
    return true;
}

TEST(role_generations_are_rebased_in_every_pass)
{
    struct rig *rig = after_handshake();

    rig->react = keep_generation;
    rig->memory = 100;
    rig->options.pace.repeats = 1;
    CONTROLLER_SAYS(rig, role_request(ROLE_MASTER, 5));
    CONTROLLER_SAYS(rig, role_request(ROLE_MASTER, 8));
    rig_run(rig);
    ck_assert_uint_eq(rig->memory, 100 + 3 + 3);
}

static struct message
bundle_request(enum bundle_command command)
{
    return (struct message){.type = MESSAGE_BUNDLE_CONTROL,
                            .bundle = {.id = 7, .command = command}};
}

static uint32_t
heard_bundle(const struct rig *rig, size_t index)
{
    return rig_heard(rig, MESSAGE_BUNDLE_CONTROL, index)->bundle.id;
}

TEST(connections_that_become_one_keep_their_bundles_apart)
{
    struct rig *rig = rig_create(REPLAY_TO_SWITCHES);
    struct error error;

    assert_ok(mapping_add_switch(&rig->mapping, "all=1", &error), error);
    for (int i = 0; i < 4; i++) {
        rig->connection = 1 + i % 2;
        CONTROLLER_SAYS(rig, bundle_request(i < 2 ? BUNDLE_OPEN_REQUEST
                                                  : BUNDLE_COMMIT_REQUEST));
    }
    rig_run(rig);
    ck_assert_uint_eq(heard_bundle(rig, 0), 7);
    ck_assert_uint_ne(heard_bundle(rig, 1), 7);
    ck_assert_uint_eq(heard_bundle(rig, 2), 7);
    ck_assert_uint_eq(heard_bundle(rig, 3), heard_bundle(rig, 1));
}

static bool
refuse_priority_2(struct actor *actor, const struct message *message)
{
    if (message->type == MESSAGE_FLOW_MOD
        && message->flow_mod.rule.priority == 2) {
        actor_send(actor, rig_error(actor->rig, OFPFMFC_TABLE_FULL, *message));
    }
    return false;
}

TEST(a_refusal_names_its_message_though_all_share_an_xid)
{
    struct rig *rig = after_handshake();

    rig->react = refuse_priority_2;
    rig->options.compare = true;
    CONTROLLER_SAYS(rig, rig_flow(rig, "priority=1,actions=drop"));

    uint64_t clock =
        CONTROLLER_SAYS(rig, rig_flow(rig, "priority=2,actions=drop"));
    CONTROLLER_SAYS(rig, rig_flow(rig, "priority=3,actions=drop"));

    const struct replay_outcome *outcome = rig_run(rig);
    const struct replay_error_tally *tally = outcome->errors.items;
    ck_assert_uint_eq(outcome->counts.refused, 1);
    ck_assert_uint_eq(tally->clock, clock);
    assert_contains(tally->request, "priority=2");
    assert_contains(replay_error_explain(tally), "no room");
    ck_assert_int_eq(outcome->divergence.kind, DIVERGENCE_EXTRA);
    ck_assert_uint_eq(outcome->divergence.clock, clock);
}

TEST(no_message_is_sent_before_its_time)
{
    struct rig *rig = after_handshake();

    rig->options.pace.speed = (struct pace_speed){PACE_MULTIPLIER, 0.5};
    CONTROLLER_SAYS(rig, rig_flow(rig, "actions=drop"));
    rig->time = 20 * MILLISECOND;
    CONTROLLER_SAYS(rig, rig_flow(rig, "actions=drop"));
    ck_assert_int_ge(rig_run(rig)->elapsed, 40 * MILLISECOND);
}

static bool
refuse_queue_requests(struct actor *actor, const struct message *message)
{
    if (message->type == MESSAGE_QUEUE_GET_CONFIG_REQUEST) {
        actor_send(actor, rig_error(actor->rig, OFPBRC_BAD_TYPE, *message));
    }
    return false;
}

TEST(a_refusal_ends_the_wait_for_the_reply)
{
    struct rig *rig = after_handshake();

    rig->react = refuse_queue_requests;
    CONTROLLER_SAYS(rig, PLAIN(MESSAGE_QUEUE_GET_CONFIG_REQUEST, 9));
    SWITCH_SAYS(rig, PLAIN(MESSAGE_QUEUE_GET_CONFIG_REPLY, 9));
    CONTROLLER_SAYS(rig, rig_flow(rig, "actions=drop"));

    const struct replay_counts *counts = &rig_run(rig)->counts;
    ck_assert_uint_eq(counts->refused, 1);
    ck_assert_uint_eq(counts->missed.count, 0);
}
