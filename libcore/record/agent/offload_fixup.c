#include "record/agent/offload_fixup.h"

#include "packet/checksum.h"
#include "trace/capture/tcp_segment.h"

/* Offsets into headers. */
enum {
    ETHERNET_TYPE = 12,
    IPV4_LENGTH = 2,
    IPV4_IDENTIFICATION = 4,
    IPV4_CHECKSUM = 10,
    IPV6_LENGTH = 4,
    IPV6_HEADER_END = 40,
    TCP_SEQUENCE = 4,
    TCP_FLAGS = 13,
    TCP_CHECKSUM = 16,
    UDP_CHECKSUM = 6,
    SCTP_CHECKSUM = 8,
    ICMP_CHECKSUM = 2,
};

enum { TCP_FLAG_CWR = 0x80 };

void
offload_fixup_destroy(struct offload_fixup *fixup)
{
    buffer_destroy(&fixup->relinked);
    buffer_destroy(&fixup->padded);
    buffer_destroy(&fixup->piece);
}

static uint64_t
peek(struct bytes bytes, size_t offset, size_t size)
{
    struct cursor cursor = cursor_open(bytes.data, bytes.size);

    cursor_skip(&cursor, offset);
    return cursor_uint(&cursor, size);
}

static uint16_t
ethernet_type(const struct header *header)
{
    return peek((struct bytes){header->eth_type, sizeof header->eth_type}, 0,
                sizeof header->eth_type);
}

/* Whether the frame is an IP packet, or a first fragment, with a known
 * transport. */
static bool
can_rebuild(const struct offload_fixup *fixup)
{
    return fixup->layout.has_transport && !fixup->layout.missing;
}

/* Segmentation offload leaves the IP length at 0 if it does not fit. */
static bool
lacks_length(struct bytes frame)
{
    struct cursor cursor = cursor_open(frame.data, frame.size);
    uint16_t type = link_layer_skip_header(&cursor, LINK_LAYER_ETHERNET);

    cursor_skip(&cursor, type == ETH_TYPE_IPV4 ? IPV4_LENGTH : IPV6_LENGTH);
    return (type == ETH_TYPE_IPV4 || type == ETH_TYPE_IPV6)
           && !cursor_u16(&cursor);
}

static void
pad(struct offload_fixup *fixup, size_t length)
{
    buffer_clear(&fixup->padded);
    buffer_put(&fixup->padded, fixup->frame.data, fixup->frame.size);
    buffer_put_zeros(&fixup->padded, length - fixup->frame.size);
    fixup->frame = buffer_bytes(&fixup->padded);
    fixup->found[OFFLOAD_FIXUP_PADDED] = true;
}

/* Returns false if the frame cannot be sent. */
static bool
plan(struct offload_fixup *fixup, size_t length)
{
    /* Linux lets one VLAN tag exceed the MTU. */
    bool is_tagged =
        peek(fixup->frame, ETHERNET_TYPE, sizeof(uint16_t)) == ETH_TYPE_VLAN;
    size_t allowance = FRAME_ETHERNET_SIZE + (is_tagged ? FRAME_TAG_SIZE : 0);
    size_t longest = fixup->mtu + allowance;

    fixup->mtu_needed = length - MIN(allowance, length);
    if (length > CAPTURE_FRAME_MAX) {
        return false;
    }
    if (length > fixup->frame.size) {
        pad(fixup, length);
    } else if (length <= longest && !lacks_length(fixup->frame)) {
        return true; /* The usual frame, which is not worth parsing. */
    }
    frame_parse(fixup->frame, &fixup->header, &fixup->layout);

    bool is_tcp = can_rebuild(fixup) && !fixup->header.nw_frag[0]
                  && fixup->header.nw_proto[0] == IP_PROTOCOL_TCP;
    if (is_tcp && (length > longest || lacks_length(fixup->frame))) {
        size_t room = MIN(longest, fixup->layout.network + UINT16_MAX);

        if (fixup->layout.payload >= room) {
            return false;
        }
        fixup->step = room - fixup->layout.payload;
        fixup->rebuilds = true;
        fixup->found[OFFLOAD_FIXUP_SPLIT] = fixup->layout.end > room;
        return true;
    }
    fixup->rebuilds = fixup->found[OFFLOAD_FIXUP_PADDED] && can_rebuild(fixup);
    return length <= longest;
}

void
offload_fixup_begin(struct offload_fixup *fixup,
                    const struct capture_frame *captured)
{
    struct capture_frame frame = *captured;

    memset(fixup->found, 0, sizeof fixup->found);
    fixup->rebuilds = false;
    fixup->step = fixup->done = 0;
    fixup->later = (struct later_fragments){0};
    fixup->frame = (struct bytes){0};
    if (!link_layer_to_ethernet(&frame, &fixup->relinked)
        || frame.bytes.size < FRAME_ETHERNET_SIZE) {
        fixup->found[OFFLOAD_FIXUP_UNUSABLE] = true;
        return;
    }

    fixup->found[OFFLOAD_FIXUP_RELINKED] =
        captured->link_type != LINK_LAYER_ETHERNET;
    fixup->frame = frame.bytes;
    if (!plan(fixup, frame.length)) {
        memset(fixup->found, 0, sizeof fixup->found);
        fixup->found[OFFLOAD_FIXUP_TOO_LONG] = true;
        fixup->frame.size = 0;
    }
}

