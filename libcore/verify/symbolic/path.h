/* The way that one copy of one packet takes: the witness for a finding. */

#ifndef VERIFY_SYMBOLIC_PATH_H
#define VERIFY_SYMBOLIC_PATH_H

#include "verify/symbolic/propagation.h"

struct hop {
    const struct network_port *ingress;
    struct point packet; /* As it arrives. */
    struct effect leaf;  /* What the switch does with this copy. */
};

/* The caller frees 'items'. */
typedef VECTOR(struct hop) hop_list;

/* Finds a path for a packet whose outcome has the fate's end, through packets
 * whose own fates have all of its flags.  The path of a loop stops at the first
 * hop that is a repeat.  Returns an empty list if there is none. */
hop_list path_find(struct space *, struct propagation *,
                   const struct network_port *, const struct point *,
                   struct fate);

/* The index of the hop that the last one repeats, or else of the last. */
size_t path_cycle_start(const hop_list *);

/* The headers that, arriving at the start of a path's cycle, have a copy that
 * goes round it for ever. */
diagram path_cycle_headers(struct space *, struct propagation *,
                           const hop_list *);

/* One table's part in a path. */
struct step {
    const struct network_port *ingress;
    const struct network_rule *rule; /* NULL for a miss. */
    uint8_t table;
    size_t hop;
};

/* The caller frees 'items'. */
typedef VECTOR(struct step) step_list;

step_list path_steps(struct space *, struct propagation *, const hop_list *);

/* Appends a step like 'step' for each lookup of a leaf's trail. */
void path_append_trail(const struct space *, uint32_t trail, struct step step,
                       step_list *);

#endif
