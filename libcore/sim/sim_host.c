/* Hosts, which answer ARP and ping. */

#include "openflow/match/match_text.h"
#include "packet/frame_build.h"
#include "sim/sim_frames.h"
#include "sim/sim_private.h"

enum { ARP_REQUEST = 1, ARP_REPLY = 2 };
enum { ICMP_ECHO_REPLY = 0, ICMP_ECHO_REQUEST = 8 };
enum { DEFAULT_TTL = 64, MAX_NUMBERED = 1 << 24 };

#define BROADCAST UINT64_C(0xffffffffffff)
#define FIRST_MAC UINT64_C(0x020000000000)
#define FIRST_IP UINT32_C(0x0a000000)

/* A host that the topology gives no address gets one by its name, so that it
 * keeps it when other hosts are left out. */
static uint32_t
number_of(const struct network_host *host)
{
    char *end = NULL;
    unsigned long number =
        *host->name == 'h' ? strtoul(host->name + 1, &end, 10) : 0;

    return (number && !*end ? number : hash_string(host->name, 0))
           % MAX_NUMBERED;
}

static uint64_t
mac_of(const struct network_host *host)
{
    return host->has_mac ? value_to_uint(host->mac, sizeof host->mac)
                         : FIRST_MAC | number_of(host);
}

static uint32_t
ip_of(const struct network_host *host)
{
    return host->ip_size == IPV4_ADDRESS_SIZE
               ? value_to_uint(host->ip, IPV4_ADDRESS_SIZE)
               : FIRST_IP | number_of(host);
}

static void
set_unless_given(struct header *header, enum field_id id, uint64_t value)
{
    if (!header_get(header, id) && field_is_present(field_get(id), header)) {
        header_set(header, id, value);
    }
}

/* Fills in the addresses that the header lacks.  'to' may be NULL. */
static void
send_header(struct sim *sim, const struct network_host *host,
            const struct network_host *to, struct header *header)
{
    struct buffer frame = {0};

    set_unless_given(header, FIELD_ETH_TYPE, ETH_TYPE_IPV4);
    set_unless_given(header, FIELD_ETH_SRC, mac_of(host));
    set_unless_given(header, FIELD_ETH_DST, to ? mac_of(to) : BROADCAST);
    set_unless_given(header, FIELD_NW_TTL, DEFAULT_TTL);
    set_unless_given(header, FIELD_IP_SRC, ip_of(host));
    set_unless_given(header, FIELD_IP_DST, to ? ip_of(to) : 0);
    set_unless_given(header, FIELD_ARP_OP, ARP_REQUEST);
    set_unless_given(header, FIELD_ARP_SHA, mac_of(host));
    set_unless_given(header, FIELD_ARP_SPA, ip_of(host));
    set_unless_given(header, FIELD_ARP_TPA, to ? ip_of(to) : 0);
    frame_build_short(&frame, header);
    datapath_inject(sim, host, buffer_bytes(&frame));
    buffer_destroy(&frame);
}

void
sim_host_ask(struct sim *sim, const struct network_host *host,
             const struct network_host *target)
{
    struct header header = {0};

    header_set(&header, FIELD_ETH_TYPE, ETH_TYPE_ARP);
    header_set(&header, FIELD_ETH_DST, BROADCAST);
    send_header(sim, host, target, &header);
}

void
sim_host_send(struct sim *sim, const struct network_host *host,
              const struct network_host *to, const char *text)
{
    struct header header;
    struct error error;

    if (header_parse(text ? text : "icmp,icmp_type=8", NULL, &header, &error)) {
        send_header(sim, host, to, &header);
    }
}

static void
answer_arp(struct sim *sim, const struct network_host *host,
           const struct header *request)
{
    struct header reply = {0};

    header_set(&reply, FIELD_ETH_TYPE, ETH_TYPE_ARP);
    header_set(&reply, FIELD_ETH_DST, header_get(request, FIELD_ARP_SHA));
    header_set(&reply, FIELD_ARP_OP, ARP_REPLY);
    header_set(&reply, FIELD_ARP_THA, header_get(request, FIELD_ARP_SHA));
    header_set(&reply, FIELD_ARP_TPA, header_get(request, FIELD_ARP_SPA));
    send_header(sim, host, NULL, &reply);
}

static void
answer_ping(struct sim *sim, const struct network_host *host,
            struct bytes frame, const struct pipeline_packet *request)
{
    struct pipeline_packet reply = *request;
    struct header *header = &reply.header;
    struct buffer out = {0};

    header_set(header, FIELD_ETH_DST, header_get(header, FIELD_ETH_SRC));
    header_set(header, FIELD_ETH_SRC, mac_of(host));
    header_set(header, FIELD_IP_DST, header_get(header, FIELD_IP_SRC));
    header_set(header, FIELD_IP_SRC, ip_of(host));
    header_set(header, FIELD_NW_TTL, DEFAULT_TTL);
    header_set(header, FIELD_TP_SRC, ICMP_ECHO_REPLY);
    frames_rewrite(&out, frame, request, &reply);
    datapath_inject(sim, host, buffer_bytes(&out));
    buffer_destroy(&out);
}

void
sim_host_receive(struct sim *sim, const struct network_host *host,
                 struct bytes frame)
{
    struct pipeline_packet packet;
    const struct header *header = &packet.header;

    frames_parse(frame, 0, &packet);

    uint64_t type = header_get(header, FIELD_ETH_TYPE);
    uint64_t destination = header_get(header, FIELD_ETH_DST);
    uint8_t protocol = header->nw_proto[0];
    if ((destination != mac_of(host) && destination != BROADCAST)
        || header_get(header, FIELD_VLAN_TCI)
        || header_get(header, FIELD_IP_DST) != ip_of(host)
        || header_get(header, FIELD_IP_SRC) == ip_of(host)) {
        return;
    }
    if (type == ETH_TYPE_ARP && protocol == ARP_REQUEST) {
        answer_arp(sim, host, header);
    } else if (type == ETH_TYPE_IPV4 && protocol == IP_PROTOCOL_ICMP) {
        sim->counts.replies +=
            header_get(header, FIELD_TP_SRC) == ICMP_ECHO_REPLY;
        if (header_get(header, FIELD_TP_SRC) == ICMP_ECHO_REQUEST) {
            answer_ping(sim, host, frame, &packet);
        }
    }
}
