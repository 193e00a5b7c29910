/* The writer without its thread: numbers events, fills chunks, moves a ring on,
 * and outlasts a disk that fails.
 *
 * A chunk that cannot be written is kept and tried again.  Until that succeeds,
 * further events are counted as lost, and a gap then says so.  A trace that is
 * removed is begun again, with a gap that counts what it held. */

#ifndef TRACE_SPOOL_H
#define TRACE_SPOOL_H

#include "trace/trace_writer.h"

/* Called when a write has failed.  It may wait, and returns whether to try
 * again at once. */
struct spool_timeout {
    bool (*retry)(void *context);
    void *context;
};

struct spool *spool_open(const struct trace_writer_options *,
                         struct spool_timeout, struct error *);

/* Writes all that is left.  After it only the counts may be asked for. */
bool spool_finish(struct spool *, struct error *);

/* Frees the spool.  An unfinished one leaves nothing behind. */
void spool_destroy(struct spool *);

void spool_append(struct spool *, const struct trace_event *);

/* Shows the event to the observer, and no more. */
void spool_skip(struct spool *, const struct trace_event *);

/* Writes the open chunk, or tries again what failed, and makes sure that the
 * trace is still there. */
void spool_flush(struct spool *);

/* Says whether events will be lost unless the spool speeds up. */
void spool_set_behind(struct spool *, bool is_behind);

/* Whether spool_flush() has anything to write. */
bool spool_is_dirty(const struct spool *);

const struct trace_writer_counts *spool_counts(const struct spool *);
uint64_t spool_highest_connection(const struct spool *);

#endif
