#include <stdlib.h>

#include "base/timestamp.h"
#include "unit/unit.h"

/* date -u -d 2026-01-31T12:00:00Z +%s */
#define NOON (1769860800 * SECOND)

TEST(times_print_as_rfc_3339_with_nanoseconds)
{
    struct buffer text = {0};

    timestamp_format(&text, NOON + 5);
    timestamp_format(&text, -1);
    ck_assert_str_eq(buffer_string(&text), "2026-01-31T12:00:00.000000005Z"
                                           "1969-12-31T23:59:59.999999999Z");
    buffer_destroy(&text);
}

TEST(every_day_in_range_prints_as_with_strftime)
{
    struct buffer text = {0};
    size_t wrong = 0;

    for (time_t time = INT64_MIN / SECOND; time < INT64_MAX / SECOND;
         time += 86399) {
        char expected[64];

        strftime(expected, sizeof expected, "%FT%T.000000000Z", gmtime(&time));
        buffer_clear(&text);
        timestamp_format(&text, time * SECOND);
        wrong += strcmp(buffer_string(&text), expected) != 0;
    }
    ck_assert_uint_eq(wrong, 0);
    buffer_destroy(&text);
}

TEST(a_time_is_local_unless_it_names_a_zone)
{
    static const struct {
        const char *text;
        int64_t time;
    } cases[] = {
        {"2026-01-31T12:00:00Z", NOON},
        {"2026-01-31t12:00:00.25z", NOON + SECOND / 4},
        {"2026-01-31T06:30:00-05:30", NOON},
        {"2026-01-31 14:00", NOON},
        {"2026-02-01", NOON + 36000 * SECOND},
    };
    struct error error;
    int64_t time;

    setenv("TZ", "EET-2", 1);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_ok(timestamp_parse(cases[i].text, &time, &error), error);
        ck_assert_int_eq(time, cases[i].time);
    }
}

TEST(impossible_dates_are_refused)
{
    static const char *const cases[] = {
        "2026-02-30",
        "9999-01-01",
        "2026-01-31T25:00",
        "2026-01-31T12",
        "2026-01-31 12:00 noon",
        "12:00",
    };
    struct error error;
    int64_t time;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        ck_assert_msg(!timestamp_parse(cases[i], &time, &error), "%s",
                      cases[i]);
    }
}
