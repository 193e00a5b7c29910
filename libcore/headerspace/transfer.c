#include "headerspace/transfer.h"

#include "headerspace/ties.h"
#include "headerspace/transfer_run.h"
#include "switch/action_order.h"
#include "switch/pipeline.h"

enum {
    /* A run that takes more steps gives up on the headers that are left. */
    LEAST_STEPS = 1 << 19,
    STEPS_PER_RULE = 64,
};

struct table {
    uint8_t number;
    const struct network_rule *rules;
    size_t count;
    int learned_priority; /* The highest that a learn action adds, or -1. */

    /* Built when first needed. */
    diagram classifiers[2]; /* By actions, and by rule. */
    rival_list rivals;
    diagram unlearnable; /* Where a rule outranks any learnt one. */
};

struct transfer {
    struct space *space;
    const struct network_switch *owner;
    bool counts_hops;
    bool translates;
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
note_side_effects(struct transfer *transfer, const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == ACTION_LEARN) {
            struct table *table = find_table(transfer, action->learn->table);

            table->learned_priority =
                MAX(table->learned_priority, action->learn->priority);
        } else if (action->type == ACTION_NAT) {
            transfer->translates |= nat_has_range(action->nat);
        } else if (action_nested(action)) {
            note_side_effects(transfer, action_nested(action));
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
        note_side_effects(transfer, &rule->rule.actions);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        const struct group *group = &owner->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            note_side_effects(transfer, &group->buckets[j].actions);
        }
    }
    return transfer;
}

