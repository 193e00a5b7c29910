/* A line on a terminal that tells how far a job has got, once it has run for a
 * second.  A thread draws it, so it keeps moving however long one step takes.
 */

#ifndef COMMON_PROGRESS_METER_H
#define COMMON_PROGRESS_METER_H

#include "base/progress.h"

/* Returns what the job is to update, or NULL if stderr is no terminal. */
struct progress *progress_meter_start(void);

/* Erases the line, to make room for other output, and keeps it away for a
 * second. */
void progress_meter_hide(void);

/* Erases it for good.  So does exit(). */
void progress_meter_stop(void);

#endif
