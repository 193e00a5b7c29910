/* Stores only the bytes in which like messages differ, place by place.
 *
 * Messages with the same version, type and length have one shape.  In a flood
 * of them a few bytes vary, and each of those becomes a plane: its values in
 * all the messages, side by side.  zstd is left with a tenth of the bytes, and
 * can fit a code to each plane.  See ofrewind-trace(5). */

#ifndef TRACE_FORMAT_BYTE_PLANES_H
#define TRACE_FORMAT_BYTE_PLANES_H

#include "trace/format/chunk.h"

/* All zeros is ready for use. */
struct planes {
    struct buffer content;
    VECTOR(size_t)
    ends; /* Where each differently compressing part of 'content' ends. */

    /* Private. */
    struct plane_shape *shapes;
    size_t shape_count;
    struct buffer order;
    struct buffer loose;
};

void planes_destroy(struct planes *);

/* Fills 'content' and 'ends' from the chunk's payload. */
void planes_encode(struct planes *, const struct chunk *);

/* Appends the payload that all of 'content' stands for.  If that is malformed,
 * or too large for a chunk, the cursor fails. */
void planes_decode(struct cursor *content, struct buffer *payload);

#endif
