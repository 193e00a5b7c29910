#include "trace/capture/tcp_segment.h"

#include <net/ethernet.h>
#include <netinet/in.h>

#include "packet/checksum.h"

enum {
    WORD_SIZE = 4, /* The unit of IPv4 and TCP header lengths. */

    IPV4_HEADER_SIZE = 20,
    IPV4_CHECKSUM_OFFSET = 10,
    IPV4_DONT_FRAGMENT = 0x4000,
    IPV4_FRAGMENT_OFFSET_MASK = 0x1fff,

    IPV6_EXTENSION_UNIT = 8,
    IPV6_FRAGMENT_OFFSET_MASK = 0xfff8,

    TCP_HEADER_SIZE = 20,
    TCP_READ_SIZE = 14, /* Through the flags. */
    TCP_CHECKSUM_OFFSET = 16,

    BUILT_HOP_LIMIT = 64,
    BUILT_WINDOW_SHIFT = 14,
};

/* What an IP header says of what follows it. */
struct tcp_segment_datagram {
    uint8_t protocol; /* IPPROTO_NONE unless it starts with that header. */
    int64_t length;   /* On the wire.  Negative if the header is wrong. */
};

static void
read_addresses(struct cursor *cursor, size_t size, struct tcp_segment *segment)
{
    segment->source = (struct endpoint){.address_size = size};
    segment->destination = segment->source;
    cursor_copy(cursor, segment->source.address, size);
    cursor_copy(cursor, segment->destination.address, size);
}

/* Segmentation offload leaves a length of 0 in either version of IP, and
 * 'wire_length', of all that follows the link header, then stands in. */
static struct tcp_segment_datagram
read_ipv4(struct cursor *cursor, int64_t wire_length,
          struct tcp_segment *segment)
{
    uint8_t first = cursor_u8(cursor);
    int header_size = (first & 0xf) * WORD_SIZE;
    cursor_u8(cursor); /* Type of service. */
    uint16_t length = cursor_u16(cursor);
    cursor_u16(cursor); /* Identification. */
    bool is_later_fragment = cursor_u16(cursor) & IPV4_FRAGMENT_OFFSET_MASK;
    cursor_u8(cursor); /* Time to live. */
    uint8_t protocol = cursor_u8(cursor);
    cursor_u16(cursor); /* Checksum. */
    read_addresses(cursor, ENDPOINT_IPV4_SIZE, segment);

    if (first >> 4 != 4 || header_size < IPV4_HEADER_SIZE
        || is_later_fragment) {
        return (struct tcp_segment_datagram){.protocol = IPPROTO_NONE};
    }
    cursor_skip(cursor, header_size - IPV4_HEADER_SIZE);
    return (struct tcp_segment_datagram){
        protocol,
        (length ? MIN(length, wire_length) : wire_length) - header_size,
    };
}

/* Returns false, having read nothing, if no extension header is next. */
static bool
skip_ipv6_extension(struct cursor *cursor, uint8_t *protocol)
{
    const size_t common_size = 2;
    uint8_t kind = *protocol;

    if (kind != IPPROTO_HOPOPTS && kind != IPPROTO_ROUTING
        && kind != IPPROTO_DSTOPTS && kind != IPPROTO_AH
        && kind != IPPROTO_FRAGMENT) {
        return false;
    }
    *protocol = cursor_u8(cursor);
    size_t units = cursor_u8(cursor);
    if (kind == IPPROTO_FRAGMENT) {
        if (cursor_u16(cursor) & IPV6_FRAGMENT_OFFSET_MASK) {
            *protocol = IPPROTO_NONE;
        }
        cursor_u32(cursor); /* Identification. */
    } else {
        size_t unit = kind == IPPROTO_AH ? WORD_SIZE : IPV6_EXTENSION_UNIT;

        cursor_skip(cursor, IPV6_EXTENSION_UNIT + units * unit - common_size);
    }
    return !cursor->failed;
}

static struct tcp_segment_datagram
read_ipv6(struct cursor *cursor, int64_t wire_length,
          struct tcp_segment *segment)
{
    size_t captured = cursor->left;
    bool is_ipv6 = cursor_u32(cursor) >> 28 == 6;
    uint16_t length = cursor_u16(cursor);
    uint8_t protocol = cursor_u8(cursor);
    cursor_u8(cursor); /* Hop limit. */
    read_addresses(cursor, ENDPOINT_IPV6_SIZE, segment);
    if (length) {
        wire_length =
            MIN(wire_length, (int64_t) (captured - cursor->left + length));
    }

    while (skip_ipv6_extension(cursor, &protocol)) {
    }
    return (struct tcp_segment_datagram){
        is_ipv6 ? protocol : IPPROTO_NONE,
        wire_length - (int64_t) (captured - cursor->left),
    };
}

