#include "openflow/message/message_peek.h"

#include "base/hash.h"
#include "openflow/match/version.h"
#include "openflow/message/describe.h"

/* Sizes of the members that lie between those that are read. */
enum {
    MATCH_1_0_SIZE = 40,
    COOKIE_SIZE = 8,
    TIMEOUTS_AND_PRIORITY_SIZE = 6,
    PACKET_IN_1_0_FIELDS = 6,
    PACKET_IN_FIELDS = 12,
    PACKET_IN_PADDING = 2,
    PACKET_OUT_PADDING = 6,
    MATCH_HEADER_SIZE = 4,
    MATCH_ALIGNMENT = 8,
    QUOTE_SIZE = 64,
};

static void
skip_match(struct cursor *body)
{
    cursor_u16(body);

    size_t length = cursor_u16(body);
    length = MAX(length, MATCH_HEADER_SIZE);
    cursor_skip(body, ROUND_UP(length, MATCH_ALIGNMENT) - MATCH_HEADER_SIZE);
}

/* The offset counts from the end, until message_peek_at() turns it around. */
static void
read_buffer_id(struct cursor *body, struct message_peek *peek)
{
    peek->buffer_id_offset = body->left;
    peek->buffer_id = cursor_u32(body);
}

static void
read_flow_mod(struct cursor *body, bool is_1_0, bool is_nicira,
              struct message_peek *peek)
{
    if (is_nicira) {
        cursor_u64(body); /* The vendor and the subtype. */
    } else {
        cursor_skip(body, is_1_0 ? MATCH_1_0_SIZE : COOKIE_SIZE);
    }
    cursor_skip(body, COOKIE_SIZE);

    uint8_t table = cursor_u8(body);
    uint8_t command = cursor_u8(body);
    peek->table_in_command = table && is_1_0;
    cursor_skip(body, TIMEOUTS_AND_PRIORITY_SIZE);
    if (command != FLOW_DELETE && command != FLOW_DELETE_STRICT) {
        read_buffer_id(body, peek);
    }
}

static void
read_packet_in(struct cursor *body, uint8_t version, struct message_peek *peek)
{
    peek->buffer_id = cursor_u32(body);
    if (version == OPENFLOW_1_0) {
        cursor_skip(body, PACKET_IN_1_0_FIELDS);
    } else {
        cursor_skip(body, PACKET_IN_FIELDS);
        skip_match(body);
        cursor_skip(body, PACKET_IN_PADDING);
    }
    peek->frame = cursor_rest(body);
}

static void
read_packet_out(struct cursor *body, uint8_t version, struct message_peek *peek)
{
    read_buffer_id(body, peek);
    if (version != OPENFLOW_1_5) {
        cursor_skip(body, version == OPENFLOW_1_0 ? sizeof(uint16_t)
                                                  : sizeof(uint32_t));
    }

    size_t actions_size = cursor_u16(body);
    if (version == OPENFLOW_1_5) {
        cursor_u16(body);
        skip_match(body);
    } else if (version != OPENFLOW_1_0) {
        cursor_skip(body, PACKET_OUT_PADDING);
    }
    cursor_skip(body, actions_size);
    peek->frame = cursor_rest(body);
}

struct message_peek
message_peek_at(struct bytes wire, const struct message_class *class,
                struct arena *arena)
{
    const struct message_peek nothing = {.buffer_id = BUFFER_ID_NONE};
    struct message_peek peek = nothing;
    struct cursor body = cursor_open(wire.data, wire.size);
    uint8_t version = cursor_u8(&body);
    bool is_standard = class->dialect == DIALECT_STANDARD;
    struct message message;

    cursor_skip(&body, MESSAGE_HEADER_SIZE - sizeof version);
    if (!version_is_supported(version)) {
        return nothing;
    }
    if (class->type == MESSAGE_FLOW_MOD) {
        read_flow_mod(&body, version == OPENFLOW_1_0, !is_standard, &peek);
    } else if (class->type == MESSAGE_PACKET_OUT) {
        read_packet_out(&body, version, &peek);
    } else if (class->type == MESSAGE_PACKET_IN && is_standard) {
        read_packet_in(&body, version, &peek);
    } else if (class->type == MESSAGE_PACKET_IN
               && message_peek_decode(wire, arena, &message)) {
        peek.buffer_id = message.packet_in.buffer_id;
        peek.frame = message.packet_in.frame;
    }
    peek.buffer_id_offset = wire.size - peek.buffer_id_offset;
    return body.failed ? nothing : peek;
}

/* A command's upper byte is zero unless it is a table, and a table of zero is
 * encoded as it was. */
static struct message_context
any_connection(struct bytes wire, struct arena *arena)
{
    struct message_class class = message_classify(wire);

    return (struct message_context){
        .flow_mod_table_id =
            class.type == MESSAGE_FLOW_MOD
            && message_peek_at(wire, &class, arena).table_in_command};
}

bool
message_peek_decode(struct bytes wire, struct arena *arena,
                    struct message *message)
{
    struct message_context context = any_connection(wire, arena);
    struct error error;

    return message_decode(wire, &context, arena, message, &error) == DECODE_OK;
}

void
message_peek_describe(struct buffer *out, struct bytes wire)
{
    struct arena arena = {0};
    struct message_context context = any_connection(wire, &arena);
    struct emitter emitter = {.out = out, .follows_value = true};

    buffer_put_string(out, message_type_name(message_classify(wire).type,
                                             framing_header(wire).version));
    message_describe(&emitter, wire, &context, &arena);
    arena_destroy(&arena);
}

/* This runs for every message sent, so it is cheaper than hash_bytes(). */
uint64_t
message_peek_fingerprint(struct bytes wire)
{
    const uint64_t odd_multiplier = 0x9e3779b97f4a7c15;
    struct cursor cursor = cursor_open(wire.data, MIN(wire.size, QUOTE_SIZE));
    uint64_t sum = cursor_u32(&cursor);

    cursor_skip(&cursor, sizeof(uint32_t));
    while (cursor.left >= sizeof(uint32_t)) {
        sum = sum * odd_multiplier + cursor_u32(&cursor);
    }
    return hash_uint(cursor_uint(&cursor, cursor.left), sum);
}

bool
message_peek_is_greeting(struct bytes wire, enum message_type type)
{
    enum { HELLO_FAILED = 0 }; /* In every version. */

    if (type != MESSAGE_ERROR) {
        return type == MESSAGE_HELLO;
    }

    struct cursor cursor = cursor_open(wire.data, wire.size);
    cursor_skip(&cursor, MESSAGE_HEADER_SIZE);
    return cursor_u16(&cursor) == HELLO_FAILED && !cursor.failed;
}
