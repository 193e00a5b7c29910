/* The codecs of connection tracking: ct, and the nat within it. */

#include "openflow/action/action_codec.h"
#include "packet/address.h"

enum { ALGORITHM_FTP = 21, ALGORITHM_TFTP = 69 };

/* Which bounds a nat has on the wire: a bit for each least, then its greatest.
 */
enum { RANGE_IPV4 = 0, RANGE_IPV6 = 2, RANGE_PORTS = 4, RANGE_BITS = 6 };

static const char *const nat_flags[] = {"src", "dst", "persistent", "hash",
                                        "random"};

/* ct */

bool
action_decode_ct(struct decoder *decoder, struct action *action)
{
    struct action_ct *ct = arena_allocate(decoder->arena, sizeof *ct);
    struct cursor *body = &decoder->body;

    action->ct = ct;
    ct->flags = cursor_u16(body);

    struct cursor ahead = *body;
    if (cursor_u32(&ahead)) {
        enum field_id field = decoder_field(decoder);

        ct->zone_field = subfield_unpack(field, cursor_u16(body));
        if (!decoder_check_source(decoder, ct->zone_field)) {
            return false;
        }
    } else {
        *body = ahead;
        ct->zone = cursor_u16(body);
    }
    ct->table = cursor_u8(body);
    cursor_skip(body, 3);
    ct->algorithm = cursor_u16(body);
    return decoder_nested(decoder, &ct->nested);
}

bool
action_encode_ct(struct encoder *encoder, const struct action *action)
{
    const struct action_ct *ct = action->ct;
    struct buffer *out = encoder->out;

    encoder_begin_type(encoder, action->type);
    buffer_put_u16(out, ct->flags);
    if (!ct->zone_field.bits) {
        buffer_put_u32(out, 0);
    } else if (!encoder_short_field(encoder, ct->zone_field.field)) {
        return false;
    }
    buffer_put_u16(out, ct->zone_field.bits ? subfield_pack(ct->zone_field)
                                            : ct->zone);
    buffer_put_u8(out, ct->table);
    buffer_put_zeros(out, 3);
    buffer_put_u16(out, ct->algorithm);
    return encoder_nested(encoder, &ct->nested);
}

void
action_format_ct(const struct printer *printer, const struct action *action)
{
    const struct action_ct *ct = action->ct;
    struct actions rest = ct->nested;
    struct buffer *out = printer->out;

    buffer_put_string(out, "ct(");
    buffer_put_string(out, ct->flags & CT_COMMIT ? "commit," : "");
    buffer_put_string(out, ct->flags & CT_FORCE ? "force," : "");
    if (ct->table != TABLE_NONE) {
        text_put_decimal(out, "table=", ct->table);
        buffer_put_char(out, ',');
    }
    if (ct->zone_field.bits) {
        buffer_put_string(out, "zone=");
        subfield_format(out, ct->zone_field);
        buffer_put_char(out, ',');
    } else if (ct->zone) {
        text_put_decimal(out, "zone=", ct->zone);
        buffer_put_char(out, ',');
    }
    if (rest.count && rest.items->type == ACTION_NAT) {
        action_format_nat(printer, rest.items++);
        buffer_put_char(out, ',');
        rest.count--;
    }
    if (rest.count) {
        buffer_put_string(out, "exec(");
        printer_list(printer, &rest);
        buffer_put_string(out, "),");
    }
    if (ct->algorithm == ALGORITHM_FTP || ct->algorithm == ALGORITHM_TFTP) {
        buffer_put_string(out, ct->algorithm == ALGORITHM_FTP ? "alg=ftp"
                                                              : "alg=tftp");
    } else if (ct->algorithm) {
        text_put_decimal(out, "alg=", ct->algorithm);
    }
    text_chomp(out, ',');
    buffer_put_char(out, ')');
}

struct ct_parser {
    struct action_ct *ct;
    struct action *nested;
};

static void
add_nested(struct parser *parser, struct ct_parser *state,
           const struct action *action)
{
    struct actions *nested = &state->ct->nested;

    state->nested = arena_extend(parser->arena, state->nested, nested->count,
                                 sizeof *action);
    state->nested[nested->count++] = *action;
    nested->items = state->nested;
}

