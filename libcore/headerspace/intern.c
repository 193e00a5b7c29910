#include "headerspace/intern.h"

#include <string.h>

struct entry {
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

uint32_t
intern(struct intern_table *table, struct diagram_store *store,
       const void *data, size_t size)
{
    uint64_t hash = hash_bytes(data, size, 0);

    HASH_TABLE_FOR_EACH_WITH_HASH (struct entry, entry, node, hash,
                                   &table->by_content) {
        if (entry->size == size && !memcmp(entry->data, data, size)) {
            return entry->number;
        }
    }

    struct entry *entry = arena_allocate(&table->arena, sizeof *entry + size);
    memcpy(entry->data, data, size);
    VECTOR_PUSH(&table->by_number, (struct bytes){entry->data, size});
    entry->number = (uint32_t) table->by_number.count;
    entry->size = (uint32_t) size;
    hash_table_insert(&table->by_content, &entry->node, hash);
    diagram_store_charge(store, 2 * sizeof *entry + size);
    return entry->number;
}
