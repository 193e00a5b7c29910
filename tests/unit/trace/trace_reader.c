#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "base/random.h"
#include "trace/format/trace_frame.h"
#include "trace/selection.h"
#include "unit/trace/sample_trace.h"

#define NO_OPTIONS ((struct trace_reader_options){0})

static const struct reading *
read_bytes(const void *data, size_t size)
{
    return sample_read(unit_write_file("changed", data, size), NO_OPTIONS);
}

static const char *
refusal(const char *path)
{
    static struct error error;
    struct trace_reader *reader = trace_reader_open(path, NULL, &error);
    const struct trace_event *event;

    if (reader) {
        ck_assert_int_eq(trace_reader_next(reader, &event, &error), NEXT_ERROR);
        trace_reader_close(reader);
    }
    return error.message;
}

TEST(what_is_no_trace_is_refused_with_the_reason)
{
    const char *flows = unit_write_text("s1.flows", "actions=drop\n");

    assert_contains(refusal(flows), "s1.flows: not a trace; expected");
    assert_contains(refusal(unit_write_text("empty", "")), "it is empty");
    assert_contains(refusal(unit_path(".")), "holds no segment");
    assert_contains(refusal(unit_path("absent")), "No such file");
    ck_assert(!trace_is_trace(flows));
    ck_assert(!trace_is_trace(unit_path(".")));
    ck_assert(trace_is_trace(sample_file("named.flows", 1, 1)));
}

TEST(a_later_format_version_is_refused)
{
    struct buffer file = {0};

    trace_frame_put(&file, &(struct trace_frame){.type = TRACE_FRAME_SEGMENT,
                                                 .segment.version = 2});
    assert_contains(refusal(unit_write_file("t", file.data, file.size)),
                    "format version 2");
    buffer_destroy(&file);
}

TEST(a_trace_torn_anywhere_gives_its_whole_chunks)
{
    struct bytes file = unit_read_file(sample_file("t", 3, 2));
    size_t starts[4];

    for (size_t i = 0; i < ARRAY_SIZE(starts); i++) {
        starts[i] = sample_chunk_offset(file, i);
    }
    for (size_t size = starts[1], whole = 1; size < file.size; size++) {
        const struct reading *reading = read_bytes(file.data, size);

        whole += whole < 3 && size == starts[whole + 1];
        ck_assert(
            sample_expect(reading, 0, 1, 2 * whole) == reading->events.count
            && reading->summary.torn == (size != starts[whole])
            && reading->summary.torn == !!strstr(reading->warnings, "torn")
            && !reading->summary.finished && !reading->summary.damaged);
    }
}

TEST(any_changed_byte_of_a_chunk_costs_that_chunk_only)
{
    struct bytes file = unit_read_file(sample_file("t", 3, 2));
    size_t end = sample_chunk_offset(file, 2), harmless = 0;
    uint8_t *copy = xmemdup(file.data, file.size);

    for (size_t at = sample_chunk_offset(file, 1); at < end; at++) {
        copy[at] ^= 0x41;

        const struct reading *reading = read_bytes(copy, file.size);
        const struct trace_event *gap = reading->events.items[2];
        if (gap->kind == TRACE_GAP) {
            sample_expect(reading, 0, 1, 2);
            sample_expect(reading, 3, 5, 6);
            ck_assert(gap->gap.reason == TRACE_GAP_DAMAGE
                      && gap->gap.events == 2 && reading->summary.damaged == 1
                      && strstr(reading->warnings, "damaged"));
        } else {
            sample_expect(reading, 0, 1, 6);
            harmless++;
        }
        copy[at] ^= 0x41;
    }
    ck_assert_uint_lt(harmless, 4);
    free(copy);
}

TEST(a_damaged_segment_header_costs_no_events)
{
    struct bytes file = unit_read_file(sample_file("t", 2, 2));
    uint8_t *copy = xmemdup(file.data, file.size);

    memset(copy, 0, 10);

    const struct reading *reading = read_bytes(copy, file.size);
    ck_assert_uint_eq(sample_expect(reading, 0, 1, 4), reading->events.count);
    ck_assert_uint_eq(reading->summary.damaged, 1);
    free(copy);
}

