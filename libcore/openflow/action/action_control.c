/* The codecs of actions that steer the pipeline, and of the simplest ones. */

#include "openflow/action/action_codec.h"

enum { CONJUNCTION_MAX_CLAUSES = 64, EXPERIMENTER_TYPE = 0xffff };

/* Actions with no argument */

bool
action_decode_bare(struct decoder *decoder UNUSED, struct action *action UNUSED)
{
    return true;
}

bool
action_encode_bare(struct encoder *encoder, const struct action *action)
{
    enum action_type type = action->type;

    if (type == ACTION_POP_VLAN || type == ACTION_STRIP_VLAN) {
        type = encoder->version == OPENFLOW_1_0 ? ACTION_STRIP_VLAN
                                                : ACTION_POP_VLAN;
    }
    return encoder_begin_type(encoder, type);
}

void
action_format_bare(const struct printer *printer, const struct action *action)
{
    buffer_put_string(printer->out, action_name(action->type));
}

bool
action_parse_bare(struct parser *parser, struct token *token,
                  struct action *action UNUSED)
{
    return !*token->value
           || parser_fail(parser, "this action takes no argument");
}

/* group, meter and set_queue */

bool
action_decode_id(struct decoder *decoder, struct action *action)
{
    action->id = decoder_aligned(decoder, sizeof action->id);
    return true;
}

bool
action_encode_id(struct encoder *encoder, const struct action *action)
{
    if (!encoder_begin_type(encoder, action->type)) {
        return false;
    }
    encoder_aligned(encoder, action->id, sizeof action->id);
    return true;
}

void
action_format_id(const struct printer *printer, const struct action *action)
{
    buffer_put_string(printer->out, action_name(action->type));
    text_put_decimal(printer->out, ":", action->id);
}

bool
action_parse_id(struct parser *parser, struct token *token,
                struct action *action)
{
    return parser_u32(parser, token->value, &action->id);
}

/* resubmit */

bool
action_decode_resubmit(struct decoder *decoder, struct action *action)
{
    action->resubmit.port = port_from_16(cursor_u16(&decoder->body));
    action->resubmit.table =
        decoder->code == CODE_RESUBMIT ? TABLE_NONE : cursor_u8(&decoder->body);
    action->resubmit.with_ct = decoder->code == CODE_RESUBMIT_CT;
    return true;
}

bool
action_encode_resubmit(struct encoder *encoder, const struct action *action)
{
    int code = action->resubmit.with_ct               ? CODE_RESUBMIT_CT
               : action->resubmit.table == TABLE_NONE ? CODE_RESUBMIT
                                                      : CODE_RESUBMIT_TABLE;

    encoder_begin(encoder, code);

    bool ok = encoder_port_16(encoder, action->resubmit.port);
    buffer_put_u8(encoder->out,
                  code == CODE_RESUBMIT ? 0 : action->resubmit.table);
    return ok;
}

void
action_format_resubmit(const struct printer *printer,
                       const struct action *action)
{
    bool has_port = action->resubmit.port != PORT_IN_PORT;
    bool has_table = action->resubmit.table != TABLE_NONE;
    bool brief = has_port && !has_table && !action->resubmit.with_ct;

    buffer_put_string(printer->out, brief ? "resubmit:" : "resubmit(");
    if (has_port) {
        port_format(printer->out, action->resubmit.port, printer->ports);
    }
    if (!brief) {
        buffer_put_char(printer->out, ',');
        if (has_table) {
            buffer_put_decimal(printer->out, action->resubmit.table);
        }
        buffer_put_string(printer->out,
                          action->resubmit.with_ct ? ",ct)" : ")");
    }
}

bool
action_parse_resubmit(struct parser *parser, struct token *token,
                      struct action *action)
{
    bool is_bare = !*token->value;
    const char *port = parser_argument(&token->value);
    const char *table = parser_argument(&token->value);
    const char *flag = parser_argument(&token->value);