enum tcp_segment_parsing
tcp_segment_parse(const struct capture_frame *frame,
                  struct tcp_segment *segment)
{
    struct cursor cursor = cursor_open(frame->bytes.data, frame->bytes.size);
    int64_t uncaptured = frame->length - frame->bytes.size;
    uint16_t ethertype = link_layer_skip_header(&cursor, frame->link_type);
    int64_t wire_length = (int64_t) cursor.left + uncaptured;
    struct tcp_segment_datagram datagram = {.protocol = IPPROTO_NONE};

    if (ethertype == ETHERTYPE_IP) {
        datagram = read_ipv4(&cursor, wire_length, segment);
    } else if (ethertype == ETHERTYPE_IPV6) {
        datagram = read_ipv6(&cursor, wire_length, segment);
    }
    if (datagram.protocol != IPPROTO_TCP && !cursor.failed) {
        return TCP_SEGMENT_NOT_TCP;
    }

    segment->source.port = cursor_u16(&cursor);
    segment->destination.port = cursor_u16(&cursor);
    segment->sequence = cursor_u32(&cursor);
    segment->acknowledgment = cursor_u32(&cursor);
    int64_t header_size = (cursor_u8(&cursor) >> 4) * WORD_SIZE;
    segment->flags = cursor_u8(&cursor);
    if (cursor.failed) {
        return uncaptured ? TCP_SEGMENT_HEADER_CUT : TCP_SEGMENT_NOT_TCP;
    }
    if (header_size < TCP_HEADER_SIZE || datagram.length < header_size) {
        return TCP_SEGMENT_NOT_TCP;
    }

    /* What lies beyond the datagram is padding or a frame check sequence. */
    size_t length = datagram.length - header_size;
    cursor_skip(&cursor, header_size - TCP_READ_SIZE);
    segment->payload = cursor_bytes(&cursor, MIN(length, cursor.left));
    segment->cut = length - segment->payload.size;
    return TCP_SEGMENT_FOUND;
}

static void
put_ip_header(struct buffer *out, const struct tcp_segment *segment,
              size_t length)
{
    size_t address_size = segment->source.address_size;
    size_t start = out->size;

    if (address_size == ENDPOINT_IPV6_SIZE) {
        buffer_put_u32(out, 6U << 28);
        buffer_put_u16(out, length);
        buffer_put_u8(out, IPPROTO_TCP);
        buffer_put_u8(out, BUILT_HOP_LIMIT);
    } else {
        buffer_put_u8(out, 4 << 4 | IPV4_HEADER_SIZE / WORD_SIZE);
        buffer_put_u8(out, 0);
        buffer_put_u16(out, IPV4_HEADER_SIZE + length);
        buffer_put_u32(out, IPV4_DONT_FRAGMENT);
        buffer_put_u8(out, BUILT_HOP_LIMIT);
        buffer_put_u8(out, IPPROTO_TCP);
        buffer_put_u16(out, 0);
    }
    buffer_put(out, segment->source.address, address_size);
    buffer_put(out, segment->destination.address, address_size);
    if (address_size != ENDPOINT_IPV6_SIZE) {
        checksum_set(out, start, out->size, start + IPV4_CHECKSUM_OFFSET, 0);
    }
}

void
tcp_segment_build(struct buffer *out, const struct tcp_segment *segment)
{
    /* A scaled window keeps Wireshark from calling a long burst a full one. */
    static const uint8_t scale_option[] = {1, 3, 3, BUILT_WINDOW_SHIFT};
    size_t address_size = segment->source.address_size;
    size_t options = segment->flags & TCP_SEGMENT_SYN ? sizeof scale_option : 0;
    size_t length = TCP_HEADER_SIZE + options + segment->payload.size;

    link_layer_put_address(
        out, (struct bytes){segment->destination.address, address_size});
    link_layer_put_address(
        out, (struct bytes){segment->source.address, address_size});
    buffer_put_u16(out, address_size == ENDPOINT_IPV6_SIZE ? ETHERTYPE_IPV6
                                                           : ETHERTYPE_IP);
    put_ip_header(out, segment, length);

    /* Both IP headers end with the addresses, which the checksum covers. */
    size_t addresses = out->size - 2 * address_size;
    buffer_put_u16(out, segment->source.port);
    buffer_put_u16(out, segment->destination.port);
    buffer_put_u32(out, segment->sequence);
    buffer_put_u32(out, segment->acknowledgment);
    buffer_put_u8(out, (TCP_HEADER_SIZE + options) / WORD_SIZE << 4);
    buffer_put_u8(out, segment->flags);
    buffer_put_u16(out, UINT16_MAX); /* Window. */
    buffer_put_u32(out, 0);          /* Checksum and urgent pointer. */
    buffer_put(out, scale_option, options);
    buffer_put(out, segment->payload.data, segment->payload.size);
    checksum_set(out, addresses, out->size,
                 addresses + 2 * address_size + TCP_CHECKSUM_OFFSET,
                 IPPROTO_TCP + length);
}
