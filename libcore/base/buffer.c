#include "base/buffer.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/memory.h"

/* clang-format off */
#define DECIMALS(H) \
    {H, '0'}, {H, '1'}, {H, '2'}, {H, '3'}, {H, '4'}, \
    {H, '5'}, {H, '6'}, {H, '7'}, {H, '8'}, {H, '9'}
#define HEXES(H) \
    DECIMALS(H), {H, 'a'}, {H, 'b'}, {H, 'c'}, {H, 'd'}, {H, 'e'}, {H, 'f'}
#define FOR_DECIMALS(F) \
    F('0'), F('1'), F('2'), F('3'), F('4'), \
    F('5'), F('6'), F('7'), F('8'), F('9')

const char buffer_decimal_pairs[100][2] = {FOR_DECIMALS(DECIMALS)};
const char buffer_hex_pairs[256][2] = {
    FOR_DECIMALS(HEXES),
    HEXES('a'), HEXES('b'), HEXES('c'), HEXES('d'), HEXES('e'), HEXES('f'),
};
/* clang-format on */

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

    for (uint64_t power = 10; value >= power && digits < 20; power *= 10) {
        digits++;
    }

    uint8_t *text = buffer_extend(buffer, digits);
    for (; digits > 2; value /= 100) {
        digits -= 2;
        memcpy(text + digits, buffer_decimal_pairs[value % 100], 2);
    }
    text[0] = buffer_decimal_pairs[value][0];
    text[digits - 1] = buffer_decimal_pairs[value][1];
}

void
buffer_put_hex(struct buffer *buffer, uint64_t value, unsigned int digits)
{
    unsigned int needed = (67 - (unsigned int) __builtin_clzll(value | 1)) / 4;

    digits = MAX(digits, needed);

    uint8_t *text = buffer_extend(buffer, digits);
    for (; digits > 2; value >>= 8) {
        digits -= 2;
        memcpy(text + digits, buffer_hex_pairs[value & 0xff], 2);
    }
    text[0] = buffer_hex_pairs[value][0];
    text[digits - 1] = buffer_hex_pairs[value][1];
}

void
buffer_put_hex_bytes(struct buffer *buffer, struct bytes bytes)
{
    uint8_t *text = buffer_extend(buffer, bytes.size * 2);

    for (size_t i = 0; i < bytes.size; i++) {
        memcpy(text + 2 * i, buffer_hex_pairs[bytes.data[i]], 2);
    }
}

char *
buffer_string(struct buffer *buffer)
{
    *buffer_reserve(buffer, 1) = '\0';
    return (char *) buffer->data;
}
