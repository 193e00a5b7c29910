/* The inside of a diagram store, for the modules that walk or build nodes. */

#ifndef VERIFY_DIAGRAM_DIAGRAM_STORE_H
#define VERIFY_DIAGRAM_DIAGRAM_STORE_H

#include "base/arena.h"
#include "verify/diagram/node_heap.h"

enum {
    BYTE_VALUES = 256,
    BYTE_BITS = 8,
    DIAGRAM_NO_LEVEL = UINT16_MAX, /* A value's: after every other. */
};

/* Edge 'i' covers the byte values after lasts[i - 1], up to lasts[i].
 * Neighbouring edges have different children. */
struct diagram_node {
    const diagram *children; /* Then the lasts. */
    unsigned int level;
    unsigned int count;
};

static inline const uint8_t *
diagram_node_lasts(const struct diagram_node *node)
{
    return (const uint8_t *) (node->children + node->count);
}

/* A remembered result.  A newer one may take its place. */
struct diagram_memo {
    uint32_t tag;
    uint32_t first;
    uint32_t second;
    uint32_t result;
};

struct diagram_slot {
    uint32_t hash;
    diagram node; /* Or 0. */
};

enum diagram_tag {
    DIAGRAM_TAG_AND = 1,
    DIAGRAM_TAG_MINUS,
    DIAGRAM_TAG_OR,
    DIAGRAM_TAG_DIFFER,
    DIAGRAM_TAG_PARTITION,
    DIAGRAM_TAG_SOLE_VALUE,
    DIAGRAM_TAG_FIRST_FREE,

    /* Added to an operation's tag. */
    DIAGRAM_TAG_FORGET = 1 << 30,
};

struct diagram_store {
    struct node_heap nodes;

    /* Nodes are found by content.  The first node to have some other as its
     * greatest child is that one's heir.  Most nodes are heirs, and are found
     * without the cache miss of a slot. */
    struct diagram_slot *slots;
    size_t slot_count;
    size_t slots_used;

    struct diagram_memo *memos;
    size_t memo_count;
    uint32_t next_tag;
    struct diagram_keeper *keepers;

    VECTOR(struct diagram_parts) partitions;

    struct arena arena; /* Their parts. */
    size_t arena_bytes;

    size_t swept_bytes; /* Of the nodes, after the last sweep. */
    size_t sweep_bytes; /* The least that is worth a sweep. */
    size_t charged_bytes;
    size_t max_bytes;
    size_t measure_bytes; /* At this size, the process is measured again. */
    bool exhausted;
};

/* Returns memory that lasts until the next sweep. */
void *diagram_store_allocate(struct diagram_store *, size_t size);

static inline struct diagram_node
diagram_node(const struct diagram_store *store, diagram function)
{
    const struct node_record *record =
        node_heap_get(&store->nodes, function - DIAGRAM_NODE);

    return (struct diagram_node){record->children, record->level,
                                 record->count};
}

static inline unsigned int
diagram_level(const struct diagram_store *store, diagram function)
{
    return diagram_is_value(function) ? DIAGRAM_NO_LEVEL
                                      : diagram_node(store, function).level;
}

/* The child for one value of the node's byte. */
diagram diagram_node_child(const struct diagram_node *, uint8_t value);

/* The edges of a node in the making.  Set 'count' to 0, then add edges in
 * order until one ends at 255. */
struct diagram_edges {
    unsigned int count;
    diagram children[BYTE_VALUES];
    uint8_t lasts[BYTE_VALUES];
};

static inline void
diagram_edges_add(struct diagram_edges *edges, unsigned int last, diagram child)
{
    if (!edges->count || edges->children[edges->count - 1] != child) {
        edges->children[edges->count++] = child;
    }
    edges->lasts[edges->count - 1] = (uint8_t) last;
}

/* Steps through a function's edges at one level.  A function that does not
 * test the level has a single edge, to itself. */
struct edge_walk {
    const diagram *child;
    const uint8_t *last;
};

static inline struct edge_walk
walk_edges(const struct diagram_store *store, const diagram *function,
           unsigned int level)
{
    static const uint8_t whole_byte = UINT8_MAX;

    if (diagram_level(store, *function) != level) {
        return (struct edge_walk){function, &whole_byte};
    }

    struct diagram_node node = diagram_node(store, *function);
    return (struct edge_walk){node.children, diagram_node_lasts(&node)};
}

static inline void
walk_past(struct edge_walk *walk, unsigned int last)
{
    bool ends = *walk->last == last;

    walk->child += ends;
    walk->last += ends;
}

/* The children must test only later levels. */
diagram diagram_make(struct diagram_store *, unsigned int level,
                     const struct diagram_edges *);

/* The same for children that may test any level. */
diagram diagram_select(struct diagram_store *, unsigned int level,
                       const struct diagram_edges *);

static inline struct diagram_memo *
diagram_memo_place(const struct diagram_store *store, uint32_t tag,
                   uint32_t first, uint32_t second)
{
    uint64_t hash = first * UINT64_C(0x9e3779b97f4a7c15)
                    + second * UINT64_C(0xc2b2ae3d27d4eb4f)
                    + tag * UINT64_C(0x165667b19e3779f9);

    return &store->memos[hash >> 32 & (store->memo_count - 1)];
}

/* An exhausted store recalls 0 for everything, which ends any recursion. */
static inline bool
diagram_recall(const struct diagram_store *store, uint32_t tag, uint32_t first,
               uint32_t second, uint32_t *result)
{
    const struct diagram_memo *memo =
        diagram_memo_place(store, tag, first, second);

    *result = store->exhausted ? 0 : memo->result;
    return store->exhausted
           || (memo->tag == tag && memo->first == first
               && memo->second == second);
}

static inline uint32_t
diagram_remember(struct diagram_store *store, uint32_t tag, uint32_t first,
                 uint32_t second, uint32_t result)
{
    *diagram_memo_place(store, tag, first, second) =
        (struct diagram_memo){tag, first, second, result};
    return result;
}

#endif
