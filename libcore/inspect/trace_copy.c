#include "inspect/trace_copy.h"

#include <unistd.h>

#include "base/timestamp.h"
#include "model/tracker/checkpoint.h"
#include "trace/trace_merge.h"

/* While a pipe is quiet, what has come is written at least this often. */
#define FLUSH_INTERVAL (500 * MILLISECOND)

/* Ctrl-C also reaches the pipe's writer, which has its last events to send. */
#define INTERRUPT_GRACE (500 * MILLISECOND)

struct copy_job {
    struct trace_copy_options *request;
    VECTOR(struct trace_reader *) readers;
    struct merger *merger;
    struct trace_writer *writer;
    struct tracker *ring_tracker;
    bool has_pipe;   /* An input is a pipe, so the output is live. */
    bool is_cut_off; /* An interrupt left some of the input unread. */
    int64_t start_time;
    bool is_recording; /* An event is newer than 'start_time'. */
    int64_t flushed;
    int64_t interrupt_time;
};

/* Whether an interrupt came more than 'grace' ago. */
static bool
is_overdue(struct copy_job *copy, int64_t grace)
{
    if (!copy->interrupt_time && copy->request->is_interrupted()) {
        copy->interrupt_time = timestamp_monotonic();
    }
    return copy->interrupt_time
           && timestamp_monotonic() - copy->interrupt_time > grace;
}

static bool
idle(void *context)
{
    struct copy_job *copy = context;
    int64_t now = timestamp_monotonic();

    if (now - copy->flushed >= FLUSH_INTERVAL) {
        trace_writer_flush(copy->writer);
        copy->flushed = now;
    }
    return !is_overdue(copy, INTERRUPT_GRACE);
}

static bool
open_readers(struct copy_job *copy, char *const inputs[], struct error *error)
{
    struct trace_copy_options *request = copy->request;
    struct trace_reader_options options = {
        .warnings = copy->request->warnings,
        .selection = request->merge ? NULL : &request->selection,
        .unselected =
            !request->exact || selection_is_narrow(&request->selection),
        .notes_end = !request->frames,
        .frames = request->frames,
        .unknown_kinds = true,
        .idle = idle,
        .idle_context = copy,
    };
    unsigned int pipes = 0;

    do {
        if (!strcmp(*inputs, "-") && pipes++) {
            return error_set(error, "standard input can be read only once");
        }

        struct trace_reader *reader =
            trace_reader_open(*inputs, &options, error);
        if (!reader) {
            return false;
        }
        VECTOR_PUSH(&copy->readers, reader);
        copy->has_pipe |= !trace_reader_can_rewind(reader);
    } while (*++inputs);
    if (request->merge) {
        copy->merger = merger_create(copy->readers.items, copy->readers.count,
                                     copy->request->warnings);
    }
    return true;
}

static bool
open_writer(struct copy_job *copy, struct error *error)
{
    struct trace_writer_options options = {
        .destination = copy->request->destination,
        .source = copy->request->source,
        .is_live = copy->has_pipe,
        .warnings = copy->request->warnings,
    };

    if (trace_destination_is_ring(&options.destination)) {
        copy->ring_tracker = tracker_create(NULL);
        options.observer = checkpoint_observer(copy->ring_tracker);
    }
    copy->writer = trace_writer_open(&options, error);
    return copy->writer;
}

static enum next
next_event(struct copy_job *copy, const struct trace_event **event,
           struct error *error)
{
    if (copy->request->is_interrupted()
        && (!copy->has_pipe || is_overdue(copy, 2 * INTERRUPT_GRACE))) {
        copy->is_cut_off = true;
        return NEXT_END;
    }
    if (!copy->merger) {
        return trace_reader_next(copy->readers.items[0], event, error);
    }

    enum next next = merger_next(copy->merger, event, error);
    if (next == NEXT_ITEM && (*event)->clock == 1) {
        copy->request->selection.start_time = (*event)->time;
    }
    return next;
}

/* Whether an interrupt came in the midst of the input, as opposed to a pause or
 * a clean end of a pipe's writer. */
static bool
is_partial(const struct copy_job *copy, enum next next)
{
    bool is_torn = next == NEXT_ERROR;

    for (size_t i = 0; i < copy->readers.count; i++) {
        is_torn |= trace_reader_summary(copy->readers.items[i])->torn;
    }
    return copy->request->is_interrupted() && (copy->is_cut_off || is_torn);
}

static bool
copy_events(struct copy_job *copy, struct cut_counts *counts,
            struct error *error)
{
    struct cutter *cutter = cutter_create(&copy->request->selection,
                                          copy->writer, copy->request->exact);
    const struct trace_event *event;
    enum next next;

    while ((next = next_event(copy, &event, error)) == NEXT_ITEM) {
        copy->is_recording |= copy->has_pipe && event->time > copy->start_time;
        if (!cutter_take(cutter, event)) {
            break;
        }
    }
    alarm(0); /* An interrupt's alarm is for a blocked read, not for a write. */
    *counts = cutter_finish(cutter);

    /* Stored events can be copied again, but a recording cannot be remade. */
    if (is_partial(copy, next)) {
        error_format(error, 0, "interrupted, so nothing is written");
        next = copy->is_recording ? NEXT_END : NEXT_ERROR;
    }
    if (next == NEXT_ERROR || !counts->selected) {
        trace_writer_discard(copy->writer);
        return next != NEXT_ERROR;
    }
    return trace_writer_close(copy->writer, NULL, error);
}

bool
trace_copy(char *const inputs[], struct trace_copy_options *request,
           struct cut_counts *counts, struct error *error)
{
    struct copy_job copy = {.request = request, .start_time = timestamp_now()};
    bool ok = open_readers(&copy, inputs, error);

    if (ok) {
        request->on_open();
        ok = open_writer(&copy, error) && copy_events(&copy, counts, error);
    }
    merger_destroy(copy.merger);
    for (size_t i = 0; i < copy.readers.count; i++) {
        trace_reader_close(copy.readers.items[i]);
    }
    free(copy.readers.items);
    if (copy.ring_tracker) {
        tracker_destroy(copy.ring_tracker);
    }
    return ok;
}
