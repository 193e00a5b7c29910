/* Plays the switches of a trace toward live controllers.  Each recorded
 * connection becomes a live one, for as long as it lasted. */

#include "openflow/match/version.h"
#include "replay/lldp_relay.h"
#include "replay/responder.h"
#include "replay/switch_models.h"

#define REDIAL_INTERVAL (10 * MILLISECOND)

enum {
    MOST_CONTROLLERS = 64,
    MOST_LINGERS = 10, /* For a controller that never falls silent. */
};

struct switches {
    struct stations stations;
    struct responders responders;
    struct reflector *reflector;
    VECTOR(uint64_t) controllers; /* Recorded, in order of appearance. */
    bool has_new_peers;           /* Whose handshakes may be unfinished. */
    struct arena arena;           /* For callbacks of the loop. */
    struct buffer error;
};

static bool
create(struct replay *replay, struct error *error UNUSED)
{
    struct switches *switches = xcalloc(1, sizeof *switches);

    responders_init(&switches->responders);
    switches->reflector = reflector_create(replay);
    replay->part_state = switches;
    return true;
}

static void
destroy(struct replay *replay)
{
    struct switches *switches = replay->part_state;

    stations_destroy(&switches->stations);
    responders_destroy(&switches->responders);
    reflector_destroy(switches->reflector);
    free(switches->controllers.items);
    arena_destroy(&switches->arena);
    buffer_destroy(&switches->error);
    free(switches);
}

