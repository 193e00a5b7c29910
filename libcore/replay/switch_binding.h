/* The live switches of a replay, and which recorded switch each one plays.
 *
 * A switch is found by its dpid.  If the trace has just one switch, and just
 * one is live, that one plays it whatever its dpid. */

#ifndef REPLAY_SWITCH_BINDING_H
#define REPLAY_SWITCH_BINDING_H

#include "replay/replay_engine.h"

struct switch_binding;

/* Starts to listen, if that is wanted. */
struct switch_binding *switch_binding_create(struct replay *, struct error *);
void switch_binding_destroy(struct switch_binding *); /* NULL is ignored. */

/* Learns, ahead of the replay, that a recorded connection has something to
 * send. */
void switch_binding_preview(struct switch_binding *,
                            const struct recorded_connection *);

/* Dials, if that is still to do.  HELLOs offer the versions previewed so
 * far. */
void switch_binding_open(struct switch_binding *);

/* Returns the recorded connection's switch, after a bounded wait for it to
 * connect. It may be one that has failed.  Otherwise reports why there is none.
 */
struct live_connection *switch_binding_find(struct switch_binding *,
                                            const struct recorded_connection *);

/* Waits until each target has said which switch it is, or one has failed. */
void switch_binding_await_targets(struct switch_binding *);

/* Returns the live switch for a recorded dpid without any wait, or NULL. */
struct live_connection *switch_binding_find_connected(struct switch_binding *,
                                                      uint64_t dpid);

/* Reports the switches that could not be dialled, and a replay that has found
 * no use for any. */
void switch_binding_finish(struct switch_binding *);

#endif
