#include "inspect/html/html.h"

#include <inttypes.h>

#include "base/escape.h"

enum { DPID_DIGITS = 16, MAX_NAME_LENGTH = 24 };

static bool
continues_character(char c)
{
    return (c & 0xc0) == 0x80;
}

static void
put_line(struct buffer *out, const char *text, size_t length, size_t end)
{
    struct buffer safe = {0};

    escape_for_terminal(&safe, text, length);
    for (const char *c = buffer_string(&safe); *c; c++) {
        if (out->size >= end && !continues_character(*c)) {
            buffer_put_string(out, "…");
            break;
        }
        if (strchr("<>&\"'", *c)) {
            buffer_printf(out, "&#%d;", *c);
        } else {
            buffer_put_char(out, *c);
        }
    }
    buffer_destroy(&safe);
}

void
html_put_text(struct buffer *out, const char *text, size_t max_size)
{
    size_t end = out->size + max_size;

    while (*text && out->size <= end) {
        size_t length = strcspn(text, "\n");

        put_line(out, text, length, end);
        text += length;
        if (*text) {
            buffer_put_char(out, *text++);
        }
    }
}

void
html_put_count(struct buffer *out, uint64_t count)
{
    if (count >= 1000) {
        html_put_count(out, count / 1000);
    }
    buffer_printf(out, count >= 1000 ? ",%03u" : "%u",
                  (unsigned int) (count % 1000));
}

void
html_put_counted(struct buffer *out, uint64_t count, const char *one,
                 const char *many)
{
    html_put_count(out, count);
    buffer_printf(out, " %s", count == 1 ? one : many);
}

void
html_put_duration(struct buffer *out, double nanoseconds)
{
    static const struct {
        const char *name;
        double size;
    } units[] = {{"µs", 1e3},   {"ms", 1e6},   {"s", 1e9},
                 {"min", 60e9}, {"h", 3600e9}, {"days", 86400e9}};
    size_t i = 0;

    /* Two minutes read better in seconds. */
    while (i + 1 < ARRAY_SIZE(units)
           && nanoseconds >= units[i + 1].size * (i < 2 ? 0.9995 : 3)) {
        i++;
    }
    buffer_printf(out, "%.3g&nbsp;%s", nanoseconds / units[i].size,
                  nanoseconds > 0 ? units[i].name : "s");
}

void
html_put_switch(struct buffer *out, const char *name)
{
    if (strlen(name) == DPID_DIGITS
        && strspn(name, "0123456789abcdef") == DPID_DIGITS) {
        buffer_put_string(out, "0x");
        name += MIN(strspn(name, "0"), DPID_DIGITS - 1);
    }
    html_put_text(out, name, MAX_NAME_LENGTH);
}

void
html_put_clock(struct buffer *out, uint64_t clock)
{
    buffer_printf(out, "<a href=\"#c%" PRIu64 "\">clock %" PRIu64 "</a>", clock,
                  clock);
}
