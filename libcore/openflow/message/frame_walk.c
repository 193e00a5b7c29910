#include "openflow/message/frame_walk.h"

#include "packet/frame.h"

/* Where the addresses lie in each header. */
enum {
    ARP_ADDRESSES = 8,
    IPV4_ADDRESSES = 12,
    IPV6_ADDRESSES = 8,
    ICMP_GATEWAY = 4,
    ND_TARGET = 8,
    ND_OPTIONS = ND_TARGET + IPV6_ADDRESS_SIZE,
};

enum { ICMP_REDIRECT = 5, ND_OPTION_SOURCE = 1, ND_OPTION_TARGET = 2 };

struct frame_walker {
    uint8_t *frame;
    const struct message_visitor *visitor;
    struct header header;
    struct frame_layout layout;
    uint32_t change; /* In the ones' complement sum of what was visited. */
};

static void
visit(struct frame_walker *walker, size_t offset, size_t size)
{
    uint8_t *address = walker->frame + offset;
    struct cursor before = cursor_open(address, size);
    struct cursor after = before;

    while (before.left) {
        walker->change += (uint16_t) ~cursor_u16(&before);
    }
    walker->visitor->address(walker->visitor->context, address, NULL, size);
    while (after.left) {
        walker->change += cursor_u16(&after);
    }
}

/* RFC 1624.  In UDP, zero means that there is no checksum. */
static void
adjust_checksum(struct frame_walker *walker, size_t offset, bool is_udp)
{
    struct cursor cursor = cursor_open(walker->frame + offset, 2);
    uint16_t checksum = cursor_u16(&cursor);
    uint32_t sum = (uint16_t) ~checksum + walker->change;

    if (is_udp && !checksum) {
        return;
    }
    while (sum > UINT16_MAX) {
        sum = (sum & UINT16_MAX) + (sum >> 16);
    }
    checksum = is_udp && sum == UINT16_MAX ? UINT16_MAX : ~sum;
    buffer_set_uint(&(struct buffer){.data = walker->frame}, offset, checksum,
                    2);
}

size_t
frame_checksum_offset(uint8_t protocol)
{
    switch (protocol) {
    case IP_PROTOCOL_TCP:
        return 16;
    case IP_PROTOCOL_UDP:
        return 6;
    case IP_PROTOCOL_ICMP:
    case IP_PROTOCOL_ICMPV6:
        return 2;
    default:
        return 0;
    }
}

struct bytes
frame_next_nd_option(struct cursor *options, bool *is_address)
{
    uint8_t type = cursor_u8(options);
    size_t size = 8 * (size_t) cursor_u8(options);
    struct bytes body = cursor_bytes(options, size - 2);

    *is_address = body.size == ETHERNET_ADDRESS_SIZE
                  && (type == ND_OPTION_SOURCE || type == ND_OPTION_TARGET);
    return body;
}

static void
walk_neighbor_discovery(struct frame_walker *walker)
{
    size_t start = walker->layout.transport + ND_OPTIONS;

    if (walker->layout.payload != start) {
        return;
    }
    visit(walker, walker->layout.transport + ND_TARGET, IPV6_ADDRESS_SIZE);

    struct cursor options =
        cursor_open(walker->frame + start, walker->layout.end - start);
    while (options.left) {
        bool is_address;
        struct bytes body = frame_next_nd_option(&options, &is_address);

        if (is_address) {
            visit(walker, body.data - walker->frame, body.size);
        }
    }
}

/* 'change' is that of the IP addresses, which most checksums here cover. */
static void
walk_transport(struct frame_walker *walker)
{
    size_t transport = walker->layout.transport;
    uint8_t protocol = walker->header.nw_proto[0];
    size_t checksum = frame_checksum_offset(protocol);

    if (!walker->layout.has_transport || !checksum) {
        return;
    }
    if (protocol == IP_PROTOCOL_ICMP) {
        walker->change = 0;
        if (header_get(&walker->header, FIELD_ICMP_TYPE) == ICMP_REDIRECT) {
            visit(walker, transport + ICMP_GATEWAY, IPV4_ADDRESS_SIZE);
        }
    } else if (protocol == IP_PROTOCOL_ICMPV6) {
        walk_neighbor_discovery(walker);
    }
    adjust_checksum(walker, transport + checksum, protocol == IP_PROTOCOL_UDP);
}

static void
walk_network(struct frame_walker *walker)
{
    size_t network = walker->layout.network;
    uint64_t type = header_get(&walker->header, FIELD_ETH_TYPE);

    walker->change = 0;
    if (type == ETH_TYPE_ARP || type == ETH_TYPE_RARP) {
        for (size_t i = 0; i < 2; i++) {
            size_t offset = network + ARP_ADDRESSES
                            + i * (ETHERNET_ADDRESS_SIZE + IPV4_ADDRESS_SIZE);

            visit(walker, offset, ETHERNET_ADDRESS_SIZE);
            visit(walker, offset + ETHERNET_ADDRESS_SIZE, IPV4_ADDRESS_SIZE);
        }
    } else if (type == ETH_TYPE_IPV4) {
        visit(walker, network + IPV4_ADDRESSES, IPV4_ADDRESS_SIZE);
        visit(walker, network + IPV4_ADDRESSES + IPV4_ADDRESS_SIZE,
              IPV4_ADDRESS_SIZE);
        adjust_checksum(walker, network + IPV4_CHECKSUM_OFFSET, false);
        walk_transport(walker);
    } else if (type == ETH_TYPE_IPV6) {
        visit(walker, network + IPV6_ADDRESSES, IPV6_ADDRESS_SIZE);
        visit(walker, network + IPV6_ADDRESSES + IPV6_ADDRESS_SIZE,
              IPV6_ADDRESS_SIZE);
        walk_transport(walker);
    }
}

void
frame_walk(uint8_t *frame, size_t size, uint16_t eth_type,
           const struct message_visitor *visitor)
{
    struct frame_walker walker = {.frame = frame, .visitor = visitor};
    struct bytes bytes = {frame, size};

    if (!visitor->address || (!eth_type && size < FRAME_ETHERNET_SIZE)) {
        return;
    }
    if (eth_type) {
        frame_parse_network(bytes, eth_type, &walker.header, &walker.layout);
    } else {
        frame_parse(bytes, &walker.header, &walker.layout);
        visit(&walker, 0, ETHERNET_ADDRESS_SIZE);
        visit(&walker, ETHERNET_ADDRESS_SIZE, ETHERNET_ADDRESS_SIZE);
    }
    if (walker.layout.has_network) {
        walk_network(&walker);
    }
}
