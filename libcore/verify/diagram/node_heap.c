#include "verify/diagram/node_heap.h"

void
node_heap_destroy(struct node_heap *heap)
{
    for (size_t i = 0; i < heap->chunks.count; i++) {
        free(heap->chunks.items[i]);
    }
    free(heap->chunks.items);
    free(heap->holes.items);
}

static uint32_t
units_for(unsigned int count)
{
    size_t size = sizeof(struct node_record) + count * (sizeof(diagram) + 1);

    return (uint32_t) (ROUND_UP(size, HEAP_UNIT) / HEAP_UNIT);
}

static uint32_t
units_of(const struct node_record *record)
{
    return record->count ? units_for(record->count) : record->hole_units;
}

static void
add_hole(struct node_heap *heap, uint32_t address, uint32_t units)
{
    if (units) {
        *node_heap_get(heap, address) =
            (struct node_record){.hole_units = units};
        VECTOR_PUSH(&heap->holes, address);
    }
}

/* A small analysis never touches most of the first chunk. */
static void
add_chunk(struct node_heap *heap)
{
    size_t index = heap->chunks.count;
    uint8_t *chunk = index ? memory_allocate_table(HEAP_CHUNK_UNITS, HEAP_UNIT)
                           : xmalloc((size_t) HEAP_CHUNK_UNITS * HEAP_UNIT);

    VECTOR_PUSH(&heap->chunks, chunk);
    add_hole(heap, (uint32_t) index * HEAP_CHUNK_UNITS, HEAP_CHUNK_UNITS);
}

/* A hole that is too small stays empty until the next sweep. */
uint32_t
node_heap_add(struct node_heap *heap, unsigned int level, unsigned int count)
{
    uint32_t units = units_for(count);
    struct node_record *record;
    uint32_t address;

    do {
        if (!heap->holes.count) {
            add_chunk(heap);
        }
        address = heap->holes.items[--heap->holes.count];
        record = node_heap_get(heap, address);
    } while (units_of(record) < units);

    add_hole(heap, address + units, units_of(record) - units);
    *record = (struct node_record){.level = (uint16_t) level, .count = count};
    heap->count++;
    heap->bytes += (size_t) units * HEAP_UNIT;
    return address;
}

static void
sweep_chunk(struct node_heap *heap, uint32_t first)
{
    uint32_t end = first + HEAP_CHUNK_UNITS;
    uint32_t hole = first;

    for (uint32_t address = first; address < end;) {
        struct node_record *record = node_heap_get(heap, address);
        uint32_t units = units_of(record);

        if (record->marked) {
            record->marked = false;
            record->heir = 0;
            add_hole(heap, hole, address - hole);
            hole = address + units;
            heap->count++;
            heap->bytes += (size_t) units * HEAP_UNIT;
        }
        address += units;
    }
    add_hole(heap, hole, end - hole);
}

void
node_heap_sweep(struct node_heap *heap,
                void (*visit)(void *context, uint32_t address), void *context)
{
    heap->holes.count = heap->count = heap->bytes = 0;
    for (uint32_t i = (uint32_t) heap->chunks.count; i--;) {
        sweep_chunk(heap, i * HEAP_CHUNK_UNITS);
    }
    for (uint32_t address = 0; address < heap->chunks.count * HEAP_CHUNK_UNITS;
         address += units_of(node_heap_get(heap, address))) {
        if (node_heap_get(heap, address)->count) {
            visit(context, address);
        }
    }
}
