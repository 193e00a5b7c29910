/* Remembers a number, such as the unit that made a group, under a name of three
 * parts.  Names are known only by their 64-bit hashes. */

#ifndef REPLAY_BISECT_REGISTRY_H
#define REPLAY_BISECT_REGISTRY_H

#include "base/arena.h"
#include "base/hash.h"

#define REGISTRY_NONE SIZE_MAX

/* All zeros is empty. */
struct registry {
    struct hash_table table;
    struct arena arena;
};

void registry_destroy(struct registry *);

/* Returns the place of the number, which starts as REGISTRY_NONE and lasts as
 * long as the registry.  The scope is a connection or a switch. */
size_t *registry_slot(struct registry *, int kind, uint64_t scope, uint64_t id);

#endif
