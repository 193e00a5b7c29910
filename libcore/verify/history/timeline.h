/* Follows the events of a trace, and passes each step's changes to tables,
 * ports, links and hosts to an incremental check. */

#ifndef VERIFY_HISTORY_TIMELINE_H
#define VERIFY_HISTORY_TIMELINE_H

#include "trace/trace_reader.h"
#include "verify/history/incremental_check.h"

struct timeline_options {
    const char *topology; /* A file that gives links and hosts, or NULL. */
    bool drift;           /* Compares tables with flow statistics. */
};

struct timeline;

/* The check must be new, and gets its network from the timeline.  So destroy
 * the timeline only once the check's results have been read. */
struct timeline *timeline_create(struct incremental_check *,
                                 const struct timeline_options *,
                                 struct error *);
void timeline_destroy(struct timeline *);

/* Takes it that no switch held more than the trace shows.  For before any
 * event. */
void timeline_assume_empty(struct timeline *, bool);

/* The network that the topology file states, or NULL.  For before any event. */
const struct network *timeline_stated_network(const struct timeline *);

/* Before any event: reads a trace once through for its links or for where its
 * hosts start, and rewinds it.  Otherwise each counts only from the first
 * packet that shows it.  Does nothing with a pipe. */
bool timeline_foresee(struct timeline *, struct trace_reader *, struct error *);

/* Takes every event, a message at a time, in order.  Returns false, as
 * incremental_check_check() does, once memory has run out. */
bool timeline_apply(struct timeline *, const struct trace_event *);

/* For when no event has come for a while: checks the burst that they end in. */
void timeline_pause(struct timeline *);

/* Finishes the incremental check. */
void timeline_finish(struct timeline *);

#endif
