/* One account of what becomes of packets: the network's own, a view's or a
 * policy's.  Hosts of different layers correspond by name. */

#ifndef VERIFY_CHECK_LAYER_H
#define VERIFY_CHECK_LAYER_H

#include "verify/check/violation.h"

struct layer {
    const char *name;
    struct space *space;
    const struct network *network;
    struct propagation *propagation; /* Not a brief one. */
};

/* How surely a packet breaks what is asked of it: the values of a relation. */
enum offence {
    OFFENCE_NONE,
    OFFENCE_UNDECIDED,
    OFFENCE_POSSIBLE, /* It depends on hidden state. */
    OFFENCE_CERTAIN,
};

static inline enum offence
offence_of(uint32_t fate_flags)
{
    return fate_flags & FATE_CERTAIN ? OFFENCE_CERTAIN : OFFENCE_POSSIBLE;
}

/* Returns the layer's host with the same name, or NULL. */
const struct network_host *layer_host(const struct layer *,
                                      const struct network_host *);

/* The relation from 'set' to outcomes, for what one of the layer's hosts sends.
 * If the host is NULL or its port is down, no packet comes to any end. */
diagram layer_outcomes(const struct layer *, const struct network_host *,
                       diagram set);

/* The same, as propagation_shared_outcomes(). */
diagram layer_shared_outcomes(const struct layer *, const struct network_host *,
                              diagram set, diagram *own);

/* The same as diagram_map() on layer_outcomes(), but nearly free for each host
 * of a switch after the first. */
diagram layer_map(const struct layer *, const struct network_host *,
                  diagram set, const struct diagram_operation *,
                  uint32_t parameter);

const struct outcome *layer_outcome(const struct layer *,
                                    const struct network_host *,
                                    const struct point *);

/* Returns an end at which a copy is handed to something that is not followed,
 * or NULL.  An unknown action comes first, and the controller last. */
const struct end *layer_find_undecided(const struct layer *,
                                       const struct outcome *);

/* The last lookup that a packet arriving at a port comes to. */
struct step layer_last_step(const struct layer *, const struct network_port *,
                            const struct point *);

/* Appends a clause such as "s2 sends packets out of port 3, which is down". */
void layer_describe_end(const struct layer *, const struct end *,
                        struct buffer *);

/* The same for the way that a path ends. */
void layer_describe_path(const struct layer *, const hop_list *,
                         struct buffer *);

#endif
