/* The codecs of actions that add or remove headers, or age them. */

#include "openflow/action/action_codec.h"

enum {
    PACKET_TYPE_NEXT = 0xfffe, /* decap: whatever the header says follows. */
    PACKET_TYPE_NSH = PACKET_TYPE_ETH_TYPE | ETH_TYPE_NSH,

    PROPERTY_CLASS_NSH = 4,
    PROPERTY_MD_TYPE = 1,
    PROPERTY_TLV = 2,
    PROPERTY_SIZE = 8, /* Without a TLV's value. */
    TLV_MAX_LENGTH = 127,
};

static const char *const encap_names[] = {"ethernet", "nsh", "mpls", "mpls_mc"};
static const uint32_t encap_types[] = {
    0,
    PACKET_TYPE_NSH,
    PACKET_TYPE_ETH_TYPE | ETH_TYPE_MPLS,
    PACKET_TYPE_ETH_TYPE | ETH_TYPE_MPLS_MULTICAST,
};

/* push_vlan and the others that take an Ethernet type */

bool
action_decode_eth_type(struct decoder *decoder, struct action *action)
{
    action->eth_type = cursor_u16(&decoder->body);
    return true;
}

bool
action_encode_eth_type(struct encoder *encoder, const struct action *action)
{
    bool ok = encoder_begin_type(encoder, action->type);

    buffer_put_u16(encoder->out, action->eth_type);
    return ok;
}

void
action_format_eth_type(const struct printer *printer,
                       const struct action *action)
{
    buffer_put_string(printer->out, action_name(action->type));
    buffer_put_string(printer->out, ":0x");
    buffer_put_hex(printer->out, action->eth_type, 4);
}

bool
action_parse_eth_type(struct parser *parser, struct token *token,
                      struct action *action)
{
    if (!parser_u16(parser, token->value, &action->eth_type)) {
        return false;
    }
    if (action->type == ACTION_PUSH_VLAN && action->eth_type != ETH_TYPE_VLAN
        && action->eth_type != ETH_TYPE_SERVICE_VLAN) {
        return parser_fail(
            parser, "%.80s is no VLAN's Ethernet type; use 0x8100 or 0x88a8",
            token->value);
    }
    return true;
}

/* dec_ttl */

bool
action_decode_dec_ttl(struct decoder *decoder, struct action *action)
{
    if (decoder->code == CODE_DEC_TTL_IDS) {
        size_t count = cursor_u16(&decoder->body);

        cursor_skip(&decoder->body, 4);
        action->bytes = cursor_bytes(&decoder->body, 2 * count);
    }
    return true;
}

bool
action_encode_dec_ttl(struct encoder *encoder, const struct action *action)
{
    if (!action->bytes.size) {
        encoder_begin(encoder, encoder->version == OPENFLOW_1_0
                                   ? CODE_DEC_TTL
                                   : CODE_13_DEC_TTL);
        return true;
    }
    encoder_begin(encoder, CODE_DEC_TTL_IDS);
    buffer_put_u16(encoder->out, action->bytes.size / 2);
    buffer_put_zeros(encoder->out, 4);
    buffer_put(encoder->out, action->bytes.data, action->bytes.size);
    return true;
}

void
action_format_dec_ttl(const struct printer *printer,
                      const struct action *action)
{
    struct cursor ids = cursor_open(action->bytes.data, action->bytes.size);

    buffer_put_string(printer->out, "dec_ttl");
    for (const char *before = "("; ids.left; before = ",") {
        text_put_decimal(printer->out, before, cursor_u16(&ids));
    }
    buffer_put_string(printer->out, action->bytes.size ? ")" : "");
}

bool
action_parse_dec_ttl(struct parser *parser, struct token *token,
                     struct action *action)
{
    uint8_t *ids = NULL;
    uint16_t id;

