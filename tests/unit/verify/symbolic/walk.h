/* Follows one packet through a switch's effects, and those of its stages. */

#ifndef UNIT_VERIFY_SYMBOLIC_WALK_H
#define UNIT_VERIFY_SYMBOLIC_WALK_H

#include "verify/symbolic/stage.h"

/* Hears of a leaf other than a call.  The packet has been rewritten. */
typedef void walk_visitor(void *context, const struct effect *leaf,
                          bool returns, const struct point *packet);

/* Visits the copies that any state of the packet's connections gives.  Where a
 * field takes its value from such state, two values stand for all.  The packet
 * must have its in_port. */
void walk_switch(struct space *, diagram effects, const struct point *,
                 walk_visitor *, void *context);

#endif
