/* How far a long job has got, for another thread to show. */

#ifndef BASE_PROGRESS_H
#define BASE_PROGRESS_H

#include <stdatomic.h>
#include <stdint.h>

struct progress {
    _Atomic(const char *) items; /* What is counted: a literal, or NULL. */
    _Atomic uint64_t done;
    _Atomic uint64_t total; /* 0 if it is not known. */
};

/* Cheap enough to call for every item.  'progress' may be NULL. */
static inline void
progress_set(struct progress *progress, const char *items, uint64_t done,
             uint64_t total)
{
    if (progress) {
        atomic_store_explicit(&progress->items, items, memory_order_relaxed);
        atomic_store_explicit(&progress->done, done, memory_order_relaxed);
        atomic_store_explicit(&progress->total, total, memory_order_relaxed);
    }
}

#endif
