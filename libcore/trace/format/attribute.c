#include "trace/format/attribute.h"

#define ANY_KIND 0

struct attribute {
    unsigned int number;
    enum trace_kind kind;
    size_t offset;
    size_t size; /* Of a uint32_t, a uint64_t, or 0 for struct bytes. */
};

#define BYTES(MEMBER) offsetof(struct trace_event, MEMBER), 0
#define NUMBER(MEMBER)                    \
    offsetof(struct trace_event, MEMBER), \
        sizeof((struct trace_event *) NULL)->MEMBER

/* In order and without holes: a number is never used for something else. */
static const struct attribute attributes[] = {
    {1, ANY_KIND, NUMBER(origin.recording)},
    {2, ANY_KIND, NUMBER(origin.clock)},
    {3, ANY_KIND, NUMBER(origin.connection)},
    {4, TRACE_MESSAGE, NUMBER(message.handling)},
    {5, TRACE_MESSAGE, NUMBER(message.full_length)},
    {6, TRACE_MESSAGE, BYTES(message.original)},
    {7, TRACE_CONNECT, BYTES(connect.switch_address)},
    {8, TRACE_CONNECT, BYTES(connect.controller_address)},
    {9, TRACE_CONNECT, NUMBER(connect.midstream)},
    {10, TRACE_PACKET, NUMBER(packet.length)},
    {11, TRACE_PACKET, NUMBER(packet.link_type)},
    {12, TRACE_PACKET, NUMBER(packet.in_port)},
    {13, TRACE_PACKET, NUMBER(packet.sampling_rate)},
    {14, TRACE_MARKER, NUMBER(marker.type)},
    {15, TRACE_MARKER, NUMBER(marker.recording)},
    {16, TRACE_MARKER, NUMBER(marker.sequence)},
    {17, TRACE_GAP, NUMBER(gap.reason)},
    {18, TRACE_GAP, NUMBER(gap.events)},
    {19, TRACE_GAP, NUMBER(gap.bytes)},
    {20, TRACE_CHECKPOINT, NUMBER(checkpoint.spacing)},
    {21, TRACE_CHECKPOINT, NUMBER(checkpoint.offset)},
    {22, TRACE_NOTE, NUMBER(note.omits_changes)},
    {23, TRACE_PACKET, NUMBER(packet.out_port)},
    {24, TRACE_PACKET, NUMBER(packet.sampler)},
    {25, TRACE_PACKET, NUMBER(packet.in_interface)},
    {26, TRACE_PACKET, NUMBER(packet.out_interface)},
    {27, ANY_KIND, BYTES(vector_clock)},
    {28, TRACE_CONNECT, NUMBER(connect.began_empty)},
    {29, TRACE_NOTE, NUMBER(note.omits_topology)},
    {30, TRACE_NOTE, NUMBER(note.omits_end)},
    {31, TRACE_NOTE, NUMBER(note.clock_step)},
};

static bool
applies(const struct attribute *attribute, const struct trace_event *event)
{
    return attribute->kind == ANY_KIND || attribute->kind == event->kind;
}

static void
put_number(struct buffer *out, unsigned int number, uint64_t value)
{
    size_t size = 0;

    for (uint64_t rest = value; rest; rest >>= 8) {
        size++;
    }
    if (size) {
        buffer_put_varint(out, number);
        buffer_put_varint(out, size);
        buffer_put_little_endian(out, value, size);
    }
}

static void
put_bytes(struct buffer *out, unsigned int number, const struct bytes *value)
{
    if (value->size) {
        buffer_put_varint(out, number);
        buffer_put_varint(out, value->size);
        buffer_put(out, value->data, value->size);
    }
}

void
attributes_put(struct buffer *out, const struct trace_event *event)
{
    for (size_t i = 0; i < ARRAY_SIZE(attributes); i++) {
        const struct attribute *attribute = &attributes[i];
        const void *member = (const char *) event + attribute->offset;

        if (!applies(attribute, event)) {
            continue;
        }
        if (attribute->size == sizeof(uint32_t)) {
            put_number(out, attribute->number, *(const uint32_t *) member);
        } else if (attribute->size == sizeof(uint64_t)) {
            put_number(out, attribute->number, *(const uint64_t *) member);
        } else {
            put_bytes(out, attribute->number, member);
        }
    }
    buffer_put(out, event->extensions.data, event->extensions.size);
}

static void
get_value(struct cursor *value, const struct attribute *attribute,
          struct trace_event *event)
{
    void *member = (char *) event + attribute->offset;

    if (!attribute->size) {
        *(struct bytes *) member = cursor_rest(value);
    } else if (value->left > attribute->size) {
        cursor_fail(value);
    } else if (attribute->size == sizeof(uint32_t)) {
        *(uint32_t *) member = cursor_little_endian(value, value->left);
    } else {
        *(uint64_t *) member = cursor_little_endian(value, value->left);
    }
}

bool
attributes_get(struct bytes bytes, struct trace_event *event,
               struct buffer *unknown)
{
    struct cursor in = cursor_open(bytes.data, bytes.size);

    buffer_clear(unknown);
    while (in.left) {
        const uint8_t *start = in.next;
        uint64_t index = cursor_varint(&in) - 1;
        struct cursor value = cursor_sub(&in, cursor_varint(&in));

        if (index < ARRAY_SIZE(attributes)
            && applies(&attributes[index], event)) {
            get_value(&value, &attributes[index], event);
        } else {
            buffer_put(unknown, start, in.next - start);
        }
    }
    event->extensions = buffer_bytes(unknown);
    return !in.failed;
}
