/* What a message is, found without decoding it.
 *
 * A type says what a message means, whatever its version and however it is
 * carried: OFPT_FLOW_MOD and NXT_FLOW_MOD are both MESSAGE_FLOW_MOD. */

#ifndef OPENFLOW_MESSAGE_MESSAGE_TYPE_H
#define OPENFLOW_MESSAGE_MESSAGE_TYPE_H

#include "base/cursor.h"
#include "base/error.h"

/* The numbers are no part of any format.  Store names. */
enum message_type {
    /* Types of the header. */
    MESSAGE_HELLO,
    MESSAGE_ERROR,
    MESSAGE_ECHO_REQUEST,
    MESSAGE_ECHO_REPLY,
    MESSAGE_EXPERIMENTER, /* As a meaning: one that is not known. */
    MESSAGE_FEATURES_REQUEST,
    MESSAGE_FEATURES_REPLY,
    MESSAGE_GET_CONFIG_REQUEST,
    MESSAGE_GET_CONFIG_REPLY,
    MESSAGE_SET_CONFIG,
    MESSAGE_PACKET_IN,
    MESSAGE_FLOW_REMOVED,
    MESSAGE_PORT_STATUS,
    MESSAGE_PACKET_OUT,
    MESSAGE_FLOW_MOD,
    MESSAGE_GROUP_MOD,
    MESSAGE_PORT_MOD,
    MESSAGE_TABLE_MOD,
    MESSAGE_MULTIPART_REQUEST, /* As a meaning: one that is not known. */
    MESSAGE_MULTIPART_REPLY,   /* Likewise. */
    MESSAGE_BARRIER_REQUEST,
    MESSAGE_BARRIER_REPLY,
    MESSAGE_QUEUE_GET_CONFIG_REQUEST,
    MESSAGE_QUEUE_GET_CONFIG_REPLY,
    MESSAGE_ROLE_REQUEST,
    MESSAGE_ROLE_REPLY,
    MESSAGE_GET_ASYNC_REQUEST,
    MESSAGE_GET_ASYNC_REPLY,
    MESSAGE_SET_ASYNC,
    MESSAGE_METER_MOD,
    MESSAGE_ROLE_STATUS,
    MESSAGE_TABLE_STATUS,
    MESSAGE_REQUESTFORWARD,
    MESSAGE_BUNDLE_CONTROL,
    MESSAGE_BUNDLE_ADD_MESSAGE,
    MESSAGE_CONTROLLER_STATUS,

    /* Multipart messages. */
    MESSAGE_DESC_REQUEST,
    MESSAGE_DESC_REPLY,
    MESSAGE_FLOW_STATS_REQUEST, /* Whole flows: OFPMP_FLOW_DESC in 1.5. */
    MESSAGE_FLOW_STATS_REPLY,
    MESSAGE_AGGREGATE_STATS_REQUEST,
    MESSAGE_AGGREGATE_STATS_REPLY,
    MESSAGE_TABLE_STATS_REQUEST,
    MESSAGE_TABLE_STATS_REPLY,
    MESSAGE_PORT_STATS_REQUEST,
    MESSAGE_PORT_STATS_REPLY,
    MESSAGE_QUEUE_STATS_REQUEST,
    MESSAGE_QUEUE_STATS_REPLY,
    MESSAGE_GROUP_STATS_REQUEST,
    MESSAGE_GROUP_STATS_REPLY,
    MESSAGE_GROUP_DESC_REQUEST,
    MESSAGE_GROUP_DESC_REPLY,
    MESSAGE_GROUP_FEATURES_REQUEST,
    MESSAGE_GROUP_FEATURES_REPLY,
    MESSAGE_METER_STATS_REQUEST,
    MESSAGE_METER_STATS_REPLY,
    MESSAGE_METER_CONFIG_REQUEST,
    MESSAGE_METER_CONFIG_REPLY,
    MESSAGE_METER_FEATURES_REQUEST,
    MESSAGE_METER_FEATURES_REPLY,
    MESSAGE_TABLE_FEATURES_REQUEST,
    MESSAGE_TABLE_FEATURES_REPLY,
    MESSAGE_PORT_DESC_REQUEST,
    MESSAGE_PORT_DESC_REPLY,
    MESSAGE_TABLE_DESC_REQUEST,
    MESSAGE_TABLE_DESC_REPLY,
    MESSAGE_QUEUE_DESC_REQUEST,
    MESSAGE_QUEUE_DESC_REPLY,
    MESSAGE_FLOW_MONITOR_REQUEST,
    MESSAGE_FLOW_MONITOR_REPLY,
    MESSAGE_FLOW_COUNTERS_REQUEST, /* No instructions: OFPMP_FLOW_STATS, 1.5. */
    MESSAGE_FLOW_COUNTERS_REPLY,
    MESSAGE_CONTROLLER_STATUS_REQUEST,
    MESSAGE_CONTROLLER_STATUS_REPLY,
    MESSAGE_BUNDLE_FEATURES_REQUEST,
    MESSAGE_BUNDLE_FEATURES_REPLY,

