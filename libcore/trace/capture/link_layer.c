#include "trace/capture/link_layer.h"

#include <net/ethernet.h>
#include <pcap/dlt.h>

#include "trace/capture/tcp_endpoint.h"

enum {
    ETHERTYPE_QINQ = 0x88a8,
    ETHERTYPE_OLD_QINQ = 0x9100,
    VLAN_CONTROL_SIZE = 2,

    FAMILY_SIZE = 4, /* The whole header of null and loop links. */

    COOKED_ADDRESS_ROOM = 8,
    COOKED_BROADCAST = 1, /* A packet type. */
    COOKED_LLC = 4,       /* A protocol: 802.2, which has no Ethertype. */
    COOKED_MIN_ETHERTYPE = 0x600,

    IPV4_ADDRESSES_OFFSET = 12,
    IPV6_ADDRESSES_OFFSET = 8,
};

/* What a link header tells. */
struct link_header {
    uint16_t ethertype;
    struct bytes source; /* No bytes if it has no Ethernet address. */
    bool broadcast;
};

uint16_t
link_layer_type_from_dlt(int dlt)
{
    return dlt == DLT_RAW    ? LINK_LAYER_RAW
           : dlt == DLT_LOOP ? LINK_LAYER_LOOP
                             : dlt;
}

static const char *
known_name(uint16_t link_type)
{
    switch (link_type) {
    case LINK_LAYER_ETHERNET:
        return "Ethernet";
    case LINK_LAYER_NULL:
    case LINK_LAYER_LOOP:
        return "BSD loopback";
    case LINK_LAYER_RAW:
    case LINK_LAYER_IPV4:
    case LINK_LAYER_IPV6:
        return "raw IP";
    case LINK_LAYER_COOKED:
        return "Linux cooked v1";
    case LINK_LAYER_COOKED_V2:
        return "Linux cooked v2";
    default:
        return NULL;
    }
}

bool
link_layer_type_is_known(uint16_t link_type)
{
    return known_name(link_type);
}

const char *
link_layer_type_name(uint16_t link_type)
{
    const char *name = known_name(link_type);

    return name ? name : "unknown";
}

/* Address family numbers differ between systems, so ask the packet. */
static uint16_t
ethertype_of_ip(struct cursor packet)
{
    packet.parent = NULL;
    switch (cursor_u8(&packet) >> 4) {
    case 4:
        return ETHERTYPE_IP;
    case 6:
        return ETHERTYPE_IPV6;
    default:
        return 0;
    }
}

static struct link_header
read_cooked_header(struct cursor *cursor, uint16_t link_type)
{
    const size_t hardware_type_size = 2;
    const size_t reserved_and_interface_size = 6;
    size_t width = link_type == LINK_LAYER_COOKED ? 2 : 1;
    struct link_header header = {0};

    if (link_type == LINK_LAYER_COOKED) {
        header.broadcast = cursor_uint(cursor, width) == COOKED_BROADCAST;
        cursor_skip(cursor, hardware_type_size);
    } else {
        header.ethertype = cursor_u16(cursor);
        cursor_skip(cursor, reserved_and_interface_size + hardware_type_size);
        header.broadcast = cursor_uint(cursor, width) == COOKED_BROADCAST;
    }

    bool has_source = cursor_uint(cursor, width) == ETHER_ADDR_LEN;
    struct bytes address = cursor_bytes(cursor, COOKED_ADDRESS_ROOM);
    if (has_source && address.size) {
        header.source = (struct bytes){address.data, ETHER_ADDR_LEN};
    }
    if (link_type == LINK_LAYER_COOKED) {
        header.ethertype = cursor_u16(cursor);
    }
    return header;
}

static inline struct link_header
read_header(struct cursor *cursor, uint16_t link_type)
{
    switch (link_type) {
    case LINK_LAYER_ETHERNET:
        cursor_skip(cursor, 2 * ETHER_ADDR_LEN);
        return (struct link_header){.ethertype = cursor_u16(cursor)};
    case LINK_LAYER_COOKED:
    case LINK_LAYER_COOKED_V2:
        return read_cooked_header(cursor, link_type);
    case LINK_LAYER_NULL:
    case LINK_LAYER_LOOP:
        cursor_skip(cursor, FAMILY_SIZE);
        return (struct link_header){.ethertype = ethertype_of_ip(*cursor)};
    case LINK_LAYER_RAW:
    case LINK_LAYER_IPV4:
    case LINK_LAYER_IPV6:
        return (struct link_header){.ethertype = ethertype_of_ip(*cursor)};
    default:
        return (struct link_header){0};
    }
}

