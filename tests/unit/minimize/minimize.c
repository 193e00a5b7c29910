#include "minimize/minimize.h"

#include <errno.h>

#include "base/random.h"
#include "unit/unit.h"

enum { MAX_CULPRITS = 12, SWITCHES = 20, TYPES = 6 };

/* A fault that needs all its culprits. */
struct world {
    struct minimize_event *events;
    size_t count;
    size_t culprits[MAX_CULPRITS];
    size_t culprit_count;

    struct random random;
    unsigned int one_in; /* It fires in one run of this many, if not 0. */
    size_t jobs, repeats;
    size_t stop_after; /* Trials, if not 0. */
    void (*judge)(struct world *, const bool *set, struct trial_result *);

    size_t trials, rounds;
    struct result_cache results;
    struct minimize_progress progress;
};

static bool
has_culprits(const struct world *world, const bool *set)
{
    for (size_t i = 0; i < world->culprit_count; i++) {
        if (!set[world->culprits[i]]) {
            return false;
        }
    }
    return true;
}

static void
judge_plainly(struct world *world, const bool *set, struct trial_result *result)
{
    if (has_culprits(world, set)
        && !(world->one_in && random_below(&world->random, world->one_in))) {
        failures_add(&result->failures, 1, "the fault");
    }
}

static bool
test(void *world_, const bool *const sets[], struct trial_result results[],
     size_t count, struct error *error)
{
    struct world *world = world_;

    world->rounds++;
    for (size_t i = 0; i < count; i++) {
        if (world->stop_after && world->trials == world->stop_after) {
            return error_set_errno(error, EINTR, "stopped");
        }
        world->trials++;
        world->judge(world, sets[i], &results[i]);
        results[i].has_ended = true;
    }
    return true;
}

static struct world
make_world(uint64_t seed, size_t count, size_t culprit_count)
{
    struct world world = {.events = xcalloc(count, sizeof *world.events),
                          .count = count,
                          .culprit_count = culprit_count,
                          .random.seed = seed,
                          .jobs = 1,
                          .judge = judge_plainly};

    for (size_t i = 0; i < count; i++) {
        world.events[i].classes[0] = random_below(&world.random, SWITCHES);
        world.events[i].classes[1] = random_below(&world.random, TYPES);
    }
    for (size_t i = 0; i < culprit_count; i++) {
        world.culprits[i] = random_below(&world.random, count);
    }
    return world;
}

static enum minimize_end
solve(struct world *world)
{
    struct minimize_problem problem = {
        world->events, world->count,   &world->results,
        world->jobs,   world->repeats, test,
        world};
    struct error error;

    return minimize(&problem, &world->progress, &error);
}

static void
end_world(struct world *world)
{
    for (size_t i = 0; i < world->count; i++) {
        free(world->events[i].requires.items);
    }
    free(world->events);
    free(world->progress.best);
    result_cache_destroy(&world->results);
}

static void
assert_finds_culprits(struct world *world)
{
    bool *expected = xcalloc(world->count, sizeof *expected);

    for (size_t i = 0; i < world->culprit_count; i++) {
        expected[world->culprits[i]] = true;
    }
    ck_assert_int_eq(solve(world), MINIMIZE_MINIMAL);
    ck_assert_msg(!memcmp(world->progress.best, expected, world->count),
                  "seed %d has another result", (int) world->random.seed);
    free(expected);
}

TEST(any_number_of_culprits_is_found_with_any_number_of_jobs)
{
    for (uint64_t seed = 0; seed < 200; seed++) {
        struct world world =
            make_world(seed, 1 + seed, 1 + seed % MAX_CULPRITS);

        world.jobs = 1 + seed % 5;
        assert_finds_culprits(&world);
        ck_assert_uint_eq(world.progress.reproduced, world.progress.runs);
        ck_assert_uint_eq(result_cache_trials(&world.results), world.trials);
        end_world(&world);
    }
}
END_TEST

static size_t
max_trials(size_t count, uint64_t seeds, bool has_classes)
{
    size_t maximum = 0;

    for (uint64_t seed = 0; seed < seeds; seed++) {
        struct world world = make_world(seed, count, 2);

        for (size_t i = 0; !has_classes && i < count; i++) {
            world.events[i] = (struct minimize_event){0};
        }
        assert_finds_culprits(&world);
        maximum = MAX(maximum, world.trials);
        end_world(&world);
    }
    return maximum;
}

TEST(two_culprits_take_few_trials)
{
    for (int has_classes = 0; has_classes < 2; has_classes++) {
        size_t maximum = max_trials(2000, 30, has_classes);

        ck_assert_uint_le(maximum, 60);
        ck_assert_uint_le(max_trials(20000, 4, has_classes), maximum + 20);
    }
}
END_TEST

TEST(jobs_save_rounds)
{
    struct world alone = make_world(1, 2000, 2), many = make_world(1, 2000, 2);

    many.jobs = 8;
    assert_finds_culprits(&alone);
    assert_finds_culprits(&many);
    ck_assert_uint_lt(2 * many.rounds, alone.rounds);
    end_world(&alone);
    end_world(&many);
}
END_TEST

