/* Flow entries and the requests that change them, with their ovs-ofctl text.
 *
 * They own nothing; copy.h makes lasting copies.  'ports' may be NULL. */

#ifndef OPENFLOW_RULE_H
#define OPENFLOW_RULE_H

#include "openflow/action/action.h"
#include "openflow/group.h"
#include "openflow/match/match.h"
#include "openflow/match/match_wire.h"
#include "openflow/match/port.h"

/* OpenFlow 1.3's bits, and one that only 1.0 has (there as bit 2). */
enum {
    RULE_SEND_FLOW_REMOVED = 1 << 0,
    RULE_CHECK_OVERLAP = 1 << 1,
    RULE_RESET_COUNTS = 1 << 2,
    RULE_NO_PACKET_COUNTS = 1 << 3,
    RULE_NO_BYTE_COUNTS = 1 << 4,
    RULE_EMERGENCY = 1 << 15,
};

struct rule {
    struct match match;
    struct actions actions;
    uint64_t cookie;
    uint16_t priority;
    uint16_t idle_timeout;
    uint16_t hard_timeout;
    uint16_t importance;
    uint16_t flags;
    uint8_t table; /* In a flow-mod, TABLE_NONE stands for all tables. */
};

/* Appends a line for "ovs-ofctl add-flows", with no line ending:
 * "cookie=0x1, table=2, priority=5,ip actions=drop". */
void rule_format(struct buffer *, const struct rule *,
                 const struct port_names *ports);

/* Appends only "priority=5,ip". */
void rule_format_match(struct buffer *, const struct rule *,
                       const struct port_names *ports);

/* The wire's numbers. */
enum flow_command {
    FLOW_ADD,
    FLOW_MODIFY,
    FLOW_MODIFY_STRICT,
    FLOW_DELETE,
    FLOW_DELETE_STRICT,
};

#define BUFFER_ID_NONE UINT32_C(0xffffffff)

struct flow_mod {
    enum flow_command command;
    struct rule rule;
    struct cookie_filter cookie; /* Which flows a modify or delete touches. */
    bool sets_cookie;            /* A modify stores 'rule.cookie', as in 1.0. */
    uint32_t buffer_id;
    uint32_t out_port;  /* Or PORT_ANY. */
    uint32_t out_group; /* Or GROUP_ANY. */
};

/* Appends what "ovs-ofctl ofp-print" shows after the message's header:
 * "ADD table:2 priority=5,ip cookie:0x1 actions=drop". */
void flow_mod_format(struct buffer *, const struct flow_mod *,
                     const struct port_names *ports);

/* Reads one flow, as flow_file.h does a line.  'warnings' may be NULL. */
bool flow_mod_parse(const char *text, const struct port_names *ports,
                    const struct warnings *, struct arena *, struct flow_mod *,
                    struct error *);

#endif
