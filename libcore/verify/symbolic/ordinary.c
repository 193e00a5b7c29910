#include "verify/symbolic/ordinary.h"

#include <string.h>

enum {
    ETHERNET_GROUP_BIT = 0x01,
    IPV4_FIRST_GROUP = 0xe0, /* Multicast, reserved and broadcast. */
    IPV6_GROUP = 0xff,
};

static diagram
having_bytes(struct diagram_store *store, unsigned int level,
             const uint8_t *bytes, unsigned int size)
{
    diagram set = DIAGRAM_FULL;

    while (size--) {
        set = diagram_test(store, level + size, bytes[size], UINT8_MAX, set);
    }
    return set;
}

static diagram
having_type(struct diagram_store *store, uint16_t type)
{
    return headers_with_field(store, FIELD_ETH_TYPE, type, UINT16_MAX);
}

static bool
has_ipv6(const struct network_host *host)
{
    return host->ip_size == IPV6_ADDRESS_SIZE;
}

static unsigned int
source_level(const struct network_host *host)
{
    return has_ipv6(host) ? LEVEL_OF(ipv6_src) : LEVEL_OF(nw_src);
}

static unsigned int
destination_level(const struct network_host *host)
{
    return has_ipv6(host) ? LEVEL_OF(ipv6_dst) : LEVEL_OF(nw_dst);
}

static diagram
unicast_mac(struct diagram_store *store, unsigned int level)
{
    return diagram_test(store, level, 0, ETHERNET_GROUP_BIT, DIAGRAM_FULL);
}

static diagram
group_ip(struct diagram_store *store, unsigned int ipv4, unsigned int ipv6)
{
    diagram group4 = diagram_test(store, ipv4, IPV4_FIRST_GROUP,
                                  IPV4_FIRST_GROUP, DIAGRAM_FULL);
    diagram group6 =
        diagram_test(store, ipv6, IPV6_GROUP, UINT8_MAX, DIAGRAM_FULL);

    return diagram_or(
        store, diagram_and(store, having_type(store, ETH_TYPE_IPV4), group4),
        diagram_and(store, having_type(store, ETH_TYPE_IPV6), group6));
}

/* The headers that meet a condition, or that it does not concern. */
static diagram
where(struct diagram_store *store, diagram concerned, diagram condition)
{
    return diagram_if(store, concerned, condition, DIAGRAM_FULL);
}

diagram
ordinary_ip_version(struct diagram_store *store,
                    const struct network_host *host)
{
    return having_type(store, has_ipv6(host) ? ETH_TYPE_IPV6 : ETH_TYPE_IPV4);
}

diagram
ordinary_to_ip(struct diagram_store *store, const struct network_host *host)
{
    return host->ip_size
               ? diagram_and(store, ordinary_ip_version(store, host),
                             having_bytes(store, destination_level(host),
                                          host->ip, host->ip_size))
               : DIAGRAM_FULL;
}

diagram
ordinary_to_mac(struct diagram_store *store, const struct network_host *host)
{
    return having_bytes(store, LEVEL_OF(eth_dst), host->mac,
                        host->has_mac ? sizeof host->mac : 0);
}

static diagram
usual_types(struct diagram_store *store)
{
    static const uint8_t longest[] = {ETH_TYPE_NONE >> 8,
                                      ETH_TYPE_NONE & UINT8_MAX};
    diagram tags = diagram_or(store, having_type(store, ETH_TYPE_VLAN),
                              having_type(store, ETH_TYPE_SERVICE_VLAN));

    return diagram_minus(
        store,
        headers_greater(store, LEVEL_OF(eth_type), longest, sizeof longest),
        tags);
}

static diagram
lasting_ttls(struct diagram_store *store)
{
    const uint8_t low = ORDINARY_MIN_TTL - 1;

    return diagram_and(store,
                       where(store, headers_with_needs(store, FIELD_NEEDS_IP),
                             headers_greater(store, LEVEL_NW_TTL, &low, 1)),
                       where(store, headers_with_needs(store, FIELD_NEEDS_MPLS),
                             headers_greater(store, LEVEL_MPLS_TTL, &low, 1)));
}

static diagram
from_own_mac(struct diagram_store *store, const struct network_host *host)
{
    if (!host->has_mac) {
        return unicast_mac(store, LEVEL_OF(eth_src));
    }
    return diagram_and(
        store,
        having_bytes(store, LEVEL_OF(eth_src), host->mac, sizeof host->mac),
        where(store, having_type(store, ETH_TYPE_ARP),
              having_bytes(store, LEVEL_OF(arp_sha), host->mac,
                           sizeof host->mac)));
}

static diagram
from_own_ip(struct diagram_store *store, const struct network_host *host)
{
    diagram concerned = ordinary_ip_version(store, host);

    if (!has_ipv6(host)) {
        concerned =
            diagram_or(store, concerned, having_type(store, ETH_TYPE_ARP));
    }
    return diagram_minus(
        store,
        where(store, concerned,
              having_bytes(store, source_level(host), host->ip, host->ip_size)),
        group_ip(store, LEVEL_OF(nw_src), LEVEL_OF(ipv6_src)));
}

static diagram
for_another(struct diagram_store *store, const struct network_host *host)
{
    return diagram_minus(
        store, DIAGRAM_FULL,
        diagram_or(
            store, host->has_mac ? ordinary_to_mac(store, host) : DIAGRAM_EMPTY,
            host->ip_size ? ordinary_to_ip(store, host) : DIAGRAM_EMPTY));
}

