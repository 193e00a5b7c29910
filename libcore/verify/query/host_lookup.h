/* Finds the hosts and ports that a user names. */

#ifndef VERIFY_QUERY_HOST_LOOKUP_H
#define VERIFY_QUERY_HOST_LOOKUP_H

#include "model/network/network.h"

/* 'text' is a host's name or address, SWITCH:PORT, or a port of a network's
 * only switch.  A port of a switch with 'more_ports' is added if it is new. */
struct network_port *host_lookup_find_port(struct network *, const char *text,
                                           struct error *);
struct network_host *host_lookup_find_host(struct network *, const char *text,
                                           struct error *);

/* Reads a packet, and returns the port at which it enters.  'from' is as
 * above; or a switch, or NULL for the only one, if the packet has an in_port.
 */
struct network_port *host_lookup_read_packet(struct network *, const char *from,
                                             const char *packet,
                                             struct header *, struct error *);

#endif
