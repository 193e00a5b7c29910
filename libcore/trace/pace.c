#include "trace/pace.h"

#include "base/timestamp.h"

/* Captures from several processors are a little out of order.  A step back of
 * more than this is a clock that was set. */
#define MAX_REORDERING_LENGTH SECOND

/* About a century, which keeps any deadline within 64 bits. */
#define MAX_OFFSET_LENGTH ((long double) (INT64_MAX / 3))

enum { BITS_PER_BYTE = 8 };

static long double
take_recorded_gap(struct pace *pace, int64_t time)
{
    long double gap = (long double) time - pace->latest_time;

    if (!pace->in_pass || gap < -MAX_REORDERING_LENGTH) {
        pace->in_pass = true;
        pace->latest_time = time;
        return 0;
    }
    pace->latest_time = MAX(pace->latest_time, time);
    return MAX(gap, 0);
}

static long double
take_gap(struct pace *pace, int64_t time)
{
    const struct pace_speed *speed = &pace->options.speed;

    switch (speed->mode) {
    case PACE_RECORDED:
        return take_recorded_gap(pace, time);
    case PACE_MULTIPLIER:
        return take_recorded_gap(pace, time) / speed->rate;
    case PACE_EVENTS:
        return (long double) SECOND / speed->rate;
    case PACE_MEGABITS:
        return (long double) pace->latest_size * BITS_PER_BYTE * MICROSECOND
               / speed->rate;
    case PACE_TOP_SPEED:
        break;
    }
    return 0;
}

int64_t
pace_next(struct pace *pace, int64_t time, size_t size)
{
    if (pace->options.speed.mode == PACE_TOP_SPEED) {
        return 0;
    }

    long double gap = take_gap(pace, time);
    if (pace->options.longest_gap) {
        gap = MIN(gap, pace->options.longest_gap);
    }
    if (pace->started) {
        pace->offset = MIN(pace->offset + gap, MAX_OFFSET_LENGTH);
    } else {
        pace->started = true;
        pace->origin = timestamp_monotonic();
    }
    pace->latest_size = size;
    return pace->origin + (int64_t) pace->offset;
}

bool
pace_repeat(struct pace *pace)
{
    if (pace->repeats_begun == pace->options.repeats) {
        return false;
    }
    pace->repeats_begun++;
    pace->in_pass = false;
    return true;
}

void
pace_postpone(struct pace *pace, int64_t delay)
{
    pace->origin += delay;
}

bool
pace_wait(int64_t deadline)
{
    int64_t now = timestamp_monotonic();

    if (deadline - now > PACE_TIMER_SLACK) {
        struct timespec wake =
            timestamp_to_timespec(deadline - PACE_TIMER_SLACK);

        if (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &wake, NULL)) {
            return false;
        }
    }
    while (now < deadline) {
        now = timestamp_monotonic();
    }
    return true;
}
