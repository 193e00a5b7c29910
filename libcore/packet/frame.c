#include "packet/frame.h"

#include <string.h>

#include "base/util.h"
#include "packet/address.h"
#include "packet/field.h"
#include "packet/frame_edit.h"

enum {
    LLC_SNAP_SIZE = 8,
    ARP_SIZE = 28,
    ARP_HARDWARE_ETHERNET = 1,
    IPV4_MORE_FRAGMENTS = 0x2000,
    IPV4_OFFSET_MASK = 0x1fff,
    IPV6_MORE_FRAGMENTS = 0x0001,
    IPV6_OFFSET_MASK = 0xfff8,
    UDP_SIZE = 8,
    SCTP_SIZE = 12,
    ICMP_SIZE = 8,
    ICMPV6_SIZE = 4,
    ND_OPTION_SOURCE = 1,
    ND_OPTION_TARGET = 2,
    NSH_SIZE = 8,
    NSH_FIXED_CONTEXT = 1, /* A metadata type. */
};

/* IPv6 extension headers. */
enum {
    NEXT_HOP_BY_HOP = 0,
    NEXT_ROUTING = 43,
    NEXT_FRAGMENT = 44,
    NEXT_ENCRYPTED = 50,
    NEXT_AUTHENTICATION = 51,
    NEXT_NOTHING = 59,
    NEXT_DESTINATION = 60,
};

/* The bits of ipv6_exthdr. */
enum {
    SEEN_NOTHING = 1 << 0,
    SEEN_ENCRYPTED = 1 << 1,
    SEEN_AUTHENTICATION = 1 << 2,
    SEEN_DESTINATION = 1 << 3,
    SEEN_FRAGMENT = 1 << 4,
    SEEN_ROUTING = 1 << 5,
    SEEN_HOP_BY_HOP = 1 << 6,
    SEEN_REPEAT = 1 << 7,
};

struct frame_parser {
    struct cursor cursor;
    struct header *header;
    struct frame_layout layout;
};

#define READ_MEMBER(PARSER, MEMBER)                          \
    cursor_copy(&(PARSER)->cursor, (PARSER)->header->MEMBER, \
                sizeof(PARSER)->header->MEMBER)

static size_t
position(const struct frame_parser *parser)
{
    return parser->layout.end - parser->cursor.left;
}

/* Whether a header of 'size' bytes follows. */
static bool
have(struct frame_parser *parser, size_t size)
{
    parser->layout.truncated |= parser->cursor.left < size;
    return parser->cursor.left >= size;
}

static uint64_t
peek(const struct frame_parser *parser, size_t offset, size_t size)
{
    struct cursor ahead = parser->cursor;

    cursor_skip(&ahead, offset);
    return cursor_uint(&ahead, size);
}

/* Ends the packet after 'size' more bytes, where an IP length says so. */
static void
limit(struct frame_parser *parser, size_t size)
{
    if (size > parser->cursor.left) {
        parser->layout.missing = size - parser->cursor.left;
    } else {
        parser->layout.end = position(parser) + size;
        parser->cursor = cursor_open(parser->cursor.next, size);
    }
}

struct bytes
frame_next_nd_option(struct cursor *options, uint8_t *address_type)
{
    uint8_t type = cursor_u8(options);
    size_t size = 8 * (size_t) cursor_u8(options);
    struct bytes body = cursor_bytes(options, size - 2);
    bool is_address = body.size == ETHERNET_ADDRESS_SIZE
                      && (type == ND_OPTION_SOURCE || type == ND_OPTION_TARGET);

    *address_type = is_address ? type : 0;
    return body;
}

static void
parse_nd_options(struct frame_parser *parser)
{
    struct header *header = parser->header;
    struct cursor options = parser->cursor;

    while (options.left) {
        uint8_t type;
        struct bytes body = frame_next_nd_option(&options, &type);

        if (type) {
            memcpy(type == ND_OPTION_SOURCE ? header->arp_sha : header->arp_tha,
                   body.data, body.size);
            if (!header->nd_options_type[0]) {
                header->nd_options_type[0] = type;
            }
        }
    }
}

