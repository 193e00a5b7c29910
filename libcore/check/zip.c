#include "check/zip.h"

#include "headerspace/diagram_store.h"

/* A function that does not test the level has one edge, to itself. */
struct edge {
    const diagram *child;
    const uint8_t *last;
};

static struct edge
first_edge(const struct diagram_store *store, const diagram *function,
           unsigned int level)
{
    static const uint8_t all = UINT8_MAX;
    struct edge edge = {function, &all};

    if (diagram_level(store, *function) == level) {
        struct diagram_node node = diagram_node(store, *function);

        edge = (struct edge){node.children, diagram_node_lasts(&node)};
    }
    return edge;
}

diagram
zip(struct diagram_store *store, const struct diagram_operation *operation,
    bool skips_equal, diagram a, diagram b)
{
    diagram result = DIAGRAM_EMPTY;

    if (!a || !b || (skips_equal && a == b)
        || diagram_recall(store, operation->tag, a, b, &result)) {
        return result;
    }
    if (diagram_is_value(a | b)) {
        return diagram_remember(store, operation->tag, a, b,
                                operation->function(operation->context, a, b));
    }

    unsigned int level = MIN(diagram_level(store, a), diagram_level(store, b));
    struct edge sides[] = {first_edge(store, &a, level),
                           first_edge(store, &b, level)};
    struct diagram_edges edges;

    edges.count = 0;
    for (unsigned int last = 0; last < UINT8_MAX;) {
        last = MIN(*sides[0].last, *sides[1].last);
        diagram_edges_add(&edges, last,
                          zip(store, operation, skips_equal, *sides[0].child,
                              *sides[1].child));
        for (size_t i = 0; i < ARRAY_SIZE(sides); i++) {
            if (*sides[i].last == last) {
                sides[i].child++;
                sides[i].last++;
            }
        }
    }
    result = edges.count == 1 ? edges.children[0]
                              : diagram_select(store, level, &edges);
    return diagram_remember(store, operation->tag, a, b, result);
}
