#include "base/emitter.h"

#include <math.h>

#include "base/escape.h"
#include "base/memory.h"
#include "base/timestamp.h"

static void
put_quote(struct emitter *emitter)
{
    if (emitter->json) {
        buffer_put_char(emitter->out, '"');
    }
}

static void
begin_value(struct emitter *emitter, const char *key)
{
    if (emitter->follows_value) {
        buffer_put_char(emitter->out, emitter->json ? ',' : ' ');
    }
    if (key) {
        put_quote(emitter);
        buffer_put_string(emitter->out, key);
        put_quote(emitter);
        buffer_put_char(emitter->out, emitter->json ? ':' : '=');
    }
    emitter->follows_value = true;
}

static void
open_bracket(struct emitter *emitter, const char *key, char bracket)
{
    begin_value(emitter, key);
    buffer_put_char(emitter->out, bracket);
    emitter->follows_value = false;
}

static void
close_bracket(struct emitter *emitter, char bracket)
{
    buffer_put_char(emitter->out, bracket);
    emitter->follows_value = true;
}

void
emit_line_begin(struct emitter *emitter)
{
    emitter->follows_value = false;
    if (emitter->json) {
        buffer_put_char(emitter->out, '{');
    }
}

void
emit_line_end(struct emitter *emitter)
{
    if (emitter->json) {
        buffer_put_char(emitter->out, '}');
    }
    buffer_put_char(emitter->out, '\n');
}

void
emit_object_begin(struct emitter *emitter, const char *key)
{
    open_bracket(emitter, key, '{');
}

void
emit_object_end(struct emitter *emitter)
{
    close_bracket(emitter, '}');
}

void
emit_list_begin(struct emitter *emitter, const char *key)
{
    open_bracket(emitter, key, '[');
}

void
emit_list_end(struct emitter *emitter)
{
    close_bracket(emitter, ']');
}

void
emit_null(struct emitter *emitter, const char *key)
{
    begin_value(emitter, key);
    buffer_put_string(emitter->out, emitter->json ? "null" : "-");
}

void
emit_bool(struct emitter *emitter, const char *key, bool value)
{
    begin_value(emitter, key);
    buffer_put_string(emitter->out, value ? "true" : "false");
}

void
emit_uint(struct emitter *emitter, const char *key, uint64_t value)
{
    begin_value(emitter, key);
    buffer_put_decimal(emitter->out, value);
}

void
emit_real(struct emitter *emitter, const char *key, double value)
{
    if (isfinite(value)) {
        begin_value(emitter, key);
        buffer_printf(emitter->out, "%.15g", value);
    } else {
        emit_null(emitter, key);
    }
}

/* Whether any of eight bytes is outside '!' to '~', a quote or a backslash.
 * Each term sets a byte's high bit for one of those cases. */
static bool
has_special(uint64_t bytes)
{
    const uint64_t ones = UINT64_MAX / 0xff;

    return (bytes | (bytes - '!' * ones) | (bytes + ones)
            | ((bytes ^ '"' * ones) - ones) | ((bytes ^ '\\' * ones) - ones))
           & 0x80 * ones;
}

/* Whether the text needs no escapes, nor quotes outside JSON. */
static bool
is_word(const uint8_t *text, size_t length)
{
    uint64_t bytes = UINT64_MAX / 0xff * 'a';
    size_t i = 0;

    for (; i + sizeof bytes <= length; i += sizeof bytes) {
        memcpy(&bytes, text + i, sizeof bytes);
        if (has_special(bytes)) {
            return false;
        }
    }
    for (; i < length; i++) {
        bytes = bytes << 8 | text[i];
    }
    return length && !has_special(bytes);
}

static void
put_escaped(struct emitter *emitter, const char *text, size_t length)
{
    if (emitter->json) {
        escape_for_json(emitter->out, text, length);
    } else {
        escape_quoted(emitter->out, text, length);
    }
}

void
emit_text(struct emitter *emitter, const char *key, const char *text,
          size_t length)
{
    begin_value(emitter, key);
    if (!emitter->json && is_word((const uint8_t *) text, length)) {
        buffer_put(emitter->out, text, length);
    } else {
        put_escaped(emitter, text, length);
    }
}

void
emit_string(struct emitter *emitter, const char *key, const char *text)
{
    emit_text(emitter, key, text, strlen(text));
}

size_t
emit_formatted_begin(struct emitter *emitter, const char *key)
{
    begin_value(emitter, key);
    put_quote(emitter);
    return emitter->out->size;
}

void
emit_formatted_end(struct emitter *emitter, size_t start)
{
    struct buffer *out = emitter->out;
    size_t length = out->size - start;

    if (is_word(out->data + start, length)) {
        put_quote(emitter);
        return;
    }

    char *text = xmemdup(out->data + start, length);
    out->size = emitter->json ? start - 1 : start;
    put_escaped(emitter, text, length);
    free(text);
}

void
emit_hex(struct emitter *emitter, const char *key, uint64_t value)
{
    emit_formatted_begin(emitter, key);
    buffer_put_string(emitter->out, "0x");
    buffer_put_hex(emitter->out, value, 1);
    put_quote(emitter);
}

void
emit_dpid(struct emitter *emitter, const char *key, uint64_t dpid)
{
    emit_formatted_begin(emitter, key);
    buffer_put_hex(emitter->out, dpid, 16);
    put_quote(emitter);
}

void
emit_bytes(struct emitter *emitter, const char *key, struct bytes bytes)
{
    emit_formatted_begin(emitter, key);
    buffer_put_hex_bytes(emitter->out, bytes);
    put_quote(emitter);
}

void
emit_time(struct emitter *emitter, const char *key, int64_t time)
{
    emit_formatted_begin(emitter, key);
    timestamp_format(emitter->out, time);
    put_quote(emitter);
}
