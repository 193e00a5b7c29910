#include "headerspace/propagation.h"

#include <sys/queue.h>

#include "headerspace/rewrite.h"
#include "headerspace/transfer.h"

enum {
    /* Longer paths are taken up again from the queue, to spare the stack. */
    DEEPEST_RECURSION = 256,

    /* After so many revisions a node's losses are no longer withdrawn. */
    MOST_FREE_REVISIONS = 1024,
};

/* A place at which headers arrive: the ports of a switch that have the same
 * effects, or one port for the headers that the switch would send back to it.
 *
 * A header that comes back to a node while it is being worked out counts as a
 * loop for the time being.  Revising such guesses until nothing changes leaves
 * a loop exactly where a path never ends, and adds every end that is reached.
 */
struct node {
    const struct network_port *port; /* Its port, or the first of several. */
    bool is_shared;
    diagram effects;

    diagram asked;          /* Has an outcome, or is about to get one. */
    diagram outcomes;       /* 0 where it is about to. */
    diagram guessed;        /* Was read while it had none. */
    diagram stale;          /* Is to be revised. */
    diagram upstream;       /* See propagation_search_upstream(). */
    unsigned int workers;   /* Calls that are working on it. */
    unsigned int revisions; /* In the round below. */
    uint64_t round;

    struct reader *readers;
    bool queued;
    STAILQ_ENTRY(node) in_queue;
    struct node *next; /* Of the same switch. */
};

/* The outcomes of 'node' for 'set' depend on those of the node that has this
 * reader. */
struct reader {
    struct hash_node by_key;
    struct node *node;
    struct node *target;
    uint32_t rewrite;
    diagram set;
    struct reader *next;
};

struct switch_state {
    struct transfer *transfer; /* NULL until a header arrives. */
    diagram effects;           /* With the ingress port in the header. */
    struct node *nodes;
};

struct port_state {
    struct node *shared; /* NULL until a header arrives. */
    struct node *own;    /* NULL until one of 'returning' does. */
    diagram returning;   /* The headers that would go back out of the port. */
};

struct propagation {
    struct space *space;
    const struct network *network;
    bool brief;
    bool counts_hops;
    uint32_t guess; /* The outcome of a loop. */

    struct switch_state *switches;
    struct port_state *ports;
    struct hash_table readers;
    struct arena arena;
    VECTOR(struct node *) reached; /* Those with 'upstream' headers. */

    STAILQ_HEAD(, node) queue;
    uint64_t round; /* Counts the times that the queue was emptied. */
    unsigned int depth;
    struct diagram_operation keep_losses;
};

static uint32_t
keep_losses(void *context, uint32_t revised, uint32_t old)
{
    return outcome_keep_losses(context, revised, old);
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
        .guess = outcome_make(space, &(struct end){.kind = END_LOOP}, brief),
        .switches =
            xcalloc(network->switches.count + 1, sizeof(struct switch_state)),
        .ports = xcalloc(network->port_count + 1, sizeof(struct port_state)),
        .keep_losses = space_operation(space, keep_losses, space),
    };
    STAILQ_INIT(&propagation->queue);
    for (size_t i = 0; i < network->switches.count; i++) {
        propagation->counts_hops |=
            transfer_counts_hops(network->switches.items[i]);
    }
    return propagation;
}

void
propagation_destroy(struct propagation *propagation)
{
    if (propagation) {
        for (size_t i = 0; i < propagation->network->switches.count; i++) {
            transfer_destroy(propagation->switches[i].transfer);
        }
        free(propagation->switches);
        free(propagation->ports);
        free(propagation->reached.items);
        hash_table_destroy(&propagation->readers);
        arena_destroy(&propagation->arena);
        free(propagation);
    }
}

static void
mark_node(struct diagram_store *store, const struct node *node)
{
    diagram_mark(store, node->effects);
    diagram_mark(store, node->asked);
    diagram_mark(store, node->outcomes);
    diagram_mark(store, node->upstream);
    for (struct reader *reader = node->readers; reader; reader = reader->next) {
        diagram_mark(store, reader->set);
    }
}

