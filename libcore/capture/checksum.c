#include "capture/checksum.h"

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
