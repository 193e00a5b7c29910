#include "openflow/message/codec.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "openflow/action/action_wire.h"

enum { PROPERTY_TYPES = 32 };

void
codec_fail(struct codec *codec, enum protocol_error problem, const char *format,
           ...)
{
    char text[sizeof codec->error->message];
    va_list arguments;

    if (codec_is_ok(codec)) {
        va_start(arguments, format);
        vsnprintf(text, sizeof text, format, arguments);
        va_end(arguments);
        codec_check(codec, error_set(codec->error, "%s", text), problem);
    }
}

void
codec_check(struct codec *codec, bool ok, enum protocol_error problem)
{
    if (!ok) {
        codec->problem = problem;
        cursor_fail(codec->in);
    }
}

void
codec_limit(struct codec *codec, unsigned int value, unsigned int most,
            enum protocol_error problem, const char *what)
{
    if (value > most) {
        codec_fail(codec, problem, "unknown %s %u", what, value);
    }
}

void
codec_array(struct codec *codec, uint8_t *array, size_t size)
{
    if (codec_reads(codec)) {
        cursor_copy(codec->in, array, size);
    } else {
        buffer_put(codec->out, array, size);
    }
}

void
codec_duration(struct codec *codec, struct duration *duration)
{
    CODEC_UINT(codec, 4, duration->seconds);
    CODEC_UINT(codec, 4, duration->nanoseconds);
}

void
codec_port_16(struct codec *codec, uint32_t *port)
{
    if (codec_reads(codec)) {
        *port = port_from_16(cursor_u16(codec->in));
    } else if (port_fits_16(*port)) {
        buffer_put_u16(codec->out, (uint16_t) *port);
    } else {
        codec_fail(codec, OFPBRC_BAD_PORT,
                   "port %" PRIu32 " does not fit in 16 bits", *port);
    }
}

void
codec_port(struct codec *codec, uint32_t *port)
{
    if (codec_is_1_0(codec)) {
        codec_port_16(codec, port);
    } else {
        CODEC_UINT(codec, 4, *port);
    }
}

void
codec_text(struct codec *codec, char *text, size_t size)
{
    if (codec_reads(codec)) {
        cursor_copy(codec->in, text, size);
        text[size] = '\0';
    } else {
        size_t length = strnlen(text, size);

        buffer_put(codec->out, text, length);
        buffer_put_zeros(codec->out, size - length);
    }
}

void
codec_rest(struct codec *codec, struct bytes *bytes)
{
    if (codec_reads(codec)) {
        *bytes = cursor_rest(codec->in);
    } else {
        buffer_put(codec->out, bytes->data, bytes->size);
    }
}

void
codec_payload(struct codec *codec, struct bytes *bytes)
{
    if (codec->blanked) {
        *codec->blanked += bytes->size;
        buffer_put_zeros(codec->out, bytes->size);
    } else {
        codec_rest(codec, bytes);
    }
}

void
record_begin(struct codec *codec, struct span *span)
{
    span->start = codec_reads(codec) ? codec->in->left : codec->out->size;
}

void
span_length(struct codec *codec, struct span *span)
{
    if (codec_reads(codec)) {
        span->length = cursor_u16(codec->in);
    } else {
        span->length_offset = codec->out->size;
        buffer_put_u16(codec->out, 0);
    }
}

static void
span_enter(struct codec *codec, struct span *span)
{
    if (codec_reads(codec)) {
        /* A length that is too short wraps around, and so fails too. */
        size_t used = span->start - codec->in->left;

        span->inner = cursor_sub(codec->in, span->length - used);
        codec->in = &span->inner;
    } else {
        codec->open_spans++;
    }
}

void
record_length(struct codec *codec, struct span *span)
{
    span_length(codec, span);
    span_enter(codec, span);
}

void
span_open(struct codec *codec, struct span *span)
{
    record_begin(codec, span);
    span_enter(codec, span);
}

void
span_close(struct codec *codec, struct span *span)
{
    if (codec_reads(codec)) {
        codec->in = span->inner.parent;
    } else {
        span->length = codec->out->size - span->start;
        buffer_set_uint(codec->out, span->length_offset, span->length, 2);
        codec->open_spans--;
    }
}

void
codec_split(struct codec *codec, size_t start)
{
    struct buffer *out = codec->out;

    if (out->size - codec->start <= MESSAGE_MAX_SIZE
        || !(codec->row->flags & ROW_MULTIPART) || codec->open_spans
        || codec->is_inner || start == codec->body_start
        || start - codec->start > MESSAGE_MAX_SIZE) {
        return;
    }

    size_t size = out->size - start;
    const void *item = arena_copy(codec->arena, out->data + start, size);

    out->size = start;
    envelope_set_more(out, codec->start);
    framing_end(out, codec->start);
    codec->start = envelope_put(out, codec->row, codec->version,
                                codec->message->xid, codec->message->more);
    codec->body_start = out->size;
    buffer_put(out, item, size);
}

