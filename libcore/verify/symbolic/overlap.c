#include "verify/symbolic/overlap.h"

#include "verify/symbolic/variable_order.h"

/* In place of a rule, where several that disagree match. */
enum { CONTESTED = CLASSIFIER_MISS };

/* The rules of one priority. */
struct tier {
    size_t first;
    size_t end;
    diagram contested; /* Where they disagree, whatever other tiers do. */
};

struct table_ties {
    struct space *space;
    const struct network_rule *rules;

    /* By rule.  In a contested tier it is the value of the tier's first rule
     * with the same actions, and elsewhere CLASSIFIER_MISS. */
    uint32_t *values;
    diagram classifier; /* With those values. */
    rival_list rivals;
};

static const struct rule *
rule_of(const struct table_ties *work, uint32_t value)
{
    return &work->rules[value - CLASSIFIER_FIRST_RULE].rule;
}

static bool
agree(const struct table_ties *work, uint32_t a, uint32_t b)
{
    return actions_equal(&rule_of(work, a)->actions,
                         &rule_of(work, b)->actions);
}

static bool
same_masks(const struct match *a, const struct match *b)
{
    if (a->word_count != b->word_count) {
        return false;
    }
    for (size_t i = 0; i < a->word_count; i++) {
        if (a->words[i].offset != b->words[i].offset
            || memcmp(a->words[i].mask, b->words[i].mask, MATCH_WORD_SIZE)
                   != 0) {
            return false;
        }
    }
    return true;
}

/* A value where the rule matches.  A conjunction's clause takes nothing. */
static diagram
relation_of(const struct table_ties *work, size_t index, uint32_t value)
{
    const struct rule *rule = &work->rules[index].rule;

    ACTIONS_FOR_EACH (action, &rule->actions) {
        if (action->type == ACTION_CONJUNCTION) {
            return DIAGRAM_EMPTY;
        }
    }
    return headers_matching(work->space->store, &rule->match, value);
}

static uint32_t
contest(void *work, uint32_t a, uint32_t b)
{
    return a != CONTESTED && b != CONTESTED && agree(work, a, b) ? a
                                                                 : CONTESTED;
}

static uint32_t
keep_contested(void *context UNUSED, uint32_t value, uint32_t parameter UNUSED)
{
    return value == CONTESTED;
}

static uint32_t
keep_priority(void *work, uint32_t value, uint32_t priority)
{
    return value != CLASSIFIER_MISS
           && rule_of(work, value)->priority == priority;
}

static uint32_t
keep_disagreeing(void *work, uint32_t value, uint32_t other)
{
    return !agree(work, value, other);
}

static diagram
map(struct table_ties *work, uint32_t (*function)(void *, uint32_t, uint32_t),
    diagram relation, uint32_t parameter)
{
    struct diagram_operation operation =
        space_operation(work->space, function, work);

    return diagram_map(work->space->store, &operation, relation, parameter);
}

/* Sets the tier's values if it is contested. */
static diagram
find_contested(struct table_ties *work, size_t first, size_t end)
{
    struct diagram_operation operation =
        space_operation(work->space, contest, work);
    size_t count = end - first;
    diagram *relations = xcalloc(count, sizeof *relations);
    uint32_t *values = xcalloc(count, sizeof *values);
    bool all_agree = true;

    for (size_t i = 0; i < count; i++) {
        values[i] = CLASSIFIER_FIRST_RULE + (uint32_t) (first + i);
    }
    classifier_share_values(work->rules + first, count, values);
    for (size_t i = 0; i < count; i++) {
        all_agree &= values[i] == values[0];
    }
    for (size_t i = 0; !all_agree && i < count; i++) {
        relations[i] = relation_of(work, first + i, values[i]);
    }

    diagram contested = map(
        work, keep_contested,
        diagram_combine_all(work->space->store, &operation, relations, count),
        0);
    if (contested) {
        memcpy(work->values + first, values, count * sizeof *values);
    }
    free(relations);
    free(values);
    return contested;
}

/* Puts some rules that act alike in the first list that has room for them, at
 * each header where no rule before them does the same. */
