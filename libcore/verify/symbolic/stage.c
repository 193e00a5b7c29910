#include "verify/symbolic/stage.h"

#include "verify/symbolic/stage_index.h"

enum {
    /* A pipeline that counts in its registers could go on for long. */
    MIN_STAGES_ALLOWED = 1 << 16,
    STAGES_PER_RULE = 64,

    /* After so many, a stage is taken to be reached by every header. */
    MAX_VISITS = 4,
};

struct stage_graph {
    struct space *space;
    const struct network_switch *owner;
    struct transfer_setting setting;
    struct zones zones;
    struct diagram_keeper keeper;

    VECTOR(struct indexed_stage *) stages;
    struct stage_index index;
    struct arena arena;
    struct transfer *transfer; /* NULL once it is retired. */
    uint32_t entry;
};

static bool
restarts(const struct actions *actions, uint8_t table, bool *tracks)
{
    bool found = false;

    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == ACTION_CT) {
            *tracks |=
                action->ct->table != TABLE_NONE || ct_find_nat(action->ct);
        } else if (action->type == ACTION_RESUBMIT) {
            found |= action->resubmit.table <= table;
        } else if (action_nested(action)) {
            found |= restarts(action_nested(action), table, tracks);
        }
    }
    return found;
}

bool
stage_graph_may_need(const struct rule *rule)
{
    bool tracks = false;

    return restarts(&rule->actions, rule->table, &tracks) || tracks;
}

/* Sets 'splits' if the pipeline is to be cut at more than its ct actions. */
static bool
needs_stages(const struct space *space, const struct network_switch *owner,
             bool *splits)
{
    bool tracks = false;
    bool goes_back = false;

    for (size_t i = 0; i < owner->rules.count; i++) {
        const struct rule *rule = &owner->rules.items[i].rule;

        goes_back |= restarts(&rule->actions, rule->table, &tracks);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        const struct group *group = &owner->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            restarts(&group->buckets[j].actions, 0, &tracks);
        }
    }
    *splits = !space->rules_to_split
              || ((tracks || goes_back)
                  && owner->rules.count >= space->rules_to_split);
    return tracks || *splits;
}

bool
stage_graph_is_needed(const struct space *space,
                      const struct network_switch *owner)
{
    bool splits;

    return needs_stages(space, owner, &splits);
}

bool
stage_graph_is_large(const struct space *space,
                     const struct network_switch *owner)
{
    bool splits = false;

    return owner->rules.count >= space->rules_to_split
           && needs_stages(space, owner, &splits) && splits;
}

/* Works out the effects, and keeps the calls that they make. */
static void
run_stage(struct stage_graph *graph, struct indexed_stage *stage)
{
    struct space *space = graph->space;

    if (graph->setting.splits && diagram_wants_sweep(space->store)) {
        diagram_sweep(space->store);
    }
    if (graph->stages.count
        > MIN_STAGES_ALLOWED + STAGES_PER_RULE * graph->owner->rules.count) {
        stage->stage.effects = effect_make(
            space, &(struct effect){.kind = PIPELINE_UNKNOWN,
                                    .detail = space_intern_name(
                                        space, TRANSFER_TOO_MANY_PATHS)});
        return;
    }
    stage->stage.effects =
        transfer_run(graph->transfer, stage->stage.site, DIAGRAM_FULL, false);

    const struct transfer_log *log = transfer_log(graph->transfer);
    stage->calls.count = log->calls.count;
    stage->calls.items =
        arena_copy(&graph->arena, log->calls.items,
                   log->calls.count * sizeof *log->calls.items);
    stage->own_reads = log->reads;
    stage->zones_seen = log->reads_zones ? graph->zones.version + 1 : 0;
    stage->stage.has_variables = log->passes_variables;
    memcpy(stage->stage.tables, log->tables, sizeof log->tables);
}

static struct indexed_stage *
add_stage(struct stage_graph *graph, uint32_t site)
{
    struct indexed_stage *added = arena_allocate(&graph->arena, sizeof *added);

    added->stage.graph = graph;
    added->stage.index = graph->stages.count;
    VECTOR_PUSH(&graph->stages, added);
    diagram_store_charge(graph->space->store, sizeof *added);
    if (site) {
        stage_index_begin(&graph->index, added, site);
    }
    run_stage(graph, added);
    return added;
}

static struct indexed_stage **
stage_slot(struct space *space, uint32_t site)
{
    while (space->stages.count <= site) {
        VECTOR_PUSH(&space->stages, NULL);
    }
    return (struct indexed_stage **) &space->stages.items[site];
}

/* What a stage and those after it read.  A callee that is still being followed
 * counts as reading everything. */
static state_words
all_reads(struct space *space, const struct indexed_stage *stage)
{
    state_words reads = stage->own_reads;

    for (size_t i = 0; i < stage->calls.count; i++) {
        reads |= (*stage_slot(space, stage->calls.items[i].site))->reads
                 & ~stage->calls.items[i].overwritten;
    }
    return reads;
}

