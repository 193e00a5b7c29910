#include "trace/trace_output.h"

#include <errno.h>
#include <unistd.h>

#include "base/draft.h"
#include "trace/format/ring.h"
#include "trace/live_file.h"
#include "trace/ring_output.h"

struct trace_output {
    char *name;

    /* For a ring. */
    struct ring_output *ring;
    struct draft_folder *staging; /* Or NULL, if it is written in place. */

    /* For a recorder's single file. */
    struct live_file *file;
    uint64_t events_before;

    /* For any other output. */
    struct draft *draft;
};

static bool
is_live(const struct trace_writer_options *options)
{
    return options->is_live || options->mode != TRACE_WRITER_SYNCHRONOUS;
}

static bool
open_file(struct trace_output *output,
          const struct trace_writer_options *options, struct error *error)
{
    const char *path = options->destination.path;
    bool force = options->destination.force;

    if (is_live(options) && live_file_suits(path)
        && (options->mode != TRACE_WRITER_SYNCHRONOUS || access(path, F_OK))) {
        output->file = live_file_open(path, force, error);
        return output->file;
    }
    output->draft =
        draft_open(path, DRAFT_BINARY | (force ? DRAFT_REPLACE : 0), error);
    return output->draft;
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
    output->ring = ring_output_create(path, options);
    return ring_output_open(output->ring, last, error)
           || (error->number && options->mode != TRACE_WRITER_SYNCHRONOUS);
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
    int number = output->ring   ? ring_output_close(output->ring)
                 : output->file ? live_file_close(output->file)
                                : 0;
    struct error error;

    if (number) {
        draft_folder_discard(output->staging);
    } else if ((output->draft && !draft_commit(output->draft, &error))
               || (output->staging
                   && !draft_folder_commit(output->staging, &error))) {
        number = error.number ? error.number : EEXIST;
    }
    free(output->name);
    free(output);
    return number;
}

void
trace_output_discard(struct trace_output *output)
{
    if (output->ring) {
        ring_output_discard(output->ring);
    } else if (output->file) {
        live_file_discard(output->file);
    }
    draft_discard(output->draft);
    draft_folder_discard(output->staging);
    free(output->name);
    free(output);
}

const char *
trace_output_name(const struct trace_output *output)
{
    return output->name;
}

bool
trace_output_is_pipe(const struct trace_output *output)
{
    struct stat status;

    return !(output->draft ? fstat(draft_descriptor(output->draft), &status)
                           : stat(output->name, &status))
           && (S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode));
}

int
trace_output_begin_segment(struct trace_output *output, struct bytes header,
                           const struct chunk_header *position,
                           struct segment_start *start)
{
    *start = (struct segment_start){.size = header.size};
    output->events_before = position->events_before;
    if (output->ring) {
        return ring_output_begin_segment(output->ring, header, position, start);
    }
    return output->file ? live_file_begin(output->file, header)
                        : trace_output_write(output, &header);
}

uint64_t
trace_output_segment_limit(const struct trace_output *output)
{
    return output->ring ? ring_output_segment_limit(output->ring) : 0;
}

uint64_t
trace_output_freed_segments(const struct trace_output *output)
{
    return output->ring ? ring_output_freed_segments(output->ring) : 0;
}

bool
trace_output_is_gone(struct trace_output *output, uint64_t events,
                     uint64_t *lost)
{
    if (output->ring) {
        return ring_output_is_gone(output->ring, events, lost);
    }
    *lost = events - output->events_before;
    return output->file && live_file_is_gone(output->file);
}

int
trace_output_write(struct trace_output *output, struct bytes *bytes)
{
    if (output->ring) {
        return ring_output_write(output->ring, bytes);
    }
    return output->file ? live_file_write(output->file, bytes)
                        : write_fully(draft_descriptor(output->draft), bytes);
}

bool
trace_output_truncate(struct trace_output *output, uint64_t size)
{
    return output->ring
               ? ring_output_truncate(output->ring, size)
               : output->file && live_file_truncate(output->file, size);
}
