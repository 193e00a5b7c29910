#include "record/agent/injector.h"

#include <errno.h>
#include <ifaddrs.h>
#include <inttypes.h>
#include <linux/if_link.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netpacket/packet.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/timestamp.h"
#include "record/agent/overflow.h"

/* The kernel takes up to a second to see that a new link has a carrier. */
#define CARRIER_TIMEOUT (2 * SECOND)
#define CARRIER_INTERVAL (100 * MILLISECOND)
#define QUEUE_TIMEOUT (5 * SECOND)

/* Some cards update their counters only every two seconds. */
#define COUNTER_TIMEOUT (3 * SECOND)

#define RETRY_INTERVAL (100 * MICROSECOND)

enum { BATCH = 64 }; /* Frames in one system call. */

struct injector {
    struct ifreq request; /* Holds the interface's name. */
    int socket;
    size_t mtu;

    struct buffer queue; /* Frames, back to back. */
    struct bytes frames[BATCH];
    size_t queued;
    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];

    struct injector_counts counts;
    uint32_t counted_before; /* By the interface. */
    overflows overflows_before;
    int64_t first_sent;
    int64_t carrier_checked; /* The value of 'counts.duration' then. */
};

/* Sleeps briefly, or returns false if 'timeout' has run out since the call
 * that found '*deadline' to be 0. */
static bool
wait_to_retry(int64_t *deadline, int64_t timeout)
{
    struct timespec interval = timestamp_to_timespec(RETRY_INTERVAL);
    int64_t now = timestamp_monotonic();

    if (!*deadline) {
        *deadline = now + timeout;
    }
    nanosleep(&interval, NULL);
    return now < *deadline;
}

/* An ioctl() on a Unix socket needs no permission. */
static bool
query_interface(struct injector *injector, unsigned long question,
                struct error *error)
{
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool ok = (fd >= 0 && !ioctl(fd, question, &injector->request))
              || error_set_errno(error, errno, "cannot query the interface");

    if (fd >= 0) {
        close(fd);
    }
    return ok;
}

static bool
check_carrier(struct injector *injector, struct error *error)
{
    int64_t deadline = 0;

    do {
        if (!query_interface(injector, SIOCGIFFLAGS, error)) {
            return false;
        }
        if (!(injector->request.ifr_flags & IFF_UP)) {
            return error_set(error, "the interface is down; bring it up with "
                                    "'ip link set'");
        }
        if (injector->request.ifr_flags & IFF_RUNNING) {
            return true;
        }
    } while (wait_to_retry(&deadline, CARRIER_TIMEOUT));
    return error_set(error, "no carrier, so frames would be lost; check the "
                            "cable, or bring the peer up");
}

static bool
check_interface(struct injector *injector, const char *interface,
                struct error *error)
{
    const struct ifreq *answer = &injector->request;

    if (strlen(interface) >= IFNAMSIZ || !if_nametoindex(interface)) {
        return error_set(error, "no such interface; 'ip link' lists them");
    }
    memcpy(injector->request.ifr_name, interface, strlen(interface));

    if (!query_interface(injector, SIOCGIFHWADDR, error)) {
        return false;
    }
    if (answer->ifr_hwaddr.sa_family != ARPHRD_ETHER
        && answer->ifr_hwaddr.sa_family != ARPHRD_LOOPBACK) {
        return error_set(error, "not an Ethernet interface; replay needs one");
    }
    if (!query_interface(injector, SIOCGIFMTU, error)) {
        return false;
    }
    injector->mtu = answer->ifr_mtu;
    return check_carrier(injector, error);
}

/* Gives the frames that the interface has sent, modulo 2**32. */
static bool
read_counter(const struct injector *injector, uint32_t *counted,
             struct error *error)
{
    struct ifaddrs *all;

    if (getifaddrs(&all)) {
        return error_set_errno(error, errno, "cannot read its counters");
    }
    for (const struct ifaddrs *one = all; one; one = one->ifa_next) {
        if (one->ifa_data
            && !strcmp(one->ifa_name, injector->request.ifr_name)) {
            *counted = ((struct rtnl_link_stats *) one->ifa_data)->tx_packets;
        }
    }
    freeifaddrs(all);
    return true;
}

/* Protocol 0 receives nothing, where libnet's socket would be handed a copy of
 * every frame on the machine. */
static bool
open_socket(struct injector *injector, struct error *error)
{
    struct sockaddr_ll link = {
        .sll_family = AF_PACKET,
        .sll_ifindex = (int) if_nametoindex(injector->request.ifr_name),
    };

    for (size_t i = 0; i < BATCH; i++) {
        injector->messages[i].msg_hdr.msg_iov = &injector->vectors[i];
        injector->messages[i].msg_hdr.msg_iovlen = 1;
    }
    injector->socket = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
    if (injector->socket >= 0
        && !bind(injector->socket, (struct sockaddr *) &link, sizeof link)) {
        return true;
    }
    if (errno == EPERM || errno == EACCES) {
        return error_set(error, "no permission to send frames; run as root, or "
                                "with the capability CAP_NET_RAW");
    }
    return error_set_errno(error, errno, "cannot open a packet socket");
}

