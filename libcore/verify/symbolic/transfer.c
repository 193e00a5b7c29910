#include "verify/symbolic/transfer.h"

#include "model/switch/action_order.h"
#include "model/switch/pipeline.h"
#include "model/switch/support.h"
#include "verify/symbolic/classifier.h"
#include "verify/symbolic/liveness.h"
#include "verify/symbolic/transfer_port.h"

enum {
    /* A run that takes more steps gives up on the headers that are left. */
    MIN_STEPS = 1 << 19,
    STEPS_PER_RULE = 4096,

    /* What the stages before this one are taken to have made at most. */
    MAX_EARLIER_RESUBMITS = 256,

    /* And what one that a clone calls is taken to make, with those after it. */
    MAX_CALLED_RESUBMITS = 64,
};

static const struct liveness *
get_liveness(struct transfer *transfer)
{
    if (!transfer->liveness) {
        transfer->liveness = liveness_create(transfer->owner);
    }
    return transfer->liveness;
}

void
symbolic_clear_dead(struct symbolic_run *run, struct branch *branch,
                    uint8_t table)
{
    if (!branch->action_set) {
        branch->rewrite = liveness_clear_dead(
            get_liveness(run->transfer), run->space, branch->rewrite, table);
    }
}

void
symbolic_clear_dead_before(struct symbolic_run *run, struct branch *branch,
                           const struct actions *actions)
{
    if (!branch->action_set) {
        branch->rewrite = liveness_clear_dead_before(
            get_liveness(run->transfer), run->space, branch->rewrite, actions);
    }
}

/* Whatever led from such a call to this one will do so again. */
static bool
repeats(const struct call *call)
{
    for (const struct call *old = call->caller; old; old = old->caller) {
        if (old->target == call->target && old->port == call->port
            && old->table == call->table && old->rewrite == call->rewrite
            && old->untranslated == call->untranslated
            && old->action_set == call->action_set
            && old->connections == call->connections
            && old->with_ct == call->with_ct) {
            return true;
        }
    }
    return false;
}

bool
symbolic_is_in_bucket(const struct symbolic_run *run)
{
    const struct call *call = run->call;

    while (call && call->target < EFFECT_IN_GROUP) {
        call = call->caller;
    }
    return call;
}

/* Returns a trail up to the first of its rules that fan out most. */
static uint32_t
widest_trail(const struct symbolic_run *run, uint32_t last)
{
    uint32_t widest = last;
    size_t most = 0;

    for (uint32_t number = last; number;) {
        const struct trail *trail = trail_get(run->space, number);
        size_t count = trail->rule ? bucket_fan_out(&run->transfer->view,
                                                    &trail->rule->rule.actions)
                                   : 0;

        if (count >= most) {
            widest = number;
            most = count;
        }
        number = trail->previous;
    }
    return widest;
}

void
symbolic_allow_for_call(struct branch *branch)
{
    branch->max_resubmits = MIN(branch->max_resubmits + MAX_CALLED_RESUBMITS,
                                PIPELINE_MAX_RESUBMITS);
}

void
symbolic_check_resubmits(struct symbolic_run *run, struct branch *branch)
{
    if (branch->max_resubmits >= PIPELINE_MAX_RESUBMITS) {
        symbolic_emit_unknown(run, branch, "about 4,096 resubmits");
    }
}

bool
symbolic_enter(struct symbolic_run *run, struct branch *branch,
               struct call *call)
{
    call->caller = run->call;
    call->connections = branch->connections;
    call->rewrite = branch->rewrite;
    call->untranslated =
        branch->translation ? branch->untranslated : branch->rewrite;
    call->action_set = branch->action_set;
    if (repeats(call)
        || (run->call && run->call->depth >= PIPELINE_MAX_DEPTH)) {
        symbolic_abort(run, branch,
                       (uint32_t) MIN(call->target, EFFECT_IN_GROUP));
        return false;
    }
    if (branch->fewest_resubmits >= PIPELINE_MAX_RESUBMITS) {
        branch->trail = widest_trail(run, branch->trail);
        symbolic_abort(run, branch, TRANSFER_TOO_MANY_RESUBMITS);
        return false;
    }
    if (branch->max_resubmits == PIPELINE_MAX_RESUBMITS) {
        symbolic_check_resubmits(run, branch);
    }
    if (!run->steps_left) {
        symbolic_emit_unknown(run, branch, TRANSFER_TOO_MANY_PATHS);
        return false;
    }
    run->steps_left--;
    run->call = call;
    return true;
}

