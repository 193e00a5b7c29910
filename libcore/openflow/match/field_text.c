#include "openflow/match/field_text.h"

#include <ctype.h>

#include "base/parse.h"
#include "openflow/match/oxm.h"
#include "packet/address.h"

void
text_put_number(struct buffer *out, const uint8_t *value, size_t size)
{
    while (size > sizeof(uint64_t) && !*value) {
        value++;
        size--;
    }

    size_t first = MIN(size, sizeof(uint64_t));
    text_put_hex(out, "", value_to_uint(value, first));
    buffer_put_hex_bytes(out, (struct bytes){value + first, size - first});
}

void
text_put_bytes(struct buffer *out, struct bytes bytes)
{
    buffer_put_hex_list(out, bytes, '.');
}

void
text_chomp(struct buffer *out, char c)
{
    out->size -= out->size && out->data[out->size - 1] == (uint8_t) c;
}

/* Flags. */

enum { MAX_FLAGS = 12 };

static const char *const flag_names[][MAX_FLAGS] = {
    [FIELD_FORMAT_TCP_FLAGS] = {"fin", "syn", "rst", "psh", "ack", "urg", "ece",
                                "cwr", "ns", "[200]", "[400]", "[800]"},
    [FIELD_FORMAT_TUNNEL_FLAGS] = {"oam"},
    [FIELD_FORMAT_CT_STATE] = {"new", "est", "rel", "rpl", "inv", "trk", "snat",
                               "dnat"},
};

static void
format_flags(struct buffer *out, const struct field *field,
             const uint8_t *value, const uint8_t *mask)
{
    const char *const *names = flag_names[field->format];
    uint64_t flags = value_to_uint(value, field->size);
    uint64_t shown = mask ? value_to_uint(mask, field->size) : flags;

    if (!shown || flags >> field->stored_bits) {
        text_put_hex(out, "", flags);
        if (mask) {
            text_put_hex(out, "/", shown);
        }
        return;
    }
    for (size_t i = 0; i < field->stored_bits; i++) {
        if (shown >> i & 1) {
            buffer_put_string(out, !mask ? "" : flags >> i & 1 ? "+" : "-");
            buffer_put_string(out, names[i]);
            buffer_put_string(out, mask ? "" : "|");
        }
    }
    text_chomp(out, '|');
}

/* Reads "+syn-ack" or "syn|ack". */
static bool
parse_flags(struct parser *parser, char *text, struct field_value *value)
{
    const struct field *field = value->field;
    uint64_t flags = 0;
    uint64_t mask = 0;
    char sign = '|';

    value->masked = *text == '+' || *text == '-';
    if (value->masked) {
        sign = *text++;
    }
    while (sign) {
        char *end = text + strcspn(text, value->masked ? "+-" : "|");
        char next_sign = *end;
        uint16_t bit;

        *end = '\0';
        if (!parser_choice(parser, text, flag_names[field->format], MAX_FLAGS,
                           &bit)) {
            return false;
        }
        if (value->masked && mask >> bit & 1) {
            return parser_fail(parser, "flag '%s' is given twice", text);
        }
        flags |= (uint64_t) (sign != '-') << bit;
        mask |= UINT64_C(1) << bit;
        sign = next_sign;
        text = end + 1;
    }
    value_from_uint(value->value, field->size, flags);
    value_from_uint(value->mask, field->size, mask);
    return true;
}

/* Fragments.  Parsing takes the first row with a name. */

enum { FRAGMENT_BOTH = FRAGMENT_ANY | FRAGMENT_LATER };

static const struct {
    const char *name;
    uint8_t value;
    uint8_t mask;
} fragments[] = {
    {"no", 0, FRAGMENT_BOTH},
    {"first", FRAGMENT_ANY, FRAGMENT_BOTH},
    {"later", FRAGMENT_BOTH, FRAGMENT_BOTH},
    {"yes", FRAGMENT_ANY, FRAGMENT_ANY},
    {"not_later", 0, FRAGMENT_LATER},
    {"no", 0, FRAGMENT_ANY},
    {"later", FRAGMENT_LATER, FRAGMENT_LATER},
};

static void
format_fragment(struct buffer *out, uint8_t value, uint8_t mask)
{
    for (size_t i = 0; i < ARRAY_SIZE(fragments); i++) {
        if (fragments[i].value == value
            && fragments[i].mask == (mask & FRAGMENT_BOTH)) {
            buffer_put_string(out, fragments[i].name);
            return;
        }
    }
    text_put_hex(out, "", value);
    text_put_hex(out, "/", mask);
}

