#include "trace/ring_output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/draft.h"
#include "base/inputs.h"
#include "trace/format/frame_scan.h"
#include "trace/format/ring.h"
#include "trace/live_file.h"

#define UNFINISHED_SEGMENT ".segment-next"

enum {
    DIRECTORY_MODE = 0700,

    /* How many part-filled segments a ring may keep beyond its count. */
    MAX_EXTRA_SEGMENTS = 1000,

    /* Segments shrink until the disk holds this many, so one can be freed. */
    FEWEST_SEGMENTS = 4,
    SMALLEST_SEGMENT = 4096,
};

struct ring_segment {
    uint64_t number;
    uint64_t size;
    uint64_t events_before; /* In the recording that is being written. */
    struct stat identity;
};

struct ring_output {
    char *path;
    struct trace_destination limits; /* 'force' holds until it is opened. */
    bool may_continue;
    bool may_free; /* May remove old segments when the disk is full. */

    int directory; /* Or -1. */
    bool made_directory;
    VECTOR(struct ring_segment) segments; /* The oldest first. */
    uint64_t size;                        /* Of all the segments. */
    uint64_t first_number; /* Of the first segment that this writer made. */
    uint64_t next_number;
    size_t obsolete; /* How many of 'segments' the first new one replaces. */

    int fd; /* Of the newest segment, or -1.  It is locked. */

    /* What the directory held when it was opened, until a segment begins. */
    struct chunk_header last;
    uint64_t last_number; /* Of the segment with that chunk. */

    /* Whatever else fills the disk must not push out all of the history. */
    uint64_t min_size;
    uint64_t freed_segments;
};

struct ring_output *
ring_output_create(const char *path, const struct trace_writer_options *options)
{
    struct ring_output *ring = xmalloc(sizeof *ring);

    *ring = (struct ring_output){
        .path = xstrdup(path),
        .limits = options->destination,
        .may_continue = options->mode != TRACE_WRITER_SYNCHRONOUS,
        .may_free = options->mode == TRACE_WRITER_BACKGROUND
                    || (options->mode == TRACE_WRITER_LOSSLESS
                        && options->destination.segment_count),
        .directory = -1,
        .fd = -1,
        .next_number = 1,
    };
    return ring;
}

static struct ring_segment *
newest_segment(const struct ring_output *ring)
{
    return &ring->segments.items[ring->segments.count - 1];
}

static char *
segment_path(const struct ring_output *ring, uint64_t number)
{
    return xasprintf("%s/%s", ring->path, ring_segment_name(number).text);
}

