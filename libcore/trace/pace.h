/* When each event of a replay is due.
 *
 * Every deadline is measured from the start of the replay, never from the
 * previous send, so that lateness does not add up.  Deadlines are on the clock
 * of timestamp_monotonic(). */

#ifndef TRACE_PACE_H
#define TRACE_PACE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum pace_mode {
    PACE_RECORDED,   /* The recorded gaps. */
    PACE_MULTIPLIER, /* The recorded gaps, divided by 'rate'. */
    PACE_TOP_SPEED,  /* No gaps. */
    PACE_EVENTS,     /* 'rate' events a second. */
    PACE_MEGABITS,   /* 'rate' million bits a second. */
};

struct pace_speed {
    enum pace_mode mode;
    double rate; /* Above zero, in the modes that use it. */
};

#define PACE_FOREVER UINT64_MAX

/* All zeros plays once, as recorded. */
struct pace_options {
    struct pace_speed speed;
    int64_t longest_gap; /* Or 0 for no limit. */
    uint64_t repeats;    /* Passes after the first, or PACE_FOREVER. */
};

/* Set 'options'; the rest starts as zeros. */
struct pace {
    struct pace_options options;

    bool started;
    int64_t origin;     /* When the first event was due. */
    long double offset; /* Of the latest deadline from the origin. */

    bool in_pass;
    int64_t latest_time; /* The latest recorded time in this pass. */
    size_t latest_size;
    uint64_t repeats_begun;
};

/* Returns when the next event, recorded at 'time' and 'size' bytes long, is
 * due.  The first is due at once.  At top speed this returns 0 and reads no
 * clock.  Where recorded time runs backwards, deadlines do not. */
int64_t pace_next(struct pace *, int64_t time, size_t size);

/* Ends a pass over the events, and returns whether another is wanted.  Its
 * first event has no recorded gap before it. */
bool pace_repeat(struct pace *);

/* Moves all later deadlines, after a pause that should not be made up for. */
void pace_postpone(struct pace *, int64_t delay);

/* A timer wakes a process tens of microseconds late, so an event loop should
 * set its timer this much early and leave the rest to pace_wait(). */
#define PACE_TIMER_SLACK INT64_C(80000)

/* Sleeps, then spins for the last moment.  Returns false, early, if a signal
 * handler ran during the sleep. */
bool pace_wait(int64_t deadline);

#endif
