/* Keeps a monitor's network equal to the one that a trace has shown so far.
 *
 * Flows, groups and the states of ports change in place.  After anything else,
 * such as a new switch, port, link or host, the network is made anew. */

#ifndef VERIFY_HISTORY_NETWORK_SYNC_H
#define VERIFY_HISTORY_NETWORK_SYNC_H

#include "model/network/from_trace.h"
#include "model/tracker/tracker.h"
#include "verify/history/incremental_check.h"

struct network_sync;

/* Borrows the recording, which has had no event yet. */
struct network_sync *network_sync_create(struct incremental_check *,
                                         const struct recording *);
void network_sync_destroy(struct network_sync *);

bool network_sync_is_stated(const struct network_sync *);

/* Returns the network's switch, or NULL.  The tracked one may be gone. */
struct network_switch *network_sync_find(const struct network_sync *,
                                         const struct tracked_switch *);

/* For each event, once the recording has had it: first look,
 * then pass on each change that the tracker announced, and then settle. */
void network_sync_look(struct network_sync *, const struct trace_event *);
void network_sync_change(struct network_sync *, const struct tracked_switch *,
                         const struct entry *before, const struct entry *after);
void network_sync_settle(struct network_sync *);

/* Has the next settling make the network anew. */
void network_sync_outdate(struct network_sync *);

/* Makes the network anew, with doubts that are worded for this moment. */
void network_sync_rebuild(struct network_sync *);

#endif
