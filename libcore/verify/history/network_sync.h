/* Keeps an incremental check's network equal to the one that a trace has shown
 * so far.
 *
 * Each change is made in place, to the switch or the port that it concerns.
 * Only with spanning trees, with hosts that move away from where a topology
 * file has them, and when a switch's identity changes, is the network made
 * anew. */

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

/* Returns the network's switch, or NULL.  The tracked one may be gone. */
struct network_switch *network_sync_find(const struct network_sync *,
                                         const struct tracked_switch *);

/* For each event, once the recording has had it: begin, pass on each change
 * that the tracker announced, and end. */
void network_sync_begin(struct network_sync *, const struct trace_event *);
void network_sync_change(struct network_sync *, const struct tracked_switch *,
                         const struct entry *before, const struct entry *after);
void network_sync_end(struct network_sync *);

/* A host of the topology file has moved, or will. */
void network_sync_note_move(struct network_sync *);

/* Makes the network anew, with uncertainties worded for this moment. */
void network_sync_rebuild(struct network_sync *);

#endif
