#include "verify/history/impact.h"

#include "verify/symbolic/propagation.h"
#include "verify/symbolic/rewrite.h"

/* A walk with more hops than this and the network's ports may be in a loop. */
enum { SPARE_HOPS = 16 };

struct impact_arrival {
    const struct network_port *port;
    diagram set;
};

struct impact_walk {
    const struct impact_search *search;
    VECTOR(struct impact_arrival) arrivals;
    struct impact_arrival now;
    diagram first_set; /* At the changed switch: 'now' with its in_port. */

    diagram *arrived; /* By switch, or NULL. */

    bool is_harmful;
    bool harms_links; /* It is, for packets that come to the switch by link. */
};

static bool
arrives_by_link(const struct impact_search *search,
                const struct network_port *port, diagram set)
{
    diagram here = port->peer ? effect_at_port(search->space, set, port->number)
                              : DIAGRAM_EMPTY;
    const struct network_port *peer;

    for (size_t i = 0; here && (peer = network_port_peer(port, i)); i++) {
        if (forwarding_port_users(
                search->forwarding, peer,
                forwarding_origins(search->forwarding, here))) {
            return true;
        }
    }
    return false;
}

static diagram
follow_leaf(void *context, const struct effect *leaf)
{
    struct impact_walk *walk = context;
    const struct impact_search *search = walk->search;
    struct end end;

    if (leaf->kind == EFFECT_CALL) {
        walk->is_harmful = true;
        return DIAGRAM_EMPTY;
    }

    const struct network_port *next =
        propagation_follow(search->space, walk->now.port, leaf, &end);

    if (next) {
        VECTOR_PUSH(&walk->arrivals,
                    (struct impact_arrival){
                        next, rewrite_image_bound(search->space, leaf->rewrite,
                                                  walk->now.set)});
        return DIAGRAM_EMPTY;
    }
    switch ((enum end_kind) end.kind) {
    case END_DELIVERED:
    case END_UNLISTED:
        break;
    case END_CONTROLLER:
    case END_DROPPED:
    case END_LEARNED:
        walk->harms_links |= search->needs_delivery;
        break;
    case END_DEAD_PORT:
    case END_MISS:
    case END_OWN_INGRESS:
    case END_REFUSED:
        walk->is_harmful |= search->minds_losses;
        break;
    case END_UNKNOWN:
    case END_LOOP:
    case END_PIPELINE_LOOP:
        walk->is_harmful = true;
        break;
    }
    return DIAGRAM_EMPTY;
}

/* Output to the ingress port loses what comes by link.  At a host's port it can
 * be a dead end, but only if the tables single the port out. */
static bool
bounces(const struct impact_walk *walk, const struct network_port *port)
{
    const struct impact_search *search = walk->search;
    struct space *space = search->space;
    diagram set = effect_at_port(space, walk->first_set, port->number);

    if (!set || !port->host) {
        return arrives_by_link(search, port, walk->first_set);
    }

    diagram effects = forwarding_effects(search->forwarding, port->owner);
    diagram here = effect_at_port(space, effects, port->number);
    diagram elsewhere = effect_at_port(space, effects, PORT_UNSET);
    return here != elsewhere
           && diagram_and(space->store, here, set)
                  != diagram_and(space->store, elsewhere, set);
}

/* At the changed switch one visit serves all ingress ports. */
static diagram
follow_first_leaf(void *context, const struct effect *leaf)
{
    struct impact_walk *walk = context;
    const struct impact_search *search = walk->search;

    if (leaf->kind == PIPELINE_MISSED && leaf->detail & EFFECT_FIRST_LOOKUP) {
        walk->harms_links |= search->minds_losses;
        return DIAGRAM_EMPTY;
    }
    if (leaf->kind == PIPELINE_OUTPUT && search->minds_losses) {
        const struct network_port *port =
            network_find_port(walk->now.port->owner, leaf->detail);

        walk->is_harmful |= port && bounces(walk, port);
    } else if (leaf->kind == PIPELINE_FLOOD || leaf->kind == PIPELINE_UNICAST) {
        walk->harms_links |= search->needs_delivery;
    }
    return follow_leaf(walk, leaf);
}

/* Most changes have one effect at each switch, which is found with no nodes. */
static struct diagram_parts
split_by_effect(struct diagram_store *store, diagram effects, diagram set,
                struct diagram_part *only)
{
    *only = (struct diagram_part){diagram_sole_value(store, effects, set), set};
    return only->value == DIAGRAM_SEVERAL
               ? diagram_partition(store, diagram_and(store, effects, set))
               : (struct diagram_parts){only, only->value != 0};
}

