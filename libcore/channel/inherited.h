/* Listening sockets that a supervisor holds and passes on, as in systemd's
 * socket activation.  Peers that connect while no process runs wait in them. */

#ifndef CHANNEL_INHERITED_H
#define CHANNEL_INHERITED_H

#include "base/memory.h"
#include "channel/channel_address.h"

struct inherited_socket {
    int fd; /* Or -1, once it is taken. */
    struct channel_endpoint endpoint;
    char name[CHANNEL_NAME_SIZE]; /* As an address to listen on. */
};

/* The caller frees 'items'. */
struct inherited_sockets {
    struct inherited_socket *items;
    size_t count;
};

/* Reads LISTEN_PID and LISTEN_FDS.  There are none unless they are meant for
 * this process. */
bool inherited_sockets_receive(struct inherited_sockets *, struct error *);

/* Takes the socket for 'endpoint', and changes that to the socket's own.  A
 * socket fits if it has the same path, or the same port and IP, where port 0
 * and a wildcard IP stand for any.  Returns -1 if none does, or for NULL. */
int inherited_sockets_take(struct inherited_sockets *,
                           struct channel_endpoint *endpoint);

/* Closes those that were not taken, with a warning.  NULL is ignored. */
void inherited_sockets_close(struct inherited_sockets *,
                             const struct warnings *);

/* Whether a connection that such a socket has accepted came to the IP that was
 * wanted. */
bool inherited_socket_admits(int connection,
                             const struct channel_endpoint *wanted);

#endif
