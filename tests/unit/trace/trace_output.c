/* What a writer creates, replaces and removes. */

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/inputs.h"
#include "trace/format/ring.h"
#include "trace/selection.h"
#include "unit/trace/sample_trace.h"

#define NO_OPTIONS ((struct trace_reader_options){0})

enum { SEGMENT_SIZE = 5000 };

static const char *
refusal(struct trace_writer_options options)
{
    static struct error error;

    ck_assert_ptr_null(trace_writer_open(&options, &error));
    return error.message;
}

static struct stat
status_of(const char *path)
{
    struct stat status;

    ck_assert_msg(!stat(path, &status), "%s is missing", path);
    return status;
}

TEST(a_file_is_private_and_replaced_only_by_force_and_only_when_complete)
{
    const char *path = sample_file("t", 1, 5);
    struct trace_writer_options options = {.destination.path = path};

    ck_assert_int_eq(status_of(path).st_mode & 0777, 0600);
    assert_contains(refusal(options), "--force");

    options.destination.force = true;
    chmod(path, 0644);
    trace_writer_discard(sample_open(options));
    ck_assert_uint_eq(sample_read(path, NO_OPTIONS)->events.count, 5);

    sample_close(sample_open(options));
    ck_assert_uint_eq(sample_read(path, NO_OPTIONS)->events.count, 0);
    ck_assert_int_eq(status_of(path).st_mode & 0777, 0600);
}

TEST(force_spares_the_input_under_any_name_and_a_trace_being_written)
{
    const char *input = sample_file("t", 1, 5);
    struct trace_writer_options options = {
        .destination = {.path = unit_path("link"), .force = true},
    };

    inputs_add(input);
    ck_assert(!symlink(input, unit_path("link")));
    assert_contains(refusal(options), "destroy the input");

    options.destination.path = unit_path("busy");
    options.is_live = true;
    struct trace_writer *first = sample_open(options);
    assert_contains(refusal(options), "another process is writing");
    sample_close(first);
}

TEST(a_full_disk_at_the_start_is_an_error)
{
    assert_contains(
        refusal((struct trace_writer_options){.destination.path = "/dev/full"}),
        "No space left on device; free some space");
}

/* Rings.  The observer's whole state is the last sample that it saw. */

static void
remember_number(void *last, const struct trace_event *event)
{
    if (event->kind == TRACE_MESSAGE) {
        *(uint32_t *) last = sample_number(event);
    }
}

static void
put_number(void *last, struct buffer *payload)
{
    buffer_put_u64(payload, *(uint32_t *) last);
}

static struct trace_writer_options
ring_options(uint64_t segments, uint32_t *last)
{
    return (struct trace_writer_options){
        .destination = {.path = unit_path("ring"),
                        .segment_size = SEGMENT_SIZE,
                        .segment_count = segments},
        .mode = TRACE_WRITER_BACKGROUND,
        .is_live = true,
        .observer = {remember_number, put_number, last},
    };
}

static uint64_t
record(struct trace_writer_options options, uint32_t first, uint32_t last)
{
    struct trace_writer *writer = sample_open(options);

    sample_append(writer, first, last);
    return sample_close(writer).segments;
}

static const char *
segment_path(uint64_t number)
{
    char name[64];

    snprintf(name, sizeof name, "ring/%s", ring_segment_name(number).text);
    return unit_path(name);
}

TEST(a_ring_keeps_its_newest_segments_each_within_size_and_with_a_checkpoint)
{
    uint32_t seen = 0, last = 0;
    uint64_t segments = record(ring_options(3, &seen), 1, 1000);

    ck_assert(access(segment_path(segments - 3), F_OK));
    for (uint64_t i = segments - 2; i <= segments; i++) {
        struct bytes file = unit_read_file(segment_path(i));
        size_t counted = file.size - sample_chunk_offset(file, 1)
                         + sample_chunk_offset(file, 0);
        const struct reading *reading =
            sample_read(segment_path(i), NO_OPTIONS);
        uint32_t before = sample_number(reading->events.items[0]);

        ck_assert_uint_le(counted, SEGMENT_SIZE);
        ck_assert(i == segments || counted > SEGMENT_SIZE * 0.85);
        ck_assert_int_eq(reading->events.items[0]->kind, TRACE_CHECKPOINT);
        ck_assert(!last || before == last);
        last = before + reading->events.count - 1;
        sample_expect(reading, 1, before + 1, last);
        ck_assert_str_eq(reading->warnings, "");
    }
    ck_assert_uint_eq(last, 1000);
    ck_assert_uint_eq(sample_read(unit_path("ring"), NO_OPTIONS)->summary.gaps,
                      0);
}

static void
put_large_checkpoint(void *context UNUSED, struct buffer *payload)
{
    for (uint32_t i = 0; i < 2 * SEGMENT_SIZE / SAMPLE_SIZE; i++) {
        sample_event(i, buffer_extend(payload, SAMPLE_SIZE));
    }
}

TEST(checkpoints_do_not_count_toward_the_segment_size)
{
    struct trace_writer_options options = ring_options(0, NULL);

    options.observer =
        (struct trace_observer){.checkpoint = put_large_checkpoint};
    ck_assert_uint_eq(record(options, 1, 30), 1);
}

