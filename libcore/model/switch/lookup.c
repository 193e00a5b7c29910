#include "model/switch/lookup.h"

static bool
is_clause(const struct rule *rule)
{
    ACTIONS_FOR_EACH (action, &rule->actions) {
        if (action->type == ACTION_CONJUNCTION) {
            return true;
        }
    }
    return false;
}

/* Returns the rules that the header passes, by falling priority. */
static entry_list
candidates_of(const struct switch_model *model, uint8_t table,
              const struct header *header)
{
    entry_list candidates = {0};

    entry_store_select_accepting(&model->store, table, header, &candidates);
    entry_list_sort(&candidates);
    return candidates;
}

static void
note_opaque(struct lookup *best, const struct rule *rule)
{
    if (rule && rule->match.opaque_size && !best->opaque) {
        best->opaque = rule;
    }
}

static void
consider(struct lookup *best, const struct rule *rule)
{
    note_opaque(best, rule);
    if (!best->rule) {
        best->rule = rule;
    } else if (!actions_equal(&best->rule->actions, &rule->actions)) {
        best->uncertain = true;
    }
}

static struct lookup
best_ordinary(const entry_list *candidates)
{
    struct lookup best = {0};

    for (size_t i = 0; i < candidates->count; i++) {
        const struct rule *rule = candidates->items[i]->is.rule;

        if (best.rule && rule->priority < best.rule->priority) {
            break;
        }
        if (!is_clause(rule)) {
            consider(&best, rule);
        }
    }
    return best;
}

/* Whether the rules, which have one priority, hold each clause of the
 * conjunction that 'first' is a clause of. */
static bool
is_satisfied(struct entry *const *rules, size_t count,
             const struct action *first)
{
    enum { MAX_CLAUSES = 64 };
    uint64_t clauses = 0;

    for (size_t i = 0; i < count; i++) {
        ACTIONS_FOR_EACH (action, &rules[i]->is.rule->actions) {
            if (action->type == ACTION_CONJUNCTION
                && action->conjunction.id == first->conjunction.id
                && action->conjunction.clause_count
                       == first->conjunction.clause_count) {
                clauses |= UINT64_C(1)
                           << action->conjunction.clause % MAX_CLAUSES;
            }
        }
    }
    return __builtin_popcountll(clauses) == first->conjunction.clause_count;
}

/* Looks up again with the id of each conjunction that the rules satisfy. */
static void
try_conjunctions(const struct switch_model *model, struct header header,
                 struct entry *const *rules, size_t count, struct lookup *best)
{
    for (size_t i = 0; i < count; i++) {
        const struct rule *rule = rules[i]->is.rule;

        note_opaque(best, rule);
        ACTIONS_FOR_EACH (action, &rule->actions) {
            if (action->type != ACTION_CONJUNCTION || action->conjunction.clause
                || !is_satisfied(rules, count, action)) {
                continue;
            }
            header_set(&header, FIELD_CONJ_ID, action->conjunction.id);

            entry_list candidates = candidates_of(model, rule->table, &header);
            struct lookup found = best_ordinary(&candidates);

            if (found.rule) {
                consider(best, found.rule);
                best->uncertain |= found.uncertain;
            }
            free(candidates.items);
        }
    }
}

struct lookup
lookup_rule(const struct switch_model *model, uint8_t table,
            const struct header *header)
{
    entry_list candidates = candidates_of(model, table, header);
    struct lookup ordinary = best_ordinary(&candidates);
    struct lookup best = {0};

    /* Only clauses can come before the best ordinary rule. */
    for (size_t start = 0, end = 0; start < candidates.count && !best.rule;
         start = end) {
        uint16_t priority = candidates.items[start]->is.rule->priority;

        if (ordinary.rule && priority == ordinary.rule->priority) {
            break;
        }
        while (end < candidates.count
               && candidates.items[end]->is.rule->priority == priority) {
            end++;
        }
        try_conjunctions(model, *header, candidates.items + start, end - start,
                         &best);
    }
    if (!best.rule) {
        note_opaque(&ordinary, best.opaque);
        best = ordinary;
    }

    candidates.count = 0;
    entry_store_select_referring(
        &model->store, (struct reference){REFERENCE_LEARN_TABLE, table},
        &candidates);
    best.uncertain |= candidates.count > 0;
    free(candidates.items);
    return best;
}
