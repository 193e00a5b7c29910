#include "base/buffer.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/memory.h"

static const char hex_digits[] = "0123456789abcdef";

void
buffer_destroy(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

void
buffer_grow(struct buffer *buffer, size_t room)
{
    size_t needed = buffer->size + MIN(room, SIZE_MAX / 4);

    buffer->capacity = MAX(needed, MAX(buffer->capacity * 2, 64));
    buffer->data = xreallocarray(buffer->data, buffer->capacity, 1);
}

void
buffer_consume(struct buffer *buffer, size_t size)
{
    buffer->size -= size;
    if (size && buffer->size) {
        memmove(buffer->data, buffer->data + size, buffer->size);
    }
}

void
buffer_put_little_endian(struct buffer *buffer, uint64_t value, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        buffer_put_u8(buffer, (uint8_t) (value >> 8 * i));
    }
}

void
buffer_put_varint(struct buffer *buffer, uint64_t value)
{
    for (; value >= 0x80; value >>= 7) {
        buffer_put_u8(buffer, (uint8_t) (value | 0x80));
    }
    buffer_put_u8(buffer, (uint8_t) value);
}

void
buffer_put_zeros(struct buffer *buffer, size_t count)
{
    memset(buffer_extend(buffer, count), 0, count);
}

void
buffer_pad(struct buffer *buffer, size_t start, size_t unit)
{
    size_t size = buffer->size - start;

    buffer_put_zeros(buffer, ROUND_UP(size, unit) - size);
}

void
buffer_printf(struct buffer *buffer, const char *format, ...)
{
    for (size_t room = 128;;) {
        char *tail = (char *) buffer_reserve(buffer, room);
        va_list arguments;

        va_start(arguments, format);
        int result = vsnprintf(tail, room, format, arguments);
        va_end(arguments);

        size_t length = (size_t) MAX(result, 0);
        if (length < room) {
            buffer->size += length;
            return;
        }
        room = length + 1;
    }
}

void
buffer_put_decimal(struct buffer *buffer, uint64_t value)
{
    size_t digits = 1;

    for (uint64_t rest = value; rest >= 10; rest /= 10) {
        digits++;
    }

    uint8_t *text = buffer_extend(buffer, digits);
    for (; digits > 0; value /= 10) {
        text[--digits] = '0' + value % 10;
    }
}

void
buffer_put_hex(struct buffer *buffer, uint64_t value, unsigned int digits)
{
    unsigned int needed = (67 - (unsigned int) __builtin_clzll(value | 1)) / 4;

    digits = MAX(digits, needed);

    uint8_t *text = buffer_extend(buffer, digits);
    for (; digits > 0; value >>= 4) {
        text[--digits] = hex_digits[value & 15];
    }
}

void
buffer_put_hex_bytes(struct buffer *buffer, struct bytes bytes)
{
    uint8_t *text = buffer_extend(buffer, bytes.size * 2);

    for (size_t i = 0; i < bytes.size; i++) {
        text[2 * i] = hex_digits[bytes.data[i] >> 4];
        text[2 * i + 1] = hex_digits[bytes.data[i] & 15];
    }
}

char *
buffer_string(struct buffer *buffer)
{
    *buffer_reserve(buffer, 1) = '\0';
    return (char *) buffer->data;
}
