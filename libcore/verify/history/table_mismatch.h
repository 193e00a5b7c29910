/* Flow tables that differ from what their switch's own statistics list.
 *
 * The tracker takes the switch's word.  Each reply that corrects it where it
 * had no doubts is one episode, which heals once all those flows have changed
 * again. */

#ifndef VERIFY_HISTORY_TABLE_MISMATCH_H
#define VERIFY_HISTORY_TABLE_MISMATCH_H

#include "model/tracker/tracker.h"
#include "verify/history/episode_table.h"

/* A flow as it should be and as it is; either may be NULL. */
struct table_mismatch_flow {
    const struct entry *expected;
    const struct entry *listed;
};

/* Set 'episode table'; the rest starts as zeros. */
struct table_mismatch {
    struct episode_table *episodes;
    struct hash_table astray; /* The flows of the open episodes. */
};

void table_mismatch_destroy(struct table_mismatch *);

/* What was known of a switch's tables just before a reply. */
struct table_mismatch_prior {
    unsigned int uncertainties[TABLE_COUNT];
};

void table_mismatch_prior_init(struct table_mismatch_prior *,
                               const struct tracked_switch *);

/* Whether the trace should have shown this correction coming. */
bool table_mismatch_is_unexplained(const struct table_mismatch_prior *,
                                   struct table_mismatch_flow);

/* Begins an episode for some flows, at least one. */
void table_mismatch_begin(struct table_mismatch *,
                          const struct network_switch *,
                          const struct table_mismatch_flow *, size_t count,
                          const struct trace_event *reply);

/* The flow with this one's key has changed.  Returns whether it was astray. */
bool table_mismatch_note_change(struct table_mismatch *, uint64_t dpid,
                                const struct entry *flow,
                                const struct trace_event *);

#endif