static void
parse_icmp(struct frame_parser *parser, size_t size)
{
    struct header *header = parser->header;

    header_set(header, FIELD_ICMP_TYPE, cursor_u8(&parser->cursor));
    header_set(header, FIELD_ICMP_CODE, cursor_u8(&parser->cursor));
    cursor_skip(&parser->cursor, size - 2);
    if (size == ICMPV6_SIZE
        && field_is_present(field_get(FIELD_ND_TARGET), header)
        && have(parser,
                sizeof header->nd_reserved + sizeof header->nd_target)) {
        READ_MEMBER(parser, nd_reserved);
        READ_MEMBER(parser, nd_target);
        parse_nd_options(parser);
    }
}

static void
parse_ports(struct frame_parser *parser, size_t size)
{
    if (parser->header->nw_proto[0] == IP_PROTOCOL_TCP) {
        uint64_t control = peek(parser, 12, 2);

        header_set(parser->header, FIELD_TCP_FLAGS, control);
        size = MAX(size, 4 * (control >> 12));
    }

    size = have(parser, size) ? size : parser->cursor.left;
    READ_MEMBER(parser, tp_src);
    READ_MEMBER(parser, tp_dst);
    cursor_skip(&parser->cursor, size - 4);
}

static void
parse_transport(struct frame_parser *parser, bool ipv6)
{
    void (*parse)(struct frame_parser *, size_t) = parse_ports;
    uint8_t protocol = parser->header->nw_proto[0];
    size_t size;

    parser->layout.transport = position(parser);
    if (parser->header->nw_frag[0] & FRAGMENT_LATER) {
        return;
    }
    if (protocol == IP_PROTOCOL_TCP) {
        size = TCP_SIZE;
    } else if (protocol == IP_PROTOCOL_UDP) {
        size = UDP_SIZE;
    } else if (protocol == IP_PROTOCOL_SCTP) {
        size = SCTP_SIZE;
    } else if (protocol == (ipv6 ? IP_PROTOCOL_ICMPV6 : IP_PROTOCOL_ICMP)) {
        size = ipv6 ? ICMPV6_SIZE : ICMP_SIZE;
        parse = parse_icmp;
    } else {
        return;
    }
    if (have(parser, size)) {
        parser->layout.has_transport = true;
        parse(parser, size);
    }
}

static void
parse_ipv4(struct frame_parser *parser)
{
    struct cursor *cursor = &parser->cursor;
    size_t size = 4 * (peek(parser, 0, 1) & 0xf);
    size_t total = peek(parser, 2, 2);

    if (!have(parser, MAX(size, IPV4_SIZE)) || size < IPV4_SIZE
        || (total && total < size)) {
        return;
    }
    if (total) {
        limit(parser, total);
    }
    cursor_skip(cursor, 1);
    READ_MEMBER(parser, nw_tos);
    cursor_skip(cursor, 4); /* Length and identification. */
    uint16_t fragment = cursor_u16(cursor);
    READ_MEMBER(parser, nw_ttl);
    READ_MEMBER(parser, nw_proto);
    cursor_skip(cursor, 2); /* Checksum. */
    READ_MEMBER(parser, nw_src);
    READ_MEMBER(parser, nw_dst);
    cursor_skip(cursor, size - IPV4_SIZE);

    if (fragment & IPV4_OFFSET_MASK) {
        parser->header->nw_frag[0] = FRAGMENT_ANY | FRAGMENT_LATER;
    } else if (fragment & IPV4_MORE_FRAGMENTS) {
        parser->header->nw_frag[0] = FRAGMENT_ANY;
    }
    parser->layout.has_network = true;
    parse_transport(parser, false);
}

/* Returns the bit for an extension header that can be stepped over, or 0. */
static unsigned int
extension_bit(uint8_t next)
{
    switch (next) {
    case NEXT_HOP_BY_HOP:
        return SEEN_HOP_BY_HOP;
    case NEXT_ROUTING:
        return SEEN_ROUTING;
    case NEXT_FRAGMENT:
        return SEEN_FRAGMENT;
    case NEXT_AUTHENTICATION:
        return SEEN_AUTHENTICATION;
    case NEXT_DESTINATION:
        return SEEN_DESTINATION;
    default:
        return 0;
    }
}

