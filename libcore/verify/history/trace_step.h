/* Groups the events of a trace into steps, each of which counts as one change.
 *
 * A bundle is a step, from its first message to its commit or discard.  So is
 * a burst: the changes that one flow monitor reports with no pause between
 * them, which is how it shows a bundle.  Any other event is a step alone. */

#ifndef VERIFY_HISTORY_TRACE_STEP_H
#define VERIFY_HISTORY_TRACE_STEP_H

#include "base/map.h"
#include "trace/format/trace_event.h"

/* It starts as zeros. */
struct step_finder {
    struct map bundles;
    struct map bursts;
    size_t unfinished_reports; /* Of several parts, of which more will come. */
    int64_t last_change;       /* The time of the latest in any burst. */
};

void step_finder_destroy(struct step_finder *);

/* Takes each event in order, and returns the clock of its step's first. */
uint64_t step_finder_place(struct step_finder *, const struct trace_event *);

/* The same for a caller that needs no bundles.  Returns 0 for an event that is
 * in no burst. */
uint64_t step_finder_place_in_burst(struct step_finder *,
                                    const struct trace_event *);

/* Whether a burst that began at 'start' may still go on at 'time'. */
bool step_finder_burst_lasts(const struct step_finder *, int64_t start,
                             int64_t time);

#endif
