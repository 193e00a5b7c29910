#include "trace/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/draft.h"
#include "base/inputs.h"
#include "trace/ring.h"
#include "trace/scan.h"

/* Traces hold other people's traffic. */
enum { FILE_MODE = 0600, DIRECTORY_MODE = 0700 };

#define UNFINISHED_SEGMENT ".segment-next"

struct trace_output {
    char *name;
    int fd; /* Locked while it is written, so that others can tell. */

    /* A regular file. */
    struct draft *draft;  /* Or NULL, if it has its name already. */
    bool is_created;      /* It has its name, from this writer. */
    bool commits_at_once; /* A recording must be readable while it runs. */

    /* A ring. */
    int directory;                /* Or -1. */
    struct draft_folder *staging; /* Or NULL, if it is written in place. */
    bool made_directory;
    uint64_t most_segments;
    ring_numbers segments;
    uint64_t first_number; /* Of this writer's segments. */
    uint64_t next_number;
    size_t obsolete; /* How many of 'segments' the first new one replaces. */
};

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
is_live(const struct trace_writer_options *options)
{
    return options->is_live || options->mode != TRACE_WRITER_SYNCHRONOUS;
}

static bool
open_file(struct trace_output *output,
          const struct trace_writer_options *options, struct error *error)
{
    const struct trace_destination *destination = &options->destination;
    const char *path = destination->path;
    struct stat status;
    bool exists = !strcmp(path, "-") || !stat(path, &status);

    if (!exists && is_live(options)) {
        output->fd =
            open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);
        output->is_created = output->fd >= 0;
    } else {
        output->draft = draft_open(
            path, DRAFT_BINARY | (destination->force ? DRAFT_REPLACE : 0),
            error);
        if (!output->draft) {
            return false;
        }
        output->fd = fcntl(draft_descriptor(output->draft), F_DUPFD_CLOEXEC,
                           STDERR_FILENO + 1);
    }
    if (output->fd < 0) {
        return error_set_errno(error, errno, "%s: cannot create", path);
    }
    if (!output->draft || !draft_is_stream(output->draft)) {
        flock(output->fd, LOCK_EX | LOCK_NB);
    }
    return true;
}

/* Gives the trace its name, if that is still to do. */
static int
commit(struct trace_output *output)
{
    struct error error;
    bool ok = true;

    if (output->draft) {
        bool is_file = !draft_is_stream(output->draft);

        ok = draft_commit(output->draft, &error);
        output->is_created = ok && is_file;
    } else if (output->staging) {
        unlinkat(output->directory, UNFINISHED_SEGMENT, 0);
        ok = draft_folder_commit(output->staging, &error);
    }
    output->draft = NULL;
    output->staging = NULL;
    return ok ? 0 : error.number ? error.number : EEXIST;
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
spares_inputs(const struct trace_output *output, struct error *error)
{
    bool ok = true;

    for (size_t i = 0; ok && i < output->segments.count; i++) {
        char *path =
            xasprintf("%s/%s", output->name,
                      ring_segment_name(output->segments.items[i]).text);

        ok = inputs_spare(path, error);
        free(path);
    }
    return ok;
}

static bool
open_directory(struct trace_output *output, const char *path,
               const struct trace_writer_options *options,
               struct chunk_header *last, struct error *error)
{
    output->made_directory = !mkdir(path, DIRECTORY_MODE);
    if (!output->made_directory && errno != EEXIST) {
        return error_set_errno(error, errno, "cannot create");
    }
    output->directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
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
    if (!spares_inputs(output, error)) {
        return false;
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

static bool
is_segment(const void *context UNUSED, const char *name)
{
    uint64_t number = strtoull(name + strcspn(name, "0123456789"), NULL, 10);

    return !strcmp(name, ring_segment_name(number).text);
}

static bool
open_ring(struct trace_output *output,
          const struct trace_writer_options *options, struct chunk_header *last,
          struct error *error)
{
    const char *path = options->destination.path;

    if (!strcmp(path, "-")) {
        return error_set(error, "standard output: a pipe cannot be a ring; "
                                "drop -C, -G and -W, or name a directory");
    }
    if (!is_live(options)) {
        struct draft_folder_options how = {
            .replace = options->destination.force, .is_output = is_segment};

        output->staging = draft_folder_open(path, &how, error);
        if (!output->staging) {
            return false;
        }
        path = draft_folder_path(output->staging);
    }
    return open_directory(output, path, options, last, error)
           || error_prefix(error, "%s", output->name);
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
    draft_discard(output->draft);
    draft_folder_discard(output->staging);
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

    *output = (struct trace_output){
        .name = xstrdup(is_standard ? "standard output" : destination->path),
        .fd = -1,
        .directory = -1,
        .commits_at_once = options->mode != TRACE_WRITER_SYNCHRONOUS,
    };
    if (!(trace_destination_is_ring(destination)
              ? open_ring(output, options, last, error)
              : open_file(output, options, error))) {
        trace_output_discard(output);
        return NULL;
    }
    return output;
}

int
trace_output_close(struct trace_output *output)
{
    int number = commit(output);

    if (number) {
        trace_output_discard(output);
        return number;
    }
    return destroy(output);
}

void
trace_output_discard(struct trace_output *output)
{
    if (output->is_created) {
        unlink(output->name);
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
    return !number && output->commits_at_once ? commit(output) : number;
}

int
trace_output_write(struct trace_output *output, struct bytes *bytes)
{
    return write_fully(output->fd, bytes);
}

bool
trace_output_truncate(struct trace_output *output, uint64_t size)
{
    return (output->is_created || output->directory >= 0)
           && !ftruncate(output->fd, size)
           && lseek(output->fd, size, SEEK_SET) >= 0;
}
