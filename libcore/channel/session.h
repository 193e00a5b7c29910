/* One end of an OpenFlow connection, for a program that plays a switch or a
 * controller: framing, the exchange of HELLOs, and answers to echo requests.
 *
 * Callbacks come only from the loop.  Any but 'observed' may close the
 * session. */

#ifndef CHANNEL_SESSION_H
#define CHANNEL_SESSION_H

#include "channel/stream.h"

enum {
    SESSION_HELLO_SECONDS = 10, /* For the peer's HELLO. */

    /* The backlog at which session_congested() asks senders to wait. */
    SESSION_CONGESTION = 256 << 10,

    /* The backlog at which a peer that asks and never reads is dropped. */
    SESSION_MAX_BACKLOG = 64 << 20,
};

/* Messages are whole, and last for the call. */
struct session_callbacks {
    /* Both HELLOs have passed, and session_version() is known. */
    void (*opened)(void *context);

    /* Every later message, except echo requests. */
    void (*received)(void *context, struct bytes message);

    /* The backlog has gone out.  May be NULL. */
    void (*drained)(void *context);

    /* The session is over, and the owner must close it.  The error, which does
     * not name the peer, is NULL if the peer closed an open session in good
     * order.  Its 'number' is ECONNREFUSED if nobody listened. */
    void (*closed)(void *context, const struct error *);

    /* Every message in either direction, HELLOs and echoes too, for a
     * recording.  May be NULL. */
    void (*observed)(void *context, struct bytes message, bool sent);
};

struct session_options {
    uint32_t versions;  /* To offer: bit N stands for wire version N. */
    struct bytes hello; /* If not empty, is sent instead, and says which. */
    const struct session_callbacks *callbacks; /* Must outlive the session. */
    void *context;
};

struct session;

/* Takes over a stream that is not yet started. */
struct session *session_open(struct stream *, const struct session_options *)
    RETURNS_NONNULL;

/* Drops the backlog: wait for 'drained' to keep it.  NULL is ignored. */
void session_close(struct session *);

uint8_t session_version(const struct session *); /* 0 until it is open. */

/* Queues one whole message on an open session.  All that is queued goes out
 * together when the loop next runs. */
void session_send(struct session *, struct bytes message);

void session_acknowledge(struct session *); /* See stream_acknowledge(). */

size_t session_backlog(const struct session *);

/* Whether to wait for 'drained' before sending what can wait. */
bool session_congested(const struct session *);

#endif
