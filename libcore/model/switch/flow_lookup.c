#include "model/switch/flow_lookup.h"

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

/* Ties go by the match, so that it does not matter how the rules are stored. */
static int
compare_rules(const void *left, const void *right)
{
    const struct rule *a = *(const struct rule *const *) left;
    const struct rule *b = *(const struct rule *const *) right;

    return a->priority != b->priority ? b->priority - a->priority
                                      : match_compare(&a->match, &b->match);
}

/* Returns the rules that the header passes, by falling priority. */
static switch_view_rules
candidates_of(const struct switch_view *view, uint8_t table,
              const struct header *header)
{
    switch_view_rules rules = view->class->select_rules(view, table, header);

    if (rules.count > 1) {
        qsort(rules.items, rules.count, sizeof(struct rule *), compare_rules);
    }
    return rules;
}

static void
note_opaque(struct flow_lookup *best, const struct rule *rule)
{
    if (rule && rule->match.opaque_size && !best->opaque) {
        best->opaque = rule;
    }
}

static void
consider(struct flow_lookup *best, const struct rule *rule)
{
    note_opaque(best, rule);
    if (!best->rule) {
        best->rule = rule;
    } else if (!actions_equal(&best->rule->actions, &rule->actions)) {
        best->uncertain = true;
    }
}

static struct flow_lookup
best_ordinary(const switch_view_rules *candidates)
{
    struct flow_lookup best = {0};

    for (size_t i = 0; i < candidates->count; i++) {
        const struct rule *rule = candidates->items[i];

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
is_satisfied(const struct rule *const *rules, size_t count,
             const struct action *first)
{
    enum { MAX_CLAUSES = 64 };
    uint64_t clauses = 0;

    for (size_t i = 0; i < count; i++) {
        ACTIONS_FOR_EACH (action, &rules[i]->actions) {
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
try_conjunctions(const struct switch_view *view, struct header header,
                 const struct rule *const *rules, size_t count,
                 struct flow_lookup *best)
{
    for (size_t i = 0; i < count; i++) {
        const struct rule *rule = rules[i];

        note_opaque(best, rule);
        ACTIONS_FOR_EACH (action, &rule->actions) {
            if (action->type != ACTION_CONJUNCTION || action->conjunction.clause
                || !is_satisfied(rules, count, action)) {
                continue;
            }
            header_set(&header, FIELD_CONJ_ID, action->conjunction.id);

            switch_view_rules candidates =
                candidates_of(view, rule->table, &header);
            struct flow_lookup found = best_ordinary(&candidates);

            if (found.rule) {
                consider(best, found.rule);
                best->uncertain |= found.uncertain;
            }
            free(candidates.items);
        }
    }
}

struct flow_lookup
flow_lookup(const struct switch_view *view, uint8_t table,
            const struct header *header)
{
    switch_view_rules candidates = candidates_of(view, table, header);
    struct flow_lookup ordinary = best_ordinary(&candidates);
    struct flow_lookup best = {0};

    /* Only clauses can come before the best ordinary rule. */
    for (size_t start = 0, end = 0; start < candidates.count && !best.rule;
         start = end) {
        uint16_t priority = candidates.items[start]->priority;

        if (ordinary.rule && priority == ordinary.rule->priority) {
            break;
        }
        while (end < candidates.count
               && candidates.items[end]->priority == priority) {
            end++;
        }
        try_conjunctions(view, *header, candidates.items + start, end - start,
                         &best);
    }
    if (!best.rule) {
        note_opaque(&ordinary, best.opaque);
        best = ordinary;
    }

    best.uncertain |= view->class->learns_into(view, table);
    free(candidates.items);
    return best;
}
