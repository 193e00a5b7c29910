/* A growable run of bytes, for building messages and text.
 *
 * All zeros is an empty buffer.  Any append may move the data, so keep
 * offsets, not pointers.  Integers are big-endian. */

#ifndef BASE_BUFFER_H
#define BASE_BUFFER_H

#include <stdint.h>
#include <string.h>

#include "base/cursor.h"
#include "base/util.h"

struct buffer {
    uint8_t *data;
    size_t size;
    size_t capacity;
};

void buffer_destroy(struct buffer *);
void buffer_grow(struct buffer *, size_t room);

/* Returns room for 'room' more bytes, without counting them in the size. */
static inline uint8_t *
buffer_reserve(struct buffer *buffer, size_t room)
{
    if (!buffer->data || buffer->capacity - buffer->size < room) {
        buffer_grow(buffer, room);
    }
    return buffer->data + buffer->size;
}

/* Appends 'size' bytes for the caller to fill. */
static inline uint8_t *
buffer_extend(struct buffer *buffer, size_t size)
{
    uint8_t *tail = buffer_reserve(buffer, size);

    buffer->size += size;
    return tail;
}

static inline void
buffer_clear(struct buffer *buffer)
{
    buffer->size = 0;
}

static inline struct bytes
buffer_bytes(const struct buffer *buffer)
{
    return (struct bytes){buffer->data, buffer->size};
}

/* Removes the first 'size' bytes, by moving the rest. */
void buffer_consume(struct buffer *, size_t size);

/* Bytes. */

static inline void
buffer_put(struct buffer *buffer, const void *data, size_t size)
{
    if (size) {
        memcpy(buffer_extend(buffer, size), data, size);
    }
}

/* Overwrites 'size' bytes at 'offset', for a length that is known last. */
static inline void
buffer_set_uint(struct buffer *buffer, size_t offset, uint64_t value,
                size_t size)
{
    uint8_t *place = buffer->data + offset;

#pragma GCC unroll 8
    for (size_t i = 0; i < size; i++) {
        place[i] = (uint8_t) (value >> 8 * (size - 1 - i));
    }
}

static inline void
buffer_put_uint(struct buffer *buffer, uint64_t value, size_t size)
{
    buffer_extend(buffer, size);
    buffer_set_uint(buffer, buffer->size - size, value, size);
}

static inline void
buffer_put_u8(struct buffer *buffer, uint8_t value)
{
    *buffer_extend(buffer, 1) = value;
}

static inline void
buffer_put_u16(struct buffer *buffer, uint16_t value)
{
    buffer_put_uint(buffer, value, 2);
}

static inline void
buffer_put_u32(struct buffer *buffer, uint32_t value)
{
    buffer_put_uint(buffer, value, 4);
}

static inline void
buffer_put_u64(struct buffer *buffer, uint64_t value)
{
    buffer_put_uint(buffer, value, 8);
}

void buffer_put_little_endian(struct buffer *, uint64_t value, size_t size);
void buffer_put_varint(struct buffer *, uint64_t value);
void buffer_put_zeros(struct buffer *, size_t count);

/* Appends zeros until a multiple of 'unit' bytes follows offset 'start'. */
void buffer_pad(struct buffer *, size_t start, size_t unit);

/* Text.  The number functions are several times as fast as printf. */

static inline void
buffer_put_char(struct buffer *buffer, char c)
{
    buffer_put_u8(buffer, (uint8_t) c);
}

static inline void
buffer_put_string(struct buffer *buffer, const char *text)
{
    buffer_put(buffer, text, strlen(text));
}

void buffer_printf(struct buffer *, const char *format, ...)
    PRINTF_FORMAT(2, 3);
void buffer_put_decimal(struct buffer *, uint64_t value);

/* Appends at least 'digits' digits, up to 16, and no "0x". */
void buffer_put_hex(struct buffer *, uint64_t value, unsigned int digits);
void buffer_put_hex_bytes(struct buffer *, struct bytes);

/* The two digits of each number below 100, and of each byte in hex. */
extern const char buffer_decimal_pairs[100][2];
extern const char buffer_hex_pairs[256][2];

/* Appends bytes in hex, with a separator between them. */
static inline void
buffer_put_hex_list(struct buffer *buffer, struct bytes bytes, char separator)
{
    uint8_t *text = buffer_extend(buffer, 3 * bytes.size);

#pragma GCC unroll 6
    for (size_t i = 0; i < bytes.size; i++) {
        memcpy(text + 3 * i, buffer_hex_pairs[bytes.data[i]], 2);
        text[3 * i + 2] = (uint8_t) separator;
    }
    buffer->size -= bytes.size > 0;
}

/* Returns the content as a string, which lasts until the next change. */
char *buffer_string(struct buffer *);

#endif
