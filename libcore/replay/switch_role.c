/* Plays the switches of a trace toward live controllers.  Each recorded
 * connection becomes a live one, for as long as it lasted. */

#include "openflow/match/version.h"
#include "replay/lldp_relay.h"
#include "replay/responder.h"
#include "replay/switch_models.h"

#define REDIAL_INTERVAL (10 * MILLISECOND)

enum {
    MAX_CONTROLLERS = 64,
    MAX_LINGERS = 10, /* For a controller that never falls silent. */
};

struct switches {
    struct switch_models models;
    struct responders responders;
    struct lldp_relay *lldp_relay;
    VECTOR(uint64_t) controllers; /* Recorded, in order of appearance. */
    bool has_new_connections;     /* Whose handshakes may be unfinished. */
    struct arena arena;           /* For callbacks of the loop. */
    struct buffer error;
};

static bool
create(struct replay *replay, struct error *error UNUSED)
{
    struct switches *switches = xcalloc(1, sizeof *switches);

    responders_init(&switches->responders);
    switches->lldp_relay = lldp_relay_create(replay);
    replay->role_state = switches;
    return true;
}

static void
destroy(struct replay *replay)
{
    struct switches *switches = replay->role_state;

    switch_models_destroy(&switches->models);
    responders_destroy(&switches->responders);
    lldp_relay_destroy(switches->lldp_relay);
    free(switches->controllers.items);
    arena_destroy(&switches->arena);
    buffer_destroy(&switches->error);
    free(switches);
}

static bool
preview(struct replay *replay, struct replay_step *step)
{
    struct switches *switches = replay->role_state;
    const struct trace_event *event = &step->event;
    bool is_from_switch = event->from == TRACE_FROM_SWITCH;

    if (is_from_switch && event->message.handling != TRACE_INFERRED) {
        switch_models_preview(&switches->models, step);
    }
    if (step->use != REPLAY_EVENT_RESTORE
        && event->message.handling != TRACE_INJECTED
        && (step->use == REPLAY_EVENT_PLAY || !is_from_switch)) {
        step->is_kept =
            exchanges_collect(&step->recorded->exchanges, event, &step->class);
    }

    /* A live controller's timer may fire before the recorded one's. */
    return replay->pace.options.speed.mode != PACE_TOP_SPEED
           || (!is_from_switch && exchange_is_request(&step->class));
}

/* Connecting. */

static size_t
controller_index(struct switches *switches, uint64_t controller)
{
    for (size_t i = 0; i < switches->controllers.count; i++) {
        if (switches->controllers.items[i] == controller) {
            return i;
        }
    }
    if (switches->controllers.count == MAX_CONTROLLERS) {
        return 0;
    }
    VECTOR_PUSH(&switches->controllers, controller);
    return switches->controllers.count - 1;
}

/* Returns the responder that already speaks for the recorded connection's
 * switch. */
static struct responder *
find_twin(struct replay *replay, const struct recorded_connection *recorded,
          const struct channel_address *target)
{
    const struct trace_connection *labels = &recorded->labels;

    LIVE_CONNECTIONS_FOR_EACH_WITH_DPID(live, labels->dpid,
                                        &replay->connections)
    {
        if (live->labels.dpid == labels->dpid && live->target == target
            && live->labels.auxiliary_id == labels->auxiliary_id
            && live->users) {
            return live->role_state;
        }
    }
    return NULL;
}

/* Without its address, a controller is known only as the next one. */
static const struct channel_address *
choose_target(struct replay *replay, const struct recorded_connection *recorded)
{
    const struct replay_options *options = &replay->options;
    size_t index = 0;

    if (recorded->controller) {
        index = controller_index(replay->role_state, recorded->controller);
    } else if (!recorded->hello.size) {
        while (index + 1 < options->target_count
               && find_twin(replay, recorded, &options->targets[index])) {
            index++;
        }
    }
    return &options->targets[index % options->target_count];
}

static struct live_connection *
dial(struct replay *replay, struct recorded_connection *recorded,
     const struct channel_address *target)
{
    struct switches *switches = replay->role_state;
    const struct trace_connection *labels = &recorded->labels;
    struct bytes hello = buffer_bytes(&recorded->hello);
    struct message_header header = framing_header(hello);
    int64_t deadline = timestamp_monotonic() + replay->options.hang_timeout;

    /* A HELLO that offers more could end in another version this time. */
    if (header.version != labels->version || header.length != hello.size) {
        hello = (struct bytes){0};
    }

    struct live_connection *live =
        live_connection_dial(replay, target, 1U << labels->version, hello);
    live_connection_label(live, labels->dpid, labels->auxiliary_id);
    responder_create(&switches->responders, live, recorded,
                     switch_models_model(&switches->models, recorded));
    while (live->state == LIVE_CONNECTION_OPENING
           && engine_turn(replay, deadline)) {
    }
    if (live->state == LIVE_CONNECTION_OPENING) {
        live_connection_fail(
            live, REPLAY_HANG,
            "the controller sent no HELLO in %g s; does it speak "
            "OpenFlow at this address?",
            (double) replay->options.hang_timeout / SECOND);
    }
    return live;
}

