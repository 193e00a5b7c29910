/* Copies the selected events of a trace, and what they need so that the copy
 * still replays and checks:
 *
 * - what happened before --since, summed up in one checkpoint;
 * - connection events, handshakes and gaps;
 * - the errors that refuse a copied message;
 * - with flow-mods, the groups, meters, bundles and formats that they use.
 *
 * What --exclude-type names, and other switches, are never copied.  Notes say
 * where changes to the tables are left out, and are always copied. */

#ifndef INSPECT_TRACE_CUT_H
#define INSPECT_TRACE_CUT_H

#include "trace/selection.h"
#include "trace/trace_writer.h"

struct cut_counts {
    uint64_t selected;
    uint64_t needed;
};

/* With 'exact', it copies no other events than the selected ones and notes. */
struct cutter *cutter_create(struct selection *, struct trace_writer *,
                             bool exact);

/* Takes each event of the trace in turn, selected or not.  Returns false when
 * the writer has failed. */
bool cutter_take(struct cutter *, const struct trace_event *);

/* Writes the last note, and frees the cutter. */
struct cut_counts cutter_finish(struct cutter *);

#endif
