/* Ordinary packets: those that a healthy host sends to one other host. */

#ifndef VERIFY_SYMBOLIC_ORDINARY_H
#define VERIFY_SYMBOLIC_ORDINARY_H

#include "model/network/network.h"
#include "verify/symbolic/variable_order.h"

/* The TTL with which the most frugal operating systems start. */
enum { ORDINARY_MIN_TTL = 64 };

/* What makes a packet ordinary, in the order in which examples hold on to it.
 * Where a host's address is not stated, any unicast one is its own. */
enum ordinary_trait {
    ORDINARY_UNFRAGMENTED,
    ORDINARY_TYPE, /* An Ethernet type, and no further VLAN tag. */
    ORDINARY_TTL,
    ORDINARY_SOURCE_MAC,
    ORDINARY_SOURCE_IP,
    ORDINARY_UNICAST_MAC,
    ORDINARY_UNICAST_IP,
    ORDINARY_FOR_ANOTHER,
};

enum { ORDINARY_TRAIT_COUNT = ORDINARY_FOR_ANOTHER + 1 };

/* The headers from a host that have one trait, and those that have all. */
diagram ordinary_trait(struct diagram_store *, const struct network_host *,
                       enum ordinary_trait);
diagram ordinary_headers(struct diagram_store *, const struct network_host *);

/* Appends what is odd about a packet, such as "is a fragment and has a forged
 * source MAC address".  Returns false if nothing is. */
bool ordinary_describe_oddity(struct buffer *, struct diagram_store *,
                              const struct network_host *,
                              const struct point *);

/* The headers that a host takes in: to its stated addresses, or to a group. */
diagram ordinary_accepted(struct diagram_store *, const struct network_host *);

/* The packets of a host's IP version, with its address as their destination;
 * and the headers with its MAC address there.  Each is DIAGRAM_FULL if the
 * address is not stated. */
diagram ordinary_to_ip(struct diagram_store *, const struct network_host *);
diagram ordinary_to_mac(struct diagram_store *, const struct network_host *);

/* The packets of the version of a host's IP address. */
diagram ordinary_ip_version(struct diagram_store *,
                            const struct network_host *);

/* Makes a set independent of the destination's MAC or IP address. */
diagram ordinary_any_mac(struct diagram_store *, diagram set);
diagram ordinary_any_ip(struct diagram_store *, diagram set);

/* The same for both addresses of the source. */
diagram ordinary_any_source(struct diagram_store *, diagram set);

/* Makes a set depend only on the destination's addresses and the Ethernet
 * type. */
diagram ordinary_destinations(struct diagram_store *, diagram set);

#endif
