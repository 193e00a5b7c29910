/* A scenario as the minimizer sees it, and the scenario that a set stands for.
 *
 * The units are the events, after the switches and hosts if those may go too.
 * A recovery requires its failure or, if the scenario keeps recoveries, is one
 * unit with it. */

#ifndef SCENARIO_SUBSET_H
#define SCENARIO_SUBSET_H

#include "minimize/minimize.h"
#include "scenario/scenario.h"

enum { SUBSET_BY_KIND, SUBSET_BY_SUBJECT };

struct subset_plan {
    const struct scenario *scenario;
    bool shrinks_topology;
    VECTOR(struct minimize_event) units;
    size_t *event_units; /* By event. */
};

void subset_plan_init(struct subset_plan *, const struct scenario *,
                      bool shrinks_topology);
void subset_plan_destroy(struct subset_plan *);

/* Leaves out the events that cannot happen without those that the set lacks.
 * Unless 'kept' is NULL, it gets a flag for each event of the whole scenario.
 */
struct scenario *subset_select(const struct subset_plan *, const bool *set,
                               bool *kept);

#endif
