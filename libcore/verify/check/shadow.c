/* Rules that no packet can reach, and overlapping rules of one priority that
 * disagree.  Each switch is judged alone, as if any packet could arrive. */

#include "verify/check/census.h"
#include "verify/check/checker.h"
#include "verify/symbolic/possible.h"
#include "verify/symbolic/transfer.h"

struct shadow_audit {
    struct checker *checker;
    struct diagram_store *store;
    const struct network_switch *owner;

    diagram possible; /* What a lookup can see. */

    bool *reached;   /* By rule. */
    diagram *takers; /* By rule, the packets that it may take; or NULL. */
    bool entered[NETWORK_TABLES + 1];
    bool is_complete; /* Every packet was followed to its end. */
};

static const struct network_rule *
rule_at(const struct shadow_audit *audit, size_t index)
{
    return &audit->owner->rules.items[index];
}

static void
note_lookup(void *context, const struct network_rule *rule, uint8_t table,
            diagram set)
{
    struct shadow_audit *audit = context;

    audit->entered[table] |= set != DIAGRAM_EMPTY;
    if (rule && set) {
        audit->reached[rule - audit->owner->rules.items] = true;
    }
}

static void
note_taker(void *context, const struct network_rule *rule, uint8_t table UNUSED,
           diagram set)
{
    struct shadow_audit *audit = context;

    if (rule) {
        diagram *taken = &audit->takers[rule - audit->owner->rules.items];

        *taken = diagram_or(audit->store, *taken, set);
    }
}

/* No packet arrives with the notes that the checker makes of it. */
static diagram
arriving_headers(struct diagram_store *store)
{
    diagram notes =
        headers_with_zeros(store, LEVEL_OF(inner_vlans),
                           LEVEL_OF(eth_dst) - LEVEL_OF(inner_vlans));

    return diagram_and(store, notes,
                       headers_with_zeros(store, LEVEL_SPARE_TTL, 1));
}

/* Whether some packet that enters the switch can come to either of two rules
 * that overlap.  Earlier tables may never set what both of them match. */
static bool
share_a_packet(struct shadow_audit *audit, size_t a, size_t b)
{
    if (!audit->is_complete) {
        return true;
    }
    if (!audit->takers) {
        struct transfer *transfer =
            transfer_create(audit->checker->space, audit->owner);

        audit->takers = xcalloc(audit->owner->rules.count, sizeof(diagram));
        transfer_visit_lookups(transfer, arriving_headers(audit->store),
                               note_taker, audit);
        transfer_destroy(transfer);
    }
    return diagram_and(audit->store, audit->takers[a], audit->takers[b]);
}

static diagram
note_unknown(void *context, const struct effect *leaf)
{
    struct shadow_audit *audit = context;

    audit->is_complete &= leaf->kind != EFFECT_UNKNOWN;
    return DIAGRAM_EMPTY;
}

static void
follow_pipeline(struct shadow_audit *audit)
{
    struct space *space = audit->checker->space;
    struct transfer *transfer = transfer_create(space, audit->owner);
    diagram arriving = arriving_headers(audit->store);

    audit->is_complete =
        transfer_visit_lookups(transfer, arriving, note_lookup, audit);

    struct diagram_parts parts = diagram_partition(
        audit->store, transfer_run(transfer, arriving, false));
    for (size_t i = 0; i < parts.count; i++) {
        effect_fold(space, parts.items[i].value, note_unknown, audit);
    }
    transfer_destroy(transfer);
}

/* A clause of a conjunction takes no packet itself, and a match on an unknown
 * field may take any or none. */
static bool
is_plain(const struct rule *rule)
{
    ACTIONS_FOR_EACH (action, &rule->actions) {
        if (action->type == ACTION_CONJUNCTION) {
            return false;
        }
    }
    return !rule->match.opaque_size;
}

static diagram
set_of(const struct shadow_audit *audit, size_t index)
{
    return headers_matching(audit->store, &rule_at(audit, index)->rule.match,
                            DIAGRAM_FULL);
}

static void
add_step(const struct shadow_audit *audit, struct violation *violation,
         size_t index)
{
    const struct network_rule *rule = rule_at(audit, index);

    VECTOR_PUSH(&violation->path, (struct step){audit->owner->ports.items[0],
                                                rule, rule->rule.table, 0});
}

/* 'other' is a second rule that the finding is about, or SIZE_MAX. */
static struct violation *
report(struct shadow_audit *audit, enum violation_kind kind, size_t index,
       size_t other, diagram headers)
{
    struct violation *violation = violation_create(kind);

    add_step(audit, violation, index);
    if (other != SIZE_MAX) {
        add_step(audit, violation, other);
    }
    violation->blamed = 0;
    violation->headers = headers;
    violation->id = hash_string(violation_kind_name(kind),
                                violation_identify_rule(violation->path.items));
    checker_judge(audit->checker, violation, true);
    VECTOR_PUSH(&audit->checker->verdict.violations, violation);
    return violation;
}

/* The rules from 'first' up to 'end' cover the rule between them. */
static void
report_covered(struct shadow_audit *audit, size_t index, size_t first,
               size_t end)
{
    const struct match *match = &rule_at(audit, index)->rule.match;
    size_t cover = SIZE_MAX;
    bool is_alone = false;

    for (size_t i = first; i < end && !is_alone; i++) {
        const struct rule *rule = &rule_at(audit, i)->rule;

        if (is_plain(rule) && match_overlaps(&rule->match, match)) {
            is_alone = match_subsumes(&rule->match, match);
            cover = is_alone || cover == SIZE_MAX ? i : cover;
        }
    }
    report(audit, VIOLATION_SHADOWED, index, cover, set_of(audit, index))
        ->cause = xasprintf(
        "%s has a rule in table %u whose packets all go to %s",
        audit->owner->name, rule_at(audit, index)->rule.table,
        is_alone ? "one of higher priority" : "several of higher priority");
}

