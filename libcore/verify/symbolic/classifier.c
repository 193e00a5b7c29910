#include "verify/symbolic/classifier.h"

#include "base/map.h"
#include "verify/symbolic/variable_order.h"

enum {
    MAX_COLLISIONS = 8, /* Of actions that hash alike and are still shared. */
    MIN_APPROXIMATED_RULES = 500,
};

/* Tells most lists apart.  Equal ones hash alike if they are spelt alike, and
 * otherwise only lose some sharing. */
static uint64_t
hash_actions(const struct actions *actions, uint64_t hash)
{
    ACTIONS_FOR_EACH (action, actions) {
        const struct actions *nested = action_nested(action);

        hash = hash_uint(action->type, hash);
        if (nested) {
            hash = hash_actions(nested, hash);
        } else if (action->type == ACTION_OUTPUT) {
            hash = hash_uint(action->output.port, hash);
        } else if (action->type == ACTION_GROUP) {
            hash = hash_uint(action->id, hash);
        } else if (action->type == ACTION_WRITE_METADATA) {
            hash = hash_uint(action->metadata.value, hash);
        } else if (action->type == ACTION_SET_FIELD) {
            hash = hash_bytes(action->set.value,
                              field_get(action->set.field)->size,
                              hash_uint(action->set.field, hash));
        }
    }
    return hash;
}

/* Whether equal lists also apply to the same packets.  Writes to tcp_dst and to
 * udp_dst, for one, change the same bytes. */
static bool
have_same_needs(const struct actions *a, const struct actions *b)
{
    for (size_t i = 0; i < MIN(a->count, b->count); i++) {
        const struct action *x = &a->items[i];
        const struct action *y = &b->items[i];

        if (x->type == ACTION_SET_FIELD && y->type == ACTION_SET_FIELD
                ? x->set.field != y->set.field || x->set.form != y->set.form
                : action_nested(x) && action_nested(y)
                      && !have_same_needs(action_nested(x), action_nested(y))) {
            return false;
        }
    }
    return true;
}

static bool
act_alike(const struct rule *a, const struct rule *b)
{
    return actions_equal(&a->actions, &b->actions)
           && have_same_needs(&a->actions, &b->actions);
}

void
classifier_share_values(const struct network_rule *rules, size_t count,
                        uint32_t *values)
{
    struct map firsts = {0}; /* By the hash of their actions. */

    for (size_t i = 0; i < count; i++) {
        const struct rule *rule = &rules[i].rule;
        uint64_t hash = hash_actions(&rule->actions, 0);

        for (size_t j = 0; !rule->match.opaque_size && j < MAX_COLLISIONS;
             j++) {
            bool is_new;
            size_t *first =
                map_insert(&firsts, hash + j, sizeof *first, &is_new);

            *first = is_new ? i : *first;
            if (is_new || act_alike(&rules[*first].rule, rule)) {
                values[i] = values[*first];
                break;
            }
        }
    }
    map_destroy(&firsts);
}

/* A rule that makes up part of a conjunctive match, and takes no packet. */
static bool
is_clause(const struct rule *rule)
{
    ACTIONS_FOR_EACH (action, &rule->actions) {
        if (action->type == ACTION_CONJUNCTION) {
            return !rule->match.opaque_size;
        }
    }
    return false;
}

struct clause {
    uint32_t id;
    uint8_t index;
    uint8_t count;
    diagram set;
};

typedef VECTOR(struct clause) clauses;

static int
compare_clauses(const void *left, const void *right)
{
    const struct clause *a = left;
    const struct clause *b = right;

    if (a->id != b->id) {
        return a->id < b->id ? -1 : 1;
    }
    return a->index - b->index;
}

/* Returns the headers that pass every clause of the conjunction at '*next',
 * and moves past it. */
static diagram
satisfy(struct diagram_store *store, const clauses *list, size_t *next)
{
    struct clause first = list->items[*next];
    diagram all = DIAGRAM_FULL;

    for (unsigned int index = 0; index < first.count; index++) {
        diagram any = DIAGRAM_EMPTY;

        for (; *next < list->count && list->items[*next].id == first.id
               && list->items[*next].index == index;
             ++*next) {
            any = diagram_or(store, any, list->items[*next].set);
        }
        all = diagram_and(store, all, any);
    }
    while (*next < list->count && list->items[*next].id == first.id) {
        ++*next;
    }
    return all;
}

/* A header that satisfies one of a priority's conjunctions is looked up again,
 * with its conj_id, among the 'plain' rules. */
