/* Writes keys and values as a line of JSON or of "key=value" text, so that a
 * thing is described once for both.
 *
 * Output streams into the buffer, with no tree built first.  A key is a plain
 * identifier, or NULL inside a list.  Values are always escaped. */

#ifndef BASE_EMITTER_H
#define BASE_EMITTER_H

#include "base/buffer.h"

/* Set 'out' and 'json'; the rest starts as zeros. */
struct emitter {
    struct buffer *out;
    bool json;
    bool follows_value;
};

/* Starts a value.  It is inline so that a literal key is copied as one. */
static inline void
emitter_begin_value(struct emitter *emitter, const char *key)
{
    size_t length = key ? strlen(key) : 0;
    uint8_t *start = buffer_reserve(emitter->out, length + sizeof ",\"\":");
    uint8_t *text = start;
    bool json = emitter->json;

    /* A character that does not belong is written over. */
    *text = json ? ',' : ' ';
    text += emitter->follows_value;
    if (key) {
        *text = '"';
        text = mempcpy(text + json, key, length);
        *text = '"';
        text += json;
        *text++ = json ? ':' : '=';
    }
    emitter->out->size += text - start;
    emitter->follows_value = true;
}

void emit_line_begin(struct emitter *);
void emit_line_end(struct emitter *);
void emit_object_begin(struct emitter *, const char *key);
void emit_object_end(struct emitter *);
void emit_list_begin(struct emitter *, const char *key);
void emit_list_end(struct emitter *);

void emit_null(struct emitter *, const char *key);
void emit_bool(struct emitter *, const char *key, bool);

static inline void
emit_uint(struct emitter *emitter, const char *key, uint64_t value)
{
    emitter_begin_value(emitter, key);
    buffer_put_decimal(emitter->out, value);
}

void emit_real(struct emitter *, const char *key, double);

/* The same as emit_real() of a duration in seconds, without printf's cost. */
void emit_seconds(struct emitter *, const char *key, uint64_t nanoseconds);

/* In JSON these are strings.  Many readers round a number past 2**53, so
 * cookies and the like go through emit_hex(). */
void emit_string(struct emitter *, const char *key, const char *);
void emit_text(struct emitter *, const char *key, const char *, size_t length);
void emit_hex(struct emitter *, const char *key, uint64_t);
void emit_dpid(struct emitter *, const char *key, uint64_t);
void emit_bytes(struct emitter *, const char *key, struct bytes);
void emit_time(struct emitter *, const char *key, int64_t);

/* For a string that a formatter appends to the emitter's own buffer, between
 * the two calls.  Pass the second what the first returned. */
size_t emit_formatted_begin(struct emitter *, const char *key);
void emit_formatted_end(struct emitter *, size_t start);

#endif
