/* The codec and the describer of each body, for the rows of the message table.
 * Private to libcore/openflow/message. */

#ifndef OPENFLOW_MESSAGE_BODY_CODECS_H
#define OPENFLOW_MESSAGE_BODY_CODECS_H

#include "base/emitter.h"
#include "openflow/message/codec.h"

#define LAYOUT(NAME)                                      \
    void layout_##NAME(struct codec *, struct message *); \
    void describe_##NAME(struct emitter *, const struct message *)

/* In codec_connection.c and describe_connection.c. */
LAYOUT(hello);
LAYOUT(error);
LAYOUT(echo);
LAYOUT(features);
LAYOUT(config);
LAYOUT(description);
LAYOUT(role);
LAYOUT(role_status);
LAYOUT(async);
LAYOUT(controllers);
LAYOUT(forward);
LAYOUT(bundle_control);
LAYOUT(bundle_add);
LAYOUT(bundle_features);

/* In codec_packet.c and describe_flow.c. */
LAYOUT(packet_in);
LAYOUT(packet_out);

/* In codec_flow.c and describe_flow.c. */
LAYOUT(flow_mod);
LAYOUT(flow_removed);
LAYOUT(flow_request);
LAYOUT(flows);
LAYOUT(flow_counters);
LAYOUT(aggregate);

/* In codec_monitor.c and describe_flow.c. */
LAYOUT(monitors);
LAYOUT(monitor_cancel);
LAYOUT(flow_updates);

/* In codec_port.c and describe_port.c. */
LAYOUT(ports);
LAYOUT(port_status);
LAYOUT(port_mod);
LAYOUT(port_request);
LAYOUT(port_stats);
LAYOUT(queue_request);
LAYOUT(queue_config);
LAYOUT(queues);
LAYOUT(queue_stats);

/* In codec_table.c and describe_table.c. */
LAYOUT(table_mod);
LAYOUT(table_status);
LAYOUT(table_configs);
LAYOUT(table_stats);
LAYOUT(table_features);

/* In codec_group.c and describe_group.c. */
LAYOUT(group_mod);
LAYOUT(group_request);
LAYOUT(groups);
LAYOUT(usage_stats);
LAYOUT(group_features);
LAYOUT(meter_mod);
LAYOUT(meter_request);
LAYOUT(meters);
LAYOUT(meter_features);

/* In codec_nicira.c and describe_nicira.c. */
LAYOUT(format);
LAYOUT(enable);
LAYOUT(short_id);
LAYOUT(tlv_table);
LAYOUT(ct_flush);
LAYOUT(ipfix);

#undef LAYOUT

/* What the bodies share. */
void layout_port_list(struct codec *, port_descriptions *);
void describe_port_list(struct emitter *, const port_descriptions *);

/* The last of the table properties whose ids this module understands. */
enum { TABLE_PROPERTY_LAST = 22 };

#endif
