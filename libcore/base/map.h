/* A map from a 64-bit number, or from bytes, to a value that the map owns.
 *
 * Keys are compared in full.  One map holds one kind of key.  A value starts
 * as zeros and stays at its address until it is removed. */

#ifndef BASE_MAP_H
#define BASE_MAP_H

#include <stdalign.h>
#include <stdbool.h>

#include "base/hash.h"
#include "base/util.h"

/* All zeros is an empty map. */
struct map {
    struct hash_table table;
};

/* Frees the values, and leaves the map empty. */
void map_destroy(struct map *);

/* These return the key's value, or NULL. */
static inline void *map_find(const struct map *, uint64_t key);
void *map_find_bytes(const struct map *, const void *key, size_t key_size);

/* These return the key's value, after adding one of 'size' bytes if there is
 * none.  They say which in '*added', unless that is NULL.  A key that is a
 * struct must have no padding. */
void *map_insert(struct map *, uint64_t key, size_t size, bool *added)
    RETURNS_NONNULL;
void *map_insert_bytes(struct map *, const void *key, size_t key_size,
                       size_t size, bool *added) RETURNS_NONNULL;

/* Frees a value of this map.  NULL is allowed. */
void map_remove(struct map *, void *value);

/* For a map whose values are pointers to what it does not own. */
void map_put_pointer(struct map *, uint64_t key, void *pointer);
static inline void *map_get_pointer(const struct map *, uint64_t key);

/* For a map that is a set.  They return whether the key is new. */
bool map_add(struct map *, uint64_t key);
bool map_add_bytes(struct map *, const void *key, size_t key_size);

/* Visits each value as a TYPE *VALUE, in no useful order.  The body may remove
 * VALUE, but must not otherwise change the map. */
#define MAP_FOR_EACH(TYPE, VALUE, MAP)                      \
    for (TYPE * VALUE, *VALUE##_next = map_next(MAP, NULL); \
         ((VALUE) = VALUE##_next)                           \
         && (VALUE##_next = map_next(MAP, VALUE), 1);)

void *map_next(const struct map *, const void *previous);

static inline size_t
map_count(const struct map *map)
{
    return map->table.count;
}

/* A key of bytes is stored after the value. */
struct map_entry {
    struct hash_node node;
    uint64_t key; /* The number, or the count of bytes. */
    size_t value_size;
    alignas(max_align_t) char value[];
};

static inline void *
map_find(const struct map *map, uint64_t key)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct map_entry, entry, node,
                                   hash_uint(key, 0), &map->table) {
        if (entry->key == key) {
            return entry->value;
        }
    }
    return NULL;
}

static inline void *
map_get_pointer(const struct map *map, uint64_t key)
{
    void **value = map_find(map, key);

    return value ? *value : NULL;
}

/* Returns the number under which a value is stored. */
static inline uint64_t
map_key(const void *value)
{
    return CONTAINER_OF(value, struct map_entry, value)->key;
}

#endif