static bool
is_avoided(const struct impact_search *search, struct impact_arrival arrival)
{
    diagram avoided = search->avoided[arrival.port->owner->index];

    return diagram_sole_value(
        search->space->store,
        effect_at_port(search->space, avoided, arrival.port->number),
        arrival.set);
}

static void
follow_arrivals(struct impact_walk *walk)
{
    const struct impact_search *search = walk->search;
    struct space *space = search->space;

    for (size_t hops = 0; walk->arrivals.count && !walk->is_harmful; hops++) {
        struct impact_arrival next =
            walk->arrivals.items[--walk->arrivals.count];
        diagram effects =
            forwarding_effects(search->forwarding, next.port->owner);
        struct diagram_part only;
        struct diagram_parts parts = split_by_effect(
            space->store, effect_at_port(space, effects, next.port->number),
            next.set, &only);

        for (size_t i = 0; i < parts.count; i++) {
            walk->now = (struct impact_arrival){next.port, parts.items[i].set};
            effect_fold(space, parts.items[i].value, follow_leaf, walk);
        }
        if (walk->arrived) {
            diagram *arrived = &walk->arrived[next.port->owner->index];

            *arrived = diagram_or(space->store, *arrived, next.set);
        }
        walk->is_harmful |= search->avoided && is_avoided(search, next);
        walk->is_harmful |= hops > SPARE_HOPS + search->network->port_count;
    }
}

bool
impact_is_harmless(const struct impact_search *search, struct impact impact)
{
    struct diagram_store *store = search->space->store;
    const struct network_switch *owner = impact.owner;
    const struct network_port any = {.owner = (struct network_switch *) owner,
                                     .number = PORT_UNSET};
    struct impact_walk walk = {.search = search};
    struct diagram_part only;
    struct diagram_parts parts =
        split_by_effect(store, forwarding_effects(search->forwarding, owner),
                        impact.set, &only);

    for (size_t i = 0; i < parts.count && !walk.is_harmful; i++) {
        walk.first_set = parts.items[i].set;
        walk.now = (struct impact_arrival){
            &any, diagram_forget(store, NULL, walk.first_set, 0, LEVEL_STATE)};
        walk.harms_links = false;
        effect_fold(search->space, parts.items[i].value, follow_first_leaf,
                    &walk);
        follow_arrivals(&walk);
        for (size_t j = 0;
             walk.harms_links && !walk.is_harmful && j < owner->ports.count;
             j++) {
            walk.is_harmful =
                arrives_by_link(search, owner->ports.items[j], walk.first_set);
        }
    }
    free(walk.arrivals.items);
    return !walk.is_harmful;
}

bool
impact_find_arrivals(const struct impact_search *search,
                     const struct network_host *host, diagram set,
                     diagram *arrived)
{
    struct impact_walk walk = {.search = search, .arrived = arrived};

    VECTOR_PUSH(&walk.arrivals, (struct impact_arrival){host->port, set});
    follow_arrivals(&walk);
    free(walk.arrivals.items);
    return !walk.is_harmful;
}

diagram
impact_origins(const struct impact_search *search, const impact_list *impacts)
{
    diagram set = DIAGRAM_EMPTY;

    for (size_t i = 0; i < impacts->count; i++) {
        set = diagram_or(search->space->store, set, impacts->items[i].set);
    }
    return set ? forwarding_origins(search->forwarding, set) : DIAGRAM_EMPTY;
}

void
impact_find_senders(const struct impact_search *search,
                    const impact_list *impacts, diagram origins, bool *senders)
{
    bool *followed = xcalloc(search->network->port_count + 1, sizeof *followed);
    impact_list stack = {0};

    for (size_t i = 0; i < impacts->count; i++) {
        VECTOR_PUSH(&stack, impacts->items[i]);
    }
    while (stack.count) {
        struct impact next = stack.items[--stack.count];

        for (size_t i = 0; next.set && i < next.owner->ports.count; i++) {
            const struct network_port *port = next.owner->ports.items[i];
            const struct network_port *peer;

            if (followed[port->index]
                || !effect_at_port(search->space, next.set, port->number)) {
                continue;
            }
            followed[port->index] = true;
            if (port->host) {
                senders[port->host->index] = true;
            }
            for (size_t j = 0; (peer = network_port_peer(port, j)); j++) {
                VECTOR_PUSH(&stack,
                            (struct impact){peer->owner, forwarding_port_users(
                                                             search->forwarding,
                                                             peer, origins)});
            }
        }
    }
    free(stack.items);
    free(followed);
}
