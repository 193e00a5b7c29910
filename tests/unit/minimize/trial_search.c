#include "minimize/trial_search.h"

#include <errno.h>
#include <event2/event.h>
#include <unistd.h>

#include "unit/unit.h"

enum { EVENTS = 4 };

/* Each trial is a shell script, which reads the request in an empty folder. */
struct fixture {
    struct trial_search search;
    char *arguments;
    size_t rounds_left; /* Until the search is stopped, or 0. */
    struct error error;
};

static void
count_round(void *fixture_)
{
    struct fixture *fixture = fixture_;

    if (fixture->rounds_left && !--fixture->rounds_left) {
        fixture->search.pool.is_stopped = true;
    }
}

static void
prepare(struct fixture *fixture, const char *script)
{
    static const worker_list no_workers;

    *fixture = (struct fixture){0};
    fixture->arguments = xasprintf(
        "-c 'cd %s; echo >>trials; echo trial 0 begin; %s; echo trial 0 end'",
        unit_path("."), script);
    fixture->search = (struct trial_search){
        .pool = {.program = "/bin/sh",
                 .arguments = fixture->arguments,
                 .workers = &no_workers,
                 .jobs = 1,
                 .base = event_base_new()},
        .state_path = unit_path("state"),
        .repeats = 1,
        .noun = "events",
        .on_round = count_round,
        .context = fixture,
    };
}

static bool
run(struct fixture *fixture)
{
    static const struct minimize_event events[EVENTS];

    return trial_search_run(&fixture->search, events, EVENTS, 0,
                            &fixture->error);
}

static void
finish(struct fixture *fixture, bool keeps_state)
{
    trial_search_destroy(&fixture->search, keeps_state);
    event_base_free(fixture->search.pool.base);
    free(fixture->arguments);
}

TEST(a_search_without_a_result_says_why)
{
    static const char *const cases[][2] = {
        {":", "raise --repeats"},
        {"echo trial 0 failure 1: broken", "no events at all (broken)"},
        {"exit 9", "it exited with status 9"},
    };
    struct fixture fixture;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        prepare(&fixture, cases[i][0]);
        ck_assert(!run(&fixture));
        assert_contains(fixture.error.message, cases[i][1]);
        ck_assert_ptr_null(fixture.search.best);
        finish(&fixture, false);
        ck_assert(access(unit_path("state"), F_OK));
    }
}
END_TEST

/* After five lines, a request has the lengths of dropped and played runs. */
#define FAILS_WITH_THE_THIRD                             \
    "n=0; on=0; tail -n +6 | while read -r run; do "     \
    "if [ $on = 1 -a $n -le 2 -a $((n + run)) -gt 2 ]; " \
    "then echo trial 0 failure 1: third; fi; "           \
    "n=$((n + run)); on=$((1 - on)); done"

TEST(a_stopped_search_guards_its_state_file_and_resumes_from_it)
{
    struct fixture fixture;

    prepare(&fixture, FAILS_WITH_THE_THIRD);
    fixture.rounds_left = 3;
    ck_assert(!run(&fixture));
    ck_assert_int_eq(fixture.error.number, EINTR);
    assert_contains(fixture.error.message, "add --resume");
    uint64_t earlier = result_cache_trials(&fixture.search.results);
    finish(&fixture, true);

    prepare(&fixture, FAILS_WITH_THE_THIRD);
    ck_assert(!run(&fixture));
    assert_contains(fixture.error.message, "holds the trials of an unfinished");
    finish(&fixture, false);

    unlink(unit_path("trials"));
    prepare(&fixture, FAILS_WITH_THE_THIRD);
    fixture.search.resumes = true;
    assert_ok(run(&fixture), fixture.error);
    ck_assert_mem_eq(fixture.search.best, ((bool[]){false, false, true, false}),
                     EVENTS);
    ck_assert_str_eq(fixture.search.failure, "third");
    ck_assert_uint_ge(earlier, 2);
    ck_assert_uint_eq(unit_read_file(unit_path("trials")).size + earlier,
                      result_cache_trials(&fixture.search.results));
    finish(&fixture, false);
}
END_TEST
