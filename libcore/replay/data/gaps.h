/* Counts the gaps of a recording, which make its replay inconclusive. */

#ifndef REPLAY_DATA_GAPS_H
#define REPLAY_DATA_GAPS_H

#include "base/error.h"
#include "trace/format/trace_event.h"

struct gap_counts {
    uint64_t gaps;
    uint64_t missing; /* Events, as far as the gaps count them. */
};

/* Leaves out the pause between two recordings, which loses nothing of either.
 */
void gap_counts_add(struct gap_counts *, const struct trace_gap *);

/* Fails if there is any gap. */
bool gap_counts_check(const struct gap_counts *, struct error *);

#endif