    action->resubmit.port = PORT_IN_PORT;
    action->resubmit.table = TABLE_NONE;
    action->resubmit.with_ct = !strcasecmp(flag, "ct");
    if (is_bare || *token->value || (*flag && !action->resubmit.with_ct)) {
        return parser_fail(parser, "write resubmit([PORT],[TABLE][,ct])");
    }
    return (!*port || parser_port(parser, port, &action->resubmit.port))
           && (!*table || parser_table(parser, table, &action->resubmit.table));
}

/* goto_table, which as an action can only be a resubmit */

bool
action_encode_goto_table(struct encoder *encoder, const struct action *action)
{
    const struct action resubmit = {
        .resubmit = {PORT_IN_PORT, action->table, false}};

    return encoder->version == OPENFLOW_1_0
               ? action_encode_resubmit(encoder, &resubmit)
               : encoder_refuse(encoder, action_name(action->type));
}

void
action_format_goto_table(const struct printer *printer,
                         const struct action *action)
{
    text_put_decimal(printer->out, "goto_table:", action->table);
}

bool
action_parse_goto_table(struct parser *parser, struct token *token,
                        struct action *action)
{
    return parser_table(parser, token->value, &action->table);
}

/* clone and write_actions */

bool
action_decode_nested(struct decoder *decoder, struct action *action)
{
    cursor_skip(&decoder->body, decoder->body.left % 8);
    return decoder_nested(decoder, &action->nested);
}

bool
action_encode_nested(struct encoder *encoder, const struct action *action)
{
    if (!encoder_begin_type(encoder, action->type)) {
        return false;
    }
    buffer_pad(encoder->out, encoder->start, 8);
    return encoder_nested(encoder, &action->nested);
}

void
action_format_nested(const struct printer *printer, const struct action *action)
{
    buffer_put_string(printer->out, action_name(action->type));
    buffer_put_char(printer->out, '(');
    printer_list(printer, &action->nested);
    buffer_put_char(printer->out, ')');
}

bool
action_parse_nested(struct parser *parser, struct token *token,
                    struct action *action)
{
    return parser_actions(parser, token->value, &action->nested);
}

/* conjunction */

static bool
check_conjunction(const struct action *action, struct error *error)
{
    unsigned int count = action->conjunction.clause_count;

    if (count < 2 || count > CONJUNCTION_MAX_CLAUSES
        || action->conjunction.clause >= count) {
        return error_set(error,
                         "a conjunction is clause K/N, with N from 2 to %d and "
                         "K from 1 to N",
                         CONJUNCTION_MAX_CLAUSES);
    }
    return true;
}

bool
action_decode_conjunction(struct decoder *decoder, struct action *action)
{
    action->conjunction.clause = cursor_u8(&decoder->body);
    action->conjunction.clause_count = cursor_u8(&decoder->body);
    action->conjunction.id = cursor_u32(&decoder->body);
    return check_conjunction(action, decoder->error);
}

bool
action_encode_conjunction(struct encoder *encoder, const struct action *action)
{
    encoder_begin_type(encoder, action->type);
    buffer_put_u8(encoder->out, action->conjunction.clause);
    buffer_put_u8(encoder->out, action->conjunction.clause_count);
    buffer_put_u32(encoder->out, action->conjunction.id);
    return true;
}

void
action_format_conjunction(const struct printer *printer,
                          const struct action *action)
{
    text_put_decimal(printer->out, "conjunction(", action->conjunction.id);
    text_put_decimal(printer->out, ",", action->conjunction.clause + 1);
    text_put_decimal(printer->out, "/", action->conjunction.clause_count);
    buffer_put_char(printer->out, ')');
}

bool
action_parse_conjunction(struct parser *parser, struct token *token,
                         struct action *action)
{
    char *text = token->value;
    char *count = parser_split(text, "/");

