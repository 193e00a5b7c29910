#include "base/timestamp.h"

#include <ctype.h>

static int64_t
read_clock(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

int64_t
timestamp_now(void)
{
    return read_clock(CLOCK_REALTIME);
}

int64_t
timestamp_monotonic(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

struct timespec
timestamp_to_timespec(int64_t time)
{
    time = MAX(time, 0);
    return (struct timespec){time / SECOND, time % SECOND};
}

struct timeval
timestamp_to_timeval(int64_t time)
{
    time = MAX(time, 0);
    return (struct timeval){time / SECOND, time % SECOND / MICROSECOND};
}

struct date {
    uint32_t year, month, day;
};

/* What gmtime_r() computes, without the lock that makes it a tenth of the cost
 * of a dump.  Years start in March here, which puts each leap day last. */
static struct date
date_of(int64_t days_since_1970)
{
    enum {
        DAYS_BEFORE_1970 = 719468,
        FOUR_CENTURIES = 146097,
        FOUR_YEARS = 1461
    };
    uint32_t quarter_days =
        (uint32_t) (days_since_1970 + DAYS_BEFORE_1970) * 4 + 3;
    uint32_t century = quarter_days / FOUR_CENTURIES;
    uint32_t into_century = quarter_days % FOUR_CENTURIES | 3;
    uint32_t year = century * 100 + into_century / FOUR_YEARS;
    uint32_t day = into_century % FOUR_YEARS / 4;

    /* From March on, every five months have 153 days. */
    uint32_t month = (day * 5 + 2) / 153;
    return (struct date){year + (month >= 10), (month + 2) % 12 + 1,
                         day - (month * 153 + 2) / 5 + 1};
}

static inline uint8_t *
put_digits(uint8_t *text, uint32_t value, size_t digits, char separator)
{
#pragma GCC unroll 4
    for (size_t i = digits; i >= 2; i -= 2, value /= 100) {
        memcpy(text + i - 2, buffer_decimal_pairs[value % 100], 2);
    }
    if (digits % 2) {
        text[0] = (uint8_t) ('0' + value);
    }
    text[digits] = (uint8_t) separator;
    return text + digits + 1;
}

void
timestamp_format(struct buffer *out, int64_t time)
{
    const int64_t day = 86400 * SECOND;
    bool borrow = time % day < 0;
    int64_t into_day = time % day + (borrow ? day : 0);
    uint32_t seconds = (uint32_t) (into_day / SECOND);
    struct date date = date_of(time / day - borrow);
    uint8_t *text =
        buffer_extend(out, strlen("2026-01-31T12:00:00.000000000Z"));

    text = put_digits(text, date.year, 4, '-');
    text = put_digits(text, date.month, 2, '-');
    text = put_digits(text, date.day, 2, 'T');
    text = put_digits(text, seconds / 3600, 2, ':');
    text = put_digits(text, seconds / 60 % 60, 2, ':');
    text = put_digits(text, seconds % 60, 2, '.');
    put_digits(text, (uint32_t) (into_day % SECOND), 9, 'Z');
}

/* Each of these returns the text after what it read, or NULL. */

static const char *
read_date(const char *text, struct tm *date)
{
    text = strptime(text, "%Y-%m-%d", date);

    /* 64 bits of nanoseconds reach from 1677 to 2262. */
    if (!text || date->tm_year + 1900 < 1678 || date->tm_year + 1900 > 2261) {
        return NULL;
    }

    /* strptime() accepts 30 February, which timegm() moves into March. */
    struct tm normalized = *date;
    timegm(&normalized);
    return normalized.tm_mday == date->tm_mday ? text : NULL;
}

static const char *
read_time_of_day(const char *text, struct tm *date, int64_t *fraction)
{
    text = strptime(text, "%H:%M", date);
    if (text && *text == ':') {
        text = strptime(text, ":%S", date);
        if (text && *text == '.') {
            int64_t unit = SECOND;

            while (isdigit((unsigned char) *++text)) {
                unit /= 10;
                *fraction += unit * (*text - '0');
            }
        }
    }
    return text;
}

static const char *
read_zone(const char *text, struct tm *date, time_t *seconds)
{
    struct tm zone = {0};

    if (!*text) {
        date->tm_isdst = -1;
        *seconds = mktime(date);
        return text;
    }
    text = *text == 'z' ? text + 1 : strptime(text, "%z", &zone);
    *seconds = timegm(date) - zone.tm_gmtoff;
    return text;
}

bool
timestamp_parse(const char *text, int64_t *time, struct error *error)
{
    struct tm date = {0};
    int64_t fraction = 0;
    time_t seconds = 0;
    const char *rest = read_date(text, &date);

    if (rest && *rest && strchr("Tt ", *rest)) {
        rest = read_time_of_day(rest + 1, &date, &fraction);
    }
    if (rest) {
        rest = read_zone(rest, &date, &seconds);
    }
    if (!rest || *rest) {
        return error_set(error,
                         "'%.80s' is not a date and time such as "
                         "2026-01-31T12:00:00Z",
                         text);
    }
    *time = seconds * SECOND + fraction;
    return true;
}

void
timestamp_format_duration(struct buffer *out, int64_t duration)
{
    static const char *const units[] = {"ns", "us", "ms", "s"};
    size_t unit = 0;

    for (; unit + 1 < ARRAY_SIZE(units) && duration % 1000 == 0; unit++) {
        duration /= 1000;
    }
    buffer_put_decimal(out, duration);
    buffer_put_string(out, units[unit]);
}
