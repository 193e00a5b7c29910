/* The options that say where a trace is written, and which events to pick. */

#ifndef TRACE_TRACE_OPTIONS_H
#define TRACE_TRACE_OPTIONS_H

#include "base/option.h"
#include "trace/selection.h"
#include "trace/trace_writer.h"

/* Both fill in a struct trace_destination. */
extern const struct option_spec trace_output_options[]; /* -w, --force */
extern const struct option_spec trace_ring_options[];   /* -C, -G, -W */

/* Fills in a struct selection. */
extern const struct option_spec selection_options[];

/* For a flag such as --at. */
option_setter option_set_position; /* struct trace_position */

#endif
