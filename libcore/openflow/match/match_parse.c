#include "openflow/match/match_parse.h"

#include "openflow/match/field_text.h"
#include "openflow/match/match_text.h"
#include "openflow/match/oxm.h"
#include "openflow/match/version.h"

enum { DL_VLAN_NONE = 0xffff };

/* Sorted by name. */
static const struct protocol protocols[] = {
    {"arp", ETH_TYPE_ARP, 0},
    {"icmp", ETH_TYPE_IPV4, IP_PROTOCOL_ICMP},
    {"icmp6", ETH_TYPE_IPV6, IP_PROTOCOL_ICMPV6},
    {"ip", ETH_TYPE_IPV4, 0},
    {"ipv6", ETH_TYPE_IPV6, 0},
    {"mpls", ETH_TYPE_MPLS, 0},
    {"mplsm", ETH_TYPE_MPLS_MULTICAST, 0},
    {"rarp", ETH_TYPE_RARP, 0},
    {"sctp", ETH_TYPE_IPV4, IP_PROTOCOL_SCTP},
    {"sctp6", ETH_TYPE_IPV6, IP_PROTOCOL_SCTP},
    {"tcp", ETH_TYPE_IPV4, IP_PROTOCOL_TCP},
    {"tcp6", ETH_TYPE_IPV6, IP_PROTOCOL_TCP},
    {"udp", ETH_TYPE_IPV4, IP_PROTOCOL_UDP},
    {"udp6", ETH_TYPE_IPV6, IP_PROTOCOL_UDP},
};

/* Shorthands that are read but never written, also sorted. */
static const struct protocol other_protocols[] = {
    {"igmp", ETH_TYPE_IPV4, 2},
    {"ip4", ETH_TYPE_IPV4, 0},
    {"ip6", ETH_TYPE_IPV6, 0},
    {"ipv4", ETH_TYPE_IPV4, 0},
};

/* What to add to a match to meet a prerequisite. */
static const char *const remedies[] = {
    [FIELD_NEEDS_ETHERNET] = "an Ethernet packet_type",
    [FIELD_NEEDS_VLAN] = "dl_vlan",
    [FIELD_NEEDS_MPLS] = "mpls",
    [FIELD_NEEDS_PBB] = "dl_type=0x88e7",
    [FIELD_NEEDS_NSH] = "dl_type=0x894f",
    [FIELD_NEEDS_ARP] = "arp",
    [FIELD_NEEDS_IP] = "ip or ipv6",
    [FIELD_NEEDS_IPV4] = "ip or arp",
    [FIELD_NEEDS_IPV6] = "ipv6",
    [FIELD_NEEDS_PORTS] = "tcp, udp or sctp",
    [FIELD_NEEDS_TCP] = "tcp",
    [FIELD_NEEDS_UDP] = "udp",
    [FIELD_NEEDS_SCTP] = "sctp",
    [FIELD_NEEDS_ICMPV4] = "icmp",
    [FIELD_NEEDS_ICMPV6] = "icmp6",
    [FIELD_NEEDS_ND] = "icmp6 with icmp_type 135 or 136",
    [FIELD_NEEDS_ND_SOLICIT] = "icmp6,icmp_type=135",
    [FIELD_NEEDS_ND_ADVERT] = "icmp6,icmp_type=136",
    [FIELD_NEEDS_CT] = "ip or ipv6, and a valid ct_state",
    [FIELD_NEEDS_CT_IPV4] = "ip and a valid ct_state",
    [FIELD_NEEDS_CT_IPV6] = "ipv6 and a valid ct_state",
};

const struct protocol *
protocol_find(uint16_t eth_type, uint8_t ip_protocol)
{
    const struct protocol *best = NULL;

    for (size_t i = 0; i < ARRAY_SIZE(protocols); i++) {
        if (protocols[i].eth_type == eth_type) {
            if (protocols[i].ip_protocol == ip_protocol) {
                return &protocols[i];
            }
            best = protocols[i].ip_protocol ? best : &protocols[i];
        }
    }
    return best;
}

static bool
parse_protocol(const struct token *token, struct match_builder *builder)
{
    const struct protocol *protocol = parser_search(
        token->key, protocols, ARRAY_SIZE(protocols), sizeof *protocol);

    if (!protocol) {
        protocol = parser_search(token->key, other_protocols,
                                 ARRAY_SIZE(other_protocols), sizeof *protocol);
    }
    if (protocol) {
        match_builder_set(builder, FIELD_ETH_TYPE, protocol->eth_type);
        if (protocol->ip_protocol) {
            match_builder_set(builder, FIELD_NW_PROTO, protocol->ip_protocol);
        }
    } else if (token_is(token, "eth")) {
        match_builder_set(builder, FIELD_PACKET_TYPE, 0);
    } else {
        return false;
    }
    return true;
}

