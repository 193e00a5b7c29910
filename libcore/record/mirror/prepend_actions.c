#include "record/mirror/prepend_actions.h"

#include "openflow/action/action_wire.h"
#include "openflow/message/framing.h"
#include "openflow/message/message_type.h"

/* Offsets in messages.  Every length here has two bytes. */
enum {
    LENGTH = 2, /* Also in an instruction and in an OXM match. */

    FLOW_MOD_1_0_ACTIONS = 72,
    FLOW_MOD_NICIRA_MATCH_LENGTH = 40,
    FLOW_MOD_MATCH = 48,

    PACKET_OUT_1_0_LENGTH = 14,
    PACKET_OUT_1_0_ACTIONS = 16,
    PACKET_OUT_1_3_LENGTH = 16,
    PACKET_OUT_1_3_ACTIONS = 24,
    PACKET_OUT_1_5_LENGTH = 12,
    PACKET_OUT_1_5_MATCH = 16,
};

enum {
    INSTRUCTION_APPLY_ACTIONS = 4,
    INSTRUCTION_METER = 6,
    INSTRUCTION_HEADER_SIZE = 8,
    ALIGNMENT = 8,
};

struct site {
    size_t offset;
    size_t list_length; /* Where the length of the list is, or 0. */
    bool needs_instruction;
};

static size_t
read_u16(struct bytes bytes, size_t offset)
{
    struct cursor cursor = cursor_open(bytes.data, bytes.size);

    cursor_skip(&cursor, offset);
    return cursor_u16(&cursor);
}

static size_t
after_match(struct bytes message, size_t match, size_t length_offset)
{
    return match + ROUND_UP(read_u16(message, length_offset), ALIGNMENT);
}

/* A second apply-actions instruction would be refused.  A new one goes where it
 * is executed, for the switches that insist on that order. */
static struct site
find_in_instructions(struct bytes message, size_t offset)
{
    struct site fresh = {.offset = offset, .needs_instruction = true};

    while (offset < message.size) {
        size_t type = read_u16(message, offset);

        if (type == INSTRUCTION_APPLY_ACTIONS) {
            return (struct site){.offset = offset + INSTRUCTION_HEADER_SIZE,
                                 .list_length = offset + LENGTH};
        }

        size_t next = offset + MAX(read_u16(message, offset + LENGTH), 1);
        if (type == INSTRUCTION_METER && fresh.offset == offset) {
            fresh.offset = next;
        }
        offset = next;
    }
    return fresh;
}

static struct site
find_in_flow_mod(struct bytes message)
{
    bool is_nicira = message_classify(message).dialect == DIALECT_NICIRA;
    size_t offset = after_match(message, FLOW_MOD_MATCH,
                                is_nicira ? FLOW_MOD_NICIRA_MATCH_LENGTH
                                          : FLOW_MOD_MATCH + LENGTH);

    if (framing_header(message).version != OPENFLOW_1_0) {
        return find_in_instructions(message, offset);
    }
    return (struct site){.offset = is_nicira ? offset : FLOW_MOD_1_0_ACTIONS};
}

static struct site
find_in_packet_out(struct bytes message)
{
    switch (framing_header(message).version) {
    case OPENFLOW_1_0:
        return (struct site){.offset = PACKET_OUT_1_0_ACTIONS,
                             .list_length = PACKET_OUT_1_0_LENGTH};
    case OPENFLOW_1_5:
        return (struct site){.offset =
                                 after_match(message, PACKET_OUT_1_5_MATCH,
                                             PACKET_OUT_1_5_MATCH + LENGTH),
                             .list_length = PACKET_OUT_1_5_LENGTH};
    default:
        return (struct site){.offset = PACKET_OUT_1_3_ACTIONS,
                             .list_length = PACKET_OUT_1_3_LENGTH};
    }
}

static void
lengthen(struct buffer *out, size_t offset, size_t growth)
{
    buffer_set_uint(out, offset, read_u16(buffer_bytes(out), offset) + growth,
                    sizeof(uint16_t));
}

bool
prepend_actions(struct buffer *out, struct bytes message,
                const struct actions *actions)
{
    struct bytes inner = message_inner(message);
    struct bytes host = inner.size ? inner : message;
    size_t base = (size_t) (host.data - message.data);
    uint8_t version = framing_header(host).version;
    struct site site = message_classify(host).type == MESSAGE_FLOW_MOD
                           ? find_in_flow_mod(host)
                           : find_in_packet_out(host);
    size_t split = base + site.offset;
    struct error error;

    if (site.offset > host.size) {
        return false;
    }
    buffer_clear(out);
    buffer_put(out, message.data, split);
    if (!(site.needs_instruction ? instructions_encode : actions_encode)(
            out, version, actions, &error)) {
        return false;
    }

    size_t growth = out->size - split;
    buffer_put(out, message.data + split, message.size - split);
    if (site.list_length) {
        lengthen(out, base + site.list_length, growth);
    }
    if (base) {
        lengthen(out, base + LENGTH, growth);
    }
    return framing_end(out, 0);
}
