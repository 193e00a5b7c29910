#include "channel/listener.h"

#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/timestamp.h"

#define PAUSE (250 * MILLISECOND)
#define WARNING_INTERVAL (60 * SECOND)

/* Whoever may connect can program a switch, so others may not. */
enum { SOCKET_MODE = 0770 };

/* Descriptors that are left for files and for connections that are dialled. */
enum { SPARE_DESCRIPTORS = 16 };

struct listener {
    struct event_base *base;
    struct listener_options options;
    enum channel_transport transport;
    struct channel_endpoint endpoint;
    char name[CHANNEL_NAME_SIZE];
    int fd;

    /* An inherited socket may listen more widely than on this. */
    bool is_inherited;
    struct channel_endpoint wanted;

    ino_t inode; /* Of the Unix socket that we made, or 0. */
    struct event *acceptable;
    struct event *resume;
    int64_t next_warning;
};

static const char *
socket_path(const struct listener *listener)
{
    return ((const struct sockaddr_un *) &listener->endpoint.socket)->sun_path;
}

static void
resume_accepting(evutil_socket_t fd UNUSED, short what UNUSED, void *listener_)
{
    struct listener *listener = listener_;

    event_add(listener->acceptable, NULL);
}

/* The socket stays readable, so without a pause the loop would spin. */
static void
pause_accepting(struct listener *listener, int number)
{
    struct timeval pause = timestamp_to_timeval(PAUSE);
    int64_t now = timestamp_monotonic();

    if (now >= listener->next_warning) {
        listener->next_warning = now + WARNING_INTERVAL;
        warnings_report(&listener->options.warnings,
                        "%s: cannot accept: %s; new peers wait until others "
                        "leave (see ulimit -n)",
                        listener->name, strerror(number));
    }
    event_del(listener->acceptable);
    event_add(listener->resume, &pause);
}

/* Descriptors are handed out lowest first, so the next shows how many are in
 * use. */
static bool
has_descriptors_to_spare(int any_fd)
{
    struct rlimit limit;
    int next = fcntl(any_fd, F_DUPFD_CLOEXEC, 0);

    if (next < 0) {
        return false;
    }
    close(next);
    return getrlimit(RLIMIT_NOFILE, &limit)
           || (rlim_t) next + SPARE_DESCRIPTORS < limit.rlim_cur;
}

static void
accept_one(evutil_socket_t listening, short what UNUSED, void *listener_)
{
    struct listener *listener = listener_;
    struct channel_endpoint peer = {.length = sizeof peer.socket};
    char name[CHANNEL_NAME_SIZE];

    if (!has_descriptors_to_spare(listening)) {
        pause_accepting(listener, EMFILE);
        return;
    }

    int fd = accept4(listening, (struct sockaddr *) &peer.socket, &peer.length,
                     SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS
            || errno == ENOMEM) {
            pause_accepting(listener, errno);
        }
        return;
    }

    if (listener->is_inherited
        && !inherited_socket_admits(fd, &listener->wanted)) {
        close(fd);
        return;
    }

    if (listener->transport == CHANNEL_UNIX) {
        /* The peer has no name, so it goes by the listener's. */
        memcpy(name, listener->name, sizeof name);
    } else {
        channel_endpoint_name(&peer, listener->transport, CHANNEL_DIAL, name);
    }
    listener->options.accepted(
        listener->options.context,
        stream_adopt(listener->base, fd, name, listener->options.tls));
}

static bool
is_stale_socket(const struct listener *listener)
{
    const struct channel_endpoint *endpoint = &listener->endpoint;
    struct stat status;

    if (lstat(socket_path(listener), &status) || !S_ISSOCK(status.st_mode)) {
        return false;
    }

    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        return false;
    }

    bool stale = connect(fd, (const struct sockaddr *) &endpoint->socket,
                         endpoint->length)
                 && errno == ECONNREFUSED;
    close(fd);
    return stale;
}

static bool
bind_socket(struct listener *listener)
{
    struct channel_endpoint *endpoint = &listener->endpoint;
    struct sockaddr *address = (struct sockaddr *) &endpoint->socket;

    if (listener->transport != CHANNEL_UNIX) {
        const int on = 1;

        setsockopt(listener->fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
        return !bind(listener->fd, address, endpoint->length)
               && !getsockname(listener->fd, address, &endpoint->length);
    }

    struct stat status;
    if (is_stale_socket(listener)) {
        unlink(socket_path(listener));
    }
    if (fchmod(listener->fd, SOCKET_MODE)
        || bind(listener->fd, address, endpoint->length)
        || lstat(socket_path(listener), &status)) {
        return false;
    }
    listener->inode = status.st_ino;
    return true;
}

static bool
create_socket(struct listener *listener)
{
    listener->fd = socket(listener->endpoint.socket.ss_family,
                          SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    return listener->fd >= 0 && bind_socket(listener)
           && !listen(listener->fd, SOMAXCONN);
}

static void
explain_failure(const struct channel_address *address, int number,
                struct error *error)
{
    const char *remedy = "";

    if (number == EADDRINUSE) {
        remedy = address->transport == CHANNEL_UNIX
                     ? "; stop what uses the path, or choose another"
                     : "; stop what uses the port, or choose another";
    } else if (number == EADDRNOTAVAIL) {
        remedy = "; name an address of this machine";
    }
    error_format(error, 0, "%s: cannot listen: %s%s", address->name,
                 strerror(number), remedy);
    error->number = number;
}

struct listener *
listener_open(struct event_base *base, const struct listener_options *options,
              struct error *error)
{
    return listener_inherit(base, options, NULL, error);
}

struct listener *
listener_inherit(struct event_base *base,
                 const struct listener_options *options,
                 struct inherited_sockets *sockets, struct error *error)
{
    const struct channel_address *address = options->address;
    struct listener *listener = xmalloc(sizeof *listener);

    *listener = (struct listener){
        .base = base,
        .options = *options,
        .transport = address->transport,
        .endpoint = address->endpoints[0],
        .wanted = address->endpoints[0],
    };
    if (address->transport != CHANNEL_TLS) {
        listener->options.tls = NULL;
    }
    listener->fd = inherited_sockets_take(sockets, &listener->endpoint);
    listener->is_inherited = listener->fd >= 0;
    if (!listener->is_inherited && !create_socket(listener)) {
        explain_failure(address, errno, error);
        listener_close(listener);
        return NULL;
    }

    channel_endpoint_name(&listener->endpoint, listener->transport,
                          CHANNEL_LISTEN, listener->name);
    listener->acceptable = event_new(base, listener->fd, EV_READ | EV_PERSIST,
                                     accept_one, listener);
    listener->resume = evtimer_new(base, resume_accepting, listener);
    event_add(listener->acceptable, NULL);
    return listener;
}

void
listener_close(struct listener *listener)
{
    struct stat status;

    if (!listener) {
        return;
    }
    if (listener->acceptable) {
        event_free(listener->acceptable);
        event_free(listener->resume);
    }

    /* Another process may have put its own socket at the path. */
    if (listener->inode && !lstat(socket_path(listener), &status)
        && status.st_ino == listener->inode) {
        unlink(socket_path(listener));
    }
    if (listener->fd >= 0) {
        close(listener->fd);
    }
    free(listener);
}

const char *
listener_name(const struct listener *listener)
{
    return listener->name;
}