/* Finds the protocol.  As in Open vSwitch, a later fragment's is "fragment". */
static bool
parse_extensions(struct frame_parser *parser, uint8_t next)
{
    uint8_t *fragment = parser->header->nw_frag;
    unsigned int seen = 0;

    for (unsigned int bit;
         !(*fragment & FRAGMENT_LATER) && (bit = extension_bit(next));) {
        size_t length = next == NEXT_FRAGMENT ? 0 : peek(parser, 1, 1);
        size_t size = 8 + (next == NEXT_AUTHENTICATION ? 4 : 8) * length;
        uint64_t offset = next == NEXT_FRAGMENT ? peek(parser, 2, 2) : 0;

        if (!have(parser, size)) {
            return false;
        }
        seen |= seen & bit & ~SEEN_DESTINATION ? SEEN_REPEAT : bit;
        if (offset & IPV6_OFFSET_MASK) {
            *fragment = FRAGMENT_ANY | FRAGMENT_LATER;
        } else {
            *fragment |= offset & IPV6_MORE_FRAGMENTS ? FRAGMENT_ANY : 0;
            next = peek(parser, 0, 1);
        }
        cursor_skip(&parser->cursor, size);
    }
    seen |= next == NEXT_NOTHING ? SEEN_NOTHING : 0;
    seen |= next == NEXT_ENCRYPTED ? SEEN_ENCRYPTED : 0;
    header_set(parser->header, FIELD_IPV6_EXTHDR, seen);
    parser->header->nw_proto[0] = next;
    return true;
}

static void
parse_ipv6(struct frame_parser *parser)
{
    if (!have(parser, IPV6_SIZE)) {
        return;
    }

    uint32_t first = cursor_u32(&parser->cursor);
    uint16_t length = cursor_u16(&parser->cursor);
    uint8_t next = cursor_u8(&parser->cursor);
    READ_MEMBER(parser, nw_ttl);
    READ_MEMBER(parser, ipv6_src);
    READ_MEMBER(parser, ipv6_dst);
    header_set(parser->header, FIELD_NW_TOS, first >> 20);
    header_set(parser->header, FIELD_IPV6_LABEL, first);
    if (length || next == NEXT_NOTHING) {
        limit(parser, length);
    }
    parser->layout.has_network = true;
    if (parse_extensions(parser, next)) {
        parse_transport(parser, true);
    }
}

static void
parse_arp(struct frame_parser *parser)
{
    if (!have(parser, ARP_SIZE) || peek(parser, 0, 2) != ARP_HARDWARE_ETHERNET
        || peek(parser, 2, 2) != ETH_TYPE_IPV4
        || peek(parser, 4, 1) != ETHERNET_ADDRESS_SIZE
        || peek(parser, 5, 1) != IPV4_ADDRESS_SIZE) {
        return;
    }
    cursor_skip(&parser->cursor, 6);

    uint16_t operation = cursor_u16(&parser->cursor);
    parser->header->nw_proto[0] = operation <= UINT8_MAX ? operation : 0;
    READ_MEMBER(parser, arp_sha);
    READ_MEMBER(parser, nw_src);
    READ_MEMBER(parser, arp_tha);
    READ_MEMBER(parser, nw_dst);
    parser->layout.has_network = true;
}

static void
parse_mpls(struct frame_parser *parser)
{
    bool bottom = false;

    while (!bottom && have(parser, FRAME_TAG_SIZE)) {
        bottom = peek(parser, 2, 1) & 1;
        if (parser->layout.label_count++) {
            cursor_skip(&parser->cursor, FRAME_TAG_SIZE);
        } else {
            READ_MEMBER(parser, mpls_lse);
        }
    }
}

