#include "headerspace/sender.h"

#include <string.h>

#include "headerspace/rewrite.h"
#include "headerspace/transfer.h"

static uint32_t
make_zeros(struct space *space, bool tunnel)
{
    unsigned int first = tunnel ? LEVEL_FRAME : LEVEL_TUNNEL;
    unsigned int outer_bottom =
        layout_bit((struct subfield){FIELD_MPLS_BOS, 0, 1}, 0);
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, REWRITE_NONE);
    rewrite_set_number(&builder, first, LEVEL_OF(eth_dst) - first, 0);
    rewrite_set_number(&builder, LEVEL_VLAN_STACK,
                       LEVEL_MPLS_STACK - LEVEL_VLAN_STACK, 0);
    rewrite_set_number(&builder, LEVEL_MPLS_STACK + MPLS_TAG_SIZE,
                       LEVEL_COUNT - LEVEL_MPLS_STACK - MPLS_TAG_SIZE, 0);

    /* A second label is the last. */
    rewrite_assign(&builder,
                   outer_bottom
                       + (LEVEL_MPLS_STACK - LEVEL_OF(mpls_lse)) * BYTE_BITS,
                   BIT_ONE);
    return rewrite_finish(&builder);
}

void
sender_init(struct sender *sender, struct space *space)
{
    *sender = (struct sender){
        .space = space,
        .zeros = {make_zeros(space, false), make_zeros(space, true)},
        .corrections =
            {
                {LAYOUT_VLAN_PRESENT,
                 rewrite_with_number(space, REWRITE_NONE, LEVEL_OF(vlan_tci),
                                     VLAN_TAG_SIZE, 0)},
                {layout_bit((struct subfield){FIELD_IP_FRAG, 0, 1}, 0),
                 rewrite_with_number(space, REWRITE_NONE, LEVEL_OF(nw_frag), 1,
                                     0)},
            },
    };
}

diagram
sender_view(const struct sender *sender, const struct network_host *host,
            diagram function)
{
    struct space *space = sender->space;

    function = rewrite_preimage(space, sender->zeros[host->tunnel], function);
    for (size_t i = 0; i < SENDER_CORRECTIONS; i++) {
        unsigned int bit = sender->corrections[i].bit;
        diagram corrected =
            rewrite_preimage(space, sender->corrections[i].rewrite, function);

        if (corrected != function) {
            diagram is_set =
                diagram_test(space->store, bit / BYTE_BITS, UINT8_MAX,
                             1U << bit % BYTE_BITS, DIAGRAM_FULL);

            function = diagram_if(space->store, is_set, function, corrected);
        }
    }
    return function;
}

/* Narrows a set to a condition, unless nothing would be left. */
static diagram
prefer(struct diagram_store *store, diagram set, diagram condition)
{
    diagram narrower = diagram_and(store, set, condition);

    return narrower ? narrower : set;
}

void
sender_example(const struct sender *sender, const struct network_host *host,
               diagram set, struct point *point)
{
    static const uint16_t usual_types[] = {ETH_TYPE_IPV4, ETH_TYPE_ARP,
                                           ETH_TYPE_IPV6, ETH_TYPE_LLDP};
    struct diagram_store *store = sender->space->store;
    struct header header = {0};

    set =
        prefer(store, set, layout_field(store, FIELD_VLAN_TCI, 0, UINT16_MAX));
    for (size_t i = 0; i < ARRAY_SIZE(usual_types); i++) {
        set = prefer(
            store, set,
            layout_field(store, FIELD_ETH_TYPE, usual_types[i], UINT16_MAX));
    }
    header_set(&header, FIELD_ETH_TYPE, ETH_TYPE_IPV4);
    header_set(&header, FIELD_NW_TTL, TRANSFER_SPARE_TTL);
    header_set(&header, FIELD_MPLS_TTL, TRANSFER_SPARE_TTL);
    header_set(&header, FIELD_MPLS_BOS, 1);
    memcpy(header.eth_src, host->mac, sizeof host->mac);
    memcpy(host->ip_size == IPV6_ADDRESS_SIZE ? header.ipv6_src : header.nw_src,
           host->ip, host->ip_size);
    point_from_header(point, &header);
    diagram_pick(store, set, point->bytes);

    rewrite_point(sender->space, sender->zeros[host->tunnel], point);
    for (size_t i = 0; i < SENDER_CORRECTIONS; i++) {
        unsigned int bit = sender->corrections[i].bit;

        if (!(point->bytes[bit / BYTE_BITS] >> bit % BYTE_BITS & 1)) {
            rewrite_point(sender->space, sender->corrections[i].rewrite, point);
        }
    }
}

static diagram
test_bytes(struct diagram_store *store, unsigned int level,
           const uint8_t *bytes, unsigned int size, diagram then)
{
    while (size--) {
        then = diagram_test(store, level + size, bytes[size], UINT8_MAX, then);
    }
    return then;
}

diagram
sender_destination(struct diagram_store *store, const struct network_host *host)
{
    bool ipv6 = host->ip_size == IPV6_ADDRESS_SIZE;
    diagram set = DIAGRAM_FULL;

    if (host->ip_size) {
        set = diagram_and(
            store,
            layout_needs(store, ipv6 ? FIELD_NEEDS_IPV6 : FIELD_NEEDS_IPV4),
            test_bytes(store, ipv6 ? LEVEL_OF(ipv6_dst) : LEVEL_OF(nw_dst),
                       host->ip, host->ip_size, DIAGRAM_FULL));
    }
    return host->has_mac ? test_bytes(store, LEVEL_OF(eth_dst), host->mac,
                                      sizeof host->mac, set)
                         : set;
}
