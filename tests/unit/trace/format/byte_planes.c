#include "trace/format/byte_planes.h"

#include "base/random.h"
#include "openflow/message/framing.h"
#include "unit/unit.h"

/* Notes, and runs of messages that have more shapes than there is room for. */
static void
fill_chunk(struct chunk *chunk, struct random *random, size_t record_count)
{
    struct buffer bytes = {0};

    for (size_t i = 0; i < record_count; i++) {
        uint32_t count = (uint32_t) random_below(random, 5);

        buffer_clear(&bytes);
        for (uint32_t j = 0; j < MAX(count, 1); j++) {
            size_t start = framing_begin(&bytes, 4, 10, (uint32_t) i);
            size_t size =
                random_below(random, random_below(random, 2) ? 600 : 20);

            buffer_put_zeros(&bytes, size);
            bytes.data[bytes.size - 1 - random_below(random, size + 1)] ^= j;
            framing_end(&bytes, start);
        }
        chunk_add(chunk,
                  &(struct trace_event){count ? TRACE_MESSAGE : TRACE_NOTE,
                                        .bytes = buffer_bytes(&bytes)},
                  count);
    }
    buffer_destroy(&bytes);
}

static bool
decode(struct bytes content, struct buffer *payload)
{
    struct cursor cursor = cursor_open(content.data, content.size);

    buffer_clear(payload);
    planes_decode(&cursor, payload);
    return !cursor.failed;
}

TEST(planes_decode_to_the_payload_that_was_encoded)
{
    struct planes planes = {0};
    struct buffer payload = {0};

    for (uint64_t seed = 0; seed < 10; seed++) {
        struct chunk chunk = {0};

        fill_chunk(&chunk, &(struct random){.seed = seed}, 1 + seed * 200);
        planes_encode(&planes, &chunk);
        ck_assert(decode(buffer_bytes(&planes.content), &payload));
        ck_assert_uint_eq(payload.size, chunk.payload.size);
        ck_assert(!memcmp(payload.data, chunk.payload.data, payload.size));
        chunk_destroy(&chunk);
    }
    buffer_destroy(&payload);
    planes_destroy(&planes);
}
END_TEST

#define SHAPE "01  08 0402000800000005 0000000000000001"

TEST(planes_are_read_as_the_format_specifies)
{
    struct bytes expected = unit_hex("0402000800000005 6869 0402000800000004");
    struct buffer payload = {0};

    ck_assert(decode(unit_hex(SHAPE "02 6869  04 01 0002 01  ff"), &payload));
    ck_assert_uint_eq(payload.size, expected.size);
    ck_assert_mem_eq(payload.data, expected.data, expected.size);

    ck_assert(!decode(unit_hex(SHAPE "00  02 01 01"), &payload));
    ck_assert(!decode(unit_hex(SHAPE "00  02 01 01  ff ff"), &payload));
    ck_assert(!decode(unit_hex(SHAPE "00  02 01 02"), &payload));
    ck_assert(!decode(unit_hex(SHAPE "01 68  01 01"), &payload));
    ck_assert(!decode(unit_hex(SHAPE "00  00"), &payload));
    buffer_destroy(&payload);
}
END_TEST

TEST(planes_cannot_expand_beyond_a_chunk)
{
    enum { SIZE = 512, COUNT = CHUNK_LARGEST / SIZE + 1 };
    struct buffer content = {0};
    struct buffer payload = {0};

    buffer_put_u8(&content, 1);
    buffer_put_varint(&content, SIZE);
    buffer_put_zeros(&content, 2 * SIZE + 1);
    buffer_put_varint(&content, COUNT);
    memset(buffer_extend(&content, COUNT), 1, COUNT);
    ck_assert(!decode(buffer_bytes(&content), &payload));
    ck_assert_uint_eq(payload.size, CHUNK_LARGEST);
    buffer_destroy(&content);
    buffer_destroy(&payload);
}
END_TEST
