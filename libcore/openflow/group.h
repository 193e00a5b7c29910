/* Groups and their buckets, on the wire and as ovs-ofctl text.
 *
 * They own nothing; copy.h makes lasting copies.  The codecs follow the rules
 * of action_wire.h.  'ports' may be NULL. */

#ifndef OPENFLOW_GROUP_H
#define OPENFLOW_GROUP_H

#include "openflow/action/action.h"
#include "openflow/match/port.h"

#define GROUP_MAX UINT32_C(0xffffff00)
#define GROUP_ALL UINT32_C(0xfffffffc)
#define GROUP_ANY UINT32_C(0xffffffff)

#define BUCKET_MAX UINT32_C(0xffffff00)
#define BUCKET_FIRST UINT32_C(0xfffffffd)
#define BUCKET_LAST UINT32_C(0xfffffffe)
#define BUCKET_ALL UINT32_C(0xffffffff)

/* The wire's numbers. */
enum group_type {
    GROUP_TYPE_ALL,
    GROUP_TYPE_SELECT,
    GROUP_TYPE_INDIRECT,
    GROUP_TYPE_FAST_FAILOVER,
};

enum group_command {
    GROUP_ADD = 0,
    GROUP_MODIFY = 1,
    GROUP_DELETE = 2,
    GROUP_INSERT_BUCKET = 3,
    GROUP_REMOVE_BUCKET = 5,
    GROUP_ADD_OR_MODIFY = 0x8000,
};

struct bucket {
    uint32_t id; /* Before OpenFlow 1.5, its position. */
    uint16_t weight;
    uint32_t watch_port;  /* Or PORT_ANY. */
    uint32_t watch_group; /* Or GROUP_ANY. */
    struct actions actions;
};

enum { GROUP_METHOD_SIZE = 16 };
#define GROUP_METHOD_LETTERS "abcdefghijklmnopqrstuvwxyz0123456789_"

struct group {
    uint32_t id;
    enum group_type type;
    const struct bucket *buckets;
    size_t bucket_count;

    /* Open vSwitch's choice of hash for a select group. */
    char method[GROUP_METHOD_SIZE]; /* "" by default. */
    uint64_t method_parameter;
    struct bytes method_fields; /* OXM entries whose values are masks. */
};

struct group_mod {
    enum group_command command;
    uint32_t bucket_id; /* Where to insert or remove; else BUCKET_ALL. */
    struct group group;
};

/* An array of buckets.  Set the group's type before decoding. */
bool group_decode_buckets(struct bytes, uint8_t version, struct arena *,
                          struct group *, struct error *);
bool group_encode_buckets(struct buffer *, uint8_t version,
                          const struct group *, struct error *);

/* The properties that follow the buckets in OpenFlow 1.5. */
bool group_decode_properties(struct bytes, struct group *, struct error *);
void group_encode_properties(struct buffer *, const struct group *);

/* Appends a line for "ovs-ofctl add-groups", with no line ending, as
 * "dump-groups" prints it in that version: bucket ids appear from 1.5. */
void group_format(struct buffer *, const struct group *, uint8_t version,
                  const struct port_names *ports);

/* Appends the command as "ovs-ofctl ofp-print" names it, then the group. */
void group_mod_format(struct buffer *, const struct group_mod *,
                      uint8_t version, const struct port_names *ports);

/* Reads one group, as flow_file.h does a line. */
bool group_mod_parse(const char *text, const struct port_names *ports,
                     struct arena *, struct group_mod *, struct error *);

#endif
