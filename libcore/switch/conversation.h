/* Follows the messages of a tracker's connections, and hands what changes a
 * switch to its history.  Private to libcore/switch. */

#ifndef SWITCH_CONVERSATION_H
#define SWITCH_CONVERSATION_H

#include "switch/tracker_state.h"

/* Takes a TRACE_MESSAGE. */
void conversation_follow(struct tracker *, const struct trace_event *);

#endif
