#include "openflow/message/frame_walk.h"

#include "packet/checksum.h"
#include "packet/frame_edit.h"

/* Where the addresses lie in each header. */
enum {
    ARP_ADDRESSES = 8,
    ICMP_GATEWAY = 4,
    ND_TARGET = 8,
    ND_OPTIONS = ND_TARGET + IPV6_ADDRESS_SIZE,
};

enum { ICMP_REDIRECT = 5 };

struct frame_walker {
    struct buffer frame;
    const struct message_visitor *visitor;
    struct header header;
    struct frame_layout layout;
    uint64_t before, after; /* The sums of the addresses that were visited. */
};

static void
visit(struct frame_walker *walker, size_t offset, size_t size)
{
    uint8_t *address = walker->frame.data + offset;

    walker->before += checksum_sum((struct bytes){address, size});
    walker->visitor->address(walker->visitor->context, address, NULL, size);
    walker->after += checksum_sum((struct bytes){address, size});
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
        cursor_open(walker->frame.data + start, walker->layout.end - start);
    while (options.left) {
        uint8_t address_type;
        struct bytes body = frame_next_nd_option(&options, &address_type);

        if (address_type) {
            visit(walker, body.data - walker->frame.data, body.size);
        }
    }
}

/* The sums start as those of the IP addresses, which every checksum here covers
 * but that of ICMP over IPv4. */
static void
walk_transport(struct frame_walker *walker)
{
    uint8_t protocol = walker->header.nw_proto[0];

    if (!walker->layout.has_transport) {
        return;
    }
    if (protocol == IP_PROTOCOL_ICMP) {
        walker->before = walker->after = 0;
        if (header_get(&walker->header, FIELD_ICMP_TYPE) == ICMP_REDIRECT) {
            visit(walker, walker->layout.transport + ICMP_GATEWAY,
                  IPV4_ADDRESS_SIZE);
        }
    } else if (protocol == IP_PROTOCOL_ICMPV6) {
        walk_neighbor_discovery(walker);
    }
    frame_adjust_transport_checksum(&walker->frame, &walker->header,
                                    &walker->layout, walker->before,
                                    walker->after);
}

static void
walk_network(struct frame_walker *walker)
{
    size_t network = walker->layout.network;
    uint64_t type = header_get(&walker->header, FIELD_ETH_TYPE);

    walker->before = walker->after = 0;
    if (type == ETH_TYPE_ARP || type == ETH_TYPE_RARP) {
        for (size_t i = 0; i < 2; i++) {
            size_t offset = network + ARP_ADDRESSES
                            + i * (ETHERNET_ADDRESS_SIZE + IPV4_ADDRESS_SIZE);

            visit(walker, offset, ETHERNET_ADDRESS_SIZE);
            visit(walker, offset + ETHERNET_ADDRESS_SIZE, IPV4_ADDRESS_SIZE);
        }
    } else if (type == ETH_TYPE_IPV4) {
        visit(walker, network + IPV4_SOURCE_OFFSET, IPV4_ADDRESS_SIZE);
        visit(walker, network + IPV4_SOURCE_OFFSET + IPV4_ADDRESS_SIZE,
              IPV4_ADDRESS_SIZE);
        frame_adjust_ip_checksum(&walker->frame, &walker->layout,
                                 walker->before, walker->after);
        walk_transport(walker);
    } else if (type == ETH_TYPE_IPV6) {
        visit(walker, network + IPV6_SOURCE_OFFSET, IPV6_ADDRESS_SIZE);
        visit(walker, network + IPV6_SOURCE_OFFSET + IPV6_ADDRESS_SIZE,
              IPV6_ADDRESS_SIZE);
        walk_transport(walker);
    }
}

void
frame_walk(uint8_t *frame, size_t size, uint16_t eth_type,
           const struct message_visitor *visitor)
{
    struct frame_walker walker = {.frame = {frame, size, size},
                                  .visitor = visitor};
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
