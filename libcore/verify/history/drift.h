/* Flow tables that differ from what their switch's own statistics list.
 *
 * The tracker takes the switch's word.  Each reply that corrects it where it
 * was sure is one episode, which heals once all those flows have changed
 * again. */

#ifndef VERIFY_HISTORY_DRIFT_H
#define VERIFY_HISTORY_DRIFT_H

#include "base/map.h"
#include "model/tracker/tracker.h"
#include "verify/history/episode_table.h"

/* A flow as it should be and as it is; either may be NULL. */
struct drift_flow {
    const struct entry *expected;
    const struct entry *listed;
};

/* Set 'episodes'; the rest starts as zeros. */
struct drift {
    struct episode_table *episodes;
    struct map astray; /* The flows of the open episodes. */
};

void drift_destroy(struct drift *);

/* What was known of a switch's tables just before a reply. */
struct drift_prior {
    unsigned int uncertainties[TABLE_COUNT];
};

void drift_prior_init(struct drift_prior *, const struct tracked_switch *);

/* Whether the trace should have shown this correction coming. */
bool drift_is_unexplained(const struct drift_prior *, struct drift_flow);

/* Begins an episode for some flows, at least one. */
void drift_begin(struct drift *, const struct network_switch *,
                 const struct drift_flow *, size_t count,
                 const struct trace_event *reply);

/* The flow with this one's key has changed.  Returns whether it was astray. */
bool drift_note_change(struct drift *, uint64_t dpid, const struct entry *flow,
                       const struct trace_event *);

#endif
