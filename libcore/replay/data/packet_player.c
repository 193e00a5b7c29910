#include "replay/data/packet_player.h"

#include "openflow/message/message_peek.h"

/* Any time will do: an answer or a failure wakes the loop. */
#define TURN_TIME SECOND

static struct stage *
stage_of(const struct replay *replay)
{
    return CONTAINER_OF(replay->part, struct stage, part);
}

/* Agents. */

static void
hear_frame(void *context, struct bytes frame)
{
    struct stage *stage = context;

    if (stage->shifter) {
        shifter_hear(stage->shifter, frame);
    }
}

static const struct error *
wait_while_busy(struct stage *stage, const struct sender *sender)
{
    while (remote_player_is_busy(sender->remote)
           && engine_turn(stage->replay, timestamp_monotonic() + TURN_TIME)) {
    }
    return remote_player_failure(sender->remote);
}

bool
stage_await_sender(struct stage *stage, const struct sender *sender)
{
    struct replay *replay = stage->replay;
    const struct error *failure = wait_while_busy(stage, sender);

    if (failure && !replay->is_stopped) {
        engine_report(replay, REPLAY_UNREACHABLE, replay->outcome.clock, 0,
                      "DataStore %s: %s", sender->store->name,
                      failure->message);
        replay->is_stopped = true;
    }
    return !replay->is_stopped;
}

void
stage_gather_senders(struct stage *stage)
{
    for (size_t i = 0; i < stage->senders.count; i++) {
        remote_player_confirm(stage->senders.items[i].remote);
    }
    for (size_t i = 0; i < stage->senders.count; i++) {
        stage_await_sender(stage, &stage->senders.items[i]);
    }
}

static bool
add_sender(struct stage *stage, const struct dataplay_store *store,
           struct error *error)
{
    struct remote_player_options options = {
        &store->agent,
        store->agent.transport == CHANNEL_TLS ? stage->options->tls : NULL,
        hear_frame,
        stage,
    };
    struct sender sender = {
        .store = store,
        .remote = remote_player_dial(stage->replay->options.base, &options),
    };

    VECTOR_PUSH(&stage->senders, sender);
    if (stage->shifter) {
        remote_player_watch(sender.remote);
    }

    const struct error *failure = wait_while_busy(stage, &sender);
    return !failure
           || error_set(error, "DataStore %s: %s", store->name,
                        failure->message);
}

/* Switches. */

static struct understudy *
find_understudy(const struct stage *stage, uint64_t recorded_dpid)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct understudy, understudy, node,
                                   hash_uint(recorded_dpid, 0),
                                   &stage->understudies) {
        if (understudy->recorded_dpid == recorded_dpid) {
            return understudy;
        }
    }
    return NULL;
}

/* The connection outlasts the recorded one, and packets may follow its end. */
static void
note_understudy(struct stage *stage, const struct dialogue *dialogue)
{
    if (dialogue->peer && !find_understudy(stage, dialogue->recorded_dpid)) {
        struct understudy *understudy = xcalloc(1, sizeof *understudy);

        understudy->recorded_dpid = dialogue->recorded_dpid;
        understudy->dpid = dialogue->peer->labels.dpid;
        hash_table_insert(&stage->understudies, &understudy->node,
                          hash_uint(dialogue->recorded_dpid, 0));
    }
}

struct peer *
stage_find_peer(struct stage *stage, uint64_t recorded_dpid)
{
    struct replay *replay = stage->replay;
    struct dialogue *dialogue;

    if (!find_understudy(stage, recorded_dpid)) {
        TAILQ_FOREACH (dialogue, &replay->prompter.dialogues, link) {
            if (dialogue->recorded_dpid == recorded_dpid
                && !dialogue->labels.auxiliary_id) {
                controller_part_attach(replay, dialogue);
                note_understudy(stage, dialogue);
                break;
            }
        }
    }

    const struct understudy *understudy = find_understudy(stage, recorded_dpid);
    if (understudy) {
        PEERS_FOR_EACH_WITH_DPID(peer, understudy->dpid, &replay->peers)
        {
            if (peer->state == PEER_OPEN && !peer->labels.auxiliary_id
                && peer->labels.dpid == understudy->dpid) {
                return peer;
            }
        }
    }
    return NULL;
}

