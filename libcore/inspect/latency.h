/* The distribution of many durations, in fixed memory. */

#ifndef INSPECT_LATENCY_H
#define INSPECT_LATENCY_H

#include "base/buffer.h"

/* All zeros is an empty one, of each. */
struct latency_totals {
    uint64_t count;
    double sum;
    int64_t min;
    int64_t max;
};

/* Each power of two is cut into 1 << LATENCY_STEP_BITS buckets. */
enum { LATENCY_STEP_BITS = 6 };

struct latency {
    struct latency_totals totals;
    uint64_t buckets[(64 - LATENCY_STEP_BITS) << LATENCY_STEP_BITS];
};

/* Returns 'to' less 'from'.  Times in a file may be anything, so it wraps. */
static inline int64_t
latency_between(int64_t from, int64_t to)
{
    return (int64_t) ((uint64_t) to - (uint64_t) from);
}

/* A negative duration, from a clock that was set back, counts as 0. */
void latency_totals_add(struct latency_totals *, int64_t duration);
void latency_add(struct latency *, int64_t duration);

/* Returns, to within 1%, the least duration that 'percent' of them do not
 * exceed.  The least and the most are exact. */
int64_t latency_percentile(const struct latency *, unsigned int percent);

/* Appends a duration for people, such as "1.25ms". */
void latency_format(struct buffer *, int64_t duration);

#endif
