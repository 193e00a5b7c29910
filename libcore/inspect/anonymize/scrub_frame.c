/* Frames keep their headers, with new addresses, and lose the rest. */

#include "inspect/anonymize/scrub.h"
#include "openflow/message/frame_walk.h"
#include "packet/checksum.h"
#include "packet/frame.h"

/* The sizes of headers without their options. */
enum { IPV4_SIZE = 20, IPV6_SIZE = 40, TCP_SIZE = 20, NSH_SIZE = 8 };

enum { IPV6_NEXT_OFFSET = 6, NEXT_FRAGMENT = 44, NEXT_AUTHENTICATION = 51 };
enum { SCTP_CHECKSUM_OFFSET = 8, SCTP_CHECKSUM_SIZE = 4 };

struct scrub_frame_scrubber {
    struct anonymizer *anonymizer;
    struct buffer frame; /* Over the arena, so it must not grow. */
    struct header header;
    struct frame_layout layout;
};

static void
blank(struct scrub_frame_scrubber *scrubber, size_t start, size_t end)
{
    if (start < end) {
        scrub_blank(scrubber->anonymizer, scrubber->frame.data + start,
                    end - start);
    }
}

static struct cursor
open_range(const struct scrub_frame_scrubber *scrubber, size_t start,
           size_t end)
{
    return cursor_open(scrubber->frame.data + start, end - start);
}

/* Each header keeps the two bytes that chain it, or all if it is a fragment's.
 * Zeros are padding among options. */
static void
blank_ipv6_extensions(struct scrub_frame_scrubber *scrubber)
{
    size_t start = scrubber->layout.network;
    size_t end = scrubber->layout.payload;
    struct cursor cursor;

    end = scrubber->layout.transport ? scrubber->layout.transport : end;
    cursor = open_range(scrubber, start, end);
    cursor_skip(&cursor, IPV6_NEXT_OFFSET);

    uint8_t type = cursor_u8(&cursor);
    cursor_skip(&cursor, IPV6_SIZE - IPV6_NEXT_OFFSET - 1);
    while (cursor.left) {
        uint8_t next = cursor_u8(&cursor);
        size_t length = cursor_u8(&cursor);
        size_t unit = type == NEXT_FRAGMENT         ? 0
                      : type == NEXT_AUTHENTICATION ? 4
                                                    : 8;

        start = end - cursor.left;
        cursor_skip(&cursor, 6 + unit * length);
        if (type != NEXT_FRAGMENT) {
            blank(scrubber, start, end - cursor.left);
        }
        type = next;
    }
}

/* Keeps the options' types and lengths, and the addresses that were replaced.
 */
static void
blank_nd_options(struct scrub_frame_scrubber *scrubber)
{
    size_t end = scrubber->layout.end;
    size_t done = scrubber->layout.payload;
    struct cursor options = open_range(scrubber, done, end);

    while (options.left) {
        bool is_address;
        struct bytes body = frame_next_nd_option(&options, &is_address);

        if (!options.failed) {
            done = end - options.left;
            blank(scrubber, is_address ? done : done - body.size, done);
        }
    }
    blank(scrubber, done, scrubber->frame.size);
}

static void
blank_uninterpreted(struct scrub_frame_scrubber *scrubber, uint16_t eth_type)
{
    const struct frame_layout *layout = &scrubber->layout;
    const struct header *header = &scrubber->header;

    if (layout->has_network && eth_type == ETH_TYPE_IPV4) {
        blank(scrubber, layout->network + IPV4_SIZE, layout->transport);
    } else if (layout->has_network && eth_type == ETH_TYPE_IPV6) {
        blank_ipv6_extensions(scrubber);
    } else if (layout->has_network && eth_type == ETH_TYPE_NSH) {
        blank(scrubber, layout->network + NSH_SIZE, layout->payload);
    }

    if (layout->has_transport && header->nw_proto[0] == IP_PROTOCOL_TCP) {
        blank(scrubber, layout->transport + TCP_SIZE, layout->payload);
    } else if (layout->has_transport
               && header->nw_proto[0] == IP_PROTOCOL_SCTP) {
        size_t checksum = layout->transport + SCTP_CHECKSUM_OFFSET;

        blank(scrubber, checksum, checksum + SCTP_CHECKSUM_SIZE);
    }

    if (layout->has_transport && !layout->truncated
        && field_is_present(field_get(FIELD_ND_TARGET), header)) {
        blank_nd_options(scrubber);
    } else {
        blank(scrubber, layout->payload, scrubber->frame.size);
    }
}

static uint64_t
sum_pseudo_header(const struct scrub_frame_scrubber *scrubber, bool is_ipv6)
{
    const struct frame_layout *layout = &scrubber->layout;
    size_t size = is_ipv6 ? 2 * IPV6_ADDRESS_SIZE : 2 * IPV4_ADDRESS_SIZE;
    size_t end = layout->network + (is_ipv6 ? IPV6_SIZE : IPV4_SIZE);

    return checksum_sum((struct bytes){scrubber->frame.data + end - size, size})
           + scrubber->header.nw_proto[0]
           + (layout->end + layout->missing - layout->transport);
}

/* An adjusted checksum would tell of the payload, so they are made anew.  What
 * was cut off counts as zeros. */
static void
set_checksums(struct scrub_frame_scrubber *scrubber, uint16_t eth_type)
{
    const struct frame_layout *layout = &scrubber->layout;
    uint8_t protocol = scrubber->header.nw_proto[0];
    size_t field = layout->transport + frame_checksum_offset(protocol);

    if (layout->has_network && eth_type == ETH_TYPE_IPV4) {
        checksum_set(&scrubber->frame, layout->network, layout->transport,
                     layout->network + IPV4_CHECKSUM_OFFSET, 0);
    }
    if (!layout->has_transport || field == layout->transport) {
        return;
    }

    struct cursor old = open_range(scrubber, field, layout->end);
    bool is_udp = protocol == IP_PROTOCOL_UDP;
    uint64_t sum = protocol == IP_PROTOCOL_ICMP
                       ? 0
                       : sum_pseudo_header(scrubber, eth_type == ETH_TYPE_IPV6);

    /* In UDP, zero means that there is no checksum. */
    if ((!is_udp || cursor_u16(&old))
        && !checksum_set(&scrubber->frame, layout->transport, layout->end,
                         field, sum)
        && is_udp) {
        buffer_set_uint(&scrubber->frame, field, UINT16_MAX, 2);
    }
}

struct bytes
scrub_frame(struct anonymizer *anonymizer, struct bytes frame,
            uint16_t eth_type)
{
    struct scrub_frame_scrubber scrubber = {
        .anonymizer = anonymizer,
        .frame = {arena_copy(&anonymizer->arena, frame.data, frame.size),
                  frame.size, frame.size},
    };

    if (eth_type) {
        frame_parse_network(frame, eth_type, &scrubber.header,
                            &scrubber.layout);
    } else {
        frame_parse(frame, &scrubber.header, &scrubber.layout);
    }

    uint16_t type = header_get(&scrubber.header, FIELD_ETH_TYPE);
    frame_walk(scrubber.frame.data, frame.size, eth_type, &anonymizer->visitor);
    blank_uninterpreted(&scrubber, type);
    set_checksums(&scrubber, type);
    if (eth_type || type == ETH_TYPE_IPV4 || type == ETH_TYPE_IPV6
        || type == ETH_TYPE_ARP || frame.size < FRAME_ETHERNET_SIZE) {
        return buffer_bytes(&scrubber.frame);
    }
    return scrub_probe(anonymizer, frame, &scrubber.frame,
                       scrubber.layout.payload);
}
