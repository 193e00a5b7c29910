/* The codec of the sample action, which has four forms on the wire. */

#include "openflow/action/action_codec.h"

enum { MAX_ID_BITS = 32, ID_FIELD_SIZE = 4 };

static const char *const directions[] = {NULL, "ingress", "egress"};

/* In the fourth form a field's code, or zero, precedes the range or value. */
static bool
decode_id(struct decoder *decoder, struct sample_id *id)
{
    struct cursor *body = &decoder->body;
    struct cursor ahead = cursor_open(body->next, body->left);

    if (decoder->code == CODE_SAMPLE4 && cursor_u32(&ahead)) {
        enum field_id field = decoder_field(decoder);

        id->source = subfield_unpack(field, cursor_u16(body));
        cursor_skip(body, 2);
        decoder->unknown |=
            id->source.bits > MAX_ID_BITS || body->left + 4 != ahead.left;
        return decoder_check_source(decoder, id->source);
    }
    cursor_skip(body, decoder->code == CODE_SAMPLE4 ? ID_FIELD_SIZE : 0);
    id->value = cursor_u32(body);
    return true;
}

bool
action_decode_sample(struct decoder *decoder, struct action *action)
{
    struct action_sample *sample =
        arena_allocate(decoder->arena, sizeof *sample);
    struct cursor *body = &decoder->body;

    action->sample = sample;
    sample->probability = cursor_u16(body);
    sample->collector_set = cursor_u32(body);
    if (!decode_id(decoder, &sample->domain)
        || !decode_id(decoder, &sample->point)) {
        return false;
    }
    sample->port = decoder->code == CODE_SAMPLE
                       ? PORT_ANY
                       : port_from_16(cursor_u16(body));
    sample->direction = decoder->code >= CODE_SAMPLE3 ? cursor_u8(body) : 0;
    decoder->unknown |= sample->direction >= ARRAY_SIZE(directions);
    return true;
}

static bool
encode_id(struct encoder *encoder, const struct sample_id *id)
{
    if (!id->source.bits) {
        buffer_put_zeros(encoder->out,
                         encoder->code == CODE_SAMPLE4 ? ID_FIELD_SIZE : 0);
        buffer_put_u32(encoder->out, id->value);
        return true;
    }

    bool ok = encoder_short_field(encoder, id->source.field);
    buffer_put_u16(encoder->out, subfield_pack(id->source));
    buffer_put_zeros(encoder->out, 2);
    return ok;
}

bool
action_encode_sample(struct encoder *encoder, const struct action *action)
{
    const struct action_sample *sample = action->sample;
    bool has_field = sample->domain.source.bits || sample->point.source.bits;
    int code = has_field                  ? CODE_SAMPLE4
               : sample->direction        ? CODE_SAMPLE3
               : sample->port != PORT_ANY ? CODE_SAMPLE2
                                          : CODE_SAMPLE;

    encoder_begin(encoder, code);
    buffer_put_u16(encoder->out, sample->probability);
    buffer_put_u32(encoder->out, sample->collector_set);

    bool ok = encode_id(encoder, &sample->domain)
              && encode_id(encoder, &sample->point);
    if (ok && code != CODE_SAMPLE) {
        ok = encoder_port_16(encoder, sample->port);
        buffer_put_u8(encoder->out, sample->direction);
    }
    return ok;
}

static void
format_id(struct buffer *out, const char *label, const struct sample_id *id)
{
    buffer_put_string(out, label);
    if (id->source.bits) {
        subfield_format(out, id->source);
    } else {
        buffer_put_decimal(out, id->value);
    }
}

void
action_format_sample(const struct printer *printer, const struct action *action)
{
    const struct action_sample *sample = action->sample;
    struct buffer *out = printer->out;

    text_put_decimal(out, "sample(probability=", sample->probability);
    text_put_decimal(out, ",collector_set_id=", sample->collector_set);
    format_id(out, ",obs_domain_id=", &sample->domain);
    format_id(out, ",obs_point_id=", &sample->point);
    if (sample->port != PORT_ANY) {
        buffer_put_string(out, ",sampling_port=");
        port_format(out, sample->port, printer->ports);
    }
    if (sample->direction) {
        buffer_put_char(out, ',');
        buffer_put_string(out, directions[sample->direction]);
    }
    buffer_put_char(out, ')');
}

static bool
parse_id(struct parser *parser, char *text, struct sample_id *id)
{
    *id = (struct sample_id){0};
    if (!*text || (*text >= '0' && *text <= '9')) {
        return parser_u32(parser, text, &id->value);
    }
    return subfield_parse(parser, text, &id->source)
           && (id->source.bits <= MAX_ID_BITS
               || parser_fail(parser, "an id has at most %d bits, not %d",
                              MAX_ID_BITS, id->source.bits));
}

static bool
visit_sample(struct parser *parser, struct token *token, void *context)
{
    struct action_sample *sample = context;

    if (token_is(token, "probability")) {
        return parser_u16(parser, token->value, &sample->probability);
    }
    if (token_is(token, "collector_set_id")) {
        return parser_u32(parser, token->value, &sample->collector_set);
    }
    if (token_is(token, "obs_domain_id")) {
        return parse_id(parser, token->value, &sample->domain);
    }
    if (token_is(token, "obs_point_id")) {
        return parse_id(parser, token->value, &sample->point);
    }
    if (token_is(token, "sampling_port")) {
        return parser_port(parser, token->value, &sample->port);
    }
    for (size_t i = 1; i < ARRAY_SIZE(directions); i++) {
        if (token_is(token, directions[i])) {
            sample->direction = i;
            return true;
        }
    }
    return parser_refuse(parser, token);
}

bool
action_parse_sample(struct parser *parser, struct token *token,
                    struct action *action)
{
    struct action_sample *sample =
        arena_allocate(parser->arena, sizeof *sample);

    action->sample = sample;
    sample->port = PORT_ANY;
    return parser_visit(parser, token->value, visit_sample, sample);
}
