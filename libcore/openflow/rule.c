#include "openflow/rule.h"

#include "base/parse.h"
#include "openflow/action/action_codec.h"
#include "openflow/action/action_text.h"
#include "openflow/entry_parse.h"
#include "openflow/match/match_parse.h"
#include "openflow/match/match_text.h"

static const struct {
    const char *name;
    uint16_t flag;
} flags[] = {
    {"send_flow_rem ", RULE_SEND_FLOW_REMOVED},
    {"check_overlap ", RULE_CHECK_OVERLAP},
    {"reset_counts ", RULE_RESET_COUNTS},
    {"no_packet_counts ", RULE_NO_PACKET_COUNTS},
    {"no_byte_counts ", RULE_NO_BYTE_COUNTS},
};

/* Formatting. */

static void
put_flags(struct buffer *out, uint16_t set)
{
#pragma GCC unroll 8 /* Each name's length becomes a constant. */
    for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
        if (set & flags[i].flag) {
            buffer_put_string(out, flags[i].name);
        }
    }
}

/* Appends a setting unless it is zero. */
static inline void
put_setting(struct buffer *out, const char *label, uint64_t value,
            const char *after)
{
    if (value) {
        text_put_decimal(out, label, value);
        buffer_put_string(out, after);
    }
}

void
rule_format_match(struct buffer *out, const struct rule *rule,
                  const struct port_names *ports)
{
    size_t start = out->size;

    if (rule->priority != RULE_DEFAULT_PRIORITY) {
        text_put_decimal(out, "priority=", rule->priority);
        buffer_put_char(out, ',');
    }
    match_format(out, &rule->match, ports);
    if (out->size > start) {
        text_chomp(out, ',');
    }
}

static void
put_match(struct buffer *out, const struct rule *rule,
          const struct port_names *ports)
{
    size_t start = out->size;

    rule_format_match(out, rule, ports);
    if (out->size > start) {
        buffer_put_char(out, ' ');
    }
}

void
rule_format(struct buffer *out, const struct rule *rule,
            const struct port_names *ports)
{
    if (rule->cookie) {
        text_put_hex(out, "cookie=", rule->cookie);
        buffer_put_string(out, ", ");
    }
    put_setting(out, "table=", rule->table, ", ");
    put_setting(out, "idle_timeout=", rule->idle_timeout, ", ");
    put_setting(out, "hard_timeout=", rule->hard_timeout, ", ");
    put_flags(out, rule->flags);
    put_setting(out, "importance=", rule->importance, ", ");
    put_match(out, rule, ports);
    buffer_put_string(out, "actions=");
    actions_format(out, &rule->actions, ports);
}

static void
put_cookies(struct buffer *out, const struct flow_mod *mod)
{
    if (mod->rule.cookie && mod->rule.cookie != UINT64_MAX) {
        text_put_hex(out, "cookie:", mod->rule.cookie);
        buffer_put_char(out, ' ');
    }
    if (mod->cookie.mask) {
        buffer_put_string(out, "cookie:0x");
        buffer_put_hex(out, mod->cookie.value, 1);
        text_put_hex(out, "/", mod->cookie.mask);
        buffer_put_char(out, ' ');
    }
}

void
flow_mod_format(struct buffer *out, const struct flow_mod *mod,
                const struct port_names *ports)
{
    static const char *const commands[] = {"ADD ", "MOD ", "MOD_STRICT ",
                                           "DEL ", "DEL_STRICT "};
    const struct rule *rule = &mod->rule;

    if (mod->command < ARRAY_SIZE(commands)) {
        buffer_put_string(out, commands[mod->command]);
    } else {
        put_setting(out, "cmd:", mod->command, " ");
    }
    put_setting(out, "table:", rule->table, " ");
    put_match(out, rule, ports);
    put_cookies(out, mod);
    put_setting(out, "idle:", rule->idle_timeout, " ");
    put_setting(out, "hard:", rule->hard_timeout, " ");
    put_setting(out, "importance:", rule->importance, " ");
    if (mod->buffer_id != BUFFER_ID_NONE) {
        buffer_put_string(out, "buf:0x");
        buffer_put_hex(out, mod->buffer_id, 1);
        buffer_put_char(out, ' ');
    }
    if (mod->out_port != PORT_ANY) {
        buffer_put_string(out, "out_port:");
        port_format(out, mod->out_port, ports);
        buffer_put_char(out, ' ');
    }
    put_flags(out, rule->flags);
    buffer_put_string(out, "actions=");
    actions_format(out, &rule->actions, ports);
}

