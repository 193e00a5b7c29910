/* A switch's tables, and which rule takes each header of a branch. */

#include "model/network/switch_view.h"
#include "model/switch/pipeline.h"
#include "verify/symbolic/classifier.h"
#include "verify/symbolic/learn_template.h"
#include "verify/symbolic/overlap.h"
#include "verify/symbolic/transfer_run.h"

enum { TRANSPORT_PORTS_SIZE = 4, MAX_FAN_OUT_INLINE = 1 };

/* A learn action, and its rule or NULL for a group's. */
struct learner {
    const struct action_learn *learn;
    const struct rule *rule;
};

/* The rules that a table may learn and that act alike. */
struct learnable {
    const struct learn_template *template; /* Any one of theirs. */
    diagram headers; /* Which one of them could take from the table's own. */
};

struct table {
    uint8_t number;
    const struct network_rule *rules;
    size_t count;
    VECTOR(struct learner) learners; /* That add rules to this table. */

    /* Built when first needed. */
    diagram classifiers[2]; /* By actions, and by rule. */
    rival_list rivals[2];   /* Likewise. */
    VECTOR(struct learnable) learnables;
    diagram hop_counted; /* Where the real value of a spare TTL would decide. */
    bool tells_fragments; /* Some rule matches on ports or on fragments. */
};

static struct table *
find_table(struct transfer *transfer, uint8_t number)
{
    if (!transfer->tables[number]) {
        transfer->tables[number] =
            arena_copy(&transfer->arena, &(struct table){.number = number},
                       sizeof(struct table));
    }
    return transfer->tables[number];
}

static void
note_connection_read(struct transfer *transfer, unsigned int level,
                     uint8_t bits)
{
    if (level >= LEVEL_CT && level < LEVEL_CT_END && bits) {
        transfer->connection_reads[level - LEVEL_REASSEMBLED] |= bits;
        transfer->reads_connection_tuple |= level >= LEVEL_OF(ct_nw_src);
    }
}

static void
note_source(struct transfer *transfer, struct subfield source)
{
    for (unsigned int i = 0;
         state_words_of(source) & STATE_CONNECTION && i < source.bits; i++) {
        unsigned int bit = variable_of_bit(source, i);

        note_connection_read(transfer, bit / BYTE_BITS, 1U << bit % BYTE_BITS);
    }
}

static void
note_match(struct transfer *transfer, const struct match *match)
{
    for (size_t i = 0; i < match->word_count; i++) {
        const struct match_word *word = &match->words[i];
        unsigned int level = LEVEL_AT(word->offset);

        for (unsigned int j = 0;
             state_word_at(level) & STATE_CONNECTION && j < MATCH_WORD_SIZE;
             j++) {
            note_connection_read(transfer, level + j, word->mask[j]);
        }
    }
}

static void
note_learner(struct transfer *transfer, struct learner learner)
{
    const struct action_learn *learn = learner.learn;
    struct table *table = find_table(transfer, learn->table);

    VECTOR_PUSH(&table->learners, learner);
    for (size_t i = 0; i < learn->spec_count; i++) {
        if (learn->specs[i].target == LEARN_MATCH) {
            note_source(transfer, learn->specs[i].destination);
        }
    }
}

/* 'rule' is NULL for a bucket's actions. */
static void
note_actions(struct transfer *transfer, const struct actions *actions,
             const struct rule *rule)
{
    size_t pushed = 0;

    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == ACTION_LEARN) {
            note_learner(transfer, (struct learner){action->learn, rule});
        } else if (action->type == ACTION_CT) {
            transfer->tracks = true;
            note_source(transfer, action->ct->zone_field);
        } else if (action->type == ACTION_MOVE) {
            note_source(transfer, action->move.source);
        } else if (action->type == ACTION_OUTPUT_FIELD) {
            note_source(transfer, action->output_field.source);
        } else if (action->type == ACTION_STACK_PUSH) {
            note_source(transfer, action->subfield);
            pushed++;
        } else if (action->type == ACTION_STACK_POP) {
            transfer->pops_across_lists |= !pushed--;
        } else if (action->type == ACTION_RESUBMIT
                   && action->resubmit.with_ct) {
            transfer->resubmits_by_ct = true;
            for (unsigned int level = LEVEL_CT; level < LEVEL_CT_END; level++) {
                note_connection_read(transfer, level, UINT8_MAX);
            }
        }
        transfer->exits |= action->type == ACTION_EXIT;
        transfer->writes_actions |= action->type == ACTION_WRITE_ACTIONS;
        if (action_nested(action)) {
            note_actions(transfer, action_nested(action), rule);
        }
    }
}

