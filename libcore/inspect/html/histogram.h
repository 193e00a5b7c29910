/* Counts of events in equal spans of time, which widen as a trace goes on. */

#ifndef INSPECT_HTML_HISTOGRAM_H
#define INSPECT_HTML_HISTOGRAM_H

#include "trace/format/trace_event.h"

enum { HISTOGRAM_BINS = 200 };

enum histogram_series {
    HISTOGRAM_PACKET_INS,
    HISTOGRAM_CHANGES,
    HISTOGRAM_PACKET_OUTS,
    HISTOGRAM_OTHER_MESSAGES,
    HISTOGRAM_FRAMES,
    HISTOGRAM_RATES,

    HISTOGRAM_CONNECTS = HISTOGRAM_RATES,
    HISTOGRAM_DISCONNECTS,
    HISTOGRAM_GAPS,
    HISTOGRAM_SERIES
};

/* All zeros is an empty one. */
struct histogram {
    int64_t start;  /* Of the first event.  Any earlier one counts as then. */
    uint64_t width; /* Of a bin. */
    size_t count;   /* Of the bins in use. */
    uint64_t bins[HISTOGRAM_BINS][HISTOGRAM_SERIES];
};

void histogram_add(struct histogram *, const struct trace_event *);

/* The time from the start, or 0. */
uint64_t histogram_offset(const struct histogram *, int64_t time);

#endif
