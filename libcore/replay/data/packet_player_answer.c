/* The trips of replayed packets to the controller: see transit.h. */

#include "openflow/message/message_peek.h"
#include "replay/data/fingerprint.h"
#include "replay/data/packet_player.h"

/* Packets that lose the race against a rule come in bursts. */
enum { IMPATIENCE = 10 };

/* Packets that share a fingerprint may differ in payload, and need not be the
 * ones that lost the race in the recording. */
static void
use_live_frame(struct held_answer *answer, const struct visit *visit)
{
    struct bytes frame = transit_frame(visit, answer->needs);

    if (frame.size && frame.size == answer->frame_size) {
        answer->message.size -= frame.size;
        buffer_put(&answer->message, frame.data, frame.size);
    }
}

static void
release_answers(struct stage *stage, struct peer *peer, struct visit *visit)
{
    struct held_answer *held = visit->held.items;
    size_t count = 0;

    for (; count < visit->held.count && held[count].needs <= visit->live;
         count++) {
        use_live_frame(&held[count], visit);
        peer_play(peer, buffer_bytes(&held[count].message), held[count].clock);
        buffer_destroy(&held[count].message);
        stage->replay->outcome.counts.sent++;
    }
    if (count) {
        visit->held.count -= count;
        memmove(held, held + count, visit->held.count * sizeof *held);
    }
}

/* Open vSwitch gives no other reason than the packet-out for a packet that came
 * in one, even if it met the table-miss rule. */
static bool
is_miss(const struct stage *stage, const struct visit *visit,
        const struct packet_in *in)
{
    return in->reason == PACKET_IN_NO_MATCH
           || (visit->by_packet_out && !in->table && !stage->unsettled.has_taps
               && (in->reason == PACKET_IN_ACTION
                   || in->reason == PACKET_IN_PACKET_OUT));
}

static bool
is_as_it_entered(const struct stage *stage, const struct packet_in *in)
{
    return in->frame.size == in->total_length
           && !(in->table && stage->unsettled.has_rewrites);
}

void
stage_hear_packet_in(struct stage *stage, struct peer *peer, struct bytes wire)
{
    struct message message;

    arena_reset(&stage->arena);
    if (!glance_decode(wire, &stage->arena, &message)) {
        return;
    }

    struct bytes frame = message.packet_in.frame;
    struct miss miss = {fingerprint_of(frame).hash, peer->labels.dpid,
                        message.packet_in.in_port};
    struct visit *visit =
        transit_visit(&stage->transit, miss.fingerprint, miss.dpid);
    if (stage->shifter) {
        shifter_hear(stage->shifter, frame);
    }
    if (visit) {
        transit_hear(visit, frame);
        release_answers(stage, peer, visit);
        if (is_miss(stage, visit, &message.packet_in)) {
            visit->misses++;
            if (is_as_it_entered(stage, &message.packet_in)) {
                transit_note_miss(&stage->transit, miss);
            }
        }
    }
}

/* Returns the visit once the live switch has sent as many packet-ins as the
 * recorded one, or NULL if that takes too long.  The rule that follows would
 * otherwise overtake the packet. */
static const struct visit *
await_packet_in(struct stage *stage, uint64_t fingerprint, uint64_t dpid)
{
    struct replay *replay = stage->replay;
    int64_t start = timestamp_monotonic();
    int64_t patience = replay->options.without_waits
                           ? 0
                           : replay->causality.event_timeout
                                 / (stage->has_missed ? IMPATIENCE : 1);
    const struct visit *visit =
        transit_visit(&stage->transit, fingerprint, dpid);

    for (bool has_time = true; has_time && visit->live < visit->recorded;) {
        has_time = engine_turn(replay, start + patience);
        visit = transit_visit(&stage->transit, fingerprint, dpid);
    }
    stage->has_missed = visit->live < visit->recorded;
    if (stage->has_missed) {
        pace_postpone(&replay->pace, timestamp_monotonic() - start);
    }
    return stage->has_missed ? NULL : visit;
}

/* A recorded buffer must hold the replayed packet, and all of it. */
static struct bytes
with_live_frame(struct stage *stage, struct bytes wire, struct bytes frame)
{
    struct message message;
    struct error error;

    buffer_clear(&stage->wire);
    if (!glance_decode(wire, &stage->replay->arena, &message)) {
        return wire;
    }
    message.packet_in.frame = frame;
    return message_encode(&stage->wire, &message, &error)
               ? buffer_bytes(&stage->wire)
               : wire;
}