static void
note_lookup(struct symbolic_run *run, struct branch *branch,
            const struct network_rule *rule, uint8_t table)
{
    branch->missed = rule ? TABLE_NONE : table;
    if (run->visit) {
        run->visit(run->visit_context, rule, table,
                   diagram_forget(run->space->store, NULL, branch->set,
                                  LEVEL_VARIABLES, LEVEL_END));
    }
    if (run->trails) {
        branch->trail =
            trail_make(run->space, &(struct trail){rule, table, branch->trail});
    }
}

static uint32_t
lookup_key(struct symbolic_run *run, const struct call *call)
{
    uint32_t rewrite =
        symbolic_take_tuple(run, call->rewrite, call->untranslated);

    if (call->port != PORT_IN_PORT) {
        rewrite = rewrite_with_number(run->space, rewrite, LEVEL_IN_PORT,
                                      sizeof call->port, call->port);
    }
    return call->with_ct ? symbolic_swap_tuples(run, rewrite) : rewrite;
}

static void
run_rule(struct symbolic_run *run, struct branch branch,
         const struct network_rule *rule, branches *out)
{
    note_lookup(run, &branch, rule, rule->rule.table);
    if (rule->rule.match.opaque_size) {
        symbolic_emit_unknown(
            run, &branch, support_match_gap(&rule->rule.match, &run->arena));
    } else {
        symbolic_rule_actions(run, branch, &rule->rule.actions, out);
    }
}

static void
run_miss(struct symbolic_run *run, struct branch branch, enum lookup_kind kind,
         uint8_t table, branches *out)
{
    uint8_t miss = kind >= LOOKUP_RESUBMIT ? TABLE_MISS_DROP
                                           : network_miss(run->owner, table);

    note_lookup(run, &branch, NULL, table);
    if (miss == TABLE_MISS_CONTINUE && table + 1 < MODEL_TABLES) {
        symbolic_lookup(run, branch, LOOKUP_GOTO, table + 1, PORT_IN_PORT, out);
        return;
    }
    if (miss == TABLE_MISS_CONTROLLER) {
        symbolic_emit(run, &branch, PIPELINE_CONTROLLER, 0);
    }
    VECTOR_PUSH(out, branch);
}

/* Carries out the current call's table. */
static void
run_table(struct symbolic_run *run, struct branch branch, enum lookup_kind kind,
          branches *out)
{
    struct diagram_store *store = run->space->store;
    uint8_t table = run->call->table;
    struct rule_choice choice =
        symbolic_classify(run, &branch, table, lookup_key(run, run->call), out);
    struct diagram_part whole = {
        diagram_sole_value(store, choice.relation, branch.set), branch.set};
    struct diagram_parts parts = {&whole, whole.value != 0};

    if (whole.value == DIAGRAM_SEVERAL) {
        parts = diagram_partition(
            store, diagram_and(store, choice.relation, whole.set));
    }
    run->steps_left -= MIN(run->steps_left, parts.count);
    for (size_t i = 0; i < parts.count; i++) {
        uint32_t value = parts.items[i].value;

        branch.set = parts.items[i].set;
        if (value != CLASSIFIER_MISS) {
            run_rule(run, branch, &choice.rules[value - CLASSIFIER_FIRST_RULE],
                     out);
        } else {
            run_miss(run, branch, kind, table, out);
        }
    }
}

/* Makes 'call' the current one, unless that ends the branch or another stage
 * takes it from here. */
static bool
enter_table(struct symbolic_run *run, struct branch *branch, struct call *call,
            enum lookup_kind kind, branches *out)
{
    if (branch->translation == TRANSLATION_MIXED) {
        symbolic_emit_unknown(run, branch, CONNTRACK_MIXED_LOOKUP);
        return false;
    }
    if (branch->set && symbolic_call_table(run, branch, call, kind)) {
        VECTOR_PUSH(out, *branch);
        return false;
    }
    if (!branch->set || !symbolic_enter(run, branch, call)) {
        return false;
    }
    branch->fewest_resubmits += call->caller != NULL;
    branch->max_resubmits += call->caller != NULL;
    return true;
}

