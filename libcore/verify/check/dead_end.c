/* Black holes in a packet's first switch.
 *
 * There a miss, or output to the ingress port, is how switches refuse what they
 * have no use for.  It is a fault only behind a rule that forwards and all of
 * whose packets end so: a dead end. */

#include "model/network/normal.h"
#include "verify/check/blackhole.h"
#include "verify/symbolic/rewrite.h"
#include "verify/symbolic/transfer.h"

/* The values of a relation from headers to how surely they are refused. */
enum { REFUSED_POSSIBLY = 1, REFUSED_CERTAINLY };

/* For a switch's effects on what comes from no port in particular. */
#define NO_PORT PORT_UNSET

struct dead_end_suspect {
    diagram set;  /* The refused headers that meet the rule. */
    bool cleared; /* Some packet meets it and is not refused. */
    bool noted;
};

struct dead_end_search {
    struct checker *checker;
    struct diagram_operation judge;
    bool ports_differ; /* Even where the effects do not show it. */

    /* Of the current switch. */
    const struct network_switch *owner;
    struct dead_end_suspect *suspects; /* By rule. */

    /* Of the current port, and effect. */
    const struct network_port *port;
    diagram set;

    enum sender_grade grade; /* Better examples are reported first. */
};

static bool
is_refused(const struct effect *leaf, uint32_t ingress)
{
    return leaf->kind == PIPELINE_OWN_PORT
           || (leaf->kind == PIPELINE_OUTPUT && leaf->detail == ingress)
           || (leaf->kind == PIPELINE_MISSED
               && !(leaf->detail & EFFECT_FIRST_LOOKUP));
}

struct dead_end_judgment {
    struct space *space;
    uint32_t ingress;
};

static diagram
judge_leaf(void *context, const struct effect *leaf)
{
    const struct dead_end_judgment *judgment = context;
    enum end_kind kind = is_refused(leaf, judgment->ingress) ? END_MISS
                         : leaf->kind == PIPELINE_DROPPED    ? END_DROPPED
                                                             : END_UNLISTED;

    return outcome_make(judgment->space, &(struct end){.kind = kind}, true);
}

/* Whether some copy is refused while no other leaves the switch. */
static uint32_t
judge_effect(void *space, uint32_t effect, uint32_t ingress)
{
    const struct outcome *outcome = outcome_get(
        space, effect_fold(space, effect, judge_leaf,
                           &(struct dead_end_judgment){space, ingress}));

    return !outcome->count ? 0
           : outcome->fates[0].flags & FATE_CERTAINLY_STRANDED
               ? REFUSED_CERTAINLY
               : REFUSED_POSSIBLY;
}

/* A bounce counts only where the tables single the port out.  Otherwise the
 * same rules serve the other ports well, and large tables are spared a pass. */
static diagram
find_refused(const struct dead_end_search *search, diagram effects,
             const struct network_port *port)
{
    struct diagram_store *store = search->checker->space->store;
    diagram here =
        effect_at_port(search->checker->space, effects, port->number);
    diagram special =
        search->ports_differ
            ? DIAGRAM_FULL
            : diagram_differ(
                store, here,
                effect_at_port(search->checker->space, effects, NO_PORT));

    return diagram_or(store,
                      diagram_map(store, &search->judge,
                                  diagram_and(store, here, special),
                                  port->number),
                      diagram_map(store, &search->judge, here, NO_PORT));
}

/* The headers, with their in_port, that can arrive at the port. */
static diagram
arriving_at(struct diagram_store *store, const struct network_port *port)
{
    bool is_plain = port->host && !port->host->tunnel;

    if (!network_port_is_up(port)) {
        return DIAGRAM_EMPTY;
    }
    return diagram_and(
        store,
        headers_with_field(store, FIELD_IN_PORT, port->number, UINT32_MAX),
        headers_with_zeros(store, LEVEL_TUNNEL,
                           is_plain ? LEVEL_FRAME - LEVEL_TUNNEL : 0));
}

static struct dead_end_suspect *
suspect_of(const struct dead_end_search *search,
           const struct network_rule *rule)
{
    return &search->suspects[rule - search->owner->rules.items];
}

static bool
is_dead_end(const struct dead_end_search *search,
            const struct network_rule *rule)
{
    return rule && suspect_of(search, rule)->set
           && !suspect_of(search, rule)->cleared;
}

static void
accuse_rule(void *context, const struct network_rule *rule,
            uint8_t table UNUSED, diagram set)
{
    const struct dead_end_search *search = context;

    if (rule) {
        struct dead_end_suspect *suspect = suspect_of(search, rule);

        suspect->set =
            diagram_or(search->checker->space->store, suspect->set, set);
    }
}

static void
clear_rule(void *context, const struct network_rule *rule, uint8_t table UNUSED,
           diagram set UNUSED)
{
    if (rule) {
        suspect_of(context, rule)->cleared = true;
    }
}

