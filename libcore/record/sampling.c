#include "record/sampling.h"

#include "openflow/message/message.h"
#include "packet/flow_hash.h"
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

static bool
is_sampled(struct reducer *reducer, const struct message *message,
           const struct header *header, bool has_frame)
{
    const struct reduction *reduction = &reducer->reduction;
    uint64_t *seen = message->type == MESSAGE_PACKET_IN ? &reducer->packet_ins
                                                        : &reducer->packet_outs;

    if (reduction->flow_rate && has_frame
        && flow_hash(header) % reduction->flow_rate) {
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
    if (header_get(&header, FIELD_ETH_TYPE) == ETH_TYPE_LLDP) {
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
