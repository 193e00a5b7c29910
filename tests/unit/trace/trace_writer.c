/* The background modes, on disks that stall and fill up.  A pipe that nobody
 * reads is a stalled disk, and a limit on file size is a full one. */

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "unit/trace/sample_trace.h"

#define NO_OPTIONS ((struct trace_reader_options){0})

enum { QUEUE_SIZE = 256 << 10, FLOOD = 40000, FILE_LIMIT = 50000 };

static struct trace_writer_options
options_for(const char *name, enum trace_writer_mode mode)
{
    return (struct trace_writer_options){
        .destination.path = unit_path(name),
        .mode = mode,
        .queue_size = QUEUE_SIZE,
    };
}

static void
wait_until_drained(struct trace_writer *writer)
{
    while (trace_writer_counts(writer).queued_bytes) {
        trace_writer_flush(writer);
        sample_pause();
    }
}

/* Asserts that every sample up to 'last' is there, or counted by a gap. */
static const struct reading *
expect_accounted(const char *name, uint32_t last)
{
    const struct reading *reading = sample_read(unit_path(name), NO_OPTIONS);
    uint32_t next = 1;

    for (size_t i = 0; i < reading->events.count; i++) {
        if (reading->events.items[i]->kind == TRACE_GAP) {
            next += reading->events.items[i]->gap.events;
        } else {
            sample_expect(reading, i, next, next);
            next++;
        }
    }
    ck_assert_uint_eq(next, last + 1);
    ck_assert_str_eq(reading->warnings, "");
    return reading;
}

TEST(an_event_reaches_the_disk_without_being_flushed)
{
    struct trace_writer *writer =
        sample_open(options_for("t", TRACE_WRITER_BACKGROUND));

    sample_append(writer, 1, 1);
    while (!trace_writer_counts(writer).events) {
        sample_pause();
    }
    ck_assert(!expect_accounted("t", 1)->summary.finished);
    sample_close(writer);
    ck_assert(expect_accounted("t", 1)->summary.finished);
}

static void
count_event(void *count, const struct trace_event *event)
{
    *(unsigned int *) count += event->kind == TRACE_MESSAGE;
}

TEST(the_observer_sees_each_message_even_if_it_is_not_stored)
{
    struct trace_writer_options options =
        options_for("t", TRACE_WRITER_LOSSLESS);
    struct trace_event two = sample_message(
        1, TRACE_FROM_SWITCH, "0402000800000001 0402000800000002");
    unsigned int count = 0;

    options.observer = (struct trace_observer){count_event, NULL, &count};

    struct trace_writer *writer = sample_open(options);
    trace_writer_skip(writer, &two);
    trace_writer_append(writer, &two);
    ck_assert_uint_eq(sample_close(writer).events, 2);
    ck_assert_uint_eq(count, 4);
}

/* Stalls. */

struct stall {
    int pipe;
    int file;
    pthread_t thread;
};

static struct trace_writer *
open_stalled(struct stall *stall, struct trace_writer_options options)
{
    ck_assert(!mkfifo(options.destination.path, 0600));
    stall->pipe = open(options.destination.path, O_RDONLY | O_NONBLOCK);
    stall->file = open(unit_path("t"), O_WRONLY | O_CREAT, 0600);
    fcntl(stall->pipe, F_SETFL, 0);
    return sample_open(options);
}

static void *
copy_pipe(void *context)
{
    const struct stall *stall = context;
    char bytes[1 << 16];

    /* Until the writer's thread has opened the pipe, a read gives its end. */
    poll(&(struct pollfd){stall->pipe, POLLIN, 0}, 1, -1);
    for (ssize_t size; (size = read(stall->pipe, bytes, sizeof bytes)) > 0
                       && write(stall->file, bytes, size) == size;) {
    }
    return NULL;
}

TEST(a_stall_costs_a_counted_gap_and_recording_resumes)
{
    struct stall stall;
    struct trace_writer *writer =
        open_stalled(&stall, options_for("pipe", TRACE_WRITER_BACKGROUND));

    sample_append(writer, 1, FLOOD);
    ck_assert_uint_le(trace_writer_counts(writer).queued_bytes,
                      QUEUE_SIZE + QUEUE_SIZE / 8);
    pthread_create(&stall.thread, NULL, copy_pipe, &stall);
    wait_until_drained(writer);
    sample_append(writer, FLOOD + 1, FLOOD + 10);

    struct trace_writer_counts counts = sample_close(writer);
    pthread_join(stall.thread, NULL);

    const struct reading *reading = expect_accounted("t", FLOOD + 10);
    sample_expect(reading, reading->events.count - 10, FLOOD + 1, FLOOD + 10);
    ck_assert_uint_gt(counts.lost_events, 0);
    ck_assert_uint_eq(counts.lost_events, reading->summary.lost_events);
    ck_assert_uint_eq(counts.gaps, reading->summary.gaps);
}

