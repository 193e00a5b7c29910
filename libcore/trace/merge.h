/* Puts the events of several traces in one order.
 *
 * Each trace keeps its own order; between traces the earlier time goes first,
 * and then the earlier trace.  Clocks start again from 1, connections are
 * renumbered so that they stay apart, and each event keeps its origin. */

#ifndef TRACE_MERGE_H
#define TRACE_MERGE_H

#include "trace/reader.h"

/* The readers stay the caller's, and must outlive the merger. */
struct merger *merger_create(struct trace_reader *const readers[],
                             size_t count);
void merger_destroy(struct merger *);

/* The event lasts until the next call. */
enum next merger_next(struct merger *, const struct trace_event **,
                      struct error *);

#endif
