#include "verify/check/network_align.h"

#include <inttypes.h>

#include "model/network/topology.h"

/* One account of a switch. */
struct aligned_side {
    struct network *network;
    struct network_switch *owner;
};

static bool
is_bare(const struct network_switch *owner)
{
    return owner->more_ports && !owner->has_dpid;
}

bool
network_align_is_dump(const struct network *network)
{
    return network->switches.count == 1 && is_bare(network->switches.items[0]);
}

static struct network_switch *
find_switch(const struct network *network, const struct network_switch *owner,
            const struct network *other)
{
    struct network_switch *twin = network_find_switch(other, owner->name);

    if (network->switches.count == 1 && other->switches.count == 1) {
        return other->switches.items[0];
    }
    for (size_t i = 0; !twin && owner->has_dpid && i < other->switches.count;
         i++) {
        struct network_switch *each = other->switches.items[i];

        if (each->has_dpid && each->dpid == owner->dpid
            && !network_find_switch(network, each->name)) {
            twin = each;
        }
    }
    return twin;
}

/* Ports. */

static struct network_port *
find_port_named(const struct network_switch *owner, const char *name)
{
    struct error error;
    uint32_t number;

    return topology_parse_port(owner, name, &number, &error)
               ? network_find_port(owner, number)
               : NULL;
}

static struct network_port *
find_port(const struct network_port *port, const struct network_switch *other)
{
    if (port->unnumbered) {
        return find_port_named(other, port->name);
    }

    char *mininet =
        xasprintf("%s-eth%" PRIu32, port->owner->name, port->number);
    struct network_port *twin =
        other->more_ports
            ? find_port_named(other, port->name ? port->name : mininet)
            : NULL;
    free(mininet);
    if (twin && twin->unnumbered) {
        return twin;
    }
    twin = network_find_port(other, port->number);
    return twin && !twin->unnumbered ? twin : NULL;
}

/* Returns a real port that the other switch lacks, and that is known by its
 * name alone, or else by its number alone. */
static const struct network_port *
find_lone_port(const struct network_switch *owner,
               const struct network_switch *other, bool by_name)
{
    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];
        const struct network_port *twin = find_port(port, other);

        if (!port->stands_in && port->number != PORT_LOCAL
            && (by_name ? port->unnumbered : !port->name)
            && (!twin || twin->stands_in)) {
            return port;
        }
    }
    return NULL;
}

static bool
note_unmatched_ports(struct network *network,
                     const struct network_switch *named,
                     const struct network_switch *numbered)
{
    const struct network_port *name =
        named->more_ports ? find_lone_port(named, numbered, true) : NULL;
    const struct network_port *number =
        name ? find_lone_port(numbered, named, false) : NULL;

    if (number) {
        network_add_uncertainty(
            network, &network->uncertainties,
            "there is no telling whether port %s of %s is port %" PRIu32
            " of %s; "
            "dump the flows with --no-names, or name the ports in a topology",
            name->name, named->name, number->number, numbered->name);
    }
    return number;
}

static uint32_t
find_free_number(const struct network_switch *owner, uint32_t number, int step)
{
    while (network_find_port(owner, number)) {
        number += (uint32_t) step;
    }
    return number;
}

/* Any port of a switch with 'more_ports' leads to a host, listed or not. */
static void
add_ports(struct aligned_side to, const struct network_switch *from)
{
    enum { LAST_MADE_UP_PORT = 0xfeff };

    for (size_t i = 0; to.owner->more_ports && i < from->ports.count; i++) {
        const struct network_port *port = from->ports.items[i];
        struct network_port *twin = find_port(port, to.owner);

        if (!twin && port->host
            && (port->unnumbered
                || !network_find_port(to.owner, port->number))) {
            twin = network_add_port(to.network, to.owner,
                                    port->unnumbered ? find_free_number(
                                        to.owner, LAST_MADE_UP_PORT, -1)
                                                     : port->number);
            twin->unnumbered = port->unnumbered;
            twin->name = port->unnumbered
                             ? arena_string(&to.network->arena, port->name)
                             : NULL;
            twin->stands_in = port->stands_in;
            network_add_unnamed_host(to.network, twin)->tunnel =
                port->host->tunnel;
        }
        if (twin) {
            twin->stands_in &= port->stands_in;
        }
    }
}

/* Each dump's stand-in for the ports that it does not mention may be a port
 * that the other does. */
static void
keep_stand_in(struct aligned_side a, struct aligned_side b)
{
    for (size_t i = 0; i < a.owner->ports.count; i++) {
        if (a.owner->ports.items[i]->stands_in) {
            return;
        }
    }

    struct network_port *port =
        network_add_port(a.network, a.owner, find_free_number(a.owner, 1, 1));
    port->stands_in = true;
    network_add_unnamed_host(a.network, port)->tunnel = true;
    add_ports(b, a.owner);
}

/* A dump against a topology. */

static void
remove_host(struct network *network, struct network_host *host)
{
    hash_table_remove(&network->hosts_by_name, &host->by_name);
    host->port->host = NULL;
    network->hosts.count--;
    for (size_t i = host->index; i < network->hosts.count; i++) {
        network->hosts.items[i] = network->hosts.items[i + 1];
        network->hosts.items[i]->index = i;
    }
}

