#include "minimize/trial_search.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "base/inputs.h"

void
trial_search_destroy(struct trial_search *search, bool keeps_state)
{
    if (search->results.path
        && (!keeps_state || !result_cache_trials(&search->results))) {
        unlink(search->state_path);
    }
    result_cache_destroy(&search->results);
    buffer_destroy(&search->pool.output);
    free(search->progress.best);
    free(search->uncertainty);
}

size_t
trial_search_capacity(const struct trial_search *search)
{
    size_t remote = workers_capacity(search->pool.workers, search->pool.jobs);

    return remote ? MIN(remote, MINIMIZE_MAX_JOBS) : search->pool.jobs;
}

bool
trial_search_try(struct trial_search *search, struct trial_request requests[],
                 struct trial_result results[], size_t count,
                 struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        requests[i].number = i;
        requests[i].problem = search->problem;
    }
    return trial_pool_run(&search->pool, requests, results, count, error);
}

static bool
test_sets(void *search_, const bool *const sets[],
          struct trial_result results[], size_t count, struct error *error)
{
    struct trial_search *search = search_;
    struct trial_request requests[MINIMIZE_MAX_JOBS];

    if (search->on_round) {
        search->on_round(search->context);
    }
    for (size_t i = 0; i < count; i++) {
        requests[i] = (struct trial_request){
            .seed = search->seed, .count = search->count, .set = sets[i]};
    }

    bool ok = trial_search_try(search, requests, results, count, error);
    for (size_t i = 0; i < count; i++) {
        if (results[i].uncertainty) {
            free(search->uncertainty);
            search->uncertainty = xstrdup(results[i].uncertainty);
        }
    }
    return ok;
}

static bool
open_state(struct trial_search *search, struct error *error)
{
    const char *path = search->state_path;

    if (!search->resumes && !search->force && !access(path, F_OK)) {
        return error_set(error,
                         "%s holds the trials of an unfinished run; add "
                         "--resume to go on, or --force to start again",
                         path);
    }
    return inputs_spare(path, error)
           && result_cache_open(&search->results, path,
                                hash_uint(search->seed, search->problem),
                                search->resumes, error);
}

/* Any other stop already has its error. */
static void
explain(const struct trial_search *search, struct error *error)
{
    uint64_t trials = result_cache_trials(&search->results);

    if (search->end == MINIMIZE_NEVER_FAILS && search->uncertainty) {
        error_format(error, 0,
                     "the failure does not reproduce: %" PRIu64 " of %" PRIu64
                     " trials were inconclusive: %s",
                     search->results.counts[RESULT_CACHE_UNKNOWN], trials,
                     search->uncertainty);
    } else if (search->end == MINIMIZE_NEVER_FAILS) {
        error_format(error, 0,
                     "the failure does not reproduce in %" PRIu64
                     " trials with all the %s; raise --repeats if it is rare",
                     trials, search->noun);
    } else if (search->end == MINIMIZE_ALWAYS_FAILS) {
        error_format(error, 0,
                     "it also fails with no %s at all (%s); check the "
                     "test, and that each trial starts clean",
                     search->noun, search->failure);
    } else if (search->end == MINIMIZE_STOPPED && error->number == EINTR) {
        error_format(error, 0, "interrupted after %" PRIu64 " trials%s", trials,
                     trials ? "; add --resume to go on" : "");
        error->number = EINTR;
    }
}

bool
trial_search_run(struct trial_search *search,
                 const struct minimize_event events[], size_t count,
                 uint64_t seed, struct error *error)
{
    const failure_list *failures = &search->results.failure;
    struct minimize_problem problem = {
        .events = events,
        .count = count,
        .results = &search->results,
        .jobs = trial_search_capacity(search),
        .repeats = search->repeats,
        .test = test_sets,
        .context = search,
    };

    search->count = count;
    search->seed = seed;
    search->end = open_state(search, error)
                      ? minimize(&problem, &search->progress, error)
                      : MINIMIZE_STOPPED;
    search->best =
        search->end == MINIMIZE_ALWAYS_FAILS ? NULL : search->progress.best;
    search->failure = failures->count ? failures->items->text : NULL;
    explain(search, error);
    return search->end == MINIMIZE_MINIMAL;
}

bool
trial_search_read_request(uint64_t problem, struct trial_request *request,
                          struct error *error)
{
    if (!trial_request_read("-", request, error)) {
        return false;
    }
    if (request->problem != problem) {
        free((bool *) request->set);
        return error_set(error, "this trial's input is not what the search "
                                "began with; use a copy that does not change, "
                                "and the same release on every machine");
    }
    return true;
}
