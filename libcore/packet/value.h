/* Big-endian numbers of any size, such as the values and masks of fields.
 * Bits count from the least significant. */

#ifndef PACKET_VALUE_H
#define PACKET_VALUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Returns a number with that many ones, or 64 if that is fewer. */
static inline uint64_t
value_low_bits(unsigned int count)
{
    return count < 64 ? (UINT64_C(1) << count) - 1 : UINT64_MAX;
}

/* Returns the low 64 bits. */
static inline uint64_t
value_to_uint(const uint8_t *value, size_t size)
{
    uint64_t number = 0;

#pragma GCC unroll 4
    for (size_t i = 0; i < size; i++) {
        number = number << 8 | value[i];
    }
    return number;
}

static inline void
value_from_uint(uint8_t *value, size_t size, uint64_t number)
{
    for (size_t i = size; i-- > 0; number >>= 8) {
        value[i] = (uint8_t) number;
    }
}

static inline bool
value_is_all(const uint8_t *value, size_t size, uint8_t byte)
{
    size_t i = 0;

    for (uint32_t word; i + sizeof word <= size; i += sizeof word) {
        memcpy(&word, value + i, sizeof word);
        if (word != byte * UINT32_C(0x01010101)) {
            return false;
        }
    }
    for (; i < size; i++) {
        if (value[i] != byte) {
            return false;
        }
    }
    return true;
}

static inline bool
value_bit(const uint8_t *value, size_t size, size_t bit)
{
    return value[size - 1 - bit / 8] >> bit % 8 & 1;
}

/* Returns how many bits the value needs: 0 for zero. */
size_t value_width(const uint8_t *value, size_t size);

/* Sets 'count' bits from 'start' to one. */
void value_fill_bits(uint8_t *value, size_t size, size_t start, size_t count);

void value_copy_bits(uint8_t *to, size_t to_size, size_t to_start,
                     const uint8_t *from, size_t from_size, size_t from_start,
                     size_t count);

#endif
