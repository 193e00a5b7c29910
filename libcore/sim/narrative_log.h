/* A run as people read it: each event, and the messages that followed it. */

#ifndef SIM_NARRATIVE_LOG_H
#define SIM_NARRATIVE_LOG_H

#include "verify/history/incremental_check.h"

struct story_line {
    uint64_t clock;
    bool is_event;
    char *text;
};

struct story_connection {
    const char *device;
    const char *controller;
};

/* All zeros is an empty one. */
struct story {
    VECTOR(struct story_line) lines;
    VECTOR(struct story_connection) connections; /* By id, less 1. */
    size_t event_count;
    struct arena arena;
};

void story_destroy(struct story *);

/* Takes each event of a simulator's trace. */
void story_observe(void *context, const struct trace_event *);

/* Appends every event and its first few messages, and any message that began
 * one of the faults. */
void story_format(struct buffer *, const struct story *, episode_list faults);

#endif
