/* What each switch of a network does with every header, kept up to date as its
 * tables change.
 *
 * Its diagrams outlast any sweep.  Change nothing while a propagation is using
 * it. */

#ifndef VERIFY_SYMBOLIC_FORWARDING_H
#define VERIFY_SYMBOLIC_FORWARDING_H

#include "verify/symbolic/stage.h"

struct forwarding;

/* The space and the network must outlive it, and the network must keep its
 * switches and ports. */
struct forwarding *forwarding_create(struct space *, const struct network *);
void forwarding_destroy(struct forwarding *);

/* Has every later propagation of its network use it, and so not run the
 * pipelines again. */
void forwarding_share(struct forwarding *);

/* Returns the network's shared one, or NULL. */
struct forwarding *forwarding_find(const struct space *,
                                   const struct network *);

/* The relation from headers, with their ingress port, to a switch's effects. */
diagram forwarding_effects(struct forwarding *, const struct network_switch *);

/* A switch's stages, or NULL if its effects make no calls. */
const struct stage_graph *forwarding_stages(struct forwarding *,
                                            const struct network_switch *);

/* The effect on one packet at one port, with trails. */
uint32_t forwarding_trace(struct forwarding *, const struct network_port *,
                          const struct point *);

/* Changes.  Each is called after the network has changed, and returns the
 * headers that are now treated differently, as they arrive at the switch. */

/* A rule was added, removed or replaced; or, with NULL, anything changed. */
diagram forwarding_update(struct forwarding *, const struct network_switch *,
                          const struct rule *);

/* The port went up or down.  What its own host sends is not counted. */
diagram forwarding_update_port(struct forwarding *,
                               const struct network_port *);

/* The network has one more switch. */
void forwarding_grow(struct forwarding *);

/* The headers of a set, with their ingress port, that a port's switch may send
 * out of it.  With stages that is all of them. */
diagram forwarding_port_users(struct forwarding *, const struct network_port *,
                              diagram set);

/* Gives a switch effects that it had before, without running its pipeline. They
 * must be from after forwarding_keep_past() and before forwarding_drop_past().
 */
void forwarding_keep_past(struct forwarding *);
void forwarding_drop_past(struct forwarding *);
void forwarding_restore(struct forwarding *, const struct network_switch *,
                        diagram effects);

/* Returns a set that holds every header that may arrive somewhere within
 * 'arriving', and that no packet enters or leaves on its way.  It knows only
 * the switches whose effects have been asked for. */
diagram forwarding_origins(struct forwarding *, diagram arriving);

/* Tells later propagations that only such a set, or DIAGRAM_FULL, will be sent.
 * They then never look at the rest of the tables. */
void forwarding_set_focus(struct forwarding *, diagram origins);
diagram forwarding_focus(const struct forwarding *);

#endif
