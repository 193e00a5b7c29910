#include "openflow/message/message.h"

#include <inttypes.h>

#include "openflow/message/codec.h"

enum { ERROR_QUOTE_SIZE = 64 };

void
message_context_follow(struct message_context *context, struct bytes message)
{
    struct cursor cursor = cursor_open(message.data, message.size);
    struct envelope envelope;

    envelope_read(&cursor, &envelope);
    if (envelope.row->type == MESSAGE_FLOW_MOD_TABLE_ID) {
        context->flow_mod_table_id = cursor_u8(&cursor);
    }
}

/* Whether the type stands for bodies that nothing is known about. */
static bool
is_catch_all(enum message_type type)
{
    return type == MESSAGE_UNKNOWN || type == MESSAGE_EXPERIMENTER
           || type == MESSAGE_MULTIPART_REQUEST
           || type == MESSAGE_MULTIPART_REPLY;
}

static bool
has_codec(enum message_type type, uint8_t version)
{
    /* The first four types are the same in every version. */
    return type < MESSAGE_EXPERIMENTER
           || (version_is_supported(version) && !is_catch_all(type));
}

static void
refuse_unsupported(struct codec *codec, const struct envelope *envelope)
{
    if (!version_is_supported(codec->version)) {
        codec_fail(codec, OFPBRC_BAD_VERSION, "unsupported wire version %u",
                   codec->version);
    } else if (envelope->row->type == MESSAGE_UNKNOWN) {
        codec_fail(codec, OFPBRC_BAD_TYPE, "unknown type %u",
                   envelope->header.wire_type);
    } else if (envelope->experimenter == EXPERIMENTER_NICIRA
               || envelope->experimenter == EXPERIMENTER_ONF) {
        codec_fail(codec, OFPBRC_BAD_SUBTYPE, "unknown subtype %" PRIu32,
                   envelope->subtype);
    } else if (envelope->has_experimenter) {
        codec_fail(codec, OFPBRC_BAD_VENDOR, "unknown experimenter %#" PRIx32,
                   envelope->experimenter);
    } else {
        codec_fail(codec, OFPBRC_BAD_STAT, "unknown multipart type %u",
                   envelope->multipart_type);
    }
}

static void
decode_body(struct codec *codec, struct message *message)
{
    const struct message_row *row = codec->row;
    size_t least = row->min_sizes[message_table_column(codec->version)];
    size_t size = codec->in->left;

    if (size < least) {
        codec_fail(codec, OFPBRC_BAD_LEN,
                   "its body has %zu bytes and needs %zu", size, least);
    } else if (row->codec) {
        row->codec(codec, message);
    }

    /* A switch refuses surplus bytes, but controllers pass over them. */
    if (codec->in->left && !(row->flags & ROW_FROM_SWITCH)) {
        codec_fail(codec, OFPBRC_BAD_LEN, "%zu bytes follow its body",
                   codec->in->left);
    }
}

/* Sets the error, unless 'wire' holds all that its header promises. */
static enum decode_result
check_framing(struct bytes *wire, struct error *error)
{
    struct bytes stream = *wire;
    uint16_t length = framing_header(stream).length;

    switch (framing_next(&stream, wire)) {
    case FRAMING_TRUNCATED:
        error_format(error, 0, "cut short after %zu of %u bytes", wire->size,
                     MAX(length, MESSAGE_HEADER_SIZE));
        return DECODE_TRUNCATED;
    case FRAMING_INVALID:
        error_format(error, 0, "a length of %u is less than a header", length);
        return DECODE_INVALID;
    case FRAMING_WHOLE:
        break;
    }
    return DECODE_OK;
}

/* The caller sets the codec's wire, context, arena and error. */
static enum decode_result
decode(struct codec *codec, struct message *message)
{
    enum decode_result result = check_framing(&codec->wire, codec->error);
    struct cursor cursor = cursor_open(codec->wire.data, codec->wire.size);
    struct envelope envelope;

    envelope_read(&cursor, &envelope);
    *message = (struct message){
        .type = envelope.row->type,
        .dialect = envelope.row->dialect,
        .version = envelope.header.version,
        .xid = envelope.header.xid,
        .more = envelope.more,
    };
    codec->in = &cursor;
    codec->row = envelope.row;
    codec->version = message->version;

    if (!result && !cursor.failed) {
        if (has_codec(message->type, message->version)) {
            decode_body(codec, message);
        } else {
            refuse_unsupported(codec, &envelope);
            result = DECODE_UNSUPPORTED;
        }
    }
    if (!result && !codec_is_ok(codec)) {
        result = DECODE_INVALID;
        if (!codec->problem) {
            error_format(codec->error, 0, "a length within it does not fit");
        }
    }
    if (result) {
        message->is_opaque = true;
        message->wire = codec->wire;
        message->problem = codec->problem ? codec->problem : OFPBRC_BAD_LEN;
    }
    codec->in = NULL;
    return result;
}

