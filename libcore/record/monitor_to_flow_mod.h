/* Turns what a switch tells a monitor into the requests that would have had the
 * same effect, so that a monitor's trace reads and replays like any other. */

#ifndef RECORD_MONITOR_TO_FLOW_MOD_H
#define RECORD_MONITOR_TO_FLOW_MOD_H

#include "base/buffer.h"
#include "base/error.h"

/* A switch that cannot keep up pauses its reports, and leaves changes out. */
struct monitor_pause {
    bool begins;
    bool ends;
};

/* Appends the flow-mods, group-mods or meter-mods that 'report' stands for,
 * which are none for most messages.  Fails if some do not encode. */
bool monitor_to_flow_mod(struct buffer *requests, struct bytes report,
                         struct monitor_pause *, struct error *);

#endif
