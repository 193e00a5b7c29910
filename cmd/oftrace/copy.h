/* What "oftrace cut", "merge" and "import" share: a flag, and their output. */

#ifndef OFTRACE_COPY_H
#define OFTRACE_COPY_H

#include "common/trace_options.h"
#include "inspect/trace_copy.h"
#include "trace/trace_options.h"

/* --exact, for a struct trace_copy_options. */
extern const struct option_spec copy_options[];

/* Frees the selection, and returns the exit status. */
int copy_traces(const struct cli_command *, char *inputs[],
                struct trace_copy_options *);

#endif
