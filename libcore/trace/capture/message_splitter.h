/* Cuts one direction of a TCP stream into OpenFlow messages.
 *
 * It starts by searching for a message's start, then follows the headers'
 * lengths, and searches again when a hole takes a header away. */

#ifndef TRACE_CAPTURE_MESSAGE_SPLITTER_H
#define TRACE_CAPTURE_MESSAGE_SPLITTER_H

#include "base/buffer.h"
#include "base/memory.h"
#include "openflow/message/message_type.h"
#include "trace/capture/capture_stamp.h"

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

    /* The owner may set these at any time. */
    bool trusted;   /* The stream is likely to be OpenFlow. */
    bool confirmed; /* The stream is known to be OpenFlow. */
    enum message_sender sender;

    /* The owner may read these. */
    bool saw_tls;
    bool gave_up; /* The stream is no OpenFlow, unless confirmed. */

    /* The first frame whose bytes are undecided, or 0. */
    uint64_t unsure_since;

    struct buffer pending;
    VECTOR(struct splitter_mark) marks;
    bool synchronized;   /* The pending bytes start with a message. */
    bool inside_segment; /* The pending bytes start inside a TCP segment. */
    bool at_start;       /* The pending bytes are the stream's first. */
    bool counts_losses; /* Bytes before the first whole message do not count. */
    uint8_t version;    /* Of the last message. */
    uint64_t skip;      /* What is left of a message that has a hole. */
    uint64_t searched;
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
