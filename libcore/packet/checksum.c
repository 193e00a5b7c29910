#include "packet/checksum.h"

#include <byteswap.h>
#include <limits.h>

uint64_t
checksum_sum(struct bytes bytes)
{
    struct cursor cursor = cursor_open(bytes.data, bytes.size);
    uint64_t sum = 0;

    while (cursor.left >= sizeof(uint32_t)) {
        sum += cursor_u32(&cursor);
    }
    for (int shift = 24; cursor.left; shift -= 8) {
        sum += (uint64_t) cursor_u8(&cursor) << shift;
    }
    return sum;
}

uint16_t
checksum_set(struct buffer *frame, size_t start, size_t end, size_t field,
             uint64_t sum)
{
    buffer_set_uint(frame, field, 0, sizeof(uint16_t));
    sum += checksum_sum((struct bytes){frame->data + start, end - start});
    while (sum > UINT16_MAX) {
        sum = (sum & UINT16_MAX) + (sum >> 16);
    }
    buffer_set_uint(frame, field, ~sum, sizeof(uint16_t));
    return ~sum;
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