/* An action that cannot be read may do just what the other rule does. */
static bool
disagree(const struct rule *a, const struct rule *b)
{
    return !actions_equal(&a->actions, &b->actions)
           && !census_count(&a->actions, ACTION_UNKNOWN)
           && !census_count(&b->actions, ACTION_UNKNOWN);
}

static void
report_overlap(struct shadow_audit *audit, size_t index, size_t other,
               diagram both)
{
    const struct rule *rule = &rule_at(audit, index)->rule;
    uint64_t port;

    /* "Any port but one" has no text, least of all where ports have names. */
    if (!match_get(&rule->match, FIELD_IN_PORT, &port, NULL)
        && !match_get(&rule_at(audit, other)->rule.match, FIELD_IN_PORT, &port,
                      NULL)) {
        both = diagram_forget(audit->store, NULL, both, LEVEL_IN_PORT,
                              LEVEL_STATE);
    }
    report(audit, VIOLATION_OVERLAP, index, other, both)->cause = xasprintf(
        "%s has two rules of priority %u in table %u that do different "
        "things with the same packets",
        audit->owner->name, rule->priority, rule->table);
}

static bool
is_possible(const struct shadow_audit *audit, diagram set)
{
    return diagram_sole_value(audit->store, set, audit->possible);
}

/* 'open' is the part of the rule that no higher priority takes, and 'first' is
 * the first rule of its own. */
static void
find_rival(struct shadow_audit *audit, size_t index, size_t first, diagram open)
{
    const struct rule *rule = &rule_at(audit, index)->rule;

    for (size_t i = first; i < index; i++) {
        const struct rule *other = &rule_at(audit, i)->rule;
        diagram both = is_plain(other)
                               && match_overlaps(&other->match, &rule->match)
                               && disagree(other, rule)
                           ? diagram_and(audit->store, open, set_of(audit, i))
                           : DIAGRAM_EMPTY;

        if (is_possible(audit, both) && share_a_packet(audit, index, i)) {
            report_overlap(audit, index, i, both);
            return;
        }
    }
}

static void
audit_table(struct shadow_audit *audit, size_t first, size_t end)
{
    struct diagram_store *store = audit->store;
    const char *name = audit->owner->name;
    uint8_t table = rule_at(audit, first)->rule.table;
    diagram higher = DIAGRAM_EMPTY;
    diagram equal = DIAGRAM_EMPTY;
    size_t tier = first;

    if (audit->is_complete && !audit->entered[table]) {
        struct violation *violation =
            report(audit, VIOLATION_SHADOWED, first, SIZE_MAX, DIAGRAM_FULL);

        violation->id =
            hash_uint(table, hash_string("table", hash_string(name, 0)));
        violation->cause =
            xasprintf("%s sends no packet to table %u", name, table);
    }
    for (size_t i = first; i < end; i++) {
        const struct rule *rule = &rule_at(audit, i)->rule;

        if (rule->priority != rule_at(audit, tier)->rule.priority) {
            higher = diagram_or(store, higher, equal);
            equal = DIAGRAM_EMPTY;
            tier = i;
        }

        diagram set = set_of(audit, i);
        diagram open = diagram_minus(store, set, higher);
        if (!is_possible(audit, set)) {
            report(audit, VIOLATION_SHADOWED, i, SIZE_MAX, set)->cause =
                xasprintf("%s has a rule in table %u whose match is "
                          "impossible: no packet has such a header",
                          name, table);
            continue;
        }
        if (!is_possible(audit, open)) {
            report_covered(audit, i, first, tier);
        } else if (!is_plain(rule)) {
            continue;
        } else if (is_possible(audit, diagram_and(store, open, equal))) {
            find_rival(audit, i, tier, open);
        } else if (audit->is_complete && audit->entered[table]
                   && !audit->reached[i]) {
            report(audit, VIOLATION_SHADOWED, i, SIZE_MAX, set)->cause =
                xasprintf(
                    "%s has a rule that no packet matches on reaching table %u",
                    name, table);
        }
        equal = diagram_or(store, equal, open);
    }
}

static void
audit_switch(struct checker *checker, const struct network_switch *owner)
{
    struct shadow_audit audit = {
        .checker = checker,
        .store = checker->space->store,
        .owner = owner,
        .possible = possible_lookups(checker->space->store, owner),
        .reached = xcalloc(owner->rules.count + 1, sizeof(bool)),
    };

    follow_pipeline(&audit);
    if (!audit.is_complete) {
        VECTOR_PUSH(&checker->verdict.uncertainties,
                    xasprintf("%s: not every packet can be followed, so rules "
                              "were compared only within their tables",
                              owner->name));
    }
    for (size_t first = 0, end = 0; first < owner->rules.count; first = end) {
        while (end < owner->rules.count
               && rule_at(&audit, end)->rule.table
                      == rule_at(&audit, first)->rule.table) {
            end++;
        }
        audit_table(&audit, first, end);
    }
    free(audit.takers);
    free(audit.reached);
}

void
shadow_check(struct checker *checker)
{
    for (size_t i = 0; i < checker->network->switches.count; i++) {
        const struct network_switch *owner =
            checker->network->switches.items[i];

        if (owner->ports.count) {
            audit_switch(checker, owner);
            checker_collect(checker);
        } else if (owner->rules.count) {
            VECTOR_PUSH(
                &checker->verdict.uncertainties,
                xasprintf("%s: it has no ports, so its rules were not examined",
                          owner->name));
        }
    }
}
