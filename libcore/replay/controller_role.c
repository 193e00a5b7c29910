/* Plays the controller of a trace toward live switches.  A live connection
 * lasts for the whole replay, and serves every recorded one of its switch. */

#include "openflow/message/message_peek.h"
#include "replay/buffer_ids.h"
#include "replay/switch_binding.h"
#include "replay/switch_contents.h"

enum {
    MAX_OPEN_REQUESTS = 4096,
    DEFAULT_MISS_SEND_LENGTH = 128,
};

struct controller {
    struct switch_binding *binding;
    struct buffer_ids buffers;
    struct buffer wire;

    /* Of the switches whose tables the trace changes, as far as it is read. */
    replay_dpids changed;
    bool has_inspected_all;
};

/* The role_state of a connection: what the replay has done to the live
 * switch. */
struct live_switch {
    struct message_context context;
    bool is_empty; /* It held nothing before the replay began. */
    bool is_configured;
    bool is_slave;
    uint32_t bundlers; /* The recorded connections that have used bundles. */

    /* Added to recorded role generations, in this pass. */
    uint64_t generation_offset;
    uint64_t generation_pass; /* From 1. */
};

static bool
create(struct replay *replay, struct error *error)
{
    struct controller *controller = xcalloc(1, sizeof *controller);

    replay->role_state = controller;
    buffer_ids_init(&controller->buffers);
    controller->binding = switch_binding_create(replay, error);
    return controller->binding != NULL;
}

static void
destroy(struct replay *replay)
{
    struct controller *controller = replay->role_state;

    switch_binding_destroy(controller->binding);
    buffer_ids_destroy(&controller->buffers);
    buffer_destroy(&controller->wire);
    free(controller->changed.items);
    free(controller);
}

static bool
is_greeting(enum message_type type)
{
    return type == MESSAGE_HELLO || type == MESSAGE_FEATURES_REQUEST;
}

static bool
changes_tables(const struct replay_step *step)
{
    return step->event.kind == TRACE_MESSAGE
           && step->event.from == TRACE_FROM_CONTROLLER
           && (step->use == REPLAY_EVENT_PLAY
               || step->use == REPLAY_EVENT_RESTORE)
           && step->event.message.handling != TRACE_INJECTED
           && switch_contents_changed_by(step->class.type);
}

static bool
preview(struct replay *replay, struct replay_step *step)
{
    struct controller *controller = replay->role_state;

    if (step->event.from == TRACE_FROM_CONTROLLER
        && (step->use == REPLAY_EVENT_PLAY || step->use == REPLAY_EVENT_RESTORE)
        && !is_greeting(step->class.type) && !step->class.is_reply) {
        switch_binding_preview(controller->binding, step->recorded);
    }
    if (!controller->has_inspected_all && replay->options.found_empty
        && changes_tables(step)
        && !replay_dpids_contain(&controller->changed,
                                 step->recorded->labels.dpid)) {
        VECTOR_PUSH(&controller->changed, step->recorded->labels.dpid);
    }
    return false;
}

/* Live switches. */

static void
free_live_switch(struct live_connection *live)
{
    free(live->role_state);
}

static void
opened(struct live_connection *live)
{
    live->role_state = xcalloc(1, sizeof(struct live_switch));
    live->free_role_state = free_live_switch;
    live_connection_ask(live,
                        (struct message){.type = MESSAGE_FEATURES_REQUEST});
}

static void
identify(struct live_connection *live, uint64_t dpid, uint8_t auxiliary_id)
{
    live_connection_label(live, dpid, auxiliary_id);
    if (live->replay->diff) {
        live->diff = diff_stream_open(live->replay->diff, dpid);
    }
}

static bool
received(struct live_connection *live, struct bytes message,
         const struct message_class *class)
{
    struct controller *controller = live->replay->role_state;
    uint64_t dpid;
    uint8_t auxiliary_id;

    if (!live->is_labelled && message_dpid(message, &dpid, &auxiliary_id)) {
        identify(live, dpid, auxiliary_id);
        return false;
    }
    if (class->type == MESSAGE_PACKET_IN) {
        buffer_ids_note_live(&controller->buffers, live, message);
    }
    return true;
}