TEST(a_ring_moves_on_by_time)
{
    uint32_t seen = 0;
    struct trace_writer_options options = ring_options(0, &seen);

    options.destination.segment_size = 0;
    options.destination.segment_time = 10 * SAMPLE_STEP;
    ck_assert_uint_eq(record(options, 1, 35), 4);
    sample_expect(sample_read(segment_path(2), NO_OPTIONS), 1, 11, 20);
}

TEST(a_restarted_ring_goes_on_after_a_gap_even_if_it_was_torn)
{
    uint32_t seen = 0;
    struct trace_writer *writer = sample_open(ring_options(5, &seen));

    assert_contains(refusal(ring_options(5, &seen)), "another process");
    sample_append(writer, 1, 5);
    sample_close(writer);
    record(ring_options(5, &seen), 6, 7);
    ck_assert(
        !truncate(segment_path(1), status_of(segment_path(1)).st_size - 40));

    writer = sample_open(ring_options(5, &seen));
    ck_assert_uint_gt(trace_writer_new_connection(writer), SAMPLE_CONNECTIONS);
    sample_append(writer, 8, 9);
    sample_close(writer);

    const struct reading *reading = sample_read(unit_path("ring"), NO_OPTIONS);
    size_t count = reading->events.count;
    sample_expect(reading, 1, 1, 5);
    sample_expect(reading, count - 2, 8, 9);
    ck_assert_int_eq(reading->events.items[count - 3]->gap.reason,
                     TRACE_GAP_RESTART);
    ck_assert_uint_eq(reading->events.items[count - 1]->clock, count);
    ck_assert(reading->summary.torn && !reading->summary.damaged);
}

TEST(restarts_that_record_nothing_push_nothing_out_of_a_ring)
{
    uint32_t seen = 0;

    record(ring_options(2, &seen), 1, 5);
    for (int i = 0; i < 4; i++) {
        record(ring_options(2, &seen), 1, 0);
    }
    sample_expect(sample_read(unit_path("ring"), NO_OPTIONS), 1, 1, 5);
}

TEST(force_starts_a_ring_anew_and_spares_other_files_and_the_input)
{
    uint32_t seen = 0;
    struct trace_writer_options options = ring_options(0, &seen);

    record(options, 1, 200);

    const char *other = sample_file("ring/segment-1.oft", 1, 1);

    options.destination.force = true;
    record(options, 1, 2);
    ck_assert_uint_eq(sample_read(unit_path("ring"), NO_OPTIONS)->events.count,
                      3);
    ck_assert_uint_eq(sample_read(other, NO_OPTIONS)->events.count, 1);

    inputs_add(unit_path("ring"));
    assert_contains(refusal(options), "destroy the input");
}

TEST(a_segment_missing_from_a_ring_is_a_gap_that_counts_its_events)
{
    uint32_t seen = 0;

    record(ring_options(0, &seen), 1, 300);

    size_t lost = sample_read(segment_path(2), NO_OPTIONS)->events.count;
    unlink(segment_path(2));

    const struct reading *reading = sample_read(unit_path("ring"), NO_OPTIONS);
    ck_assert_uint_eq(reading->summary.gaps, 1);
    ck_assert_uint_eq(reading->summary.lost_events, lost);
    assert_contains(reading->warnings, "events are missing");
}

TEST(seeking_in_a_ring_opens_only_the_segments_that_it_needs)
{
    uint32_t seen = 0;
    struct selection selection = {
        .since = {TRACE_POSITION_TIME, 0, SAMPLE_START + 1990 * SAMPLE_STEP}};

    ck_assert_uint_gt(record(ring_options(0, &seen), 1, 2000), 20);

    const struct reading *reading =
        sample_read(unit_path("ring"),
                    (struct trace_reader_options){.selection = &selection});
    const struct trace_event *first = reading->events.items[0];
    ck_assert_int_eq(first->time, selection.since.time);
    sample_expect(reading, reading->events.count - 1, 2000, 2000);
    ck_assert_uint_le(reading->summary.segments, 4);
    ck_assert_uint_eq(reading->summary.gaps, 0);
}

static bool
wrap_the_ring(void *context)
{
    struct trace_writer **writer = context;

    if (*writer) {
        sample_append(*writer, 6, 1000);
        sample_close(*writer);
        *writer = NULL;
    }
    return true;
}

TEST(a_follower_that_the_ring_overtakes_learns_how_much_it_missed)
{
    uint32_t seen = 0;
    struct trace_writer_options options = ring_options(2, &seen);

    options.mode = TRACE_WRITER_SYNCHRONOUS;

    struct trace_writer *writer = sample_open(options);
    sample_append(writer, 1, 5);
    trace_writer_flush(writer);

    const struct reading *reading = sample_read(
        unit_path("ring"),
        (struct trace_reader_options){
            .follow = true, .idle = wrap_the_ring, .idle_context = &writer});
    size_t count = reading->events.count;
    sample_expect(reading, 1, 1, 20);
    sample_expect(reading, count - 1, 1000, 1000);
    ck_assert_uint_eq(reading->summary.gaps, 1);
    ck_assert_uint_eq(count - 1 + reading->summary.lost_events,
                      reading->events.items[count - 1]->clock);
}