/* Parsing. */

enum rule_setting {
    IGNORED, /* A statistic. */
    PACKETS,
    FLAG,
    COOKIE,
    TABLE,
    PRIORITY,
    IDLE_TIMEOUT,
    HARD_TIMEOUT,
    IMPORTANCE,
    OUT_PORT,
    OUT_GROUP,
};

/* What a flow has beside its match and actions.  Sorted. */
static const struct keyword {
    const char *name;
    enum rule_setting setting;
    uint16_t flag;
} keywords[] = {
    {"allow_hidden_fields", IGNORED, 0},
    {"check_overlap", FLAG, RULE_CHECK_OVERLAP},
    {"cookie", COOKIE, 0},
    {"duration", IGNORED, 0},
    {"hard_age", IGNORED, 0},
    {"hard_timeout", HARD_TIMEOUT, 0},
    {"idle_age", IGNORED, 0},
    {"idle_timeout", IDLE_TIMEOUT, 0},
    {"importance", IMPORTANCE, 0},
    {"n_bytes", IGNORED, 0},
    {"n_offload_bytes", IGNORED, 0},
    {"n_offload_packets", IGNORED, 0},
    {"n_packets", PACKETS, 0},
    {"no_byte_counts", FLAG, RULE_NO_BYTE_COUNTS},
    {"no_packet_counts", FLAG, RULE_NO_PACKET_COUNTS},
    {"no_readonly_table", IGNORED, 0},
    {"out_group", OUT_GROUP, 0},
    {"out_port", OUT_PORT, 0},
    {"priority", PRIORITY, 0},
    {"reset_counts", FLAG, RULE_RESET_COUNTS},
    {"send_flow_rem", FLAG, RULE_SEND_FLOW_REMOVED},
    {"table", TABLE, 0},
    {"table_id", TABLE, 0},
};

static bool
parse_cookie(struct parser *parser, char *text, struct flow_mod *mod)
{
    if (!strchr(text, '/')) {
        mod->sets_cookie =
            mod->command == FLOW_MODIFY || mod->command == FLOW_MODIFY_STRICT;
        if (mod->command >= FLOW_DELETE) {
            return parser_fail(
                parser, "to delete by cookie, give a mask: cookie=%.80s/-1",
                text);
        }
        return parser_uint(parser, text, UINT64_MAX, &mod->rule.cookie);
    }
    if (mod->command == FLOW_ADD) {
        return parser_fail(parser, "a new flow's cookie takes no mask");
    }
    return parser_masked(parser, text, &mod->cookie.value, &mod->cookie.mask);
}

static bool
parse_setting(struct parser *parser, const struct keyword *keyword, char *text,
              struct flow_mod *mod)
{
    struct rule *rule = &mod->rule;

    switch (keyword->setting) {
    case PACKETS:
        parser->never_hit = !strcmp(text, "0");
        return true;
    case COOKIE:
        return parse_cookie(parser, text, mod);
    case TABLE:
        return parser_table(parser, text, &rule->table);
    case PRIORITY:
        return parser_u16(parser, text, &rule->priority);
    case IDLE_TIMEOUT:
        return parser_u16(parser, text, &rule->idle_timeout);
    case HARD_TIMEOUT:
        return parser_u16(parser, text, &rule->hard_timeout);
    case IMPORTANCE:
        return parser_u16(parser, text, &rule->importance);
    case OUT_PORT:
        return parser_port(parser, text, &mod->out_port);
    case OUT_GROUP:
        return parser_u32(parser, text, &mod->out_group);
    case FLAG:
        rule->flags |= keyword->flag;
        break;
    case IGNORED:
        break;
    }
    return true;
}

/* Returns what follows "actions=", if that comes next. */
static char *
find_actions(char *text)
{
    static const char word[] = "action";

    text = parser_skip_separators(text);
    if ((*text != 'a' && *text != 'A')
        || strncasecmp(text, word, sizeof word - 1) != 0) {
        return NULL;
    }
    text += sizeof word - 1;
    text += strspn(text, "sS \t");
    return *text == '=' ? text + 1 : NULL;
}

