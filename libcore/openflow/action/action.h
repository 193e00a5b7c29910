/* Actions and instructions, the same for every OpenFlow version.
 *
 * As in ovs-ofctl's syntax, a flow has one list in the order of execution:
 * meter, the actions to apply, clear_actions, write_actions, write_metadata,
 * goto_table.  A list owns nothing; it points into the arena it was made in,
 * and perhaps into wire bytes.  See also action_wire.h and action_text.h. */

#ifndef OPENFLOW_ACTION_ACTION_H
#define OPENFLOW_ACTION_ACTION_H

#include "base/arena.h"
#include "base/cursor.h"
#include "packet/field.h"

enum {
    ACTIONS_MAX_DEPTH = 100, /* Lists within lists, as in Open vSwitch. */
    TABLE_NONE = 0xff,       /* No table, this table or all, by context. */
    MAX_LENGTH_ALL = 0xffff, /* Send the controller the whole packet. */
};

/* Each comment names the member of struct action that the type uses. */
enum action_type {
    ACTION_OUTPUT,          /* output */
    ACTION_OUTPUT_FIELD,    /* output_field */
    ACTION_OUTPUT_TRUNCATE, /* output */
    ACTION_ENQUEUE,         /* output */
    ACTION_CONTROLLER,      /* controller */
    ACTION_GROUP,           /* id */
    ACTION_BUNDLE,          /* bundle */
    ACTION_SET_QUEUE,       /* id */
    ACTION_POP_QUEUE,

    ACTION_SET_FIELD,    /* set: also load, mod_nw_src, set_tunnel and so on */
    ACTION_MOVE,         /* move */
    ACTION_STACK_PUSH,   /* subfield */
    ACTION_STACK_POP,    /* subfield */
    ACTION_DELETE_FIELD, /* subfield */
    ACTION_MULTIPATH,    /* multipath */
    ACTION_DEC_TTL,      /* bytes: 16-bit controller ids, if any are named */
    ACTION_DEC_MPLS_TTL,
    ACTION_DEC_NSH_TTL,
    ACTION_COPY_TTL_OUT,
    ACTION_COPY_TTL_IN,

    ACTION_PUSH_VLAN, /* eth_type */
    ACTION_POP_VLAN,
    ACTION_STRIP_VLAN, /* OpenFlow 1.0's name for the same. */
    ACTION_PUSH_MPLS,  /* eth_type */
    ACTION_POP_MPLS,   /* eth_type */
    ACTION_PUSH_PBB,   /* eth_type */
    ACTION_POP_PBB,
    ACTION_ENCAP, /* encap */
    ACTION_DECAP, /* encap */

    ACTION_RESUBMIT, /* resubmit */
    ACTION_CLONE,    /* nested */
    ACTION_EXIT,
    ACTION_CONJUNCTION, /* conjunction */
    ACTION_CT,          /* ct */
    ACTION_NAT,         /* nat: only within ct */
    ACTION_CT_CLEAR,
    ACTION_LEARN,               /* learn */
    ACTION_FIN_TIMEOUT,         /* fin_timeout */
    ACTION_CHECK_PACKET_LARGER, /* check_larger */
    ACTION_SAMPLE,              /* sample */
    ACTION_NOTE,                /* bytes */
    ACTION_UNKNOWN,             /* unknown */

    /* Instructions.  In OpenFlow 1.5 a meter is an action. */
    ACTION_METER, /* id */
    ACTION_CLEAR_ACTIONS,
    ACTION_WRITE_ACTIONS,       /* nested */
    ACTION_WRITE_METADATA,      /* metadata */
    ACTION_GOTO_TABLE,          /* table */
    ACTION_UNKNOWN_INSTRUCTION, /* unknown */
    ACTION_TYPE_COUNT
};

struct actions {
    const struct action *items;
    size_t count;
};

/* How a write to a field was spelt.  The effect is the same. */
enum set_form {
    SET_FORM_SET_FIELD,
    SET_FORM_LOAD,
    SET_FORM_LOAD2,    /* Nicira's set_field, for any version and mask. */
    SET_FORM_NAMED,    /* The field's own action, such as mod_nw_src. */
    SET_FORM_TUNNEL64, /* set_tunnel64 */
};

/* field_patch() gives its effect, which happens if field_is_present().
 * mod_vlan_vid and mod_vlan_pcp write vlan_tci, VLAN_PRESENT included, and so
 * tag an untagged packet. */
struct action_set {
    uint16_t field; /* An enum field_id. */
    enum set_form form;
    const uint8_t *value; /* The field's size; zero outside the mask. */
    const uint8_t *mask;  /* NULL for the whole field. */
};

struct action_controller {
    uint16_t max_length;
    uint16_t id;
    uint8_t reason; /* As in a packet-in; 1, "action", by default. */
    bool pause;
    uint32_t meter; /* Or 0. */
    struct bytes userdata;
};

struct action_bundle {
    uint16_t algorithm; /* 0 is active_backup, 1 is hrw. */
    uint16_t fields;
    uint16_t basis;
    struct subfield destination; /* Absent: output to the chosen port. */
    const uint32_t *ports;
    size_t port_count;
};

struct action_multipath {
    uint16_t fields;
    uint16_t basis;
    uint16_t algorithm;
    uint16_t max_link; /* The result is from 0 to this. */
    uint32_t argument;
    struct subfield destination;
};

