/* Numbers that look random and repeat for a seed.  Not for secrets. */

#ifndef BASE_RANDOM_H
#define BASE_RANDOM_H

#include <stdbool.h>

#include "base/hash.h"

struct random {
    uint64_t seed;
    uint64_t drawn;
};

static inline uint64_t
random_next(struct random *random)
{
    return hash_uint(random->drawn++, hash_uint(random->seed, 0));
}

/* Returns a number from 0 to 'bound' - 1. */
static inline uint64_t
random_below(struct random *random, uint64_t bound)
{
    return random_next(random) % bound;
}

/* Returns true with a chance from 0 to 1. */
static inline bool
random_chance(struct random *random, double chance)
{
    return (double) (random_next(random) >> 11) * 0x1p-53 < chance;
}

#endif
