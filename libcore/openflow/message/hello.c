#include "openflow/message/hello.h"

#include "openflow/message/message_table.h"

enum {
    ELEMENT_VERSION_BITMAP = 1,
    ELEMENT_HEADER_SIZE = 4,
    ELEMENT_ALIGNMENT = 8,
};

static uint8_t
highest_version(uint32_t bitmap)
{
    return bitmap ? 31 - __builtin_clz(bitmap) : 0;
}

struct hello
hello_read(struct bytes message)
{
    struct hello hello = {.version = framing_header(message).version};
    struct cursor cursor = cursor_open(message.data, message.size);

    cursor_skip(&cursor, MESSAGE_HEADER_SIZE);
    while (cursor.left) {
        uint16_t type = cursor_u16(&cursor);
        size_t length = cursor_u16(&cursor);

        if (length < ELEMENT_HEADER_SIZE) {
            break;
        }

        struct cursor body = cursor_sub(&cursor, length - ELEMENT_HEADER_SIZE);
        if (type == ELEMENT_VERSION_BITMAP) {
            hello.bitmap = cursor_u32(&body) & ~1U; /* There is no version 0. */
            break;
        }
        cursor_skip(&cursor, ROUND_UP(length, ELEMENT_ALIGNMENT) - length);
    }
    return hello;
}

void
hello_put_bitmap(struct buffer *out, uint32_t bitmap)
{
    buffer_put_u16(out, ELEMENT_VERSION_BITMAP);
    buffer_put_u16(out, ELEMENT_HEADER_SIZE + sizeof bitmap);
    buffer_put_u32(out, bitmap);
}

void
hello_put(struct buffer *out, uint32_t bitmap, uint32_t xid)
{
    uint8_t version = highest_version(bitmap);
    size_t start = envelope_put(out, message_table_row(MESSAGE_HELLO), version,
                                xid, false);

    /* Some 1.0 peers refuse a HELLO that has a body. */
    if (version > OPENFLOW_1_0) {
        hello_put_bitmap(out, bitmap);
    }
    framing_end(out, start);
}

static bool
offers(struct hello hello, uint8_t version)
{
    return !hello.bitmap || (version < 32 && hello.bitmap >> version & 1);
}

uint8_t
hello_negotiate(struct hello a, struct hello b)
{
    if (a.bitmap && b.bitmap) {
        return highest_version(a.bitmap & b.bitmap);
    }

    uint8_t version = MIN(a.version, b.version);
    return offers(a, version) && offers(b, version) ? version : 0;
}
