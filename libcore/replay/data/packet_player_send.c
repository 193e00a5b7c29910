/* Gets a packet into the network by the port that it first came in by: from an
 * agent that is cabled to that port, or else in a packet-out to the table. */

#include <inttypes.h>

#include "replay/data/fingerprint.h"
#include "replay/data/packet_player.h"

/* What a packet-out holds in any version, after its own fields. */
enum { PACKET_OUT_MTU = 65400 };

/* A userspace Open vSwitch takes 32 frames from a port between turns of its
 * channels, and the port's socket holds about 90.  Bursts of half as many let
 * it catch up after a turn that it has missed. */
enum { MAX_BURST_FRAMES = 16, MAX_BURST_BYTES = 32 << 10 };

/* Where a packet enters, in the lab's terms. */
struct entrance {
    struct peer *peer;
    uint32_t port;
    struct sender *sender; /* Or NULL. */
};

static struct sender *
find_sender(const struct stage *stage, uint64_t dpid, uint32_t port)
{
    for (size_t i = 0; i < stage->senders.count; i++) {
        struct sender *sender = &stage->senders.items[i];

        if (sender->store->dpid == dpid && sender->store->port == port) {
            return sender;
        }
    }
    return NULL;
}

static void
begin_refit(struct stage *stage, struct bytes frame, size_t length, size_t mtu)
{
    struct capture_frame captured = {
        .link_type = LINK_ETHERNET,
        .length = MAX(length, frame.size),
        .bytes = frame,
    };

    if (stage->options->headers_only) {
        captured.bytes.size = fingerprint_of(frame).header_size;
    }
    stage->refit.mtu = mtu;
    refit_begin(&stage->refit, &captured);
}

/* 'recorded' is the frame as the playbook has it. */
static void
find_later_fragments(struct stage *stage, struct bytes recorded, int64_t time)
{
    if (refit_needs_fragments(&stage->refit)) {
        stage->refit.later =
            fragment_index_find(stage->fragments, recorded, time);
    }
}

void
stage_adapt_frame(struct stage *stage, int64_t time)
{
    struct buffer *frame = &stage->frame;
    struct bytes piece;

    if (stage->options->headers_only) {
        begin_refit(stage, buffer_bytes(frame), 0, CAPTURE_FRAME_MAX);
        find_later_fragments(stage, buffer_bytes(frame), time);
        if (refit_next(&stage->refit, &piece) && piece.size == frame->size) {
            memmove(frame->data, piece.data, piece.size);
        }
    }
    if (stage->shifter) {
        shifter_apply(stage->shifter, frame, true);
    }
}

static void
count_findings(struct stage *stage, const struct trace_event *packet)
{
    static const char *const explanations[REFIT_FINDINGS] = {
        [REFIT_PADDED] = "was cut short by a snap length, and is padded with "
                         "zeros",
        [REFIT_SPLIT] = "exceeds the MTU, and is split into TCP segments",
        [REFIT_TOO_LONG] = "exceeds the MTU, and is not sent",
        [REFIT_UNUSABLE] = "is too short for Ethernet, and is not sent",
    };

    stage->refit.found[REFIT_PADDED] &= !stage->options->headers_only;
    for (int i = 0; i < REFIT_FINDINGS; i++) {
        if (stage->refit.found[i] && !stage->counts.found[i]++) {
            warnings_report(&stage->options->warnings,
                            "clock %" PRIu64 ": a packet of %" PRIu32
                            " bytes %s; any more like it are only counted",
                            packet->clock, packet->packet.length,
                            explanations[i]);
        }
    }
}

/* Waits, within limits, for the live host's half of the handshake. */
static void
shift(struct stage *stage, struct buffer *frame, uint64_t clock)
{
    struct replay *replay = stage->replay;
    enum shift_result result = shifter_apply(stage->shifter, frame, false);

    if (result == SHIFT_WAITS) {
        int64_t start = timestamp_monotonic();

        while (result == SHIFT_WAITS) {
            bool has_time =
                engine_turn(replay, start + replay->options.timeout);

            result = shifter_apply(stage->shifter, frame, !has_time);
        }
        pace_postpone(&replay->pace, timestamp_monotonic() - start);
    }
    stage->counts.shifted += result == SHIFT_DONE;
    if (result == SHIFT_UNANSWERED && !stage->counts.unshifted++) {
        warnings_report(&stage->options->warnings,
                        "clock %" PRIu64 ": no SYN-ACK was seen from the live "
                        "host, so a connection keeps its recorded numbers; an "
                        "agent must be cabled to the client's port",
                        clock);
    }
}

static void
send_to_table(struct stage *stage, const struct entrance *entrance,
              struct bytes frame, uint64_t clock)
{
    struct action output = {.type = ACTION_OUTPUT, .output.port = PORT_TABLE};
    struct message message = {
        .type = MESSAGE_PACKET_OUT,
        .version = entrance->peer->labels.version,
        .xid = (uint32_t) clock,
        .packet_out = {.buffer_id = BUFFER_ID_NONE,
                       .in_port = entrance->port,
                       .actions = {&output, 1},
                       .frame = frame},
    };
    struct error error;

    buffer_clear(&stage->wire);
    if (message_encode(&stage->wire, &message, &error)) {
        peer_play(entrance->peer, buffer_bytes(&stage->wire), clock);
    } else {
        peer_fail(entrance->peer, REPLAY_VERSION,
                  "a packet cannot enter by port %" PRIu32 ": %s",
                  entrance->port, error.message);
    }
}

