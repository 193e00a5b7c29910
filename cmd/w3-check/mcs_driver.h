/* What mcs and fuzz share: their flags, their trials, and shrinking a scenario
 * to the file and the narrative that they end with. */

#ifndef W3_CHECK_MCS_DRIVER_H
#define W3_CHECK_MCS_DRIVER_H

#include "base/scratch.h"
#include "common/minimizer.h"
#include "sim/scenario/scenario_subset.h"
#include "trace/trace_writer.h"
#include "w3-check/scenario_options.h"

struct mcs_driver {
    struct scenario_options options;
    struct minimizer_settings settings;
    struct trace_destination destination; /* Only its path and 'force'. */
    bool shrinks_topology;
    bool keeps_recoveries;

    struct scenario *scenario;
    uint64_t problem;
    struct buffer arguments; /* Of a trial. */
    struct scratch scratch;  /* For the state file, if there is no output. */
    struct minimizer *minimizer;
};

/* Fills in all zeros from the command line, or exits.  The title of 'own' is
 * NULL if the command has no flags of its own. */
void mcs_driver_parse(struct mcs_driver *, const struct cli_command *,
                      struct option_group own, int argc, char *argv[]);
void mcs_driver_destroy(struct mcs_driver *);

/* In a trial's process: plays a set of the scenario's units, and answers. */
enum status mcs_driver_answer(const struct mcs_driver *,
                              const struct scenario *,
                              const struct trial_request *);

/* In the search's process.  Makes the minimizer, or exits. */
void mcs_driver_begin(struct mcs_driver *);

/* Shrinks, writes and prints the scenario that trials get for this seed, and
 * ends the minimizer.  'is_written' says whether there was a result. */
enum status mcs_driver_shrink(struct mcs_driver *, const struct scenario *,
                              uint64_t seed, bool *is_written);

/* Writes the scenario to -w, or else in text mode to stdout. */
bool mcs_driver_write(const struct mcs_driver *, const struct scenario *);

#endif
