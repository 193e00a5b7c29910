#include "headerspace/transfer.h"

#include "headerspace/classifier.h"
#include "headerspace/transfer_run.h"
#include "switch/action_order.h"
#include "switch/pipeline.h"

enum {
    /* A run that takes more steps gives up on the headers that are left. */
    LEAST_STEPS = 1 << 19,
    STEPS_PER_RULE = 64,

    /* In a branch's set, whether a learnt rule takes the packet.  No table's
     * relation tests the level, since a rewrite holds it at zero. */
    LEVEL_LEARNED = LEVEL_OF(recirc_id),
};

struct table {
    uint8_t number;
    const struct network_rule *rules;
    size_t count;
    int learned_priority; /* The highest that a learn action adds, or -1. */

    /* Built when first needed. */
    diagram classifiers[2]; /* By actions, and by rule. */
    diagram unlearnable;    /* Where a rule outranks any learnt one. */
};

struct transfer {
    struct space *space;
    const struct network_switch *owner;
    bool counts_hops;
    VECTOR(struct table) tables;
    bool altered[LEVEL_COUNT];
};

static struct table *
find_table(struct transfer *transfer, uint8_t number)
{
    for (size_t i = 0; i < transfer->tables.count; i++) {
        if (transfer->tables.items[i].number == number) {
            return &transfer->tables.items[i];
        }
    }
    VECTOR_PUSH(&transfer->tables,
                (struct table){.number = number, .learned_priority = -1});
    return &transfer->tables.items[transfer->tables.count - 1];
}

static void
note_learning(struct transfer *transfer, const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == ACTION_LEARN) {
            struct table *table = find_table(transfer, action->learn->table);

            table->learned_priority =
                MAX(table->learned_priority, action->learn->priority);
        } else if (action_nested(action)) {
            note_learning(transfer, action_nested(action));
        }
    }
}

struct transfer *
transfer_create(struct space *space, const struct network_switch *owner,
                bool counts_hops)
{
    struct transfer *transfer = xmalloc(sizeof *transfer);

    *transfer = (struct transfer){
        .space = space, .owner = owner, .counts_hops = counts_hops};
    for (size_t i = 0; i < owner->rules.count; i++) {
        const struct network_rule *rule = &owner->rules.items[i];
        struct table *table = find_table(transfer, rule->rule.table);

        if (!table->count++) {
            table->rules = rule;
        }
        note_learning(transfer, &rule->rule.actions);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        const struct group *group = &owner->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            note_learning(transfer, &group->buckets[j].actions);
        }
    }
    return transfer;
}

void
transfer_destroy(struct transfer *transfer)
{
    if (transfer) {
        free(transfer->tables.items);
        free(transfer);
    }
}

void
transfer_mark(const struct transfer *transfer)
{
    for (size_t i = 0; i < transfer->tables.count; i++) {
        const struct table *table = &transfer->tables.items[i];

        diagram_mark(transfer->space->store, table->classifiers[false]);
        diagram_mark(transfer->space->store, table->classifiers[true]);
        diagram_mark(transfer->space->store, table->unlearnable);
    }
}

bool
transfer_counts_hops(const struct network_switch *owner)
{
    static const enum field_id ttls[] = {FIELD_NW_TTL, FIELD_MPLS_TTL};

    for (size_t i = 0; i < owner->rules.count; i++) {
        for (size_t j = 0; j < ARRAY_SIZE(ttls); j++) {
            uint64_t ttl;

            if (match_get(&owner->rules.items[i].rule.match, ttls[j], &ttl,
                          NULL)
                && ttl > 1 && ttl < UINT8_MAX) {
                return true;
            }
        }
    }
    return false;
}

void
run_emit_relation(struct run *run, struct branch *branch, diagram effects)
{
    struct scope *scope = run->scope;
    size_t count = scope->emissions.count;

    branch->sent = true;
    if (count && scope->emissions.items[count - 1].set == branch->set) {
        diagram *last = &scope->emissions.items[count - 1].effects;

        *last = diagram_combine(run->space->store,
                                &run->space->join_effects[JUNCTION_BOTH], *last,
                                effects);
    } else if (branch->set) {
        VECTOR_PUSH(&scope->emissions, (struct emission){branch->set, effects});
    }
}

