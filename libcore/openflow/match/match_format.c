/* The half of match_text.h that writes.  The order, the names and the number
 * formats are those of Open vSwitch, odd as some are. */

#include "openflow/match/field_text.h"
#include "openflow/match/match_parse.h"
#include "openflow/match/match_text.h"
#include "openflow/match/oxm.h"
#include "packet/address.h"

/* How to show one field, or 'count' consecutive ones. */
struct field_style {
    enum field_id field;
    const char *label; /* By default the field's name. */
    uint8_t count;
    uint8_t digits; /* For a number in hex: at least so many after "0x". */
    enum { USUAL, HEX, DECIMAL_UNLESS_MASKED } base;
};

static const struct field_style usual;

/* clang-format off */
static const struct field_style before_protocol[] = {
    {.field = FIELD_PKT_MARK},
    {.field = FIELD_RECIRC_ID, .base = HEX},
    {.field = FIELD_DP_HASH},
    {.field = FIELD_CONJ_ID},
    {.field = FIELD_SKB_PRIORITY},
    {.field = FIELD_ACTSET_OUTPUT},
    {.field = FIELD_CT_STATE},
    {.field = FIELD_CT_ZONE, .digits = 1, .base = DECIMAL_UNLESS_MASKED},
    {.field = FIELD_CT_MARK, .count = 2},
    {.field = FIELD_CT_NW_SRC, .count = 4},
    {.field = FIELD_CT_NW_PROTO},
    {.field = FIELD_CT_TP_SRC, .count = 2, .digits = 1},
};

static const struct field_style before_options[] = {
    {.field = FIELD_REG0, .count = 32},
    {.field = FIELD_TUN_ID, .count = 5},
    {.field = FIELD_TUN_GBP_ID, .digits = 1},
    {.field = FIELD_TUN_GBP_FLAGS},
    {.field = FIELD_TUN_TOS, .count = 2},
    {.field = FIELD_TUN_ERSPAN_VER},
    {.field = FIELD_TUN_ERSPAN_IDX},
    {.field = FIELD_TUN_ERSPAN_DIR, .count = 4},
    {.field = FIELD_TUN_FLAGS},
    {.field = FIELD_TUN_METADATA0, .count = HEADER_TUNNEL_OPTIONS},
};

static const struct field_style before_vlan[] = {
    {.field = FIELD_METADATA},
    {.field = FIELD_IN_PORT, .label = "in_port"},
};

static const struct field_style after_vlan[] = {
    {.field = FIELD_VLAN_TCI, .digits = 4},
    {.field = FIELD_ETH_SRC, .label = "dl_src"},
    {.field = FIELD_ETH_DST, .label = "dl_dst"},
    {.field = FIELD_ETH_TYPE, .label = "dl_type", .digits = 4},
    {.field = FIELD_IPV6_SRC, .count = 2},
    {.field = FIELD_IPV6_LABEL, .digits = 5},
    {.field = FIELD_ARP_SPA, .count = 2},
    {.field = FIELD_NSH_FLAGS, .count = 4, .digits = 2},
    {.field = FIELD_NSH_SPI, .count = 6, .digits = 1},
    {.field = FIELD_IP_SRC, .label = "nw_src"},
    {.field = FIELD_IP_DST, .label = "nw_dst"},
    {.field = FIELD_NW_PROTO},
    {.field = FIELD_ARP_OP},
    {.field = FIELD_ARP_SHA, .count = 2},
    {.field = FIELD_NW_TOS},
    {.field = FIELD_NW_ECN, .count = 2},
    {.field = FIELD_MPLS_LABEL, .count = 2},
    {.field = FIELD_MPLS_TTL},
    {.field = FIELD_MPLS_BOS},
    {.field = FIELD_IP_FRAG, .label = "nw_frag"},
    {.field = FIELD_ICMP_TYPE, .count = 2},
    {.field = FIELD_ICMPV6_TYPE, .label = "icmp_type"},
    {.field = FIELD_ICMPV6_CODE, .label = "icmp_code"},
    {.field = FIELD_ND_TARGET, .count = 5},
    {.field = FIELD_TP_SRC, .count = 2, .digits = 1},
    {.field = FIELD_TCP_FLAGS},
};
/* clang-format on */

/* Most of a header is wildcards, which are passed over in blocks. */
enum { BLOCK_SIZE = 8 };
_Static_assert(HEADER_SIZE / BLOCK_SIZE <= 64, "a block has a bit");
_Static_assert(HEADER_SIZE % BLOCK_SIZE == 0, "a header is whole blocks");

