#include <string.h>

#include "verify/symbolic/rewrite_list.h"

static bool
is_default(const struct assignment *item)
{
    bool is_zero = is_state(item->level);

    for (unsigned int i = 0; i < BYTE_BITS; i++) {
        if (item->sources[i]
            != (is_zero ? BIT_ZERO : item->level * BYTE_BITS + i)) {
            return false;
        }
    }
    return true;
}

unsigned int
rewrite_source(const struct space *space, uint32_t rewrite, unsigned int bit)
{
    if (bit == VARIABLE_NONE) {
        return BIT_ZERO;
    }
    return find_assignment(get_assignments(space, rewrite), bit / BYTE_BITS)
        .sources[bit % BYTE_BITS];
}

bool
rewrite_constant(const struct space *space, uint32_t rewrite,
                 unsigned int level, unsigned int size, uint64_t *value)
{
    struct assignments list = get_assignments(space, rewrite);

    *value = 0;
    for (unsigned int i = 0; i < size; i++) {
        struct assignment assignment = find_assignment(list, level + i);
        uint8_t byte;

        if (constant_bits(&assignment, &byte) != UINT8_MAX) {
            return false;
        }
        *value = *value << BYTE_BITS | byte;
    }
    return true;
}

bool
rewrite_touches(const struct space *space, uint32_t rewrite, unsigned int first,
                unsigned int end)
{
    struct assignments list = get_assignments(space, rewrite);

    return search(list, first) != search(list, end);
}

void
rewrite_flag_levels(const struct space *space, uint32_t rewrite, bool *flags)
{
    struct assignments list = get_assignments(space, rewrite);

    for (size_t i = 0; i < list.count && list.items[i].level < LEVEL_COUNT;
         i++) {
        flags[list.items[i].level] = true;
    }
}

bool
rewrite_spreads(const struct space *space, uint32_t rewrite, unsigned int first,
                unsigned int end)
{
    struct assignments list = get_assignments(space, rewrite);

    for (size_t i = 0; i < list.count; i++) {
        const struct assignment *item = &list.items[i];

        if (item->level >= first && item->level < end) {
            continue;
        }
        for (unsigned int j = 0; j < BYTE_BITS; j++) {
            unsigned int level = item->sources[j] / BYTE_BITS;

            if (level >= first && level < end) {
                return true;
            }
        }
    }
    return false;
}

void
rewrite_begin(struct rewrite_builder *builder, struct space *space,
              uint32_t base)
{
    struct assignments list = get_assignments(space, base);

    builder->space = space;
    builder->base = base;
    builder->count = list.count;
    if (list.count) {
        memcpy(builder->items, list.items, list.count * sizeof *list.items);
    }
}

static size_t
builder_search(const struct rewrite_builder *builder, unsigned int level)
{
    return search((struct assignments){builder->items, builder->count}, level);
}

static struct assignment *
builder_byte(struct rewrite_builder *builder, unsigned int level)
{
    size_t index = builder_search(builder, level);
    struct assignment *item = &builder->items[index];

    if (index == builder->count || item->level != level) {
        memmove(item + 1, item, (builder->count++ - index) * sizeof *item);
        *item = default_assignment(level);
    }
    return item;
}

void
rewrite_assign(struct rewrite_builder *builder, unsigned int bit,
               unsigned int source)
{
    if (bit != VARIABLE_NONE) {
        builder_byte(builder, bit / BYTE_BITS)->sources[bit % BYTE_BITS] =
            (uint16_t) source;
    }
}

void
rewrite_assign_levels(struct rewrite_builder *builder, unsigned int level,
                      unsigned int source, unsigned int size)
{
    for (unsigned int i = 0; i < size; i++) {
        struct assignment *item = builder_byte(builder, level + i);

        for (unsigned int j = 0; j < BYTE_BITS; j++) {
            item->sources[j] = (uint16_t) ((source + i) * BYTE_BITS + j);
        }
    }
}

