/* The fast ways to write numbers, against printf. */

#include <inttypes.h>
#include <stdio.h>

#include "base/emitter.h"
#include "base/hash.h"
#include "base/timestamp.h"
#include "unit/unit.h"

static void
check_number(uint64_t number)
{
    struct emitter emitter = {.out = &(struct buffer){0}};
    uint64_t seconds = number / SECOND % UINT32_MAX;
    char expected[100];

    snprintf(expected, sizeof expected, "%" PRIu64 " 0x%" PRIx64 " %.15g",
             number, number,
             (seconds * SECOND + number % SECOND) / (double) SECOND);
    emit_uint(&emitter, NULL, number);
    emit_hex(&emitter, NULL, number);
    emit_seconds(&emitter, NULL, seconds * SECOND + number % SECOND);
    if (strcmp(buffer_string(emitter.out), expected) != 0) {
        ck_abort_msg("%s is not %s", buffer_string(emitter.out), expected);
    }
    buffer_destroy(emitter.out);
}

TEST(numbers_of_every_length_are_written_as_printf_writes_them)
{
    for (uint64_t i = 0; i < 20000; i++) {
        check_number(i);
        check_number(i * 10000);
        check_number(hash_uint(i, 0) >> i % 64);
    }
    for (uint64_t power = 10; power <= UINT64_MAX / 10; power *= 10) {
        check_number(power * 10 - 1);
        check_number(power * 10);
    }
    check_number(UINT64_MAX);
}
END_TEST

TEST(a_special_character_is_escaped_wherever_it_lies)
{
    for (size_t length = 1; length < 50; length++) {
        for (size_t place = 0; place < length; place++) {
            for (const char *c = "\"\\\x1f\x7f\xff"; *c; c++) {
                struct emitter emitter = {&(struct buffer){0}, place % 2,
                                          false};
                char text[50];

                memset(text, 'a', length);
                text[place] = *c;
                emit_text(&emitter, NULL, text, length);
                ck_assert(emitter.out->size > length + 2
                          && emitter.out->data[1 + place] == '\\');
                buffer_destroy(emitter.out);
            }
        }
    }
}
END_TEST
