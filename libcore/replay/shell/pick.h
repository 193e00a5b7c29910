/* The events that a shell command is about, as a user names them: clocks,
 * ranges, types, and the selection flags with or without their dashes.
 *
 *     12 20-30      flow_mod switch 2      match tcp,tp_dst=80 */

#ifndef REPLAY_SHELL_PICK_H
#define REPLAY_SHELL_PICK_H

#include "trace/selection.h"

struct clock_range {
    uint64_t first, last;
};

/* An event must be in one of the ranges, if there are any, and be selected. */
struct pick {
    VECTOR(struct clock_range) ranges;
    struct selection selection;
};

/* After a failure there is nothing to destroy. */
bool pick_parse(const char *text, int64_t start_time, struct pick *,
                struct error *);
void pick_destroy(struct pick *);

bool pick_matches(struct pick *, const struct trace_event *);

/* Returns each keyword and type, in lower case, and then NULL.  The word lasts
 * until 'scratch' changes. */
const char *pick_word(size_t index, struct buffer *scratch);

#endif
