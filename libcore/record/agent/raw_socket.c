#include "record/agent/raw_socket.h"

#include <errno.h>
#include <string.h>

#include "base/memory.h"

#if defined __linux__ && !defined OFREWIND_USE_LIBNET

#include <net/if.h>
#include <netpacket/packet.h>
#include <sys/socket.h>
#include <unistd.h>

struct raw_socket {
    int fd;
    struct mmsghdr messages[RAW_SOCKET_BATCH];
    struct iovec vectors[RAW_SOCKET_BATCH];
};

/* Protocol 0 receives nothing, where libnet's socket would be handed a copy of
 * every frame on the machine. */
struct raw_socket *
raw_socket_open(const char *interface, struct error *error)
{
    struct sockaddr_ll link = {
        .sll_family = AF_PACKET,
        .sll_ifindex = (int) if_nametoindex(interface),
    };
    struct raw_socket *raw = xcalloc(1, sizeof *raw);

    raw->fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
    if (raw->fd < 0 || bind(raw->fd, (struct sockaddr *) &link, sizeof link)) {
        error_format(error, errno, "cannot open a packet socket");
        raw_socket_close(raw);
        return NULL;
    }
    for (size_t i = 0; i < RAW_SOCKET_BATCH; i++) {
        raw->messages[i].msg_hdr.msg_iov = &raw->vectors[i];
        raw->messages[i].msg_hdr.msg_iovlen = 1;
    }
    return raw;
}

void
raw_socket_close(struct raw_socket *raw)
{
    if (raw && raw->fd >= 0) {
        close(raw->fd);
    }
    free(raw);
}

int
raw_socket_send(struct raw_socket *raw, const struct bytes *frames,
                size_t count)
{
    for (size_t i = 0; i < count; i++) {
        raw->vectors[i] =
            (struct iovec){(void *) frames[i].data, frames[i].size};
    }
    return sendmmsg(raw->fd, raw->messages, count, 0);
}

#else

#include <libnet.h>

struct raw_socket {
    libnet_t *libnet;
};

struct raw_socket *
raw_socket_open(const char *interface, struct error *error)
{
    char reason[LIBNET_ERRBUF_SIZE] = "";

    errno = 0;
    struct raw_socket raw = {libnet_init(LIBNET_LINK_ADV, interface, reason)};
    if (!raw.libnet) {
        error_format(error, errno, "%.*s", (int) strcspn(reason, "\n"), reason);
        return NULL;
    }
    return xmemdup(&raw, sizeof raw);
}

void
raw_socket_close(struct raw_socket *raw)
{
    if (raw) {
        libnet_destroy(raw->libnet);
        free(raw);
    }
}

int
raw_socket_send(struct raw_socket *raw, const struct bytes *frames,
                size_t count UNUSED)
{
    return libnet_write_link(raw->libnet, frames->data, frames->size) < 0 ? -1
                                                                          : 1;
}

#endif
