/* A whole trace in memory, from which any part can be written as a trace. */

#ifndef REPLAY_BISECT_EVENT_LIST_H
#define REPLAY_BISECT_EVENT_LIST_H

#include "base/arena.h"
#include "base/memory.h"
#include "replay/replay_source.h"
#include "trace/trace_writer.h"

enum {
    EVENT_LIST_MAX_EVENTS = 5 * 1000 * 1000,
    EVENT_LIST_MAX_MEGABYTES = 2000
};

/* All zeros is an empty event list. */
struct event_list {
    VECTOR(struct replay_event) items; /* Those that restore come first. */
    uint64_t hash;                     /* Of all the events. */
    struct arena arena;
};

/* Takes every event of the source. */
bool event_list_load(struct event_list *, struct replay_source *,
                     struct error *);
void event_list_destroy(struct event_list *);

/* Writes the events for which 'kept' is true, whatever their use, with their
 * clocks.  Those that restore become a checkpoint. */
bool event_list_write(const struct event_list *, const bool kept[],
                      const struct trace_writer_options *, struct error *);

#endif