/* Finds the stages that 'first' leads to, depth first.  Chains of thousands are
 * common, so the stack is on the heap. */
static void
follow_calls(struct stage_graph *graph, struct indexed_stage *first)
{
    struct open_stage {
        struct indexed_stage *stage;
        size_t next;
    };
    VECTOR(struct open_stage) stack = {0};

    VECTOR_PUSH(&stack, (struct open_stage){first, 0});
    while (stack.count) {
        struct open_stage *top = &stack.items[stack.count - 1];

        if (top->next == top->stage->calls.count) {
            if (--stack.count) {
                stage_index_finish(&graph->index, top->stage,
                                   all_reads(graph->space, top->stage));
            }
            continue;
        }

        uint32_t site = top->stage->calls.items[top->next++].site;
        struct indexed_stage **slot = stage_slot(graph->space, site);
        if (!*slot && !(*slot = stage_index_find(&graph->index, site))) {
            struct indexed_stage *added = add_stage(graph, site);

            *stage_slot(graph->space, site) = added;
            VECTOR_PUSH(&stack, (struct open_stage){added, 0});
        }
    }
    free(stack.items);
}

/* Runs again the stages that saw the zones before their last change.  Returns
 * false if one then reads more than its callers were matched by. */
static bool
catch_up_with_zones(struct stage_graph *graph)
{
    for (size_t version = 0; version != graph->zones.version;) {
        version = graph->zones.version;
        for (size_t i = 0; i < graph->stages.count; i++) {
            struct indexed_stage *stage = graph->stages.items[i];

            if (stage->zones_seen && stage->zones_seen <= version) {
                run_stage(graph, stage);
                follow_calls(graph, stage);
                if (i && all_reads(graph->space, stage) & ~stage->reads) {
                    return false;
                }
            }
        }
    }
    return true;
}

static void
forget_stages(struct stage_graph *graph)
{
    diagram_store_refund(graph->space->store,
                         graph->stages.count * sizeof(struct indexed_stage));
    graph->stages.count = 0;
    stage_index_destroy(&graph->index);
    arena_destroy(&graph->arena);
}

static void
visit_diagrams(struct stage_graph *graph,
               void (*visit)(void *context, diagram *), void *context)
{
    for (size_t i = 0; i < graph->stages.count; i++) {
        visit(context, &graph->stages.items[i]->stage.effects);
    }
    zones_visit(&graph->zones, visit, context);
}

static void
mark_diagram(void *store, diagram *function)
{
    diagram_mark(store, *function);
}

static void
mark_graph(void *context)
{
    struct stage_graph *graph = context;

    visit_diagrams(graph, mark_diagram, graph->space->store);
    if (graph->transfer) {
        transfer_mark(graph->transfer);
    }
}

static void
find_stages(struct stage_graph *graph)
{
    struct space *space = graph->space;

    graph->transfer = transfer_create(space, graph->owner, &graph->setting);
    do {
        forget_stages(graph);
        graph->setting.graph = diagram_new_tag(space->store);
        graph->index = (struct stage_index){.space = space};
        follow_calls(graph, add_stage(graph, 0));
    } while (!catch_up_with_zones(graph));
}

/* A large switch makes much garbage, which must be collected on the way. */
static void
find_stages_apart(struct stage_graph *graph)
{
    struct space_scratch scratch;

    space_begin_scratch(graph->space, &scratch);
    diagram_add_keeper(graph->space->store, &graph->keeper);
    find_stages(graph);
    transfer_destroy(graph->transfer);
    visit_diagrams(graph, space_keep_from_scratch, &scratch);
    space_end_scratch(graph->space, &scratch);
    graph->transfer =
        transfer_create(graph->space, graph->owner, &graph->setting);
}

static uint32_t
make_entry(struct stage_graph *graph)
{
    uint32_t site = transfer_site_make(
        graph->space, &(struct transfer_site){.graph = graph->setting.graph,
                                              .table = TABLE_NONE});

    *stage_slot(graph->space, site) = graph->stages.items[0];
    return effect_make(graph->space,
                       &(struct effect){.kind = EFFECT_CALL, .detail = site});
}

struct stage_graph *
stage_graph_create(struct space *space, const struct network_switch *owner)
{
    struct stage_graph *graph = xmalloc(sizeof *graph);

    *graph = (struct stage_graph){
        .space = space,
        .owner = owner,
        .setting.zones = &graph->zones,
        .keeper = {.mark = mark_graph, .context = graph},
    };
    needs_stages(space, owner, &graph->setting.splits);
    (graph->setting.splits ? find_stages_apart : find_stages)(graph);
    diagram_add_keeper(space->store, &graph->keeper);
    graph->entry = make_entry(graph);
    return graph;
}

uint32_t
stage_graph_entry(const struct stage_graph *graph)
{
    return graph->entry;
}

void
stage_graph_retire(struct stage_graph *graph)
{
    transfer_destroy(graph->transfer);
    graph->transfer = NULL;
}