/* Moves the branches that wait for the earliest table to 'ready', and those
 * that wait for none to 'out'. */
static void
take_ready(branches *waiting, branches *ready, branches *out)
{
    uint8_t table = TABLE_NONE;
    size_t count = waiting->count;

    for (size_t i = 0; i < count; i++) {
        if (waiting->items[i].next_table) {
            table = MIN(table, waiting->items[i].next_table);
        }
    }
    waiting->count = ready->count = 0;
    for (size_t i = 0; i < count; i++) {
        struct branch branch = waiting->items[i];
        branches *list = branch.next_table == table ? ready
                         : branch.next_table        ? waiting
                                                    : out;

        VECTOR_PUSH(list, branch);
    }
}

/* Takes all branches through each table together, so that paths which part and
 * meet again are followed once.  A long pipeline has too many otherwise. */
static void
run_later_tables(struct symbolic_run *run, branches *waiting, branches *out)
{
    branches ready = {0};

    for (take_ready(waiting, &ready, out); ready.count;
         take_ready(waiting, &ready, out)) {
        if (ready.count > 1 && !run->header_is_needed) {
            for (size_t i = 0; i < ready.count; i++) {
                symbolic_clear_dead(run, &ready.items[i],
                                    ready.items[i].next_table);
            }
        }
        symbolic_merge(run, &ready);
        for (size_t i = 0; i < ready.count; i++) {
            struct branch branch = ready.items[i];
            enum lookup_kind kind = branch.progress == PROGRESS_GOTO
                                        ? LOOKUP_GOTO
                                        : LOOKUP_RESUBMIT;
            struct call call = {.target = branch.next_table,
                                .port = PORT_IN_PORT,
                                .table = branch.next_table,
                                .depth = run->call->depth};

            branch.progress = PROGRESS_RUNNING;
            branch.next_table = 0;
            if (enter_table(run, &branch, &call, kind, out)) {
                run_table(run, branch, kind, waiting);
                run->call = call.caller;
            }
        }
    }
    free(ready.items);
}

void
symbolic_lookup(struct symbolic_run *run, struct branch branch,
                enum lookup_kind kind, uint8_t table, uint32_t port,
                branches *out)
{
    struct call call = {.target = table,
                        .port = port,
                        .table = table,
                        .with_ct = kind == LOOKUP_RESUBMIT_CT};
    branches waiting = {0};

    if (run->call) {
        call.depth =
            run->call->depth
            + (table <= run->call->table || kind == LOOKUP_RECIRCULATE);
    }
    if (enter_table(run, &branch, &call, kind, out)) {
        run_table(run, branch, kind, &waiting);
        run_later_tables(run, &waiting, out);
        run->call = call.caller;
    }
    free(waiting.items);
}

static struct actions
order_action_set(struct symbolic_run *run, const struct written *set)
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
symbolic_action_set(struct symbolic_run *run, struct branch branch,
                    branches *out)
{
    struct actions actions = {0};

    if (branch.action_set) {
        actions = order_action_set(run, branch.action_set);
        branch.action_set = NULL;
    }
    if (branch.progress == PROGRESS_LIST_ENDED) {
        branch.progress = PROGRESS_RUNNING;
    }
    symbolic_actions(run, branch, &actions, out);
}

static void
settle(struct symbolic_run *run, struct branch branch)
{
    if (branch.sent) {
        return;
    }
    symbolic_note_reads(run, &branch,
                        branch.missed == TABLE_NONE ? 0 : STATE_MISSES);
    if (branch.missed == TABLE_NONE || (run->site && run->site->hides_misses)) {
        symbolic_emit(run, &branch, PIPELINE_DROPPED, 0);
    } else {
        symbolic_emit(run, &branch, PIPELINE_MISSED,
                      branch.missed
                          | (branch.max_resubmits ? 0 : EFFECT_FIRST_LOOKUP));
    }
}

void
symbolic_finish(struct symbolic_run *run, const branches *list)
{
    branches done = {0};

    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i].action_set
            && list->items[i].progress != PROGRESS_EXITED) {
            symbolic_action_set(run, list->items[i], &done);
        } else {
            settle(run, list->items[i]);
        }
    }
    for (size_t i = 0; i < done.count; i++) {
        settle(run, done.items[i]);
    }
    free(done.items);
}

