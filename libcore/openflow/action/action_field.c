/* The codecs of actions that move bits into and out of fields. */

#include "openflow/action/action_codec.h"
#include "openflow/match/oxm.h"

/* move */

bool
action_decode_move(struct decoder *decoder, struct action *action)
{
    struct subfield *source = &action->move.source;
    struct subfield *destination = &action->move.destination;
    struct cursor *body = &decoder->body;

    cursor_skip(body, decoder->code == CODE_ONF_COPY_FIELD ? 2 : 0);
    source->bits = destination->bits = cursor_u16(body);
    source->start = cursor_u16(body);
    destination->start = cursor_u16(body);
    cursor_skip(body, decoder->code == CODE_MOVE ? 0 : 2);
    source->field = decoder_field(decoder);
    destination->field = decoder_field(decoder);
    return decoder_check_source(decoder, *source)
           && decoder_check_destination(decoder, *destination);
}

bool
action_encode_move(struct encoder *encoder, const struct action *action)
{
    bool standard = encoder->version >= OPENFLOW_1_5;
    uint8_t version = standard ? encoder->version : OPENFLOW_1_0;
    struct buffer *out = encoder->out;

    encoder_begin(encoder, standard ? CODE_15_COPY_FIELD : CODE_MOVE);
    buffer_put_u16(out, action->move.source.bits);
    buffer_put_u16(out, action->move.source.start);
    buffer_put_u16(out, action->move.destination.start);
    buffer_put_zeros(out, standard ? 2 : 0);
    oxm_encode_code(out, version, field_get(action->move.source.field));
    oxm_encode_code(out, version, field_get(action->move.destination.field));
    return true;
}

void
action_format_move(const struct printer *printer, const struct action *action)
{
    buffer_put_string(printer->out, "move:");
    subfield_format(printer->out, action->move.source);
    buffer_put_string(printer->out, "->");
    subfield_format(printer->out, action->move.destination);
}

bool
action_parse_move(struct parser *parser, struct token *token,
                  struct action *action)
{
    char *target = parser_split(token->value, "->");

    if (!target) {
        return parser_fail(parser, "write move:FIELD[BITS]->FIELD[BITS]");
    }
    if (!subfield_parse(parser, token->value, &action->move.source)
        || !parser_destination(parser, target, &action->move.destination)) {
        return false;
    }
    if (action->move.source.bits != action->move.destination.bits) {
        return parser_fail(
            parser, "the source has %d bits but the destination %d",
            action->move.source.bits, action->move.destination.bits);
    }
    return true;
}

/* push and pop */

bool
action_decode_stack(struct decoder *decoder, struct action *action)
{
    action->subfield.start = cursor_u16(&decoder->body);
    action->subfield.field = decoder_field(decoder);
    action->subfield.bits = cursor_u16(&decoder->body);
    return action->type == ACTION_STACK_POP
               ? decoder_check_destination(decoder, action->subfield)
               : decoder_check_source(decoder, action->subfield);
}

bool
action_encode_stack(struct encoder *encoder, const struct action *action)
{
    encoder_begin_type(encoder, action->type);
    buffer_put_u16(encoder->out, action->subfield.start);
    encoder_field(encoder, action->subfield.field);
    buffer_put_u16(encoder->out, action->subfield.bits);
    return true;
}

void
action_format_stack(const struct printer *printer, const struct action *action)
{
    buffer_put_string(printer->out, action_name(action->type));
    buffer_put_char(printer->out, ':');
    subfield_format(printer->out, action->subfield);
}

bool
action_parse_stack(struct parser *parser, struct token *token,
                   struct action *action)
{
    return action->type == ACTION_STACK_POP
               ? parser_destination(parser, token->value, &action->subfield)
               : subfield_parse(parser, token->value, &action->subfield);
}

/* delete_field */

bool
action_decode_delete_field(struct decoder *decoder, struct action *action)
{
    const struct field *field = field_get(decoder_field(decoder));

    action->subfield = (struct subfield){field->id, 0, field->bits};
    return true;
}

bool
action_encode_delete_field(struct encoder *encoder, const struct action *action)
{
    encoder_begin_type(encoder, action->type);
    encoder_field(encoder, action->subfield.field);
    return true;
}

void
action_format_delete_field(const struct printer *printer,
                           const struct action *action)
{
    buffer_put_string(printer->out, "delete_field:");
    buffer_put_string(printer->out, field_get(action->subfield.field)->name);
}

bool
action_parse_delete_field(struct parser *parser, struct token *token,
                          struct action *action)
{
    if (strchr(token->value, '[')) {
        return parser_fail(parser, "only a whole field can be deleted");
    }
    return subfield_parse(parser, token->value, &action->subfield);
}

/* check_pkt_larger */

bool
action_decode_check_larger(struct decoder *decoder, struct action *action)
{
    struct subfield *destination = &action->check_larger.destination;

    action->check_larger.length = cursor_u16(&decoder->body);
    destination->start = cursor_u16(&decoder->body);
    destination->field = decoder_field(decoder);
    destination->bits = 1;
    return decoder_check_destination(decoder, *destination);
}

bool
action_encode_check_larger(struct encoder *encoder, const struct action *action)
{
    encoder_begin_type(encoder, action->type);
    buffer_put_u16(encoder->out, action->check_larger.length);
    buffer_put_u16(encoder->out, action->check_larger.destination.start);
    encoder_field(encoder, action->check_larger.destination.field);
    return true;
}

void
action_format_check_larger(const struct printer *printer,
                           const struct action *action)
{
    text_put_decimal(printer->out, "check_pkt_larger(",
                     action->check_larger.length);
    buffer_put_string(printer->out, ")->");
    subfield_format(printer->out, action->check_larger.destination);
}

bool
action_parse_check_larger(struct parser *parser, struct token *token,
                          struct action *action)
{
    struct subfield *destination = &action->check_larger.destination;

    if (!parser_u16(parser, token->value, &action->check_larger.length)
        || (*token->target
            && !parser_destination(parser, token->target, destination))) {
        return false;
    }
    return destination->bits == 1
           || parser_fail(parser, "write check_pkt_larger(BYTES)->FIELD[BIT]");
}

/* write_metadata */

bool
action_decode_metadata(struct decoder *decoder, struct action *action)
{
    action->metadata.value = decoder_aligned(decoder, sizeof(uint64_t));
    action->metadata.mask = cursor_u64(&decoder->body);
    return true;
}

bool
action_encode_metadata(struct encoder *encoder, const struct action *action)
{
    encoder_begin_type(encoder, action->type);
    encoder_aligned(encoder, action->metadata.value, sizeof(uint64_t));
    buffer_put_u64(encoder->out, action->metadata.mask);
    return true;
}

void
action_format_metadata(const struct printer *printer,
                       const struct action *action)
{
    text_put_hex(printer->out, "write_metadata:", action->metadata.value);
    if (action->metadata.mask != UINT64_MAX) {
        text_put_hex(printer->out, "/", action->metadata.mask);
    }
}

bool
action_parse_metadata(struct parser *parser, struct token *token,
                      struct action *action)
{
    return parser_masked(parser, token->value, &action->metadata.value,
                         &action->metadata.mask);
}
