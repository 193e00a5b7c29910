/* Tables that know which entry was used longest ago, so that memory stays
 * bounded by forgetting that entry.  Keys are compared in full.
 *
 * A 'struct lru' links nodes that the caller owns and evicts.  A 'struct
 * lru_cache' copies bytes, and evicts by itself. */

#ifndef BASE_LRU_H
#define BASE_LRU_H

#include <sys/queue.h>

#include "base/cursor.h"
#include "base/map.h"

/* The first member of the caller's struct, so that the two convert. */
struct lru_node {
    struct hash_node hashed;
    TAILQ_ENTRY(lru_node) link;
    uint64_t key[2];
};

/* All zeros is an empty table.  It must not move once it has been used. */
struct lru {
    struct hash_table table;
    TAILQ_HEAD(lru_order, lru_node) order;
};

/* Calls 'release' on each node, oldest first. */
void lru_destroy(struct lru *, void (*release)(void *node));

/* Keys need not be unique. */
void lru_insert(struct lru *, struct lru_node *, uint64_t key0, uint64_t key1);

/* Returns the node. */
void *lru_remove(struct lru *, struct lru_node *);

/* Makes the node the newest. */
void lru_touch(struct lru *, struct lru_node *);

/* For a table of nodes from malloc() that own nothing.  Returns the key's node
 * as the newest.  If there is none, adds one of 'size' zeros, and frees the
 * oldest if the table would hold more than 'max_count'. */
void *lru_use(struct lru *, uint64_t key0, uint64_t key1, size_t size,
              size_t max_count);

/* These return a node, or NULL. */
void *lru_find(const struct lru *, uint64_t key0, uint64_t key1);
void *lru_find_next(const struct lru_node *); /* With the same key. */
void *lru_oldest(const struct lru *);
void *lru_newest(const struct lru *);
void *lru_older(const struct lru_node *);

static inline size_t
lru_count(const struct lru *lru)
{
    return lru->table.count;
}

/* All zeros but for 'max_size' is an empty cache.  It must not move once it
 * has been used. */
struct lru_cache {
    size_t max_size; /* In bytes, overhead included. */
    size_t size;
    struct map items;
    TAILQ_HEAD(, lru_cache_item) by_age;
};

void lru_cache_destroy(struct lru_cache *);

/* Copies the value, in place of any with the same key, as the newest. */
void lru_cache_put(struct lru_cache *, struct bytes key, struct bytes value);

/* The result lasts until the next change.  Its data is NULL if there is none.
 * Reading a value does not make it newer. */
struct bytes lru_cache_get(const struct lru_cache *, struct bytes key);
void lru_cache_remove(struct lru_cache *, struct bytes key);

#endif
