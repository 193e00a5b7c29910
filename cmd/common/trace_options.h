/* For commands that must write a trace. */

#ifndef COMMON_TRACE_OPTIONS_H
#define COMMON_TRACE_OPTIONS_H

#include "common/cli.h"
#include "trace/trace_options.h"

/* Exits with a usage error unless -w was given. */
void trace_options_require_output(const struct cli_command *,
                                  const struct trace_destination *);

#endif
