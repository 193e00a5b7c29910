/* Sums up the part of a trace that is not played, as events that bring a
 * replay to the same state.
 *
 * Each switch gets a connection of its own, on which it first describes itself
 * and its ports.  If the past holds a checkpoint, a controller then installs
 * its tables.  Last comes a TRACE_CONNECT for each connection that was open. */

#ifndef REPLAY_RESTORE_H
#define REPLAY_RESTORE_H

#include "base/error.h"
#include "trace/selection.h"

struct restore;

/* Only the selection's switches count. */
struct restore *restore_create(const struct selection *, bool with_tables,
                               struct warnings);
void restore_destroy(struct restore *); /* NULL is ignored. */

/* Takes each event of the past. */
void restore_observe(struct restore *, const struct trace_event *);

/* Then returns each event of the summary, valid until the next call, and at
 * last NULL.  They all have the clock of the last event observed. */
const struct trace_event *restore_next(struct restore *);

#endif
