#include "verify/symbolic/path.h"

#include "model/switch/pipeline.h"

typedef VECTOR(struct pass) pass_list;

struct path_search {
    struct space *space;
    struct propagation *propagation;
    struct fate fate;
    bool wants_cycle;
    pass_list path;
    pass_list visited;
};

static uint32_t
in_port_of(const struct pass *pass)
{
    return pass->stage ? (uint32_t) value_to_uint(
               pass->packet.bytes + LEVEL_IN_PORT, sizeof(uint32_t))
                       : pass->ingress->number;
}

static bool
same_arrival(const struct pass *a, const struct pass *b)
{
    if (a->stage || b->stage) {
        return a->stage == b->stage
               && stage_sees_alike(a->stage, &a->packet, &b->packet);
    }
    return a->ingress == b->ingress
           && !memcmp(&a->packet, &b->packet, sizeof a->packet);
}

/* Returns the count if the list has no such pass. */
static size_t
find_arrival(const pass_list *list, const struct pass *pass)
{
    size_t i = 0;

    while (i < list->count && !same_arrival(&list->items[i], pass)) {
        i++;
    }
    return i;
}

/* Adds the pass with a leaf, and with the values that one packet of 'set' has
 * for what tables do not show. */
static void
add_way(const struct space *space, struct pass pass, const struct effect *leaf,
        diagram set, pass_list *ways)
{
    pass.leaf = *leaf;
    pass.decided = pass.packet;
    if (pass.stage && pass.stage->is_tracker) {
        pass.decided.bytes[LEVEL_CT_FLAGS] = CT_STATE_TRACKED | CT_STATE_NEW;
    }
    diagram_pick(space->store, set, pass.decided.bytes);
    VECTOR_PUSH(ways, pass);
}

/* Adds a way for each outcome that the stage which is called can give. */
static void
add_calls(const struct path_search *search, const struct pass *pass,
          const struct effect *leaf, diagram set, pass_list *ways)
{
    struct space *space = search->space;
    const struct stage *callee = stage_of_call(space, leaf);
    diagram outcomes = diagram_and(
        space->store, propagation_stage_outcomes(search->propagation, callee),
        rewrite_call_image(space, leaf->rewrite, set, callee->inputs));
    struct diagram_parts parts = diagram_partition(
        space->store,
        diagram_and(space->store,
                    rewrite_preimage(space, leaf->rewrite, outcomes), set));

    add_way(space, *pass, leaf, set, ways);
    for (size_t i = 0; parts.count > 1 && i < parts.count; i++) {
        add_way(space, *pass, leaf, parts.items[i].set, ways);
    }
}

static void
add_leaves(const struct path_search *search, const struct pass *pass,
           struct diagram_part part, pass_list *ways)
{
    leaf_list leaves = effect_list_leaves(search->space, part.value);

    for (size_t i = 0; i < leaves.count; i++) {
        if (leaves.items[i].kind == EFFECT_CALL && part.set != DIAGRAM_FULL) {
            add_calls(search, pass, &leaves.items[i], part.set, ways);
        } else {
            add_way(search->space, *pass, &leaves.items[i], part.set, ways);
        }
    }
    free(leaves.items);
}

/* The ways in which a packet can leave a pass.  The caller frees 'items'. */
static pass_list
list_ways(const struct path_search *search, const struct pass *pass)
{
    struct space *space = search->space;
    const struct stage *stage = pass->stage;
    diagram effects =
        stage ? stage->effects
              : propagation_effects(search->propagation, pass->ingress, NULL);
    struct diagram_part only = {
        diagram_follow(space->store, effects, pass->packet.bytes, LEVEL_END),
        DIAGRAM_FULL};
    struct diagram_parts parts = {&only, 1};
    pass_list ways = {0};

    if (stage && (stage->is_tracker || stage->has_variables)) {
        diagram packet =
            stage_forget(space, stage, NULL,
                         headers_with_bytes(space->store, 0, pass->packet.bytes,
                                            LEVEL_COUNT));

        parts = diagram_partition(space->store,
                                  diagram_and(space->store, effects, packet));
    }
    for (size_t i = 0; i < parts.count; i++) {
        add_leaves(search, pass, parts.items[i], &ways);
    }
    return ways;
}

/* Gives the pass that comes after one, or else returns false and the end. */
static bool
advance(const struct space *space, const struct pass *pass, struct pass *next,
        struct end *end)
{
    const struct effect *leaf = &pass->leaf;
    uint32_t in_port = in_port_of(pass);

    *next = (struct pass){.ingress = pass->ingress, .packet = pass->decided};
    rewrite_point(space, leaf->rewrite, &next->packet);
    if (leaf->kind == EFFECT_CALL) {
        next->stage = stage_of_call(space, leaf);
        if (!pass->stage) {
            value_from_uint(next->packet.bytes + LEVEL_IN_PORT, sizeof in_port,
                            in_port);
        }
        return true;
    }
    memset(next->packet.bytes + LEVEL_IN_PORT, 0, sizeof in_port);
    next->ingress = propagation_step(space, pass->ingress->owner, leaf,
                                     effect_returns(leaf, in_port), end);
    return next->ingress;
}

