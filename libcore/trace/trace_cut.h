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

#ifndef TRACE_TRACE_CUT_H
#define TRACE_TRACE_CUT_H

#include "trace/selection.h"
#include "trace/trace_writer.h"

struct cut_options {
    struct selection *selection;
    struct trace_writer *writer;

    /* Makes the checkpoint, which must hold only the selected switches. */
    struct trace_observer history;
    bool exact; /* Copies no other events than the selected ones and notes. */

    /* Hears whether each event up to --until is copied.  May be NULL. */
    void (*decided)(void *context, const struct trace_event *, bool kept);
    void *context;
};

struct cut_counts {
    uint64_t selected;
    uint64_t needed;
};

struct cutter *cutter_create(const struct cut_options *);
void cutter_destroy(struct cutter *);

/* Takes each event of the trace in turn, selected or not.  Returns false when
 * the writer has failed. */
bool cutter_take(struct cutter *, const struct trace_event *);

struct cut_counts cutter_counts(const struct cutter *);

#endif
