/* Lines of text in columns. */

#ifndef INSPECT_COLUMN_H
#define INSPECT_COLUMN_H

#include "base/buffer.h"

/* Pads the column that began at '*start', and begins the next.  The width
 * includes the space between them. */
static inline void
end_column(struct buffer *out, size_t *start, size_t width)
{
    do {
        buffer_put_char(out, ' ');
    } while (out->size - *start < width);
    *start = out->size;
}

#endif