enum decode_result
message_decode(struct bytes bytes, struct message_context *context,
               struct arena *arena, struct message *message,
               struct error *error)
{
    struct codec codec = {.wire = bytes, .arena = arena, .error = error};

    if (context) {
        codec.context = *context;
    }

    enum decode_result result = decode(&codec, message);
    if (context && !result && message->type == MESSAGE_FLOW_MOD_TABLE_ID) {
        context->flow_mod_table_id = message->enable;
    }
    return result;
}

/* Keeps only the headers that say what the message is. */
static void
put_blanked_wire(struct codec *codec, struct bytes wire)
{
    struct cursor cursor = cursor_open(wire.data, wire.size);
    struct envelope envelope;

    envelope_read(&cursor, &envelope);

    size_t kept = cursor.failed ? MIN(wire.size, MESSAGE_HEADER_SIZE)
                                : wire.size - cursor.left;
    buffer_put(codec->out, wire.data, kept);
    codec_payload(codec, &(struct bytes){.size = wire.size - kept});
}

/* The caller sets the codec's out, blanked, arena and error. */
static bool
encode(struct codec *codec, const struct message *message)
{
    if (message->is_opaque && codec->blanked) {
        put_blanked_wire(codec, message->wire);
        return true;
    }
    if (message->is_opaque) {
        buffer_put(codec->out, message->wire.data, message->wire.size);
        return true;
    }

    codec->message = message;
    codec->version = message->version;
    codec->row =
        message_table_choose(message->type, message->dialect, codec->version);
    if (!codec->row || !has_codec(message->type, codec->version)) {
        return error_set(codec->error, "OpenFlow %s has no such message",
                         version_name(codec->version));
    }

    codec->start = envelope_put(codec->out, codec->row, codec->version,
                                message->xid, message->more);
    codec->body_start = codec->out->size;
    if (codec->row->codec) {
        codec->row->codec(codec, (struct message *) message);
    }

    size_t size = codec->out->size - codec->start;
    return codec_is_ok(codec)
           && (framing_end(codec->out, codec->start)
               || error_set(codec->error, "%zu bytes exceed the limit of %d",
                            size, MESSAGE_MAX_SIZE));
}

bool
message_encode_blanked(struct buffer *out, const struct message *message,
                       uint64_t *blanked, struct error *error)
{
    struct arena arena = {0};
    struct codec codec = {
        .out = out, .blanked = blanked, .arena = &arena, .error = error};
    size_t start = out->size;
    bool ok = encode(&codec, message);

    arena_destroy(&arena);
    if (!ok) {
        out->size = start;
        return error_prefix(error, "%s",
                            message_type_name(message->type, message->version));
    }
    return true;
}

bool
message_encode(struct buffer *out, const struct message *message,
               struct error *error)
{
    return message_encode_blanked(out, message, NULL, error);
}

void
codec_inner_message(struct codec *codec, struct message **message)
{
    struct codec inner = {
        .out = codec->out,
        .is_inner = true,
        .arena = codec->arena,
        .error = codec->error,
        .context = codec->context,
        .blanked = codec->blanked,
    };

    if (codec->is_inner) {
        codec_fail(codec, OFPBFC_MSG_UNSUP, "messages nest only one deep");
    }
    if (!codec_is_ok(codec)) {
        return;
    }
    if (!codec_reads(codec)) {
        codec_check(codec, encode(&inner, *message), OFPBFC_MSG_UNSUP);
        return;
    }

    inner.wire = (struct bytes){codec->in->next, codec->in->left};
    *message = arena_allocate(codec->arena, sizeof **message);

    enum decode_result result = decode(&inner, *message);
    if (result == DECODE_OK || result == DECODE_UNSUPPORTED) {
        cursor_skip(codec->in, inner.wire.size);
    } else {
        codec_check(codec, error_prefix(codec->error, "the message within"),
                    inner.problem ? inner.problem : OFPBFC_MSG_BAD_LEN);
    }
}

void
message_put_error(struct buffer *out, enum protocol_error problem,
                  struct bytes request)
{
    struct message_header header = framing_header(request);
    struct message message = {
        .type = MESSAGE_ERROR,
        .version = header.version,
        .xid = header.xid,
        .error.error = problem,
        .error.data = {request.data, MIN(request.size, ERROR_QUOTE_SIZE)},
    };
    struct error error;

    /* Every version has errors, and this one is short. */
    message_encode(out, &message, &error);
}
