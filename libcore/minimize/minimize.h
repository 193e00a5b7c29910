/* Shrinks any list of events while a failure lasts: delta debugging.
 *
 * It cuts off the end, then whole classes of events, then single ones, each by
 * binary search, so k culprits among n events cost about k log n trials.  The
 * result is 1-minimal: no event can go, unless one that stays requires it.
 *
 * One failing trial proves that a set is enough, but a passing one proves
 * nothing if the failure is flaky.  The whole list and the result are therefore
 * run several times, and their rate decides how often others must pass.
 *
 * A set is an array with a bool for each event.  Where 'requires' cannot say
 * which sets are impossible, the test repairs them or calls them inconclusive.
 */

#ifndef MINIMIZE_MINIMIZE_H
#define MINIMIZE_MINIMIZE_H

#include "minimize/result_cache.h"

enum {
    MINIMIZE_CLASSIFICATIONS = 2,
    MINIMIZE_MAX_JOBS = 256,
    MINIMIZE_MAX_REPEATS = 1000,
};

struct minimize_event {
    /* Events with an equal value, such as their switch or their type, are
     * first kept or dropped together. */
    uint64_t classes[MINIMIZE_CLASSIFICATIONS];

    VECTOR(size_t) requires; /* Earlier events that it cannot do without. */
    bool is_spare;           /* Left out from the start, unless required. */
};

enum minimize_phase {
    MINIMIZE_WHOLE,
    MINIMIZE_EMPTY,
    MINIMIZE_TIME,
    MINIMIZE_CLASSES, /* And one more for each further classification. */
    MINIMIZE_EVENTS = MINIMIZE_CLASSES + MINIMIZE_CLASSIFICATIONS,
    MINIMIZE_CONFIRMATION,
};

struct minimize_problem {
    const struct minimize_event *events;
    size_t count;
    struct result_cache *results;
    size_t jobs;    /* From 1. */
    size_t repeats; /* The fewest passes that clear a set, or 0. */

    /* Tries up to 'jobs' sets, side by side, and fills in a result for each.
     * False stops the search, and the trials that have ended still count. */
    bool (*test)(void *context, const bool *const sets[],
                 struct trial_result results[], size_t count, struct error *);
    void *context;
};

/* Current whenever the test is called. */
struct minimize_progress {
    enum minimize_phase phase;
    bool *best;     /* The smallest set that failed, or NULL.  To be freed. */
    size_t repeats; /* How many passes it now takes to clear a set. */

    /* Of the runs that were made only to measure 'best', or to look for the
     * failure if there is none. */
    size_t runs;
    size_t reproduced;
};

enum minimize_end {
    MINIMIZE_MINIMAL,
    MINIMIZE_NEVER_FAILS,
    MINIMIZE_ALWAYS_FAILS, /* With no events at all. */
    MINIMIZE_STOPPED,      /* The error is the test's or the result cache's. */
};

enum minimize_end minimize(const struct minimize_problem *,
                           struct minimize_progress *, struct error *);

/* Returns the set that a search starts from, to be freed. */
bool *minimize_whole_set(const struct minimize_event[], size_t count);

/* The number of events in a set of 'count'. */
size_t minimize_set_size(const bool *set, size_t count);

#endif
