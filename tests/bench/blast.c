/* The least that a program can do to send frames: a bare sendmmsg() loop.
 *
 *     blast COUNT SIZE INTERFACE   sends them, and prints frames a second
 *     blast COUNT SIZE             writes them as pcap, 10,000 to the second
 *
 * The frames are UDP in 1,000 flows, and half of each payload is random. */

#include <err.h>
#include <net/if.h>
#include <netpacket/packet.h>
#include <stdio.h>
#include <sys/socket.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/timestamp.h"

enum { BATCH = 64, FLOWS = 1000, HEADERS_SIZE = 42, PER_SECOND = 10000 };

static void
build_frames(struct buffer *out, size_t count, size_t size)
{
    struct random random = {.seed = 1};

    for (size_t i = 0; i < count; i++) {
        size_t end = out->size + size;

        buffer_put_uint(out, 0x020000000002, 6);
        buffer_put_uint(out, 0x020000000001, 6);
        buffer_put_u32(out, 0x08004500);
        buffer_put_u16(out, size - 14);
        buffer_put_u16(out, i);
        buffer_put_uint(out, 0x400040110000, 6);
        buffer_put_u64(out, 0xc6336401c6336402);
        buffer_put_u16(out, 1024 + i % FLOWS);
        buffer_put_u16(out, 9);
        buffer_put_u16(out, size - 34);
        buffer_put_u16(out, 0);
        for (size_t j = 0; j < (size - HEADERS_SIZE) / 16; j++) {
            buffer_put_u64(out, random_next(&random));
        }
        buffer_put_zeros(out, end - out->size);
    }
}

static void
write_capture(const uint8_t *frames, size_t count, uint32_t size)
{
    const uint32_t magic = 0xa1b2c3d4, rest[] = {0, 0, UINT16_MAX, 1};
    const uint16_t version[] = {2, 4};

    fwrite(&magic, sizeof magic, 1, stdout);
    fwrite(version, sizeof version, 1, stdout);
    fwrite(rest, sizeof rest, 1, stdout);
    for (size_t i = 0; i < count; i++) {
        uint32_t record[] = {1 + i / PER_SECOND,
                             i % PER_SECOND * (1000000 / PER_SECOND), size,
                             size};

        fwrite(record, sizeof record, 1, stdout);
        fwrite(frames + i * size, size, 1, stdout);
    }
}

static void
send_frames(const uint8_t *frames, size_t count, size_t size,
            const char *interface)
{
    struct sockaddr_ll link = {.sll_family = AF_PACKET,
                               .sll_ifindex = (int) if_nametoindex(interface)};
    struct mmsghdr messages[BATCH] = {0};
    struct iovec vectors[BATCH];
    int fd = socket(AF_PACKET, SOCK_RAW, 0);

    if (fd < 0 || bind(fd, (struct sockaddr *) &link, sizeof link)) {
        err(2, "%s", interface);
    }

    int64_t start = timestamp_monotonic();
    for (size_t done = 0; done < count;) {
        size_t batch = MIN(count - done, BATCH);

        for (size_t i = 0; i < batch; i++) {
            vectors[i] =
                (struct iovec){(void *) (frames + (done + i) * size), size};
            messages[i].msg_hdr =
                (struct msghdr){.msg_iov = &vectors[i], .msg_iovlen = 1};
        }

        int sent = sendmmsg(fd, messages, batch, 0);
        if (sent < 0) {
            err(2, "%s", interface);
        }
        done += sent;
    }
    printf("%.0f\n",
           (double) count * SECOND / (double) (timestamp_monotonic() - start));
}

int
main(int argc, char *argv[])
{
    size_t count = argc > 2 ? strtoul(argv[1], NULL, 10) : 0;
    size_t size = argc > 2 ? strtoul(argv[2], NULL, 10) : 0;
    struct buffer frames = {0};

    if (!count || size < HEADERS_SIZE) {
        errx(2, "usage: blast COUNT SIZE [INTERFACE]");
    }
    build_frames(&frames, count, size);
    if (argc > 3) {
        send_frames(frames.data, count, size, argv[3]);
    } else {
        write_capture(frames.data, count, size);
    }
    buffer_destroy(&frames);
    return 0;
}
