/* Hashing, and a hash table whose nodes live inside the caller's structs.
 *
 * The hashes are the same on every machine and in every run, so they may be
 * shown as identifiers.  They are not for secrets. */

#ifndef BASE_HASH_H
#define BASE_HASH_H

#include <stddef.h>
#include <stdint.h>

/* 'basis' is 0, or the hash of what came before. */
static inline uint64_t
hash_uint(uint64_t value, uint64_t basis)
{
    const uint64_t golden_ratio = 0x9e3779b97f4a7c15;
    uint64_t hash = (basis + 1) * golden_ratio ^ value;

    hash = (hash ^ hash >> 32) * golden_ratio;
    hash = (hash ^ hash >> 29) * golden_ratio;
    return hash ^ hash >> 32;
}

uint64_t hash_bytes(const void *data, size_t size, uint64_t basis);
uint64_t hash_string(const char *text, uint64_t basis);

struct hash_node {
    struct hash_node *next;
    uint64_t hash;
};

/* All zeros is an empty table.  It owns its buckets, never its nodes, and
 * leaves comparing keys to the caller. */
struct hash_table {
    struct hash_node **buckets;
    size_t bucket_count;
    size_t count;
};

void hash_table_destroy(struct hash_table *);
void hash_table_insert(struct hash_table *, struct hash_node *, uint64_t hash);
void hash_table_remove(struct hash_table *, struct hash_node *);

/* Visits, as a TYPE *ITEM, each item that was inserted with HASH. */
#define HASH_TABLE_FOR_EACH_WITH_HASH(TYPE, ITEM, MEMBER, HASH, TABLE)         \
    for (TYPE *ITEM = hash_node_owner(hash_table_find(TABLE, HASH),            \
                                      offsetof(TYPE, MEMBER));                 \
         ITEM; (ITEM) = hash_node_owner(hash_node_next_equal(&(ITEM)->MEMBER), \
                                        offsetof(TYPE, MEMBER)))

/* Visits every item, in no useful order.  The body may remove or free ITEM,
 * but must not otherwise change the table. */
#define HASH_TABLE_FOR_EACH(TYPE, ITEM, MEMBER, TABLE)                    \
    for (TYPE * ITEM,                                                     \
         *ITEM##_next = hash_node_owner(hash_table_next(TABLE, NULL),     \
                                        offsetof(TYPE, MEMBER));          \
         ((ITEM) = ITEM##_next)                                           \
         && (ITEM##_next =                                                \
                 hash_node_owner(hash_table_next(TABLE, &(ITEM)->MEMBER), \
                                 offsetof(TYPE, MEMBER)),                 \
            1);)

/* The parts of the macros. */

static inline void *
hash_node_owner(struct hash_node *node, size_t offset)
{
    return node ? (char *) node - offset : NULL;
}

static inline struct hash_node *
hash_chain_find(struct hash_node *node, uint64_t hash)
{
    while (node && node->hash != hash) {
        node = node->next;
    }
    return node;
}

static inline struct hash_node *
hash_node_next_equal(const struct hash_node *node)
{
    return hash_chain_find(node->next, node->hash);
}

static inline struct hash_node *
hash_table_find(const struct hash_table *table, uint64_t hash)
{
    if (!table->count) {
        return NULL;
    }
    return hash_chain_find(table->buckets[hash & (table->bucket_count - 1)],
                           hash);
}

struct hash_node *hash_table_next(const struct hash_table *,
                                  const struct hash_node *previous);

#endif
