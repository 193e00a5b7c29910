/* Branches: splitting and merging them, and gathering the copies they make. */

#include "verify/symbolic/transfer_run.h"

void
symbolic_emit_relation(struct symbolic_run *run, struct branch *branch,
                       diagram effects)
{
    struct scope *scope = run->scope;
    size_t count = scope->emissions.count;

    branch->sent = true;
    if (run->is_silent) {
        return;
    }
    if (count && scope->emissions.items[count - 1].set == branch->set) {
        diagram *last = &scope->emissions.items[count - 1].function;

        *last = diagram_combine(run->space->store,
                                &run->space->join_effects[JUNCTION_BOTH], *last,
                                effects);
    } else if (branch->set) {
        VECTOR_PUSH(&scope->emissions,
                    (struct diagram_piece){effects, branch->set});
    }
}

/* A header that holds a variable cannot be followed to another switch.  For a
 * host, two of its values stand for all. */
static uint32_t
make_variable_leaf(struct symbolic_run *run, diagram set, struct effect leaf)
{
    const struct network_port *port =
        network_find_port(run->owner, leaf.detail);
    struct space *space = run->space;
    struct effect other = leaf;

    if (port && port->peer) {
        leaf.kind = PIPELINE_UNKNOWN;
        leaf.detail = space_intern_name(
            space, "a link with a header that connection state has set");
        leaf.rewrite = REWRITE_NONE;
        return effect_make(space, &leaf);
    }
    leaf.rewrite = rewrite_sample(space, leaf.rewrite, set, 0);
    other.rewrite = rewrite_sample(space, other.rewrite, set, UINT8_MAX);
    return diagram_combine(space->store, &space->join_effects[JUNCTION_MAYBE],
                           effect_make(space, &leaf),
                           effect_make(space, &other));
}

static uint32_t
make_leaf(struct symbolic_run *run, const struct branch *branch,
          enum pipeline_outcome kind, uint32_t detail)
{
    struct effect leaf = {.kind = kind, .detail = detail};

    leaf.trail = branch->trail;
    if (effect_uses_port(&leaf)) {
        leaf.rewrite = symbolic_departing_rewrite(run, branch->rewrite);
    }
    return branch->hidden
                   && rewrite_spreads(run->space, leaf.rewrite, LEVEL_VARIABLES,
                                      LEVEL_END)
               ? make_variable_leaf(run, branch->set, leaf)
               : effect_make(run->space, &leaf);
}

void
symbolic_abort(struct symbolic_run *run, const struct branch *branch,
               uint32_t detail)
{
    struct diagram_store *store = run->space->store;
    diagram loop = make_leaf(run, branch, PIPELINE_LOOP, detail);

    run->scope->aborted = diagram_or(store, run->scope->aborted,
                                     diagram_and(store, loop, branch->set));
}

static void
emit_unparsed(struct symbolic_run *run, struct branch *branch,
              enum pipeline_outcome kind, uint32_t port)
{
    branches revealed = {0};

    symbolic_reveal(run, *branch, port, &revealed);
    for (size_t i = 0; i < revealed.count; i++) {
        symbolic_emit(run, &revealed.items[i], kind, port);
    }
    branch->sent = true;
    free(revealed.items);
}

void
symbolic_emit(struct symbolic_run *run, struct branch *branch,
              enum pipeline_outcome kind, uint32_t detail)
{
    if (!branch->set) {
        return;
    }
    if (run->is_silent) {
        branch->sent = true;
    } else if (branch->unparsed
               && effect_uses_port(&(struct effect){.kind = kind})) {
        emit_unparsed(run, branch, kind, detail);
    } else {
        symbolic_emit_relation(run, branch,
                               make_leaf(run, branch, kind, detail));
    }
}

void
symbolic_emit_unknown(struct symbolic_run *run, struct branch *branch,
                      const char *name)
{
    run->meets_unknown |= branch->set != DIAGRAM_EMPTY;
    symbolic_emit(run, branch, PIPELINE_UNKNOWN,
                  space_intern_name(run->space, name));
}

