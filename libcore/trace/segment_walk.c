#include "trace/segment_walk.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/timestamp.h"
#include "trace/format/ring.h"

enum { MAX_WARNINGS = 20 };

/* How long a follower waits for a recorder that has gone to come back. */
#define RESTART_TIMEOUT (5 * SECOND)

struct segment_walk {
    struct feed_setting *setting;
    struct file_input input; /* Its fd is -1 before a ring's first file. */
    char *name;

    uint64_t expected;  /* Where the next frame should be. */
    uint64_t recording; /* This segment's, or 0 between segments. */
    char why[128];      /* What was wrong with the chunk at 'expected'. */
    bool cut_short;     /* That chunk ran past the end. */
    bool file_is_whole; /* It will not grow any more. */

    /* When a follower last saw the file grow or its writer at work, or 0. */
    int64_t writer_seen;

    int directory; /* Or -1. */
    ring_numbers numbers;
    size_t next_index;
    uint64_t number;      /* Of the open segment. */
    uint64_t last_number; /* The ring's newest segment when reading began. */
};

void
segment_walk_report(struct segment_walk *walk, const char *format, ...)
{
    const struct warnings *warnings = &walk->setting->options.warnings;
    uint64_t count = ++walk->setting->summary.damaged;

    if (count <= MAX_WARNINGS) {
        char text[256];
        va_list arguments;

        va_start(arguments, format);
        vsnprintf(text, sizeof text, format, arguments);
        va_end(arguments);
        warnings_report(warnings, "%s: %s", walk->name, text);
    } else if (count == MAX_WARNINGS + 1) {
        warnings_report(warnings, "%s: there is more damage, not listed",
                        walk->setting->name);
    }
}

static void
expect_frame_here(struct segment_walk *walk)
{
    walk->expected = walk->input.position;
    walk->why[0] = '\0';
    walk->cut_short = false;
}

static void
report_skipped(struct segment_walk *walk, uint64_t end)
{
    segment_walk_report(
        walk, "skipped %" PRIu64 " damaged bytes at offset %" PRIu64 "%s%s",
        end - walk->expected, walk->expected, *walk->why ? ": " : "",
        walk->why);
}

static bool
is_locked(int fd)
{
    if (flock(fd, LOCK_SH | LOCK_NB)) {
        return errno == EWOULDBLOCK;
    }
    flock(fd, LOCK_UN);
    return false;
}

/* A file is not torn if a writer has it locked, or if it has grown since the
 * last read. */
static bool
is_being_written(const struct file_input *input, uint64_t end)
{
    return input->seekable
           && (is_locked(input->fd) || file_input_size(input) > end);
}

static void
report_tail(struct segment_walk *walk)
{
    struct file_input *input = &walk->input;
    uint64_t end = input->position + file_input_bytes(input).size;
    bool breaks_off = (walk->recording || end > walk->expected)
                      && !is_being_written(input, end);

    walk->setting->summary.breaks_off = breaks_off;
    if (!walk->cut_short && input->position > walk->expected) {
        report_skipped(walk, end);
    } else if (end > walk->expected && breaks_off) {
        walk->setting->summary.torn = true;
        warnings_report(&walk->setting->options.warnings,
                        "%s: torn at offset %" PRIu64 ": it ends within a "
                        "chunk, whose events are lost; all before is read",
                        walk->name, walk->expected);
    }
    file_input_seek(input, end);
    expect_frame_here(walk);
}

/* Rings. */

static int
open_number(const struct segment_walk *walk, uint64_t number)
{
    return openat(walk->directory, ring_segment_name(number).text,
                  O_RDONLY | O_NONBLOCK | O_CLOEXEC);
}

/* Returns 0 or an errno. */
static int
enter_segment(struct segment_walk *walk, size_t index)
{
    uint64_t number = walk->numbers.items[index];
    int fd = open_number(walk, number);

    walk->next_index = index + 1;
    walk->number = number;
    if (fd < 0) {
        return errno;
    }
    if (walk->input.fd >= 0) {
        close(walk->input.fd);
    }
    file_input_destroy(&walk->input);
    file_input_init(&walk->input, fd);
    expect_frame_here(walk);
    walk->recording = 0;
    walk->file_is_whole = false;
    free(walk->name);
    walk->name =
        xasprintf("%s/%s", walk->setting->name, ring_segment_name(number).text);
    return 0;
}

static bool
has_newer_segment(struct segment_walk *walk)
{
    if (walk->directory >= 0 && walk->next_index == walk->numbers.count) {
        ring_list(walk->directory, &walk->numbers);
        for (walk->next_index = 0;
             walk->next_index < walk->numbers.count
             && walk->numbers.items[walk->next_index] <= walk->number;) {
            walk->next_index++;
        }
    }
    return walk->next_index < walk->numbers.count;
}

