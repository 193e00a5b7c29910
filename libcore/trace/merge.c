#include "trace/merge.h"

#include "base/memory.h"

struct strand {
    struct trace_reader *reader;
    const struct trace_event *event; /* Its next, or NULL at its end. */
    size_t lane;                     /* Strands in a lane share connections. */
};

struct merger {
    struct strand *strands;
    size_t strand_count;
    size_t lane_count;
    struct strand *last; /* Whose event was returned, or NULL at first. */
    uint64_t clock;
    struct trace_event event;
};

struct merger *
merger_create(struct trace_reader *const readers[], size_t count)
{
    struct merger *merger = xcalloc(1, sizeof *merger);

    merger->strands = xcalloc(count, sizeof *merger->strands);
    merger->strand_count = count;
    for (size_t i = 0; i < count; i++) {
        merger->strands[i].reader = readers[i];
    }
    return merger;
}

void
merger_destroy(struct merger *merger)
{
    if (merger) {
        free(merger->strands);
        free(merger);
    }
}

static bool
advance(struct strand *strand, struct error *error)
{
    enum next next = trace_reader_next(strand->reader, &strand->event, error);

    if (next != NEXT_ITEM) {
        strand->event = NULL;
    }
    return next != NEXT_ERROR;
}

/* As the segments of one ring are. */
static bool
are_parts_of_one_recording(const struct strand *a, const struct strand *b)
{
    uint64_t recording = trace_reader_summary(a->reader)->recording;

    return recording && recording == trace_reader_summary(b->reader)->recording
           && a->event && b->event && a->event->clock != b->event->clock;
}

static bool
start(struct merger *merger, struct error *error)
{
    for (size_t i = 0; i < merger->strand_count; i++) {
        struct strand *strand = &merger->strands[i];
        const struct strand *other = merger->strands;

        if (!advance(strand, error)) {
            return false;
        }
        while (other < strand && !are_parts_of_one_recording(other, strand)) {
            other++;
        }
        strand->lane = other < strand ? other->lane : merger->lane_count++;
    }
    return true;
}

static bool
goes_before(const struct strand *a, const struct strand *b)
{
    return a->lane == b->lane ? a->event->clock < b->event->clock
                              : a->event->time < b->event->time;
}

static void
take_event(struct merger *merger, const struct strand *strand)
{
    uint64_t recording = trace_reader_summary(strand->reader)->recording;
    struct trace_event *event = &merger->event;

    *event = *strand->event;
    if (!event->origin.clock) {
        event->origin = (struct trace_origin){
            .recording = recording ? recording : strand->lane + 1,
            .clock = event->clock,
            .connection = event->connection.id,
        };
    }
    event->clock = ++merger->clock;
    trace_event_renumber(event, (struct trace_renumbering){
                                    .spacing = merger->lane_count - 1,
                                    .offset = strand->lane,
                                });

    /* The other recorders' connections did not end. */
    if (merger->lane_count > 1 && event->kind == TRACE_GAP
        && event->gap.reason == TRACE_GAP_RESTART) {
        event->gap.reason = TRACE_GAP_UNKNOWN;
        event->bytes = trace_text("one of the recorders was restarted");
    }
}

enum next
merger_next(struct merger *merger, const struct trace_event **event,
            struct error *error)
{
    struct strand *first = NULL;

    if (merger->last ? !advance(merger->last, error) : !start(merger, error)) {
        return NEXT_ERROR;
    }
    for (size_t i = 0; i < merger->strand_count; i++) {
        struct strand *strand = &merger->strands[i];

        if (strand->event && (!first || goes_before(strand, first))) {
            first = strand;
        }
    }
    if (!first) {
        return NEXT_END;
    }
    take_event(merger, first);
    merger->last = first;
    *event = &merger->event;
    return NEXT_ITEM;
}