void
stage_graph_destroy(struct stage_graph *graph)
{
    if (graph) {
        diagram_remove_keeper(graph->space->store, &graph->keeper);
        stage_graph_retire(graph);
        forget_stages(graph);
        zones_destroy(&graph->zones);
        free(graph->stages.items);
        free(graph);
    }
}

const struct stage *
stage_graph_get(const struct stage_graph *graph, size_t index)
{
    return index < graph->stages.count ? &graph->stages.items[index]->stage
                                       : NULL;
}

diagram
stage_trace(const struct stage *stage, diagram set)
{
    struct transfer *transfer = stage->graph->transfer;

    return transfer ? transfer_run(transfer, stage->site, set, true)
                    : DIAGRAM_EMPTY;
}

bool
stage_visit(const struct stage *stage, diagram set, transfer_visitor *visit,
            void *context)
{
    struct transfer *transfer = stage->graph->transfer;

    return transfer
           && transfer_visit_lookups(transfer, stage->site, set, visit,
                                     context);
}

bool
stage_sees_alike(const struct stage *stage, const struct point *a,
                 const struct point *b)
{
    state_words reads = stage->graph->stages.items[stage->index]->reads;

    for (unsigned int level = 0; level < LEVEL_COUNT; level++) {
        bool is_state = level >= LEVEL_STATE && level < LEVEL_TUNNEL;

        if (a->bytes[level] != b->bytes[level]
            && (!is_state || reads & state_word_at(level))) {
            return false;
        }
    }
    return true;
}

diagram
stage_forget(struct space *space, const struct stage *stage,
             const struct diagram_operation *operation, diagram function)
{
    if (stage && stage->has_variables) {
        function = diagram_forget(space->store, operation, function,
                                  LEVEL_VARIABLES, LEVEL_END);
    }
    if (stage && stage->is_tracker) {
        function = diagram_forget(space->store, operation, function,
                                  LEVEL_OF(ct_nw_proto), LEVEL_CT_END);
        function = diagram_forget(space->store, operation, function,
                                  LEVEL_REASSEMBLED, LEVEL_OF(ct_zone));
    }
    return function;
}

/* The headers that come to each stage. */
struct stage_sweep {
    struct space *space;
    diagram *reached;
    diagram *fresh; /* Not yet passed on. */
    unsigned int *visits;
    diagram set; /* Of the effect that is being passed on. */
    bool is_complete;
};

static diagram
pass_on(void *context, const struct effect *leaf)
{
    struct stage_sweep *sweep = context;
    struct diagram_store *store = sweep->space->store;

    sweep->is_complete &= leaf->kind != PIPELINE_UNKNOWN;
    if (leaf->kind != EFFECT_CALL) {
        return DIAGRAM_EMPTY;
    }

    const struct stage *callee = stage_of_call(sweep->space, leaf);
    size_t i = callee->index;
    diagram added =
        sweep->reached[i] == DIAGRAM_FULL
            ? DIAGRAM_EMPTY
            : diagram_minus(store,
                            rewrite_call_image(sweep->space, leaf->rewrite,
                                               sweep->set, callee->inputs),
                            sweep->reached[i]);
    if (added && !sweep->fresh[i] && ++sweep->visits[i] > MAX_VISITS) {
        added = DIAGRAM_FULL;
    }
    sweep->reached[i] = diagram_or(store, sweep->reached[i], added);
    sweep->fresh[i] = diagram_or(store, sweep->fresh[i], added);
    return DIAGRAM_EMPTY;
}

static void
find_reached(const struct stage_graph *graph, struct stage_sweep *sweep)
{
    struct diagram_store *store = graph->space->store;

    for (bool again = true; again;) {
        again = false;
        for (size_t i = 0; i < graph->stages.count; i++) {
            struct diagram_parts parts = diagram_partition(
                store, diagram_and(store, graph->stages.items[i]->stage.effects,
                                   sweep->fresh[i]));

            again |= sweep->fresh[i] != DIAGRAM_EMPTY;
            sweep->fresh[i] = DIAGRAM_EMPTY;
            for (size_t j = 0; j < parts.count; j++) {
                sweep->set = parts.items[j].set;
                effect_fold(graph->space, parts.items[j].value, pass_on, sweep);
            }
        }
    }
}

bool
stage_graph_visit(const struct stage_graph *graph, diagram set,
                  transfer_visitor *visit, void *context)
{
    size_t count = graph->stages.count;
    struct stage_sweep sweep = {
        .space = graph->space,
        .reached = xcalloc(count, sizeof(diagram)),
        .fresh = xcalloc(count, sizeof(diagram)),
        .visits = xcalloc(count, sizeof(unsigned int)),
        .is_complete = true,
    };

    sweep.reached[0] = sweep.fresh[0] = set;
    find_reached(graph, &sweep);
    for (size_t i = 0; i < count; i++) {
        if (sweep.reached[i]) {
            sweep.is_complete &= stage_visit(&graph->stages.items[i]->stage,
                                             sweep.reached[i], visit, context);
        }
    }
    free(sweep.reached);
    free(sweep.fresh);
    free(sweep.visits);
    return sweep.is_complete;
}
