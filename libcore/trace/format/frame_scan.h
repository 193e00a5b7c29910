/* Finds the frames of a segment, also after damage and in mid-file. */

#ifndef TRACE_FORMAT_FRAME_SCAN_H
#define TRACE_FORMAT_FRAME_SCAN_H

#include "trace/format/file_input.h"
#include "trace/format/trace_frame.h"

/* Moves to the next valid frame and parses it, without moving past it.  At the
 * end, any bytes still available could be the start of a frame.
 *
 * Once it has had to skip something, it passes over chunks of any recording but
 * 'recording', unless that is 0: a trace can hold a copy of another. */
enum file_input_status frame_scan_next_frame(struct file_input *,
                                             uint64_t recording,
                                             struct trace_frame *);

/* The same for the next chunk of a file. */
bool frame_scan_next_chunk(struct file_input *, uint64_t recording,
                           struct trace_frame *);

/* 'is_before' must hold for the first chunks of a recording and no others. */
struct frame_scan_goal {
    uint64_t recording;
    bool (*is_before)(const void *context, const struct chunk_header *);
    const void *context;
};

/* Moves forward in a file, in logarithmic time, to one of the last chunks that
 * are before the goal.  It stays within the file's first segment. */
void frame_scan_bisect(struct file_input *, const struct frame_scan_goal *);

/* Finds a file's last chunk that is all there. */
bool frame_scan_last_chunk(int fd, struct chunk_header *);

#endif
