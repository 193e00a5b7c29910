/* Rules that no packet can reach, and overlapping rules of one priority that
 * disagree.  Each switch is judged alone, as if any packet could arrive.
 *
 * The union of a firewall's rules is a huge set, so it is never built.  One
 * packet that no higher rule takes is enough to show that a rule is used. */

#include "base/random.h"
#include "verify/check/checker.h"
#include "verify/check/overlap_index.h"
#include "verify/check/rule_summary.h"
#include "verify/symbolic/possible.h"
#include "verify/symbolic/transfer.h"

struct shadow_audit {
    struct checker *checker;
    struct diagram_store *store;
    const struct network_switch *owner;
    struct diagram_keeper keeper;

    diagram possible;    /* What a lookup can see. */
    diagram entering;    /* Some of what the first lookup certainly sees. */
    struct point sample; /* One of those, picked at random. */

    /* Of the current table. */
    struct overlap_index *index; /* Of its plain rules. */
    uint32_t tier;               /* The first rule of the current priority. */
    rule_numbers found;

    /* From the pipeline, which is followed only if a rule calls for it. */
    bool *reached;   /* By rule; or NULL. */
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

/* Returns whether every packet can be followed. */
static bool
follow_pipeline(struct shadow_audit *audit)
{
    if (audit->reached) {
        return audit->is_complete;
    }
    audit->reached = xcalloc(audit->owner->rules.count, sizeof(bool));
    audit->is_complete = propagation_visit_lookups(
        audit->checker->propagation, audit->owner,
        arriving_headers(audit->store), note_lookup, audit);
    if (!audit->is_complete) {
        VECTOR_PUSH(&audit->checker->verdict.uncertainties,
                    xasprintf("%s: not every packet can be followed, so rules "
                              "were compared only within their tables",
                              audit->owner->name));
    }
    return audit->is_complete;
}

/* Whether some packet that enters the switch can come to either of two rules
 * that overlap.  Earlier tables may never set what both of them match. */
static bool
share_a_packet(struct shadow_audit *audit, size_t a, size_t b)
{
    if (!follow_pipeline(audit)) {
        return true;
    }
    if (!audit->takers) {
        audit->takers = xcalloc(audit->owner->rules.count, sizeof(diagram));
        propagation_visit_lookups(audit->checker->propagation, audit->owner,
                                  arriving_headers(audit->store), note_taker,
                                  audit);
    }
    return diagram_and(audit->store, audit->takers[a], audit->takers[b]);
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

    VECTOR_PUSH(&violation->path,
                (struct step){.ingress = audit->owner->ports.items[0],
                              .rule = rule,
                              .table = rule->rule.table});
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

static void
find_overlapping(const struct shadow_audit *audit, uint32_t index,
                 uint32_t first, uint32_t end, rule_numbers *found)
{
    struct match_builder query;

    match_expand(&rule_at(audit, index)->rule.match, &query);
    overlap_index_find(audit->index, &query, first, end, found);
}

static diagram
without_found(const struct shadow_audit *audit, diagram set)
{
    for (size_t i = 0; set && i < audit->found.count; i++) {
        set = diagram_minus(audit->store, set,
                            set_of(audit, audit->found.items[i]));
    }
    return set;
}

/* Leaves in 'found' the rules of higher priority that take a packet. */
static bool
passes_higher_rules(struct shadow_audit *audit, const struct point *point)
{
    struct match_builder query;

    memset(&query.mask, UINT8_MAX, sizeof query.mask);
    point_to_header(point, &query.value);
    overlap_index_find(audit->index, &query, 0, audit->tier, &audit->found);
    return !audit->found.count;
}

/* Whether some header of a set passes all rules of higher priority.  Tries one,
 * and takes the rules that catch it out of the set, until one passes or none is
 * left. */
static bool
is_open(struct shadow_audit *audit, diagram set)
{
    for (; set; set = without_found(audit, set)) {
        struct point point = audit->sample;

        diagram_pick(audit->store, set, point.bytes);
        if (passes_higher_rules(audit, &point)) {
            return true;
        }
    }
    return false;
}

/* Whether the sample, changed to fit a match, lies in a set and is open.  That
 * settles most rules, and builds no diagram. */
static bool
is_plainly_open(struct shadow_audit *audit, const struct match *match,
                diagram set)
{
    struct point point = audit->sample;

    for (size_t i = 0; i < match->word_count; i++) {
        const struct match_word *word = &match->words[i];
        uint8_t *bytes = &point.bytes[LEVEL_AT(word->offset)];

        for (size_t j = 0; j < MATCH_WORD_SIZE; j++) {
            bytes[j] = (bytes[j] & ~word->mask[j]) | word->value[j];
        }
    }
    return diagram_follow(audit->store, set, point.bytes, LEVEL_COUNT)
           && passes_higher_rules(audit, &point);
}

/* Names the first higher rule that covers this one alone, or else the first
 * that overlaps it. */
static void
report_covered(struct shadow_audit *audit, uint32_t index, diagram set)
{
    const struct rule *rule = &rule_at(audit, index)->rule;
    size_t first = SIZE_MAX;
    size_t alone = SIZE_MAX;

    find_overlapping(audit, index, 0, audit->tier, &audit->found);
    for (size_t i = 0; i < audit->found.count; i++) {
        uint32_t other = audit->found.items[i];

        first = MIN(first, other);
        if (other < alone
            && match_subsumes(&rule_at(audit, other)->rule.match,
                              &rule->match)) {
            alone = other;
        }
    }
    report(audit, VIOLATION_SHADOWED, index, alone != SIZE_MAX ? alone : first,
           set)
        ->cause =
        xasprintf("%s has a rule in table %u whose packets all go to %s",
                  audit->owner->name, rule->table,
                  alone != SIZE_MAX ? "one of higher priority"
                                    : "several of higher priority");
}

/* An action that cannot be read may do just what the other rule does. */
static bool
disagree(const struct rule *a, const struct rule *b)
{
    return !actions_equal(&a->actions, &b->actions)
           && !rule_summary_count(&a->actions, ACTION_UNKNOWN)
           && !rule_summary_count(&b->actions, ACTION_UNKNOWN);
}

static void
report_overlap(struct shadow_audit *audit, uint32_t index, uint32_t other)
{
    const struct rule *rule = &rule_at(audit, index)->rule;
    uint64_t port;

    find_overlapping(audit, index, 0, audit->tier, &audit->found);

    diagram both =
        without_found(audit, diagram_and(audit->store, set_of(audit, index),
                                         set_of(audit, other)));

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
share_open_header(struct shadow_audit *audit, uint32_t a, uint32_t b,
                  diagram within)
{
    diagram both =
        diagram_and(audit->store, set_of(audit, a), set_of(audit, b));

    return is_open(audit, diagram_and(audit->store, both, within));
}

/* Returns whether the rule shares an open header with an earlier one of its
 * priority, and reports the first of those that disagrees. */
static bool
check_ties(struct shadow_audit *audit, uint32_t index, diagram entering)
{
    const struct rule *rule = &rule_at(audit, index)->rule;
    rule_numbers equals = {0};
    uint32_t rival = index;
    bool ties = false;

    find_overlapping(audit, index, audit->tier, index, &equals);
    for (size_t i = 0; i < equals.count; i++) {
        uint32_t other = equals.items[i];
        bool matters =
            other < rival && disagree(&rule_at(audit, other)->rule, rule);

        if ((matters || !ties)
            && share_open_header(audit, index, other, audit->possible)) {
            ties = true;
            if (matters
                && (share_open_header(audit, index, other, entering)
                    || share_a_packet(audit, index, other))) {
                rival = other;
            }
        }
    }
    free(equals.items);
    if (rival != index) {
        report_overlap(audit, index, rival);
    }
    return ties;
}

/* Returns false, with a finding, if no lookup at all can come to the rule. */
static bool
check_within_table(struct shadow_audit *audit, uint32_t index)
{
    diagram set = set_of(audit, index);

    if (!diagram_sole_value(audit->store, set, audit->possible)) {
        report(audit, VIOLATION_SHADOWED, index, SIZE_MAX, set)->cause =
            xasprintf("%s has a rule in table %u whose match is impossible: no "
                      "packet has such a header",
                      audit->owner->name, rule_at(audit, index)->rule.table);
        return false;
    }
    if (!is_open(audit, set)
        || !is_open(audit, diagram_and(audit->store, set, audit->possible))) {
        report_covered(audit, index, set);
        return false;
    }
    return true;
}

/* 'entering' is a set that is known to come to the rule's table. */
static void
audit_rule(struct shadow_audit *audit, uint32_t index, diagram entering)
{
    const struct rule *rule = &rule_at(audit, index)->rule;
    bool is_reached = is_plainly_open(audit, &rule->match, entering);

    if ((!is_reached && !is_plainly_open(audit, &rule->match, audit->possible)
         && !check_within_table(audit, index))
        || !is_plain(rule) || check_ties(audit, index, entering) || is_reached
        || share_open_header(audit, index, index, entering)) {
        return;
    }
    if (follow_pipeline(audit) && audit->entered[rule->table]
        && !audit->reached[index]) {
        report(audit, VIOLATION_SHADOWED, index, SIZE_MAX, set_of(audit, index))
            ->cause = xasprintf(
            "%s has a rule that no packet matches on reaching table %u",
            audit->owner->name, rule->table);
    }
}

static void
audit_table(struct shadow_audit *audit, uint32_t first, uint32_t end)
{
    const char *name = audit->owner->name;
    uint8_t table = rule_at(audit, first)->rule.table;
    rule_numbers plain = {0};

    if (table && follow_pipeline(audit) && !audit->entered[table]) {
        struct violation *violation =
            report(audit, VIOLATION_SHADOWED, first, SIZE_MAX, DIAGRAM_FULL);

        violation->id =
            hash_uint(table, hash_string("table", hash_string(name, 0)));
        violation->cause =
            xasprintf("%s sends no packet to table %u", name, table);
    }
    for (uint32_t i = first; i < end; i++) {
        if (is_plain(&rule_at(audit, i)->rule)) {
            VECTOR_PUSH(&plain, i);
        }
    }
    audit->index = overlap_index_create(audit->owner->rules.items, &plain);
    audit->tier = first;
    for (uint32_t i = first; i < end; i++) {
        if (rule_at(audit, i)->rule.priority
            != rule_at(audit, audit->tier)->rule.priority) {
            audit->tier = i;
        }
        progress_set(audit->checker->request->progress, "rules examined", i,
                     audit->owner->rules.count);
        audit_rule(audit, i,
                   !table && plain.count == end - first ? audit->entering
                                                        : DIAGRAM_EMPTY);
        checker_collect(audit->checker);
    }
    overlap_index_destroy(audit->index);
    free(plain.items);
}

static void
mark(void *context)
{
    const struct shadow_audit *audit = context;

    diagram_mark(audit->store, audit->possible);
    diagram_mark(audit->store, audit->entering);
    for (size_t i = 0; audit->takers && i < audit->owner->rules.count; i++) {
        diagram_mark(audit->store, audit->takers[i]);
    }
}

/* Whole packets with no state come to table 0 as they are. */
static diagram
entering_headers(struct diagram_store *store,
                 const struct network_switch *owner)
{
    diagram set = diagram_and(
        store, arriving_headers(store),
        headers_with_zeros(store, LEVEL_STATE, LEVEL_TUNNEL - LEVEL_STATE));

    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];

        if (port->no_receive || port->blocked) {
            set = diagram_minus(store, set,
                                headers_with_field(store, FIELD_IN_PORT,
                                                   port->number, UINT32_MAX));
        }
    }
    return diagram_and(store, set,
                       headers_with_zeros(store, LEVEL_OF(nw_frag), 1));
}

static void
audit_switch(struct checker *checker, const struct network_switch *owner)
{
    struct diagram_store *store = checker->space->store;
    struct shadow_audit audit = {
        .checker = checker,
        .store = store,
        .owner = owner,
        .keeper = {.mark = mark, .context = &audit},
        .possible = possible_lookups(store, owner),
    };
    struct random random = {0};

    audit.entering =
        diagram_and(store, audit.possible, entering_headers(store, owner));
    for (size_t i = 0; i < sizeof audit.sample.bytes; i++) {
        audit.sample.bytes[i] = (uint8_t) random_next(&random);
    }
    diagram_pick(store, audit.entering, audit.sample.bytes);
    diagram_add_keeper(store, &audit.keeper);
    for (uint32_t first = 0, end = 0; first < owner->rules.count; first = end) {
        while (end < owner->rules.count
               && rule_at(&audit, end)->rule.table
                      == rule_at(&audit, first)->rule.table) {
            end++;
        }
        audit_table(&audit, first, end);
    }
    diagram_remove_keeper(store, &audit.keeper);
    free(audit.found.items);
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
        } else if (owner->rules.count) {
            VECTOR_PUSH(
                &checker->verdict.uncertainties,
                xasprintf("%s: it has no ports, so its rules were not examined",
                          owner->name));
        }
    }
}
