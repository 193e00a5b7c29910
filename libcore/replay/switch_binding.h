/* The live switches of a replay, and which recorded switch each one plays.
 *
 * A switch is found by its dpid.  If the trace has just one switch, and just
 * one is live, that one plays it whatever its dpid. */

#ifndef REPLAY_SWITCH_BINDING_H
#define REPLAY_SWITCH_BINDING_H

#include "replay/replay_engine.h"

struct lineup;

/* Starts to listen, if that is wanted. */
struct lineup *lineup_create(struct replay *, struct error *);
void lineup_destroy(struct lineup *); /* NULL is ignored. */

/* Learns, ahead of the replay, that a dialogue has something to send. */
void lineup_scout(struct lineup *, const struct dialogue *);

/* Dials, if that is still to do.  HELLOs offer the versions scouted so far. */
void lineup_open(struct lineup *);

/* Returns the dialogue's switch, after a bounded wait for it to connect.
 * It may be one that has failed.  Otherwise reports why there is none. */
struct peer *lineup_find(struct lineup *, const struct dialogue *);

/* Waits until each target has said which switch it is, or one has failed. */
void lineup_await_targets(struct lineup *);

/* Returns the live switch for a recorded dpid without any wait, or NULL. */
struct peer *lineup_find_connected(struct lineup *, uint64_t dpid);

/* Reports the switches that could not be dialled, and a replay that has found
 * no use for any. */
void lineup_finish(struct lineup *);

#endif
