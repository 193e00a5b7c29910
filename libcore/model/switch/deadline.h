/* Deadlines that live inside the caller's structs, and a heap that finds the
 * first.  All zeros is an unset deadline, or an empty heap. */

#ifndef MODEL_SWITCH_DEADLINE_H
#define MODEL_SWITCH_DEADLINE_H

#include <stdint.h>

#include "base/memory.h"

#define DEADLINE_NEVER INT64_MAX

struct deadline {
    size_t position; /* In the heap, from 1. */
};

struct deadline_slot {
    int64_t time;
    struct deadline *deadline;
};

/* The owner frees 'items'. */
typedef VECTOR(struct deadline_slot) deadline_heap;

/* Sets, moves or, with DEADLINE_NEVER, cancels a deadline. */
void deadline_set(deadline_heap *, struct deadline *, int64_t time);

static inline int64_t
deadline_first_time(const deadline_heap *heap)
{
    return heap->count ? heap->items[0].time : DEADLINE_NEVER;
}

/* Returns the first deadline if it is not after 'now', and leaves it set. */
static inline struct deadline *
deadline_due(const deadline_heap *heap, int64_t now)
{
    return heap->count && heap->items[0].time <= now ? heap->items[0].deadline
                                                     : NULL;
}

#endif
