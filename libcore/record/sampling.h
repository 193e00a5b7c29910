/* Sampling and cut-offs: storing less of the frames that packet-ins and
 * packet-outs carry.  No other message is touched, nor a discovery probe, since
 * tables and topology are rebuilt from those. */

#ifndef RECORD_SAMPLING_H
#define RECORD_SAMPLING_H

#include "base/arena.h"
#include "trace/format/trace_event.h"

/* Zero turns each off. */
struct sampling {
    uint64_t packet_rate; /* Keeps every Nth message. */
    uint64_t flow_rate;   /* Keeps one flow in N, both ways, on all switches. */
    uint64_t snap_length; /* Keeps the first N bytes of a frame. */
};

/* Set 'sampling'; the rest starts as zeros. */
struct sampler {
    struct sampling sampling;
    uint64_t packet_ins;
    uint64_t packet_outs;
    struct arena arena;
    struct buffer shortened;
};

void sampler_destroy(struct sampler *);
bool sampling_is_none(const struct sampling *);

/* Returns whether to keep an event of one message.  It may replace the bytes by
 * a shorter message, which lasts until the next call. */
bool sampler_apply(struct sampler *, struct trace_event *);

#endif
