/* Follows one packet that goes wrong, and guesses which rule is at fault. */

#ifndef VERIFY_CHECK_LOSS_BLAME_H
#define VERIFY_CHECK_LOSS_BLAME_H

#include "verify/check/layer.h"

/* The way of one copy of a packet to one end. */
struct route {
    struct fate fate;
    hop_list hops; /* Empty if no way was found. */
    step_list steps;
    size_t blamed; /* An index in 'steps', or SIZE_MAX. */
};

typedef VECTOR(struct route) route_list;

void route_destroy(struct route *);
void route_list_destroy(route_list *);

/* Finds the route to one of a packet's ends, and blames the newest or else the
 * narrowest rule on it.  Hosts are the layer's own, here and below. */
struct route blame_route(const struct layer *,
                         const struct network_host *sender,
                         const struct point *, uint32_t end);

/* Blames the last step at a hop instead. */
void blame_hop(struct route *, size_t hop);

/* Finds the routes by which a packet fails to reach a host: one for each way in
 * which a select group can lose it, or else that of the copy that comes
 * closest.  Each blames the switch that takes it off course for good. */
route_list blame_loss(const struct layer *, const struct network_host *sender,
                      const struct point *,
                      const struct network_host *destination);

/* A packet like a route's own, which is dropped. */
struct near_miss {
    const struct network_host *sender;
    struct point packet;
    uint32_t end;
};

/* Blames the rule that lets the route's packet by in the table where the other
 * is stopped.  Returns false, and changes nothing, if there is none. */
bool blame_permission(const struct layer *, struct route *,
                      const struct point *, const struct near_miss *);

#endif
