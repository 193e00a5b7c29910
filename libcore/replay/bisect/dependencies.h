/* Finds the earlier messages without which a controller's message would be
 * refused or misread: those that opened its bundle, added its groups and
 * meters, or chose its format. */

#ifndef REPLAY_BISECT_DEPENDENCIES_H
#define REPLAY_BISECT_DEPENDENCIES_H

#include "base/arena.h"
#include "base/map.h"
#include "minimize/minimize.h"
#include "trace/format/trace_event.h"

#define INDEX_NONE SIZE_MAX

/* Returns the index that a map holds under a key of three parts.  It starts as
 * INDEX_NONE.  The scope is a connection or a switch. */
size_t *index_slot(struct map *, int kind, uint64_t scope, uint64_t id);

/* All zeros is the start of a trace. */
struct dependencies {
    struct map providers;
    struct arena scratch;
};

void dependencies_destroy(struct dependencies *);

/* Takes each message in turn, with the number of its unit, and adds to what
 * the unit requires. */
void dependencies_follow(struct dependencies *, const struct trace_event *,
                         size_t number, struct minimize_event *unit);

#endif
