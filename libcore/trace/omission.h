/* Writes a part of a trace, with notes of what is left out, so that no check
 * takes the tables that the part leads to for the switch's own. */

#ifndef TRACE_OMISSION_H
#define TRACE_OMISSION_H

#include "base/map.h"
#include "trace/trace_writer.h"

/* Whether the tables, ports or settings that a trace leads to may differ
 * without this event. */
bool omission_matters(const struct trace_event *);

/* Returns the note that stands for such an event, with its clock and time. */
struct trace_event omission_note(const struct trace_event *);

/* Returns a note with these TRACE_OMITS_ bits, and no clock value. */
struct trace_event omission_topology_note(unsigned int omitted, int64_t time);

/* Set 'writer'; the rest starts as zeros. */
struct omissions {
    struct trace_writer *writer;

    /* The ids of the connections whose note still covers further omissions. */
    struct map noted;
};

void omissions_destroy(struct omissions *);

/* Takes each event of the whole trace in turn, and appends it if it is 'kept',
 * or else a note if need be.  Returns false as trace_writer_append() does. */
bool omissions_take(struct omissions *, const struct trace_event *, bool kept);

#endif