TEST(a_damaged_first_or_last_chunk_leaves_a_gap)
{
    struct bytes file = unit_read_file(sample_file("t", 3, 2));
    uint8_t *copy = xmemdup(file.data, file.size);

    copy[sample_chunk_offset(file, 0)]++;
    copy[sample_chunk_offset(file, 3) - 1]++;

    const struct reading *reading = read_bytes(copy, file.size);
    ck_assert_uint_eq(reading->events.count, 4);
    ck_assert_int_eq(reading->events.items[0]->kind, TRACE_GAP);
    sample_expect(reading, 1, 3, 4);
    ck_assert_uint_eq(reading->events.items[3]->gap.events, 2);
    free(copy);
}

TEST(a_chunk_that_claims_gigabytes_is_skipped)
{
    struct bytes file = unit_read_file(sample_file("t", 1, 2));
    struct buffer forged = {0};

    trace_frame_put(&forged, &(struct trace_frame){
                                 .type = TRACE_FRAME_CHUNK,
                                 .chunk = {.stored_size = UINT64_MAX,
                                           .plain_size = UINT64_C(8) << 30},
                             });
    buffer_put(&forged, file.data, file.size);

    const struct reading *reading = read_bytes(forged.data, forged.size);
    assert_contains(reading->warnings, "impossible size");
    sample_expect(reading, 0, 1, 2);
    buffer_destroy(&forged);
}

TEST(shuffled_and_mangled_pieces_never_give_a_message_that_was_not_written)
{
    struct bytes file = unit_read_file(sample_file("t", 6, 3));
    struct random random = {.seed = 3};
    struct buffer mixed = {0};

    for (int round = 0; round < 200; round++, buffer_clear(&mixed)) {
        buffer_put(&mixed, file.data, 4 + random_below(&random, file.size - 4));
        for (int piece = 0; piece < 4; piece++) {
            size_t start = random_below(&random, file.size);

            buffer_put(&mixed, file.data + start,
                       random_below(&random, file.size - start + 1));
        }

        const struct reading *reading = read_bytes(mixed.data, mixed.size);
        for (size_t i = 0; i < reading->events.count; i++) {
            uint32_t number = sample_number(reading->events.items[i]);

            if (reading->events.items[i]->kind != TRACE_GAP) {
                sample_expect(reading, i, number, number);
            }
        }
    }
    buffer_destroy(&mixed);
}

TEST(joined_recordings_keep_clocks_and_connections_apart)
{
    struct bytes a = unit_read_file(sample_file("a", 2, 3));
    struct bytes b = unit_read_file(sample_file("b", 1, 3));
    struct buffer both = {0};

    buffer_put(&both, a.data, sample_chunk_offset(a, 2) - 9);
    buffer_put(&both, b.data, b.size);

    const struct reading *reading = read_bytes(both.data, both.size);
    sample_expect(reading, 0, 1, 3);
    ck_assert_int_eq(reading->events.items[3]->kind, TRACE_GAP);
    ck_assert_uint_eq(sample_expect(reading, 4, 1, 3), reading->events.count);
    for (size_t i = 4; i < reading->events.count; i++) {
        ck_assert_uint_gt(reading->events.items[i]->connection.id,
                          SAMPLE_CONNECTIONS);
    }
    buffer_destroy(&both);
}

static const struct reading *
read_window(const char *path, const char *since, const char *until)
{
    struct selection selection = {0};
    struct error error;

    assert_ok(trace_position_parse(since, &selection.since, &error), error);
    assert_ok(trace_position_parse(until, &selection.until, &error), error);
    return sample_read(path,
                       (struct trace_reader_options){.selection = &selection});
}

