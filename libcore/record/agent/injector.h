/* Sends Ethernet frames out of an interface, exactly as they are given. */

#ifndef RECORD_AGENT_INJECTOR_H
#define RECORD_AGENT_INJECTOR_H

#include "base/cursor.h"
#include "base/error.h"

/* Fails unless the interface takes Ethernet frames, is up and has a carrier. */
struct injector *injector_open(const char *interface, struct error *);
void injector_close(struct injector *);

size_t injector_mtu(const struct injector *);

/* Sends the frame now, after any that are queued.  Waits, within limits, while
 * the interface's queue is full. */
bool injector_send(struct injector *, struct bytes frame, struct error *);

/* Copies the frame, to be sent with others in one system call.  Flush before
 * any wait, and at the end.  A failure discards what was queued. */
bool injector_queue(struct injector *, struct bytes frame, struct error *);
bool injector_flush(struct injector *, struct error *);

/* The kernel may accept a frame and drop it later.  So call injector_watch()
 * before any frame.  injector_confirm() then waits, within limits, until the
 * interface has counted them all as sent, and also fails for an overflow at a
 * veth's far end.
 */
bool injector_watch(struct injector *, struct error *);
bool injector_confirm(struct injector *, struct error *);

/* Of what has been sent. */
struct injector_counts {
    uint64_t frames;
    uint64_t bytes;
    int64_t duration; /* From the first frame to the last. */
};

const struct injector_counts *injector_counts(const struct injector *);

#endif
