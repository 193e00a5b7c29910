#include "replay/data/ingress.h"

#include "base/arena.h"
#include "base/map.h"
#include "model/network/discovery.h"

/* Hosts can make up any number of addresses. */
enum { MAX_SENDERS = 1 << 20 };

struct known_port {
    struct hash_node node;
    struct ingress_place place;
    bool is_stated; /* By the topology. */
    bool has_neighbor;
    uint64_t neighbor;
    enum {
        LEADS_TO_HOST = -2, /* The topology says so. */
        SEEMS_A_LINK = 1,
        IS_A_LINK = 2,
    } rank; /* Packets come to the lower first; unknown ports have 0. */
};

/* Two places, the lesser first. */
struct pair {
    struct hash_node node;
    struct ingress_place a, b;
    int64_t votes; /* Certain evidence that 'a' comes first. */
    double delay_sum;
    enum ingress_order by_links;
    uint64_t links_revision; /* For which 'by_links' holds, from 1. */
};

/* The tables take their 64-bit hashes for keys. */
struct ingress {
    struct hash_table ports, pairs;
    struct map senders; /* Each one's port, by address and dpid. */
    struct discovery *discovery;
    uint64_t discovery_revision; /* That 'ports' has taken in. */
    uint64_t links_revision;
    struct arena arena;
};

static uint64_t
hash_place(struct ingress_place place, uint64_t basis)
{
    return hash_uint(place.port, hash_uint(place.dpid, basis));
}

/* Returns the item, which starts with its node, after adding it if it is new.
 */
static void *
find_or_add(struct ingress *ingress, struct hash_table *table, uint64_t key,
            size_t size)
{
    struct hash_node *node = hash_table_find(table, key);

    if (!node) {
        node = arena_allocate(&ingress->arena, size);
        hash_table_insert(table, node, key);
    }
    return node;
}

static struct known_port *
get_port(struct ingress *ingress, struct ingress_place place)
{
    struct known_port *port = find_or_add(ingress, &ingress->ports,
                                          hash_place(place, 0), sizeof *port);

    port->place = place;
    return port;
}

static struct pair *
get_pair(struct ingress *ingress, struct ingress_place a,
         struct ingress_place b)
{
    bool swaps = a.dpid != b.dpid ? a.dpid > b.dpid : a.port > b.port;
    struct ingress_place lesser = swaps ? b : a, greater = swaps ? a : b;
    struct pair *pair =
        find_or_add(ingress, &ingress->pairs,
                    hash_place(greater, hash_place(lesser, 0)), sizeof *pair);

    pair->a = lesser;
    pair->b = greater;
    return pair;
}

static void
read_switch(struct ingress *ingress, const struct network_switch *owner)
{
    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];
        struct ingress_place place = {owner->dpid, port->number};

        if (port->peer || port->host) {
            struct known_port *known = get_port(ingress, place);

            known->is_stated = true;
            known->rank = port->peer ? IS_A_LINK : LEADS_TO_HOST;
            known->has_neighbor = port->peer && !port->more_peers.count;
            known->neighbor = port->peer ? port->peer->owner->dpid : 0;
        }
        if (port->host && port->host->has_mac) {
            struct cursor mac =
                cursor_open(port->host->mac, sizeof port->host->mac);

            ingress_note_sender(ingress, cursor_uint(&mac, mac.left), place);
        }
    }
}

struct ingress *
ingress_create(const struct network *topology)
{
    struct ingress *ingress = xcalloc(1, sizeof *ingress);

    ingress->discovery = discovery_create();
    ingress->links_revision = 1;
    for (size_t i = 0; topology && i < topology->switches.count; i++) {
        read_switch(ingress, topology->switches.items[i]);
    }
    return ingress;
}

void
ingress_destroy(struct ingress *ingress)
{
    if (!ingress) {
        return;
    }
    hash_table_destroy(&ingress->ports);
    hash_table_destroy(&ingress->pairs);
    map_destroy(&ingress->senders);
    discovery_destroy(ingress->discovery);
    arena_destroy(&ingress->arena);
    free(ingress);
}

void
ingress_observe(struct ingress *ingress, const struct trace_event *event)
{
    discovery_observe(ingress->discovery, event);
}

void
ingress_note_order(struct ingress *ingress, struct ingress_place first,
                   struct ingress_place second)
{
    struct pair *pair = get_pair(ingress, first, second);

    pair->votes += place_equals(pair->a, first) ? 1 : -1;
}

void
ingress_note_delay(struct ingress *ingress, struct ingress_place a,
                   struct ingress_place b, int64_t delay)
{
    struct pair *pair = get_pair(ingress, a, b);

    pair->delay_sum += (double) (place_equals(pair->a, a) ? delay : -delay);
}

void
ingress_note_link(struct ingress *ingress, struct ingress_place place)
{
    struct known_port *port = get_port(ingress, place);

    port->rank = port->rank ? port->rank : SEEMS_A_LINK;
}

void
ingress_note_sender(struct ingress *ingress, uint64_t sender,
                    struct ingress_place place)
{
    const uint64_t key[] = {sender, place.dpid};

