/* A tracker's whole state as the payload of a TRACE_CHECKPOINT event.  See
 * ofrewind-checkpoint(5).  tracker_apply() reads one back. */

#ifndef MODEL_TRACKER_CHECKPOINT_H
#define MODEL_TRACKER_CHECKPOINT_H

#include "model/tracker/tracker.h"
#include "trace/trace_writer.h"

/* Appends the payload.  The tracker is the same afterwards. */
void checkpoint_write(struct tracker *, struct buffer *);

/* Returns what a trace writer needs to keep checkpoints with the tracker. */
struct trace_observer checkpoint_observer(struct tracker *);

/* Calls 'visit' for each OpenFlow message in a payload, in an order in which a
 * switch's handshake, tables and latest changes could have been sent.  A 1.0
 * flow-mod is to be decoded with the 'context' that comes with it. */
struct checkpoint_message {
    uint64_t dpid;
    enum trace_side from;
    struct message_context context;
    struct bytes bytes;
};

bool checkpoint_walk(struct bytes payload,
                     void (*visit)(void *context,
                                   const struct checkpoint_message *),
                     void *context, struct error *);

struct checkpoint_rewriter {
    /* Appends one message, or none, to stand for the given one. */
    void (*message)(void *context, const struct checkpoint_message *,
                    struct buffer *);

    /* Returns what stands for a real dpid.  May be NULL. */
    uint64_t (*dpid)(void *context, uint64_t dpid);
    void *context;
};

/* Appends a copy of a payload, for anonymizing it.  The copy leaves out the
 * connections' addresses, and whatever a later release added.  On failure
 * nothing is appended. */
bool checkpoint_rewrite(struct bytes payload,
                        const struct checkpoint_rewriter *, struct buffer *,
                        struct error *);

#endif
