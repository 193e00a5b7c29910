#include "record/sflow/sflow_datagram.h"

#include <inttypes.h>

#include "openflow/match/port.h"
#include "packet/address.h"

enum { SFLOW_VERSION = 5, XDR_UNIT = 4 };
enum { AGENT_UNKNOWN = 0, AGENT_IPV4 = 1, AGENT_IPV6 = 2 };

/* The standard formats, whose enterprise number is 0. */
enum {
    SAMPLE_FLOW = 1,
    SAMPLE_COUNTERS = 2,
    SAMPLE_FLOW_EXPANDED = 3,
    SAMPLE_COUNTERS_EXPANDED = 4,

    FLOW_RECORD_HEADER = 1,
    COUNTER_RECORD_OPENFLOW_PORT = 1004,
};

enum { HEADER_ETHERNET = 1, HEADER_IPV4 = 11, HEADER_IPV6 = 12 };

/* A compact sample packs a type above this many bits of index. */
enum { SOURCE_INDEX_BITS = 24, INTERFACE_INDEX_BITS = 30 };

/* Of sources and interfaces alike. */
enum { TYPE_IFINDEX = 0 };
enum { INTERFACE_INTERNAL = (1 << INTERFACE_INDEX_BITS) - 1 };

struct typed_index {
    uint32_t type;
    uint32_t index;
};

void
sflow_datagram_destroy(struct sflow_datagram *datagram)
{
    free(datagram->samples.items);
    free(datagram->ports.items);
}

static struct typed_index
read_index(struct cursor *in, bool is_expanded, unsigned int index_bits)
{
    uint32_t word = cursor_u32(in);

    if (is_expanded) {
        return (struct typed_index){word, cursor_u32(in)};
    }
    return (struct typed_index){word >> index_bits,
                                word & ((1U << index_bits) - 1)};
}

static uint32_t
read_interface(struct cursor *in, bool is_expanded)
{
    struct typed_index found =
        read_index(in, is_expanded, INTERFACE_INDEX_BITS);

    return found.type == TYPE_IFINDEX && found.index != INTERFACE_INTERNAL
               ? found.index
               : 0;
}

/* Samples and records are each a format and a padded body. */
static struct cursor
read_body(struct cursor *in)
{
    size_t size = cursor_u32(in);
    struct cursor body = cursor_sub(in, size);

    cursor_skip(in, ROUND_UP(size, XDR_UNIT) - size);
    return body;
}

static void
read_header(struct cursor *in, struct capture_frame *frame)
{
    uint32_t protocol = cursor_u32(in);
    uint32_t length = cursor_u32(in);
    uint32_t stripped = cursor_u32(in); /* The frame check sequence, mostly. */
    struct bytes header = cursor_bytes(in, cursor_u32(in));

    if (protocol == HEADER_ETHERNET || protocol == HEADER_IPV4
        || protocol == HEADER_IPV6) {
        *frame = (struct capture_frame){
            .link_type = protocol == HEADER_ETHERNET ? LINK_LAYER_ETHERNET
                                                     : LINK_LAYER_RAW,
            .length = MAX(length - MIN(stripped, length), header.size),
            .bytes = header,
        };
    }
}

static void
read_flow_sample(struct cursor *in, bool is_expanded,
                 struct sflow_datagram *datagram)
{
    struct sflow_sample sample = {.sequence = cursor_u32(in)};
    struct typed_index source = read_index(in, is_expanded, SOURCE_INDEX_BITS);

    sample.source = (uint64_t) source.type << 32 | source.index;
    sample.sampling_rate = cursor_u32(in);
    cursor_u32(in); /* The packets that could have been sampled. */
    sample.drops = cursor_u32(in);
    sample.in_interface = read_interface(in, is_expanded);
    sample.out_interface = read_interface(in, is_expanded);

    for (uint32_t left = cursor_u32(in); left && !in->failed; left--) {
        uint32_t format = cursor_u32(in);
        struct cursor record = read_body(in);

        if (format == FLOW_RECORD_HEADER) {
            read_header(&record, &sample.frame);
        }
    }
    VECTOR_PUSH(&datagram->samples, sample);
}

static void
read_counter_sample(struct cursor *in, bool is_expanded,
                    struct sflow_datagram *datagram)
{
    cursor_u32(in); /* Sequence number. */
    struct typed_index source = read_index(in, is_expanded, SOURCE_INDEX_BITS);

    for (uint32_t left = cursor_u32(in); left && !in->failed; left--) {
        uint32_t format = cursor_u32(in);
        struct cursor record = read_body(in);

        if (format == COUNTER_RECORD_OPENFLOW_PORT
            && source.type == TYPE_IFINDEX) {
            struct sflow_port port = {.interface = source.index};

            port.dpid = cursor_u64(&record);
            port.number = cursor_u32(&record);
            if (port.number == (uint16_t) PORT_LOCAL) {
                port.number = PORT_LOCAL; /* Open vSwitch gives 16 bits. */
            }
            VECTOR_PUSH(&datagram->ports, port);
        }
    }
}

static struct bytes
read_agent(struct cursor *in)
{
    uint32_t type = cursor_u32(in);

    if (type > AGENT_IPV6) {
        cursor_fail(in);
    }
    return cursor_bytes(in, type == AGENT_IPV4   ? IPV4_ADDRESS_SIZE
                            : type == AGENT_IPV6 ? IPV6_ADDRESS_SIZE
                                                 : 0);
}

bool
sflow_datagram_decode(struct bytes bytes, struct sflow_datagram *datagram,
                      struct error *error)
{
    struct cursor in = cursor_open(bytes.data, bytes.size);
    uint32_t version = cursor_u32(&in);

    datagram->samples.count = datagram->ports.count = 0;
    if (version == 2 || version == 4) {
        return error_set(error, "sFlow version %" PRIu32 " is not supported",
                         version);
    }
    if (version != SFLOW_VERSION) {
        return error_set(error, "not sFlow");
    }
    datagram->agent = read_agent(&in);
    datagram->sub_agent = cursor_u32(&in);
    cursor_u32(&in); /* Sequence number. */
    cursor_u32(&in); /* Uptime. */

    for (uint32_t left = cursor_u32(&in); left && !in.failed; left--) {
        uint32_t format = cursor_u32(&in);
        struct cursor sample = read_body(&in);

        if (format == SAMPLE_FLOW || format == SAMPLE_FLOW_EXPANDED) {
            read_flow_sample(&sample, format == SAMPLE_FLOW_EXPANDED, datagram);
        } else if (format == SAMPLE_COUNTERS
                   || format == SAMPLE_COUNTERS_EXPANDED) {
            read_counter_sample(&sample, format == SAMPLE_COUNTERS_EXPANDED,
                                datagram);
        }
    }
    return !in.failed || error_set(error, "malformed or cut short");
}
