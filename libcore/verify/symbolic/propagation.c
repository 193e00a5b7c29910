#include "verify/symbolic/propagation.h"

#include "verify/symbolic/propagation_graph.h"
#include "verify/symbolic/rewrite.h"

enum {
    /* Longer paths are taken up again from the queue, to spare the stack. */
    MAX_RECURSION = 512,
    RECURSION_PER_PORT = 8,

    /* A stage that is asked for more so often is then asked for everything. */
    MAX_EXTENSIONS = 32,
    MIN_RULES_TO_WIDEN = 200,

    /* After so many revisions a node's losses are no longer withdrawn. */
    MAX_FREE_REVISIONS = 1024,
};

static void
tell_readers(struct propagation *propagation, const struct graph_node *node,
             diagram changed)
{
    for (struct node_reader *reader = node->readers; reader && changed;
         reader = reader->next) {
        graph_make_stale(propagation, reader->node,
                         graph_read_from(propagation->space, reader, changed));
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
    unsigned int cost = node->stage ? 1 : RECURSION_PER_PORT;

    node->extensions++;
    node->asked = diagram_or(store, node->asked, set);
    if (propagation->depth >= MAX_RECURSION) {
        node->outcomes = diagram_or(
            store, node->outcomes, diagram_and(store, propagation->guess, set));
        graph_make_stale(propagation, node, set);
        return;
    }

    propagation->depth += cost;
    node->workers++;
    diagram outcomes = evaluate(propagation, node, set);
    node->workers--;
    propagation->depth -= cost;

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

/* Returns at least the headers that a reader sends, as they arrive. */
static diagram
find_arriving(struct space *space, const struct node_reader *reader)
{
    const struct graph_node *target = reader->target;

    if (!target->stage) {
        return rewrite_image_bound(space, reader->rewrite, reader->set);
    }
    if (target->extensions >= MAX_EXTENSIONS && target->stage->site

        && target->port->owner->rules.count >= MIN_RULES_TO_WIDEN) {
        return DIAGRAM_FULL;
    }
    return rewrite_call_image(space, reader->rewrite, reader->set,
                              target->stage->inputs);
}

/* As ask(), for the headers that a reader sends, in its own terms. */
static diagram
ask_as_reader(struct propagation *propagation, const struct node_reader *reader)
{
    struct space *space = propagation->space;
    uint32_t rewrite = reader->rewrite;

    if (reader->node) {
        add_reader(propagation, reader);
    }

    diagram arriving = find_arriving(space, reader);
    diagram outcomes = ask(propagation, reader->target, arriving);
    if (rewrite == REWRITE_NONE) {
        return outcomes;
    }
    outcomes = rewrite_preimage(space, rewrite,
                                diagram_and(space->store, outcomes, arriving));
    if (propagation->brief) {
        return outcomes;
    }
    if (reader->node && reader->node->stage
        && reader->node->stage->has_variables) {
        rewrite = rewrite_sample(space, rewrite, reader->set, 0);
    }
    return diagram_map(space->store, &space->prepend_rewrite,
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

/* A router that would bounce a packet is not one that its sender needs. */
static diagram
note_routing(struct propagation *propagation, uint32_t rewrite,
             diagram outcomes)
{
    struct space *space = propagation->space;

    return rewrite_touches(space, rewrite, LEVEL_OF(eth_dst), LEVEL_OF(eth_src))
               ? diagram_map(space->store, &propagation->mark_routed, outcomes,
                             0)
               : outcomes;
}

static diagram
evaluate_call(const struct evaluation *work, const struct effect *leaf)
{
    struct propagation *propagation = work->propagation;
    struct space *space = propagation->space;
    const struct network_port *port = work->node->port;
    struct node_reader reader = {
        .node = work->node,
        .target =
            graph_prepare_stage(propagation, port, stage_of_call(space, leaf)),
        .rewrite = graph_rewrite(space, work->node, leaf),
        .set = work->set,
    };
    diagram outcomes = diagram_and(
        space->store, ask_as_reader(propagation, &reader), work->set);

    return work->node->stage
               ? note_routing(propagation, leaf->rewrite, outcomes)
               : diagram_map(space->store, &propagation->leave_stages, outcomes,
                             port->host != NULL);
}

/* Returns a relation that holds within 'set'. */
static diagram
evaluate_copy(const struct evaluation *work, const struct effect *leaf,
              diagram set, bool returns)
{
    struct propagation *propagation = work->propagation;
    struct space *space = propagation->space;
    struct graph_node *node = work->node;
    struct end end;
    const struct network_port *next =
        propagation_step(space, node->port->owner, leaf, returns, &end);

    if (!node->stage) {
        end = end_leave_stages(end, node->port->host);
    }

    diagram outcomes =
        next ? diagram_and(space->store,
                           arrive(propagation, node, set, leaf->rewrite, next),
                           set)
             : outcome_make(space, &end, propagation->brief);
    return next || end.kind == END_DEAD_PORT
               ? note_routing(propagation, leaf->rewrite, outcomes)
               : outcomes;
}

static diagram
evaluate_leaf(void *context, const struct effect *leaf)
{
    const struct evaluation *work = context;
    const struct graph_node *node = work->node;
    struct diagram_store *store = work->propagation->space->store;

    if (leaf->kind == EFFECT_CALL) {
        return evaluate_call(work, leaf);
    }
    if (!node->stage || !effect_returns(leaf, leaf->detail)) {
        return evaluate_copy(work, leaf, work->set,
                             !node->is_shared
                                 && effect_returns(leaf, node->port->number));
    }

    /* A stage serves all ports. */
    diagram returning =
        headers_with_field(store, FIELD_IN_PORT, leaf->detail, UINT32_MAX);
    diagram leaving = diagram_minus(store, work->set, returning);
    diagram outcomes =
        leaving ? evaluate_copy(work, leaf, leaving, false) : DIAGRAM_EMPTY;

    return leaving == work->set
               ? outcomes
               : diagram_if(store, returning,
                            evaluate_copy(work, leaf, returning, true),
                            outcomes);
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
    return stage_forget(propagation->space, node->stage,
                        &propagation->space->join_outcomes[JUNCTION_MAYBE],
                        result);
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
    for (struct graph_node *node; (node = graph_dequeue(propagation));) {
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

diagram
propagation_stage_outcomes(struct propagation *propagation,
                           const struct stage *stage)
{
    const struct graph_node *node =
        map_get_pointer(&propagation->stages, (uintptr_t) stage);

    return node ? node->outcomes : DIAGRAM_EMPTY;
}