TEST(a_fault_that_fires_one_run_in_two_still_shrinks)
{
    for (uint64_t seed = 0; seed < 150; seed++) {
        struct world world = make_world(seed, 200, 2);

        world.one_in = 2;
        world.jobs = 1 + seed % 3;
        assert_finds_culprits(&world);
        ck_assert_uint_gt(world.progress.reproduced, 0);
        ck_assert_uint_lt(world.progress.reproduced, world.progress.runs);
        end_world(&world);
    }
}
END_TEST

TEST(a_rare_fault_shrinks_with_enough_repeats)
{
    for (uint64_t seed = 0; seed < 10; seed++) {
        struct world world = make_world(seed, 100, 2);

        world.one_in = 10;
        world.repeats = 100;
        assert_finds_culprits(&world);
        end_world(&world);
    }
}
END_TEST

static void
judge_with_other_fault(struct world *world, const bool *set,
                       struct trial_result *result)
{
    judge_plainly(world, set, result);
    if (set[0]) {
        failures_add(&result->failures, 2, "an easier fault");
    }
}

TEST(another_failure_does_not_take_over)
{
    struct world world = make_world(3, 100, 2);

    world.judge = judge_with_other_fault;
    assert_finds_culprits(&world);
    ck_assert_uint_gt(world.results.counts[RESULT_CACHE_OTHER], 0);
    end_world(&world);
}
END_TEST

static void
judge_if_possible(struct world *world, const bool *set,
                  struct trial_result *result)
{
    for (size_t i = 10; i < world->count; i++) {
        ck_assert(!set[i] || set[i % 10]);
    }
    ck_assert(!set[99]);
    judge_plainly(world, set, result);
}

TEST(no_trial_lacks_what_is_required_or_has_what_is_spare)
{
    struct world world = make_world(4, 100, 1);

    for (size_t i = 10; i < world.count; i++) {
        VECTOR_PUSH(&world.events[i].requires, i % 10);
    }
    world.events[99].is_spare = world.events[7].is_spare = true;
    world.culprits[0] = 57;
    world.judge = judge_if_possible;
    ck_assert_int_eq(solve(&world), MINIMIZE_MINIMAL);
    ck_assert(world.progress.best[57] && world.progress.best[7]);
    ck_assert_uint_eq(minimize_set_size(world.progress.best, world.count), 2);
    end_world(&world);
}
END_TEST

/* Fails for about a third of all sets, with no rule to it. */
static bool
fails_erratically(const struct world *world, const bool *set)
{
    size_t size = minimize_set_size(set, world->count);

    return size == world->count
           || (size
               && !(hash_bytes(set, world->count, world->random.seed) % 3));
}

static void
judge_erratically(struct world *world, const bool *set,
                  struct trial_result *result)
{
    if (fails_erratically(world, set)) {
        failures_add(&result->failures, 1, "the fault");
    }
}

TEST(the_result_is_1_minimal_whatever_the_test)
{
    for (uint64_t seed = 0; seed < 100; seed++) {
        struct world world = make_world(seed, 40, 0);

        world.judge = judge_erratically;
        ck_assert_int_eq(solve(&world), MINIMIZE_MINIMAL);

        bool *best = world.progress.best;
        ck_assert(fails_erratically(&world, best));
        for (size_t i = 0; i < world.count; i++) {
            if (best[i]) {
                best[i] = false;
                ck_assert(!fails_erratically(&world, best));
                best[i] = true;
            }
        }
        end_world(&world);
    }
}
END_TEST

TEST(a_failure_must_come_with_all_events_and_not_with_none)
{
    struct world never = make_world(1, 10, 1), always = make_world(1, 10, 0);

    never.events[never.culprits[0]].is_spare = true;
    ck_assert_int_eq(solve(&never), MINIMIZE_NEVER_FAILS);
    ck_assert_ptr_null(never.progress.best);
    ck_assert_int_eq(solve(&always), MINIMIZE_ALWAYS_FAILS);
    end_world(&never);
    end_world(&always);
}
END_TEST

TEST(a_search_resumes_at_any_point_without_repeating_a_trial)
{
    const char *path = unit_path("state");
    struct world whole = make_world(5, 300, 2);
    struct error error;

    assert_finds_culprits(&whole);
    for (size_t stop = 1; stop < whole.trials; stop++) {
        struct world first = make_world(5, 300, 2),
                     rest = make_world(5, 300, 2);

        first.stop_after = stop;
        assert_ok(result_cache_open(&first.results, path, 7, false, &error),
                  error);
        ck_assert_int_eq(solve(&first), MINIMIZE_STOPPED);
        ck_assert(has_culprits(&first, first.progress.best));
        end_world(&first);

        assert_ok(result_cache_open(&rest.results, path, 7, true, &error),
                  error);
        assert_finds_culprits(&rest);
        ck_assert_uint_eq(stop + rest.trials, whole.trials);
        end_world(&rest);
    }
    end_world(&whole);
}
END_TEST