static bool
scout(struct replay *replay, struct step *step)
{
    struct switches *switches = replay->part_state;
    const struct trace_event *event = &step->event;
    bool is_from_switch = event->from == TRACE_FROM_SWITCH;

    if (is_from_switch && event->message.handling != TRACE_INFERRED) {
        stations_scout(&switches->stations, step);
    }
    if (step->use != CUE_RESTORE && event->message.handling != TRACE_INJECTED
        && (step->use == CUE_PLAY || !is_from_switch)) {
        step->is_kept =
            exchanges_collect(&step->dialogue->exchanges, event, &step->class);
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
    if (switches->controllers.count == MOST_CONTROLLERS) {
        return 0;
    }
    VECTOR_PUSH(&switches->controllers, controller);
    return switches->controllers.count - 1;
}

/* Returns the responder that already speaks for the dialogue's switch. */
static struct responder *
find_twin(struct replay *replay, const struct dialogue *dialogue,
          const struct channel_address *target)
{
    const struct trace_connection *labels = &dialogue->labels;

    PEERS_FOR_EACH_WITH_DPID(peer, labels->dpid, &replay->peers)
    {
        if (peer->labels.dpid == labels->dpid && peer->target == target
            && peer->labels.auxiliary_id == labels->auxiliary_id
            && peer->users) {
            return peer->part_state;
        }
    }
    return NULL;
}

/* Without its address, a controller is known only as the next one. */
static const struct channel_address *
choose_target(struct replay *replay, const struct dialogue *dialogue)
{
    const struct replay_options *options = &replay->options;
    size_t index = 0;

    if (dialogue->controller) {
        index = controller_index(replay->part_state, dialogue->controller);
    } else if (!dialogue->hello.size) {
        while (index + 1 < options->target_count
               && find_twin(replay, dialogue, &options->targets[index])) {
            index++;
        }
    }
    return &options->targets[index % options->target_count];
}

static struct peer *
dial(struct replay *replay, struct dialogue *dialogue,
     const struct channel_address *target)
{
    struct switches *switches = replay->part_state;
    const struct trace_connection *labels = &dialogue->labels;
    struct bytes hello = buffer_bytes(&dialogue->hello);
    struct message_header header = framing_header(hello);
    int64_t deadline = timestamp_monotonic() + replay->options.hang_timeout;

    /* A HELLO that offers more could end in another version this time. */
    if (header.version != labels->version || header.length != hello.size) {
        hello = (struct bytes){0};
    }

    struct peer *peer = peer_dial(replay, target, 1U << labels->version, hello);
    peer_label(peer, labels->dpid, labels->auxiliary_id);
    responder_create(&switches->responders, peer, dialogue,
                     stations_model(&switches->stations, dialogue));
    while (peer->state == PEER_OPENING && engine_turn(replay, deadline)) {
    }
    if (peer->state == PEER_OPENING) {
        peer_fail(peer, REPLAY_HANG,
                  "the controller sent no HELLO in %g s; does it speak "
                  "OpenFlow at this address?",
                  (double) replay->options.hang_timeout / SECOND);
    }
    return peer;
}

static struct peer *
connect_to(struct replay *replay, struct dialogue *dialogue,
           const struct channel_address *target)
{
    int64_t start = timestamp_monotonic();
    struct peer *peer;

    while (peer_may_come_up(peer = dial(replay, dialogue, target))) {
        int64_t next_try = timestamp_monotonic() + REDIAL_INTERVAL;

        peer_destroy(peer);
        while (engine_turn(replay, next_try)) {
        }
    }
    engine_discount(replay, start);
    if (peer->labels.version && peer->fault != REPLAY_VERSION) {
        replay->connect_deadline = 0;
        return peer;
    }

    /* Every other connection would fare the same, but for its version. */
    peer_report(peer);
    replay->is_stopped |= peer->fault != REPLAY_VERSION;
    peer_destroy(peer);
    dialogue->is_lost = true;
    return NULL;
}

static void
attach(struct replay *replay, struct dialogue *dialogue)
{
    uint8_t version = dialogue->labels.version;

    if (dialogue->peer || dialogue->is_lost || replay->is_stopped
        || version < OPENFLOW_1_0 || version > OPENFLOW_1_5) {
        return;
    }

    const struct channel_address *target = choose_target(replay, dialogue);
    struct responder *twin = find_twin(replay, dialogue, target);
    if (twin && twin->recorded_dpid != dialogue->recorded_dpid
        && twin->peer->labels.version == version) {
        dialogue->peer = twin->peer;
    } else if (!twin
               || (twin->controller == dialogue->controller
                   && dialogue->hello.size)) {
        dialogue->peer = connect_to(replay, dialogue, target);
    }
    if (dialogue->peer) {
        dialogue->peer->users++;
    }
}

static void
begin_comparing(struct peer *peer)
{
    if (peer->replay->diff && !peer->diff) {
        peer->diff = diff_stream_open(peer->replay->diff, peer->labels.dpid);
    }
}

/* A handshake is compared only if the trace has one. */
static void
opened(struct peer *peer)
{
    struct switches *switches = peer->replay->part_state;
    struct responder *responder = peer->part_state;

    responder->is_midstream = !responder->dialogue->has_features;
    switches->has_new_peers = true;
    if (responder->is_midstream) {
        engine_doubt(peer->replay,
                     "the trace starts in mid-connection, so the recorded "
                     "controller knew more than the live one");
    } else {
        responder->dialogue->cause_was_played = true;
        responder->dialogue->cause_time = peer->replay->time;
        begin_comparing(peer);
    }
}

static void
settle(struct peer *peer)
{
    struct responder *responder = peer->part_state;

    if (!responder->is_settled && peer->state == PEER_OPEN) {
        responder_settle(responder);
        if (responder->is_midstream) {
            causality_settle(&peer->replay->causality, &peer->account);
            begin_comparing(peer);
        }
    }
}

/* An event on one connection may make the controller use any other. */
static void
finish_handshakes(struct replay *replay, const struct step *step)
{
    struct switches *switches = replay->part_state;
    struct peer *peer;

    if (!switches->has_new_peers
        && ((struct responder *) step->dialogue->peer->part_state)
               ->is_settled) {
        return;
    }

    int64_t start = timestamp_monotonic();
    engine_await_causes(replay);
    switches->has_new_peers = false;
    TAILQ_FOREACH (peer, &replay->peers.all, link) {
        const struct responder *responder = peer->part_state;

        if (responder->dialogue
            && !exchanges_precede_features(&responder->dialogue->exchanges,
                                           step->event.clock)) {
            settle(peer);
        }
    }
    engine_discount(replay, start);
}

/* Playing. */

static void
play_error(struct replay *replay, const struct step *step, struct peer *peer)
{
    struct buffer *error = &((struct switches *) replay->part_state)->error;

    buffer_clear(error);
    if (responder_adapt_error(peer->part_state, step->event.bytes, error)) {
        engine_send(replay, step, peer, buffer_bytes(error));
    } else {
        engine_skip(replay, step, REPLAY_SKIP_UNPROVOKED);
    }
}

static void
play_message(struct replay *replay, const struct step *step, bool is_probe)
{
    struct switches *switches = replay->part_state;
    struct dialogue *dialogue = step->dialogue;
    enum message_type type = step->class.type;

    attach(replay, dialogue);
    if (!dialogue->peer) {
        engine_skip(replay, step,
                    !dialogue->is_lost && dialogue->labels.version
                        ? REPLAY_SKIP_NO_CONTROLLER
                        : REPLAY_SKIP_NO_CONNECTION);
        return;
    }
    finish_handshakes(replay, step);
    if (!engine_await_turn(replay, step, dialogue->peer)) {
        return;
    }

    if (type == MESSAGE_ERROR) {
        play_error(replay, step, dialogue->peer);
    } else if (is_probe && reflector_play(switches->reflector, step)) {
        engine_replace(replay, step);
    } else if (dialogue->peer->state == PEER_OPEN) {
        engine_send(replay, step, dialogue->peer, step->event.bytes);
    } else {
        engine_skip(replay, step, REPLAY_SKIP_NO_CONNECTION);
    }
    if (type == MESSAGE_PORT_STATUS || type == MESSAGE_FLOW_REMOVED) {
        stations_learn(&switches->stations, step);
    }
}

static void
take_message(struct replay *replay, const struct step *step)
{
    struct switches *switches = replay->part_state;
    struct dialogue *dialogue = step->dialogue;

    if (step->use == CUE_RESTORE) {
        if (model_is_modification(step->class.type)
            && !replay->pace.repeats_begun) {
            stations_learn(&switches->stations, step);
            replay->outcome.counts.restored++;
        }
        return;
    }
    if (step->class.type == MESSAGE_HELLO && step->use == CUE_PLAY) {
        attach(replay, dialogue);
    }

    bool is_probe =
        reflector_is_probe(step->event.bytes, &step->class, &replay->arena);
    reflector_observe(switches->reflector, step, is_probe);
    exchanges_pass(&dialogue->exchanges, step->event.clock);
    if (engine_admit(replay, step)) {
        play_message(replay, step, is_probe);
    }
}

/* A switch that is not even known by name waits until it has something to say,
 * since a capture may hold many fragments of one switch's connections. */
static bool
connects_at_once(const struct step *step)
{
    return step->use != CUE_OMIT
           && step->dialogue->labels.dpid_state == TRACE_DPID_KNOWN;
}

static void
play(struct replay *replay, const struct step *step)
{
    struct switches *switches = replay->part_state;
    struct dialogue *dialogue = step->dialogue;

    /* Replies that are held for this step must not go before it, also when a
     * new pass has set the clock back. */
    switches->responders.clock = step->event.clock - 1;
    if (step->event.kind == TRACE_MESSAGE) {
        take_message(replay, step);
    } else if (step->event.kind == TRACE_CONNECT && connects_at_once(step)) {
        engine_await_causes(replay);
        engine_keep_time(replay, step);
        attach(replay, dialogue);
    } else if (step->event.kind == TRACE_DISCONNECT && dialogue->peer) {
        struct responder *responder = dialogue->peer->part_state;

        engine_await_causes(replay);
        if (!prompter_is_spent(&replay->prompter)) {
            engine_keep_time(replay, step);
        }
        if (dialogue->peer->users > 1 && responder->dialogue == dialogue) {
            responder->dialogue = NULL;
        }
    }
    responders_advance(&switches->responders, step->event.clock);
}

static bool
expects(struct replay *replay, const struct step *step)
{
    const struct responder *responder = step->dialogue->peer->part_state;

    return (responder->is_settled || !responder->is_midstream)
           && !reflector_is_probe(step->event.bytes, &step->class,
                                  &replay->arena);
}

static bool
received(struct peer *peer, struct bytes message,
         const struct message_class *class)
{
    struct switches *switches = peer->replay->part_state;

    responder_receive(peer->part_state, message, class);
    arena_reset(&switches->arena);
    if (reflector_is_probe(message, class, &switches->arena)) {
        reflector_receive(switches->reflector, peer, message);
        return false;
    }
    return true;
}

/* Ending. */

static void
drain(struct peer *peer)
{
    settle(peer);
    responder_drain(peer->part_state);
}

/* The last chance for answers that a comparison lacks. */
static void
drain_for_good(struct peer *peer)
{
    struct replay *replay = peer->replay;

    drain(peer);

    int64_t limit = timestamp_monotonic() + replay->options.hang_timeout;
    while (peer->diff && diff_stream_lacks(peer->diff)
           && peer->state == PEER_OPEN
           && engine_turn(replay,
                          MIN(limit, MAX(replay->last_prompt, peer->last_heard)
                                         + replay->options.timeout))) {
    }
}

/* A controller may hand a message to another thread, and answer an echo
 * request first. */
static void
linger(struct replay *replay)
{
    int64_t silence = replay->options.linger;
    int64_t limit = timestamp_monotonic() + MOST_LINGERS * silence;

    while (engine_turn(
        replay,
        MIN(limit, MAX(replay->last_prompt, replay->last_heard) + silence))) {
    }
}

static void
release(struct peer *peer)
{
    struct replay *replay = peer->replay;

    drain_for_good(peer);
    if (prompter_is_spent(&replay->prompter) && !replay->pace.options.repeats) {
        linger(replay);
    }
    peer_report(peer);
    peer_destroy(peer);
}

static void
finish(struct replay *replay)
{
    struct peer *peer;

    engine_await_causes(replay);
    TAILQ_FOREACH (peer, &replay->peers.all, link) {
        drain_for_good(peer);
    }
    if (replay->outcome.counts.connections) {
        linger(replay);
    }
}

const struct part switch_part = {
    .side = TRACE_FROM_SWITCH,
    .peer_noun = "controller",
    .create = create,
    .destroy = destroy,
    .scout = scout,
    .play = play,
    .expects = expects,
    .opened = opened,
    .received = received,
    .drain = drain,
    .release = release,
    .finish = finish,
};
