/* The part of match_wire.h that deals in OXM and NXM. */

#include "openflow/match/match_10.h"
#include "openflow/match/match_wire.h"
#include "openflow/match/oxm.h"
#include "openflow/match/port.h"

enum {
    MATCH_TYPE_OXM = 1,
    MATCH_HEADER_SIZE = 4,
    NXM_COOKIE = 0x00013c08,
    NXM_COOKIE_MASKED = 0x00013d10,
};

static bool
decode_cookie(struct bytes entry, struct cookie_filter *cookie)
{
    struct cursor cursor = cursor_open(entry.data, entry.size);
    uint32_t code = cursor_u32(&cursor);

    if (!cookie || (code != NXM_COOKIE && code != NXM_COOKIE_MASKED)) {
        return false;
    }
    cookie->value = cursor_u64(&cursor);
    cookie->mask = code == NXM_COOKIE ? UINT64_MAX : cursor_u64(&cursor);
    return true;
}

/* One reading of a list of entries. */
struct oxm_pass {
    struct match_builder builder;
    uint32_t needed; /* The prerequisites of what the builder holds. */
    const struct field *twice; /* A field whose bits were already matched. */
};

/* Returns whether any of the bits was already matched. */
static inline bool
set_exact(struct match_builder *builder, size_t offset, const uint8_t *value,
          size_t size)
{
    static const uint8_t zeros[FIELD_LARGEST_STORED];
    uint8_t *mask = (uint8_t *) &builder->mask + offset;
    bool matched = memcmp(mask, zeros, size) != 0;

    memset(mask, UINT8_MAX, size);
    memcpy((uint8_t *) &builder->value + offset, value, size);
    return matched;
}

/* Adds the next entry, if it is one that oxm_next_exact() reads. */
static bool
add_exact(struct cursor *cursor, struct oxm_pass *pass)
{
    const uint8_t *exact;
    const struct field *field = oxm_next_exact(cursor, &exact);

    if (field) {
        struct match_builder *builder = &pass->builder;
        size_t at = field->offset, size = field->size;

        /* A constant size makes each copy one instruction. */
        bool matched = size == 2   ? set_exact(builder, at, exact, 2)
                       : size == 4 ? set_exact(builder, at, exact, 4)
                       : size == 6 ? set_exact(builder, at, exact, 6)
                       : size == 1 ? set_exact(builder, at, exact, 1)
                                   : set_exact(builder, at, exact, size);

        pass->twice = matched ? field : pass->twice;
        pass->needed |= UINT32_C(1) << field->needs;
    }
    return field;
}

/* Adds the entries whose prerequisites are among 'met'.  The rest become
 * opaque, so that nothing is lost. */
static bool
add_entries(struct bytes entries, uint32_t met, struct arena *arena,
            struct oxm_pass *pass, struct cookie_filter *cookie,
            struct error *error)
{
    struct cursor cursor = cursor_open(entries.data, entries.size);
    struct match_builder *builder = &pass->builder;

    match_expand(&(struct match){0}, builder);
    pass->needed = 0;
    pass->twice = NULL;
    while (cursor.left) {
        if (met == UINT32_MAX && add_exact(&cursor, pass)) {
            continue;
        }

        struct bytes entry = oxm_next(&cursor);
        struct field_value value;
        if (decode_cookie(entry, cookie)) {
            continue;
        }
        if (!oxm_decode(entry, &value, error)) {
            return false;
        }

        const struct field *field = value.field;
        if (field && field_is_among(field, met)
            && match_builder_holds(&value)) {
            pass->twice =
                match_builder_has(builder, field) ? field : pass->twice;
            pass->needed |= UINT32_C(1) << field->needs;
            match_builder_set_bytes(builder, field, value.value,
                                    field_value_mask(&value));
        } else if (!match_builder_add_opaque(builder, entry, arena, error)) {
            return false;
        }
    }
    return true;
}

bool
match_decode_entries(struct bytes entries, struct arena *arena,
                     struct match *match, struct cookie_filter *cookie,
                     struct error *error)
{
    uint32_t met = UINT32_MAX;
    struct oxm_pass pass;

    if (cookie) {
        *cookie = (struct cookie_filter){0};
    }

    /* One pass is enough unless a prerequisite turns out to be missing. */
    do {
        if (!add_entries(entries, met, arena, &pass, cookie, error)) {
            return false;
        }
        met &= field_needs_met(&pass.builder.value, &pass.builder.mask);
    } while (pass.needed & ~met);
    if (pass.twice) {
        return error_set(error, "a match has %s twice", pass.twice->name);
    }
    *match = match_build(&pass.builder, arena);
    return true;
}

bool
match_decode(struct cursor *cursor, uint8_t version, struct arena *arena,
             struct match *match, struct error *error)
{
    if (version == OPENFLOW_1_0) {
        return match_10_decode(cursor, arena, match, error);
    }

