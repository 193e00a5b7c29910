#include "base/lru.h"

#include <string.h>

#include "base/memory.h"

void
lru_destroy(struct lru *lru, void (*release)(void *node))
{
    while (lru_count(lru)) {
        release(lru_remove(lru, lru_oldest(lru)));
    }
    hash_table_destroy(&lru->table);
}

void
lru_insert(struct lru *lru, struct lru_node *node, uint64_t key0, uint64_t key1)
{
    if (!lru_count(lru)) {
        TAILQ_INIT(&lru->order);
    }
    node->key[0] = key0;
    node->key[1] = key1;
    hash_table_insert(&lru->table, &node->hashed, hash_uint(key0, key1));
    TAILQ_INSERT_TAIL(&lru->order, node, link);
}

void *
lru_remove(struct lru *lru, struct lru_node *node)
{
    hash_table_remove(&lru->table, &node->hashed);
    TAILQ_REMOVE(&lru->order, node, link);
    return node;
}

void
lru_touch(struct lru *lru, struct lru_node *node)
{
    TAILQ_REMOVE(&lru->order, node, link);
    TAILQ_INSERT_TAIL(&lru->order, node, link);
}

static struct lru_node *
first_with_key(struct hash_node *hashed, uint64_t key0, uint64_t key1)
{
    for (; hashed; hashed = hash_node_next_equal(hashed)) {
        struct lru_node *node = (struct lru_node *) hashed;

        if (node->key[0] == key0 && node->key[1] == key1) {
            return node;
        }
    }
    return NULL;
}

void *
lru_find(const struct lru *lru, uint64_t key0, uint64_t key1)
{
    return first_with_key(hash_table_find(&lru->table, hash_uint(key0, key1)),
                          key0, key1);
}

void *
lru_use(struct lru *lru, uint64_t key0, uint64_t key1, size_t size,
        size_t max_count)
{
    struct lru_node *node = lru_find(lru, key0, key1);

    if (node) {
        lru_touch(lru, node);
        return node;
    }
    if (lru_count(lru) == max_count) {
        free(lru_remove(lru, lru_oldest(lru)));
    }
    node = xcalloc(1, size);
    lru_insert(lru, node, key0, key1);
    return node;
}

void *
lru_find_next(const struct lru_node *node)
{
    return first_with_key(hash_node_next_equal(&node->hashed), node->key[0],
                          node->key[1]);
}

void *
lru_oldest(const struct lru *lru)
{
    return TAILQ_FIRST(&lru->order);
}

void *
lru_newest(const struct lru *lru)
{
    return lru_count(lru) ? TAILQ_LAST(&lru->order, lru_order) : NULL;
}

void *
lru_older(const struct lru_node *node)
{
    return TAILQ_PREV(node, lru_order, link);
}

struct lru_cache_item {
    TAILQ_ENTRY(lru_cache_item) link;
    size_t cost; /* What it adds to the cache's size. */
    size_t size;
    uint8_t value[];
};

void
lru_cache_destroy(struct lru_cache *cache)
{
    map_destroy(&cache->items);
    cache->size = 0;
}

static void
evict(struct lru_cache *cache, struct lru_cache_item *item)
{
    TAILQ_REMOVE(&cache->by_age, item, link);
    cache->size -= item->cost;
    map_remove(&cache->items, item);
}

void
lru_cache_put(struct lru_cache *cache, struct bytes key, struct bytes value)
{
    size_t size = sizeof(struct lru_cache_item) + value.size;
    size_t cost = sizeof(struct map_entry) + size + key.size;

    lru_cache_remove(cache, key);
    while (cache->size && cache->size + cost > cache->max_size) {
        evict(cache, TAILQ_FIRST(&cache->by_age));
    }
    if (!cache->size) {
        TAILQ_INIT(&cache->by_age);
    }

    struct lru_cache_item *item =
        map_insert_bytes(&cache->items, key.data, key.size, size, NULL);
    item->cost = cost;
    item->size = value.size;
    if (value.size) {
        memcpy(item->value, value.data, value.size);
    }
    cache->size += cost;
    TAILQ_INSERT_TAIL(&cache->by_age, item, link);
}

struct bytes
lru_cache_get(const struct lru_cache *cache, struct bytes key)
{
    const struct lru_cache_item *item =
        map_find_bytes(&cache->items, key.data, key.size);

    return item ? (struct bytes){item->value, item->size} : (struct bytes){0};
}

void
lru_cache_remove(struct lru_cache *cache, struct bytes key)
{
    struct lru_cache_item *item =
        map_find_bytes(&cache->items, key.data, key.size);

    if (item) {
        evict(cache, item);
    }
}
