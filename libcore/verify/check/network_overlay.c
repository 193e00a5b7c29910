#include "verify/check/network_overlay.h"

struct network_port *
variant_port(const struct network *network, const struct network_port *port)
{
    return network_find_port(network->switches.items[port->owner->index],
                             port->number);
}

static struct network_switch *
copy_switch(struct arena *arena, const struct network_switch *original)
{
    struct network_switch *copy = arena_copy(arena, original, sizeof *copy);

    copy->ports.items = arena_array(arena, copy->ports.count, sizeof(void *));
    for (size_t i = 0; i < copy->ports.count; i++) {
        copy->ports.items[i] = arena_copy(arena, original->ports.items[i],
                                          sizeof(struct network_port));
        copy->ports.items[i]->owner = copy;
    }
    return copy;
}

/* Replaces the peers of a copied port by their own copies. */
static void
relink_port(struct network *variant, struct network_port *port)
{
    const struct network_port original = *port;
    const struct network_port *peer;

    port->peer = NULL;
    port->more_peers.items = NULL;
    port->more_peers.count = 0;
    for (size_t i = 0; (peer = network_port_peer(&original, i)); i++) {
        network_port_add_peer(variant, port, variant_port(variant, peer));
    }
}

struct network *
variant_create(const struct network *original)
{
    struct network *variant = network_create();

    variant->port_count = original->port_count;
    for (size_t i = 0; i < original->switches.count; i++) {
        VECTOR_PUSH(&variant->switches,
                    copy_switch(&variant->arena, original->switches.items[i]));
    }
    for (size_t i = 0; i < variant->switches.count; i++) {
        const struct network_switch *owner = variant->switches.items[i];

        for (size_t j = 0; j < owner->ports.count; j++) {
            relink_port(variant, owner->ports.items[j]);
        }
    }
    for (size_t i = 0; i < original->hosts.count; i++) {
        struct network_host *host =
            arena_copy(&variant->arena, original->hosts.items[i], sizeof *host);

        host->port = variant_port(variant, host->port);
        host->port->host = host;
        VECTOR_PUSH(&variant->hosts, host);
    }
    return variant;
}

void
variant_destroy(struct network *variant)
{
    if (variant) {
        /* What the switches hold is the original's. */
        variant->switches.count = 0;
        network_destroy(variant);
    }
}

void
variant_restore_steps(const struct network *original, step_list *steps)
{
    for (size_t i = 0; i < steps->count; i++) {
        steps->items[i].ingress =
            variant_port(original, steps->items[i].ingress);
    }
}
