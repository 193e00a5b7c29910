/* Makes up events, the same for the same seed.
 *
 * A run ends in a state that a controller can put right: all that failed has
 * recovered, but for links whose loss leaves the switches connected. */

#ifndef SIM_SCENARIO_SCENARIO_FUZZ_H
#define SIM_SCENARIO_SCENARIO_FUZZ_H

#include "sim/scenario/scenario.h"

/* The first five take a thing down, or bring it back up. */
enum fuzz_kind {
    FUZZ_LINK,
    FUZZ_SWITCH,
    FUZZ_CHANNEL,
    FUZZ_CONTROLLER,
    FUZZ_SYNC,
    FUZZ_MIGRATE,
    FUZZ_SEND,
    FUZZ_DELAY,
    FUZZ_SKIP,
    FUZZ_KINDS
};

struct fuzz_options {
    double weights[FUZZ_KINDS];
    size_t event_count;
    bool perturbs; /* Changes the scenario's own events, and adds few. */
};

struct fuzz_options fuzz_default_options(void);

/* Reads "link=3,send=1".  The kinds that it leaves out get 0. */
bool fuzz_parse_weights(const char *text, double weights[FUZZ_KINDS],
                        struct error *);

/* The result is derived from the scenario, and keeps recoveries. */
struct scenario *fuzz_scenario(const struct scenario *,
                               const struct fuzz_options *, uint64_t seed);

#endif
