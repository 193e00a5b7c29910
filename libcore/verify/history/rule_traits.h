/* What a flow or a group depends on besides the packets that it matches, which
 * decides how much a change elsewhere can affect. */

#ifndef VERIFY_HISTORY_RULE_TRAITS_H
#define VERIFY_HISTORY_RULE_TRAITS_H

#include "model/network/network.h"

enum {
    /* Its effects may depend on its switch's ports and on which have links. */
    TRAIT_NEEDS_PORTS = 1 << 0,

    /* It floods, or picks a port by a field or by liveness. */
    TRAIT_LISTS_PORTS = 1 << 1,

    TRAIT_USES_NORMAL = 1 << 2,

    /* It can be a dead end: it leads to another lookup, or it bounces. */
    TRAIT_MAY_REFUSE = 1 << 3,
};

unsigned int rule_traits_of_flow(const struct rule *);
unsigned int rule_traits_of_group(const struct group *);

#endif
