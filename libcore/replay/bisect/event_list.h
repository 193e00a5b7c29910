/* A whole trace in memory, from which any part can be written as a trace. */

#ifndef REPLAY_BISECT_EVENT_LIST_H
#define REPLAY_BISECT_EVENT_LIST_H

#include "base/arena.h"
#include "base/memory.h"
#include "replay/replay_source.h"
#include "trace/trace_writer.h"

enum { SCRIPT_MOST_EVENTS = 5 * 1000 * 1000, SCRIPT_MOST_MEGABYTES = 2000 };

/* All zeros is an empty script. */
struct script {
    VECTOR(struct cue) cues; /* Those that restore come first. */
    uint64_t hash;           /* Of them all. */
    struct arena arena;
};

/* Takes every cue of the source. */
bool script_load(struct script *, struct replay_source *, struct error *);
void script_destroy(struct script *);

/* Writes the cues for which 'kept' is true, whatever their use, with their
 * clocks.  Those that restore become a checkpoint. */
bool script_write(const struct script *, const bool kept[],
                  const struct trace_writer_options *, struct error *);

#endif
