/* Tells a tracker's observer of changes that a switch has had.  Private to
 * libcore/model/tracker. */

#ifndef MODEL_TRACKER_NOTIFY_H
#define MODEL_TRACKER_NOTIFY_H

#include "model/tracker/tracker_state.h"

void notify_each(const struct tracker_switch *, const model_journal *,
                 enum tracker_cause);

/* Tells only of what differs between the start and the end. */
void notify_net(const struct tracker_switch *, const model_journal *,
                enum tracker_cause);

#endif