void
transfer_destroy(struct transfer *transfer)
{
    if (transfer) {
        for (size_t i = 0; i < transfer->tables.count; i++) {
            free(transfer->tables.items[i].rivals.items);
        }
        free(transfer->tables.items);
        free(transfer);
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

bool
run_switch_translates(struct run *run)
{
    return run->transfer->translates;
}

/* Whatever led from such a call to this one will do so again. */
static bool
repeats(const struct call *call)
{
    for (const struct call *old = call->caller; old; old = old->caller) {
        if (old->target == call->target && old->port == call->port
            && old->table == call->table && old->rewrite == call->rewrite
            && old->action_set == call->action_set
            && old->connections == call->connections
            && old->with_ct == call->with_ct) {
            return true;
        }
    }
    return false;
}

bool
run_enter(struct run *run, struct branch *branch, struct call *call)
{
    call->caller = run->call;
    call->connections = branch->connections;
    call->rewrite = branch->rewrite;
    call->action_set = branch->action_set;
    if (repeats(call) || branch->resubmits >= PIPELINE_MOST_RESUBMITS
        || (run->call && run->call->depth >= PIPELINE_DEEPEST)) {
        run_abort(run, branch, (uint32_t) MIN(call->target, EFFECT_IN_GROUP));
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

/* Lets a new variable say which of the rules that tie takes the packet. */
static diagram
break_ties(struct run *run, struct branch *branch, const rival_list *rivals,
           uint32_t rewrite, diagram rules)
{
    struct diagram_store *store = run->space->store;
    unsigned int level = 0;

    for (size_t i = 0; i < rivals->count; i++) {
        diagram rival = diagram_and(
            store, rewrite_preimage(run->space, rewrite, rivals->items[i]),
            branch->set);

        if (!rival) {
            break;
        }
        level = i ? level : run_hide(run, branch, 1);
        rival = diagram_and(store, rival,
                            diagram_test(store, level, (uint8_t) (i + 1),
                                         UINT8_MAX, DIAGRAM_FULL));
        rules = diagram_or(store, rival, rules);
    }
    return rules;
}

/* 'rewrite' gives the header that is looked up. */
static struct diagram_parts
classify(struct run *run, struct branch *branch, uint8_t number,
         uint32_t rewrite)
{
    struct table *table = find_table(run->transfer, number);
    bool by_rule = run->trails || run->visit;
    diagram *classifier = &table->classifiers[by_rule];
    struct space *space = run->space;

    if (!*classifier) {
        if (!table->classifiers[!by_rule]) {
            table->rivals = ties_find(space, table->rules, table->count);
        }
        *classifier =
            classifier_build(space, table->rules, table->count, !by_rule);
    }
    rewrite_flag_levels(space, rewrite, run->transfer->altered);
    if (table->learned_priority >= 0) {
        split_off_learned(run, branch, table, rewrite);
    }

    diagram rules = break_ties(run, branch, &table->rivals, rewrite,
                               rewrite_preimage(space, rewrite, *classifier));
    return diagram_partition(space->store,
                             diagram_and(space->store, rules, branch->set));
}

static uint32_t
lookup_key(struct run *run, const struct call *call)
{
    uint32_t rewrite = call->rewrite;

    if (call->port != PORT_IN_PORT) {
        rewrite = rewrite_with_number(run->space, rewrite, LEVEL_IN_PORT,
                                      sizeof call->port, call->port);
    }
    return call->with_ct ? run_swap_tuples(run, rewrite) : rewrite;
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

static void
run_miss(struct run *run, struct branch branch, enum lookup_kind kind,
         uint8_t table, branches *out)
{
    uint8_t miss = kind >= LOOKUP_RESUBMIT ? TABLE_MISS_DROP
                                           : network_miss(run->owner, table);

    note_lookup(run, &branch, NULL, table);
    if (miss == TABLE_MISS_CONTINUE && table + 1 < MODEL_TABLES) {
        run_lookup(run, branch, LOOKUP_GOTO, table + 1, PORT_IN_PORT, out);
        return;
    }
    if (miss == TABLE_MISS_CONTROLLER) {
        run_emit(run, &branch, EFFECT_CONTROLLER, 0);
    }
    VECTOR_PUSH(out, branch);
}

void
run_lookup(struct run *run, struct branch branch, enum lookup_kind kind,
           uint8_t table, uint32_t port, branches *out)
{
    struct call call = {.target = table,
                        .port = port,
                        .table = table,
                        .with_ct = kind == LOOKUP_RESUBMIT_CT};

    if (!branch.set) {
        return;
    }
    if (branch.translated) {
        run_emit_unknown(run, &branch, CONNECTION_STALE_LOOKUP);
        return;
    }
    if (run->call) {
        call.depth =
            run->call->depth
            + (table <= run->call->table || kind == LOOKUP_RECIRCULATE);
    }
    if (!run_enter(run, &branch, &call)) {
        return;
    }
    branch.resubmits += call.caller != NULL;

    struct diagram_parts parts =
        classify(run, &branch, table, lookup_key(run, &call));
    const struct network_rule *rules = find_table(run->transfer, table)->rules;
    run->steps_left -= MIN(run->steps_left, parts.count);
    for (size_t i = 0; i < parts.count; i++) {
        uint32_t value = parts.items[i].value;
        struct branch part = branch;

        part.set = parts.items[i].set;
        if (value != CLASSIFIER_MISS) {
            run_rule(run, part, &rules[value - CLASSIFIER_FIRST_RULE], out);
        } else {
            run_miss(run, part, kind, table, out);
        }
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

static void
drop_unreceived(struct run *run, struct branch *branch)
{
    for (size_t i = 0; i < run->owner->ports.count; i++) {
        const struct network_port *port = run->owner->ports.items[i];

        if (port->no_receive) {
            struct branch refused =
                run_separate(run, branch,
                             layout_field(run->space->store, FIELD_IN_PORT,
                                          port->number, UINT32_MAX));

            run_emit(run, &refused, EFFECT_DROP, 0);
        }
    }
}

static diagram
run_pipeline(struct run *run, diagram set)
{
    struct space *space = run->space;
    struct branch branch = {.set = set, .missed = TABLE_NONE};
    struct scope scope;
    branches done = {0};

    run_open_scope(run, &scope, &branch);
    drop_unreceived(run, &branch);
    branch.rewrite =
        rewrite_with_number(space, REWRITE_NONE, LEVEL_OF(actset_output),
                            sizeof(uint32_t), PORT_UNSET);
    run_lookup(run, branch, LOOKUP_GOTO, 0, PORT_IN_PORT, &done);
    run_finish(run, &done);
    free(done.items);
    arena_destroy(&run->arena);

    diagram effects =
        diagram_and(space->store, run_close_scope(run, &scope), set);
    return diagram_forget(space->store, &space->join_effects[JUNCTION_MAYBE],
                          effects, LEVEL_LEARNED, LEVEL_CT);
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
