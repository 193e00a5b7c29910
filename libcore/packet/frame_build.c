#include "packet/frame_build.h"

#include <libnet.h>

#include "base/memory.h"
#include "packet/field.h"
#include "packet/frame_edit.h"

enum {
    NEW_BLOCK = LIBNET_PTAG_INITIALIZER,
    MIN_FRAME_SIZE = 60, /* Without a tag or the frame check sequence. */

    /* What follows IP in a short frame: room for any transport header. */
    SHORT_SEGMENT_SIZE = MIN_FRAME_SIZE - FRAME_ETHERNET_SIZE - IPV4_SIZE,

    /* Any value but 0 keeps libnet from computing a checksum.  Its own would
     * send UDP's as 0, which means that there is none. */
    CHECKSUM_LATER = 1,
};

/* libnet builds from the payload outward.  Its builders fail only for lack of
 * memory. */
static void
check(libnet_ptag_t result)
{
    if (result < 0) {
        memory_run_out();
    }
}

static void
build_data(libnet_t *net, struct bytes data)
{
    if (data.size) {
        check(libnet_build_data(data.data, data.size, net, NEW_BLOCK));
    }
}

/* Returns the size of the transport header that is built, without options. */
static size_t
transport_size(const struct header *header, bool is_ipv6)
{
    uint8_t protocol = header->nw_proto[0];
    uint8_t icmp = is_ipv6 ? IP_PROTOCOL_ICMPV6 : IP_PROTOCOL_ICMP;

    return protocol == IP_PROTOCOL_TCP    ? LIBNET_TCP_H
           : protocol == IP_PROTOCOL_UDP  ? LIBNET_UDP_H
           : protocol == icmp             ? LIBNET_ICMPV4_ECHO_H
           : protocol == IP_PROTOCOL_SCTP ? 2 * sizeof header->tp_src
                                          : 0;
}

static void
build_transport(libnet_t *net, const struct header *header,
                const struct frame_content *content, uint16_t length)
{
    uint16_t source = header_get(header, FIELD_TP_SRC);
    uint16_t destination = header_get(header, FIELD_TP_DST);
    uint8_t protocol = header->nw_proto[0];

    if (protocol == IP_PROTOCOL_TCP) {
        if (content->options.size) {
            check(libnet_build_tcp_options(
                content->options.data, content->options.size, net, NEW_BLOCK));
        }
        check(libnet_build_tcp(
            source, destination, content->sequence, content->acknowledgment,
            header_get(header, FIELD_TCP_FLAGS), content->window,
            CHECKSUM_LATER, 0, length, NULL, 0, net, NEW_BLOCK));
    } else if (protocol == IP_PROTOCOL_UDP) {
        check(libnet_build_udp(source, destination, length, CHECKSUM_LATER,
                               NULL, 0, net, NEW_BLOCK));
    } else if (protocol == IP_PROTOCOL_SCTP) {
        build_data(net, (struct bytes){header->tp_dst, sizeof header->tp_dst});
        build_data(net, (struct bytes){header->tp_src, sizeof header->tp_src});
    } else {
        /* ICMP has the same header over both versions of IP. */
        check(libnet_build_icmpv4_echo(source, destination, CHECKSUM_LATER, 0,
                                       0, NULL, 0, net, NEW_BLOCK));
    }
}

static void
build_ip(libnet_t *net, const struct header *header,
         const struct frame_content *content, bool is_ipv6)
{
    size_t size = transport_size(header, is_ipv6);
    size_t length = size + content->options.size + content->payload.size;

    if (size) {
        build_transport(net, header, content, length);
    }
    if (is_ipv6) {
        struct libnet_in6_addr source, destination;

        memcpy(&source, header->ipv6_src, sizeof source);
        memcpy(&destination, header->ipv6_dst, sizeof destination);

        /* No flow label: libnet 1.1.6 writes its middle byte wrongly. */
        check(libnet_build_ipv6(header->nw_tos[0], 0, length,
                                header->nw_proto[0], header->nw_ttl[0], source,
                                destination, NULL, 0, net, NEW_BLOCK));
    } else {
        check(libnet_build_ipv4(
            IPV4_SIZE + length, header->nw_tos[0], 0,
            content->dont_fragment ? IP_DF : 0, header->nw_ttl[0],
            header->nw_proto[0], CHECKSUM_LATER,
            htonl(header_get(header, FIELD_IP_SRC)),
            htonl(header_get(header, FIELD_IP_DST)), NULL, 0, net, NEW_BLOCK));
    }
}