static bool
parse_fragment(struct parser *parser, const char *text,
               struct field_value *value)
{
    for (size_t i = 0; i < ARRAY_SIZE(fragments); i++) {
        if (!strcasecmp(text, fragments[i].name)) {
            value->value[0] = fragments[i].value;
            value->mask[0] = fragments[i].mask;
            value->masked = fragments[i].mask != FRAGMENT_BOTH;
            return true;
        }
    }
    return parser_fail(
        parser, "'%.80s' is not one of no, yes, first, later, not_later", text);
}

/* Values. */

static bool
is_ip_address(const struct field *field)
{
    return field->format == FIELD_FORMAT_IPV4
           || field->format == FIELD_FORMAT_IPV6;
}

/* Returns the length of the prefix that a mask stands for, or -1. */
static int
prefix_length(const uint8_t *mask, size_t size)
{
    size_t full = 0;

    while (full < size && mask[full] == UINT8_MAX) {
        full++;
    }
    if (full == size) {
        return 8 * size;
    }

    uint8_t rest = ~mask[full];
    if (rest & (rest + 1)
        || !value_is_all(mask + full + 1, size - full - 1, 0)) {
        return -1;
    }
    return 8 * (full + 1) - value_width(&rest, 1);
}

static void
format_plain(struct buffer *out, const struct field *field,
             enum field_format format, const uint8_t *value,
             const struct port_names *ports)
{
    size_t size = field_is_address(field) ? 0 : field->size;
    uint64_t number = value_to_uint(value, MIN(size, sizeof number));

    switch (format) {
    case FIELD_FORMAT_ETHERNET:
        ethernet_format(out, value);
        break;
    case FIELD_FORMAT_IPV4:
        ipv4_format(out, value);
        break;
    case FIELD_FORMAT_IPV6:
        ipv6_format(out, value);
        break;
    case FIELD_FORMAT_PORT:
        port_format(
            out, field->id == FIELD_IN_PORT_16 ? port_from_16(number) : number,
            ports);
        break;
    case FIELD_FORMAT_PACKET_TYPE:
        text_put_decimal(out, "(", number >> 16);
        text_put_hex(out, ",", (uint16_t) number);
        buffer_put_char(out, ')');
        break;
    case FIELD_FORMAT_DECIMAL:
        buffer_put_decimal(out, number);
        break;
    case FIELD_FORMAT_HEX:
    case FIELD_FORMAT_FRAGMENT:
    case FIELD_FORMAT_TCP_FLAGS:
    case FIELD_FORMAT_TUNNEL_FLAGS:
    case FIELD_FORMAT_CT_STATE:
        text_put_number(out, value, field->size);
        break;
    }
}

static bool
has_flags(const struct field *field)
{
    return field->format < ARRAY_SIZE(flag_names)
           && flag_names[field->format][0];
}

void
field_value_format(struct buffer *out, const struct field *field,
                   const uint8_t *value, const uint8_t *mask,
                   const struct port_names *ports)
{
    if (field->format == FIELD_FORMAT_FRAGMENT) {
        format_fragment(out, *value, mask ? *mask : FRAGMENT_BOTH);
        return;
    }
    if (has_flags(field)) {
        format_flags(out, field, value, mask);
        return;
    }
    format_plain(out, field, field->format, value, mask ? NULL : ports);
    if (mask) {
        int prefix =
            is_ip_address(field) ? prefix_length(mask, field->size) : -1;
        bool address =
            is_ip_address(field) || field->format == FIELD_FORMAT_ETHERNET;

        buffer_put_char(out, '/');
        if (prefix >= 0) {
            buffer_put_decimal(out, prefix);
        } else {
            format_plain(out, field, address ? field->format : FIELD_FORMAT_HEX,
                         mask, NULL);
        }
    }
}

static bool
parse_port(struct parser *parser, const struct field *field, const char *text,
           uint8_t *value)
{
    uint32_t port;

    if (!parser_port(parser, text, &port)) {
        return false;
    }
    if (field->id == FIELD_IN_PORT_16 && !port_fits_16(port)) {
        return parser_fail(
            parser, "port %.80s needs more than 16 bits; use in_port_oxm",
            text);
    }
    value_from_uint(value, field->size, port);
    return true;
}

static bool
parse_packet_type(struct parser *parser, char *text, uint8_t *value)
{
    uint16_t space;
    uint16_t type;

    text += *text == '(';
    parser_split(text, ")");
    if (!parser_u16(parser, parser_argument(&text), &space)
        || !parser_u16(parser, parser_argument(&text), &type)) {
        return false;
    }
    value_from_uint(value, sizeof(uint32_t), (uint32_t) space << 16 | type);
    return true;
}

