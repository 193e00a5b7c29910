#include "verify/symbolic/propagation.h"

#include "verify/symbolic/propagation_graph.h"
#include "verify/symbolic/rewrite.h"

enum {
    /* Longer paths are taken up again from the queue, to spare the stack. */
    MAX_RECURSION = 64,

    /* After so many revisions a node's losses are no longer withdrawn. */
    MAX_FREE_REVISIONS = 1024,
};

static void
enqueue(struct propagation *propagation, struct graph_node *node)
{
    if (!node->queued) {
        node->queued = true;
        STAILQ_INSERT_TAIL(&propagation->queue, node, in_queue);
    }
}

static struct graph_node *
dequeue(struct propagation *propagation)
{
    struct graph_node *node = STAILQ_FIRST(&propagation->queue);

    if (node) {
        STAILQ_REMOVE_HEAD(&propagation->queue, in_queue);
        node->queued = false;
    }
    return node;
}

static void
make_stale(struct propagation *propagation, struct graph_node *node,
           diagram set)
{
    if (set) {
        node->stale = diagram_or(propagation->space->store, node->stale, set);
        enqueue(propagation, node);
    }
}

/* The reader's headers that arrive within 'set'. */
static diagram
read_from(struct space *space, const struct node_reader *reader, diagram set)
{
    return diagram_and(space->store, reader->set,
                       rewrite_preimage(space, reader->rewrite, set));
}

static void
tell_readers(struct propagation *propagation, const struct graph_node *node,
             diagram changed)
{
    for (struct node_reader *reader = node->readers; reader && changed;
         reader = reader->next) {
        make_stale(propagation, reader->node,
                   read_from(propagation->space, reader, changed));
    }
}

static void
add_reader(struct propagation *propagation, const struct node_reader *key)
{
    struct diagram_store *store = propagation->space->store;
    uint64_t hash = hash_uint((uintptr_t) key->node + key->rewrite,
                              (uintptr_t) key->target);

    HASH_TABLE_FOR_EACH_WITH_HASH (struct node_reader, reader, by_key, hash,
                                   &propagation->readers) {
        if (reader->node == key->node && reader->target == key->target
            && reader->rewrite == key->rewrite) {
            reader->set = diagram_or(store, reader->set, key->set);
            return;
        }
    }

    struct node_reader *reader = graph_allocate(propagation, sizeof *reader);
    *reader = *key;
    reader->next = key->target->readers;
    key->target->readers = reader;
    hash_table_insert(&propagation->readers, &reader->by_key, hash);
}

static diagram evaluate(struct propagation *, struct graph_node *, diagram set);

