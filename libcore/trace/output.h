/* The files that a writer fills: what may be replaced, and a ring's turnover.
 *
 * Functions that return an int return 0 or an errno. */

#ifndef TRACE_OUTPUT_H
#define TRACE_OUTPUT_H

#include "trace/frame.h"
#include "trace/writer.h"

/* If this continues a ring, 'last' becomes the header of its last chunk.  For
 * a single file, of any format, it may be NULL. */
struct trace_output *trace_output_open(const struct trace_writer_options *,
                                       struct chunk_header *last,
                                       struct error *);

/* Both free the output.  A discarded one leaves nothing of its own behind. */
int trace_output_close(struct trace_output *);
void trace_output_discard(struct trace_output *);

const char *trace_output_name(const struct trace_output *);

/* Starts a segment with its header.  In a ring it appears only once that is
 * written, and the oldest segment then goes. */
int trace_output_begin_segment(struct trace_output *, struct bytes header);

/* Moves 'bytes' past what was written, which on failure may be a part. */
int trace_output_write(struct trace_output *, struct bytes *bytes);

/* Cuts the current segment down to 'size' bytes, where that is possible. */
bool trace_output_truncate(struct trace_output *, uint64_t size);

#endif
