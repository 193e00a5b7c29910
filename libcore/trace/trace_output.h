/* The files that a writer fills: a draft, a live file or a ring.
 *
 * Functions that return an int return 0 or an errno. */

#ifndef TRACE_TRACE_OUTPUT_H
#define TRACE_TRACE_OUTPUT_H

#include "trace/format/trace_frame.h"
#include "trace/trace_writer.h"

/* If this continues a ring, 'last' becomes the header of its last chunk.  For
 * a single file, of any format, it may be NULL.
 *
 * In the background modes, trouble with the disk is left for
 * trace_output_begin_segment() to report. */
struct trace_output *trace_output_open(const struct trace_writer_options *,
                                       struct chunk_header *last,
                                       struct error *);

/* Both free the output.  A discarded one leaves nothing of its own behind. */
int trace_output_close(struct trace_output *);
void trace_output_discard(struct trace_output *);

const char *trace_output_name(const struct trace_output *);

/* Whether writing may wait for a reader. */
bool trace_output_is_pipe(const struct trace_output *);

struct segment_start {
    uint64_t size; /* Of the file, with the header. */
    bool follows_other_recording;

    /* For a ring's file that is continued after a restart. */
    bool has_events;
    int64_t time; /* Of the segment's first event. */
};

/* Starts a segment with its header, at the recording and the count of events
 * in 'position'.  In a ring it appears only once the header is written, and the
 * oldest segments then go.  After a failure it may be called again. */
int trace_output_begin_segment(struct trace_output *, struct bytes header,
                               const struct chunk_header *position,
                               struct segment_start *);

/* The size for the current segment of a ring, or 0 for any.  It is less than
 * was asked for where the disk is small. */
uint64_t trace_output_segment_limit(const struct trace_output *);

/* How many of a ring's segments were removed because the disk was full. */
uint64_t trace_output_freed_segments(const struct trace_output *);

/* Whether somebody has removed or replaced what is being written.  If so, gets
 * how many of the recording's 'events' went with it, and a segment must begin.
 */
bool trace_output_is_gone(struct trace_output *, uint64_t events,
                          uint64_t *lost);

/* Moves 'bytes' past what was written, which on failure may be a part. */
int trace_output_write(struct trace_output *, struct bytes *bytes);

/* Cuts the current segment down to 'size' bytes, where that is possible. */
bool trace_output_truncate(struct trace_output *, uint64_t size);

#endif
