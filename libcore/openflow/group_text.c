/* The half of group.h that deals in text. */

#include "openflow/action/action_codec.h"
#include "openflow/action/action_text.h"
#include "openflow/entry_parse.h"
#include "openflow/match/oxm.h"

/* The last is only read. */
static const char *const types[] = {"all", "select", "indirect", "ff",
                                    "fast_failover"};

static const enum group_command commands[] = {
    GROUP_ADD,           GROUP_MODIFY,        GROUP_DELETE,
    GROUP_INSERT_BUCKET, GROUP_REMOVE_BUCKET, GROUP_ADD_OR_MODIFY,
};
static const char *const command_words[] = {
    "add", "modify", "delete", "insert_bucket", "remove_bucket", "add_or_mod"};
static const char *const command_names[] = {
    "ADD", "MOD", "DEL", "INSERT_BUCKET", "REMOVE_BUCKET", "ADD_OR_MOD"};

/* From BUCKET_FIRST up. */
static const char *const bucket_names[] = {"first", "last", "all"};

static bool
has_bucket_ids(uint8_t version)
{
    return version == OPENFLOW_1_0 || version >= OPENFLOW_1_5;
}

/* Formatting. */

static void
format_bucket_id(struct buffer *out, const char *label, uint32_t id)
{
    buffer_put_string(out, label);
    if (id >= BUCKET_FIRST) {
        buffer_put_string(out, bucket_names[id - BUCKET_FIRST]);
    } else {
        buffer_put_decimal(out, id);
    }
}

static void
format_method(struct buffer *out, const struct group *group)
{
    struct cursor entries =
        cursor_open(group->method_fields.data, group->method_fields.size);
    bool several =
        oxm_next(&(struct cursor){.next = entries.next, .left = entries.left})
            .size
        < entries.left;
    struct field_value mask;
    struct error error;

    buffer_put_string(out, ",selection_method=");
    buffer_put_string(out, group->method);
    if (group->method_parameter) {
        text_put_decimal(out,
                         ",selection_method_param=", group->method_parameter);
    }
    for (const char *before = several ? ",fields(" : ",fields=";
         entries.left && oxm_decode(oxm_next(&entries), &mask, &error)
         && mask.field;
         before = ",") {
        buffer_put_string(out, before);
        buffer_put_string(out, mask.field->name);
        if (!value_is_all(mask.value, mask.field->size, UINT8_MAX)) {
            buffer_put_char(out, '=');
            field_value_format(out, mask.field, mask.value, NULL, NULL);
        }
    }
    buffer_put_string(out, several ? ")" : "");
}

static void
format_bucket(struct buffer *out, const struct group *group,
              const struct bucket *bucket, uint8_t version,
              const struct port_names *ports)
{
    buffer_put_string(out, ",bucket=");
    if (has_bucket_ids(version)) {
        format_bucket_id(out, "bucket_id:", bucket->id);
        buffer_put_char(out, ',');
    }
    if (bucket->weight != (group->type == GROUP_TYPE_SELECT)) {
        text_put_decimal(out, "weight:", bucket->weight);
        buffer_put_char(out, ',');
    }
    if (bucket->watch_port != PORT_ANY) {
        buffer_put_string(out, "watch_port:");
        port_format(out, bucket->watch_port, ports);
        buffer_put_char(out, ',');
    }
    if (bucket->watch_group != GROUP_ANY) {
        text_put_decimal(out, "watch_group:", bucket->watch_group);
        buffer_put_char(out, ',');
    }
    buffer_put_string(out, "actions=");
    actions_format(out, &bucket->actions, ports);
}

static void
format_group(struct buffer *out, const struct group *group, bool with_type,
             uint8_t version, const struct port_names *ports)
{
    text_put_decimal(out, "group_id=", group->id);
    if (with_type) {
        buffer_put_string(out, ",type=");
        buffer_put_string(out, group->type <= GROUP_TYPE_FAST_FAILOVER
                                   ? types[group->type]
                                   : "unknown");
    }
    if (group->method[0]) {
        format_method(out, group);
    }
    for (size_t i = 0; i < group->bucket_count; i++) {
        format_bucket(out, group, &group->buckets[i], version, ports);
    }
}

void
group_format(struct buffer *out, const struct group *group, uint8_t version,
             const struct port_names *ports)
{
    format_group(out, group, true, version, ports);
}

