#include "verify/symbolic/effect.h"

#include "verify/symbolic/variable_order.h"

uint32_t
effect_make(struct space *space, const struct effect *effect)
{
    return intern_add(&space->effects, space->store, effect, sizeof *effect);
}

uint32_t
trail_make(struct space *space, const struct trail *trail)
{
    return intern_add(&space->trails, space->store, trail, sizeof *trail);
}

diagram
effect_at_port(const struct space *space, diagram effects, uint32_t port)
{
    uint8_t ingress[LEVEL_STATE];

    for (unsigned int i = LEVEL_STATE; i--; port >>= CHAR_BIT) {
        ingress[i] = (uint8_t) port;
    }
    return diagram_follow(space->store, effects, ingress, LEVEL_STATE);
}

/* Subtrees are shared, so a small table can hold a tree with a vast number of
 * leaves.  A small tree is not worth a record of what was seen. */
enum { FEW_NODES = 256 };

struct folded {
    struct hash_node node; /* Its hash is the effect. */
    diagram result;
};

struct fold {
    struct space *space;
    diagram (*visit)(void *context, const struct effect *);
    void *context;
    size_t nodes;
    struct hash_table seen;
    struct arena arena;
};

static diagram
fold_tree(struct fold *fold, uint32_t number)
{
    const struct effect *effect = effect_get(fold->space, number);

    if (effect->kind != EFFECT_JUNCTION) {
        return fold->visit(fold->context, effect);
    }

    struct hash_node *seen = hash_table_find(&fold->seen, number);
    if (seen) {
        return CONTAINER_OF(seen, struct folded, node)->result;
    }

    diagram left = fold_tree(fold, effect->branches[0]);
    diagram right = fold_tree(fold, effect->branches[1]);
    diagram result = diagram_combine(
        fold->space->store, &fold->space->join_outcomes[effect->detail], left,
        right);
    if (++fold->nodes > FEW_NODES) {
        struct folded *folded = arena_allocate(&fold->arena, sizeof *folded);

        folded->result = result;
        hash_table_insert(&fold->seen, &folded->node, number);
    }
    return result;
}

diagram
effect_fold(struct space *space, uint32_t effect,
            diagram (*visit)(void *context, const struct effect *),
            void *context)
{
    struct fold fold = {.space = space, .visit = visit, .context = context};
    diagram result = fold_tree(&fold, effect);

    hash_table_destroy(&fold.seen);
    arena_destroy(&fold.arena);
    return result;
}

static diagram
keep_leaf(void *context, const struct effect *leaf)
{
    leaf_list *leaves = context;

    VECTOR_PUSH(leaves, *leaf);
    return DIAGRAM_EMPTY;
}

leaf_list
effect_list_leaves(struct space *space, uint32_t effect)
{
    leaf_list leaves = {0};

    if (effect) {
        effect_fold(space, effect, keep_leaf, &leaves);
    }
    return leaves;
}

static uint32_t
join(struct space *space, enum junction junction, uint32_t a, uint32_t b)
{
    return effect_make(space, &(struct effect){.kind = EFFECT_JUNCTION,
                                               .detail = junction,
                                               .branches = {a, b}});
}

static uint32_t
join_both(void *space, uint32_t a, uint32_t b)
{
    return join(space, JUNCTION_BOTH, a, b);
}

static uint32_t
join_either(void *space, uint32_t a, uint32_t b)
{
    return join(space, JUNCTION_EITHER, a, b);
}

/* Takes the first off a chain of possibilities. */
static uint32_t
split_possibilities(const struct space *space, uint32_t chain, uint32_t *rest)
{
    const struct effect *effect = effect_get(space, chain);
    bool is_chain =
        effect->kind == EFFECT_JUNCTION && effect->detail == JUNCTION_MAYBE;

    *rest = is_chain ? effect->branches[1] : 0;
    return is_chain ? effect->branches[0] : chain;
}

/* Possibilities are kept as a chain by rising number, so that one set of them
 * is one effect in whatever order it was found. */
static uint32_t
join_maybe(void *space, uint32_t a, uint32_t b)
{
    VECTOR(uint32_t) merged = {0};

    while (a && b && a != b) {
        uint32_t after_a, after_b;
        uint32_t first_a = split_possibilities(space, a, &after_a);
        uint32_t first_b = split_possibilities(space, b, &after_b);

        VECTOR_PUSH(&merged, MIN(first_a, first_b));
        a = first_a <= first_b ? after_a : a;
        b = first_b <= first_a ? after_b : b;
    }

    uint32_t chain = a ? a : b;
    while (merged.count) {
        uint32_t first = merged.items[--merged.count];

        chain = chain ? join(space, JUNCTION_MAYBE, first, chain) : first;
    }
    free(merged.items);
    return chain;
}

void
effect_define_operations(struct space *space)
{
    struct diagram_operation *joins = space->join_effects;

    joins[JUNCTION_BOTH] = space_operation(space, join_both, space);
    joins[JUNCTION_EITHER] = space_operation(space, join_either, space);
    joins[JUNCTION_MAYBE] = space_operation(space, join_maybe, space);
}