/* All that before_protocol and before_options show lies from here on. */
enum { RARE_FIELDS = offsetof(struct header, registers) };

struct match_printer {
    struct buffer *out;
    const struct port_names *ports;
    struct match_builder rest; /* What has yet to be shown. */
    uint64_t blocks;           /* Those that the match has a word in. */
    uint32_t needs_met;
    bool for_trace;
};

static void
put_padded(struct buffer *out, const char *prefix, const struct field *field,
           const uint8_t *value, unsigned int digits)
{
    buffer_put_string(out, prefix);
    buffer_put_hex(out, value_to_uint(value, field->size), digits);
}

/* A null 'mask' is all ones. */
static void
put_value(struct match_printer *printer, const struct field_style *style,
          const struct field *field, const uint8_t *value, const uint8_t *mask)
{
    bool decimal =
        style->base == DECIMAL_UNLESS_MASKED
        || (style->base == USUAL && field->format == FIELD_FORMAT_DECIMAL);

    if (decimal && !mask) {
        buffer_put_decimal(printer->out, value_to_uint(value, field->size));
    } else if (style->digits) {
        put_padded(printer->out, "0x", field, value, style->digits);
        if (mask) {
            put_padded(printer->out, "/0x", field, mask, style->digits);
        }
    } else if (style->base == HEX && !mask) {
        text_put_number(printer->out, value, field->size);
    } else {
        field_value_format(printer->out, field, value, mask, printer->ports);
    }
}

/* To ofproto/trace, tp_src is TCP's alone and icmp_type is ICMPv4's. */
static const char *
label_of(const struct match_printer *printer, const struct field_style *style,
         const struct field *field)
{
    static const enum field_id sources[] = {FIELD_UDP_SRC, FIELD_SCTP_SRC};

    if (printer->for_trace && field->needs == FIELD_NEEDS_ICMPV6) {
        return field->name;
    }
    for (size_t i = 0; printer->for_trace && style->field == FIELD_TP_SRC
                       && i < ARRAY_SIZE(sources);
         i++) {
        if (field_is_among(field_get(sources[i]), printer->needs_met)) {
            return field_get(sources[i] + field->id - FIELD_TP_SRC)->name;
        }
    }
    return style->label ? style->label : field->name;
}

/* Shows the condition on any field, if there is one, and clears it. */
static void
put_field(struct match_printer *printer, const struct field_style *style,
          const struct field *field)
{
    struct field_value value;

    if (!match_builder_has(&printer->rest, field)) {
        return;
    }
    match_builder_get(&printer->rest, field, &value);
    match_builder_clear(&printer->rest, field);
    if (field->id == FIELD_TUN_FLAGS) {
        value_from_uint(value.mask, field->size, value_low_bits(field->bits));
        value.masked = true;
    }
    buffer_put_string(printer->out, label_of(printer, style, field));
    buffer_put_char(printer->out, '=');
    put_value(printer, style, field, value.value, field_value_mask(&value));
    buffer_put_char(printer->out, ',');
}

/* The functions below are inlined and unrolled, so that each field's place is
 * a constant and passing over it takes a few instructions. */

