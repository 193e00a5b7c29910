#include "trace/omission.h"

#include "channel/error_quote.h"
#include "openflow/message/body.h"
#include "openflow/message/framing.h"
#include "openflow/message/message_type.h"

static bool
type_matters(enum message_type type)
{
    static const bool matters[MESSAGE_TYPE_COUNT] = {
        /* What decides the effect of a change. */
        [MESSAGE_BUNDLE_ADD_MESSAGE] = true,
        [MESSAGE_BUNDLE_CONTROL] = true,
        [MESSAGE_FLOW_MOD_TABLE_ID] = true,

        /* What a switch says that it holds. */
        [MESSAGE_FLOW_REMOVED] = true,
        [MESSAGE_PORT_STATUS] = true,
        [MESSAGE_FEATURES_REPLY] = true,
        [MESSAGE_PORT_DESC_REPLY] = true,
        [MESSAGE_FLOW_STATS_REQUEST] = true,
        [MESSAGE_FLOW_STATS_REPLY] = true,
        [MESSAGE_GROUP_DESC_REQUEST] = true,
        [MESSAGE_GROUP_DESC_REPLY] = true,
        [MESSAGE_FLOW_MONITOR_REQUEST] = true,
        [MESSAGE_FLOW_MONITOR_REPLY] = true,
    };

    return message_type_is_change(type) || matters[type];
}

/* Of the messages that set or tell a switch's configuration, only those with
 * another fragment mode than the default bear on forwarding. */
static bool
has_fragment_mode(struct bytes message)
{
    struct cursor cursor = cursor_open(message.data, message.size);

    cursor_skip(&cursor, MESSAGE_HEADER_SIZE);
    return cursor_u16(&cursor) & FRAGMENTS_MASK;
}

static bool
message_matters(struct bytes message)
{
    enum message_type type = message_classify(message).type;

    if (type == MESSAGE_SET_CONFIG || type == MESSAGE_GET_CONFIG_REPLY) {
        return has_fragment_mode(message);
    }
    return type == MESSAGE_ERROR
               ? error_quote_read(message).type != MESSAGE_PACKET_OUT
               : type_matters(type);
}

bool
omission_matters(const struct trace_event *event)
{
    return (event->kind == TRACE_MESSAGE && message_matters(event->bytes))
           || event->kind == TRACE_CHECKPOINT
           || (event->kind == TRACE_GAP && event->gap.reason != TRACE_GAP_AGENT)
           || (event->kind == TRACE_NOTE && event->note.omits_changes);
}

struct trace_event
omission_note(const struct trace_event *event)
{
    return (struct trace_event){
        .kind = TRACE_NOTE,
        .clock = event->clock,
        .time = event->time,
        .connection = event->connection,
        .bytes = trace_text("changes are left out"),
        .note.omits_changes = 1,
    };
}

struct trace_event
omission_topology_note(unsigned int omitted, int64_t time)
{
    return (struct trace_event){
        .kind = TRACE_NOTE,
        .time = time,
        .bytes = trace_text("switches, links or hosts are left out"),
        .note.omits_topology = omitted,
    };
}

void
omissions_destroy(struct omissions *omissions)
{
    map_destroy(&omissions->noted);
}

/* Whether the note of an earlier omission may not cover a later one.  Another
 * connection can lead to the same switch. */
static bool
may_lift_uncertainty(const struct trace_event *event)
{
    return event->kind != TRACE_NOTE && omission_matters(event);
}

bool
omissions_take(struct omissions *omissions, const struct trace_event *event,
               bool kept)
{
    if (kept) {
        if (map_count(&omissions->noted) && may_lift_uncertainty(event)) {
            map_destroy(&omissions->noted);
        }
        return trace_writer_append(omissions->writer, event);
    }
    if (!omission_matters(event)
        || !map_add(&omissions->noted, event->connection.id)) {
        return true;
    }

    struct trace_event note = omission_note(event);
    return trace_writer_append(omissions->writer, &note);
}
