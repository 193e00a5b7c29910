#include "base/parse.h"
#include "base/timestamp.h"
#include "unit/unit.h"

TEST(a_dpid_is_hex_only_in_the_three_stated_forms)
{
    static const struct {
        const char *text;
        uint64_t dpid;
    } cases[] = {
        {"10", 10},
        {"010", 10},
        {"0x10", 16},
        {"0X1F", 31},
        {"0000000000000010", 16},
        {"000000000000010", 10},
        {"0x00000000000010", 16},
        {"00:00:00:00:00:00:01:1f", 0x11f},
        {"18446744073709551615", UINT64_MAX},
    };
    struct error error;
    uint64_t dpid;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_ok(parse_dpid(cases[i].text, &dpid, &error), error);
        ck_assert_uint_eq(dpid, cases[i].dpid);
    }
}

TEST(what_is_no_dpid_is_refused)
{
    static const char *const cases[] = {
        "",
        "1f",
        "-1",
        " 1",
        "0x",
        "00:",
        "18446744073709551616",
        "00:00:00:00:00:00:00:00:01",
    };
    struct error error;
    uint64_t dpid;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        ck_assert_msg(!parse_dpid(cases[i], &dpid, &error), "%s", cases[i]);
    }
}

TEST(a_number_past_the_maximum_is_refused_with_the_range)
{
    struct error error;
    uint64_t value;

    assert_ok(parse_uint("255", 255, &value, &error), error);
    ck_assert(!parse_uint("256", 255, &value, &error));
    assert_contains(error.message, "'256' is not a whole number from 0 to 255");
}

TEST(a_unit_overrides_the_default)
{
    struct error error;
    uint64_t size;
    int64_t time;

    ck_assert(parse_size("2", 1000000, &size, &error) && size == 2000000);
    ck_assert(parse_size("1.5k", 1000000, &size, &error) && size == 1500);
    ck_assert(parse_size("2 mib", 1, &size, &error) && size == 2097152);
    ck_assert(parse_duration("0.1", SECOND, &time, &error)
              && time == 100000000);
    ck_assert(parse_duration("2m", 1, &time, &error) && time == 120 * SECOND);
}

TEST(quantities_must_be_finite_and_not_negative)
{
    static const char *const cases[] = {"-1", "nan", "inf", "1e999",
                                        "",   "5x",  "."};
    struct error error;
    double real;
    int64_t time;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        ck_assert(!parse_real(cases[i], &real, &error));
        ck_assert(!parse_duration(cases[i], SECOND, &time, &error));
    }
    ck_assert(!parse_duration("1e12d", SECOND, &time, &error));
}

TEST(only_a_close_word_is_suggested)
{
    struct spelling near = {.word = "Swtiches"};
    struct spelling far = {.word = "routers"};

    spelling_consider(&near, "hosts");
    spelling_consider(&near, "switches");
    spelling_consider(&far, "switches");
    ck_assert_pstr_eq(near.best, "switches");
    ck_assert_ptr_null(far.best);
}
