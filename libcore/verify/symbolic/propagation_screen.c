/* Bounds the packets that can come to harm in a network with large pipelines,
 * so that the exact pass can leave out the others.
 *
 * It sees only the fields that choose a packet's way, and takes every way that
 * some values of the others allow.  That is cheap, and errs on one side only.
 */

#include "verify/symbolic/propagation_graph.h"

struct graph_edge {
    diagram guard;
    uint32_t rewrite;
    struct graph_node *target;
};

static diagram
coarsen(struct space *space, const struct diagram_operation *join,
        diagram function)
{
    static const unsigned int unseen[][2] = {
        {LEVEL_OF(tp_dst), LEVEL_VLAN_STACK},
        {LEVEL_OF(ipv6_label), LEVEL_OF(tp_src)},
        {LEVEL_OF(ipv6_src), LEVEL_OF(ipv6_dst)},
        {LEVEL_OF(nw_tos), LEVEL_OF(nw_src)},
        {LEVEL_OF(eth_src), LEVEL_OF(eth_type)},
        {LEVEL_REASSEMBLED, LEVEL_CT_END},
    };

    for (size_t i = 0; i < ARRAY_SIZE(unseen); i++) {
        function = diagram_forget(space->store, join, function, unseen[i][0],
                                  unseen[i][1]);
    }
    return function;
}

struct edge_builder {
    struct propagation *propagation;
    struct graph_node *node;
    struct map by_leaf; /* To a struct leaf_guard. */
    diagram set;
};

struct leaf_guard {
    const struct effect *leaf;
    diagram set;
};

static diagram
note_leaf(void *context, const struct effect *leaf)
{
    struct edge_builder *builder = context;
    struct leaf_guard *guard =
        map_insert(&builder->by_leaf, (uintptr_t) leaf, sizeof *guard, NULL);

    guard->leaf = leaf;
    guard->set = diagram_or(builder->propagation->space->store, guard->set,
                            builder->set);
    return DIAGRAM_EMPTY;
}

static bool
has_host(const struct network_switch *owner, uint64_t number)
{
    const struct network_port *port =
        network_find_port(owner, (uint32_t) number);

    return port && port->host;
}

/* The headers that an output may send back where they came from.  To a host
 * that is no loss, so past the first stage it counts only if a rule has set the
 * in_port to a host's. */
static diagram
find_bouncing(struct propagation *propagation, const struct graph_node *node,
              const struct effect *leaf)
{
    const struct network_switch *owner = node->port->owner;
    uint64_t in_port;

    if (leaf->kind == EFFECT_CALL) {
        return rewrite_touches(propagation->space, leaf->rewrite, LEVEL_IN_PORT,
                               LEVEL_STATE)
               && (!rewrite_constant(propagation->space, leaf->rewrite,
                                     LEVEL_IN_PORT, sizeof(uint32_t), &in_port)
                   || has_host(owner, in_port));
    }
    if (leaf->kind != PIPELINE_OUTPUT) {
        return DIAGRAM_EMPTY;
    }
    if (node->stage) {
        return node->stage->site && has_host(owner, leaf->detail)
                   ? DIAGRAM_EMPTY
                   : headers_with_field(propagation->space->store,
                                        FIELD_IN_PORT, leaf->detail,
                                        UINT32_MAX);
    }

    const struct network_port *port = network_find_port(owner, leaf->detail);
    return port && propagation->ports[port->index].shared == node;
}

static void
note_harm(struct space *space, struct graph_node *node, diagram set)
{
    node->harmed = diagram_or(space->store, node->harmed, set);
}

/* Returns the node that a leaf goes on to, or else notes its end. */
static struct graph_node *
follow_leaf(struct propagation *propagation, struct graph_node *node,
            struct leaf_guard guard)
{
    struct space *space = propagation->space;
    struct end end;

    note_harm(space, node,
              diagram_and(space->store, guard.set,
                          find_bouncing(propagation, node, guard.leaf)));
    if (guard.leaf->kind == EFFECT_CALL) {
        return graph_prepare_stage(propagation, node->port,
                                   stage_of_call(space, guard.leaf));
    }

    const struct network_port *next =
        propagation_step(space, node->port->owner, guard.leaf, false, &end);
    if (!next && end.kind == END_LEARNED) {
        VECTOR_PUSH(&propagation->learned_ends, end_make(space, &end));
    } else if (!next
               && outcome_get(space, outcome_make(space, &end, true))->count) {
        note_harm(space, node, guard.set);
    }
    return next ? graph_prepare_port(propagation, next)->shared : NULL;
}