TEST(a_window_is_found_without_opening_the_chunks_around_it)
{
    static const char *const windows[][2] = {
        {"7050", "7149"},
        {"+7.049s", "+7148ms"},
        {"2023-11-14T22:13:27.05Z", "2023-11-14T22:13:27.149Z"},
    };
    const char *path = sample_file("t", 100, 100);

    for (size_t i = 0; i < ARRAY_SIZE(windows); i++) {
        const struct reading *reading =
            read_window(path, windows[i][0], windows[i][1]);

        ck_assert_uint_eq(sample_expect(reading, 0, 7050, 7149),
                          reading->events.count);
        ck_assert_uint_eq(reading->summary.chunks, 2);
        ck_assert_str_eq(reading->warnings, "");
    }
}

TEST(seeking_does_not_visit_the_headers_that_it_jumps_over)
{
    struct bytes file = unit_read_file(sample_file("t", 100, 100));
    uint8_t *copy = xmemdup(file.data, file.size);

    copy[sample_chunk_offset(file, 20)]++;

    const struct reading *reading =
        read_window(unit_write_file("u", copy, file.size), "9000", "9001");
    sample_expect(reading, 0, 9000, 9001);
    ck_assert_uint_eq(reading->summary.damaged, 0);
    free(copy);
}

TEST(a_time_window_holds_where_time_goes_backwards)
{
    static const int seconds[] = {0, 5, 9, 1, 6, 2};
    const char *path = unit_path("t");
    struct trace_writer *writer =
        sample_open((struct trace_writer_options){.destination.path = path});

    for (size_t i = 0; i < ARRAY_SIZE(seconds); i++) {
        trace_writer_append(writer, &(struct trace_event){
                                        .kind = TRACE_NOTE,
                                        .time = seconds[i] * SECOND,
                                    });
        trace_writer_flush(writer);
    }
    sample_close(writer);

    const struct reading *reading = read_window(path, "+5", "+6");
    ck_assert_uint_eq(reading->events.count, 2);
    ck_assert_uint_eq(reading->events.items[1]->clock, 5);
}

TEST(a_file_rewinds_and_a_pipe_says_that_it_cannot)
{
    const char *path = sample_file("t", 1, 2);
    struct bytes file = unit_read_file(path);
    const struct trace_event *event;
    struct error error;
    int ends[2];

    struct trace_reader *reader = trace_reader_open(path, NULL, &error);
    while (trace_reader_next(reader, &event, &error) == NEXT_ITEM) {
    }
    assert_ok(trace_reader_rewind(reader, &error), error);
    ck_assert_int_eq(trace_reader_next(reader, &event, &error), NEXT_ITEM);
    ck_assert_uint_eq(event->clock, 1);
    trace_reader_close(reader);

    ck_assert(!pipe(ends) && dup2(ends[0], STDIN_FILENO) == STDIN_FILENO);
    ck_assert_int_eq(write(ends[1], file.data, file.size), file.size);
    reader = trace_reader_open("-", NULL, &error);
    ck_assert_int_eq(trace_reader_next(reader, &event, &error), NEXT_ITEM);
    ck_assert(!trace_reader_rewind(reader, &error));
    assert_contains(error.message, "only once");
    trace_reader_close(reader);
}

struct trickle {
    int fd;
    struct cursor rest;
};

static bool
write_some_more(void *context)
{
    struct trickle *trickle = context;
    struct bytes part =
        cursor_bytes(&trickle->rest, MIN(trickle->rest.left, 400));

    return write(trickle->fd, part.data, part.size) > 0;
}

TEST(following_waits_within_a_chunk_and_ends_with_the_recording)
{
    struct bytes file = unit_read_file(sample_file("t", 2, 3));
    const char *path = unit_write_file("growing", file.data, 100);
    struct trickle trickle = {open(path, O_WRONLY | O_APPEND),
                              cursor_open(file.data + 100, file.size - 100)};
    const struct reading *reading = sample_read(
        path, (struct trace_reader_options){.follow = true,
                                            .idle = write_some_more,
                                            .idle_context = &trickle});

    ck_assert_uint_eq(sample_expect(reading, 0, 1, 6), reading->events.count);
    ck_assert(reading->summary.finished);
    ck_assert_str_eq(reading->warnings, "");
}
