/* Makes a propagation's nodes as headers reach them. */

#include "verify/symbolic/propagation_graph.h"

#include "model/network/link.h"
#include "verify/symbolic/rewrite.h"

static uint32_t
keep_losses(void *context, uint32_t revised, uint32_t old)
{
    return outcome_keep_losses(context, revised, old);
}

static uint32_t
mark_routed(void *context, uint32_t outcome, uint32_t parameter UNUSED)
{
    return outcome_mark_routed(context, outcome);
}

static uint32_t
leave_stages(void *context, uint32_t outcome, uint32_t from_host)
{
    return outcome_leave_stages(context, outcome, from_host);
}

struct propagation *
propagation_create(struct space *space, const struct network *network,
                   bool brief)
{
    struct propagation *propagation = xmalloc(sizeof *propagation);

    *propagation = (struct propagation){
        .space = space,
        .network = network,
        .brief = brief,
        .forwarding = forwarding_find(space, network),
        .guess = outcome_make(space, &(struct end){.kind = END_LOOP}, brief),
        .switches =
            xcalloc(network->switches.count + 1, sizeof(struct graph_switch)),
        .ports = xcalloc(network->port_count + 1, sizeof(struct graph_port)),
        .keep_losses = space_operation(space, keep_losses, space),
        .mark_routed = space_operation(space, mark_routed, space),
        .leave_stages = space_operation(space, leave_stages, space),
    };
    STAILQ_INIT(&propagation->queue);
    for (size_t i = 0; i < network->switches.count; i++) {
        propagation->is_large |=
            stage_graph_is_large(space, network->switches.items[i]);
    }
    if (!propagation->forwarding) {
        propagation->forwarding = forwarding_create(space, network);
        propagation->owns_forwarding = true;
    }
    return propagation;
}

void
propagation_destroy(struct propagation *propagation)
{
    if (propagation) {
        if (propagation->owns_forwarding) {
            forwarding_destroy(propagation->forwarding);
        }
        diagram_store_refund(propagation->space->store,
                             propagation->charged_bytes);
        free(propagation->switches);
        free(propagation->ports);
        free(propagation->reached.items);
        free(propagation->learned_ends.items);
        map_destroy(&propagation->stages);
        hash_table_destroy(&propagation->readers);
        arena_destroy(&propagation->arena);
        free(propagation);
    }
}

static void
mark_node(struct diagram_store *store, const struct graph_node *node)
{
    diagram_mark(store, node->effects);
    diagram_mark(store, node->asked);
    diagram_mark(store, node->outcomes);
    diagram_mark(store, node->upstream);
    graph_mark_edges(store, node);
    for (struct node_reader *reader = node->readers; reader;
         reader = reader->next) {
        diagram_mark(store, reader->set);
    }
}

void
propagation_mark(const struct propagation *propagation)
{
    struct diagram_store *store = propagation->space->store;

    for (size_t i = 0; i < propagation->network->switches.count; i++) {
        const struct graph_switch *state = &propagation->switches[i];

        diagram_mark(store, state->effects);
        for (const struct graph_node *node = state->nodes; node;
             node = node->next) {
            mark_node(store, node);
        }
    }
    for (size_t i = 0; i < propagation->network->port_count; i++) {
        diagram_mark(store, propagation->ports[i].returning);
        if (propagation->ports[i].own) {
            mark_node(store, propagation->ports[i].own);
        }
    }
}

diagram
propagation_all_effects(struct propagation *propagation,
                        const struct network_switch *owner)
{
    return forwarding_effects(propagation->forwarding, owner);
}

const struct stage_graph *
propagation_stages(struct propagation *propagation,
                   const struct network_switch *owner)
{
    return forwarding_stages(propagation->forwarding, owner);
}

diagram
propagation_switch_effects(struct propagation *propagation,
                           const struct network_switch *owner)
{
    struct graph_switch *state = &propagation->switches[owner->index];

    if (!state->effects) {
        state->effects =
            diagram_and(propagation->space->store,
                        propagation_all_effects(propagation, owner),
                        forwarding_focus(propagation->forwarding));
    }
    return state->effects;
}

