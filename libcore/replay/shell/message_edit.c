#include "replay/shell/message_edit.h"

#include <strings.h>

#include "base/parse.h"
#include "openflow/match/field_text.h"
#include "openflow/match/flow_parser.h"
#include "openflow/message/message_peek.h"
#include "packet/frame.h"
#include "replay/mapping.h"

#define SEPARATORS ", \t"
#define ACTIONS "actions="

struct message_edit_setting {
    const char *key;
    const char *value; /* NULL for a bare word, such as "tcp". */
};

/* "priority=5,ip actions=drop", taken apart. */
struct message_edit_settings {
    VECTOR(struct message_edit_setting) list;
    const char *actions; /* With the key, or NULL. */
};

static struct message_edit_settings
split(char *text)
{
    struct message_edit_settings settings = {0};

    while (text && !settings.actions) {
        if (!strncasecmp(text, ACTIONS, strlen(ACTIONS))) {
            settings.actions = text;
        } else {
            char *value = strsep(&text, SEPARATORS);
            const char *key = strsep(&value, "=");

            if (*key) {
                VECTOR_PUSH(&settings.list,
                            (struct message_edit_setting){key, value});
            }
        }
    }
    return settings;
}

/* Flows. */

static bool
sets(const struct message_edit_settings *settings, const char *key)
{
    const struct field *field = field_from_name(key);

    for (size_t i = 0; i < settings->list.count; i++) {
        const char *other = settings->list.items[i].key;

        if (!strcasecmp(key, other)
            || (field && field == field_from_name(other))) {
            return true;
        }
    }
    return false;
}

/* An empty value only removes. */
static void
put_settings(struct buffer *out, const struct message_edit_settings *settings,
             const struct message_edit_settings *except)
{
    for (size_t i = 0; i < settings->list.count; i++) {
        const struct message_edit_setting *setting = &settings->list.items[i];

        if (except && sets(except, setting->key)) {
            continue;
        }
        if (!setting->value) {
            buffer_printf(out, "%s,", setting->key);
        } else if (*setting->value) {
            buffer_printf(out, "%s=%s,", setting->key, setting->value);
        }
    }
}

static void
keep_warning(void *error, const char *message)
{
    error_format(error, 0, "%s", message);
}

/* The parser warns of a field that it drops, which is not what was asked. */
static bool
parse_flow(const char *text, struct arena *arena, struct rule *rule,
           struct error *error)
{
    struct error warning = {0};
    struct flow_mod parsed;

    if (!flow_mod_parse(text, NULL, &(struct warnings){keep_warning, &warning},
                        arena, &parsed, error)) {
        return false;
    }
    *rule = parsed.rule;
    return !*warning.message || error_set(error, "%s", warning.message);
}

static bool
edit_rule(struct rule *rule, const struct message_edit_settings *changes,
          struct arena *arena, struct error *error)
{
    bool keeps_all_tables =
        rule->table == TABLE_NONE && !sets(changes, "table");
    struct buffer before = {0}, after = {0};

    rule->table = rule->table == TABLE_NONE ? 0 : rule->table;
    rule_format(&before, rule, NULL);

    struct message_edit_settings old = split(buffer_string(&before));
    put_settings(&after, &old, changes);
    put_settings(&after, changes, NULL);
    buffer_printf(&after, "%s",
                  changes->actions ? changes->actions
                  : old.actions    ? old.actions
                                   : "");

    bool ok = parse_flow(arena_string(arena, buffer_string(&after)), arena,
                         rule, error);
    rule->table = keeps_all_tables ? TABLE_NONE : rule->table;
    free(old.list.items);
    buffer_destroy(&before);
    buffer_destroy(&after);
    return ok;
}

/* Packets. */

static bool
is_address(const struct field *field)
{
    return field->format == FIELD_FORMAT_ETHERNET
           || field->format == FIELD_FORMAT_IPV4
           || field->format == FIELD_FORMAT_IPV6;
}

/* Renaming the host keeps an ARP payload and the checksums in step. */
static bool
add_renaming(struct mapping *renaming, struct bytes frame,
             const struct message_edit_setting *setting, struct error *error)
{
    const struct field *field = field_from_name(setting->key);
    uint8_t value[FIELD_LARGEST];
    struct header header;

    if (!field || !is_address(field)) {
        return error_set(error,
                         "'%.80s' cannot be set in a packet, only in_port, "
                         "buffer_id and addresses such as dl_dst; @OFFSET=HEX "
                         "sets any bytes",
                         setting->key);
    }
    frame_parse(frame, &header, NULL);
    if (!frame.size || !field_is_present(field, &header)) {
        return error_set(error, "the packet has no %s", setting->key);
    }

    struct buffer pair = {0};
    field_read(field, &header, value);
    field_value_format(&pair, field, value, NULL, NULL);
    buffer_printf(&pair, "=%s", setting->value);

    bool ok = mapping_add_host(renaming, buffer_string(&pair), error);
    buffer_destroy(&pair);
    return ok;
}

static bool
set_buffer_id(uint32_t *buffer_id, const char *text, struct error *error)
{
    uint64_t value = BUFFER_ID_NONE;
    bool ok = !strcasecmp(text, "none")
              || parse_uint(text, UINT32_MAX, &value, error);

    *buffer_id = (uint32_t) value;
    return ok;
}

