/* Remembers bytes under a 64-bit hash, and forgets the oldest when it is full.
 * It is how a replay recalls recent packets in bounded memory. */

#ifndef REPLAY_CACHE_H
#define REPLAY_CACHE_H

#include <sys/queue.h>

#include "base/cursor.h"
#include "base/hash.h"

struct cache {
    struct hash_table items;
    TAILQ_HEAD(, cache_item) by_age;
    size_t size; /* In bytes, overhead included. */
    size_t max_size;
};

void cache_init(struct cache *, size_t max_size);
void cache_destroy(struct cache *);

/* Copies the value, in place of any with the same key. */
void cache_put(struct cache *, uint64_t key, struct bytes value);

/* The result lasts until the next change.  It is empty if there is none. */
struct bytes cache_get(const struct cache *, uint64_t key);
void cache_remove(struct cache *, uint64_t key);

/* The same for a value that is a number. */
void cache_put_u32(struct cache *, uint64_t key, uint32_t value);
bool cache_get_u32(const struct cache *, uint64_t key, uint32_t *value);

#endif
