/* Dead ends, as in dead_end.c, in a switch that is run in stages.  The outcomes
 * of each stage already say which headers the switch refuses. */

#include "verify/check/blackhole.h"

struct stage_suspect {
    uint32_t end; /* At which some packets that meet the rule are refused. */
    bool cleared; /* Some packet meets it and is not refused. */
};

struct stage_audit {
    struct checker *checker;
    const struct network_switch *owner;
    const struct stage_graph *stages;
    bool is_large; /* Then any header that a stage takes speaks for a rule. */
    struct diagram_operation find_refusal;
    struct stage_suspect *suspects;  /* By rule. */
    size_t open[NETWORK_TABLES + 1]; /* By table, the suspects not cleared. */
    diagram refusals;                /* Of the current stage. */
};

/* The end at which the switch refuses a packet while no copy arrives, or 0. */
static uint32_t
find_refusal(void *space, uint32_t number, uint32_t parameter UNUSED)
{
    const struct outcome *outcome = outcome_get(space, number);

    for (uint32_t i = 0; i < outcome->count; i++) {
        if (outcome->fates[i].flags & FATE_CERTAINLY_STRANDED
            && end_is_in_stage(end_get(space, outcome->fates[i].end))) {
            return outcome->fates[i].end;
        }
    }
    return 0;
}

static struct stage_suspect *
suspect_for(const struct stage_audit *audit, const struct network_rule *rule)
{
    return &audit->suspects[rule - audit->owner->rules.items];
}

static void
judge_lookup(void *context, const struct network_rule *rule, uint8_t table,
             diagram set)
{
    struct stage_audit *audit = context;
    struct diagram_store *store = audit->checker->space->store;
    struct stage_suspect *suspect = rule ? suspect_for(audit, rule) : NULL;

    if (!suspect || suspect->cleared) {
        return;
    }
    if (diagram_minus(store, set, audit->refusals)) {
        suspect->cleared = true;
        audit->open[table] -= suspect->end != 0;
    } else if (!suspect->end) {
        suspect->end =
            diagram_partition(store, diagram_and(store, audit->refusals, set))
                .items[0]
                .value;
        audit->open[table]++;
    }
}

static bool
uses_suspects(const struct stage_audit *audit, const struct stage *stage)
{
    for (unsigned int table = 0; table < NETWORK_TABLES; table++) {
        if (audit->open[table] && stage_uses_table(stage, (uint8_t) table)) {
            return true;
        }
    }
    return false;
}

/* Visits the stages that refuse some packets, or else those that have a
 * suspect's table.  Returns whether a suspect is left. */
static bool
judge_stages(struct stage_audit *audit, bool refusing)
{
    struct checker *checker = audit->checker;
    struct diagram_store *store = checker->space->store;
    const struct stage *stage;
    size_t open = 0;

    for (size_t i = 0; (stage = stage_graph_get(audit->stages, i))
                       && !diagram_store_is_exhausted(store);
         i++) {
        diagram outcomes =
            propagation_stage_outcomes(checker->propagation, stage);

        audit->refusals = diagram_map(store, &audit->find_refusal, outcomes, 0);
        if (refusing ? audit->refusals : uses_suspects(audit, stage)) {
            stage_visit(stage,
                        diagram_and(store, dead_end_witnesses(store),
                                    refusing          ? audit->refusals
                                    : audit->is_large ? DIAGRAM_FULL
                                                      : outcomes),
                        judge_lookup, audit);
            checker_collect(checker);
        }
    }
    for (size_t i = 0; i < ARRAY_SIZE(audit->open); i++) {
        open += audit->open[i];
    }
    return open;
}

static bool
is_dead_end(const struct stage_audit *audit, const struct network_rule *rule)
{
    return rule && suspect_for(audit, rule)->end
           && !suspect_for(audit, rule)->cleared;
}

/* Returns NULL if the packets do not come to the end in their first switch. */
static struct violation *
explain(const struct stage_audit *audit, const struct network_host *host,
        diagram sent, uint32_t end)
{
    struct checker *checker = audit->checker;
    struct violation *violation = violation_create(VIOLATION_BLACKHOLE);

    violation->sender = host;
    sender_example(&checker->sender, host, sent, &violation->example);

    hop_list hops = path_find(checker->space, checker->propagation, host->port,
                              &violation->example, (struct fate){end, 0});
    violation->path = path_steps(checker->space, checker->propagation, &hops);
    free(hops.items);
    if (hops.count != 1) {
        violation_destroy(violation);
        return NULL;
    }
    for (size_t i = 0; i < violation->path.count; i++) {
        const struct network_rule *rule = violation->path.items[i].rule;

        if (is_dead_end(audit, rule) && !rule->never_hit) {
            violation->blamed = i;
        }
    }
    violation_affect(violation, checker->space->store, host, sent);
    checker_judge(checker, violation, true);
    return violation;
}

static void
report_rule(const struct stage_audit *audit, const struct network_rule *rule)
{
    struct checker *checker = audit->checker;
    uint32_t number = suspect_for(audit, rule)->end;
    struct end end = end_leave_stages(*end_get(checker->space, number), false);

    propagation_search_rule(checker->propagation, audit->owner, rule);
    for (size_t i = 0; i < audit->owner->ports.count; i++) {
        const struct network_port *port = audit->owner->ports.items[i];
        diagram sent =
            port->host && !port->down ? diagram_and(
                checker->space->store, checker->headers,
                sender_view(&checker->sender, port->host,
                            propagation_upstream(checker->propagation, port)))
                                      : DIAGRAM_EMPTY;
        struct violation *violation =
            sent ? explain(audit, port->host, sent, number) : NULL;

        if (violation && violation->blamed == SIZE_MAX) {
            violation_destroy(violation);
            if (rule->never_hit) {
                dead_end_note_unused(checker, port, rule, &end);
                return;
            }
        } else if (violation) {
            blackhole_file(checker, &end, violation);
        }
    }
}

/* A rule is judged by all its packets, also those that no host has sent. */
static void
send_everything(const struct stage_audit *audit)
{
    for (size_t i = 0; i < audit->owner->ports.count; i++) {
        const struct network_port *port = audit->owner->ports.items[i];

        if (network_port_is_up(port)) {
            propagation_outcomes(audit->checker->propagation, port,
                                 DIAGRAM_FULL);
            checker_collect(audit->checker);
        }
    }
}

void
dead_end_search_stages(struct checker *checker,
                       const struct network_switch *owner)
{
    struct stage_audit audit = {
        .checker = checker,
        .owner = owner,
        .stages = propagation_stages(checker->propagation, owner),
        .is_large = stage_graph_is_large(checker->space, owner),
        .find_refusal =
            space_operation(checker->space, find_refusal, checker->space),
        .suspects = xcalloc(owner->rules.count + 1, sizeof *audit.suspects),
    };

    if (judge_stages(&audit, true) && judge_stages(&audit, false)) {
        if (!audit.is_large) {
            send_everything(&audit);
            judge_stages(&audit, false);
        }
        for (size_t i = 0; i < owner->rules.count; i++) {
            if (is_dead_end(&audit, &owner->rules.items[i])) {
                report_rule(&audit, &owner->rules.items[i]);
                checker_collect(checker);
            }
        }
    }
    free(audit.suspects);
}
