/* Follows a switch's tables from a connection of the recorder's own, through
 * the flow monitor of Open vSwitch or OpenFlow 1.4.  It changes nothing in the
 * switch, and dials again whenever the connection is lost. */

#ifndef RECORD_FLOW_MONITOR_H
#define RECORD_FLOW_MONITOR_H

#include "record/record_source.h"

/* Dials when the loop runs.  Both arguments must outlive the monitor. */
struct flow_monitor *flow_monitor_open(struct record_source_context *,
                                       const struct channel_address *);
void flow_monitor_close(struct flow_monitor *);

#endif