/* The headers that meet a rule which is still under suspicion. */
static diagram
suspected_headers(const struct dead_end_search *search)
{
    diagram set = DIAGRAM_EMPTY;

    for (size_t i = 0; i < search->owner->rules.count; i++) {
        if (!search->suspects[i].cleared) {
            set = diagram_or(search->checker->space->store, set,
                             search->suspects[i].set);
        }
    }
    return set;
}

/* A learning switch does not repeat a frame on the segment where its addressee
 * is, and some spell that as an output to the ingress port. */
static bool
is_filtered(const struct dead_end_search *search, const struct effect *leaf)
{
    const struct network *network = search->checker->network;
    const struct network_rule *rule =
        trail_get(search->checker->space, leaf->trail)->rule;
    uint64_t address, mask;

    if (leaf->kind != PIPELINE_OUTPUT || leaf->rewrite != REWRITE_NONE || !rule
        || !match_get(&rule->rule.match, FIELD_ETH_DST, &address, &mask)
        || !(mask & 1) || address & NORMAL_GROUP_BIT) {
        return false;
    }

    struct header header = {0};
    header_set(&header, FIELD_ETH_DST, address);
    for (size_t i = 0; i < network->hosts.count; i++) {
        const struct network_host *host = network->hosts.items[i];

        if (host->has_mac
            && !memcmp(host->mac, header.eth_dst, sizeof host->mac)) {
            return host->port == search->port;
        }
    }
    return true;
}

/* Under hidden state one header takes several paths, and some may be sound. */
static diagram
clear_path(void *context, const struct effect *leaf)
{
    const struct dead_end_search *search = context;

    if (leaf->trail
        && (!is_refused(leaf, search->port->number)
            || is_filtered(search, leaf))) {
        for (uint32_t next = leaf->trail; next;) {
            const struct trail *trail = trail_get(search->checker->space, next);

            clear_rule(context, trail->rule, 0, DIAGRAM_EMPTY);
            next = trail->previous;
        }
    }
    return DIAGRAM_EMPTY;
}

void
dead_end_note_unused(struct checker *checker, const struct network_port *port,
                     const struct network_rule *rule, const struct end *end)
{
    struct buffer note = {0};

    buffer_put_string(&note,
                      "a rule that has met no packet would lose them all, as ");
    layer_describe_end(&checker->layer, end, &note);
    buffer_put_string(&note, ": ");
    violation_cite(&note, &(struct step){.ingress = port,
                                         .rule = rule,
                                         .table = rule->rule.table});
    VECTOR_PUSH(&checker->verdict.notes, buffer_string(&note));
}

static struct violation *
make_violation(struct dead_end_search *search, const struct effect *leaf,
               diagram sent, diagram refused)
{
    struct checker *checker = search->checker;
    struct diagram_store *store = checker->space->store;
    diagram certain = diagram_minus(
        store, sent, diagram_differ(store, refused, REFUSED_CERTAINLY));
    struct violation *violation = violation_create(VIOLATION_BLACKHOLE);

    violation->sender = search->port->host;
    sender_example(&checker->sender, violation->sender,
                   certain ? certain : sent, &violation->example);
    path_append_trail(checker->space, leaf->trail,
                      (struct step){.ingress = search->port}, &violation->path);
    for (size_t i = 0; i < violation->path.count; i++) {
        const struct network_rule *rule = violation->path.items[i].rule;

        if (is_dead_end(search, rule) && !rule->never_hit) {
            violation->blamed = i;
        }
    }
    violation_affect(violation, store, violation->sender, sent);
    checker_judge(checker, violation, certain);
    return violation;
}

static diagram
report_path(void *context, const struct effect *leaf)
{
    struct dead_end_search *search = context;
    struct checker *checker = search->checker;
    const struct network_rule *last = NULL;
    bool is_used = false;

    for (uint32_t next = leaf->trail; next;) {
        const struct trail *trail = trail_get(checker->space, next);

        if (is_dead_end(search, trail->rule)) {
            last = last ? last : trail->rule;
            is_used |= !trail->rule->never_hit;
        }
        next = trail->previous;
    }

    diagram sent =
        last ? diagram_and(
            checker->space->store, checker->headers,
            sender_view(&checker->sender, search->port->host, search->set))
             : DIAGRAM_EMPTY;
    struct end end = {
        .kind = leaf->kind == PIPELINE_MISSED ? END_MISS : END_OWN_INGRESS,
        .place = (uint32_t) search->owner->index,
        .detail = leaf->detail,
    };
    if (!sent
        || sender_grade(checker->space->store, search->port->host, sent)
               != search->grade) {
        return DIAGRAM_EMPTY;
    }
    if (is_used) {
        diagram refused = find_refused(
            search,
            propagation_switch_effects(checker->propagation, search->owner),
            search->port);

        blackhole_file(
            checker, &end,
            make_violation(
                search, leaf, sent,
                sender_view(&checker->sender, search->port->host, refused)));
    } else if (!suspect_of(search, last)->noted) {
        suspect_of(search, last)->noted = true;
        dead_end_note_unused(checker, search->port, last, &end);
    }
    return DIAGRAM_EMPTY;
}

