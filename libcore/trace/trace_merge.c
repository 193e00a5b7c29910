#include "trace/trace_merge.h"

#include "trace/clock_alignment.h"

struct merge_input {
    struct trace_reader *reader;

    /* The input's next event, or NULL at its end. */
    const struct trace_event *event;
    size_t group; /* Inputs in one group share connection ids. */

    int64_t time;       /* Of 'event', by the leader's clock if there is one. */
    size_t next_anchor; /* The anchor at 'event', or the first after it. */
};

struct merger {
    struct merge_input *inputs;
    anchors *anchors; /* For each input. */
    size_t input_count;
    struct trace_reader **readers;
    struct warnings warnings;
    bool has_warned_of_pipe;
    size_t group_count;

    /* The input of the last event returned, or NULL. */
    struct merge_input *last;
    uint64_t clock;
    struct trace_event event;
};

struct merger *
merger_create(struct trace_reader *const readers[], size_t count,
              struct warnings warnings)
{
    struct merger *merger = xcalloc(1, sizeof *merger);

    merger->inputs = xcalloc(count, sizeof *merger->inputs);
    merger->anchors = xcalloc(count, sizeof *merger->anchors);
    merger->input_count = count;
    merger->readers = xmemdup(readers, count * sizeof(struct trace_reader *));
    merger->warnings = warnings;
    for (size_t i = 0; i < count; i++) {
        merger->inputs[i].reader = readers[i];
    }
    return merger;
}

void
merger_destroy(struct merger *merger)
{
    if (merger) {
        for (size_t i = 0; i < merger->input_count; i++) {
            free(merger->anchors[i].items);
        }
        free(merger->anchors);
        free(merger->readers);
        free(merger->inputs);
        free(merger);
    }
}

/* Returns NULL if the input has passed all of its anchors. */
static const struct clock_anchor *
next_anchor(const struct merger *merger, const struct merge_input *input)
{
    const anchors *all = &merger->anchors[input - merger->inputs];

    return input->next_anchor < all->count ? &all->items[input->next_anchor]
                                           : NULL;
}

static void
place_event(struct merger *merger, struct merge_input *input)
{
    const anchors *all = &merger->anchors[input - merger->inputs];
    const struct trace_event *event = input->event;
    const struct clock_anchor *anchor;

    while ((anchor = next_anchor(merger, input))
           && anchor->clock < event->clock) {
        input->next_anchor++;
    }
    if (anchor && anchor->clock == event->clock) {
        input->time = anchor->leader_time;
    } else if (all->count) {
        input->time =
            clock_alignment_convert(all, input->next_anchor, event->time);
    } else {
        input->time = event->time;
    }

    if (event->kind == TRACE_MARKER && !merger->has_warned_of_pipe
        && merger->input_count > 1 && !trace_reader_can_rewind(input->reader)) {
        merger->has_warned_of_pipe = true;
        warnings_report(&merger->warnings,
                        "%s: the markers in a pipe cannot order the merge; "
                        "save it to a file first",
                        trace_reader_name(input->reader));
    }
}

static bool
advance(struct merger *merger, struct merge_input *input, struct error *error)
{
    enum next next = trace_reader_next(input->reader, &input->event, error);

    if (next == NEXT_ITEM) {
        place_event(merger, input);
    } else {
        input->event = NULL;
    }
    return next != NEXT_ERROR;
}

/* Whether two inputs come from one recording, as a ring's segments do. */
static bool
are_parts_of_one_recording(const struct merge_input *a,
                           const struct merge_input *b)
{
    uint64_t recording = trace_reader_summary(a->reader)->recording;

    return recording && recording == trace_reader_summary(b->reader)->recording
           && a->event && b->event && a->event->clock != b->event->clock;
}

static bool
start(struct merger *merger, struct error *error)
{
    if (!clock_alignment_find(merger->readers, merger->input_count,
                              merger->anchors, &merger->warnings, error)) {
        return false;
    }
    for (size_t i = 0; i < merger->input_count; i++) {
        struct merge_input *input = &merger->inputs[i];
        const struct merge_input *other = merger->inputs;

        if (!advance(merger, input, error)) {
            return false;
        }
        while (other < input && !are_parts_of_one_recording(other, input)) {
            other++;
        }
        input->group = other < input ? other->group : merger->group_count++;
    }
    return true;
}

static bool
goes_before(const struct merge_input *a, const struct merge_input *b)
{
    return a->group == b->group ? a->event->clock < b->event->clock
                                : a->time < b->time;
}

/* Markers outrank times.  A follower's marker waits for the leader's and then
 * goes at once, and the leader's waits for what the follower has before it.
 * Only markers wait, each for something else, so some input can always go. */
static struct merge_input *
choose(struct merger *merger)
{
    struct merge_input *first = NULL;

    for (size_t i = 0; i < merger->input_count; i++) {
        struct merge_input *input = &merger->inputs[i];
        const struct clock_anchor *anchor = next_anchor(merger, input);

        if (!input->event) {
            continue;
        }
        if (anchor) {
            const struct trace_event *led =
                merger->inputs[anchor->leader].event;
            bool is_marker = input->event->clock == anchor->clock;

            if (!led || led->clock > anchor->leader_clock
                || (led->clock == anchor->leader_clock && !is_marker)) {
                return input;
            }
            if (is_marker) {
                continue;
            }
        }
        if (!first || goes_before(input, first)) {
            first = input;
        }
    }
    return first;
}

static void
take_event(struct merger *merger, const struct merge_input *input)
{
    uint64_t recording = trace_reader_summary(input->reader)->recording;
    struct trace_event *event = &merger->event;

    *event = *input->event;
    event->time = input->time;
    if (!event->origin.clock) {
        event->origin = (struct trace_origin){
            .recording = recording ? recording : input->group + 1,
            .clock = event->clock,
            .connection = event->connection.id,
        };
    }
    event->clock = ++merger->clock;
    trace_event_renumber(event, (struct trace_renumbering){
                                    .spacing = merger->group_count - 1,
                                    .offset = input->group,
                                });

    /* One recorder's restart does not end the other recorders' connections. */
    if (merger->group_count > 1 && event->kind == TRACE_GAP
        && event->gap.reason == TRACE_GAP_RESTART) {
        event->gap.reason = TRACE_GAP_UNKNOWN;
        event->bytes = trace_text("one of the recorders was restarted");
    }
}

enum next
merger_next(struct merger *merger, const struct trace_event **event,
            struct error *error)
{
    if (merger->last ? !advance(merger, merger->last, error)
                     : !start(merger, error)) {
        return NEXT_ERROR;
    }

    struct merge_input *first = choose(merger);
    if (!first) {
        return NEXT_END;
    }
    take_event(merger, first);
    merger->last = first;
    *event = &merger->event;
    return NEXT_ITEM;
}

size_t
merger_source(const struct merger *merger)
{
    return merger->last - merger->inputs;
}

uint64_t
merger_source_clock(const struct merger *merger)
{
    return merger->last->event->clock;
}
