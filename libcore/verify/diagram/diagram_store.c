#include "verify/diagram/diagram_store.h"

#include "base/buffer.h"
#include "base/memory_limit.h"
#include <string.h>

enum {
    FIRST_TABLE_SIZE = 1 << 12,
    NODES_PER_MEMO = 2,
    MIN_BYTES_BETWEEN_MEASURES = 2 << 20,
    MEASURES_PER_DOUBLING = 16,
    MIN_BYTES_TO_SWEEP = 32 << 20,
};

struct diagram_store *
diagram_store_create(size_t max_bytes)
{
    struct diagram_store *store = xcalloc(1, sizeof *store);

    VECTOR_PUSH(&store->partitions, (struct diagram_parts){0});
    store->slot_count = store->memo_count = FIRST_TABLE_SIZE;
    store->slots = xcalloc(store->slot_count, sizeof *store->slots);
    store->memos = xcalloc(store->memo_count, sizeof *store->memos);
    store->next_tag = DIAGRAM_TAG_FIRST_FREE;
    store->max_bytes = max_bytes;
    store->measure_bytes = MIN_BYTES_BETWEEN_MEASURES;
    store->sweep_bytes = MIN_BYTES_TO_SWEEP;
    return store;
}

void
diagram_store_destroy(struct diagram_store *store)
{
    if (store) {
        arena_destroy(&store->arena);
        free(store->partitions.items);
        free(store->memos);
        free(store->slots);
        node_heap_destroy(&store->nodes);
        free(store);
    }
}

bool
diagram_store_is_exhausted(const struct diagram_store *store)
{
    return store->exhausted;
}

size_t
diagram_store_bytes(const struct diagram_store *store)
{
    return store->nodes.bytes + store->slot_count * sizeof *store->slots
           + store->memo_count * sizeof *store->memos
           + store->partitions.count * sizeof *store->partitions.items
           + store->arena_bytes + store->charged_bytes;
}

/* The process holds more than the store counts, and a cgroup kills it without
 * warning.  So there must be room for the next growth, and for larger tables.
 */
static bool
has_room(struct diagram_store *store, size_t bytes)
{
    if (bytes < store->measure_bytes) {
        return true;
    }

    size_t step =
        MAX(bytes / MEASURES_PER_DOUBLING, MIN_BYTES_BETWEEN_MEASURES);
    size_t tables = store->slot_count * sizeof *store->slots
                    + store->memo_count * sizeof *store->memos;
    struct memory_limit limit = memory_limit_find();

    store->measure_bytes = bytes + step;
    return !limit.name || memory_limit_room(&limit) > tables + 4 * step;
}

void
diagram_store_charge(struct diagram_store *store, size_t bytes)
{
    store->charged_bytes += bytes;

    size_t total = diagram_store_bytes(store);
    if (total > store->max_bytes || !has_room(store, total)
        || store->nodes.chunks.count >= HEAP_MAX_CHUNKS - 1) {
        store->exhausted = true;
    }
}

void
diagram_store_put_remedy(struct buffer *out, const struct diagram_store *store)
{
    struct memory_limit limit = memory_limit_find();

    if (store->nodes.chunks.count >= HEAP_MAX_CHUNKS - 1) {
        buffer_put_string(out, "no more nodes can be numbered; check less at "
                               "once");
        return;
    }
    buffer_printf(
        out, "it may take %.1f MB, and %s; raise %s",
        (double) store->max_bytes / 1e6, memory_limit_describe(&limit).text,
        limit.name ? "that limit, or --max-memory within it" : "--max-memory");
}

void
diagram_store_refund(struct diagram_store *store, size_t bytes)
{
    store->charged_bytes -= bytes;
}

size_t
diagram_store_charged_bytes(const struct diagram_store *store)
{
    return store->charged_bytes;
}

uint32_t
diagram_new_tag(struct diagram_store *store)
{
    return store->next_tag++;
}

void *
diagram_store_allocate(struct diagram_store *store, size_t size)
{
    store->arena_bytes += size;
    diagram_store_charge(store, 0);
    return arena_allocate(&store->arena, size);
}

static uint32_t
hash_edges(unsigned int level, const diagram *children, const uint8_t *lasts,
           unsigned int count)
{
    uint64_t hash = level;

    for (unsigned int i = 0; i < count; i++) {
        hash += (uint64_t) children[i] << BYTE_BITS | lasts[i];
        hash *= UINT64_C(0x9e3779b97f4a7c15);
        hash ^= hash >> 29;
    }
    return (uint32_t) (hash >> 32);
}

/* Returns where a node with these children may be an heir, or NULL. */
static diagram *
find_heir(const struct diagram_store *store, const diagram *children,
          unsigned int count)
{
    diagram greatest = 0;

    for (unsigned int i = 0; i < count; i++) {
        greatest = MAX(greatest, children[i]);
    }
    return diagram_is_value(greatest)
               ? NULL
               : &node_heap_get(&store->nodes, greatest - DIAGRAM_NODE)->heir;
}

static void
place_slot(struct diagram_store *store, struct diagram_slot slot)
{
    size_t place = slot.hash & (store->slot_count - 1);

    while (store->slots[place].node) {
        place = (place + 1) & (store->slot_count - 1);
    }
    store->slots[place] = slot;
}

static void
add_slot(struct diagram_store *store, struct diagram_slot slot)
{
    struct diagram_slot *old = store->slots;
    size_t old_count = store->slot_count;

    place_slot(store, slot);
    if (++store->slots_used <= old_count / 2) {
        return;
    }
    store->slot_count *= 2;
    store->slots = memory_allocate_table(store->slot_count, sizeof *old);
    for (size_t i = 0; i < old_count; i++) {
        if (old[i].node) {
            place_slot(store, old[i]);
        }
    }
    free(old);
}

