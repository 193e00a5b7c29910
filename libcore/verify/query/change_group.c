/* Sorts the packets that have a new fate into changes: by the changed rule that
 * they meet, and the rest by their fates. */

#include "verify/query/change_search.h"

/* Blaming a rule costs a run of its switch and a visit to each host.  Past both
 * limits, the rest goes by fate. */
enum { MIN_BLAMED = 50, MAX_BLAME_WORK = 400 * 1000, EXAMPLE_WORK = 100 };

void
change_destroy(struct change *change)
{
    for (int i = 0; i < CHANGE_SIDES; i++) {
        free(change->paths[i].items);
    }
    free(change->sources.items);
    free(change->pairs.items);
}

/* Changes by rule. */

static const struct network_switch *
find_twin(const struct change_search *search, int side,
          const struct network_switch *owner)
{
    return network_find_switch(search->sides[!side].layer.network, owner->name);
}

static const bool *
changed_rules(struct change_search *search, int side,
              const struct network_switch *owner)
{
    bool **flags = &search->sides[side].changed[owner->index];

    if (!*flags) {
        *flags = rule_delta_flag(owner, find_twin(search, side, owner));
    }
    return *flags;
}

static bool
passes_switch(const step_list *path, const struct network_switch *owner)
{
    for (size_t i = 0; i < path->count; i++) {
        if (path->items[i].ingress->owner == owner) {
            return true;
        }
    }
    return false;
}

/* Blames the changed rule that is nearest the end of one of the example's
 * paths, if possible in a switch that both pass. */
static void
blame_rule(struct change_search *search, struct change *change)
{
    size_t best = SIZE_MAX;

    for (int side = 0; side < CHANGE_SIDES; side++) {
        const step_list *path = &change->paths[side];

        for (size_t i = 0; i < path->count; i++) {
            const struct step *step = &path->items[i];
            const struct network_switch *owner = step->ingress->owner;

            if (!step->rule
                || !changed_rules(search, side,
                                  owner)[step->rule - owner->rules.items]) {
                continue;
            }

            size_t distance = path->count - i;
            if (!passes_switch(&change->paths[!side],
                               find_twin(search, side, owner))) {
                distance += SIZE_MAX / 2;
            }
            if (distance <= best) {
                best = distance;
                change->rule = *step;
                change->rule_side = side;
            }
        }
    }
}

static bool
has_cookie(const struct network_switch *owner, uint64_t cookie)
{
    for (size_t i = 0; owner && i < owner->rules.count; i++) {
        if (owner->rules.items[i].rule.cookie == cookie) {
            return true;
        }
    }
    return false;
}

/* Searches upstream from the blamed rule and from its siblings.  A controller
 * that spells one rule of its own as many gives them a new cookie. */
static void
search_from_rule(struct change_search *search, struct change *change)
{
    const struct network_switch *owner = change->rule.ingress->owner;
    const struct rule *blamed = &change->rule.rule->rule;
    const bool *changed = changed_rules(search, change->rule_side, owner);
    bool has_siblings =
        blamed->cookie
        && !has_cookie(find_twin(search, change->rule_side, owner),
                       blamed->cookie);
    VECTOR(const struct network_rule *) rules = {0};

    for (size_t i = 0; i < owner->rules.count; i++) {
        const struct rule *rule = &owner->rules.items[i].rule;

        if (rule == blamed
            || (has_siblings && changed[i] && rule->cookie == blamed->cookie
                && rule->table == blamed->table
                && rule->priority == blamed->priority
                && actions_equal(&rule->actions, &blamed->actions))) {
            VECTOR_PUSH(&rules, &owner->rules.items[i]);
        }
    }
    propagation_search_rules(search->sides[change->rule_side].layer.propagation,
                             owner, rules.items, rules.count);
    change->rule_count = rules.count;
    search->blame_work += owner->rules.count + search->senders.count;
    free(rules.items);
}

/* The headers that a host sends to the rules of the last search. */
static diagram
find_upstream(const struct change_search *search, int side,
              const struct network_host *host)
{
    const struct change_side *own = &search->sides[side];
    const struct network_port *port = layer_host(&own->layer, host)->port;

    return port->down ? DIAGRAM_EMPTY
                      : sender_view(
                          &own->hosts.sender, host,
                          propagation_upstream(own->layer.propagation, port));
}

/* Lists a pair in the last change. */
static uint32_t
list_pair(void *context, uint32_t number, uint32_t parameter UNUSED)
{
    struct change_search *search = context;
    struct network_diff *diff = search->diff;
    struct pair_state *state = &search->states.items[number - 1];

    if (state->listed_in != diff->changes.count) {
        state->listed_in = diff->changes.count;
        VECTOR_PUSH(&diff->changes.items[diff->changes.count - 1].pairs,
                    diff->pairs.items[number - 1]);
    }
    return DIAGRAM_FULL;
}