static struct symbolic_run
begin_run(struct transfer *transfer, uint32_t site)
{
    struct transfer_log *log = &transfer->log;

    log->calls.count = log->reads = 0;
    memset(log->tables, 0, sizeof log->tables);
    log->reads_zones = log->passes_variables = false;
    return (struct symbolic_run){
        .transfer = transfer,
        .space = transfer->space,
        .owner = transfer->owner,
        .site = site ? transfer_site_get(transfer->space, site) : NULL,
        .steps_left = MIN_STEPS + STEPS_PER_RULE * transfer->owner->rules.count,
    };
}

static void
drop_fragments(struct symbolic_run *run, struct branch *branch)
{
    struct diagram_store *store = run->space->store;
    struct branch dropped = symbolic_split(
        run, branch,
        diagram_and(store, headers_with_needs(store, FIELD_NEEDS_IP),
                    headers_with_field(store, FIELD_IP_FRAG, FRAGMENT_ANY,
                                       FRAGMENT_ANY)));

    symbolic_emit(run, &dropped, PIPELINE_DROPPED, 0);
}

static void
run_first_table(struct symbolic_run *run, struct branch branch, branches *out)
{
    branches received = {0};
    branches parsed = {0};

    branch.rewrite =
        rewrite_with_number(run->space, REWRITE_NONE, LEVEL_OF(actset_output),
                            sizeof(uint32_t), PORT_UNSET);
    symbolic_receive(run, branch, &received);
    for (size_t i = 0; i < received.count; i++) {
        symbolic_parse(run, received.items[i], &parsed);
    }
    for (size_t i = 0; i < parsed.count; i++) {
        if (run->owner->fragments == FRAGMENTS_DROP) {
            drop_fragments(run, &parsed.items[i]);
        }
        symbolic_lookup(run, parsed.items[i], LOOKUP_GOTO, 0, PORT_IN_PORT,
                        out);
    }
    free(received.items);
    free(parsed.items);
}

static void
run_from_site(struct symbolic_run *run, struct branch branch, branches *out)
{
    const struct transfer_site *site = run->site;

    branch.rewrite = site->state;
    branch.action_set = site->action_set;
    branch.connections = site->connections;
    branch.fewest_resubmits = branch.max_resubmits = 1;
    if (site->kind != LOOKUP_RECIRCULATE) {
        branch.max_resubmits += MAX_EARLIER_RESUBMITS;
    }
    if (site->is_translated) {
        symbolic_resume_translation(run, &branch);
    }
    if (site->ct) {
        symbolic_tracker(run, branch, site);
    } else {
        symbolic_lookup(run, branch, site->kind, site->table, PORT_IN_PORT,
                        out);
    }
}

static diagram
run_pipeline(struct symbolic_run *run, diagram set)
{
    struct space *space = run->space;
    struct branch branch = {.set = set, .missed = TABLE_NONE};
    struct scope scope;
    branches done = {0};

    symbolic_open_scope(run, &scope, &branch);
    (run->site ? run_from_site : run_first_table)(run, branch, &done);
    symbolic_finish(run, &done);
    free(done.items);
    arena_destroy(&run->arena);
    return diagram_forget(
        space->store, &space->join_effects[JUNCTION_MAYBE],
        diagram_and(space->store, symbolic_close_scope(run, &scope), set),
        LEVEL_LEARNED, LEVEL_HIDDEN);
}

diagram
transfer_run(struct transfer *transfer, uint32_t site, diagram set, bool trails)
{
    struct symbolic_run run = begin_run(transfer, site);

    run.trails = trails;
    return run_pipeline(&run, set);
}

const struct transfer_log *
transfer_log(const struct transfer *transfer)
{
    return &transfer->log;
}

bool
transfer_visit_lookups(struct transfer *transfer, uint32_t site, diagram set,
                       transfer_visitor *visit, void *context)
{
    struct symbolic_run run = begin_run(transfer, site);

    run.visit = visit;
    run.visit_context = context;
    run_pipeline(&run, set);
    return !run.meets_unknown;
}

const bool *
transfer_altered(const struct transfer *transfer)
{
    return transfer->altered;
}
