#include "openflow/match/port.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "base/escape.h"
#include "base/parse.h"

enum { PORT_NAME_SIZE = 256 };

/* From PORT_UNSET up. */
static const char *const reserved_names[] = {
    "UNSET", "IN_PORT",    "TABLE", "NORMAL", "FLOOD",
    "ALL",   "CONTROLLER", "LOCAL", "ANY",
};

static bool
parse_reserved(const char *text, uint32_t *port)
{
    for (size_t i = 0; i < ARRAY_SIZE(reserved_names); i++) {
        if (!strcasecmp(text, reserved_names[i])) {
            *port = PORT_UNSET + i;
            return true;
        }
    }
    *port = PORT_ANY;
    return !strcasecmp(text, "NONE");
}

static bool
is_number(const char *text)
{
    if (text[0] == '0' && tolower((unsigned char) text[1]) == 'x') {
        return text[2] && !text[2 + strspn(text + 2, "0123456789abcdefABCDEF")];
    }
    while (isdigit((unsigned char) *text)) {
        text++;
    }
    return !*text;
}

/* Undoes escape_quoted(), and the like escapes that Open vSwitch writes. */
static bool
unquote(const char *text, char name[PORT_NAME_SIZE])
{
    size_t length = 0;

    for (text++; *text && *text != '"' && length + 1 < PORT_NAME_SIZE; text++) {
        char c = *text;

        if (c == '\\' && text[1] == 'x' && parse_hex_digit(text[2]) >= 0
            && parse_hex_digit(text[3]) >= 0) {
            c = (char) (16 * parse_hex_digit(text[2])
                        + parse_hex_digit(text[3]));
            text += 3;
        } else if (c == '\\' && text[1]) {
            c = *++text;
        }
        name[length++] = c;
    }
    name[length] = '\0';
    return text[0] == '"' && !text[1];
}

bool
port_parse(const char *text, const struct port_names *names, uint32_t *port,
           struct error *error)
{
    char unquoted[PORT_NAME_SIZE];
    uint64_t number;

    if (!*text) {
        return error_set(error, "a port is missing; give a number or a name");
    }
    if (is_number(text)) {
        if (!parse_uint(text, UINT32_MAX, &number, error)) {
            return error_prefix(error, "port");
        }
        /* Open vSwitch shows LOCAL as 65534 in places, and reads it back. */
        bool reserved = number >= (uint16_t) PORT_UNSET && number <= UINT16_MAX;
        *port = reserved ? port_from_16(number) : number;
        return true;
    }
    if (*text == '"') {
        if (!unquote(text, unquoted)) {
            return error_set(
                error, "port name %.80s is too long or lacks its closing quote",
                text);
        }
        text = unquoted;
    } else if (parse_reserved(text, port)) {
        return true;
    }
    if (!names || !names->to_number) {
        return error_set(error,
                         "port '%.80s' has no known number; write the number, "
                         "or dump with --no-names",
                         text);
    }
    return names->to_number(names->context, text, port, error);
}

bool
port_name_is_known(const struct port_names *names, const char *name)
{
    struct error error;
    uint32_t port;

    return names && names->is_known ? names->is_known(names->context, name)
                                    : port_parse(name, names, &port, &error);
}

/* Whether a name would read back as itself without quotes. */
static bool
is_plain(const char *name)
{
    uint32_t reserved;
    size_t length = 0;

    while (isalnum((unsigned char) name[length])) {
        length++;
    }
    return isalpha((unsigned char) *name) && !name[length]
           && !parse_reserved(name, &reserved);
}

void
port_format(struct buffer *out, uint32_t port, const struct port_names *names)
{
    if (port >= PORT_UNSET) {
        buffer_put_string(out, reserved_names[port - PORT_UNSET]);
        return;
    }

    const char *name =
        names && names->to_name ? names->to_name(names->context, port) : NULL;
    if (!name) {
        buffer_put_decimal(out, port);
    } else if (is_plain(name)) {
        buffer_put_string(out, name);
    } else {
        escape_quoted(out, name, strlen(name));
    }
}
