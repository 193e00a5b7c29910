/* One trial of "mcs" or "fuzz": simulates part of a scenario, and judges it. */

#ifndef SIM_SIM_TRIAL_H
#define SIM_SIM_TRIAL_H

#include "sim/sim_failures.h"

/* Set the members up to 'shrinks_topology'; the rest starts as zeros. */
struct sim_trial {
    struct sim_options sim; /* With the whole scenario, and no 'incremental'. */
    struct incremental_check_options checks;
    struct sim_criterion criterion;
    bool shrinks_topology;

    /* After an error, the last that its culprit printed.  The owner destroys
     * it. */
    struct buffer output;
};

/* Plays the requested units of the scenario's subset_plan.  Fails if the run is
 * interrupted, or goes wrong in a way that it would for any set. */
bool sim_trial_run(struct sim_trial *, const struct trial_request *,
                   struct trial_result *, struct error *);

#endif
