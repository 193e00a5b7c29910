/* The requests of one recorded controller connection, each with its reply, so
 * that a live controller which asks the same gets what the real switch said.
 *
 * They are collected a little ahead of the replay, and dropped behind it. */

#ifndef REPLAY_RECORDED_EXCHANGE_H
#define REPLAY_RECORDED_EXCHANGE_H

#include <sys/queue.h>

#include "openflow/message/message_type.h"
#include "trace/format/trace_event.h"

struct exchange {
    TAILQ_ENTRY(exchange) link;
    enum message_type type; /* Of the request. */
    uint64_t content;       /* Its hash, but for the xid. */
    uint32_t xid;
    uint64_t clock;
    int64_t time;
    bool in_handshake;

    struct buffer reply; /* Every part so far, or an error. */
    bool is_complete;
    bool is_used;

    /* The clock of a message that the switch sent of its own accord, and that
     * must still precede the reply; or 0. */
    uint64_t follows;
};

struct exchanges {
    TAILQ_HEAD(exchange_list, exchange) list;
    uint64_t total;
    int64_t start_time;
    uint64_t latest_event; /* The clock of the last switch event. */

    struct exchange *first_ahead; /* The first not yet replayed, or NULL. */
    size_t behind;
};

void exchanges_init(struct exchanges *);
void exchanges_clear(struct exchanges *);

/* Whether a controller's message may get a reply. */
bool exchange_is_request(const struct message_class *);

/* Takes each message of the connection, ahead of the replay.  Returns whether
 * it is a reply that has been kept. */
bool exchanges_collect(struct exchanges *, const struct trace_event *,
                       const struct message_class *);

/* Says how far the replay has come. */
void exchanges_pass(struct exchanges *, uint64_t clock);

/* Finds the counterpart of a live request, when the replay is at 'time'.  It is
 * 'fresh' if it is the first to get that one, and not long overdue. */
const struct exchange *exchanges_claim(struct exchanges *, struct bytes request,
                                       int64_t time, bool *fresh);

/* Whether the switch's features were still to come at 'clock'. */
bool exchanges_precede_features(const struct exchanges *, uint64_t clock);

#endif
