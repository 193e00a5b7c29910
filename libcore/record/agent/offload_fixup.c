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
refit_destroy(struct refit *refit)
{
    buffer_destroy(&refit->relinked);
    buffer_destroy(&refit->padded);
    buffer_destroy(&refit->piece);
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
can_rebuild(const struct refit *refit)
{
    return refit->layout.has_transport && !refit->layout.missing;
}

/* Segmentation offload leaves the IP length at 0 if it does not fit. */
static bool
lacks_length(struct bytes frame)
{
    struct cursor cursor = cursor_open(frame.data, frame.size);
    uint16_t type = link_skip_header(&cursor, LINK_ETHERNET);

    cursor_skip(&cursor, type == ETH_TYPE_IPV4 ? IPV4_LENGTH : IPV6_LENGTH);
    return (type == ETH_TYPE_IPV4 || type == ETH_TYPE_IPV6)
           && !cursor_u16(&cursor);
}

static void
pad(struct refit *refit, size_t length)
{
    buffer_clear(&refit->padded);
    buffer_put(&refit->padded, refit->frame.data, refit->frame.size);
    buffer_put_zeros(&refit->padded, length - refit->frame.size);
    refit->frame = buffer_bytes(&refit->padded);
    refit->found[REFIT_PADDED] = true;
}

/* Returns false if the frame cannot be sent. */
static bool
plan(struct refit *refit, size_t length)
{
    /* Linux lets one VLAN tag exceed the MTU. */
    bool is_tagged =
        peek(refit->frame, ETHERNET_TYPE, sizeof(uint16_t)) == ETH_TYPE_VLAN;
    size_t allowance = FRAME_ETHERNET_SIZE + (is_tagged ? FRAME_TAG_SIZE : 0);
    size_t longest = refit->mtu + allowance;

    refit->mtu_needed = length - MIN(allowance, length);
    if (length > CAPTURE_FRAME_MAX) {
        return false;
    }
    if (length > refit->frame.size) {
        pad(refit, length);
    } else if (length <= longest && !lacks_length(refit->frame)) {
        return true; /* The usual frame, which is not worth parsing. */
    }
    frame_parse(refit->frame, &refit->header, &refit->layout);

    bool is_tcp = can_rebuild(refit) && !refit->header.nw_frag[0]
                  && refit->header.nw_proto[0] == IP_PROTOCOL_TCP;
    if (is_tcp && (length > longest || lacks_length(refit->frame))) {
        size_t room = MIN(longest, refit->layout.network + UINT16_MAX);

        if (refit->layout.payload >= room) {
            return false;
        }
        refit->step = room - refit->layout.payload;
        refit->rebuilds = true;
        refit->found[REFIT_SPLIT] = refit->layout.end > room;
        return true;
    }
    refit->rebuilds = refit->found[REFIT_PADDED] && can_rebuild(refit);
    return length <= longest;
}

void
refit_begin(struct refit *refit, const struct capture_frame *captured)
{
    struct capture_frame frame = *captured;

    memset(refit->found, 0, sizeof refit->found);
    refit->rebuilds = false;
    refit->step = refit->done = 0;
    refit->later = (struct later_fragments){0};
    refit->frame = (struct bytes){0};
    if (!link_to_ethernet(&frame, &refit->relinked)
        || frame.bytes.size < FRAME_ETHERNET_SIZE) {
        refit->found[REFIT_UNUSABLE] = true;
        return;
    }

    refit->found[REFIT_RELINKED] = captured->link_type != LINK_ETHERNET;
    refit->frame = frame.bytes;
    if (!plan(refit, frame.length)) {
        memset(refit->found, 0, sizeof refit->found);
        refit->found[REFIT_TOO_LONG] = true;
        refit->frame.size = 0;
    }
}

bool
refit_needs_fragments(const struct refit *refit)
{
    return refit->rebuilds && refit->header.nw_frag[0];
}

static void
add_to_field(struct buffer *frame, size_t offset, size_t size, uint64_t amount)
{
    buffer_set_uint(frame, offset,
                    peek(buffer_bytes(frame), offset, size) + amount, size);
}

/* Builds the next TCP segment, as a card that does segmentation would. */
static void
cut_piece(struct refit *refit)
{
    const struct frame_layout *layout = &refit->layout;
    struct buffer *piece = &refit->piece;
    size_t start = MAX(refit->done, layout->payload);
    size_t size = MIN(refit->step, layout->end - start);
    size_t sent = start - layout->payload;
    bool is_last = start + size == layout->end;

    buffer_put(piece, refit->frame.data, layout->payload);
    buffer_put(piece, refit->frame.data + start, size);
    refit->done = is_last ? refit->frame.size : start + size;

    size_t ip_length = piece->size - layout->network;
    if (ethernet_type(&refit->header) == ETH_TYPE_IPV4) {
        buffer_set_uint(piece, layout->network + IPV4_LENGTH, ip_length,
                        sizeof(uint16_t));
        add_to_field(piece, layout->network + IPV4_IDENTIFICATION,
                     sizeof(uint16_t), sent / refit->step);
        checksum_set(piece, layout->network, layout->transport,
                     layout->network + IPV4_CHECKSUM, 0);
    } else {
        buffer_set_uint(piece, layout->network + IPV6_LENGTH,
                        ip_length - IPV6_HEADER_END, sizeof(uint16_t));
    }
    add_to_field(piece, layout->transport + TCP_SEQUENCE, sizeof(uint32_t),
                 sent);
    piece->data[layout->transport + TCP_FLAGS] &= ~(
        (sent ? TCP_FLAG_CWR : 0) | (is_last ? 0 : SEGMENT_FIN | SEGMENT_PSH));
}

static void
set_transport_checksum(struct refit *refit, size_t end)
{
    const struct header *header = &refit->header;
    size_t start = refit->layout.transport;
    uint8_t protocol = header->nw_proto[0];
    struct buffer *piece = &refit->piece;

    /* The addresses of the other version of IP are zeros. */
    uint64_t sum =
        protocol + (end - start) + refit->later.size + refit->later.sum;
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
                     protocol == IP_PROTOCOL_ICMP ? refit->later.sum : sum);
    }
}

bool
refit_next(struct refit *refit, struct bytes *piece)
{
    if (refit->done == refit->frame.size) {
        return false;
    }
    if (!refit->rebuilds) {
        *piece = refit->frame;
        refit->done = refit->frame.size;
        return true;
    }

    buffer_clear(&refit->piece);
    if (refit->step) {
        cut_piece(refit);
        set_transport_checksum(refit, refit->piece.size);
    } else {
        buffer_put(&refit->piece, refit->frame.data, refit->frame.size);
        refit->done = refit->frame.size;
        set_transport_checksum(refit, refit->layout.end);
    }
    *piece = buffer_bytes(&refit->piece);
    return true;
}
