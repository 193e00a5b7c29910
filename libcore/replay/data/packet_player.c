#include "replay/data/packet_player.h"

#include "openflow/message/message_peek.h"

/* The longest sleep while an agent is busy.  Its answer or failure wakes the
 * loop earlier. */
#define TURN_TIME SECOND

static struct packet_player *
packet_player_of(const struct replay *replay)
{
    return CONTAINER_OF(replay->role, struct packet_player, role);
}

/* Agents. */

static void
hear_frame(void *context, struct bytes frame)
{
    struct packet_player *player = context;

    if (player->rewriter) {
        tcp_rewriter_hear(player->rewriter, frame);
    }
}

static const struct error *
wait_while_busy(struct packet_player *player,
                const struct packet_sender *sender)
{
    while (remote_player_is_busy(sender->remote)
           && engine_turn(player->replay, timestamp_monotonic() + TURN_TIME)) {
    }
    return remote_player_failure(sender->remote);
}

bool
packet_player_await_sender(struct packet_player *player,
                           const struct packet_sender *sender)
{
    struct replay *replay = player->replay;
    const struct error *failure = wait_while_busy(player, sender);

    if (failure && !replay->is_stopped) {
        engine_report(replay, REPLAY_UNREACHABLE, replay->outcome.clock, 0,
                      "DataStore %s: %s", sender->store->name,
                      failure->message);
        replay->is_stopped = true;
    }
    return !replay->is_stopped;
}

void
packet_player_gather_senders(struct packet_player *player)
{
    for (size_t i = 0; i < player->senders.count; i++) {
        remote_player_confirm(player->senders.items[i].remote);
    }
    for (size_t i = 0; i < player->senders.count; i++) {
        packet_player_await_sender(player, &player->senders.items[i]);
    }
}

static bool
add_sender(struct packet_player *player, const struct data_replay_store *store,
           struct error *error)
{
    struct remote_player_options options = {
        &store->agent,
        store->agent.transport == CHANNEL_TLS ? player->options->tls : NULL,
        hear_frame,
        player,
    };
    struct packet_sender sender = {
        .store = store,
        .remote = remote_player_dial(player->replay->options.base, &options),
    };

    VECTOR_PUSH(&player->senders, sender);
    if (player->rewriter) {
        remote_player_watch(sender.remote);
    }

    const struct error *failure = wait_while_busy(player, &sender);
    return !failure
           || error_set(error, "DataStore %s: %s", store->name,
                        failure->message);
}

/* Switches. */

/* The connection outlasts the recorded one, and packets may follow its end. */
static void
note_bound_switch(struct packet_player *player,
                  const struct recorded_connection *recorded)
{
    if (recorded->live
        && !map_find(&player->bound_switches, recorded->recorded_dpid)) {
        struct bound_switch *bound =
            map_insert(&player->bound_switches, recorded->recorded_dpid,
                       sizeof *bound, NULL);

        bound->recorded_dpid = recorded->recorded_dpid;
        bound->dpid = recorded->live->labels.dpid;
    }
}

struct live_connection *
packet_player_find_connection(struct packet_player *player,
                              uint64_t recorded_dpid)
{
    struct replay *replay = player->replay;
    struct recorded_connection *recorded;

    if (!map_find(&player->bound_switches, recorded_dpid)) {
        TAILQ_FOREACH (recorded, &replay->lookahead.recorded_connections,
                       link) {
            if (recorded->recorded_dpid == recorded_dpid
                && !recorded->labels.auxiliary_id) {
                controller_role_attach(replay, recorded);
                note_bound_switch(player, recorded);
                break;
            }
        }
    }

    const struct bound_switch *bound =
        map_find(&player->bound_switches, recorded_dpid);
    if (bound) {
        LIVE_CONNECTIONS_FOR_EACH_WITH_DPID(live, bound->dpid,
                                            &replay->connections)
        {
            if (live->state == LIVE_CONNECTION_OPEN
                && !live->labels.auxiliary_id
                && live->labels.dpid == bound->dpid) {
                return live;
            }
        }
    }
    return NULL;
}

