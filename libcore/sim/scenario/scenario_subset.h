/* A scenario as the minimizer sees it, and the scenario that a set stands for.
 *
 * The units are the events, after the switches and hosts if those may go too.
 * A recovery requires its failure or, if the scenario keeps recoveries, is one
 * unit with it. */

#ifndef SIM_SCENARIO_SCENARIO_SUBSET_H
#define SIM_SCENARIO_SCENARIO_SUBSET_H

#include "minimize/minimize.h"
#include "sim/scenario/scenario.h"

enum { SUBSET_BY_KIND, SUBSET_BY_SUBJECT };

struct subset_plan {
    const struct scenario *scenario;
    bool shrinks_topology;
    VECTOR(struct minimize_event) units;
    size_t *event_units; /* By event. */
    size_t *failures;    /* Likewise: what it recovers from, or SIZE_MAX. */
};

void subset_plan_init(struct subset_plan *, const struct scenario *,
                      bool shrinks_topology);
void subset_plan_destroy(struct subset_plan *);

struct subset {
    struct scenario *scenario;
    size_t chosen_count;    /* Its first events.  The rest are reconnections. */
    VECTOR(size_t) origins; /* Each event's position in the whole scenario. */
};

/* Leaves out the events that cannot happen without those that the set lacks.
 *
 * Any violation lasts in a switch that no controller can reach.  So where the
 * lack of a recovery would leave one so, 'reconnects' adds that at the end. */
struct subset subset_select(const struct subset_plan *, const bool *set,
                            bool reconnects);
void subset_destroy(struct subset *);

#endif
