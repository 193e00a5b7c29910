/* Connection strings, as Open vSwitch writes them.
 *
 *     tcp:HOST[:PORT]     ssl:HOST[:PORT]     unix:PATH      dial
 *     ptcp:[PORT][:IP]    pssl:[PORT][:IP]    punix:PATH     listen
 *
 * An IPv6 address goes in square brackets.  A host name is looked up once, by
 * the parser, so that dialling never blocks a loop.  An address owns no memory
 * and may be copied. */

#ifndef CHANNEL_CHANNEL_ADDRESS_H
#define CHANNEL_CHANNEL_ADDRESS_H

#include <stdint.h>
#include <sys/socket.h>

#include "base/error.h"

enum {
    CHANNEL_DEFAULT_PORT = 6653,
    CHANNEL_NAME_SIZE = 288,
    CHANNEL_MAX_ENDPOINTS = 4,
};

enum channel_transport { CHANNEL_TCP, CHANNEL_TLS, CHANNEL_UNIX };

/* What the caller is going to do with an address. */
enum channel_use { CHANNEL_DIAL, CHANNEL_LISTEN };

struct channel_endpoint {
    struct sockaddr_storage socket;
    socklen_t length;
};

struct channel_address {
    char name[CHANNEL_NAME_SIZE]; /* As written, or "" if all is zeros. */
    enum channel_transport transport;
    bool omits_ip; /* It is one to listen on, and names none. */

    /* A name may stand for several addresses, which are dialled in turn. */
    struct channel_endpoint endpoints[CHANNEL_MAX_ENDPOINTS];
    size_t endpoint_count;
};

bool channel_address_parse(const char *text, enum channel_use,
                           struct channel_address *, struct error *);

/* Makes an address that omits its IP listen on loopback alone. */
void channel_address_default_to_loopback(struct channel_address *);

/* Whether dialling the first is sure to reach a listener on the second. */
bool channel_address_reaches(const struct channel_address *dialled,
                             const struct channel_address *listening);

/* Writes the connection string that dials, or listens on, an endpoint. */
void channel_endpoint_name(const struct channel_endpoint *,
                           enum channel_transport, enum channel_use,
                           char name[CHANNEL_NAME_SIZE]);

#endif
