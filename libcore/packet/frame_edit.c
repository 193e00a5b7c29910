#include "packet/frame_edit.h"

#include "packet/address.h"
#include "packet/checksum.h"
#include "packet/field.h"

enum { CHECKSUM_SIZE = 2, LENGTH_SIZE = 2 };

static uint16_t
eth_type_of(const struct header *header)
{
    return value_to_uint(header->eth_type, sizeof header->eth_type);
}

static bool
is_icmp(const struct header *header)
{
    return header->nw_proto[0] == IP_PROTOCOL_ICMP
           || header->nw_proto[0] == IP_PROTOCOL_ICMPV6;
}

/* Checksums. */

/* Returns the offset of the transport's Internet checksum, or 0 for none. */
static size_t
find_checksum(const struct header *header, const struct frame_layout *layout)
{
    uint8_t protocol = header->nw_proto[0];

    if (!layout->has_transport || protocol == IP_PROTOCOL_SCTP) {
        return 0;
    }
    return layout->transport
           + (protocol == IP_PROTOCOL_TCP   ? TCP_CHECKSUM_OFFSET
              : protocol == IP_PROTOCOL_UDP ? UDP_CHECKSUM_OFFSET
                                            : ICMP_CHECKSUM_OFFSET);
}

/* In UDP a checksum of zero means that the sender computed none (RFC 768). */
static bool
is_omitted(const struct buffer *frame, const struct header *header,
           size_t field)
{
    return header->nw_proto[0] == IP_PROTOCOL_UDP
           && value_is_all(frame->data + field, CHECKSUM_SIZE, 0);
}

/* So UDP sends a computed zero in its other form, all ones. */
static void
avoid_omission(struct buffer *frame, const struct header *header, size_t field)
{
    if (is_omitted(frame, header, field)) {
        buffer_set_uint(frame, field, UINT16_MAX, CHECKSUM_SIZE);
    }
}

static uint64_t
sum_pseudo_header(const struct buffer *frame, const struct header *header,
                  const struct frame_layout *layout)
{
    const uint8_t *ip = frame->data + layout->network;
    struct bytes addresses =
        eth_type_of(header) == ETH_TYPE_IPV4
            ? (struct bytes){ip + IPV4_SOURCE_OFFSET, 2 * IPV4_ADDRESS_SIZE}
            : (struct bytes){ip + IPV6_SOURCE_OFFSET, 2 * IPV6_ADDRESS_SIZE};

    return checksum_sum(addresses) + header->nw_proto[0]
           + (layout->end + layout->missing - layout->transport);
}

void
frame_set_ip_checksum(struct buffer *frame, const struct header *header,
                      const struct frame_layout *layout)
{
    if (layout->has_network && eth_type_of(header) == ETH_TYPE_IPV4) {
        checksum_set(frame, layout->network, layout->transport,
                     layout->network + IPV4_CHECKSUM_OFFSET, 0);
    }
}

void
frame_set_transport_checksum(struct buffer *frame, const struct header *header,
                             const struct frame_layout *layout,
                             uint64_t missing_sum)
{
    size_t field = find_checksum(header, layout);

    if (field) {
        uint64_t pseudo = header->nw_proto[0] == IP_PROTOCOL_ICMP
                              ? 0
                              : sum_pseudo_header(frame, header, layout);

        checksum_set(frame, layout->transport, layout->end, field,
                     pseudo + missing_sum);
        avoid_omission(frame, header, field);
    }
}

void
frame_set_checksums(struct buffer *frame, const struct header *header,
                    const struct frame_layout *layout)
{
    size_t field = find_checksum(header, layout);

    frame_set_ip_checksum(frame, header, layout);
    if (field && !is_omitted(frame, header, field)) {
        frame_set_transport_checksum(frame, header, layout, 0);
    }
}