void
rewrite_set_byte(struct rewrite_builder *builder, unsigned int level,
                 uint8_t value, uint8_t mask)
{
    struct assignment *item = builder_byte(builder, level);

    for (unsigned int i = 0; i < BYTE_BITS; i++) {
        if (mask >> i & 1) {
            item->sources[i] = value >> i & 1 ? BIT_ONE : BIT_ZERO;
        }
    }
}

void
rewrite_set_number(struct rewrite_builder *builder, unsigned int level,
                   unsigned int size, uint64_t value)
{
    for (; size--; value >>= BYTE_BITS) {
        rewrite_set_byte(builder, level + size, (uint8_t) value, UINT8_MAX);
    }
}

void
rewrite_copy_bit(struct rewrite_builder *builder, unsigned int to,
                 unsigned int from)
{
    rewrite_assign(builder, to,
                   rewrite_source(builder->space, builder->base, from));
}

void
rewrite_copy_bytes(struct rewrite_builder *builder, unsigned int to,
                   unsigned int from, unsigned int size)
{
    struct assignments base = get_assignments(builder->space, builder->base);

    for (unsigned int i = 0; i < size; i++) {
        struct assignment item = find_assignment(base, from + i);

        item.level = (uint16_t) (to + i);
        *builder_byte(builder, to + i) = item;
    }
}

void
rewrite_reset(struct rewrite_builder *builder, unsigned int first,
              unsigned int end)
{
    size_t from = builder_search(builder, first);
    size_t to = builder_search(builder, end);

    memmove(&builder->items[from], &builder->items[to],
            (builder->count - to) * sizeof *builder->items);
    builder->count -= to - from;
}

uint32_t
rewrite_finish(struct rewrite_builder *builder)
{
    struct space *space = builder->space;
    size_t count = 0;

    for (size_t i = 0; i < builder->count; i++) {
        if (!is_default(&builder->items[i])) {
            builder->items[count++] = builder->items[i];
        }
    }
    builder->count = count;
    return count ? intern_add(&space->rewrites, space->store, builder->items,
                              count * sizeof *builder->items)
                 : REWRITE_NONE;
}

uint32_t
rewrite_with_number(struct space *space, uint32_t base, unsigned int level,
                    unsigned int size, uint64_t value)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, base);
    rewrite_set_number(&builder, level, size, value);
    return rewrite_finish(&builder);
}

uint32_t
rewrite_keep_state(struct space *space, uint32_t rewrite, unsigned int level,
                   unsigned int size, const uint8_t *masks)
{
    struct rewrite_builder builder;
    bool changed = false;

    rewrite_begin(&builder, space, rewrite);
    for (size_t i = builder_search(&builder, level);
         i < builder.count && builder.items[i].level < level + size; i++) {
        struct assignment *item = &builder.items[i];
        uint8_t mask = masks[item->level - level];

        for (unsigned int j = 0; mask != UINT8_MAX && j < BYTE_BITS; j++) {
            if (!(mask >> j & 1) && item->sources[j] != BIT_ZERO) {
                item->sources[j] = BIT_ZERO;
                changed = true;
            }
        }
    }
    return changed ? rewrite_finish(&builder) : rewrite;
}

uint32_t
rewrite_substitute(struct space *space, uint32_t rewrite, unsigned int first,
                   unsigned int end, const uint8_t *bytes)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, rewrite);
    for (unsigned int level = first; level < end && !is_state(level); level++) {
        builder_byte(&builder, level);
    }
    for (size_t i = 0; i < builder.count; i++) {
        uint16_t *sources = builder.items[i].sources;

        for (unsigned int j = 0; j < BYTE_BITS; j++) {
            unsigned int level = sources[j] / BYTE_BITS;

            if (level >= first && level < end) {
                sources[j] = bytes[level] >> sources[j] % BYTE_BITS & 1
                                 ? BIT_ONE
                                 : BIT_ZERO;
            }
        }
    }
    return rewrite_finish(&builder);
}

uint32_t
rewrite_sample(struct space *space, uint32_t rewrite, diagram set,
               uint8_t preferred)
{
    struct point sample;

    memset(&sample, preferred, sizeof sample);
    diagram_pick(space->store, set, sample.bytes);
    return rewrite_substitute(space, rewrite, LEVEL_VARIABLES, LEVEL_END,
                              sample.bytes);
}

