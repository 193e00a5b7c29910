/* Follows a trace, and reports the life of each flow entry in it.
 *
 * A flow is reported soon after it ends, and those that outlast the trace come
 * last, in the order of their last change.  Memory follows the size of the
 * switches' tables, not the length of the trace. */

#ifndef INSPECT_FLOW_LIFETIMES_H
#define INSPECT_FLOW_LIFETIMES_H

#include "inspect/flow_lifetime.h"
#include "trace/selection.h"

struct lives_options {
    /* A flow is reported if this selects the flow-mod that would install it, at
     * the time that it was, or the packet-in that asked for it. */
    struct selection *selection;

    /* The life lasts for the call. */
    void (*report)(void *context, const struct life *);
    void *context;
};

struct lives *lives_create(const struct lives_options *);
void lives_destroy(struct lives *);

/* Takes every event, selected or not. */
void lives_add(struct lives *, const struct trace_event *);
void lives_finish(struct lives *);

/* The switches' tables after the latest event. */
const struct tracker *lives_tracker(const struct lives *);

#endif
