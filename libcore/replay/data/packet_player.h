/* The inside of a data replay: the controller's role, extended by packets.
 *
 * packet_player.c keeps messages and packets in step, packet_player_send.c gets
 * a packet into the network, packet_player_answer.c deals with its trips to the
 * controller, and packet_player_audit.c finds out whether any was lost. */

#ifndef REPLAY_DATA_PACKET_PLAYER_H
#define REPLAY_DATA_PACKET_PLAYER_H

#include "record/agent/overflow.h"
#include "record/agent/remote_player.h"
#include "replay/data/cache_barrier.h"
#include "replay/data/data_replay.h"
#include "replay/data/inflight.h"
#include "replay/replay_engine.h"

/* An agent whose interface is cabled to a port of a live switch. */
struct packet_sender {
    const struct data_replay_store *store;
    struct remote_player *remote;
    uint64_t frames; /* That it was given. */
};

typedef VECTOR(struct port_stats) port_readings;

/* The live switch that plays a recorded one. */
struct bound_switch {
    uint64_t recorded_dpid;
    uint64_t dpid;
    port_readings baseline; /* From before the first packet, or none. */
};

/* A recorded packet-out, and the rank of its packet among those in flight. */
struct due_answer {
    uint64_t rank;
    struct held_answer answer;
};

/* The latest change, while the packets that wait at its switch are gathered, to
 * go on in the order in which they entered. */
struct table_change {
    bool is_pending;
    uint64_t recorded_dpid;
    uint64_t clock;
    int64_t time;
};

struct packet_player {
    struct replay_role role;
    const struct data_replay_options *options;
    const struct merged_trace_counts *merged;
    struct fragment_index *fragments;
    struct data_replay_counts counts;

    /* The rest lasts for one replay. */
    struct replay *replay;
    VECTOR(struct packet_sender) senders;
    struct map bound_switches;
    size_t audited;      /* Switches that were asked for a baseline. */
    overflows overflows; /* From before the first packet. */
    struct inflight inflight;
    struct table_change change;
    VECTOR(struct due_answer) due_answers; /* With the change. */
    struct tcp_rewriter *rewriter;         /* NULL unless a host is live. */
    struct offload_fixup fixup;
    struct buffer frame, wire;
    struct arena arena; /* For one live message. */

    bool has_changes;   /* Played since the last barrier. */
    bool has_missed;    /* The latest packet-in was awaited in vain. */
    bool omits_changes; /* The selection has left some out. */

    /* The switch that got packet-outs since the last barrier, or NULL. */
    const struct live_connection *releaser;

    uint64_t awaited_clock; /* Of the latest packet-in. */

    /* What was sent since the switches last showed that they keep up. */
    size_t burst_frames, burst_bytes;

    /* Monotonic. */
    struct cache_barrier cache_barrier;
    int64_t packets_settled;
};

void packet_player_init(struct packet_player *,
                        const struct data_replay_options *,
                        const struct merged_trace_counts *);

/* Waits until the switches have made every change that was played. */
void packet_player_confirm_changes(struct packet_player *);

/* Also waits until the switches' caches show the changes that can affect a
 * frame: see cache_barrier.h. */
void packet_player_await_changes(struct packet_player *, struct bytes frame,
                                 const uint64_t *leaving);

/* Waits until no frame that goes to 'next', or to an agent if that is NULL, can
 * overtake those in earlier packet-outs. */
void packet_player_await_releases(struct packet_player *,
                                  const struct live_connection *next);

/* Waits for an agent.  One that has failed ends the replay. */
bool packet_player_await_sender(struct packet_player *,
                                const struct packet_sender *);

/* Waits until every agent has sent all that it was given. */
void packet_player_gather_senders(struct packet_player *);

/* Waits until every switch has dealt with what it was sent, side by side. */
void packet_player_drain_switches(struct packet_player *);

/* Returns the open connection of the live switch that plays a recorded one, or
 * NULL. */
struct live_connection *packet_player_find_connection(struct packet_player *,
                                                      uint64_t recorded_dpid);

/* packet_player_send.c */

void packet_player_send_packet(struct packet_player *,
                               const struct replay_step *);

/* Call it after sending each frame.  At the end of a burst it waits until the
 * switches have taken it in, since any pace may be too fast for them. */
void packet_player_limit_burst(struct packet_player *, struct bytes frame);

/* Gives the changed switch the packets that came too early for the change, of
 * those that were sent before that of 'rank'. */
void packet_player_resend_misses(struct packet_player *,
                                 struct live_connection *, uint64_t rank);

/* Gives 'frame', which a message carried at a recorded time, the changes that
 * its packet got. */
void packet_player_adapt_frame(struct packet_player *, int64_t time);

/* packet_player_audit.c */

/* Reads the counters of the switches that have joined since the last call. */
void packet_player_begin_audit(struct packet_player *);

/* Counts the lost packets, once all have arrived and 'inflight' is cleared. */
void packet_player_audit(struct packet_player *);

/* packet_player_answer.c.  The first two play a recorded message. */

void packet_player_play_packet_in(struct packet_player *,
                                  const struct replay_step *);
void packet_player_play_packet_out(struct packet_player *,
                                   const struct replay_step *);
void packet_player_hear_packet_in(struct packet_player *,
                                  struct live_connection *, struct bytes);

/* Sends on the packets that waited for a pending change, if there is one. */
void packet_player_end_change(struct packet_player *);

#endif