    uint16_t type = cursor_u16(cursor);
    size_t size = cursor_u16(cursor);
    struct bytes entries = cursor_bytes(cursor, size - MATCH_HEADER_SIZE);
    cursor_skip(cursor, ROUND_UP(size, 8) - size);
    if (cursor->failed) {
        return error_set(error, "a match of length %zu does not fit", size);
    }
    if (type != MATCH_TYPE_OXM) {
        return error_set(error, "match type %d is not OXM", type);
    }
    return match_decode_entries(entries, arena, match, NULL, error);
}

/* Where fields share bits, whether this is the one to encode them with. */
static bool
is_preferred(const struct field *field, const struct match_builder *rest,
             uint8_t version)
{
    bool nxm = version == OPENFLOW_1_0;
    uint64_t tci_mask = header_get(&rest->mask, FIELD_VLAN_TCI);
    uint64_t pcp_mask = tci_mask & VLAN_PCP_MASK;
    uint64_t tci = header_get(&rest->value, FIELD_VLAN_TCI);

    if (field->id == FIELD_IN_PORT) {
        return !nxm || !port_fits_16(header_get(&rest->value, FIELD_IN_PORT));
    }
    if (field->id == FIELD_VLAN_TCI) {
        /* OXM has only whole priorities, and those only on tagged packets. */
        bool fits_oxm = tci & VLAN_PRESENT ? pcp_mask == VLAN_PCP_MASK
                                           : !tci && tci_mask == UINT16_MAX;

        return nxm || (pcp_mask && !fits_oxm);
    }
    return field->id == FIELD_NW_TOS ? nxm : !!oxm_code(field, version)->name;
}

/* Encodes the condition on a field, and removes it from 'rest'. */
static bool
encode_field(struct buffer *out, uint8_t version, const struct field *field,
             struct match_builder *rest, struct error *error)
{
    struct field_value value;

    match_builder_get(rest, field, &value);
    if (value.masked && !field->maskable) {
        return error_set(error, "OpenFlow cannot match only part of %s",
                         field->name);
    }
    oxm_encode(out, version, field, value.value, field_value_mask(&value));

    /* An untagged packet has no priority to speak of. */
    if (field->id == FIELD_VLAN_VID
        && !(header_get(&rest->value, field->id) & VLAN_PRESENT)) {
        field = field_get(FIELD_VLAN_TCI);
    }
    match_builder_clear(rest, field);
    return true;
}

static void
encode_cookie(struct buffer *out, const struct cookie_filter *cookie)
{
    bool masked = cookie->mask != UINT64_MAX;

    buffer_put_u32(out, masked ? NXM_COOKIE_MASKED : NXM_COOKIE);
    buffer_put_u64(out, cookie->value & cookie->mask);
    if (masked) {
        buffer_put_u64(out, cookie->mask);
    }
}

bool
match_encode_entries(struct buffer *out, uint8_t version,
                     const struct match *match,
                     const struct cookie_filter *cookie, struct error *error)
{
    struct match_builder rest;

    match_expand(match, &rest);

    uint32_t met = field_needs_met(&rest.value, &rest.mask);
    size_t end = match_mask_end(&rest.mask);
    const struct field *left_over = NULL;
    for (size_t i = 0; i < FIELD_COUNT; i++) {
        const struct field *field = field_get(i);

        if (field->offset < end && field->length
            && match_builder_has(&rest, field) && field_is_among(field, met)
            && is_preferred(field, &rest, version)
            && !encode_field(out, version, field, &rest, error)) {
            return false;
        }
    }
    if (match_mask_end(&rest.mask)) {
        for (size_t i = FIELD_COUNT; i-- > 0;) {
            left_over = match_builder_has(&rest, field_get(i)) ? field_get(i)
                                                               : left_over;
        }
    }
    if (left_over) {
        return error_set(
            error, "OpenFlow cannot match %s%s", left_over->name,
            field_is_among(left_over, met) ? "" : " without its prerequisites");
    }
    for (struct cursor entries = cursor_open(match->opaque, match->opaque_size);
         entries.left;) {
        struct bytes text = oxm_text(oxm_next(&entries));

        if (text.size) {
            return error_set(error,
                             "field '%.*s' is unknown, and cannot be sent",
                             (int) text.size, text.data);
        }
    }
    buffer_put(out, match->opaque, match->opaque_size);
    if (cookie && cookie->mask) {
        encode_cookie(out, cookie);
    }
    return true;
}

bool
match_encode(struct buffer *out, uint8_t version, const struct match *match,
             struct error *error)
{
    size_t start = out->size;

    if (version == OPENFLOW_1_0) {
        return match_10_encode(out, match, error);
    }
    buffer_put_u16(out, MATCH_TYPE_OXM);
    buffer_put_u16(out, 0);
    if (!match_encode_entries(out, version, match, NULL, error)) {
        return false;
    }
    buffer_set_uint(out, start + 2, out->size - start, 2);
    buffer_pad(out, start, 8);
    return true;
}