/* A packet whose VLAN_PRESENT bit was cleared leaves without tags. */
static uint32_t
departing_rewrite(struct space *space, uint32_t rewrite)
{
    struct rewrite_builder builder;

    rewrite = rewrite_for_link(space, rewrite);
    if (rewrite == REWRITE_NONE
        || rewrite_source(space, rewrite, LAYOUT_VLAN_PRESENT) != BIT_ZERO) {
        return rewrite;
    }
    rewrite_begin(&builder, space, rewrite);
    rewrite_set_number(&builder, LEVEL_OF(vlan_tci), VLAN_TAG_SIZE, 0);
    rewrite_set_number(&builder, LEVEL_VLAN_STACK,
                       LEVEL_MPLS_STACK - LEVEL_VLAN_STACK, 0);
    return rewrite_finish(&builder);
}

static uint32_t
make_leaf(struct run *run, const struct branch *branch, enum effect_kind kind,
          uint32_t detail)
{
    struct effect leaf = {.kind = kind, .detail = detail};

    leaf.trail = branch->trail;
    if (effect_uses_port(&leaf)) {
        leaf.rewrite = departing_rewrite(run->space, branch->rewrite);
    }
    if (rewrite_spreads(run->space, leaf.rewrite, LEVEL_CT, LEVEL_CT_END)) {
        leaf.kind = EFFECT_UNKNOWN;
        leaf.detail =
            space_intern_name(run->space, "connection state in a header");
        leaf.rewrite = REWRITE_NONE;
    }
    return effect_make(run->space, &leaf);
}

void
run_emit(struct run *run, struct branch *branch, enum effect_kind kind,
         uint32_t detail)
{
    if (branch->set) {
        run_emit_relation(run, branch, make_leaf(run, branch, kind, detail));
    }
}

void
run_emit_unknown(struct run *run, struct branch *branch, const char *name)
{
    run_emit(run, branch, EFFECT_UNKNOWN, space_intern_name(run->space, name));
}

diagram
run_close_scope(struct run *run, struct scope *scope, diagram set)
{
    struct diagram_store *store = run->space->store;
    size_t count = scope->emissions.count;
    diagram effects;

    if (count == 1 && scope->emissions.items[0].set == set) {
        effects = scope->emissions.items[0].effects;
    } else {
        diagram *items = xcalloc(count + 1, sizeof *items);

        for (size_t i = 0; i < count; i++) {
            items[i] = diagram_and(store, scope->emissions.items[i].effects,
                                   scope->emissions.items[i].set);
        }
        effects = diagram_combine_all(
            store, &run->space->join_effects[JUNCTION_BOTH], items, count);
        free(items);
    }
    free(scope->emissions.items);
    return diagram_or(store, scope->aborted, effects);
}

struct branch
run_split(struct run *run, struct branch *branch, diagram condition)
{
    struct diagram_store *store = run->space->store;
    struct branch within = *branch;

    condition = rewrite_preimage(run->space, branch->rewrite, condition);
    within.set = diagram_and(store, branch->set, condition);
    branch->set = diagram_minus(store, branch->set, condition);
    return within;
}

static int
compare_branches(const void *left, const void *right)
{
    const struct branch *a = left;
    const struct branch *b = right;
    const uint64_t keys[][2] = {
        {a->rewrite, b->rewrite},
        {a->trail, b->trail},
        {a->resubmits, b->resubmits},
        {a->progress, b->progress},
        {a->sent, b->sent},
        {a->sent ? 0 : a->missed, b->sent ? 0 : b->missed},
        {(uintptr_t) a->action_set, (uintptr_t) b->action_set},
    };

    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        if (keys[i][0] != keys[i][1]) {
            return keys[i][0] < keys[i][1] ? -1 : 1;
        }
    }
    return 0;
}

void
run_merge(struct run *run, branches *list)
{
    if (list->count < 2) {
        return;
    }
    qsort(list->items, list->count, sizeof *list->items, compare_branches);

    diagram *sets = xcalloc(list->count, sizeof *sets);
    size_t kept = 0;
    for (size_t i = 0; i < list->count;) {
        struct branch merged = list->items[i];
        size_t count = 0;

        while (i < list->count && !compare_branches(&merged, &list->items[i])) {
            sets[count++] = list->items[i++].set;
        }
        merged.set = diagram_combine_all(run->space->store, NULL, sets, count);
        list->items[kept++] = merged;
    }
    list->count = kept;
    free(sets);
}

