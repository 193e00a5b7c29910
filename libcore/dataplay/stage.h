/* The inside of a data replay: the controller's part, extended by packets.
 *
 * stage.c keeps messages and packets in step, stage_send.c gets a packet into
 * the network, and stage_answer.c deals with its trips to the controller. */

#ifndef DATAPLAY_STAGE_H
#define DATAPLAY_STAGE_H

#include "agent/remote_player.h"
#include "dataplay/dataplay.h"
#include "dataplay/transit.h"
#include "dataplay/unsettled.h"
#include "replay/engine.h"

/* An agent whose interface is cabled to a port of a live switch. */
struct sender {
    const struct dataplay_store *store;
    struct remote_player *remote;
};

/* The live switch that plays a recorded one. */
struct understudy {
    struct hash_node node;
    uint64_t recorded_dpid;
    uint64_t dpid;
};

struct stage {
    struct part part;
    const struct dataplay_options *options;
    struct dataplay_counts counts;

    /* The rest lasts for one replay. */
    struct replay *replay;
    VECTOR(struct sender) senders;
    struct hash_table understudies;
    struct transit transit;
    struct shifter *shifter; /* NULL unless a host is live. */
    struct refit refit;
    struct buffer frame, wire;
    struct arena arena; /* For one live message. */

    bool has_changes;  /* Played since the last barrier. */
    bool has_releases; /* Packet-outs, likewise. */
    bool has_missed;   /* The latest packet-in was awaited in vain. */

    uint64_t awaited_clock; /* Of that packet-in. */
    size_t burst; /* Packets since a switch last showed it keeps up. */

    /* Monotonic. */
    struct unsettled unsettled;
    int64_t packets_settled;
};

void stage_init(struct stage *, const struct dataplay_options *);

/* Waits until the switches have made every change that was played. */
void stage_confirm_changes(struct stage *);

/* And until they act on those that can affect a frame: see unsettled.h. */
void stage_await_changes(struct stage *, struct bytes frame,
                         const uint64_t *leaving);

/* Waits for an agent.  One that has failed ends the replay. */
bool stage_await_sender(struct stage *, const struct sender *);

/* Waits until every agent has sent all that it was given. */
void stage_gather_senders(struct stage *);

/* Returns the open connection to a recorded switch's understudy, or NULL. */
struct peer *stage_find_peer(struct stage *, uint64_t recorded_dpid);

/* stage_send.c */

void stage_send_packet(struct stage *, const struct step *);

/* After a change, gives its switch the packets that came too early for it. */
void stage_resend_misses(struct stage *, const struct step *change);

/* Gives 'frame', which a message carried, the changes that its packet got. */
void stage_adapt_frame(struct stage *);

/* stage_answer.c.  The first two play a recorded message. */

void stage_play_packet_in(struct stage *, const struct step *);
void stage_play_packet_out(struct stage *, const struct step *);
void stage_hear_packet_in(struct stage *, struct peer *, struct bytes);

#endif
