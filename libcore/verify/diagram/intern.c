#include "verify/diagram/intern.h"

#include <string.h>

struct intern_entry {
    struct hash_node node;
    uint32_t number;
    uint32_t size;
    uint8_t data[];
};

void
intern_table_destroy(struct intern_table *table)
{
    hash_table_destroy(&table->by_content);
    free(table->by_number.items);
    arena_destroy(&table->arena);
}

/* Faster than hash_bytes() on a long rewrite, as no product waits for another.
 */
static uint64_t
hash_content(const uint8_t *data, size_t size)
{
    uint64_t sum = 0;
    size_t done = 0;

    for (uint64_t word; size - done >= sizeof word; done += sizeof word) {
        memcpy(&word, data + done, sizeof word);
        sum += hash_uint(word, done);
    }
    return hash_bytes(data + done, size - done, sum);
}

uint32_t
intern_add(struct intern_table *table, struct diagram_store *store,
           const void *data, size_t size)
{
    uint64_t hash = hash_content(data, size);

    HASH_TABLE_FOR_EACH_WITH_HASH (struct intern_entry, entry, node, hash,
                                   &table->by_content) {
        if (entry->size == size && !memcmp(entry->data, data, size)) {
            return entry->number;
        }
    }

    struct intern_entry *entry =
        arena_allocate(&table->arena, sizeof *entry + size);
    memcpy(entry->data, data, size);
    VECTOR_PUSH(&table->by_number, (struct bytes){entry->data, size});
    entry->number = (uint32_t) table->by_number.count;
    entry->size = (uint32_t) size;
    hash_table_insert(&table->by_content, &entry->node, hash);
    diagram_store_charge(store, 2 * sizeof *entry + size);
    return entry->number;
}
