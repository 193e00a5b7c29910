/* The bodies of multipart messages, under the rules of body.h. */

#ifndef OPENFLOW_MESSAGE_MULTIPART_H
#define OPENFLOW_MESSAGE_MULTIPART_H

#include "openflow/message/body.h"

enum { DESCRIPTION_SIZE = 256, SERIAL_NUMBER_SIZE = 32, TABLE_NAME_SIZE = 32 };

/* When encoding, a null string is an empty one and a long one is cut. */
struct switch_description {
    const char *manufacturer;
    const char *hardware;
    const char *software;
    const char *serial_number;
    const char *datapath;
};

/* Flows. */

struct flow_request {
    struct match match;
    struct cookie_filter cookie;
    uint8_t table;      /* Or TABLE_NONE. */
    uint32_t out_port;  /* Or PORT_ANY. */
    uint32_t out_group; /* Or GROUP_ANY. */
};

struct flow_stats {
    struct rule rule;
    struct flow_counts counts;
    uint8_t reason; /* In a FLOW_COUNTERS_REPLY. */
};

enum {
    MONITOR_INITIAL = 1 << 0,
    MONITOR_ADDED = 1 << 1,
    MONITOR_REMOVED = 1 << 2,
    MONITOR_MODIFIED = 1 << 3,
    MONITOR_ACTIONS = 1 << 4,
    MONITOR_NO_ABBREVIATION = 1 << 5,
    MONITOR_ONLY_OWN = 1 << 6,
};

enum monitor_command { MONITOR_ADD, MONITOR_MODIFY, MONITOR_DELETE };

struct flow_monitor_request {
    uint32_t id;
    enum monitor_command command;
    uint16_t flags;
    struct flow_request request; /* No cookie. */
};

/* Before 1.4, the initial flows come as FLOW_UPDATE_ADDED. */
enum flow_update_event {
    FLOW_UPDATE_INITIAL,
    FLOW_UPDATE_ADDED,
    FLOW_UPDATE_REMOVED,
    FLOW_UPDATE_MODIFIED,
    FLOW_UPDATE_ABBREVIATED,
    FLOW_UPDATE_PAUSED,
    FLOW_UPDATE_RESUMED,
};

struct flow_update {
    enum flow_update_event event;
    enum flow_removed_reason reason;
    struct rule rule; /* Up to FLOW_UPDATE_MODIFIED. */
    uint32_t xid;     /* Of the request, for FLOW_UPDATE_ABBREVIATED. */
};

/* Tables. */

struct table_stats {
    uint8_t table;
    char name[TABLE_NAME_SIZE + 1]; /* 1.0 */
    uint32_t wildcards;             /* 1.0 */
    uint32_t max_entries;           /* 1.0 */
    uint32_t active;
    uint64_t lookups;
    uint64_t matches;
};

/* A list of instruction, table, action or field ids, as on the wire. */
struct table_property {
    uint16_t type; /* An OFPTFPT_ number. */
    struct bytes ids;
};

struct table_features {
    uint8_t table;
    uint8_t command;   /* 1.5 */
    uint32_t features; /* 1.5 */
    char name[TABLE_NAME_SIZE + 1];
    uint64_t metadata_match;
    uint64_t metadata_write;
    uint32_t capabilities;
    uint32_t max_entries;
    LIST_OF(struct table_property) properties;
};

/* Ports and queues. */

enum port_counter {
    PORT_RX_PACKETS,
    PORT_TX_PACKETS,
    PORT_RX_BYTES,
    PORT_TX_BYTES,
    PORT_RX_DROPPED,
    PORT_TX_DROPPED,
    PORT_RX_ERRORS,
    PORT_TX_ERRORS,
    PORT_RX_FRAME_ERRORS,
    PORT_RX_OVERRUN_ERRORS,
    PORT_RX_CRC_ERRORS,
    PORT_COLLISIONS,
    PORT_COUNTERS
};

struct port_stats {
    uint32_t port;
    struct duration duration;
    uint64_t counters[PORT_COUNTERS]; /* Each may be COUNT_UNKNOWN. */
    struct bytes opaque;
};

#define QUEUE_ALL UINT32_C(0xffffffff)

struct queue_request {
    uint32_t port;  /* Or PORT_ANY. */
    uint32_t queue; /* Or QUEUE_ALL. */
};

struct queue_stats {
    uint32_t port;
    uint32_t queue;
    uint64_t tx_bytes;
    uint64_t tx_packets;
    uint64_t tx_errors;
    struct duration duration;
    struct bytes opaque;
};

struct queue_description {
    uint32_t port;
    uint32_t queue;
    bool has_rate[2];
    uint16_t rates[2]; /* The least and the greatest, in tenths of a percent. */
    struct bytes opaque;
};

struct queue_config {
    uint32_t port; /* In a QUEUE_GET_CONFIG_REPLY. */
    LIST_OF(struct queue_description) queues;
};

/* Groups and meters. */

struct traffic {
    uint64_t packets;
    uint64_t bytes;
};

/* Of a group with its buckets, or a meter with its bands. */
struct usage_stats {
    uint32_t id;
    uint32_t references;
    struct traffic traffic;
    struct duration duration;
    LIST_OF(struct traffic) parts;
};

enum { GROUP_TYPES = 4 };

struct group_features {
    uint32_t types;
    uint32_t capabilities;
    uint32_t max_groups[GROUP_TYPES];
    uint32_t actions[GROUP_TYPES];
};

struct meter_features {
    uint32_t max_meters;
    uint32_t band_types;
    uint32_t capabilities;
    uint8_t max_bands;
    uint8_t max_colors;
    uint32_t features; /* 1.5 */
};

/* The rest. */

struct bundle_features {
    uint32_t flags; /* Of a request, or a reply's capabilities. */
    struct bytes opaque;
};

enum { IPFIX_COUNTERS = 10 };

struct ipfix_stats {
    uint32_t collector_set;
    uint64_t counters[IPFIX_COUNTERS];
};

#endif
