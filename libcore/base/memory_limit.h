/* How much memory this process may take.  Nothing here allocates. */

#ifndef BASE_MEMORY_LIMIT_H
#define BASE_MEMORY_LIMIT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct memory_limit {
    const char *name; /* "ulimit -v", or NULL for the machine's memory. */
    uint64_t size;
    uint64_t held; /* By this process, as that limit counts it. */
};

/* Returns the limit that leaves the least room: the machine's memory,
 * RLIMIT_AS, RLIMIT_DATA, or that of a cgroup which the process is under. */
struct memory_limit memory_limit_find(void);

uint64_t memory_limit_room(const struct memory_limit *);

/* What an analysis may take by default: half of the room. */
size_t memory_limit_default(void);

/* "the process holds 90 MB of the 100 MB that ulimit -v allows" */
struct memory_limit_text {
    char text[160];
};

struct memory_limit_text memory_limit_describe(const struct memory_limit *);

#endif
