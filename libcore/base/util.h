/* Macros that every module needs. */

#ifndef BASE_UTIL_H
#define BASE_UTIL_H

#include <stddef.h>
#include <sys/param.h> /* MIN and MAX. */

#define ARRAY_SIZE(ARRAY) (sizeof(ARRAY) / sizeof *(ARRAY))
#define ROUND_UP(VALUE, UNIT) (((VALUE) + (UNIT) -1) / (UNIT) * (UNIT))

/* The TYPE whose MEMBER is at POINTER. */
#define CONTAINER_OF(POINTER, TYPE, MEMBER) \
    ((TYPE *) (void *) ((char *) (POINTER) -offsetof(TYPE, MEMBER)))

#define PRINTF_FORMAT(FORMAT, FIRST) \
    __attribute__((format(printf, FORMAT, FIRST)))
#define RETURNS_NONNULL __attribute__((returns_nonnull))
#define UNUSED __attribute__((unused))

#endif
