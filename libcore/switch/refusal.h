/* Takes back what a switch answered with an error.  Private to
 * libcore/switch. */

#ifndef SWITCH_REFUSAL_H
#define SWITCH_REFUSAL_H

#include "switch/tracker_state.h"

/* The connection has a switch, and the message is a decoded ERROR. */
void refusal_follow(struct connection *, const struct message *);

#endif
