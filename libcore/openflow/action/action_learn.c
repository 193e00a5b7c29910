/* The codecs of actions that change the flow table: learn and fin_timeout. */

#include "openflow/action/action_codec.h"
#include "openflow/match/match.h"

enum {
    LEARN_DEFAULT_TABLE = 1,
    LEARN_FLAGS = LEARN_SEND_FLOW_REMOVED | LEARN_DELETE_LEARNED,
    LEARN_WRITE_RESULT = 1 << 2, /* Only on the wire. */

    /* The first 16 bits of a spec. */
    SPEC_BITS_MASK = 0x3ff,
    SPEC_TARGET_SHIFT = 11,
    SPEC_TARGET_MASK = 3,
    SPEC_IMMEDIATE = 1 << 13,
    SPEC_KNOWN =
        SPEC_BITS_MASK | SPEC_TARGET_MASK << SPEC_TARGET_SHIFT | SPEC_IMMEDIATE,
};

/* The 16-bit settings, as text has them. */
static const struct setting {
    const char *name;
    size_t offset;
    uint16_t usual;
} settings[] = {
    {"idle_timeout", offsetof(struct action_learn, idle_timeout), 0},
    {"hard_timeout", offsetof(struct action_learn, hard_timeout), 0},
    {"fin_idle_timeout", offsetof(struct action_learn, fin_idle_timeout), 0},
    {"fin_hard_timeout", offsetof(struct action_learn, fin_hard_timeout), 0},
    {"priority", offsetof(struct action_learn, priority),
     RULE_DEFAULT_PRIORITY},
};

struct learn_builder {
    struct action_learn *learn;
    struct learn_spec *specs;
};

static struct learn_builder
new_learn(struct arena *arena, struct action *action)
{
    struct action_learn *learn = arena_allocate(arena, sizeof *learn);

    action->learn = learn;
    return (struct learn_builder){learn, NULL};
}

static struct learn_spec *
add_spec(struct arena *arena, struct learn_builder *builder)
{
    builder->specs =
        arena_extend(arena, builder->specs, builder->learn->spec_count,
                     sizeof *builder->specs);
    builder->learn->specs = builder->specs;
    return &builder->specs[builder->learn->spec_count++];
}

/* learn on the wire */

static struct subfield
decode_subfield(struct decoder *decoder, uint16_t bits)
{
    enum field_id field = decoder_field(decoder);

    return (struct subfield){field, cursor_u16(&decoder->body), bits};
}

static bool
decode_spec(struct decoder *decoder, uint16_t header, struct learn_spec *spec)
{
    uint16_t bits = header & SPEC_BITS_MASK;

    spec->target = header >> SPEC_TARGET_SHIFT & SPEC_TARGET_MASK;
    if (header & ~SPEC_KNOWN || spec->target > LEARN_OUTPUT
        || (spec->target == LEARN_OUTPUT && header & SPEC_IMMEDIATE)) {
        decoder->unknown = true;
        return false;
    }
    if (header & SPEC_IMMEDIATE) {
        spec->source.bits = bits;
        cursor_skip(&decoder->body, learn_value_size(spec) % 2);
        spec->value = cursor_bytes(&decoder->body, learn_value_size(spec)).data;
    } else {
        spec->source = decode_subfield(decoder, bits);
        if (!decoder_check_source(decoder, spec->source)) {
            return false;
        }
    }
    if (spec->target == LEARN_OUTPUT) {
        return true;
    }
    spec->destination = decode_subfield(decoder, bits);
    if (spec->value && !decoder->body.failed
        && value_width(spec->value, learn_value_size(spec)) > bits) {
        return error_set(decoder->error,
                         "a value to learn does not fit in %d bits", bits);
    }
    return spec->target == LEARN_LOAD
               ? decoder_check_destination(decoder, spec->destination)
               : decoder_check_source(decoder, spec->destination);
}