uint32_t
rewrite_for_link(struct space *space, uint32_t rewrite)
{
    struct assignments list = get_assignments(space, rewrite);
    size_t first = search(list, LEVEL_TUNNEL);
    size_t count = search(list, LEVEL_COUNT) - first;

    if (count == list.count) {
        return rewrite;
    }
    return count ? intern_add(&space->rewrites, space->store,
                              &list.items[first], count * sizeof *list.items)
                 : REWRITE_NONE;
}

/* Puts an assignment in terms of the packet before some earlier ones. */
static struct assignment
compose_byte(struct assignments earlier, struct assignment item)
{
    struct assignment read = {.level = DIAGRAM_NO_LEVEL};

    for (unsigned int i = 0; i < BYTE_BITS; i++) {
        unsigned int level = item.sources[i] / BYTE_BITS;

        if (item.sources[i] < BIT_ZERO) {
            read = read.level == level ? read : find_assignment(earlier, level);
            item.sources[i] = read.sources[item.sources[i] % BYTE_BITS];
        }
    }
    return item;
}

uint32_t
rewrite_compose(struct space *space, uint32_t first, uint32_t second)
{
    uint32_t result;

    if (first == REWRITE_NONE || second == REWRITE_NONE) {
        return first == REWRITE_NONE ? second : rewrite_for_link(space, first);
    }
    if (diagram_recall(space->store, space->compose_tag, first, second,
                       &result)) {
        return result;
    }

    struct assignments earlier = get_assignments(space, first);
    struct assignments later = get_assignments(space, second);
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, rewrite_for_link(space, first));
    for (size_t i = 0; i < later.count; i++) {
        *builder_byte(&builder, later.items[i].level) =
            compose_byte(earlier, later.items[i]);
    }
    return diagram_remember(space->store, space->compose_tag, first, second,
                            rewrite_finish(&builder));
}

/* A node whose byte is being replaced by an assignment's sources. */
struct substitution {
    struct space *space;
    uint32_t rewrite;
    struct diagram_node node;
    struct assignment assignment;
};

/* Handles the byte values that share all but the low 'bits' bits of 'first'. */
static diagram
substitute_bits(const struct substitution *work, unsigned int first,
                unsigned int bits)
{
    struct diagram_store *store = work->space->store;
    const uint8_t *lasts = diagram_node_lasts(&work->node);
    size_t edge = 0;

    while (lasts[edge] < first) {
        edge++;
    }
    if (!bits || lasts[edge] >= first + (1U << bits) - 1) {
        return rewrite_preimage(work->space, work->rewrite,
                                work->node.children[edge]);
    }

    unsigned int source = work->assignment.sources[--bits];
    unsigned int upper = first + (1U << bits);
    if (source >= BIT_ZERO) {
        return substitute_bits(work, source == BIT_ONE ? upper : first, bits);
    }

    diagram if_one = substitute_bits(work, upper, bits);
    diagram if_zero = substitute_bits(work, first, bits);
    return diagram_if(store,
                      diagram_test(store, source / BYTE_BITS, UINT8_MAX,
                                   1U << source % BYTE_BITS, DIAGRAM_FULL),
                      if_one, if_zero);
}

/* Returns the one level that an assignment reads, or DIAGRAM_NO_LEVEL. */
static unsigned int
only_source_level(const struct assignment *assignment)
{
    unsigned int level = DIAGRAM_NO_LEVEL;

    for (unsigned int i = 0; i < BYTE_BITS; i++) {
        unsigned int source = assignment->sources[i];

        if (source >= BIT_ZERO) {
            continue;
        }
        if (level != DIAGRAM_NO_LEVEL && level != source / BYTE_BITS) {
            return DIAGRAM_NO_LEVEL;
        }
        level = source / BYTE_BITS;
    }
    return level;
}