void
symbolic_open_scope(struct symbolic_run *run, struct scope *scope,
                    const struct branch *branch)
{
    *scope = (struct scope){.outer = run->scope, .first = *branch};
    run->scope = scope;
}

diagram
symbolic_leave_scope(struct symbolic_run *run, struct scope *scope)
{
    const struct diagram_operation *joins = run->space->join_effects;
    struct diagram_store *store = run->space->store;
    size_t count = scope->emissions.count;
    const struct diagram_piece *pieces = scope->emissions.items;
    diagram effects = count == 1 && pieces->set == scope->first.set
                          ? pieces->function
                          : diagram_combine_pieces(store, &joins[JUNCTION_BOTH],
                                                   pieces, count);

    free(scope->emissions.items);
    run->scope = scope->outer;
    return effects;
}

diagram
symbolic_close_scope(struct symbolic_run *run, struct scope *scope)
{
    const struct diagram_operation *joins = run->space->join_effects;
    struct diagram_store *store = run->space->store;
    diagram effects = symbolic_leave_scope(run, scope);

    effects =
        diagram_forget(store, &joins[JUNCTION_EITHER],
                       diagram_or(store, scope->aborted, effects),
                       LEVEL_CHOICES + scope->first.choices, LEVEL_LEARNED);

    /* The stage that is called has yet to test them. */
    if (run->transfer->log.passes_variables) {
        return effects;
    }
    return diagram_forget(store, &joins[JUNCTION_MAYBE], effects,
                          LEVEL_HIDDEN + scope->first.hidden, LEVEL_END);
}

struct branch
symbolic_separate(struct symbolic_run *run, struct branch *branch, diagram set)
{
    struct branch within = *branch;

    within.set = diagram_and(run->space->store, branch->set, set);
    branch->set = diagram_minus(run->space->store, branch->set, set);
    return within;
}

struct branch
symbolic_split(struct symbolic_run *run, struct branch *branch,
               diagram condition)
{
    return symbolic_separate(
        run, branch, rewrite_preimage(run->space, branch->rewrite, condition));
}

void
symbolic_restore_packet(struct branch *branch, const struct branch *saved)
{
    branch->rewrite = saved->rewrite;
    branch->translation = saved->translation;
    branch->untranslated = saved->untranslated;
    branch->inherited = saved->inherited;
    branch->overwritten = saved->overwritten;
    branch->unparsed = saved->unparsed;
    branch->recirculation = saved->recirculation;
}

static int
compare_branches(const void *left, const void *right)
{
    const struct branch *a = left;
    const struct branch *b = right;
    const uint64_t keys[][2] = {
        {a->rewrite, b->rewrite},
        {a->trail, b->trail},
        {a->next_table, b->next_table},
        {a->progress, b->progress},
        {a->sent, b->sent},
        {a->translation, b->translation},
        {a->untranslated, b->untranslated},
        {a->connections, b->connections},
        {a->inherited, b->inherited},
        {a->unparsed, b->unparsed},
        {recirculation_key(&a->recirculation),
         recirculation_key(&b->recirculation)},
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
symbolic_merge(struct symbolic_run *run, branches *list)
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
            const struct branch *same = &list->items[i++];

            merged.overwritten &= same->overwritten;
            merged.hidden = MAX(merged.hidden, same->hidden);
            merged.choices = MAX(merged.choices, same->choices);
            merged.fewest_resubmits =
                MIN(merged.fewest_resubmits, same->fewest_resubmits);
            merged.max_resubmits =
                MAX(merged.max_resubmits, same->max_resubmits);
            sets[count++] = same->set;
        }
        merged.set = diagram_combine_all(run->space->store, NULL, sets, count);
        list->items[kept++] = merged;
    }
    list->count = kept;
    free(sets);
}