static bool
decode_limit(struct decoder *decoder, bool has_result,
             struct action_learn *learn)
{
    learn->limit = cursor_u32(&decoder->body);

    uint16_t start = cursor_u16(&decoder->body);
    cursor_skip(&decoder->body, 2);
    if (!has_result) {
        return true;
    }
    learn->result = (struct subfield){decoder_field(decoder), start, 1};
    return decoder_check_destination(decoder, learn->result);
}

bool
action_decode_learn(struct decoder *decoder, struct action *action)
{
    struct learn_builder builder = new_learn(decoder->arena, action);
    struct action_learn *learn = builder.learn;
    struct cursor *body = &decoder->body;

    learn->idle_timeout = cursor_u16(body);
    learn->hard_timeout = cursor_u16(body);
    learn->priority = cursor_u16(body);
    learn->cookie = cursor_u64(body);

    uint16_t flags = cursor_u16(body);
    learn->flags = flags & LEARN_FLAGS;
    learn->table = cursor_u8(body);
    cursor_skip(body, 1);
    learn->fin_idle_timeout = cursor_u16(body);
    learn->fin_hard_timeout = cursor_u16(body);
    decoder->unknown = flags & ~(LEARN_FLAGS | LEARN_WRITE_RESULT);
    if (decoder->code == CODE_LEARN2
        && !decode_limit(decoder, flags & LEARN_WRITE_RESULT, learn)) {
        return false;
    }
    for (uint16_t header; body->left && (header = cursor_u16(body));) {
        if (!decode_spec(decoder, header, add_spec(decoder->arena, &builder))) {
            return false;
        }
    }
    return true;
}

static void
encode_subfield(struct encoder *encoder, struct subfield subfield)
{
    encoder_field(encoder, subfield.field);
    buffer_put_u16(encoder->out, subfield.start);
}

static void
encode_spec(struct encoder *encoder, const struct learn_spec *spec)
{
    buffer_put_u16(encoder->out, spec->source.bits
                                     | spec->target << SPEC_TARGET_SHIFT
                                     | (spec->value ? SPEC_IMMEDIATE : 0));
    if (spec->value) {
        buffer_put_zeros(encoder->out, learn_value_size(spec) % 2);
        buffer_put(encoder->out, spec->value, learn_value_size(spec));
    } else {
        encode_subfield(encoder, spec->source);
    }
    if (spec->target != LEARN_OUTPUT) {
        encode_subfield(encoder, spec->destination);
    }
}

bool
action_encode_learn(struct encoder *encoder, const struct action *action)
{
    const struct action_learn *learn = action->learn;
    bool extended = learn->limit || learn->result.bits;
    struct buffer *out = encoder->out;

    encoder_begin(encoder, extended ? CODE_LEARN2 : CODE_LEARN);
    buffer_put_u16(out, learn->idle_timeout);
    buffer_put_u16(out, learn->hard_timeout);
    buffer_put_u16(out, learn->priority);
    buffer_put_u64(out, learn->cookie);
    buffer_put_u16(out, learn->flags
                            | (learn->result.bits ? LEARN_WRITE_RESULT : 0));
    buffer_put_u8(out, learn->table);
    buffer_put_zeros(out, 1);
    buffer_put_u16(out, learn->fin_idle_timeout);
    buffer_put_u16(out, learn->fin_hard_timeout);
    if (extended) {
        buffer_put_u32(out, learn->limit);
        buffer_put_u16(out, learn->result.start);
        buffer_put_zeros(out, 2);
    }
    if (learn->result.bits) {
        encoder_field(encoder, learn->result.field);
    }
    for (size_t i = 0; i < learn->spec_count; i++) {
        encode_spec(encoder, &learn->specs[i]);
    }
    return true;
}

/* learn as text */

static void
format_source(struct buffer *out, const struct learn_spec *spec)
{
    if (spec->value) {
        text_put_number(out, spec->value, learn_value_size(spec));
    } else {
        subfield_format(out, spec->source);
    }
}

