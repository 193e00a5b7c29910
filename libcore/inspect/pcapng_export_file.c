#include "inspect/pcapng_export_file.h"

#include <errno.h>

#include "base/draft.h"
#include "trace/selection.h"

enum { WRITE_SIZE = 256 * 1024 };

struct export_job {
    struct draft *draft;
    struct buffer pending;
};

/* Returns whether writing still works. */
static bool
write_pending(void *context)
{
    struct export_job *job = context;
    bool ok =
        !job->draft || draft_write(job->draft, buffer_bytes(&job->pending));

    buffer_clear(&job->pending);
    return ok;
}

static bool
convert(struct trace_reader *reader, struct selection *selection,
        struct export_job *job, struct export_counts *counts,
        struct error *error)
{
    struct export *export = export_create(&job->pending);
    const struct trace_event *event;
    enum next next = NEXT_END;

    while ((job->pending.size < WRITE_SIZE || write_pending(job))
           && (next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        (selection_matches(selection, event) ? export_event
                                             : export_omit)(export, event);
    }
    *counts = *export_counts(export);
    export_destroy(export);

    if (next == NEXT_END && !counts->messages && !counts->packets) {
        error_format(error, 0,
                     "%s: no message or packet is selected, so nothing is "
                     "exported; 'oftrace info' shows what the trace holds",
                     trace_reader_name(reader));
        error->number = ENODATA;
        next = NEXT_ERROR;
    }
    if (next == NEXT_ERROR) {
        draft_discard(job->draft);
        return false;
    }
    write_pending(job);
    return draft_commit(job->draft, error);
}

bool
export_file(const char *trace, const struct trace_reader_options *options,
            const struct trace_destination *destination,
            struct export_counts *counts, struct error *error)
{
    struct trace_reader_options reading = *options;
    struct export_job job = {0};

    reading.unselected =
        !reading.selection->since.type; /* With --since, the reader seeks. */
    reading.idle = write_pending;
    reading.idle_context = &job;
    struct trace_reader *reader = trace_reader_open(trace, &reading, error);
    if (!reader) {
        return false;
    }

    job.draft = draft_open(
        destination->path,
        DRAFT_BINARY | (destination->force ? DRAFT_REPLACE : 0), error);
    bool ok =
        job.draft && convert(reader, reading.selection, &job, counts, error);
    trace_reader_close(reader);
    buffer_destroy(&job.pending);
    return ok;
}