/* Whether an end that is seen from 'at', which is the path's last pass or the
 * one after it, is the one that is wanted.  A delivery lacks the rewrites
 * before, of which those with variables are samples. */
static bool
is_wanted(const struct path_search *search, const struct pass *at,
          size_t earlier, struct end end)
{
    const struct end *wanted = end_get(search->space, search->fate.end);

    if (!end_is_in_stage(wanted)) {
        end = end_leave_stages(end, at->ingress->host);
    }
    if (end.kind == END_DELIVERED && end.detail == wanted->detail) {
        for (size_t i = search->path.count; i--;) {
            const struct pass *pass = &search->path.items[i];

            if (pass->stage && pass->stage->has_variables) {
                end.rewrite = wanted->rewrite;
                break;
            }
            if (i < earlier) {
                end.rewrite = rewrite_compose(search->space, pass->leaf.rewrite,
                                              end.rewrite);
            }
        }
    }
    return !memcmp(&end, wanted, sizeof end);
}

static uint32_t
recall(const struct path_search *search, const struct pass *pass)
{
    return pass->stage ? diagram_follow(
               search->space->store,
               propagation_stage_outcomes(search->propagation, pass->stage),
               pass->packet.bytes, LEVEL_COUNT)
                       : propagation_recall(search->propagation, pass->ingress,
                                            &pass->packet);
}

static bool
has_fate(const struct path_search *search, const struct pass *next)
{
    uint32_t number = recall(search, next);
    const struct outcome *outcome =
        number ? outcome_get(search->space, number) : NULL;

    for (uint32_t i = 0; outcome && i < outcome->count; i++) {
        struct fate fate = outcome->fates[i];
        struct end end = *end_get(search->space, fate.end);

        if ((fate.flags & search->fate.flags) == search->fate.flags
            && (is_wanted(search, next, search->path.count, end)
                || (end.kind == END_DELIVERED && next->stage
                    && next->stage->has_variables
                    && end.detail
                           == end_get(search->space, search->fate.end)
                                  ->detail))) {
            return true;
        }
    }
    return false;
}

/* In rising order of preference. */
enum move { MOVE_BACK, MOVE_ON, MOVE_REPEAT, MOVE_END };

/* Judges the way that the path's last pass has. */
static enum move
try_way(const struct path_search *search, struct pass *next)
{
    size_t last = search->path.count - 1;
    const struct pass *pass = &search->path.items[last];
    struct end end;

    if (!advance(search->space, pass, next, &end)) {
        return is_wanted(search, pass, last, end) ? MOVE_END : MOVE_BACK;
    }
    if (find_arrival(&search->visited, next) < search->visited.count) {
        return search->wants_cycle && find_arrival(&search->path, next) <= last
                   ? MOVE_REPEAT
                   : MOVE_BACK;
    }
    return has_fate(search, next) ? MOVE_ON : MOVE_BACK;
}

/* Gives the path's last pass the most promising way. */
static enum move
choose_move(const struct path_search *search, struct pass *next)
{
    struct pass *pass = &search->path.items[search->path.count - 1];
    pass_list ways = list_ways(search, pass);
    enum move best = MOVE_BACK;
    size_t chosen = 0;

    for (size_t i = 0; i < ways.count; i++) {
        struct pass candidate;

        *pass = ways.items[i];

        enum move move = try_way(search, &candidate);
        if (move > best) {
            best = move;
            chosen = i;
            *next = candidate;
        }
    }
    if (best != MOVE_BACK) {
        *pass = ways.items[chosen];
    }
    free(ways.items);
    return best;
}

/* Marks the cycle that leads back to 'repeat', and goes on round it to where it
 * first arrives at a port, if it does. */
static void
close_cycle(pass_list *path, const struct pass *repeat)
{
    size_t start = find_arrival(path, repeat);
    size_t end = path->count;
    size_t port = start;

    while (port < end && path->items[port].stage) {
        port++;
    }
    for (size_t i = start; i < end; i++) {
        path->items[i].in_cycle = port == end || i >= port;
    }
    for (size_t i = start; i < end && port < end; i++) {
        struct pass pass = path->items[i];

        if (i > port && !pass.stage) {
            break;
        }
        pass.ingress = i < port ? repeat->ingress : pass.ingress;
        pass.in_cycle = true;
        VECTOR_PUSH(path, pass);
    }
}

/* What a switch does in all of a hop's passes. */
static struct effect
sum_up(struct space *space, const struct hop *hop)
{
    const struct pass *last = &hop->passes[hop->pass_count - 1];
    struct effect leaf = last->leaf;

    if (!last->stage) {
        return leaf;
    }
    if (leaf.kind == EFFECT_CALL) {
        return (struct effect){
            .kind = PIPELINE_LOOP,
            .detail = transfer_site_get(space, leaf.detail)->table};
    }
    if (leaf.kind == PIPELINE_OUTPUT
        && in_port_of(last) != hop->ingress->number) {
        leaf.kind = effect_returns(&leaf, in_port_of(last)) ? PIPELINE_OWN_PORT
                                                            : PIPELINE_SEND;
    }
    for (const struct pass *pass = last; pass-- > hop->passes;) {
        leaf.rewrite = rewrite_substitute(
            space, rewrite_compose(space, pass->leaf.rewrite, leaf.rewrite),
            LEVEL_VARIABLES, LEVEL_END, pass->decided.bytes);
    }
    return leaf;
}

