/* Follows a trace, and reports the life of each flow entry in it.
 *
 * A flow is reported soon after it ends, and those that outlast the trace come
 * last, in the order of their last change.  Memory follows the size of the
 * switches' tables, not the length of the trace. */

#ifndef INSPECT_FLOW_LIFETIME_TABLE_H
#define INSPECT_FLOW_LIFETIME_TABLE_H

#include "inspect/flow_lifetime.h"
#include "trace/selection.h"

struct flow_lifetime_table_options {
    /* A flow is reported if this selects the flow-mod that would install it, at
     * the time that it was, or the packet-in that asked for it. */
    struct selection *selection;

    /* The life lasts for the call. */
    void (*report)(void *context, const struct flow_lifetime *);
    void *context;
};

struct flow_lifetime_table *
flow_lifetime_table_create(const struct flow_lifetime_table_options *);
void flow_lifetime_table_destroy(struct flow_lifetime_table *);

/* Takes every event, selected or not. */
void flow_lifetime_table_add(struct flow_lifetime_table *,
                             const struct trace_event *);
void flow_lifetime_table_finish(struct flow_lifetime_table *);

/* The switches' tables after the latest event. */
const struct tracker *
flow_lifetime_table_tracker(const struct flow_lifetime_table *);

#endif
