/* Accepts connections on a ptcp:, pssl: or punix: address.
 *
 * When descriptors run out it warns and pauses, and new peers wait in the
 * kernel's queue.  A Unix socket that nobody listens on is replaced; a live
 * one, or any other file, is an error. */

#ifndef CHANNEL_LISTENER_H
#define CHANNEL_LISTENER_H

#include "channel/inherited.h"
#include "channel/stream.h"

struct listener;

struct listener_options {
    const struct channel_address *address;
    struct tls *tls; /* NULL unless the address needs it. */
    struct warnings warnings;

    /* The callee owns the stream, which is not yet started.  It may close the
     * listener. */
    void (*accepted)(void *context, struct stream *);
    void *context;
};

struct listener *listener_open(struct event_base *,
                               const struct listener_options *, struct error *);

/* The same, but takes an inherited socket if one fits the address. */
struct listener *listener_inherit(struct event_base *,
                                  const struct listener_options *,
                                  struct inherited_sockets *, struct error *);

/* Also removes a Unix socket that it made.  NULL is ignored. */
void listener_close(struct listener *);

/* With the port that was really bound: what follows "listening on ". */
const char *listener_name(const struct listener *);

#endif
