/* What a message means, as text that is equal when the meaning is. */

#ifndef REPLAY_CANONICAL_TEXT_H
#define REPLAY_CANONICAL_TEXT_H

#include "base/arena.h"
#include "openflow/message/message_type.h"
#include "trace/format/trace_event.h"

/* Whether a message from that side has a meaning that a replay can expect to
 * see again. */
bool canonical_is_repeatable(const struct message_class *, enum trace_side);

/* Appends lines, each with its end.  A list of flows or groups gets a line for
 * each, and any other message one. */
void canonical_put(struct buffer *, struct bytes, struct arena *);

/* Whether the two messages could leave a switch in another state if they were
 * sent in the other order. */
bool canonical_conflicts(struct bytes, struct bytes, struct arena *);

#endif