void
group_mod_format(struct buffer *out, const struct group_mod *mod,
                 uint8_t version, const struct port_names *ports)
{
    bool edits_buckets = mod->command == GROUP_INSERT_BUCKET
                         || mod->command == GROUP_REMOVE_BUCKET;
    size_t i = 0;

    while (i < ARRAY_SIZE(commands) && commands[i] != mod->command) {
        i++;
    }
    if (i < ARRAY_SIZE(commands)) {
        buffer_put_string(out, command_names[i]);
    } else {
        text_put_decimal(out, "cmd:", mod->command);
    }
    buffer_put_char(out, ' ');
    if (edits_buckets) {
        format_bucket_id(out, "command_bucket_id:", mod->bucket_id);
        buffer_put_char(out, ',');
    }
    format_group(out, &mod->group, !edits_buckets, version, ports);
}

/* Parsing. */

static bool
parse_group_id(struct parser *parser, const char *text, uint32_t *id)
{
    *id = !strcasecmp(text, "all")   ? GROUP_ALL
          : !strcasecmp(text, "any") ? GROUP_ANY
                                     : 0;
    return *id || parser_u32(parser, text, id);
}

static bool
parse_bucket_id(struct parser *parser, const char *text, uint32_t *id)
{
    for (size_t i = 0; i < ARRAY_SIZE(bucket_names); i++) {
        if (!strcasecmp(text, bucket_names[i])) {
            *id = BUCKET_FIRST + i;
            return true;
        }
    }
    return parser_u32(parser, text, id);
}

static bool
visit_hashed_field(struct parser *parser, struct token *token, void *entries)
{
    const struct field *field = parser_field(parser, token->key);
    struct field_value mask;

    if (!field || !(field = oxm_encodable(field, parser->error))) {
        return false;
    }
    memset(mask.value, UINT8_MAX, field->size);
    if (*token->value
        && !field_value_parse(parser, field, token->value, &mask)) {
        return false;
    }
    oxm_encode(entries, OPENFLOW_1_5, field, mask.value, NULL);
    return true;
}

static bool
parse_hashed_fields(struct parser *parser, char *text, struct group *group)
{
    struct buffer entries = {0};
    bool ok = parser_visit(parser, text, visit_hashed_field, &entries);

    if (entries.size) {
        group->method_fields = (struct bytes){
            arena_copy(parser->arena, entries.data, entries.size),
            entries.size};
    }
    buffer_destroy(&entries);
    return ok;
}

static bool
parse_method(struct parser *parser, const char *text, struct group *group)
{
    size_t length = strspn(text, GROUP_METHOD_LETTERS);

    if (text[length] || length >= sizeof group->method) {
        return parser_fail(
            parser, "'%.80s' is no selection method; use hash or dp_hash",
            text);
    }
    memcpy(group->method, text, length + 1);
    return true;
}

struct group_parser {
    struct group_mod *mod;
    bool has_type;
    struct source source;
    struct bytes unknown; /* The text of a setting that could not be read. */
};

static bool
parse_setting(struct parser *parser, struct token *token,
              struct group_parser *state)
{
    struct group *group = &state->mod->group;

    if (token_is(token, "group_id")) {
        return parse_group_id(parser, token->value, &group->id);
    }
    if (token_is(token, "type")) {
        uint16_t type = GROUP_TYPE_SELECT; /* It allows any buckets. */
        bool ok = parser_choice(parser, token->value, types, ARRAY_SIZE(types),
                                &type);

        state->has_type = true;
        group->type = MIN(type, GROUP_TYPE_FAST_FAILOVER);
        return ok;
    }
    if (token_is(token, "command_bucket_id")) {
        return parse_bucket_id(parser, token->value, &state->mod->bucket_id);
    }
    if (token_is(token, "selection_method")) {
        return parse_method(parser, token->value, group);
    }
    if (token_is(token, "selection_method_param")) {
        return parser_uint(parser, token->value, UINT64_MAX,
                           &group->method_parameter);
    }
    return token_is(token, "fields")
               ? parse_hashed_fields(parser, token->value, group)
               : parser_refuse(parser, token);
}

static bool
visit_group(struct parser *parser, struct token *token, void *context)
{
    struct group_parser *state = context;

    return parse_setting(parser, token, state)
           || parser_keep_unknown(parser, state->source, token,
                                  &state->unknown);
}

/* A bucket's settings may stand anywhere among its actions. */
struct bucket_parser {
    struct bucket *bucket;
    const char *text;
    const char *copy; /* Of 'text', before it was cut up. */
    struct buffer actions;
};

static bool
visit_bucket(struct parser *parser, struct token *token, void *context)
{
    struct bucket_parser *state = context;
    struct bucket *bucket = state->bucket;

    if (token_is(token, "weight")) {
        return parser_u16(parser, token->value, &bucket->weight);
    }
    if (token_is(token, "watch_port")) {
        return parser_port(parser, token->value, &bucket->watch_port);
    }
    if (token_is(token, "watch_group")) {
        return parse_group_id(parser, token->value, &bucket->watch_group);
    }
    if (token_is(token, "bucket_id")) {
        return parser_u32(parser, token->value, &bucket->id);
    }
    if (token_is(token, "actions") || token_is(token, "action")) {
        buffer_put_string(&state->actions, token->value);
    } else {
        buffer_put(&state->actions, state->copy + (token->key - state->text),
                   token->length);
    }
    buffer_put_char(&state->actions, ',');
    return true;
}

