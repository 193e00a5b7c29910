#include "verify/diagram/diagram.h"

#include <string.h>

#include "verify/diagram/diagram_store.h"

diagram
diagram_test(struct diagram_store *store, unsigned int level, uint8_t value,
             uint8_t mask, diagram then)
{
    struct diagram_edges edges;
    unsigned int run = mask ? mask & -mask : BYTE_VALUES;

    edges.count = 0;
    if ((uint8_t) (mask + run)) {
        for (unsigned int first = 0; first < BYTE_VALUES; first += run) {
            diagram_edges_add(&edges, first + run - 1,
                              (first ^ value) & mask ? DIAGRAM_EMPTY : then);
        }
        return diagram_make(store, level, &edges);
    }

    /* A prefix is one run. */
    unsigned int first = value & mask;
    if (first) {
        diagram_edges_add(&edges, first - 1, DIAGRAM_EMPTY);
    }
    diagram_edges_add(&edges, first + run - 1, then);
    if (first + run < BYTE_VALUES) {
        diagram_edges_add(&edges, UINT8_MAX, DIAGRAM_EMPTY);
    }
    return diagram_make(store, level, &edges);
}

/* Gives the result of a binary operation if that needs no recursion. */
static inline bool
apply_directly(const struct diagram_operation *operation, uint32_t tag,
               diagram a, diagram b, diagram *result)
{
    switch (tag) {
    case DIAGRAM_TAG_AND:
        *result = b ? a : DIAGRAM_EMPTY;
        return !a || a == b || diagram_is_value(b);
    case DIAGRAM_TAG_MINUS:
        *result = b ? DIAGRAM_EMPTY : a;
        return !a || a == b || diagram_is_value(b);
    case DIAGRAM_TAG_OR:
        *result = a ? a : b;
        return !b || a == b || diagram_is_value(a);
    case DIAGRAM_TAG_DIFFER:
        *result = a != b;
        return a == b || diagram_is_value(a | b);
    default:
        if (!a || !b || a == b) {
            *result = a ? a : b;
            return true;
        }
        if (diagram_is_value(a | b)) {
            *result = operation->function(operation->context, a, b);
            return true;
        }
        return false;
    }
}

static diagram apply_to_nodes(struct diagram_store *,
                              const struct diagram_operation *, diagram,
                              diagram);

/* 'tag' is the operation's.  Where it is a constant, the compiler makes a loop
 * for that operation alone. */
static inline __attribute__((always_inline)) diagram
apply_to_edges(struct diagram_store *store,
               const struct diagram_operation *operation, uint32_t tag,
               diagram a, diagram b)
{
    unsigned int level = MIN(diagram_level(store, a), diagram_level(store, b));
    struct edge_walk left = walk_edges(store, &a, level);
    struct edge_walk right = walk_edges(store, &b, level);
    struct diagram_edges edges;
    bool is_a = true, is_b = true; /* The result so far. */
    unsigned int last;

    edges.count = 0;
    do {
        diagram result;

        last = MIN(*left.last, *right.last);
        if (!apply_directly(operation, tag, *left.child, *right.child,
                            &result)) {
            result =
                apply_to_nodes(store, operation, *left.child, *right.child);
        }
        is_a &= result == *left.child;
        is_b &= result == *right.child;
        diagram_edges_add(&edges, last, result);
        walk_past(&left, last);
        walk_past(&right, last);
    } while (last < UINT8_MAX);
    return is_a ? a : is_b ? b : diagram_make(store, level, &edges);
}

static diagram
apply_to_nodes(struct diagram_store *store,
               const struct diagram_operation *operation, diagram a, diagram b)
{
    uint32_t tag = operation->tag;
    diagram result;

    if (diagram_recall(store, tag, a, b, &result)) {
        return result;
    }
    result = tag == DIAGRAM_TAG_AND
                 ? apply_to_edges(store, operation, DIAGRAM_TAG_AND, a, b)
             : tag == DIAGRAM_TAG_OR
                 ? apply_to_edges(store, operation, DIAGRAM_TAG_OR, a, b)
             : tag == DIAGRAM_TAG_MINUS
                 ? apply_to_edges(store, operation, DIAGRAM_TAG_MINUS, a, b)
                 : apply_to_edges(store, operation, tag, a, b);
    return diagram_remember(store, tag, a, b, result);
}

static inline diagram
apply(struct diagram_store *store, const struct diagram_operation *operation,
      diagram a, diagram b)
{
    diagram result;

    return apply_directly(operation, operation->tag, a, b, &result)
               ? result
               : apply_to_nodes(store, operation, a, b);
}

