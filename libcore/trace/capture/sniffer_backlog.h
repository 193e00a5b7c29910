/* What the sniffer has found or is still asking, in the order of the frames.
 *
 * An open question at the front holds back everything behind it, since its
 * answer may be messages that belong there. */

#ifndef TRACE_CAPTURE_SNIFFER_BACKLOG_H
#define TRACE_CAPTURE_SNIFFER_BACKLOG_H

#include "base/cursor.h"
#include "base/memory.h"
#include "trace/capture/capture_stamp.h"

enum backlog_kind {
    BACKLOG_MESSAGES,
    BACKLOG_GAP,
    BACKLOG_CLOSE,
    BACKLOG_ASK_BYTES, /* Will what comes before this segment arrive? */
    BACKLOG_ASK_CLOSE, /* Is this the connection's last segment? */
};

struct backlog_item {
    enum backlog_kind kind;
    struct stamp stamp;
    struct tcp_connection *connection;
    int side; /* The sender's index in the connection. */

    struct bytes messages;
    uint64_t lost;
    const char *reason;
    uint64_t offset; /* Where the segment in question ends, if it is held. */
    size_t weight;   /* The memory that the item ties up elsewhere. */
};

struct backlog_slot {
    uint64_t frame;
    uint64_t serial;
    struct backlog_item *item;
};

/* All zeros is an empty backlog. */
struct backlog {
    VECTOR(struct backlog_slot) heap;
    uint64_t pushed;
    size_t weight;
};

/* It must be empty. */
void backlog_destroy(struct backlog *);

/* Copies the item and its messages.  Items of one frame keep their order. */
void backlog_push(struct backlog *, const struct backlog_item *);

/* Returns NULL if there is none. */
struct backlog_item *backlog_front(const struct backlog *);

/* Removes the front item, which the caller then frees. */
struct backlog_item *backlog_pop(struct backlog *);

#endif
