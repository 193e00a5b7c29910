/* The codec of actions that write a constant to a field: set_field, load, and
 * those that are named after their field. */

#include "openflow/action/action_codec.h"
#include "openflow/match/oxm.h"

enum { NO_CODE = -1, LOAD_MAX_BITS = 64 };

/* The argument is a value of field 'argument'; it is put 'shift' bits up in
 * 'field', together with the bits 'also'. */
struct named {
    const char *name;
    enum field_id field;
    enum field_id argument;
    uint8_t size; /* On the wire. */
    int code_10;  /* For OpenFlow 1.0, perhaps Nicira's. */
    int code_13;
    uint8_t shift;
    uint16_t also;
};

#define NAMED(NAME, FIELD, SIZE, CODE_10, CODE_13)                       \
    {                                                                    \
        NAME, FIELD_##FIELD, FIELD_##FIELD, SIZE, CODE_10, CODE_13, 0, 0 \
    }

static const struct named named_actions[] = {
    {"mod_vlan_vid", FIELD_VLAN_TCI, FIELD_DL_VLAN, 2, SPACE_10 + 1, NO_CODE, 0,
     VLAN_PRESENT},
    {"mod_vlan_pcp", FIELD_VLAN_TCI, FIELD_DL_VLAN_PCP, 1, SPACE_10 + 2,
     NO_CODE, VLAN_PCP_SHIFT, VLAN_PRESENT},
    {"set_vlan_vid", FIELD_VLAN_VID, FIELD_DL_VLAN, 2, NO_CODE, SPACE_13 + 1, 0,
     VLAN_PRESENT},
    NAMED("set_vlan_pcp", VLAN_PCP, 1, NO_CODE, SPACE_13 + 2),
    NAMED("mod_dl_src", ETH_SRC, 6, SPACE_10 + 4, SPACE_13 + 3),
    NAMED("mod_dl_dst", ETH_DST, 6, SPACE_10 + 5, SPACE_13 + 4),
    NAMED("mod_nw_src", IP_SRC, 4, SPACE_10 + 6, SPACE_13 + 5),
    NAMED("mod_nw_dst", IP_DST, 4, SPACE_10 + 7, SPACE_13 + 6),
    NAMED("mod_nw_tos", NW_TOS, 1, SPACE_10 + 8, SPACE_13 + 7),
    NAMED("mod_nw_ecn", NW_ECN, 1, NO_CODE, SPACE_13 + 8),
    NAMED("mod_nw_ttl", NW_TTL, 1, NO_CODE, SPACE_13 + 23),
    NAMED("set_nw_ttl", NW_TTL, 1, NO_CODE, NO_CODE),
    NAMED("mod_tp_src", TP_SRC, 2, SPACE_10 + 9, SPACE_13 + 9),
    NAMED("mod_tp_dst", TP_DST, 2, SPACE_10 + 10, SPACE_13 + 10),
    NAMED("set_mpls_label", MPLS_LABEL, 4, SPACE_NICIRA + 30, SPACE_13 + 13),
    NAMED("set_mpls_tc", MPLS_TC, 1, SPACE_NICIRA + 31, SPACE_13 + 14),
    NAMED("set_mpls_ttl", MPLS_TTL, 1, SPACE_NICIRA + 25, SPACE_13 + 15),
    NAMED("set_tunnel", TUN_ID, 4, CODE_SET_TUNNEL, NO_CODE),
    NAMED("set_tunnel64", TUN_ID, 8, CODE_SET_TUNNEL64, NO_CODE),
};

#define NAMED_FOR_EACH(ROW)                       \
    for (const struct named *ROW = named_actions; \
         ROW < named_actions + ARRAY_SIZE(named_actions); ROW++)

static void
store(struct arena *arena, const struct field_value *value, enum set_form form,
      struct action *action)
{
    size_t size = value->field->size;

    action->set = (struct action_set){
        value->field->id, form, arena_copy(arena, value->value, size),
        value->masked ? arena_copy(arena, value->mask, size) : NULL};
}

/* Named actions. */

static uint64_t
named_mask(const struct named *named)
{
    return value_low_bits(field_get(named->argument)->bits) << named->shift
           | named->also;
}