static bool
edit_packet(uint32_t *in_port, uint32_t *buffer_id, struct bytes *frame,
            const struct message_edit_settings *changes, struct arena *arena,
            struct error *error)
{
    struct mapping renaming = {0};
    bool ok = true;

    for (size_t i = 0; ok && i < changes->list.count; i++) {
        const struct message_edit_setting *setting = &changes->list.items[i];

        ok = !setting->value
                 ? error_set(error, "'%.80s' needs a value", setting->key)
             : !strcasecmp(setting->key, "in_port")
                 ? port_parse(setting->value, NULL, in_port, error)
             : !strcasecmp(setting->key, "buffer_id")
                 ? set_buffer_id(buffer_id, setting->value, error)
                 : add_renaming(&renaming, *frame, setting, error);
    }
    if (ok && renaming.hosts.count) {
        uint8_t *copy = arena_copy(arena, frame->data, frame->size);

        mapping_rename_frame(&renaming, copy, frame->size);
        frame->data = copy;
    }
    mapping_destroy(&renaming);
    return ok;
}

static bool
edit_packet_in(struct packet_in *in,
               const struct message_edit_settings *changes, struct arena *arena,
               struct error *error)
{
    return changes->actions ? error_set(error, "a packet-in has no actions")
                            : edit_packet(&in->in_port, &in->buffer_id,
                                          &in->frame, changes, arena, error);
}

static bool
edit_packet_out(struct packet_out *out,
                const struct message_edit_settings *changes,
                struct arena *arena, struct error *error)
{
    struct rule rule = {.actions = out->actions};

    if (changes->actions
        && !parse_flow(changes->actions, arena, &rule, error)) {
        return false;
    }
    out->actions = rule.actions;
    return edit_packet(&out->in_port, &out->buffer_id, &out->frame, changes,
                       arena, error);
}

/* Messages. */

static bool
edit_group(struct group_mod *mod, const char *text, struct arena *arena,
           struct error *error)
{
    struct group_mod parsed;

    if (!group_mod_parse(text, NULL, arena, &parsed, error)) {
        return false;
    }
    mod->group = parsed.group;
    return true;
}

static bool
edit_body(struct message *message, const char *text, struct arena *arena,
          struct error *error)
{
    struct message_edit_settings changes = split(arena_string(arena, text));
    enum message_type type =
        message->is_opaque ? MESSAGE_UNKNOWN : message->type;
    bool ok;

    if (type == MESSAGE_FLOW_MOD) {
        ok = edit_rule(&message->flow_mod.rule, &changes, arena, error);
    } else if (type == MESSAGE_GROUP_MOD) {
        ok = edit_group(&message->group_mod, text, arena, error);
    } else if (type == MESSAGE_PACKET_IN) {
        ok = edit_packet_in(&message->packet_in, &changes, arena, error);
    } else if (type == MESSAGE_PACKET_OUT) {
        ok = edit_packet_out(&message->packet_out, &changes, arena, error);
    } else {
        ok = error_set(
            error, "this %s can be changed only by its bytes, as @OFFSET=HEX",
            message_type_name(message->type, message->version));
    }
    free(changes.list.items);
    return ok;
}

/* Bytes. */

/* 'start' is where the message begins in 'out'.  A patch may extend it. */
static bool
patch(struct buffer *out, size_t start,
      const struct message_edit_setting *setting, struct error *error)
{
    const char *hex = setting->value ? setting->value : "";
    uint64_t offset;

    if (*setting->key != '@' || !*hex) {
        return error_set(error, "'%.80s' is not of the form @OFFSET=HEX",
                         setting->key);
    }
    if (!parse_uint(setting->key + 1, out->size - start, &offset, error)) {
        return error_prefix(error, "the offset");
    }
    for (size_t i = start + offset; *hex; hex += 2, i++) {
        int high = parse_hex_digit(hex[0]), low = parse_hex_digit(hex[1]);

        if (high < 0 || low < 0) {
            return error_set(error, "'%.80s' is not pairs of hex digits",
                             setting->value);
        }
        buffer_extend(out, i == out->size);
        out->data[i] = (uint8_t) (high << 4 | low);
    }
    return true;
}

static bool
edit_bytes(struct bytes message, char *text, struct buffer *out,
           struct error *error)
{
    struct message_edit_settings patches = split(text);
    size_t start = out->size;
    bool ok = !patches.actions
              || error_set(error, "set bytes and actions in two edits");

    buffer_put(out, message.data, message.size);
    for (size_t i = 0; ok && i < patches.list.count; i++) {
        ok = patch(out, start, &patches.list.items[i], error);
    }
    free(patches.list.items);
    return ok
           && ((out->size - start >= MESSAGE_HEADER_SIZE
                && framing_end(out, start))
               || error_set(error, "a message has %d to %d bytes",
                            MESSAGE_HEADER_SIZE, MESSAGE_MAX_SIZE));
}

bool
message_edit_message(struct bytes wire, const char *changes, struct buffer *out,
                     struct error *error)
{
    struct arena arena = {0};
    struct message message;
    bool ok;

    if (*changes == '@') {
        ok = edit_bytes(wire, arena_string(&arena, changes), out, error);
    } else {
        message_peek_decode(wire, &arena, &message);
        ok = edit_body(message_innermost(&message), changes, &arena, error)
             && message_encode(out, &message, error);
    }
    arena_destroy(&arena);
    return ok;
}