/* Gives the node's edges in terms of the one byte that the assignment reads. */
static void
translate_edges(const struct substitution *work, struct diagram_edges *edges)
{
    const uint8_t *lasts = diagram_node_lasts(&work->node);
    const uint16_t *sources = work->assignment.sources;
    uint8_t values[BYTE_VALUES];
    bool is_plain_copy = !constant_bits(&work->assignment, &values[0]);

    edges->count = 0;
    for (unsigned int i = 0; i < BYTE_BITS; i++) {
        is_plain_copy &= sources[i] % BYTE_BITS == i;
    }
    if (is_plain_copy) {
        for (unsigned int i = 0; i < work->node.count; i++) {
            diagram_edges_add(edges, lasts[i], work->node.children[i]);
        }
        return;
    }

    diagram children[BYTE_VALUES];
    for (unsigned int value = 0, edge = 0; value < BYTE_VALUES; value++) {
        edge += lasts[edge] < value;
        children[value] = work->node.children[edge];
    }
    for (unsigned int weight = 0; weight < BYTE_BITS; weight++) {
        uint8_t copies = 0;

        for (unsigned int i = 0; i < BYTE_BITS; i++) {
            copies |=
                (sources[i] < BIT_ZERO && sources[i] % BYTE_BITS == weight)
                << i;
        }
        for (unsigned int low = 0; low < 1U << weight; low++) {
            values[1U << weight | low] = values[low] | copies;
        }
    }
    for (unsigned int value = 0; value < BYTE_VALUES; value++) {
        diagram_edges_add(edges, value, children[values[value]]);
    }
}

/* The usual case, in which the node's byte comes from one level. */
static diagram
substitute_byte(const struct substitution *work, unsigned int level)
{
    struct diagram_edges translated;
    struct diagram_edges edges;

    translate_edges(work, &translated);
    edges.count = 0;
    for (unsigned int i = 0; i < translated.count; i++) {
        diagram_edges_add(&edges, translated.lasts[i],
                          rewrite_preimage(work->space, work->rewrite,
                                           translated.children[i]));
    }
    return diagram_select(work->space->store, level, &edges);
}

diagram
rewrite_preimage(struct space *space, uint32_t rewrite, diagram function)
{
    struct diagram_store *store = space->store;
    struct assignments list = get_assignments(space, rewrite);
    unsigned int level = diagram_level(store, function);
    size_t index = search(list, level);
    diagram result;

    if (level >= LEVEL_TUNNEL && index == list.count) {
        return function;
    }
    if (diagram_recall(store, space->preimage_tag, function, rewrite,
                       &result)) {
        return result;
    }

    /* Many rewrites differ only in the state, which is now out of the way. */
    if (level >= LEVEL_TUNNEL && list.items[0].level < LEVEL_TUNNEL) {
        result =
            rewrite_preimage(space, rewrite_for_link(space, rewrite), function);
        return diagram_remember(store, space->preimage_tag, function, rewrite,
                                result);
    }

    struct substitution work = {space, rewrite, diagram_node(store, function),
                                find_assignment(list, level)};
    unsigned int source = only_source_level(&work.assignment);
    result = source == DIAGRAM_NO_LEVEL ? substitute_bits(&work, 0, BYTE_BITS)
                                        : substitute_byte(&work, source);
    return diagram_remember(store, space->preimage_tag, function, rewrite,
                            result);
}

void
rewrite_point(const struct space *space, uint32_t rewrite, struct point *point)
{
    struct assignments list = get_assignments(space, rewrite);
    struct point original = *point;

    memset(point->bytes + LEVEL_STATE, 0, LEVEL_TUNNEL - LEVEL_STATE);
    memset(point->bytes + LEVEL_COUNT, 0, LEVEL_END - LEVEL_COUNT);
    for (size_t i = 0; i < search(list, LEVEL_COUNT); i++) {
        uint8_t *byte = &point->bytes[list.items[i].level];

        constant_bits(&list.items[i], byte);
        for (unsigned int j = 0; j < BYTE_BITS; j++) {
            unsigned int source = list.items[i].sources[j];

            if (source < BIT_ZERO
                && original.bytes[source / BYTE_BITS] >> source % BYTE_BITS
                       & 1) {
                *byte |= 1U << j;
            }
        }
    }
}
