#include "openflow/match/match.h"

#include <string.h>

#include "base/hash.h"
#include "openflow/match/oxm.h"

/* Most of a mask is zeros, which are passed over in blocks. */
enum { HEADER_WORDS = HEADER_SIZE / MATCH_WORD_SIZE, BLOCK_SIZE = 16 };

_Static_assert(HEADER_SIZE % BLOCK_SIZE == 0, "a header is whole blocks");

/* In the machine's byte order, which bitwise operations do not mind. */
static uint32_t
load_word(const void *bytes, size_t offset)
{
    uint32_t word;

    memcpy(&word, (const uint8_t *) bytes + offset, sizeof word);
    return word;
}

static size_t
words_size(const struct match *match)
{
    return match->word_count * sizeof *match->words;
}

struct match
match_copy(const struct match *match, struct arena *arena)
{
    struct match copy = *match;

    copy.words = match->word_count
                     ? arena_copy(arena, match->words, words_size(match))
                     : NULL;
    copy.opaque = match->opaque_size
                      ? arena_copy(arena, match->opaque, match->opaque_size)
                      : NULL;
    return copy;
}

static int
compare_bytes(const void *a, size_t a_size, const void *b, size_t b_size)
{
    int order = a_size && b_size ? memcmp(a, b, MIN(a_size, b_size)) : 0;

    return order ? order : (a_size > b_size) - (a_size < b_size);
}

int
match_compare(const struct match *a, const struct match *b)
{
    int order = compare_bytes(a->words, words_size(a), b->words, words_size(b));

    return order ? order
                 : compare_bytes(a->opaque, a->opaque_size, b->opaque,
                                 b->opaque_size);
}

bool
match_equal(const struct match *a, const struct match *b)
{
    return a->word_count == b->word_count && !match_compare(a, b);
}

/* Users keep the ids of findings, which hash matches.  So the offsets in a hash
 * leave out the checker's notes, and have the upper registers last. */
static size_t
stable_offset(size_t offset)
{
    enum {
        UPPER_START = offsetof(struct header, registers[16]),
        UPPER_END = offsetof(struct header, conj_id),
    };

    if (offset < HEADER_FRAME_SIZE) {
        return offset ? offset - MATCH_WORD_SIZE : 0;
    }
    return offset < UPPER_START ? offset
           : offset < UPPER_END ? offset + HEADER_SIZE
                                : offset - (UPPER_END - UPPER_START);
}

uint64_t
match_hash(const struct match *match, uint64_t basis)
{
    for (size_t i = 0; i < match->word_count; i++) {
        const struct match_word *word = &match->words[i];
        uint64_t value = value_to_uint(word->value, MATCH_WORD_SIZE);
        uint64_t mask = value_to_uint(word->mask, MATCH_WORD_SIZE);

        basis =
            hash_uint(value << 32 | mask, basis + stable_offset(word->offset));
    }
    return hash_bytes(match->opaque, match->opaque_size, basis);
}

bool
match_accepts(const struct match *match, const struct header *header)
{
    for (size_t i = 0; i < match->word_count; i++) {
        const struct match_word *word = &match->words[i];

        if ((load_word(header, word->offset) & load_word(word->mask, 0))
            != load_word(word->value, 0)) {
            return false;
        }
    }
    return true;
}

/* Returns the word at 'offset' or NULL.  '*index' only moves forward. */
static const struct match_word *
seek_word(const struct match *match, size_t *index, size_t offset)
{
    while (*index < match->word_count && match->words[*index].offset < offset) {
        ++*index;
    }
    return *index < match->word_count && match->words[*index].offset == offset
               ? &match->words[*index]
               : NULL;
}

static bool
has_opaque_entries(const struct match *match, const struct match *wanted)
{
    struct cursor entries = cursor_open(match->opaque, match->opaque_size);
    struct cursor wanted_entries =
        cursor_open(wanted->opaque, wanted->opaque_size);

    while (wanted_entries.left) {
        struct bytes entry = oxm_next(&wanted_entries);
        struct bytes other;

        do {
            other = oxm_next(&entries);
        } while (
            other.size
            && compare_bytes(entry.data, entry.size, other.data, other.size));
        if (!other.size) {
            return false;
        }
    }
    return true;
}