/* Frees the passes, after copying them to the end of the hops' memory. */
static hop_list
make_hops(struct space *space, pass_list *path)
{
    hop_list hops = {0};

    for (size_t i = 0; i < path->count; i++) {
        hops.capacity += !path->items[i].stage;
    }
    hops.items = xmalloc((hops.capacity + 1) * sizeof *hops.items
                         + path->count * sizeof *path->items);

    struct pass *passes = (void *) (hops.items + hops.capacity);
    for (size_t i = 0; i < path->count; i++) {
        passes[i] = path->items[i];
        if (!passes[i].stage) {
            hops.items[hops.count++] = (struct hop){
                .ingress = passes[i].ingress,
                .packet = passes[i].packet,
                .passes = &passes[i],
            };
        }
        hops.items[hops.count - 1].pass_count++;
    }
    for (size_t i = 0; i < hops.count; i++) {
        hops.items[i].leaf = sum_up(space, &hops.items[i]);
    }
    free(path->items);
    return hops;
}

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
    struct pass next = {.ingress = port, .packet = *packet};
    enum move move = MOVE_ON;

    while (move == MOVE_ON || (move == MOVE_BACK && --search.path.count)) {
        if (move == MOVE_ON) {
            VECTOR_PUSH(&search.visited, next);
            VECTOR_PUSH(&search.path, next);
        }
        move = choose_move(&search, &next);
    }
    if (move == MOVE_REPEAT) {
        close_cycle(&search.path, &next);
    }
    free(search.visited.items);
    return make_hops(space, &search.path);
}

hop_list
path_first_hop(struct space *space, struct propagation *propagation,
               const struct network_port *port, const struct point *packet)
{
    struct path_search search = {.space = space, .propagation = propagation};
    struct pass next = {.ingress = port, .packet = *packet};
    bool goes_on;

    do {
        pass_list ways = list_ways(&search, &next);
        struct end end;

        goes_on =
            ways.count && advance(space, ways.items, &next, &end) && next.stage;
        if (ways.count) {
            VECTOR_PUSH(&search.path, ways.items[0]);
        }
        free(ways.items);
    } while (goes_on && search.path.count < PIPELINE_MAX_RESUBMITS);
    return make_hops(space, &search.path);
}

size_t
path_cycle_start(const hop_list *path)
{
    size_t start = 0;

    while (!same_arrival(path->items[start].passes,
                         path->items[path->count - 1].passes)) {
        start++;
    }
    return start;
}

static bool
has_leaf(struct space *space, uint32_t effect, const struct effect *leaf)
{
    leaf_list leaves = effect_list_leaves(space, effect);
    bool found = false;

    for (size_t i = 0; i < leaves.count; i++) {
        found |= effect_same_leaf(&leaves.items[i], leaf);
    }
    free(leaves.items);
    return found;
}

/* The headers of which a pass makes the same copy, and sends it on within
 * 'later'. */
static diagram
headers_of_pass(struct space *space, struct propagation *propagation,
                const struct pass *pass, diagram later)
{
    struct diagram_store *store = space->store;
    struct diagram_parts parts = diagram_partition(
        store, pass->stage
                   ? pass->stage->effects
                   : propagation_effects(propagation, pass->ingress, NULL));
    diagram set = DIAGRAM_EMPTY;

    for (size_t i = 0; i < parts.count; i++) {
        if (has_leaf(space, parts.items[i].value, &pass->leaf)) {
            set = diagram_or(store, set, parts.items[i].set);
        }
    }
    if (!pass->stage) {
        later = effect_at_port(space, later, pass->ingress->number);
    } else if (effect_returns(&pass->leaf, pass->leaf.detail)) {
        set = diagram_minus(store, set,
                            headers_with_field(store, FIELD_IN_PORT,
                                               pass->leaf.detail, UINT32_MAX));
    }
    return stage_forget(
        space, pass->stage, NULL,
        diagram_and(store, set,
                    rewrite_preimage(space, pass->leaf.rewrite, later)));
}

void
path_search_cycle(struct space *space, struct propagation *propagation,
                  const hop_list *path)
{
    const struct hop *last = &path->items[path->count - 1];
    const struct pass *first = path->items[path_cycle_start(path)].passes;
    const struct pass *end = last->passes;
    diagram set = DIAGRAM_FULL;
    diagram before;

    if (first == end) {
        for (end += last->pass_count; !first->in_cycle; first++) {
        }
    }
    do {
        before = set;
        for (const struct pass *pass = end; pass-- > first;) {
            set = headers_of_pass(space, propagation, pass, set);
        }
    } while (set != before);
    if (first->stage) {
        propagation_search_stage(propagation, first->stage, set);
    } else {
        propagation_search_upstream(propagation, first->ingress, set);
    }
}
