/* A walk over the addresses in a frame, for changing them in place. */

#ifndef OPENFLOW_MESSAGE_FRAME_WALK_H
#define OPENFLOW_MESSAGE_FRAME_WALK_H

#include "openflow/message/message_walk.h"

/* Calls the visitor's 'address', with no mask, for each address of Ethernet,
 * ARP, IP, neighbor discovery and an ICMP redirect.  'eth_type' is 0 for an
 * Ethernet frame, and otherwise the type of a bare packet.
 *
 * The payload is left alone.  Checksums are adjusted, not computed, so this
 * also serves for a frame that is cut short, and a wrong one stays wrong. */
void frame_walk(uint8_t *frame, size_t size, uint16_t eth_type,
                const struct message_visitor *);

#endif
