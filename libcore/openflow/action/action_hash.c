/* The codecs of actions that choose by a hash of the packet. */

#include "openflow/action/action_codec.h"

static const char *const hash_fields[] = {
    "eth_src", "symmetric_l4", "symmetric_l3l4", "symmetric_l3l4+udp",
    "nw_src",  "nw_dst",       "symmetric_l3",
};
static const char *const bundle_algorithms[] = {"active_backup", "hrw"};
static const char *const multipath_algorithms[] = {"modulo_n", "hash_threshold",
                                                   "hrw", "iter_hash"};

/* Both start "NAME(FIELDS,BASIS,ALGORITHM,". */
static void
format_hash(struct buffer *out, const char *name, uint16_t fields,
            uint16_t basis, const char *algorithm)
{
    buffer_put_string(out, name);
    buffer_put_char(out, '(');
    buffer_put_string(out, hash_fields[fields]);
    text_put_decimal(out, ",", basis);
    buffer_put_char(out, ',');
    buffer_put_string(out, algorithm);
    buffer_put_char(out, ',');
}

static bool
parse_hash(struct parser *parser, char **text, uint16_t *fields,
           uint16_t *basis)
{
    return parser_choice(parser, parser_argument(text), hash_fields,
                         ARRAY_SIZE(hash_fields), fields)
           && parser_u16(parser, parser_argument(text), basis);
}

static bool
decode_destination(struct decoder *decoder, struct subfield *destination)
{
    uint16_t range = cursor_u16(&decoder->body);

    *destination = subfield_unpack(decoder_field(decoder), range);
    return decoder_check_destination(decoder, *destination);
}

static bool
encode_destination(struct encoder *encoder, struct subfield destination)
{
    buffer_put_u16(encoder->out, subfield_pack(destination));
    return encoder_short_field(encoder, destination.field);
}

static bool
parse_destination(struct parser *parser, char **text,
                  struct subfield *destination)
{
    return parser_destination(parser, parser_argument(text), destination)
           && parser_check_packable(parser, *destination);
}

/* bundle and bundle_load */

bool
action_decode_bundle(struct decoder *decoder, struct action *action)
{
    struct action_bundle *bundle =
        arena_allocate(decoder->arena, sizeof *bundle);
    struct cursor *body = &decoder->body;

    action->bundle = bundle;
    bundle->algorithm = cursor_u16(body);
    bundle->fields = cursor_u16(body);
    bundle->basis = cursor_u16(body);
    decoder->unknown |= decoder_field(decoder) != FIELD_IN_PORT_16
                        || bundle->fields >= ARRAY_SIZE(hash_fields)
                        || bundle->algorithm >= ARRAY_SIZE(bundle_algorithms);

    size_t count = cursor_u16(body);
    if (decoder->code == CODE_BUNDLE) {
        cursor_skip(body, 6);
    } else if (!decode_destination(decoder, &bundle->destination)) {
        return false;
    }
    cursor_skip(body, 4);

    struct cursor members = cursor_sub(body, 2 * count);
    uint32_t *ports =
        arena_array(decoder->arena, members.left / 2, sizeof *ports);
    while (members.left) {
        ports[bundle->port_count++] = port_from_16(cursor_u16(&members));
    }
    bundle->ports = ports;
    return true;
}

bool
action_encode_bundle(struct encoder *encoder, const struct action *action)
{
    const struct action_bundle *bundle = action->bundle;
    struct buffer *out = encoder->out;
    bool ok = true;

    encoder_begin(encoder,
                  bundle->destination.bits ? CODE_BUNDLE_LOAD : CODE_BUNDLE);
    buffer_put_u16(out, bundle->algorithm);
    buffer_put_u16(out, bundle->fields);
    buffer_put_u16(out, bundle->basis);
    encoder_field(encoder, FIELD_IN_PORT_16);
    buffer_put_u16(out, bundle->port_count);
    if (bundle->destination.bits) {
        ok = encode_destination(encoder, bundle->destination);
    } else {
        buffer_put_zeros(out, 6);
    }
    buffer_put_zeros(out, 4);
    for (size_t i = 0; ok && i < bundle->port_count; i++) {
        ok = encoder_port_16(encoder, bundle->ports[i]);
    }
    return ok;
}

void
action_format_bundle(const struct printer *printer, const struct action *action)
{
    const struct action_bundle *bundle = action->bundle;
    struct buffer *out = printer->out;

    format_hash(out, bundle->destination.bits ? "bundle_load" : "bundle",
                bundle->fields, bundle->basis,
                bundle_algorithms[bundle->algorithm]);
    buffer_put_string(out, "ofport,");
    if (bundle->destination.bits) {
        subfield_format(out, bundle->destination);
        buffer_put_char(out, ',');
    }
    buffer_put_string(out, "members:");
    for (size_t i = 0; i < bundle->port_count; i++) {
        buffer_put_string(out, i ? "," : "");
        port_format(out, bundle->ports[i], printer->ports);
    }
    buffer_put_char(out, ')');
}

