#include "record/reduction.h"

#include "base/hash.h"
#include "openflow/message.h"
#include "packet/frame.h"

void
reducer_destroy(struct reducer *reducer)
{
    arena_destroy(&reducer->arena);
    buffer_destroy(&reducer->shortened);
}

bool
reduction_is_none(const struct reduction *reduction)
{
    return !reduction->packet_rate && !reduction->flow_rate
           && !reduction->snap_length;
}

#define HASH_MEMBER(MEMBER, BASIS) hash_bytes(MEMBER, sizeof(MEMBER), BASIS)

static bool
header_has_type(const struct header *header, uint16_t eth_type)
{
    struct cursor cursor = cursor_open(header->eth_type, 2);

    return cursor_u16(&cursor) == eth_type;
}

/* A sum is the same both ways.  Routers change the Ethernet addresses, so those
 * count only where there is no IP. */
static uint64_t
hash_flow(const struct header *header)
{
    uint64_t source = HASH_MEMBER(header->nw_src, 0);
    uint64_t destination = HASH_MEMBER(header->nw_dst, 0);
    struct cursor cursor = cursor_open(header->nw_proto, 1);
    uint8_t protocol = cursor_u8(&cursor);

    if (header_has_type(header, ETH_TYPE_IPV6)) {
        source = HASH_MEMBER(header->ipv6_src, 0);
        destination = HASH_MEMBER(header->ipv6_dst, 0);
    } else if (!header_has_type(header, ETH_TYPE_IPV4)
               && !header_has_type(header, ETH_TYPE_ARP)) {
        source = HASH_MEMBER(header->eth_src, 0);
        destination = HASH_MEMBER(header->eth_dst, 0);
    }
    if (protocol == IP_PROTOCOL_TCP || protocol == IP_PROTOCOL_UDP
        || protocol == IP_PROTOCOL_SCTP) {
        source = HASH_MEMBER(header->tp_src, source);
        destination = HASH_MEMBER(header->tp_dst, destination);
    }
    return hash_uint(source + destination, 0);
}

static bool
is_sampled(struct reducer *reducer, const struct message *message,
           const struct header *header, bool has_frame)
{
    const struct reduction *reduction = &reducer->reduction;
    uint64_t *seen = message->type == MESSAGE_PACKET_IN ? &reducer->packet_ins
                                                        : &reducer->packet_outs;

    if (reduction->flow_rate && has_frame
        && hash_flow(header) % reduction->flow_rate) {
        return false;
    }
    return !reduction->packet_rate || (*seen)++ % reduction->packet_rate == 0;
}

static void
cut_off(struct reducer *reducer, struct message *message, struct bytes *frame,
        struct trace_event *event)
{
    struct buffer *shortened = &reducer->shortened;
    const struct bytes wire = event->bytes;
    size_t excess = frame->size - reducer->reduction.snap_length;
    struct error error;

    buffer_clear(shortened);
    if (message->dialect != DIALECT_NICIRA2
        && frame->data + frame->size == wire.data + wire.size) {
        buffer_put(shortened, wire.data, wire.size - excess);
        framing_end(shortened, 0);
    } else {
        frame->size -= excess;
        if (!message_encode(shortened, message, &error)) {
            return;
        }
    }
    event->message.full_length = (uint32_t) wire.size;
    event->message.original = (struct bytes){0};
    event->bytes = buffer_bytes(shortened);
}

bool
reducer_apply(struct reducer *reducer, struct trace_event *event)
{
    enum message_type type = message_classify(event->bytes).type;
    struct message message;
    struct error error;

    if (type != MESSAGE_PACKET_IN && type != MESSAGE_PACKET_OUT) {
        return true;
    }
    arena_reset(&reducer->arena);
    if (message_decode(event->bytes, NULL, &reducer->arena, &message, &error)
        != DECODE_OK) {
        return true;
    }

    struct bytes *frame = type == MESSAGE_PACKET_IN ? &message.packet_in.frame
                                                    : &message.packet_out.frame;
    struct header header;
    frame_parse(*frame, &header, NULL);
    if (header_has_type(&header, ETH_TYPE_LLDP)) {
        return true;
    }
    if (!is_sampled(reducer, &message, &header, frame->size > 0)) {
        return false;
    }
    if (reducer->reduction.snap_length
        && frame->size > reducer->reduction.snap_length) {
        cut_off(reducer, &message, frame, event);
    }
    return true;
}
