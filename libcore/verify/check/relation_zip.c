#include "verify/check/relation_zip.h"

#include "verify/diagram/diagram_store.h"

diagram
relation_zip(struct diagram_store *store,
             const struct diagram_operation *operation, bool skips_equal,
             diagram a, diagram b)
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
    struct edge_walk left = walk_edges(store, &a, level);
    struct edge_walk right = walk_edges(store, &b, level);
    struct diagram_edges edges;

    edges.count = 0;
    for (unsigned int last = 0; last < UINT8_MAX;) {
        last = MIN(*left.last, *right.last);
        diagram_edges_add(&edges, last,
                          relation_zip(store, operation, skips_equal,
                                       *left.child, *right.child));
        walk_past(&left, last);
        walk_past(&right, last);
    }
    result = edges.count == 1 ? edges.children[0]
                              : diagram_select(store, level, &edges);
    return diagram_remember(store, operation->tag, a, b, result);
}
