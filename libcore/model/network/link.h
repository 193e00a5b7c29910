/* Where a link takes a packet, and what becomes of its metadata on the way. */

#ifndef MODEL_NETWORK_LINK_H
#define MODEL_NETWORK_LINK_H

#include "model/network/network.h"

/* Returns the port at which a packet sent out of 'port' arrives.  Of several
 * peers that is the one at its tunnel destination, or NULL if none is up. */
const struct network_port *link_find_peer(const struct network_port *port,
                                          const struct header *);

/* Gives a header the metadata with which it arrives at 'peer'. */
void link_carry(const struct network_port *port,
                const struct network_port *peer, struct header *);

#endif
