/* Tells a tracker's observer of changes that a switch has had.  Private to
 * libcore/switch. */

#ifndef SWITCH_ANNOUNCE_H
#define SWITCH_ANNOUNCE_H

#include "switch/tracker_state.h"

void announce_each(const struct followed *, const model_journal *,
                   enum tracker_cause);

/* Tells only of what differs between the start and the end. */
void announce_net(const struct followed *, const model_journal *,
                  enum tracker_cause);

#endif
