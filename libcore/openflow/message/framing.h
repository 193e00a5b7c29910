/* Where OpenFlow messages begin and end.
 *
 * Framing uses the header's length alone, so that messages of any version and
 * vendor pass.  Nothing here allocates. */

#ifndef OPENFLOW_MESSAGE_FRAMING_H
#define OPENFLOW_MESSAGE_FRAMING_H

#include "base/buffer.h"

enum {
    MESSAGE_HEADER_SIZE = 8,
    MESSAGE_MAX_SIZE = 65535,
};

struct message_header {
    uint8_t version;
    uint8_t
        wire_type; /* See openflow/message/message_type.h for what it means. */
    uint16_t length;
    uint32_t xid;
};

/* Members past the end of 'bytes' are zero. */
static inline struct message_header
framing_header(struct bytes bytes)
{
    struct cursor cursor = cursor_open(bytes.data, bytes.size);
    struct message_header header;

    header.version = cursor_u8(&cursor);
    header.wire_type = cursor_u8(&cursor);
    header.length = cursor_u16(&cursor);
    header.xid = cursor_u32(&cursor);
    return header;
}

enum framing {
    FRAMING_WHOLE,
    FRAMING_TRUNCATED, /* More bytes are needed; also for an empty stream. */
    FRAMING_INVALID,   /* A length under 8: the stream cannot go on. */
};

/* If 'stream' starts with a whole message, moves it to 'message'. */
static inline enum framing
framing_next(struct bytes *stream, struct bytes *message)
{
    if (stream->size < MESSAGE_HEADER_SIZE) {
        return FRAMING_TRUNCATED;
    }

    struct cursor cursor = cursor_open(stream->data, stream->size);
    cursor_skip(&cursor, 2); /* The version and the type. */

    size_t length = cursor_u16(&cursor);
    if (length < MESSAGE_HEADER_SIZE) {
        return FRAMING_INVALID;
    }
    if (length > stream->size) {
        return FRAMING_TRUNCATED;
    }
    *message = (struct bytes){stream->data, length};
    stream->data += length;
    stream->size -= length;
    return FRAMING_WHOLE;
}

/* Whether 'bytes', which need hold only a header, could start a message: a
 * published version, a type of that version, and a length that the type
 * allows.  About one random place in 500 passes, so ask for a chain. */
bool framing_plausible(struct bytes);

/* Appends a header, and returns its offset for framing_end(). */
size_t framing_begin(struct buffer *, uint8_t version, uint8_t wire_type,
                     uint32_t xid);

/* Fills in the length of the message from 'start' to the buffer's end.  If it
 * is too long, removes it and returns false. */
bool framing_end(struct buffer *, size_t start);

/* Changes the xid of the whole message at 'start', and that of the message
 * inside it if it adds to a bundle, since the two must agree. */
void framing_set_xid(struct buffer *, size_t start, uint32_t xid);

#endif
