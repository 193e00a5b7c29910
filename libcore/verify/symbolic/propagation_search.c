/* Searches a propagation backwards, for the headers that come to some place. */

#include "verify/symbolic/propagation_graph.h"

/* During a search, 'stale' holds what the readers have yet to hear of. */
static void
reach(struct propagation *propagation, struct graph_node *node, diagram set)
{
    struct diagram_store *store = propagation->space->store;

    if (!node) {
        return;
    }
    set = diagram_minus(store, set, node->upstream);
    if (set && !node->upstream) {
        VECTOR_PUSH(&propagation->reached, node);
    }
    node->upstream = diagram_or(store, node->upstream, set);
    graph_make_stale(propagation, node, set);
}

static void
reach_port(struct propagation *propagation, const struct network_port *port,
           diagram set)
{
    struct diagram_store *store = propagation->space->store;
    struct graph_port *state = graph_prepare_port(propagation, port);

    reach(propagation, state->shared,
          diagram_minus(store, set, state->returning));
    reach(propagation, state->own, diagram_and(store, set, state->returning));
}

static void
begin_search(struct propagation *propagation)
{
    while (propagation->reached.count) {
        propagation->reached.items[--propagation->reached.count]->upstream =
            DIAGRAM_EMPTY;
    }
}

static void
finish_search(struct propagation *propagation)
{
    for (struct graph_node *node; (node = graph_dequeue(propagation));) {
        diagram news = node->stale;

        node->stale = DIAGRAM_EMPTY;
        for (struct node_reader *reader = node->readers; reader;
             reader = reader->next) {
            reach(propagation, reader->node,
                  graph_read_from(propagation->space, reader, news));
        }
    }
}

void
propagation_search_upstream(struct propagation *propagation,
                            const struct network_port *port, diagram set)
{
    begin_search(propagation);
    propagation_search_more(propagation, port, set);
}

void
propagation_search_more(struct propagation *propagation,
                        const struct network_port *port, diagram set)
{
    reach_port(propagation, port, set);
    finish_search(propagation);
}

void
propagation_search_stage(struct propagation *propagation,
                         const struct stage *stage, diagram set)
{
    begin_search(propagation);
    reach(propagation, map_get_pointer(&propagation->stages, (uintptr_t) stage),
          set);
    finish_search(propagation);
}

bool
propagation_visit_lookups(struct propagation *propagation,
                          const struct network_switch *owner, diagram set,
                          transfer_visitor *visit, void *context)
{
    struct space *space = propagation->space;

    if (stage_graph_is_needed(space, owner)) {
        return stage_graph_visit(propagation_stages(propagation, owner), set,
                                 visit, context);
    }

    struct transfer *transfer = transfer_create(space, owner, NULL);
    bool is_complete = transfer_visit_lookups(transfer, 0, set, visit, context);
    transfer_destroy(transfer);
    return is_complete;
}

/* Gathers the headers that some rules of one table take. */
struct rule_search {
    struct diagram_store *store;
    const struct network_rule *rules; /* All of the switch's. */
    bool *wanted;                     /* By rule. */
    uint8_t table;
    diagram set;
};

static void
note_lookup(void *context, const struct network_rule *rule,
            uint8_t table UNUSED, diagram set)
{
    struct rule_search *search = context;

    if (rule && search->wanted[rule - search->rules]) {
        search->set = diagram_or(search->store, search->set, set);
    }
}

static void
reach_rule_in_stages(struct propagation *propagation,
                     const struct network_switch *owner,
                     struct rule_search search)
{
    for (struct graph_node *node = propagation->switches[owner->index].nodes;
         node; node = node->next) {
        if (node->stage && stage_uses_table(node->stage, search.table)) {
            search.set = DIAGRAM_EMPTY;
            stage_visit(node->stage, node->asked, note_lookup, &search);
            reach(propagation, node,
                  diagram_forget(search.store, NULL, search.set, LEVEL_COUNT,
                                 LEVEL_END));
        }
    }
}

static void
reach_rule_at_ports(struct propagation *propagation,
                    const struct network_switch *owner,
                    struct rule_search search)
{
    struct space *space = propagation->space;

    propagation_visit_lookups(propagation, owner, DIAGRAM_FULL, note_lookup,
                              &search);
    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];

        reach_port(propagation, port,
                   effect_at_port(space, search.set, port->number));
    }
}

void
propagation_search_rules(struct propagation *propagation,
                         const struct network_switch *owner,
                         const struct network_rule *const *rules, size_t count)
{
    struct rule_search search = {.store = propagation->space->store,
                                 .rules = owner->rules.items,
                                 .wanted =
                                     xcalloc(owner->rules.count, sizeof(bool)),
                                 .table = rules[0]->rule.table};

    for (size_t i = 0; i < count; i++) {
        search.wanted[rules[i] - search.rules] = true;
    }
    begin_search(propagation);
    if (propagation_stages(propagation, owner)) {
        reach_rule_in_stages(propagation, owner, search);
    } else {
        reach_rule_at_ports(propagation, owner, search);
    }
    finish_search(propagation);
    free(search.wanted);
}

void
propagation_search_rule(struct propagation *propagation,
                        const struct network_switch *owner,
                        const struct network_rule *rule)
{
    propagation_search_rules(propagation, owner, &rule, 1);
}

void
propagation_flag_upstream(const struct propagation *propagation, bool *switches)
{
    for (size_t i = 0; i < propagation->reached.count; i++) {
        switches[propagation->reached.items[i]->port->owner->index] = true;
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
