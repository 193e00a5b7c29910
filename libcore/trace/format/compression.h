/* Turns a chunk into one zstd frame, and back. */

#ifndef TRACE_FORMAT_COMPRESSION_H
#define TRACE_FORMAT_COMPRESSION_H

#include "base/error.h"
#include "trace/format/chunk.h"
#include "trace/format/trace_frame.h"

/* A 'hurried' compressor gives up some size for speed, on large chunks. */
struct compressor *compressor_create(bool hurried);
void compressor_destroy(struct compressor *);

/* While it is behind, a hurried compressor gives up much more. */
void compressor_set_behind(struct compressor *, bool is_behind);

/* Returns the frame, which lasts until the next call, and fills in the header's
 * two sizes.  The chunk must not be empty. */
struct bytes compressor_pack(struct compressor *, const struct chunk *,
                             struct chunk_header *);

struct decompressor *decompressor_create(void);
void decompressor_destroy(struct decompressor *);

/* Whether the sizes that a header claims are within the format's limits. */
bool chunk_header_is_within_limits(const struct chunk_header *);

/* Replaces the chunk's content.  On failure the chunk is empty. */
bool decompressor_unpack(struct decompressor *, const struct chunk_header *,
                         struct bytes stored, struct chunk *, struct error *);

#endif