void
packet_player_drain_switches(struct packet_player *player)
{
    struct live_connection *live;

    TAILQ_FOREACH (live, &player->replay->connections.all, link) {
        if (live->state == LIVE_CONNECTION_OPEN && live->is_labelled) {
            live_connection_ask(
                live, (struct message){.type = MESSAGE_BARRIER_REQUEST});
        }
    }
    TAILQ_FOREACH (live, &player->replay->connections.all, link) {
        if (live->request.is_open && live->is_labelled) {
            live_connection_await_answer(live,
                                         player->replay->options.hang_timeout);
        }
        if (live->request.is_open) {
            controller_role.drain(live); /* Reports the hang. */
        }
    }
}

/* Keeping in step. */

static void
pause_until(struct packet_player *player, int64_t deadline)
{
    int64_t left = deadline - timestamp_monotonic();

    if (left > 0) {
        replay_pause(player->replay, left, -1);
    }
}

void
packet_player_confirm_changes(struct packet_player *player)
{
    if (player->has_changes) {
        replay_catch_up(player->replay);
        player->has_changes = false;
        player->releaser = NULL;
        cache_barrier_confirm(&player->cache_barrier, timestamp_monotonic(),
                              player->options->settle);
    }
}

/* A barrier says that the tables have changed, but not that their caches have.
 */
void
packet_player_await_changes(struct packet_player *player, struct bytes frame,
                            const uint64_t *leaving)
{
    packet_player_confirm_changes(player);
    pause_until(player,
                cache_barrier_until(&player->cache_barrier, frame, leaving));
}

void
packet_player_await_releases(struct packet_player *player,
                             const struct live_connection *next)
{
    if (player->releaser && player->releaser != next) {
        replay_catch_up(player->replay);
        player->releaser = NULL;
    }
}

static void
await_packets(struct packet_player *player)
{
    packet_player_gather_senders(player);
    pause_until(player, player->packets_settled);
}

static bool
is_command(const struct replay_step *step)
{
    const struct message_class *class = &step->class;

    return step->event.from == TRACE_FROM_CONTROLLER
           && step->event.message.handling != TRACE_INJECTED
           && class->type != MESSAGE_HELLO && !class->is_reply
           && (!class->is_request || class->type == MESSAGE_BUNDLE_CONTROL);
}

static void
play_message(struct packet_player *player, const struct replay_step *step)
{
    if (step->class.type == MESSAGE_PACKET_IN) {
        packet_player_play_packet_in(player, step);
    } else if (!is_command(step)) {
        controller_role.play(player->replay, step);
    } else if (step->use != REPLAY_EVENT_PLAY
               && step->use != REPLAY_EVENT_RESTORE) {
        player->omits_changes |= step->use == REPLAY_EVENT_OMIT
                                 && step->class.type != MESSAGE_PACKET_OUT;
        controller_role.play(player->replay, step);
    } else if (step->class.type == MESSAGE_PACKET_OUT) {
        packet_player_play_packet_out(player, step);
    } else {
        struct message change;

        await_packets(player);
        controller_role.play(player->replay, step);
        message_peek_decode(step->event.bytes, &player->replay->arena, &change);
        cache_barrier_add(&player->cache_barrier, step->event.connection.dpid,
                          &change);
        player->has_changes = true;
        player->change =
            (struct table_change){true, step->event.connection.dpid,
                                  step->event.clock, step->event.time};
    }
    note_bound_switch(player, step->recorded);
}

/* The role. */

/* In the merged trace, the answers that were due at a change have that change's
 * time. */
static bool
goes_with_change(const struct packet_player *player,
                 const struct trace_event *event)
{
    return event->kind == TRACE_MESSAGE && event->from == TRACE_FROM_CONTROLLER
           && event->connection.dpid == player->change.recorded_dpid
           && event->time == player->change.time;
}

