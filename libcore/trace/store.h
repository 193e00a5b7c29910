/* The writer without its thread: numbers events, fills chunks, moves a ring on,
 * and outlasts a disk that fails.
 *
 * A chunk that cannot be written is kept and tried again.  Until that succeeds,
 * further events are counted as lost, and a gap then says so. */

#ifndef TRACE_STORE_H
#define TRACE_STORE_H

#include "trace/writer.h"

/* Called when a write has failed.  It may wait, and returns whether to try
 * again at once. */
struct store_patience {
    bool (*retry)(void *context);
    void *context;
};

struct store *store_open(const struct trace_writer_options *,
                         struct store_patience, struct error *);

/* Writes all that is left.  After it only the counts may be asked for. */
bool store_finish(struct store *, struct error *);

/* Frees the store.  An unfinished one leaves nothing behind. */
void store_destroy(struct store *);

void store_append(struct store *, const struct trace_event *);

/* Shows the event to the observer, and no more. */
void store_skip(struct store *, const struct trace_event *);

/* Writes the open chunk, or tries again what failed. */
void store_flush(struct store *);

/* Whether store_flush() has anything to do. */
bool store_is_dirty(const struct store *);

const struct trace_writer_counts *store_counts(const struct store *);
uint64_t store_highest_connection(const struct store *);

/* Counts 'event' as lost.  Returns how many events that is, which is none for a
 * gap: its own counts carry over. */
uint64_t store_add_to_gap(struct trace_gap *, const struct trace_event *);

#endif