struct transfer *
transfer_create(struct space *space, const struct network_switch *owner,
                const struct transfer_setting *setting)
{
    static const struct transfer_setting whole = {0};
    struct transfer *transfer = xmalloc(sizeof *transfer);

    *transfer = (struct transfer){
        .space = space,
        .owner = owner,
        .setting = setting ? setting : &whole,
        .view = switch_view_of_network(owner, NULL),
        .connection_reads = {UINT8_MAX},
    };
    for (size_t i = 0;
         space->oddities & SWITCH_VIEW_STACKED_VLANS && i < owner->ports.count;
         i++) {
        const struct network_port *port = owner->ports.items[i];

        transfer->gets_vlan_stacks |= port->peer != NULL;
        transfer->is_patched |= port->peer && port->link == LINK_PATCH;
    }
    for (size_t i = 0; i < owner->rules.count; i++) {
        const struct network_rule *rule = &owner->rules.items[i];
        struct table *table = find_table(transfer, rule->rule.table);

        if (!table->count++) {
            table->rules = rule;
        }
        note_match(transfer, &rule->rule.match);
        note_actions(transfer, &rule->rule.actions, &rule->rule);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        const struct group *group = &owner->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            note_actions(transfer, &group->buckets[j].actions, NULL);
        }
    }
    return transfer;
}

void
transfer_destroy(struct transfer *transfer)
{
    if (transfer) {
        for (size_t i = 0; i < ARRAY_SIZE(transfer->tables); i++) {
            struct table *table = transfer->tables[i];

            if (table) {
                free(table->rivals[false].items);
                free(table->rivals[true].items);
                free(table->learners.items);
                free(table->learnables.items);
            }
        }
        free(transfer->liveness);
        free(transfer->log.calls.items);
        hash_table_destroy(&transfer->cts);
        arena_destroy(&transfer->arena);
        free(transfer);
    }
}

void
transfer_mark(const struct transfer *transfer)
{
    struct diagram_store *store = transfer->space->store;

    for (size_t i = 0; i < ARRAY_SIZE(transfer->tables); i++) {
        const struct table *table = transfer->tables[i];

        if (table) {
            diagram_mark(store, table->hop_counted);
        }
        for (size_t j = 0; table && j < table->learnables.count; j++) {
            diagram_mark(store, table->learnables.items[j].headers);
        }
        for (size_t j = 0; table && j < 2; j++) {
            diagram_mark(store, table->classifiers[j]);
            for (size_t k = 0; k < table->rivals[j].count; k++) {
                diagram_mark(store, table->rivals[j].items[k]);
            }
        }
    }
}

struct known_ct {
    struct hash_node node;
    const struct action_ct *ct;
};

const struct action_ct *
symbolic_canonical_ct(struct symbolic_run *run, const struct action_ct *ct)
{
    struct transfer *transfer = run->transfer;
    const struct action_nat *nat = ct_find_nat(ct);
    uint64_t hash =
        nat ? hash_bytes(nat->addresses, sizeof nat->addresses, 0) : 0;

    HASH_TABLE_FOR_EACH_WITH_HASH (struct known_ct, known, node, hash,
                                   &transfer->cts) {
        if (actions_equal(&known->ct->nested, &ct->nested)) {
            return known->ct;
        }
    }

    struct known_ct *added = arena_allocate(&transfer->arena, sizeof *added);
    added->ct = ct;
    hash_table_insert(&transfer->cts, &added->node, hash);
    return ct;
}

/* Turns a function of what a lookup sees into one of the packet, which differs
 * for a fragment: either its ports are zeros, or ct has made it whole. */
static diagram
view_fragments(const struct transfer *transfer, const struct table *table,
               diagram function)
{
    struct diagram_store *store = transfer->space->store;
    uint8_t bits =
        FRAGMENT_ANY | pipeline_portless_fragments(transfer->owner->fragments);

    if (!table->tells_fragments) {
        return function;
    }

    diagram seen =
        diagram_if(store, headers_with_field(store, FIELD_IP_FRAG, bits, bits),
                   diagram_assume(store, function, LEVEL_OF(tp_src),
                                  TRANSPORT_PORTS_SIZE, 0),
                   function);
    return transfer->tracks ? diagram_if(
               store, headers_with_zeros(store, LEVEL_REASSEMBLED, 1), seen,
               diagram_assume(store, function, LEVEL_OF(nw_frag), 1, 0))
                            : seen;
}