static bool
store_named(struct arena *arena, const struct named *named, uint64_t argument,
            struct action *action, struct error *error)
{
    const struct field *field = field_get(named->field);
    struct field_value value;

    /* Open vSwitch cuts an MPLS value short only when it runs the action. */
    unsigned int bits = field->needs == FIELD_NEEDS_MPLS
                            ? 8 * field->size
                            : field_get(named->argument)->bits;
    if (argument > value_low_bits(bits)
        || (field->id == FIELD_NW_TOS && argument & TOS_ECN_MASK)) {
        return error_set(error, "%ju is not a value for %s",
                         (uintmax_t) argument, named->name);
    }
    value.field = field;
    value.masked = field->id == FIELD_VLAN_TCI;
    value_from_uint(value.value, field->size,
                    argument << named->shift | named->also);
    value_from_uint(value.mask, field->size, named_mask(named));

    bool wide = named->code_10 == CODE_SET_TUNNEL64
                || (field->id == FIELD_TUN_ID && argument > UINT32_MAX);
    store(arena, &value, wide ? SET_FORM_TUNNEL64 : SET_FORM_NAMED, action);
    return true;
}

/* Returns the row for an action that has a name, and its argument. */
static const struct named *
find_named(const struct action_set *set, uint64_t *argument)
{
    size_t size = field_get(set->field)->size;

    NAMED_FOR_EACH(named)
    {
        if (named->field == set->field
            && (set->form == SET_FORM_TUNNEL64)
                   == (named->code_10 == CODE_SET_TUNNEL64)
            && (!set->mask
                || value_to_uint(set->mask, size) == named_mask(named))) {
            *argument =
                (value_to_uint(set->value, size) & ~(uint64_t) named->also)
                >> named->shift;
            return named;
        }
    }
    return NULL;
}

static bool
has_name(const struct action_set *set)
{
    return set->form == SET_FORM_NAMED || set->form == SET_FORM_TUNNEL64;
}

bool
action_decode_named(struct decoder *decoder, struct action *action)
{
    const struct named *named = named_actions;

    while (named->code_10 != decoder->code && named->code_13 != decoder->code) {
        named++;
    }

    /* Some controllers send a value out of range, and some switches take it. */
    decoder->unknown = !store_named(decoder->arena, named,
                                    decoder_aligned(decoder, named->size),
                                    action, decoder->error);
    return true;
}

bool
action_parse_named(struct parser *parser, struct token *token,
                   struct action *action)
{
    const struct named *named = named_actions;
    struct field_value value;

    while (!token_is(token, named->name)) {
        named++;
    }
    if (!field_value_parse(parser, field_get(named->argument), token->value,
                           &value)) {
        return false;
    }
    if (value.masked) {
        return parser_fail(parser, "this action takes no mask; use set_field");
    }
    return store_named(parser->arena, named,
                       value_to_uint(value.value, value.field->size), action,
                       parser->error);
}

static void
format_named(struct buffer *out, const struct named *named, uint64_t argument)
{
    const struct field *field = field_get(named->argument);
    bool enclosed = field->needs == FIELD_NEEDS_MPLS;
    uint8_t value[sizeof argument];

    value_from_uint(value, field->size, argument);
    buffer_put_string(out, named->name);
    buffer_put_char(out, enclosed ? '(' : ':');
    field_value_format(out, field, value, NULL, NULL);
    buffer_put_string(out, enclosed ? ")" : "");
}

/* load */

/* Finds the next run of bits that one load can write, after 'run'. */
static bool
next_run(const struct action_set *set, struct subfield *run, uint64_t *bits)
{
    const struct field *field = field_get(set->field);
    unsigned int start = run->start + run->bits;
    uint8_t number[sizeof *bits] = {0};

    while (start < field->bits && set->mask
           && !value_bit(set->mask, field->size, start)) {
        start++;
    }

    unsigned int limit = MIN(field->bits, start + LOAD_MAX_BITS);
    unsigned int end = set->mask ? start : limit;
    while (end < limit && value_bit(set->mask, field->size, end)) {
        end++;
    }
    *run = (struct subfield){set->field, start, end - start};
    value_copy_bits(number, sizeof number, 0, set->value, field->size, start,
                    run->bits);
    *bits = value_to_uint(number, sizeof number);
    return run->bits;
}

