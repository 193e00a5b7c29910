/* A message event may hold a run of messages, each an event of its own. */

#ifndef TRACE_FORMAT_MESSAGE_RUN_H
#define TRACE_FORMAT_MESSAGE_RUN_H

#include "trace/format/trace_event.h"

/* Whether it is a message with nothing that could describe only one. */
bool message_run_is_allowed(const struct trace_event *);

/* Cuts the event down to whole messages of at most 'room' bytes, or else to
 * one, and returns their count.  Returns 0, and leaves the event alone, if it
 * starts with no run. */
uint32_t message_run_take(struct trace_event *, size_t room);

/* Counts the event in a gap.  Returns how many events that is, which is none
 * for a gap: its own counts carry over. */
uint64_t message_run_count_as_lost(const struct trace_event *,
                                   struct trace_gap *);

#endif
