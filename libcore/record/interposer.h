/* The one place where a relayed connection's messages are changed.
 *
 * An interposer takes each message of one connection, and gives back what is
 * to be sent and recorded in its place.  It touches no socket.  It sends
 * requests to the switch and has it mirror traffic, and hides both from the
 * controller. */

#ifndef RECORD_INTERPOSER_H
#define RECORD_INTERPOSER_H

#include "trace/format/trace_event.h"

struct mirror;

enum {
    INTERPOSER_RECORD = 1 << 0,
    INTERPOSER_FORWARD = 1 << 1, /* To the side that it is not from. */
};

/* Takes a message, as an event with no time or connection, and what to do with
 * it.  With a mirror this may be called at any time. */
typedef void interposer_output(void *context, struct trace_event *,
                               unsigned int uses);

enum interposer_task {
    INTERPOSER_ASK_NOTHING,
    INTERPOSER_IDENTIFY, /* Asks for the dpid, if the controller does not. */
    INTERPOSER_DUMP,     /* Asks for the dpid, the ports and the tables. */
};

/* The mirror may be NULL. */
struct interposer *interposer_create(enum interposer_task, struct mirror *,
                                     interposer_output *, void *context);
void interposer_destroy(struct interposer *); /* NULL is ignored. */

void interposer_input(struct interposer *, enum trace_side from,
                      struct bytes message);

/* Whether the interposer has no use for a message.  If so, the caller forwards
 * and records that itself, in place of interposer_input(). */
bool interposer_passes(struct interposer *, struct bytes message);

/* Asks now what INTERPOSER_DUMP asks after the HELLOs. */
void interposer_dump(struct interposer *);

/* Whether the interposer still awaits an answer, or has asked and got them all.
 */
bool interposer_is_waiting(const struct interposer *);
bool interposer_is_answered(const struct interposer *);

/* How many bytes of the controller's wait for the switch to be made ready. */
size_t interposer_backlog(const struct interposer *);

/* Call it when either side closes.  It sends the backlog at once. */
void interposer_end(struct interposer *);

/* Whether the interposer will change nothing more, so that it can be freed. */
bool interposer_is_finished(const struct interposer *);

#endif
