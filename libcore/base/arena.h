/* Memory for one unit of work, freed at once.  All zeros is an empty arena. */

#ifndef BASE_ARENA_H
#define BASE_ARENA_H

#include <stddef.h>

#include "base/util.h"

struct arena {
    struct arena_block *newest;
};

/* Returns zeroed memory, aligned for any type. */
void *arena_allocate(struct arena *, size_t size) RETURNS_NONNULL;
void *arena_array(struct arena *, size_t count, size_t size) RETURNS_NONNULL;

void *arena_copy(struct arena *, const void *data, size_t size) RETURNS_NONNULL;
char *arena_string(struct arena *, const char *text) RETURNS_NONNULL;
char *arena_substring(struct arena *, const char *text, size_t length)
    RETURNS_NONNULL;

/* Returns 'items', or a longer copy, with room for a zeroed item at index
 * 'count'.  The array must have been grown from NULL by this function alone. */
void *arena_extend(struct arena *, void *items, size_t count, size_t size)
    RETURNS_NONNULL;

/* Ends every allocation, but keeps a block for the next unit of work. */
void arena_reset(struct arena *);
void arena_destroy(struct arena *);

#endif