    for (size_t count = 0; *token->value; count++) {
        if (!parser_u16(parser, parser_argument(&token->value), &id)) {
            return false;
        }
        ids = arena_extend(parser->arena, ids, count, sizeof id);
        value_from_uint(ids + action->bytes.size, sizeof id, id);
        action->bytes = (struct bytes){ids, action->bytes.size + sizeof id};
    }
    return true;
}

/* encap */

static const char *
encap_name(uint32_t packet_type)
{
    for (size_t i = 0; i < ARRAY_SIZE(encap_types); i++) {
        if (encap_types[i] == packet_type) {
            return encap_names[i];
        }
    }
    return NULL;
}

struct property {
    uint8_t type;
    uint8_t md_type;
    uint16_t tlv_class;
    uint8_t tlv_type;
    struct bytes tlv_value;
};

/* Returns false if the property is not one of NSH's. */
static bool
next_property(struct cursor *properties, struct property *property)
{
    uint16_t class = cursor_u16(properties);

    *property = (struct property){.type = cursor_u8(properties)};

    size_t size = ROUND_UP((size_t) cursor_u8(properties), 8);
    struct cursor body = cursor_sub(properties, size - 4);
    if (property->type == PROPERTY_MD_TYPE) {
        property->md_type = cursor_u8(&body);
    } else if (property->type == PROPERTY_TLV) {
        property->tlv_class = cursor_u16(&body);
        property->tlv_type = cursor_u8(&body);
        property->tlv_value = cursor_bytes(&body, cursor_u8(&body));
    } else {
        return false;
    }
    return class == PROPERTY_CLASS_NSH && !body.failed;
}

bool
action_decode_encap(struct decoder *decoder, struct action *action)
{
    struct property property;

    action->encap.header_size = cursor_u16(&decoder->body);
    action->encap.packet_type = cursor_u32(&decoder->body);
    action->encap.properties =
        (struct bytes){decoder->body.next, decoder->body.left};
    decoder->unknown = !encap_name(action->encap.packet_type);
    while (decoder->body.left && !decoder->unknown) {
        decoder->unknown = !next_property(&decoder->body, &property);
    }
    return true;
}

bool
action_encode_encap(struct encoder *encoder, const struct action *action)
{
    encoder_begin_type(encoder, action->type);
    buffer_put_u16(encoder->out, action->encap.header_size);
    buffer_put_u32(encoder->out, action->encap.packet_type);
    buffer_put(encoder->out, action->encap.properties.data,
               action->encap.properties.size);
    return true;
}

void
action_format_encap(const struct printer *printer, const struct action *action)
{
    struct cursor properties = cursor_open(action->encap.properties.data,
                                           action->encap.properties.size);
    struct buffer *out = printer->out;
    struct property property;

    buffer_put_string(out, "encap(");
    buffer_put_string(out, encap_name(action->encap.packet_type));
    for (char before = '(';
         properties.left && next_property(&properties, &property);
         before = ',') {
        buffer_put_char(out, before);
        if (property.type == PROPERTY_MD_TYPE) {
            text_put_decimal(out, "md_type=", property.md_type);
        } else {
            buffer_put_string(out, "tlv(0x");
            buffer_put_hex(out, property.tlv_class, 4);
            text_put_decimal(out, ",", property.tlv_type);
            buffer_put_string(out, ",0x");
            buffer_put_hex_bytes(out, property.tlv_value);
            buffer_put_char(out, ')');
        }
    }
    buffer_put_string(out, action->encap.properties.size ? "))" : ")");
}

static bool
parse_tlv(struct parser *parser, char *text, struct property *property)
{
    if (!parser_u16(parser, parser_argument(&text), &property->tlv_class)
        || !parser_u8(parser, parser_argument(&text), &property->tlv_type)) {
        return false;
    }

    const char *value = parser_argument(&text);
    if (!parser_bytes(parser, strncasecmp(value, "0x", 2) ? value : value + 2,
                      &property->tlv_value)) {
        return false;
    }
    return property->tlv_value.size <= TLV_MAX_LENGTH
           || parser_fail(parser, "a tlv has at most %d bytes", TLV_MAX_LENGTH);
}

