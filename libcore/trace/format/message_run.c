#include "trace/format/message_run.h"

#include "openflow/message/framing.h"

bool
message_run_is_allowed(const struct trace_event *event)
{
    return event->kind == TRACE_MESSAGE && !event->origin.clock
           && !event->message.original.size && !event->message.full_length;
}

uint32_t
message_run_take(struct trace_event *event, size_t room)
{
    struct bytes rest = event->bytes, message;
    uint32_t count = 0;
    size_t size = 0;

    if (event->kind != TRACE_MESSAGE) {
        return 0;
    }
    while (framing_next(&rest, &message) == FRAMING_WHOLE
           && (!count || size + message.size <= room)) {
        size += message.size;
        count++;
    }
    if (!message_run_is_allowed(event)
        && (count > 1 || size < event->bytes.size)) {
        return 0;
    }
    if (count) {
        event->bytes.size = size;
    }
    return count;
}

uint64_t
message_run_count_as_lost(const struct trace_event *event,
                          struct trace_gap *gap)
{
    if (event->kind == TRACE_GAP) {
        gap->events += event->gap.events;
        gap->bytes += event->gap.bytes;
        return 0;
    }

    struct trace_event run = *event;
    uint64_t count = message_run_take(&run, SIZE_MAX);
    count += !count || run.bytes.size < event->bytes.size;
    gap->events += count;
    gap->bytes += event->bytes.size;
    return count;
}
