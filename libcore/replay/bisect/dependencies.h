/* Finds the earlier messages without which a controller's message would be
 * refused or misread: those that opened its bundle, added its groups and
 * meters, or chose its format. */

#ifndef REPLAY_BISECT_DEPENDENCIES_H
#define REPLAY_BISECT_DEPENDENCIES_H

#include "minimize/minimize.h"
#include "replay/bisect/registry.h"
#include "trace/format/trace_event.h"

/* All zeros is the start of a trace. */
struct dependencies {
    struct registry providers;
    struct arena scratch;
};

void dependencies_destroy(struct dependencies *);

/* Takes each message in turn, with the number of its unit, and adds to what
 * the unit requires. */
void dependencies_follow(struct dependencies *, const struct trace_event *,
                         size_t number, struct minimize_event *unit);

#endif