    if (map_count(&ingress->senders) < MAX_SENDERS
        || map_find_bytes(&ingress->senders, key, sizeof key)) {
        uint32_t *port = map_insert_bytes(&ingress->senders, key, sizeof key,
                                          sizeof *port, NULL);

        *port = place.port;
    }
}

uint32_t
ingress_port_of(const struct ingress *ingress, uint64_t sender, uint64_t dpid)
{
    const uint64_t key[] = {sender, dpid};
    const uint32_t *port = map_find_bytes(&ingress->senders, key, sizeof key);

    return port ? *port : 0;
}

static void
take_discovered_links(struct ingress *ingress)
{
    const struct discovery *discovery = ingress->discovery;

    if (ingress->discovery_revision == discovery_revision(discovery)) {
        return;
    }
    ingress->discovery_revision = discovery_revision(discovery);
    ingress->links_revision++;
    for (size_t i = 0; i < discovery_sighting_count(discovery); i++) {
        const struct discovery_sighting *seen =
            discovery_sighting(discovery, i);
        struct known_port *port =
            get_port(ingress, (struct ingress_place){seen->port.dpid,
                                                     seen->port.number});
        struct discovery_port peer;

        /* Hosts may be on a port that several switches share. */
        if (!port->is_stated
            && discovery_find_peer(discovery, seen->port, &peer)) {
            port->rank = seen->shared ? SEEMS_A_LINK : IS_A_LINK;
            port->has_neighbor = !seen->shared;
            port->neighbor = peer.dpid;
        }
    }
}

bool
ingress_find_neighbor(struct ingress *ingress, struct ingress_place place,
                      uint64_t *dpid)
{
    take_discovered_links(ingress);

    const struct known_port *port = get_port(ingress, place);
    *dpid = port->neighbor;
    return port->has_neighbor;
}

/* Returns how many links a packet must cross from the switch 'from' to come in
 * at 'to', without passing the latter's switch on the way, or SIZE_MAX. */
static size_t
count_hops(const struct ingress *ingress, uint64_t from,
           const struct known_port *to)
{
    struct map reached = {0}; /* The hops to each switch, by dpid. */
    size_t result = SIZE_MAX;

    map_insert(&reached, from, sizeof(size_t), NULL);
    for (size_t hops = 0, count = 0; count < map_count(&reached); hops++) {
        count = map_count(&reached);
        HASH_TABLE_FOR_EACH (struct known_port, port, node, &ingress->ports) {
            const size_t *near = map_find(&reached, port->neighbor);

            if (!port->has_neighbor || !near || *near != hops) {
                continue;
            }
            if (port->place.dpid == to->place.dpid) {
                result = port == to || !to->place.port ? MIN(result, hops + 1)
                                                       : result;
            } else if (!map_find(&reached, port->place.dpid)) {
                size_t *far =
                    map_insert(&reached, port->place.dpid, sizeof *far, NULL);

                *far = hops + 1;
            }
        }
    }
    map_destroy(&reached);
    return result;
}

/* Orders two ports of equal rank, on two switches, by the links between
 * them. */
static enum ingress_order
follow_links(const struct ingress *ingress, const struct known_port *a,
             const struct known_port *b)
{
    size_t forth = count_hops(ingress, a->place.dpid, b);
    size_t back = count_hops(ingress, b->place.dpid, a);

    if (forth != back) {
        return forth < back ? INGRESS_BEFORE : INGRESS_AFTER;
    }
    return a->has_neighbor && b->has_neighbor
                   && (forth == SIZE_MAX || a->neighbor == b->neighbor)
               ? INGRESS_APART
               : INGRESS_UNKNOWN;
}

static enum ingress_order
order_by_sign(double sign)
{
    return sign >= 0 ? INGRESS_BEFORE : INGRESS_AFTER;
}

static enum ingress_order
compare_pair(struct ingress *ingress, struct pair *pair)
{
    const struct known_port *a = get_port(ingress, pair->a);
    const struct known_port *b = get_port(ingress, pair->b);
    bool is_certain = abs(a->rank) == IS_A_LINK || abs(b->rank) == IS_A_LINK;

    if (a->rank != b->rank && (is_certain || !pair->votes)) {
        return order_by_sign(b->rank - a->rank);
    }
    if (pair->a.dpid == pair->b.dpid) {
        return order_by_sign(pair->votes ? (double) pair->votes
                                         : pair->delay_sum);
    }
    if (pair->links_revision != ingress->links_revision) {
        pair->links_revision = ingress->links_revision;
        pair->by_links = follow_links(ingress, a, b);
    }
    return pair->votes && pair->by_links != INGRESS_APART
               ? order_by_sign((double) pair->votes)
               : pair->by_links;
}

enum ingress_order
ingress_compare(struct ingress *ingress, struct ingress_place a,
                struct ingress_place b)
{
    take_discovered_links(ingress);

    struct pair *pair = get_pair(ingress, a, b);
    enum ingress_order order = compare_pair(ingress, pair);
    if (place_equals(pair->a, a)) {
        return order;
    }
    return order == INGRESS_BEFORE  ? INGRESS_AFTER
           : order == INGRESS_AFTER ? INGRESS_BEFORE
                                    : order;
}