diagram
propagation_effects(struct propagation *propagation,
                    const struct network_port *port, const struct point *point)
{
    return point ? forwarding_trace(propagation->forwarding, port, point)
                 : effect_at_port(
                     propagation->space,
                     propagation_switch_effects(propagation, port->owner),
                     port->number);
}

void *
graph_allocate(struct propagation *propagation, size_t size)
{
    propagation->charged_bytes += size;
    diagram_store_charge(propagation->space->store, size);
    return arena_allocate(&propagation->arena, size);
}

struct graph_node *
graph_create_node(struct propagation *propagation,
                  const struct network_port *port, diagram effects)
{
    struct graph_node *node = graph_allocate(propagation, sizeof *node);

    node->port = port;
    node->effects = effects;
    return node;
}

/* Gathers the headers that a shared node would send out of each of its ports.
 */
struct return_search {
    struct propagation *propagation;
    const struct graph_node *node;
    diagram set;
};

static diagram
note_returning(void *context, const struct effect *leaf)
{
    const struct return_search *search = context;

    if (!effect_uses_port(leaf) || leaf->kind == PIPELINE_SEND) {
        return DIAGRAM_EMPTY;
    }

    const struct network_port *port =
        network_find_port(search->node->port->owner, leaf->detail);
    struct graph_port *state =
        port ? &search->propagation->ports[port->index] : NULL;
    if (state && state->shared == search->node) {
        state->returning = diagram_or(search->propagation->space->store,
                                      state->returning, search->set);
    }
    return DIAGRAM_EMPTY;
}

static struct graph_node *
add_node(struct propagation *propagation, const struct network_port *port,
         diagram effects)
{
    struct graph_node *node = graph_create_node(propagation, port, effects);
    struct graph_switch *state = &propagation->switches[port->owner->index];

    node->next = state->nodes;
    state->nodes = node;
    return node;
}

struct graph_node *
graph_prepare_stage(struct propagation *propagation,
                    const struct network_port *port, const struct stage *stage)
{
    struct graph_node *node =
        map_get_pointer(&propagation->stages, (uintptr_t) stage);

    if (!node) {
        node = add_node(propagation, port, stage->effects);
        node->stage = stage;
        map_put_pointer(&propagation->stages, (uintptr_t) stage, node);
    }
    return node;
}

/* Makes the node for a port and for the others that are like it.  A loss at a
 * sender's own switch is told apart, so hosts' ports are never like links'. */
static void
create_shared_node(struct propagation *propagation,
                   const struct network_port *port)
{
    diagram effects = propagation_effects(propagation, port, NULL);
    struct graph_node *node = add_node(propagation, port, effects);

    node->is_shared = true;
    propagation->ports[port->index].shared = node;

    /* A call takes the number of the port along. */
    if (stage_of_effects(propagation->space,
                         propagation_all_effects(propagation, port->owner))) {
        return;
    }
    for (size_t i = 0; i < port->owner->ports.count; i++) {
        const struct network_port *other = port->owner->ports.items[i];

        if (!propagation->ports[other->index].shared
            && !other->host == !port->host
            && propagation_effects(propagation, other, NULL) == effects) {
            propagation->ports[other->index].shared = node;
        }
    }

    struct diagram_parts parts =
        diagram_partition(propagation->space->store, effects);
    for (size_t i = 0; i < parts.count; i++) {
        struct return_search search = {propagation, node, parts.items[i].set};

        effect_fold(propagation->space, parts.items[i].value, note_returning,
                    &search);
    }
}

struct graph_port *
graph_prepare_port(struct propagation *propagation,
                   const struct network_port *port)
{
    if (!propagation->ports[port->index].shared) {
        create_shared_node(propagation, port);
    }
    return &propagation->ports[port->index];
}

/* The leaf's rewrite holds the address that picks among a tunnel's peers. */
static const struct network_port *
find_peer(const struct space *space, const struct network_port *port,
          const struct effect *leaf)
{
    if (!port->more_peers.count) {
        return port->peer;
    }

    struct point point = {0};
    struct header header;
    rewrite_point(space, leaf->rewrite, &point);
    point_to_header(&point, &header);
    return link_find_peer(port, &header);
}