void
stage_limit_burst(struct stage *stage, struct bytes frame)
{
    stage->burst_bytes += frame.size;
    if (++stage->burst_frames == MAX_BURST_FRAMES
        || stage->burst_bytes >= MAX_BURST_BYTES) {
        stage->burst_frames = stage->burst_bytes = 0;
        stage_gather_senders(stage);
        stage_drain_switches(stage);
    }
}

void
stage_resend_misses(struct stage *stage, struct peer *peer, uint64_t rank)
{
    const struct change *change = &stage->change;
    struct entrance entrance = {.peer = peer};

    for (int i = 0; i < TRANSIT_MOST_MISSES; i++) {
        struct bytes frame =
            transit_take_miss(&stage->transit, peer->labels.dpid, change->time,
                              rank, &entrance.port);

        if (!frame.size) {
            return;
        }
        buffer_clear(&stage->frame);
        buffer_put(&stage->frame, frame.data, frame.size);
        stage_await_changes(stage, (struct bytes){0}, NULL);
        if (entrance.peer->state != PEER_OPEN) {
            return;
        }
        send_to_table(stage, &entrance, buffer_bytes(&stage->frame),
                      change->clock);
        stage->packets_settled = timestamp_monotonic() + stage->options->settle;
        stage->releaser = entrance.peer;
        stage_limit_burst(stage, buffer_bytes(&stage->frame));
    }
}

static void
send_pieces(struct stage *stage, const struct entrance *entrance,
            const struct trace_event *packet)
{
    struct buffer shifted = {0};
    struct bytes piece;

    while (refit_next(&stage->refit, &piece)) {
        if (stage->shifter) {
            buffer_clear(&shifted);
            buffer_put(&shifted, piece.data, piece.size);
            shift(stage, &shifted, packet->clock);
            piece = buffer_bytes(&shifted);
        }

        struct fingerprint print = fingerprint_of(piece);
        transit_launch(&stage->transit, print.hash, packet->time);
        transit_note_flow(&stage->transit, print.hash, print.flow);
        if (entrance->sender) {
            remote_player_send(entrance->sender->remote, piece);
            entrance->sender->frames++;
        } else if (entrance->peer->state == PEER_OPEN) {
            transit_visit(&stage->transit, print.hash,
                          entrance->peer->labels.dpid)
                ->by_packet_out = true;
            send_to_table(stage, entrance, piece, packet->clock);
        }
        stage_limit_burst(stage, piece);
    }
    buffer_destroy(&shifted);
    stage->packets_settled = timestamp_monotonic() + stage->options->settle;
}

/* The barrier goes first, so that the wait for the pace serves to settle too.
 */
static bool
await_turn(struct stage *stage, const struct step *step,
           const struct entrance *entrance)
{
    struct dialogue none = {0};
    struct step turn = *step;

    stage_begin_audit(stage);
    stage_confirm_changes(stage);
    stage_await_releases(stage, entrance->sender ? NULL : entrance->peer);

    turn.dialogue = &none;
    turn.class = (struct message_class){0};
    if (!engine_await_turn(stage->replay, &turn, entrance->peer)) {
        return false;
    }
    stage_await_changes(stage, step->event.bytes, NULL);
    return entrance->peer->state == PEER_OPEN
           && (!entrance->sender
               || stage_await_sender(stage, entrance->sender));
}

/* Puts the renamed packet in 'frame'.  Returns whether it is to be sent. */
static bool
admit(struct stage *stage, const struct step *step)
{
    const struct trace_event *packet = &step->event;
    struct buffer *frame = &stage->frame;

    if (step->use != CUE_PLAY
        || !selection_matches(stage->options->selection, packet)) {
        stage->counts.unselected++;
        return false;
    }
    buffer_clear(frame);
    buffer_put(frame, packet->bytes.data, packet->bytes.size);
    mapping_rename_frame(stage->replay->options.mapping, frame->data,
                         frame->size);
    if (live_hosts_sent(&stage->options->live_hosts, buffer_bytes(frame))) {
        stage->counts.of_live_hosts++;
        return false;
    }
    return true;
}

void
stage_send_packet(struct stage *stage, const struct step *step)
{
    const struct trace_event *packet = &step->event;
    uint64_t dpid = packet->connection.dpid;

    if (!admit(stage, step)) {
        return;
    }

    struct entrance entrance = {
        .peer = stage_find_peer(stage, dpid),
        .port = mapping_port(stage->replay->options.mapping, dpid,
                             packet->packet.in_port),
    };
    if (entrance.peer) {
        entrance.sender =
            find_sender(stage, entrance.peer->labels.dpid, entrance.port);
    }
    if (!entrance.peer || !await_turn(stage, step, &entrance)) {
        stage->counts.no_switch += !stage->replay->is_stopped;
        return;
    }

    size_t mtu = stage->options->mtu ? stage->options->mtu : PACKET_OUT_MTU;
    begin_refit(stage, buffer_bytes(&stage->frame), packet->packet.length,
                entrance.sender ? remote_player_mtu(entrance.sender->remote)
                                : MIN(mtu, PACKET_OUT_MTU));
    find_later_fragments(stage, packet->bytes, packet->time);
    count_findings(stage, packet);
    if (!stage->refit.found[REFIT_TOO_LONG]
        && !stage->refit.found[REFIT_UNUSABLE]) {
        send_pieces(stage, &entrance, packet);
        stage->counts.by_agents += entrance.sender != NULL;
        stage->counts.by_packet_outs += !entrance.sender;
    }
}
