/* A hash table that also knows which of its nodes was used longest ago.
 *
 * A summary keeps its memory bounded by forgetting that node when it has too
 * many.  The table never owns its nodes. */

#ifndef INSPECT_RECENT_H
#define INSPECT_RECENT_H

#include <sys/queue.h>

#include "base/hash.h"

/* The first member of the caller's struct, so that the two convert. */
struct recent_node {
    struct hash_node hashed;
    TAILQ_ENTRY(recent_node) link;
    uint64_t key[2];
};

/* All zeros is an empty table.  It must not move once it has been used. */
struct recent {
    struct hash_table table;
    TAILQ_HEAD(recent_order, recent_node) order;
};

/* Calls 'release' on each node, oldest first. */
void recent_destroy(struct recent *, void (*release)(void *node));

/* Keys need not be unique. */
void recent_insert(struct recent *, struct recent_node *, uint64_t key0,
                   uint64_t key1);

/* Returns the node. */
void *recent_remove(struct recent *, struct recent_node *);

/* Makes the node the newest. */
void recent_touch(struct recent *, struct recent_node *);

/* These return a node, or NULL. */
void *recent_find(const struct recent *, uint64_t key0, uint64_t key1);
void *recent_find_next(const struct recent_node *); /* With the same key. */
void *recent_oldest(const struct recent *);
void *recent_newest(const struct recent *);
void *recent_older(const struct recent_node *);

static inline size_t
recent_count(const struct recent *recent)
{
    return recent->table.count;
}

#endif