static const struct network_port *
leave_by_port(const struct space *space, const struct network_switch *owner,
              const struct effect *leaf, struct end *end)
{
    const struct network_port *port = network_find_port(owner, leaf->detail);

    /* Only ALL floods a blocked port. */
    if (leaf->kind == PIPELINE_FLOOD ? !network_port_can_send(port)
                                     : !network_port_forwards(port)) {
        bool exists =
            leaf->detail == PORT_LOCAL
            || (!port && owner->more_ports && leaf->detail != PORT_ANY);

        end->kind = exists ? END_UNLISTED : END_DEAD_PORT;
        return NULL;
    }
    if (port->host) {
        *end = (struct end){
            .kind = END_DELIVERED,
            .place = leaf->kind == PIPELINE_UNICAST ? END_BY_LEARNING : 0,
            .detail = (uint32_t) port->host->index,
            .rewrite = leaf->rewrite};
        return NULL;
    }
    end->kind = END_DEAD_PORT;
    return find_peer(space, port, leaf);
}

const struct network_port *
propagation_step(const struct space *space, const struct network_switch *owner,
                 const struct effect *leaf, bool returns, struct end *end)
{
    static const enum end_kind ends[] = {
        [PIPELINE_OUTPUT] = END_OWN_INGRESS,
        [PIPELINE_FLOOD] = END_DROPPED,
        [PIPELINE_UNICAST] = END_DROPPED,
        [PIPELINE_OWN_PORT] = END_OWN_INGRESS,
        [PIPELINE_MISSED] = END_MISS,
        [PIPELINE_DROPPED] = END_DROPPED,
        [PIPELINE_CONTROLLER] = END_CONTROLLER,
        [PIPELINE_LEARNED] = END_LEARNED,
        [PIPELINE_LOOP] = END_PIPELINE_LOOP,
        [PIPELINE_UNKNOWN] = END_UNKNOWN,
    };

    *end = (struct end){.kind = ends[leaf->kind],
                        .place = (uint32_t) owner->index,
                        .detail = leaf->detail};
    if (effect_uses_port(leaf) && !returns) {
        return leave_by_port(space, owner, leaf, end);
    }
    if (end->kind == END_MISS) {
        end->detail &= ~EFFECT_FIRST_LOOKUP;
    }
    if (end->kind == END_MISS || end->kind == END_OWN_INGRESS) {
        end->rewrite = END_IN_STAGE;
    } else if (end->kind == END_DROPPED) {
        end->detail = 0;
    }
    return NULL;
}

const struct network_port *
propagation_follow(const struct space *space,
                   const struct network_port *ingress,
                   const struct effect *leaf, struct end *end)
{
    const struct network_port *next =
        propagation_step(space, ingress->owner, leaf,
                         effect_returns(leaf, ingress->number), end);

    *end = end_leave_stages(*end, ingress->host);
    return next;
}

void
graph_make_stale(struct propagation *propagation, struct graph_node *node,
                 diagram set)
{
    node->stale = diagram_or(propagation->space->store, node->stale, set);
    if (set && !node->queued) {
        node->queued = true;
        STAILQ_INSERT_TAIL(&propagation->queue, node, in_queue);
    }
}

struct graph_node *
graph_dequeue(struct propagation *propagation)
{
    struct graph_node *node = STAILQ_FIRST(&propagation->queue);

    if (node) {
        STAILQ_REMOVE_HEAD(&propagation->queue, in_queue);
        node->queued = false;
    }
    return node;
}

diagram
graph_read_from(struct space *space, const struct node_reader *reader,
                diagram set)
{
    return stage_forget(
        space, reader->node->stage, NULL,
        diagram_and(space->store, reader->set,
                    rewrite_preimage(space, reader->rewrite, set)));
}

uint32_t
graph_rewrite(struct space *space, const struct graph_node *node,
              const struct effect *leaf)
{
    return node->stage || leaf->kind != EFFECT_CALL
               ? leaf->rewrite
               : rewrite_with_number(space, REWRITE_NONE, LEVEL_IN_PORT,
                                     sizeof node->port->number,
                                     node->port->number);
}

void
propagation_allow_sweeps(struct propagation *propagation,
                         void (*collect)(void *context), void *context)
{
    propagation->collect = collect;
    propagation->collect_context = context;
}
