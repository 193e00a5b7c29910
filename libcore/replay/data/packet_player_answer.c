/* The trips of replayed packets to the controller: see inflight.h. */

#include "openflow/message/message_peek.h"
#include "replay/data/fingerprint.h"
#include "replay/data/packet_player.h"

/* Packets that lose the race against a rule come in bursts. */
enum { TIMEOUT_DIVISOR = 10 };

/* Packets that share a fingerprint may differ in payload, and need not be the
 * ones that lost the race in the recording. */
static void
use_live_frame(struct held_answer *answer, const struct inflight_visit *visit)
{
    struct bytes frame = inflight_frame(visit, answer->needs);

    if (frame.size && frame.size == answer->frame_size) {
        answer->message.size -= frame.size;
        buffer_put(&answer->message, frame.data, frame.size);
    }
}

static void
release_answers(struct packet_player *player, struct live_connection *live,
                struct inflight_visit *visit)
{
    struct held_answer *held = visit->held.items;
    size_t count = 0;

    for (; count < visit->held.count && held[count].needs <= visit->live;
         count++) {
        use_live_frame(&held[count], visit);
        live_connection_play(live, buffer_bytes(&held[count].message),
                             held[count].clock);
        buffer_destroy(&held[count].message);
        player->replay->outcome.counts.sent++;
    }
    if (count) {
        visit->held.count -= count;
        memmove(held, held + count, visit->held.count * sizeof *held);
    }
}

/* Open vSwitch gives no other reason than the packet-out for a packet that came
 * in one, even if it met the table-miss rule. */
static bool
is_miss(const struct packet_player *player, const struct inflight_visit *visit,
        const struct packet_in *in)
{
    return in->reason == PACKET_IN_NO_MATCH
           || (visit->by_packet_out && !in->table
               && !player->cache_barrier.has_taps
               && (in->reason == PACKET_IN_ACTION
                   || in->reason == PACKET_IN_PACKET_OUT));
}

static bool
is_as_it_entered(const struct packet_player *player, const struct packet_in *in)
{
    return in->frame.size == in->total_length
           && !(in->table && player->cache_barrier.has_rewrites);
}

void
packet_player_hear_packet_in(struct packet_player *player,
                             struct live_connection *live, struct bytes wire)
{
    struct message message;

    arena_reset(&player->arena);
    if (!message_peek_decode(wire, &player->arena, &message)) {
        return;
    }

    struct bytes frame = message.packet_in.frame;
    struct miss miss = {fingerprint_of(frame).hash, live->labels.dpid,
                        message.packet_in.in_port};
    struct inflight_visit *visit =
        inflight_visit(&player->inflight, miss.fingerprint, miss.dpid);
    if (player->rewriter) {
        tcp_rewriter_hear(player->rewriter, frame);
    }
    if (visit) {
        inflight_hear(visit, frame);
        release_answers(player, live, visit);
        if (is_miss(player, visit, &message.packet_in)) {
            visit->misses++;
            if (is_as_it_entered(player, &message.packet_in)) {
                inflight_note_miss(&player->inflight, miss);
            }
        }
    }
}

/* Returns the visit once the live switch has sent as many packet-ins as the
 * recorded one, or NULL if that takes too long.  The rule that follows would
 * otherwise overtake the packet. */
static const struct inflight_visit *
await_packet_in(struct packet_player *player, uint64_t fingerprint,
                uint64_t dpid)
{
    struct replay *replay = player->replay;
    int64_t start = timestamp_monotonic();
    int64_t timeout = replay->options.without_waits
                          ? 0
                          : replay->expect.event_timeout
                                / (player->has_missed ? TIMEOUT_DIVISOR : 1);
    const struct inflight_visit *visit =
        inflight_visit(&player->inflight, fingerprint, dpid);

    for (bool has_time = true; has_time && visit->live < visit->recorded;) {
        has_time = engine_turn(replay, start + timeout);
        visit = inflight_visit(&player->inflight, fingerprint, dpid);
    }
    player->has_missed = visit->live < visit->recorded;
    if (player->has_missed) {
        pace_postpone(&replay->pace, timestamp_monotonic() - start);
    }
    return player->has_missed ? NULL : visit;
}

/* A recorded buffer must hold the replayed packet, and all of it. */
static struct bytes
with_live_frame(struct packet_player *player, struct bytes wire,
                struct bytes frame)
{
    struct message message;
    struct error error;

    buffer_clear(&player->wire);
    if (!message_peek_decode(wire, &player->replay->arena, &message)) {
        return wire;
    }
    message.packet_in.frame = frame;
    return message_encode(&player->wire, &message, &error)
               ? buffer_bytes(&player->wire)
               : wire;
}

