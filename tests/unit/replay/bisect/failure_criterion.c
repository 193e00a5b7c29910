#include "replay/bisect/failure_criterion.h"

#include <signal.h>

#include "unit/unit.h"

static struct trial_result
crash(int status, const char *output)
{
    struct replay_incident incident = {.kind = REPLAY_CRASH};
    struct replay_outcome outcome = {.incidents = {&incident, 1, 1},
                                     .exit = {.ended = true, .status = status}};
    struct trial_result result = {0};

    buffer_put_string(&outcome.output, output);
    criterion_judge_outcome(&(struct criterion){.kind = CRITERION_CRASH},
                            &outcome, &result);
    buffer_destroy(&outcome.output);
    return result;
}

/* Whether a search that began with the first takes the second for the same. */
static bool
is_same(struct trial_result whole, struct trial_result part)
{
    bool same = failures_have(&part.failures, whole.failures.items[0].id);

    trial_result_destroy(&whole);
    trial_result_destroy(&part);
    return same;
}

TEST(a_crash_is_known_by_its_status_and_last_words)
{
    ck_assert(is_same(crash(1, "up\n12:00:01 KeyError: 0x7f00\n  at f\n"),
                      crash(1, "12:07:44 KeyError: 0x7e11\n  at g\n")));
    ck_assert(!is_same(crash(1, "KeyError: 1\n"), crash(1, "IndexError: 1\n")));
    ck_assert(!is_same(crash(1, "failed\n"), crash(2, "failed\n")));
    ck_assert(!is_same(crash(128 + SIGABRT, "no port\nAborted\n"),
                       crash(128 + SIGABRT, "no host\nAborted\n")));
}
END_TEST

TEST(routine_or_unfinished_output_does_not_tell_crashes_apart)
{
    ck_assert(is_same(crash(1, "got arp 1\ngot arp 2\n"), crash(1, "")));
    ck_assert(is_same(crash(1, "up\ngot ar"), crash(1, "")));
}
END_TEST

TEST(another_incident_leaves_the_trial_open)
{
    struct replay_incident incident = {.kind = REPLAY_HANG,
                                       .message = (char *) "clock 5: silent"};
    struct replay_outcome outcome = {.incidents = {&incident, 1, 1}};
    struct trial_result result = {0};

    criterion_judge_outcome(&(struct criterion){.kind = CRITERION_ERROR},
                            &outcome, &result);
    ck_assert_uint_eq(result.failures.count, 0);
    ck_assert_str_eq(result.uncertainty, "clock 5: silent");
    trial_result_destroy(&result);
}
END_TEST

TEST(a_pattern_picks_among_errors)
{
    struct replay_error_tally errors[] = {
        {.code = {0, 1, 1}, .type = MESSAGE_FLOW_MOD, .count = 1},
        {.code = {0, 1, 2}, .type = MESSAGE_GROUP_MOD, .count = 0},
        {.code = {0, 1, 3}, .type = MESSAGE_GROUP_MOD, .count = 1},
    };
    struct replay_outcome outcome = {.errors = {errors, 3, 3}};
    struct criterion criterion = {0};
    struct trial_result result = {0};
    struct error error;

    assert_ok(criterion_parse(&criterion, "Error=GROUP", &error), error);
    criterion_judge_outcome(&criterion, &outcome, &result);
    ck_assert_uint_eq(result.failures.count, 1);
    assert_contains(result.failures.items[0].text, "code 3");
    trial_result_destroy(&result);
    criterion_destroy(&criterion);
}
END_TEST
