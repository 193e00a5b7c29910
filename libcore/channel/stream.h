/* A non-blocking TCP, TLS or Unix connection on a libevent loop.
 *
 * Callbacks come only from the loop, never from inside a call to this module,
 * and any of them may close the stream.  Writing never fails and never waits:
 * what the socket does not take is queued.  The owner bounds that queue, by
 * watching stream_backlog() and waiting for 'drained'.
 *
 * The process must ignore SIGPIPE. */

#ifndef CHANNEL_STREAM_H
#define CHANNEL_STREAM_H

#include "base/cursor.h"
#include "channel/channel_address.h"

struct event_base;
struct stream;
struct tls;

enum {
    STREAM_READ_SIZE = 128 << 10, /* The most that 'received' delivers. */
    STREAM_OPEN_SECONDS = 10,     /* To connect and to finish TLS. */
};

struct stream_callbacks {
    /* The connection is up, and the peer verified.  May be NULL. */
    void (*opened)(void *context);

    /* The bytes last for the call. */
    void (*received)(void *context, struct bytes);

    /* The backlog, and any shutdown, has gone out.  May be NULL. */
    void (*drained)(void *context);

    /* The peer will send no more, though it may still read. */
    void (*ended)(void *context);

    /* The connection did not open, or broke.  Nothing follows, and the owner
     * must close the stream.  The error does not name the stream. */
    void (*failed)(void *context, const struct error *);
};

/* Returns a stream that dials once it is started.  'tls' is NULL unless the
 * address needs it. */
struct stream *stream_dial(struct event_base *, const struct channel_address *,
                           struct tls *) RETURNS_NONNULL;

/* Returns a stream that owns a connected, non-blocking socket.  With 'tls' it
 * takes the server's part. */
struct stream *stream_adopt(struct event_base *, int fd, const char *name,
                            struct tls *) RETURNS_NONNULL;

/* Sets a new stream going.  The callbacks must outlive it. */
void stream_start(struct stream *, const struct stream_callbacks *,
                  void *context);

/* Each frees the stream and drops its backlog.  A TCP peer sees an orderly
 * close or a reset.  NULL is ignored. */
void stream_close(struct stream *);
void stream_reset(struct stream *);

/* The peer, as a connection string. */
const char *stream_name(const struct stream *);
struct event_base *stream_base(const struct stream *);

/* Sends now, or as soon as the stream is open. */
void stream_write(struct stream *, struct bytes);

/* Sends when the loop next runs, so that many calls share a system call. */
void stream_queue(struct stream *, struct bytes);

/* Acknowledges what TCP has received, now.  A peer that uses Nagle's algorithm
 * holds its next bytes back until then, which may take 40 ms. */
void stream_acknowledge(struct stream *);

size_t stream_backlog(const struct stream *);

/* Sends the backlog and then the end of the stream.  Reading goes on. */
void stream_shutdown(struct stream *);

/* While a stream is paused nothing is read, and its peer has to wait. */
void stream_pause(struct stream *, bool paused);

#endif
