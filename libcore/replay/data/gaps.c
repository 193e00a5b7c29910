#include "replay/data/gaps.h"

#include <inttypes.h>

void
gap_counts_add(struct gap_counts *counts, const struct trace_gap *gap)
{
    /* A merge makes the reason of a restart unknown. */
    if (gap->events
        || (gap->reason != TRACE_GAP_RESTART
            && gap->reason != TRACE_GAP_UNKNOWN)) {
        counts->gaps++;
        counts->missing += gap->events;
    }
}

bool
gap_counts_check(const struct gap_counts *counts, struct error *error)
{
    return !counts->gaps
           || error_set(error,
                        "inconclusive: the recording has %" PRIu64 " gap%s, so "
                        "at least %" PRIu64 " of its packets or messages "
                        "could not be replayed; 'oftrace dump' shows where, "
                        "and --since or --until can leave that part out",
                        counts->gaps, counts->gaps == 1 ? "" : "s",
                        counts->missing ? counts->missing : 1);
}
