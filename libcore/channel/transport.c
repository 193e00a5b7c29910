#include "channel/transport.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <unistd.h>

static bool
refuse_connect(int number, struct error *error)
{
    return error_set_errno(error, number, "cannot connect");
}

bool
transport_connect(struct transport *transport,
                  const struct channel_endpoint *endpoint, struct error *error)
{
    transport->fd = socket(endpoint->socket.ss_family,
                           SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (transport->fd < 0) {
        return refuse_connect(errno, error);
    }
    return !connect(transport->fd, (const struct sockaddr *) &endpoint->socket,
                    endpoint->length)
           || errno == EINPROGRESS || refuse_connect(errno, error);
}

/* Redialling a local port on which nobody listens can pick that port as the
 * source.  TCP then connects the socket to itself, and the port is taken. */
static bool
is_connected_to_itself(int fd)
{
    struct channel_endpoint ours = {.length = sizeof ours.socket};
    struct channel_endpoint theirs = ours;

    return !getsockname(fd, (struct sockaddr *) &ours.socket, &ours.length)
           && !getpeername(fd, (struct sockaddr *) &theirs.socket,
                           &theirs.length)
           && ours.socket.ss_family != AF_UNIX
           && !memcmp(&ours.socket, &theirs.socket, ours.length);
}

bool
transport_connected(struct transport *transport, struct error *error)
{
    int number = 0;
    socklen_t length = sizeof number;

    if (getsockopt(transport->fd, SOL_SOCKET, SO_ERROR, &number, &length)) {
        number = errno;
    }
    if (!number && is_connected_to_itself(transport->fd)) {
        number = ECONNREFUSED;
    }
    return !number || refuse_connect(number, error);
}

bool
transport_prepare(struct transport *transport, struct tls *tls, bool as_server,
                  struct error *error)
{
    const int on = 1;

    /* These options do not apply to a Unix socket, so failures do not matter.
     */
    setsockopt(transport->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(transport->fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
    if (!tls) {
        return true;
    }

    transport->ssl = tls_new_connection(tls);
    if (!transport->ssl || !SSL_set_fd(transport->ssl, transport->fd)) {
        return error_set_errno(error, ENOMEM, "cannot start TLS");
    }
    if (as_server) {
        SSL_set_accept_state(transport->ssl);
    } else {
        SSL_set_connect_state(transport->ssl);
    }
    return true;
}

static enum transport_status
socket_status(enum transport_status blocked, struct error *error)
{
    if (errno == EAGAIN || errno == EINTR) {
        return blocked;
    }
    error_format(error, errno ? errno : ECONNRESET, "connection lost");
    return TRANSPORT_FAILED;
}

static enum transport_status
tls_status(const struct transport *transport, int result, struct error *error)
{
    switch (SSL_get_error(transport->ssl, result)) {
    case SSL_ERROR_NONE:
        return TRANSPORT_DONE;
    case SSL_ERROR_WANT_READ:
        return TRANSPORT_WANTS_READ;
    case SSL_ERROR_WANT_WRITE:
        return TRANSPORT_WANTS_WRITE;
    case SSL_ERROR_ZERO_RETURN:
        return TRANSPORT_ENDED;
    case SSL_ERROR_SYSCALL:
        error_format(error, errno ? errno : ECONNRESET, "connection lost");
        ERR_clear_error();
        return TRANSPORT_FAILED;
    default:
        tls_explain_failure(transport->ssl, error);
        return TRANSPORT_FAILED;
    }
}

enum transport_status
transport_handshake(struct transport *transport, struct error *error)
{
    if (!transport->ssl) {
        return TRANSPORT_DONE;
    }

    enum transport_status status =
        tls_status(transport, SSL_do_handshake(transport->ssl), error);
    if (status == TRANSPORT_ENDED) {
        error_format(error, 0, "the peer closed during the TLS handshake");
        return TRANSPORT_FAILED;
    }
    return status;
}

enum transport_status
transport_read(struct transport *transport, uint8_t *data, size_t *size,
               struct error *error)
{
    size_t room = *size;

    if (!transport->ssl) {
        ssize_t count = recv(transport->fd, data, room, 0);

        *size = (size_t) MAX(count, 0);
        return count > 0    ? TRANSPORT_DONE
               : count == 0 ? TRANSPORT_ENDED
                            : socket_status(TRANSPORT_WANTS_READ, error);
    }

    /* Reads only whole TLS records, since the rest of one would wait inside
     * OpenSSL, where the loop cannot see it. */
    for (*size = 0; room - *size >= SSL3_RT_MAX_PLAIN_LENGTH;) {
        size_t count;

        if (!SSL_read_ex(transport->ssl, data + *size, room - *size, &count)) {
            return tls_status(transport, 0, error);
        }
        *size += count;
    }
    return TRANSPORT_DONE;
}

enum transport_status
transport_write(struct transport *transport, struct bytes *bytes,
                struct error *error)
{
    while (bytes->size) {
        size_t count;

        if (!transport->ssl) {
            ssize_t sent =
                send(transport->fd, bytes->data, bytes->size, MSG_NOSIGNAL);

            if (sent < 0) {
                return socket_status(TRANSPORT_WANTS_WRITE, error);
            }
            count = (size_t) sent;
        } else if (!SSL_write_ex(transport->ssl, bytes->data, bytes->size,
                                 &count)) {
            enum transport_status status = tls_status(transport, 0, error);

            if (status == TRANSPORT_ENDED) {
                error_format(error, EPIPE, "connection lost");
                return TRANSPORT_FAILED;
            }
            return status;
        }
        bytes->data += count;
        bytes->size -= count;
    }
    return TRANSPORT_DONE;
}

enum transport_status
transport_shutdown(struct transport *transport)
{
    if (transport->ssl && SSL_shutdown(transport->ssl) < 0) {
        if (SSL_want_write(transport->ssl)) {
            return TRANSPORT_WANTS_WRITE;
        }
        ERR_clear_error();
    }
    shutdown(transport->fd, SHUT_WR);
    return TRANSPORT_DONE;
}

void
transport_close(struct transport *transport, bool reset)
{
    if (transport->ssl && !reset && SSL_is_init_finished(transport->ssl)) {
        SSL_shutdown(transport->ssl);
        ERR_clear_error();
    }
    SSL_free(transport->ssl);
    if (transport->fd >= 0) {
        const struct linger at_once = {.l_onoff = 1};

        if (reset) {
            setsockopt(transport->fd, SOL_SOCKET, SO_LINGER, &at_once,
                       sizeof at_once);
        }
        close(transport->fd);
    }
    *transport = (struct transport){.fd = -1};
}
