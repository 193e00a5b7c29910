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

static void
put_digits(struct buffer *out, int64_t value, size_t digits, char separator)
{
    uint8_t *text = buffer_extend(out, digits + 1);

    text[digits] = (uint8_t) separator;
    for (; digits > 0; value /= 10) {
        text[--digits] = (uint8_t) ('0' + value % 10);
    }
}

void
timestamp_format(struct buffer *out, int64_t time)
{
    int64_t fraction = time % SECOND;
    time_t seconds = time / SECOND - (fraction < 0);
    struct tm date;

    gmtime_r(&seconds, &date);
    put_digits(out, date.tm_year + 1900, 4, '-');
    put_digits(out, date.tm_mon + 1, 2, '-');
    put_digits(out, date.tm_mday, 2, 'T');
    put_digits(out, date.tm_hour, 2, ':');
    put_digits(out, date.tm_min, 2, ':');
    put_digits(out, date.tm_sec, 2, '.');
    put_digits(out, fraction < 0 ? fraction + SECOND : fraction, 9, 'Z');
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
