/* The headers that some packet can have.  The levels of a header hold others,
 * such as a VLAN id without a tag. */

#ifndef VERIFY_SYMBOLIC_POSSIBLE_H
#define VERIFY_SYMBOLIC_POSSIBLE_H

#include "model/network/network.h"
#include "verify/symbolic/variable_order.h"

/* Those of frames on a wire. */
diagram possible_frames(struct diagram_store *);

/* Those that a lookup in a switch can see, with their connection's state. */
diagram possible_lookups(struct diagram_store *, const struct network_switch *);

#endif
