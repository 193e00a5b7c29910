#include "base/map.h"

#include <string.h>

#include "base/memory.h"

void
map_destroy(struct map *map)
{
    HASH_TABLE_FOR_EACH (struct map_entry, entry, node, &map->table) {
        free(entry);
    }
    hash_table_destroy(&map->table);
}

static char *
add_entry(struct map *map, uint64_t hash, uint64_t key, size_t value_size,
          size_t key_size)
{
    struct map_entry *entry = xmalloc(sizeof *entry + value_size + key_size);

    entry->key = key;
    entry->value_size = value_size;
    hash_table_insert(&map->table, &entry->node, hash);
    return memset(entry->value, 0, value_size);
}

void *
map_insert(struct map *map, uint64_t key, size_t size, bool *added)
{
    void *value = map_find(map, key);

    if (added) {
        *added = !value;
    }
    return value ? value : add_entry(map, hash_uint(key, 0), key, size, 0);
}

static char *
find_bytes(const struct map *map, uint64_t hash, const void *key,
           size_t key_size)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct map_entry, entry, node, hash,
                                   &map->table) {
        if (entry->key == key_size
            && (!key_size
                || !memcmp(entry->value + entry->value_size, key, key_size))) {
            return entry->value;
        }
    }
    return NULL;
}

void *
map_find_bytes(const struct map *map, const void *key, size_t key_size)
{
    return find_bytes(map, hash_bytes(key, key_size, 0), key, key_size);
}

void *
map_insert_bytes(struct map *map, const void *key, size_t key_size, size_t size,
                 bool *added)
{
    uint64_t hash = hash_bytes(key, key_size, 0);
    char *value = find_bytes(map, hash, key, key_size);

    if (added) {
        *added = !value;
    }
    if (!value) {
        value = add_entry(map, hash, key_size, size, key_size);
        if (key_size) {
            memcpy(value + size, key, key_size);
        }
    }
    return value;
}

void
map_remove(struct map *map, void *value)
{
    if (value) {
        struct map_entry *entry = CONTAINER_OF(value, struct map_entry, value);

        hash_table_remove(&map->table, &entry->node);
        free(entry);
    }
}

void
map_put_pointer(struct map *map, uint64_t key, void *pointer)
{
    *(void **) map_insert(map, key, sizeof pointer, NULL) = pointer;
}

bool
map_add(struct map *map, uint64_t key)
{
    bool added;

    map_insert(map, key, 0, &added);
    return added;
}

bool
map_add_bytes(struct map *map, const void *key, size_t key_size)
{
    bool added;

    map_insert_bytes(map, key, key_size, 0, &added);
    return added;
}

void *
map_next(const struct map *map, const void *previous)
{
    struct hash_node *node = hash_table_next(
        &map->table,
        previous ? &CONTAINER_OF(previous, struct map_entry, value)->node
                 : NULL);

    return node ? CONTAINER_OF(node, struct map_entry, node)->value : NULL;
}
