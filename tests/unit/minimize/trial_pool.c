#include "minimize/trial_pool.h"

#include <event2/event.h>

#include "base/random.h"
#include "unit/unit.h"

/* Runs one trial of a shell script, which starts in an empty folder. */
static bool
run_script(struct trial_pool *pool, const char *script,
           struct trial_result *result, struct error *error)
{
    static const worker_list no_workers;
    char *arguments = xasprintf("-c 'cd %s; %s'", unit_path("."), script);

    pool->program = "/bin/sh";
    pool->arguments = arguments;
    pool->workers = &no_workers;
    pool->base = event_base_new();

    bool ok =
        trial_pool_run(pool, &(struct trial_request){0}, result, 1, error);
    free(arguments);
    buffer_destroy(&pool->output);
    event_base_free(pool->base);
    return ok;
}

TEST(a_trial_that_dies_midway_is_run_again_and_leaves_no_trace)
{
    struct trial_pool pool = {.has_worked = true};
    struct trial_result result = {0};
    struct error error;

    assert_ok(run_script(&pool,
                         "echo trial 0 begin; mkdir tried || exec echo trial 0 "
                         "end; echo trial 0 failure 1: cut short; kill -9 $$",
                         &result, &error),
              error);
    ck_assert(result.has_ended);
    ck_assert_uint_eq(result.failures.count, 0);
    ck_assert_uint_eq(pool.lost, 1);
    trial_result_destroy(&result);
}
END_TEST

TEST(a_trial_that_never_answers_is_an_error)
{
    struct trial_pool pool = {.has_worked = true};
    struct trial_result result = {0};
    struct error error;

    ck_assert(!run_script(&pool, "echo >>tries; exit 1", &result, &error));
    assert_contains(error.message, "no result: it exited with status 1");
    ck_assert_uint_eq(unit_read_file(unit_path("tries")).size, 3);
    ck_assert(!result.has_ended);
}
END_TEST

TEST(a_request_too_long_for_a_command_line_arrives_whole)
{
    enum { COUNT = 300000 };
    static const worker_list no_workers;
    struct random random = {0};
    bool *set = xmalloc(COUNT);
    char *arguments =
        xasprintf("-c 'cat >%s; echo trial 0 end'", unit_path("request"));
    struct trial_pool pool = {.program = "/bin/sh",
                              .arguments = arguments,
                              .workers = &no_workers,
                              .base = event_base_new()};
    struct trial_request sent = {0, UINT64_MAX, 9, COUNT, set}, got;
    struct trial_result result = {0};
    struct error error;

    for (size_t i = 0; i < COUNT; i++) {
        set[i] = random_below(&random, 2);
    }
    assert_ok(trial_pool_run(&pool, &sent, &result, 1, &error), error);
    assert_ok(trial_request_read(unit_path("request"), &got, &error), error);
    ck_assert(got.problem == UINT64_MAX && got.seed == 9 && got.count == COUNT);
    ck_assert(!memcmp(got.set, set, COUNT));
    free((bool *) got.set);
    free(set);
    free(arguments);
    buffer_destroy(&pool.output);
    event_base_free(pool.base);
}
END_TEST

TEST(logins_are_counted_and_checked)
{
    worker_list workers = {0};
    struct error error;

    assert_ok(workers_add(&workers, "4/a, root@b,:", &error), error);
    ck_assert_uint_eq(workers_capacity(&workers, 2), 8);
    ck_assert(!workers_add(&workers, "0/c", &error));
    ck_assert(!workers_add(&workers, "-oProxyCommand=x", &error));
    ck_assert(!workers_add(&workers, "", &error));
    workers_destroy(&workers);
}
END_TEST
