/* Data flows and port loads, as "oftrace flows" prints them.  Each function
 * appends one line. */

#ifndef INSPECT_TRAFFIC_REPORT_H
#define INSPECT_TRAFFIC_REPORT_H

#include "inspect/traffic.h"

void traffic_flow_format_heading(struct buffer *);
void traffic_flow_format_text(struct buffer *, const struct traffic_flow *);
void traffic_flow_format_json(struct buffer *, const struct traffic_flow *);

/* A load is the mean over 'duration'. */
void traffic_port_format_heading(struct buffer *);
void traffic_port_format_text(struct buffer *, const struct traffic_port *,
                              int64_t duration);
void traffic_port_format_json(struct buffer *, const struct traffic_port *,
                              int64_t duration);

#endif
