#include "record/sflow/sflow_collector.h"

#include <errno.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/timestamp.h"
#include "channel/channel_address.h"

#define DEFAULT_PORT "6343"

enum {
    RECEIVE_BUFFER_SIZE = 8 * 1024 * 1024, /* If the system allows it. */

    /* Datagrams in one call, so that a flood without samples cannot stall the
       loop. */
    MAX_AT_ONCE = 256,
};

struct sflow_collector {
    int fd;
    char name[CHANNEL_NAME_SIZE];
    struct warnings warnings;
    struct sflow_translator *translator;
    uint8_t datagram[UINT16_MAX];
};

static bool
skip_prefix(const char **text, const char *prefix)
{
    bool has_it = !strncmp(*text, prefix, strlen(prefix));

    *text += has_it ? strlen(prefix) : 0;
    return has_it;
}

/* Returns the address as that of a TCP listener, whose parser then serves. */
static char *
to_tcp_address(const char *text)
{
    bool is_port = *text && !text[strspn(text, "0123456789")];

    if (is_port || skip_prefix(&text, "pudp:")) {
        return xasprintf("ptcp:%s%s",
                         !*text || *text == ':' ? DEFAULT_PORT : "", text);
    }
    skip_prefix(&text, "udp:");

    const char *colon =
        strchr(text + (*text == '[' ? strcspn(text, "]") : 0), ':');
    int length = (int) (colon ? (size_t) (colon - text) : strlen(text));
    return length ? xasprintf("ptcp:%s:%.*s",
                              colon && colon[1] ? colon + 1 : DEFAULT_PORT,
                              length, text)
                  : xstrdup("");
}

static bool
parse_address(const char *text, struct channel_endpoint *endpoint,
              struct error *error)
{
    struct channel_address address;
    char *tcp = to_tcp_address(text);
    bool ok = channel_address_parse(tcp, CHANNEL_LISTEN, &address, error);

    free(tcp);
    *endpoint = address.endpoints[0];
    return ok
           || error_set(error,
                        "'%s' is no address to collect sFlow on; write "
                        "pudp:[PORT][:IP] or IP[:PORT]",
                        text);
}

static void
name_endpoint(const struct channel_endpoint *endpoint, enum channel_use use,
              char name[CHANNEL_NAME_SIZE])
{
    channel_endpoint_name(endpoint, CHANNEL_TCP, use, name);

    char *scheme = strstr(name, "tcp");
    scheme[0] = 'u';
    scheme[1] = 'd';
}

static bool
open_socket(struct sflow_collector *collector, const char *address,
            struct error *error)
{
    const int on = 1, size = RECEIVE_BUFFER_SIZE;
    struct channel_endpoint local;
    struct sockaddr *name = (struct sockaddr *) &local.socket;

    if (!parse_address(address, &local, error)) {
        return false;
    }

    int fd = collector->fd =
        socket(name->sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size)
        || setsockopt(fd, SOL_SOCKET, SO_TIMESTAMP, &on, sizeof on)
        || bind(fd, name, local.length)
        || getsockname(fd, name, &local.length)) {
        return error_set_errno(error, errno, "%s: cannot listen", address);
    }
    name_endpoint(&local, CHANNEL_LISTEN, collector->name);
    return true;
}

struct sflow_collector *
sflow_collector_open(const char *address, const struct warnings *warnings,
                     struct error *error)
{
    struct sflow_collector *collector = xcalloc(1, sizeof *collector);

    collector->fd = -1;
    collector->warnings = *warnings;
    collector->translator = sflow_translator_create();
    if (!open_socket(collector, address, error)) {
        sflow_collector_close(collector);
        return NULL;
    }
    return collector;
}

void
sflow_collector_close(struct sflow_collector *collector)
{
    if (collector) {
        if (collector->fd >= 0) {
            close(collector->fd);
        }
        sflow_translator_destroy(collector->translator);
        free(collector);
    }
}

const char *
sflow_collector_name(const struct sflow_collector *collector)
{
    return collector->name;
}

int
sflow_collector_fd(const struct sflow_collector *collector)
{
    return collector->fd;
}

/* Returns the kernel's time stamp, since rates must not depend on when this
 * process ran. */
static int64_t
arrival_time(struct msghdr *message)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(message);
    struct timeval time;

    if (!control || control->cmsg_type != SCM_TIMESTAMP) {
        return timestamp_now();
    }
    memcpy(&time, CMSG_DATA(control), sizeof time);
    return time.tv_sec * SECOND + time.tv_usec * MICROSECOND;
}

static void
translate(struct sflow_collector *collector, size_t size, int64_t time,
          const struct channel_endpoint *sender)
{
    const struct sflow_counts *counts = sflow_collector_counts(collector);
    struct sflow_counts before = *counts;
    struct error problem;

    sflow_translator_feed(collector->translator,
                          (struct bytes){collector->datagram, size}, time,
                          &problem);
    if (!before.headerless && counts->headerless) {
        error_format(&problem, 0, "a sample has no Ethernet or IP header");
    } else if (before.undecoded || !counts->undecoded) {
        return;
    }

    char name[CHANNEL_NAME_SIZE];
    name_endpoint(sender, CHANNEL_DIAL, name);
    warnings_report(&collector->warnings,
                    "datagram from %s: %s; any more like it are only counted",
                    name, problem.message);
}

static enum next
receive(struct sflow_collector *collector, struct error *error)
{
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timeval))];
    struct iovec vector = {collector->datagram, sizeof collector->datagram};
    struct channel_endpoint sender;
    struct msghdr message = {
        .msg_name = &sender.socket,
        .msg_namelen = sizeof sender.socket,
        .msg_iov = &vector,
        .msg_iovlen = 1,
        .msg_control = control,
        .msg_controllen = sizeof control,
    };

    ssize_t size = recvmsg(collector->fd, &message, 0);
    if (size >= 0) {
        sender.length = message.msg_namelen;
        translate(collector, size, arrival_time(&message), &sender);
        return NEXT_ITEM;
    }
    if (errno == EAGAIN || errno == EINTR) {
        return NEXT_END;
    }
    error_format(error, errno, "%s: cannot receive", collector->name);
    return NEXT_ERROR;
}

enum next
sflow_collector_next(struct sflow_collector *collector,
                     const struct trace_event **event, struct error *error)
{
    for (int i = 0; !(*event = sflow_translator_next(collector->translator));
         i++) {
        enum next next = i < MAX_AT_ONCE ? receive(collector, error) : NEXT_END;

        if (next != NEXT_ITEM) {
            return next;
        }
    }
    return NEXT_ITEM;
}

const struct sflow_counts *
sflow_collector_counts(const struct sflow_collector *collector)
{
    return sflow_translator_counts(collector->translator);
}
