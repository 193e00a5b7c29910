#include "model/network/normal.h"

#include "model/switch/packet_edit.h"

#define EXACT UINT64_C(0xffffffffffff)

const struct normal_reserved_address
    normal_reserved_addresses[NORMAL_RESERVED_ADDRESSES] = {
        {0x0180c2000000, EXACT & ~0xf}, /* IEEE 802.1 */
        {0x00e02b000000, EXACT},        /* Extreme */
        {0x00e02b000004, EXACT},        {0x00e02b000006, EXACT},
        {0x01000c000000, EXACT}, /* Cisco */
        {0x01000ccccccc, EXACT & ~0x1}, {0x01000ccdcdcd, EXACT},
        {0x01000cccccc0, EXACT & ~0x7},
};

static const struct port_vlans *
vlans_of(const struct network_port *port)
{
    static const struct port_vlans all = {.mode = VLAN_MODE_TRUNK};

    return port ? &port->vlans : &all;
}

bool
normal_takes_port(const struct network_switch *owner, uint32_t in_port)
{
    return network_find_port(owner, in_port) || in_port == PORT_LOCAL
           || in_port == PORT_CONTROLLER || in_port == PORT_ANY
           || (owner->more_ports && in_port && in_port < PORT_MAX);
}

bool
normal_port_is_plain(const struct network_port *port)
{
    return port->vlans.mode == VLAN_MODE_TRUNK && !port->vlans.trunks.count
           && !port->bond;
}

static bool
is_own_vlan(const struct port_vlans *vlans, uint16_t vlan)
{
    return vlans->mode != VLAN_MODE_TRUNK && vlan == vlans->tag;
}

static bool
carries(const struct port_vlans *vlans, uint16_t vlan)
{
    bool trunked = !vlans->trunks.count;

    for (size_t i = 0; i < vlans->trunks.count; i++) {
        trunked |= vlan >= vlans->trunks.items[i].first
                   && vlan <= vlans->trunks.items[i].last;
    }

    /* Only a trunk sends what is in no VLAN. */
    return is_own_vlan(vlans, vlan)
           || (trunked && vlans->mode != VLAN_MODE_ACCESS
               && (vlan || vlans->mode == VLAN_MODE_TRUNK));
}

enum normal_edit
normal_edit(const struct network_port *ingress,
            const struct network_port *egress, uint16_t tci)
{
    const struct port_vlans *in = vlans_of(ingress);
    const struct port_vlans *out = vlans_of(egress);
    uint16_t vid = tci & VLAN_VID_MASK;
    uint16_t vlan = vid || in->mode == VLAN_MODE_TRUNK ? vid : in->tag;

    if ((vid && in->mode == VLAN_MODE_ACCESS) || !carries(in, vlan)
        || !carries(out, vlan)) {
        return NORMAL_NOT_SENT;
    }

    /* A tag with neither a VLAN nor a priority is not sent on. */
    if ((is_own_vlan(out, vlan) && out->mode != VLAN_MODE_NATIVE_TAGGED)
        || !(vlan | (tci & VLAN_PCP_MASK))) {
        return tci ? NORMAL_POP_TAG : NORMAL_KEEP_TAG;
    }
    return vlan == vid ? NORMAL_KEEP_TAG : NORMAL_SET_TAG;
}

/* The nearer of 'next' and each edge of a range that lies above 'vid'. */
static uint16_t
next_edge(struct vlan_range range, uint16_t vid, uint16_t next)
{
    uint16_t edge = range.first > vid ? range.first : range.last + 1;

    return edge > vid ? MIN(edge, next) : next;
}

uint16_t
normal_next_vid(const struct network_port *port, uint16_t vid)
{
    const struct port_vlans *vlans = vlans_of(port);
    uint16_t next = next_edge((struct vlan_range){vlans->tag, vlans->tag}, vid,
                              VLAN_VID_MASK + 1);

    for (size_t i = 0; i < vlans->trunks.count; i++) {
        next = next_edge(vlans->trunks.items[i], vid, next);
    }
    return next;
}

bool
normal_refuses_inner_tag(const struct network_port *port)
{
    return port->vlans.mode == VLAN_MODE_ACCESS && port->owner->vlan_limit > 1;
}

void
normal_action_init(struct normal_action *made, enum normal_edit edit,
                   const struct network_port *ingress)
{
    uint16_t value = VLAN_PRESENT | vlans_of(ingress)->tag;
    uint16_t mask = VLAN_PRESENT | VLAN_VID_MASK;

    *made = (struct normal_action){
        .action.type = ACTION_POP_VLAN,
        .value = {value >> CHAR_BIT, value & UINT8_MAX},
        .mask = {mask >> CHAR_BIT, mask & UINT8_MAX},
    };
    if (edit == NORMAL_SET_TAG) {
        made->action = (struct action){
            .type = ACTION_SET_FIELD,
            .set = {FIELD_VLAN_TCI, SET_FORM_SET_FIELD, made->value,
                    made->mask},
        };
    }
}