/* Visits the leaves of a relation with trails, at each port or each host's. */
static void
visit_paths(struct dead_end_search *search, diagram paths, bool hosts_only,
            diagram (*visit)(void *context, const struct effect *))
{
    struct space *space = search->checker->space;

    for (size_t i = 0; i < search->owner->ports.count; i++) {
        search->port = search->owner->ports.items[i];
        if (hosts_only && !search->port->host) {
            continue;
        }

        struct diagram_parts parts = diagram_partition(
            space->store, effect_at_port(space, paths, search->port->number));
        for (size_t j = 0; j < parts.count; j++) {
            search->set = parts.items[j].set;
            effect_fold(space, parts.items[j].value, visit, search);
        }
    }
}

/* Each pass is dearer than the last, and takes only what that has left. */
static void
search_rules(struct dead_end_search *search, diagram refused, diagram others)
{
    struct transfer *transfer =
        transfer_create(search->checker->space, search->owner, NULL);

    search->suspects =
        xcalloc(search->owner->rules.count + 1, sizeof *search->suspects);
    transfer_visit_lookups(transfer, 0, refused, accuse_rule, search);
    if (suspected_headers(search)) {
        transfer_visit_lookups(transfer, 0, others, clear_rule, search);
    }
    if (suspected_headers(search)) {
        diagram paths =
            transfer_run(transfer, 0, suspected_headers(search), true);

        visit_paths(search, paths, false, clear_path);
        for (int grade = 0; grade < GRADE_COUNT; grade++) {
            search->grade = grade;
            visit_paths(search, paths, true, report_path);
        }
    }
    free(search->suspects);
    transfer_destroy(transfer);
}

/* Whether the switch refuses any of the headers that are being checked. */
static bool
refuses_hosts(const struct dead_end_search *search)
{
    struct checker *checker = search->checker;

    for (size_t i = 0; i < search->owner->ports.count; i++) {
        const struct network_port *port = search->owner->ports.items[i];

        if (port->host && request_has_sender(checker->request, port->host)
            && find_refused(
                search,
                propagation_switch_effects(checker->propagation, search->owner),
                port)) {
            return true;
        }
    }
    return false;
}

diagram
dead_end_witnesses(struct diagram_store *store)
{
    return diagram_minus(
        store, headers_with_zeros(store, LEVEL_OF(low_ttl), 1),
        diagram_and(store, headers_with_needs(store, FIELD_NEEDS_IP),
                    headers_with_field(store, FIELD_NW_TTL, 0, UINT8_MAX - 1)));
}

/* A rule is judged by all its packets, also those outside the check's focus. */
static void
search_switch(struct dead_end_search *search)
{
    struct diagram_store *store = search->checker->space->store;
    diagram effects =
        propagation_all_effects(search->checker->propagation, search->owner);
    diagram refused = DIAGRAM_EMPTY;
    diagram all = DIAGRAM_EMPTY;

    for (size_t i = 0; i < search->owner->ports.count; i++) {
        const struct network_port *port = search->owner->ports.items[i];
        diagram arriving = arriving_at(store, port);

        all = diagram_or(store, all, arriving);
        refused = diagram_or(
            store, refused,
            diagram_and(store, arriving, find_refused(search, effects, port)));
    }

    all = diagram_and(store, all, dead_end_witnesses(store));
    search_rules(search, refused, diagram_minus(store, all, refused));
}

bool
dead_end_is_possible(struct checker *checker, bool ports_differ)
{
    struct dead_end_search search = {
        .checker = checker,
        .judge = space_operation(checker->space, judge_effect, checker->space),
        .ports_differ = ports_differ,
    };

    for (size_t i = 0; i < checker->network->switches.count; i++) {
        search.owner = checker->network->switches.items[i];
        if (!propagation_stages(checker->propagation, search.owner)
            && refuses_hosts(&search)) {
            return true;
        }
    }
    return false;
}

void
dead_end_report(struct checker *checker)
{
    struct dead_end_search search = {
        .checker = checker,
        .judge = space_operation(checker->space, judge_effect, checker->space),
    };

    for (size_t i = 0; i < checker->network->switches.count; i++) {
        search.owner = checker->network->switches.items[i];
        if (diagram_store_is_exhausted(checker->space->store)) {
            return;
        }
        if (propagation_stages(checker->propagation, search.owner)) {
            dead_end_search_stages(checker, search.owner);
        } else if (refuses_hosts(&search)) {
            search_switch(&search);
        }
        checker_collect(checker);
    }
}