static void
build_network(libnet_t *net, const struct header *header,
              const struct frame_content *content, uint16_t type)
{
    if (type == ETH_TYPE_IPV4 || type == ETH_TYPE_IPV6) {
        build_ip(net, header, content, type == ETH_TYPE_IPV6);
    } else if (type == ETH_TYPE_ARP || type == ETH_TYPE_RARP) {
        check(libnet_build_arp(ARPHRD_ETHER, ETH_TYPE_IPV4,
                               sizeof header->arp_sha, sizeof header->nw_src,
                               header->nw_proto[0], header->arp_sha,
                               header->nw_src, header->arp_tha, header->nw_dst,
                               NULL, 0, net, NEW_BLOCK));
    } else if (eth_type_is_mpls(type)) {
        check(libnet_build_mpls(header_get(header, FIELD_MPLS_LABEL),
                                header_get(header, FIELD_MPLS_TC), 1,
                                header_get(header, FIELD_MPLS_TTL), NULL, 0,
                                net, NEW_BLOCK));
    }
}

static void
build_ethernet(libnet_t *net, const struct header *header, uint16_t type)
{
    if (header_get(header, FIELD_VLAN_TCI) & VLAN_PRESENT) {
        check(libnet_build_802_1q(
            header->eth_dst, header->eth_src, ETH_TYPE_VLAN,
            header_get(header, FIELD_VLAN_PCP), 0,
            header_get(header, FIELD_DL_VLAN), type, NULL, 0, net, NEW_BLOCK));
    } else {
        check(libnet_build_ethernet(header->eth_dst, header->eth_src, type,
                                    NULL, 0, net, NEW_BLOCK));
    }
}

void
frame_build(struct buffer *out, const struct header *header,
            const struct frame_content *content)
{
    uint16_t type = header_get(header, FIELD_ETH_TYPE);
    char reason[LIBNET_ERRBUF_SIZE];
    libnet_t *net = libnet_init(LIBNET_NONE, NULL, reason);
    struct frame_layout layout;
    struct header parsed;
    uint8_t *data;
    uint32_t size;

    check(net ? 0 : -1);
    build_data(net, content->payload);
    build_network(net, header, content, type);
    build_ethernet(net, header, type);

    /* libnet_adv_cull_packet() would want an open device. */
    check(libnet_pblock_coalesce(net, &data, &size));

    struct buffer frame = {data, size, size};
    frame_parse(buffer_bytes(&frame), &parsed, &layout);
    frame_set_checksums(&frame, &parsed, &layout);
    buffer_put(out, data, size);
    free(data);
    libnet_destroy(net);
}

void
frame_build_short(struct buffer *out, const struct header *header)
{
    static const uint8_t zeros[SHORT_SEGMENT_SIZE];
    uint16_t type = header_get(header, FIELD_ETH_TYPE);
    bool is_tagged = header_get(header, FIELD_VLAN_TCI) & VLAN_PRESENT;
    size_t end = out->size + MIN_FRAME_SIZE + is_tagged * FRAME_TAG_SIZE;
    struct frame_content content = {.payload.data = zeros};

    if (type == ETH_TYPE_IPV4 || type == ETH_TYPE_IPV6) {
        content.payload.size =
            sizeof zeros - transport_size(header, type == ETH_TYPE_IPV6);
    }
    frame_build(out, header, &content);
    buffer_put_zeros(out, end - MIN(end, out->size));
}
