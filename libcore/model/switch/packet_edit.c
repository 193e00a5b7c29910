#include "model/switch/packet_edit.h"

#include "model/switch/support.h"
#include "openflow/action/conntrack.h"
#include "packet/frame.h"

enum {
    MPLS_DEFAULT_TTL = 64,
    MPLS_LABEL_IPV6_NULL = 2,
    MPLS_BOTTOM = 1 << 8,
    MPLS_TTL_MASK = 0xff,
};

static bool
has(const struct header *header, enum field_id field)
{
    return field_is_present(field_get(field), header);
}

static uint32_t
outer_label(const struct header *header)
{
    struct cursor entry =
        cursor_open(header->mpls_lse, sizeof header->mpls_lse);

    return cursor_u32(&entry);
}

static void
set_outer_label(struct header *header, uint32_t entry)
{
    for (size_t i = sizeof header->mpls_lse; i-- > 0; entry >>= 8) {
        header->mpls_lse[i] = (uint8_t) entry;
    }
}

/* VLAN tags.  Open vSwitch keeps the outer one and one more.  Those that it did
 * not parse are beyond its reach, even with no tag left before them. */

static bool
is_tagged(const struct pipeline_packet *packet)
{
    return header_get(&packet->header, FIELD_VLAN_TCI) & VLAN_PRESENT;
}

static void
move_tag_inwards(struct pipeline_packet *packet)
{
    packet->vlans[packet->vlan_count++] =
        header_get(&packet->header, FIELD_VLAN_TCI);
    header_set(&packet->header, FIELD_VLAN_TCI, 0);
}

/* The new tag has zeros, not the old one's values.  A third tag displaces the
 * innermost. */
static enum packet_edit_result
push_vlan(struct pipeline_packet *packet)
{
    packet->vlan_count = packet->hidden_vlans;
    if (is_tagged(packet)) {
        if (packet->vlan_count + 1 >= PIPELINE_MAX_TAGS) {
            return PACKET_EDIT_TOO_MANY_TAGS;
        }
        move_tag_inwards(packet);
    }
    header_set(&packet->header, FIELD_VLAN_TCI, VLAN_PRESENT);
    return PACKET_EDIT_DONE;
}

static void
pop_vlan(struct pipeline_packet *packet)
{
    if (is_tagged(packet)) {
        header_set(&packet->header, FIELD_VLAN_TCI,
                   packet->vlan_count > packet->hidden_vlans
                       ? packet->vlans[--packet->vlan_count]
                       : 0);
    }
}

void
packet_edit_keep_parse(struct pipeline_packet *packet)
{
    if (packet->hidden_vlans > packet->vlan_count) {
        move_tag_inwards(packet);
    }
    if (packet->hidden_vlans) {
        packet->hidden_type = header_get(&packet->header, FIELD_ETH_TYPE);
        header_set(&packet->header, FIELD_ETH_TYPE, ETH_TYPE_VLAN);
    }
}

void
packet_edit_parse(struct pipeline_packet *packet, uint8_t vlan_limit)
{
    packet->hidden_vlans = MAX(packet->vlan_count + 1 - vlan_limit, 0);
    packet_edit_keep_parse(packet);
}

/* Clearing VLAN_PRESENT takes off every tag that was parsed. */
void
packet_edit_serialize(struct pipeline_packet *packet)
{
    if (!is_tagged(packet)) {
        packet->vlan_count = packet->hidden_vlans;
        header_set(&packet->header, FIELD_VLAN_TCI,
                   packet->vlan_count ? packet->vlans[--packet->vlan_count]
                                      : 0);
    }
    if (packet->hidden_vlans) {
        header_set(&packet->header, FIELD_ETH_TYPE, packet->hidden_type);
        packet->hidden_type = 0;
    }
}

/* MPLS labels. */

/* Where the outer label is not the last, but the packet lists no other, the
 * second label is all zeros. */
static uint32_t
second_label(const struct pipeline_packet *packet)
{
    return packet->label_count ? packet->labels[packet->label_count - 1]
                               : MPLS_BOTTOM;
}

static void
make_first_label(struct header *header)
{
    bool ip = has(header, FIELD_NW_TTL);
    uint8_t ttl = ip ? header_get(header, FIELD_NW_TTL) : 0;

    set_outer_label(header, 0);
    header_set(header, FIELD_MPLS_LABEL,
               has(header, FIELD_IPV6_SRC) ? MPLS_LABEL_IPV6_NULL : 0);
    header_set(header, FIELD_MPLS_TC,
               ip ? header_get(header, FIELD_IP_DSCP) : 0);
    header_set(header, FIELD_MPLS_BOS, 1);
    header_set(header, FIELD_MPLS_TTL, ttl ? ttl : MPLS_DEFAULT_TTL);
}

