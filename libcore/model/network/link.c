#include "model/network/link.h"

static bool
is_ipv6(const struct network_port *port)
{
    return port->tunnel_ip_size == IPV6_ADDRESS_SIZE;
}

const struct network_port *
link_find_peer(const struct network_port *port, const struct header *header)
{
    const struct network_port *peer;

    if (!port->more_peers.count) {
        return port->peer;
    }
    for (size_t i = 0; (peer = network_port_peer(port, i)); i++) {
        if (!memcmp(is_ipv6(peer) ? header->tun_ipv6_dst : header->tun_dst,
                    peer->tunnel_ip, peer->tunnel_ip_size)) {
            return peer->down ? NULL : peer;
        }
    }
    return NULL;
}

void
link_carry(const struct network_port *port, const struct network_port *peer,
           struct header *header)
{
    enum { TUNNEL = offsetof(struct header, tun_id) };

    if (port->link != LINK_PATCH) {
        memset(header->pkt_mark, 0, sizeof header->pkt_mark);
    }
    if (port->link == LINK_WIRE || port->link == LINK_PATCH) {
        memset((uint8_t *) header + TUNNEL, 0, HEADER_SIZE - TUNNEL);
    } else {
        memcpy(is_ipv6(port) ? header->tun_ipv6_src : header->tun_src,
               port->tunnel_ip, port->tunnel_ip_size);
        memcpy(is_ipv6(peer) ? header->tun_ipv6_dst : header->tun_dst,
               peer->tunnel_ip, peer->tunnel_ip_size);
    }
}
