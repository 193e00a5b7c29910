/* Drives the recording of the data plane from the recorder's loop: it keeps the
 * DataStores' agents going, times the markers, and puts both into the trace.  A
 * recorder with no DataStores has one too, to undo what an earlier one has
 * left. */

#ifndef RECORD_MIRROR_DRIVER_H
#define RECORD_MIRROR_DRIVER_H

#include "record/mirror/mirror.h"
#include "record/record_source.h"

/* Dials the agents when the loop runs.  Both arguments must outlive the driver.
 */
struct mirror_driver *mirror_driver_open(struct record_source_context *,
                                         struct mirror_config *,
                                         struct error *);

/* Runs the loop, for seconds at most, until the switches have ceased to copy
 * and the agents have finished their traces.  Fails if a switch may still copy.
 */
bool mirror_driver_stop(struct mirror_driver *, struct error *);

/* The relays must have been closed.  NULL is ignored. */
void mirror_driver_close(struct mirror_driver *);

/* Puts a filter into effect, and hands the old one back. */
void mirror_driver_swap_filter(struct mirror_driver *, struct mirror_filter *);
void mirror_driver_flush(struct mirror_driver *);

#endif