static bool
parse_zone(struct parser *parser, char *text, struct action_ct *ct)
{
    if (*text >= '0' && *text <= '9') {
        return parser_u16(parser, text, &ct->zone);
    }
    return subfield_parse(parser, text, &ct->zone_field)
           && (ct->zone_field.bits == 16
               || parser_fail(parser, "a zone has 16 bits, not %d",
                              ct->zone_field.bits));
}

static bool
parse_algorithm(struct parser *parser, const char *text, uint16_t *algorithm)
{
    *algorithm = !strcasecmp(text, "ftp")    ? ALGORITHM_FTP
                 : !strcasecmp(text, "tftp") ? ALGORITHM_TFTP
                                             : 0;
    return *algorithm || parser_u16(parser, text, algorithm)
           || parser_fail_unknown(parser, "alg is ftp or tftp, not '%.80s'",
                                  text);
}

static bool
visit_ct(struct parser *parser, struct token *token, void *context)
{
    struct ct_parser *state = context;
    struct action_ct *ct = state->ct;

    if (token_is(token, "commit") || token_is(token, "force")) {
        ct->flags |= token_is(token, "commit") ? CT_COMMIT : CT_FORCE;
        return true;
    }
    if (token_is(token, "table")) {
        return parser_table(parser, token->value, &ct->table);
    }
    if (token_is(token, "zone")) {
        return parse_zone(parser, token->value, ct);
    }
    if (token_is(token, "alg")) {
        return parse_algorithm(parser, token->value, &ct->algorithm);
    }
    if (token_is(token, "nat")) {
        struct action nat = {.type = ACTION_NAT};
        bool ok = action_parse_nat(parser, token, &nat);

        add_nested(parser, state, &nat);
        return ok;
    }

    struct actions actions;
    if (!token_is(token, "exec")) {
        return parser_refuse(parser, token);
    }
    if (!parser_actions(parser, token->value, &actions)) {
        return false;
    }
    ACTIONS_FOR_EACH (action, &actions) {
        add_nested(parser, state, action);
    }
    return true;
}

bool
action_parse_ct(struct parser *parser, struct token *token,
                struct action *action)
{
    struct ct_parser state = {
        .ct = arena_allocate(parser->arena, sizeof *state.ct)};

    action->ct = state.ct;
    state.ct->table = TABLE_NONE;
    return parser_visit(parser, token->value, visit_ct, &state);
}

/* nat */

bool
action_decode_nat(struct decoder *decoder, struct action *action)
{
    struct action_nat *nat = arena_allocate(decoder->arena, sizeof *nat);
    struct cursor *body = &decoder->body;

    action->nat = nat;
    cursor_skip(body, 2);
    nat->flags = cursor_u16(body);

    uint16_t present = cursor_u16(body);
    for (int bit = 0; bit < RANGE_BITS; bit++) {
        if (present >> bit & 1 && bit >= RANGE_PORTS) {
            nat->ports[bit % 2] = cursor_u16(body);
        } else if (present >> bit & 1) {
            nat->address_size =
                bit >= RANGE_IPV6 ? IPV6_ADDRESS_SIZE : IPV4_ADDRESS_SIZE;
            cursor_copy(body, nat->addresses[bit % 2], nat->address_size);
        }
    }
    decoder->unknown =
        nat->flags >> ARRAY_SIZE(nat_flags) || present >> RANGE_BITS
        || (nat->flags & NAT_SOURCE && nat->flags & NAT_DESTINATION);
    return true;
}

static bool
has_address_range(const struct action_nat *nat)
{
    return !value_is_all(nat->addresses[1], nat->address_size, 0);
}

bool
action_encode_nat(struct encoder *encoder, const struct action *action)
{
    const struct action_nat *nat = action->nat;
    size_t addresses = nat->address_size ? 1 + has_address_range(nat) : 0;
    size_t ports = nat->ports[0] ? 1 + (nat->ports[1] != 0) : 0;
    int family =
        nat->address_size == IPV6_ADDRESS_SIZE ? RANGE_IPV6 : RANGE_IPV4;

    encoder_begin_type(encoder, action->type);
    buffer_put_zeros(encoder->out, 2);
    buffer_put_u16(encoder->out, nat->flags);
    buffer_put_u16(encoder->out, value_low_bits(addresses) << family
                                     | value_low_bits(ports) << RANGE_PORTS);
    for (size_t i = 0; i < addresses; i++) {
        buffer_put(encoder->out, nat->addresses[i], nat->address_size);
    }
    for (size_t i = 0; i < ports; i++) {
        buffer_put_u16(encoder->out, nat->ports[i]);
    }
    return true;
}