void
stage_drain_switches(struct stage *stage)
{
    struct peer *peer;

    TAILQ_FOREACH (peer, &stage->replay->peers.all, link) {
        if (peer->state == PEER_OPEN && peer->is_labelled) {
            peer_ask(peer, (struct message){.type = MESSAGE_BARRIER_REQUEST});
        }
    }
    TAILQ_FOREACH (peer, &stage->replay->peers.all, link) {
        if (peer->is_asked && peer->is_labelled) {
            peer_await_answer(peer, stage->replay->options.hang_timeout);
        }
        if (peer->is_asked) {
            controller_part.drain(peer); /* Reports the hang. */
        }
    }
}

/* Keeping in step. */

static void
pause_until(struct stage *stage, int64_t deadline)
{
    int64_t left = deadline - timestamp_monotonic();

    if (left > 0) {
        replay_pause(stage->replay, left, -1);
    }
}

void
stage_confirm_changes(struct stage *stage)
{
    if (stage->has_changes) {
        replay_catch_up(stage->replay);
        stage->has_changes = false;
        stage->releaser = NULL;
        unsettled_confirm(&stage->unsettled, timestamp_monotonic(),
                          stage->options->settle);
    }
}

/* A barrier says that the tables have changed, but not that their caches have.
 */
void
stage_await_changes(struct stage *stage, struct bytes frame,
                    const uint64_t *leaving)
{
    stage_confirm_changes(stage);
    pause_until(stage, unsettled_until(&stage->unsettled, frame, leaving));
}

void
stage_await_releases(struct stage *stage, const struct peer *next)
{
    if (stage->releaser && stage->releaser != next) {
        replay_catch_up(stage->replay);
        stage->releaser = NULL;
    }
}

static void
await_packets(struct stage *stage)
{
    stage_gather_senders(stage);
    pause_until(stage, stage->packets_settled);
}

static bool
is_command(const struct step *step)
{
    const struct message_class *class = &step->class;

    return step->event.from == TRACE_FROM_CONTROLLER
           && step->event.message.handling != TRACE_INJECTED
           && class->type != MESSAGE_HELLO && !class->is_reply
           && (!class->is_request || class->type == MESSAGE_BUNDLE_CONTROL);
}

static void
play_message(struct stage *stage, const struct step *step)
{
    if (step->class.type == MESSAGE_PACKET_IN) {
        stage_play_packet_in(stage, step);
    } else if (!is_command(step)) {
        controller_part.play(stage->replay, step);
    } else if (step->use != CUE_PLAY && step->use != CUE_RESTORE) {
        stage->omits_changes |=
            step->use == CUE_OMIT && step->class.type != MESSAGE_PACKET_OUT;
        controller_part.play(stage->replay, step);
    } else if (step->class.type == MESSAGE_PACKET_OUT) {
        stage_play_packet_out(stage, step);
    } else {
        struct message change;

        await_packets(stage);
        controller_part.play(stage->replay, step);
        glance_decode(step->event.bytes, &stage->replay->arena, &change);
        unsettled_add(&stage->unsettled, step->event.connection.dpid, &change);
        stage->has_changes = true;
        stage->change = (struct change){true, step->event.connection.dpid,
                                        step->event.clock, step->event.time};
    }
    note_understudy(stage, step->dialogue);
}

/* The part. */

/* The playbook gives the answers that were due at a change its time. */
static bool
goes_with_change(const struct stage *stage, const struct trace_event *event)
{
    return event->kind == TRACE_MESSAGE && event->from == TRACE_FROM_CONTROLLER
           && event->connection.dpid == stage->change.recorded_dpid
           && event->time == stage->change.time;
}