static const struct diagram_operation and_operation = {.tag = DIAGRAM_TAG_AND};
static const struct diagram_operation or_operation = {.tag = DIAGRAM_TAG_OR};

diagram
diagram_and(struct diagram_store *store, diagram function, diagram set)
{
    return apply(store, &and_operation, function, set);
}

diagram
diagram_minus(struct diagram_store *store, diagram function, diagram set)
{
    static const struct diagram_operation minus = {.tag = DIAGRAM_TAG_MINUS};

    return apply(store, &minus, function, set);
}

diagram
diagram_or(struct diagram_store *store, diagram first, diagram second)
{
    return apply(store, &or_operation, first, second);
}

diagram
diagram_if(struct diagram_store *store, diagram set, diagram then,
           diagram otherwise)
{
    if (then == otherwise) {
        return then;
    }
    then = diagram_and(store, then, set);
    return diagram_or(store, then, diagram_minus(store, otherwise, set));
}

diagram
diagram_select(struct diagram_store *store, unsigned int level,
               const struct diagram_edges *edges)
{
    struct diagram_edges later;
    diagram result = DIAGRAM_EMPTY;

    later.count = 0;
    for (unsigned int i = 0; i < edges->count; i++) {
        diagram child = edges->children[i];
        bool fits = diagram_level(store, child) > level;
        unsigned int first = 0;

        diagram_edges_add(&later, edges->lasts[i],
                          fits ? child : DIAGRAM_EMPTY);
        while (!fits && edges->children[first] != child) {
            first++;
        }
        if (!fits && first == i) {
            struct diagram_edges own;

            own.count = 0;
            for (unsigned int j = 0; j < edges->count; j++) {
                diagram_edges_add(&own, edges->lasts[j],
                                  edges->children[j] == child);
            }
            result = diagram_or(
                store, result,
                diagram_and(store, child, diagram_make(store, level, &own)));
        }
    }
    return diagram_or(store, result, diagram_make(store, level, &later));
}

diagram
diagram_differ(struct diagram_store *store, diagram a, diagram b)
{
    static const struct diagram_operation differ = {.tag = DIAGRAM_TAG_DIFFER};

    return apply(store, &differ, a, b);
}

diagram
diagram_map(struct diagram_store *store,
            const struct diagram_operation *operation, diagram function,
            uint32_t parameter)
{
    diagram result;

    if (!function) {
        return DIAGRAM_EMPTY;
    }
    if (diagram_is_value(function)) {
        return operation->function(operation->context, function, parameter);
    }
    if (diagram_recall(store, operation->tag, function, parameter, &result)) {
        return result;
    }

    struct diagram_node node = diagram_node(store, function);
    struct diagram_edges edges;

    edges.count = 0;
    for (unsigned int i = 0; i < node.count; i++) {
        diagram_edges_add(
            &edges, diagram_node_lasts(&node)[i],
            diagram_map(store, operation, node.children[i], parameter));
    }
    return diagram_remember(store, operation->tag, function, parameter,
                            diagram_make(store, node.level, &edges));
}

diagram
diagram_copy(struct diagram_store *store, uint32_t tag,
             const struct diagram_store *from, diagram function)
{
    diagram result = function;

    if (diagram_is_value(function)
        || diagram_recall(store, tag, function, 0, &result)) {
        return result;
    }

    struct diagram_node node = diagram_node(from, function);
    struct diagram_edges edges;

    edges.count = 0;
    for (unsigned int i = 0; i < node.count; i++) {
        diagram_edges_add(&edges, diagram_node_lasts(&node)[i],
                          diagram_copy(store, tag, from, node.children[i]));
    }
    return diagram_remember(store, tag, function, 0,
                            diagram_make(store, node.level, &edges));
}

diagram
diagram_combine(struct diagram_store *store,
                const struct diagram_operation *operation, diagram a, diagram b)
{
    return apply(store, operation ? operation : &or_operation, a, b);
}

/* Combining neighbours in rounds keeps most intermediate results small. */
diagram
diagram_combine_all(struct diagram_store *store,
                    const struct diagram_operation *operation, diagram *items,
                    size_t count)
{
    for (size_t step = 1; step < count; step *= 2) {
        for (size_t i = 0; i + step < count; i += 2 * step) {
            items[i] =
                diagram_combine(store, operation, items[i], items[i + step]);
        }
    }
    return count ? items[0] : DIAGRAM_EMPTY;
}

