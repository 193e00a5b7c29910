/* Turns a finished simulation into the failures that a search compares. */

#ifndef SIM_SIM_FAILURES_H
#define SIM_SIM_FAILURES_H

#include "minimize/trial.h"
#include "sim/sim.h"

struct sim_criterion {
    bool is_strict; /* Violations that heal count too. */
    /* A kind, "crash", "hang" or the start of an id; or NULL. */
    const char *only;
};

/* Returns the episodes that count, the gravest first.  Free 'items'. */
episode_list sim_list_faults(const struct incremental_check *,
                             const struct sim_criterion *);

/* For a run that is over.  A violation that lasts is not the same failure as
 * one that heals.  A crash or hang counts only within 'event_count' events. */
void sim_judge(const struct sim *, const struct incremental_check *,
               const struct sim_criterion *, size_t event_count,
               struct trial_result *);

/* Takes the text of a failure that sim_judge() found. */
bool sim_failure_is_violation(const char *text);

/* Returns the failures of a crash, as crash_failures() does. */
failure_list sim_crash_failures(const struct sim_incident *);

#endif
