/* Runs the minimizer on a pool of trial processes, and keeps each result in a
 * state file, from which a stopped search can resume. */

#ifndef MINIMIZE_TRIAL_SEARCH_H
#define MINIMIZE_TRIAL_SEARCH_H

#include "minimize/minimize.h"
#include "minimize/trial_pool.h"

/* Set the members up to 'context'; the rest starts as zeros. */
struct trial_search {
    struct trial_pool pool;
    uint64_t problem; /* A hash of the input and the options that matter. */
    const char *state_path;
    bool resumes;
    bool force; /* Replaces a state file. */
    size_t repeats;
    const char *noun;                /* Of the events, in the plural. */
    void (*on_round)(void *context); /* Before each round of trials, or NULL. */
    void *context;

    /* From trial_search_run(). */
    size_t count;
    uint64_t seed;
    struct result_cache results;
    struct minimize_progress progress;
    char *uncertainty; /* Of the latest inconclusive trial. */
    enum minimize_end end;
    const bool *best;    /* The smallest set that failed, or NULL. */
    const char *failure; /* Its text, or NULL. */
};

/* Removes the state file, unless it 'keeps_state' for a later search. */
void trial_search_destroy(struct trial_search *, bool keeps_state);

/* For a caller that first looks for a failure: how many trials run at once,
 * and running that many at most.  It fills in the requests' numbers and
 * problems, and fails with EINTR if the pool is stopped. */
size_t trial_search_capacity(const struct trial_search *);
bool trial_search_try(struct trial_search *, struct trial_request[],
                      struct trial_result[], size_t count, struct error *);

/* Shrinks the events.  The seed is passed to every trial.  Call it once.  Fails
 * if there is no minimal set, with EINTR if the pool was stopped. */
bool trial_search_run(struct trial_search *, const struct minimize_event[],
                      size_t count, uint64_t seed, struct error *);

/* In a trial's process: reads stdin, and fails if the request is for another
 * problem.  The caller frees 'set'. */
bool trial_search_read_request(uint64_t problem, struct trial_request *,
                               struct error *);

#endif
