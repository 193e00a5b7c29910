/* Allocation that cannot fail, and growable arrays.
 *
 * Sizes that come from a peer or a file are checked against a limit before
 * they reach these functions, so a failure means that the machine is out of
 * memory.  That is the one case in which the library ends the process. */

#ifndef BASE_MEMORY_H
#define BASE_MEMORY_H

#include <stddef.h>
#include <stdlib.h>

#include "base/util.h"

void *xmalloc(size_t size) RETURNS_NONNULL;
void *xcalloc(size_t count, size_t size) RETURNS_NONNULL;
void *xreallocarray(void *items, size_t count, size_t size) RETURNS_NONNULL;
void *xmemdup(const void *data, size_t size) RETURNS_NONNULL;
char *xstrdup(const char *text) RETURNS_NONNULL;
char *xasprintf(const char *format, ...) PRINTF_FORMAT(1, 2) RETURNS_NONNULL;

/* Says which limit was met, and ends the process: with status 2, unless another
 * was set at its start. */
_Noreturn void memory_run_out(void);
void memory_set_exit_status(int);

/* As xcalloc(), for a hash table: if it is large, it asks for huge pages. */
void *memory_allocate_table(size_t count, size_t size) RETURNS_NONNULL;

/* An array that grows.  All zeros is an empty one, and free(items) ends it.
 * The macros evaluate VECTOR more than once. */
#define VECTOR(TYPE)     \
    struct {             \
        TYPE *items;     \
        size_t count;    \
        size_t capacity; \
    }

/* Appends a value, which must not be read from the vector itself. */
#define VECTOR_PUSH(VECTOR, ...)                                  \
    do {                                                          \
        if ((VECTOR)->count == (VECTOR)->capacity) {              \
            (VECTOR)->items =                                     \
                vector_grow((VECTOR)->items, &(VECTOR)->capacity, \
                            sizeof *(VECTOR)->items);             \
        }                                                         \
        (VECTOR)->items[(VECTOR)->count++] = (__VA_ARGS__);       \
    } while (0)

void *vector_grow(void *items, size_t *capacity, size_t item_size)
    RETURNS_NONNULL;

#endif
