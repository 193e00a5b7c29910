#include "sim/sim_frames.h"

#include "packet/frame_edit.h"

enum { ADDRESSES_SIZE = 2 * ETHERNET_ADDRESS_SIZE };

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

/* Applies the change to what follows the tags and labels, from 'start' on. */
static void
edit_packet(struct buffer *out, size_t start, uint16_t type,
            const struct header *before, const struct header *after)
{
    struct buffer packet = {.data = out->data + start,
                            .size = out->size - start};
    struct frame_layout layout;
    struct header header;

    frame_parse_network(buffer_bytes(&packet), type, &header, &layout);
    frame_edit_fields(&packet, &header, &layout, before, after);
}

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
    if (eth_type_is_mpls(type)) {
        buffer_put(out, after->header.mpls_lse, FRAME_TAG_SIZE);
        for (size_t i = after->label_count; i--;) {
            buffer_put_u32(out, after->labels[i]);
        }
    }

    size_t start = out->size;
    struct bytes rest = cursor_rest(&cursor);
    buffer_put(out, rest.data, rest.size);
    edit_packet(out, start, eth_type_is_mpls(type) ? old_type : type,
                &before->header, &after->header);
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
