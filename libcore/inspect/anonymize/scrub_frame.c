/* Frames keep their headers, with new addresses, and lose the rest. */

#include "inspect/anonymize/scrub.h"
#include "openflow/message/frame_walk.h"
#include "packet/frame_edit.h"

enum { IPV6_NEXT_OFFSET = 6, NEXT_FRAGMENT = 44, NEXT_AUTHENTICATION = 51 };
enum { SCTP_CHECKSUM_SIZE = 4, NSH_SIZE = 8 };

struct frame_scrubber {
    struct anonymizer *anonymizer;
    struct buffer frame; /* Over the arena, so it must not grow. */
    struct header header;
    struct frame_layout layout;
};

static void
blank(struct frame_scrubber *scrubber, size_t start, size_t end)
{
    if (start < end) {
        scrub_blank(scrubber->anonymizer, scrubber->frame.data + start,
                    end - start);
    }
}

static struct cursor
open_range(const struct frame_scrubber *scrubber, size_t start, size_t end)
{
    return cursor_open(scrubber->frame.data + start, end - start);
}

/* Each header keeps the two bytes that chain it, or all if it is a fragment's.
 * Zeros are padding among options. */
static void
blank_ipv6_extensions(struct frame_scrubber *scrubber)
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
blank_nd_options(struct frame_scrubber *scrubber)
{
    size_t end = scrubber->layout.end;
    size_t done = scrubber->layout.payload;
    struct cursor options = open_range(scrubber, done, end);

    while (options.left) {
        uint8_t address_type;
        struct bytes body = frame_next_nd_option(&options, &address_type);

        if (!options.failed) {
            done = end - options.left;
            blank(scrubber, address_type ? done : done - body.size, done);
        }
    }
    blank(scrubber, done, scrubber->frame.size);
}

static void
blank_uninterpreted(struct frame_scrubber *scrubber, uint16_t eth_type)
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

struct bytes
scrub_frame(struct anonymizer *anonymizer, struct bytes frame,
            uint16_t eth_type)
{
    struct frame_scrubber scrubber = {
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

    /* An adjusted checksum would tell of the payload. */
    frame_set_checksums(&scrubber.frame, &scrubber.header, &scrubber.layout);
    if (eth_type || type == ETH_TYPE_IPV4 || type == ETH_TYPE_IPV6
        || type == ETH_TYPE_ARP || frame.size < FRAME_ETHERNET_SIZE) {
        return buffer_bytes(&scrubber.frame);
    }
    return scrub_probe(anonymizer, frame, &scrubber.frame,
                       scrubber.layout.payload);
}