    /* Meanings that only extensions have. */
    MESSAGE_SET_FLOW_FORMAT,
    MESSAGE_FLOW_MOD_TABLE_ID,
    MESSAGE_SET_PACKET_IN_FORMAT,
    MESSAGE_FLOW_AGE,
    MESSAGE_SET_CONTROLLER_ID,
    MESSAGE_FLOW_MONITOR_CANCEL,
    MESSAGE_FLOW_MONITOR_PAUSED,
    MESSAGE_FLOW_MONITOR_RESUMED,
    MESSAGE_TLV_TABLE_MOD,
    MESSAGE_TLV_TABLE_REQUEST,
    MESSAGE_TLV_TABLE_REPLY,
    MESSAGE_RESUME,
    MESSAGE_CT_FLUSH_ZONE,
    MESSAGE_CT_FLUSH,
    MESSAGE_IPFIX_BRIDGE_REQUEST,
    MESSAGE_IPFIX_BRIDGE_REPLY,
    MESSAGE_IPFIX_FLOW_REQUEST,
    MESSAGE_IPFIX_FLOW_REPLY,

    MESSAGE_UNKNOWN, /* The header's version or type is not published. */
    MESSAGE_TYPE_COUNT
};

/* Whose encoding carries the meaning. */
enum message_dialect {
    DIALECT_STANDARD,
    DIALECT_NICIRA,
    DIALECT_NICIRA2, /* NXT_PACKET_IN2 and NXT_SET_ASYNC_CONFIG2. */
    DIALECT_ONF,     /* Features of 1.4 brought back to 1.3. */
};

enum message_sender {
    SENDER_EITHER,
    SENDER_SWITCH,
    SENDER_CONTROLLER,
};

struct message_class {
    enum message_type type;        /* What it means. */
    enum message_type header_type; /* What its header says. */
    enum message_dialect dialect;
    enum message_sender sender;
    bool is_request; /* It asks for a reply with the same xid. */
    bool is_reply;   /* It is one.  An error is neither. */
    bool more;       /* Further parts of this multipart message follow. */
};

/* Reads at most 28 bytes, so it also serves for the start of a message, as an
 * error quotes it. */
struct message_class message_classify(struct bytes message);

/* Whether it is a hello, or asks or tells a switch's features or ports. */
bool message_type_is_handshake(enum message_type);

/* Whether it changes a flow, a group, a meter, a port or the tunnel options.
 * A BUNDLE_ADD_MESSAGE is no change itself: ask about message_inner(). */
bool message_type_is_change(enum message_type);

/* Whether it changes a flow, a group or a meter. */
bool message_type_changes_entry(enum message_type);

/* Whether a switch sends it unasked, as it does a packet-in. */
bool message_type_is_event(enum message_type);

/* Returns the type that answers a request, or else MESSAGE_UNKNOWN. */
enum message_type message_type_reply(enum message_type);

/* Returns the message that a BUNDLE_ADD_MESSAGE or a REQUESTFORWARD carries,
 * in any dialect, or no bytes for anything else. */
struct bytes message_inner(struct bytes message);

/* Where a BUNDLE_CONTROL or BUNDLE_ADD_MESSAGE has its bundle's id. */
size_t message_bundle_id_offset(struct bytes message);

/* If 'message' is a FEATURES_REPLY, of any version, gets the switch's labels.
 * The auxiliary id is 0 before 1.3. */
bool message_dpid(struct bytes message, uint64_t *dpid, uint8_t *auxiliary_id);

/* Returns the name that the specification of 'version' gives the type, less
 * "OFPT_": 1.0 has VENDOR and STATS_REQUEST where 1.3 has EXPERIMENTER and
 * MULTIPART_REQUEST.  A version of 0 gives the newest name. */
const char *message_type_name(enum message_type, uint8_t version);

/* Returns the name of the type in the message's header, or "UNKNOWN". */
const char *message_header_name(struct bytes message);

/* Types that a user picked.  All zeros is the empty set. */
struct message_type_set {
    bool has[MESSAGE_TYPE_COUNT];
};

/* Adds a type by any of its names, in any case, with '-' for '_' and with or
 * without "OFPT_".  A name less "_request" or "_reply" adds both. */
bool message_type_set_add(struct message_type_set *, const char *name,
                          struct error *);

/* Whether the set has the type of the message's header, its meaning, or the
 * meaning of the message that it adds to a bundle. */
bool message_type_set_matches(const struct message_type_set *,
                              struct bytes message);

#endif
