#include "packet/flow_hash.h"

#include "base/cursor.h"
#include "base/hash.h"
#include "packet/value.h"

#define MEMBER(ARRAY) ((struct bytes){ARRAY, sizeof(ARRAY)})

/* What tells one end of a flow from the other. */
struct flow_hash_flow_end {
    struct bytes address;
    struct bytes port; /* Empty if the protocol has none. */
};

static uint64_t
eth_type_of(const struct header *header)
{
    return value_to_uint(header->eth_type, sizeof header->eth_type);
}

static bool
is_ip(const struct header *header)
{
    return eth_type_of(header) == ETH_TYPE_IPV4
           || eth_type_of(header) == ETH_TYPE_IPV6;
}

/* Finds in 'header' the members that name a flow such as that of 'kind'.
 * Routers change Ethernet addresses, so those count only without IP. */
static void
find_ends(const struct header *kind, const struct header *header,
          struct flow_hash_flow_end ends[2])
{
    uint8_t protocol = kind->nw_proto[0];

    if (eth_type_of(kind) == ETH_TYPE_IPV6) {
        ends[0] =
            (struct flow_hash_flow_end){.address = MEMBER(header->ipv6_src)};
        ends[1] =
            (struct flow_hash_flow_end){.address = MEMBER(header->ipv6_dst)};
    } else if (is_ip(kind) || eth_type_of(kind) == ETH_TYPE_ARP) {
        ends[0] =
            (struct flow_hash_flow_end){.address = MEMBER(header->nw_src)};
        ends[1] =
            (struct flow_hash_flow_end){.address = MEMBER(header->nw_dst)};
    } else {
        ends[0] =
            (struct flow_hash_flow_end){.address = MEMBER(header->eth_src)};
        ends[1] =
            (struct flow_hash_flow_end){.address = MEMBER(header->eth_dst)};
    }
    if (is_ip(kind)
        && (protocol == IP_PROTOCOL_TCP || protocol == IP_PROTOCOL_UDP
            || protocol == IP_PROTOCOL_SCTP)) {
        ends[0].port = MEMBER(header->tp_src);
        ends[1].port = MEMBER(header->tp_dst);
    }
}

static uint64_t
hash_end(const struct flow_hash_flow_end *end)
{
    uint64_t hash = hash_bytes(end->address.data, end->address.size, 0);

    return end->port.size ? hash_bytes(end->port.data, end->port.size, hash)
                          : hash;
}

uint64_t
flow_hash(const struct header *header)
{
    struct flow_hash_flow_end ends[2];

    find_ends(header, header, ends);
    return hash_uint(hash_end(&ends[0]) + hash_end(&ends[1]), 0);
}

static bool
is_whole(struct bytes mask)
{
    return value_is_all(mask.data, mask.size, UINT8_MAX);
}

bool
flow_hash_is_fixed(const struct header *value, const struct header *mask)
{
    struct flow_hash_flow_end ends[2];

    find_ends(value, mask, ends);
    return is_whole(MEMBER(mask->eth_type))
           && (!is_ip(value) || is_whole(MEMBER(mask->nw_proto)))
           && is_whole(ends[0].address) && is_whole(ends[0].port)
           && is_whole(ends[1].address) && is_whole(ends[1].port);
}