static bool
store_load(struct arena *arena, struct subfield to, const uint8_t *bits,
           size_t size, struct action *action, struct error *error)
{
    const struct field *field = field_get(to.field);
    struct field_value value;

    if (value_width(bits, size) > to.bits) {
        return error_set(error, "the value to load does not fit in %d bits",
                         to.bits);
    }
    value.field = field;
    value.masked = to.bits < 8 * field->size;
    memset(value.value, 0, field->size);
    memset(value.mask, 0, field->size);
    value_copy_bits(value.value, field->size, to.start, bits, size, 0, to.bits);
    value_fill_bits(value.mask, field->size, to.start, to.bits);
    store(arena, &value, SET_FORM_LOAD, action);
    return true;
}

bool
action_decode_load(struct decoder *decoder, struct action *action)
{
    uint16_t range = cursor_u16(&decoder->body);
    struct subfield to = subfield_unpack(decoder_field(decoder), range);
    uint8_t bits[LOAD_MAX_BITS / 8];

    cursor_copy(&decoder->body, bits, sizeof bits);
    return decoder_check_destination(decoder, to)
           && store_load(decoder->arena, to, bits, sizeof bits, action,
                         decoder->error);
}

bool
action_parse_load(struct parser *parser, struct token *token,
                  struct action *action)
{
    char *target = parser_split(token->value, "->");
    uint8_t bits[FIELD_LARGEST];
    struct subfield to;

    if (!target) {
        return parser_fail(parser, "write load:VALUE->FIELD[BITS]");
    }
    if (!parser_destination(parser, target, &to)) {
        return false;
    }

    size_t size = field_get(to.field)->size;
    return parser_number(parser, token->value, bits, size)
           && store_load(parser->arena, to, bits, size, action, parser->error);
}

/* set_field */

bool
action_decode_set_field(struct decoder *decoder, struct action *action)
{
    struct field_value value;

    if (!oxm_decode(oxm_next(&decoder->body), &value, decoder->error)) {
        return false;
    }
    decoder->unknown = !value.field
                       || (!field_is_tunnel_option(value.field)
                           && !field_holds(value.field, value.value));
    if (!decoder->unknown) {
        store(decoder->arena, &value,
              decoder->code == CODE_LOAD2 ? SET_FORM_LOAD2 : SET_FORM_SET_FIELD,
              action);
    }
    return true;
}

static void
encode_entry(struct encoder *encoder, int code, const struct action_set *set)
{
    encoder_begin(encoder, code);
    oxm_encode(encoder->out,
               code == CODE_LOAD2 ? OPENFLOW_1_0 : encoder->version,
               field_get(set->field), set->value, set->mask);
}

static void
encode_load(struct encoder *encoder, const struct action_set *set)
{
    const struct field *field = field_get(set->field);
    struct subfield run = {0};
    uint64_t bits;

    /* A load cannot reach vlan_vid's present bit. */
    if (set->form == SET_FORM_LOAD2 || oxm_code_is_long(field, OPENFLOW_1_0)
        || field_is_tunnel_option(field)
        || (field->id == FIELD_VLAN_VID && set->form != SET_FORM_LOAD)) {
        encode_entry(encoder, CODE_LOAD2, set);
        return;
    }
    while (next_run(set, &run, &bits)) {
        encoder_begin(encoder, CODE_LOAD);
        buffer_put_u16(encoder->out, subfield_pack(run));
        encoder_field(encoder, field->id);
        buffer_put_u64(encoder->out, bits);
    }
}

