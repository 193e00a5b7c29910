/* Counts of events in equal spans of time, which widen as a trace goes on. */

#ifndef INSPECT_HTML_HISTOGRAM_H
#define INSPECT_HTML_HISTOGRAM_H

#include "trace/format/trace_event.h"

enum { PULSE_BINS = 200 };

enum pulse_series {
    PULSE_PACKET_INS,
    PULSE_CHANGES,
    PULSE_PACKET_OUTS,
    PULSE_OTHER_MESSAGES,
    PULSE_FRAMES,
    PULSE_RATES,

    PULSE_CONNECTS = PULSE_RATES,
    PULSE_DISCONNECTS,
    PULSE_GAPS,
    PULSE_SERIES
};

/* All zeros is an empty one. */
struct pulse {
    int64_t start;  /* Of the first event.  Any earlier one counts as then. */
    uint64_t width; /* Of a bin. */
    size_t count;   /* Of the bins in use. */
    uint64_t bins[PULSE_BINS][PULSE_SERIES];
};

void pulse_add(struct pulse *, const struct trace_event *);

/* The time from the start, or 0. */
uint64_t pulse_offset(const struct pulse *, int64_t time);

#endif
