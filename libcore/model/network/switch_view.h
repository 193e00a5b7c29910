/* The view of a network's switch, and what both pipelines need to know of its
 * tables as a whole. */

#ifndef MODEL_NETWORK_SWITCH_VIEW_H
#define MODEL_NETWORK_SWITCH_VIEW_H

#include "model/network/network.h"
#include "model/switch/bucket.h"
#include "openflow/action/conntrack.h"

/* Rules can be looked up only with an index of the switch, not with NULL. */
struct switch_view switch_view_of_network(const struct network_switch *,
                                          struct rule_index *);

/* The bits that some ct action of the switch can commit as ones. */
struct conntrack_marks switch_view_marks(const struct network_switch *);

/* What a switch can make of a packet that no host is taken to send. */
enum {
    SWITCH_VIEW_STACKED_VLANS = 1 << 0, /* A tag on top of another. */
    SWITCH_VIEW_LOW_TTLS = 1 << 1,      /* One below SWITCH_VIEW_LASTING_TTL. */
};

enum { SWITCH_VIEW_LASTING_TTL = 32 };

/* Returns those bits for all of a switch, or for one rule. */
unsigned int switch_view_oddities(const struct network_switch *);
unsigned int switch_view_rule_oddities(const struct rule *);

#endif
