#include "sim/sim_frames.h"

#include "packet/checksum.h"
#include "packet/frame.h"

enum {
    ADDRESSES_SIZE = 2 * ETHERNET_ADDRESS_SIZE,
    MIN_FRAME_SIZE = 60,
    IPV4_SIZE = 20,
    IPV6_SIZE = 40,
    IPV4_CHECKSUM = 10,
    SEGMENT_SIZE = 26, /* Of a made-up packet: room for any transport header. */
    MPLS_BOTTOM = 0x100,
};

/* Where a member of the header lies in its layer. */
struct sim_frames_place {
    uint16_t member;
    uint8_t size;
    uint8_t offset;
};

#define PLACE(MEMBER, OFFSET)                                                 \
    {                                                                         \
        offsetof(struct header, MEMBER), sizeof((struct header *) 0)->MEMBER, \
            OFFSET                                                            \
    }
#define LOW_BYTE(MEMBER, OFFSET)                       \
    {                                                  \
        offsetof(struct header, MEMBER) + 1, 1, OFFSET \
    }

static const struct sim_frames_place ipv4_places[] = {PLACE(nw_tos, 1),
                                                      PLACE(nw_ttl, 8),
                                                      PLACE(nw_src, 12),
                                                      PLACE(nw_dst, 16),
                                                      {0}};
static const struct sim_frames_place ipv6_places[] = {
    PLACE(nw_ttl, 7), PLACE(ipv6_src, 8), PLACE(ipv6_dst, 24), {0}};
static const struct sim_frames_place arp_places[] = {
    PLACE(nw_proto, 7), PLACE(arp_sha, 8), PLACE(nw_src, 14),
    PLACE(arp_tha, 18), PLACE(nw_dst, 24), {0}};
static const struct sim_frames_place port_places[] = {
    PLACE(tp_src, 0), PLACE(tp_dst, 2), {0}};
static const struct sim_frames_place tcp_places[] = {LOW_BYTE(tcp_flags, 13),
                                                     {0}};
static const struct sim_frames_place icmp_places[] = {
    LOW_BYTE(tp_src, 0), LOW_BYTE(tp_dst, 1), {0}};

static bool
is_mpls(uint16_t type)
{
    return type == ETH_TYPE_MPLS || type == ETH_TYPE_MPLS_MULTICAST;
}

static uint32_t
word_at(struct bytes frame, size_t offset)
{
    struct cursor cursor = cursor_open(frame.data, frame.size);

    cursor_skip(&cursor, offset);
    return cursor_u32(&cursor);
}

void
frames_parse(struct bytes frame, uint32_t in_port,
             struct pipeline_packet *packet)
{
    struct frame_layout layout;

    memset(packet, 0, sizeof *packet);
    frame_parse(frame, &packet->header, &layout);
    header_set(&packet->header, FIELD_IN_PORT, in_port);
    for (size_t i = MIN(layout.vlan_count, PIPELINE_MAX_TAGS + 1); i-- > 1;) {
        packet->vlans[packet->vlan_count++] =
            word_at(frame, ADDRESSES_SIZE + i * FRAME_TAG_SIZE) | VLAN_PRESENT;
    }
    for (size_t i = MIN(layout.label_count, PIPELINE_MAX_TAGS + 1); i-- > 1;) {
        packet->labels[packet->label_count++] =
            word_at(frame, layout.network + i * FRAME_TAG_SIZE);
    }
}

/* The layers after the tags. */

struct patching {
    struct buffer *out;
    const struct header *before;
    const struct header *after;
};

static void
patch(const struct patching *patching, size_t start,
      const struct sim_frames_place *places)
{
    for (; places->size; places++) {
        const uint8_t *old =
            (const uint8_t *) patching->before + places->member;
        const uint8_t *new = (const uint8_t *) patching->after + places->member;

        if (memcmp(old, new, places->size) != 0) {
            memcpy(patching->out->data + start + places->offset, new,
                   places->size);
        }
    }
}

static void
sum_transport(struct buffer *out, size_t start,
              const struct frame_layout *layout, uint16_t type,
              uint8_t protocol)
{
    size_t field = protocol == IP_PROTOCOL_TCP   ? 16
                   : protocol == IP_PROTOCOL_UDP ? 6
                                                 : 2;
    struct bytes addresses =
        type == ETH_TYPE_IPV4
            ? (struct bytes){out->data + start + 12, 2 * IPV4_ADDRESS_SIZE}
            : (struct bytes){out->data + start + 8, 2 * IPV6_ADDRESS_SIZE};
    uint64_t pseudo =
        checksum_sum(addresses) + protocol + layout->end - layout->transport;

    if (layout->transport + field + sizeof(uint16_t) <= layout->end) {
        checksum_set(out, start + layout->transport, start + layout->end,
                     start + layout->transport + field,
                     protocol == IP_PROTOCOL_ICMP ? 0 : pseudo);
    }
}

static void
patch_network(const struct patching *patching, size_t start, uint16_t type)
{
    struct buffer *out = patching->out;
    struct frame_layout layout;
    struct header header;

    frame_parse_network((struct bytes){out->data + start, out->size - start},
                        type, &header, &layout);
    if (!layout.has_network || type == ETH_TYPE_NSH) {
        return;
    }
    patch(patching, start,
          type == ETH_TYPE_IPV4   ? ipv4_places
          : type == ETH_TYPE_IPV6 ? ipv6_places
                                  : arp_places);
    if (type == ETH_TYPE_IPV4) {
        size_t size = MIN(4 * (out->data[start] & 0xfu), out->size - start);

        checksum_set(out, start, start + size, start + IPV4_CHECKSUM, 0);
    }
    if (!layout.has_transport) {
        return;
    }

    uint8_t protocol = header.nw_proto[0];
    bool is_icmp =
        protocol == IP_PROTOCOL_ICMP || protocol == IP_PROTOCOL_ICMPV6;
    patch(patching, start + layout.transport,
          is_icmp ? icmp_places : port_places);
    if (protocol == IP_PROTOCOL_TCP) {
        patch(patching, start + layout.transport, tcp_places);
    }
    if (protocol != IP_PROTOCOL_SCTP && !layout.missing && !header.nw_frag[0]) {
        sum_transport(out, start, &layout, type, protocol);
    }
}