static void
drain(struct live_connection *live)
{
    int64_t timeout = live->replay->options.hang_timeout;

    if (live->state != LIVE_CONNECTION_OPEN || !live->clock) {
        return;
    }
    if (!live->request.is_open
        || live->request.type != MESSAGE_BARRIER_REQUEST) {
        live_connection_ask(live,
                            (struct message){.type = MESSAGE_BARRIER_REQUEST});
    }
    if (!live_connection_await_answer(live, timeout)) {
        live_connection_fail(
            live, REPLAY_HANG,
            "the switch did not answer a barrier in %g s, so it may not "
            "have applied everything; raise --hang-timeout if it is only "
            "slow",
            (double) timeout / SECOND);
    }
}

/* Messages that must be made to fit the live switch. */

/* A switch remembers the highest generation that it has seen, also from an
 * earlier replay.  Generations wrap around. */
static void
rebase_generation(struct live_connection *live, struct role *role)
{
    struct replay *replay = live->replay;
    struct live_switch *state = live->role_state;
    uint64_t pass = replay->pace.repeats_begun + 1;
    struct message reply;

    if (state->generation_pass != pass) {
        struct message query = {.type = MESSAGE_ROLE_REQUEST,
                                .role.has_generation = true};

        state->generation_pass = pass;
        state->generation_offset = 0;
        if (message_peek_decode(live_connection_transact(
                                    live, query, replay->options.hang_timeout),
                                &replay->arena, &reply)
            && reply.type == MESSAGE_ROLE_REPLY
            && reply.role.generation != UINT64_MAX
            && (int64_t) (role->generation - reply.role.generation) < 0) {
            state->generation_offset = reply.role.generation - role->generation;
        }
    }
    role->generation += state->generation_offset;
}

static void
adapt_role(struct recorded_connection *recorded, struct role *role)
{
    struct live_switch *state = recorded->live->role_state;

    if (role->role != ROLE_NO_CHANGE) {
        recorded->is_slave = state->is_slave = role->role == ROLE_SLAVE;
    }
    if (role->has_generation
        && (role->role == ROLE_MASTER || role->role == ROLE_SLAVE)) {
        rebase_generation(recorded->live, role);
    }
}

/* A switch refuses a port-mod unless it has the port's own address. */
static void
adapt_port_mod(struct live_connection *live, struct port_mod *change)
{
    live_ports ports =
        live_connection_list_ports(live, live->replay->options.hang_timeout);

    for (size_t i = 0; i < ports.count; i++) {
        if (ports.items[i].number == change->port) {
            memcpy(change->address, ports.items[i].address,
                   sizeof change->address);
        }
    }
    free(ports.items);
}

/* Each connection has its own bundle ids, so those that now share one would mix
 * their bundles.  Nothing else in the message changes. */
static struct bytes
adapt_bundle(struct controller *controller, const struct replay_step *step)
{
    const uint32_t far_apart = 0x9e3779b9;
    struct recorded_connection *recorded = step->recorded;
    struct live_switch *state = recorded->live->role_state;
    struct bytes message = step->event.bytes;
    size_t offset = message_bundle_id_offset(message);
    struct cursor cursor =
        cursor_open(message.data + offset, message.size - offset);
    uint32_t id = cursor_u32(&cursor);

    if (!recorded->bundler) {
        recorded->bundler = ++state->bundlers;
    }
    if (recorded->bundler == 1 || cursor.failed) {
        return message;
    }
    buffer_clear(&controller->wire);
    buffer_put(&controller->wire, message.data, message.size);
    buffer_set_uint(&controller->wire, offset,
                    id + (recorded->bundler - 1) * far_apart, sizeof id);
    return buffer_bytes(&controller->wire);
}

static struct bytes
adapt(struct replay *replay, const struct replay_step *step)
{
    struct controller *controller = replay->role_state;
    enum message_type type = step->class.type;
    struct message message;
    struct error error;

    if (type == MESSAGE_BUNDLE_CONTROL || type == MESSAGE_BUNDLE_ADD_MESSAGE) {
        return adapt_bundle(controller, step);
    }
    if ((type != MESSAGE_ROLE_REQUEST && type != MESSAGE_PORT_MOD)
        || !message_peek_decode(step->event.bytes, &replay->arena, &message)) {
        return step->event.bytes;
    }
    if (type == MESSAGE_ROLE_REQUEST) {
        adapt_role(step->recorded, &message.role);
    } else {
        adapt_port_mod(step->recorded->live, &message.port_mod);
    }
    buffer_clear(&controller->wire);
    return message_encode(&controller->wire, &message, &error)
               ? buffer_bytes(&controller->wire)
               : step->event.bytes;
}

