/* Gives each distinct run of bytes a number, so that it can be a diagram's
 * value.  Numbers count from 1.  All zeros is an empty table. */

#ifndef VERIFY_DIAGRAM_INTERN_H
#define VERIFY_DIAGRAM_INTERN_H

#include "base/arena.h"
#include "base/cursor.h"
#include "base/hash.h"
#include "base/memory.h"
#include "verify/diagram/diagram.h"

struct intern_table {
    struct hash_table by_content;
    VECTOR(struct bytes) by_number;
    struct arena arena;
};

void intern_table_destroy(struct intern_table *);

/* Copies new content, and charges the store for it.  A struct must have no
 * padding. */
uint32_t intern_add(struct intern_table *, struct diagram_store *,
                    const void *data, size_t size);

/* The content is aligned for a pointer, and lasts as long as the table. */
static inline struct bytes
intern_get(const struct intern_table *table, uint32_t number)
{
    return table->by_number.items[number - 1];
}

#endif
