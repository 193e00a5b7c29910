/* Walks from frame to frame through a file, a pipe or the files of a ring, and
 * reports the damage that lies between them. */

#ifndef TRACE_SEGMENT_WALK_H
#define TRACE_SEGMENT_WALK_H

#include "trace/feed.h"
#include "trace/format/frame_scan.h"

struct segment_walk *segment_walk_open(struct feed_setting *,
                                       struct file_input *);
struct segment_walk *segment_walk_open_ring(struct feed_setting *,
                                            int directory, struct error *);
void segment_walk_close(struct segment_walk *);

/* Finds the next frame.  The walk stays there until segment_walk_pass() or
 * segment_walk_reject(). */
enum feed_next segment_walk_next(struct segment_walk *, struct trace_frame *,
                                 struct error *);

/* Moves past the frame, and past a chunk's content. */
void segment_walk_pass(struct segment_walk *, const struct trace_frame *);

/* Gives up on a chunk, as damaged. */
void segment_walk_reject(struct segment_walk *, const struct trace_frame *,
                         const char *why);

/* Gets a chunk's content.  Returns FEED_END, and rejects the chunk, if that
 * will never be all there. */
enum feed_next segment_walk_load(struct segment_walk *,
                                 const struct trace_frame *,
                                 struct bytes *stored, struct error *);

/* Jumps ahead to shortly before the goal.  Returns false if it cannot. */
bool segment_walk_seek(struct segment_walk *, const struct frame_scan_goal *);

/* Whether a chunk can be passed without loading it. */
bool segment_walk_is_seekable(const struct segment_walk *);

/* Counts a place as damaged, and warns of it if there have not been many. */
void segment_walk_report(struct segment_walk *, const char *format, ...)
    PRINTF_FORMAT(2, 3);

#endif