static bool
parse_plain(struct parser *parser, const struct field *field, char *text,
            uint8_t *value)
{
    switch (field->format) {
    case FIELD_FORMAT_ETHERNET:
        return ethernet_parse(text, value)
               || parser_fail(parser, "'%.80s' is not an Ethernet address",
                              text);
    case FIELD_FORMAT_IPV4:
        return ipv4_parse(text, value)
               || parser_fail(parser, "'%.80s' is not an IPv4 address", text);
    case FIELD_FORMAT_IPV6:
        return ipv6_parse(text, value)
               || parser_fail(parser, "'%.80s' is not an IPv6 address", text);
    case FIELD_FORMAT_PORT:
        return parse_port(parser, field, text, value);
    case FIELD_FORMAT_PACKET_TYPE:
        return parse_packet_type(parser, text, value);
    case FIELD_FORMAT_DECIMAL:
    case FIELD_FORMAT_HEX:
    case FIELD_FORMAT_FRAGMENT:
    case FIELD_FORMAT_TCP_FLAGS:
    case FIELD_FORMAT_TUNNEL_FLAGS:
    case FIELD_FORMAT_CT_STATE:
        break;
    }
    return parser_number(parser, text, value, field->size);
}

static bool
parse_mask(struct parser *parser, const struct field *field, char *text,
           uint8_t *mask)
{
    size_t bits = 8 * (size_t) field->size;
    uint64_t prefix;

    if (!is_ip_address(field) || strpbrk(text, ".:")) {
        return parse_plain(parser, field, text, mask);
    }
    if (!parse_uint(text, bits, &prefix, parser->error)) {
        return parser_fail(
            parser, "'%.80s' is not a prefix length from 0 to %zu", text, bits);
    }
    memset(mask, 0, field->size);
    value_fill_bits(mask, field->size, bits - prefix, prefix);
    return true;
}

bool
field_value_parse(struct parser *parser, const struct field *field, char *text,
                  struct field_value *value)
{
    bool named = !isdigit((unsigned char) *text);
    bool ok;

    value->field = field;
    if (!strcmp(text, "*")) {
        memset(value->mask, 0, field->size);
        memset(value->value, 0, field->size);
        value->masked = true;
        return true;
    }
    if (named && has_flags(field)) {
        ok = parse_flags(parser, text, value);
    } else if (named && field->format == FIELD_FORMAT_FRAGMENT) {
        ok = parse_fragment(parser, text, value);
    } else {
        /* A port's name may have a slash in it. */
        char *mask =
            field->format == FIELD_FORMAT_PORT ? NULL : parser_split(text, "/");

        value->masked = mask;
        ok = parse_plain(parser, field, text, value->value)
             && (!mask || parse_mask(parser, field, mask, value->mask));
    }
    if (ok) {
        field_value_tidy(value);
    }
    return ok;
}

/* Subfields. */

void
subfield_format(struct buffer *out, struct subfield subfield)
{
    const struct field *field = field_get(subfield.field);

    buffer_put_string(out, oxm_name(field));
    buffer_put_char(out, '[');
    if (subfield.bits != field->bits) {
        buffer_put_decimal(out, subfield.start);
        if (subfield.bits > 1) {
            text_put_decimal(out, "..", subfield.start + subfield.bits - 1);
        }
    }
    buffer_put_char(out, ']');
}

bool
subfield_parse(struct parser *parser, char *text, struct subfield *subfield)
{
    char *range = parser_split(text, "[");
    const struct field *field = parser_field(parser, text);

    if (!field || !(field = oxm_encodable(field, parser->error))) {
        return false;
    }
    *subfield = (struct subfield){field->id, 0, field->bits};
    if (!range || !strcmp(range, "]")) {
        return true;
    }

    const char *after = parser_split(range, "]");
    const char *second = parser_split(range, "..");
    uint64_t first;
    uint64_t last;
    if (!after || *after
        || !parse_uint(range, field->bits - 1, &first, parser->error)
        || !parse_uint(second ? second : range, field->bits - 1, &last,
                       parser->error)
        || first > last) {
        return parser_fail(
            parser, "%s takes [], [BIT] or [FIRST..LAST], within bits 0 to %d",
            text, field->bits - 1);
    }
    subfield->start = first;
    subfield->bits = last - first + 1;
    return true;
}
