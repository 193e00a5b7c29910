/* The flags that pick events, for every command that reads or records. */

#ifndef COMMON_SELECTION_OPTIONS_H
#define COMMON_SELECTION_OPTIONS_H

#include "common/cli.h"
#include "trace/selection.h"

/* Fills in a struct selection:
 *
 *     {"Selection", selection_options, &selection} */
extern const struct cli_option selection_options[];

/* For a flag such as --at. */
cli_setter cli_set_position; /* struct trace_position */

#endif