/* Lets a new variable say whether a learnt rule takes the packet, and which. */
static void
run_learned(struct symbolic_run *run, struct branch *branch,
            const struct table *table, uint32_t rewrite, branches *out)
{
    struct diagram_store *store = run->space->store;
    unsigned int level = 0;
    uint8_t value = 0;

    for (size_t i = 0; i < table->learnables.count; i++) {
        const struct learnable *learnable = &table->learnables.items[i];
        diagram set = diagram_and(
            store, branch->set,
            symbolic_look_through(run, branch, rewrite, learnable->headers));

        if (!set) {
            continue;
        }
        if (!value) {
            level = symbolic_hide(run, branch, 1);
            value = UINT8_MAX;
        }

        struct branch taken = symbolic_separate(
            run, branch,
            diagram_and(
                store, set,
                diagram_test(store, level, value--, UINT8_MAX, DIAGRAM_FULL)));
        taken.missed = TABLE_NONE;
        if (learnable->template->actions_vary) {
            symbolic_emit(run, &taken, PIPELINE_LEARNED, table->number);
        } else {
            symbolic_actions(run, taken, &learnable->template->actions, out);
        }
    }
}

/* Lets a new variable say which of the rules that tie takes the packet. */
static diagram
break_ties(struct symbolic_run *run, struct branch *branch,
           const rival_list *rivals, uint32_t rewrite, diagram rules)
{
    struct diagram_store *store = run->space->store;
    unsigned int level = 0;

    for (size_t i = 0; i < rivals->count; i++) {
        diagram rival = diagram_and(
            store,
            symbolic_look_through(run, branch, rewrite, rivals->items[i]),
            branch->set);

        if (!rival) {
            break;
        }
        level = i ? level : symbolic_hide(run, branch, 1);
        rival = diagram_and(store, rival,
                            diagram_test(store, level, (uint8_t) (i + 1),
                                         UINT8_MAX, DIAGRAM_FULL));
        rules = diagram_or(store, rival, rules);
    }
    return rules;
}

static diagram
arriving_by_link(struct diagram_store *store,
                 const struct network_switch *owner)
{
    diagram set = DIAGRAM_EMPTY;

    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];

        if (port->peer) {
            set = diagram_or(store, set,
                             headers_with_field(store, FIELD_IN_PORT,
                                                port->number, UINT32_MAX));
        }
    }
    return set;
}

/* No host sends a spare TTL. */
static void
split_off_hop_counted(struct symbolic_run *run, struct branch *branch,
                      const struct table *table, uint32_t rewrite)
{
    struct space *space = run->space;
    diagram set =
        symbolic_look_through(run, branch, rewrite, table->hop_counted);

    if (!run->site
        && !rewrite_touches(space, rewrite, LEVEL_SPARE_TTL, LEVEL_COUNT)) {
        set = diagram_and(space->store, set,
                          arriving_by_link(space->store, run->owner));
    }

    struct branch counted = symbolic_separate(run, branch, set);
    symbolic_emit_unknown(run, &counted, "a match on a decremented TTL");
}

static bool
tests_bytes(const struct match *match, size_t offset, size_t size)
{
    for (size_t i = 0; i < match->word_count; i++) {
        const struct match_word *word = &match->words[i];

        for (size_t j = MAX(offset, word->offset);
             j < MIN(offset + size, word->offset + (size_t) MATCH_WORD_SIZE);
             j++) {
            if (word->mask[j - word->offset]) {
                return true;
            }
        }
    }
    return false;
}

static bool
tells_fragments(const struct match *match)
{
    return tests_bytes(match, offsetof(struct header, tp_src),
                       TRANSPORT_PORTS_SIZE)
           || tests_bytes(match, offsetof(struct header, nw_frag), 1);
}

/* The headers that a table's rules above some priority take. */
static diagram
taken_above(struct space *space, const struct table *table, uint16_t priority)
{
    size_t count = 0;

    while (count < table->count
           && table->rules[count].rule.priority > priority) {
        count++;
    }
    return diagram_differ(space->store,
                          classifier_build(space, table->rules, count, true),
                          CLASSIFIER_MISS);
}

/* Loads into tcp_dst and udp_dst are equal, but apply to different packets. */
static bool
loads_alike(const struct actions *a, const struct actions *b)
{
    bool alike = a->count == b->count;

    for (size_t i = 0; alike && i < a->count; i++) {
        alike = a->items[i].set.field == b->items[i].set.field;
    }
    return alike && actions_equal(a, b);
}

