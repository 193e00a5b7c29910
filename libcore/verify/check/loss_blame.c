#include "verify/check/loss_blame.h"

/* One packet is followed to no more ends than this. */
enum { MAX_ROUTES = 64 };

void
route_destroy(struct route *route)
{
    free(route->hops.items);
    free(route->steps.items);
}

void
route_list_destroy(route_list *routes)
{
    for (size_t i = 0; i < routes->count; i++) {
        route_destroy(&routes->items[i]);
    }
    free(routes->items);
}

/* A rule is a likelier suspect than the lack of one, and a later step than an
 * earlier. */
static void
suspect(struct route *route, size_t index)
{
    const struct step *step = &route->steps.items[index];
    const struct step *old =
        route->blamed == SIZE_MAX ? NULL : &route->steps.items[route->blamed];

    if (!old || !old->rule
        || (step->rule && violation_compare_suspects(step, old) >= 0)) {
        route->blamed = index;
    }
}

struct route
blame_route(const struct layer *layer, const struct network_host *sender,
            const struct point *packet, uint32_t end)
{
    const struct fate *fate =
        outcome_find(layer_outcome(layer, sender, packet), end);
    struct route route = {.blamed = SIZE_MAX};

    if (fate) {
        route.fate = *fate;
        route.hops = path_find(layer->space, layer->propagation, sender->port,
                               packet, (struct fate){end, 0});
        route.steps = path_steps(layer->space, layer->propagation, &route.hops);
    }
    for (size_t i = 0; i < route.steps.count; i++) {
        suspect(&route, i);
    }
    return route;
}

static size_t
last_step_of_hop(const struct route *route, size_t hop)
{
    size_t i = route->steps.count;

    while (i && route->steps.items[i - 1].hop > hop) {
        i--;
    }
    return i - 1;
}

void
blame_hop(struct route *route, size_t hop)
{
    route->blamed = last_step_of_hop(route, hop);
}

/* Returns, by switch, 1 plus the live links between it and the host, or
 * UINT32_MAX.  The caller frees it. */
static uint32_t *
measure_distances(const struct network *network,
                  const struct network_host *host)
{
    uint32_t *distances = xcalloc(network->switches.count, sizeof *distances);
    size_t *queue = xcalloc(network->switches.count, sizeof *queue);
    size_t count = 1;

    memset(distances, UINT8_MAX, network->switches.count * sizeof *distances);
    queue[0] = host->port->owner->index;
    distances[queue[0]] = 1;
    for (size_t i = 0; i < count; i++) {
        const struct network_switch *owner = network->switches.items[queue[i]];

        for (size_t j = 0; j < owner->ports.count; j++) {
            const struct network_port *peer;

            for (size_t k = 0;
                 (peer = network_port_peer(owner->ports.items[j], k)); k++) {
                if (network_port_forwards(peer)
                    && distances[peer->owner->index] == UINT32_MAX) {
                    distances[peer->owner->index] = distances[owner->index] + 1;
                    queue[count++] = peer->owner->index;
                }
            }
        }
    }
    free(queue);
    return distances;
}

static uint32_t
distance_at(const uint32_t *distances, const struct hop *hop)
{
    return distances[hop->ingress->owner->index];
}

/* Whether the hop's rule points toward the destination, even if the packet
 * cannot go that way because it came from there. */
static bool
heads_closer(const uint32_t *distances, const struct hop *hop)
{
    const struct network_port *port =
        effect_uses_port(&hop->leaf) || hop->leaf.kind == PIPELINE_OWN_PORT
            ? network_find_port(hop->ingress->owner, hop->leaf.detail)
            : NULL;
    const struct network_port *peer;

    for (size_t i = 0;
         network_port_forwards(port) && (peer = network_port_peer(port, i));
         i++) {
        if (distances[peer->owner->index] < distance_at(distances, hop)) {
            return true;
        }
    }
    return false;
}

/* Blames a hop that does not head closer, and after which the packet never gets
 * closer.  Returns the least distance on the route. */
static uint32_t
blame_detour(struct route *route, const uint32_t *distances)
{
    const struct hop *hops = route->hops.items;
    size_t count = route->hops.count;
    uint32_t *least = xcalloc(count + 1, sizeof *least);

    least[count] = UINT32_MAX;
    for (size_t i = count; i--;) {
        least[i] = MIN(least[i + 1], distance_at(distances, &hops[i]));
    }
    route->blamed = SIZE_MAX;
    for (size_t i = 0; i < count && least[i] != UINT32_MAX; i++) {
        size_t step = last_step_of_hop(route, i);

        if (least[i] == distance_at(distances, &hops[i])
            && !heads_closer(distances, &hops[i]) && step != SIZE_MAX) {
            suspect(route, step);
        }
    }
    if (route->blamed == SIZE_MAX) {
        route->blamed = route->steps.count - 1;
    }

    uint32_t closest = least[0];
    free(least);
    return closest;
}