void
stage_play_packet_in(struct stage *stage, const struct step *step)
{
    struct replay *replay = stage->replay;
    struct dialogue *dialogue = step->dialogue;
    struct glance glance =
        glance_at(step->event.bytes, &step->class, &replay->arena);
    uint64_t fingerprint = fingerprint_of(glance.frame).hash;
    struct step played = *step;

    struct visit *visit = dialogue->peer && !dialogue->is_slave
                              ? transit_visit(&stage->transit, fingerprint,
                                              dialogue->peer->labels.dpid)
                              : NULL;
    if (visit) {
        visit->recorded++;
        stage->awaited_clock = step->event.clock;
        dialogue->cause_was_played = true;
        dialogue->cause_time = step->event.time;

        const struct visit *live =
            await_packet_in(stage, fingerprint, dialogue->peer->labels.dpid);
        if (live && glance.buffer_id != BUFFER_ID_NONE) {
            played.event.bytes = with_live_frame(
                stage, step->event.bytes, transit_frame(live, live->recorded));
        }

        /* The packet has crossed as much of the network as it can. */
        stage->packets_settled = live ? 0 : stage->packets_settled;
    }
    controller_part.play(replay, &played);
}

static struct visit *
find_answered(struct stage *stage, const struct step *step, struct bytes frame)
{
    const struct peer *peer = step->dialogue->peer;
    struct visit *visit =
        peer && frame.size ? transit_visit(
            &stage->transit, fingerprint_of(frame).hash, peer->labels.dpid)
                           : NULL;

    return visit && visit->recorded ? visit : NULL;
}

/* Unless a packet-out only sends its frame on, any change may affect it. */
static void
await_changes_ahead(struct stage *stage, struct bytes wire,
                    uint64_t recorded_dpid)
{
    struct message message;
    bool is_plain = glance_decode(wire, &stage->replay->arena, &message)
                    && unsettled_only_outputs(&message.packet_out.actions);

    stage_await_changes(stage,
                        is_plain ? message.packet_out.frame : (struct bytes){0},
                        &recorded_dpid);
}

static void
send_due_answer(struct stage *stage, struct peer *peer,
                const struct held_answer *answer)
{
    struct bytes wire = buffer_bytes(&answer->message);

    await_changes_ahead(stage, wire, stage->change.recorded_dpid);
    if (peer->state == PEER_OPEN) {
        peer_play(peer, wire, answer->clock);
        stage->replay->outcome.counts.sent++;
        stage->replay->outcome.counts.bytes += wire.size;
        stage->packets_settled = timestamp_monotonic() + stage->options->settle;
        stage->releaser = peer;
        stage_limit_burst(stage, wire);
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
stage_end_change(struct stage *stage)
{
    struct due_answer *due = stage->due_answers.items;

    if (!stage->change.is_pending) {
        return;
    }
    stage->change.is_pending = false;

    struct peer *peer = stage_find_peer(stage, stage->change.recorded_dpid);
    if (due) {
        qsort(due, stage->due_answers.count, sizeof *due, compare_due_answers);
    }
    for (size_t i = 0; due && i < stage->due_answers.count; i++) {
        if (peer) {
            stage_resend_misses(stage, peer, due[i].rank);
            send_due_answer(stage, peer, &due[i].answer);
        }
        buffer_destroy(&due[i].answer.message);
    }
    stage->due_answers.count = 0;
    if (peer) {
        stage_resend_misses(stage, peer, UINT64_MAX);
    }
}

void
stage_play_packet_out(struct stage *stage, const struct step *step)
{
    struct bytes wire = step->event.bytes;
    struct bytes frame =
        glance_at(wire, &step->class, &stage->replay->arena).frame;
    struct step played = *step;

    if (find_answered(stage, step, frame)) {
        if (!stage->change.is_pending) {
            await_changes_ahead(stage, wire, step->event.connection.dpid);
            stage_await_releases(stage, step->dialogue->peer);
        }
        buffer_clear(&stage->frame);
        buffer_put(&stage->frame, frame.data, frame.size);
        stage_adapt_frame(stage, step->event.time);
        buffer_clear(&stage->wire);
        buffer_put(&stage->wire, wire.data, wire.size - frame.size);
        buffer_put(&stage->wire, stage->frame.data, stage->frame.size);
        played.event.bytes = buffer_bytes(&stage->wire);

        struct visit *visit = find_answered(stage, step, frame);
        visit->answers++;

        struct held_answer answer = {step->event.clock,
                                     MIN(visit->answers, visit->recorded)
                                         + visit->resent,
                                     stage->wire, frame.size};
        if (visit->live < answer.needs) {
            VECTOR_PUSH(&visit->held, answer);
            stage->wire = (struct buffer){0};
            return;
        }
        use_live_frame(&answer, visit);
        if (stage->change.is_pending) {
            uint64_t rank =
                transit_rank(&stage->transit, fingerprint_of(frame).hash);

            VECTOR_PUSH(&stage->due_answers, (struct due_answer){rank, answer});
            stage->wire = (struct buffer){0};
            return;
        }
        stage->packets_settled = timestamp_monotonic() + stage->options->settle;
    }
    controller_part.play(stage->replay, &played);
    stage->releaser = step->dialogue->peer;
    stage_limit_burst(stage, frame);
}