static diagram
resolve_conjunctions(struct space *space, clauses *list, diagram plain)
{
    struct diagram_store *store = space->store;
    VECTOR(diagram) taken = {0};

    qsort(list->items, list->count, sizeof *list->items, compare_clauses);
    for (size_t next = 0; next < list->count;) {
        uint32_t id = list->items[next].id;
        diagram satisfied = satisfy(store, list, &next);

        VECTOR_PUSH(&taken,
                    diagram_assume(store, diagram_and(store, plain, satisfied),
                                   LEVEL_OF(conj_id), sizeof id, id));
    }
    list->count = 0;

    diagram result = diagram_combine_all(store, NULL, taken.items, taken.count);
    free(taken.items);
    return result;
}

static diagram
first_match(struct diagram_store *store, const diagram *matches, size_t count)
{
    diagram *copy = xmemdup(matches, count * sizeof *matches);
    diagram result = diagram_combine_all(store, NULL, copy, count);

    free(copy);
    return result;
}

/* Puts each priority's conjunctions after its plain rules, which win a tie. */
static void
add_conjunctions(struct space *space, const struct network_rule *rules,
                 size_t count, diagram *matches)
{
    diagram plain = first_match(space->store, matches, count);
    clauses list = {0};

    for (size_t i = 0; i < count; i++) {
        const struct rule *rule = &rules[i].rule;

        ACTIONS_FOR_EACH (action, &rule->actions) {
            if (action->type == ACTION_CONJUNCTION && is_clause(rule)) {
                VECTOR_PUSH(&list,
                            (struct clause){
                                action->conjunction.id,
                                action->conjunction.clause,
                                action->conjunction.clause_count,
                                headers_matching(space->store, &rule->match,
                                                 DIAGRAM_FULL),
                            });
            }
        }
        if (list.count
            && (i + 1 == count
                || rules[i + 1].rule.priority != rule->priority)) {
            matches[i] = diagram_or(space->store, matches[i],
                                    resolve_conjunctions(space, &list, plain));
        }
    }
    free(list.items);
}

static void
widen_hull(struct match_builder *hull, const struct match *match)
{
    uint8_t *value = (uint8_t *) &hull->value;
    uint8_t *mask = (uint8_t *) &hull->mask;
    size_t end = 0;

    for (size_t i = 0; i < match->word_count; i++) {
        const struct match_word *word = &match->words[i];

        memset(mask + end, 0, word->offset - end);
        end = word->offset;
        for (size_t j = 0; j < MATCH_WORD_SIZE; j++, end++) {
            mask[end] &= word->mask[j] & ~(word->value[j] ^ value[end]);
        }
    }
    memset(mask + end, 0, HEADER_SIZE - end);
}

size_t
classifier_approximate(const struct network_rule *rules, size_t count,
                       struct rule_class classes[CLASSIFIER_MAX_CLASSES])
{
    size_t class_count = 0;

    for (size_t i = 0; count >= MIN_APPROXIMATED_RULES && i < count; i++) {
        const struct rule *rule = &rules[i].rule;
        size_t j = 0;

        while (j < class_count
               && !act_alike(&rules[classes[j].first].rule, rule)) {
            j++;
        }
        if (j == CLASSIFIER_MAX_CLASSES || rule->match.opaque_size
            || is_clause(rule)) {
            return 0;
        }
        if (j == class_count) {
            classes[class_count++].first = i;
            match_expand(&rule->match, &classes[j].hull);
        }
        widen_hull(&classes[j].hull, &rule->match);
    }
    return class_count;
}

static diagram
find_default(const struct network_rule *rules, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!rules[i].rule.match.word_count) {
            return CLASSIFIER_FIRST_RULE + (uint32_t) i;
        }
    }
    return CLASSIFIER_MISS;
}

diagram
classifier_from_values(struct space *space, const struct network_rule *rules,
                       size_t count, const uint32_t *values)
{
    diagram *matches = xcalloc(count + 1, sizeof *matches);
    bool conjunctive = false;

    for (size_t i = 0; i < count; i++) {
        bool clause = is_clause(&rules[i].rule);

        conjunctive |= clause;
        matches[i] = clause ? DIAGRAM_EMPTY
                            : headers_matching(space->store,
                                               &rules[i].rule.match, values[i]);
    }
    if (conjunctive) {
        add_conjunctions(space, rules, count, matches);
    }
    matches[count] = CLASSIFIER_MISS;

    diagram result =
        diagram_combine_all(space->store, NULL, matches, count + 1);
    free(matches);
    return result;
}

diagram
classifier_build(struct space *space, const struct network_rule *rules,
                 size_t count, bool by_actions)
{
    struct rule_class classes[CLASSIFIER_MAX_CLASSES];

    if (space->approximates && classifier_approximate(rules, count, classes)) {
        return find_default(rules, count);
    }

    uint32_t *values = xcalloc(count + 1, sizeof *values);
    for (size_t i = 0; i < count; i++) {
        values[i] = CLASSIFIER_FIRST_RULE + (uint32_t) i;
    }
    if (by_actions) {
        classifier_share_values(rules, count, values);
    }

    diagram result = classifier_from_values(space, rules, count, values);
    free(values);
    return result;
}
