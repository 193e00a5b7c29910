/* The flags that say where a trace is written. */

#ifndef COMMON_TRACE_OPTIONS_H
#define COMMON_TRACE_OPTIONS_H

#include "common/cli.h"
#include "trace/trace_writer.h"

/* Both fill in a struct trace_destination:
 *
 *     {"Output", trace_output_options, &destination},
 *     {"Ring", trace_ring_options, &destination}, */
extern const struct cli_option trace_output_options[]; /* -w, --force */
extern const struct cli_option trace_ring_options[];   /* -C, -G, -W */

/* Exits with a usage error unless -w was given. */
void trace_options_require_output(const struct cli_command *,
                                  const struct trace_destination *);

#endif