static enum packet_edit_result
push_mpls(struct pipeline_packet *packet, uint16_t eth_type)
{
    struct header *header = &packet->header;

    if (packet->hidden_type) {
        return PACKET_EDIT_NOT_MODELLED;
    }
    if (!has(header, FIELD_MPLS_LABEL)) {
        packet->label_count = 0;
        make_first_label(header);
    } else if (!((outer_label(header) | second_label(packet)) & MPLS_BOTTOM)
               || packet->label_count == PIPELINE_MAX_TAGS) {
        return PACKET_EDIT_TOO_MANY_LABELS;
    } else {
        packet->labels[packet->label_count++] = outer_label(header);
        header_set(header, FIELD_MPLS_BOS, 0);
    }
    header_set(header, FIELD_ETH_TYPE, eth_type);
    return PACKET_EDIT_DONE;
}

/* Popping to a type other than MPLS takes off every label. */
static void
pop_mpls(struct pipeline_packet *packet, uint16_t eth_type)
{
    if (has(&packet->header, FIELD_MPLS_LABEL)) {
        set_outer_label(&packet->header, second_label(packet));
        packet->label_count =
            eth_type_is_mpls(eth_type) ? MAX(packet->label_count - 1, 0) : 0;
        header_set(&packet->header, FIELD_ETH_TYPE, eth_type);
    }
}

/* TTLs. */

/* Copies between the outer label's TTL and that of the header under it. */
static void
copy_ttl(struct pipeline_packet *packet, bool inwards)
{
    struct header *header = &packet->header;
    uint8_t outer = header_get(header, FIELD_MPLS_TTL);

    if (!has(header, FIELD_MPLS_TTL)) {
        return;
    }
    if (outer_label(header) & MPLS_BOTTOM) {
        header_set(header, inwards ? FIELD_NW_TTL : FIELD_MPLS_TTL,
                   inwards ? outer : header_get(header, FIELD_NW_TTL));
    } else if (inwards) {
        uint32_t second = (second_label(packet) & ~MPLS_TTL_MASK) | outer;

        packet->label_count += !packet->label_count;
        packet->labels[packet->label_count - 1] = second;
    } else {
        header_set(header, FIELD_MPLS_TTL, second_label(packet));
    }
}

static enum packet_edit_result
decrement(struct header *header, enum field_id field)
{
    if (!has(header, field)) {
        return field == FIELD_NW_TTL ? PACKET_EDIT_DONE : PACKET_EDIT_NO_TTL;
    }

    uint64_t ttl = header_get(header, field);
    if (ttl <= 1) {
        return PACKET_EDIT_TTL_EXPIRED;
    }
    header_set(header, field, ttl - 1);
    return PACKET_EDIT_DONE;
}

/* Fields. */

static void
write_field(struct header *header, enum field_id id, const uint8_t *value,
            const uint8_t *mask)
{
    struct header_patch patch;

    if (has(header, id)) {
        field_patch(field_get(id), value, mask, &patch);
        header_apply(header, &patch);
    }
}

static void
set_field(struct header *header, const struct action_set *set)
{
    enum field_id icmp;

    write_field(header, set->field, set->value, set->mask);
    if (support_sets_icmp(set, has(header, FIELD_IPV6_SRC), &icmp)) {
        write_field(header, icmp, set->value + 1, NULL);
    }
}

