#include "trace/output.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "trace/ring.h"
#include "trace/scan.h"

/* Traces hold other people's traffic. */
enum { FILE_MODE = 0600, DIRECTORY_MODE = 0700 };

#define UNFINISHED_SEGMENT ".segment-next"

struct trace_output {
    char *name;
    int fd; /* Locked while it is written, so that others can tell. */

    /* A regular file. */
    char *created;
    char *replaces; /* What 'created' is renamed to at the end, or NULL. */
    bool replaces_at_once; /* A recording must be readable while it runs. */

    /* A ring. */
    int directory; /* Or -1. */
    bool made_directory;
    uint64_t most_segments;
    ring_numbers segments;
    uint64_t first_number; /* Of this writer's segments. */
    uint64_t next_number;
    size_t obsolete; /* How many of 'segments' the first new one replaces. */
};

static bool
same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Whether 'inner' is a segment of the ring at 'path'. */
static bool
is_segment_of(const char *path, const struct stat *inner)
{
    int directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    ring_numbers numbers = {0};
    bool found = false;

    if (directory < 0) {
        return false;
    }
    ring_list(directory, &numbers);
    for (size_t i = 0; i < numbers.count && !found; i++) {
        struct stat status;

        found = !fstatat(directory, ring_segment_name(numbers.items[i]).text,
                         &status, 0)
                && same_file(&status, inner);
    }
    free(numbers.items);
    close(directory);
    return found;
}

static int
stat_path(const char *path, int standard_fd, struct stat *status)
{
    return strcmp(path, "-") ? stat(path, status) : fstat(standard_fd, status);
}

static bool
spares_inputs(const struct trace_writer_options *options, struct error *error)
{
    const char *path = options->destination.path;
    struct stat output, input;

    if (!options->inputs || stat_path(path, STDOUT_FILENO, &output)
        || !(S_ISREG(output.st_mode) || S_ISDIR(output.st_mode))) {
        return true;
    }
    for (const char *const *name = options->inputs; *name; name++) {
        if (!stat_path(*name, STDIN_FILENO, &input)
            && (same_file(&input, &output) || is_segment_of(*name, &output)
                || is_segment_of(path, &input))) {
            return error_set(error,
                             "writing here would destroy the input %s; "
                             "name another output",
                             *name);
        }
    }
    return true;
}

static bool
lock(int fd, struct error *error)
{
    return !flock(fd, LOCK_EX | LOCK_NB) || errno != EWOULDBLOCK
           || error_set(error, "another process is writing this trace; "
                               "stop it, or name another output");
}

static bool
refuse_to_replace(struct error *error)
{
    return error_set(error, "already exists; add --force to replace it");
}

/* Single segments. */

static bool
open_standard_output(struct trace_output *output, struct error *error)
{
    if (isatty(STDOUT_FILENO)) {
        return error_set(error, "a trace is binary and this is a terminal; "
                                "redirect it, or name a file");
    }
    output->fd = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    return output->fd >= 0 || error_set_errno(error, errno, "cannot write");
}

/* The old file stays until the new one takes its name. */
static bool
open_replacement(struct trace_output *output, struct error *error)
{
    int old = open(output->name, O_RDONLY | O_CLOEXEC);

    if (old >= 0) {
        bool unused = lock(old, error);

        close(old);
        if (!unused) {
            return false;
        }
    }
    output->replaces = realpath(output->name, NULL);
    if (!output->replaces) {
        return error_set_errno(error, errno, "cannot replace");
    }

    char *name = xasprintf("%s.XXXXXX", output->replaces);
    output->fd = mkostemp(name, O_CLOEXEC);
    if (output->fd < 0) {
        error_format(error, errno, "cannot create its replacement");
        free(name);
        return false;
    }
    output->created = name;
    return lock(output->fd, error);
}

