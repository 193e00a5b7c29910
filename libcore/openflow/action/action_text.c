#include "openflow/action/action_text.h"

#include <ctype.h>

#include "openflow/action/action_codec.h"

void
printer_list(const struct printer *printer, const struct actions *actions)
{
    if (!actions->count) {
        buffer_put_string(printer->out, "drop");
    }
    ACTIONS_FOR_EACH (action, actions) {
        if (action != actions->items) {
            buffer_put_char(printer->out, ',');
        }
        action_kinds[action->type].format(printer, action);
    }
}

void
actions_format(struct buffer *out, const struct actions *actions,
               const struct port_names *ports)
{
    printer_list(&(struct printer){out, ports}, actions);
}

void
action_format(struct buffer *out, const struct action *action,
              const struct port_names *ports)
{
    action_kinds[action->type].format(&(struct printer){out, ports}, action);
}

bool
parser_destination(struct parser *parser, char *text, struct subfield *subfield)
{
    if (!subfield_parse(parser, text, subfield)) {
        return false;
    }
    return field_get(subfield->field)->writable
           || parser_fail(parser, "%s is read-only", text);
}

bool
parser_check_packable(struct parser *parser, struct subfield subfield)
{
    return subfield.bits <= 64
           || parser_fail(parser,
                          "the field has %d bits; take at most 64 of them",
                          subfield.bits);
}

/* Whether a word is shaped like "tap0" or "br-ex", and not like an action that
 * is new, mistyped or cut off. */
static bool
is_interface_name(const char *word)
{
    for (const char *c = word; *word != '"' && *c; c++) {
        if (!isalnum((unsigned char) *c) && *c != '-' && *c != '.') {
            return false;
        }
    }
    return *word == '"'
           || (strpbrk(word, "0123456789-") && !action_keyword_guess(word));
}

/* Open vSwitch reads a bare word as a port to output to, but prints only the
 * reserved ports so.  Where any name would make a port, a typo must not. */
static bool
may_be_port(const struct parser *parser, const char *word)
{
    const struct port_names *ports = parser->ports;
    struct error error;
    uint32_t port;

    return !ports || !ports->is_known || port_parse(word, NULL, &port, &error)
           || ports->is_known(ports->context, word) || is_interface_name(word);
}

static bool
parse_other(struct parser *parser, struct token *token, struct action *action)
{
    bool is_bare = token->length == strlen(token->key);
    bool is_port = is_bare && may_be_port(parser, token->key);

    action->type = ACTION_OUTPUT;
    if (is_port && parser_port(parser, token->key, &action->output.port)) {
        action->output.max_length =
            action->output.port == PORT_CONTROLLER ? MAX_LENGTH_ALL : 0;
        return true;
    }

    const char *guess = action_keyword_guess(token->key);
    const char *or_port =
        is_bare && !is_port ? " (a port is written output:NAME)" : "";
    if (guess) {
        return parser_fail_unknown(
            parser, "unknown action '%.80s'%s; did you mean '%s'?", token->key,
            or_port, guess);
    }
    if (!is_port) {
        return parser_fail_unknown(
            parser, "unknown action '%.80s'%s; see ovs-actions(7)", token->key,
            or_port);
    }
    return error_prefix(parser->error, "'%.80s' is no action", token->key);
}

static bool
parse_action(struct parser *parser, struct token *token, struct action *action)
{
    const struct action_keyword *keyword = action_keyword_find(token->key);

    if (!keyword) {
        return parse_other(parser, token, action);
    }
    if (*token->target && keyword->type != ACTION_CHECK_PACKET_LARGER) {
        return parser_fail(parser, "%s: '->%.80s' does not belong here",
                           keyword->name, token->target);
    }
    action->type = keyword->type;
    if (keyword->parse(parser, token, action)) {
        return true;
    }
    /* With deep nesting, the path would crowd out the cause. */
    return parser->depth <= 3
           && error_prefix(parser->error, "%s", keyword->name);
}

/* Instructions come after the actions, once each and in their order. */
static bool
check_order(struct parser *parser, const struct actions *actions)
{
    const struct action *last = &actions->items[actions->count - 1];
    enum action_type before =
        actions->count > 1 ? last[-1].type : ACTION_OUTPUT;

    if (last->type > ACTION_METER && parser->depth > 1) {
        return parser_fail(
            parser, "%s is an instruction, and cannot be within an action",
            action_name(last->type));
    }
    if (before > ACTION_METER && last->type <= before
        && last->type != ACTION_UNKNOWN_INSTRUCTION) {
        return parser_fail(
            parser,
            "%s cannot follow %s; the order is meter, actions, clear_actions, "
            "write_actions, write_metadata, goto_table",
            action_name(last->type), action_name(before));
    }
    return true;
}

struct list {
    struct action *items;
    size_t count;
    bool drop;
    struct source source;
};

/* Replaces the last action.  It may be an instruction, but goes before those
 * that are known, so that no packet leaves the table without meeting it. */
static void
put_unknown(struct list *list, struct bytes text)
{
    size_t i = list->count - 1;

    for (; i && list->items[i - 1].type > ACTION_METER; i--) {
        list->items[i] = list->items[i - 1];
    }
    list->items[i] = action_from_unknown_text(text);
}

static bool
visit_action(struct parser *parser, struct token *token, void *context)
{
    struct list *list = context;

    if (token_is(token, "drop") && !*token->value) {
        list->drop = true;
        return true;
    }
    list->items = arena_extend(parser->arena, list->items, list->count,
                               sizeof *list->items);
    if (parse_action(parser, token, &list->items[list->count++])) {
        return check_order(parser, &(struct actions){list->items, list->count});
    }

    struct bytes text;
    if (!parser_keep_unknown(parser, list->source, token, &text)) {
        return false;
    }
    put_unknown(list, text);
    return true;
}

bool
parser_actions(struct parser *parser, char *text, struct actions *actions)
{
    struct list list = {.source = parser_source(parser, text)};

    if (parser->depth >= ACTIONS_MAX_DEPTH) {
        return parser_fail(parser, "actions are nested over %d deep",
                           ACTIONS_MAX_DEPTH);
    }
    parser->depth++;

    bool ok = parser_visit(parser, text, visit_action, &list);
    parser->depth--;
    *actions = (struct actions){list.items, list.count};
    if (ok && list.drop && list.count) {
        return parser_fail(
            parser,
            "drop cannot go with other actions; remove one or the other");
    }
    return ok;
}

bool
actions_parse(const char *text, const struct port_names *ports,
              struct arena *arena, struct actions *actions, struct error *error)
{
    struct parser parser = {.ports = ports, .arena = arena, .error = error};

    return parser_actions(&parser, arena_string(arena, text), actions);
}