struct injector *
injector_open(const char *interface, struct error *error)
{
    struct injector *injector = xcalloc(1, sizeof *injector);

    injector->socket = -1;
    if (!check_interface(injector, interface, error)
        || !open_socket(injector, error)) {
        error_format_prefix(error, "%s", interface);
        injector_close(injector);
        return NULL;
    }
    return injector;
}

void
injector_close(struct injector *injector)
{
    if (injector) {
        if (injector->socket >= 0) {
            close(injector->socket);
        }
        buffer_destroy(&injector->queue);
        free(injector->overflows_before.items);
        free(injector);
    }
}

size_t
injector_mtu(const struct injector *injector)
{
    return injector->mtu;
}

static void
count_sent(struct injector *injector, const struct bytes *frames, size_t count)
{
    struct injector_counts *counts = &injector->counts;
    int64_t now = timestamp_monotonic();

    if (!counts->frames) {
        injector->first_sent = now;
    }
    counts->duration = now - injector->first_sent;
    counts->frames += count;
    for (size_t i = 0; i < count; i++) {
        counts->bytes += frames[i].size;
    }
}

/* Without a carrier the kernel discards frames, and reports them as sent. */
static bool
watch_carrier(struct injector *injector, struct error *error)
{
    if (injector->counts.duration - injector->carrier_checked
        < CARRIER_INTERVAL) {
        return true;
    }
    injector->carrier_checked = injector->counts.duration;
    return (query_interface(injector, SIOCGIFFLAGS, error)
            && (injector->request.ifr_flags & IFF_RUNNING
                || error_set(error, "the carrier went away, and the latest "
                                    "frames with it")))
           || error_prefix(error, "%s", injector->request.ifr_name);
}

static bool
send_all(struct injector *injector, const struct bytes *frames, size_t count,
         struct error *error)
{
    int64_t deadline = 0;

    while (count) {
        for (size_t i = 0; i < count; i++) {
            injector->vectors[i] =
                (struct iovec){(void *) frames[i].data, frames[i].size};
        }

        int sent = sendmmsg(injector->socket, injector->messages, count, 0);
        int number = errno;

        if (sent > 0) {
            count_sent(injector, frames, sent);
            frames += sent;
            count -= sent;
            deadline = 0;
        } else if ((number != ENOBUFS && number != EAGAIN && number != EINTR)
                   || !wait_to_retry(&deadline, QUEUE_TIMEOUT)) {
            return error_set_errno(error, number, "%s: cannot send",
                                   injector->request.ifr_name);
        }
    }
    return watch_carrier(injector, error);
}

bool
injector_flush(struct injector *injector, struct error *error)
{
    const uint8_t *next = injector->queue.data;
    size_t count = injector->queued;

    /* The queue's memory may have moved while it grew. */
    for (size_t i = 0; i < count; i++) {
        injector->frames[i].data = next;
        next += injector->frames[i].size;
    }
    injector->queued = 0;
    buffer_clear(&injector->queue);
    return send_all(injector, injector->frames, count, error);
}

bool
injector_queue(struct injector *injector, struct bytes frame,
               struct error *error)
{
    buffer_put(&injector->queue, frame.data, frame.size);
    injector->frames[injector->queued++].size = frame.size;
    return injector->queued < BATCH || injector_flush(injector, error);
}

bool
injector_send(struct injector *injector, struct bytes frame,
              struct error *error)
{
    return injector_flush(injector, error)
           && send_all(injector, &frame, 1, error);
}

bool
injector_watch(struct injector *injector, struct error *error)
{
    injector->overflows_before = overflows_read(NULL);
    return read_counter(injector, &injector->counted_before, error)
           || error_prefix(error, "%s", injector->request.ifr_name);
}

static bool
check_departures(struct injector *injector, struct error *error)
{
    const char *name = injector->request.ifr_name;
    uint32_t expected = injector->counted_before + injector->counts.frames;
    uint32_t counted = expected;
    int32_t missing = INT32_MAX;
    int64_t deadline = 0;

    do {
        if (!read_counter(injector, &counted, error)) {
            return error_prefix(error, "%s", name);
        }
        if ((int32_t) (expected - counted) < missing) {
            missing = (int32_t) (expected - counted);
            deadline = 0;
        }
    } while (missing > 0 && wait_to_retry(&deadline, COUNTER_TIMEOUT));
    return missing <= 0
           || error_set(error,
                        "%s: %" PRId32 " of %" PRIu64 " frames were lost on "
                        "their way out; 'tc -s qdisc' and 'ip -s link' show "
                        "where",
                        name, missing, injector->counts.frames);
}

static bool
check_arrivals(const struct injector *injector, struct error *error)
{
    const char *name = injector->request.ifr_name;
    overflows lately = overflows_read(&injector->overflows_before);
    uint64_t drops =
        overflows_at(&lately, overflow_find_peer(if_nametoindex(name)));

    free(lately.items);
    return !drops
           || error_set(error,
                        "%s: %" PRIu64 " of %" PRIu64 " frames were lost at "
                        "the far end, whose reader did not keep up; slow down "
                        "with --pps or --mbps",
                        name, drops, injector->counts.frames);
}

bool
injector_confirm(struct injector *injector, struct error *error)
{
    return check_departures(injector, error) && check_arrivals(injector, error);
}

const struct injector_counts *
injector_counts(const struct injector *injector)
{
    return &injector->counts;
}
