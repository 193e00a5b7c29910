#include "openflow/match/match_10.h"

enum {
    WILDCARD_VLAN = 1 << 1,
    WILDCARD_VLAN_PCP = 1 << 20,
    WILDCARD_ALL = (1 << 22) - 1,
    PREFIX_MASK = 0x3f, /* An address has a count of ignored bits. */
    VLAN_NONE = 0xffff,
    VLAN_OFFSET = 18,
    VLAN_PCP_OFFSET = 20,
};

/* All but the VLAN, whose two members depend on each other. */
static const struct member {
    enum field_id field;
    uint8_t offset;
    uint8_t wildcard_shift;
} members[] = {
    {FIELD_IN_PORT_16, 4, 0}, {FIELD_ETH_SRC, 6, 2},  {FIELD_ETH_DST, 12, 3},
    {FIELD_ETH_TYPE, 22, 4},  {FIELD_NW_TOS, 24, 21}, {FIELD_NW_PROTO, 25, 5},
    {FIELD_IP_SRC, 28, 8},    {FIELD_IP_DST, 32, 14}, {FIELD_TP_SRC, 36, 6},
    {FIELD_TP_DST, 38, 7},
};

static bool
has_prefix(const struct member *member)
{
    return field_get(member->field)->format == FIELD_FORMAT_IPV4;
}

static uint64_t
read_at(struct bytes wire, size_t offset, size_t size)
{
    struct cursor cursor = cursor_open(wire.data, wire.size);

    cursor_skip(&cursor, offset);
    return cursor_uint(&cursor, size);
}

static void
decode_vlan(struct bytes wire, uint32_t wildcards,
            struct match_builder *builder)
{
    uint64_t vid = read_at(wire, VLAN_OFFSET, 2);
    uint64_t pcp = read_at(wire, VLAN_PCP_OFFSET, 1);
    uint64_t tci = (vid & VLAN_VID_MASK) | pcp << VLAN_PCP_SHIFT | VLAN_PRESENT;
    uint64_t mask = 0;

    mask |= wildcards & WILDCARD_VLAN ? 0 : VLAN_VID_MASK | VLAN_PRESENT;
    mask |= wildcards & WILDCARD_VLAN_PCP ? 0 : VLAN_PCP_MASK | VLAN_PRESENT;
    if (!(wildcards & WILDCARD_VLAN) && vid == VLAN_NONE) {
        match_builder_set(builder, FIELD_VLAN_TCI, 0);
    } else {
        match_builder_set_masked(builder, FIELD_VLAN_TCI, tci, mask);
    }
}

static void
decode(struct bytes wire, struct match_builder *builder)
{
    uint32_t wildcards = read_at(wire, 0, 4);

    *builder = (struct match_builder){0};
    for (size_t i = 0; i < ARRAY_SIZE(members); i++) {
        const struct member *member = &members[i];
        uint32_t ignored = wildcards >> member->wildcard_shift;
        uint64_t mask = has_prefix(member)
                            ? UINT64_MAX << (ignored & PREFIX_MASK)
                        : ignored & 1 ? 0
                                      : UINT64_MAX;

        if ((uint32_t) mask) {
            uint64_t value =
                read_at(wire, member->offset, field_get(member->field)->size);

            match_builder_set_masked(builder, member->field, value, mask);
        }
    }
    decode_vlan(wire, wildcards, builder);
    match_builder_normalize(builder);
}

bool
match_10_decode(struct cursor *cursor, struct arena *arena, struct match *match,
                struct error *error)
{
    struct bytes wire = cursor_bytes(cursor, MATCH_10_SIZE);
    struct match_builder builder;

    if (cursor->failed) {
        return error_set(error, "a match is cut short");
    }
    decode(wire, &builder);
    *match = match_build(&builder, arena);
    return true;
}

bool
match_10_is_exact(const struct cursor *cursor)
{
    return !(read_at((struct bytes){cursor->next, cursor->left}, 0, 4)
             & WILDCARD_ALL);
}

/* Returns the wildcards. */
static uint32_t
encode_vlan(const struct match_builder *builder, uint8_t *wire)
{
    uint64_t tci = header_get(&builder->value, FIELD_VLAN_TCI);
    uint64_t mask = header_get(&builder->mask, FIELD_VLAN_TCI);

    if (mask & VLAN_PRESENT && !tci) {
        value_from_uint(wire + VLAN_OFFSET, 2, VLAN_NONE);
        return 0;
    }
    value_from_uint(wire + VLAN_OFFSET, 2, tci & VLAN_VID_MASK);
    wire[VLAN_PCP_OFFSET] = tci >> VLAN_PCP_SHIFT;
    return (mask & VLAN_VID_MASK ? 0 : WILDCARD_VLAN)
           | (mask & VLAN_PCP_MASK ? 0 : WILDCARD_VLAN_PCP);
}

/* Encodes what it can, and then sees whether that decodes to the same. */
static bool
encode(const struct match *match, uint8_t wire[MATCH_10_SIZE])
{
    struct match_builder builder;
    struct match_builder decoded;

    match_expand(match, &builder);
    memset(wire, 0, MATCH_10_SIZE);

    uint32_t wildcards = encode_vlan(&builder, wire);
    for (size_t i = 0; i < ARRAY_SIZE(members); i++) {
        const struct member *member = &members[i];
        uint64_t mask = header_get(&builder.mask, member->field);
        uint32_t ignored =
            has_prefix(member) ? 32 - __builtin_popcountll(mask) : !mask;

        field_read(field_get(member->field), &builder.value,
                   wire + member->offset);
        wildcards |= ignored << member->wildcard_shift;
    }
    value_from_uint(wire, 4, wildcards);

    if (header_get(&builder.mask, FIELD_VLAN_TCI) & VLAN_PRESENT
        && !header_get(&builder.value, FIELD_VLAN_TCI)) {
        match_builder_set(&builder, FIELD_VLAN_TCI, 0);
    }
    decode((struct bytes){wire, MATCH_10_SIZE}, &decoded);
    return !match->opaque_size
           && !memcmp(&decoded.value, &builder.value, HEADER_SIZE)
           && !memcmp(&decoded.mask, &builder.mask, HEADER_SIZE);
}

bool
match_fits_10(const struct match *match)
{
    uint8_t wire[MATCH_10_SIZE];

    return encode(match, wire);
}

bool
match_10_encode(struct buffer *out, const struct match *match,
                struct error *error)
{
    if (!encode(match, buffer_extend(out, MATCH_10_SIZE))) {
        return error_set(error, "OpenFlow 1.0 lacks a field or a mask that the "
                                "match uses; use NXM or a later version");
    }
    return true;
}
