/* Asks a live switch what it holds, so that a replay does not destroy it. */

#ifndef REPLAY_SWITCH_CONTENTS_H
#define REPLAY_SWITCH_CONTENTS_H

#include "replay/replay_engine.h"

/* Whether a controller's message can change flows, groups or meters. */
bool switch_contents_changed_by(enum message_type);

/* Whether the switch holds no group, no meter, and no flow but the NORMAL rule
 * of a new bridge.  Otherwise, or if it does not say, reports an incident and
 * stops the replay.  Each switch is asked once. */
bool switch_contents_require_empty(struct live_connection *);

#endif
