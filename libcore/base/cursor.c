#include "base/cursor.h"

uint64_t
cursor_little_endian(struct cursor *cursor, size_t size)
{
    struct bytes bytes = cursor_bytes(cursor, size);
    uint64_t value = 0;

    for (size_t i = bytes.size; i > 0; i--) {
        value = value << 8 | bytes.data[i - 1];
    }
    return value;
}

uint64_t
cursor_varint(struct cursor *cursor)
{
    uint64_t value = 0;

    for (unsigned int shift = 0; shift < 64 && cursor->left; shift += 7) {
        uint64_t byte = cursor_u8(cursor);

        if (shift == 63 && byte > 1) {
            break;
        }
        value |= (byte & 0x7f) << shift;
        if (byte < 0x80) {
            return value;
        }
    }
    cursor_fail(cursor);
    return 0;
}
