/* How a rewrite is stored.  Private to the rewrite*.c files. */

#ifndef VERIFY_SYMBOLIC_REWRITE_LIST_H
#define VERIFY_SYMBOLIC_REWRITE_LIST_H

#include "verify/symbolic/rewrite.h"

/* The bytes that differ from those of REWRITE_NONE, by rising level. */
struct assignments {
    const struct assignment *items;
    size_t count;
};

static inline struct assignments
get_assignments(const struct space *space, uint32_t rewrite)
{
    if (rewrite == REWRITE_NONE) {
        return (struct assignments){0};
    }

    struct bytes bytes = intern_get(&space->rewrites, rewrite);
    return (struct assignments){(const void *) bytes.data,
                                bytes.size / sizeof(struct assignment)};
}

static inline bool
is_state(unsigned int level)
{
    return (level >= LEVEL_STATE && level < LEVEL_TUNNEL)
           || level >= LEVEL_COUNT;
}

static inline struct assignment
default_assignment(unsigned int level)
{
    struct assignment assignment = {.level = (uint16_t) level};

    for (unsigned int i = 0; i < BYTE_BITS; i++) {
        assignment.sources[i] =
            (uint16_t) (is_state(level) ? BIT_ZERO : level * BYTE_BITS + i);
    }
    return assignment;
}

/* Returns the index of the first assignment at or after 'level'. */
static inline size_t
search(struct assignments list, unsigned int level)
{
    size_t low = 0;

    for (size_t high = list.count; low < high;) {
        size_t middle = (low + high) / 2;

        if (list.items[middle].level < level) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static inline struct assignment
find_assignment(struct assignments list, unsigned int level)
{
    size_t index = search(list, level);

    return index < list.count && list.items[index].level == level
               ? list.items[index]
               : default_assignment(level);
}

/* Returns the mask of the constant bits, and gives their values. */
static inline uint8_t
constant_bits(const struct assignment *assignment, uint8_t *value)
{
    uint8_t mask = 0;

    *value = 0;
    for (unsigned int i = 0; i < BYTE_BITS; i++) {
        mask |= (assignment->sources[i] >= BIT_ZERO) << i;
        *value |= (assignment->sources[i] == BIT_ONE) << i;
    }
    return mask;
}

#endif
