/* Takes back what a switch answered with an error.  Private to
 * libcore/model/tracker. */

#ifndef MODEL_TRACKER_ERROR_UNDO_H
#define MODEL_TRACKER_ERROR_UNDO_H

#include "model/tracker/tracker_state.h"

/* The connection has a switch, and the message is a decoded ERROR. */
void error_undo_follow(struct tracker_connection *, const struct message *,
                       struct bytes wire);

#endif