/* Whole frames. */

static void
put_vlans(struct buffer *out, const struct pipeline_packet *packet)
{
    uint16_t outer = header_get(&packet->header, FIELD_VLAN_TCI);

    for (size_t i = outer & VLAN_PRESENT ? packet->vlan_count + 1 : 0; i--;) {
        buffer_put_u16(out, ETH_TYPE_VLAN);
        buffer_put_u16(out, (i == packet->vlan_count ? outer : packet->vlans[i])
                                & ~VLAN_PRESENT);
    }
}

static void
rebuild(struct buffer *out, struct bytes frame,
        const struct pipeline_packet *before,
        const struct pipeline_packet *after)
{
    uint16_t old_type = header_get(&before->header, FIELD_ETH_TYPE);
    uint16_t type = header_get(&after->header, FIELD_ETH_TYPE);
    struct cursor cursor = cursor_open(frame.data, frame.size);
    struct frame_layout layout;
    struct header header;

    frame_parse(frame, &header, &layout);

    size_t tags_end = ADDRESSES_SIZE + layout.vlan_count * FRAME_TAG_SIZE;
    cursor_skip(&cursor, tags_end);

    /* An 802.3 frame has more than a type here. */
    struct bytes typing = cursor_bytes(&cursor, layout.network - tags_end);
    cursor_skip(&cursor, layout.label_count * FRAME_TAG_SIZE);
    buffer_put(out, after->header.eth_dst, ETHERNET_ADDRESS_SIZE);
    buffer_put(out, after->header.eth_src, ETHERNET_ADDRESS_SIZE);
    put_vlans(out, after);
    if (type == old_type) {
        buffer_put(out, typing.data, typing.size);
    } else {
        buffer_put_u16(out, type);
    }
    if (is_mpls(type)) {
        buffer_put(out, after->header.mpls_lse, FRAME_TAG_SIZE);
        for (size_t i = after->label_count; i--;) {
            buffer_put_u32(out, after->labels[i]);
        }
    }

    size_t start = out->size;
    struct bytes rest = cursor_rest(&cursor);
    buffer_put(out, rest.data, rest.size);
    patch_network(&(struct patching){out, &before->header, &after->header},
                  start, is_mpls(type) ? old_type : type);
}

void
frames_rewrite(struct buffer *out, struct bytes frame,
               const struct pipeline_packet *before,
               const struct pipeline_packet *after)
{
    if (frame.size < FRAME_ETHERNET_SIZE
        || (!memcmp(&before->header, &after->header, HEADER_FRAME_SIZE)
            && before->vlan_count == after->vlan_count
            && before->label_count == after->label_count)) {
        buffer_put(out, frame.data, frame.size);
    } else {
        rebuild(out, frame, before, after);
    }
}

/* The members that the header has no say in. */
static void
put_blank_packet(struct buffer *out, uint16_t type, uint8_t protocol)
{
    size_t start = out->size;

    if (type == ETH_TYPE_IPV4) {
        buffer_put_u32(out, 0x45000000 | (IPV4_SIZE + SEGMENT_SIZE));
        buffer_put_uint(out, protocol, 6);
        start += IPV4_SIZE;
    } else if (type == ETH_TYPE_IPV6) {
        buffer_put_u32(out, 0x60000000);
        buffer_put_u16(out, SEGMENT_SIZE);
        buffer_put_u8(out, protocol);
        start += IPV6_SIZE;
    } else if (type == ETH_TYPE_ARP || type == ETH_TYPE_RARP) {
        buffer_put_uint(out, 0x000108000604, 6); /* Ethernet and IPv4. */
    } else if (is_mpls(type)) {
        buffer_put_u32(out, MPLS_BOTTOM);
    }
    buffer_put_zeros(out,
                     MAX(start + SEGMENT_SIZE, MIN_FRAME_SIZE) - out->size);
    if (start > FRAME_ETHERNET_SIZE && protocol == IP_PROTOCOL_UDP) {
        buffer_set_uint(out, start + 4, SEGMENT_SIZE, 2);
    } else if (start > FRAME_ETHERNET_SIZE && protocol == IP_PROTOCOL_TCP) {
        buffer_set_uint(out, start + 12, 0x50, 1); /* No options. */
    }
}

void
frames_compose(struct buffer *out, const struct header *header)
{
    uint16_t type = header_get(header, FIELD_ETH_TYPE);
    struct pipeline_packet before, after = {.header = *header};
    struct buffer blank = {0};

    buffer_put_zeros(&blank, ADDRESSES_SIZE);
    buffer_put_u16(&blank, type);
    put_blank_packet(&blank, type, header->nw_proto[0]);
    frames_parse(buffer_bytes(&blank), 0, &before);
    if (is_mpls(type)) {
        header_set(&after.header, FIELD_MPLS_BOS, 1);
    }
    rebuild(out, buffer_bytes(&blank), &before, &after);
    buffer_destroy(&blank);
}