/* Combines the edges' children, each distinct one once. */
static diagram
combine_children(struct diagram_store *store,
                 const struct diagram_operation *operation,
                 struct diagram_edges *edges)
{
    size_t distinct = 0;

    for (size_t i = 0; i < edges->count; i++) {
        size_t j = 0;

        while (j < distinct && edges->children[j] != edges->children[i]) {
            j++;
        }
        if (j == distinct) {
            edges->children[distinct++] = edges->children[i];
        }
    }
    return diagram_combine_all(store, operation, edges->children, distinct);
}

diagram
diagram_forget(struct diagram_store *store,
               const struct diagram_operation *operation, diagram function,
               unsigned int first, unsigned int end)
{
    uint32_t tag =
        DIAGRAM_TAG_FORGET + (operation ? operation : &or_operation)->tag;
    uint32_t levels = first << 16 | end;
    diagram result;

    if (diagram_level(store, function) >= end) {
        return function;
    }
    if (diagram_recall(store, tag, function, levels, &result)) {
        return result;
    }

    struct diagram_node node = diagram_node(store, function);
    struct diagram_edges edges;

    edges.count = 0;
    for (unsigned int i = 0; i < node.count; i++) {
        diagram_edges_add(
            &edges, diagram_node_lasts(&node)[i],
            diagram_forget(store, operation, node.children[i], first, end));
    }
    result = node.level < first ? diagram_make(store, node.level, &edges)
                                : combine_children(store, operation, &edges);
    return diagram_remember(store, tag, function, levels, result);
}

struct assumption {
    unsigned int first;
    unsigned int end;
    uint64_t number;
    uint32_t tag;
};

static diagram
assume(struct diagram_store *store, const struct assumption *assumption,
       diagram function)
{
    diagram result = function;

    if (diagram_level(store, function) >= assumption->end
        || diagram_recall(store, assumption->tag, function, 0, &result)) {
        return result;
    }

    struct diagram_node node = diagram_node(store, function);
    if (node.level >= assumption->first) {
        unsigned int shift = (assumption->end - 1 - node.level) * BYTE_BITS;

        return assume(
            store, assumption,
            diagram_node_child(&node, (uint8_t) (assumption->number >> shift)));
    }

    struct diagram_edges edges;
    bool is_same = true;
    edges.count = 0;
    for (unsigned int i = 0; i < node.count; i++) {
        result = assume(store, assumption, node.children[i]);
        is_same &= result == node.children[i];
        diagram_edges_add(&edges, diagram_node_lasts(&node)[i], result);
    }
    return diagram_remember(store, assumption->tag, function, 0,
                            is_same ? function
                                    : diagram_make(store, node.level, &edges));
}

diagram
diagram_assume(struct diagram_store *store, diagram function,
               unsigned int first, unsigned int size, uint64_t number)
{
    return assume(store,
                  &(struct assumption){first, first + size, number,
                                       diagram_new_tag(store)},
                  function);
}

diagram
diagram_follow(const struct diagram_store *store, diagram function,
               const uint8_t *bytes, unsigned int end)
{
    while (diagram_level(store, function) < end) {
        struct diagram_node node = diagram_node(store, function);

        function = diagram_node_child(&node, bytes[node.level]);
    }
    return function;
}

void
diagram_pick(const struct diagram_store *store, diagram function,
             uint8_t *bytes)
{
    while (!diagram_is_value(function)) {
        struct diagram_node node = diagram_node(store, function);

        function = diagram_node_child(&node, bytes[node.level]);
        if (!function) {
            /* No two neighbouring edges are both empty. */
            bool second = !node.children[0];

            bytes[node.level] = second ? diagram_node_lasts(&node)[0] + 1 : 0;
            function = node.children[second];
        }
    }
}

uint32_t
diagram_sole_value(struct diagram_store *store, diagram function, diagram set)
{
    uint32_t sole = set ? function : 0;

    if (diagram_is_value(sole)
        || diagram_recall(store, DIAGRAM_TAG_SOLE_VALUE, function, set,
                          &sole)) {
        return sole;
    }

    unsigned int level =
        MIN(diagram_level(store, function), diagram_level(store, set));
    struct edge_walk left = walk_edges(store, &function, level);
    struct edge_walk right = walk_edges(store, &set, level);
    unsigned int last;

    sole = 0;
    do {
        uint32_t value =
            *left.child && *right.child
                ? diagram_sole_value(store, *left.child, *right.child)
                : 0;

        if (value && value != sole) {
            sole = sole ? DIAGRAM_SEVERAL : value;
        }
        last = MIN(*left.last, *right.last);
        walk_past(&left, last);
        walk_past(&right, last);
    } while (last < UINT8_MAX && sole != DIAGRAM_SEVERAL);
    return diagram_remember(store, DIAGRAM_TAG_SOLE_VALUE, function, set, sole);
}