TEST(a_lossless_writer_asks_for_a_pause_and_loses_nothing)
{
    struct stall stall;
    struct trace_writer *writer =
        open_stalled(&stall, options_for("pipe", TRACE_WRITER_LOSSLESS));
    struct pollfd relief = {trace_writer_relief_descriptor(writer), POLLIN, 0};

    sample_append(writer, 1, FLOOD);
    ck_assert(trace_writer_is_congested(writer));
    ck_assert_int_eq(poll(&relief, 1, 0), 0);

    pthread_create(&stall.thread, NULL, copy_pipe, &stall);
    ck_assert_int_eq(poll(&relief, 1, -1), 1);
    ck_assert(!trace_writer_is_congested(writer));
    sample_close(writer);
    pthread_join(stall.thread, NULL);
    ck_assert_uint_eq(expect_accounted("t", FLOOD)->summary.gaps, 0);
}

TEST(closing_gives_up_on_a_stall_and_says_so)
{
    struct trace_writer_options options =
        options_for("pipe", TRACE_WRITER_BACKGROUND);
    struct trace_writer_counts counts;
    struct stall stall;
    struct error error;

    options.queue_size = 0;
    options.timeout = 20 * MILLISECOND;

    struct trace_writer *writer = open_stalled(&stall, options);
    sample_append(writer, 1, FLOOD);
    ck_assert(!trace_writer_close(writer, &counts, &error));
    assert_contains(error.message, "stalled");
    ck_assert_uint_gt(counts.lost_events, 0);
}

TEST(a_closed_pipe_is_a_failure_and_no_signal)
{
    struct stall stall;
    struct trace_writer *writer =
        open_stalled(&stall, options_for("pipe", TRACE_WRITER_BACKGROUND));
    struct trace_writer_counts counts;
    struct error error;

    close(stall.pipe);
    sample_append(writer, 1, 10);
    ck_assert(!trace_writer_close(writer, &counts, &error));
    ck_assert_int_eq(counts.failure, ENXIO);
    ck_assert_uint_eq(counts.lost_events, 10);
}

/* Full disks. */

static void
limit_files(rlim_t size)
{
    struct rlimit limit;

    getrlimit(RLIMIT_FSIZE, &limit);
    limit.rlim_cur = MIN(size, limit.rlim_max);
    setrlimit(RLIMIT_FSIZE, &limit);
}

/* Returns with samples up to 1000 appended, and the writer failing. */
static struct trace_writer *
fill_disk(enum trace_writer_mode mode)
{
    struct trace_writer_options options = options_for("t", mode);

    options.queue_size = 0;

    struct trace_writer *writer = sample_open(options);
    sample_append(writer, 1, 100);
    wait_until_drained(writer);
    limit_files(FILE_LIMIT);
    sample_append(writer, 101, 1000);
    while (trace_writer_counts(writer).failure != EFBIG) {
        trace_writer_flush(writer);
        sample_pause();
    }
    return writer;
}

TEST(a_full_disk_costs_a_counted_gap_and_recording_resumes)
{
    struct trace_writer *writer = fill_disk(TRACE_WRITER_BACKGROUND);

    sample_append(writer, 1001, 1100);
    wait_until_drained(writer);
    limit_files(RLIM_INFINITY);
    while (trace_writer_counts(writer).failure) {
        sample_pause();
    }
    sample_append(writer, 1101, 1110);
    ck_assert_uint_eq(sample_close(writer).lost_events, 100);

    const struct reading *reading = expect_accounted("t", 1110);
    ck_assert_int_eq(reading->events.items[1000]->gap.reason, TRACE_GAP_DISK);
    ck_assert_uint_eq(reading->summary.lost_events, 100);
}

TEST(a_lossless_writer_waits_for_a_full_disk)
{
    struct trace_writer *writer = fill_disk(TRACE_WRITER_LOSSLESS);

    sample_append(writer, 1001, 1100);
    limit_files(RLIM_INFINITY);
    sample_close(writer);
    ck_assert_uint_eq(expect_accounted("t", 1100)->summary.gaps, 0);
}

TEST(closing_on_a_full_disk_fails_but_leaves_a_whole_trace_with_a_gap)
{
    struct trace_writer *writer = fill_disk(TRACE_WRITER_BACKGROUND);
    struct error error;

    ck_assert(!trace_writer_close(writer, NULL, &error));
    limit_files(RLIM_INFINITY);
    assert_contains(error.message, "900 events are lost");
    ck_assert_uint_eq(expect_accounted("t", 1000)->summary.lost_events, 900);
}

TEST(a_synchronous_writer_that_fails_leaves_nothing_behind)
{
    struct trace_writer *writer =
        sample_open(options_for("t", TRACE_WRITER_SYNCHRONOUS));
    struct error error;

    signal(SIGXFSZ, SIG_IGN);
    limit_files(FILE_LIMIT);
    sample_append(writer, 1, 1000);
    trace_writer_flush(writer);
    ck_assert(!trace_writer_append(writer,
                                   &(struct trace_event){.kind = TRACE_NOTE}));
    ck_assert(!trace_writer_close(writer, NULL, &error));
    assert_contains(error.message, "cannot write: File too large");
    ck_assert(access(unit_path("t"), F_OK));
}
