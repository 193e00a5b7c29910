#include "trace/format/trace_event.h"

#include "base/memory.h"

/* What every version of OpenFlow has in common. */
enum {
    HEADER_SIZE = 8,
    TYPE_ERROR = 1,
    TYPE_FEATURES_REPLY = 6,
    FIRST_VERSION_WITH_AUXILIARY_ID = 4,
};

/* "Locally administered", in the part that is usually a MAC address. */
#define SYNTHETIC_DPID_PREFIX UINT64_C(0xfffffe0000000000)

static const char *
name_in(const char *const names[], size_t count, size_t index)
{
    return index < count && names[index] ? names[index] : "unknown";
}

const char *
trace_kind_name(enum trace_kind kind)
{
    static const char *const names[] = {
        [TRACE_MESSAGE] = "message",
        [TRACE_CONNECT] = "connect",
        [TRACE_DISCONNECT] = "disconnect",
        [TRACE_PACKET] = "packet",
        [TRACE_MARKER] = "marker",
        [TRACE_SIMULATION] = "simulation",
        [TRACE_NOTE] = "note",
        [TRACE_CHECKPOINT] = "checkpoint",
        [TRACE_GAP] = "gap",
    };

    return name_in(names, ARRAY_SIZE(names), kind);
}

const char *
trace_side_name(enum trace_side side)
{
    static const char *const names[] = {
        [TRACE_FROM_SWITCH] = "switch",
        [TRACE_FROM_CONTROLLER] = "controller",
    };

    return name_in(names, ARRAY_SIZE(names), side);
}

const char *
trace_gap_reason_name(enum trace_gap_reason reason)
{
    static const char *const names[] = {
        [TRACE_GAP_QUEUE] = "queue",   [TRACE_GAP_DISK] = "disk",
        [TRACE_GAP_KERNEL] = "kernel", [TRACE_GAP_CAPTURE] = "capture",
        [TRACE_GAP_DAMAGE] = "damage", [TRACE_GAP_RESTART] = "restart",
        [TRACE_GAP_AGENT] = "agent",
    };

    return name_in(names, ARRAY_SIZE(names), reason);
}

size_t
trace_event_clone_size(const struct trace_event *event)
{
    size_t size = sizeof *event + event->bytes.size + event->vector_clock.size
                  + event->extensions.size;

    if (event->kind == TRACE_MESSAGE) {
        size += event->message.original.size;
    } else if (event->kind == TRACE_CONNECT) {
        size += event->connect.switch_address.size;
        size += event->connect.controller_address.size;
    }
    return size;
}

/* Copies 'bytes' to 'place', points them there, and returns their end. */
static uint8_t *
move_bytes(struct bytes *bytes, uint8_t *place)
{
    if (bytes->size) {
        memcpy(place, bytes->data, bytes->size);
    }
    bytes->data = place;
    return place + bytes->size;
}

struct trace_event *
trace_event_clone_into(void *memory, const struct trace_event *event)
{
    struct trace_event *clone = memory;
    uint8_t *place = (uint8_t *) (clone + 1);

    *clone = *event;
    place = move_bytes(&clone->bytes, place);
    place = move_bytes(&clone->vector_clock, place);
    place = move_bytes(&clone->extensions, place);
    if (event->kind == TRACE_MESSAGE) {
        move_bytes(&clone->message.original, place);
    } else if (event->kind == TRACE_CONNECT) {
        place = move_bytes(&clone->connect.switch_address, place);
        move_bytes(&clone->connect.controller_address, place);
    }
    return clone;
}

struct trace_event *
trace_event_clone(const struct trace_event *event)
{
    return trace_event_clone_into(xmalloc(trace_event_clone_size(event)),
                                  event);
}

struct bytes
trace_next_message(struct cursor *messages)
{
    struct cursor header = cursor_open(messages->next, messages->left);
    size_t length = (uint16_t) cursor_u32(&header);

    if (length < HEADER_SIZE || length > messages->left) {
        length = messages->left;
    }
    return cursor_bytes(messages, length);
}

static void
learn_from_message(struct trace_connection *connection, struct bytes message)
{
    struct cursor cursor = cursor_open(message.data, message.size);
    uint8_t version = cursor_u8(&cursor);
    uint8_t type = cursor_u8(&cursor);

    cursor_skip(&cursor, HEADER_SIZE - 2);
    if (cursor.failed || type <= TYPE_ERROR) {
        return;
    }
    if (!connection->version) {
        connection->version = version;
    }
    if (type == TYPE_FEATURES_REPLY) {
        uint64_t dpid = cursor_u64(&cursor);

        cursor_skip(&cursor, 5); /* n_buffers, n_tables */
        uint8_t auxiliary_id = cursor_u8(&cursor);
        if (!cursor.failed) {
            connection->dpid = dpid;
            connection->dpid_state = TRACE_DPID_KNOWN;
            connection->auxiliary_id =
                version >= FIRST_VERSION_WITH_AUXILIARY_ID ? auxiliary_id : 0;
        }
    }
}

void
trace_connection_learn(struct trace_connection *connection,
                       struct bytes messages)
{
    struct cursor cursor = cursor_open(messages.data, messages.size);

    while (cursor.left
           && (connection->dpid_state != TRACE_DPID_KNOWN
               || !connection->version)) {
        learn_from_message(connection, trace_next_message(&cursor));
    }
}

uint64_t
trace_synthetic_dpid(uint64_t connection_id)
{
    return SYNTHETIC_DPID_PREFIX | connection_id;
}

static uint64_t
renumber(uint64_t id, struct trace_renumbering by)
{
    return id ? (id - 1) * (by.spacing + 1) + 1 + by.offset : 0;
}

static void
renumber_connection(struct trace_connection *connection,
                    struct trace_renumbering by)
{
    uint64_t prefix = connection->dpid & SYNTHETIC_DPID_PREFIX;

    connection->id = renumber(connection->id, by);
    if (connection->dpid_state == TRACE_DPID_SYNTHETIC) {
        connection->dpid = prefix | renumber(connection->dpid ^ prefix, by);
    }
}

void
trace_checkpoint_relabel(const struct trace_event *checkpoint,
                         struct trace_connection *connection)
{
    renumber_connection(connection, checkpoint->checkpoint);
}

void
trace_event_renumber(struct trace_event *event, struct trace_renumbering by)
{
    renumber_connection(&event->connection, by);
    if (event->kind == TRACE_CHECKPOINT) {
        struct trace_renumbering *so_far = &event->checkpoint;

        so_far->offset = renumber(so_far->offset + 1, by) - 1;
        so_far->spacing = (so_far->spacing + 1) * (by.spacing + 1) - 1;
    }
}