static void
format_spec(const struct printer *printer, const struct learn_spec *spec)
{
    const struct field *field = field_get(spec->destination.field);
    struct buffer *out = printer->out;

    if (spec->target != LEARN_MATCH) {
        buffer_put_string(out,
                          spec->target == LEARN_LOAD ? "load:" : "output:");
        format_source(out, spec);
        if (spec->target == LEARN_LOAD) {
            buffer_put_string(out, "->");
            subfield_format(out, spec->destination);
        }
    } else if (spec->value && spec->destination.bits == field->bits) {
        uint8_t value[FIELD_LARGEST] = {0};

        memcpy(value + field->size - learn_value_size(spec), spec->value,
               learn_value_size(spec));
        buffer_put_string(out, field->name);
        buffer_put_char(out, '=');
        field_value_format(out, field, value, NULL, printer->ports);
    } else {
        subfield_format(out, spec->destination);
        if (spec->value
            || memcmp(&spec->source, &spec->destination, sizeof spec->source)
                   != 0) {
            buffer_put_char(out, '=');
            format_source(out, spec);
        }
    }
}

void
action_format_learn(const struct printer *printer, const struct action *action)
{
    const struct action_learn *learn = action->learn;
    struct buffer *out = printer->out;

    text_put_decimal(out, "learn(table=", learn->table);
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
        uint16_t value;

        memcpy(&value, (const char *) learn + settings[i].offset, sizeof value);
        if (value != settings[i].usual) {
            buffer_put_char(out, ',');
            buffer_put_string(out, settings[i].name);
            text_put_decimal(out, "=", value);
        }
    }
    buffer_put_string(
        out, learn->flags & LEARN_SEND_FLOW_REMOVED ? ",send_flow_rem" : "");
    buffer_put_string(
        out, learn->flags & LEARN_DELETE_LEARNED ? ",delete_learned" : "");
    if (learn->cookie) {
        text_put_hex(out, ",cookie=", learn->cookie);
    }
    if (learn->limit) {
        text_put_decimal(out, ",limit=", learn->limit);
    }
    if (learn->result.bits) {
        buffer_put_string(out, ",result_dst=");
        subfield_format(out, learn->result);
    }
    for (size_t i = 0; i < learn->spec_count; i++) {
        buffer_put_char(out, ',');
        format_spec(printer, &learn->specs[i]);
    }
    buffer_put_char(out, ')');
}

static bool
names_field(struct parser *parser, const char *text)
{
    /* Some TCP flags are called "[200]" and the like. */
    const char *bracket = strchr(text, '[');

    return (bracket && bracket > text && bracket[-1] != '|')
           || parser_find_field(parser, text);
}

/* Reads a field, a number, or a value in the destination's own format. */
static bool
parse_source(struct parser *parser, char *text, struct learn_spec *spec)
{
    const struct field *field = field_get(spec->destination.field);
    struct field_value value = {.field = field};
    uint16_t bits = spec->destination.bits;

    if (names_field(parser, text)) {
        return subfield_parse(parser, text, &spec->source)
               && (spec->source.bits == bits
                   || parser_fail(
                       parser, "the source has %d bits but the destination %d",
                       spec->source.bits, bits));
    }
    if (!parser_number(parser, text, value.value, field->size)
        && (bits != field->bits
            || !field_value_parse(parser, field, text, &value))) {
        return false;
    }
    if (value.masked || value_width(value.value, field->size) > bits) {
        return parser_fail(
            parser, "'%.80s' must fit in %d bits and have no mask", text, bits);
    }
    spec->source.bits = bits;
    spec->value = arena_copy(parser->arena,
                             value.value + field->size - learn_value_size(spec),
                             learn_value_size(spec));
    return true;
}

