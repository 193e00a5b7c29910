/* The part of rewrite.h that hands the pipeline's state from stage to stage. */

#include "verify/symbolic/rewrite_list.h"

/* The bits that all headers of a set share, among those of the first levels. */
struct fixed_bits {
    uint8_t masks[LEVEL_FRAME];
    uint8_t values[LEVEL_FRAME];
};

/* Returns the one child that a node has beside 0, or else 0. */
static diagram
note_fixed_bits(struct fixed_bits *fixed, const struct diagram_node *node)
{
    const uint8_t *lasts = diagram_node_lasts(node);
    diagram only = DIAGRAM_EMPTY;
    unsigned int varying = 0;
    unsigned int one = 0;
    bool is_chain = true;

    for (unsigned int i = 0, first = 0; i < node->count;
         first = lasts[i++] + 1) {
        if (node->children[i]) {
            unsigned int span = first ^ lasts[i];

            one = only ? one : first;
            is_chain &= !only || only == node->children[i];
            only = node->children[i];
            span |= span >> 1;
            span |= span >> 2;
            varying |= (first ^ one) | span | span >> 4;
        }
    }
    fixed->masks[node->level] = (uint8_t) ~varying;
    fixed->values[node->level] = (uint8_t) one;
    return is_chain ? only : DIAGRAM_EMPTY;
}

/* Looks no further than where the set first branches. */
static void
find_fixed_bits(const struct diagram_store *store, diagram set,
                struct fixed_bits *fixed)
{
    memset(fixed->masks, 0, sizeof fixed->masks);
    while (diagram_level(store, set) < LEVEL_FRAME) {
        struct diagram_node node = diagram_node(store, set);

        set = note_fixed_bits(fixed, &node);
    }
}

static struct assignment
with_fixed_bits(struct assignment item, const struct fixed_bits *fixed)
{
    for (unsigned int i = 0; i < BYTE_BITS; i++) {
        unsigned int level = item.sources[i] / BYTE_BITS;
        unsigned int bit = item.sources[i] % BYTE_BITS;

        if (level < LEVEL_FRAME && fixed->masks[level] >> bit & 1) {
            item.sources[i] =
                fixed->values[level] >> bit & 1 ? BIT_ONE : BIT_ZERO;
        }
    }
    return item;
}

uint32_t
rewrite_state_passed(struct space *space, uint32_t rewrite, diagram set)
{
    struct assignments list = get_assignments(space, rewrite);
    struct rewrite_builder builder;
    struct fixed_bits fixed;

    find_fixed_bits(space->store, set, &fixed);
    rewrite_begin(&builder, space, REWRITE_NONE);
    for (size_t i = search(list, LEVEL_STATE);
         i < list.count && list.items[i].level < LEVEL_TUNNEL; i++) {
        struct assignment item = list.items[i];

        /* A connection's fields take few values, but in many combinations. */
        if (item.level < LEVEL_REASSEMBLED) {
            item = with_fixed_bits(item, &fixed);
        }
        for (unsigned int j = 0; j < BYTE_BITS; j++) {
            if (item.sources[j] < BIT_ZERO) {
                item.sources[j] = (uint16_t) (item.level * BYTE_BITS + j);
            }
        }
        builder.items[builder.count++] = item;
    }
    return rewrite_finish(&builder);
}

uint32_t
rewrite_open_words(struct space *space, uint32_t rewrite, state_words words)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, rewrite);
    for (unsigned int level = LEVEL_STATE; level < LEVEL_TUNNEL; level++) {
        if (words & state_word_at(level)) {
            rewrite_assign_levels(&builder, level, level, 1);
        }
    }
    return rewrite_finish(&builder);
}

void
rewrite_state_words(const struct space *space, uint32_t rewrite,
                    uint64_t *words)
{
    struct assignments list = get_assignments(space, rewrite);

    for (size_t i = 0; i < list.count; i++) {
        unsigned int place = list.items[i].level - LEVEL_STATE;
        uint8_t value;
        uint64_t inputs = (uint8_t) ~constant_bits(&list.items[i], &value);

        words[place / STATE_WORD_SIZE] |=
            (inputs << 32 | value) << place % STATE_WORD_SIZE * BYTE_BITS;
    }
}

diagram
rewrite_follow_state(const struct space *space, uint32_t rewrite,
                     diagram function, state_words *read)
{
    struct assignments list = get_assignments(space, rewrite);

    while (diagram_level(space->store, function) < LEVEL_TUNNEL) {
        struct diagram_node node = diagram_node(space->store, function);
        struct assignment item = find_assignment(list, node.level);
        uint8_t value;

        if (constant_bits(&item, &value) != UINT8_MAX) {
            break;
        }
        *read |= state_word_at(node.level);
        function = diagram_node_child(&node, value);
    }
    return function;
}

