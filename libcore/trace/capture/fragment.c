#include "trace/capture/fragment.h"

#include "base/hash.h"
#include "base/util.h"
#include "packet/field.h"

enum {
    IPV4_IDENTIFICATION = 4,
    IPV4_MORE_FRAGMENTS = 0x2000,
    IPV4_OFFSET_MASK = 0x1fff,
    IPV6_NEXT_HEADER = 6,
    IPV6_HEADER_SIZE = 40,
    IPV6_OFFSET_MASK = 0xfff8,
    NEXT_FRAGMENT = 44,
    NEXT_AUTHENTICATION = 51,
    UNIT = 8, /* Of offsets, and of extension headers' lengths. */
};

static void
parse_ipv4(struct cursor *packet, struct fragment *fragment)
{
    cursor_skip(packet, IPV4_IDENTIFICATION);
    fragment->id = cursor_u16(packet);

    uint16_t place = cursor_u16(packet);
    fragment->offset = (size_t) (place & IPV4_OFFSET_MASK) * UNIT;
    fragment->is_last = !(place & IPV4_MORE_FRAGMENTS);
}

/* Moves past the fragment header. */
static void
parse_ipv6(struct cursor *packet, struct fragment *fragment)
{
    cursor_skip(packet, IPV6_NEXT_HEADER);

    uint8_t next = cursor_u8(packet);
    cursor_skip(packet, IPV6_HEADER_SIZE - IPV6_NEXT_HEADER - 1);
    while (next != NEXT_FRAGMENT && !packet->failed) {
        size_t unit = next == NEXT_AUTHENTICATION ? UNIT / 2 : UNIT;

        next = cursor_u8(packet);
        cursor_skip(packet, UNIT - 2 + unit * cursor_u8(packet));
    }
    cursor_skip(packet, 2);

    uint16_t place = cursor_u16(packet);
    fragment->offset = place & IPV6_OFFSET_MASK;
    fragment->is_last = !(place & 1);
    fragment->id = cursor_u32(packet);
}

bool
fragment_parse(struct bytes frame, const struct header *header,
               const struct frame_layout *layout, struct fragment *fragment)
{
    if (!header->nw_frag[0]) {
        return false;
    }

    struct cursor packet =
        cursor_open(frame.data + layout->network, frame.size - layout->network);
    uint64_t hash;
    if (header_get(header, FIELD_ETH_TYPE) == ETH_TYPE_IPV4) {
        parse_ipv4(&packet, fragment);
        fragment->start = layout->transport;
        hash = hash_uint(header_get(header, FIELD_IP_SRC), header->nw_proto[0]);
        hash = hash_bytes(header->nw_dst, sizeof header->nw_dst, hash);
    } else {
        parse_ipv6(&packet, fragment);
        fragment->start = frame.size - packet.left;
        hash = hash_bytes(header->ipv6_src, sizeof header->ipv6_src, 0);
        hash = hash_bytes(header->ipv6_dst, sizeof header->ipv6_dst, hash);
    }
    fragment->size =
        layout->end - MIN(fragment->start, layout->end) + layout->missing;
    fragment->datagram = hash_uint(fragment->id, hash);
    return !packet.failed;
}
