/* Writes lines to a descriptor from a thread of its own, so that a pipe that
 * nobody reads holds nobody up.  Past a limit, lines are dropped, and a later
 * line says how many.  Any thread may use a queue, which lasts for good. */

#ifndef COMMON_LINE_QUEUE_H
#define COMMON_LINE_QUEUE_H

#include "base/buffer.h"

/* Returns NULL if the thread cannot start. */
struct line_queue *line_queue_create(int fd);

void line_queue_put(struct line_queue *, struct bytes line);

/* Waits until all is written, but only for a moment. */
void line_queue_drain(struct line_queue *);

#endif
