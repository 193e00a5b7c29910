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
    struct live_connection *live;
    uint32_t port;
    struct packet_sender *sender; /* Or NULL. */
};

static struct packet_sender *
find_sender(const struct packet_player *player, uint64_t dpid, uint32_t port)
{
    for (size_t i = 0; i < player->senders.count; i++) {
        struct packet_sender *sender = &player->senders.items[i];

        if (sender->store->dpid == dpid && sender->store->port == port) {
            return sender;
        }
    }
    return NULL;
}

static void
begin_offload_fixup(struct packet_player *player, struct bytes frame,
                    size_t length, size_t mtu)
{
    struct capture_frame captured = {
        .link_type = LINK_LAYER_ETHERNET,
        .length = MAX(length, frame.size),
        .bytes = frame,
    };

    if (player->options->headers_only) {
        captured.bytes.size = fingerprint_of(frame).header_size;
    }
    player->fixup.mtu = mtu;
    offload_fixup_begin(&player->fixup, &captured);
}

/* 'recorded' is the frame as the merged trace has it. */
static void
find_later_fragments(struct packet_player *player, struct bytes recorded,
                     int64_t time)
{
    if (offload_fixup_needs_fragments(&player->fixup)) {
        player->fixup.later =
            fragment_index_find(player->fragments, recorded, time);
    }
}

void
packet_player_adapt_frame(struct packet_player *player, int64_t time)
{
    struct buffer *frame = &player->frame;
    struct bytes piece;

    if (player->options->headers_only) {
        begin_offload_fixup(player, buffer_bytes(frame), 0, CAPTURE_FRAME_MAX);
        find_later_fragments(player, buffer_bytes(frame), time);
        if (offload_fixup_next(&player->fixup, &piece)
            && piece.size == frame->size) {
            memmove(frame->data, piece.data, piece.size);
        }
    }
    if (player->rewriter) {
        tcp_rewriter_apply(player->rewriter, frame, true);
    }
}

static void
count_findings(struct packet_player *player, const struct trace_event *packet)
{
    static const char *const explanations[OFFLOAD_FIXUP_FINDINGS] = {
        [OFFLOAD_FIXUP_PADDED] =
            "was cut short by a snap length, and is padded with "
            "zeros",
        [OFFLOAD_FIXUP_SPLIT] =
            "exceeds the MTU, and is split into TCP segments",
        [OFFLOAD_FIXUP_TOO_LONG] = "exceeds the MTU, and is not sent",
        [OFFLOAD_FIXUP_UNUSABLE] = "is too short for Ethernet, and is not sent",
    };

    player->fixup.found[OFFLOAD_FIXUP_PADDED] &= !player->options->headers_only;
    for (int i = 0; i < OFFLOAD_FIXUP_FINDINGS; i++) {
        if (player->fixup.found[i] && !player->counts.found[i]++) {
            warnings_report(&player->options->warnings,
                            "clock %" PRIu64 ": a packet of %" PRIu32
                            " bytes %s; any more like it are only counted",
                            packet->clock, packet->packet.length,
                            explanations[i]);
        }
    }
}

/* Waits, within limits, for the live host's half of the handshake. */
static void
shift(struct packet_player *player, struct buffer *frame, uint64_t clock)
{
    struct replay *replay = player->replay;
    enum shift_result result =
        tcp_rewriter_apply(player->rewriter, frame, false);

    if (result == SHIFT_WAITS) {
        int64_t start = timestamp_monotonic();

        while (result == SHIFT_WAITS) {
            bool has_time =
                engine_turn(replay, start + replay->options.timeout);

            result = tcp_rewriter_apply(player->rewriter, frame, !has_time);
        }
        pace_postpone(&replay->pace, timestamp_monotonic() - start);
    }
    player->counts.shifted += result == SHIFT_DONE;
    if (result == SHIFT_UNANSWERED && !player->counts.unshifted++) {
        warnings_report(&player->options->warnings,
                        "clock %" PRIu64 ": no SYN-ACK was seen from the live "
                        "host, so a connection keeps its recorded numbers; an "
                        "agent must be cabled to the client's port",
                        clock);
    }
}

static void
send_to_table(struct packet_player *player, const struct entrance *entrance,
              struct bytes frame, uint64_t clock)
{
    struct action output = {.type = ACTION_OUTPUT, .output.port = PORT_TABLE};
    struct message message = {
        .type = MESSAGE_PACKET_OUT,
        .version = entrance->live->labels.version,
        .xid = (uint32_t) clock,
        .packet_out = {.buffer_id = BUFFER_ID_NONE,
                       .in_port = entrance->port,
                       .actions = {&output, 1},
                       .frame = frame},
    };
    struct error error;

    buffer_clear(&player->wire);
    if (message_encode(&player->wire, &message, &error)) {
        live_connection_play(entrance->live, buffer_bytes(&player->wire),
                             clock);
    } else {
        live_connection_fail(entrance->live, REPLAY_VERSION,
                             "a packet cannot enter by port %" PRIu32 ": %s",
                             entrance->port, error.message);
    }
}

void
packet_player_limit_burst(struct packet_player *player, struct bytes frame)
{
    player->burst_bytes += frame.size;
    if (++player->burst_frames == MAX_BURST_FRAMES
        || player->burst_bytes >= MAX_BURST_BYTES) {
        player->burst_frames = player->burst_bytes = 0;
        packet_player_gather_senders(player);
        packet_player_drain_switches(player);
    }
}