static bool
parse_unknown_field(struct parser *parser, const char *text,
                    struct match_builder *builder)
{
    struct bytes entry;

    if (!parser_bytes(parser, text, &entry)) {
        return false;
    }

    struct cursor cursor = cursor_open(entry.data, entry.size);
    oxm_next(&cursor);
    if (cursor.failed || cursor.left) {
        return parser_fail(parser, "'%.80s' is not one OXM entry", text);
    }
    return match_builder_add_opaque(builder, entry, parser->arena,
                                    parser->error);
}

/* Frees the entry. */
static bool
add_entry(struct parser *parser, struct buffer *entry,
          struct match_builder *builder)
{
    bool ok = match_builder_add_opaque(builder, buffer_bytes(entry),
                                       parser->arena, parser->error);

    buffer_destroy(entry);
    return ok;
}

static bool
add_opaque(struct parser *parser, const struct field_value *value,
           struct match_builder *builder)
{
    struct buffer entry = {0};

    oxm_encode(&entry, OPENFLOW_1_0, value->field, value->value,
               field_value_mask(value));
    return add_entry(parser, &entry, builder);
}

bool
match_parse_keep_text(struct parser *parser, struct bytes text,
                      struct match_builder *builder)
{
    struct buffer entry = {0};

    oxm_encode_text(&entry, text);
    return add_entry(parser, &entry, builder);
}

/* Handles the names that also say whether there is a tag.  Returns false if
 * the value is to be set as usual as well. */
static bool
set_vlan(const struct field_value *value, struct match_builder *builder)
{
    enum field_id id = value->field->id;

    if (value->masked
        || (id != FIELD_DL_VLAN && id != FIELD_DL_VLAN_PCP
            && id != FIELD_VLAN_PCP)) {
        return false;
    }
    if (value_to_uint(value->value, value->field->size) == DL_VLAN_NONE) {
        match_builder_set(builder, FIELD_VLAN_TCI, 0);
        return true;
    }
    value_fill_bits(builder->value.vlan_tci, 2, field_get(FIELD_DL_VLAN)->bits,
                    1);
    value_fill_bits(builder->mask.vlan_tci, 2, field_get(FIELD_DL_VLAN)->bits,
                    1);
    return false;
}

/* Whether a match may have this mask: any, or else all bits or none. */
static bool
is_mask_allowed(const struct field_value *value)
{
    const struct field *field = value->field;

    if (!value->masked || field->maskable) {
        return true;
    }

    uint64_t all = value_low_bits(field->stored_bits);
    uint64_t mask = value_to_uint(value->mask, field->size) & all;
    return !mask || mask == all;
}

static bool
parse_field(struct parser *parser, const struct field *field, char *text,
            struct match_builder *builder)
{
    struct field_value value;
    char any[] = "*";

    if (!*text && !field_is_tunnel_option(field)) {
        return parser_fail(parser, "a value is missing");
    }
    if (!field_value_parse(parser, field, *text ? text : any, &value)) {
        return false;
    }
    if (!is_mask_allowed(&value)) {
        return parser_fail(parser, "this field takes no mask");
    }
    if (set_vlan(&value, builder)) {
        return true;
    }
    if (match_builder_holds(&value)) {
        match_builder_set_bytes(builder, field, value.value,
                                field_value_mask(&value));
        return true;
    }
    if (field_is_tunnel_option(field)) {
        return add_opaque(parser, &value, builder);
    }
    return parser_fail(parser, "%.80s is too large; the most is %ju", text,
                       (uintmax_t) value_low_bits(field->stored_bits));
}

/* Reads "reg0[0..3]=5", which leaves the field's other bits as they are. */
static bool
parse_subfield(struct parser *parser, struct token *token,
               struct match_builder *builder)
{
    struct subfield subfield;
    struct field_value value;
    uint8_t bits[FIELD_LARGEST];

    if (!subfield_parse(parser, token->key, &subfield)
        || !parser_number(parser, token->value, bits, sizeof bits)) {
        return false;
    }
    if (value_width(bits, sizeof bits) > subfield.bits) {
        return parser_fail(parser, "%.80s does not fit in %d bits",
                           token->value, subfield.bits);
    }

