/* Keeps a monitor's network equal to the one that a trace has shown so far.
 *
 * Flows, groups and the states of ports change in place.  After anything else,
 * such as a new switch, port, link or host, the network is made anew. */

#ifndef VERIFY_HISTORY_NETWORK_SYNC_H
#define VERIFY_HISTORY_NETWORK_SYNC_H

#include "model/network/from_trace.h"
#include "model/tracker/tracker.h"
#include "verify/history/incremental_check.h"

struct scenery;

/* Borrows the recording, which has had no event yet. */
struct scenery *scenery_create(struct monitor *, const struct recording *);
void scenery_destroy(struct scenery *);

bool scenery_is_stated(const struct scenery *);

/* Returns the network's switch, or NULL.  The tracked one may be gone. */
struct network_switch *scenery_find(const struct scenery *,
                                    const struct tracked_switch *);

/* For each event, once the recording has had it: first look,
 * then pass on each change that the tracker announced, and then settle. */
void scenery_look(struct scenery *, const struct trace_event *);
void scenery_change(struct scenery *, const struct tracked_switch *,
                    const struct entry *before, const struct entry *after);
void scenery_settle(struct scenery *);

/* Has the next settling make the network anew. */
void scenery_outdate(struct scenery *);

/* Makes the network anew, with doubts that are worded for this moment. */
void scenery_rebuild(struct scenery *);

#endif
