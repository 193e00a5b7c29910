/* A switch's tables, and which rule takes each header of a branch. */

#include "model/network/switch_view.h"
#include "model/switch/pipeline.h"
#include "verify/symbolic/overlap.h"
#include "verify/symbolic/transfer_run.h"

enum { TRANSPORT_PORTS_SIZE = 4 };

struct table {
    uint8_t number;
    const struct network_rule *rules;
    size_t count;
    int learned_priority; /* The highest that a learn action adds, or -1. */

    /* Built when first needed. */
    diagram classifiers[2]; /* By actions, and by rule. */
    rival_list rivals;
    diagram unlearnable; /* Where a rule outranks any learnt one. */
    diagram hop_counted; /* Where the real value of a spare TTL would decide. */
    bool tells_fragments; /* Some rule matches on ports or on fragments. */
};

static struct table *
find_table(struct transfer *transfer, uint8_t number)
{
    for (size_t i = 0; i < transfer->tables.count; i++) {
        if (transfer->tables.items[i].number == number) {
            return &transfer->tables.items[i];
        }
    }
    VECTOR_PUSH(&transfer->tables,
                (struct table){.number = number, .learned_priority = -1});
    return &transfer->tables.items[transfer->tables.count - 1];
}

static void
note_side_effects(struct transfer *transfer, const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == ACTION_LEARN) {
            struct table *table = find_table(transfer, action->learn->table);

            table->learned_priority =
                MAX(table->learned_priority, action->learn->priority);
        } else if (action->type == ACTION_NAT) {
            transfer->translates |= nat_has_range(action->nat);
        } else if (action->type == ACTION_EXIT) {
            transfer->exits = true;
        } else if (action_nested(action)) {
            transfer->tracks |= action->type == ACTION_CT;
            note_side_effects(transfer, action_nested(action));
        }
    }
}

struct transfer *
transfer_create(struct space *space, const struct network_switch *owner)
{
    struct transfer *transfer = xmalloc(sizeof *transfer);

    *transfer = (struct transfer){
        .space = space, .owner = owner, .view = switch_view_buckets(owner)};
    if (space->connection_states.count) {
        transfer->marks = switch_view_marks(owner);
    }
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
        note_side_effects(transfer, &rule->rule.actions);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        const struct group *group = &owner->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            note_side_effects(transfer, &group->buckets[j].actions);
        }
    }
    return transfer;
}

void
transfer_destroy(struct transfer *transfer)
{
    if (transfer) {
        for (size_t i = 0; i < transfer->tables.count; i++) {
            free(transfer->tables.items[i].rivals.items);
        }
        free(transfer->liveness);
        free(transfer->tables.items);
        free(transfer);
    }
}

/* Turns a function of what a lookup sees into one of the packet, which differs
 * for a fragment: either its ports are zeros, or ct has made it whole. */
static diagram
view_fragments(const struct symbolic_run *run, const struct table *table,
               diagram function)
{
    struct space *space = run->space;
    struct diagram_store *store = space->store;
    uint8_t bits =
        FRAGMENT_ANY | pipeline_portless_fragments(run->owner->fragments);

    if (!table->tells_fragments) {
        return function;
    }

    diagram seen =
        diagram_if(store, headers_with_field(store, FIELD_IP_FRAG, bits, bits),
                   classifier_assume(space, function, LEVEL_OF(tp_src),
                                     TRANSPORT_PORTS_SIZE, 0),
                   function);
    return run->transfer->tracks ? diagram_if(
               store, headers_with_zeros(store, LEVEL_REASSEMBLED, 1), seen,
               classifier_assume(space, function, LEVEL_OF(nw_frag), 1, 0))
                                 : seen;
}

/* Ends the part of a branch that a learnt rule would take. */
static void
split_off_learned(struct symbolic_run *run, struct branch *branch,
                  struct table *table, uint32_t rewrite)
{
    struct diagram_store *store = run->space->store;

    if (!table->unlearnable) {
        size_t count = 0;

        while (count < table->count
               && table->rules[count].rule.priority > table->learned_priority) {
            count++;
        }
        table->unlearnable = view_fragments(
            run, table,
            diagram_differ(
                store, classifier_build(run->space, table->rules, count, true),
                CLASSIFIER_MISS));
    }

    struct branch learned = *branch;
    learned.set = diagram_minus(
        store,
        diagram_and(store, branch->set,
                    diagram_test(store, LEVEL_LEARNED, UINT8_MAX, UINT8_MAX,
                                 DIAGRAM_FULL)),
        rewrite_preimage(run->space, rewrite, table->unlearnable));
    branch->set = diagram_minus(store, branch->set, learned.set);
    symbolic_emit(run, &learned, EFFECT_LEARNED, table->number);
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
            store, rewrite_preimage(run->space, rewrite, rivals->items[i]),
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
    diagram set = rewrite_preimage(space, rewrite, table->hop_counted);

    if (!rewrite_touches(space, rewrite, LEVEL_SPARE_TTL, LEVEL_COUNT)) {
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

static void
prepare_table(const struct symbolic_run *run, struct table *table)
{
    struct diagram_store *store = run->space->store;

    for (size_t i = 0; i < table->count; i++) {
        const struct rule *rule = &table->rules[i].rule;

        table->hop_counted = diagram_or(store, table->hop_counted,
                                        symbolic_ttls_asked(store, rule));
        table->tells_fragments =
            table->tells_fragments
            || tests_bytes(&rule->match, offsetof(struct header, tp_src),
                           TRANSPORT_PORTS_SIZE)
            || tests_bytes(&rule->match, offsetof(struct header, nw_frag), 1);
    }
    table->rivals = overlap_find(run->space, table->rules, table->count);
    for (size_t i = 0; i < table->rivals.count; i++) {
        table->rivals.items[i] =
            view_fragments(run, table, table->rivals.items[i]);
    }
}

struct rule_choice
symbolic_classify(struct symbolic_run *run, struct branch *branch,
                  uint8_t number, uint32_t rewrite)
{
    struct table *table = find_table(run->transfer, number);
    bool by_rule = run->trails || run->visit;
    diagram *classifier = &table->classifiers[by_rule];
    struct space *space = run->space;

    if (!*classifier) {
        if (!table->classifiers[!by_rule]) {
            prepare_table(run, table);
        }
        *classifier = view_fragments(
            run, table,
            classifier_build(space, table->rules, table->count, !by_rule));
    }
    run->meets_fragments |= table->tells_fragments && run->transfer->tracks;
    rewrite_flag_levels(space, rewrite, run->transfer->altered);
    if (table->hop_counted) {
        split_off_hop_counted(run, branch, table, rewrite);
    }
    if (table->learned_priority >= 0) {
        split_off_learned(run, branch, table, rewrite);
    }
    return (struct rule_choice){
        break_ties(run, branch, &table->rivals, rewrite,
                   rewrite_preimage(space, rewrite, *classifier)),
        table->rules};
}
