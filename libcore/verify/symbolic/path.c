#include "verify/symbolic/path.h"

#include "verify/symbolic/rewrite.h"

typedef VECTOR(struct effect) leaf_list;

static diagram
keep_leaf(void *context, const struct effect *leaf)
{
    leaf_list *leaves = context;

    VECTOR_PUSH(leaves, *leaf);
    return DIAGRAM_EMPTY;
}

/* The caller frees 'items'. */
static leaf_list
list_leaves(struct space *space, uint32_t effect)
{
    leaf_list leaves = {0};

    if (effect) {
        effect_fold(space, effect, keep_leaf, &leaves);
    }
    return leaves;
}

static leaf_list
leaves_of_hop(struct space *space, struct propagation *propagation,
              const struct hop *hop, bool trails)
{
    diagram effects = propagation_effects(propagation, hop->ingress,
                                          trails ? &hop->packet : NULL);

    return list_leaves(space, diagram_follow(space->store, effects,
                                             hop->packet.bytes, LEVEL_COUNT));
}

static bool
same_leaf(const struct effect *a, const struct effect *b)
{
    return a->kind == b->kind && a->detail == b->detail
           && a->rewrite == b->rewrite;
}

static bool
same_arrival(const struct hop *a, const struct hop *b)
{
    return a->ingress == b->ingress
           && !memcmp(&a->packet, &b->packet, sizeof a->packet);
}

struct visit {
    struct hash_node node;
    struct hop hop;
};

struct path_search {
    struct space *space;
    struct propagation *propagation;
    struct fate fate;
    bool wants_cycle;
    uint32_t rewrite; /* Of the packet at the hop that is being left. */
    struct hash_table visits;
    struct arena arena;
};

static uint64_t
hash_arrival(const struct hop *hop)
{
    return hash_bytes(&hop->packet, sizeof hop->packet, hop->ingress->index);
}

static bool
was_visited(const struct path_search *search, const struct hop *hop)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct visit, visit, node, hash_arrival(hop),
                                   &search->visits) {
        if (same_arrival(&visit->hop, hop)) {
            return true;
        }
    }
    return false;
}

static void
add_visit(struct path_search *search, const struct hop *hop)
{
    struct visit *visit = arena_allocate(&search->arena, sizeof *visit);

    visit->hop = *hop;
    hash_table_insert(&search->visits, &visit->node, hash_arrival(hop));
}

/* A delivery that is seen from further along lacks the rewrites before. */
static bool
is_wanted(const struct path_search *search, uint32_t rewrite, struct end end)
{
    const struct end *wanted = end_get(search->space, search->fate.end);

    if (end.kind == END_DELIVERED && end.detail == wanted->detail) {
        end.rewrite = rewrite_compose(search->space, rewrite, end.rewrite);
    }
    return !memcmp(&end, wanted, sizeof end);
}

static bool
has_fate(const struct path_search *search, const struct hop *hop,
         uint32_t rewrite)
{
    uint32_t number =
        propagation_recall(search->propagation, hop->ingress, &hop->packet);
    const struct outcome *outcome =
        number ? outcome_get(search->space, number) : NULL;

    for (uint32_t i = 0; outcome && i < outcome->count; i++) {
        struct fate fate = outcome->fates[i];

        if ((fate.flags & search->fate.flags) == search->fate.flags
            && is_wanted(search, rewrite, *end_get(search->space, fate.end))) {
            return true;
        }
    }
    return false;
}

/* The rewrite of the packet at the path's last hop, if a delivery is wanted. */
static uint32_t
rewrite_so_far(const struct path_search *search, const hop_list *path)
{
    uint32_t rewrite = REWRITE_NONE;

    if (end_get(search->space, search->fate.end)->kind == END_DELIVERED) {
        for (size_t i = 0; i + 1 < path->count; i++) {
            rewrite = rewrite_compose(search->space, rewrite,
                                      path->items[i].leaf.rewrite);
        }
    }
    return rewrite;
}

/* In rising order of preference. */
enum move { MOVE_BACK, MOVE_ON, MOVE_REPEAT, MOVE_END };

static enum move
try_leaf(const struct path_search *search, const struct hop *hop,
         const struct effect *leaf, struct hop *next)
{
    struct end end;

    *next = (struct hop){
        propagation_follow(search->space, hop->ingress, leaf, &end),
        hop->packet,
        {0}};
    if (!next->ingress) {
        return is_wanted(search, search->rewrite, end) ? MOVE_END : MOVE_BACK;
    }
    rewrite_point(search->space, leaf->rewrite, &next->packet);
    if (was_visited(search, next)) {
        return search->wants_cycle ? MOVE_REPEAT : MOVE_BACK;
    }

    uint32_t rewrite =
        rewrite_compose(search->space, search->rewrite, leaf->rewrite);
    return has_fate(search, next, rewrite) ? MOVE_ON : MOVE_BACK;
}