uint32_t
rewrite_without_stack(struct space *space, uint32_t rewrite)
{
    struct rewrite_builder builder;

    if (!rewrite_touches(space, rewrite, LEVEL_COUNT, LEVEL_END)) {
        return rewrite;
    }
    rewrite_begin(&builder, space, rewrite);
    rewrite_reset(&builder, LEVEL_COUNT, LEVEL_END);
    return rewrite_finish(&builder);
}

/* The bits that keep their values. */
static uint8_t
unchanged_bits(const struct assignment *item)
{
    uint8_t bits = 0;

    for (unsigned int i = 0; i < BYTE_BITS; i++) {
        bits |= (item->sources[i] == item->level * BYTE_BITS + i) << i;
    }
    return bits;
}

/* Takes out of a set the bits of one level but for those in 'kept'. */
static diagram
forget_bits(struct space *space, diagram set, unsigned int level, uint8_t kept)
{
    struct diagram_store *store = space->store;
    uint32_t key = level << BYTE_BITS | kept;
    diagram result = set;

    if (diagram_level(store, set) > level
        || diagram_recall(store, space->forget_bits_tag, set, key, &result)) {
        return result;
    }

    struct diagram_node node = diagram_node(store, set);
    const uint8_t *lasts = diagram_node_lasts(&node);
    struct diagram_edges edges;
    diagram children[BYTE_VALUES] = {0};

    edges.count = 0;
    for (unsigned int i = 0, value = 0; i < node.count; i++) {
        if (node.level < level) {
            diagram_edges_add(
                &edges, lasts[i],
                forget_bits(space, node.children[i], level, kept));
        }
        for (; node.level == level && value <= lasts[i]; value++) {
            children[value & kept] =
                diagram_or(store, children[value & kept], node.children[i]);
        }
    }
    for (unsigned int i = 0; node.level == level && i < BYTE_VALUES; i++) {
        diagram_edges_add(&edges, i, children[i & kept]);
    }
    return diagram_remember(store, space->forget_bits_tag, set, key,
                            diagram_make(store, node.level, &edges));
}

/* The exact image of a copy relates two fields, which takes a diagram of
 * exponential size.  So a copied bit may be anything, unless the set fixes it.
 */
static diagram
bound_image(struct space *space, uint32_t rewrite, diagram set,
            state_words inputs)
{
    struct diagram_store *store = space->store;
    struct assignments list = get_assignments(space, rewrite);
    diagram constants = DIAGRAM_FULL;
    uint8_t kept[LEVEL_COUNT]; /* By level, the bits that stay. */
    struct fixed_bits fixed;

    memset(kept, UINT8_MAX, sizeof kept);
    memset(kept + LEVEL_STATE, 0, LEVEL_TUNNEL - LEVEL_STATE);
    find_fixed_bits(store, set, &fixed);
    set = diagram_forget(store, NULL, set, LEVEL_COUNT, LEVEL_END);
    for (size_t i = search(list, LEVEL_COUNT); i--;) {
        struct assignment item = with_fixed_bits(list.items[i], &fixed);
        uint8_t value;
        uint8_t mask = constant_bits(&item, &value);

        if (is_state(item.level) && !(inputs & state_word_at(item.level))) {
            continue;
        }
        kept[item.level] = unchanged_bits(&list.items[i]);
        if (kept[item.level] != UINT8_MAX) {
            constants = diagram_test(store, item.level, value, mask, constants);
        }
        if (kept[item.level] && kept[item.level] != UINT8_MAX) {
            set = forget_bits(space, set, item.level, kept[item.level]);
        }
    }
    for (unsigned int first = 0, end; first < LEVEL_COUNT; first = end + 1) {
        for (end = first; end < LEVEL_COUNT && !kept[end];) {
            end++;
        }
        set = end > first ? diagram_forget(store, NULL, set, first, end) : set;
    }
    return diagram_and(store, set, constants);
}

diagram
rewrite_call_image(struct space *space, uint32_t rewrite, diagram set,
                   state_words inputs)
{
    return bound_image(space, rewrite, set, inputs);
}

diagram
rewrite_image_bound(struct space *space, uint32_t rewrite, diagram set)
{
    if (rewrite == REWRITE_NONE
        && diagram_level(space->store, set) >= LEVEL_TUNNEL) {
        return diagram_forget(space->store, NULL, set, LEVEL_COUNT, LEVEL_END);
    }
    return diagram_forget(space->store, NULL,
                          bound_image(space, rewrite, set, 0), LEVEL_IN_PORT,
                          LEVEL_STATE);
}
