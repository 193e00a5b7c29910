#include "packet/value.h"

#include "base/util.h"

size_t
value_width(const uint8_t *value, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (value[i]) {
            size_t width = 8 * (size - 1 - i);

            for (uint8_t byte = value[i]; byte; byte >>= 1) {
                width++;
            }
            return width;
        }
    }
    return 0;
}

void
value_fill_bits(uint8_t *value, size_t size, size_t start, size_t count)
{
    while (count) {
        size_t step = MIN(count, 8 - start % 8);

        value[size - 1 - start / 8] |= ((1U << step) - 1) << start % 8;
        start += step;
        count -= step;
    }
}

void
value_copy_bits(uint8_t *to, size_t to_size, size_t to_start,
                const uint8_t *from, size_t from_size, size_t from_start,
                size_t count)
{
    /* Each step stays within one byte on both sides. */
    while (count) {
        size_t step = MIN(count, 8 - MAX(to_start % 8, from_start % 8));
        unsigned int mask = (1U << step) - 1;
        unsigned int bits =
            from[from_size - 1 - from_start / 8] >> from_start % 8 & mask;
        uint8_t *byte = &to[to_size - 1 - to_start / 8];

        *byte = (*byte & ~(mask << to_start % 8)) | bits << to_start % 8;
        to_start += step;
        from_start += step;
        count -= step;
    }
}
