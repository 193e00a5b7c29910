/* An event as one line of text or JSON, as "oftrace dump" prints it. */

#ifndef TRACE_EVENT_DESCRIBE_H
#define TRACE_EVENT_DESCRIBE_H

#include "base/arena.h"
#include "base/emitter.h"
#include "base/map.h"
#include "trace/format/trace_event.h"

/* Set 'emitter' and 'with_bytes'; the rest starts as zeros. */
struct event_describer {
    struct emitter emitter;
    bool with_bytes; /* Adds the raw bytes of messages, packets and the like. */

    struct arena arena;
    struct map contexts; /* Each connection's, unless that is all zeros. */
    struct buffer frame;
};

void event_describer_destroy(struct event_describer *);

/* Appends a line for an event of one message at most. */
void event_describe(struct event_describer *, const struct trace_event *);

/* Appends only the type and the content of an event, as text with no ending. */
void event_describe_briefly(struct buffer *, const struct trace_event *);

/* Takes note of an event that is not shown, but may change how later ones
 * decode. */
void event_describer_follow(struct event_describer *,
                            const struct trace_event *);

#endif
