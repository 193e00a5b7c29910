/* Keeps a Prometheus text file up to date, from a thread of its own so that a
 * stalled disk holds nobody up.  A reader sees half a file only if the disk is
 * full. */

#ifndef RECORD_METRICS_H
#define RECORD_METRICS_H

#include "record/record_counts.h"

/* Fails if the path leads to a file that holds something else. */
bool metrics_check(const char *path, struct error *);

/* Writes the file once before it returns.  A failure to write is a warning,
 * which later comes from the thread.  Only a file that is empty or holds a
 * recorder's metrics is ever replaced. */
struct metrics *metrics_open(const char *path, const struct record_counts *,
                             const struct warnings *, struct error *);

/* Never waits for the disk. */
void metrics_update(struct metrics *, const struct record_counts *);

/* Gives the last update a moment to be written.  NULL is ignored. */
void metrics_close(struct metrics *);

#endif
