#include "record/agent/agent_protocol.h"

#define SIGNATURE "ofrewind-agent"

enum { LENGTH_SIZE = 4 };

/* One description of each layout serves both directions. */
struct agent_codec {
    struct buffer *out; /* NULL when decoding. */
    struct cursor in;
};

static void
code_number(struct agent_codec *codec, uint64_t *value)
{
    if (codec->out) {
        buffer_put_varint(codec->out, *value);
    } else {
        *value = cursor_varint(&codec->in);
    }
}

static void
code_bytes(struct agent_codec *codec, struct bytes *bytes)
{
    uint64_t size = bytes->size;

    code_number(codec, &size);
    if (codec->out) {
        buffer_put(codec->out, bytes->data, bytes->size);
    } else {
        *bytes = cursor_bytes(&codec->in, MIN(size, AGENT_MAX_BYTES));
    }
}

static void
code_hello(struct agent_codec *codec, struct agent_hello *hello)
{
    struct bytes signature = {(const uint8_t *) SIGNATURE, strlen(SIGNATURE)};

    code_bytes(codec, &signature);
    if (signature.size != strlen(SIGNATURE)
        || memcmp(signature.data, SIGNATURE, signature.size) != 0) {
        cursor_fail(&codec->in);
    }
    code_number(codec, &hello->version);
    code_number(codec, &hello->role);
    code_number(codec, &hello->mtu);
}

static void
code_recording(struct agent_codec *codec, struct agent_recording *recording)
{
    code_bytes(codec, &recording->name);
    code_number(codec, &recording->force);
    code_number(codec, &recording->segment_size);
    code_number(codec, &recording->segment_time);
    code_number(codec, &recording->segment_count);
    code_bytes(codec, &recording->filter);
    code_number(codec, &recording->snap_length);
    code_number(codec, &recording->sampling_rate);
    code_number(codec, &recording->flow_cutoff);
    code_number(codec, &recording->dpid);
    code_bytes(codec, &recording->key);
    code_bytes(codec, &recording->selection);
}

static void
code_tally(struct agent_codec *codec, struct mirror_tally *tally)
{
    code_number(codec, &tally->frames);
    code_number(codec, &tally->copies);
    code_number(codec, &tally->cut_segments);
    code_number(codec, &tally->cut_unmeasured);
    code_number(codec, &tally->sequence);
    code_number(codec, &tally->frames_then);
    code_number(codec, &tally->markers_then);
}

static void
code_status(struct agent_codec *codec, struct agent_status *status)
{
    code_number(codec, &status->packets);
    code_number(codec, &status->bytes);
    code_number(codec, &status->dropped);
    code_number(codec, &status->markers);
    code_number(codec, &status->marker_sequence);
    if (codec->out ? status->mtu : codec->in.left) {
        code_number(codec, &status->mtu);
        code_tally(codec, &status->tally);
    }
}

static void
code_body(struct agent_codec *codec, struct agent_message *message)
{
    switch (message->type) {
    case AGENT_HELLO:
        code_hello(codec, &message->hello);
        break;
    case AGENT_RECORD:
        code_recording(codec, &message->recording);
        break;
    case AGENT_STATUS:
        code_status(codec, &message->status);
        break;
    case AGENT_GAP:
        code_number(codec, &message->gap.frames);
        code_bytes(codec, &message->gap.text);
        break;
    case AGENT_FRAME:
    case AGENT_FETCH:
    case AGENT_SELECT:
    case AGENT_ERROR:
    case AGENT_DATA:
        code_bytes(codec, &message->bytes);
        break;
    case AGENT_POLL:
    case AGENT_FLUSH:
    case AGENT_STOP:
    case AGENT_WATCH:
        break;
    }
}

void
agent_message_encode(struct buffer *out, const struct agent_message *message)
{
    struct agent_message copy = *message;
    size_t start = out->size;

    buffer_put_zeros(out, LENGTH_SIZE);
    buffer_put_u8(out, message->type);
    code_body(&(struct agent_codec){.out = out}, &copy);
    buffer_set_uint(out, start, out->size - start - LENGTH_SIZE, LENGTH_SIZE);
}

enum next
agent_message_next(struct bytes *rest, struct agent_message *message,
                   struct error *error)
{
    struct cursor stream = cursor_open(rest->data, rest->size);
    uint32_t length = cursor_u32(&stream);

    if (length > AGENT_MAX_BYTES) {
        error_format(error, 0,
                     "the peer does not speak the agent protocol; check the "
                     "address, and that both ends use TLS or neither does");
        return NEXT_ERROR;
    }

    struct bytes body = cursor_bytes(&stream, length);
    if (stream.failed) {
        return NEXT_END;
    }

    struct agent_codec codec = {.in = cursor_open(body.data, body.size)};
    memset(message, 0, sizeof *message);
    message->type = cursor_u8(&codec.in);
    code_body(&codec, message);
    if (codec.in.failed) {
        error_format(error, 0, "the peer sent a malformed message of type %u",
                     message->type);
        return NEXT_ERROR;
    }
    *rest = cursor_rest(&stream);
    return NEXT_ITEM;
}

const char *
agent_role_name(uint64_t role)
{
    return role == AGENT_RECORDER ? "datarecord"
           : role == AGENT_PLAYER ? "datareplay"
                                  : "an unknown agent";
}