static int
open_segment(const struct ring_output *ring, uint64_t number, int access)
{
    return openat(ring->directory, ring_segment_name(number).text,
                  access | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
}

static void
add_segment(struct ring_output *ring, int fd, uint64_t number,
            uint64_t events_before)
{
    struct ring_segment segment = {number, .events_before = events_before};

    fstat(fd, &segment.identity);
    segment.size = (uint64_t) segment.identity.st_size;
    ring->size += segment.size;
    VECTOR_PUSH(&ring->segments, segment);
}

/* Removing. */

static void
remove_segment(struct ring_output *ring, size_t index)
{
    struct ring_segment *segment = &ring->segments.items[index];

    unlinkat(ring->directory, ring_segment_name(segment->number).text, 0);
    ring->size -= segment->size;
    ring->obsolete -= index < ring->obsolete;
    memmove(segment, segment + 1,
            (--ring->segments.count - index) * sizeof *segment);
}

/* Whether the oldest segment must go, now that the newest has begun. */
static bool
is_too_long(const struct ring_output *ring)
{
    const struct trace_destination *limits = &ring->limits;
    uint64_t count = ring->segments.count;

    if (!limits->segment_count || count <= limits->segment_count) {
        return false;
    }
    return limits->segment_time
           || count > limits->segment_count + MAX_EXTRA_SEGMENTS
           || (ring->size - newest_segment(ring)->size) / limits->segment_size
                  >= limits->segment_count - 1;
}

/* Removes an old segment if errno 'number' means a full disk.  Returns whether
 * to try again. */
static bool
free_space(struct ring_output *ring, int number)
{
    if (!ring->may_free || (number != ENOSPC && number != EDQUOT)) {
        return false;
    }
    ring->min_size = MAX(ring->min_size, ring->size / 2);
    if (!ring->obsolete) {
        if (ring->segments.count < 2 || ring->size <= ring->min_size) {
            return false;
        }
        ring->freed_segments++;
    }
    remove_segment(ring, 0);
    return true;
}

uint64_t
ring_output_freed_segments(const struct ring_output *ring)
{
    return ring->freed_segments;
}

uint64_t
ring_output_segment_limit(const struct ring_output *ring)
{
    uint64_t wanted = ring->limits.segment_size;
    struct statvfs disk;

    if (!ring->may_free || fstatvfs(ring->directory, &disk) || !disk.f_blocks) {
        return wanted;
    }

    uint64_t space = (uint64_t) disk.f_bavail * disk.f_frsize + ring->size;
    uint64_t limit = MAX(space / FEWEST_SEGMENTS, SMALLEST_SEGMENT);
    return wanted ? MIN(wanted, limit) : limit;
}

/* Opening. */

/* Returns false for a file that merely has the name of a segment. */
static bool
read_first_chunk(int fd, struct chunk_header *first)
{
    struct trace_frame frame;
    struct file_input input;

    file_input_init(&input, fd);
    file_input_need(&input, TRACE_FRAME_LARGEST);

    bool is_segment = input.seekable
                      && trace_frame_parse(file_input_bytes(&input), &frame)
                             != TRACE_FRAME_INVALID
                      && !input.error;
    *first = is_segment && frame_scan_next_chunk(&input, 0, &frame)
                 ? frame.chunk
                 : (struct chunk_header){0};
    file_input_destroy(&input);
    return is_segment;
}

/* Lists the segments from the newest back, which tells the recording first. */
static void
read_segments(struct ring_output *ring, const ring_numbers *numbers)
{
    for (size_t i = numbers->count; i-- > 0;) {
        uint64_t number = numbers->items[i];
        int fd = open_segment(ring, number, O_RDONLY);
        struct chunk_header first;

        if (fd < 0) {
            continue;
        }
        if (read_first_chunk(fd, &first)) {
            if (!ring->last_number && frame_scan_last_chunk(fd, &ring->last)) {
                ring->last_number = number;
            }
            add_segment(ring, fd, number,
                        first.recording == ring->last.recording
                            ? first.events_before
                            : 0);
        }
        close(fd);
    }
    for (size_t i = 0, j = ring->segments.count; i + 1 < j; i++, j--) {
        struct ring_segment *segments = ring->segments.items;
        struct ring_segment newer = segments[i];

        segments[i] = segments[j - 1];
        segments[j - 1] = newer;
    }
}

static bool
list_segments(struct ring_output *ring, struct error *error)
{
    ring_numbers numbers = {0};
    int number = ring_list(ring->directory, &numbers);
    bool ok = !number
              || error_set_errno(error, number, "%s: cannot list", ring->path);

    for (size_t i = 0; ok && i < numbers.count; i++) {
        char *path = segment_path(ring, numbers.items[i]);

        ok = inputs_spare(path, error);
        ring->next_number = MAX(ring->next_number, numbers.items[i] + 1);
        free(path);
    }
    if (ok) {
        read_segments(ring, &numbers);
    }
    free(numbers.items);
    return ok;
}

static bool
open_directory(struct ring_output *ring, struct error *error)
{
    const char *path = ring->path;

    ring->made_directory = !mkdir(path, DIRECTORY_MODE);
    if (!ring->made_directory && errno != EEXIST) {
        return error_set_errno(error, errno, "%s: cannot create", path);
    }
    ring->directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (ring->directory < 0) {
        return errno == ENOTDIR
                   ? error_set(error,
                               "%s: is a file, but a ring is a directory; "
                               "remove it, or name another output",
                               path)
                   : error_set_errno(error, errno, "%s: cannot open", path);
    }
    return live_file_lock(ring->directory, path, error);
}

static int
close_segment(struct ring_output *ring)
{
    int number = ring->fd >= 0 && close(ring->fd) ? errno : 0;

    ring->fd = -1;
    return number;
}

static int
close_directory(struct ring_output *ring)
{
    int number = close_segment(ring);

    if (ring->directory >= 0) {
        close(ring->directory);
    }
    ring->directory = -1;
    ring->segments.count = ring->obsolete = 0;
    ring->size = ring->min_size = ring->last_number = 0;
    ring->last = (struct chunk_header){0};
    return number;
}

bool
ring_output_open(struct ring_output *ring, struct chunk_header *last,
                 struct error *error)
{
    if (!open_directory(ring, error) || !list_segments(ring, error)
        || (ring->segments.count && !ring->limits.force && !ring->may_continue
            && !live_file_refuse_to_replace(ring->path, error))) {
        close_directory(ring);
        return false;
    }
    ring->first_number = ring->next_number;
    if (ring->limits.force) {
        ring->limits.force = false;
        ring->obsolete = ring->segments.count;
        ring->last = (struct chunk_header){0};
        ring->last_number = 0;
    } else if (ring->segments.count
               && newest_segment(ring)->number != ring->last_number
               && newest_segment(ring)->size < TRACE_FRAME_LARGEST) {
        /* A recorder began this segment, and stored no event. */
        remove_segment(ring, ring->segments.count - 1);
    }
    if (ring->last_number) {
        *last = ring->last;
    }
    return true;
}

static bool
is_in_place(const struct ring_output *ring, const struct ring_segment *segment)
{
    char *path = segment_path(ring, segment->number);
    bool is_there = live_file_is_at(path, &segment->identity, segment->size);

    free(path);
    return is_there;
}

bool
ring_output_is_gone(struct ring_output *ring, uint64_t events, uint64_t *lost)
{
    if (ring->fd < 0 || is_in_place(ring, newest_segment(ring))) {
        return false;
    }
    *lost = 0;
    for (size_t i = ring->segments.count; i-- > 0;) {
        const struct ring_segment *segment = &ring->segments.items[i];
        uint64_t before = MIN(segment->events_before, events);

        *lost += is_in_place(ring, segment) ? 0 : events - before;
        events = before;
    }
    close_directory(ring);
    return true;
}

/* Writing. */

int
ring_output_write(struct ring_output *ring, struct bytes *bytes)
{
    int number;

    do {
        size_t before = bytes->size;

        number = write_fully(ring->fd, bytes);
        newest_segment(ring)->size += before - bytes->size;
        ring->size += before - bytes->size;
    } while (free_space(ring, number));
    return number;
}

bool
ring_output_truncate(struct ring_output *ring, uint64_t size)
{
    if (ring->fd < 0 || ftruncate(ring->fd, (off_t) size)) {
        return false;
    }
    ring->size -= newest_segment(ring)->size - size;
    newest_segment(ring)->size = size;
    return true;
}

/* Returns the type of the file's last frame, or 0 if the file is torn. */
static enum trace_frame_type
find_last_frame(int fd, const struct chunk_header *last)
{
    enum trace_frame_type type = 0;
    struct trace_frame frame;
    struct file_input input;

    file_input_init(&input, fd);
    file_input_seek(&input, last->offset);
    while (input.position < file_input_size(&input)) {
        file_input_need(&input, TRACE_FRAME_LARGEST);
        if (trace_frame_parse(file_input_bytes(&input), &frame)
            != TRACE_FRAME_WHOLE) {
            break;
        }
        type = frame.type;
        file_input_seek(
            &input,
            input.position + frame.size
                + (type == TRACE_FRAME_CHUNK ? frame.chunk.stored_size : 0));
    }
    type = input.position == file_input_size(&input) ? type : 0;
    file_input_destroy(&input);
    return type;
}

/* A restart goes on in the newest file, so that it costs no segment.  Leaves
 * 'ring->fd' at -1 if that file is torn, or has another name too. */
static int
continue_segment(struct ring_output *ring, struct bytes header,
                 struct segment_start *start)
{
    const struct ring_segment *newest = newest_segment(ring);
    uint64_t size = newest->size;
    struct chunk_header first;

    ring->fd = open_segment(ring, newest->number, O_RDWR | O_APPEND);
    if (ring->fd < 0) {
        return errno == EROFS ? errno : 0;
    }

    enum trace_frame_type last = find_last_frame(ring->fd, &ring->last);
    if (!last || newest->identity.st_nlink != 1
        || !read_first_chunk(ring->fd, &first)) {
        return close_segment(ring);
    }
    flock(ring->fd, LOCK_EX | LOCK_NB);

    int number =
        last == TRACE_FRAME_SEGMENT ? 0 : ring_output_write(ring, &header);
    if (number) {
        ring_output_truncate(ring, size);
        close_segment(ring);
        return number == EFBIG ? 0 : number;
    }
    start->size = newest_segment(ring)->size;
    start->has_events = true;
    start->time = first.first_time;
    return 0;
}

static int
create_segment(struct ring_output *ring, struct bytes header,
               uint64_t events_before)
{
    close_segment(ring);
    unlinkat(ring->directory, UNFINISHED_SEGMENT, 0);

    int fd = live_file_create_at(ring->directory, UNFINISHED_SEGMENT);
    if (fd < 0) {
        return errno;
    }

    int number = write_fully(fd, &header);
    if (!number
        && renameat(ring->directory, UNFINISHED_SEGMENT, ring->directory,
                    ring_segment_name(ring->next_number).text)) {
        number = errno;
    }
    if (number) {
        unlinkat(ring->directory, UNFINISHED_SEGMENT, 0);
        close(fd);
        return number;
    }
    ring->fd = fd;
    add_segment(ring, fd, ring->next_number++, events_before);
    while (ring->obsolete || is_too_long(ring)) {
        remove_segment(ring, 0);
    }
    return 0;
}

/* Makes sure that the directory at the path is the one that is open. */
static int
reopen(struct ring_output *ring, const struct chunk_header *position)
{
    struct stat directory;
    struct error error;

    if (ring->directory >= 0 && ring->fd < 0
        && (fstat(ring->directory, &directory)
            || !live_file_is_at(ring->path, &directory, 0))) {
        close_directory(ring);
    }
    if (ring->directory >= 0) {
        return 0;
    }
    if (!ring_output_open(ring, &(struct chunk_header){0}, &error)) {
        return error.number ? error.number : EEXIST;
    }
    if (ring->last.recording != position->recording) {
        for (size_t i = 0; i < ring->segments.count; i++) {
            ring->segments.items[i].events_before = position->events_before;
        }
    }
    return 0;
}

int
ring_output_begin_segment(struct ring_output *ring, struct bytes header,
                          const struct chunk_header *position,
                          struct segment_start *start)
{
    int number = reopen(ring, position);

    if (number) {
        return number;
    }

    const struct chunk_header *last = &ring->last;
    bool is_same_recording = last->recording == position->recording;
    start->follows_other_recording = ring->last_number && !is_same_recording;
    if (is_same_recording && ring->segments.count
        && ring->last_number == newest_segment(ring)->number) {
        number = continue_segment(ring, header, start);
    }
    if (!number && !start->has_events) {
        do {
            number = create_segment(ring, header, position->events_before);
        } while (free_space(ring, number));
    }
    if (!number) {
        ring->last_number = 0;
    }
    return number;
}

/* Closing. */

int
ring_output_close(struct ring_output *ring)
{
    int number = close_directory(ring);

    free(ring->segments.items);
    free(ring->path);
    free(ring);
    return number;
}

void
ring_output_discard(struct ring_output *ring)
{
    while (ring->segments.count
           && newest_segment(ring)->number >= ring->first_number) {
        remove_segment(ring, ring->segments.count - 1);
    }
    if (ring->made_directory) {
        rmdir(ring->path);
    }
    ring_output_close(ring);
}
