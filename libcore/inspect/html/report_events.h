/* The events that a report has room for: a list, and a scene around the trigger
 * of each finding. */

#ifndef INSPECT_HTML_REPORT_EVENTS_H
#define INSPECT_HTML_REPORT_EVENTS_H

#include "trace/event_describe.h"
#include "verify/history/incremental_check.h"

enum {
    /* A longer trace gives its start, its end, what is near a trigger, and its
     * errors, gaps and connections: of each up to a quarter of this. */
    EXTRACT_MOST_ROWS = 8000,

    EXTRACT_MOST_SCENES = 10,
    EXTRACT_SCENE_SIDE = 7, /* Events before a trigger, and after it. */
};

struct extract_row {
    uint64_t clock;
    uint64_t omitted; /* Selected events between the last row and this. */
    bool is_trigger;
    const char *text; /* As "oftrace dump" has it, after the clock. */
};

struct extract_scene {
    const struct episode *episode;
    VECTOR(uint64_t) dpids; /* That it is about; if none, all. */
    VECTOR(struct trace_event *) events;
    size_t later_count;
};

/* All zeros is an empty one. */
struct extract {
    VECTOR(struct extract_row) rows;
    uint64_t omitted; /* After the last row. */
    struct extract_scene scenes[EXTRACT_MOST_SCENES];
    size_t scene_count;

    uint64_t total;
    uint64_t seen;
    size_t notable_count;
    struct event_describer describer;
    struct buffer line;
    struct arena arena;
};

/* 'total' counts the selected events.  The network may be NULL. */
void extract_init(struct extract *, uint64_t total, episode_list findings,
                  const struct network *);
void extract_destroy(struct extract *);
void extract_add(struct extract *, const struct trace_event *,
                 bool is_selected);

#endif