bool
offload_fixup_needs_fragments(const struct offload_fixup *fixup)
{
    return fixup->rebuilds && fixup->header.nw_frag[0];
}

static void
add_to_field(struct buffer *frame, size_t offset, size_t size, uint64_t amount)
{
    buffer_set_uint(frame, offset,
                    peek(buffer_bytes(frame), offset, size) + amount, size);
}

/* Builds the next TCP segment, as a card that does segmentation would. */
static void
cut_piece(struct offload_fixup *fixup)
{
    const struct frame_layout *layout = &fixup->layout;
    struct buffer *piece = &fixup->piece;
    size_t start = MAX(fixup->done, layout->payload);
    size_t size = MIN(fixup->step, layout->end - start);
    size_t sent = start - layout->payload;
    bool is_last = start + size == layout->end;

    buffer_put(piece, fixup->frame.data, layout->payload);
    buffer_put(piece, fixup->frame.data + start, size);
    fixup->done = is_last ? fixup->frame.size : start + size;

    size_t ip_length = piece->size - layout->network;
    if (ethernet_type(&fixup->header) == ETH_TYPE_IPV4) {
        buffer_set_uint(piece, layout->network + IPV4_LENGTH, ip_length,
                        sizeof(uint16_t));
        add_to_field(piece, layout->network + IPV4_IDENTIFICATION,
                     sizeof(uint16_t), sent / fixup->step);
        checksum_set(piece, layout->network, layout->transport,
                     layout->network + IPV4_CHECKSUM, 0);
    } else {
        buffer_set_uint(piece, layout->network + IPV6_LENGTH,
                        ip_length - IPV6_HEADER_END, sizeof(uint16_t));
    }
    add_to_field(piece, layout->transport + TCP_SEQUENCE, sizeof(uint32_t),
                 sent);
    piece->data[layout->transport + TCP_FLAGS] &=
        ~((sent ? TCP_FLAG_CWR : 0)
          | (is_last ? 0 : TCP_SEGMENT_FIN | TCP_SEGMENT_PSH));
}

static void
set_transport_checksum(struct offload_fixup *fixup, size_t end)
{
    const struct header *header = &fixup->header;
    size_t start = fixup->layout.transport;
    uint8_t protocol = header->nw_proto[0];
    struct buffer *piece = &fixup->piece;

    /* The addresses of the other version of IP are zeros. */
    uint64_t sum =
        protocol + (end - start) + fixup->later.size + fixup->later.sum;
    sum += checksum_sum((struct bytes){header->nw_src, sizeof header->nw_src});
    sum += checksum_sum((struct bytes){header->nw_dst, sizeof header->nw_dst});
    sum +=
        checksum_sum((struct bytes){header->ipv6_src, sizeof header->ipv6_src});
    sum +=
        checksum_sum((struct bytes){header->ipv6_dst, sizeof header->ipv6_dst});

    if (protocol == IP_PROTOCOL_TCP) {
        checksum_set(piece, start, end, start + TCP_CHECKSUM, sum);
    } else if (protocol == IP_PROTOCOL_UDP) {
        if (!checksum_set(piece, start, end, start + UDP_CHECKSUM, sum)) {
            /* Zero would mean that there is none. */
            buffer_set_uint(piece, start + UDP_CHECKSUM, UINT16_MAX,
                            sizeof(uint16_t));
        }
    } else if (protocol == IP_PROTOCOL_SCTP) {
        if (!header->nw_frag[0]) {
            checksum_set_crc32c(piece, start, end, start + SCTP_CHECKSUM);
        }
    } else {
        checksum_set(piece, start, end, start + ICMP_CHECKSUM,
                     protocol == IP_PROTOCOL_ICMP ? fixup->later.sum : sum);
    }
}

bool
offload_fixup_next(struct offload_fixup *fixup, struct bytes *piece)
{
    if (fixup->done == fixup->frame.size) {
        return false;
    }
    if (!fixup->rebuilds) {
        *piece = fixup->frame;
        fixup->done = fixup->frame.size;
        return true;
    }

    buffer_clear(&fixup->piece);
    if (fixup->step) {
        cut_piece(fixup);
        set_transport_checksum(fixup, fixup->piece.size);
    } else {
        buffer_put(&fixup->piece, fixup->frame.data, fixup->frame.size);
        fixup->done = fixup->frame.size;
        set_transport_checksum(fixup, fixup->layout.end);
    }
    *piece = buffer_bytes(&fixup->piece);
    return true;
}
