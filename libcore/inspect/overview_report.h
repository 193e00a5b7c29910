/* An overview as text for people, or as one line of JSON. */

#ifndef INSPECT_OVERVIEW_REPORT_H
#define INSPECT_OVERVIEW_REPORT_H

#include "inspect/overview.h"
#include "trace/trace_reader.h"

void overview_report_text(struct buffer *, const struct overview *,
                          const struct trace_summary *);
void overview_report_json(struct buffer *, const struct overview *,
                          const struct trace_summary *);

#endif
