#include "minimize/minimize.h"

#include "minimize/oracle.h"

/* The chance that a set which can fail is cleared.  In the search that only
 * leaves a needless event for the last pass, which must be sure. */
#define SEARCH_RISK 0.05
#define FINAL_RISK 0.0001

enum {
    FIRST_ATTEMPTS = 12, /* Misses one in 4,096 faults that fire every other. */
    WHOLE_RUNS = 3,
    RESULT_RUNS = 10,
    TRUSTED_RESULT_RUNS = 3, /* If the caller has said how flaky it is. */
    FLAKY_RUNS = 20,
    MAX_MEASURED_REPEATS = 100,

    /* With more culprits than this, the next is probably near the last. */
    FEW_CULPRITS = 2,
};

struct minimize_search {
    const struct minimize_problem *problem;
    struct minimize_progress *progress;
    struct oracle oracle;
    size_t search_repeats;

    /* The current phase keeps the pinned events and the lowest ranks. */
    bool *pinned;
    size_t *ranks;
};

/* Sets.  Each function returns a new one. */

static bool *
new_set(const struct minimize_search *search)
{
    return xcalloc(search->problem->count + 1, sizeof(bool));
}

static bool *
copy_set(const struct minimize_search *search, const bool *set)
{
    return xmemdup(set, search->problem->count + 1);
}

static bool *
add_required(const struct minimize_event events[], size_t count, bool *set)
{
    for (size_t i = count; i--;) {
        for (size_t j = 0; set[i] && j < events[i].requires.count; j++) {
            set[events[i].requires.items[j]] = true;
        }
    }
    return set;
}

bool *
minimize_whole_set(const struct minimize_event events[], size_t count)
{
    bool *set = xcalloc(count + 1, sizeof *set);

    for (size_t i = 0; i < count; i++) {
        set[i] = !events[i].is_spare;
    }
    return add_required(events, count, set);
}

static bool *
whole_set(const struct minimize_search *search)
{
    return minimize_whole_set(search->problem->events, search->problem->count);
}

static bool *
set_below(const struct minimize_search *search, size_t rank)
{
    bool *set = copy_set(search, search->progress->best);

    for (size_t i = 0; i < search->problem->count; i++) {
        set[i] = set[i] && (search->pinned[i] || search->ranks[i] < rank);
    }
    return add_required(search->problem->events, search->problem->count, set);
}

static bool *
set_without(const struct minimize_search *search, size_t event)
{
    bool *set = copy_set(search, search->progress->best);

    set[event] = false;
    return add_required(search->problem->events, search->problem->count, set);
}

/* Trials. */

static void
adopt(struct minimize_search *search, bool *set)
{
    struct minimize_progress *progress = search->progress;

    if (!progress->best
        || memcmp(set, progress->best, search->problem->count) != 0) {
        progress->runs = progress->reproduced = 0;
    }
    free(progress->best);
    progress->best = set;
}

/* Takes over the set, which becomes the best if it fails. */
static bool
try_set(struct minimize_search *search, bool *set, size_t repeats)
{
    if (oracle_fails(&search->oracle, set, repeats)) {
        adopt(search, set);
        return true;
    }
    free(set);
    return false;
}

static size_t
repeats_for(double rate, double risk)
{
    size_t repeats = 1;
    double miss = 1 - rate;

    for (; miss > risk && repeats < MAX_MEASURED_REPEATS; repeats++) {
        miss *= 1 - rate;
    }
    return repeats;
}

/* Runs the best set again, and more often once it is known to be flaky. */
static void
measure(struct minimize_search *search, size_t runs, bool is_flaky)
{
    struct minimize_progress *progress = search->progress;

    for (;;) {
        is_flaky |= progress->reproduced < progress->runs;
        runs = is_flaky ? FLAKY_RUNS : runs;
        if (progress->runs >= runs) {
            break;
        }
        progress->reproduced += oracle_fails_again(
            &search->oracle, progress->best, runs - progress->runs);
        if (search->oracle.is_stopped) {
            return;
        }
        progress->runs++;
    }
    if (is_flaky
        && (progress->reproduced || progress->phase == MINIMIZE_WHOLE)) {
        /* Two passes more make up for a lucky sample. */
        double rate =
            (double) MAX(progress->reproduced, 1) / (double) (runs + 2);

        progress->repeats =
            MAX(progress->repeats, repeats_for(rate, FINAL_RISK));
        search->search_repeats =
            MAX(search->search_repeats, repeats_for(rate, SEARCH_RISK));
    }
}

