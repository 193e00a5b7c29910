#include "model/network/moves.h"

#include "base/map.h"
#include "openflow/message/message.h"
#include "packet/frame.h"

struct moves_place {
    size_t switch_index;
    uint32_t port;
};

struct followed_host {
    struct hash_node node; /* By its MAC address, or else its IPv4 address. */
    const struct network_host *stated;
    struct moves_place now;
    struct moves_place first;
    bool heard;
};

struct moves {
    struct network *stated;
    struct followed_host *hosts; /* In the network's order. */
    struct hash_table by_address;
    struct map by_dpid;
    struct arena scratch;
};

static struct moves_place
place_of(const struct network_port *port)
{
    return (struct moves_place){port->owner->index, port->number};
}

static bool
places_equal(struct moves_place a, struct moves_place b)
{
    return a.switch_index == b.switch_index && a.port == b.port;
}

static bool
is_away(const struct followed_host *host)
{
    return !places_equal(host->now, place_of(host->stated->port));
}

/* Returns no bytes for a host that cannot be followed. */
static struct bytes
address_of(const struct network_host *host)
{
    if (host->has_mac) {
        return (struct bytes){host->mac, sizeof host->mac};
    }
    return (struct bytes){
        host->ip, host->ip_size == IPV4_ADDRESS_SIZE ? host->ip_size : 0};
}

struct moves *
moves_create(struct network *stated)
{
    struct moves *moves = xmalloc(sizeof *moves);

    *moves = (struct moves){
        .stated = stated,
        .hosts = xcalloc(stated->hosts.count + 1, sizeof *moves->hosts),
    };
    for (size_t i = 0; i < stated->hosts.count; i++) {
        struct followed_host *host = &moves->hosts[i];
        struct bytes address = address_of(stated->hosts.items[i]);

        host->stated = stated->hosts.items[i];
        host->now = host->first = place_of(host->stated->port);
        if (address.size) {
            hash_table_insert(&moves->by_address, &host->node,
                              hash_bytes(address.data, address.size, 0));
        }
    }
    for (size_t i = 0; i < stated->switches.count; i++) {
        map_put_pointer(&moves->by_dpid, stated->switches.items[i]->dpid,
                        stated->switches.items[i]);
    }
    return moves;
}

void
moves_destroy(struct moves *moves)
{
    if (moves) {
        hash_table_destroy(&moves->by_address);
        map_destroy(&moves->by_dpid);
        arena_destroy(&moves->scratch);
        network_destroy(moves->stated);
        free(moves->hosts);
        free(moves);
    }
}

bool
moves_are_possible(const struct moves *moves)
{
    return moves->by_address.count;
}

/* Returns NULL unless exactly one host has the address. */
static struct followed_host *
find_host(const struct moves *moves, const uint8_t *address, size_t size)
{
    struct followed_host *found = NULL;

    HASH_TABLE_FOR_EACH_WITH_HASH (struct followed_host, host, node,
                                   hash_bytes(address, size, 0),
                                   &moves->by_address) {
        if (found) {
            return NULL;
        }
        found = host;
    }
    return found;
}

/* Routers pass IP addresses on, but not ARP packets. */
static struct followed_host *
find_sender(const struct moves *moves, struct bytes frame)
{
    struct header header;

    frame_parse(frame, &header, NULL);

    struct followed_host *host =
        find_host(moves, header.eth_src, ETHERNET_ADDRESS_SIZE);
    return !host && header_get(&header, FIELD_ETH_TYPE) == ETH_TYPE_ARP
               ? find_host(moves, header.nw_src, IPV4_ADDRESS_SIZE)
               : host;
}

/* Any host's packets come in over a link, or from a host with no address, which
 * may stand for a whole network. */
static bool
passes_packets_on(const struct network_port *port)
{
    return port && (port->peer || (port->host && !address_of(port->host).size));
}

static bool
observe_packet_in(struct moves *moves, uint64_t dpid,
                  const struct packet_in *in)
{
    const struct network_switch *known = map_get_pointer(&moves->by_dpid, dpid);

    if (!known || !in->in_port
        || (in->in_port >= PORT_MAX && in->in_port != PORT_LOCAL)
        || in->frame.size < FRAME_ETHERNET_SIZE
        || passes_packets_on(network_find_port(known, in->in_port))) {
        return false;
    }

    struct followed_host *host = find_sender(moves, in->frame);
    if (!host) {
        return false;
    }

    struct moves_place place = {known->index, in->in_port};
    bool moved = !places_equal(host->now, place);

    host->first = host->heard ? host->first : place;
    host->heard = true;
    host->now = place;
    return moved;
}

bool
moves_observe(struct moves *moves, const struct trace_event *event)
{
    struct message message;
    struct error error;

    if (event->kind != TRACE_MESSAGE || !moves_are_possible(moves)
        || message_classify(event->bytes).type != MESSAGE_PACKET_IN) {
        return false;
    }
    arena_reset(&moves->scratch);
    return message_decode(event->bytes, NULL, &moves->scratch, &message, &error)
               == DECODE_OK
           && observe_packet_in(moves, event->connection.dpid,
                                &message.packet_in);
}

void
moves_rewind(struct moves *moves)
{
    for (size_t i = 0; i < moves->stated->hosts.count; i++) {
        moves->hosts[i].now = moves->hosts[i].first;
    }
}

bool
moves_finish(struct moves *moves)
{
    bool any = false;

    for (size_t i = 0; i < moves->stated->hosts.count; i++) {
        any |= is_away(&moves->hosts[i]);
        moves->hosts[i].now = place_of(moves->hosts[i].stated->port);
    }
    return any;
}

/* Returns the port, or NULL if no host can be there. */
static struct network_port *
find_port(struct network *network, struct moves_place place)
{
    struct network_port *port = network_add_port(
        network, network->switches.items[place.switch_index], place.port);

    return port->down ? NULL : port;
}

/* If the port has a host that is yet to move, the two hosts swap ports. */
void
moves_apply(const struct moves *moves, struct network *network)
{
    for (size_t i = 0; i < moves->stated->hosts.count; i++) {
        struct network_host *host = network->hosts.items[i];
        struct network_port *port =
            is_away(&moves->hosts[i]) ? find_port(network, moves->hosts[i].now)
                                      : NULL;
        struct network_host *other = port ? port->host : NULL;

        if (!port
            || (other
                && places_equal(moves->hosts[other->index].now,
                                place_of(port)))) {
            continue;
        }
        host->port->host = other;
        if (other) {
            other->port = host->port;
        }
        port->host = host;
        host->port = port;
    }
}