#define FIELD_TEXT(ID, NAME, ALIAS, WHERE, SIZE, WIDTH, FORMAT, ...) \
    {NAME, FIELD_FORMAT_##FORMAT},

static const struct {
    const char *name;
    enum field_format format;
} field_texts[] = {FIELD_TABLE(FIELD_TEXT)};

/* The usual case of put_field(): no mask, and a value that is kept as it is. */
static inline __attribute__((always_inline)) void
put_exact(struct match_printer *printer, const struct field_style *style,
          enum field_id id, const uint8_t *value)
{
    enum field_format format = field_texts[id].format;
    struct buffer *out = printer->out;

    buffer_put_string(out, style->label ? style->label : field_texts[id].name);
    buffer_put_char(out, '=');
    if (format == FIELD_FORMAT_ETHERNET) {
        ethernet_format(out, value);
    } else if (format == FIELD_FORMAT_IPV4) {
        ipv4_format(out, value);
    } else if (format == FIELD_FORMAT_DECIMAL && style->base == USUAL) {
        buffer_put_decimal(out, value_to_uint(value, field_places[id].length));
    } else {
        put_value(printer, style, field_get(id), value, NULL);
    }
    buffer_put_char(out, ',');
}

static inline __attribute__((always_inline)) void
put_field_if_pending(struct match_printer *printer,
                     const struct field_style *style, enum field_id id)
{
    static const uint64_t ones[2] = {UINT64_MAX, UINT64_MAX};
    const struct field_place *place = &field_places[id];
    uint8_t *value = (uint8_t *) &printer->rest.value + place->offset;
    uint8_t *mask = (uint8_t *) &printer->rest.mask + place->offset;

    if (!(printer->needs_met >> place->needs & 1)
        || !header_may_have(&printer->rest.mask, id)) {
        return;
    }
    if (!memcmp(mask, ones, place->length) && field_is_plain(field_get(id))
        && !printer->for_trace) {
        put_exact(printer, style, id, value);
        memset(value, 0, place->length);
        memset(mask, 0, place->length);
    } else {
        put_field(printer, style, field_get(id));
    }
}

static inline __attribute__((always_inline)) void
put_fields(struct match_printer *printer, const struct field_style *styles,
           size_t count)
{
#pragma GCC unroll 32
    for (size_t i = 0; i < count; i++) {
        size_t fields = MAX(styles[i].count, 1);

#pragma GCC unroll 32
        for (size_t j = 0; j < fields; j++) {
            put_field_if_pending(printer, &styles[i], styles[i].field + j);
        }
    }
}

static inline bool
is_exact(const struct match_printer *printer, enum field_id id)
{
    return header_get(&printer->rest.mask, id)
           == value_low_bits(field_places[id].stored_bits);
}

static void
put_protocol(struct match_printer *printer, bool recirculated)
{
    struct match_builder *rest = &printer->rest;
    const struct field *packet_type = field_get(FIELD_PACKET_TYPE);

    if (header_get(&rest->value, FIELD_PACKET_TYPE)) {
        put_field(printer, &usual, packet_type);
    } else if (recirculated
               && !value_is_all((uint8_t *) &rest->mask,
                                offsetof(struct header, nw_proto), 0)) {
        buffer_put_string(printer->out, "eth,");
    }
    memset(rest->mask.packet_type, 0, sizeof rest->mask.packet_type);
    if (!is_exact(printer, FIELD_ETH_TYPE)) {
        return;
    }

    const struct protocol *protocol = protocol_find(
        header_get(&rest->value, FIELD_ETH_TYPE),
        is_exact(printer, FIELD_NW_PROTO) ? rest->value.nw_proto[0] : 0);
    if (protocol) {
        buffer_put_string(printer->out, protocol->name);
        buffer_put_char(printer->out, ',');
        memset(rest->mask.eth_type, 0, sizeof rest->mask.eth_type);
        if (protocol->ip_protocol) {
            rest->mask.nw_proto[0] = 0;
        }
    }
}

/* Uses dl_vlan and dl_vlan_pcp where they say it all. */
static void
put_vlan(struct match_printer *printer)
{
    uint64_t tci = header_get(&printer->rest.value, FIELD_VLAN_TCI);
    uint64_t mask = header_get(&printer->rest.mask, FIELD_VLAN_TCI);
    bool vid = is_exact(printer, FIELD_DL_VLAN);
    bool pcp = is_exact(printer, FIELD_DL_VLAN_PCP);

    if (tci & VLAN_PRESENT && (vid || pcp)
        && mask
               == (VLAN_PRESENT | (vid ? VLAN_VID_MASK : 0U)
                   | (pcp ? VLAN_PCP_MASK : 0U))) {
        put_field(printer, &usual, field_get(FIELD_DL_VLAN));
        put_field(printer, &usual, field_get(FIELD_DL_VLAN_PCP));
        match_builder_clear(&printer->rest, field_get(FIELD_VLAN_TCI));
    }
}

/* Shows the opaque entries that are tunnel options, or else the others. */
static void
put_opaque(struct match_printer *printer, bool options)
{
    struct cursor entries =
        cursor_open(printer->rest.opaque.data, printer->rest.opaque.size);
    struct buffer *out = printer->out;

    while (entries.left) {
        struct bytes entry = oxm_next(&entries);
        struct bytes text = oxm_text(entry);
        struct field_value value;
        struct error error;
        bool known = oxm_decode(entry, &value, &error) && value.field;

        if (options != (known && field_is_tunnel_option(value.field))) {
            continue;
        }
        if (known && (options || field_holds(value.field, value.value))) {
            buffer_put_string(out, value.field->name);
            if (!options || !value.masked
                || value_width(value.mask, value.field->size)) {
                buffer_put_char(out, '=');
                field_value_format(out, value.field, value.value,
                                   field_value_mask(&value), printer->ports);
            }
        } else if (text.size) {
            buffer_put(out, text.data, text.size);
        } else {
            buffer_put_string(out, MATCH_UNKNOWN_FIELD "=");
            buffer_put_hex_bytes(out, entry);
        }
        buffer_put_char(out, ',');
    }
}

/* Shows what has no style above, and last what lacks its prerequisites. */
static void
put_others(struct match_printer *printer)
{
    static const struct header nothing;

    for (int pass = 0;
         pass < 2 && memcmp(&printer->rest.mask, &nothing, sizeof nothing) != 0;
         pass++) {
        for (size_t id = 0; id < FIELD_COUNT; id++) {
            put_field_if_pending(printer, &usual, id);
        }
        printer->needs_met = UINT32_MAX;
    }
}

static void
put_all(struct match_printer *printer)
{
    struct buffer *out = printer->out;
    size_t start = out->size;
    bool rare = printer->blocks >> RARE_FIELDS / BLOCK_SIZE;
    bool recirculated = header_get(&printer->rest.mask, FIELD_RECIRC_ID);

    if (rare) {
        put_fields(printer, before_protocol, ARRAY_SIZE(before_protocol));
    }
    put_protocol(printer, recirculated);
    if (rare) {
        put_fields(printer, before_options, ARRAY_SIZE(before_options));
    }
    if (printer->rest.opaque.size) {
        put_opaque(printer, true);
    }
    put_fields(printer, before_vlan, ARRAY_SIZE(before_vlan));
    put_vlan(printer);
    put_fields(printer, after_vlan, ARRAY_SIZE(after_vlan));
    put_others(printer);
    if (printer->rest.opaque.size) {
        put_opaque(printer, false);
    }
    out->size -= out->size > start;
}

void
match_format(struct buffer *out, const struct match *match,
             const struct port_names *ports)
{
    struct match_printer printer;

    printer.out = out;
    printer.ports = ports;
    printer.for_trace = false;
    printer.blocks = 0;
    for (size_t i = 0; i < match->word_count; i++) {
        printer.blocks |= UINT64_C(1) << match->words[i].offset / BLOCK_SIZE;
    }
    match_expand(match, &printer.rest);
    printer.needs_met =
        field_needs_met(&printer.rest.value, &printer.rest.mask);
    put_all(&printer);
}

void
match_format_opaque(struct buffer *out, const struct match *match)
{
    match_format(out,
                 &(struct match){.opaque = match->opaque,
                                 .opaque_size = match->opaque_size},
                 NULL);
}

static uint64_t
nonzero_blocks(const struct header *header)
{
    uint64_t blocks = 0;

    for (size_t i = 0; i < HEADER_SIZE / BLOCK_SIZE; i++) {
        uint64_t block;

        memcpy(&block, (const uint8_t *) header + i * BLOCK_SIZE, BLOCK_SIZE);
        blocks |= (uint64_t) (block != 0) << i;
    }
    return blocks;
}

/* Matches the field's value exactly, unless it is zero. */
static void
match_if_set(struct match_builder *builder, const struct header *header,
             const struct field *field)
{
    const uint8_t *place = (const uint8_t *) header + field->offset;

    if (value_is_all(place, field->length, 0)) {
        return;
    }
    if (field_is_plain(field)) {
        uint8_t *value = (uint8_t *) &builder->value + field->offset;
        uint8_t *mask = (uint8_t *) &builder->mask + field->offset;

        memcpy(value, place, field->length);
        memset(mask, UINT8_MAX, field->length);
    } else if (header_get(header, field->id)) {
        match_builder_set(builder, field->id, header_get(header, field->id));
    }
}

static void
put_header(struct buffer *out, const struct header *header,
           const struct port_names *ports, bool for_trace)
{
    struct match_printer printer = {
        .out = out,
        .ports = ports,
        .blocks = nonzero_blocks(header),
        .needs_met = field_needs_met(header, NULL),
        .for_trace = for_trace,
    };
    size_t count = printer.blocks >> HEADER_FRAME_SIZE / BLOCK_SIZE
                       ? FIELD_COUNT
                       : FIELD_IN_PORT;

    for (size_t i = 0; i < count; i++) {
        /* Narrower fields cover these, and leave more zeros out. */
        bool wide =
            i == FIELD_NW_TOS || (i >= FIELD_XREG0 && i <= FIELD_XXREG7);

        /* No field is in more than three blocks. */
        if (printer.blocks >> field_get(i)->offset / BLOCK_SIZE & 7
            && field_is_among(field_get(i), printer.needs_met) && !wide) {
            match_if_set(&printer.rest, header, field_get(i));
        }
    }
    put_all(&printer);
}

void
header_format(struct buffer *out, const struct header *header,
              const struct port_names *ports)
{
    put_header(out, header, ports, false);
}

void
header_format_for_trace(struct buffer *out, const struct header *header)
{
    put_header(out, header, NULL, true);
}
