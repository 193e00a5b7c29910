#include "base/emitter.h"

#include <math.h>

#include "base/escape.h"
#include "base/memory.h"
#include "base/timestamp.h"

static inline void
put_quote(struct emitter *emitter)
{
    if (emitter->json) {
        buffer_put_char(emitter->out, '"');
    }
}

static void
begin_value(struct emitter *emitter, const char *key)
{
    emitter_begin_value(emitter, key);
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
emit_real(struct emitter *emitter, const char *key, double value)
{
    if (isfinite(value)) {
        begin_value(emitter, key);
        buffer_printf(emitter->out, "%.15g", value);
    } else {
        emit_null(emitter, key);
    }
}

void
emit_seconds(struct emitter *emitter, const char *key, uint64_t nanoseconds)
{
    struct buffer *out = emitter->out;

    /* Beyond these, emit_real() has an exponent or rounds. */
    if (nanoseconds < SECOND / 10000 || nanoseconds >= 1000000 * SECOND) {
        emit_real(emitter, key, nanoseconds / (double) SECOND);
        return;
    }
    emit_uint(emitter, key, nanoseconds / SECOND);

    /* The point replaces a leading 1, which keeps the fraction's zeros. */
    size_t point = out->size;
    buffer_put_decimal(out, SECOND + nanoseconds % SECOND);
    out->data[point] = '.';
    while (out->data[out->size - 1] == '0') {
        out->size--;
    }
    out->size -= out->size - 1 == point;
}

typedef uint8_t text_block __attribute__((vector_size(16)));

/* Whether the text can be written as it is.  Outside JSON, a space or an empty
 * text calls for quotes. */
static bool
is_plain(const struct emitter *emitter, const uint8_t *text, size_t length)
{
    uint8_t least = emitter->json ? ' ' : '!';
    text_block block, special = {0};
    uint64_t halves[2];

    if (length < sizeof block) {
        for (size_t i = 0; i < length; i++) {
            if (text[i] < least || text[i] > '~' || text[i] == '"'
                || text[i] == '\\') {
                return false;
            }
        }
        return length;
    }
    for (size_t i = 0; i < length; i += sizeof block) {
        memcpy(&block, text + MIN(i, length - sizeof block), sizeof block);
        special |= (text_block) ((block < least) | (block > '~')
                                 | (block == '"') | (block == '\\'));
    }
    memcpy(halves, &special, sizeof halves);
    return !(halves[0] | halves[1]);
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
    if (is_plain(emitter, (const uint8_t *) text, length)) {
        put_quote(emitter);
        buffer_put(emitter->out, text, length);
        put_quote(emitter);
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

    if (is_plain(emitter, out->data + start, length)) {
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
