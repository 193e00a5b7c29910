/* For the commands that read traces, select, write one. */

#ifndef OFTRACE_COPY_H
#define OFTRACE_COPY_H

#include "common/selection_options.h"
#include "common/trace_options.h"

struct copy_request {
    struct trace_destination destination;
    struct selection selection;
    bool exact;
    bool frames;
    bool merge;

    /* If set, returns what stands for each event as it is read. */
    const struct trace_event *(*convert)(void *context,
                                         const struct trace_event *);
    void *context;
};

/* --exact, for a struct copy_request. */
extern const struct cli_option copy_options[];

/* Frees the selection, and returns the exit status. */
int copy_traces(const struct cli_command *, char *inputs[],
                struct copy_request *);

#endif