/* The port then points into the other network. */
static void
copy_settings(struct network_port *port, const struct network_port *twin)
{
    struct network_port own = *port;

    *port = *twin;
    port->owner = own.owner;
    port->number = own.number;
    port->index = own.index;
    port->name = own.name;
    port->unnumbered = own.unnumbered;
    port->host = own.host;
    port->host->tunnel = twin->host->tunnel;
    port->host->has_mac = twin->host->has_mac;
    port->host->ip_size = twin->host->ip_size;
    memcpy(port->host->mac, twin->host->mac, sizeof port->host->mac);
    memcpy(port->host->ip, twin->host->ip, sizeof port->host->ip);
}

/* A port that the dump alone mentions keeps its host, and so stands out. */
static void
adopt_topology(struct aligned_side dump, const struct network_switch *known)
{
    struct network *scratch = network_create();
    struct network_switch mentions = {0};

    mentions.rules = known->rules;
    mentions.groups = known->groups;
    network_guess_ports(scratch, &mentions);
    for (size_t i = 0; i < dump.owner->ports.count; i++) {
        struct network_port *port = dump.owner->ports.items[i];
        const struct network_port *twin = find_port(port, known);
        const struct network_port *mention =
            network_find_port(&mentions, port->number);

        if (twin && twin->host) {
            copy_settings(port, twin);
        } else if (twin && twin->peer) {
            network_add_uncertainty(
                dump.network, &dump.owner->uncertainties,
                "its dump does not show its links; give them with --topology");
            break;
        } else if (twin || port->stands_in || port->number == PORT_LOCAL
                   || (mention && !mention->stands_in)) {
            remove_host(dump.network, port->host);
        }
    }
    dump.owner->more_ports = known->more_ports;
    dump.owner->fragments = known->fragments;
    dump.owner->vlan_limit = known->vlan_limit;
    dump.owner->miss_to_controller = known->miss_to_controller;
    dump.owner->misses = known->misses;
    free(mentions.ports.items);
    network_destroy(scratch);
}

static void
align_ports(struct aligned_side a, struct aligned_side b)
{
    if (note_unmatched_ports(a.network, a.owner, b.owner)
        || note_unmatched_ports(a.network, b.owner, a.owner)) {
        return;
    }
    add_ports(a, b.owner);
    add_ports(b, a.owner);
    if (a.owner->more_ports && b.owner->more_ports) {
        keep_stand_in(a, b);
    }
    if (is_bare(a.owner) != is_bare(b.owner)) {
        adopt_topology(is_bare(a.owner) ? a : b,
                       is_bare(a.owner) ? b.owner : a.owner);
    }
}

/* Names. */

static void
rename_entry(struct network *network, struct hash_table *table,
             struct hash_node *node, const char **field, const char *name)
{
    hash_table_remove(table, node);
    *field = arena_string(&network->arena, name);
    hash_table_insert(table, node, hash_string(name, 0));
}

static bool
has_same_mac(const struct network_host *a, const struct network_host *b)
{
    return a->has_mac && b->has_mac && !memcmp(a->mac, b->mac, sizeof a->mac);
}

/* Returns the host of another name that is on the same port, or that has the
 * same MAC address. */
static const struct network_host *
find_host(const struct network *network, const struct network_host *host,
          const struct network *other)
{
    const struct network_switch *owner =
        find_switch(network, host->port->owner, other);
    const struct network_port *port =
        owner ? find_port(host->port, owner) : NULL;
    const struct network_host *twin = port ? port->host : NULL;

    if (twin
        && (!host->has_mac || !twin->has_mac || has_same_mac(host, twin))) {
        return twin;
    }
    for (size_t i = 0; host->has_mac && i < other->hosts.count; i++) {
        if (has_same_mac(host, other->hosts.items[i])) {
            return other->hosts.items[i];
        }
    }
    return NULL;
}

void
network_align(struct network *renamed, struct network *other)
{
    for (size_t i = 0; i < renamed->switches.count; i++) {
        struct network_switch *owner = renamed->switches.items[i];
        struct network_switch *twin = find_switch(renamed, owner, other);

        if (twin && (owner->more_ports || twin->more_ports)) {
            align_ports((struct aligned_side){renamed, owner},
                        (struct aligned_side){other, twin});
        }
    }
    for (size_t i = 0; i < renamed->hosts.count; i++) {
        struct network_host *host = renamed->hosts.items[i];
        const struct network_host *twin = network_find_host(other, host->name)
                                              ? NULL
                                              : find_host(renamed, host, other);

        if (twin && !network_find_host(renamed, twin->name)) {
            rename_entry(renamed, &renamed->hosts_by_name, &host->by_name,
                         &host->name, twin->name);
        }
    }
    for (size_t i = 0; i < renamed->switches.count; i++) {
        struct network_switch *owner = renamed->switches.items[i];
        const struct network_switch *twin = find_switch(renamed, owner, other);

        if (twin && !network_find_switch(renamed, twin->name)) {
            rename_entry(renamed, &renamed->switches_by_name, &owner->by_name,
                         &owner->name, twin->name);
        }
    }
}
