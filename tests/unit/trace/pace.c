#include "trace/pace.h"

#include <stdlib.h>

#include "base/timestamp.h"
#include "unit/unit.h"

#define PACE(MODE, RATE) ((struct pace){.options.speed = {MODE, RATE}})

TEST(the_first_gap_is_kept)
{
    struct pace pace = {0};
    int64_t first = pace_next(&pace, 100 * SECOND, 0);

    ck_assert_int_le(first, timestamp_monotonic());
    ck_assert_int_eq(pace_next(&pace, 103 * SECOND, 0) - first, 3 * SECOND);
}

TEST(a_multiplier_below_one_slows_down)
{
    struct pace pace = PACE(PACE_MULTIPLIER, 0.5);
    int64_t first = pace_next(&pace, 0, 0);

    ck_assert_int_eq(pace_next(&pace, SECOND, 0) - first, 2 * SECOND);
}

TEST(rounding_does_not_add_up)
{
    struct pace pace = PACE(PACE_EVENTS, 30000);
    int64_t first = pace_next(&pace, 0, 0);
    int64_t last = 0;

    for (int i = 0; i < 300000; i++) {
        last = pace_next(&pace, 0, 0);
    }
    ck_assert_int_le(llabs(last - first - 10 * SECOND), 1);
}

TEST(a_frame_holds_the_line_for_its_own_length)
{
    struct pace pace = PACE(PACE_MEGABITS, 10);
    int64_t first = pace_next(&pace, 0, 1250);

    ck_assert_int_eq(pace_next(&pace, 0, 60) - first, MILLISECOND);
}

TEST(the_longest_gap_applies_after_the_multiplier)
{
    struct pace pace = PACE(PACE_MULTIPLIER, 10);

    pace.options.longest_gap = 2 * SECOND;
    int64_t first = pace_next(&pace, 0, 0);
    ck_assert_int_eq(pace_next(&pace, 10 * SECOND, 0) - first, SECOND);
    ck_assert_int_eq(pace_next(&pace, 99 * SECOND, 0) - first, 3 * SECOND);
}

TEST(reordered_events_do_not_stretch_the_replay)
{
    struct pace pace = {0};
    int64_t first = pace_next(&pace, 0, 0);

    ck_assert_int_eq(pace_next(&pace, 50, 0) - first, 50);
    ck_assert_int_eq(pace_next(&pace, 40, 0) - first, 50);
    ck_assert_int_eq(pace_next(&pace, 60, 0) - first, 60);
}

TEST(gaps_survive_a_clock_that_was_set_back)
{
    struct pace pace = {0};
    int64_t first = pace_next(&pace, 3600 * SECOND, 0);

    ck_assert_int_eq(pace_next(&pace, 0, 0), first);
    ck_assert_int_eq(pace_next(&pace, SECOND, 0) - first, SECOND);
}

TEST(a_repeat_continues_the_same_schedule)
{
    struct pace pace = {.options.repeats = 1};
    int64_t first = pace_next(&pace, 10, 0);

    pace_next(&pace, 30, 0);
    ck_assert(pace_repeat(&pace));
    ck_assert_int_eq(pace_next(&pace, 10, 0) - first, 20);
    ck_assert_int_eq(pace_next(&pace, 30, 0) - first, 40);
    ck_assert(!pace_repeat(&pace));
}

TEST(an_absurd_gap_does_not_wrap_into_the_past)
{
    struct pace pace = PACE(PACE_MULTIPLIER, 1e-30);
    int64_t first = pace_next(&pace, 0, 0);

    ck_assert_int_gt(pace_next(&pace, INT64_MAX, 0), first);
}

TEST(a_wait_never_ends_early)
{
    int64_t deadline = timestamp_monotonic() + MILLISECOND;

    ck_assert(pace_wait(deadline));
    ck_assert_int_ge(timestamp_monotonic(), deadline);
}
