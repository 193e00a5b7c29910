/* Decides how long a replay waits for the messages that the recorded peers had
 * sent by now, so that no effect is played before its cause.
 *
 * Messages are counted by type, because a live peer may word them differently.
 * Each wait in vain halves the timeout, and a type that keeps failing to come
 * is not awaited until it is seen again.  A silent peer thus costs about two
 * timeouts in all. */

#ifndef REPLAY_EXPECT_H
#define REPLAY_EXPECT_H

#include <sys/queue.h>

#include "replay/replay_outcome.h"

/* The messages that one live connection is expected to bring.  All zeros
 * expects none. */
struct expect_connection {
    struct expect_counter {
        int64_t lag;      /* Below zero if the live peer is ahead. */
        uint64_t clock;   /* Of the latest awaited message. */
        uint8_t timeouts; /* Waits in vain since one last came. */
        bool ever_came;
    } by_type[MESSAGE_TYPE_COUNT];
    uint64_t awaited;
    uint64_t missed;
    LIST_ENTRY(expect_connection) link; /* While anything is awaited. */
};

/* Set the first three; the rest starts as zeros. */
struct expect {
    bool of_switches; /* The live peers are switches. */
    int64_t timeout;
    int64_t event_timeout; /* For what a switch sends of its own accord. */

    LIST_HEAD(, expect_connection) lagging;
    uint64_t awaited;
    uint64_t awaited_surely; /* Messages that get the longer timeout. */
    unsigned int expiries, event_expiries;
    int64_t typical_wait;
    bool ever_came[MESSAGE_TYPE_COUNT];
    bool never_comes[MESSAGE_TYPE_COUNT];
};

/* The recorded peer sent a message. */
void expect_add(struct expect *, struct expect_connection *, enum message_type,
                uint64_t clock);

/* The live peer sent a message.  Returns whether it was awaited. */
bool expect_receive(struct expect *, struct expect_connection *,
                    enum message_type);

/* How long a silence may last while 'awaited' is not 0. */
int64_t expect_timeout(const struct expect *);

/* Ends a wait in which everything came, the last of it after 'waited'. */
void expect_satisfied(struct expect *, int64_t waited);

/* Ends a wait in vain, and adds what was given up to 'misses'.  A switch's
 * events are no loss: a lab lacks the traffic and the timing that caused them.
 */
void expect_expire(struct expect *, struct replay_misses *);

/* Stops awaiting anything of a connection.  Call it before freeing that. */
void expect_cancel(struct expect *, struct expect_connection *);

#endif
