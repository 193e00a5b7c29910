/* Whether packets arrive at the host that they are meant for, addressed to it,
 * by whichever next hop gets them there. */

#ifndef VERIFY_CHECK_ARRIVAL_H
#define VERIFY_CHECK_ARRIVAL_H

#include "verify/check/layer.h"

/* The values of a relation from headers to the hosts that they are meant for.
 */
enum {
    ARRIVAL_BY_IP = 1, /* The host that has the packet's destination IP. */
    ARRIVAL_FIRST_HOST,
};

struct arrivals {
    const struct layer *layer;
    struct diagram_operation judge[2]; /* By 'is_addressed'. */
    struct diagram_operation classify;
};

void arrivals_init(struct arrivals *, const struct layer *);

/* The headers that a delivery turns into ones that its host takes in. */
diagram arrival_accepted(const struct layer *, const struct end *);

/* Takes a relation to outcomes and one to the hosts meant, and returns one to
 * enum offence.  'is_addressed' promises that each header has its host's
 * addresses as it is sent. */
diagram arrivals_judge(const struct arrivals *, diagram outcomes, diagram meant,
                       bool is_addressed);

/* Whether some packet is delivered with another destination MAC address than it
 * was sent with. */
bool arrivals_are_routed(const struct arrivals *, diagram outcomes);

/* Whether the packets, sent straight to their receivers' MAC addresses, have no
 * other next hop: the tables know those addresses, and route nothing. */
bool arrivals_are_bridged(const struct arrivals *, diagram outcomes,
                          diagram packets);

/* A search for other next hops for packets that do not arrive. */
struct detour {
    const struct network_host *sender;
    diagram outcomes; /* Of what it sends. */
    diagram allowed;  /* Those of its headers that may be tried. */
    uint32_t meant;
    bool frees_ip; /* The receiver's IP address is not known, so try all. */
};

/* Returns those of the packets that some next hop gets there, with any. */
diagram arrivals_find_detours(const struct arrivals *, const struct detour *,
                              diagram packets);

/* Takes a relation to enum offence for packets that go straight to their
 * receiver's MAC address.  Returns it without those that some next hop gets
 * there, and with the others sent to the next hop that a host would use. */
diagram arrivals_reroute(const struct arrivals *, const struct detour *,
                         diagram direct);

#endif
