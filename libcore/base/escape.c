#include "base/escape.h"

enum { REPLACEMENT_CHARACTER = 0xfffd };

struct character {
    uint32_t code;
    size_t size;
    bool valid;
};

static struct character
decode_utf8(const uint8_t *text, size_t length)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const struct character invalid = {REPLACEMENT_CHARACTER, 1, false};

    if (text[0] < 0x80) {
        return (struct character){text[0], 1, true};
    }

    size_t size = text[0] >= 0xf0 ? 4 : text[0] >= 0xe0 ? 3 : 2;
    if (text[0] < 0xc0 || text[0] > 0xf4 || size > length) {
        return invalid;
    }

    uint32_t code = text[0] & 0x7fU >> size;
    for (size_t i = 1; i < size; i++) {
        if ((text[i] & 0xc0) != 0x80) {
            return invalid;
        }
        code = code << 6 | (text[i] & 0x3f);
    }
    if (code < smallest[size] || code > 0x10ffff
        || (code >= 0xd800 && code <= 0xdfff)) {
        return invalid;
    }
    return (struct character){code, size, true};
}

static bool
is_harmless(struct character character)
{
    uint32_t code = character.code;
    bool control = code < 0x20 || (code >= 0x7f && code < 0xa0);
    bool changes_layout = (code >= 0x2028 && code <= 0x202e)
                          || (code >= 0x2066 && code <= 0x2069);

    return character.valid && !control && !changes_layout;
}

/* Counts the leading bytes that no style changes: nearly always all. */
static size_t
plain_prefix(const uint8_t *text, size_t length)
{
    size_t i = 0;

    while (i < length && text[i] >= ' ' && text[i] <= '~' && text[i] != '"'
           && text[i] != '\\') {
        i++;
    }
    return i;
}

enum escape_style { BARE, QUOTED, JSON };

static void
put_character(struct buffer *out, const uint8_t *text,
              struct character character, enum escape_style style)
{
    if (is_harmless(character)) {
        if (style != BARE && (*text == '"' || *text == '\\')) {
            buffer_put_char(out, '\\');
        }
        buffer_put(out, text, character.size);
    } else if (style == JSON) {
        buffer_put_string(out, "\\u");
        buffer_put_hex(out, character.code, 4);
    } else {
        for (size_t i = 0; i < character.size; i++) {
            buffer_put_string(out, "\\x");
            buffer_put_hex(out, text[i], 2);
        }
    }
}

static void
escape(struct buffer *out, const char *string, size_t length,
       enum escape_style style)
{
    const uint8_t *text = (const uint8_t *) string;

    for (size_t i = 0; i < length;) {
        size_t plain = plain_prefix(text + i, length - i);

        buffer_put(out, text + i, plain);
        i += plain;
        if (i < length) {
            struct character character = decode_utf8(text + i, length - i);

            put_character(out, text + i, character, style);
            i += character.size;
        }
    }
}

void
escape_for_terminal(struct buffer *out, const char *text, size_t length)
{
    escape(out, text, length, BARE);
}

void
escape_quoted(struct buffer *out, const char *text, size_t length)
{
    buffer_put_char(out, '"');
    escape(out, text, length, QUOTED);
    buffer_put_char(out, '"');
}

void
escape_for_json(struct buffer *out, const char *text, size_t length)
{
    buffer_put_char(out, '"');
    escape(out, text, length, JSON);
    buffer_put_char(out, '"');
}

void
escape_for_shell(struct buffer *out, const char *text)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyz0123456789"
                                "ABCDEFGHIJKLMNOPQRSTUVWXYZ%+,-./:=@_";

    if (*text && !text[strspn(text, plain)]) {
        buffer_put_string(out, text);
        return;
    }
    buffer_put_char(out, '\'');
    for (; *text; text++) {
        if (*text == '\'') {
            buffer_put_string(out, "'\\'");
        }
        buffer_put_char(out, *text);
    }
    buffer_put_char(out, '\'');
}