/* Where a copy is delivered elsewhere as it should be, the fault is at the
 * switch nearest the destination that made no other. */
static void
blame_closest(struct route *route, const uint32_t *distances, uint32_t closest)
{
    size_t hop = 0;

    while (distance_at(distances, &route->hops.items[hop]) != closest) {
        hop++;
    }
    blame_hop(route, hop);
}

struct loss {
    const struct layer *layer;
    const struct network_host *sender;
    const struct point *packet;
    const struct network_host *destination;
    const struct outcome *outcome;
    uint32_t *distances;
    route_list routes;
};

static void
follow_alternatives(struct loss *loss)
{
    for (uint32_t i = 0; i < loss->outcome->count; i++) {
        struct fate fate = loss->outcome->fates[i];

        if (!(fate.flags & FATE_ALWAYS) && loss->routes.count < MAX_ROUTES
            && end_get(loss->layer->space, fate.end)->kind != END_DELIVERED) {
            struct route route =
                blame_route(loss->layer, loss->sender, loss->packet, fate.end);

            if (route.hops.count) {
                blame_detour(&route, loss->distances);
                VECTOR_PUSH(&loss->routes, route);
            }
        }
    }
}

static void
follow_closest(struct loss *loss)
{
    struct route best = {0};
    uint64_t best_rank = UINT64_MAX;

    for (uint32_t i = 0; i < MIN(loss->outcome->count, MAX_ROUTES); i++) {
        uint32_t number = loss->outcome->fates[i].end;
        const struct end *end = end_get(loss->layer->space, number);
        bool delivered = end->kind == END_DELIVERED;

        if (delivered && end->detail == loss->destination->index) {
            continue;
        }

        struct route route =
            blame_route(loss->layer, loss->sender, loss->packet, number);
        uint32_t closest = blame_detour(&route, loss->distances);
        uint64_t rank = (uint64_t) closest << 1 | delivered;
        if (!route.hops.count || rank >= best_rank) {
            route_destroy(&route);
            continue;
        }
        if (delivered && route.fate.flags & FATE_ALWAYS) {
            blame_closest(&route, loss->distances, closest);
        }
        route_destroy(&best);
        best = route;
        best_rank = rank;
    }
    if (best.hops.count) {
        VECTOR_PUSH(&loss->routes, best);
    }
}

route_list
blame_loss(const struct layer *layer, const struct network_host *sender,
           const struct point *packet, const struct network_host *destination)
{
    struct loss loss = {
        .layer = layer,
        .sender = sender,
        .packet = packet,
        .destination = destination,
        .outcome = layer_outcome(layer, sender, packet),
        .distances = measure_distances(layer->network, destination),
    };

    follow_alternatives(&loss);
    if (!loss.routes.count) {
        follow_closest(&loss);
    }
    free(loss.distances);
    return loss.routes;
}

/* Whether a rule tests a bit in which two packets differ, or is a conjunction,
 * whose clauses may. */
static bool
tells_apart(const struct network_rule *rule, const struct point *a,
            const struct point *b)
{
    for (size_t i = 0; rule && i < rule->rule.match.word_count; i++) {
        const struct match_word *word = &rule->rule.match.words[i];
        unsigned int level = LEVEL_AT(word->offset);

        for (unsigned int j = 0; j < MATCH_WORD_SIZE; j++) {
            if (level == LEVEL_OF(conj_id)
                || word->mask[j]
                       & (a->bytes[level + j] ^ b->bytes[level + j])) {
                return true;
            }
        }
    }
    return false;
}

/* Returns the route's last step in the same table, or SIZE_MAX. */
static size_t
find_same_table(const struct route *route, const struct step *step)
{
    size_t i = route->steps.count;

    while (i--
           && (route->steps.items[i].ingress->owner != step->ingress->owner
               || route->steps.items[i].table != step->table)) {
    }
    return i;
}

/* A pipeline may note a verdict in one table and carry it out in a later one,
 * so a rule that looks at the difference is preferred to the last. */
bool
blame_permission(const struct layer *layer, struct route *route,
                 const struct point *packet, const struct near_miss *miss)
{
    struct route other =
        blame_route(layer, miss->sender, &miss->packet, miss->end);
    size_t blamed = SIZE_MAX;

    for (size_t i = other.steps.count; i--;) {
        const struct step *theirs = &other.steps.items[i];
        size_t j = find_same_table(route, theirs);
        const struct network_rule *ours =
            j == SIZE_MAX ? NULL : route->steps.items[j].rule;

        if (ours && ours != theirs->rule) {
            bool decides = tells_apart(ours, packet, &miss->packet)
                           || tells_apart(theirs->rule, packet, &miss->packet);

            blamed = decides || blamed == SIZE_MAX ? j : blamed;
            if (decides) {
                break;
            }
        }
    }
    route_destroy(&other);
    route->blamed = blamed == SIZE_MAX ? route->blamed : blamed;
    return blamed != SIZE_MAX;
}