/* Adds the change of a packet in 'set', if it meets a changed rule. */
static void
add_change_by_rule(struct change_search *search,
                   const struct changed_sender *from, diagram set)
{
    struct diagram_store *store = search->space->store;
    struct change found = {0};

    search->blame_work += EXAMPLE_WORK;
    change_search_choose_example(search, &found, from->host, set);
    blame_rule(search, &found);
    if (found.rule.rule) {
        search_from_rule(search, &found);
    }

    uint32_t number =
        diagram_follow(store, from->open, found.example.bytes, LEVEL_COUNT);
    if (diagram_store_is_exhausted(store)) {
        change_destroy(&found);
        return;
    }
    if (!number || !found.rule.rule
        || !diagram_follow(store,
                           find_upstream(search, found.rule_side, from->host),
                           found.example.bytes, LEVEL_COUNT)) {
        number = number ? number
                        : diagram_partition(store,
                                            diagram_and(store, from->open, set))
                              .items->value;
        search->states.items[number - 1].is_blameless = true;
        change_destroy(&found);
        return;
    }
    found.certain = search->diff->pairs.items[number - 1]->certain;
    VECTOR_PUSH(&search->diff->changes, found);
    list_pair(search, number, 0);

    struct change *change =
        &search->diff->changes.items[search->diff->changes.count - 1];
    struct diagram_operation list =
        space_operation(search->space, list_pair, search);
    for (size_t i = 0; i < search->senders.count; i++) {
        struct changed_sender *sender = &search->senders.items[i];
        diagram upstream =
            find_upstream(search, change->rule_side, sender->host);
        diagram headers = diagram_map(
            store, &list, diagram_and(store, sender->all, upstream), 0);

        if (headers) {
            VECTOR_PUSH(&change->sources, sender->host);
            change->headers = diagram_or(store, change->headers, headers);
            sender->open = diagram_minus(store, sender->open, headers);
        }
    }
}

static uint32_t
may_have_rule(void *context, uint32_t number, uint32_t only_certain)
{
    const struct change_search *search = context;

    return !search->states.items[number - 1].is_blameless
           && (!only_certain || search->diff->pairs.items[number - 1]->certain);
}

static bool
may_blame_more(const struct change_search *search)
{
    return !diagram_store_is_exhausted(search->space->store)
           && (search->blame_work < MAX_BLAME_WORK
               || search->diff->changes.count < MIN_BLAMED);
}

/* Takes examples of at least a grade. */
static void
add_changes_by_rule(struct change_search *search, bool only_certain,
                    enum sender_grade grade)
{
    struct diagram_store *store = search->space->store;
    struct diagram_operation sift =
        space_operation(search->space, may_have_rule, search);

    for (size_t i = 0; i < search->senders.count && may_blame_more(search);) {
        const struct changed_sender *sender = &search->senders.items[i];
        diagram set = diagram_map(store, &sift, sender->open, only_certain);

        if (set && sender_grade(store, sender->host, set) <= grade) {
            add_change_by_rule(search, sender, set);
            sift.tag = diagram_new_tag(store);
            change_search_collect(search);
        } else {
            i++;
        }
    }
}

/* Changes by fate. */

static void
add_changes_by_fate(struct change_search *search,
                    const struct changed_sender *sender)
{
    struct diagram_store *store = search->space->store;
    struct diagram_parts parts = diagram_partition(store, sender->open);
    struct network_diff *diff = search->diff;

    for (size_t i = 0; i < parts.count && !diagram_store_is_exhausted(store);
         i++) {
        struct diagram_part part = parts.items[i];
        struct pair_state *state = &search->states.items[part.value - 1];

        if (!state->change) {
            VECTOR_PUSH(
                &diff->changes,
                (struct change){
                    .certain = diff->pairs.items[part.value - 1]->certain});
            state->change = diff->changes.count;
            list_pair(search, part.value, 0);
        }

        struct change *change = &diff->changes.items[state->change - 1];
        enum sender_grade grade =
            !change->sources.count || state->grade != GRADE_ORDINARY
                ? sender_grade(store, sender->host, part.set)
                : GRADE_ANY;
        if (!change->sources.count || grade < state->grade) {
            state->grade = grade;
            change_search_choose_example(search, change, sender->host,
                                         part.set);
        }
        VECTOR_PUSH(&change->sources, sender->host);
        change->headers = diagram_or(store, change->headers, part.set);
    }
}

void
change_search_group(struct change_search *search)
{
    for (int pass = 0; pass < 2 * GRADE_COUNT; pass++) {
        add_changes_by_rule(search, pass < GRADE_COUNT, pass % GRADE_COUNT);
    }
    for (size_t i = 0; i < search->senders.count; i++) {
        add_changes_by_fate(search, &search->senders.items[i]);
        change_search_collect(search);
    }
}
