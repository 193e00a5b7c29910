/* Cuts one direction of a TCP stream into OpenFlow messages.
 *
 * It starts by hunting for a message's start, then follows the headers'
 * lengths, and hunts again when a hole takes a header away. */

#ifndef TRACE_CAPTURE_SPLITTER_H
#define TRACE_CAPTURE_SPLITTER_H

#include "base/buffer.h"
#include "base/memory.h"
#include "openflow/message/message_type.h"
#include "trace/capture/stamp.h"

/* Either whole messages, which last for the call, or a loss. */
struct splitter_output {
    struct stamp stamp;
    struct bytes messages;
    uint64_t lost;
    const char *reason;
};

/* Where a segment ends in the pending bytes. */
struct splitter_mark {
    size_t end;
    struct stamp stamp;
};

/* Set 'report'; the rest starts as zeros. */
struct splitter {
    void (*report)(struct splitter *, const struct splitter_output *);

    /* What the owner knows, and may learn at any time. */
    bool trusted;   /* The stream is likely to be OpenFlow. */
    bool confirmed; /* It is. */
    enum message_sender sender;

    /* What the owner may ask. */
    bool saw_tls;
    bool gave_up;          /* The stream is no OpenFlow, unless confirmed. */
    uint64_t unsure_since; /* The first frame that output is owed for, or 0. */

    struct buffer pending;
    VECTOR(struct splitter_mark) marks;
    bool synchronized;   /* A message starts the pending bytes. */
    bool inside_segment; /* No segment does. */
    bool at_start;       /* The stream does. */
    bool counts_losses; /* Bytes before the first whole message do not count. */
    uint8_t version;    /* Of the last message. */
    uint64_t skip;      /* What is left of a message that has a hole. */
    uint64_t hunted;
    struct splitter_output loss; /* Grows until the next message. */
};

void splitter_destroy(struct splitter *);

/* The next bytes are the stream's first. */
void splitter_expect_start(struct splitter *);

void splitter_put(struct splitter *, struct bytes segment, struct stamp);
void splitter_put_hole(struct splitter *, uint64_t size, const char *reason,
                       struct stamp);

/* Reports what can be told without waiting for more bytes. */
void splitter_settle(struct splitter *);

/* The same, and reports the bytes of an unfinished message as lost. */
void splitter_finish(struct splitter *, struct stamp);

size_t splitter_footprint(const struct splitter *);

#endif