/* Uses OpenFlow 1.0's own action for a field, if there is one. */
static bool
encode_for_10(struct encoder *encoder, const struct action_set *set)
{
    const struct field *field = field_get(set->field);
    uint64_t argument = value_to_uint(set->value, field->size);
    enum field_id id = field->id;
    const struct named *named =
        has_name(set) ? find_named(set, &argument) : NULL;

    if (id == FIELD_VLAN_VID || id == FIELD_VLAN_PCP) {
        named = &named_actions[id == FIELD_VLAN_PCP];
        argument &= VLAN_VID_MASK;
    } else if (!named) {
        argument <<= id == FIELD_IP_DSCP ? field->shift : 0;
        id = id == FIELD_IP_DSCP ? FIELD_NW_TOS : id;
        id = id == FIELD_TCP_SRC || id == FIELD_UDP_SRC ? FIELD_TP_SRC : id;
        id = id == FIELD_TCP_DST || id == FIELD_UDP_DST ? FIELD_TP_DST : id;
        NAMED_FOR_EACH(row)
        {
            named =
                row->argument == id && row->code_10 < SPACE_13 ? row : named;
        }
    }
    if (!named || named->code_10 == NO_CODE || (set->mask && !has_name(set))) {
        return false;
    }
    encoder_begin(encoder, named->code_10);
    encoder_aligned(encoder, argument, named->size);
    return true;
}

/* After OpenFlow 1.0 only the TTLs still have actions of their own. */
static bool
encode_named_for_13(struct encoder *encoder, const struct action_set *set)
{
    uint64_t argument;
    const struct named *named = find_named(set, &argument);

    if (set->field == FIELD_NW_TOS) {
        uint8_t dscp = *set->value >> field_get(FIELD_IP_DSCP)->shift;

        encode_entry(
            encoder, CODE_13_SET_FIELD,
            &(struct action_set){.field = FIELD_IP_DSCP, .value = &dscp});
        return true;
    }

    /* set_field would need to know the protocol, which mod_tp_src does not. */
    if (named
        && (set->field == FIELD_NW_TTL || set->field == FIELD_MPLS_TTL
            || !oxm_name(field_get(set->field)))) {
        encoder_begin(encoder, named->code_13);
        encoder_aligned(encoder, argument, named->size);
        return true;
    }
    return false;
}

bool
action_encode_set_field(struct encoder *encoder, const struct action *action)
{
    const struct action_set *set = &action->set;
    bool is_load = set->form == SET_FORM_LOAD || set->form == SET_FORM_LOAD2;

    if (encoder->version == OPENFLOW_1_0
            ? !is_load && encode_for_10(encoder, set)
            : has_name(set) && encode_named_for_13(encoder, set)) {
        return true;
    }
    if (!oxm_name(field_get(set->field))) {
        return encoder_refuse(encoder, field_get(set->field)->name);
    }
    if (encoder->version >= OPENFLOW_1_5
        || (encoder->version != OPENFLOW_1_0 && !is_load && !set->mask)) {
        encode_entry(encoder, CODE_13_SET_FIELD, set);
    } else {
        encode_load(encoder, set);
    }
    return true;
}

void
action_format_set_field(const struct printer *printer,
                        const struct action *action)
{
    const struct action_set *set = &action->set;
    const struct field *field = field_get(set->field);
    struct buffer *out = printer->out;
    uint64_t bits;
    const struct named *named = has_name(set) ? find_named(set, &bits) : NULL;

    if (named) {
        format_named(out, named, bits);
    } else if (set->form == SET_FORM_LOAD || (set->mask && !field->maskable)) {
        /* OVN sends such masks, but ovs-ofctl reads them only in this form. */
        for (struct subfield run = {0}; next_run(set, &run, &bits);) {
            text_put_hex(out, "load:", bits);
            buffer_put_string(out, "->");
            subfield_format(out, run);
            buffer_put_char(out, ',');
        }
        text_chomp(out, ',');
    } else {
        buffer_put_string(out, "set_field:");
        field_value_format(out, field, set->value, set->mask, printer->ports);
        buffer_put_string(out, "->");
        buffer_put_string(out, field->name);
    }
}

bool
action_parse_set_field(struct parser *parser, struct token *token,
                       struct action *action)
{
    const char *target = parser_split(token->value, "->");
    struct field_value value;

    if (!target) {
        return parser_fail(parser, "write set_field:VALUE->FIELD");
    }

    const struct field *field = parser_field(parser, target);
    if (!field || !(field = oxm_encodable(field, parser->error))
        || !field_value_parse(parser, field, token->value, &value)) {
        return false;
    }
    if (!field_is_tunnel_option(field) && !field_holds(field, value.value)) {
        return parser_fail(parser, "%.80s is too large for %s", token->value,
                           field->name);
    }
    store(parser->arena, &value, SET_FORM_SET_FIELD, action);
    return true;
}
