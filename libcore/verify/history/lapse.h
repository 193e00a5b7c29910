/* The times at which a trace did not show a switch's tables in full, although
 * it may at its end.  A violation could have come and gone unseen. */

#ifndef VERIFY_HISTORY_LAPSE_H
#define VERIFY_HISTORY_LAPSE_H

#include "verify/history/episode_table.h"
#include "verify/history/network_sync.h"

/* It starts as zeros. */
struct lapses {
    struct hash_table by_dpid;
    uint64_t gap_count;
    uint64_t first_gap;
};

void lapses_destroy(struct lapses *);

/* Takes each event after the tracker has, with its switch or NULL, and whether
 * it changed an entry.  Returns which of the violations that it cures never
 * were.  While a switch opens its connection, that is those which were only
 * possible; and the flows of its first dump were there all along. */
enum retraction lapses_observe(struct lapses *, const struct trace_event *,
                               const struct tracked_switch *, bool changed);

/* Gives the monitor a doubt for each lapse that its last check will not. */
void lapses_report(const struct lapses *, const struct tracker *,
                   const struct network_sync *, struct incremental_check *);

#endif
