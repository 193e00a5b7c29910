/* Makes up the events of OpenFlow 1.3 connections, one call an event. */

#ifndef UNIT_INSPECT_SCRIPT_H
#define UNIT_INSPECT_SCRIPT_H

#include "base/timestamp.h"
#include "openflow/message/message.h"
#include "trace/format/trace_event.h"
#include "unit/unit.h"

/* Set 'take' and 'context'.  Switch N is on connection N. */
struct script {
    void (*take)(void *context, const struct trace_event *);
    void *context;
    int64_t time; /* From the start.  Only the test moves it. */
    uint64_t clock;
    uint32_t xid; /* Of the latest message. */
};

void script_event(struct script *, uint64_t dpid, struct trace_event);

/* A message with no xid gets a new one. */
void script_message(struct script *, uint64_t dpid, enum trace_side,
                    struct message);

/* Both are of UDP from 198.51.100.HOST, which is on port HOST. */
void script_packet_in(struct script *, uint64_t dpid, uint8_t host,
                      uint32_t buffer_id);
void script_packet_out(struct script *, uint64_t dpid, uint8_t host,
                       uint32_t buffer_id);

/* 'flow' is as for "ovs-ofctl add-flows". */
void script_flow_mod(struct script *, uint64_t dpid, const char *flow);

/* The flow has lasted 7 seconds, for 3 packets. */
void script_flow_removed(struct script *, uint64_t dpid, const char *flow,
                         enum flow_removed_reason);

#endif