/* The memos keep pace with the nodes, or operations on large diagrams would
 * forget their own steps and take exponential time. */
static void
grow_memos(struct diagram_store *store)
{
    struct diagram_memo *old = store->memos;
    size_t old_count = store->memo_count;

    store->memo_count *= 2;
    store->memos =
        memory_allocate_table(store->memo_count, sizeof *store->memos);
    for (size_t i = 0; i < old_count; i++) {
        if (old[i].tag) {
            diagram_remember(store, old[i].tag, old[i].first, old[i].second,
                             old[i].result);
        }
    }
    free(old);
}

static diagram
add_node(struct diagram_store *store, unsigned int level,
         const struct diagram_edges *edges)
{
    uint32_t address = node_heap_add(&store->nodes, level, edges->count);
    diagram *children = node_heap_get(&store->nodes, address)->children;
    uint8_t *lasts = (uint8_t *) (children + edges->count);

    for (unsigned int i = 0; i < edges->count; i++) {
        children[i] = edges->children[i];
        lasts[i] = edges->lasts[i];
    }
    if (store->nodes.count > NODES_PER_MEMO * store->memo_count) {
        grow_memos(store);
    }
    diagram_store_charge(store, 0);
    return DIAGRAM_NODE + address;
}

static bool
node_has_edges(struct diagram_node node, unsigned int level,
               const struct diagram_edges *edges)
{
    if (node.level != level || node.count != edges->count) {
        return false;
    }

    /* Most nodes have too few edges to be worth a call of memcmp(). */
    const uint8_t *lasts = diagram_node_lasts(&node);
    for (unsigned int i = 0; i < node.count; i++) {
        if (node.children[i] != edges->children[i]
            || lasts[i] != edges->lasts[i]) {
            return false;
        }
    }
    return true;
}

diagram
diagram_make(struct diagram_store *store, unsigned int level,
             const struct diagram_edges *edges)
{
    if (store->exhausted) {
        return DIAGRAM_EMPTY;
    }
    if (edges->count == 1) {
        return edges->children[0];
    }

    diagram *heir = find_heir(store, edges->children, edges->count);
    if (heir && !*heir) {
        return *heir = add_node(store, level, edges);
    }
    if (heir && node_has_edges(diagram_node(store, *heir), level, edges)) {
        return *heir;
    }

    uint32_t hash =
        hash_edges(level, edges->children, edges->lasts, edges->count);
    size_t place = hash & (store->slot_count - 1);
    for (; store->slots[place].node;
         place = (place + 1) & (store->slot_count - 1)) {
        struct diagram_slot slot = store->slots[place];

        if (slot.hash == hash
            && node_has_edges(diagram_node(store, slot.node), level, edges)) {
            return slot.node;
        }
    }

    diagram node = add_node(store, level, edges);
    add_slot(store, (struct diagram_slot){hash, node});
    return node;
}

diagram
diagram_node_child(const struct diagram_node *node, uint8_t value)
{
    const uint8_t *lasts = diagram_node_lasts(node);
    size_t edge = 0;

    while (lasts[edge] < value) {
        edge++;
    }
    return node->children[edge];
}

void
diagram_set_sweep_bytes(struct diagram_store *store, size_t bytes)
{
    store->sweep_bytes = bytes;
}

bool
diagram_wants_sweep(const struct diagram_store *store)
{
    size_t least = MIN(store->sweep_bytes, store->max_bytes / 8);

    return store->nodes.bytes + store->arena_bytes
           > MAX(least, 2 * store->swept_bytes);
}

void
diagram_mark(struct diagram_store *store, diagram function)
{
    if (diagram_is_value(function)) {
        return;
    }

    struct node_record *node =
        node_heap_get(&store->nodes, function - DIAGRAM_NODE);
    if (!node->marked) {
        node->marked = true;
        for (unsigned int i = 0; i < node->count; i++) {
            diagram_mark(store, node->children[i]);
        }
    }
}

void
diagram_add_keeper(struct diagram_store *store, struct diagram_keeper *keeper)
{
    keeper->next = store->keepers;
    store->keepers = keeper;
}

void
diagram_remove_keeper(struct diagram_store *store,
                      struct diagram_keeper *keeper)
{
    struct diagram_keeper **link = &store->keepers;

    while (*link != keeper) {
        link = &(*link)->next;
    }
    *link = keeper->next;
}

static void
place_survivor(void *store, uint32_t address)
{
    struct diagram_node node = diagram_node(store, DIAGRAM_NODE + address);
    diagram *heir = find_heir(store, node.children, node.count);

    if (heir && !*heir) {
        *heir = DIAGRAM_NODE + address;
        return;
    }

    uint32_t hash = hash_edges(node.level, node.children,
                               diagram_node_lasts(&node), node.count);

    add_slot(store, (struct diagram_slot){hash, DIAGRAM_NODE + address});
}

void
diagram_sweep(struct diagram_store *store)
{
    for (const struct diagram_keeper *keeper = store->keepers; keeper;
         keeper = keeper->next) {
        keeper->mark(keeper->context);
    }
    arena_destroy(&store->arena);
    store->arena_bytes = store->slots_used = 0;
    store->partitions.count = 1;
    memset(store->slots, 0, store->slot_count * sizeof *store->slots);
    memset(store->memos, 0, store->memo_count * sizeof *store->memos);
    node_heap_sweep(&store->nodes, place_survivor, store);
    store->swept_bytes = store->nodes.bytes;
}
