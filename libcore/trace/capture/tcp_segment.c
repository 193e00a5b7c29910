#include "trace/capture/tcp_segment.h"

#include <net/ethernet.h>
#include <netinet/in.h>

#include "packet/field.h"
#include "packet/frame_build.h"
#include "packet/frame_edit.h"

enum {
    WORD_SIZE = 4, /* The unit of IPv4 and TCP header lengths. */

    IPV4_FRAGMENT_OFFSET_MASK = 0x1fff,

    IPV6_EXTENSION_UNIT = 8,
    IPV6_FRAGMENT_OFFSET_MASK = 0xfff8,

    TCP_READ_SIZE = 14, /* Through the flags. */

    BUILT_HOP_LIMIT = 64,
    BUILT_WINDOW_SHIFT = 14,
};

/* What an IP header says of what follows it. */
struct ip_payload {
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
static struct ip_payload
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

    if (first >> 4 != 4 || header_size < IPV4_SIZE || is_later_fragment) {
        return (struct ip_payload){.protocol = IPPROTO_NONE};
    }
    cursor_skip(cursor, header_size - IPV4_SIZE);
    return (struct ip_payload){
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

static struct ip_payload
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
    return (struct ip_payload){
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
    struct ip_payload datagram = {.protocol = IPPROTO_NONE};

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
    if (header_size < TCP_SIZE || datagram.length < header_size) {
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
set_protocols(struct header *header, const struct tcp_segment *segment)
{
    bool is_ipv6 = segment->source.address_size == ENDPOINT_IPV6_SIZE;

    value_from_uint(header->eth_type, sizeof header->eth_type,
                    is_ipv6 ? ETH_TYPE_IPV6 : ETH_TYPE_IPV4);
    header->nw_proto[0] = IP_PROTOCOL_TCP;
}

void
tcp_segment_build(struct buffer *out, const struct tcp_segment *segment)
{
    /* A scaled window keeps Wireshark from calling a long burst a full one. */
    static const uint8_t scale_option[] = {1, 3, 3, BUILT_WINDOW_SHIFT};
    size_t size = segment->source.address_size;
    struct bytes source = {segment->source.address, size};
    struct bytes destination = {segment->destination.address, size};
    bool is_ipv6 = size == ENDPOINT_IPV6_SIZE;
    bool is_syn = segment->flags & TCP_SEGMENT_SYN;
    struct header header = {.nw_ttl = {BUILT_HOP_LIMIT}};

    set_protocols(&header, segment);
    header_set(&header, FIELD_ETH_SRC, link_layer_address(source));
    header_set(&header, FIELD_ETH_DST, link_layer_address(destination));
    memcpy(is_ipv6 ? header.ipv6_src : header.nw_src, source.data, size);
    memcpy(is_ipv6 ? header.ipv6_dst : header.nw_dst, destination.data, size);
    header_set(&header, FIELD_TP_SRC, segment->source.port);
    header_set(&header, FIELD_TP_DST, segment->destination.port);
    header_set(&header, FIELD_TCP_FLAGS, segment->flags);
    frame_build(out, &header,
                &(struct frame_content){
                    .payload = segment->payload,
                    .dont_fragment = true,
                    .sequence = segment->sequence,
                    .acknowledgment = segment->acknowledgment,
                    .window = UINT16_MAX,
                    .options = {scale_option, is_syn ? sizeof scale_option : 0},
                });
}

void
tcp_segment_build_next(struct buffer *frame, struct tcp_template *template,
                       const struct tcp_segment *segment)
{
    bool is_syn = segment->flags & TCP_SEGMENT_SYN;

    buffer_clear(frame);
    if (is_syn || !template->size) {
        tcp_segment_build(frame, segment);
        template->size = is_syn ? 0 : frame->size - segment->payload.size;
        memcpy(template->headers, frame->data, template->size);
        return;
    }

    size_t tcp = template->size - TCP_SIZE;
    struct frame_layout layout = {.network = FRAME_ETHERNET_SIZE,
                                  .transport = tcp,
                                  .has_network = true,
                                  .has_transport = true};
    struct header header = {0};

    set_protocols(&header, segment);
    buffer_put(frame, template->headers, template->size);
    buffer_put(frame, segment->payload.data, segment->payload.size);
    buffer_set_uint(frame, tcp + TCP_SEQUENCE_OFFSET, segment->sequence,
                    sizeof segment->sequence);
    buffer_set_uint(frame, tcp + TCP_ACKNOWLEDGMENT_OFFSET,
                    segment->acknowledgment, sizeof segment->acknowledgment);
    frame->data[tcp + TCP_FLAGS_OFFSET] = segment->flags;
    frame_edit_length(frame, &header, &layout);
    frame_set_checksums(frame, &header, &layout);
}