static struct live_connection *
connect_to(struct replay *replay, struct recorded_connection *recorded,
           const struct channel_address *target)
{
    int64_t start = timestamp_monotonic();
    struct live_connection *live;

    while (live_connection_may_come_up(live = dial(replay, recorded, target))) {
        int64_t next_try = timestamp_monotonic() + REDIAL_INTERVAL;

        live_connection_destroy(live);
        while (engine_turn(replay, next_try)) {
        }
    }
    engine_discount(replay, start);
    if (live->labels.version && live->fault != REPLAY_VERSION) {
        replay->connect_deadline = 0;
        return live;
    }

    /* Every other connection would fare the same, but for its version. */
    live_connection_report(live);
    replay->is_stopped |= live->fault != REPLAY_VERSION;
    live_connection_destroy(live);
    recorded->is_lost = true;
    return NULL;
}

static void
attach(struct replay *replay, struct recorded_connection *recorded)
{
    uint8_t version = recorded->labels.version;

    if (recorded->live || recorded->is_lost || replay->is_stopped
        || version < OPENFLOW_1_0 || version > OPENFLOW_1_5) {
        return;
    }

    const struct channel_address *target = choose_target(replay, recorded);
    struct responder *twin = find_twin(replay, recorded, target);
    if (twin && twin->recorded_dpid != recorded->recorded_dpid
        && twin->live->labels.version == version) {
        recorded->live = twin->live;
    } else if (!twin
               || (twin->controller == recorded->controller
                   && recorded->hello.size)) {
        recorded->live = connect_to(replay, recorded, target);
    }
    if (recorded->live) {
        recorded->live->users++;
    }
}

static void
begin_comparing(struct live_connection *live)
{
    if (live->replay->diff && !live->diff) {
        live->diff = diff_stream_open(live->replay->diff, live->labels.dpid);
    }
}

/* A handshake is compared only if the trace has one. */
static void
opened(struct live_connection *live)
{
    struct switches *switches = live->replay->role_state;
    struct responder *responder = live->role_state;

    responder->is_midstream = !responder->recorded->has_features;
    switches->has_new_connections = true;
    if (responder->is_midstream) {
        engine_note_uncertainty(
            live->replay, "the trace starts in mid-connection, so the recorded "
                          "controller knew more than the live one");
    } else {
        responder->recorded->cause_was_played = true;
        responder->recorded->cause_time = live->replay->time;
        begin_comparing(live);
    }
}

static void
settle(struct live_connection *live)
{
    struct responder *responder = live->role_state;

    if (!responder->is_settled && live->state == LIVE_CONNECTION_OPEN) {
        responder_settle(responder);
        if (responder->is_midstream) {
            expect_cancel(&live->replay->expect, &live->expected);
            begin_comparing(live);
        }
    }
}

/* An event on one connection may make the controller use any other. */
static void
finish_handshakes(struct replay *replay, const struct replay_step *step)
{
    struct switches *switches = replay->role_state;
    struct live_connection *live;

    if (!switches->has_new_connections
        && ((struct responder *) step->recorded->live->role_state)
               ->is_settled) {
        return;
    }

    int64_t start = timestamp_monotonic();
    engine_await_causes(replay);
    switches->has_new_connections = false;
    TAILQ_FOREACH (live, &replay->connections.all, link) {
        const struct responder *responder = live->role_state;

        if (responder->recorded
            && !exchanges_precede_features(&responder->recorded->exchanges,
                                           step->event.clock)) {
            settle(live);
        }
    }
    engine_discount(replay, start);
}

/* Playing. */

static void
play_error(struct replay *replay, const struct replay_step *step,
           struct live_connection *live)
{
    struct buffer *error = &((struct switches *) replay->role_state)->error;

    buffer_clear(error);
    if (responder_adapt_error(live->role_state, step->event.bytes, error)) {
        engine_send(replay, step, live, buffer_bytes(error));
    } else {
        engine_skip(replay, step, REPLAY_SKIP_UNPROVOKED);
    }
}

static void
play_message(struct replay *replay, const struct replay_step *step,
             bool is_probe)
{
    struct switches *switches = replay->role_state;
    struct recorded_connection *recorded = step->recorded;
    enum message_type type = step->class.type;

    attach(replay, recorded);
    if (!recorded->live) {
        engine_skip(replay, step,
                    !recorded->is_lost && recorded->labels.version
                        ? REPLAY_SKIP_NO_CONTROLLER
                        : REPLAY_SKIP_NO_CONNECTION);
        return;
    }
    finish_handshakes(replay, step);
    if (!engine_await_turn(replay, step, recorded->live)) {
        return;
    }

    if (type == MESSAGE_ERROR) {
        play_error(replay, step, recorded->live);
    } else if (is_probe && lldp_relay_play(switches->lldp_relay, step)) {
        engine_replace(replay, step);
    } else if (recorded->live->state == LIVE_CONNECTION_OPEN) {
        engine_send(replay, step, recorded->live, step->event.bytes);
    } else {
        engine_skip(replay, step, REPLAY_SKIP_NO_CONNECTION);
    }
    if (type == MESSAGE_PORT_STATUS || type == MESSAGE_FLOW_REMOVED) {
        switch_models_learn(&switches->models, step);
    }
}

