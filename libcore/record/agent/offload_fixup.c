#include "record/agent/offload_fixup.h"

#include "packet/checksum.h"
#include "packet/frame_edit.h"
#include "trace/capture/tcp_segment.h"

enum { ETHERNET_TYPE_OFFSET = 12, TCP_FLAG_CWR = 0x80 };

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

    cursor_skip(&cursor, type == ETH_TYPE_IPV4 ? IPV4_LENGTH_OFFSET
                                               : IPV6_LENGTH_OFFSET);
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
    bool is_tagged = peek(fixup->frame, ETHERNET_TYPE_OFFSET, sizeof(uint16_t))
                     == ETH_TYPE_VLAN;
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

/* Builds the next TCP segment, as a card that does segmentation would, and
 * changes the frame's layout to the segment's. */
static void
cut_piece(struct offload_fixup *fixup, struct frame_layout *layout)
{
    struct buffer *piece = &fixup->piece;
    size_t start = MAX(fixup->done, layout->payload);
    size_t size = MIN(fixup->step, layout->end - start);
    size_t sent = start - layout->payload;
    bool is_last = start + size == layout->end;

    buffer_put(piece, fixup->frame.data, layout->payload);
    buffer_put(piece, fixup->frame.data + start, size);
    fixup->done = is_last ? fixup->frame.size : start + size;

    frame_edit_length(piece, &fixup->header, layout);
    if (ethernet_type(&fixup->header) == ETH_TYPE_IPV4) {
        frame_add_to_number(piece, layout->network + IPV4_ID_OFFSET,
                            sizeof(uint16_t), sent / fixup->step);
        frame_set_ip_checksum(piece, &fixup->header, layout);
    }
    frame_add_to_number(piece, layout->transport + TCP_SEQUENCE_OFFSET,
                        sizeof(uint32_t), sent);
    piece->data[layout->transport + TCP_FLAGS_OFFSET] &=
        ~((sent ? TCP_FLAG_CWR : 0)
          | (is_last ? 0 : TCP_SEGMENT_FIN | TCP_SEGMENT_PSH));
}

/* The checksum of a first fragment also covers the later ones. */
static void
set_transport_checksum(struct offload_fixup *fixup, struct frame_layout layout)
{
    const struct header *header = &fixup->header;

    if (header->nw_proto[0] != IP_PROTOCOL_SCTP) {
        layout.missing = fixup->later.size;
        frame_set_transport_checksum(&fixup->piece, header, &layout,
                                     fixup->later.sum);
    } else if (!header->nw_frag[0]) {
        checksum_set_crc32c(&fixup->piece, layout.transport, layout.end,
                            layout.transport + SCTP_CHECKSUM_OFFSET);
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

    struct frame_layout layout = fixup->layout;
    buffer_clear(&fixup->piece);
    if (fixup->step) {
        cut_piece(fixup, &layout);
    } else {
        buffer_put(&fixup->piece, fixup->frame.data, fixup->frame.size);
        fixup->done = fixup->frame.size;
    }
    set_transport_checksum(fixup, layout);
    *piece = buffer_bytes(&fixup->piece);
    return true;
}