bool
action_parse_bundle(struct parser *parser, struct token *token,
                    struct action *action)
{
    static const char *const member_types[] = {"ofport"};
    static const char *const labels[] = {"members", "slaves"};
    struct action_bundle *bundle =
        arena_allocate(parser->arena, sizeof *bundle);
    char *text = token->value;
    uint16_t choice;

    action->bundle = bundle;
    if (!parse_hash(parser, &text, &bundle->fields, &bundle->basis)
        || !parser_choice(parser, parser_argument(&text), bundle_algorithms,
                          ARRAY_SIZE(bundle_algorithms), &bundle->algorithm)
        || !parser_choice(parser, parser_argument(&text), member_types, 1,
                          &choice)
        || (token_is(token, "bundle_load")
            && !parse_destination(parser, &text, &bundle->destination))) {
        return false;
    }

    char *members = parser_split(text, ":");
    if (!parser_choice(parser, parser_argument(&text), labels,
                       ARRAY_SIZE(labels), &choice)) {
        return false;
    }
    for (uint32_t *ports = NULL; members && *members; bundle->ports = ports) {
        ports = arena_extend(parser->arena, ports, bundle->port_count,
                             sizeof *ports);
        if (!parser_port(parser, parser_argument(&members),
                         &ports[bundle->port_count++])) {
            return false;
        }
    }
    return true;
}

/* multipath */

bool
action_decode_multipath(struct decoder *decoder, struct action *action)
{
    struct action_multipath *multipath = &action->multipath;
    struct cursor *body = &decoder->body;

    multipath->fields = cursor_u16(body);
    multipath->basis = cursor_u16(body);
    cursor_skip(body, 2);
    multipath->algorithm = cursor_u16(body);
    multipath->max_link = cursor_u16(body);
    multipath->argument = cursor_u32(body);
    cursor_skip(body, 2);
    decoder->unknown |=
        multipath->fields >= ARRAY_SIZE(hash_fields)
        || multipath->algorithm >= ARRAY_SIZE(multipath_algorithms);
    return decode_destination(decoder, &multipath->destination);
}

bool
action_encode_multipath(struct encoder *encoder, const struct action *action)
{
    const struct action_multipath *multipath = &action->multipath;
    struct buffer *out = encoder->out;

    encoder_begin_type(encoder, action->type);
    buffer_put_u16(out, multipath->fields);
    buffer_put_u16(out, multipath->basis);
    buffer_put_zeros(out, 2);
    buffer_put_u16(out, multipath->algorithm);
    buffer_put_u16(out, multipath->max_link);
    buffer_put_u32(out, multipath->argument);
    buffer_put_zeros(out, 2);
    return encode_destination(encoder, multipath->destination);
}

void
action_format_multipath(const struct printer *printer,
                        const struct action *action)
{
    const struct action_multipath *multipath = &action->multipath;
    struct buffer *out = printer->out;

    format_hash(out, "multipath", multipath->fields, multipath->basis,
                multipath_algorithms[multipath->algorithm]);
    buffer_put_decimal(out, multipath->max_link + 1);
    text_put_decimal(out, ",", multipath->argument);
    buffer_put_char(out, ',');
    subfield_format(out, multipath->destination);
    buffer_put_char(out, ')');
}

bool
action_parse_multipath(struct parser *parser, struct token *token,
                       struct action *action)
{
    struct action_multipath *multipath = &action->multipath;
    char *text = token->value;
    uint64_t links;

    if (!parse_hash(parser, &text, &multipath->fields, &multipath->basis)
        || !parser_choice(parser, parser_argument(&text), multipath_algorithms,
                          ARRAY_SIZE(multipath_algorithms),
                          &multipath->algorithm)
        || !parser_uint(parser, parser_argument(&text), UINT16_MAX + 1, &links)
        || !parser_u32(parser, parser_argument(&text), &multipath->argument)
        || !parse_destination(parser, &text, &multipath->destination)) {
        return false;
    }
    multipath->max_link = links - 1;
    if (!links || links - 1 > value_low_bits(multipath->destination.bits)) {
        return parser_fail(
            parser,
            "there must be at least one link, and bits enough to number them");
    }
    return !*text
           || parser_fail(parser, "'%.80s' is one argument too many", text);
}
