#include "replay/data/fingerprint.h"

#include "base/hash.h"
#include "base/util.h"
#include "packet/address.h"
#include "packet/frame.h"
#include "trace/capture/fragment.h"

enum {
    ARP_SIZE = 28,
    ICMP_HEADER_SIZE = 8,  /* With an echo's identifier and number. */
    ICMPV6_FIRST_ND = 130, /* Multicast and neighbor discovery. */
};

/* Parts of headers. */
struct fingerprint_span {
    size_t offset, size;
};

static const struct fingerprint_span ipv4_length_to_fragment = {2, 6};
static const struct fingerprint_span ipv4_addresses = {12, 8};
static const struct fingerprint_span ipv6_length_and_next = {4, 3};
static const struct fingerprint_span ipv6_addresses = {8, 32};
static const struct fingerprint_span ports = {0, 4};
static const struct fingerprint_span tcp_sequence = {4, 4};
static const struct fingerprint_span tcp_flags = {13, 1};
static const struct fingerprint_span icmp_type = {0, 2};
static const struct fingerprint_span icmp_identifier = {4, 2};
static const struct fingerprint_span icmp_sequence = {6, 2};

static uint64_t
hash_span(struct bytes frame, size_t layer, struct fingerprint_span span,
          uint64_t basis)
{
    size_t start = MIN(layer + span.offset, frame.size);

    return hash_bytes(frame.data + start, MIN(span.size, frame.size - start),
                      basis);
}

/* Leaves out checksums, and the acknowledgment, which a replay may shift. */
static void
add_transport(struct fingerprint *print, struct bytes frame,
              const struct header *header, const struct frame_layout *layout)
{
    uint8_t protocol = header->nw_proto[0];
    size_t start = layout->transport;

    if (protocol == IP_PROTOCOL_ICMP || protocol == IP_PROTOCOL_ICMPV6) {
        bool is_discovery = protocol == IP_PROTOCOL_ICMPV6
                            && header->tp_src[1] >= ICMPV6_FIRST_ND;

        print->flow = hash_span(frame, start, icmp_identifier, print->flow);
        print->core = hash_span(frame, start, icmp_type, print->core);
        print->core = hash_span(frame, start, icmp_sequence, print->core);
        print->header_size = is_discovery
                                 ? frame.size
                                 : MIN(start + ICMP_HEADER_SIZE, frame.size);
        return;
    }
    print->flow = hash_span(frame, start, ports, print->flow);
    if (protocol == IP_PROTOCOL_TCP) {
        print->core = hash_span(frame, start, tcp_sequence, print->core);
        print->core = hash_span(frame, start, tcp_flags, print->core);
    }
}

/* Hosts that ask for an address all send from zeros. */
static bool
has_source_address(const struct header *header)
{
    static const uint8_t zeros[IPV6_ADDRESS_SIZE];

    return memcmp(header->nw_src, zeros, sizeof header->nw_src) != 0
           || memcmp(header->ipv6_src, zeros, sizeof header->ipv6_src) != 0;
}

struct fingerprint
fingerprint_of(struct bytes frame)
{
    struct fingerprint print = {.header_size = frame.size};
    struct frame_layout layout;
    struct header header;

    if (frame.size < FRAME_ETHERNET_SIZE) {
        return print;
    }
    frame_parse(frame, &header, &layout);

    struct cursor source = cursor_open(header.eth_src, sizeof header.eth_src);
    print.sender = cursor_uint(&source, ETHERNET_ADDRESS_SIZE);

    uint16_t type = header.eth_type[0] << 8 | header.eth_type[1];
    bool is_ipv4 = type == ETH_TYPE_IPV4;
    if (!layout.has_network || (!is_ipv4 && type != ETH_TYPE_IPV6)) {
        print.flow = hash_uint(print.sender, type);
        print.hash = print.core =
            hash_span(frame, layout.network,
                      (struct fingerprint_span){0, ARP_SIZE}, print.flow);
        print.body = layout.network;
        return print;
    }

    print.ttl = header.nw_ttl[0];
    print.core =
        hash_span(frame, layout.network,
                  is_ipv4 ? ipv4_length_to_fragment : ipv6_length_and_next,
                  header.nw_proto[0]);
    print.flow = hash_span(
        frame, layout.network, is_ipv4 ? ipv4_addresses : ipv6_addresses,
        has_source_address(&header) ? header.nw_proto[0] : print.sender);
    print.header_size = layout.truncated ? frame.size : layout.payload;
    print.body = layout.has_transport ? layout.transport : layout.payload;
    if (layout.has_transport) {
        add_transport(&print, frame, &header, &layout);
    }

    struct fragment fragment;
    if (!is_ipv4 && fragment_parse(frame, &header, &layout, &fragment)) {
        print.core =
            hash_uint(fragment.offset, hash_uint(fragment.id, print.core));
    }
    print.hash = hash_uint(print.core, print.flow);
    return print;
}
