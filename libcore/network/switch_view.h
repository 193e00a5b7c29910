/* What both pipelines need to know of a network's switch as a whole. */

#ifndef NETWORK_SWITCH_VIEW_H
#define NETWORK_SWITCH_VIEW_H

#include "flow/connection.h"
#include "network/network.h"
#include "switch/bucket.h"

struct bucket_view switch_view_buckets(const struct network_switch *);

/* The bits that some ct action of the switch can commit as ones. */
struct connection_marks switch_view_marks(const struct network_switch *);

/* Whether the switch, or one rule, may push a VLAN tag on top of another. */
bool switch_view_stacks_vlans(const struct network_switch *);
bool switch_view_rule_stacks_vlans(const struct rule *);

#endif
