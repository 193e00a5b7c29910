/* The way that one copy of one packet takes: the witness for a finding. */

#ifndef VERIFY_SYMBOLIC_PATH_H
#define VERIFY_SYMBOLIC_PATH_H

#include "verify/symbolic/propagation.h"

/* A part of a hop: the arrival at its port, or one of the switch's stages. */
struct pass {
    const struct network_port *ingress;
    const struct stage *stage; /* Or NULL. */
    struct point packet;       /* As it arrives. */
    struct point
        decided; /* The same, with values for what tables do not show. */
    struct effect leaf;
    bool in_cycle;
};

struct hop {
    const struct network_port *ingress;
    struct point packet; /* As it arrives. */
    struct effect leaf;  /* What the switch does with this copy. */
    const struct pass *passes;
    size_t pass_count;
};

/* The caller frees 'items'. */
typedef VECTOR(struct hop) hop_list;

/* Finds a path for a packet whose outcome has the fate's end, through packets
 * whose own fates have all of its flags.  The path of a loop stops at the first
 * hop that is a repeat, or with an PIPELINE_LOOP if it stays in one switch.
 * Returns an empty list if there is none. */
hop_list path_find(struct space *, struct propagation *,
                   const struct network_port *, const struct point *,
                   struct fate);

/* The index of the hop that the last one repeats, or else of the last. */
size_t path_cycle_start(const hop_list *);

/* Prepares propagation_upstream() to tell which headers have a copy that comes
 * to the path's cycle and goes round it for ever. */
void path_search_cycle(struct space *, struct propagation *, const hop_list *);

/* The path of some copy through a packet's first switch. */
hop_list path_first_hop(struct space *, struct propagation *,
                        const struct network_port *, const struct point *);

/* One table's part in a path. */
struct step {
    const struct network_port *ingress;
    const struct network_rule *rule; /* NULL for a miss. */
    uint8_t table;
    size_t hop;
    bool in_cycle;
};

/* The caller frees 'items'. */
typedef VECTOR(struct step) step_list;

step_list path_steps(struct space *, struct propagation *, const hop_list *);

/* Appends a step like 'step' for each lookup of a leaf's trail. */
void path_append_trail(const struct space *, uint32_t last, struct step step,
                       step_list *);

#endif
