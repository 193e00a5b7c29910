/* The times at which a trace did not show a switch's tables in full, although
 * it may at its end.  A violation could have come and gone unseen. */

#ifndef VERIFY_HISTORY_COVERAGE_H
#define VERIFY_HISTORY_COVERAGE_H

#include "verify/history/episode_table.h"
#include "verify/history/network_sync.h"

/* It starts as zeros. */
struct trace_coverage {
    struct map by_dpid;
    uint64_t gap_count;
    uint64_t first_gap;
};

void coverage_destroy(struct trace_coverage *);

/* Takes each event after the tracker has, with its switch or NULL, and whether
 * it changed an entry.  Returns which of the violations that it cures never
 * were.  While a switch opens its connection, that is those which were only
 * possible; and the flows of its first dump were there all along. */
enum retraction coverage_observe(struct trace_coverage *,
                                 const struct trace_event *,
                                 const struct tracked_switch *, bool changed);

/* Adds an uncertainty for each such time that the last check will not report.
 */
void coverage_report(const struct trace_coverage *, const struct tracker *,
                     const struct network_sync *, struct incremental_check *);

#endif
