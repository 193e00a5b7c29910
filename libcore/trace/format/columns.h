/* A chunk's content before compression: like values side by side, which is
 * what zstd does best with.  See ofrewind-trace(5). */

#ifndef TRACE_FORMAT_COLUMNS_H
#define TRACE_FORMAT_COLUMNS_H

#include "trace/format/chunk.h"
#include "trace/format/trace_frame.h"

enum column {
    COLUMN_LABELS,
    COLUMN_HEADS,
    COLUMN_CONNECTIONS,
    COLUMN_SIZES,
    COLUMN_EXTRAS,
    COLUMN_TIMES_LOW,
    COLUMN_TIMES_HIGH,
    COLUMN_COUNT
};

enum payload_coding {
    PAYLOAD_PLAIN = 0,
    PAYLOAD_DELTA = 1,
    PAYLOAD_PLANES = 2,
    PAYLOAD_CODING_COUNT
};

/* All of a chunk but its payload.  All zeros is ready for use. */
struct columns {
    struct buffer column[COLUMN_COUNT];
    uint64_t time_unit;
};

void columns_destroy(struct columns *);
void columns_fill(struct columns *, const struct chunk *);

/* Appends what precedes the columns, which the payload then follows. */
void columns_put_directory(struct buffer *, const struct columns *,
                           enum payload_coding);

/* Rebuilds a chunk that is empty but for its whole content in 'payload'.
 * Returns false unless all of it is well formed and agrees with the header. */
bool columns_parse(struct chunk *, const struct chunk_header *);

#endif
