#include "openflow/message/framing.h"

#include "openflow/message/message_table.h"

enum { LENGTH_OFFSET = 2, XID_OFFSET = 4 };

bool
framing_plausible(struct bytes bytes)
{
    struct cursor cursor =
        cursor_open(bytes.data, MIN(bytes.size, MESSAGE_HEADER_SIZE));
    struct message_header header = framing_header(bytes);
    struct envelope envelope;

    if (header.version < OPENFLOW_1_0 || header.version > OPENFLOW_1_5
        || header.length < MESSAGE_HEADER_SIZE) {
        return false;
    }
    envelope_read(&cursor, &envelope);
    if (envelope.outer->type == MESSAGE_UNKNOWN) {
        return false;
    }
    if (header.version == OPENFLOW_1_1 || header.version == OPENFLOW_1_2) {
        return true; /* The table lacks their sizes. */
    }

    size_t size = header.length - MESSAGE_HEADER_SIZE;
    size_t least =
        envelope.outer->min_sizes[message_table_column(header.version)];
    return envelope.outer->flags & ROW_FIXED ? size == least : size >= least;
}

size_t
framing_begin(struct buffer *out, uint8_t version, uint8_t wire_type,
              uint32_t xid)
{
    size_t start = out->size;

    buffer_put_u8(out, version);
    buffer_put_u8(out, wire_type);
    buffer_put_u16(out, MESSAGE_HEADER_SIZE);
    buffer_put_u32(out, xid);
    return start;
}

bool
framing_end(struct buffer *out, size_t start)
{
    size_t length = out->size - start;

    if (length > MESSAGE_MAX_SIZE) {
        out->size = start;
        return false;
    }
    buffer_set_uint(out, start + LENGTH_OFFSET, length, 2);
    return true;
}

void
framing_set_xid(struct buffer *out, size_t start, uint32_t xid)
{
    struct bytes rest = {out->data + start, out->size - start};
    struct bytes message;

    if (framing_next(&rest, &message) != FRAMING_WHOLE) {
        return;
    }
    buffer_set_uint(out, start + XID_OFFSET, xid, 4);
    if (message_classify(message).type == MESSAGE_BUNDLE_ADD_MESSAGE) {
        struct bytes inner = message_inner(message);

        if (inner.size) {
            buffer_set_uint(out, inner.data - out->data + XID_OFFSET, xid, 4);
        }
    }
}
