/* Just enough of a flow-mod message to carry a match and actions to and from
 * ovs-ofctl.  In OpenFlow 1.0 it may be Nicira's. */

#ifndef UNIT_OPENFLOW_ACTION_WIRE_H
#define UNIT_OPENFLOW_ACTION_WIRE_H

#include "openflow/rule.h"

bool wire_encode(struct buffer *, uint8_t version, bool nicira,
                 const struct rule *, struct error *);
bool wire_decode(struct bytes message, struct arena *, struct rule *,
                 struct error *);

#endif