static void
play(struct replay *replay, const struct replay_step *step)
{
    struct packet_player *player = packet_player_of(replay);

    if (!goes_with_change(player, &step->event)) {
        packet_player_end_change(player);
    }
    if (step->event.kind == TRACE_MESSAGE) {
        play_message(player, step);
        return;
    }
    controller_role.play(replay, step);
    if (step->event.kind == TRACE_PACKET) {
        packet_player_send_packet(player, step);
    } else if (step->event.kind == TRACE_MARKER) {
        packet_player_gather_senders(player);
    } else if (step->event.kind == TRACE_GAP) {
        gap_counts_add(&player->counts.gaps, &step->event.gap);
    }
}

static bool
received(struct live_connection *live, struct bytes message,
         const struct message_class *class)
{
    bool is_expected = controller_role.received(live, message, class);

    if (class->type == MESSAGE_PACKET_IN && live->is_labelled) {
        packet_player_hear_packet_in(packet_player_of(live->replay), live,
                                     message);
    }
    return is_expected;
}

/* A packet-in that packet_player_answer.c has awaited is not awaited again. */
static bool
expects(struct replay *replay, const struct replay_step *step)
{
    return (step->event.clock != packet_player_of(replay)->awaited_clock
            || replay->diff)
           && controller_role.expects(replay, step);
}

static void
finish(struct replay *replay)
{
    struct packet_player *player = packet_player_of(replay);

    packet_player_end_change(player);
    await_packets(player);
    controller_role.finish(replay);
    inflight_clear(&player->inflight);
    player->counts.strays = player->inflight.strays;
    player->counts.resent = player->inflight.resent;
    player->counts.unasked = player->inflight.unasked;
    player->counts.reordered = player->inflight.overtaken;
    packet_player_audit(player);
}

static bool
create(struct replay *replay, struct error *error)
{
    struct packet_player *player = packet_player_of(replay);
    const struct data_replay_options *options = player->options;
    struct fragment_index *fragments = player->fragments;

    packet_player_init(player, options, player->merged);
    player->fragments = fragments;
    player->replay = replay;
    if (options->live_hosts.count) {
        player->rewriter = tcp_rewriter_create(&options->live_hosts);
    }
    if (!controller_role.create(replay, error)) {
        return false;
    }
    for (size_t i = 0; i < options->config->stores.count; i++) {
        const struct data_replay_store *store =
            &options->config->stores.items[i];

        if (*store->agent.name && store->port
            && !add_sender(player, store, error)) {
            return false;
        }
    }
    return true;
}

static void
destroy(struct replay *replay)
{
    struct packet_player *player = packet_player_of(replay);

    for (size_t i = 0; i < player->senders.count; i++) {
        remote_player_close(player->senders.items[i].remote);
    }
    free(player->senders.items);
    MAP_FOR_EACH (struct bound_switch, bound, &player->bound_switches) {
        free(bound->baseline.items);
    }
    map_destroy(&player->bound_switches);
    for (size_t i = 0; i < player->due_answers.count; i++) {
        buffer_destroy(&player->due_answers.items[i].answer.message);
    }
    free(player->due_answers.items);
    free(player->overflows.items);
    inflight_clear(&player->inflight);
    cache_barrier_destroy(&player->cache_barrier);
    tcp_rewriter_destroy(player->rewriter);
    offload_fixup_destroy(&player->fixup);
    buffer_destroy(&player->frame);
    buffer_destroy(&player->wire);
    arena_destroy(&player->arena);
    controller_role.destroy(replay);
}

void
packet_player_init(struct packet_player *player,
                   const struct data_replay_options *options,
                   const struct merged_trace_counts *merged)
{
    *player = (struct packet_player){
        .role = controller_role, .options = options, .merged = merged};
    player->role.create = create;
    player->role.destroy = destroy;
    player->role.play = play;
    player->role.expects = expects;
    player->role.received = received;
    player->role.finish = finish;
}
