#include "base/event_loop.h"

#include <event2/event.h>
#include <unistd.h>

#include "base/child.h"
#include "base/timestamp.h"
#include "unit/unit.h"

static bool
is_positive(void *count)
{
    return *(int *) count > 0;
}

static void
increment(void *count)
{
    ++*(int *) count;
}

TEST(a_wait_lasts_until_its_condition_or_its_deadline)
{
    struct event_base *base = event_base_new();
    int64_t deadline = timestamp_monotonic() + 10 * MILLISECOND;

    ck_assert(!event_loop_wait_until(base, deadline, is_positive, &(int){0}));
    ck_assert_int_ge(timestamp_monotonic(), deadline);
    ck_assert(event_loop_wait_until(base, EVENT_LOOP_FOREVER, is_positive,
                                    &(int){1}));
    ck_assert(!event_loop_turn(base, EVENT_LOOP_NOW));
    event_base_free(base);
}
END_TEST

/* The output is more than a pipe holds, and a descendant keeps it open. */
TEST(a_watched_child_is_drained_and_its_exit_is_told_once)
{
    struct child_options options = {.command = "sleep 60 & seq 50000; exit 3"};
    struct event_base *base = event_base_new();
    struct error error;
    struct child *child = child_start(&options, &error);
    int exits = 0;

    assert_ok(child, error);
    child_watch(child, base, increment, &exits);
    ck_assert(
        event_loop_wait_until(base, EVENT_LOOP_FOREVER, is_positive, &exits));
    event_loop_wait_until(base, timestamp_monotonic() + 20 * MILLISECOND, NULL,
                          NULL);
    ck_assert_int_eq(exits, 1);
    ck_assert_int_eq(child_exit(child).status, 3);

    struct bytes output = child_output(child);
    ck_assert_mem_eq(output.data + output.size - 6, "50000\n", 6);
    child_destroy(child);
    event_base_free(base);
}
END_TEST

TEST(a_wait_for_input_ends_when_there_is_some)
{
    struct event_base *base = event_base_new();
    int64_t deadline = timestamp_monotonic() + 10 * MILLISECOND;
    int ends[2];

    ck_assert(!pipe(ends));
    event_loop_wait_readable(base, deadline, ends[0], &(bool){false});
    ck_assert_int_ge(timestamp_monotonic(), deadline);
    event_loop_wait_readable(base, EVENT_LOOP_FOREVER, ends[0], &(bool){true});
    ck_assert_int_eq(write(ends[1], "x", 1), 1);
    event_loop_wait_readable(base, EVENT_LOOP_FOREVER, ends[0], &(bool){false});
    close(ends[0]);
    close(ends[1]);
    event_base_free(base);
}
END_TEST