    if (!count) {
        return parser_fail(parser, "write conjunction(ID,K/N)");
    }
    if (!parser_u32(parser, parser_argument(&text), &action->conjunction.id)
        || !parser_u8(parser, parser_argument(&text),
                      &action->conjunction.clause)
        || !parser_u8(parser, parser_argument(&count),
                      &action->conjunction.clause_count)) {
        return false;
    }
    action->conjunction.clause--;
    return check_conjunction(action, parser->error);
}

/* note */

bool
action_decode_note(struct decoder *decoder, struct action *action)
{
    action->bytes = cursor_rest(&decoder->body);
    return true;
}

bool
action_encode_note(struct encoder *encoder, const struct action *action)
{
    encoder_begin_type(encoder, action->type);
    buffer_put(encoder->out, action->bytes.data, action->bytes.size);
    return true;
}

void
action_format_note(const struct printer *printer, const struct action *action)
{
    buffer_put_string(printer->out, "note:");
    text_put_bytes(printer->out, action->bytes);
}

bool
action_parse_note(struct parser *parser, struct token *token,
                  struct action *action)
{
    return parser_bytes(parser, token->value, &action->bytes);
}

/* What this program does not know.  One from a dump keeps its text.  For one
 * from the wire the text is ours, and Open vSwitch will not read it. */

static bool
is_experimenter(struct bytes bytes, uint32_t *experimenter)
{
    struct cursor cursor = cursor_open(bytes.data, bytes.size);
    uint16_t type = cursor_u16(&cursor);

    cursor_skip(&cursor, 2);
    *experimenter = cursor_u32(&cursor);
    return type == EXPERIMENTER_TYPE;
}

bool
action_encode_unknown(struct encoder *encoder, const struct action *action)
{
    struct bytes bytes = action->unknown.bytes;
    uint32_t experimenter;
    bool same_numbers = (encoder->version == OPENFLOW_1_0)
                        == (action->unknown.version == OPENFLOW_1_0);

    if (action->unknown.is_text) {
        return error_set(encoder->error,
                         "action '%.*s' is unknown, and cannot be sent",
                         (int) MIN(bytes.size, 80), bytes.data);
    }
    if (!same_numbers
        && (action->type != ACTION_UNKNOWN
            || !is_experimenter(bytes, &experimenter))) {
        return encoder_refuse(encoder, "another version's unknown action");
    }
    buffer_put(encoder->out, bytes.data, bytes.size);
    return true;
}

void
action_format_unknown(const struct printer *printer,
                      const struct action *action)
{
    struct bytes bytes = action->unknown.bytes;
    struct buffer *out = printer->out;
    uint32_t experimenter;

    if (action->unknown.is_text) {
        buffer_put(out, bytes.data, bytes.size);
        return;
    }
    buffer_put_string(out, action_name(action->type));
    if (is_experimenter(bytes, &experimenter)) {
        text_put_hex(out, "(experimenter=", experimenter);
    } else {
        text_put_decimal(out, "(type=", value_to_uint(bytes.data, 2));
    }
    text_put_decimal(out, ",version=", action->unknown.version);
    buffer_put_string(out, ",bytes=");
    buffer_put_hex_bytes(out, bytes);
    buffer_put_char(out, ')');
}

static bool
visit_unknown(struct parser *parser, struct token *token, void *context)
{
    struct action *action = context;

    if (token_is(token, "version")) {
        return parser_u8(parser, token->value, &action->unknown.version);
    }
    if (token_is(token, "bytes")) {
        return parser_bytes(parser, token->value, &action->unknown.bytes);
    }
    return token_is(token, "type") || token_is(token, "experimenter")
           || parser_refuse(parser, token);
}

bool
action_parse_unknown(struct parser *parser, struct token *token,
                     struct action *action)
{
    if (!parser_visit(parser, token->value, visit_unknown, action)) {
        return false;
    }

    struct cursor cursor =
        cursor_open(action->unknown.bytes.data, action->unknown.bytes.size);
    size_t size = (uint16_t) cursor_u32(&cursor);
    if (!size || size % 8 || size != action->unknown.bytes.size) {
        return parser_fail(parser,
                           "the bytes do not have the length that they state");
    }
    return true;
}
