/* Tells the incremental check what changes, and what the network is held
 * against: the policy and invariants in force, and a controller's view.
 * Private to libcore/sim.  Each function but the first takes NULL, for no
 * checks. */

#ifndef SIM_SIM_CHECKS_H
#define SIM_SIM_CHECKS_H

#include "sim/sim_private.h"

/* Also reads the files that events will bring, to find their mistakes now. */
struct checks *checks_create(struct sim *, struct error *);
void checks_destroy(struct checks *);

/* For the start, and after a change that has no function below. */
void checks_set_network(struct checks *);

void checks_change(struct checks *, const struct network_switch *,
                   const struct entry *before, const struct entry *after);
void checks_change_port(struct checks *, const struct network_port *);

/* Reads the policy and the invariants again, from other files unless NULL. */
bool checks_reload(struct checks *, const char *policy, const char *invariants);

/* Checks the changes so far.  In a large network that waits for a flush. */
void checks_run(struct checks *, const struct trace_event *trigger);
void checks_flush(struct checks *);

/* Says that a controller may have changed its mind. */
void checks_invalidate_view(struct checks *);

/* Asks for the view if it may have changed.  Returns whether it did ask, since
 * messages may have come meanwhile. */
bool checks_fetch_view(struct checks *);

bool checks_are_clean(const struct checks *);
unsigned int checks_in_force(const struct checks *);

/* At the end: marks the run as inconclusive if a check that is named never had
 * its input. */
void checks_note_unused(const struct checks *);

#endif
