#include "verify/symbolic/overlap.h"

#include "verify/symbolic/variable_order.h"

/* In place of a rule, where several that disagree match. */
enum { CONTESTED = CLASSIFIER_MISS };

struct table_ties {
    struct space *space;
    const struct network_rule *rules;
    size_t count;
    diagram classifier; /* By rule; built when first needed. */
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

/* The rule's value where it matches.  A conjunction's clause takes nothing. */
static diagram
relation_of(const struct table_ties *work, size_t index)
{
    const struct rule *rule = &work->rules[index].rule;

    ACTIONS_FOR_EACH (action, &rule->actions) {
        if (action->type == ACTION_CONJUNCTION) {
            return DIAGRAM_EMPTY;
        }
    }
    return headers_matching(work->space->store, &rule->match,
                            CLASSIFIER_FIRST_RULE + (uint32_t) index);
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

/* The headers for which the rules of one priority disagree, and no rule of
 * another decides. */
static diagram
find_contested(struct table_ties *work, size_t first, size_t end)
{
    struct diagram_store *store = work->space->store;
    struct diagram_operation operation =
        space_operation(work->space, contest, work);
    diagram *relations = xcalloc(end - first, sizeof *relations);

    for (size_t i = first; i < end; i++) {
        relations[i - first] = relation_of(work, i);
    }

    diagram contested =
        map(work, keep_contested,
            diagram_combine_all(store, &operation, relations, end - first), 0);
    free(relations);
    if (contested && !work->classifier) {
        work->classifier =
            classifier_build(work->space, work->rules, work->count, false);
    }
    return map(work, keep_priority,
               diagram_and(store, work->classifier, contested),
               work->rules[first].rule.priority);
}

/* Puts a rule in the first list that has room for it, at each header where no
 * rule before it does the same. */
static void
add_rival(struct table_ties *work, size_t index, diagram contested)
{
    struct diagram_store *store = work->space->store;
    uint32_t value = CLASSIFIER_FIRST_RULE + (uint32_t) index;
    diagram before = work->classifier;
    diagram set = diagram_differ(
        store, diagram_and(store, relation_of(work, index), contested), 0);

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
            diagram_or(store, before, diagram_and(store, value, set));
    }
}

rival_list
overlap_find(struct space *space, const struct network_rule *rules,
             size_t count)
{
    struct table_ties work = {.space = space, .rules = rules, .count = count};

    for (size_t first = 0, end; first < count; first = end) {
        const struct rule *rule = &rules[first].rule;
        bool may_overlap = false;

        for (end = first + 1;
             end < count && rules[end].rule.priority == rule->priority; end++) {
            may_overlap = may_overlap
                          || !same_masks(&rule->match, &rules[end].rule.match);
        }

        diagram contested =
            may_overlap ? find_contested(&work, first, end) : DIAGRAM_EMPTY;
        for (size_t i = first; contested && i < end; i++) {
            add_rival(&work, i, contested);
        }
    }
    return work.rivals;
}