/* Whatever led from such a call to this one will do so again. */
static bool
repeats(const struct call *call)
{
    for (const struct call *old = call->caller; old; old = old->caller) {
        if (old->target == call->target && old->port == call->port
            && old->table == call->table && old->rewrite == call->rewrite
            && old->action_set == call->action_set) {
            return true;
        }
    }
    return false;
}

bool
run_enter(struct run *run, struct branch *branch, struct call *call)
{
    struct diagram_store *store = run->space->store;

    call->caller = run->call;
    call->rewrite = branch->rewrite;
    call->action_set = branch->action_set;
    if (repeats(call) || branch->resubmits >= PIPELINE_MOST_RESUBMITS
        || (run->call && run->call->depth >= PIPELINE_DEEPEST)) {
        diagram loop = make_leaf(run, branch, EFFECT_LOOP,
                                 (uint32_t) MIN(call->target, EFFECT_IN_GROUP));

        run->scope->aborted = diagram_or(store, run->scope->aborted,
                                         diagram_and(store, loop, branch->set));
        return false;
    }
    if (!run->steps_left) {
        run_emit_unknown(run, branch, "a pipeline with too many paths");
        return false;
    }
    run->steps_left--;
    run->call = call;
    return true;
}

static void
note_lookup(struct run *run, struct branch *branch,
            const struct network_rule *rule, uint8_t table)
{
    branch->missed = rule ? TABLE_NONE : table;
    if (run->visit) {
        run->visit(run->visit_context, rule, table,
                   diagram_forget(run->space->store, NULL, branch->set,
                                  LEVEL_STATE, LEVEL_TUNNEL));
    }
    if (run->trails) {
        branch->trail =
            trail_make(run->space, &(struct trail){rule, table, branch->trail});
    }
}

/* Ends the part of a branch that a learnt rule would take. */
static void
split_off_learned(struct run *run, struct branch *branch, struct table *table,
                  uint32_t rewrite)
{
    struct diagram_store *store = run->space->store;

    if (!table->unlearnable) {
        size_t count = 0;

        while (count < table->count
               && table->rules[count].rule.priority > table->learned_priority) {
            count++;
        }
        table->unlearnable = diagram_differ(
            store, classifier_build(run->space, table->rules, count, true),
            CLASSIFIER_MISS);
    }

    struct branch learned = *branch;
    learned.set = diagram_minus(
        store,
        diagram_and(store, branch->set,
                    diagram_test(store, LEVEL_LEARNED, UINT8_MAX, UINT8_MAX,
                                 DIAGRAM_FULL)),
        rewrite_preimage(run->space, rewrite, table->unlearnable));
    branch->set = diagram_minus(store, branch->set, learned.set);
    run_emit(run, &learned, EFFECT_LEARNED, table->number);
}

static struct diagram_parts
classify(struct run *run, struct branch *branch, uint8_t number, uint32_t port)
{
    struct table *table = find_table(run->transfer, number);
    bool by_rule = run->trails || run->visit;
    diagram *classifier = &table->classifiers[by_rule];
    struct space *space = run->space;
    uint32_t rewrite = branch->rewrite;

    if (!*classifier) {
        *classifier =
            classifier_build(space, table->rules, table->count, !by_rule);
    }
    if (port != PORT_IN_PORT) {
        rewrite = rewrite_with_number(space, rewrite, LEVEL_IN_PORT,
                                      sizeof port, port);
    }
    rewrite_flag_levels(space, rewrite, run->transfer->altered);
    if (table->learned_priority >= 0) {
        split_off_learned(run, branch, table, rewrite);
    }
    return diagram_partition(
        space->store,
        diagram_and(space->store, rewrite_preimage(space, rewrite, *classifier),
                    branch->set));
}

static void
run_rule(struct run *run, struct branch branch, const struct network_rule *rule,
         branches *out)
{
    note_lookup(run, &branch, rule, rule->rule.table);
    if (rule->rule.match.opaque_size) {
        run_emit_unknown(run, &branch, "a match on an unknown field");
    } else {
        run_actions(run, branch, &rule->rule.actions, out);
    }
}