static void
add_rival(struct table_ties *work, uint32_t value, diagram relation)
{
    struct diagram_store *store = work->space->store;
    diagram before = work->classifier;
    diagram set = diagram_differ(store, relation, 0);

    for (size_t i = 0; i < OVERLAP_MAX_RIVALS; i++) {
        set =
            map(work, keep_disagreeing, diagram_and(store, before, set), value);
        if (!set) {
            return;
        }
        if (i == work->rivals.count) {
            VECTOR_PUSH(&work->rivals, DIAGRAM_EMPTY);
        }
        before = work->rivals.items[i];
        work->rivals.items[i] =
            diagram_or(store, before, diagram_and(store, relation, set));
    }
}

static void
add_tier(struct table_ties *work, struct tier tier, bool by_actions)
{
    struct diagram_store *store = work->space->store;
    diagram contested =
        map(work, keep_priority,
            diagram_and(store, work->classifier, tier.contested),
            work->rules[tier.first].rule.priority);
    VECTOR(diagram) *alike = xcalloc(tier.end - tier.first, sizeof *alike);

    for (size_t i = tier.first; contested && i < tier.end; i++) {
        uint32_t value = work->values[i];

        VECTOR_PUSH(&alike[value - CLASSIFIER_FIRST_RULE - tier.first],
                    relation_of(work, i,
                                by_actions
                                    ? value
                                    : CLASSIFIER_FIRST_RULE + (uint32_t) i));
    }
    for (size_t i = 0; i < tier.end - tier.first; i++) {
        diagram relation =
            diagram_combine_all(store, NULL, alike[i].items, alike[i].count);

        if (relation) {
            add_rival(work, work->values[tier.first + i],
                      diagram_and(store, relation, contested));
        }
        free(alike[i].items);
    }
    free(alike);
}

/* Puts each class in the first list that has room for it at each header. */
static rival_list
list_classes(struct diagram_store *store, const struct rule_class *classes,
             size_t count)
{
    struct arena arena = {0};
    rival_list rivals = {0};

    for (size_t i = 0; i < count; i++) {
        struct match hull = match_build(&classes[i].hull, &arena);
        diagram left = headers_matching(
            store, &hull, CLASSIFIER_FIRST_RULE + (uint32_t) classes[i].first);

        VECTOR_PUSH(&rivals, DIAGRAM_EMPTY);
        for (size_t j = 0; j <= i; j++) {
            diagram taken = rivals.items[j];

            rivals.items[j] = diagram_or(store, taken, left);
            left = diagram_and(store, left, taken);
        }
    }
    arena_destroy(&arena);
    return rivals;
}

rival_list
overlap_find(struct space *space, const struct network_rule *rules,
             size_t count, bool by_actions)
{
    struct rule_class classes[CLASSIFIER_MAX_CLASSES];
    size_t class_count =
        space->approximates ? classifier_approximate(rules, count, classes) : 0;

    if (class_count) {
        return list_classes(space->store, classes, class_count);
    }

    struct table_ties work = {.space = space,
                              .rules = rules,
                              .values = xcalloc(count + 1, sizeof(uint32_t))};
    VECTOR(struct tier) tiers = {0};
    for (size_t first = 0, end; first < count; first = end) {
        const struct rule *rule = &rules[first].rule;
        bool may_overlap = false;

        for (end = first;
             end < count && rules[end].rule.priority == rule->priority; end++) {
            work.values[end] = CLASSIFIER_MISS;
            may_overlap = may_overlap
                          || !same_masks(&rule->match, &rules[end].rule.match);
        }

        diagram contested =
            may_overlap ? find_contested(&work, first, end) : DIAGRAM_EMPTY;
        if (contested) {
            VECTOR_PUSH(&tiers, (struct tier){first, end, contested});
        }
    }
    if (tiers.count) {
        work.classifier =
            classifier_from_values(space, rules, count, work.values);
    }
    for (size_t i = 0; i < tiers.count; i++) {
        add_tier(&work, tiers.items[i], by_actions);
    }
    free(tiers.items);
    free(work.values);
    return work.rivals;
}
