#include "dataplay/ingress.h"

#include <inttypes.h>

#include "base/arena.h"

/* Hosts can make up any number of addresses. */
enum { MOST_SENDERS = 1 << 20 };

struct known_port {
    struct hash_node node;
    enum {
        LEADS_TO_HOST = -2, /* The topology says so. */
        SEEMS_A_LINK = 1,
        IS_A_LINK = 2,
    } rank; /* Packets come to the lower first; unknown ports have 0. */
};

/* Two places, the lesser first. */
struct pair {
    struct hash_node node;
    struct place a, b;
    int64_t votes; /* Certain ones, for 'a' as the first. */
    double delay_sum;
    uint64_t delays;
    int guess; /* 1 if 'a' is first, -1 if 'b' is, 0 until it is needed. */
};

struct sender {
    struct hash_node node;
    uint32_t port;
};

/* The tables take their 64-bit hashes for keys. */
struct ingress {
    struct hash_table ports, pairs, senders;
    struct arena arena;
    struct warnings warnings;
};

static uint64_t
hash_place(struct place place, uint64_t basis)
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
get_port(struct ingress *ingress, struct place place)
{
    return find_or_add(ingress, &ingress->ports, hash_place(place, 0),
                       sizeof(struct known_port));
}

static struct pair *
get_pair(struct ingress *ingress, struct place a, struct place b)
{
    bool swaps = a.dpid != b.dpid ? a.dpid > b.dpid : a.port > b.port;
    struct place lesser = swaps ? b : a, greater = swaps ? a : b;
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
        struct place place = {owner->dpid, port->number};

        if (port->peer || port->host) {
            get_port(ingress, place)->rank =
                port->peer ? IS_A_LINK : LEADS_TO_HOST;
        }
        if (port->host && port->host->has_mac) {
            struct cursor mac =
                cursor_open(port->host->mac, sizeof port->host->mac);

            ingress_note_sender(ingress, cursor_uint(&mac, mac.left), place);
        }
    }
}

struct ingress *
ingress_create(const struct network *topology, struct warnings warnings)
{
    struct ingress *ingress = xcalloc(1, sizeof *ingress);

    ingress->warnings = warnings;
    for (size_t i = 0; topology && i < topology->switches.count; i++) {
        read_switch(ingress, topology->switches.items[i]);
    }
    return ingress;
}

void
ingress_destroy(struct ingress *ingress)
{
    hash_table_destroy(&ingress->ports);
    hash_table_destroy(&ingress->pairs);
    hash_table_destroy(&ingress->senders);
    arena_destroy(&ingress->arena);
    free(ingress);
}

void
ingress_note_order(struct ingress *ingress, struct place first,
                   struct place second)
{
    struct pair *pair = get_pair(ingress, first, second);

    pair->votes += place_equals(pair->a, first) ? 1 : -1;
}

void
ingress_note_delay(struct ingress *ingress, struct place a, struct place b,
                   int64_t delay)
{
    struct pair *pair = get_pair(ingress, a, b);

    pair->delay_sum += (double) (place_equals(pair->a, a) ? delay : -delay);
    pair->delays++;
}

void
ingress_note_link(struct ingress *ingress, struct place place)
{
    struct known_port *port = get_port(ingress, place);

    port->rank = port->rank ? port->rank : SEEMS_A_LINK;
}

void
ingress_note_sender(struct ingress *ingress, uint64_t sender,
                    struct place place)
{
    uint64_t key = hash_uint(sender, place.dpid);

    if (ingress->senders.count < MOST_SENDERS
        || hash_table_find(&ingress->senders, key)) {
        struct sender *known =
            find_or_add(ingress, &ingress->senders, key, sizeof *known);

        known->port = place.port;
    }
}

uint32_t
ingress_port_of(const struct ingress *ingress, uint64_t sender, uint64_t dpid)
{
    const struct sender *known = (const void *) hash_table_find(
        &ingress->senders, hash_uint(sender, dpid));

    return known ? known->port : 0;
}

static double
mean_delay(const struct pair *pair)
{
    return pair->delays ? pair->delay_sum / (double) pair->delays : 0;
}

/* The error between two switches' clocks is the same in both directions, so the
 * traffic that went the other way cancels it.  That used other ports. */
static double
opposite_delay(const struct ingress *ingress, const struct pair *pair)
{
    const struct pair *busiest = NULL;

    HASH_TABLE_FOR_EACH (struct pair, other, node, &ingress->pairs) {
        if (other->a.dpid == pair->a.dpid && other->b.dpid == pair->b.dpid
            && other->a.port != pair->a.port && other->b.port != pair->b.port
            && (!busiest || other->delays > busiest->delays)) {
            busiest = other;
        }
    }
    return busiest && pair->a.dpid != pair->b.dpid ? mean_delay(busiest) : 0;
}

static void
guess(struct ingress *ingress, struct pair *pair)
{
    pair->guess = mean_delay(pair) >= opposite_delay(ingress, pair) ? 1 : -1;

    /* One clock timed both ports of a single switch. */
    if (pair->a.dpid != pair->b.dpid) {
        struct place first = pair->guess > 0 ? pair->a : pair->b;
        struct place second = pair->guess > 0 ? pair->b : pair->a;

        warnings_report(&ingress->warnings,
                        "only their times suggest that packets came to "
                        "%016" PRIx64 ":%" PRIu32 " before %016" PRIx64
                        ":%" PRIu32 "; to be sure, give the configuration a "
                        "'topology'",
                        first.dpid, first.port, second.dpid, second.port);
    }
}

bool
ingress_precedes(struct ingress *ingress, struct place a, struct place b)
{
    int rank_a = get_port(ingress, a)->rank;
    int rank_b = get_port(ingress, b)->rank;
    bool is_stated = abs(rank_a) == IS_A_LINK || abs(rank_b) == IS_A_LINK;
    struct pair *pair = get_pair(ingress, a, b);

    if (rank_a != rank_b && (is_stated || !pair->votes)) {
        return rank_a < rank_b;
    }
    if (!pair->votes && !pair->guess) {
        guess(ingress, pair);
    }
    return ((pair->votes ? pair->votes : pair->guess) > 0)
           == place_equals(pair->a, a);
}
