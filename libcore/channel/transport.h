/* Single non-blocking operations on a socket, with or without TLS.  Only
 * channel/stream.c uses this. */

#ifndef CHANNEL_TRANSPORT_H
#define CHANNEL_TRANSPORT_H

#include "base/cursor.h"
#include "channel/channel_address.h"
#include "channel/tls.h"

struct transport {
    int fd; /* Or -1. */
    struct ssl_st *ssl;
};

enum transport_status {
    TRANSPORT_DONE,
    TRANSPORT_WANTS_READ,
    TRANSPORT_WANTS_WRITE,
    TRANSPORT_ENDED,
    TRANSPORT_FAILED, /* The only status that fills in the error. */
};

/* Starts to connect.  When the socket is writable, ask how it went. */
bool transport_connect(struct transport *, const struct channel_endpoint *,
                       struct error *);
bool transport_connected(struct transport *, struct error *);

/* Readies a connected socket for the handshake.  'tls' may be NULL. */
bool transport_prepare(struct transport *, struct tls *, bool as_server,
                       struct error *);
enum transport_status transport_handshake(struct transport *, struct error *);

/* Sets '*size' to the number of bytes read, which can be more than none with
 * any status. */
enum transport_status transport_read(struct transport *, uint8_t *data,
                                     size_t *size, struct error *);

/* Takes what was sent off the front of 'bytes'.  The next call must start with
 * what is left. */
enum transport_status transport_write(struct transport *, struct bytes *,
                                      struct error *);

enum transport_status transport_shutdown(struct transport *);
void transport_close(struct transport *, bool reset);

#endif