static void
format_address(struct buffer *out, const struct action_nat *nat, size_t index)
{
    if (nat->address_size == IPV4_ADDRESS_SIZE) {
        ipv4_format(out, nat->addresses[index]);
    } else {
        buffer_put_string(out, nat->ports[0] ? "[" : "");
        ipv6_format(out, nat->addresses[index]);
        buffer_put_string(out, nat->ports[0] ? "]" : "");
    }
}

static void
format_range(struct buffer *out, const struct action_nat *nat)
{
    buffer_put_char(out, '=');
    format_address(out, nat, 0);
    if (has_address_range(nat)
        && memcmp(nat->addresses[0], nat->addresses[1], nat->address_size)
               != 0) {
        buffer_put_char(out, '-');
        format_address(out, nat, 1);
    }
    if (nat->ports[0]) {
        text_put_decimal(out, ":", nat->ports[0]);
        if (nat->ports[1] && nat->ports[1] != nat->ports[0]) {
            text_put_decimal(out, "-", nat->ports[1]);
        }
    }
}

void
action_format_nat(const struct printer *printer, const struct action *action)
{
    const struct action_nat *nat = action->nat;
    struct buffer *out = printer->out;
    char before = '(';

    buffer_put_string(out, "nat");
    if (!(nat->flags & (NAT_SOURCE | NAT_DESTINATION))) {
        return;
    }
    for (size_t i = 0; i < ARRAY_SIZE(nat_flags); i++) {
        if (nat->flags >> i & 1) {
            buffer_put_char(out, before);
            buffer_put_string(out, nat_flags[i]);
            if (before == '(' && nat->address_size) {
                format_range(out, nat);
            }
            before = ',';
        }
    }
    buffer_put_char(out, ')');
}

static bool
parse_address(struct parser *parser, char *text, struct action_nat *nat,
              size_t index)
{
    text += *text == '[';
    parser_split(text, "]");
    if (!index) {
        nat->address_size =
            strchr(text, ':') ? IPV6_ADDRESS_SIZE : IPV4_ADDRESS_SIZE;
    }
    if (nat->address_size == IPV6_ADDRESS_SIZE
            ? ipv6_parse(text, nat->addresses[index])
            : ipv4_parse(text, nat->addresses[index])) {
        return true;
    }
    return parser_fail(parser, "'%.80s' is not an address of the range", text);
}

/* Reads "ADDRESS[-ADDRESS][:PORT[-PORT]]", with brackets around IPv6 addresses
 * if there are ports. */
static bool
parse_range(struct parser *parser, char *text, struct action_nat *nat)
{
    bool bare_ipv6 = *text != '[' && strchr(text, ':') != strrchr(text, ':');
    char *bracket = strrchr(text, ']');
    char *ports =
        bare_ipv6 ? NULL : parser_split(bracket ? bracket : text, ":");
    char *last_address = parser_split(text, "-");
    const char *last_port = ports ? parser_split(ports, "-") : NULL;

    return parse_address(parser, text, nat, 0)
           && (!last_address || parse_address(parser, last_address, nat, 1))
           && (!ports || parser_u16(parser, ports, &nat->ports[0]))
           && (!last_port || parser_u16(parser, last_port, &nat->ports[1]));
}

static bool
visit_nat(struct parser *parser, struct token *token, void *context)
{
    struct action_nat *nat = context;
    uint16_t bit;

    if (!parser_choice(parser, token->key, nat_flags, ARRAY_SIZE(nat_flags),
                       &bit)) {
        return false;
    }
    nat->flags |= 1U << bit;
    if (nat->flags & NAT_SOURCE && nat->flags & NAT_DESTINATION) {
        return parser_fail(parser, "nat takes src or dst, not both");
    }
    return !*token->value || parse_range(parser, token->value, nat);
}

bool
action_parse_nat(struct parser *parser, struct token *token,
                 struct action *action)
{
    struct action_nat *nat = arena_allocate(parser->arena, sizeof *nat);

    action->nat = nat;
    return parser_visit(parser, token->value, visit_nat, nat);
}
