/* What an action set does.  A group's bucket is an action set too. */

#ifndef MODEL_SWITCH_ACTION_ORDER_H
#define MODEL_SWITCH_ACTION_ORDER_H

#include "openflow/action/action.h"

/* Takes the lists that were written to the set, oldest first, and returns the
 * actions that run, in Open vSwitch's order.  A set that sends the packet
 * nowhere gives none.  The result lives in the arena. */
struct actions action_order(const struct actions *written, size_t count,
                            struct arena *);

/* Whether an action set can hold the action. */
bool action_order_allows(const struct action *);

/* Whether the action sends the packet somewhere, and so makes a set run. */
bool action_order_is_final(const struct action *);

#endif
