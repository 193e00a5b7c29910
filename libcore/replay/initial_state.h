/* Sums up the part of a trace that is not played, as events that bring a
 * replay to the same state.
 *
 * Each switch gets a connection of its own, on which it first describes itself
 * and its ports.  If the past holds a checkpoint, a controller then installs
 * its tables.  Last comes a TRACE_CONNECT for each connection that was open. */

#ifndef REPLAY_INITIAL_STATE_H
#define REPLAY_INITIAL_STATE_H

#include "base/error.h"
#include "trace/selection.h"

struct initial_state;

/* Only the selection's switches count. */
struct initial_state *initial_state_create(const struct selection *,
                                           bool with_tables, struct warnings);
void initial_state_destroy(struct initial_state *); /* NULL is ignored. */

/* Takes each event of the past. */
void initial_state_observe(struct initial_state *, const struct trace_event *);

/* Then returns each event of the summary, valid until the next call, and at
 * last NULL.  They all have the clock of the last event observed. */
const struct trace_event *initial_state_next(struct initial_state *);

#endif