static bool
may_output_to(const struct actions *actions, uint32_t port)
{
    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == ACTION_OUTPUT_FIELD || action->type == ACTION_LEARN
            || (action_nested(action)
                && may_output_to(action_nested(action), port))) {
            return true;
        }
    }
    return actions_output_to_port(actions, port)
           || actions_output_to_port(actions, PORT_ALL);
}

/* Whether a packet can arrive at the port, and so teach NORMAL an address.  A
 * link that neither end floods stays silent unless some rule names it. */
static bool
can_hear(const struct network_port *port)
{
    if (!port->peer || !port->peer->no_flood || port->more_peers.count) {
        return true;
    }

    const struct network_switch *sender = port->peer->owner;
    bool found = false;
    for (size_t i = 0; i < sender->rules.count; i++) {
        found |= may_output_to(&sender->rules.items[i].rule.actions,
                               port->peer->number);
    }
    for (size_t i = 0; i < sender->groups.count; i++) {
        const struct group *group = &sender->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            found |=
                may_output_to(&group->buckets[j].actions, port->peer->number);
        }
    }
    return found;
}

static bool
in_one_bond(const struct network_port *a, const struct network_port *b)
{
    return a && a->bond && b->bond && !strcmp(a->bond, b->bond);
}

struct normal_egress
normal_egress(const struct network_port *ingress,
              const struct network_port *port)
{
    struct normal_egress egress = {.use = NORMAL_UNUSED};
    bool floods = !port->no_flood;

    if (!port->bond && network_port_forwards(port)) {
        VECTOR_PUSH(&egress.members, port);
    }
    for (size_t i = 0; port->bond && i < port->owner->ports.count; i++) {
        const struct network_port *member = port->owner->ports.items[i];

        if (!in_one_bond(port, member)) {
            continue;
        }
        if (member->number < port->number || in_one_bond(ingress, port)) {
            return egress;
        }
        floods &= !member->no_flood;
        if (network_port_forwards(member)
            && network_port_passes_watch(member)) {
            VECTOR_PUSH(&egress.members, member);
        }
    }
    if (egress.members.count && (floods || can_hear(port))) {
        egress.use = floods ? NORMAL_FLOODS : NORMAL_IF_LEARNT;
    }
    return egress;
}

static bool
is_reserved(uint64_t address)
{
    bool found = false;

    for (size_t i = 0; i < NORMAL_RESERVED_ADDRESSES; i++) {
        found |= (address & normal_reserved_addresses[i].mask)
                 == normal_reserved_addresses[i].value;
    }
    return found;
}

/* Gives the packet its tag for the egress, or returns false if it stays. */
static bool
retag(struct pipeline_packet *packet, const struct network_port *ingress,
      const struct network_port *egress)
{
    packet_edit_keep_parse(packet);

    enum normal_edit edit = normal_edit(
        ingress, egress, header_get(&packet->header, FIELD_VLAN_TCI));
    if (edit == NORMAL_NOT_SENT || ingress == egress
        || (packet->vlan_count > packet->hidden_vlans
            && normal_refuses_inner_tag(egress))) {
        return false;
    }
    if (edit != NORMAL_KEEP_TAG) {
        struct normal_action made;

        normal_action_init(&made, edit, ingress);
        packet_edit_packet(packet, &made.action);
    }
    packet_edit_serialize(packet);
    return true;
}

void
normal_forward(const struct network_switch *owner,
               const struct pipeline_packet *packet,
               void (*visit)(void *context, const struct normal_output *),
               void *context)
{
    uint32_t in_port = (uint32_t) header_get(&packet->header, FIELD_IN_PORT);
    const struct network_port *ingress = network_find_port(owner, in_port);
    uint64_t address = header_get(&packet->header, FIELD_ETH_DST);

    if (!normal_takes_port(owner, in_port) || is_reserved(address)) {
        return;
    }
    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];
        struct normal_egress egress = normal_egress(ingress, port);
        struct normal_output output = {
            .packet = *packet,
            .use = egress.use,
            .is_unicast = !(address & NORMAL_GROUP_BIT),
            .member_count = egress.members.count,
        };

        if ((egress.use == NORMAL_FLOODS
             || (egress.use == NORMAL_IF_LEARNT && output.is_unicast))
            && retag(&output.packet, ingress, port)) {
            for (; output.member < output.member_count; output.member++) {
                output.port = egress.members.items[output.member];
                visit(context, &output);
            }
        }
        free(egress.members.items);
    }
}
