/* The bodies of messages, the same for every version; see message.h.
 *
 * Enumerations and bits have the wire's numbers, of 1.3 where versions differ.
 * A member that a version lacks is zero unless it says otherwise.  One named
 * 'opaque' holds the properties that have no member, as on the wire. */

#ifndef OPENFLOW_MESSAGE_BODY_H
#define OPENFLOW_MESSAGE_BODY_H

#include "openflow/message/list.h"
#include "openflow/message/protocol_error.h"
#include "openflow/rule.h"
#include "packet/address.h"

struct error_report {
    enum protocol_error error;
    struct error_code code; /* Encoded only if 'error' has no name. */
    struct bytes data; /* The start of the request; text if a HELLO failed. */
};

/* Whether the data is text, and not a request. */
static inline bool
error_report_has_text(const struct error_report *report)
{
    return report->error == OFPHFC_INCOMPATIBLE
           || report->error == OFPHFC_EPERM;
}

/* Ports. */

enum {
    PORT_CONFIG_DOWN = 1 << 0,
    PORT_CONFIG_NO_STP = 1 << 1, /* 1.0 */
    PORT_CONFIG_NO_RECEIVE = 1 << 2,
    PORT_CONFIG_NO_RECEIVE_STP = 1 << 3, /* 1.0 */
    PORT_CONFIG_NO_FLOOD = 1 << 4,       /* 1.0 */
    PORT_CONFIG_NO_FORWARD = 1 << 5,
    PORT_CONFIG_NO_PACKET_IN = 1 << 6,
};

/* 1.0 has only the first, and the spanning tree's state in bits 8 and 9. */
enum {
    PORT_STATE_LINK_DOWN = 1 << 0,
    PORT_STATE_BLOCKED = 1 << 1,
    PORT_STATE_LIVE = 1 << 2,
};

enum { PORT_NAME_SIZE = 16 };

struct port_description {
    uint32_t number;
    uint8_t address[ETHERNET_ADDRESS_SIZE];
    char name[PORT_NAME_SIZE + 1];
    uint32_t config;
    uint32_t state;
    uint32_t current; /* This and the next three are OFPPF_ bits. */
    uint32_t advertised;
    uint32_t supported;
    uint32_t peer;
    uint32_t current_speed; /* In kbit/s. */
    uint32_t max_speed;
    struct bytes opaque;
};

typedef LIST_OF(struct port_description) port_descriptions;

enum port_reason { PORT_ADDED, PORT_DELETED, PORT_MODIFIED };

struct port_status {
    enum port_reason reason;
    struct port_description port;
};

struct port_mod {
    uint32_t port;
    uint8_t address[ETHERNET_ADDRESS_SIZE];
    uint32_t config;
    uint32_t mask;
    uint32_t advertise;
    struct bytes opaque;
};

/* The switch. */

struct switch_features {
    uint64_t dpid;
    uint32_t buffer_count;
    uint8_t table_count;
    uint8_t auxiliary_id;
    uint32_t capabilities;
    uint32_t actions;        /* 1.0 */
    port_descriptions ports; /* 1.0 */
};

/* How a switch treats IP fragments, in the flags of its configuration. */
enum {
    FRAGMENTS_NORMAL = 0, /* No fragment shows its ports. */
    FRAGMENTS_DROP = 1,
    FRAGMENTS_REASSEMBLE = 2,
    FRAGMENTS_NX_MATCH = 3, /* The first fragment shows its ports. */
    FRAGMENTS_MASK = 3,
};

struct switch_config {
    uint16_t flags;
    uint16_t miss_send_length;
};

/* In 'config', what Open vSwitch takes a table miss to mean. */
enum {
    TABLE_MISS_CONTROLLER = 0,
    TABLE_MISS_CONTINUE = 1,
    TABLE_MISS_DROP = 2,
    TABLE_MISS_MASK = 3,
    TABLE_CONFIG_EVICTION = 1 << 2,
    TABLE_CONFIG_VACANCY_EVENTS = 1 << 3,
};

struct table_config {
    uint8_t table;
    uint32_t config;
    bool has_eviction;
    uint32_t eviction_flags;
    bool has_vacancy;
    uint8_t vacancy_down; /* Percentages. */
    uint8_t vacancy_up;
    uint8_t vacancy;
    struct bytes opaque;
};

struct table_status {
    uint8_t reason;
    struct table_config table;
};

/* Packets. */

enum packet_in_reason {
    PACKET_IN_NO_MATCH,
    PACKET_IN_ACTION,
    PACKET_IN_INVALID_TTL,
    PACKET_IN_ACTION_SET,
    PACKET_IN_GROUP,
    PACKET_IN_PACKET_OUT,
};

#define COOKIE_NONE UINT64_MAX

struct packet_in {
    uint32_t buffer_id;
    uint32_t total_length;
    uint32_t in_port; /* When encoding, overrides the one in 'fields'. */
    enum packet_in_reason reason;
    uint8_t table;
    uint64_t cookie;     /* COOKIE_NONE if there is none. */
    struct match fields; /* The pipeline's state. */
    struct bytes frame;
    struct bytes userdata;     /* NXT_PACKET_IN2 and NXT_RESUME. */
    struct bytes continuation; /* Likewise; private to the switch. */
    struct bytes opaque;
};

