#include "record/agent/overflow.h"

#include <linux/packet_diag.h>
#include <linux/rtnetlink.h>
#include <linux/sock_diag.h>
#include <stdbool.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { MAX_ANSWER_SIZE = 32 << 10 };

/* Sends a netlink request, and calls 'take' with each answer but an error. */
static void
transact(int protocol, const struct nlmsghdr *request,
         void (*take)(void *context, const struct nlmsghdr *), void *context)
{
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, protocol);
    void *answers = xmalloc(MAX_ANSWER_SIZE);
    bool has_more = fd >= 0 && send(fd, request, request->nlmsg_len, 0) > 0;

    while (has_more) {
        ssize_t size = recv(fd, answers, MAX_ANSWER_SIZE, 0);

        has_more = false;
        for (const struct nlmsghdr *answer = answers;
             size > 0 && NLMSG_OK(answer, (size_t) size);
             answer = NLMSG_NEXT(answer, size)) {
            bool is_data = answer->nlmsg_type >= NLMSG_MIN_TYPE;

            if (is_data) {
                take(context, answer);
            }
            has_more = is_data && answer->nlmsg_flags & NLM_F_MULTI;
        }
    }
    free(answers);
    if (fd >= 0) {
        close(fd);
    }
}

/* Returns an attribute's value if it has at least 'size' bytes, or NULL. */
static const void *
find_attribute(const struct nlmsghdr *message, size_t header_size, int type,
               size_t size)
{
    int left = NLMSG_PAYLOAD(message, header_size);

    for (const struct rtattr *attribute =
             (const void *) ((const char *) message + NLMSG_SPACE(header_size));
         RTA_OK(attribute, left); attribute = RTA_NEXT(attribute, left)) {
        if (attribute->rta_type == type && RTA_PAYLOAD(attribute) >= size) {
            return RTA_DATA(attribute);
        }
    }
    return NULL;
}

static void
take_socket(void *list, const struct nlmsghdr *message)
{
    const struct packet_diag_msg *head = NLMSG_DATA(message);
    const struct packet_diag_info *info =
        find_attribute(message, sizeof *head, PACKET_DIAG_INFO, sizeof *info);
    const uint32_t *memory =
        find_attribute(message, sizeof *head, PACKET_DIAG_MEMINFO,
                       (SK_MEMINFO_DROPS + 1) * sizeof *memory);

    if (info && info->pdi_index && memory && memory[SK_MEMINFO_DROPS]
        && !find_attribute(message, sizeof *head, PACKET_DIAG_RX_RING, 0)) {
        VECTOR_PUSH((overflows *) list,
                    (struct socket_drops){head->pdiag_ino, info->pdi_index,
                                          memory[SK_MEMINFO_DROPS]});
    }
}

overflows
overflows_read(const overflows *before)
{
    struct {
        struct nlmsghdr header;
        struct packet_diag_req body;
    } request = {
        {.nlmsg_len = sizeof request,
         .nlmsg_type = SOCK_DIAG_BY_FAMILY,
         .nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP},
        {.sdiag_family = AF_PACKET,
         .pdiag_show =
             PACKET_SHOW_INFO | PACKET_SHOW_RING_CFG | PACKET_SHOW_MEMINFO},
    };
    overflows now = {0};
    size_t kept = 0;

    transact(NETLINK_SOCK_DIAG, &request.header, take_socket, &now);
    for (size_t i = 0; i < now.count; i++) {
        struct socket_drops one = now.items[i];

        for (size_t j = 0; before && j < before->count; j++) {
            if (before->items[j].inode == one.inode) {
                one.drops -= before->items[j].drops;
            }
        }
        if (one.drops) {
            now.items[kept++] = one;
        }
    }
    now.count = kept;
    return now;
}

uint64_t
overflows_at(const overflows *list, uint32_t interface)
{
    uint64_t drops = 0;

    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i].interface == interface) {
            drops += list->items[i].drops;
        }
    }
    return drops;
}

static void
take_link(void *peer, const struct nlmsghdr *message)
{
    const size_t header_size = sizeof(struct ifinfomsg);
    const uint32_t *link =
        find_attribute(message, header_size, IFLA_LINK, sizeof *link);

    if (link && !find_attribute(message, header_size, IFLA_LINK_NETNSID, 0)) {
        *(uint32_t *) peer = *link;
    }
}

uint32_t
overflow_find_peer(uint32_t interface)
{
    struct {
        struct nlmsghdr header;
        struct ifinfomsg body;
    } request = {
        {.nlmsg_len = sizeof request,
         .nlmsg_type = RTM_GETLINK,
         .nlmsg_flags = NLM_F_REQUEST},
        {.ifi_index = (int) interface},
    };
    uint32_t peer = 0;

    transact(NETLINK_ROUTE, &request.header, take_link, &peer);
    return peer;
}
