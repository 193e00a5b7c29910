#include "model/network/network_copy.h"

static void
copy_switch(struct network *network, const struct network_switch *original)
{
    struct network_switch *copy = network_add_switch(network, original->name);

    copy->dpid = original->dpid;
    copy->has_dpid = original->has_dpid;
    copy->miss_to_controller = original->miss_to_controller;
    copy->fragments = original->fragments;
    copy->vlan_limit = original->vlan_limit;
    for (size_t i = 0; i < original->ports.count; i++) {
        struct network_port port = *original->ports.items[i];
        struct network_port *added =
            network_add_port(network, copy, port.number);

        port.owner = copy;
        port.index = added->index;
        port.name = port.name ? arena_string(&network->arena, port.name) : NULL;
        port.bond = port.bond ? arena_string(&network->arena, port.bond) : NULL;
        port.vlans.trunks.items =
            arena_copy(&network->arena, port.vlans.trunks.items,
                       port.vlans.trunks.count * sizeof(struct vlan_range));
        port.peer = NULL;
        port.more_peers.items = NULL;
        port.more_peers.count = 0;
        port.host = NULL;
        *added = port;
    }
}

/* Returns the copy of a port, or NULL. */
static struct network_port *
find_copy(const struct network *network, const struct network_port *port)
{
    struct network_switch *owner =
        port ? network_find_switch(network, port->owner->name) : NULL;

    return owner ? network_find_port(owner, port->number) : NULL;
}

static void
copy_links(struct network *network, const struct network_switch *original)
{
    struct network_switch *copy = network_find_switch(network, original->name);

    for (size_t i = 0; copy && i < original->ports.count; i++) {
        const struct network_port *peer;

        for (size_t j = 0;
             (peer = network_port_peer(original->ports.items[i], j)); j++) {
            if (find_copy(network, peer)) {
                network_port_add_peer(network, copy->ports.items[i],
                                      find_copy(network, peer));
            }
        }
    }
}

static void
copy_host(struct network *network, struct network_host host)
{
    struct network_port *port = find_copy(network, host.port);

    if (port) {
        struct network_host *added = network_add_host(network, host.name, port);

        host.by_name = added->by_name;
        host.name = added->name;
        host.index = added->index;
        host.port = port;
        *added = host;
    }
}

struct network *
network_copy(const struct network *original, const bool *switches,
             const bool *hosts)
{
    struct network *network = network_create();

    for (size_t i = 0; i < original->switches.count; i++) {
        if (!switches || switches[i]) {
            copy_switch(network, original->switches.items[i]);
        }
    }
    for (size_t i = 0; i < original->switches.count; i++) {
        copy_links(network, original->switches.items[i]);
    }
    for (size_t i = 0; i < original->hosts.count; i++) {
        if (!hosts || hosts[i]) {
            copy_host(network, *original->hosts.items[i]);
        }
    }
    return network;
}
