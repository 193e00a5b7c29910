/* Where a store's nodes lie.
 *
 * The time of a large analysis goes to cache misses, so a node and its edges
 * are one record, and its number is its address.  Records never move; new ones
 * fill the holes that a sweep leaves. */

#ifndef VERIFY_DIAGRAM_NODE_HEAP_H
#define VERIFY_DIAGRAM_NODE_HEAP_H

#include "base/memory.h"
#include "verify/diagram/diagram.h"

enum {
    HEAP_UNIT = 8,
    HEAP_CHUNK_UNITS = 1 << 18,
    HEAP_MAX_CHUNKS = DIAGRAM_NODE / HEAP_CHUNK_UNITS,
};

struct node_record {
    uint16_t level;
    uint16_t count : 15; /* 0 in a hole. */
    uint16_t marked : 1;
    union {
        diagram heir; /* For the store; 0 when new and after a sweep. */
        uint32_t hole_units;
    };
    diagram children[]; /* Then the last byte value of each. */
};

/* All zeros is an empty heap. */
struct node_heap {
    VECTOR(uint8_t *) chunks;
    VECTOR(uint32_t) holes; /* Their addresses, the next to be filled last. */
    size_t count;           /* Of nodes. */
    size_t bytes;           /* That they take up. */
};

void node_heap_destroy(struct node_heap *);

static inline struct node_record *
node_heap_get(const struct node_heap *heap, uint32_t address)
{
    return (void *) (heap->chunks.items[address / HEAP_CHUNK_UNITS]
                     + (size_t) (address % HEAP_CHUNK_UNITS) * HEAP_UNIT);
}

/* Returns the address of a new record, for the caller to add the edges to. */
uint32_t node_heap_add(struct node_heap *, unsigned int level,
                       unsigned int count);

/* Frees the records that are not marked, and then visits the others. */
void node_heap_sweep(struct node_heap *,
                     void (*visit)(void *context, uint32_t address),
                     void *context);

#endif
