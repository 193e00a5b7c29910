/* Relates a DataStore's clock to that of the recorder whose markers it stored.
 *
 * The two clocks may differ by any amount, drift and jump.  A marker arrives no
 * earlier than it was sent, so of the markers around an event the one that took
 * the least time says most about the difference. */

#ifndef TRACE_CLOCK_ALIGNMENT_H
#define TRACE_CLOCK_ALIGNMENT_H

#include "base/memory.h"
#include "trace/trace_reader.h"

/* A marker that two traces have. */
struct clock_anchor {
    uint64_t clock; /* In the trace that follows. */
    int64_t time;

    size_t leader; /* The index of the other trace. */
    uint64_t leader_clock;
    int64_t leader_time;
};

/* One trace's anchors, in its own order.  It has none if it follows nobody. */
typedef VECTOR(struct clock_anchor) anchors;

/* Fills in an empty list for each reader, reading ahead and rewinding.  Warns
 * of a DataStore's trace that cannot be anchored.  A pipe is left alone. */
bool clock_alignment_find(struct trace_reader *const readers[], size_t count,
                          anchors[], const struct warnings *, struct error *);

/* Returns the leader's time for an event that lies before anchor 'next', or
 * after the last if 'next' is their count.  There must be an anchor. */
int64_t clock_alignment_convert(const anchors *, size_t next, int64_t time);

#endif
