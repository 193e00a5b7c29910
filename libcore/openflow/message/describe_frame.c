/* A frame's summary: the fields that tell one conversation from another, in
 * flow syntax.  header_format() shows all, and takes many times as long. */

#include "openflow/match/field_text.h"
#include "openflow/match/match_parse.h"
#include "openflow/message/describe.h"
#include "openflow/message/describe_values.h"
#include "packet/frame.h"

static inline uint16_t
read_16(const uint8_t *member)
{
    struct cursor cursor = cursor_open(member, sizeof(uint16_t));

    return cursor_u16(&cursor);
}

static inline void
put_address(struct buffer *out, const char *label, const uint8_t *address,
            void (*format)(struct buffer *, const uint8_t *))
{
    buffer_put_string(out, label);
    format(out, address);
}

static void
put_transport(struct buffer *out, const struct header *header, uint8_t protocol)
{
    if (protocol == IP_PROTOCOL_ICMP || protocol == IP_PROTOCOL_ICMPV6) {
        text_put_decimal(out, ",icmp_type=", header->tp_src[1]);
        text_put_decimal(out, ",icmp_code=", header->tp_dst[1]);
        return;
    }
    text_put_decimal(out, ",tp_src=", read_16(header->tp_src));
    text_put_decimal(out, ",tp_dst=", read_16(header->tp_dst));
    if (protocol == IP_PROTOCOL_TCP) {
        buffer_put_string(out, ",tcp_flags=");
        field_value_format(out, field_get(FIELD_TCP_FLAGS), header->tcp_flags,
                           NULL, NULL);
    }
}

static void
put_network(struct buffer *out, const struct header *header, uint16_t eth_type)
{
    if (eth_type == ETH_TYPE_IPV4) {
        put_address(out, ",nw_src=", header->nw_src, ipv4_format);
        put_address(out, ",nw_dst=", header->nw_dst, ipv4_format);
    } else if (eth_type == ETH_TYPE_IPV6) {
        put_address(out, ",ipv6_src=", header->ipv6_src, ipv6_format);
        put_address(out, ",ipv6_dst=", header->ipv6_dst, ipv6_format);
    } else if (eth_type == ETH_TYPE_ARP || eth_type == ETH_TYPE_RARP) {
        put_address(out, ",arp_spa=", header->nw_src, ipv4_format);
        put_address(out, ",arp_tpa=", header->nw_dst, ipv4_format);
        text_put_decimal(out, ",arp_op=", header->nw_proto[0]);
        put_address(out, ",arp_sha=", header->arp_sha, ethernet_format);
        put_address(out, ",arp_tha=", header->arp_tha, ethernet_format);
    }
    if (header->nw_frag[0]) {
        buffer_put_string(out, header->nw_frag[0] & FRAGMENT_LATER
                                   ? ",nw_frag=later"
                                   : ",nw_frag=first");
    }
}

static void
put_summary(struct buffer *out, struct bytes frame)
{
    struct frame_layout layout;
    struct header header;

    frame_parse(frame, &header, &layout);

    uint16_t eth_type = read_16(header.eth_type);
    bool is_ip = eth_type == ETH_TYPE_IPV4 || eth_type == ETH_TYPE_IPV6;
    uint8_t number = is_ip ? header.nw_proto[0] : 0;
    const struct protocol *protocol = protocol_find(eth_type, number);
    if (protocol) {
        buffer_put_string(out, protocol->name);
    } else {
        buffer_put_string(out, "dl_type=0x");
        buffer_put_hex(out, eth_type, 4);
    }
    if (protocol && protocol->ip_protocol != number) {
        text_put_decimal(out, ",nw_proto=", number);
    }
    if (layout.vlan_count) {
        text_put_decimal(out, ",dl_vlan=", header_get(&header, FIELD_DL_VLAN));
    }
    put_address(out, ",dl_src=", header.eth_src, ethernet_format);
    put_address(out, ",dl_dst=", header.eth_dst, ethernet_format);
    if (layout.label_count) {
        text_put_decimal(out,
                         ",mpls_label=", header_get(&header, FIELD_MPLS_LABEL));
        text_put_decimal(out,
                         ",mpls_bos=", header_get(&header, FIELD_MPLS_BOS));
    }
    if (layout.has_network) {
        put_network(out, &header, eth_type);
    }
    if (layout.has_transport) {
        put_transport(out, &header, number);
    }
}

void
describe_frame(struct emitter *emitter, struct bytes frame)
{
    emit_nonzero(emitter, "frame_length", frame.size);
    if (frame.size >= FRAME_ETHERNET_SIZE) {
        emit_formatted_begin(emitter, "frame");
        put_summary(emitter->out, frame);
        emit_word_end(emitter);
    } else if (emitter->json) {
        emit_null(emitter, "frame");
    }
}
