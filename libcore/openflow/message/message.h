/* OpenFlow 1.0, 1.3, 1.4 and 1.5 messages as structs that are the same for
 * every version, and the way between those and the wire.
 *
 * A message owns nothing.  A decoded one points into its arena and into the
 * wire bytes.  To make one, set 'type', 'version', 'xid' and the body:
 *
 *     struct message reply = {.type = MESSAGE_BARRIER_REPLY,
 *                             .version = request.version,
 *                             .xid = request.xid};
 */

#ifndef OPENFLOW_MESSAGE_MESSAGE_H
#define OPENFLOW_MESSAGE_MESSAGE_H

#include "openflow/message/body.h"
#include "openflow/message/framing.h"
#include "openflow/message/hello.h"
#include "openflow/message/message_type.h"
#include "openflow/message/meter.h"
#include "openflow/message/multipart.h"

struct message {
    enum message_type type;

    /* When encoding, a preference: a version that lacks the type in this
     * dialect uses the one that has it.  Zero is the standard. */
    enum message_dialect dialect;
    uint8_t version;
    uint32_t xid;
    bool more; /* Further parts of this multipart message follow. */

    /* A flow-mod in the form of 1.0 has its table in its command.  Encoding
     * does so unasked for any table but 0 and TABLE_NONE. */
    bool table_in_command;

    /* The body is 'wire', whatever the type, since it was not decoded. */
    bool is_opaque;

    /* What a switch would answer to a message that did not decode.  For a
     * fault in a match, an action or a bucket, only the error's type holds. */
    enum protocol_error problem;

    /* Each comment names the types that use the member. */
    union {
        struct bytes wire;               /* The whole message. */
        uint32_t versions;               /* HELLO: as in struct hello. */
        struct error_report error;       /* ERROR */
        struct bytes payload;            /* ECHO_ */
        struct switch_features features; /* FEATURES_REPLY */
        struct switch_config config;     /* GET_CONFIG_REPLY, SET_CONFIG */
        struct packet_in packet_in;      /* PACKET_IN, RESUME */
        struct flow_removed flow_removed;
        struct port_status port_status;
        struct packet_out packet_out;
        struct flow_mod flow_mod;
        struct group_mod group_mod;
        struct port_mod port_mod;
        struct table_config table_mod;
        struct meter_mod meter_mod;
        struct role role;          /* ROLE_ */
        struct async_config async; /* GET_ASYNC_REPLY, SET_ASYNC */
        struct table_status table_status;
        struct message *forwarded;  /* REQUESTFORWARD */
        struct bundle bundle;       /* BUNDLE_CONTROL, BUNDLE_ADD_MESSAGE */
        struct tlv_table tlv_table; /* TLV_TABLE_MOD, TLV_TABLE_REPLY */
        struct ct_flush ct_flush;

        /* QUEUE_GET_CONFIG_, PORT_STATS_ and PORT_DESC_REQUEST.  PORT_ANY asks
         * for all, and is what a request with no body decodes to. */
        uint32_t port;

        /* The requests about groups (GROUP_ALL, likewise) and meters
         * (METER_ALL), FLOW_MONITOR_CANCEL, SET_CONTROLLER_ID, CT_FLUSH_ZONE.
         */
        uint32_t id;
        uint32_t format; /* SET_FLOW_FORMAT, SET_PACKET_IN_FORMAT */
        bool enable;     /* FLOW_MOD_TABLE_ID */

        /* FLOW_STATS_, AGGREGATE_STATS_ and FLOW_COUNTERS_REQUEST */
        struct flow_request flow_request;
        struct queue_request queue_request; /* QUEUE_STATS_, QUEUE_DESC_ */
        LIST_OF(struct flow_monitor_request)
        monitors; /* FLOW_MONITOR_REQUEST */

        /* Replies. */
        struct switch_description description; /* DESC */
        LIST_OF(struct flow_stats) flows;      /* FLOW_STATS, FLOW_COUNTERS */
        struct flow_counts aggregate;
        LIST_OF(struct table_stats) table_stats;
        LIST_OF(struct port_stats) port_stats;
        LIST_OF(struct queue_stats) queue_stats;
        struct queue_config queue_config;  /* QUEUE_GET_CONFIG, QUEUE_DESC */
        LIST_OF(struct usage_stats) usage; /* GROUP_STATS, METER_STATS */
        LIST_OF(struct group) groups;      /* GROUP_DESC */
        struct group_features group_features;
        LIST_OF(struct meter) meters; /* METER_CONFIG */
        struct meter_features meter_features;
        LIST_OF(struct table_features) table_features; /* And the request. */
        port_descriptions ports;                       /* PORT_DESC */
        LIST_OF(struct table_config) table_configs;    /* TABLE_DESC */
        LIST_OF(struct flow_update) flow_updates;      /* FLOW_MONITOR */
        struct bundle_features bundle_features;        /* And the request. */
        LIST_OF(struct ipfix_stats) ipfix;

        /* CONTROLLER_STATUS, which has one, and its reply. */
        LIST_OF(struct controller_status) controllers;
    };
};

/* Returns the message that this one carries, or else itself. */
static inline struct message *
message_innermost(struct message *message)
{
    if (!message->is_opaque && message->type == MESSAGE_BUNDLE_ADD_MESSAGE) {
        return message->bundle.message;
    }
    if (!message->is_opaque && message->type == MESSAGE_REQUESTFORWARD) {
        return message->forwarded;
    }
    return message;
}

/* What a connection's earlier messages change about its later ones.  All
 * zeros is a new connection. */
struct message_context {
    bool flow_mod_table_id;
};

/* Takes note of a message that is not going to be decoded. */
void message_context_follow(struct message_context *, struct bytes message);

enum decode_result {
    DECODE_OK,
    DECODE_UNSUPPORTED, /* Another version, or an unknown type or vendor. */
    DECODE_TRUNCATED,   /* There are fewer bytes than its header says. */
    DECODE_INVALID,
};

/* Decodes the message at the start of 'bytes', and takes note of it in
 * 'context', which may be NULL.
 *
 * With any result but DECODE_OK the error says why, and the message is opaque:
 * its type, version and xid are set, and it encodes to the same bytes.  The
 * message within a bundle may be opaque though the bundle's decodes, if it is
 * unsupported.
 *
 * As in Open vSwitch, a standard 1.0 flow-mod with no wildcards gets the
 * highest priority, and one that names no table adds to table 0 and modifies
 * or deletes in all. */
enum decode_result message_decode(struct bytes, struct message_context *,
                                  struct arena *, struct message *,
                                  struct error *);

/* Appends the message.  A multipart list that is too long for one message
 * becomes several.  Fails, appending nothing, if the version cannot express
 * the message or it is too long. */
bool message_encode(struct buffer *, const struct message *, struct error *);

/* The same, but leaves out or zeroes every property and payload that this
 * module does not interpret, and adds their size to 'blanked'.  Names, an
 * error's data and what openflow/message/message_walk.h visits are for the
 * caller. */
bool message_encode_blanked(struct buffer *, const struct message *,
                            uint64_t *blanked, struct error *);

/* Appends an ERROR that answers 'request' and quotes its first 64 bytes. */
void message_put_error(struct buffer *, enum protocol_error,
                       struct bytes request);

#endif
