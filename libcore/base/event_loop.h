/* Waiting on an event loop, for code that reads straight down.
 *
 * Any wait may run any callback of the loop.  Across one, a connection may
 * close, a child may exit and a signal may stop the command, so the caller must
 * look again at whatever a callback can change.  A callback must never wait. */

#ifndef BASE_EVENT_LOOP_H
#define BASE_EVENT_LOOP_H

#include <stdbool.h>
#include <stdint.h>

struct event_base;

/* Deadlines are times of timestamp_monotonic(), or one of these. */
#define EVENT_LOOP_NOW 0
#define EVENT_LOOP_FOREVER INT64_MAX

/* Runs the callbacks that are ready.  If none is, sleeps until one is, or until
 * 'deadline'.  Returns false if the deadline had passed before the call. */
bool event_loop_turn(struct event_base *, int64_t deadline);

/* Runs the loop until 'is_done' holds, which is asked before each turn, or
 * until 'deadline'.  Returns whether it holds.  NULL never holds. */
bool event_loop_wait_until(struct event_base *, int64_t deadline,
                           bool (*is_done)(void *context), void *context);

/* Runs the loop until 'descriptor' is readable, a callback sets '*is_stopped',
 * or 'deadline'.  A plain file is always readable, and -1 never is. */
void event_loop_wait_readable(struct event_base *, int64_t deadline,
                              int descriptor, const bool *is_stopped);

#endif
