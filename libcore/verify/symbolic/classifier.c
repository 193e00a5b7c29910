#include "verify/symbolic/classifier.h"

#include "verify/symbolic/rewrite.h"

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

/* Gives each rule the value of an earlier one with the same actions, if the
 * first rule with the same hash is one. */
static void
share_values(const struct network_rule *rules, size_t count, uint32_t *values)
{
    struct hash_node *nodes = xcalloc(count, sizeof *nodes);
    struct hash_table seen = {0};

    for (size_t i = 0; i < count; i++) {
        const struct rule *rule = &rules[i].rule;

        if (rule->match.opaque_size) {
            continue;
        }

        uint64_t hash = hash_actions(&rule->actions, 0);
        struct hash_node *node = hash_table_find(&seen, hash);
        if (!node) {
            hash_table_insert(&seen, &nodes[i], hash);
        } else if (actions_equal(&rules[node - nodes].rule.actions,
                                 &rule->actions)
                   && have_same_needs(&rules[node - nodes].rule.actions,
                                      &rule->actions)) {
            values[i] = values[node - nodes];
        }
    }
    hash_table_destroy(&seen);
    free(nodes);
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

diagram
classifier_assume(struct space *space, diagram function, unsigned int level,
                  unsigned int size, uint64_t value)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, REWRITE_NONE);
    for (unsigned int bit = LEVEL_STATE * BYTE_BITS;
         bit < LEVEL_TUNNEL * BYTE_BITS; bit++) {
        rewrite_assign(&builder, bit, bit);
    }
    rewrite_set_number(&builder, level, size, value);
    return rewrite_preimage(space, rewrite_finish(&builder), function);
}

/* A header that satisfies one of a priority's conjunctions is looked up again,
 * with its conj_id, among the 'plain' rules. */
static diagram
resolve_conjunctions(struct space *space, clauses *list, diagram plain)
{
    diagram result = DIAGRAM_EMPTY;

    qsort(list->items, list->count, sizeof *list->items, compare_clauses);
    for (size_t next = 0; next < list->count;) {
        uint32_t id = list->items[next].id;
        diagram satisfied = satisfy(space->store, list, &next);
        diagram again =
            classifier_assume(space, plain, LEVEL_OF(conj_id), sizeof id, id);

        result = diagram_or(space->store, result,
                            diagram_and(space->store, again, satisfied));
    }
    list->count = 0;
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

diagram
classifier_build(struct space *space, const struct network_rule *rules,
                 size_t count, bool by_actions)
{
    diagram *matches = xcalloc(count + 1, sizeof *matches);
    bool conjunctive = false;

    for (size_t i = 0; i < count; i++) {
        matches[i] = CLASSIFIER_FIRST_RULE + (uint32_t) i;
    }
    if (by_actions) {
        share_values(rules, count, matches);
    }
    for (size_t i = 0; i < count; i++) {
        bool clause = is_clause(&rules[i].rule);

        conjunctive |= clause;
        matches[i] = clause ? DIAGRAM_EMPTY
                            : headers_matching(
                                space->store, &rules[i].rule.match, matches[i]);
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
