#include "record/sampling.h"

#include "openflow/message/message.h"
#include "packet/flow_hash.h"
#include "packet/frame.h"
#include "packet/lldp.h"

void
sampler_destroy(struct sampler *sampler)
{
    arena_destroy(&sampler->arena);
    buffer_destroy(&sampler->shortened);
}

bool
sampling_is_none(const struct sampling *sampling)
{
    return !sampling->packet_rate && !sampling->flow_rate
           && !sampling->snap_length;
}

static bool
is_sampled(struct sampler *sampler, const struct message *message,
           const struct header *header, bool has_frame)
{
    const struct sampling *sampling = &sampler->sampling;
    uint64_t *seen = message->type == MESSAGE_PACKET_IN ? &sampler->packet_ins
                                                        : &sampler->packet_outs;

    if (sampling->flow_rate && has_frame
        && flow_hash(header) % sampling->flow_rate) {
        return false;
    }
    return !sampling->packet_rate || (*seen)++ % sampling->packet_rate == 0;
}

static void
cut_off(struct sampler *sampler, struct message *message, struct bytes *frame,
        struct trace_event *event)
{
    struct buffer *shortened = &sampler->shortened;
    const struct bytes wire = event->bytes;
    size_t excess = frame->size - sampler->sampling.snap_length;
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
sampler_apply(struct sampler *sampler, struct trace_event *event)
{
    enum message_type type = message_classify(event->bytes).type;
    struct message message;
    struct error error;

    if (type != MESSAGE_PACKET_IN && type != MESSAGE_PACKET_OUT) {
        return true;
    }
    arena_reset(&sampler->arena);
    if (message_decode(event->bytes, NULL, &sampler->arena, &message, &error)
        != DECODE_OK) {
        return true;
    }

    struct bytes *frame = type == MESSAGE_PACKET_IN ? &message.packet_in.frame
                                                    : &message.packet_out.frame;
    struct header header;
    frame_parse(*frame, &header, NULL);
    if (lldp_is_probe_type(header_get(&header, FIELD_ETH_TYPE))) {
        return true;
    }
    if (!is_sampled(sampler, &message, &header, frame->size > 0)) {
        return false;
    }
    if (sampler->sampling.snap_length
        && frame->size > sampler->sampling.snap_length) {
        cut_off(sampler, &message, frame, event);
    }
    return true;
}
