/* The engine of "oftrace cut", "merge" and "import": reads traces, selects
 * events, and writes one trace, or nothing if it fails. */

#ifndef INSPECT_TRACE_COPY_H
#define INSPECT_TRACE_COPY_H

#include "inspect/trace_cut.h"

struct trace_copy_options {
    struct trace_destination destination;
    struct selection selection;
    bool exact;  /* As for cutter_create(). */
    bool frames; /* Stores a capture's frames as data packets. */
    bool merge;  /* Takes several inputs, and numbers their events anew. */

    const char *source; /* What the new trace says has made it. */
    struct warnings warnings;

    /* 'on_open' is called once the inputs are open; from then on, the copy ends
     * when 'is_interrupted' returns true. */
    void (*on_open)(void);
    bool (*is_interrupted)(void);
};

/* 'inputs' ends with NULL.  If no event is selected, it succeeds and writes
 * nothing.  An interrupt keeps what a live recording has sent so far. */
bool trace_copy(char *const inputs[], struct trace_copy_options *,
                struct cut_counts *, struct error *);

#endif