/* A segment that has gone since the listing is passed over: the counts in the
 * chunks tell what is missing. */
static enum feed_next
enter_next_segment(struct segment_walk *walk, struct error *error)
{
    while (has_newer_segment(walk)) {
        int number = enter_segment(walk, walk->next_index);

        if (!number) {
            return FEED_EVENT;
        }
        if (number != ENOENT) {
            error_format(error, number, "%s/%s: cannot open",
                         walk->setting->name,
                         ring_segment_name(walk->number).text);
            return FEED_ERROR;
        }
    }
    return FEED_END;
}

static bool
starts_before(const struct segment_walk *walk, size_t index,
              const struct frame_scan_goal *goal)
{
    int fd = open_number(walk, walk->numbers.items[index]);
    struct trace_frame frame;
    struct file_input input;

    if (fd < 0) {
        return false;
    }
    file_input_init(&input, fd);

    bool before = frame_scan_next_chunk(&input, 0, &frame)
                  && frame.chunk.recording == goal->recording
                  && goal->is_before(goal->context, &frame.chunk);
    file_input_destroy(&input);
    close(fd);
    return before;
}

bool
segment_walk_seek(struct segment_walk *walk, const struct frame_scan_goal *goal)
{
    size_t low = walk->next_index, high = walk->numbers.count;

    if (!walk->input.seekable) {
        return false;
    }
    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (starts_before(walk, middle, goal)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    if (low > walk->next_index && enter_segment(walk, low - 1)) {
        return false;
    }
    frame_scan_bisect(&walk->input, goal);
    expect_frame_here(walk);
    return true;
}

/* Frames. */

static enum feed_next
wait_for_more(const struct segment_walk *walk)
{
    struct pollfd readable = {.fd = walk->input.fd, .events = POLLIN};

    poll(&readable, !walk->input.seekable, FEED_WAIT_MS);
    return FEED_WAIT;
}

/* A recorder that stops or dies may be started again on a ring, and goes on in
 * a further segment.  A file that no recorder has locked may still be copied
 * in. */
static bool
expects_more(struct segment_walk *walk)
{
    bool is_ring = walk->directory >= 0;
    bool finished = walk->setting->summary.finished;
    int64_t now = timestamp_monotonic();

    if (finished && !is_ring) {
        return false;
    }
    if (walk->writer_seen && now - walk->writer_seen >= RESTART_TIMEOUT
        && !is_locked(is_ring ? walk->directory : walk->input.fd)) {
        return false;
    }
    if (!walk->writer_seen || now - walk->writer_seen >= RESTART_TIMEOUT) {
        walk->writer_seen = now;
    }
    return true;
}

/* Decides what a shortage of input means.  FEED_EVENT asks for another try. */
static enum feed_next
handle_shortage(struct segment_walk *walk, enum file_input_status status,
                struct error *error)
{
    if (status == FILE_INPUT_ERROR) {
        error_format(error, walk->input.error, "%s: cannot read", walk->name);
        return FEED_ERROR;
    }
    if (status == FILE_INPUT_WAIT) {
        return wait_for_more(walk);
    }
    if (walk->input.decompressed
        && input_stream_damage(walk->input.decompressed)) {
        walk->setting->summary.torn = true;
        warnings_report(&walk->setting->options.warnings, "%s: %s", walk->name,
                        input_stream_damage(walk->input.decompressed));
    }
    if (walk->file_is_whole || !walk->input.seekable) {
        return FEED_END;
    }
    if (has_newer_segment(walk)) {
        /* The writer has moved on, so read this segment's end once more. */
        walk->file_is_whole = true;
        return FEED_EVENT;
    }
    if (!walk->setting->options.follow) {
        return FEED_END;
    }
    if (expects_more(walk)) {
        return wait_for_more(walk);
    }
    if (!walk->setting->summary.finished) {
        warnings_report(&walk->setting->options.warnings,
                        "%s: its recorder has gone without closing it",
                        walk->setting->name);
    }
    walk->file_is_whole = true;
    return FEED_EVENT;
}

static enum feed_next
next_in_file(struct segment_walk *walk, struct trace_frame *frame,
             struct error *error)
{
    enum file_input_status status;

    while (
        (status = frame_scan_next_frame(&walk->input, walk->recording, frame))
        != FILE_INPUT_READY) {
        enum feed_next next = handle_shortage(walk, status, error);

        if (next == FEED_END) {
            report_tail(walk);
        }
        if (next != FEED_EVENT) {
            return next;
        }
    }
    if (walk->input.position > walk->expected) {
        report_skipped(walk, walk->input.position);
        expect_frame_here(walk);
    }
    return FEED_EVENT;
}

enum feed_next
segment_walk_next(struct segment_walk *walk, struct trace_frame *frame,
                  struct error *error)
{
    bool follow = walk->setting->options.follow;

    for (;;) {
        bool started = walk->input.fd >= 0;
        enum feed_next next =
            started ? next_in_file(walk, frame, error) : FEED_END;

        /* Without --follow, skip newer segments, or reading might never end. */
        if (next != FEED_END
            || (!follow && started && walk->number >= walk->last_number)) {
            return next;
        }
        next = enter_next_segment(walk, error);
        if (next == FEED_END && follow && !started) {
            return wait_for_more(walk);
        }
        if (next != FEED_EVENT) {
            return next;
        }
    }
}

void
segment_walk_pass(struct segment_walk *walk, const struct trace_frame *frame)
{
    uint64_t size = frame->size;

    if (frame->type == TRACE_FRAME_CHUNK) {
        size += frame->chunk.stored_size;
        walk->recording = frame->chunk.recording;
    } else if (frame->type == TRACE_FRAME_SEGMENT) {
        walk->recording = frame->segment.recording;
    } else if (frame->type == TRACE_FRAME_END) {
        walk->recording = 0;
    }
    file_input_seek(&walk->input, walk->input.position + size);
    walk->writer_seen = 0;
    expect_frame_here(walk);
}

/* If the chunk was cut short, its claimed end lies within what follows.  So
 * that is trusted only if a frame starts there. */
void
segment_walk_reject(struct segment_walk *walk, const struct trace_frame *frame,
                    const char *why)
{
    struct file_input *input = &walk->input;
    struct cursor rest =
        cursor_open(file_input_bytes(input).data, file_input_bytes(input).size);
    struct trace_frame following;
    uint64_t size = frame->size;

    cursor_skip(&rest, frame->size);
    cursor_skip(&rest, frame->chunk.stored_size);
    if (trace_frame_parse(cursor_rest(&rest), &following)
        == TRACE_FRAME_WHOLE) {
        size += frame->chunk.stored_size;
    }
    file_input_seek(input, input->position + size);
    snprintf(walk->why, sizeof walk->why, "%s", why);
}

enum feed_next
segment_walk_load(struct segment_walk *walk, const struct trace_frame *frame,
                  struct bytes *stored, struct error *error)
{
    size_t size = frame->chunk.stored_size;
    enum file_input_status status;

    while ((status = file_input_need(&walk->input, frame->size + size))
           != FILE_INPUT_READY) {
        enum feed_next next = handle_shortage(walk, status, error);

        if (next == FEED_END) {
            segment_walk_reject(walk, frame, "the chunk is cut short");
            walk->cut_short = true;
        }
        if (next != FEED_EVENT) {
            return next;
        }
    }
    *stored =
        (struct bytes){file_input_bytes(&walk->input).data + frame->size, size};
    return FEED_EVENT;
}

bool
segment_walk_is_seekable(const struct segment_walk *walk)
{
    return walk->input.seekable;
}

struct segment_walk *
segment_walk_open(struct feed_setting *setting, struct file_input *input)
{
    struct segment_walk *walk = xmalloc(sizeof *walk);

    *walk = (struct segment_walk){
        .setting = setting,
        .input = *input,
        .name = xstrdup(setting->name),
        .expected = input->position,
        .directory = -1,
    };
    return walk;
}

struct segment_walk *
segment_walk_open_ring(struct feed_setting *setting, int directory,
                       struct error *error)
{
    struct segment_walk *walk =
        segment_walk_open(setting, &(struct file_input){.fd = -1});
    int number = ring_list(directory, &walk->numbers);

    walk->directory = directory;
    if (walk->numbers.count) {
        walk->last_number = walk->numbers.items[walk->numbers.count - 1];
    } else if (number || !setting->options.follow) {
        error_format(error, number,
                     number ? "%s: cannot list"
                            : "%s: not a trace: the directory holds no "
                              "segment-NUMBER.oft; name a file in it",
                     setting->name);
        segment_walk_close(walk);
        return NULL;
    }
    return walk;
}

void
segment_walk_close(struct segment_walk *walk)
{
    if (walk->directory >= 0 && walk->input.fd >= 0) {
        close(walk->input.fd);
    }
    file_input_destroy(&walk->input);
    free(walk->numbers.items);
    free(walk->name);
    free(walk);
}
