/* Asks a live switch what it holds, so that a replay does not destroy it. */

#ifndef REPLAY_INVENTORY_H
#define REPLAY_INVENTORY_H

#include "replay/replay_engine.h"

/* Whether a controller's message can change flows, groups or meters. */
bool inventory_is_changed_by(enum message_type);

/* Whether the switch holds no group, no meter, and no flow but the NORMAL rule
 * of a new bridge.  Otherwise, or if it does not say, reports an incident and
 * stops the replay.  Each switch is asked once. */
bool inventory_require_empty(struct live_connection *);

#endif
