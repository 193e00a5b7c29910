/* The NORMAL action: a learning switch, as Open vSwitch has it.
 *
 * Its MAC table is not known.  A packet for a group address floods its VLAN,
 * and any other may leave by any port of its VLAN.  The concrete and the
 * symbolic pipeline both take these decisions from here. */

#ifndef MODEL_NETWORK_NORMAL_H
#define MODEL_NETWORK_NORMAL_H

#include "model/network/network.h"
#include "model/switch/pipeline.h"

/* Set in an Ethernet address that is not unicast. */
#define NORMAL_GROUP_BIT UINT64_C(0x010000000000)

/* The addresses of protocols that end at a bridge, such as STP and LLDP. */
struct normal_reserved_address {
    uint64_t value;
    uint64_t mask;
};

enum { NORMAL_RESERVED_ADDRESSES = 8 };

extern const struct normal_reserved_address
    normal_reserved_addresses[NORMAL_RESERVED_ADDRESSES];

/* Whether NORMAL takes packets whose in_port has this value. */
bool normal_takes_port(const struct network_switch *, uint32_t in_port);

/* Whether NORMAL treats what comes from the port as it does for a null one: a
 * lone port that trunks every VLAN. */
bool normal_port_is_plain(const struct network_port *);

/* What a port does to the outer tag of a packet that it sends. */
enum normal_edit {
    NORMAL_NOT_SENT,
    NORMAL_KEEP_TAG,
    NORMAL_POP_TAG,
    NORMAL_SET_TAG, /* To the ingress port's own VLAN. */
    NORMAL_EDIT_COUNT
};

/* 'ingress' may be NULL.  The caller leaves out the ingress port itself. */
enum normal_edit normal_edit(const struct network_port *ingress,
                             const struct network_port *egress, uint16_t tci);

/* The least VLAN id above 'vid' for which normal_edit() may answer otherwise
 * because of this port, or 4,096. */
uint16_t normal_next_vid(const struct network_port *, uint16_t vid);

/* Whether the port sends no packet that has a second tag. */
bool normal_refuses_inner_tag(const struct network_port *);

/* The action for NORMAL_POP_TAG or NORMAL_SET_TAG, which points into it. */
struct normal_action {
    struct action action;
    uint8_t value[2];
    uint8_t mask[2];
};

void normal_action_init(struct normal_action *, enum normal_edit,
                        const struct network_port *ingress);

/* Which packets of its VLANs leave by a port or bond. */
enum normal_use {
    NORMAL_UNUSED,
    NORMAL_FLOODS,
    NORMAL_IF_LEARNT, /* Only those for an address that it has heard. */
};

/* A port or a bond.  The caller frees 'members.items'. */
struct normal_egress {
    enum normal_use use;
    VECTOR(const struct network_port *) members; /* One of these sends it. */
};

/* Describes a lone port, or a bond at its first member.  It is NORMAL_UNUSED at
 * the others, and if it is dead or the bond that the packet came in by. */
struct normal_egress normal_egress(const struct network_port *ingress,
                                   const struct network_port *);

/* One way in which one packet may leave. */
struct normal_output {
    const struct network_port *port;
    struct pipeline_packet packet;
    enum normal_use use;
    bool is_unicast;
    size_t member; /* Which of a bond's live members the port is, or 0. */
    size_t member_count;
};

/* Visits every output that NORMAL may make of a packet. */
void normal_forward(const struct network_switch *,
                    const struct pipeline_packet *,
                    void (*visit)(void *context, const struct normal_output *),
                    void *context);

#endif
