#include "verify/symbolic/possible.h"

#include "openflow/action/conntrack.h"

/* Takes out of a set the headers of 'when' that are not in 'then'. */
static diagram
require(struct diagram_store *store, diagram set, diagram when, diagram then)
{
    return diagram_minus(store, set, diagram_minus(store, when, then));
}

/* The IP packets with all of these FRAGMENT_ bits. */
static diagram
fragments(struct diagram_store *store, uint8_t bits)
{
    return diagram_and(store, headers_with_needs(store, FIELD_NEEDS_IP),
                       headers_with_field(store, FIELD_IP_FRAG, bits, bits));
}

static diagram
without_ports(struct diagram_store *store)
{
    return headers_with_zeros(store, LEVEL_OF(tp_src),
                              LEVEL_OF(tcp_flags) - LEVEL_OF(tp_src));
}

diagram
possible_frames(struct diagram_store *store)
{
    static const uint8_t length[] = {ETH_TYPE_NONE >> 8,
                                     (ETH_TYPE_NONE & UINT8_MAX) - 1};
    diagram later = fragments(store, FRAGMENT_LATER);
    diagram set =
        headers_greater(store, LEVEL_OF(eth_type), length, sizeof length);

    set = require(store, set,
                  headers_with_field(store, FIELD_VLAN_TCI, 0, VLAN_PRESENT),
                  headers_with_field(store, FIELD_VLAN_TCI, 0, UINT16_MAX));
    set = require(store, set, later, fragments(store, FRAGMENT_ANY));
    set = require(store, set, later,
                  headers_with_field(store, FIELD_TCP_FLAGS, 0, UINT16_MAX));
    return require(store, set, later, without_ports(store));
}

static diagram
possible_connections(struct diagram_store *store)
{
    const uint32_t nat = CT_STATE_SOURCE_NAT | CT_STATE_DESTINATION_NAT;
    diagram set = headers_with_zeros(store, LEVEL_CT, LEVEL_CT_END - LEVEL_CT);

    for (size_t i = 0; i < CONNTRACK_VALID_STATES; i++) {
        uint8_t state = connection_valid_states[i];

        set = diagram_or(
            store, set,
            headers_with_field(store, FIELD_CT_STATE, state,
                               state & CT_STATE_INVALID ? UINT32_MAX : ~nat));
    }
    return set;
}

diagram
possible_lookups(struct diagram_store *store,
                 const struct network_switch *owner)
{
    diagram set =
        diagram_and(store, possible_connections(store), possible_frames(store));

    return owner->fragments == FRAGMENTS_NORMAL ? require(
               store, set, fragments(store, FRAGMENT_ANY), without_ports(store))
                                                : set;
}