bool
match_subsumes(const struct match *wide, const struct match *narrow)
{
    size_t index = 0;

    for (size_t i = 0; i < wide->word_count; i++) {
        const struct match_word *word = &wide->words[i];
        const struct match_word *other =
            seek_word(narrow, &index, word->offset);
        uint32_t mask = load_word(word->mask, 0);

        if (!other || mask & ~load_word(other->mask, 0)
            || (load_word(other->value, 0) & mask)
                   != load_word(word->value, 0)) {
            return false;
        }
    }
    return has_opaque_entries(narrow, wide);
}

bool
match_overlaps(const struct match *a, const struct match *b)
{
    size_t index = 0;

    for (size_t i = 0; i < a->word_count; i++) {
        const struct match_word *word = &a->words[i];
        const struct match_word *other = seek_word(b, &index, word->offset);

        if (other
            && (load_word(word->value, 0) ^ load_word(other->value, 0))
                   & load_word(word->mask, 0) & load_word(other->mask, 0)) {
            return false;
        }
    }
    return true;
}

bool
match_get(const struct match *match, enum field_id id, uint64_t *value,
          uint64_t *mask)
{
    const struct field *field = field_get(id);
    uint64_t found_value = 0;
    uint64_t found_mask = 0;
    size_t index = 0;

    for (size_t i = field->offset; i < field->offset + field->length; i++) {
        size_t byte = i % MATCH_WORD_SIZE;
        const struct match_word *word = seek_word(match, &index, i - byte);

        found_value = found_value << 8 | (word ? word->value[byte] : 0);
        found_mask = found_mask << 8 | (word ? word->mask[byte] : 0);
    }

    uint64_t all = value_low_bits(field->stored_bits);
    *value = found_value >> field->shift & all;
    if (mask) {
        *mask = found_mask >> field->shift & all;
    }
    return found_mask >> field->shift & all;
}

void
match_expand(const struct match *match, struct match_builder *builder)
{
    /* Unlike memset(), this stays a call.  The string instruction that the
     * compiler prefers takes longer to start than the library to finish. */
    explicit_bzero(builder, sizeof *builder);
    builder->opaque = (struct bytes){match->opaque, match->opaque_size};
    for (size_t i = 0; i < match->word_count; i++) {
        const struct match_word *word = &match->words[i];

        memcpy((uint8_t *) &builder->value + word->offset, word->value,
               MATCH_WORD_SIZE);
        memcpy((uint8_t *) &builder->mask + word->offset, word->mask,
               MATCH_WORD_SIZE);
    }
}

void
match_builder_set_bytes(struct match_builder *builder,
                        const struct field *field, const uint8_t *value,
                        const uint8_t *mask)
{
    uint8_t *values = (uint8_t *) &builder->value + field->offset;
    uint8_t *masks = (uint8_t *) &builder->mask + field->offset;
    struct header_patch whole;
    struct header_patch masked;

    if (!mask && field_is_plain(field)) {
        memcpy(values, value, field->size);
        memset(masks, UINT8_MAX, field->size);
        return;
    }
    field_patch(field, value, NULL, &whole);
    if (mask) {
        field_patch(field, value, mask, &masked);
    }

    const struct header_patch *patch = mask ? &masked : &whole;
    for (size_t i = 0; i < whole.size; i++) {
        values[i] = (values[i] & ~whole.mask[i]) | patch->value[i];
        masks[i] = (masks[i] & ~whole.mask[i]) | patch->mask[i];
    }
}

