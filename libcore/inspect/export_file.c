#include "inspect/export_file.h"

#include "trace/output.h"

enum { WRITE_SIZE = 256 * 1024 };

struct job {
    struct trace_output *output;
    struct buffer pending;
    int failure; /* An errno. */
};

/* Returns whether writing still works. */
static bool
write_pending(void *context)
{
    struct job *job = context;
    struct bytes bytes = buffer_bytes(&job->pending);

    if (bytes.size && !job->failure) {
        job->failure = trace_output_write(job->output, &bytes);
    }
    buffer_clear(&job->pending);
    return !job->failure;
}

static bool
convert(struct trace_reader *reader, struct job *job,
        struct export_counts *counts, struct error *error)
{
    struct export *export = export_create(&job->pending);
    const struct trace_event *event;
    enum next next = NEXT_END;

    while ((job->pending.size < WRITE_SIZE || write_pending(job))
           && (next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        export_event(export, event);
    }
    *counts = *export_counts(export);
    export_destroy(export);

    if (next == NEXT_ERROR || !write_pending(job)) {
        trace_output_discard(job->output);
    } else {
        job->failure = trace_output_close(job->output);
    }
    return next != NEXT_ERROR;
}

bool
export_file(const char *trace, const struct trace_reader_options *options,
            const struct trace_destination *destination,
            struct export_counts *counts, struct error *error)
{
    const char *const inputs[] = {trace, NULL};
    struct trace_writer_options writing = {*destination, .inputs = inputs};
    struct trace_reader_options reading = *options;
    struct job job = {0};

    reading.idle = write_pending;
    reading.idle_context = &job;
    struct trace_reader *reader = trace_reader_open(trace, &reading, error);
    if (!reader) {
        return false;
    }

    job.output = trace_output_open(&writing, NULL, error);
    bool ok = job.output && convert(reader, &job, counts, error);
    trace_reader_close(reader);
    buffer_destroy(&job.pending);
    return ok
           && (!job.failure
               || error_set_errno(error, job.failure, "%s: cannot write",
                                  destination->path));
}
