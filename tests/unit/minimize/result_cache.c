#include "minimize/result_cache.h"

#include "unit/unit.h"

#define HEAD "ofrewind-trials 1\nproblem 0000000000000007\n"

static void
assert_refused(const char *text, const char *part)
{
    struct result_cache results = {0};
    struct error error;

    ck_assert(!result_cache_open(&results, unit_write_text("state", text), 7,
                                 true, &error));
    assert_contains(error.message, part);
    result_cache_destroy(&results);
}

TEST(version_1_is_read_however_it_was_saved)
{
    const char *path = unit_write_text(
        "state", "\xef\xbb\xbfofrewind-trials 1\r\nproblem 0000000000000007\r\n"
                 "\r\nfailure 000000000000002a: it broke\r\n"
                 "same 00000000000000ab\r\nPASS 00000000000000AB \r\n"
                 "other 0000000000000001\r\nunknown 0000000000000002");
    struct result_cache results = {0};
    struct error error;

    assert_ok(result_cache_open(&results, path, 7, true, &error), error);
    ck_assert_uint_eq(result_cache_trials(&results), 4);
    ck_assert_uint_eq(results.failure.items[0].id, 42);
    ck_assert_str_eq(results.failure.items[0].text, "it broke");

    const struct result_cache_entry *entry = result_cache_entry(&results, 0xab);
    ck_assert_uint_eq(entry->results.count, 2);
    ck_assert_int_eq(entry->results.items[0], RESULT_CACHE_SAME);
    ck_assert_int_eq(entry->results.items[1], RESULT_CACHE_PASS);
    result_cache_destroy(&results);
}
END_TEST

TEST(a_wrong_file_is_refused_with_its_line)
{
    assert_refused("", "is empty");
    assert_refused("hello\n", "state:1: this is no state file");
    assert_refused("ofrewind-trials 2\n", "another release");
    assert_refused("ofrewind-trials 1\nproblem 8\n", "another input");
    assert_refused(HEAD "pass 1\npa\n", "state:4: the line is damaged");
    assert_refused(HEAD "same 1\n", "state:3: the line is damaged");
}
END_TEST
