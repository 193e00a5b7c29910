#include "unit/openflow/action/wire.h"

#include "openflow/action/action_wire.h"

enum { TYPE_EXPERIMENTER = 4, TYPE_FLOW_MOD = 14, NICIRA_FLOW_MOD = 13 };

/* From the cookie to the flags. */
static void
put_settings(struct buffer *out, uint8_t version, const struct rule *rule)
{
    buffer_put_zeros(out, version == OPENFLOW_1_0 ? 14 : 22);
    buffer_put_u16(out, rule->priority);
    buffer_put_u32(out, BUFFER_ID_NONE);
    buffer_put_uint(out, UINT64_MAX, version == OPENFLOW_1_0 ? 2 : 8);
    buffer_put_u16(out, 0);
}

bool
wire_encode(struct buffer *out, uint8_t version, bool nicira,
            const struct rule *rule, struct error *error)
{
    size_t start = out->size;
    bool ok;

    buffer_put_u8(out, version);
    buffer_put_u8(out, nicira ? TYPE_EXPERIMENTER : TYPE_FLOW_MOD);
    buffer_put_zeros(out, 6);
    if (nicira) {
        buffer_put_u32(out, EXPERIMENTER_NICIRA);
        buffer_put_u32(out, NICIRA_FLOW_MOD);
        put_settings(out, version, rule);
        buffer_put_zeros(out, 8);

        size_t entries = out->size;
        ok = match_encode_entries(out, version, &rule->match, NULL, error);
        buffer_set_uint(out, entries - 8, out->size - entries, 2);
        buffer_pad(out, start, 8);
    } else if (version == OPENFLOW_1_0) {
        ok = match_encode(out, version, &rule->match, error);
        put_settings(out, version, rule);
    } else {
        put_settings(out, version, rule);
        buffer_put_zeros(out, 2);
        ok = match_encode(out, version, &rule->match, error);
    }
    ok = ok && instructions_encode(out, version, &rule->actions, error);
    buffer_set_uint(out, start + 2, out->size - start, 2);
    return ok;
}

static uint16_t
read_priority(struct cursor *cursor, uint8_t version)
{
    cursor_skip(cursor, version == OPENFLOW_1_0 ? 14 : 22);

    uint16_t priority = cursor_u16(cursor);
    cursor_skip(cursor, version == OPENFLOW_1_0 ? 8 : 16);
    return priority;
}

bool
wire_decode(struct bytes message, struct arena *arena, struct rule *rule,
            struct error *error)
{
    struct cursor cursor = cursor_open(message.data, message.size);
    uint8_t version = cursor_u8(&cursor);
    bool nicira = cursor_u8(&cursor) == TYPE_EXPERIMENTER;
    bool ok;

    *rule = (struct rule){0};
    cursor_skip(&cursor, nicira ? 14 : 6);
    if (nicira) {
        rule->priority = read_priority(&cursor, version);

        size_t size = cursor_u16(&cursor);
        cursor_skip(&cursor, 6);
        ok = match_decode_entries(cursor_bytes(&cursor, size), arena,
                                  &rule->match, NULL, error);
        cursor_skip(&cursor, ROUND_UP(size, 8) - size);
    } else if (version == OPENFLOW_1_0) {
        bool exact = match_10_is_exact(&cursor);

        ok = match_decode(&cursor, version, arena, &rule->match, error);
        rule->priority = read_priority(&cursor, version);
        rule->priority = exact ? RULE_HIGHEST_PRIORITY : rule->priority;
    } else {
        rule->priority = read_priority(&cursor, version);
        ok = match_decode(&cursor, version, arena, &rule->match, error);
    }
    return ok
           && instructions_decode(cursor_rest(&cursor), version, arena,
                                  &rule->actions, error);
}
