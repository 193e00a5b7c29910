/* The writing side of a ring: continuing one, adding segments, and removing
 * the oldest.  The directory is opened again whenever that is needed.
 *
 * Functions that return an int return 0 or an errno. */

#ifndef TRACE_RING_OUTPUT_H
#define TRACE_RING_OUTPUT_H

#include "trace/trace_output.h"

/* The ring is at 'path', rather than at the destination's. */
struct ring_output *ring_output_create(const char *path,
                                       const struct trace_writer_options *);
int ring_output_close(struct ring_output *);
void ring_output_discard(struct ring_output *);

/* Opens the directory, and finds the 'last' chunk if there is one to go on
 * from.  An error without a number is one that waiting will not mend. */
bool ring_output_open(struct ring_output *, struct chunk_header *last,
                      struct error *);

/* See trace/trace_output.h for these. */
int ring_output_begin_segment(struct ring_output *, struct bytes header,
                              const struct chunk_header *position,
                              struct segment_start *);
int ring_output_write(struct ring_output *, struct bytes *);
bool ring_output_truncate(struct ring_output *, uint64_t size);
bool ring_output_is_gone(struct ring_output *, uint64_t events, uint64_t *lost);
uint64_t ring_output_segment_limit(const struct ring_output *);

/* How many segments were removed because the disk was full. */
uint64_t ring_output_freed_segments(const struct ring_output *);

#endif