static bool
open_file(struct trace_output *output, bool force, struct error *error)
{
    struct stat status;

    if (stat(output->name, &status)) {
        output->fd = open(output->name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                          FILE_MODE);
        if (output->fd < 0) {
            return error_set_errno(error, errno, "cannot create");
        }
        output->created = xstrdup(output->name);
        return lock(output->fd, error);
    }
    if (S_ISDIR(status.st_mode)) {
        return error_set(error, "is a directory; name a file, or ask for a "
                                "ring with -C, -G or -W");
    }
    if (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode)) {
        return force && S_ISREG(status.st_mode)
                   ? open_replacement(output, error)
                   : refuse_to_replace(error);
    }
    output->fd = open(output->name, O_WRONLY | O_NOCTTY | O_CLOEXEC);
    return output->fd >= 0 || error_set_errno(error, errno, "cannot open");
}

static int
replace_old_file(struct trace_output *output)
{
    if (output->replaces) {
        if (rename(output->created, output->replaces)) {
            return errno;
        }
        free(output->created);
        output->created = output->replaces;
        output->replaces = NULL;
    }
    return 0;
}

/* Rings. */

static void
remove_segment(const struct trace_output *output, uint64_t number)
{
    unlinkat(output->directory, ring_segment_name(number).text, 0);
}

static void
remove_oldest_segments(struct trace_output *output, size_t count)
{
    ring_numbers *segments = &output->segments;

    if (count) {
        for (size_t i = 0; i < count; i++) {
            remove_segment(output, segments->items[i]);
        }
        segments->count -= count;
        memmove(segments->items, segments->items + count,
                segments->count * sizeof *segments->items);
    }
}

/* A newest segment without events goes, or else a recorder that is restarted
 * again and again would push all history out of the ring. */
static bool
find_last_chunk(struct trace_output *output, struct chunk_header *last,
                struct error *error)
{
    for (size_t i = output->segments.count; i-- > 0;) {
        uint64_t number = output->segments.items[i];
        struct ring_name name = ring_segment_name(number);
        int fd = openat(output->directory, name.text,
                        O_RDONLY | O_NONBLOCK | O_CLOEXEC);

        if (fd < 0) {
            return error_set_errno(error, errno, "cannot read %s", name.text);
        }

        bool found = scan_last_chunk(fd, last);
        bool empty = lseek(fd, 0, SEEK_END) < TRACE_FRAME_LARGEST;
        close(fd);
        if (found) {
            break;
        }
        if (empty && i == output->segments.count - 1) {
            remove_segment(output, number);
            output->segments.count--;
        }
    }
    return true;
}

