/* The recorder's part in recording the data plane: it keeps the DataStores'
 * agents going, times the markers, and puts both into the trace.  A recorder
 * with no DataStores has one too, to undo what an earlier one has left. */

#ifndef RECORD_MIRRORING_H
#define RECORD_MIRRORING_H

#include "record/mirror/mirror.h"
#include "record/record_source.h"

/* Dials the agents when the loop runs.  Both arguments must outlive it. */
struct mirroring *mirroring_open(struct record_source_context *,
                                 struct mirror_config *, struct error *);

/* Runs the loop, for seconds at most, until the switches have ceased to copy
 * and the agents have finished their traces.  Fails if a switch may go on. */
bool mirroring_stop(struct mirroring *, struct error *);

/* The relays must have been closed.  NULL is ignored. */
void mirroring_close(struct mirroring *);

/* Puts a filter into effect, and hands the old one back. */
void mirroring_swap_filter(struct mirroring *, struct mirror_filter *);
void mirroring_flush(struct mirroring *);

#endif
