/* Follows a trace, and reports the life of each flow entry in it.
 *
 * A flow is reported soon after it ends, and those that outlast the trace come
 * last, in the order of their last change.  Memory follows the size of the
 * switches' tables, not the length of the trace. */

#ifndef INSPECT_FLOW_LIFETIMES_H
#define INSPECT_FLOW_LIFETIMES_H

#include "inspect/flow_lifetime.h"
#include "trace/selection.h"

struct flow_lifetimes_options {
    /* A flow is reported if this selects the flow-mod that would install it, at
     * the time that it was, or the packet-in that asked for it. */
    struct selection *selection;

    /* The life lasts for the call. */
    void (*report)(void *context, const struct flow_lifetime *);
    void *context;
};

struct flow_lifetimes *
flow_lifetimes_create(const struct flow_lifetimes_options *);
void flow_lifetimes_destroy(struct flow_lifetimes *);

/* Takes every event, selected or not. */
void flow_lifetimes_add(struct flow_lifetimes *, const struct trace_event *);
void flow_lifetimes_finish(struct flow_lifetimes *);

/* The switches' tables after the latest event. */
const struct tracker *flow_lifetimes_tracker(const struct flow_lifetimes *);

#endif
