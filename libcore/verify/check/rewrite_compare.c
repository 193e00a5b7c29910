#include "verify/check/rewrite_compare.h"

#include "verify/symbolic/rewrite.h"

/* Each comparison of two of the original's bits may double a set's size. */
enum { MAX_BIT_PAIRS = 8 };

struct difference_search {
    struct difference *difference;
    struct space *space;
    uint32_t rewrites[2];
    unsigned int bit_pairs;
    bool touched[LEVEL_COUNT];
};

/* The headers for which a rewrite's source gives a 1. */
static diagram
where_set(struct diagram_store *store, unsigned int source)
{
    return source >= BIT_ZERO
               ? source == BIT_ONE
               : diagram_test(store, source / BYTE_BITS, UINT8_MAX,
                              1U << source % BYTE_BITS, DIAGRAM_FULL);
}

/* Adds to 'set' the headers whose results differ in one bit. */
static diagram
compare_bit(struct difference_search *search, unsigned int bit, diagram set)
{
    struct diagram_store *store = search->space->store;

    if (set == DIAGRAM_FULL || !search->touched[bit / BYTE_BITS]) {
        return set;
    }

    unsigned int a = rewrite_source(search->space, search->rewrites[0], bit);
    unsigned int b = rewrite_source(search->space, search->rewrites[1], bit);
    if (a == b) {
        return set;
    }
    if (a < BIT_ZERO && b < BIT_ZERO && ++search->bit_pairs > MAX_BIT_PAIRS) {
        search->difference->partial = true;
        return set;
    }
    return diagram_or(
        store, set,
        diagram_differ(store, where_set(store, a), where_set(store, b)));
}

/* Cuts a set to the headers whose result has the field. */
static diagram
where_present(struct difference_search *search, const struct field *field,
              diagram set)
{
    struct difference *difference = search->difference;
    struct diagram_store *store = search->space->store;

    if (set) {
        set = diagram_and(
            store, set,
            rewrite_preimage(search->space, search->rewrites[0],
                             headers_with_needs(store, field->needs)));
    }
    if (difference->point && !difference->field
        && diagram_follow(store, set, difference->point->bytes, LEVEL_COUNT)) {
        difference->field = field;
    }
    return set;
}

static diagram
compare_field(struct difference_search *search, const struct field *field)
{
    const uint8_t *ignored = (const uint8_t *) search->difference->ignored;
    struct subfield whole = {field->id, 0, field->bits};
    diagram set = DIAGRAM_EMPTY;

    for (unsigned int i = 0; i < field->bits; i++) {
        int bit = subfield_locate(whole, i);

        if (bit >= 0
            && !(ignored && ignored[bit / BYTE_BITS] >> bit % BYTE_BITS & 1)) {
            set = compare_bit(search, variable_of_bit(whole, i), set);
        }
    }
    return where_present(search, field, set);
}

static bool
is_compared(const struct difference_search *search, const struct field *field)
{
    unsigned int level = LEVEL_AT(field->offset);

    return field->id != FIELD_NW_TTL && field->id != FIELD_MPLS_TTL
           && field->id != FIELD_NSH_TTL && field->id != FIELD_TUN_TTL
           && level >= (search->difference->tunnel ? LEVEL_TUNNEL : LEVEL_FRAME)
           && memchr(search->touched + level, true, field->length);
}

/* Compares the first 'size' bytes of each slot of a stack of tags. */
static diagram
compare_stack(struct difference_search *search, enum field_id id,
              unsigned int level, unsigned int slot_size, unsigned int size)
{
    diagram set = DIAGRAM_EMPTY;

    for (unsigned int slot = 0; slot < INNER_TAGS; slot++) {
        for (unsigned int i = 0; i < size * BYTE_BITS; i++) {
            set = compare_bit(search,
                              (level + slot * slot_size) * BYTE_BITS + i, set);
        }
    }
    return where_present(search, field_get(id), set);
}

diagram
difference_find(struct difference *difference, uint32_t first, uint32_t second)
{
    if (first == second) {
        return DIAGRAM_EMPTY;
    }

    struct space *space = difference->sender->space;
    uint32_t sent = difference->sender->zeros[true];
    struct difference_search search = {
        .difference = difference,
        .space = space,
        .rewrites = {rewrite_compose(space, sent, first),
                     rewrite_compose(space, sent, second)},
    };
    diagram set = DIAGRAM_EMPTY;

    rewrite_flag_levels(space, first, search.touched);
    rewrite_flag_levels(space, second, search.touched);
    for (const struct field *field = field_table;
         field < field_table + FIELD_COUNT; field++) {
        if (is_compared(&search, field)) {
            set = diagram_or(space->store, set, compare_field(&search, field));
        }
    }
    set = diagram_or(space->store, set,
                     compare_stack(&search, FIELD_VLAN_TCI, LEVEL_VLAN_STACK,
                                   VLAN_TAG_SIZE + 1, VLAN_TAG_SIZE));

    /* A label's last byte is its TTL, and nothing lies under the bottom one. */
    diagram labels = compare_stack(&search, FIELD_MPLS_LABEL, LEVEL_MPLS_STACK,
                                   MPLS_TAG_SIZE + 1, MPLS_TAG_SIZE - 1);
    if (labels) {
        labels = diagram_and(
            space->store, labels,
            rewrite_preimage(
                space, search.rewrites[0],
                headers_with_field(space->store, FIELD_MPLS_BOS, 0, 1)));
    }
    return diagram_or(space->store, set, labels);
}