static void
read_properties(struct codec *codec, struct properties *properties,
                struct bytes *opaque)
{
    uint8_t *kept = NULL;

    properties->present = 0;
    while (codec->in->left) {
        struct cursor whole = *codec->in;
        struct span record;

        record_begin(codec, &record);

        uint16_t type = cursor_u16(codec->in);
        record_length(codec, &record);
        if (type < PROPERTY_TYPES && properties->known & PROPERTY_BIT(type)) {
            properties->present |= PROPERTY_BIT(type);
            properties->codec(codec, type, properties->object);
        } else if (codec_is_ok(codec)) {
            if (!kept) {
                opaque->data = kept =
                    arena_allocate(codec->arena, whole.left + WIRE_ALIGNMENT);
            }
            cursor_copy(&whole, kept + opaque->size, record.length);
            opaque->size += ROUND_UP(record.length, WIRE_ALIGNMENT);
        }
        span_close(codec, &record);

        /* Some senders do not pad the last one. */
        if (codec->in->left) {
            codec_align(codec, record.length);
        }
    }
}

static void
write_properties(struct codec *codec, const struct properties *properties,
                 struct bytes opaque)
{
    uint32_t wanted = properties->present & properties->known;

    for (; wanted; wanted &= wanted - 1) {
        unsigned int type = __builtin_ctz(wanted);
        struct span record;

        record_begin(codec, &record);
        buffer_put_u16(codec->out, type);
        record_length(codec, &record);
        properties->codec(codec, type, properties->object);
        span_close(codec, &record);
        codec_align(codec, record.length);
    }
    if (codec->blanked) {
        *codec->blanked += opaque.size;
    } else {
        buffer_put(codec->out, opaque.data, opaque.size);
    }
}

void
codec_properties(struct codec *codec, struct properties *properties,
                 struct bytes *opaque)
{
    if (codec_reads(codec)) {
        *opaque = (struct bytes){0};
        read_properties(codec, properties, opaque);
    } else {
        write_properties(codec, properties, *opaque);
    }
}

void
codec_opaque_properties(struct codec *codec, struct bytes *opaque)
{
    codec_properties(codec, &(struct properties){0}, opaque);
}

void
codec_match(struct codec *codec, struct match *match)
{
    if (codec_is_ok(codec)) {
        bool ok =
            codec_reads(codec)
                ? match_decode(codec->in, codec->version, codec->arena, match,
                               codec->error)
                : match_encode(codec->out, codec->version, match, codec->error);

        codec_check(codec, ok, OFPBMC_BAD_FIELD);
    }
}

void
codec_match_entries(struct codec *codec, struct match *match,
                    struct cookie_filter *cookie)
{
    /* Whatever the header says, the first Nicira messages hold NXM. */
    uint8_t version =
        codec_is_nicira(codec) && codec->row->type != MESSAGE_RESUME
            ? OPENFLOW_1_0
            : MAX(codec->version, OPENFLOW_1_3);

    if (codec_is_ok(codec)) {
        bool ok =
            codec_reads(codec)
                ? match_decode_entries(cursor_rest(codec->in), codec->arena,
                                       match, cookie, codec->error)
                : match_encode_entries(codec->out, version, match, cookie,
                                       codec->error);

        codec_check(codec, ok, OFPBMC_BAD_FIELD);
    }
}

void
codec_nicira_match(struct codec *codec, struct span *span, struct match *match,
                   struct cookie_filter *cookie)
{
    span_open(codec, span);
    codec_match_entries(codec, match, cookie);
    span_close(codec, span);
    codec_align(codec, span->length);
}

void
codec_actions(struct codec *codec, struct actions *actions)
{
    if (codec_is_ok(codec)) {
        bool ok = codec_reads(codec)
                      ? actions_decode(cursor_rest(codec->in), codec->version,
                                       codec->arena, actions, codec->error)
                      : actions_encode(codec->out, codec->version, actions,
                                       codec->error);

        codec_check(codec, ok, OFPBAC_BAD_ARGUMENT);
    }
}

void
codec_instructions(struct codec *codec, struct actions *actions)
{
    if (codec_is_ok(codec)) {
        bool ok =
            codec_reads(codec)
                ? instructions_decode(cursor_rest(codec->in), codec->version,
                                      codec->arena, actions, codec->error)
                : instructions_encode(codec->out, codec->version, actions,
                                      codec->error);

        codec_check(codec, ok, OFPBAC_BAD_ARGUMENT);
    }
}
