/* Walks from frame to frame through a file, a pipe or the files of a ring, and
 * reports the damage that lies between them. */

#ifndef TRACE_SEGMENT_WALK_H
#define TRACE_SEGMENT_WALK_H

#include "trace/feed.h"
#include "trace/format/frame_scan.h"

struct walk *walk_open(struct feed_setting *, struct input *);
struct walk *walk_open_ring(struct feed_setting *, int directory,
                            struct error *);
void walk_close(struct walk *);

/* Finds the next frame, and stays at it until one of the two that follow. */
enum feed_next walk_next(struct walk *, struct trace_frame *, struct error *);

/* Moves past the frame, and past a chunk's content. */
void walk_pass(struct walk *, const struct trace_frame *);

/* Gives up on a chunk, as damaged. */
void walk_reject(struct walk *, const struct trace_frame *, const char *why);

/* Gets a chunk's content.  Returns FEED_END, and rejects the chunk, if that
 * will never be all there. */
enum feed_next walk_load(struct walk *, const struct trace_frame *,
                         struct bytes *stored, struct error *);

/* Jumps ahead to shortly before the goal.  Returns false if it cannot. */
bool walk_seek(struct walk *, const struct scan_goal *);

/* Whether a chunk can be passed without loading it. */
bool walk_is_seekable(const struct walk *);

/* Counts a place as damaged, and warns of it if there have not been many. */
void walk_report(struct walk *, const char *format, ...) PRINTF_FORMAT(2, 3);

#endif
