#include "agent/injector.h"

#include <errno.h>
#include <libnet.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/timestamp.h"

/* The kernel takes up to a second to see that a new link has a carrier. */
#define CARRIER_PATIENCE (2 * SECOND)
#define QUEUE_PATIENCE (5 * SECOND)
#define RETRY_INTERVAL (100 * MICROSECOND)

struct injector {
    struct ifreq request; /* Holds the interface's name. */
    libnet_t *libnet;
    size_t mtu;
};

/* Sleeps briefly, or returns false if 'patience' has run out since the call
 * that found '*deadline' to be 0. */
static bool
wait_to_retry(int64_t *deadline, int64_t patience)
{
    struct timespec interval = timestamp_to_timespec(RETRY_INTERVAL);
    int64_t now = timestamp_monotonic();

    if (!*deadline) {
        *deadline = now + patience;
    }
    nanosleep(&interval, NULL);
    return now < *deadline;
}

/* libnet has no socket yet, since it would refuse an interface that is down
 * without saying what to do about it. */
static bool
ask(struct injector *injector, unsigned long question, struct error *error)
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
        if (!ask(injector, SIOCGIFFLAGS, error)) {
            return false;
        }
        if (!(injector->request.ifr_flags & IFF_UP)) {
            return error_set(error, "the interface is down; bring it up with "
                                    "'ip link set'");
        }
        if (injector->request.ifr_flags & IFF_RUNNING) {
            return true;
        }
    } while (wait_to_retry(&deadline, CARRIER_PATIENCE));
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

    if (!ask(injector, SIOCGIFHWADDR, error)) {
        return false;
    }
    if (answer->ifr_hwaddr.sa_family != ARPHRD_ETHER
        && answer->ifr_hwaddr.sa_family != ARPHRD_LOOPBACK) {
        return error_set(error, "not an Ethernet interface; replay needs one");
    }
    if (!ask(injector, SIOCGIFMTU, error)) {
        return false;
    }
    injector->mtu = answer->ifr_mtu;
    return check_carrier(injector, error);
}

static bool
open_socket(struct injector *injector, struct error *error)
{
    char reason[LIBNET_ERRBUF_SIZE] = "";

    errno = 0;
    injector->libnet =
        libnet_init(LIBNET_LINK_ADV, injector->request.ifr_name, reason);
    if (injector->libnet) {
        return true;
    }
    if (errno == EPERM || errno == EACCES) {
        return error_set(error, "no permission to send frames; run as root, or "
                                "with the capability CAP_NET_RAW");
    }
    return error_set(error, "%.*s", (int) strcspn(reason, "\n"), reason);
}

struct injector *
injector_open(const char *interface, struct error *error)
{
    struct injector *injector = xcalloc(1, sizeof *injector);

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
    if (injector && injector->libnet) {
        libnet_destroy(injector->libnet);
    }
    free(injector);
}

size_t
injector_mtu(const struct injector *injector)
{
    return injector->mtu;
}

bool
injector_send(struct injector *injector, struct bytes frame,
              struct error *error)
{
    int64_t deadline = 0;

    while (libnet_write_link(injector->libnet, frame.data, frame.size) < 0) {
        int number = errno;

        if ((number != ENOBUFS && number != EAGAIN && number != EINTR)
            || !wait_to_retry(&deadline, QUEUE_PATIENCE)) {
            return error_set_errno(error, number, "%s: cannot send",
                                   injector->request.ifr_name);
        }
    }
    return true;
}