struct packet_out {
    uint32_t buffer_id;
    uint32_t in_port;    /* When encoding, overrides the one in 'fields'. */
    struct match fields; /* 1.5 */
    struct actions actions;
    struct bytes frame;
};

/* Flows. */

#define DURATION_UNKNOWN UINT32_MAX

struct duration {
    uint32_t seconds; /* Or DURATION_UNKNOWN. */
    uint32_t nanoseconds;
};

#define COUNT_UNKNOWN UINT64_MAX

struct flow_counts {
    struct duration duration;
    uint64_t packets; /* Or COUNT_UNKNOWN. */
    uint64_t bytes;   /* Likewise. */
    uint32_t flows;   /* In an aggregate. */

    /* From Nicira's replies and 1.5: one more than the seconds since the flow
     * was last used or changed, so that 0 is unknown. */
    uint32_t idle_age;
    uint32_t hard_age;
};

enum flow_removed_reason {
    FLOW_REMOVED_IDLE_TIMEOUT,
    FLOW_REMOVED_HARD_TIMEOUT,
    FLOW_REMOVED_DELETE,
    FLOW_REMOVED_GROUP_DELETE,
    FLOW_REMOVED_METER_DELETE,
    FLOW_REMOVED_EVICTION,
};

struct flow_removed {
    enum flow_removed_reason reason;
    struct rule rule; /* No actions.  TABLE_NONE if the table is not told. */
    struct flow_counts counts;
};

/* Controllers. */

enum controller_role { ROLE_NO_CHANGE, ROLE_EQUAL, ROLE_MASTER, ROLE_SLAVE };

struct role {
    enum controller_role role;
    bool has_generation; /* Decoding sets it, except in Nicira's dialect. */
    uint64_t generation;
    uint16_t short_id; /* 1.5 */
    uint8_t reason;    /* In a ROLE_STATUS. */
    struct bytes opaque;
};

/* Each is followed by the same for a master or an equal. */
enum {
    ASYNC_PACKET_IN_SLAVE = 0,
    ASYNC_PORT_STATUS_SLAVE = 2,
    ASYNC_FLOW_REMOVED_SLAVE = 4,
    ASYNC_MASKS_1_3 = 6,
    ASYNC_MASKS = 16,
};

struct async_config {
    uint32_t masks[ASYNC_MASKS]; /* A bit for each reason. */
    uint32_t present;            /* A bit for each mask. */
    struct bytes opaque;
};

struct controller_status {
    uint16_t short_id;
    enum controller_role role;
    uint8_t reason;
    uint8_t channel_status;
    struct bytes uri;
    struct bytes opaque;
};

/* Bundles. */

enum bundle_command {
    BUNDLE_OPEN_REQUEST,
    BUNDLE_OPEN_REPLY,
    BUNDLE_CLOSE_REQUEST,
    BUNDLE_CLOSE_REPLY,
    BUNDLE_COMMIT_REQUEST,
    BUNDLE_COMMIT_REPLY,
    BUNDLE_DISCARD_REQUEST,
    BUNDLE_DISCARD_REPLY,
};

enum { BUNDLE_ATOMIC = 1 << 0, BUNDLE_ORDERED = 1 << 1 };

struct bundle {
    uint32_t id;
    enum bundle_command command; /* In a BUNDLE_CONTROL. */
    uint16_t flags;

    /* In a BUNDLE_ADD_MESSAGE.  It carries no message of its own. */
    struct message *message;
    struct bytes opaque;
};

/* Nicira's own. */

enum tlv_command { TLV_ADD, TLV_DELETE, TLV_CLEAR };

struct tlv_mapping {
    uint16_t option_class;
    uint8_t option_type;
    uint8_t option_length;
    uint16_t index; /* Of the tun_metadata field. */
};

struct tlv_table {
    enum tlv_command command; /* In a TLV_TABLE_MOD. */
    uint32_t max_space;       /* In a reply. */
    uint16_t max_fields;      /* Likewise. */
    LIST_OF(struct tlv_mapping) mappings;
};

enum ct_tuple_member {
    CT_TUPLE_SOURCE,
    CT_TUPLE_DESTINATION,
    CT_TUPLE_SOURCE_PORT,
    CT_TUPLE_DESTINATION_PORT,
    CT_TUPLE_ICMP_ID,
    CT_TUPLE_ICMP_TYPE,
    CT_TUPLE_ICMP_CODE,
    CT_TUPLE_MEMBERS
};

struct ct_tuple {
    uint32_t present;                        /* A bit for each member. */
    uint8_t addresses[2][IPV6_ADDRESS_SIZE]; /* IPv4 is mapped. */
    uint16_t numbers[CT_TUPLE_MEMBERS];      /* For the other members. */
    struct bytes opaque;
};

enum { CT_IPV4_OFFSET = IPV6_ADDRESS_SIZE - IPV4_ADDRESS_SIZE };

static inline bool
ct_address_is_ipv4(const uint8_t *address)
{
    static const uint8_t mapped[CT_IPV4_OFFSET] = {[10] = 0xff, [11] = 0xff};

    return !memcmp(address, mapped, sizeof mapped);
}

struct ct_flush {
    uint8_t protocol;
    bool has_zone;
    uint16_t zone;
    struct ct_tuple tuples[2]; /* The original direction, then the reply. */
    struct bytes opaque;
};

#endif
