/* A controller that starts at once and times rounds over all its switches.
 *
 *     round PORT COUNT   once COUNT switches have connected, sends each a
 *                        flow-mod and a barrier, and prints the median seconds
 *                        until all have answered.  With 0 it only greets, and
 *                        sends a flow-mod for each port-status.
 *     round echo COUNT   the same against a process that only echoes */

#include <err.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/timestamp.h"
#include "channel/privileges.h"
#include "openflow/match/version.h"
#include "openflow/message/message.h"

enum {
    ROUNDS = 7,
    BATCH = 256,
    READ_SIZE = 1 << 16,
    SETTLING_MILLISECONDS = 200
};
enum {
    HELLO = 0,
    ECHO = 2,
    PORT_STATUS = 12,
    BARRIER = 20,
    BARRIER_REPLY = 21
};

struct controller {
    int poller;
    int listener;
    VECTOR(int) peers;
    size_t answers;
};

static void
watch(int poller, int fd)
{
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    if (fd < 0
        || epoll_ctl(poller, EPOLL_CTL_ADD, fd,
                     &(struct epoll_event){EPOLLIN, .data.fd = fd})) {
        err(2, "cannot watch a socket");
    }
}

static void
put(int fd, const void *data, size_t size)
{
    if (write(fd, data, size) != (ssize_t) size) {
        err(2, "write");
    }
}

static void
put_change(struct buffer *out, uint16_t priority)
{
    struct message message = {
        .type = MESSAGE_FLOW_MOD,
        .version = OPENFLOW_1_3,
        .flow_mod = {.rule.priority = priority,
                     .buffer_id = BUFFER_ID_NONE,
                     .out_port = PORT_ANY,
                     .out_group = GROUP_ANY},
    };
    struct error error;

    message_encode(out, &message, &error);
    framing_end(out, framing_begin(out, OPENFLOW_1_3, BARRIER, 0));
}

/* Each peer's messages are few and small, so they come whole. */
static void
receive(struct controller *controller, int fd)
{
    static uint8_t data[READ_SIZE];
    ssize_t size = read(fd, data, sizeof data);
    struct buffer out = {0};

    if (size <= 0) {
        close(fd);
        return;
    }
    for (struct bytes rest = {data, size}, message;
         framing_next(&rest, &message) == FRAMING_WHOLE;) {
        struct message_header header = framing_header(message);

        controller->answers +=
            header.wire_type == BARRIER || header.wire_type == BARRIER_REPLY;
        if (header.wire_type == ECHO) {
            framing_end(
                &out, framing_begin(&out, OPENFLOW_1_3, ECHO + 1, header.xid));
        } else if (header.wire_type == PORT_STATUS) {
            put_change(&out, 1);
        }
    }
    if (out.size) {
        put(fd, out.data, out.size);
    }
    buffer_destroy(&out);
}

static bool
serve(struct controller *controller, int timeout)
{
    static const uint8_t hello[] = {
        OPENFLOW_1_3, HELLO, 0, MESSAGE_HEADER_SIZE, 0, 0, 0, 0};
    struct epoll_event events[BATCH];
    int count = epoll_wait(controller->poller, events, BATCH, timeout);

    for (int i = 0; i < count; i++) {
        if (events[i].data.fd != controller->listener) {
            receive(controller, events[i].data.fd);
            continue;
        }

        int peer = accept(controller->listener, NULL, NULL);
        watch(controller->poller, peer);
        put(peer, hello, sizeof hello);
        VECTOR_PUSH(&controller->peers, peer);
    }
    return count > 0;
}

static _Noreturn void
echo(const struct sockaddr_in *address, size_t count)
{
    static uint8_t data[READ_SIZE];
    int poller = epoll_create1(0);

    for (size_t i = 0; i < count; i++) {
        int fd = socket(AF_INET, SOCK_STREAM, 0);

        if (connect(fd, (const struct sockaddr *) address, sizeof *address)) {
            err(2, "connect");
        }
        watch(poller, fd);
    }
    for (;;) {
        struct epoll_event events[BATCH];

        for (int i = epoll_wait(poller, events, BATCH, -1); i-- > 0;) {
            ssize_t size = read(events[i].data.fd, data, sizeof data);

            if (size <= 0) {
                _exit(0);
            }
            put(events[i].data.fd, data, size);
        }
    }
}

static int
compare_times(const void *a, const void *b)
{
    return (*(const int64_t *) a > *(const int64_t *) b)
           - (*(const int64_t *) a < *(const int64_t *) b);
}

static void
time_rounds(struct controller *controller, size_t count)
{
    int64_t times[ROUNDS];

    while (controller->peers.count < count) {
        serve(controller, -1);
    }
    for (int round = 0; round < ROUNDS; round++) {
        struct buffer change = {0};

        put_change(&change, round);
        while (serve(controller, SETTLING_MILLISECONDS)) {
        }
        controller->answers = 0;
        times[round] = -timestamp_monotonic();
        for (size_t i = 0; i < count; i++) {
            put(controller->peers.items[i], change.data, change.size);
        }
        while (controller->answers < count) {
            serve(controller, -1);
        }
        times[round] += timestamp_monotonic();
        buffer_destroy(&change);
    }
    qsort(times, ROUNDS, sizeof *times, compare_times);

    size_t median = ROUNDS / 2;

    printf("%.4f\n", (double) times[median] / SECOND);
    fflush(stdout);
}

int
main(int argc, char *argv[])
{
    if (argc != 3) {
        errx(2, "usage: round PORT|echo COUNT");
    }

    struct sockaddr_in address = {AF_INET, htons(strtoul(argv[1], NULL, 10)),
                                  .sin_addr = {htonl(INADDR_LOOPBACK)}};
    struct controller controller = {
        epoll_create1(0), .listener = socket(AF_INET, SOCK_STREAM, 0)};
    size_t count = strtoul(argv[2], NULL, 10);
    bool is_bare = !address.sin_port;

    privileges_raise_descriptor_limit();
    if (bind(controller.listener, (struct sockaddr *) &address, sizeof address)
        || listen(controller.listener, SOMAXCONN)
        || getsockname(controller.listener, (struct sockaddr *) &address,
                       &(socklen_t){sizeof address})) {
        err(2, "cannot listen");
    }
    if (is_bare && !fork()) {
        echo(&address, count);
    }
    watch(controller.poller, controller.listener);
    if (count) {
        time_rounds(&controller, count);
    }
    if (is_bare) {
        free(controller.peers.items);
        return 0;
    }
    for (;;) {
        serve(&controller, -1);
    }
}