static void
take_message(struct replay *replay, const struct replay_step *step)
{
    struct switches *switches = replay->role_state;
    struct recorded_connection *recorded = step->recorded;

    if (step->use == REPLAY_EVENT_RESTORE) {
        if (message_type_is_change(step->class.type)
            && !replay->pace.repeats_begun) {
            switch_models_learn(&switches->models, step);
            replay->outcome.counts.restored++;
        }
        return;
    }
    if (step->class.type == MESSAGE_HELLO && step->use == REPLAY_EVENT_PLAY) {
        attach(replay, recorded);
    }

    bool is_probe =
        lldp_relay_is_probe(step->event.bytes, &step->class, &replay->arena);
    lldp_relay_observe(switches->lldp_relay, step, is_probe);
    exchanges_pass(&recorded->exchanges, step->event.clock);
    if (engine_admit(replay, step)) {
        play_message(replay, step, is_probe);
    }
}

/* A switch that is not even known by name waits until it has something to say,
 * since a capture may hold many fragments of one switch's connections. */
static bool
connects_at_once(const struct replay_step *step)
{
    return step->use != REPLAY_EVENT_OMIT
           && step->recorded->labels.dpid_state == TRACE_DPID_KNOWN;
}

static void
play(struct replay *replay, const struct replay_step *step)
{
    struct switches *switches = replay->role_state;
    struct recorded_connection *recorded = step->recorded;

    /* Replies that are held for this step must not go before it, also when a
     * new pass has set the clock back. */
    switches->responders.clock = step->event.clock - 1;
    if (step->event.kind == TRACE_MESSAGE) {
        take_message(replay, step);
    } else if (step->event.kind == TRACE_CONNECT && connects_at_once(step)) {
        engine_await_causes(replay);
        engine_keep_time(replay, step);
        attach(replay, recorded);
    } else if (step->event.kind == TRACE_DISCONNECT && recorded->live) {
        struct responder *responder = recorded->live->role_state;

        engine_await_causes(replay);
        if (!lookahead_is_spent(&replay->lookahead)) {
            engine_keep_time(replay, step);
        }
        if (recorded->live->users > 1 && responder->recorded == recorded) {
            responder->recorded = NULL;
        }
    }
    responders_advance(&switches->responders, step->event.clock);
}

static bool
expects(struct replay *replay, const struct replay_step *step)
{
    const struct responder *responder = step->recorded->live->role_state;

    return (responder->is_settled || !responder->is_midstream)
           && !lldp_relay_is_probe(step->event.bytes, &step->class,
                                   &replay->arena);
}

static bool
received(struct live_connection *live, struct bytes message,
         const struct message_class *class)
{
    struct switches *switches = live->replay->role_state;

    responder_receive(live->role_state, message, class);
    arena_reset(&switches->arena);
    if (lldp_relay_is_probe(message, class, &switches->arena)) {
        lldp_relay_receive(switches->lldp_relay, live, message);
        return false;
    }
    return true;
}

/* Ending. */

static void
drain(struct live_connection *live)
{
    settle(live);
    responder_drain(live->role_state);
}

/* Before a connection ends, waits once more for answers that the comparison
 * lacks. */
static void
drain_for_good(struct live_connection *live)
{
    struct replay *replay = live->replay;

    drain(live);

    int64_t limit = timestamp_monotonic() + replay->options.hang_timeout;
    while (live->diff && diff_stream_lacks(live->diff)
           && live->state == LIVE_CONNECTION_OPEN
           && engine_turn(
               replay, MIN(limit, MAX(replay->last_stimulus, live->last_heard)
                                      + replay->options.timeout))) {
    }
}

/* A controller may hand a message to another thread, and answer an echo
 * request first. */
static void
linger(struct replay *replay)
{
    int64_t silence = replay->options.linger;
    int64_t limit = timestamp_monotonic() + MAX_LINGERS * silence;

    while (engine_turn(
        replay,
        MIN(limit, MAX(replay->last_stimulus, replay->last_heard) + silence))) {
    }
}

static void
release(struct live_connection *live)
{
    struct replay *replay = live->replay;

    drain_for_good(live);
    if (lookahead_is_spent(&replay->lookahead)
        && !replay->pace.options.repeats) {
        linger(replay);
    }
    live_connection_report(live);
    live_connection_destroy(live);
}

static void
finish(struct replay *replay)
{
    struct live_connection *live;

    engine_await_causes(replay);
    TAILQ_FOREACH (live, &replay->connections.all, link) {
        drain_for_good(live);
    }
    if (replay->outcome.counts.connections) {
        linger(replay);
    }
}

const struct replay_role switch_role = {
    .side = TRACE_FROM_SWITCH,
    .peer_noun = "controller",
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
