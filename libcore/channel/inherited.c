#include "channel/inherited.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/inputs.h"
#include "base/parse.h"

enum { FIRST_DESCRIPTOR = 3, MAX_SOCKETS = 4096 };

static bool
get_local_end(int fd, struct channel_endpoint *endpoint)
{
    *endpoint = (struct channel_endpoint){.length = sizeof endpoint->socket};
    return !getsockname(fd, (struct sockaddr *) &endpoint->socket,
                        &endpoint->length);
}

static bool
adopt(struct inherited_socket *socket, int fd, struct error *error)
{
    int is_listening = 0;
    socklen_t size = sizeof is_listening;

    socket->fd = fd;
    if (getsockopt(fd, SOL_SOCKET, SO_ACCEPTCONN, &is_listening, &size)
        || !is_listening || !get_local_end(fd, &socket->endpoint)) {
        return error_set(error,
                         "descriptor %d is not a listening socket; use "
                         "ListenStream= with Accept=no",
                         fd);
    }
    fcntl(fd, F_SETFD, FD_CLOEXEC);
    fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_NONBLOCK);
    channel_endpoint_name(&socket->endpoint,
                          socket->endpoint.socket.ss_family == AF_UNIX
                              ? CHANNEL_UNIX
                              : CHANNEL_TCP,
                          CHANNEL_LISTEN, socket->name);
    return true;
}

bool
inherited_sockets_receive(struct inherited_sockets *sockets,
                          struct error *error)
{
    const char *pid_text = getenv("LISTEN_PID");
    const char *count_text = getenv("LISTEN_FDS");
    uint64_t pid, count;

    *sockets = (struct inherited_sockets){0};
    if (!pid_text || !count_text
        || !parse_uint(pid_text, INT32_MAX, &pid, error)
        || (pid_t) pid != getpid()) {
        return true;
    }

    bool ok = parse_uint(count_text, MAX_SOCKETS, &count, error);
    sockets->items = ok ? xcalloc(count, sizeof *sockets->items) : NULL;
    for (; ok && sockets->count < count; sockets->count++) {
        ok = adopt(&sockets->items[sockets->count],
                   FIRST_DESCRIPTOR + (int) sockets->count, error);
    }
    return ok || error_prefix(error, "LISTEN_FDS");
}

/* An IPv4 endpoint as a socket for both families sees it, and its wildcard as
 * that of IPv6. */
static struct sockaddr_in6
as_ipv6(const struct channel_endpoint *endpoint)
{
    const struct sockaddr_in *ipv4 = (const void *) &endpoint->socket;
    struct sockaddr_in6 ipv6 = {.sin6_port = ipv4->sin_port};

    if (ipv4->sin_family == AF_INET6) {
        memcpy(&ipv6, &endpoint->socket, sizeof ipv6);
    } else if (ipv4->sin_addr.s_addr != htonl(INADDR_ANY)) {
        ipv6.sin6_addr.s6_addr32[2] = htonl(UINT16_MAX);
        ipv6.sin6_addr.s6_addr32[3] = ipv4->sin_addr.s_addr;
    }
    return ipv6;
}

static bool
is_same_unix_socket(const struct channel_endpoint *a,
                    const struct channel_endpoint *b)
{
    const struct sockaddr_un *one = (const void *) &a->socket;
    const struct sockaddr_un *other = (const void *) &b->socket;
    struct stat first, second;

    return one->sun_family == other->sun_family && !stat(one->sun_path, &first)
           && !stat(other->sun_path, &second) && is_same_file(&first, &second);
}

enum fit { FIT_NONE, FIT_BY_WILDCARD, FIT_EXACT };

static enum fit
judge_fit(const struct channel_endpoint *held,
          const struct channel_endpoint *wanted)
{
    if (held->socket.ss_family == AF_UNIX
        || wanted->socket.ss_family == AF_UNIX) {
        return is_same_unix_socket(held, wanted) ? FIT_EXACT : FIT_NONE;
    }

    struct sockaddr_in6 a = as_ipv6(held), b = as_ipv6(wanted);
    if (b.sin6_port && a.sin6_port != b.sin6_port) {
        return FIT_NONE;
    }
    if (IN6_ARE_ADDR_EQUAL(&a.sin6_addr, &b.sin6_addr)) {
        return FIT_EXACT;
    }
    return IN6_IS_ADDR_UNSPECIFIED(&a.sin6_addr)
                   || IN6_IS_ADDR_UNSPECIFIED(&b.sin6_addr)
               ? FIT_BY_WILDCARD
               : FIT_NONE;
}

int
inherited_sockets_take(struct inherited_sockets *sockets,
                       struct channel_endpoint *endpoint)
{
    struct inherited_socket *best = NULL;
    enum fit best_fit = FIT_NONE;

    for (size_t i = 0; sockets && i < sockets->count; i++) {
        struct inherited_socket *socket = &sockets->items[i];
        enum fit fit = judge_fit(&socket->endpoint, endpoint);

        if (socket->fd >= 0 && fit > best_fit) {
            best = socket;
            best_fit = fit;
        }
    }
    if (!best) {
        return -1;
    }

    int fd = best->fd;
    best->fd = -1;
    *endpoint = best->endpoint;
    return fd;
}

void
inherited_sockets_close(struct inherited_sockets *sockets,
                        const struct warnings *warnings)
{
    for (size_t i = 0; sockets && i < sockets->count; i++) {
        struct inherited_socket *socket = &sockets->items[i];

        if (socket->fd >= 0) {
            warnings_report(warnings,
                            "the supervisor's socket %s is not served; make it "
                            "and the address to listen on the same",
                            socket->name);
            close(socket->fd);
            socket->fd = -1;
        }
    }
}

bool
inherited_socket_admits(int connection, const struct channel_endpoint *wanted)
{
    struct channel_endpoint local;

    return wanted->socket.ss_family == AF_UNIX
           || (get_local_end(connection, &local)
               && judge_fit(&local, wanted) != FIT_NONE);
}
