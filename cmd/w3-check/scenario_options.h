/* The flags of the subcommands that simulate, and the scenario that they make.
 */

#ifndef W3_CHECK_SCENARIO_OPTIONS_H
#define W3_CHECK_SCENARIO_OPTIONS_H

#include "sim/scenario/scenario.h"
#include "sim/sim_failures.h"
#include "w3-check/network_options.h"

struct scenario_options {
    struct network_options network;

    /* Each that is not NULL outranks the scenario's own. */
    const char *run;
    const char *policy;
    const char *invariants;
    const char *checks;
    const char *seed;
    const char *warm_up;
    const char *linger;
    const char *timeout;

    const char *order;
    bool shows_output;
    struct sim_criterion criterion;
};

extern const struct option_spec scenario_option_table[];

#define SCENARIO_OPTION_GROUPS(OPTIONS)                           \
    {"Scenario", scenario_option_table, OPTIONS},                 \
        {"Scenario", network_model_options, &(OPTIONS)->network}, \
    {                                                             \
        "Output", network_limit_options, &(OPTIONS)->network      \
    }

/* Takes a scenario file or a trace.  Exits with a message if it cannot. */
struct scenario *scenario_options_load(const struct scenario_options *,
                                       const char *path);

#endif