static void
parse_nsh(struct frame_parser *parser)
{
    struct header *header = parser->header;
    uint16_t first = peek(parser, 0, 2);
    size_t size = 4 * (size_t) (first & 0x3f);

    if (!have(parser, MAX(size, NSH_SIZE)) || size < NSH_SIZE) {
        return;
    }
    header->nsh_flags[0] = first >> 12 & 0x3;
    header->nsh_ttl[0] = first >> 6 & 0x3f;
    cursor_skip(&parser->cursor, 2);
    header->nsh_mdtype[0] = cursor_u8(&parser->cursor) & 0xf;
    READ_MEMBER(parser, nsh_np);
    READ_MEMBER(parser, nsh_spi);
    READ_MEMBER(parser, nsh_si);

    struct bytes context = cursor_bytes(&parser->cursor, size - NSH_SIZE);
    if (header->nsh_mdtype[0] == NSH_FIXED_CONTEXT
        && context.size == sizeof header->nsh_context) {
        memcpy(header->nsh_context, context.data, context.size);
    }
    parser->layout.has_network = true;
}

static void
parse_pbb(struct frame_parser *parser)
{
    if (have(parser, FRAME_TAG_SIZE)) {
        header_set(parser->header, FIELD_PBB_UCA,
                   cursor_u8(&parser->cursor) >> 3);
        READ_MEMBER(parser, pbb_isid);
    }
}

static void
parse_network(struct frame_parser *parser, uint16_t eth_type)
{
    header_set(parser->header, FIELD_ETH_TYPE, eth_type);
    parser->layout.network = position(parser);
    switch (eth_type) {
    case ETH_TYPE_IPV4:
        parse_ipv4(parser);
        break;
    case ETH_TYPE_IPV6:
        parse_ipv6(parser);
        break;
    case ETH_TYPE_ARP:
    case ETH_TYPE_RARP:
        parse_arp(parser);
        break;
    case ETH_TYPE_MPLS:
    case ETH_TYPE_MPLS_MULTICAST:
        parse_mpls(parser);
        break;
    case ETH_TYPE_NSH:
        parse_nsh(parser);
        break;
    case ETH_TYPE_PBB:
        parse_pbb(parser);
        break;
    default:
        break;
    }
    parser->layout.payload = position(parser);
}

/* Returns the type of what follows the tags and any SNAP header. */
static uint16_t
parse_ethernet(struct frame_parser *parser)
{
    const uint64_t snap_with_eth_type = UINT64_C(0xaaaa03000000);

    READ_MEMBER(parser, eth_dst);
    READ_MEMBER(parser, eth_src);

    uint16_t type = cursor_u16(&parser->cursor);
    while ((type == ETH_TYPE_VLAN || type == ETH_TYPE_SERVICE_VLAN)
           && have(parser, FRAME_TAG_SIZE)) {
        uint16_t tci = cursor_u16(&parser->cursor);

        if (!parser->layout.vlan_count++) {
            header_set(parser->header, FIELD_VLAN_TCI, tci | VLAN_PRESENT);
        }
        type = cursor_u16(&parser->cursor);
    }
    if (type >= ETH_TYPE_LEAST) {
        return type;
    }

    type = peek(parser, 6, 2);
    if (peek(parser, 0, 6) != snap_with_eth_type || type < ETH_TYPE_LEAST) {
        return ETH_TYPE_NONE;
    }
    cursor_skip(&parser->cursor, LLC_SNAP_SIZE);
    return type;
}

static struct frame_parser
parser_start(struct bytes frame, struct header *header)
{
    memset(header, 0, sizeof *header);
    return (struct frame_parser){.cursor = cursor_open(frame.data, frame.size),
                                 .header = header,
                                 .layout.end = frame.size};
}

void
frame_parse(struct bytes frame, struct header *header,
            struct frame_layout *layout)
{
    struct frame_parser parser = parser_start(frame, header);

    if (have(&parser, FRAME_ETHERNET_SIZE)) {
        parse_network(&parser, parse_ethernet(&parser));
    }
    if (layout) {
        *layout = parser.layout;
    }
}

void
frame_parse_network(struct bytes packet, uint16_t eth_type,
                    struct header *header, struct frame_layout *layout)
{
    struct frame_parser parser = parser_start(packet, header);

    parse_network(&parser, eth_type);
    if (layout) {
        *layout = parser.layout;
    }
}
