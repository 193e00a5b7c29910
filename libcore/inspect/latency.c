#include "inspect/latency.h"

#include "base/timestamp.h"

enum { STEPS = 1 << LATENCY_STEP_BITS };

void
latency_totals_add(struct latency_totals *totals, int64_t duration)
{
    duration = MAX(duration, 0);
    totals->min = totals->count++ ? MIN(totals->min, duration) : duration;
    totals->max = MAX(totals->max, duration);
    totals->sum += (double) duration;
}

void
latency_add(struct latency *latency, int64_t duration)
{
    uint64_t value = MAX(duration, 0);
    int top_bit = 63 - __builtin_clzll(value | STEPS);
    int shift = top_bit - LATENCY_STEP_BITS;

    latency->buckets[shift * STEPS + (value >> shift)]++;
    latency_totals_add(&latency->totals, duration);
}

static int64_t
middle_of_bucket(size_t bucket)
{
    size_t shift = bucket < STEPS ? 0 : bucket / STEPS - 1;

    return (int64_t) (((bucket - shift * STEPS) << shift)
                      + (UINT64_C(1) << shift) / 2);
}

int64_t
latency_percentile(const struct latency *latency, unsigned int percent)
{
    const struct latency_totals *totals = &latency->totals;
    uint64_t rank = (totals->count * percent + 99) / 100;
    uint64_t seen = latency->buckets[0];
    size_t bucket = 0;

    if (rank == totals->count) {
        return totals->max;
    }
    if (rank <= 1) {
        return totals->min;
    }
    while (seen < rank) {
        seen += latency->buckets[++bucket];
    }
    return MIN(MAX(middle_of_bucket(bucket), totals->min), totals->max);
}

void
latency_format(struct buffer *out, int64_t duration)
{
    double time = (double) duration;

    if (duration < MILLISECOND) {
        buffer_printf(out, "%.0fus", time / MICROSECOND);
    } else if (duration < SECOND) {
        buffer_printf(out, "%.2fms", time / MILLISECOND);
    } else {
        buffer_printf(out, "%.2fs", time / SECOND);
    }
}