/* A mistyped table or priority would put the flow in the wrong place, and an
 * unknown field in a modify or a delete leaves open which flows it touches. */
static bool
may_keep_unknown(struct parser *parser, const struct token *token,
                 const struct flow_mod *mod)
{
    struct spelling spelling = {.word = token->key};

    spelling_consider(&spelling, "priority");
    spelling_consider(&spelling, "table");
    if (spelling.best) {
        return parser_fail(parser, "unknown field '%.80s'; did you mean '%s'?",
                           token->key, spelling.best);
    }
    return mod->command == FLOW_ADD;
}

/* Reads up to the actions, and sets 'actions' to their text or to NULL. */
static bool
parse_head(struct parser *parser, char *text, struct flow_mod *mod,
           char **actions)
{
    struct match_builder builder = {0};
    struct source source = parser_source(parser, text);
    bool has_unknown = false;
    struct token token;
    enum next next = NEXT_END;

    while (!(*actions = find_actions(text))
           && (next = parser_next(parser, &text, &token)) == NEXT_ITEM) {
        const struct keyword *keyword = parser_search(
            token.key, keywords, ARRAY_SIZE(keywords), sizeof *keywords);

        if (keyword) {
            if (!parse_setting(parser, keyword, token.value, mod)) {
                return error_prefix(parser->error, "%s", keyword->name);
            }
        } else if (!match_parse_token(parser, &token, &builder)) {
            struct bytes unknown;

            /* Without actions the line is no flow at all. */
            has_unknown =
                may_keep_unknown(parser, &token, mod)
                && strcasestr(text, "action")
                && parser_keep_unknown(parser, source, &token, &unknown)
                && match_parse_keep_text(parser, unknown, &builder);
            if (!has_unknown) {
                return false;
            }
        }
    }
    if (next == NEXT_ERROR) {
        return false;
    }

    /* What is unknown may be the prerequisite of another field. */
    mod->rule.match = has_unknown ? match_build(&builder, parser->arena)
                                  : match_parse_finish(parser, &builder);
    parser->never_hit &= !(mod->rule.flags & RULE_NO_PACKET_COUNTS);
    return true;
}

static bool
check_goto_table(struct parser *parser, const struct rule *rule)
{
    ACTIONS_FOR_EACH (action, &rule->actions) {
        if (action->type == ACTION_GOTO_TABLE && rule->table != TABLE_NONE
            && action->table <= rule->table) {
            return parser_fail(parser,
                               "goto_table:%d does not lead forward from table "
                               "%d; use resubmit(,%d)",
                               action->table, rule->table, action->table);
        }
    }
    return true;
}

bool
parser_flow_mod(struct parser *parser, char *text, struct flow_mod *mod)
{
    static const char *const commands[] = {"add", "modify", "modify_strict",
                                           "delete", "delete_strict"};
    size_t command = parser_prefix(&text, commands, ARRAY_SIZE(commands));
    char *actions;

    *mod = (struct flow_mod){
        .command = command,
        .rule = {.priority = RULE_DEFAULT_PRIORITY, .table = TABLE_NONE},
        .buffer_id = BUFFER_ID_NONE,
        .out_port = PORT_ANY,
        .out_group = GROUP_ANY,
    };
    parser->met_unknown = parser->never_hit = false;
    if (!parse_head(parser, text, mod, &actions)) {
        return false;
    }
    if (mod->command == FLOW_ADD && mod->rule.table == TABLE_NONE) {
        mod->rule.table = 0;
    }
    if (mod->command >= FLOW_DELETE) {
        return !actions || parser_fail(parser, "a delete takes no actions");
    }
    if (!actions) {
        return parser_fail(
            parser,
            "the flow has no 'actions='; was its line wrapped or cut off?");
    }
    return parser_actions(parser, actions, &mod->rule.actions)
           && check_goto_table(parser, &mod->rule);
}

bool
flow_mod_parse(const char *text, const struct port_names *ports,
               const struct warnings *warnings, struct arena *arena,
               struct flow_mod *mod, struct error *error)
{
    struct parser parser = {
        .ports = ports, .warnings = warnings, .arena = arena, .error = error};

    return parser_flow_mod(&parser, arena_string(arena, text), mod);
}
