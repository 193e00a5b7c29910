/* The recorder: relays, monitors and a sniffer on one loop, which share one
 * trace and so one logical clock. */

#ifndef RECORD_RECORDER_H
#define RECORD_RECORDER_H

#include "record/record_config.h"
#include "record/record_counts.h"

struct event_base;

/* Opens the sources, drops privileges, and then creates the trace.  The
 * configuration must have been checked, and must outlive the recorder.  Some
 * warnings come from other threads.  'news' hears of what goes well, starting
 * with the addresses that are listened on.
 *
 * Recording goes on while the caller runs the loop.  The recorder stops the
 * loop only if the sniffer fails, or if there is no relay and the reader of a
 * pipe goes away. */
struct recorder *recorder_open(struct event_base *, struct record_config *,
                               const struct warnings *,
                               const struct warnings *news, struct error *);

/* Finishes the trace, and leaves the final counts even if that fails. */
bool recorder_close(struct recorder *, struct record_counts *, struct error *);

const struct record_counts *recorder_counts(struct recorder *);
void recorder_flush(struct recorder *);

/* Takes the selection of data traffic, if any is recorded, from the file that
 * it was loaded from.  A failure changes nothing. */
bool recorder_reload(struct recorder *, const char *path, struct error *);

#endif
