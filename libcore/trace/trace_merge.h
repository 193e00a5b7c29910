/* Puts the events of several traces in one order.
 *
 * Each trace keeps its own order.  What a DataStore recorded between two
 * markers goes between those markers of the control trace, and gets that
 * trace's time. Otherwise the earlier time goes first, and then the earlier
 * trace.
 *
 * Clocks start again from 1, connections are
 * renumbered so that they stay apart, and each event keeps its origin. */

#ifndef TRACE_TRACE_MERGE_H
#define TRACE_TRACE_MERGE_H

#include "trace/trace_reader.h"

/* The readers stay the caller's, and must outlive the merger. */
struct merger *merger_create(struct trace_reader *const readers[], size_t count,
                             struct warnings);
void merger_destroy(struct merger *);

/* The event lasts until the next call. */
enum next merger_next(struct merger *, const struct trace_event **,
                      struct error *);

/* The index of the reader that the last event came from, and its clock there.
 */
size_t merger_source(const struct merger *);
uint64_t merger_source_clock(const struct merger *);

#endif
