#include "trace/feed.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "trace/capture/capture_file.h"
#include "trace/format/ring.h"
#include "trace/format/trace_frame.h"
#include "trace/selection.h"

enum {
    /* How far to look for a frame, where a trace's start may be damaged. */
    SEARCH_SIZE = 2 << 20,
    SEARCH_TIMEOUT_MS = 1000,

    FOR_EVER = -1,
};

enum content { CONTENT_SEGMENTS, CONTENT_CAPTURE, CONTENT_OTHER };

static enum file_input_status
wait_for(struct file_input *input, size_t size, int timeout_ms)
{
    struct pollfd readable = {.fd = input->fd, .events = POLLIN};
    enum file_input_status status;

    while ((status = file_input_need(input, size)) == FILE_INPUT_WAIT
           && poll(&readable, 1, timeout_ms)) {
    }
    return status;
}

static bool
holds_frame(struct bytes bytes)
{
    for (size_t at = 0; at < bytes.size; at++) {
        struct bytes rest = {bytes.data + at, bytes.size - at};
        struct trace_frame frame;

        if (trace_frame_parse(rest, &frame) == TRACE_FRAME_WHOLE) {
            return true;
        }
    }
    return false;
}

static enum content
recognize(struct file_input *input)
{
    wait_for(input, TRACE_FRAME_MAGIC_SIZE, FOR_EVER);

    struct bytes head = file_input_bytes(input);
    if (input_stream_is_compressed(head)) {
        file_input_decompress(input);
        head = buffer_bytes(
            input_stream_peek(input->decompressed, TRACE_FRAME_MAGIC_SIZE));
    }
    if (head.size >= TRACE_FRAME_MAGIC_SIZE
        && !memcmp(head.data, TRACE_FRAME_MAGIC, TRACE_FRAME_MAGIC_SIZE)) {
        return CONTENT_SEGMENTS;
    }
    if (capture_file_recognize(head)) {
        return CONTENT_CAPTURE;
    }
    wait_for(input, SEARCH_SIZE, SEARCH_TIMEOUT_MS);
    return holds_frame(file_input_bytes(input)) ? CONTENT_SEGMENTS
                                                : CONTENT_OTHER;
}

static void
refuse(const struct file_input *input, const char *name, struct error *error)
{
    struct bytes bytes = file_input_bytes(input);

    if (input->error && !bytes.size) {
        error_format(error, input->error, "%s: cannot read", name);
    } else if (input->decompressed
               && input_stream_damage(input->decompressed)) {
        error_format(error, 0, "%s: %s", name,
                     input_stream_damage(input->decompressed));
    } else if (!bytes.size) {
        error_format(error, 0, "%s: not a trace: it is empty", name);
    } else {
        error_format(error, 0,
                     "%s: not a trace; expected a .oft file, a ring directory, "
                     "or a pcap or pcapng capture",
                     name);
    }
}

static bool
is_directory(int fd)
{
    struct stat status;

    return !fstat(fd, &status) && S_ISDIR(status.st_mode);
}

struct feed *
feed_open(struct feed_setting *setting, int fd, struct error *error)
{
    if (is_directory(fd)) {
        return feed_open_ring(setting, fd, error);
    }
    if (isatty(fd)) {
        error_format(error, 0,
                     "%s: is a terminal; name a trace, or pipe one in",
                     setting->name);
        return NULL;
    }

    struct file_input input;
    file_input_init(&input, fd);

    enum content content = recognize(&input);
    bool may_begin = setting->options.follow && input.seekable
                     && !file_input_bytes(&input).size;
    if (content == CONTENT_CAPTURE) {
        return feed_open_capture(setting, &input, error);
    }
    if (content == CONTENT_SEGMENTS || may_begin) {
        return feed_open_segments(setting, &input);
    }
    refuse(&input, setting->name, error);
    file_input_destroy(&input);
    return NULL;
}

bool
feed_recognize(int fd)
{
    bool known;

    if (is_directory(fd)) {
        ring_numbers numbers = {0};

        ring_list(fd, &numbers);
        known = numbers.count > 0;
        free(numbers.items);
    } else {
        struct file_input input;

        file_input_init(&input, fd);
        known = recognize(&input) != CONTENT_OTHER;
        file_input_destroy(&input);
    }
    return known;
}

void
feed_note_start(struct feed_setting *setting, int64_t time)
{
    if (!setting->has_start_time) {
        setting->has_start_time = true;
        setting->summary.start_time = time;
        if (setting->options.selection) {
            setting->options.selection->start_time = time;
        }
    }
}