void
run_lookup(struct run *run, struct branch branch, enum lookup_kind kind,
           uint8_t table, uint32_t port, branches *out)
{
    struct call call = {.target = table, .port = port, .table = table};

    if (run->call) {
        call.depth =
            run->call->depth
            + (table <= run->call->table || kind == LOOKUP_RECIRCULATE);
    }
    if (!run_enter(run, &branch, &call)) {
        return;
    }
    branch.resubmits += call.caller != NULL;

    struct diagram_parts parts = classify(run, &branch, table, port);
    const struct network_rule *rules = find_table(run->transfer, table)->rules;
    run->steps_left -= MIN(run->steps_left, parts.count);
    for (size_t i = 0; i < parts.count; i++) {
        uint32_t value = parts.items[i].value;
        struct branch part = branch;

        part.set = parts.items[i].set;
        if (value != CLASSIFIER_MISS) {
            run_rule(run, part, &rules[value - CLASSIFIER_FIRST_RULE], out);
            continue;
        }
        note_lookup(run, &part, NULL, table);
        if (run->owner->miss_to_controller && kind != LOOKUP_RESUBMIT) {
            run_emit(run, &part, EFFECT_CONTROLLER, 0);
        }
        VECTOR_PUSH(out, part);
    }
    run->call = call.caller;
}

static struct actions
order_action_set(struct run *run, const struct written *set)
{
    size_t count = 0;

    for (const struct written *list = set; list; list = list->previous) {
        count++;
    }

    struct actions *lists = arena_array(&run->arena, count, sizeof *lists);
    for (size_t i = count; set; set = set->previous) {
        lists[--i] = *set->actions;
    }
    return action_order(lists, count, &run->arena);
}

void
run_action_set(struct run *run, struct branch branch, branches *out)
{
    struct actions actions = {0};

    if (branch.action_set) {
        actions = order_action_set(run, branch.action_set);
        branch.action_set = NULL;
    }
    run_actions(run, branch, &actions, out);
}

static void
settle(struct run *run, struct branch branch)
{
    if (branch.sent) {
        return;
    }
    if (branch.missed == TABLE_NONE) {
        run_emit(run, &branch, EFFECT_DROP, 0);
    } else {
        run_emit(run, &branch, EFFECT_MISS, branch.missed);
    }
}

void
run_finish(struct run *run, const branches *list)
{
    branches done = {0};

    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i].action_set) {
            run_action_set(run, list->items[i], &done);
        } else {
            settle(run, list->items[i]);
        }
    }
    for (size_t i = 0; i < done.count; i++) {
        settle(run, done.items[i]);
    }
    free(done.items);
}

static struct run
begin_run(struct transfer *transfer)
{
    return (struct run){
        .transfer = transfer,
        .space = transfer->space,
        .owner = transfer->owner,
        .counts_hops = transfer->counts_hops,
        .steps_left =
            LEAST_STEPS + STEPS_PER_RULE * transfer->owner->rules.count,
    };
}

static diagram
run_pipeline(struct run *run, diagram set)
{
    struct space *space = run->space;
    struct branch branch = {.set = set, .missed = TABLE_NONE};
    struct scope scope = {0};
    branches done = {0};

    run->scope = &scope;
    branch.rewrite =
        rewrite_with_number(space, REWRITE_NONE, LEVEL_OF(actset_output),
                            sizeof(uint32_t), PORT_UNSET);
    run_lookup(run, branch, LOOKUP_GOTO, 0, PORT_IN_PORT, &done);
    run_finish(run, &done);
    run->scope = NULL;
    free(done.items);
    arena_destroy(&run->arena);

    diagram effects =
        diagram_and(space->store, run_close_scope(run, &scope, set), set);
    return diagram_forget(space->store, &space->join_effects[JUNCTION_MAYBE],
                          effects, LEVEL_LEARNED, LEVEL_LEARNED + 1);
}

diagram
transfer_run(struct transfer *transfer, diagram set, bool trails)
{
    struct run run = begin_run(transfer);

    run.trails = trails;
    return run_pipeline(&run, set);
}

bool
transfer_visit_lookups(struct transfer *transfer, diagram set,
                       transfer_visitor *visit, void *context)
{
    struct run run = begin_run(transfer);

    run.visit = visit;
    run.visit_context = context;
    run_pipeline(&run, set);
    return run.steps_left > 0;
}

const bool *
transfer_altered(const struct transfer *transfer)
{
    return transfer->altered;
}