/* Works out the headers of 'set' that are new to the node. */
static void
extend(struct propagation *propagation, struct graph_node *node, diagram set)
{
    struct diagram_store *store = propagation->space->store;

    node->asked = diagram_or(store, node->asked, set);
    if (propagation->depth == MAX_RECURSION) {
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
ask(struct propagation *propagation, struct graph_node *node, diagram set)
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
ask_as_reader(struct propagation *propagation, const struct node_reader *reader)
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
arrive(struct propagation *propagation, struct graph_node *node, diagram set,
       uint32_t rewrite, const struct network_port *port)
{
    struct space *space = propagation->space;
    struct graph_port *state = graph_prepare_port(propagation, port);
    diagram returning = diagram_and(
        space->store, set, rewrite_preimage(space, rewrite, state->returning));
    struct node_reader reader = {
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
        state->own =
            graph_create_node(propagation, port, state->shared->effects);
    }
    reader.target = state->own;
    reader.set = returning;
    return diagram_if(space->store, returning,
                      ask_as_reader(propagation, &reader), outcomes);
}

/* One effect being applied to a set at a node. */
struct evaluation {
    struct propagation *propagation;
    struct graph_node *node;
    diagram set;
};

static diagram
evaluate_leaf(void *context, const struct effect *leaf)
{
    const struct evaluation *work = context;
    struct propagation *propagation = work->propagation;
    struct space *space = propagation->space;
    struct end end;
    const struct network_port *next = graph_follow(
        space, work->node->port, !work->node->is_shared, leaf, &end);
    diagram outcomes = next
                           ? diagram_and(space->store,
                                         arrive(propagation, work->node,
                                                work->set, leaf->rewrite, next),
                                         work->set)
                           : outcome_make(space, &end, propagation->brief);

    /* A router that would bounce a packet is not one that its sender needs. */
    if ((next || end.kind == END_DEAD_PORT)
        && rewrite_touches(space, leaf->rewrite, LEVEL_OF(eth_dst),
                           LEVEL_OF(eth_src))) {
        return diagram_map(space->store, &propagation->mark_routed, outcomes,
                           0);
    }
    return outcomes;
}

/* Returns the outcomes of exactly the headers in 'set'. */
static diagram
evaluate(struct propagation *propagation, struct graph_node *node, diagram set)
{
    struct diagram_store *store = propagation->space->store;
    struct diagram_parts parts =
        diagram_partition(store, diagram_and(store, node->effects, set));
    struct diagram_piece *outcomes = xcalloc(parts.count + 1, sizeof *outcomes);

    for (size_t i = 0; i < parts.count; i++) {
        struct evaluation work = {propagation, node, parts.items[i].set};

        outcomes[i] = (struct diagram_piece){effect_fold(propagation->space,
                                                         parts.items[i].value,
                                                         evaluate_leaf, &work),
                                             work.set};
    }

    diagram result = diagram_combine_pieces(store, NULL, outcomes, parts.count);
    free(outcomes);
    return result;
}

/* Every part of an outcome moves one way as it is revised, except that a loss
 * stops being stranded when another copy turns out to be delivered.  Such a
 * withdrawal can chase the loss round a cycle for ever, so it is rationed. */
static void
revise(struct propagation *propagation, struct graph_node *node)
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
    if (++node->revisions > MAX_FREE_REVISIONS) {
        revised =
            diagram_combine(store, &propagation->keep_losses, revised, old);
    }
    if (revised != old) {
        node->outcomes = diagram_or(store, revised, node->outcomes);
        tell_readers(propagation, node, diagram_differ(store, revised, old));
    }
}

/* Revises every guess.  Returns false if there was none to revise. */
static bool
settle(struct propagation *propagation)
{
    if (STAILQ_EMPTY(&propagation->queue)) {
        return false;
    }
    propagation->round++;
    for (struct graph_node *node; (node = dequeue(propagation));) {
        revise(propagation, node);
    }
    return true;
}

diagram
propagation_shared_outcomes(struct propagation *propagation,
                            const struct network_port *port, diagram set,
                            diagram *own)
{
    struct diagram_store *store = propagation->space->store;
    const struct graph_port *state = graph_prepare_port(propagation, port);

    ask(propagation, state->shared, set);
    settle(propagation);
    *own = diagram_and(store, set, state->returning);
    return diagram_and(store, state->shared->outcomes, set);
}

diagram
propagation_outcomes(struct propagation *propagation,
                     const struct network_port *port, diagram set)
{
    diagram outcomes = arrive(propagation, NULL, set, REWRITE_NONE, port);

    if (settle(propagation)) {
        outcomes = arrive(propagation, NULL, set, REWRITE_NONE, port);
    }
    return diagram_and(propagation->space->store, outcomes, set);
}

uint32_t
propagation_recall(struct propagation *propagation,
                   const struct network_port *port, const struct point *point)
{
    const struct diagram_store *store = propagation->space->store;
    const struct graph_port *state = graph_prepare_port(propagation, port);
    const struct graph_node *node =
        diagram_follow(store, state->returning, point->bytes, LEVEL_COUNT)
            ? state->own
            : state->shared;

    return node ? diagram_follow(store, node->outcomes, point->bytes,
                                 LEVEL_COUNT)
                : 0;
}

/* During a search, 'stale' holds what the readers have yet to hear of. */
static void
reach(struct propagation *propagation, struct graph_node *node, diagram set)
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
    while (propagation->reached.count) {
        propagation->reached.items[--propagation->reached.count]->upstream =
            DIAGRAM_EMPTY;
    }
    propagation_search_more(propagation, port, set);
}

void
propagation_search_more(struct propagation *propagation,
                        const struct network_port *port, diagram set)
{
    struct space *space = propagation->space;
    struct graph_port *state = graph_prepare_port(propagation, port);

    reach(propagation, state->shared,
          diagram_minus(space->store, set, state->returning));
    if (state->own) {
        reach(propagation, state->own,
              diagram_and(space->store, set, state->returning));
    }
    for (struct graph_node *node; (node = dequeue(propagation));) {
        diagram news = node->stale;

        node->stale = DIAGRAM_EMPTY;
        for (struct node_reader *reader = node->readers; reader;
             reader = reader->next) {
            reach(propagation, reader->node, read_from(space, reader, news));
        }
    }
}

diagram
propagation_upstream(struct propagation *propagation,
                     const struct network_port *port)
{
    struct graph_port *state = graph_prepare_port(propagation, port);

    return diagram_if(propagation->space->store, state->returning,
                      state->own ? state->own->upstream : DIAGRAM_EMPTY,
                      state->shared->upstream);
}
