/* The inside of a data replay: the controller's part, extended by packets.
 *
 * stage.c keeps messages and packets in step, stage_send.c gets a packet into
 * the network, stage_answer.c deals with its trips to the controller, and
 * stage_audit.c finds out whether any was lost. */

#ifndef REPLAY_DATA_PACKET_PLAYER_H
#define REPLAY_DATA_PACKET_PLAYER_H

#include "record/agent/overflow.h"
#include "record/agent/remote_player.h"
#include "replay/data/cache_barrier.h"
#include "replay/data/data_replay.h"
#include "replay/data/inflight.h"
#include "replay/replay_engine.h"

/* An agent whose interface is cabled to a port of a live switch. */
struct sender {
    const struct dataplay_store *store;
    struct remote_player *remote;
    uint64_t frames; /* That it was given. */
};

typedef VECTOR(struct port_stats) port_readings;

/* The live switch that plays a recorded one. */
struct understudy {
    struct hash_node node;
    uint64_t recorded_dpid;
    uint64_t dpid;
    port_readings baseline; /* From before the first packet, or none. */
};

/* A recorded packet-out, and the rank of its packet in the transit. */
struct due_answer {
    uint64_t rank;
    struct held_answer answer;
};

/* The latest change, while the packets that wait at its switch are gathered, to
 * go on in the order in which they entered. */
struct change {
    bool is_pending;
    uint64_t recorded_dpid;
    uint64_t clock;
    int64_t time;
};

struct stage {
    struct part part;
    const struct dataplay_options *options;
    const struct playbook_counts *playbook;
    struct fragment_index *fragments;
    struct dataplay_counts counts;

    /* The rest lasts for one replay. */
    struct replay *replay;
    VECTOR(struct sender) senders;
    struct hash_table understudies;
    size_t audited;      /* Understudies that were asked for a baseline. */
    overflows overflows; /* From before the first packet. */
    struct transit transit;
    struct change change;
    VECTOR(struct due_answer) due_answers; /* With the change. */
    struct shifter *shifter;               /* NULL unless a host is live. */
    struct refit refit;
    struct buffer frame, wire;
    struct arena arena; /* For one live message. */

    bool has_changes;   /* Played since the last barrier. */
    bool has_missed;    /* The latest packet-in was awaited in vain. */
    bool omits_changes; /* The selection has left some out. */

    /* The switch that got packet-outs since the last barrier, or NULL. */
    const struct peer *releaser;

    uint64_t awaited_clock; /* Of the latest packet-in. */

    /* What was sent since the switches last showed that they keep up. */
    size_t burst_frames, burst_bytes;

    /* Monotonic. */
    struct unsettled unsettled;
    int64_t packets_settled;
};

void stage_init(struct stage *, const struct dataplay_options *,
                const struct playbook_counts *);

/* Waits until the switches have made every change that was played. */
void stage_confirm_changes(struct stage *);

/* And until they act on those that can affect a frame: see unsettled.h. */
void stage_await_changes(struct stage *, struct bytes frame,
                         const uint64_t *leaving);

/* Waits until no frame that goes to 'next', or to an agent if that is NULL, can
 * overtake those in earlier packet-outs. */
void stage_await_releases(struct stage *, const struct peer *next);

/* Waits for an agent.  One that has failed ends the replay. */
bool stage_await_sender(struct stage *, const struct sender *);

/* Waits until every agent has sent all that it was given. */
void stage_gather_senders(struct stage *);

/* Waits until every switch has dealt with what it was sent, side by side. */
void stage_drain_switches(struct stage *);

/* Returns the open connection to a recorded switch's understudy, or NULL. */
struct peer *stage_find_peer(struct stage *, uint64_t recorded_dpid);

/* stage_send.c */

void stage_send_packet(struct stage *, const struct step *);

/* Follows each frame that is sent.  At the end of a burst it waits until the
 * switches have taken it in, since any pace may be too fast for them. */
void stage_limit_burst(struct stage *, struct bytes frame);

/* Gives the changed switch the packets that came too early for the change, of
 * those that were sent before that of 'rank'. */
void stage_resend_misses(struct stage *, struct peer *, uint64_t rank);

/* Gives 'frame', which a message carried at a recorded time, the changes that
 * its packet got. */
void stage_adapt_frame(struct stage *, int64_t time);

/* stage_audit.c */

/* Reads the counters of the switches that have joined since the last call. */
void stage_begin_audit(struct stage *);

/* Counts the lost packets, once all have arrived and the transit is clear. */
void stage_audit(struct stage *);

/* stage_answer.c.  The first two play a recorded message. */

void stage_play_packet_in(struct stage *, const struct step *);
void stage_play_packet_out(struct stage *, const struct step *);
void stage_hear_packet_in(struct stage *, struct peer *, struct bytes);

/* Sends on the packets that waited for a pending change, if there is one. */
void stage_end_change(struct stage *);

#endif
