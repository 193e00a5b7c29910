/* The events that a report has room for: a list, and an excerpt around the
 * trigger of each finding. */

#ifndef INSPECT_HTML_REPORT_EVENTS_H
#define INSPECT_HTML_REPORT_EVENTS_H

#include "trace/event_describe.h"
#include "verify/history/incremental_check.h"

enum {
    /* A longer trace gives its start, its end, what is near a trigger, and its
     * errors, gaps and connections: of each up to a quarter of this. */
    REPORT_EVENTS_MAX_ROWS = 8000,

    REPORT_EVENTS_MAX_EXCERPTS = 10,
    REPORT_EVENTS_EXCERPT_SIDE = 7, /* Events before a trigger, and after it. */
};

struct report_events_row {
    uint64_t clock;
    uint64_t omitted; /* Selected events between the last row and this. */
    bool is_trigger;
    const char *text; /* As "oftrace dump" has it, after the clock. */
};

struct report_excerpt {
    const struct episode *episode;
    VECTOR(uint64_t) dpids; /* The switches to show; none means all. */
    VECTOR(struct trace_event *) events;
    size_t later_count;
};

/* All zeros is an empty one. */
struct report_events {
    VECTOR(struct report_events_row) rows;
    uint64_t omitted; /* After the last row. */
    struct report_excerpt excerpts[REPORT_EVENTS_MAX_EXCERPTS];
    size_t excerpt_count;

    uint64_t total;
    uint64_t seen;
    size_t notable_count;
    struct event_describer describer;
    struct buffer line;
    struct arena arena;
};

/* 'total' counts the selected events.  The network may be NULL. */
void report_events_init(struct report_events *, uint64_t total,
                        episode_list findings, const struct network *);
void report_events_destroy(struct report_events *);
void report_events_add(struct report_events *, const struct trace_event *,
                       bool is_selected);

#endif
