/* The one way to read wire bytes.
 *
 * A read past the end returns zeros, empties the cursor and marks it failed,
 * and the mark stays.  A decoder can therefore read straight down and check
 * once.  A failure in a sub-cursor also marks the cursors that it came from,
 * so those must outlive it and must not move.  Integers are big-endian.
 *
 * C does not order the operands of an expression or the members of an
 * initializer: make one read a statement. */

#ifndef BASE_CURSOR_H
#define BASE_CURSOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Bytes that somebody else owns. */
struct bytes {
    const uint8_t *data;
    size_t size;
};

struct cursor {
    const uint8_t *next;
    size_t left;
    bool failed;
    struct cursor *parent;
};

static inline struct cursor
cursor_open(const void *data, size_t size)
{
    return (struct cursor){.next = data, .left = size};
}

static inline void
cursor_fail(struct cursor *cursor)
{
    for (; cursor; cursor = cursor->parent) {
        cursor->left = 0;
        cursor->failed = true;
    }
}

/* Returns the next 'size' bytes, or none if there are not that many. */
static inline struct bytes
cursor_bytes(struct cursor *cursor, size_t size)
{
    struct bytes bytes = {.data = cursor->next};

    if (size > cursor->left) {
        cursor_fail(cursor);
    } else if (size) {
        bytes.size = size;
        cursor->next += size;
        cursor->left -= size;
    }
    return bytes;
}

static inline struct bytes
cursor_rest(struct cursor *cursor)
{
    return cursor_bytes(cursor, cursor->left);
}

static inline void
cursor_skip(struct cursor *cursor, size_t size)
{
    cursor_bytes(cursor, size);
}

/* Returns a cursor over the next 'size' bytes, and moves past them. */
static inline struct cursor
cursor_sub(struct cursor *cursor, size_t size)
{
    struct bytes bytes = cursor_bytes(cursor, size);

    return (struct cursor){bytes.data, bytes.size, cursor->failed, cursor};
}

/* Reads an integer of up to 8 bytes. */
static inline uint64_t
cursor_uint(struct cursor *cursor, size_t size)
{
    if (size > cursor->left) {
        cursor_fail(cursor);
        return 0;
    }

    uint64_t value = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < size; i++) {
        value = value << 8 | cursor->next[i];
    }
    cursor_skip(cursor, size);
    return value;
}

static inline uint8_t
cursor_u8(struct cursor *cursor)
{
    return (uint8_t) cursor_uint(cursor, 1);
}

static inline uint16_t
cursor_u16(struct cursor *cursor)
{
    return (uint16_t) cursor_uint(cursor, 2);
}

static inline uint32_t
cursor_u32(struct cursor *cursor)
{
    return (uint32_t) cursor_uint(cursor, 4);
}

static inline uint64_t
cursor_u64(struct cursor *cursor)
{
    return cursor_uint(cursor, 8);
}

/* Reads a little-endian integer of up to 8 bytes. */
uint64_t cursor_little_endian(struct cursor *, size_t size);

/* Reads an unsigned LEB128 integer; one that overflows 64 bits fails. */
uint64_t cursor_varint(struct cursor *);

/* Fills 'destination', with zeros on failure. */
static inline void
cursor_copy(struct cursor *cursor, void *destination, size_t size)
{
    if (size && size <= cursor->left) {
        memcpy(destination, cursor->next, size);
    } else {
        memset(destination, 0, size);
    }
    cursor_skip(cursor, size);
}

#endif