/* Gives the shared connection the state that the recorded one had, where the
 * trace or the selection has left out how it got there. */
static void
prepare_connection(const struct replay_step *step,
                   const struct message_peek *peek)
{
    struct live_connection *live = step->recorded->live;
    struct live_switch *state = live->role_state;

    if (state->is_slave && !step->recorded->is_slave
        && step->class.type != MESSAGE_ROLE_REQUEST) {
        state->is_slave = false;
        live_connection_transact(live,
                                 (struct message){.type = MESSAGE_ROLE_REQUEST,
                                                  .role.role = ROLE_EQUAL},
                                 live->replay->options.hang_timeout);
    }
    if (step->class.type == MESSAGE_FLOW_MOD_TABLE_ID) {
        message_context_follow(&state->context, step->event.bytes);
    } else if (peek->table_in_command && !state->context.flow_mod_table_id) {
        state->context.flow_mod_table_id = true;
        live_connection_send_message(
            live, (struct message){.type = MESSAGE_FLOW_MOD_TABLE_ID,
                                   .enable = true});
    }
}

/* Playing. */

static void
note_request(struct recorded_connection *recorded, uint32_t xid)
{
    if (recorded->open_requests.count == MAX_OPEN_REQUESTS) {
        uint32_t *xids = recorded->open_requests.items;

        recorded->open_requests.count /= 2;
        memcpy(xids, xids + recorded->open_requests.count,
               recorded->open_requests.count * sizeof *xids);
    }
    VECTOR_PUSH(&recorded->open_requests, xid);
}

/* Returns whether a request with the xid was sent and is still open. */
static bool
note_reply(struct recorded_connection *recorded, uint32_t xid, bool is_last)
{
    uint32_t *xids = recorded->open_requests.items;

    for (size_t i = 0; i < recorded->open_requests.count; i++) {
        if (xids[i] == xid) {
            if (is_last) {
                memmove(&xids[i], &xids[i + 1],
                        (--recorded->open_requests.count - i) * sizeof *xids);
            }
            return true;
        }
    }
    return false;
}

/* Stops the replay if it may not change the switch's tables. */
static void
inspect(struct live_connection *live)
{
    struct live_switch *state = live->role_state;

    if (live->replay->options.found_empty && !state->is_empty) {
        int64_t start = timestamp_monotonic();

        state->is_empty = switch_contents_require_empty(live);
        engine_discount(live->replay, start);
    }
}

/* Asks all the switches that are at hand before any is sent anything. */
static void
inspect_switches(struct replay *replay)
{
    struct controller *controller = replay->role_state;

    if (controller->has_inspected_all || !controller->changed.count) {
        return;
    }
    controller->has_inspected_all = true;
    switch_binding_await_targets(controller->binding);
    for (size_t i = 0; i < controller->changed.count && !replay->is_stopped;
         i++) {
        struct live_connection *live = switch_binding_find_connected(
            controller->binding, controller->changed.items[i]);
        if (live) {
            inspect(live);
        }
    }
}

/* Open vSwitch's management socket sends no packet-ins until it gets a
 * SET_CONFIG. */
static void
configure(struct live_connection *live)
{
    struct live_switch *state = live->role_state;

    if (!state->is_configured && live->target
        && live->target->transport == CHANNEL_UNIX) {
        state->is_configured = true;
        live_connection_send_message(
            live, (struct message){
                      .type = MESSAGE_SET_CONFIG,
                      .config.miss_send_length = DEFAULT_MISS_SEND_LENGTH,
                  });
    }
}

struct live_connection *
controller_role_attach(struct replay *replay,
                       struct recorded_connection *recorded)
{
    struct controller *controller = replay->role_state;

    if (recorded->live || recorded->is_lost) {
        return recorded->live;
    }

    int64_t start = timestamp_monotonic();
    struct live_connection *live =
        switch_binding_find(controller->binding, recorded);

