/* Names a packet's flow by a number that is the same both ways and on every
 * switch, so that all who sample by it keep the same flows. */

#ifndef PACKET_FLOW_HASH_H
#define PACKET_FLOW_HASH_H

#include <stdbool.h>

#include "packet/header.h"

uint64_t flow_hash(const struct header *);

/* Whether all headers that have 'value' under 'mask' are of one flow. */
bool flow_hash_is_fixed(const struct header *value, const struct header *mask);

#endif
