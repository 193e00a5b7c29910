#include "model/network/network.h"

#include <stdarg.h>
#include <stdio.h>

#include "openflow/action/conntrack.h"

struct network *
network_create(void)
{
    return xcalloc(1, sizeof(struct network));
}

void
network_destroy(struct network *network)
{
    if (!network) {
        return;
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        struct network_switch *owner = network->switches.items[i];

        free(owner->ports.items);
        free(owner->rules.items);
        free(owner->groups.items);
        free(owner->uncertainties.items);
    }
    free(network->switches.items);
    free(network->hosts.items);
    free(network->uncertainties.items);
    hash_table_destroy(&network->switches_by_name);
    hash_table_destroy(&network->hosts_by_name);
    arena_destroy(&network->arena);
    free(network);
}

struct network_switch *
network_add_switch(struct network *network, const char *name)
{
    struct network_switch *added =
        arena_allocate(&network->arena, sizeof *added);

    added->name = arena_string(&network->arena, name);
    added->index = network->switches.count;
    added->vlan_limit = 1;
    VECTOR_PUSH(&network->switches, added);
    hash_table_insert(&network->switches_by_name, &added->by_name,
                      hash_string(name, 0));
    return added;
}

struct network_host *
network_add_host(struct network *network, const char *name,
                 struct network_port *port)
{
    struct network_host *host = arena_allocate(&network->arena, sizeof *host);

    host->name = arena_string(&network->arena, name);
    host->index = network->hosts.count;
    host->port = port;
    port->host = host;
    VECTOR_PUSH(&network->hosts, host);
    hash_table_insert(&network->hosts_by_name, &host->by_name,
                      hash_string(name, 0));
    return host;
}

struct network_host *
network_add_unnamed_host(struct network *network, struct network_port *port)
{
    struct port_names names = network_port_names(port->owner);
    struct buffer name = {0};

    buffer_printf(&name, "%s-", port->owner->name);
    if (port->unnumbered) {
        buffer_put_string(&name, port->name);
    } else {
        port_format(&name, port->number, &names);
    }
    while (network_find_host(network, buffer_string(&name))) {
        buffer_put_char(&name, '+');
    }

    struct network_host *host =
        network_add_host(network, buffer_string(&name), port);
    buffer_destroy(&name);
    return host;
}

void
network_remove_host(struct network *network, struct network_host *host)
{
    struct network_host *last = network->hosts.items[--network->hosts.count];

    network->hosts.items[host->index] = last;
    last->index = host->index;
    hash_table_remove(&network->hosts_by_name, &host->by_name);
    host->port->host = NULL;
}

/* Returns the index of the first port with this number or a higher one. */
static size_t
search_ports(const struct network_switch *owner, uint32_t number)
{
    size_t low = 0;

    for (size_t high = owner->ports.count; low < high;) {
        size_t middle = (low + high) / 2;

        if (owner->ports.items[middle]->number < number) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

struct network_port *
network_find_port(const struct network_switch *owner, uint32_t number)
{
    size_t index = search_ports(owner, number);

    return index < owner->ports.count
                   && owner->ports.items[index]->number == number
               ? owner->ports.items[index]
               : NULL;
}

struct network_port *
network_add_port(struct network *network, struct network_switch *owner,
                 uint32_t number)
{
    struct network_port *port = network_find_port(owner, number);

    if (!port) {
        size_t index = search_ports(owner, number);

        port = arena_allocate(&network->arena, sizeof *port);
        port->owner = owner;
        port->number = number;
        port->index = network->port_count++;
        VECTOR_PUSH(&owner->ports, port);
        for (size_t i = owner->ports.count - 1; i > index; i--) {
            owner->ports.items[i] = owner->ports.items[i - 1];
        }
        owner->ports.items[index] = port;
    }
    return port;
}

void
network_add_uncertainty(struct network *network,
                        network_uncertainties *uncertainties,
                        const char *format, ...)
{
    char sentence[sizeof(struct error)];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    VECTOR_PUSH(uncertainties, arena_string(&network->arena, sentence));
}

struct network_switch *
network_find_switch(const struct network *network, const char *name)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct network_switch, found, by_name,
                                   hash_string(name, 0),
                                   &network->switches_by_name) {
        if (!strcmp(found->name, name)) {
            return found;
        }
    }
    return NULL;
}