    recorded->live = live;
    recorded->is_lost = !live;
    engine_discount(replay, start);
    if (live) {
        live->users++;
        inspect_switches(replay);
        if (replay_dpids_contain(&controller->changed, recorded->labels.dpid)
            && !replay->is_stopped) {
            inspect(live);
        }
        if (!replay->is_stopped && !replay->options.is_dry_run) {
            configure(live);
        }
    }
    return live;
}

static void
play_message(struct replay *replay, const struct replay_step *step)
{
    struct controller *controller = replay->role_state;
    struct live_connection *live =
        controller_role_attach(replay, step->recorded);

    if (!live) {
        engine_skip(replay, step, REPLAY_SKIP_NO_SWITCH);
        return;
    }
    if (changes_tables(step) && !replay->is_stopped) {
        inspect(live);
    }
    if (replay->options.is_dry_run || !engine_await_turn(replay, step, live)) {
        return;
    }

    struct message_peek peek =
        message_peek_at(step->event.bytes, &step->class, &replay->arena);
    prepare_connection(step, &peek);

    struct bytes message = adapt(replay, step);
    if (live->state != LIVE_CONNECTION_OPEN) {
        engine_skip(replay, step, REPLAY_SKIP_NO_CONNECTION);
    } else if (peek.buffer_id != BUFFER_ID_NONE) {
        buffer_ids_play(&controller->buffers, replay, step);
    } else {
        engine_send(replay, step, live, message);
    }
    if (step->class.is_request && !step->class.more
        && step->use == REPLAY_EVENT_PLAY
        && step->class.type != MESSAGE_ECHO_REQUEST) {
        note_request(step->recorded, framing_header(message).xid);
    }
}

static void
play(struct replay *replay, const struct replay_step *step)
{
    struct controller *controller = replay->role_state;
    struct recorded_connection *recorded = step->recorded;
    enum message_type type = step->class.type;

    switch_binding_open(controller->binding);
    if (step->event.kind != TRACE_MESSAGE
        || (step->use == REPLAY_EVENT_RESTORE && replay->pace.repeats_begun)) {
        return;
    }

    if (step->event.from == TRACE_FROM_SWITCH) {
        if (type == MESSAGE_PACKET_IN) {
            buffer_ids_note_recorded(&controller->buffers, step);
        }
    } else if (type == MESSAGE_FEATURES_REQUEST && recorded->awaits_features) {
        recorded->awaits_features = false;
        replay->outcome.counts.live++;
        engine_keep_time(replay, step);
    } else {
        recorded->awaits_features |= type == MESSAGE_HELLO;
        if (engine_admit(replay, step)) {
            play_message(replay, step);
        }
    }
}

static bool
expects(struct replay *replay UNUSED, const struct replay_step *step)
{
    uint32_t xid = framing_header(step->event.bytes).xid;

    if (step->class.type == MESSAGE_ERROR) {
        note_reply(step->recorded, xid, true);
    }
    if (step->class.is_reply
        && !note_reply(step->recorded, xid, !step->class.more)) {
        return false;
    }

    /* A shared connection has one role for all. */
    return step->class.type != MESSAGE_ROLE_REPLY
           || step->recorded->live->users == 1;
}

static void
release(struct live_connection *live)
{
    if (live->state == LIVE_CONNECTION_CLOSED) {
        live_connection_report(live);
    }
}

/* The barriers go out together, so that the switches work side by side. */
static void
finish(struct replay *replay)
{
    struct controller *controller = replay->role_state;
    struct live_connection *live;

    switch_binding_finish(controller->binding);
    TAILQ_FOREACH (live, &replay->connections.all, link) {
        if (live->state == LIVE_CONNECTION_OPEN && live->clock) {
            live_connection_ask(
                live, (struct message){.type = MESSAGE_BARRIER_REQUEST});
        }
    }
    TAILQ_FOREACH (live, &replay->connections.all, link) {
        if (live->request.is_open) {
            drain(live);
        }
    }
}

const struct replay_role controller_role = {
    .side = TRACE_FROM_CONTROLLER,
    .peer_noun = "switch",
    .create = create,
    .destroy = destroy,
    .preview = preview,
    .play = play,
    .expects = expects,
    .opened = opened,
    .received = received,
    .drain = drain,
    .release = release,
    .finish = finish,
};