enum { CT_COMMIT = 1 << 0, CT_FORCE = 1 << 1 };

struct action_ct {
    uint16_t flags;
    uint16_t algorithm;
    uint8_t table; /* Where a copy goes on, or TABLE_NONE. */
    uint16_t zone; /* Unless 'zone_field' is present. */
    struct subfield zone_field;
    struct actions nested; /* nat, and what exec() holds. */
};

enum {
    NAT_SOURCE = 1 << 0,
    NAT_DESTINATION = 1 << 1,
    NAT_PERSISTENT = 1 << 2,
    NAT_HASH = 1 << 3,
    NAT_RANDOM = 1 << 4,
};

/* Each range is a least and a greatest value; the latter may be zero. */
struct action_nat {
    uint16_t flags;
    uint8_t address_size; /* 4, 16, or 0 if there is no range. */
    uint8_t addresses[2][16];
    uint16_t ports[2];
};

enum learn_target { LEARN_MATCH, LEARN_LOAD, LEARN_OUTPUT };

struct learn_spec {
    enum learn_target target;
    struct subfield source;      /* Only its 'bits' if there is a 'value'. */
    struct subfield destination; /* Absent for LEARN_OUTPUT. */
    const uint8_t *value;        /* Or NULL. */
};

static inline size_t
learn_value_size(const struct learn_spec *spec)
{
    return ROUND_UP((size_t) spec->source.bits, 8) / 8;
}

enum { LEARN_SEND_FLOW_REMOVED = 1 << 0, LEARN_DELETE_LEARNED = 1 << 1 };

struct action_learn {
    uint64_t cookie;
    uint32_t limit;
    uint16_t priority;
    uint16_t flags;
    uint16_t idle_timeout;
    uint16_t hard_timeout;
    uint16_t fin_idle_timeout;
    uint16_t fin_hard_timeout;
    uint8_t table;
    struct subfield result; /* Optional: one bit, set if it was learnt. */
    const struct learn_spec *specs;
    size_t spec_count;
};

/* An observation domain or point. */
struct sample_id {
    uint32_t value; /* Unless 'source' is present. */
    struct subfield source;
};

struct action_sample {
    uint16_t probability;
    uint8_t direction; /* 0, or 1 for ingress and 2 for egress. */
    uint32_t collector_set;
    struct sample_id domain;
    struct sample_id point;
    uint32_t port; /* Or PORT_ANY. */
};

struct action {
    enum action_type type;
    union {
        uint32_t id;
        uint16_t eth_type;
        uint8_t table;
        struct bytes bytes;
        struct subfield subfield;
        struct actions nested;
        struct action_set set;
        struct action_multipath multipath;
        const struct action_sample *sample;
        const struct action_controller *controller;
        const struct action_bundle *bundle;
        const struct action_ct *ct;
        const struct action_nat *nat;
        const struct action_learn *learn;
        struct {
            uint32_t port;
            uint32_t max_length; /* For the controller, or to truncate to. */
            uint32_t queue;
        } output;
        struct {
            struct subfield source;
            uint16_t max_length;
        } output_field;
        struct {
            struct subfield source;
            struct subfield destination;
        } move;
        struct {
            uint32_t packet_type;
            uint16_t header_size;
            struct bytes properties;
        } encap;
        struct {
            uint32_t port; /* PORT_IN_PORT leaves in_port as it is. */
            uint8_t table; /* TABLE_NONE for the current one. */
            bool with_ct;  /* Look up the connection's original tuple. */
        } resubmit;
        struct {
            uint32_t id;
            uint8_t clause; /* From 0; text counts from 1. */
            uint8_t clause_count;
        } conjunction;
        struct {
            uint16_t idle;
            uint16_t hard;
        } fin_timeout;
        struct {
            uint16_t length;
            struct subfield destination;
        } check_larger;
        struct {
            uint64_t value;
            uint64_t mask;
        } metadata;
        struct {
            uint8_t version;
            bool is_text; /* It is from a dump, and has no wire form. */
            struct bytes
                bytes; /* That text, or from its type to its padding. */
        } unknown;
    };
};

#define ACTIONS_FOR_EACH(ACTION, ACTIONS)                \
    for (const struct action *ACTION = (ACTIONS)->items; \
         ACTION && ACTION < (ACTIONS)->items + (ACTIONS)->count; ACTION++)

static inline struct action
action_from_unknown_text(struct bytes text)
{
    return (struct action){.type = ACTION_UNKNOWN,
                           .unknown = {.is_text = true, .bytes = text}};
}

/* The type's keyword in flow text. */
const char *action_name(enum action_type);

/* Returns the list within a clone, write_actions or ct; otherwise NULL. */
const struct actions *action_nested(const struct action *);

/* Whether the action is unknown, or itself uses bits of a tunnel option that
 * a struct header does not keep. */
bool action_is_opaque(const struct action *);

/* Whether the lists do the same things in the same order, however spelt. */
bool actions_equal(const struct actions *, const struct actions *);

/* The out_port and out_group filters of OpenFlow, nested lists included. */
bool actions_output_to_port(const struct actions *, uint32_t port);
bool actions_output_to_group(const struct actions *, uint32_t group);

#endif
