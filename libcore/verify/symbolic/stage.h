/* A long pipeline as a graph of stages.
 *
 * A stage is a table, entered with certain values in the registers and run up
 * to the next tables that have a choice to make.  Its effects are worked out
 * once, for all headers, and end in calls to other stages.  Like a megaflow, it
 * serves every caller that agrees in the state that it and its successors read.
 * So the work grows with the states, and not with the paths that lead to them.
 *
 * The copy that ct sends on always starts a stage, whose effects depend on what
 * the other stages can commit. */

#ifndef VERIFY_SYMBOLIC_STAGE_H
#define VERIFY_SYMBOLIC_STAGE_H

#include "verify/symbolic/transfer.h"

struct stage {
    struct stage_graph *graph;
    uint32_t site; /* That it starts from, or 0 for the switch's ports. */
    size_t index;  /* In the graph. */

    /* From headers, with their in_port and the state in 'inputs'. */
    diagram effects;
    state_words inputs;

    /* The effects also test levels that state outside the tables decides: those
     * of a connection, and variables.  See stage_forget(). */
    bool is_tracker;
    bool has_variables;

    uint8_t tables[(NETWORK_TABLES + 8) / 8]; /* A bit for each that it uses. */
};

static inline bool
stage_uses_table(const struct stage *stage, uint8_t table)
{
    return stage->tables[table / 8] >> table % 8 & 1;
}

struct stage_graph;

/* Whether a switch is run in stages, and whether a rule can make it so. */
bool stage_graph_is_needed(const struct space *, const struct network_switch *);
bool stage_graph_may_need(const struct rule *);

/* Whether it is cut at more than its ct actions. */
bool stage_graph_is_large(const struct space *, const struct network_switch *);

/* Finds every stage that a packet from a port can come to.  A switch that does
 * not need them has one. */
struct stage_graph *stage_graph_create(struct space *,
                                       const struct network_switch *);
void stage_graph_destroy(struct stage_graph *);

/* The stages by index, and then NULL.  The first starts from the ports. */
const struct stage *stage_graph_get(const struct stage_graph *, size_t index);

/* The switch's effect on every packet: a call to the first stage. */
uint32_t stage_graph_entry(const struct stage_graph *);

/* Call this before the switch's tables change, or at least before any use
 * after that.  The stages then keep their effects, but cannot be run again. */
void stage_graph_retire(struct stage_graph *);

/* Runs a stage again, as transfer_run() with trails, and as
 * transfer_visit_lookups().  A retired one gives nothing. */
diagram stage_trace(const struct stage *, diagram set);
bool stage_visit(const struct stage *, diagram set, transfer_visitor *,
                 void *context);

/* The stage that an EFFECT_CALL goes on to. */
static inline const struct stage *
stage_of_call(const struct space *space, const struct effect *call)
{
    return space->stages.items[call->detail];
}

/* The first stage of a switch that has these effects, or NULL if it has none.
 */
static inline const struct stage *
stage_of_effects(const struct space *space, diagram effects)
{
    const struct effect *leaf = effects && diagram_is_value(effects)
                                    ? effect_get(space, effects)
                                    : NULL;

    return leaf && leaf->kind == EFFECT_CALL ? stage_of_call(space, leaf)
                                             : NULL;
}

/* Whether two points are the same packet, as far as the stage can tell. */
bool stage_sees_alike(const struct stage *, const struct point *,
                      const struct point *);

/* Takes out of a function the levels that state outside the tables decides,
 * joining its values with the operation, which may be NULL. */
diagram stage_forget(struct space *, const struct stage *,
                     const struct diagram_operation *, diagram);

/* Visits every lookup that the headers of 'set' can come to from the ports, and
 * perhaps more.  Each set is in the terms of its stage.  Returns false if some
 * packets could not be followed to their end. */
bool stage_graph_visit(const struct stage_graph *, diagram set,
                       transfer_visitor *, void *context);

#endif