static bool
open_ring(struct trace_output *output,
          const struct trace_writer_options *options, struct chunk_header *last,
          struct error *error)
{
    output->made_directory = !mkdir(output->name, DIRECTORY_MODE);
    if (!output->made_directory && errno != EEXIST) {
        return error_set_errno(error, errno, "cannot create");
    }
    output->directory = open(output->name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (output->directory < 0) {
        return errno == ENOTDIR
                   ? error_set(error, "is a file, but a ring is a directory; "
                                      "remove it, or name another output")
                   : error_set_errno(error, errno, "cannot open");
    }
    if (!lock(output->directory, error)) {
        return false;
    }

    ring_numbers *old = &output->segments;
    int number = ring_list(output->directory, old);
    if (number) {
        return error_set_errno(error, number, "cannot list");
    }
    output->most_segments = options->destination.segment_count;
    output->first_number = old->count ? old->items[old->count - 1] + 1 : 1;
    output->next_number = output->first_number;

    if (options->destination.force) {
        output->obsolete = old->count;
        return true;
    }
    return old->count && options->mode == TRACE_WRITER_SYNCHRONOUS
               ? refuse_to_replace(error)
               : find_last_chunk(output, last, error);
}

static int
begin_ring_segment(struct trace_output *output, struct bytes header)
{
    if (output->fd >= 0) {
        close(output->fd);
    }
    unlinkat(output->directory, UNFINISHED_SEGMENT, 0);
    output->fd = openat(output->directory, UNFINISHED_SEGMENT,
                        O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);
    if (output->fd < 0) {
        return errno;
    }
    flock(output->fd, LOCK_EX | LOCK_NB);

    int number = trace_output_write(output, &header);
    if (number) {
        return number;
    }
    if (renameat(output->directory, UNFINISHED_SEGMENT, output->directory,
                 ring_segment_name(output->next_number).text)) {
        return errno;
    }
    VECTOR_PUSH(&output->segments, output->next_number++);

    size_t count = output->segments.count;
    size_t excess = output->most_segments && count > output->most_segments
                        ? count - output->most_segments
                        : 0;
    remove_oldest_segments(output, MAX(excess, output->obsolete));
    output->obsolete = 0;
    return 0;
}

/* Either. */

static int
destroy(struct trace_output *output)
{
    int number = output->fd >= 0 && close(output->fd) ? errno : 0;

    if (output->directory >= 0) {
        if (output->first_number) {
            unlinkat(output->directory, UNFINISHED_SEGMENT, 0);
        }
        close(output->directory);
    }
    free(output->segments.items);
    free(output->replaces);
    free(output->created);
    free(output->name);
    free(output);
    return number;
}

struct trace_output *
trace_output_open(const struct trace_writer_options *options,
                  struct chunk_header *last, struct error *error)
{
    const struct trace_destination *destination = &options->destination;
    bool is_standard = !strcmp(destination->path, "-");
    struct trace_output *output = xmalloc(sizeof *output);
    bool opened = spares_inputs(options, error);

    *output = (struct trace_output){
        .name = xstrdup(is_standard ? "standard output" : destination->path),
        .fd = -1,
        .directory = -1,
        .replaces_at_once = options->mode != TRACE_WRITER_SYNCHRONOUS,
    };
    if (opened && trace_destination_is_ring(destination)) {
        opened = is_standard ? error_set(error, "a pipe cannot be a ring; drop "
                                                "-C, -G and -W, or name a "
                                                "directory")
                             : open_ring(output, options, last, error);
    } else if (opened) {
        opened = is_standard ? open_standard_output(output, error)
                             : open_file(output, destination->force, error);
    }
    if (!opened) {
        error_format_prefix(error, "%s", output->name);
        trace_output_discard(output);
        return NULL;
    }
    return output;
}

int
trace_output_close(struct trace_output *output)
{
    int number = replace_old_file(output);

    if (number) {
        trace_output_discard(output);
        return number;
    }
    return destroy(output);
}

void
trace_output_discard(struct trace_output *output)
{
    if (output->created) {
        unlink(output->created);
    }
    for (uint64_t i = output->first_number; i < output->next_number; i++) {
        remove_segment(output, i);
    }
    if (output->made_directory) {
        unlinkat(output->directory, UNFINISHED_SEGMENT, 0);
        rmdir(output->name);
    }
    destroy(output);
}

const char *
trace_output_name(const struct trace_output *output)
{
    return output->name;
}

int
trace_output_begin_segment(struct trace_output *output, struct bytes header)
{
    if (output->directory >= 0) {
        return begin_ring_segment(output, header);
    }

    int number = trace_output_write(output, &header);
    return !number && output->replaces_at_once ? replace_old_file(output)
                                               : number;
}

int
trace_output_write(struct trace_output *output, struct bytes *bytes)
{
    while (bytes->size) {
        ssize_t written = write(output->fd, bytes->data, bytes->size);

        if (written >= 0) {
            bytes->data += written;
            bytes->size -= written;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = output->fd, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            return errno;
        }
    }
    return 0;
}

bool
trace_output_truncate(struct trace_output *output, uint64_t size)
{
    return (output->created || output->directory >= 0)
           && !ftruncate(output->fd, size)
           && lseek(output->fd, size, SEEK_SET) >= 0;
}
