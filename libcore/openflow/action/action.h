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
#include "openflow/action/action_table.h"
#include "packet/field.h"

enum {
    ACTIONS_MAX_DEPTH = 100, /* Lists within lists, as in Open vSwitch. */
    TABLE_NONE = 0xff,       /* No table, this table or all, by context. */
    MAX_LENGTH_ALL = 0xffff, /* Send the controller the whole packet. */
};

/* ACTION_OUTPUT, ACTION_SET_FIELD and so on. */
enum action_type {
#define ACTION_ENUMERATOR(TYPE, ...) ACTION_##TYPE,
    ACTION_TABLE(ACTION_ENUMERATOR) ACTION_TYPE_COUNT
#undef ACTION_ENUMERATOR
};

enum action_flags {
    ACTION_NOT_MODELLED = 1 << 0, /* Neither pipeline follows a packet on. */
    ACTION_PICKS_PORT = 1 << 1,   /* Its output port depends on the packet. */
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
        uint32_t id;              /* group, set_queue, meter */
        uint16_t eth_type;        /* push_vlan, push_mpls, pop_mpls, push_pbb */
        uint8_t table;            /* goto_table */
        struct bytes bytes;       /* note; dec_ttl's 16-bit controller ids */
        struct subfield subfield; /* push, pop, delete_field */
        struct actions nested;    /* clone, write_actions */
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
        } output; /* Also a truncating output, and enqueue. */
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
        } encap; /* Also decap. */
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
            bool is_text;       /* From a dump, and with no wire form. */
            struct bytes bytes; /* That text, or the whole wire form. */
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

bool action_has_flag(const struct action *, enum action_flags);

/* What an action names.  A pointer is NULL, and a subfield has no bits, where
 * it names no such thing.  Fields that it uses without naming them, as dec_ttl
 * does, are not here.  Nor are those that a learn copies to its new rule. */
struct action_operands {
    struct subfield reads;
    struct subfield writes; /* At most: a mask may spare some bits. */
    const uint32_t *port;   /* It outputs to this port, */
    const uint32_t *group;  /* or to this group, */
    const uint8_t *table;   /* or goes on here: TABLE_NONE is its own. */
    const uint32_t *meter;
    const struct actions *nested; /* In a clone, write_actions or ct. */
};

struct action_operands action_operands(const struct action *);

/* Short for the operands' 'nested'. */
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