static int
compare_edges(const void *left, const void *right)
{
    const struct graph_edge *a = left;
    const struct graph_edge *b = right;

    return a->rewrite != b->rewrite ? (a->rewrite < b->rewrite ? -1 : 1)
           : a->guard != b->guard   ? (a->guard < b->guard ? -1 : 1)
                                    : 0;
}

static void
find_edges(struct propagation *propagation, struct graph_node *node)
{
    struct space *space = propagation->space;
    struct edge_builder builder = {.propagation = propagation, .node = node};
    struct diagram_parts parts = diagram_partition(
        space->store,
        coarsen(space, &space->join_effects[JUNCTION_MAYBE], node->effects));

    for (size_t i = 0; i < parts.count; i++) {
        builder.set = parts.items[i].set;
        effect_fold(space, parts.items[i].value, note_leaf, &builder);
    }
    node->edges = graph_allocate(propagation, (map_count(&builder.by_leaf) + 1)
                                                  * sizeof *node->edges);
    MAP_FOR_EACH (struct leaf_guard, guard, &builder.by_leaf) {
        struct graph_node *target = follow_leaf(propagation, node, *guard);

        if (target) {
            node->edges[node->edge_count++] = (struct graph_edge){
                guard->set, graph_rewrite(space, node, guard->leaf), target};
        }
    }
    qsort(node->edges, node->edge_count, sizeof *node->edges, compare_edges);
    map_destroy(&builder.by_leaf);
}

void
graph_mark_edges(struct diagram_store *store, const struct graph_node *node)
{
    diagram_mark(store, node->harmed);
    diagram_mark(store, node->at_risk);
    for (size_t i = 0; i < node->edge_count; i++) {
        diagram_mark(store, node->edges[i].guard);
    }
}

/* Appends the nodes that 'next' leads to and that have no edges yet, each after
 * those that it leads to, cycles aside. */
static void
explore(struct propagation *propagation, struct graph_node *next,
        node_list *order)
{
    struct graph_visit {
        struct graph_node *node;
        size_t edge;
    };
    VECTOR(struct graph_visit) stack = {0};

    do {
        if (next && !next->edges) {
            find_edges(propagation, next);
            next->at_risk = DIAGRAM_FULL;
            VECTOR_PUSH(&stack, (struct graph_visit){next, 0});
            graph_collect(propagation);
        }

        struct graph_visit *top =
            stack.count ? &stack.items[stack.count - 1] : NULL;
        next = top && top->edge < top->node->edge_count
                   ? top->node->edges[top->edge++].target
                   : NULL;
        if (top && !next) {
            VECTOR_PUSH(order, top->node);
            stack.count--;
        }
    } while (stack.count);
    free(stack.items);
}

/* Returns whether the node's packets at risk have become fewer. */
static bool
narrow_risk(struct propagation *propagation, struct graph_node *node)
{
    struct space *space = propagation->space;
    diagram set = diagram_and(space->store, node->harmed, node->at_risk);

    for (size_t i = 0; i < node->edge_count; i++) {
        struct graph_edge edge = node->edges[i];

        if (edge.target->at_risk) {
            set =
                diagram_or(space->store, set,
                           diagram_and(space->store, edge.guard,
                                       rewrite_preimage(space, edge.rewrite,
                                                        edge.target->at_risk)));
        }
    }
    set = diagram_forget(space->store, NULL, set, LEVEL_COUNT, LEVEL_END);
    set = diagram_and(space->store, coarsen(space, NULL, set), node->at_risk);
    if (set == node->at_risk) {
        return false;
    }
    node->at_risk = set;
    return true;
}

static bool
is_outdated(const struct graph_node *node)
{
    for (size_t i = 0; i < node->edge_count; i++) {
        if (node->edges[i].target->narrowed >= node->judged) {
            return true;
        }
    }
    return !node->judged;
}

/* It starts from all packets and takes away those whose every way ends well, so
 * those that may loop are left too. */
diagram
propagation_screen(struct propagation *propagation,
                   const struct network_port *port)
{
    if (!propagation->is_large) {
        return DIAGRAM_FULL;
    }

    struct graph_node *first = graph_prepare_port(propagation, port)->shared;
    node_list order = {0};

    explore(propagation, first, &order);
    for (bool again = true; again;) {
        again = false;
        for (size_t i = 0; i < order.count; i++) {
            struct graph_node *node = order.items[i];

            if (node->at_risk && is_outdated(node)) {
                node->judged = ++propagation->screenings;
                if (narrow_risk(propagation, node)) {
                    node->narrowed = node->judged;
                    again = true;
                }
                graph_collect(propagation);
            }
        }
    }
    free(order.items);
    return first->at_risk;
}

uint32_t
propagation_learned_end(const struct propagation *propagation, size_t index)
{
    return index < propagation->learned_ends.count
               ? propagation->learned_ends.items[index]
               : 0;
}