void
match_builder_set_masked(struct match_builder *builder, enum field_id id,
                         uint64_t value, uint64_t mask)
{
    const struct field *field = field_get(id);
    uint8_t value_bytes[FIELD_LARGEST];
    uint8_t mask_bytes[FIELD_LARGEST];

    value_from_uint(value_bytes, field->size, value);
    value_from_uint(mask_bytes, field->size, mask);
    match_builder_set_bytes(builder, field, value_bytes, mask_bytes);
}

void
match_builder_set(struct match_builder *builder, enum field_id id,
                  uint64_t value)
{
    const struct field *field = field_get(id);
    uint8_t bytes[FIELD_LARGEST];

    value_from_uint(bytes, field->size, value);
    match_builder_set_bytes(builder, field, bytes, NULL);
}

void
match_builder_clear(struct match_builder *builder, const struct field *field)
{
    if (field->id == FIELD_NW_TOS) {
        field = field_get(FIELD_IP_DSCP);
    }
    if (field->stored_bits == 8 * field->length
        || field->id == FIELD_IN_PORT_16) {
        memset((uint8_t *) &builder->value + field->offset, 0, field->length);
        memset((uint8_t *) &builder->mask + field->offset, 0, field->length);
    } else {
        header_set(&builder->value, field->id, 0);
        header_set(&builder->mask, field->id, 0);
    }
}

bool
match_builder_holds(const struct field_value *value)
{
    const struct field *field = value->field;

    /* With an empty mask, an option still has to be present. */
    if (field_is_tunnel_option(field)
        && (!field->length
            || (value->masked
                && (!field_holds(field, value->mask)
                    || value_is_all(value->mask, field->size, 0))))) {
        return false;
    }
    return field_holds(field, value->value);
}

bool
match_builder_add_opaque(struct match_builder *builder, struct bytes entry,
                         struct arena *arena, struct error *error)
{
    struct cursor rest =
        cursor_open(builder->opaque.data, builder->opaque.size);
    struct cursor old = rest;
    size_t size = builder->opaque.size + entry.size;

    if (size > MATCH_MAX_OPAQUE) {
        return error_set(
            error,
            "a match has over %d bytes of unknown fields and tunnel options",
            MATCH_MAX_OPAQUE);
    }
    while (rest.left
           && compare_bytes(rest.next, rest.left, entry.data, entry.size) < 0) {
        oxm_next(&rest);
    }

    uint8_t *merged = arena_allocate(arena, size);
    size_t before = old.left - rest.left;
    cursor_copy(&old, merged, before);
    memcpy(merged + before, entry.data, entry.size);
    cursor_copy(&old, merged + before + entry.size, old.left);
    builder->opaque = (struct bytes){merged, size};
    return true;
}

void
match_builder_get(const struct match_builder *builder,
                  const struct field *field, struct field_value *value)
{
    const uint8_t *mask = (const uint8_t *) &builder->mask + field->offset;

    value->field = field;
    field_read(field, &builder->value, value->value);
    if (field->id == FIELD_NW_TOS) {
        value->value[0] &= TOS_DSCP_MASK;
        value->masked = (*mask & TOS_DSCP_MASK) != TOS_DSCP_MASK;
    } else if (field->stored_bits == 8 * field->length) {
        value->masked = !value_is_all(mask, field->length, UINT8_MAX);
    } else {
        value->masked = header_get(&builder->mask, field->id)
                        != value_low_bits(field->stored_bits);
    }
    if (value->masked) {
        field_read(field, &builder->mask, value->mask);
    }
}

static bool
mask_has(const struct header *masks, const struct field *field)
{
    const uint8_t *mask = (const uint8_t *) masks + field->offset;

    if (value_is_all(mask, field->length, 0)) {
        return false;
    }
    if (field->id == FIELD_NW_TOS) {
        return *mask & TOS_DSCP_MASK;
    }
    return field->stored_bits == 8 * field->length
           || header_get(masks, field->id);
}

bool
match_builder_has(const struct match_builder *builder,
                  const struct field *field)
{
    return mask_has(&builder->mask, field);
}