static bool
parse_bucket(struct parser *parser, char *text, struct bucket *bucket)
{
    struct bucket_parser state = {
        bucket, text, arena_string(parser->arena, text), {0}};

    /* The depth keeps instructions out. */
    parser->depth++;

    bool ok = parser_visit(parser, text, visit_bucket, &state)
              && parser_actions(parser, buffer_string(&state.actions),
                                &bucket->actions);
    parser->depth--;
    buffer_destroy(&state.actions);
    return ok;
}

/* Ends 'text' before the next bucket, and returns that; or NULL. */
static char *
split_bucket(char *text)
{
    static const char word[] = "bucket";

    for (char *found = text; (found = strcasestr(found, word)); found++) {
        char *after = found + sizeof word - 1;

        if (*after == '=' || *after == ':') {
            *found = '\0';
            return after + 1;
        }
    }
    return NULL;
}

static struct bucket
default_bucket(const struct group *group, uint32_t id)
{
    return (struct bucket){
        id, group->type == GROUP_TYPE_SELECT, PORT_ANY, GROUP_ANY, {0}};
}

static bool
parse_buckets(struct parser *parser, char *text, struct group *group)
{
    struct bucket *buckets = NULL;

    while (text) {
        char *next = split_bucket(text);
        size_t index = group->bucket_count++;

        group->buckets = buckets =
            arena_extend(parser->arena, buckets, index, sizeof *buckets);
        buckets[index] = default_bucket(group, index);
        if (!parse_bucket(parser, text, &buckets[index])) {
            return error_prefix(parser->error, "bucket %zu", index + 1);
        }
        text = next;
    }
    return true;
}

/* A setting that is unknown may change what any bucket does, so it becomes the
 * first action of each. */
static void
mark_buckets(struct group *group, struct bytes unknown, struct arena *arena)
{
    size_t count = MAX(group->bucket_count, 1);
    struct bucket *buckets = arena_allocate(arena, count * sizeof *buckets);

    for (size_t i = 0; i < count; i++) {
        buckets[i] =
            group->bucket_count ? group->buckets[i] : default_bucket(group, 0);

        struct actions old = buckets[i].actions;
        struct action *items =
            arena_allocate(arena, (old.count + 1) * sizeof *items);
        items[0] = action_from_unknown_text(unknown);
        for (size_t j = 0; j < old.count; j++) {
            items[j + 1] = old.items[j];
        }
        buckets[i].actions = (struct actions){items, old.count + 1};
    }
    group->buckets = buckets;
    group->bucket_count = count;
}

bool
parser_group_mod(struct parser *parser, char *text, struct group_mod *mod)
{
    enum group_command command = commands[parser_prefix(
        &text, command_words, ARRAY_SIZE(command_words))];
    struct group *group = &mod->group;
    char *buckets = split_bucket(text);
    struct group_parser state = {.mod = mod,
                                 .source = parser_source(parser, text)};

    parser->met_unknown = false;
    *mod = (struct group_mod){
        command,
        BUCKET_ALL,
        {.id = command == GROUP_DELETE ? GROUP_ALL : GROUP_ANY}};
    if (!parser_visit(parser, text, visit_group, &state)) {
        return false;
    }
    if (group->id == GROUP_ANY) {
        return parser_fail(parser, "the group has no group_id");
    }
    if (command == GROUP_INSERT_BUCKET) {
        /* Any type will do on the wire, and this one lets weights through. */
        group->type = GROUP_TYPE_SELECT;
        mod->bucket_id =
            mod->bucket_id == BUCKET_ALL ? BUCKET_LAST : mod->bucket_id;
    } else if (command != GROUP_DELETE && command != GROUP_REMOVE_BUCKET
               && !state.has_type) {
        return parser_fail(
            parser,
            "the group has no type; add type=all, select, indirect or ff");
    }
    if (!parse_buckets(parser, buckets, group)) {
        return false;
    }
    if (group->type == GROUP_TYPE_INDIRECT && group->bucket_count > 1) {
        return parser_fail(parser, "an indirect group has only one bucket");
    }
    if (state.unknown.size) {
        mark_buckets(group, state.unknown, parser->arena);
    }
    return true;
}

bool
group_mod_parse(const char *text, const struct port_names *ports,
                struct arena *arena, struct group_mod *mod, struct error *error)
{
    struct parser parser = {.ports = ports, .arena = arena, .error = error};

    return parser_group_mod(&parser, arena_string(arena, text), mod);
}
