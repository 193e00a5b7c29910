#include "replay/cache.h"

#include <string.h>

#include "base/memory.h"

struct cache_item {
    struct hash_node node;
    TAILQ_ENTRY(cache_item) link;
    size_t size;
    uint8_t value[];
};

void
cache_init(struct cache *cache, size_t max_size)
{
    *cache = (struct cache){.max_size = max_size};
    TAILQ_INIT(&cache->by_age);
}

static struct cache_item *
find(const struct cache *cache, uint64_t key)
{
    return hash_node_owner(hash_table_find(&cache->items, key),
                           offsetof(struct cache_item, node));
}

static void
forget(struct cache *cache, struct cache_item *item)
{
    hash_table_remove(&cache->items, &item->node);
    TAILQ_REMOVE(&cache->by_age, item, link);
    cache->size -= sizeof *item + item->size;
    free(item);
}

void
cache_destroy(struct cache *cache)
{
    HASH_TABLE_FOR_EACH (struct cache_item, item, node, &cache->items) {
        free(item);
    }
    hash_table_destroy(&cache->items);
}

void
cache_put(struct cache *cache, uint64_t key, struct bytes value)
{
    struct cache_item *item = xmalloc(sizeof *item + value.size);

    item->size = value.size;
    memcpy(item->value, value.data, value.size);
    cache_remove(cache, key);
    cache->size += sizeof *item + item->size;
    while (cache->size > cache->max_size && !TAILQ_EMPTY(&cache->by_age)) {
        cache_remove(cache, TAILQ_FIRST(&cache->by_age)->node.hash);
    }
    hash_table_insert(&cache->items, &item->node, key);
    TAILQ_INSERT_TAIL(&cache->by_age, item, link);
}

struct bytes
cache_get(const struct cache *cache, uint64_t key)
{
    const struct cache_item *item = find(cache, key);

    return item ? (struct bytes){item->value, item->size} : (struct bytes){0};
}

void
cache_remove(struct cache *cache, uint64_t key)
{
    struct cache_item *item = find(cache, key);

    if (item) {
        forget(cache, item);
    }
}

void
cache_put_u32(struct cache *cache, uint64_t key, uint32_t value)
{
    cache_put(cache, key,
              (struct bytes){(const uint8_t *) &value, sizeof value});
}

bool
cache_get_u32(const struct cache *cache, uint64_t key, uint32_t *value)
{
    struct bytes found = cache_get(cache, key);

    if (found.size != sizeof *value) {
        return false;
    }
    memcpy(value, found.data, sizeof *value);
    return true;
}
