#include "openflow/message/describe.h"

#include "openflow/message/describe_values.h"
#include "openflow/message/message_table.h"

/* What the header's type does not tell. */
static void
describe_meaning(struct emitter *emitter, const struct message *message)
{
    static const char *const dialects[] = {
        [DIALECT_NICIRA] = "nicira",
        [DIALECT_NICIRA2] = "nicira2",
        [DIALECT_ONF] = "onf",
    };
    const struct message_row *row = message_table_row(message->type);

    if (message->dialect || row->flags & ROW_MULTIPART) {
        emit_string(emitter, "subtype", row->name);
    }
    if (message->dialect) {
        emit_string(emitter, "dialect", dialects[message->dialect]);
    }
    if (message->more || (emitter->json && row->flags & ROW_MULTIPART)) {
        emit_bool(emitter, "more", message->more);
    }
}

static void
describe_wire(struct emitter *emitter, struct bytes wire, const char *reason)
{
    struct cursor cursor = cursor_open(wire.data, wire.size);
    struct envelope envelope;

    envelope_read(&cursor, &envelope);
    if (envelope.has_experimenter && envelope.row == envelope.outer) {
        emit_hex(emitter, "experimenter", envelope.experimenter);
        emit_nonzero(emitter, "experimenter_type", envelope.subtype);
    }
    emit_string(emitter, "undecoded", reason);
    emit_bytes(emitter, "bytes", wire);
}

static void
describe_body(struct emitter *emitter, const struct message *message,
              const char *reason)
{
    const struct message_row *row = message_table_row(message->type);

    describe_meaning(emitter, message);
    if (message->is_opaque) {
        describe_wire(emitter, message->wire, reason);
    } else if (row->describe) {
        row->describe(emitter, message);
    }
}

enum decode_result
message_describe(struct emitter *emitter, struct bytes bytes,
                 struct message_context *context, struct arena *arena)
{
    struct message message;
    struct error error;
    enum decode_result result =
        message_decode(bytes, context, arena, &message, &error);

    describe_body(emitter, &message, error.message);
    return result;
}

void
emit_inner_message(struct emitter *emitter, const struct message *message)
{
    enum message_type type = message->type;
    unsigned int flags = message_table_row(type)->flags;

    if (flags & ROW_MULTIPART) {
        type = flags & ROW_REPLY ? MESSAGE_MULTIPART_REPLY
                                 : MESSAGE_MULTIPART_REQUEST;
    } else if (message->dialect) {
        type = MESSAGE_EXPERIMENTER;
    }
    emit_object_begin(emitter, "message");
    emit_string(emitter, "type", message_type_name(type, message->version));
    emit_uint(emitter, "xid", message->xid);
    describe_body(emitter, message, "unsupported");
    emit_object_end(emitter);
}