/* The headers with one value below one edge. */
struct share {
    uint32_t value;
    uint32_t edge;
    diagram set;
};

/* Sorts by value the shares of the edges from 'first' up to 'end'.  Those of
 * edge N begin at 'starts[N]' and are in order, so merging is enough. */
static void
merge_shares(struct share *shares, struct share *spare, const uint32_t *starts,
             uint32_t first, uint32_t end)
{
    uint32_t middle = (first + end) / 2;

    if (end - first < 2 || starts[end] - starts[first] < 2) {
        return;
    }
    merge_shares(shares, spare, starts, first, middle);
    merge_shares(shares, spare, starts, middle, end);

    size_t count = starts[middle] - starts[first];
    struct share *out = shares + starts[first];
    const struct share *right = shares + starts[middle];
    memcpy(spare, out, count * sizeof *spare);
    for (const struct share *left = spare; left < spare + count;) {
        bool takes_right =
            right < shares + starts[end] && right->value < left->value;

        *out++ = takes_right ? *right++ : *left++;
    }
}

/* Makes the set for the value of '*share', and moves past its shares. */
static diagram
join_shares(struct diagram_store *store, const struct diagram_node *node,
            const struct share **share, const struct share *end)
{
    const uint8_t *lasts = diagram_node_lasts(node);
    uint32_t value = (*share)->value;
    struct diagram_edges edges;
    uint32_t next_edge = 0;

    edges.count = 0;
    for (; *share < end && (*share)->value == value; ++*share) {
        uint32_t edge = (*share)->edge;

        if (edge > next_edge) {
            diagram_edges_add(&edges, lasts[edge - 1], DIAGRAM_EMPTY);
        }
        diagram_edges_add(&edges, lasts[edge], (*share)->set);
        next_edge = edge + 1;
    }
    if (next_edge < node->count) {
        diagram_edges_add(&edges, UINT8_MAX, DIAGRAM_EMPTY);
    }
    return diagram_make(store, node->level, &edges);
}

static struct diagram_parts
partition_node(struct diagram_store *store, const struct diagram_node *node)
{
    VECTOR(struct share) shares = {0};
    uint32_t starts[BYTE_VALUES + 1];

    for (uint32_t edge = 0; edge < node->count; edge++) {
        struct diagram_parts below =
            diagram_partition(store, node->children[edge]);

        starts[edge] = shares.count;
        for (size_t i = 0; i < below.count; i++) {
            VECTOR_PUSH(&shares, (struct share){below.items[i].value, edge,
                                                below.items[i].set});
        }
    }
    if (!shares.count) {
        return (struct diagram_parts){0};
    }

    struct share *spare = xmalloc(shares.count * sizeof *spare);
    starts[node->count] = shares.count;
    merge_shares(shares.items, spare, starts, 0, node->count);
    free(spare);

    struct diagram_part *parts =
        diagram_store_allocate(store, shares.count * sizeof *parts);
    const struct share *end = shares.items + shares.count;
    size_t count = 0;
    for (const struct share *share = shares.items; share < end; count++) {
        parts[count].value = share->value;
        parts[count].set = join_shares(store, node, &share, end);
    }
    free(shares.items);
    return (struct diagram_parts){parts, count};
}

struct diagram_parts
diagram_partition(struct diagram_store *store, diagram function)
{
    struct diagram_parts parts = {0};
    uint32_t index;

    if (!function) {
        return parts;
    }
    if (diagram_recall(store, DIAGRAM_TAG_PARTITION, function, 0, &index)) {
        return store->partitions.items[index];
    }

    if (diagram_is_value(function)) {
        struct diagram_part *part = diagram_store_allocate(store, sizeof *part);

        *part = (struct diagram_part){function, DIAGRAM_FULL};
        parts = (struct diagram_parts){part, 1};
    } else {
        struct diagram_node node = diagram_node(store, function);

        parts = partition_node(store, &node);
    }
    diagram_remember(store, DIAGRAM_TAG_PARTITION, function, 0,
                     (uint32_t) store->partitions.count);
    VECTOR_PUSH(&store->partitions, parts);
    return parts;
}