/* Binary search. */

struct minimize_range {
    size_t passing, failing; /* Arguments of set_below(). */
};

static size_t
middle_of(struct minimize_range range)
{
    return range.passing + (range.failing - range.passing) / 2;
}

/* Guesses the questions that follow the range's own, nearest first. */
static void
guess_ahead(struct minimize_search *search, struct minimize_range first)
{
    struct minimize_range queue[2 * MINIMIZE_MAX_JOBS + 1] = {first};
    size_t count = 1;

    for (size_t i = 0; i < count && i < search->problem->jobs; i++) {
        size_t middle = middle_of(queue[i]);

        if (i) {
            oracle_guess(&search->oracle, set_below(search, middle));
        }
        if (middle - queue[i].passing > 1) {
            queue[count++] = (struct minimize_range){queue[i].passing, middle};
        }
        if (queue[i].failing - middle > 1) {
            queue[count++] = (struct minimize_range){middle, queue[i].failing};
        }
    }
}

static bool
try_below(struct minimize_search *search, size_t rank)
{
    return try_set(search, set_below(search, rank), search->search_repeats);
}

/* Drops as many of the lowest 'count' ranks as it can, from the top and at
 * first 'stride' at once.  Pins the one that must stay, and returns how many
 * are left below it. */
static size_t
pin_culprit(struct minimize_search *search, size_t count, size_t stride)
{
    struct minimize_range range = {count - MIN(stride, count), count};

    while (range.failing && try_below(search, range.passing)) {
        stride = 2 * (range.failing - range.passing);
        range.failing = range.passing;
        range.passing -= MIN(stride, range.passing);
    }
    while (range.failing - range.passing > 1 && !search->oracle.is_stopped) {
        size_t middle = middle_of(range);

        guess_ahead(search, range);
        *(try_below(search, middle) ? &range.failing : &range.passing) = middle;
    }
    for (size_t i = 0; range.failing && i < search->problem->count; i++) {
        search->pinned[i] |= search->ranks[i] == range.passing;
    }
    return range.passing;
}

/* Leaves only the ranks that matter, of 'count'. */
static void
sift(struct minimize_search *search, size_t count)
{
    bool *pinned = copy_set(search, search->pinned);
    size_t stride = count;

    for (size_t found = 1; count && !search->oracle.is_stopped; found++) {
        size_t left = pin_culprit(search, count, stride);

        stride = found <= FEW_CULPRITS ? left : count - left;
        count = left;
    }
    free(search->pinned);
    search->pinned = pinned;
}

/* Stages. */

static bool
is_open(const struct minimize_search *search, size_t event)
{
    return search->progress->best[event] && !search->pinned[event];
}

/* Both return the number of ranks. */
static size_t
rank_by_order(struct minimize_search *search)
{
    size_t count = 0;

    for (size_t i = 0; i < search->problem->count; i++) {
        search->ranks[i] = is_open(search, i) ? count++ : SIZE_MAX;
    }
    return count;
}

static size_t
rank_by_class(struct minimize_search *search, size_t classification)
{
    const struct minimize_problem *problem = search->problem;
    struct map ranks = {0}; /* By class. */

    for (size_t i = 0; i < problem->count; i++) {
        search->ranks[i] = SIZE_MAX;
        if (is_open(search, i)) {
            bool is_new;
            size_t *rank =
                map_insert(&ranks, problem->events[i].classes[classification],
                           sizeof *rank, &is_new);

            search->ranks[i] = *rank = is_new ? map_count(&ranks) - 1 : *rank;
        }
    }

    size_t count = map_count(&ranks);
    map_destroy(&ranks);
    return count;
}

