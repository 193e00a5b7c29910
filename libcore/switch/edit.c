#include "switch/edit.h"

#include "flow/connection.h"

enum {
    MPLS_DEFAULT_TTL = 64,
    MPLS_LABEL_IPV6_NULL = 2,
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

/* Open vSwitch gives the new tag zeros, not the old one's values. */
static enum edit_result
push_vlan(struct pipeline_packet *packet)
{
    uint16_t outer = header_get(&packet->header, FIELD_VLAN_TCI);

    if (outer & VLAN_PRESENT) {
        if (packet->vlan_count == PIPELINE_MOST_TAGS) {
            return EDIT_TOO_MANY_TAGS;
        }
        packet->vlans[packet->vlan_count++] = outer;
    }
    header_set(&packet->header, FIELD_VLAN_TCI, VLAN_PRESENT);
    return EDIT_DONE;
}

static void
pop_vlan(struct pipeline_packet *packet)
{
    header_set(&packet->header, FIELD_VLAN_TCI,
               packet->vlan_count ? packet->vlans[--packet->vlan_count] : 0);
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

static enum edit_result
push_mpls(struct pipeline_packet *packet, uint16_t eth_type)
{
    struct header *header = &packet->header;

    if (!has(header, FIELD_MPLS_LABEL)) {
        make_first_label(header);
    } else if (packet->label_count == PIPELINE_MOST_TAGS) {
        return EDIT_TOO_MANY_TAGS;
    } else {
        packet->labels[packet->label_count++] = outer_label(header);
        header_set(header, FIELD_MPLS_BOS, 0);
    }
    header_set(header, FIELD_ETH_TYPE, eth_type);
    return EDIT_DONE;
}

static void
pop_mpls(struct pipeline_packet *packet, uint16_t eth_type)
{
    if (has(&packet->header, FIELD_MPLS_LABEL)) {
        set_outer_label(
            &packet->header,
            packet->label_count ? packet->labels[--packet->label_count] : 0);
        header_set(&packet->header, FIELD_ETH_TYPE, eth_type);
    }
}

static enum edit_result
decrement(struct header *header, enum field_id field)
{
    if (!has(header, field)) {
        return EDIT_DONE;
    }

    uint64_t ttl = header_get(header, field);
    if (ttl <= 1) {
        return EDIT_TTL_EXPIRED;
    }
    header_set(header, field, ttl - 1);
    return EDIT_DONE;
}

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

enum edit_result
edit_packet(struct pipeline_packet *packet, const struct action *action)
{
    struct header *header = &packet->header;

    switch (action->type) {
    case ACTION_SET_FIELD:
        write_field(header, action->set.field, action->set.value,
                    action->set.mask);
        return EDIT_DONE;
    case ACTION_MOVE:
        if (has(header, action->move.source.field)
            && has(header, action->move.destination.field)) {
            subfield_move(action->move.source, action->move.destination,
                          header);
        }
        return EDIT_DONE;
    case ACTION_DELETE_FIELD:
        write_field(header, action->subfield.field,
                    (const uint8_t[FIELD_LARGEST]){0}, NULL);
        return EDIT_DONE;
    case ACTION_WRITE_METADATA:
        header_set(header, FIELD_METADATA,
                   (header_get(header, FIELD_METADATA) & ~action->metadata.mask)
                       | (action->metadata.value & action->metadata.mask));
        return EDIT_DONE;
    case ACTION_DEC_TTL:
        return decrement(header, FIELD_NW_TTL);
    case ACTION_DEC_MPLS_TTL:
        return decrement(header, FIELD_MPLS_TTL);
    case ACTION_DEC_NSH_TTL:
        return decrement(header, FIELD_NSH_TTL);
    case ACTION_PUSH_VLAN:
        return push_vlan(packet);
    case ACTION_POP_VLAN:
    case ACTION_STRIP_VLAN:
        pop_vlan(packet);
        return EDIT_DONE;
    case ACTION_PUSH_MPLS:
        return push_mpls(packet, action->eth_type);
    case ACTION_POP_MPLS:
        pop_mpls(packet, action->eth_type);
        return EDIT_DONE;
    case ACTION_CT_CLEAR:
        edit_untrack(header);
        return EDIT_DONE;
    default:
        return EDIT_NOT_MODELLED;
    }
}

/* Connection tracking. */

void
edit_swap_tuples(struct header *header)
{
    uint8_t *bytes = (uint8_t *) header;
    const struct header old = *header;

    for (size_t i = 0; i < CONNECTION_TUPLE_MEMBERS; i++) {
        memcpy(bytes + connection_tuple[i].own,
               (const uint8_t *) &old + connection_tuple[i].tracked,
               connection_tuple[i].size);
        memcpy(bytes + connection_tuple[i].tracked,
               (const uint8_t *) &old + connection_tuple[i].own,
               connection_tuple[i].size);
    }
}

void
edit_untrack(struct header *header)
{
    for (size_t i = 0; i < CONNECTION_TUPLE_MEMBERS; i++) {
        memset((uint8_t *) header + connection_tuple[i].tracked, 0,
               connection_tuple[i].size);
    }
    header_set(header, FIELD_CT_STATE, 0);
    header_set(header, FIELD_CT_ZONE, 0);
    header_set(header, FIELD_CT_MARK, 0);
    memset(header->ct_label, 0, sizeof header->ct_label);
}

void
edit_translate(struct header *header, const struct action_nat *nat)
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
edit_track(struct pipeline_packet *packet, const struct action_ct *ct,
           const struct pipeline_connection *found)
{
    uint64_t state = header_get(&found->fields, FIELD_CT_STATE);
    struct header *header = &packet->header;
    uint8_t *bytes = (uint8_t *) header;
    uint16_t zone =
        ct->zone_field.bits ? subfield_get(ct->zone_field, header) : ct->zone;

    edit_untrack(header);
    header_set(header, FIELD_CT_STATE, state);
    header_set(header, FIELD_CT_ZONE, zone);
    memcpy(header->ct_mark, found->fields.ct_mark, sizeof header->ct_mark);
    memcpy(header->ct_label, found->fields.ct_label, sizeof header->ct_label);
    for (size_t i = 0;
         !(state & CT_STATE_INVALID) && i < CONNECTION_TUPLE_MEMBERS; i++) {
        memcpy(bytes + connection_tuple[i].tracked,
               bytes + connection_tuple[i].own, connection_tuple[i].size);
    }
    ACTIONS_FOR_EACH (action, &ct->nested) {
        if (action->type != ACTION_NAT) {
            edit_packet(packet, action);
        } else if (found->translates) {
            edit_translate(header, action->nat);
        }
    }
}
