/* Follows the messages of a tracker's connections, and hands what changes a
 * switch to its undo log.  Private to libcore/model/tracker. */

#ifndef MODEL_TRACKER_TRACKER_MESSAGE_H
#define MODEL_TRACKER_TRACKER_MESSAGE_H

#include "model/tracker/tracker_state.h"

/* Takes a TRACE_MESSAGE. */
void tracker_message_follow(struct tracker *, const struct trace_event *);

#endif