void
propagation_mark(const struct propagation *propagation)
{
    struct diagram_store *store = propagation->space->store;

    for (size_t i = 0; i < propagation->network->switches.count; i++) {
        const struct switch_state *state = &propagation->switches[i];

        if (state->transfer) {
            transfer_mark(state->transfer);
        }
        diagram_mark(store, state->effects);
        for (const struct node *node = state->nodes; node; node = node->next) {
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

static struct switch_state *
prepare_switch(struct propagation *propagation,
               const struct network_switch *owner)
{
    struct switch_state *state = &propagation->switches[owner->index];

    if (!state->transfer) {
        state->transfer = transfer_create(propagation->space, owner,
                                          propagation->counts_hops);
        state->effects = transfer_run(state->transfer, DIAGRAM_FULL, false);
    }
    return state;
}

diagram
propagation_effects(struct propagation *propagation,
                    const struct network_port *port, const struct point *point)
{
    struct diagram_store *store = propagation->space->store;
    struct switch_state *state = prepare_switch(propagation, port->owner);
    diagram effects = state->effects;
    uint8_t ingress[LEVEL_STATE];

    if (point) {
        diagram packet = diagram_and(
            store, layout_point(store, point),
            layout_field(store, FIELD_IN_PORT, port->number, UINT32_MAX));

        effects = transfer_run(state->transfer, packet, true);
    }
    for (unsigned int i = 0; i < LEVEL_STATE; i++) {
        ingress[i] =
            (uint8_t) (port->number >> BYTE_BITS * (LEVEL_STATE - 1 - i));
    }
    return diagram_follow(store, effects, ingress, LEVEL_STATE);
}

static struct node *
create_node(struct propagation *propagation, const struct network_port *port,
            diagram effects)
{
    struct node *node = arena_allocate(&propagation->arena, sizeof *node);

    diagram_store_charge(propagation->space->store, sizeof *node);
    node->port = port;
    node->effects = effects;
    return node;
}

/* Gathers the headers that a shared node would send out of each of its ports.
 */
struct return_search {
    struct propagation *propagation;
    const struct node *node;
    diagram set;
};

static diagram
note_returning(void *context, const struct effect *leaf)
{
    const struct return_search *search = context;

    if (leaf->kind != EFFECT_OUTPUT && leaf->kind != EFFECT_FLOOD) {
        return DIAGRAM_EMPTY;
    }

    const struct network_port *port =
        network_find_port(search->node->port->owner, leaf->detail);
    struct port_state *state =
        port ? &search->propagation->ports[port->index] : NULL;
    if (state && state->shared == search->node) {
        state->returning = diagram_or(search->propagation->space->store,
                                      state->returning, search->set);
    }
    return DIAGRAM_EMPTY;
}

/* Makes the node for a port and for the others that are like it.  A loss at a
 * sender's own switch is told apart, so hosts' ports are never like links'. */
static void
create_shared_node(struct propagation *propagation,
                   const struct network_port *port)
{
    diagram effects = propagation_effects(propagation, port, NULL);
    struct node *node = create_node(propagation, port, effects);
    struct switch_state *state = &propagation->switches[port->owner->index];

    node->is_shared = true;
    node->next = state->nodes;
    state->nodes = node;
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

static struct port_state *
prepare_port(struct propagation *propagation, const struct network_port *port)
{
    if (!propagation->ports[port->index].shared) {
        create_shared_node(propagation, port);
    }
    return &propagation->ports[port->index];
}

static const struct network_port *
leave_by_port(const struct network_switch *owner, const struct effect *leaf,
              struct end *end)
{
    const struct network_port *port = network_find_port(owner, leaf->detail);

    if (!network_port_is_live(port)) {
        bool exists =
            leaf->detail == PORT_LOCAL || (!port && owner->more_ports);

        end->kind = exists ? END_UNLISTED : END_DEAD_PORT;
        return NULL;
    }
    if (port->host) {
        *end = (struct end){.kind = END_DELIVERED,
                            .detail = (uint32_t) port->host->index,
                            .rewrite = leaf->rewrite};
    }
    return port->peer;
}

/* With 'may_return' false, no output is to the ingress port. */
static const struct network_port *
follow(const struct network_port *ingress, bool may_return,
       const struct effect *leaf, struct end *end)
{
    static const enum end_kind ends[] = {
        [EFFECT_OUTPUT] = END_OWN_INGRESS,
        [EFFECT_FLOOD] = END_DROPPED,
        [EFFECT_OWN_INGRESS] = END_OWN_INGRESS,
        [EFFECT_MISS] = END_MISS,
        [EFFECT_DROP] = END_DROPPED,
        [EFFECT_CONTROLLER] = END_CONTROLLER,
        [EFFECT_NORMAL] = END_NORMAL,
        [EFFECT_LEARNED] = END_LEARNED,
        [EFFECT_LOOP] = END_PIPELINE_LOOP,
        [EFFECT_UNKNOWN] = END_UNKNOWN,
    };
    bool returns = may_return && leaf->kind != EFFECT_SEND
                   && leaf->detail == ingress->number;

    *end = (struct end){.kind = ends[leaf->kind],
                        .place = (uint32_t) ingress->owner->index,
                        .detail = leaf->detail};
    if (effect_uses_port(leaf) && !returns) {
        return leave_by_port(ingress->owner, leaf, end);
    }
    if (ingress->host
        && (end->kind == END_MISS || end->kind == END_OWN_INGRESS)) {
        end->kind = END_REFUSED;
    }
    if (end->kind == END_REFUSED || end->kind == END_DROPPED) {
        end->detail = 0;
    }
    return NULL;
}

const struct network_port *
propagation_follow(const struct network_port *ingress,
                   const struct effect *leaf, struct end *end)
{
    return follow(ingress, true, leaf, end);
}

static void
enqueue(struct propagation *propagation, struct node *node)
{
    if (!node->queued) {
        node->queued = true;
        STAILQ_INSERT_TAIL(&propagation->queue, node, in_queue);
    }
}

static struct node *
dequeue(struct propagation *propagation)
{
    struct node *node = STAILQ_FIRST(&propagation->queue);

    if (node) {
        STAILQ_REMOVE_HEAD(&propagation->queue, in_queue);
        node->queued = false;
    }
    return node;
}

static void
make_stale(struct propagation *propagation, struct node *node, diagram set)
{
    if (set) {
        node->stale = diagram_or(propagation->space->store, node->stale, set);
        enqueue(propagation, node);
    }
}

/* The reader's headers that arrive within 'set'. */
static diagram
read_from(struct space *space, const struct reader *reader, diagram set)
{
    return diagram_and(space->store, reader->set,
                       rewrite_preimage(space, reader->rewrite, set));
}

static void
tell_readers(struct propagation *propagation, const struct node *node,
             diagram changed)
{
    for (struct reader *reader = node->readers; reader && changed;
         reader = reader->next) {
        make_stale(propagation, reader->node,
                   read_from(propagation->space, reader, changed));
    }
}

static void
add_reader(struct propagation *propagation, const struct reader *key)
{
    struct diagram_store *store = propagation->space->store;
    uint64_t hash = hash_uint((uintptr_t) key->node + key->rewrite,
                              (uintptr_t) key->target);

    HASH_TABLE_FOR_EACH_WITH_HASH (struct reader, reader, by_key, hash,
                                   &propagation->readers) {
        if (reader->node == key->node && reader->target == key->target
            && reader->rewrite == key->rewrite) {
            reader->set = diagram_or(store, reader->set, key->set);
            return;
        }
    }

    struct reader *reader = arena_copy(&propagation->arena, key, sizeof *key);
    reader->next = key->target->readers;
    key->target->readers = reader;
    hash_table_insert(&propagation->readers, &reader->by_key, hash);
    diagram_store_charge(store, sizeof *reader + sizeof(void *));
}

static diagram evaluate(struct propagation *, struct node *, diagram set);

/* Works out the headers of 'set' that are new to the node. */
static void
extend(struct propagation *propagation, struct node *node, diagram set)
{
    struct diagram_store *store = propagation->space->store;

    node->asked = diagram_or(store, node->asked, set);
    if (propagation->depth == DEEPEST_RECURSION) {
        node->outcomes = diagram_or(
            store, node->outcomes, diagram_and(store, propagation->guess, set));
        make_stale(propagation, node, set);
        return;
    }

    propagation->depth++;
    node->workers++;
    diagram outcomes = evaluate(propagation, node, set);
    node->workers--;
    propagation->depth--;

    diagram guessed = diagram_and(store, node->guessed, set);
    node->outcomes = diagram_or(store, node->outcomes, outcomes);
    node->guessed = diagram_minus(store, node->guessed, guessed);
    if (guessed) {
        tell_readers(
            propagation, node,
            diagram_differ(store, diagram_and(store, outcomes, guessed),
                           diagram_and(store, propagation->guess, guessed)));
    }
}

/* Returns a relation that holds within 'set'. */
static diagram
ask(struct propagation *propagation, struct node *node, diagram set)
{
    struct diagram_store *store = propagation->space->store;
    diagram unasked = diagram_minus(store, set, node->asked);

    if (unasked) {
        extend(propagation, node, unasked);
    }
    if (!node->workers) {
        return node->outcomes;
    }

    diagram pending = diagram_minus(store, set, node->outcomes);
    node->guessed = diagram_or(store, node->guessed, pending);
    return diagram_or(store, node->outcomes,
                      diagram_and(store, propagation->guess, pending));
}

/* The same for the headers that a reader sends, in its own terms. */
static diagram
ask_as_reader(struct propagation *propagation, const struct reader *reader)
{
    struct space *space = propagation->space;
    uint32_t rewrite = reader->rewrite;

    if (reader->node) {
        add_reader(propagation, reader);
    }

    diagram arriving = rewrite_image_bound(space, rewrite, reader->set);
    diagram outcomes = ask(propagation, reader->target, arriving);
    if (rewrite == REWRITE_NONE) {
        return outcomes;
    }
    outcomes = rewrite_preimage(space, rewrite,
                                diagram_and(space->store, outcomes, arriving));
    return propagation->brief
               ? outcomes
               : diagram_map(space->store, &space->prepend_rewrite,
                             diagram_and(space->store, outcomes, reader->set),
                             rewrite);
}

/* The outcomes, within 'set', of what 'node' (or NULL) sends to a port. */
static diagram
arrive(struct propagation *propagation, struct node *node, diagram set,
       uint32_t rewrite, const struct network_port *port)
{
    struct space *space = propagation->space;
    struct port_state *state = prepare_port(propagation, port);
    diagram returning = diagram_and(
        space->store, set, rewrite_preimage(space, rewrite, state->returning));
    struct reader reader = {
        .node = node,
        .target = state->shared,
        .rewrite = rewrite,
        .set = diagram_minus(space->store, set, returning),
    };
    diagram outcomes =
        reader.set ? ask_as_reader(propagation, &reader) : DIAGRAM_EMPTY;

    if (!returning) {
        return outcomes;
    }
    if (!state->own) {
        state->own = create_node(propagation, port, state->shared->effects);
    }
    reader.target = state->own;
    reader.set = returning;
    return diagram_if(space->store, returning,
                      ask_as_reader(propagation, &reader), outcomes);
}

/* One effect being applied to a set at a node. */
struct evaluation {
    struct propagation *propagation;
    struct node *node;
    diagram set;
};

static diagram
evaluate_leaf(void *context, const struct effect *leaf)
{
    const struct evaluation *work = context;
    struct propagation *propagation = work->propagation;
    struct end end;
    const struct network_port *next =
        follow(work->node->port, !work->node->is_shared, leaf, &end);

    if (!next) {
        return outcome_make(propagation->space, &end, propagation->brief);
    }
    return diagram_and(
        propagation->space->store,
        arrive(propagation, work->node, work->set, leaf->rewrite, next),
        work->set);
}

/* Returns the outcomes of exactly the headers in 'set'. */
static diagram
evaluate(struct propagation *propagation, struct node *node, diagram set)
{
    struct diagram_store *store = propagation->space->store;
    struct diagram_parts parts =
        diagram_partition(store, diagram_and(store, node->effects, set));
    diagram *outcomes = xcalloc(parts.count + 1, sizeof *outcomes);

    for (size_t i = 0; i < parts.count; i++) {
        struct evaluation work = {propagation, node, parts.items[i].set};

        outcomes[i] =
            diagram_and(store,
                        effect_fold(propagation->space, parts.items[i].value,
                                    evaluate_leaf, &work),
                        work.set);
    }

    diagram result = diagram_combine_all(store, NULL, outcomes, parts.count);
    free(outcomes);
    return result;
}

/* Every part of an outcome moves one way as it is revised, except that a loss
 * stops being stranded when another copy turns out to be delivered.  Such a
 * withdrawal can chase the loss round a cycle for ever, so it is rationed. */
static void
revise(struct propagation *propagation, struct node *node)
{
    struct diagram_store *store = propagation->space->store;
    diagram stale = node->stale;

    node->stale = DIAGRAM_EMPTY;

    diagram revised = evaluate(propagation, node, stale);
    diagram old = diagram_and(store, node->outcomes, stale);
    if (node->round != propagation->round) {
        node->round = propagation->round;
        node->revisions = 0;
    }
    if (++node->revisions > MOST_FREE_REVISIONS) {
        revised =
            diagram_combine(store, &propagation->keep_losses, revised, old);
    }
    if (revised != old) {
        node->outcomes = diagram_or(store, revised, node->outcomes);
        tell_readers(propagation, node, diagram_differ(store, revised, old));
    }
}

diagram
propagation_outcomes(struct propagation *propagation,
                     const struct network_port *port, diagram set)
{
    diagram outcomes = arrive(propagation, NULL, set, REWRITE_NONE, port);

    if (!STAILQ_EMPTY(&propagation->queue)) {
        propagation->round++;
        for (struct node *node; (node = dequeue(propagation));) {
            revise(propagation, node);
        }
        outcomes = arrive(propagation, NULL, set, REWRITE_NONE, port);
    }
    return diagram_and(propagation->space->store, outcomes, set);
}

uint32_t
propagation_recall(struct propagation *propagation,
                   const struct network_port *port, const struct point *point)
{
    const struct diagram_store *store = propagation->space->store;
    const struct port_state *state = prepare_port(propagation, port);
    const struct node *node =
        diagram_follow(store, state->returning, point->bytes, LEVEL_COUNT)
            ? state->own
            : state->shared;

    return node ? diagram_follow(store, node->outcomes, point->bytes,
                                 LEVEL_COUNT)
                : 0;
}

/* During a search, 'stale' holds what the readers have yet to hear of. */
static void
reach(struct propagation *propagation, struct node *node, diagram set)
{
    struct diagram_store *store = propagation->space->store;

    set = diagram_minus(store, set, node->upstream);
    if (set && !node->upstream) {
        VECTOR_PUSH(&propagation->reached, node);
    }
    node->upstream = diagram_or(store, node->upstream, set);
    make_stale(propagation, node, set);
}

void
propagation_search_upstream(struct propagation *propagation,
                            const struct network_port *port, diagram set)
{
    struct space *space = propagation->space;
    struct port_state *state = prepare_port(propagation, port);

    while (propagation->reached.count) {
        propagation->reached.items[--propagation->reached.count]->upstream =
            DIAGRAM_EMPTY;
    }
    reach(propagation, state->shared,
          diagram_minus(space->store, set, state->returning));
    if (state->own) {
        reach(propagation, state->own,
              diagram_and(space->store, set, state->returning));
    }
    for (struct node *node; (node = dequeue(propagation));) {
        diagram news = node->stale;

        node->stale = DIAGRAM_EMPTY;
        for (struct reader *reader = node->readers; reader;
             reader = reader->next) {
            reach(propagation, reader->node, read_from(space, reader, news));
        }
    }
}

diagram
propagation_upstream(struct propagation *propagation,
                     const struct network_port *port)
{
    struct port_state *state = prepare_port(propagation, port);

    return diagram_if(propagation->space->store, state->returning,
                      state->own ? state->own->upstream : DIAGRAM_EMPTY,
                      state->shared->upstream);
}