static bool
parse_spec(struct parser *parser, struct token *token, struct learn_spec *spec)
{
    if (token_is(token, "output")) {
        spec->target = LEARN_OUTPUT;
        return subfield_parse(parser, token->value, &spec->source);
    }
    if (token_is(token, "load")) {
        char *target = parser_split(token->value, "->");

        spec->target = LEARN_LOAD;
        if (!target) {
            return parser_fail(parser, "write load:SOURCE->FIELD[BITS]");
        }
        return parser_destination(parser, target, &spec->destination)
               && parse_source(parser, token->value, spec);
    }
    spec->target = LEARN_MATCH;
    if (!subfield_parse(parser, token->key, &spec->destination)) {
        return false;
    }
    if (!*token->value) {
        spec->source = spec->destination;
        return true;
    }
    return parse_source(parser, token->value, spec);
}

static bool
visit_learn(struct parser *parser, struct token *token, void *context)
{
    struct learn_builder *builder = context;
    struct action_learn *learn = builder->learn;

    for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
        if (token_is(token, settings[i].name)) {
            return parser_u16(parser, token->value,
                              (void *) ((char *) learn + settings[i].offset));
        }
    }
    if (token_is(token, "table")) {
        return parser_table(parser, token->value, &learn->table);
    }
    if (token_is(token, "cookie")) {
        return parser_uint(parser, token->value, UINT64_MAX, &learn->cookie);
    }
    if (token_is(token, "limit")) {
        return parser_u32(parser, token->value, &learn->limit);
    }
    if (token_is(token, "result_dst")) {
        return parser_destination(parser, token->value, &learn->result)
               && (learn->result.bits == 1
                   || parser_fail(parser, "result_dst must be one bit"));
    }
    if (token_is(token, "send_flow_rem")) {
        learn->flags |= LEARN_SEND_FLOW_REMOVED;
        return true;
    }
    if (token_is(token, "delete_learned")) {
        learn->flags |= LEARN_DELETE_LEARNED;
        return true;
    }
    return parse_spec(parser, token, add_spec(parser->arena, builder));
}

bool
action_parse_learn(struct parser *parser, struct token *token,
                   struct action *action)
{
    struct learn_builder builder = new_learn(parser->arena, action);

    builder.learn->table = LEARN_DEFAULT_TABLE;
    builder.learn->priority = RULE_DEFAULT_PRIORITY;
    return parser_visit(parser, token->value, visit_learn, &builder);
}

/* fin_timeout */

bool
action_decode_fin_timeout(struct decoder *decoder, struct action *action)
{
    action->fin_timeout.idle = cursor_u16(&decoder->body);
    action->fin_timeout.hard = cursor_u16(&decoder->body);
    return true;
}

bool
action_encode_fin_timeout(struct encoder *encoder, const struct action *action)
{
    encoder_begin_type(encoder, action->type);
    buffer_put_u16(encoder->out, action->fin_timeout.idle);
    buffer_put_u16(encoder->out, action->fin_timeout.hard);
    return true;
}

void
action_format_fin_timeout(const struct printer *printer,
                          const struct action *action)
{
    buffer_put_string(printer->out, "fin_timeout(");
    if (action->fin_timeout.idle) {
        text_put_decimal(printer->out,
                         "idle_timeout=", action->fin_timeout.idle);
        buffer_put_char(printer->out, ',');
    }
    if (action->fin_timeout.hard) {
        text_put_decimal(printer->out,
                         "hard_timeout=", action->fin_timeout.hard);
    }
    text_chomp(printer->out, ',');
    buffer_put_char(printer->out, ')');
}

static bool
visit_fin_timeout(struct parser *parser, struct token *token, void *context)
{
    struct action *action = context;

    if (token_is(token, "idle_timeout")) {
        return parser_u16(parser, token->value, &action->fin_timeout.idle);
    }
    return token_is(token, "hard_timeout")
               ? parser_u16(parser, token->value, &action->fin_timeout.hard)
               : parser_refuse(parser, token);
}

bool
action_parse_fin_timeout(struct parser *parser, struct token *token,
                         struct action *action)
{
    return parser_visit(parser, token->value, visit_fin_timeout, action);
}
