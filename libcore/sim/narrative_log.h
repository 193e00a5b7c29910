/* A run as people read it: each event, and the messages that followed it. */

#ifndef SIM_NARRATIVE_LOG_H
#define SIM_NARRATIVE_LOG_H

#include "verify/history/incremental_check.h"

struct narrative_log_line {
    uint64_t clock;
    bool is_event;
    char *text;
};

struct narrative_log_connection {
    const char *device;
    const char *controller;
};

/* All zeros is an empty one. */
struct narrative_log {
    VECTOR(struct narrative_log_line) lines;
    VECTOR(struct narrative_log_connection) connections; /* By id, less 1. */
    size_t event_count;
    struct arena arena;
};

void narrative_log_destroy(struct narrative_log *);

/* Takes each event of a simulator's trace. */
void narrative_log_observe(void *context, const struct trace_event *);

/* Appends every event and its first few messages, and any message that began
 * one of the faults. */
void narrative_log_format(struct buffer *, const struct narrative_log *,
                          episode_list faults);

#endif