/* Copies the mask of one field. */
static void
copy_mask(struct header *to, const struct header *from,
          const struct field *field)
{
    if (field->stored_bits == 8 * field->length) {
        memcpy((uint8_t *) to + field->offset,
               (const uint8_t *) from + field->offset, field->length);
    } else {
        header_set(to, field->id, header_get(from, field->id));
    }
}

const struct field *
match_builder_normalize(struct match_builder *builder)
{
    static const struct header nothing;
    uint32_t met = field_needs_met(&builder->value, &builder->mask);
    const struct header before = builder->mask;
    const struct field *used[FIELD_COUNT];
    size_t count = 0;

    /* The many tunnel fields come last, and have no prerequisites.  Unrolling
     * makes each field's place a constant. */
#pragma GCC unroll 256
    for (enum field_id id = 0; id < FIELD_TUN_ID; id++) {
        if (field_places[id].needs != FIELD_NEEDS_NONE
            && header_may_have(&before, id)) {
            used[count++] = field_get(id);
        }
    }

    /* Fields share bits, and a bit stays if any of its fields is implied. */
    for (size_t i = 0; i < count; i++) {
        if (!field_is_among(used[i], met)) {
            copy_mask(&builder->mask, &nothing, used[i]);
        }
    }
    for (size_t i = 0; i < count; i++) {
        if (field_is_among(used[i], met)) {
            copy_mask(&builder->mask, &before, used[i]);
        }
    }

    const struct field *dropped = NULL;
    if (memcmp(&before, &builder->mask, sizeof before) != 0) {
        for (size_t i = 0; i < HEADER_SIZE; i++) {
            ((uint8_t *) &builder->value)[i] &= ((uint8_t *) &builder->mask)[i];
        }
        for (size_t i = 0; i < count && !dropped; i++) {
            if (mask_has(&before, used[i])
                && !mask_has(&builder->mask, used[i])) {
                dropped = used[i];
            }
        }
    }
    return dropped;
}

/* A condition on any Ethernet field says that the packet is Ethernet. */
static bool
is_packet_type_implied(const struct match_builder *builder)
{
    size_t start = offsetof(struct header, eth_dst);
    size_t end = offsetof(struct header, nw_proto);

    return !load_word(builder->value.packet_type, 0)
           && !value_is_all((const uint8_t *) &builder->mask + start,
                            end - start, 0);
}

static bool
is_block_empty(const struct header *mask, size_t offset)
{
    uint64_t halves[BLOCK_SIZE / sizeof(uint64_t)];

    memcpy(halves, (const uint8_t *) mask + offset, sizeof halves);
    return !(halves[0] | halves[1]);
}

size_t
match_mask_end(const struct header *mask)
{
    size_t end = HEADER_SIZE;

    while (end && is_block_empty(mask, end - BLOCK_SIZE)) {
        end -= BLOCK_SIZE;
    }
    return end;
}

struct match
match_build(const struct match_builder *builder, struct arena *arena)
{
    struct match_word words[HEADER_WORDS];
    struct match match = {words, builder->opaque.data, 0, builder->opaque.size};

    _Static_assert(offsetof(struct header, packet_type) == 0, "it is skipped");
    size_t first = is_packet_type_implied(builder) ? MATCH_WORD_SIZE : 0;
    for (size_t block = 0; block < HEADER_SIZE; block += BLOCK_SIZE) {
        if (is_block_empty(&builder->mask, block)) {
            continue;
        }
#pragma GCC unroll 4
        for (size_t i = 0; i < BLOCK_SIZE; i += MATCH_WORD_SIZE) {
            size_t offset = block + i;
            uint32_t mask =
                offset < first ? 0 : load_word(&builder->mask, offset);
            uint32_t value = load_word(&builder->value, offset) & mask;
            struct match_word *word = &words[match.word_count];

            word->offset = offset;
            memcpy(word->value, &value, sizeof value);
            memcpy(word->mask, &mask, sizeof mask);
            match.word_count += mask != 0;
        }
    }
    return match_copy(&match, arena);
}
