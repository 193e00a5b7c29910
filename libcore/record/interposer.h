/* The one place where a relayed conversation is changed.
 *
 * An interposer takes each message of one connection, and gives back what is
 * to be sent and recorded in its place.  It touches no socket.  At present it
 * puts questions to the switch, and hides the answers from the controller. */

#ifndef RECORD_INTERPOSER_H
#define RECORD_INTERPOSER_H

#include "trace/event.h"

/* Takes a message, as an event with no time or connection, that is to be
 * recorded and, if 'forward' is set, sent to the side that it is not from. */
typedef void interposer_output(void *context, struct trace_event *,
                               bool forward);

enum interposer_task {
    INTERPOSER_IDENTIFY, /* Asks for the dpid, if the controller does not. */
    INTERPOSER_SURVEY,   /* Asks for the dpid, the ports and the tables. */
};

struct interposer *interposer_create(enum interposer_task, interposer_output *,
                                     void *context);
void interposer_destroy(struct interposer *); /* NULL is ignored. */

void interposer_input(struct interposer *, enum trace_side from,
                      struct bytes message);

/* Whether it will change nothing more, so that the relay can do without it. */
bool interposer_is_finished(const struct interposer *);

#endif
