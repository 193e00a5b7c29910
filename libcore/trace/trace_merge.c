#include "trace/trace_merge.h"

#include "trace/clock_alignment.h"

struct strand {
    struct trace_reader *reader;
    const struct trace_event *event; /* Its next, or NULL at its end. */
    size_t lane;                     /* Strands in a lane share connections. */

    int64_t time;       /* Of 'event', by the leader's clock if there is one. */
    size_t next_anchor; /* That of 'event', or the first after it. */
};

struct merger {
    struct strand *strands;
    anchors *anchors; /* For each strand. */
    size_t strand_count;
    struct trace_reader **readers;
    struct warnings warnings;
    bool has_warned_of_pipe;
    size_t lane_count;
    struct strand *last; /* Whose event was returned, or NULL at first. */
    uint64_t clock;
    struct trace_event event;
};

struct merger *
merger_create(struct trace_reader *const readers[], size_t count,
              struct warnings warnings)
{
    struct merger *merger = xcalloc(1, sizeof *merger);

    merger->strands = xcalloc(count, sizeof *merger->strands);
    merger->anchors = xcalloc(count, sizeof *merger->anchors);
    merger->strand_count = count;
    merger->readers = xmemdup(readers, count * sizeof(struct trace_reader *));
    merger->warnings = warnings;
    for (size_t i = 0; i < count; i++) {
        merger->strands[i].reader = readers[i];
    }
    return merger;
}

void
merger_destroy(struct merger *merger)
{
    if (merger) {
        for (size_t i = 0; i < merger->strand_count; i++) {
            free(merger->anchors[i].items);
        }
        free(merger->anchors);
        free(merger->readers);
        free(merger->strands);
        free(merger);
    }
}

/* Returns NULL if the strand has passed all of its anchors. */
static const struct clock_anchor *
next_anchor(const struct merger *merger, const struct strand *strand)
{
    const anchors *all = &merger->anchors[strand - merger->strands];

    return strand->next_anchor < all->count ? &all->items[strand->next_anchor]
                                            : NULL;
}

static void
place_event(struct merger *merger, struct strand *strand)
{
    const anchors *all = &merger->anchors[strand - merger->strands];
    const struct trace_event *event = strand->event;
    const struct clock_anchor *anchor;

    while ((anchor = next_anchor(merger, strand))
           && anchor->clock < event->clock) {
        strand->next_anchor++;
    }
    if (anchor && anchor->clock == event->clock) {
        strand->time = anchor->leader_time;
    } else if (all->count) {
        strand->time =
            clock_alignment_convert(all, strand->next_anchor, event->time);
    } else {
        strand->time = event->time;
    }

    if (event->kind == TRACE_MARKER && !merger->has_warned_of_pipe
        && merger->strand_count > 1
        && !trace_reader_can_rewind(strand->reader)) {
        merger->has_warned_of_pipe = true;
        warnings_report(&merger->warnings,
                        "%s: the markers in a pipe cannot order the merge; "
                        "save it to a file first",
                        trace_reader_name(strand->reader));
    }
}

static bool
advance(struct merger *merger, struct strand *strand, struct error *error)
{
    enum next next = trace_reader_next(strand->reader, &strand->event, error);

    if (next == NEXT_ITEM) {
        place_event(merger, strand);
    } else {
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
    if (!clock_alignment_find(merger->readers, merger->strand_count,
                              merger->anchors, &merger->warnings, error)) {
        return false;
    }
    for (size_t i = 0; i < merger->strand_count; i++) {
        struct strand *strand = &merger->strands[i];
        const struct strand *other = merger->strands;

        if (!advance(merger, strand, error)) {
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
                              : a->time < b->time;
}

/* Markers outrank times.  A follower's marker waits for the leader's and then
 * goes at once, and the leader's waits for what the follower has before it.
 * Only markers wait, each for something else, so some strand can always go. */
static struct strand *
choose(struct merger *merger)
{
    struct strand *first = NULL;

    for (size_t i = 0; i < merger->strand_count; i++) {
        struct strand *strand = &merger->strands[i];
        const struct clock_anchor *anchor = next_anchor(merger, strand);

        if (!strand->event) {
            continue;
        }
        if (anchor) {
            const struct trace_event *led =
                merger->strands[anchor->leader].event;
            bool is_marker = strand->event->clock == anchor->clock;

            if (!led || led->clock > anchor->leader_clock
                || (led->clock == anchor->leader_clock && !is_marker)) {
                return strand;
            }
            if (is_marker) {
                continue;
            }
        }
        if (!first || goes_before(strand, first)) {
            first = strand;
        }
    }
    return first;
}

static void
take_event(struct merger *merger, const struct strand *strand)
{
    uint64_t recording = trace_reader_summary(strand->reader)->recording;
    struct trace_event *event = &merger->event;

    *event = *strand->event;
    event->time = strand->time;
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
    if (merger->last ? !advance(merger, merger->last, error)
                     : !start(merger, error)) {
        return NEXT_ERROR;
    }

    struct strand *first = choose(merger);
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
    return merger->last - merger->strands;
}

uint64_t
merger_source_clock(const struct merger *merger)
{
    return merger->last->event->clock;
}