diagram
ordinary_trait(struct diagram_store *store, const struct network_host *host,
               enum ordinary_trait trait)
{
    switch (trait) {
    case ORDINARY_UNFRAGMENTED:
        return where(store, headers_with_needs(store, FIELD_NEEDS_IP),
                     headers_with_field(store, FIELD_IP_FRAG, 0, FRAGMENT_ANY));
    case ORDINARY_TYPE:
        return usual_types(store);
    case ORDINARY_TTL:
        return lasting_ttls(store);
    case ORDINARY_SOURCE_MAC:
        return from_own_mac(store, host);
    case ORDINARY_SOURCE_IP:
        return from_own_ip(store, host);
    case ORDINARY_UNICAST_MAC:
        return unicast_mac(store, LEVEL_OF(eth_dst));
    case ORDINARY_UNICAST_IP:
        return diagram_minus(
            store, DIAGRAM_FULL,
            group_ip(store, LEVEL_OF(nw_dst), LEVEL_OF(ipv6_dst)));
    case ORDINARY_FOR_ANOTHER:
        return for_another(store, host);
    }
    return DIAGRAM_EMPTY;
}

diagram
ordinary_headers(struct diagram_store *store, const struct network_host *host)
{
    diagram set = DIAGRAM_FULL;

    for (int trait = 0; trait < ORDINARY_TRAIT_COUNT; trait++) {
        set = diagram_and(store, set, ordinary_trait(store, host, trait));
    }
    return set;
}

static const char *
describe_lack(enum ordinary_trait trait)
{
    switch (trait) {
    case ORDINARY_UNFRAGMENTED:
        return "is a fragment";
    case ORDINARY_TYPE:
        return "has a second VLAN tag or no Ethernet type";
    case ORDINARY_TTL:
        return "has a low TTL";
    case ORDINARY_SOURCE_MAC:
        return "has a forged source MAC address";
    case ORDINARY_SOURCE_IP:
        return "has a forged source IP address";
    case ORDINARY_UNICAST_MAC:
        return "is a broadcast or multicast frame";
    case ORDINARY_UNICAST_IP:
        return "goes to a broadcast or multicast IP address";
    case ORDINARY_FOR_ANOTHER:
        return "is addressed to its own sender";
    }
    return NULL;
}

bool
ordinary_describe_oddity(struct buffer *out, struct diagram_store *store,
                         const struct network_host *host,
                         const struct point *packet)
{
    size_t start = out->size;

    for (int trait = 0; trait < ORDINARY_TRAIT_COUNT; trait++) {
        if (!diagram_follow(store, ordinary_trait(store, host, trait),
                            packet->bytes, LEVEL_COUNT)) {
            buffer_printf(out, "%s%s", out->size > start ? " and " : "",
                          describe_lack(trait));
        }
    }
    return out->size > start;
}

diagram
ordinary_accepted(struct diagram_store *store, const struct network_host *host)
{
    diagram mac = where(store, unicast_mac(store, LEVEL_OF(eth_dst)),
                        ordinary_to_mac(store, host));

    if (!host->ip_size) {
        return mac;
    }

    diagram unicast_ip =
        diagram_minus(store, ordinary_ip_version(store, host),
                      group_ip(store, LEVEL_OF(nw_dst), LEVEL_OF(ipv6_dst)));

    return diagram_and(store, mac,
                       where(store, unicast_ip, ordinary_to_ip(store, host)));
}

diagram
ordinary_any_mac(struct diagram_store *store, diagram set)
{
    return diagram_forget(store, NULL, set, LEVEL_OF(eth_dst),
                          LEVEL_OF(eth_src));
}

diagram
ordinary_any_ip(struct diagram_store *store, diagram set)
{
    set = diagram_forget(store, NULL, set, LEVEL_OF(ipv6_dst),
                         LEVEL_OF(ipv6_dst) + IPV6_ADDRESS_SIZE);
    return diagram_forget(store, NULL, set, LEVEL_OF(nw_dst),
                          LEVEL_OF(nw_dst) + IPV4_ADDRESS_SIZE);
}

/* Each range is a first level and an end. */
static diagram
forget_all(struct diagram_store *store, diagram set,
           const unsigned int (*ranges)[2], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        set = diagram_forget(store, NULL, set, ranges[i][0], ranges[i][1]);
    }
    return set;
}

diagram
ordinary_any_source(struct diagram_store *store, diagram set)
{
    static const unsigned int sources[][2] = {
        {LEVEL_OF(arp_sha), LEVEL_OF(arp_tha)},
        {LEVEL_OF(ipv6_src), LEVEL_OF(ipv6_dst)},
        {LEVEL_OF(nw_src), LEVEL_OF(nw_dst)},
        {LEVEL_OF(eth_src), LEVEL_OF(vlan_tci)},
    };

    return forget_all(store, set, sources, ARRAY_SIZE(sources));
}

diagram
ordinary_destinations(struct diagram_store *store, diagram set)
{
    static const unsigned int others[][2] = {
        {LEVEL_OF(ipv6_dst) + IPV6_ADDRESS_SIZE, LEVEL_COUNT},
        {LEVEL_OF(ipv6_src), LEVEL_OF(ipv6_dst)},
        {LEVEL_OF(nw_proto), LEVEL_OF(nw_dst)},
        {LEVEL_OF(eth_src), LEVEL_OF(eth_type)},
        {0, LEVEL_OF(eth_dst)},
    };

    return forget_all(store, set, others, ARRAY_SIZE(others));
}
