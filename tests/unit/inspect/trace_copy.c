#include "inspect/trace_copy.h"

#include <unistd.h>

#include "inspect/anonymize/anonymize_trace.h"
#include "unit/trace/sample_trace.h"

static int calls_until_interrupt = INT_MAX;
static struct cut_counts counts;
static struct error error;

static void
do_nothing(void)
{
}

static bool
is_interrupted(void)
{
    return calls_until_interrupt-- <= 0;
}

/* Writes "out".  'second' may be NULL. */
static bool
copy(const char *first, const char *second, struct selection selection)
{
    struct trace_copy_options options = {
        .destination.path = unit_path("out"),
        .selection = selection,
        .merge = second,
        .source = "test",
        .on_open = do_nothing,
        .is_interrupted = is_interrupted,
    };

    return trace_copy((char *[]){(char *) first, (char *) second, NULL},
                      &options, &counts, &error);
}

static const struct reading *
read_output(void)
{
    return sample_read(unit_path("out"), (struct trace_reader_options){0});
}

TEST(a_copy_ends_with_the_event_that_until_names)
{
    struct selection selection = {.until = {TRACE_POSITION_CLOCK, 25, 0}};

    assert_ok(copy(sample_file("in", 4, 10), NULL, selection), error);

    const struct reading *reading = read_output();
    ck_assert_uint_eq(counts.selected, 25);
    ck_assert_uint_eq(sample_expect(reading, 0, 1, 25), reading->events.count);
}

TEST(a_merge_holds_the_events_of_both_inputs)
{
    assert_ok(copy(sample_file("a", 1, 10), sample_file("b", 1, 5),
                   (struct selection){0}),
              error);
    ck_assert_uint_eq(read_output()->events.count, 15);
}

TEST(an_empty_selection_succeeds_and_writes_nothing)
{
    struct selection selection = {.since = {TRACE_POSITION_CLOCK, 99, 0}};

    assert_ok(copy(sample_file("in", 1, 10), NULL, selection), error);
    ck_assert_uint_eq(counts.selected, 0);
    ck_assert(access(unit_path("out"), F_OK));
}

TEST(an_interrupted_copy_of_a_file_writes_nothing)
{
    calls_until_interrupt = 5;
    ck_assert(!copy(sample_file("in", 1, 10), NULL, (struct selection){0}));
    assert_contains(error.message, "interrupted");
    ck_assert(access(unit_path("out"), F_OK));
}

TEST(an_anonymous_copy_has_every_event_and_needs_a_key_that_is_not_blank)
{
    const char *input = sample_file("in", 2, 10);
    struct anonymize_options options = {
        .key_file = unit_write_text("key", " \n"),
        .destination.path = unit_path("out"),
        .source = "test",
    };
    struct anonymize_counts made;

    ck_assert(!anonymize_trace(input, &options, &made, &error));
    assert_contains(error.message, "a key has 1 to");
    unit_write_text("key", "secret\n");
    assert_ok(anonymize_trace(input, &options, &made, &error), error);
    ck_assert_uint_eq(made.events, 20);
    ck_assert_uint_eq(read_output()->events.count, 20);
}
