/* The LLDP frames with which the common controllers find links. */

#ifndef MODEL_NETWORK_PROBE_H
#define MODEL_NETWORK_PROBE_H

#include "model/network/discovery.h"

/* Gives the port that a probe says it was sent from.  Knows the formats of Ryu
 * and os-ken, POX, Floodlight, ONOS and OpenDaylight. */
bool probe_parse(struct bytes frame, struct discovery_port *);

#endif
