#include "replay/replay_source.h"

#include "base/timestamp.h"
#include "openflow/message/message_type.h"
#include "replay/initial_state.h"
#include "trace/selection.h"

/* How far past --until the answers to the last messages are looked for. */
#define AFTERMATH SECOND

void
replay_source_close(struct replay_source *source)
{
    if (source) {
        source->close(source);
    }
}

/* A list. */

struct list_source {
    struct replay_source source;
    const struct replay_event *items;
    size_t count;
    size_t taken;
};

static struct list_source *
as_list(struct replay_source *source)
{
    return CONTAINER_OF(source, struct list_source, source);
}

static enum next
list_next(struct replay_source *source, struct replay_event *item,
          struct error *error UNUSED)
{
    struct list_source *list = as_list(source);

    if (list->taken == list->count) {
        return NEXT_END;
    }
    *item = list->items[list->taken++];
    return NEXT_ITEM;
}

static bool
list_rewind(struct replay_source *source, struct error *error UNUSED)
{
    as_list(source)->taken = 0;
    return true;
}

static void
list_close(struct replay_source *source)
{
    free(as_list(source));
}

struct replay_source *
replay_source_from_list(const struct replay_event *items, size_t count)
{
    struct list_source *list = xmalloc(sizeof *list);

    *list = (struct list_source){
        .source = {.next = list_next,
                   .rewind = list_rewind,
                   .close = list_close},
        .items = items,
        .count = count,
    };
    return &list->source;
}

/* A trace. */

struct trace_source {
    struct replay_source source;
    struct replay_source_options options;
    struct selection everything;
    struct trace_reader *reader;
    bool selects; /* There are tests to apply. */
    bool was_rewound;

    /* Each pass goes through these phases in turn. */
    enum { PHASE_PAST, PHASE_RESTORE, PHASE_PLAY, PHASE_AFTERMATH } phase;
    struct initial_state *initial;
    const struct trace_event *first; /* The first event to play, or NULL. */
    int64_t end_time;
};

static struct trace_source *
as_trace(struct replay_source *source)
{
    return CONTAINER_OF(source, struct trace_source, source);
}

static bool
skip_past(struct trace_source *trace, struct error *error)
{
    struct selection *selection = trace->options.selection;
    const struct trace_event *event;
    enum next next;

    trace->initial = initial_state_create(
        selection, !trace->options.without_tables,
        trace->was_rewound ? (struct warnings){0} : trace->options.warnings);
    while ((next = trace_reader_next(trace->reader, &event, error))
           == NEXT_ITEM) {
        selection->start_time = trace_reader_summary(trace->reader)->start_time;
        if ((event->kind == TRACE_MESSAGE || event->kind == TRACE_CONNECT
             || event->kind == TRACE_PACKET)
            && !selection_is_before(selection, event)) {
            break;
        }

        /* A note of what a cut has left out is no switch to restore. */
        bool is_omission =
            event->kind == TRACE_NOTE && event->note.omits_changes;
        if (!selection_is_after(selection, event) && !is_omission) {
            initial_state_observe(trace->initial, event);
        }
    }
    trace->first = next == NEXT_ITEM ? event : NULL;
    trace->phase = PHASE_RESTORE;
    return next != NEXT_ERROR;
}

/* Whatever the other tests say, a selected switch connects and disconnects, and
 * its bundles are committed. */
static enum replay_event_use
judge(struct selection *selection, const struct trace_event *event)
{
    bool is_needed =
        event->kind != TRACE_MESSAGE
        || (message_classify(event->bytes).type == MESSAGE_BUNDLE_CONTROL
            && !selection_excludes(selection, event));
    bool is_selected = is_needed
                           ? selection_has_switch(selection, &event->connection)
                           : selection_matches(selection, event);

    return is_selected ? REPLAY_EVENT_PLAY : REPLAY_EVENT_OMIT;
}

static bool
is_wanted(const struct trace_source *trace, const struct trace_event *event)
{
    return trace->phase == PHASE_AFTERMATH ? event->kind == TRACE_MESSAGE
                                           : event->kind != TRACE_CHECKPOINT;
}

static enum next
next_event(struct trace_source *trace, struct replay_event *item,
           struct error *error)
{
    struct selection *selection = trace->options.selection;

    do {
        enum next next = trace->first ? NEXT_ITEM
                                      : trace_reader_next(trace->reader,
                                                          &item->event, error);
        if (next != NEXT_ITEM) {
            return next;
        }
        item->event = trace->first ? trace->first : item->event;
        trace->first = NULL;

        if (trace->selects && trace->phase == PHASE_PLAY
            && selection_is_after(selection, item->event)) {
            trace->phase = PHASE_AFTERMATH;
            trace->end_time = item->event->time;
        }
        if (trace->phase == PHASE_AFTERMATH
            && item->event->time - AFTERMATH > trace->end_time) {
            return NEXT_END;
        }
    } while (!is_wanted(trace, item->event));

    item->use = trace->phase == PHASE_AFTERMATH ? REPLAY_EVENT_CONTEXT
                : trace->selects                ? judge(selection, item->event)
                                                : REPLAY_EVENT_PLAY;
    return NEXT_ITEM;
}

static void
end_restore(struct trace_source *trace)
{
    initial_state_destroy(trace->initial);
    trace->initial = NULL;
}

static enum next
trace_next(struct replay_source *source, struct replay_event *item,
           struct error *error)
{
    struct trace_source *trace = as_trace(source);

    if (trace->phase == PHASE_PAST && !skip_past(trace, error)) {
        return NEXT_ERROR;
    }
    if (trace->phase == PHASE_RESTORE) {
        *item = (struct replay_event){initial_state_next(trace->initial),
                                      REPLAY_EVENT_RESTORE};
        if (item->event) {
            return NEXT_ITEM;
        }
        end_restore(trace);
        trace->phase = PHASE_PLAY;
        if (!trace->first) {
            return NEXT_END;
        }
    }
    return next_event(trace, item, error);
}

static bool
trace_rewind(struct replay_source *source, struct error *error)
{
    struct trace_source *trace = as_trace(source);

    end_restore(trace);
    trace->phase = PHASE_PAST;
    trace->was_rewound = true;
    return trace_reader_rewind(trace->reader, error);
}

static void
trace_close(struct replay_source *source)
{
    struct trace_source *trace = as_trace(source);

    end_restore(trace);
    trace_reader_close(trace->reader);
    free(trace);
}

static bool
reader_idle(void *context)
{
    const struct replay_source *source = context;

    return !source->idle || source->idle(source->idle_context);
}

struct replay_source *
replay_source_open(const char *path,
                   const struct replay_source_options *options,
                   struct error *error)
{
    struct trace_source *trace = xcalloc(1, sizeof *trace);
    struct trace_reader_options reading = {.warnings = options->warnings,
                                           .idle = reader_idle,
                                           .idle_context = &trace->source};

    trace->reader = trace_reader_open(path, &reading, error);
    if (!trace->reader) {
        free(trace);
        return NULL;
    }
    trace->options = *options;
    if (!options->selection) {
        trace->options.selection = &trace->everything;
    }
    trace->selects = !selection_is_everything(trace->options.selection);
    trace->source.next = trace_next;
    trace->source.close = trace_close;
    if (trace_reader_can_rewind(trace->reader)) {
        trace->source.rewind = trace_rewind;
    }
    return &trace->source;
}