    const struct field *field = field_get(subfield.field);
    value.field = field;
    value.masked = true;
    field_read(field, &builder->value, value.value);
    field_read(field, &builder->mask, value.mask);
    value_copy_bits(value.value, field->size, subfield.start, bits, sizeof bits,
                    0, subfield.bits);
    value_fill_bits(value.mask, field->size, subfield.start, subfield.bits);
    field_value_tidy(&value);
    if (!is_mask_allowed(&value)) {
        return parser_fail(parser, "%s can only be matched whole", field->name);
    }
    if (!match_builder_holds(&value)) {
        return add_opaque(parser, &value, builder);
    }
    match_builder_set_bytes(builder, field, value.value,
                            field_value_mask(&value));
    return true;
}

bool
match_parse_token(struct parser *parser, struct token *token,
                  struct match_builder *builder)
{
    if (!*token->value && parse_protocol(token, builder)) {
        return true;
    }

    const struct field *field = parser_find_field(parser, token->key);
    if (field) {
        /* In a match, in_port may have all 32 bits. */
        field =
            field->id == FIELD_IN_PORT_16 ? field_get(FIELD_IN_PORT) : field;
        return parse_field(parser, field, token->value, builder)
               || error_prefix(parser->error, "%s", token->key);
    }
    if (strchr(token->key, '[')) {
        return parse_subfield(parser, token, builder);
    }
    if (token_is(token, MATCH_UNKNOWN_FIELD)) {
        return parse_unknown_field(parser, token->value, builder);
    }
    return parser_field(parser, token->key);
}

/* The name that people use: nw_src, not ip_src. */
static const char *
usual_name(const struct field *field)
{
    return field->alias && !strncmp(field->alias, "nw_", 3) ? field->alias
                                                            : field->name;
}

struct match
match_parse_finish(struct parser *parser, struct match_builder *builder)
{
    const struct field *dropped = match_builder_normalize(builder);

    if (dropped && parser->warnings) {
        warnings_report(
            parser->warnings,
            "%s is ignored, as Open vSwitch ignores it, because its "
            "prerequisites are not matched; add %s",
            usual_name(dropped), remedies[dropped->needs]);
    }
    return match_build(builder, parser->arena);
}

static bool
visit_match(struct parser *parser, struct token *token, void *builder)
{
    return match_parse_token(parser, token, builder);
}

bool
match_parse(const char *text, const struct port_names *ports,
            const struct warnings *warnings, struct arena *arena,
            struct match *match, struct error *error)
{
    struct parser parser = {
        .ports = ports, .warnings = warnings, .arena = arena, .error = error};
    struct match_builder builder = {0};

    if (!parser_visit(&parser, arena_string(arena, text), visit_match,
                      &builder)) {
        return false;
    }
    *match = match_parse_finish(&parser, &builder);
    return true;
}

static bool
visit_packet(struct parser *parser, struct token *token, void *builder)
{
    const struct field *field = parser_find_field(parser, token->key);

    if (field && field->format != FIELD_FORMAT_PORT
        && strpbrk(token->value, "/*")) {
        return parser_fail(parser,
                           "%s: a packet has one value, so leave out the mask",
                           token->key);
    }
    return match_parse_token(parser, token, builder);
}

bool
header_parse(const char *text, const struct port_names *ports,
             struct header *header, struct error *error)
{
    struct arena arena = {0};
    struct parser parser = {.ports = ports, .arena = &arena, .error = error};
    struct match_builder builder = {0};
    bool ok = parser_visit(&parser, arena_string(&arena, text), visit_packet,
                           &builder);

    /* What the text leaves open is zero, also for prerequisites. */
    header_set(&builder.mask, FIELD_CT_STATE, UINT64_MAX);

    const struct field *dropped = match_builder_normalize(&builder);
    if (ok && dropped) {
        ok = error_set(error, "the packet has no %s; add %s",
                       usual_name(dropped), remedies[dropped->needs]);
    }
    if (ok && builder.opaque.size) {
        ok = error_set(error,
                       "a packet can have only the low %d bytes of the first "
                       "%d tunnel options",
                       HEADER_TUNNEL_OPTION_SIZE, HEADER_TUNNEL_OPTIONS);
    }
    *header = builder.value;
    arena_destroy(&arena);
    return ok;
}