/* Tries to drop each event alone, and returns whether any went. */
static bool
drop_singles(struct minimize_search *search)
{
    struct minimize_progress *progress = search->progress;
    bool has_dropped = false;

    for (size_t i = search->problem->count;
         i-- && !search->oracle.is_stopped;) {
        if (!progress->best[i]) {
            continue;
        }
        for (size_t j = i, jobs = 1; jobs < search->problem->jobs && j--;) {
            if (progress->best[j]) {
                oracle_guess(&search->oracle, set_without(search, j));
                jobs++;
            }
        }
        try_set(search, set_without(search, i), progress->repeats);
        has_dropped |= !progress->best[i];
    }
    return has_dropped;
}

static void
shrink(struct minimize_search *search)
{
    struct minimize_progress *progress = search->progress;

    memset(search->pinned, 0, search->problem->count);
    progress->phase = MINIMIZE_TIME;
    pin_culprit(search, rank_by_order(search), SIZE_MAX);
    for (size_t i = 0; i < MINIMIZE_CLASSIFICATIONS; i++) {
        progress->phase = MINIMIZE_CLASSES + i;
        sift(search, rank_by_class(search, i));
    }
    progress->phase = MINIMIZE_EVENTS;
    sift(search, rank_by_order(search));
    while (drop_singles(search)) {
    }
}

static bool
is_empty(const struct minimize_search *search)
{
    return !memchr(search->progress->best, true, search->problem->count);
}

/* Shrinks again if the result turns out flakier than was thought, or if it
 * failed only by a fluke. */
static void
shrink_and_confirm(struct minimize_search *search)
{
    struct minimize_progress *progress = search->progress;
    size_t size = search->problem->count;

    for (bool again = true; again;) {
        bool *start = copy_set(search, progress->best);
        size_t repeats = progress->repeats;

        shrink(search);
        progress->phase = MINIMIZE_CONFIRMATION;
        if (search->problem->repeats) {
            measure(search, TRUSTED_RESULT_RUNS, false);
        } else {
            measure(search, RESULT_RUNS, repeats > 1);
        }

        bool was_fluke = !progress->reproduced && !search->oracle.is_stopped
                         && memcmp(start, progress->best, size) != 0;
        if (was_fluke) {
            oracle_acquit(&search->oracle, progress->best);
            adopt(search, start);
        } else {
            free(start);
        }
        again = was_fluke || progress->repeats > repeats;
    }
}

static enum minimize_end
solve(struct minimize_search *search)
{
    struct minimize_progress *progress = search->progress;
    size_t attempts = MAX(FIRST_ATTEMPTS, progress->repeats);
    bool fails_at_once = try_set(search, whole_set(search), 1);

    if (!fails_at_once && !try_set(search, whole_set(search), attempts)) {
        progress->runs = attempts;
        return MINIMIZE_NEVER_FAILS;
    }
    measure(search, search->problem->repeats ? 0 : WHOLE_RUNS, !fails_at_once);

    /* The empty set is tried second, so that it also fails if a trial leaves
     * state behind. */
    progress->phase = MINIMIZE_EMPTY;
    if (!try_set(search, new_set(search), search->search_repeats)) {
        shrink_and_confirm(search);
    }
    return is_empty(search) ? MINIMIZE_ALWAYS_FAILS : MINIMIZE_MINIMAL;
}

enum minimize_end
minimize(const struct minimize_problem *problem,
         struct minimize_progress *progress, struct error *error)
{
    struct minimize_search search = {
        .problem = problem,
        .progress = progress,
        .oracle = {.problem = problem, .error = error},
        .search_repeats = MAX(problem->repeats, 1),
        .ranks = xcalloc(problem->count + 1, sizeof *search.ranks),
    };

    *progress = (struct minimize_progress){.repeats = search.search_repeats};
    search.pinned = new_set(&search);

    enum minimize_end end = solve(&search);
    free(search.pinned);
    free(search.ranks);
    return search.oracle.is_stopped ? MINIMIZE_STOPPED : end;
}

size_t
minimize_set_size(const bool *set, size_t count)
{
    size_t size = 0;

    for (size_t i = 0; i < count; i++) {
        size += set[i];
    }
    return size;
}