void
packet_player_resend_misses(struct packet_player *player,
                            struct live_connection *live, uint64_t rank)
{
    const struct table_change *change = &player->change;
    struct entrance entrance = {.live = live};

    for (int i = 0; i < INFLIGHT_MAX_MISSES; i++) {
        struct bytes frame =
            inflight_take_miss(&player->inflight, live->labels.dpid,
                               change->time, rank, &entrance.port);

        if (!frame.size) {
            return;
        }
        buffer_clear(&player->frame);
        buffer_put(&player->frame, frame.data, frame.size);
        packet_player_await_changes(player, (struct bytes){0}, NULL);
        if (entrance.live->state != LIVE_CONNECTION_OPEN) {
            return;
        }
        send_to_table(player, &entrance, buffer_bytes(&player->frame),
                      change->clock);
        player->packets_settled =
            timestamp_monotonic() + player->options->settle;
        player->releaser = entrance.live;
        packet_player_limit_burst(player, buffer_bytes(&player->frame));
    }
}

static void
send_pieces(struct packet_player *player, const struct entrance *entrance,
            const struct trace_event *packet)
{
    struct buffer shifted = {0};
    struct bytes piece;

    while (offload_fixup_next(&player->fixup, &piece)) {
        if (player->rewriter) {
            buffer_clear(&shifted);
            buffer_put(&shifted, piece.data, piece.size);
            shift(player, &shifted, packet->clock);
            piece = buffer_bytes(&shifted);
        }

        struct fingerprint print = fingerprint_of(piece);
        inflight_launch(&player->inflight, print.hash, packet->time);
        inflight_note_flow(&player->inflight, print.hash, print.flow);
        if (entrance->sender) {
            remote_player_send(entrance->sender->remote, piece);
            entrance->sender->frames++;
        } else if (entrance->live->state == LIVE_CONNECTION_OPEN) {
            inflight_visit(&player->inflight, print.hash,
                           entrance->live->labels.dpid)
                ->by_packet_out = true;
            send_to_table(player, entrance, piece, packet->clock);
        }
        packet_player_limit_burst(player, piece);
    }
    buffer_destroy(&shifted);
    player->packets_settled = timestamp_monotonic() + player->options->settle;
}

/* The barrier goes first, so that the switches' caches settle during the wait
 * for the pace. */
static bool
await_turn(struct packet_player *player, const struct replay_step *step,
           const struct entrance *entrance)
{
    struct recorded_connection none = {0};
    struct replay_step turn = *step;

    packet_player_begin_audit(player);
    packet_player_confirm_changes(player);
    packet_player_await_releases(player,
                                 entrance->sender ? NULL : entrance->live);

    turn.recorded = &none;
    turn.class = (struct message_class){0};
    if (!engine_await_turn(player->replay, &turn, entrance->live)) {
        return false;
    }
    packet_player_await_changes(player, step->event.bytes, NULL);
    return entrance->live->state == LIVE_CONNECTION_OPEN
           && (!entrance->sender
               || packet_player_await_sender(player, entrance->sender));
}

/* Puts the renamed packet in 'frame'.  Returns whether it is to be sent. */
static bool
admit(struct packet_player *player, const struct replay_step *step)
{
    const struct trace_event *packet = &step->event;
    struct buffer *frame = &player->frame;

    if (step->use != REPLAY_EVENT_PLAY
        || !selection_matches(player->options->selection, packet)) {
        player->counts.unselected++;
        return false;
    }
    buffer_clear(frame);
    buffer_put(frame, packet->bytes.data, packet->bytes.size);
    mapping_rename_frame(player->replay->options.mapping, frame->data,
                         frame->size);
    if (live_hosts_sent(&player->options->live_hosts, buffer_bytes(frame))) {
        player->counts.of_live_hosts++;
        return false;
    }
    return true;
}

void
packet_player_send_packet(struct packet_player *player,
                          const struct replay_step *step)
{
    const struct trace_event *packet = &step->event;
    uint64_t dpid = packet->connection.dpid;

    if (!admit(player, step)) {
        return;
    }

    struct entrance entrance = {
        .live = packet_player_find_connection(player, dpid),
        .port = mapping_port(player->replay->options.mapping, dpid,
                             packet->packet.in_port),
    };
    if (entrance.live) {
        entrance.sender =
            find_sender(player, entrance.live->labels.dpid, entrance.port);
    }
    if (!entrance.live || !await_turn(player, step, &entrance)) {
        player->counts.no_switch += !player->replay->is_stopped;
        return;
    }

    size_t mtu = player->options->mtu ? player->options->mtu : PACKET_OUT_MTU;
    begin_offload_fixup(
        player, buffer_bytes(&player->frame), packet->packet.length,
        entrance.sender ? remote_player_mtu(entrance.sender->remote)
                        : MIN(mtu, PACKET_OUT_MTU));
    find_later_fragments(player, packet->bytes, packet->time);
    count_findings(player, packet);
    if (!player->fixup.found[OFFLOAD_FIXUP_TOO_LONG]
        && !player->fixup.found[OFFLOAD_FIXUP_UNUSABLE]) {
        send_pieces(player, &entrance, packet);
        player->counts.by_agents += entrance.sender != NULL;
        player->counts.by_packet_outs += !entrance.sender;
    }
}
