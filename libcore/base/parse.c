#include "base/parse.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

int
parse_hex_digit(int c)
{
    if (c >= '0' && c <= '9') {
        return c - '0';
    }
    c |= 'a' ^ 'A';
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

static bool
read_digits(const char *text, unsigned int base, uint64_t *value)
{
    *value = 0;
    do {
        unsigned int digit = (unsigned int) parse_hex_digit(*text);

        if (digit >= base || __builtin_mul_overflow(*value, base, value)
            || __builtin_add_overflow(*value, digit, value)) {
            return false;
        }
    } while (*++text);
    return true;
}

static bool
read_uint(const char *text, uint64_t *value)
{
    return strncasecmp(text, "0x", 2) ? read_digits(text, 10, value)
                                      : read_digits(text + 2, 16, value);
}

bool
parse_uint(const char *text, uint64_t maximum, uint64_t *value,
           struct error *error)
{
    if (read_uint(text, value) && *value <= maximum) {
        return true;
    }
    if (maximum == UINT64_MAX) {
        return error_set(
            error, "'%.80s' is not a whole number of up to 64 bits", text);
    }
    return error_set(error, "'%.80s' is not a whole number from 0 to %" PRIu64,
                     text, maximum);
}

bool
parse_bool(const char *text, bool *value, struct error *error)
{
    static const char *const words[] = {"false", "true", "no",
                                        "yes",   "off",  "on"};

    for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
        if (!strcasecmp(text, words[i])) {
            *value = i % 2;
            return true;
        }
    }
    return error_set(error, "'%.80s' is neither true nor false", text);
}

/* Returns what follows the number, or NULL if there is no number. */
static const char *
read_real(const char *text, long double *value)
{
    if (!isdigit((unsigned char) *text) && *text != '.') {
        return NULL;
    }

    char *end;
    *value = strtold(text, &end);
    return end != text && isfinite((double) *value) ? end : NULL;
}

bool
parse_real(const char *text, double *value, struct error *error)
{
    long double number;
    const char *end = read_real(text, &number);

    if (!end || *end) {
        return error_set(error, "'%.80s' is not a number such as 2 or 0.5",
                         text);
    }
    *value = (double) number;
    return true;
}

static bool
read_colon_dpid(const char *text, uint64_t *dpid)
{
    *dpid = 0;
    for (int pairs = 0; pairs < 8; pairs++, text += 3) {
        int high = parse_hex_digit(text[0]);
        int low = high < 0 ? -1 : parse_hex_digit(text[1]);

        if (low < 0) {
            return false;
        }
        *dpid = *dpid << 8 | (unsigned int) (high << 4 | low);
        if (text[2] != ':') {
            return !text[2];
        }
    }
    return false;
}

bool
parse_dpid(const char *text, uint64_t *dpid, struct error *error)
{
    if ((strlen(text) == 16 && read_digits(text, 16, dpid))
        || (strchr(text, ':') ? read_colon_dpid(text, dpid)
                              : read_uint(text, dpid))) {
        return true;
    }
    return error_set(error,
                     "'%.80s' is not a dpid; write 31, 0x1f, 000000000000001f "
                     "or 00:00:00:00:00:00:00:1f",
                     text);
}

struct unit {
    const char *name;
    int64_t factor;
};

static bool
read_quantity(const char *text, const struct unit *units, int64_t bare_factor,
              int64_t *value)
{
    long double number;
    const char *name = read_real(text, &number);

    if (!name) {
        return false;
    }
    name += strspn(name, " ");
    while (units->name && strcasecmp(name, units->name) != 0) {
        units++;
    }
    if (*name && !units->name) {
        return false;
    }
    number = number * (*name ? units->factor : bare_factor) + 0.5L;
    if (number >= (long double) INT64_MAX / 2) {
        return false;
    }
    *value = (int64_t) number;
    return true;
}

bool
parse_size(const char *text, uint64_t unit, uint64_t *bytes,
           struct error *error)
{
    static const struct unit units[] = {
        {"B", 1},           {"k", 1000},      {"kB", 1000},
        {"M", 1000000},     {"MB", 1000000},  {"G", 1000000000},
        {"GB", 1000000000}, {"KiB", 1 << 10}, {"MiB", 1 << 20},
        {"GiB", 1 << 30},   {NULL, 0},
    };
    int64_t value;

    if (!read_quantity(text, units, (int64_t) unit, &value)) {
        return error_set(error,
                         "'%.80s' is not a size such as 500k, 10M or "
                         "1GiB",
                         text);
    }
    *bytes = (uint64_t) value;
    return true;
}

bool
parse_duration(const char *text, int64_t unit, int64_t *nanoseconds,
               struct error *error)
{
    static const struct unit units[] = {
        {"ns", 1},
        {"us", 1000},
        {"ms", 1000000},
        {"s", 1000000000},
        {"m", 60000000000},
        {"min", 60000000000},
        {"h", 3600000000000},
        {"d", 86400000000000},
        {NULL, 0},
    };

    return read_quantity(text, units, unit, nanoseconds)
           || error_set(error,
                        "'%.80s' is not a duration such as 250ms, 90s "
                        "or 2h",
                        text);
}

enum { MAX_WORD_LENGTH = 63 };

/* The number of letters to insert, delete or replace, whatever their case. */
static size_t
edit_distance(const char *a, const char *b, size_t b_length)
{
    size_t row[MAX_WORD_LENGTH + 1];

    for (size_t j = 0; j <= b_length; j++) {
        row[j] = j;
    }
    for (; *a; a++) {
        size_t diagonal = row[0]++;

        for (size_t j = 1; j <= b_length; j++) {
            size_t replace = diagonal + (strncasecmp(a, &b[j - 1], 1) != 0);

            diagonal = row[j];
            row[j] = MIN(replace, MIN(row[j], row[j - 1]) + 1);
        }
    }
    return row[b_length];
}

void
spelling_consider(struct spelling *spelling, const char *candidate)
{
    size_t length = strlen(spelling->word);

    if (length > MAX_WORD_LENGTH) {
        return;
    }

    size_t distance = edit_distance(candidate, spelling->word, length);
    if (distance <= (length > 3 ? 2 : 1)
        && (!spelling->best || distance < spelling->distance)) {
        spelling->best = candidate;
        spelling->distance = distance;
    }
}
