#include "minimize/oracle.h"

static struct result_cache_entry *
find_entry(const struct oracle *oracle, const bool *set)
{
    const struct minimize_problem *problem = oracle->problem;

    return result_cache_entry(problem->results,
                              hash_bytes(set, problem->count, 0));
}

void
oracle_guess(struct oracle *oracle, bool *set)
{
    if (find_entry(oracle, set)->results.count) {
        free(set);
    } else {
        VECTOR_PUSH(&oracle->guesses, set);
    }
}

static void
forget_guesses(struct oracle *oracle)
{
    for (size_t i = 0; i < oracle->guesses.count; i++) {
        free(oracle->guesses.items[i]);
    }
    free(oracle->guesses.items);
    memset(&oracle->guesses, 0, sizeof oracle->guesses);
}

static void
run_trials(struct oracle *oracle, const bool *set, size_t copies)
{
    const struct minimize_problem *problem = oracle->problem;
    size_t count = MIN(problem->jobs, copies + oracle->guesses.count);
    struct trial_result *results = xcalloc(count, sizeof *results);
    const bool *sets[MINIMIZE_MAX_JOBS];

    for (size_t i = 0; i < count; i++) {
        sets[i] = i < copies ? set : oracle->guesses.items[i - copies];
    }
    oracle->is_stopped =
        !problem->test(problem->context, sets, results, count, oracle->error);
    for (size_t i = 0; i < count; i++) {
        if (results[i].has_ended
            && !result_cache_enter(problem->results,
                                   find_entry(oracle, sets[i]), &results[i],
                                   oracle->error)) {
            oracle->is_stopped = true;
        }
        trial_result_destroy(&results[i]);
    }
    free(results);
    forget_guesses(oracle);
}

bool
oracle_fails_again(struct oracle *oracle, const bool *set, size_t planned)
{
    struct result_cache_entry *entry = find_entry(oracle, set);

    if (!oracle->is_stopped && entry->drawn == entry->results.count) {
        run_trials(oracle, set, planned);
    }
    if (oracle->is_stopped) {
        return false;
    }

    bool fails = entry->results.items[entry->drawn++] == RESULT_CACHE_SAME;
    entry->failures += fails;
    return fails;
}

bool
oracle_fails(struct oracle *oracle, const bool *set, size_t repeats)
{
    const struct result_cache_entry *entry = find_entry(oracle, set);

    while (!entry->failures && entry->drawn < repeats && !oracle->is_stopped) {
        oracle_fails_again(oracle, set, repeats - entry->drawn);
    }
    forget_guesses(oracle);
    return entry->failures && !oracle->is_stopped;
}

void
oracle_acquit(struct oracle *oracle, const bool *set)
{
    find_entry(oracle, set)->failures = 0;
}
