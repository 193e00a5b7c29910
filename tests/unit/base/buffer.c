#include <inttypes.h>
#include <stdio.h>

#include "base/random.h"
#include "unit/unit.h"

TEST(numbers_print_as_with_printf)
{
    struct random random = {.seed = 2};
    struct buffer buffer = {0};

    for (int i = 0; i < 300; i++) {
        uint64_t value = i ? random_next(&random) >> i % 64 : 0;
        int digits = i % 16 + 1;
        char expected[64];

        snprintf(expected, sizeof expected, "%" PRIu64 " %0*" PRIx64, value,
                 digits, value);
        buffer_clear(&buffer);
        buffer_put_decimal(&buffer, value);
        buffer_put_char(&buffer, ' ');
        buffer_put_hex(&buffer, value, digits);
        ck_assert_str_eq(buffer_string(&buffer), expected);
    }
    buffer_destroy(&buffer);
}

TEST(printf_grows_the_buffer_to_any_length)
{
    struct buffer buffer = {0};

    for (int width = 120; width < 140; width++) {
        buffer_clear(&buffer);
        buffer_printf(&buffer, "%*s", width, "x");
        ck_assert(buffer.size == (size_t) width
                  && buffer.data[width - 1] == 'x');
    }
    buffer_destroy(&buffer);
}

TEST(padding_counts_from_the_given_start)
{
    struct buffer buffer = {0};

    buffer_put_string(&buffer, "abcde");
    buffer_pad(&buffer, 3, 4);
    buffer_pad(&buffer, 3, 4);
    buffer_consume(&buffer, 3);
    ck_assert_uint_eq(buffer.size, 4);
    ck_assert_mem_eq(buffer.data, "de\0\0", 4);
    buffer_destroy(&buffer);
}