uint16_t
link_layer_skip_header(struct cursor *cursor, uint16_t link_type)
{
    uint16_t ethertype = read_header(cursor, link_type).ethertype;

    while (ethertype == ETHERTYPE_VLAN || ethertype == ETHERTYPE_QINQ
           || ethertype == ETHERTYPE_OLD_QINQ) {
        cursor_skip(cursor, VLAN_CONTROL_SIZE);
        ethertype = cursor_u16(cursor);
    }
    return ethertype;
}

uint64_t
link_layer_address(struct bytes ip)
{
    const uint64_t broadcast = 0xffffffffffff, local = 0x020000000000;
    const uint64_t ipv4_group = 0x01005e000000, ipv4_group_bits = 0x7fffff;
    const uint64_t ipv6_group = 0x333300000000;
    struct cursor cursor = cursor_open(ip.data, ip.size);
    uint64_t address;

    if (ip.size == ENDPOINT_IPV6_SIZE) {
        bool is_group = cursor_u8(&cursor) == UINT8_MAX;

        cursor_skip(&cursor, cursor.left - sizeof(uint32_t));
        address = (is_group ? ipv6_group : local) | cursor_u32(&cursor);
    } else {
        uint32_t ipv4 = cursor_u32(&cursor);

        address = ipv4 == UINT32_MAX  ? broadcast
                  : ipv4 >> 28 == 0xe ? ipv4_group | (ipv4 & ipv4_group_bits)
                  : ip.size           ? local | ipv4
                                      : broadcast;
    }
    return address;
}

static void
put_address(struct buffer *out, struct bytes ip)
{
    buffer_put_uint(out, link_layer_address(ip), ETHER_ADDR_LEN);
}

static void
put_addresses(struct buffer *out, const struct link_header *header,
              struct bytes packet)
{
    static const uint8_t nobody[ENDPOINT_IPV4_SIZE];
    struct cursor cursor = cursor_open(packet.data, packet.size);
    size_t size = 0;

    if (header->ethertype == ETHERTYPE_IP) {
        cursor_skip(&cursor, IPV4_ADDRESSES_OFFSET);
        size = ENDPOINT_IPV4_SIZE;
    } else if (header->ethertype == ETHERTYPE_IPV6) {
        cursor_skip(&cursor, IPV6_ADDRESSES_OFFSET);
        size = ENDPOINT_IPV6_SIZE;
    }

    struct bytes source = cursor_bytes(&cursor, size);
    struct bytes destination = cursor_bytes(&cursor, size);
    put_address(out, header->broadcast ? (struct bytes){0} : destination);
    if (header->source.size) {
        buffer_put(out, header->source.data, header->source.size);
    } else if (source.size) {
        put_address(out, source);
    } else {
        put_address(out, (struct bytes){nobody, sizeof nobody});
    }
}

bool
link_layer_to_ethernet(struct capture_frame *frame, struct buffer *storage)
{
    if (frame->link_type == LINK_LAYER_ETHERNET) {
        return true;
    }

    struct cursor cursor = cursor_open(frame->bytes.data, frame->bytes.size);
    struct link_header header = read_header(&cursor, frame->link_type);
    struct bytes packet = cursor_rest(&cursor);
    size_t length = packet.size + (frame->length - frame->bytes.size);
    bool is_llc = header.ethertype == COOKED_LLC && length <= ETHERMTU;
    if (cursor.failed || (header.ethertype < COOKED_MIN_ETHERTYPE && !is_llc)) {
        return false;
    }

    buffer_clear(storage);
    put_addresses(storage, &header, packet);
    buffer_put_u16(storage, is_llc ? length : header.ethertype);
    buffer_put(storage, packet.data, packet.size);
    frame->link_type = LINK_LAYER_ETHERNET;
    frame->length = MIN(ETHER_HDR_LEN + length, UINT32_MAX);
    frame->bytes = buffer_bytes(storage);
    return true;
}
