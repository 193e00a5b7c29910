/* The tests that look inside messages and packets: --port, --host, --match and
 * --cookie.  Only selection.c calls these. */

#ifndef TRACE_SELECTION_CONTENT_H
#define TRACE_SELECTION_CONTENT_H

#include "trace/selection.h"

/* Each takes a single value. */
selection_adder selection_content_add_port;
selection_adder selection_content_add_host;
selection_adder selection_content_add_match;
selection_adder selection_content_add_cookie;

void selection_content_destroy(struct selection_content *);

bool selection_content_matches(struct selection_content *,
                               const struct trace_event *);

#endif