struct network_host *
network_find_host(const struct network *network, const char *name)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct network_host, host, by_name,
                                   hash_string(name, 0),
                                   &network->hosts_by_name) {
        if (!strcmp(host->name, name)) {
            return host;
        }
    }
    return NULL;
}

static int
compare_group(const void *key, const void *item)
{
    uint32_t id = *(const uint32_t *) key;
    const struct group *group = item;

    return (id > group->id) - (id < group->id);
}

const struct group *
network_find_group(const struct network_switch *owner, uint32_t id)
{
    return owner->groups.count
               ? bsearch(&id, owner->groups.items, owner->groups.count,
                         sizeof *owner->groups.items, compare_group)
               : NULL;
}

bool
network_switch_translates(const struct network_switch *owner)
{
    bool found = false;

    for (size_t i = 0; i < owner->rules.count; i++) {
        found |= actions_translate(&owner->rules.items[i].rule.actions);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        const struct group *group = &owner->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            found |= actions_translate(&group->buckets[j].actions);
        }
    }
    return found;
}

uint8_t
network_miss(const struct network_switch *owner, uint8_t table)
{
    if (owner->misses) {
        return owner->misses[table];
    }
    return owner->miss_to_controller ? TABLE_MISS_CONTROLLER : TABLE_MISS_DROP;
}

struct network_port *
network_port_peer(const struct network_port *port, size_t index)
{
    if (!index) {
        return port->peer;
    }
    return index <= port->more_peers.count ? port->more_peers.items[index - 1]
                                           : NULL;
}

void
network_port_add_peer(struct network *network, struct network_port *port,
                      struct network_port *peer)
{
    if (!port->peer) {
        port->peer = peer;
        return;
    }
    port->more_peers.items =
        arena_extend(&network->arena, port->more_peers.items,
                     port->more_peers.count, sizeof(struct network_port *));
    port->more_peers.items[port->more_peers.count++] = peer;
}

bool
network_port_is_up(const struct network_port *port)
{
    /* A tunnel to several peers stays up whatever they do. */
    return port && !port->down
           && (port->host || port->more_peers.count
               || (port->peer && !port->peer->down));
}

bool
network_port_passes_watch(const struct network_port *port)
{
    return network_port_is_up(port) && !port->not_live;
}

bool
network_port_forwards(const struct network_port *port)
{
    return network_port_can_send(port) && !port->blocked;
}

bool
network_port_can_send(const struct network_port *port)
{
    return network_port_is_up(port) && !port->no_forward;
}

static const char *
name_unnumbered(void *context, uint32_t number)
{
    const struct network_port *port = network_find_port(context, number);

    return port && port->unnumbered ? port->name : NULL;
}

struct port_names
network_port_names(const struct network_switch *owner)
{
    return (struct port_names){.to_name = name_unnumbered,
                               .context = (void *) owner};
}

bool
network_step_is_unsure(const struct network_switch *owner,
                       const struct network_rule *rule)
{
    /* Unseen rules most likely take what misses, or falls to a last drop. */
    return owner->uncertainties.count
           && (!owner->rules_are_sure || !rule
               || (!rule->rule.priority && !rule->rule.actions.count));
}

bool
network_is_uncertain(const struct network *network)
{
    for (size_t i = 0; i < network->switches.count; i++) {
        if (network->switches.items[i]->uncertainties.count) {
            return true;
        }
    }
    return network->uncertainties.count;
}

size_t
network_rule_count(const struct network *network)
{
    size_t count = 0;

    for (size_t i = 0; i < network->switches.count; i++) {
        count += network->switches.items[i]->rules.count;
    }
    return count;
}
