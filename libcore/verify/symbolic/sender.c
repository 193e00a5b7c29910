#include "verify/symbolic/sender.h"

#include <string.h>

#include "verify/symbolic/ordinary.h"
#include "verify/symbolic/possible.h"
#include "verify/symbolic/rewrite.h"

static uint32_t
make_zeros(struct space *space, bool tunnel)
{
    unsigned int first = tunnel ? LEVEL_FRAME : LEVEL_TUNNEL;
    unsigned int outer_bottom =
        variable_of_bit((struct subfield){FIELD_MPLS_BOS, 0, 1}, 0);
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
                {VARIABLE_VLAN_PRESENT,
                 rewrite_with_number(space, REWRITE_NONE, LEVEL_OF(vlan_tci),
                                     VLAN_TAG_SIZE, 0)},
                {variable_of_bit((struct subfield){FIELD_IP_FRAG, 0, 1}, 0),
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

diagram
sender_prefer(struct diagram_store *store, diagram set, diagram condition)
{
    diagram narrower = diagram_and(store, set, condition);

    return narrower ? narrower : set;
}

diagram
sender_narrow(struct diagram_store *store, const struct network_host *host,
              diagram set)
{
    for (int trait = 0; trait < ORDINARY_TRAIT_COUNT; trait++) {
        set = sender_prefer(store, set, ordinary_trait(store, host, trait));
    }
    return set;
}

/* Examples. */

enum sender_grade
sender_grade(struct diagram_store *store, const struct network_host *host,
             diagram set)
{
    if (!diagram_and(store, set, ordinary_headers(store, host))) {
        return GRADE_ANY;
    }
    return host->port->stands_in ? GRADE_MADE_UP_PORT : GRADE_ORDINARY;
}

/* Which of a receiver's addresses a packet has, from the least telling up. */
enum addressing {
    ADDRESSED_NOT,
    ADDRESSED_BY_MAC,
    ADDRESSED_BY_IP,
    ADDRESSED_FULLY
};

static void
address_header(struct header *header, const struct network_host *receiver)
{
    bool ipv6 = receiver->ip_size == IPV6_ADDRESS_SIZE;

    memcpy(header->eth_dst, receiver->mac, sizeof receiver->mac);
    memcpy(ipv6 ? header->ipv6_dst : header->nw_dst, receiver->ip,
           receiver->ip_size);
    header_set(header, FIELD_ETH_TYPE, ipv6 ? ETH_TYPE_IPV6 : ETH_TYPE_IPV4);
}

/* 'sets' tell, by addressing, which destinations some header has. */
static enum addressing
find_addressing(const struct diagram_store *store, const diagram *sets,
                const struct network_host *receiver)
{
    bool ipv6 = receiver->ip_size == IPV6_ADDRESS_SIZE;
    uint16_t type = ipv6 ? ETH_TYPE_IPV6 : ETH_TYPE_IPV4;
    struct point point; /* The sets test only the destination and the type. */

    memset(point.bytes + LEVEL_OF(nw_dst), 0, sizeof(uint32_t));
    memset(point.bytes + LEVEL_OF(ipv6_dst), 0, IPV6_ADDRESS_SIZE);
    memcpy(point.bytes + LEVEL_OF(eth_dst), receiver->mac,
           sizeof receiver->mac);
    memcpy(point.bytes + (ipv6 ? LEVEL_OF(ipv6_dst) : LEVEL_OF(nw_dst)),
           receiver->ip, receiver->ip_size);
    point.bytes[LEVEL_OF(eth_type)] = type >> BYTE_BITS;
    point.bytes[LEVEL_OF(eth_type) + 1] = (uint8_t) type;

    bool by_mac = receiver->has_mac
                  && diagram_follow(store, sets[ADDRESSED_BY_MAC], point.bytes,
                                    LEVEL_COUNT);
    bool by_ip = receiver->ip_size
                 && diagram_follow(store, sets[ADDRESSED_BY_IP], point.bytes,
                                   LEVEL_COUNT);
    if (receiver->has_mac && receiver->ip_size ? diagram_follow(
            store, sets[ADDRESSED_FULLY], point.bytes, LEVEL_COUNT)
                                               : by_mac || by_ip) {
        return ADDRESSED_FULLY;
    }
    return by_ip ? ADDRESSED_BY_IP : by_mac ? ADDRESSED_BY_MAC : ADDRESSED_NOT;
}

/* Returns the host that the set's headers come closest to addressing, or NULL.
 */
static const struct network_host *
choose_receiver(const struct sender *sender, const struct network_host *host,
                const bool *wanted, diagram set)
{
    struct diagram_store *store = sender->space->store;
    const struct network *network = sender->network;
    const struct network_host *best = NULL;
    enum addressing most = ADDRESSED_NOT;
    diagram sets[ADDRESSED_FULLY + 1] = {0};

    for (size_t i = 0;
         network && i < network->hosts.count && most < ADDRESSED_FULLY; i++) {
        const struct network_host *other = network->hosts.items[i];

        if (i == host->index || (wanted && !wanted[i])
            || (!other->has_mac && !other->ip_size)) {
            continue;
        }
        if (!sets[ADDRESSED_FULLY]) {
            diagram both = sets[ADDRESSED_FULLY] =
                ordinary_destinations(store, set);

            sets[ADDRESSED_BY_IP] = ordinary_any_mac(store, both);
            sets[ADDRESSED_BY_MAC] = diagram_forget(
                store, NULL, both, LEVEL_OF(eth_src), LEVEL_COUNT);
        }

        enum addressing addressing = find_addressing(store, sets, other);
        if (addressing > most) {
            most = addressing;
            best = other;
        }
    }
    return best || !wanted ? best : choose_receiver(sender, host, NULL, set);
}

static diagram
prefer_usual_protocols(struct diagram_store *store, diagram set, uint16_t *type)
{
    static const uint16_t types[] = {ETH_TYPE_IPV4, ETH_TYPE_ARP, ETH_TYPE_IPV6,
                                     ETH_TYPE_LLDP};

    set = sender_prefer(
        store, set, headers_with_field(store, FIELD_VLAN_TCI, 0, UINT16_MAX));
    for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
        diagram typed = diagram_and(
            store, set,
            headers_with_field(store, FIELD_ETH_TYPE, types[i], UINT16_MAX));

        if (typed) {
            *type = types[i];
            return typed;
        }
    }
    return set;
}

/* A ping if possible.  Open vSwitch rewrites no packet of protocol 0. */
static diagram
prefer_real_protocol(struct diagram_store *store, diagram set, uint16_t type)
{
    enum { ICMP_ECHO_REQUEST = 8, ICMPV6_ECHO_REQUEST = 128 };
    bool ipv6 = type == ETH_TYPE_IPV6;
    diagram ping = diagram_and(
        store,
        headers_with_needs(store,
                           ipv6 ? FIELD_NEEDS_ICMPV6 : FIELD_NEEDS_ICMPV4),
        headers_with_field(store, ipv6 ? FIELD_ICMPV6_TYPE : FIELD_ICMP_TYPE,
                           ipv6 ? ICMPV6_ECHO_REQUEST : ICMP_ECHO_REQUEST,
                           UINT8_MAX));

    set = sender_prefer(store, set, ping);
    set =
        sender_prefer(store, set, headers_with_needs(store, FIELD_NEEDS_PORTS));
    return sender_prefer(
        store, set,
        headers_greater(store, LEVEL_OF(nw_proto), &(uint8_t){0}, 1));
}

/* The values of the fields that an example's set leaves open. */
static void
make_usual_packet(const struct network_host *host,
                  const struct network_host *receiver, uint16_t type,
                  struct point *point)
{
    enum { ARP_REQUEST = 1 };
    struct header header = {0};

    if (receiver) {
        address_header(&header, receiver);
    }
    header_set(&header, FIELD_ETH_TYPE, type);
    header_set(&header, FIELD_NW_TTL, ORDINARY_MIN_TTL);
    header_set(&header, FIELD_MPLS_TTL, ORDINARY_MIN_TTL);
    header_set(&header, FIELD_MPLS_BOS, 1);
    if (type == ETH_TYPE_ARP) {
        header_set(&header, FIELD_ARP_OP, ARP_REQUEST);
    }
    memcpy(header.eth_src, host->mac, sizeof host->mac);
    memcpy(host->ip_size == IPV6_ADDRESS_SIZE ? header.ipv6_src : header.nw_src,
           host->ip, host->ip_size);
    point_from_header(point, &header);
}

void
sender_example(const struct sender *sender, const struct network_host *host,
               diagram set, struct point *point)
{
    sender_example_for(sender, host, NULL, set, point);
}

void
sender_example_for(const struct sender *sender, const struct network_host *host,
                   const bool *receivers, diagram set, struct point *point)
{
    struct diagram_store *store = sender->space->store;
    uint16_t type = ETH_TYPE_IPV4;

    set = sender_narrow(store, host,
                        sender_prefer(store, set, possible_frames(store)));

    /* A packet that dies of its TTL shows little else. */
    set = sender_prefer(store, set,
                        headers_greater(store, LEVEL_NW_TTL, &(uint8_t){1}, 1));

    const struct network_host *receiver =
        choose_receiver(sender, host, receivers, set);
    if (receiver) {
        set = sender_prefer(store, set, ordinary_to_ip(store, receiver));
        set = sender_prefer(store, set, ordinary_to_mac(store, receiver));
    }
    if (host->ip_size) {
        set = sender_prefer(store, set, ordinary_ip_version(store, host));
    }
    set = prefer_usual_protocols(store, set, &type);
    set = prefer_real_protocol(store, set, type);
    make_usual_packet(host, receiver, type, point);
    diagram_pick(store, set, point->bytes);

    rewrite_point(sender->space, sender->zeros[host->tunnel], point);
    for (size_t i = 0; i < SENDER_CORRECTIONS; i++) {
        unsigned int bit = sender->corrections[i].bit;

        if (!(point->bytes[bit / BYTE_BITS] >> bit % BYTE_BITS & 1)) {
            rewrite_point(sender->space, sender->corrections[i].rewrite, point);
        }
    }
}

diagram
sender_destination(struct diagram_store *store, const struct network_host *host)
{
    diagram set = ordinary_to_ip(store, host);

    for (unsigned int i = host->has_mac ? sizeof host->mac : 0; i--;) {
        set = diagram_test(store, LEVEL_OF(eth_dst) + i, host->mac[i],
                           UINT8_MAX, set);
    }
    return set;
}
