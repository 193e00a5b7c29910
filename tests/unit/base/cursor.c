#include "base/cursor.h"
#include "base/random.h"
#include "unit/unit.h"

static struct cursor
open_hex(const char *digits)
{
    struct bytes bytes = unit_hex(digits);

    return cursor_open(bytes.data, bytes.size);
}

TEST(integers_are_read_in_network_order)
{
    struct cursor cursor = open_hex("01 0203 04050607 08090a0b0c0d0e0f 3412");

    ck_assert_uint_eq(cursor_u8(&cursor), 1);
    ck_assert_uint_eq(cursor_u16(&cursor), 0x0203);
    ck_assert_uint_eq(cursor_u32(&cursor), 0x04050607);
    ck_assert_uint_eq(cursor_u64(&cursor), 0x08090a0b0c0d0e0f);
    ck_assert_uint_eq(cursor_little_endian(&cursor, 2), 0x1234);
    ck_assert(!cursor.failed && !cursor.left);
}

TEST(after_a_read_past_the_end_every_read_gives_zeros)
{
    struct cursor cursor = open_hex("ffffff");
    uint8_t copy[] = {1, 1};

    ck_assert_uint_eq(cursor_u32(&cursor), 0);
    ck_assert_uint_eq(cursor_u8(&cursor), 0);
    cursor_copy(&cursor, copy, sizeof copy);
    ck_assert(cursor.failed && !copy[0] && !copy[1]);
}

TEST(a_sub_cursor_stops_at_its_bound_and_fails_its_parents)
{
    struct cursor outer = open_hex("0102030405");
    struct cursor middle = cursor_sub(&outer, 3);
    struct cursor inner = cursor_sub(&middle, 1);

    ck_assert_uint_eq(cursor_u8(&outer), 4);
    ck_assert_uint_eq(cursor_u16(&inner), 0);
    ck_assert(inner.failed && middle.failed && outer.failed);
}

TEST(a_sub_cursor_longer_than_its_parent_is_empty_and_failed)
{
    struct cursor outer = open_hex("0102");
    struct cursor inner = cursor_sub(&outer, SIZE_MAX);

    ck_assert(inner.failed && outer.failed && !inner.left);
}

TEST(varints_are_leb128_and_refuse_overflow)
{
    struct cursor good = open_hex("e58e26 ffffffffffffffffff01");
    struct cursor too_large = open_hex("ffffffffffffffffff02");
    struct cursor unfinished = open_hex("80");

    ck_assert_uint_eq(cursor_varint(&good), 624485);
    ck_assert_uint_eq(cursor_varint(&good), UINT64_MAX);
    cursor_varint(&too_large);
    cursor_varint(&unfinished);
    ck_assert(!good.failed && too_large.failed && unfinished.failed);
}

TEST(what_a_buffer_writes_a_cursor_reads)
{
    struct random random = {.seed = 1};
    struct buffer buffer = {0};

    for (int i = 0; i < 300; i++) {
        uint64_t value = random_next(&random) >> i % 64;

        buffer_clear(&buffer);
        buffer_put_varint(&buffer, value);
        buffer_put_u64(&buffer, value);
        buffer_put_little_endian(&buffer, value, 8);

        struct cursor cursor = cursor_open(buffer.data, buffer.size);
        ck_assert(cursor_varint(&cursor) == value
                  && cursor_u64(&cursor) == value
                  && cursor_little_endian(&cursor, 8) == value && !cursor.left);
    }
    buffer_destroy(&buffer);
}
