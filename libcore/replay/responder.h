/* Answers a live controller in the name of a recorded switch.
 *
 * A request that the recording also has gets the real switch's reply, and any
 * other the switch model's.  A reply is held back, for a bounded time, while a
 * message that preceded it in the recording is still to be played. */

#ifndef REPLAY_RESPONDER_H
#define REPLAY_RESPONDER_H

#include "base/lru.h"
#include "model/switch/switch_answer.h"
#include "replay/replay_engine.h"

/* What the responders of a replay share. */
struct responders {
    uint64_t clock; /* Every step up to here is done. */
    LIST_HEAD(, responder) holding;
    struct lru xids; /* Of the controller's latest messages. */
    bool is_never_greeted;
    bool is_never_echoed;
    struct arena arena;
    struct buffer replies;
};

/* The role_state of a connection. */
struct responder {
    struct responders *all;
    struct live_connection *live;
    struct recorded_connection
        *recorded;       /* Whose exchanges it uses, or NULL. */
    uint64_t controller; /* These two are as in a recorded connection. */
    uint64_t recorded_dpid;
    struct switch_model *model;
    struct switch_peer *answers;

    uint64_t requests;
    bool is_midstream;   /* The recording lacks its handshake. */
    bool is_greeted;     /* It was asked for its features. */
    bool has_improvised; /* The recording lacked one of the requests. */
    bool is_settled;     /* The controller has finished its handshake. */
    bool is_echoed;      /* The controller has answered an echo request. */

    TAILQ_HEAD(, held_reply) held;
    size_t held_size;
    struct event *hold_timer;
    LIST_ENTRY(responder) link;
};

void responders_init(struct responders *);
void responders_destroy(struct responders *);

/* Moves 'clock', and sends the replies that waited for it. */
void responders_advance(struct responders *, uint64_t clock);

/* The connection owns the result.  The model must outlive it. */
struct responder *responder_create(struct responders *,
                                   struct live_connection *,
                                   struct recorded_connection *,
                                   struct switch_model *);

/* Takes each message of the live controller. */
void responder_receive(struct responder *, struct bytes,
                       const struct message_class *);

/* Appends a recorded error, made to refuse the live controller's counterpart of
 * the message that it quotes.  Returns false if there is none. */
bool responder_adapt_error(struct responder *, struct bytes, struct buffer *);

/* Waits until the controller has nothing more to ask of a new switch, since
 * most ignore a switch's events until then. */
void responder_settle(struct responder *);

/* Waits until the controller has read everything, and closes the connection if
 * it seems to hang. */
void responder_drain(struct responder *);

#endif