enum packet_edit_result
packet_edit_packet(struct pipeline_packet *packet, const struct action *action)
{
    struct header *header = &packet->header;

    switch (action->type) {
    case ACTION_SET_FIELD:
        set_field(header, &action->set);
        return PACKET_EDIT_DONE;
    case ACTION_MOVE:
        if (has(header, action->move.source.field)
            && has(header, action->move.destination.field)) {
            subfield_move(action->move.source, action->move.destination,
                          header);
        }
        return PACKET_EDIT_DONE;
    case ACTION_DELETE_FIELD:
        write_field(header, action->subfield.field,
                    (const uint8_t[FIELD_LARGEST]){0}, NULL);
        return PACKET_EDIT_DONE;
    case ACTION_WRITE_METADATA:
        header_set(header, FIELD_METADATA,
                   (header_get(header, FIELD_METADATA) & ~action->metadata.mask)
                       | (action->metadata.value & action->metadata.mask));
        return PACKET_EDIT_DONE;
    case ACTION_DEC_TTL:
        return decrement(header, FIELD_NW_TTL);
    case ACTION_DEC_MPLS_TTL:
        return decrement(header, FIELD_MPLS_TTL);
    case ACTION_DEC_NSH_TTL:
        return decrement(header, FIELD_NSH_TTL);
    case ACTION_COPY_TTL_OUT:
    case ACTION_COPY_TTL_IN:
        copy_ttl(packet, action->type == ACTION_COPY_TTL_IN);
        return PACKET_EDIT_DONE;
    case ACTION_PUSH_VLAN:
        return push_vlan(packet);
    case ACTION_POP_VLAN:
    case ACTION_STRIP_VLAN:
        pop_vlan(packet);
        return PACKET_EDIT_DONE;
    case ACTION_PUSH_MPLS:
        return push_mpls(packet, action->eth_type);
    case ACTION_POP_MPLS:
        pop_mpls(packet, action->eth_type);
        return PACKET_EDIT_DONE;
    case ACTION_CT_CLEAR:
        packet_edit_untrack(header);
        return PACKET_EDIT_DONE;
    CASE_ACTIONS_WITHOUT_EFFECT:
        return PACKET_EDIT_DONE;
    CASE_ACTIONS_THAT_SEND:
    CASE_ACTIONS_THAT_STEER:
    CASE_ACTIONS_NOT_MODELLED:
    case ACTION_TYPE_COUNT:
        break;
    }
    return PACKET_EDIT_NOT_MODELLED;
}

/* Connection tracking. */

bool
packet_edit_has_connection(const struct header *header)
{
    return (header_get(header, FIELD_CT_STATE)
            & (CT_STATE_TRACKED | CT_STATE_INVALID))
               == CT_STATE_TRACKED
           && has(header, FIELD_NW_PROTO);
}

void
packet_edit_swap_tuples(struct header *header)
{
    uint8_t *bytes = (uint8_t *) header;
    const struct header old = *header;

    for (size_t i = 0; i < CONNTRACK_TUPLE_MEMBERS; i++) {
        memcpy(bytes + connection_tuple[i].own,
               (const uint8_t *) &old + connection_tuple[i].tracked,
               connection_tuple[i].size);
        memcpy(bytes + connection_tuple[i].tracked,
               (const uint8_t *) &old + connection_tuple[i].own,
               connection_tuple[i].size);
    }
}

void
packet_edit_untrack(struct header *header)
{
    for (size_t i = 0; i < CONNTRACK_TUPLE_MEMBERS; i++) {
        memset((uint8_t *) header + connection_tuple[i].tracked, 0,
               connection_tuple[i].size);
    }
    header_set(header, FIELD_CT_STATE, 0);
    header_set(header, FIELD_CT_ZONE, 0);
    header_set(header, FIELD_CT_MARK, 0);
    memset(header->ct_label, 0, sizeof header->ct_label);
}

void
packet_edit_translate(struct header *header, const struct action_nat *nat)
{
    bool source = nat->flags & NAT_SOURCE;
    enum field_id port = source ? FIELD_TP_SRC : FIELD_TP_DST;
    enum field_id address;

    if (nat_address_field(nat, &address)) {
        write_field(header, address, nat->addresses[0], NULL);
    }
    if (nat->ports[0] && has(header, port)) {
        header_set(header, port, nat->ports[0]);
    }
}

void
packet_edit_track(struct pipeline_packet *packet, const struct action_ct *ct,
                  const struct pipeline_connection *found)
{
    uint64_t state = header_get(&found->fields, FIELD_CT_STATE);
    struct header *header = &packet->header;
    uint8_t *bytes = (uint8_t *) header;
    uint16_t zone =
        ct->zone_field.bits ? subfield_get(ct->zone_field, header) : ct->zone;

    packet_edit_untrack(header);
    header_set(header, FIELD_CT_STATE, state);
    header_set(header, FIELD_CT_ZONE, zone);
    memcpy(header->ct_mark, found->fields.ct_mark, sizeof header->ct_mark);
    memcpy(header->ct_label, found->fields.ct_label, sizeof header->ct_label);
    if (!(state & CT_STATE_INVALID)) {
        for (size_t i = 0; i < CONNTRACK_TUPLE_MEMBERS; i++) {
            memcpy(bytes + connection_tuple[i].tracked,
                   bytes + connection_tuple[i].own, connection_tuple[i].size);
        }
        ACTIONS_FOR_EACH (action, &ct->nested) {
            packet_edit_packet(packet, action);
        }
    }

    const struct action_nat *nat = ct_find_nat(ct);
    if (nat && found->translates) {
        packet_edit_translate(header, nat);
    }
}
