/* Makes a scenario of what happened to a recorded network from outside: its
 * failures, its migrations and the packets that its hosts sent. */

#ifndef SIM_SCENARIO_SCENARIO_EXTRACT_H
#define SIM_SCENARIO_SCENARIO_EXTRACT_H

#include "sim/scenario/scenario.h"

/* 'topology' is a file, or NULL to infer links and hosts.  The scenario has no
 * controller, and its folder is the current one. */
struct scenario *scenario_extract(const char *trace, const char *topology,
                                  const struct warnings *, struct error *);

#endif
