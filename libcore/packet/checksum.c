#include "packet/checksum.h"

#include <byteswap.h>
#include <endian.h>
#include <limits.h>

#include "packet/value.h"

uint64_t
checksum_sum(struct bytes bytes)
{
    struct cursor cursor = cursor_open(bytes.data, bytes.size);
    uint64_t sum = 0;

    for (uint64_t word; cursor.left >= sizeof word;) {
        memcpy(&word, cursor_bytes(&cursor, sizeof word).data, sizeof word);
        word = be64toh(word);
        sum += (word >> 32) + (uint32_t) word;
    }
    for (int shift = 8; cursor.left; shift ^= 8) {
        sum += (uint64_t) cursor_u8(&cursor) << shift;
    }
    return sum;
}

static void
store(struct buffer *frame, size_t field, uint64_t sum)
{
    while (sum > UINT16_MAX) {
        sum = (sum & UINT16_MAX) + (sum >> 16);
    }
    buffer_set_uint(frame, field, ~sum, sizeof(uint16_t));
}

void
checksum_set(struct buffer *frame, size_t start, size_t end, size_t field,
             uint64_t sum)
{
    buffer_set_uint(frame, field, 0, sizeof(uint16_t));
    store(frame, field,
          sum + checksum_sum((struct bytes){frame->data + start, end - start}));
}

void
checksum_adjust(struct buffer *frame, size_t field, uint64_t before,
                uint64_t after)
{
    uint16_t old_sum = ~value_to_uint(frame->data + field, sizeof(uint16_t));

    store(frame, field, old_sum + (UINT16_MAX - before % UINT16_MAX) + after);
}

void
checksum_set_crc32c(struct buffer *frame, size_t start, size_t end,
                    size_t field)
{
    const uint32_t polynomial = 0x82f63b78;
    uint32_t crc = UINT32_MAX;

    buffer_set_uint(frame, field, 0, sizeof crc);
    for (size_t i = start; i < end; i++) {
        crc ^= frame->data[i];
        for (int bit = 0; bit < CHAR_BIT; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? polynomial : 0);
        }
    }
    buffer_set_uint(frame, field, bswap_32(~crc), sizeof crc);
}