static bool
visit_property(struct parser *parser, struct token *token, void *context)
{
    struct buffer *out = context;
    struct property property = {0};

    buffer_put_u16(out, PROPERTY_CLASS_NSH);
    if (token_is(token, "md_type")) {
        if (!parser_u8(parser, token->value, &property.md_type)) {
            return false;
        }
        buffer_put_u8(out, PROPERTY_MD_TYPE);
        buffer_put_u8(out, 4 + sizeof property.md_type);
        buffer_put_u8(out, property.md_type);
    } else if (!token_is(token, "tlv")) {
        return parser_refuse(parser, token);
    } else if (parse_tlv(parser, token->value, &property)) {
        buffer_put_u8(out, PROPERTY_TLV);
        buffer_put_u8(out,
                      ROUND_UP(PROPERTY_SIZE + property.tlv_value.size, 8));
        buffer_put_u16(out, property.tlv_class);
        buffer_put_u8(out, property.tlv_type);
        buffer_put_u8(out, property.tlv_value.size);
        buffer_put(out, property.tlv_value.data, property.tlv_value.size);
    } else {
        return false;
    }
    buffer_pad(out, 0, 8);
    return true;
}

bool
action_parse_encap(struct parser *parser, struct token *token,
                   struct action *action)
{
    struct token header = {token->value, token->value, token->value, 0};
    struct buffer properties = {0};
    uint16_t index;

    if (parser_next(parser, &token->value, &header) == NEXT_ERROR
        || !parser_choice(parser, header.key, encap_names,
                          ARRAY_SIZE(encap_names), &index)) {
        return false;
    }
    action->encap.packet_type = encap_types[index];

    bool ok = parser_visit(parser, header.value, visit_property, &properties);
    if (properties.size) {
        action->encap.properties = (struct bytes){
            arena_copy(parser->arena, properties.data, properties.size),
            properties.size};
    }
    buffer_destroy(&properties);
    return ok;
}

/* decap */

bool
action_decode_decap(struct decoder *decoder, struct action *action)
{
    action->encap.packet_type = decoder_aligned(decoder, sizeof(uint32_t));
    decoder->unknown = decoder->body.left;
    return true;
}

bool
action_encode_decap(struct encoder *encoder, const struct action *action)
{
    encoder_begin_type(encoder, action->type);
    encoder_aligned(encoder, action->encap.packet_type, sizeof(uint32_t));
    return true;
}

void
action_format_decap(const struct printer *printer, const struct action *action)
{
    uint32_t type = action->encap.packet_type;

    buffer_put_string(printer->out, "decap(");
    if (type != PACKET_TYPE_NEXT) {
        text_put_decimal(printer->out, "packet_type(ns=", type >> 16);
        text_put_hex(printer->out, ",type=", (uint16_t) type);
        buffer_put_char(printer->out, ')');
    }
    buffer_put_char(printer->out, ')');
}

static bool
visit_decap(struct parser *parser, struct token *token, void *context)
{
    uint32_t *type = context;
    uint16_t half;

    if (token_is(token, "packet_type") && *type == PACKET_TYPE_NEXT) {
        *type = 0;
        return parser_visit(parser, token->value, visit_decap, type);
    }
    if (!token_is(token, "ns") && !token_is(token, "type")) {
        return parser_refuse(parser, token);
    }

    bool ok = parser_u16(parser, token->value, &half);
    *type |= token_is(token, "ns") ? (uint32_t) half << 16 : half;
    return ok;
}

bool
action_parse_decap(struct parser *parser, struct token *token,
                   struct action *action)
{
    action->encap.packet_type = PACKET_TYPE_NEXT;
    return parser_visit(parser, token->value, visit_decap,
                        &action->encap.packet_type);
}
