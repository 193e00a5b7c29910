/* Keeps a Prometheus text file up to date, from a thread of its own so that a
 * stalled disk holds nobody up.  A reader never sees half a file. */

#ifndef RECORD_METRICS_H
#define RECORD_METRICS_H

#include "record/counts.h"

/* Writes the file once before it returns.  Later failures are warnings, which
 * come from the thread. */
struct metrics *metrics_open(const char *path, const struct warnings *,
                             struct error *);

/* Never waits for the disk. */
void metrics_update(struct metrics *, const struct record_counts *);

/* Gives the last update a moment to be written.  NULL is ignored. */
void metrics_close(struct metrics *);

#endif
