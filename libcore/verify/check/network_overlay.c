#include "verify/check/network_overlay.h"

struct network_port *
network_overlay_port(const struct network *network,
                     const struct network_port *port)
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
relink_port(struct network *overlay, struct network_port *port)
{
    const struct network_port original = *port;
    const struct network_port *peer;

    port->peer = NULL;
    port->more_peers.items = NULL;
    port->more_peers.count = 0;
    for (size_t i = 0; (peer = network_port_peer(&original, i)); i++) {
        network_port_add_peer(overlay, port,
                              network_overlay_port(overlay, peer));
    }
}

struct network *
network_overlay_create(const struct network *original)
{
    struct network *overlay = network_create();

    overlay->port_count = original->port_count;
    for (size_t i = 0; i < original->switches.count; i++) {
        VECTOR_PUSH(&overlay->switches,
                    copy_switch(&overlay->arena, original->switches.items[i]));
    }
    for (size_t i = 0; i < overlay->switches.count; i++) {
        const struct network_switch *owner = overlay->switches.items[i];

        for (size_t j = 0; j < owner->ports.count; j++) {
            relink_port(overlay, owner->ports.items[j]);
        }
    }
    for (size_t i = 0; i < original->hosts.count; i++) {
        struct network_host *host =
            arena_copy(&overlay->arena, original->hosts.items[i], sizeof *host);

        host->port = network_overlay_port(overlay, host->port);
        host->port->host = host;
        VECTOR_PUSH(&overlay->hosts, host);
    }
    return overlay;
}

void
network_overlay_destroy(struct network *overlay)
{
    if (overlay) {
        /* What the switches hold is the original's. */
        overlay->switches.count = 0;
        network_destroy(overlay);
    }
}

void
network_overlay_restore_steps(const struct network *original, step_list *steps)
{
    for (size_t i = 0; i < steps->count; i++) {
        steps->items[i].ingress =
            network_overlay_port(original, steps->items[i].ingress);
    }
}