void
frame_adjust_ip_checksum(struct buffer *frame,
                         const struct frame_layout *layout, uint64_t before,
                         uint64_t after)
{
    checksum_adjust(frame, layout->network + IPV4_CHECKSUM_OFFSET, before,
                    after);
}

void
frame_adjust_transport_checksum(struct buffer *frame,
                                const struct header *header,
                                const struct frame_layout *layout,
                                uint64_t before, uint64_t after)
{
    size_t field = find_checksum(header, layout);

    if (field && !is_omitted(frame, header, field)) {
        checksum_adjust(frame, field, before, after);
        avoid_omission(frame, header, field);
    }
}

/* Fields. */

void
frame_add_to_number(struct buffer *frame, size_t offset, size_t size,
                    uint64_t amount)
{
    buffer_set_uint(frame, offset,
                    value_to_uint(frame->data + offset, size) + amount, size);
}

void
frame_edit_length(struct buffer *frame, const struct header *header,
                  struct frame_layout *layout)
{
    size_t length = frame->size - layout->network;

    if (eth_type_of(header) == ETH_TYPE_IPV4) {
        buffer_set_uint(frame, layout->network + IPV4_LENGTH_OFFSET, length,
                        LENGTH_SIZE);
    } else {
        buffer_set_uint(frame, layout->network + IPV6_LENGTH_OFFSET,
                        length - IPV6_SIZE, LENGTH_SIZE);
    }
    layout->end = frame->size;
    layout->missing = 0;
}

/* Where a member of struct header lies in its layer of a frame. */
struct member_place {
    uint16_t member;
    uint8_t size; /* 0 ends a list. */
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

/* clang-format off */
static const struct member_place
    ipv4_places[] = {PLACE(nw_tos, 1), PLACE(nw_ttl, 8), PLACE(nw_src, 12),
                     PLACE(nw_dst, 16), {0}},
    ipv6_places[] = {PLACE(nw_ttl, 7), PLACE(ipv6_src, 8), PLACE(ipv6_dst, 24),
                     {0}},
    arp_places[] = {PLACE(nw_proto, 7), PLACE(arp_sha, 8), PLACE(nw_src, 14),
                    PLACE(arp_tha, 18), PLACE(nw_dst, 24), {0}},
    port_places[] = {PLACE(tp_src, 0), PLACE(tp_dst, 2), {0}},
    tcp_places[] = {PLACE(tp_src, 0), PLACE(tp_dst, 2), LOW_BYTE(tcp_flags, 13),
                    {0}},
    icmp_places[] = {LOW_BYTE(tp_src, 0), LOW_BYTE(tp_dst, 1), {0}};
/* clang-format on */

static void
edit_layer(uint8_t *layer, const struct member_place *places,
           const struct header *before, const struct header *after)
{
    for (; places->size; places++) {
        const uint8_t *old = (const uint8_t *) before + places->member;
        const uint8_t *new = (const uint8_t *) after + places->member;

        if (memcmp(old, new, places->size) != 0) {
            memcpy(layer + places->offset, new, places->size);
        }
    }
}

void
frame_edit_fields(struct buffer *frame, const struct header *header,
                  const struct frame_layout *layout,
                  const struct header *before, const struct header *after)
{
    uint16_t type = eth_type_of(header);

    if (!layout->has_network || type == ETH_TYPE_NSH) {
        return;
    }
    edit_layer(frame->data + layout->network,
               type == ETH_TYPE_IPV4   ? ipv4_places
               : type == ETH_TYPE_IPV6 ? ipv6_places
                                       : arp_places,
               before, after);
    if (layout->has_transport) {
        edit_layer(frame->data + layout->transport,
                   is_icmp(header)                          ? icmp_places
                   : header->nw_proto[0] == IP_PROTOCOL_TCP ? tcp_places
                                                            : port_places,
                   before, after);
    }
    if (layout->missing || header->nw_frag[0]) {
        frame_set_ip_checksum(frame, header, layout);
    } else {
        frame_set_checksums(frame, header, layout);
    }
}
