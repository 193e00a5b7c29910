/* Runs a switch on only those rules that some packets can meet.
 *
 * A byte that no lookup ever sees rewritten keeps its value through the whole
 * pipeline.  Packets that agree in some such bytes can therefore meet, in any
 * table, only the rules that admit those values.
 *
 * This is for switches that are not run in stages: see stage.h. */

#ifndef VERIFY_SYMBOLIC_SLICE_H
#define VERIFY_SYMBOLIC_SLICE_H

#include "verify/symbolic/effect.h"
#include "verify/symbolic/variable_order.h"

/* One switch, and what its runs have shown. */
struct slice_source {
    struct space *space;
    const struct network_switch *owner;
    bool far_reaching;    /* It has such a rule, so none is left out. */
    struct header steady; /* Ones in the bytes that keep their value. */
};

void slice_source_init(struct slice_source *, struct space *,
                       const struct network_switch *);

/* Whether the rule can change the fate of packets that it does not match. */
bool slice_is_far_reaching(const struct rule *);

/* Takes note of a changed rule, or with NULL of the whole switch.  Returns true
 * if that adds to the space's 'oddities', which outdates every switch's
 * effects. */
bool slice_adds_oddities(const struct slice_source *, const struct rule *);

/* Returns the relation from all headers to effects.  Call this first, and
 * again after a change to a group, a port or a far-reaching rule. */
diagram slice_run_all(struct slice_source *);

/* The same within '*set': at least the packets that can meet such a match. */
diagram slice_run_match(struct slice_source *, const struct match *,
                        diagram *set);

/* Returns the effect on one packet at one port, with trails. */
uint32_t slice_trace(const struct slice_source *, uint32_t port,
                     const struct point *);

#endif