static void
play(struct replay *replay, const struct step *step)
{
    struct stage *stage = stage_of(replay);

    if (!goes_with_change(stage, &step->event)) {
        stage_end_change(stage);
    }
    if (step->event.kind == TRACE_MESSAGE) {
        play_message(stage, step);
        return;
    }
    controller_part.play(replay, step);
    if (step->event.kind == TRACE_PACKET) {
        stage_send_packet(stage, step);
    } else if (step->event.kind == TRACE_MARKER) {
        stage_gather_senders(stage);
    } else if (step->event.kind == TRACE_GAP) {
        gap_counts_add(&stage->counts.gaps, &step->event.gap);
    }
}

static bool
received(struct peer *peer, struct bytes message,
         const struct message_class *class)
{
    bool is_expected = controller_part.received(peer, message, class);

    if (class->type == MESSAGE_PACKET_IN && peer->is_labelled) {
        stage_hear_packet_in(stage_of(peer->replay), peer, message);
    }
    return is_expected;
}

/* One wait for a packet-in is enough. */
static bool
expects(struct replay *replay, const struct step *step)
{
    return (step->event.clock != stage_of(replay)->awaited_clock
            || replay->diff)
           && controller_part.expects(replay, step);
}

static void
finish(struct replay *replay)
{
    struct stage *stage = stage_of(replay);

    stage_end_change(stage);
    await_packets(stage);
    controller_part.finish(replay);
    transit_clear(&stage->transit);
    stage->counts.strays = stage->transit.strays;
    stage->counts.resent = stage->transit.resent;
    stage->counts.unasked = stage->transit.unasked;
    stage->counts.reordered = stage->transit.overtaken;
    stage_audit(stage);
}

static bool
create(struct replay *replay, struct error *error)
{
    struct stage *stage = stage_of(replay);
    const struct dataplay_options *options = stage->options;
    struct fragment_index *fragments = stage->fragments;

    stage_init(stage, options, stage->playbook);
    stage->fragments = fragments;
    stage->replay = replay;
    if (options->live_hosts.count) {
        stage->shifter = shifter_create(&options->live_hosts);
    }
    if (!controller_part.create(replay, error)) {
        return false;
    }
    for (size_t i = 0; i < options->config->stores.count; i++) {
        const struct dataplay_store *store = &options->config->stores.items[i];

        if (*store->agent.name && store->port
            && !add_sender(stage, store, error)) {
            return false;
        }
    }
    return true;
}

static void
destroy(struct replay *replay)
{
    struct stage *stage = stage_of(replay);

    for (size_t i = 0; i < stage->senders.count; i++) {
        remote_player_close(stage->senders.items[i].remote);
    }
    free(stage->senders.items);
    HASH_TABLE_FOR_EACH (struct understudy, understudy, node,
                         &stage->understudies) {
        free(understudy->baseline.items);
        free(understudy);
    }
    hash_table_destroy(&stage->understudies);
    for (size_t i = 0; i < stage->due_answers.count; i++) {
        buffer_destroy(&stage->due_answers.items[i].answer.message);
    }
    free(stage->due_answers.items);
    free(stage->overflows.items);
    transit_clear(&stage->transit);
    unsettled_destroy(&stage->unsettled);
    shifter_destroy(stage->shifter);
    refit_destroy(&stage->refit);
    buffer_destroy(&stage->frame);
    buffer_destroy(&stage->wire);
    arena_destroy(&stage->arena);
    controller_part.destroy(replay);
}

void
stage_init(struct stage *stage, const struct dataplay_options *options,
           const struct playbook_counts *playbook)
{
    *stage = (struct stage){
        .part = controller_part, .options = options, .playbook = playbook};
    stage->part.create = create;
    stage->part.destroy = destroy;
    stage->part.play = play;
    stage->part.expects = expects;
    stage->part.received = received;
    stage->part.finish = finish;
    transit_init(&stage->transit);
}