void
packet_player_play_packet_in(struct packet_player *player,
                             const struct replay_step *step)
{
    struct replay *replay = player->replay;
    struct recorded_connection *recorded = step->recorded;
    struct message_peek peek =
        message_peek_at(step->event.bytes, &step->class, &replay->arena);
    uint64_t fingerprint = fingerprint_of(peek.frame).hash;
    struct replay_step played = *step;

    struct inflight_visit *visit =
        recorded->live && !recorded->is_slave ? inflight_visit(
            &player->inflight, fingerprint, recorded->live->labels.dpid)
                                              : NULL;
    if (visit) {
        visit->recorded++;
        player->awaited_clock = step->event.clock;
        recorded->cause_was_played = true;
        recorded->cause_time = step->event.time;

        const struct inflight_visit *live =
            await_packet_in(player, fingerprint, recorded->live->labels.dpid);
        if (live && peek.buffer_id != BUFFER_ID_NONE) {
            played.event.bytes =
                with_live_frame(player, step->event.bytes,
                                inflight_frame(live, live->recorded));
        }

        /* The packet has crossed as much of the network as it can. */
        player->packets_settled = live ? 0 : player->packets_settled;
    }
    controller_role.play(replay, &played);
}

static struct inflight_visit *
find_answered(struct packet_player *player, const struct replay_step *step,
              struct bytes frame)
{
    const struct live_connection *live = step->recorded->live;
    struct inflight_visit *visit =
        live && frame.size ? inflight_visit(
            &player->inflight, fingerprint_of(frame).hash, live->labels.dpid)
                           : NULL;

    return visit && visit->recorded ? visit : NULL;
}

/* Unless a packet-out only sends its frame on, any change may affect it. */
static void
await_changes_ahead(struct packet_player *player, struct bytes wire,
                    uint64_t recorded_dpid)
{
    struct message message;
    bool is_plain = message_peek_decode(wire, &player->replay->arena, &message)
                    && cache_barrier_only_outputs(&message.packet_out.actions);

    packet_player_await_changes(
        player, is_plain ? message.packet_out.frame : (struct bytes){0},
        &recorded_dpid);
}

static void
send_due_answer(struct packet_player *player, struct live_connection *live,
                const struct held_answer *answer)
{
    struct bytes wire = buffer_bytes(&answer->message);

    await_changes_ahead(player, wire, player->change.recorded_dpid);
    if (live->state == LIVE_CONNECTION_OPEN) {
        live_connection_play(live, wire, answer->clock);
        player->replay->outcome.counts.sent++;
        player->replay->outcome.counts.bytes += wire.size;
        player->packets_settled =
            timestamp_monotonic() + player->options->settle;
        player->releaser = live;
        packet_player_limit_burst(player, wire);
    }
}

static int
compare_due_answers(const void *a_, const void *b_)
{
    const struct due_answer *a = a_, *b = b_;

    if (a->rank != b->rank) {
        return a->rank < b->rank ? -1 : 1;
    }
    return a->answer.clock < b->answer.clock ? -1 : 1;
}

void
packet_player_end_change(struct packet_player *player)
{
    struct due_answer *due = player->due_answers.items;

    if (!player->change.is_pending) {
        return;
    }
    player->change.is_pending = false;

    struct live_connection *live =
        packet_player_find_connection(player, player->change.recorded_dpid);
    if (due) {
        qsort(due, player->due_answers.count, sizeof *due, compare_due_answers);
    }
    for (size_t i = 0; due && i < player->due_answers.count; i++) {
        if (live) {
            packet_player_resend_misses(player, live, due[i].rank);
            send_due_answer(player, live, &due[i].answer);
        }
        buffer_destroy(&due[i].answer.message);
    }
    player->due_answers.count = 0;
    if (live) {
        packet_player_resend_misses(player, live, UINT64_MAX);
    }
}

void
packet_player_play_packet_out(struct packet_player *player,
                              const struct replay_step *step)
{
    struct bytes wire = step->event.bytes;
    struct bytes frame =
        message_peek_at(wire, &step->class, &player->replay->arena).frame;
    struct replay_step played = *step;

    if (find_answered(player, step, frame)) {
        if (!player->change.is_pending) {
            await_changes_ahead(player, wire, step->event.connection.dpid);
            packet_player_await_releases(player, step->recorded->live);
        }
        buffer_clear(&player->frame);
        buffer_put(&player->frame, frame.data, frame.size);
        packet_player_adapt_frame(player, step->event.time);
        buffer_clear(&player->wire);
        buffer_put(&player->wire, wire.data, wire.size - frame.size);
        buffer_put(&player->wire, player->frame.data, player->frame.size);
        played.event.bytes = buffer_bytes(&player->wire);

        struct inflight_visit *visit = find_answered(player, step, frame);
        visit->answers++;

        struct held_answer answer = {step->event.clock,
                                     MIN(visit->answers, visit->recorded)
                                         + visit->resent,
                                     player->wire, frame.size};
        if (visit->live < answer.needs) {
            VECTOR_PUSH(&visit->held, answer);
            player->wire = (struct buffer){0};
            return;
        }
        use_live_frame(&answer, visit);
        if (player->change.is_pending) {
            uint64_t rank =
                inflight_rank(&player->inflight, fingerprint_of(frame).hash);

            VECTOR_PUSH(&player->due_answers,
                        (struct due_answer){rank, answer});
            player->wire = (struct buffer){0};
            return;
        }
        player->packets_settled =
            timestamp_monotonic() + player->options->settle;
    }
    controller_role.play(player->replay, &played);
    player->releaser = step->recorded->live;
    packet_player_limit_burst(player, frame);
}