static struct learnable *
find_learnable(struct transfer *transfer, struct table *table,
               const struct learn_template *template)
{
    for (size_t i = 0; i < table->learnables.count; i++) {
        const struct learn_template *old = table->learnables.items[i].template;

        if (old->priority == template->priority
            && old->actions_vary == template->actions_vary
            && loads_alike(&old->actions, &template->actions)) {
            return &table->learnables.items[i];
        }
    }
    VECTOR_PUSH(&table->learnables,
                (struct learnable){
                    arena_copy(&transfer->arena, template, sizeof *template),
                    DIAGRAM_EMPTY});
    return &table->learnables.items[table->learnables.count - 1];
}

static void
prepare_learnables(struct transfer *transfer, struct table *table)
{
    struct diagram_store *store = transfer->space->store;

    /* resubmit(ct) matches a rule against addresses that learn does not see. */
    bool keys_differ = transfer->tracks && transfer->resubmits_by_ct;

    if (table->learners.count && !transfer->liveness) {
        transfer->liveness = liveness_create(transfer->owner);
    }
    for (size_t i = 0; i < table->learners.count; i++) {
        struct learner learner = table->learners.items[i];
        struct learn_template template = learn_template_make(
            learner.learn, keys_differ ? NULL : learner.rule,
            transfer->liveness, &transfer->arena);
        struct learnable *alike = find_learnable(transfer, table, &template);

        alike->headers =
            diagram_or(store, alike->headers,
                       headers_matching(store, &template.match, DIAGRAM_FULL));
        table->tells_fragments |= tells_fragments(&template.match);
    }
    for (size_t i = 0; i < table->learnables.count; i++) {
        struct learnable *each = &table->learnables.items[i];

        each->headers = view_fragments(
            transfer, table,
            diagram_minus(
                store, each->headers,
                taken_above(transfer->space, table, each->template->priority)));
    }
}

static void
prepare_table(struct transfer *transfer, struct table *table)
{
    struct diagram_store *store = transfer->space->store;

    for (size_t i = 0; i < table->count; i++) {
        const struct rule *rule = &table->rules[i].rule;

        table->hop_counted = diagram_or(store, table->hop_counted,
                                        symbolic_ttls_asked(store, rule));
        table->tells_fragments =
            table->tells_fragments || tells_fragments(&rule->match);
    }
    prepare_learnables(transfer, table);
}

static diagram
get_classifier(struct transfer *transfer, struct table *table, bool by_rule)
{
    diagram *classifier = &table->classifiers[by_rule];

    if (!*classifier) {
        if (!table->classifiers[!by_rule]) {
            prepare_table(transfer, table);
        }
        *classifier =
            view_fragments(transfer, table,
                           classifier_build(transfer->space, table->rules,
                                            table->count, !by_rule));

        rival_list *rivals = &table->rivals[by_rule];
        *rivals =
            overlap_find(transfer->space, table->rules, table->count, !by_rule);
        for (size_t i = 0; i < rivals->count; i++) {
            rivals->items[i] =
                view_fragments(transfer, table, rivals->items[i]);
        }
    }
    return *classifier;
}

bool
symbolic_branches_out(struct symbolic_run *run, const struct branch *branch,
                      uint8_t number)
{
    struct table *table = find_table(run->transfer, number);
    diagram rule =
        rewrite_preimage(run->space, branch->rewrite,
                         get_classifier(run->transfer, table, false));

    return !diagram_is_value(rule)
           || (rule >= CLASSIFIER_FIRST_RULE
               && bucket_fan_out(
                      &run->transfer->view,
                      &table->rules[rule - CLASSIFIER_FIRST_RULE].rule.actions)
                      > MAX_FAN_OUT_INLINE);
}

struct rule_choice
symbolic_classify(struct symbolic_run *run, struct branch *branch,
                  uint8_t number, uint32_t rewrite, branches *out)
{
    struct table *table = find_table(run->transfer, number);
    bool by_rule = run->trails || run->visit;
    diagram classifier = get_classifier(run->transfer, table, by_rule);
    struct space *space = run->space;

    run->transfer->log.tables[number / 8] |= 1U << number % 8;
    if (!run->transfer->setting->zones) {
        rewrite_flag_levels(space, rewrite, run->transfer->altered);
    }
    if (table->hop_counted) {
        split_off_hop_counted(run, branch, table, rewrite);
    }
    run_learned(run, branch, table, rewrite, out);
    return (struct rule_choice){
        break_ties(run, branch, &table->rivals[by_rule], rewrite,
                   symbolic_look_through(run, branch, rewrite, classifier)),
        table->rules};
}
