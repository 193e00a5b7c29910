/* Shows a visitor all that an event decodes to.  What it changes is lost. */

#include "inspect/anonymize/scrub.h"
#include "model/tracker/checkpoint.h"
#include "openflow/message/frame_walk.h"

struct event_walker {
    const struct message_visitor *visitor;
    struct arena *arena;
};

static void
walk_frame(const struct event_walker *walker, struct bytes frame,
           uint16_t eth_type)
{
    frame_walk(arena_copy(walker->arena, frame.data, frame.size), frame.size,
               eth_type, walker->visitor);
}

static void
walk_dpid(const struct event_walker *walker, uint64_t dpid)
{
    uint8_t address[ETHERNET_ADDRESS_SIZE];

    value_from_uint(address, sizeof address, dpid);
    if (address_is_large(address, sizeof address)) {
        walker->visitor->address(walker->visitor->context, address, NULL,
                                 sizeof address);
    }
}

static void
walk_wire(const struct event_walker *walker, struct bytes wire, bool is_quoted)
{
    struct message outer;
    struct error error;

    if (!wire.size
        || message_decode(wire, NULL, walker->arena, &outer, &error)) {
        return;
    }

    struct message *message = message_innermost(&outer);
    enum message_type type =
        message->is_opaque ? MESSAGE_UNKNOWN : message->type;
    message_walk(message, walker->visitor, walker->arena);
    if (type == MESSAGE_PACKET_IN || type == MESSAGE_RESUME) {
        walk_frame(walker, message->packet_in.frame,
                   walk_packet_type(&message->packet_in.fields));
    } else if (type == MESSAGE_PACKET_OUT) {
        walk_frame(walker, message->packet_out.frame,
                   walk_packet_type(&message->packet_out.fields));
    } else if (type == MESSAGE_FEATURES_REPLY) {
        walk_dpid(walker, message->features.dpid);
    } else if (type == MESSAGE_ERROR && !is_quoted
               && framing_plausible(message->error.data)) {
        walk_wire(walker, message->error.data, true);
    }
}

static void
walk_stored(void *walker, const struct checkpoint_message *message)
{
    walk_wire(walker, message->bytes, false);
}

void
event_walk(const struct trace_event *event,
           const struct message_visitor *visitor, struct arena *arena)
{
    struct event_walker walker = {visitor, arena};
    struct error error;

    if (event->connection.dpid_state != TRACE_DPID_SYNTHETIC) {
        walk_dpid(&walker, event->connection.dpid);
    }
    if (event->kind == TRACE_MESSAGE) {
        walk_wire(&walker, event->bytes, false);
        walk_wire(&walker, event->message.original, false);
    } else if (event->kind == TRACE_PACKET
               && event->packet.link_type <= TRACE_LINK_ETHERNET) {
        walk_frame(&walker, event->bytes, 0);
    } else if (event->kind == TRACE_CHECKPOINT) {
        checkpoint_walk(event->bytes, walk_stored, &walker, &error);
    }
}