/* Sets the hop's leaf to the most promising one. */
static enum move
choose_move(const struct path_search *search, struct hop *hop, struct hop *next)
{
    leaf_list leaves =
        leaves_of_hop(search->space, search->propagation, hop, false);
    enum move best = MOVE_BACK;

    for (size_t i = 0; i < leaves.count; i++) {
        struct hop candidate;
        enum move move = try_leaf(search, hop, &leaves.items[i], &candidate);

        if (move > best) {
            best = move;
            hop->leaf = leaves.items[i];
            *next = candidate;
        }
    }
    free(leaves.items);
    return best;
}

/* A packet that loops always has a next hop that loops, so the search for a
 * cycle never goes back, and every visit is on its path. */
hop_list
path_find(struct space *space, struct propagation *propagation,
          const struct network_port *port, const struct point *packet,
          struct fate fate)
{
    struct path_search search = {
        .space = space,
        .propagation = propagation,
        .fate = fate,
        .wants_cycle = end_get(space, fate.end)->kind == END_LOOP,
    };
    struct hop next = {port, *packet, {0}};
    enum move move = MOVE_ON;
    hop_list path = {0};

    while (move == MOVE_ON || (move == MOVE_BACK && --path.count)) {
        if (move == MOVE_ON) {
            add_visit(&search, &next);
            VECTOR_PUSH(&path, next);
        }
        search.rewrite = rewrite_so_far(&search, &path);
        move = choose_move(&search, &path.items[path.count - 1], &next);
    }
    if (move == MOVE_REPEAT) {
        VECTOR_PUSH(&path, next);
        path.items[path.count - 1].leaf =
            path.items[path_cycle_start(&path)].leaf;
    }
    hash_table_destroy(&search.visits);
    arena_destroy(&search.arena);
    return path;
}

size_t
path_cycle_start(const hop_list *path)
{
    size_t start = 0;

    while (!same_arrival(&path->items[start], &path->items[path->count - 1])) {
        start++;
    }
    return start;
}

static bool
has_leaf(struct space *space, uint32_t effect, const struct effect *leaf)
{
    leaf_list leaves = list_leaves(space, effect);
    bool found = false;

    for (size_t i = 0; i < leaves.count; i++) {
        found |= same_leaf(&leaves.items[i], leaf);
    }
    free(leaves.items);
    return found;
}

/* The headers of which the hop's switch makes the same copy. */
static diagram
headers_of_hop(struct space *space, struct propagation *propagation,
               const struct hop *hop)
{
    struct diagram_parts parts = diagram_partition(
        space->store, propagation_effects(propagation, hop->ingress, NULL));
    diagram set = DIAGRAM_EMPTY;

    for (size_t i = 0; i < parts.count; i++) {
        if (has_leaf(space, parts.items[i].value, &hop->leaf)) {
            set = diagram_or(space->store, set, parts.items[i].set);
        }
    }
    return set;
}

diagram
path_cycle_headers(struct space *space, struct propagation *propagation,
                   const hop_list *path)
{
    size_t start = path_cycle_start(path);
    diagram set = DIAGRAM_FULL;
    diagram before;

    do {
        before = set;
        for (size_t i = path->count - 1; i-- > start;) {
            const struct hop *hop = &path->items[i];

            set = rewrite_preimage(space, hop->leaf.rewrite, set);
            set = diagram_and(space->store, set,
                              headers_of_hop(space, propagation, hop));
        }
    } while (set != before);
    return set;
}

void
path_append_trail(const struct space *space, uint32_t last, struct step step,
                  step_list *steps)
{
    size_t first = steps->count;

    for (uint32_t number = last; number;) {
        const struct trail *trail = trail_get(space, number);

        step.rule = trail->rule;
        step.table = (uint8_t) trail->table;
        VECTOR_PUSH(steps, step);
        number = trail->previous;
    }
    for (size_t end = steps->count; first + 1 < end; first++) {
        step = steps->items[first];
        steps->items[first] = steps->items[--end];
        steps->items[end] = step;
    }
}

step_list
path_steps(struct space *space, struct propagation *propagation,
           const hop_list *path)
{
    step_list steps = {0};

    for (size_t i = 0; i < path->count; i++) {
        const struct hop *hop = &path->items[i];
        leaf_list leaves = leaves_of_hop(space, propagation, hop, true);

        for (size_t j = 0; j < leaves.count; j++) {
            if (same_leaf(&hop->leaf, &leaves.items[j])) {
                path_append_trail(
                    space, leaves.items[j].trail,
                    (struct step){.ingress = hop->ingress, .hop = i}, &steps);
                break;
            }
        }
        free(leaves.items);
    }
    return steps;
}
