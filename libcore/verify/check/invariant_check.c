/* Checks a user's invariants: reachability, isolation and waypoints. */

#include "verify/check/invariant_check.h"

#include "verify/check/network_overlay.h"
#include "verify/check/rule_summary.h"
#include "verify/symbolic/possible.h"
#include "verify/symbolic/transfer.h"

static void
mark(void *context)
{
    const struct invariant_check *check = context;

    diagram_mark(check->layer->space->store, check->match);
    diagram_mark(check->layer->space->store, check->addressees);
    diagram_mark(check->layer->space->store, check->by_ip);
}

diagram
invariant_check_outcomes(const struct invariant_check *check,
                         const struct network_host *host)
{
    return layer_outcomes(check->layer, host, check->causes.checker->headers);
}

static void
note_undecided(const struct invariant_check *check)
{
    const struct example *example = &check->causes.undecided;
    const struct layer *layer = check->layer;
    const struct end *end = layer_find_undecided(
        layer,
        layer_outcome(layer, invariant_check_host(check, example->host->index),
                      &example->packet));
    struct buffer out = {0};

    buffer_printf(&out, "%s is undecided for some packets from %s",
                  check->causes.subject, example->host->name);
    if (end) {
        buffer_put_string(&out, ": ");
        layer_describe_end(layer, end, &out);
    }
    VECTOR_PUSH(&check->causes.checker->verdict.uncertainties,
                buffer_string(&out));
}

/* Returns the network with each waypoint dropping everything. */
static struct network *
cut_waypoints(const struct network *network, const bool *via)
{
    struct network *overlay = network_overlay_create(network);

    for (size_t i = 0; i < overlay->switches.count; i++) {
        struct network_switch *owner = overlay->switches.items[i];

        if (via[i]) {
            owner->rules.count = 0;
            owner->miss_to_controller = false;
            owner->misses = NULL;
        }
    }
    return overlay;
}

static void
run_invariant_check(struct invariant_check *check, const struct layer *layer)
{
    struct checker *checker = check->causes.checker;

    check->layer = layer;
    check->causes.undecided.host = NULL;
    root_cause_begin(&check->causes);
    (check->causes.kind == VIOLATION_UNREACHABLE
         ? invariant_check_find_losses
         : invariant_check_find_leaks)(check);
    root_cause_run(&check->causes);
    if (check->causes.undecided.host) {
        note_undecided(check);
    }
    root_cause_end(&check->causes);
    check->layer = &checker->layer;
}

/* Invariants that concern no packet. */

static bool
has_pair(const struct invariant_check *check)
{
    size_t senders = 0;
    size_t receivers = 0;
    size_t both = 0;

    for (size_t i = 0; i < check->layer->network->hosts.count; i++) {
        senders += check->from[i];
        receivers += check->to[i];
        both += check->from[i] && check->to[i];
    }
    return senders * receivers > both;
}

static void
uncertainty(const struct invariant_check *check, const char *why)
{
    struct checker *checker = check->causes.checker;

    if (!checker->request->is_excerpt) {
        VECTOR_PUSH(&checker->verdict.uncertainties,
                    xasprintf("%s:%zu: %s was put to no test, since %s",
                              check->invariant->place->file,
                              check->invariant->place->line,
                              check->causes.subject, why));
    }
}

static void
uncertainty_idle_names(const struct invariant_check *check,
                       const struct patterns *patterns, const bool *hosts)
{
    const char *name =
        invariant_find_idle(patterns, check->layer->network, hosts);

    if (name && !check->causes.checker->request->is_excerpt) {
        VECTOR_PUSH(&check->causes.checker->verdict.uncertainties,
                    xasprintf("%s was put to no test for %s, whose addresses "
                              "its match rules out",
                              check->causes.subject, name));
    }
}

/* Reachability claims that packets get there, which is false if there are none.
 */
static void
report_no_packet(const struct invariant_check *check)
{
    struct checker *checker = check->causes.checker;
    struct violation *violation = violation_create(VIOLATION_UNREACHABLE);

    violation->id = hash_string("no packet", check->invariant->id);
    violation->headers = checker->headers;
    violation->cause = xasprintf("%s fails: no packet between those hosts, "
                                 "with the sender's own addresses, can match",
                                 check->causes.subject);
    VECTOR_PUSH(&checker->verdict.violations, violation);
}

/* The kinds. */

/* A sender's connection is new, and then established.  Each of these layers is
 * the network with ct finding one of those states. */
static const uint8_t sender_states[] = {
    CT_STATE_TRACKED | CT_STATE_NEW,
    CT_STATE_TRACKED | CT_STATE_ESTABLISHED,
};

struct state_layers {
    bool are_needed;
    struct network *variants[ARRAY_SIZE(sender_states)];
    struct held_layer layers[ARRAY_SIZE(sender_states)];
};

static void
run_in_each_state(struct invariant_check *check, struct state_layers *states)
{
    struct checker *checker = check->causes.checker;
    struct verdict *verdict = &checker->verdict;
    size_t first = verdict->violations.count;
    size_t uncertainties = verdict->uncertainties.count;

    for (size_t i = 0;
         i < ARRAY_SIZE(sender_states) && verdict->violations.count == first
         && verdict->uncertainties.count == uncertainties;
         i++) {
        checker->space->connection_states =
            (struct conntrack_states){{sender_states[i]}, 1};
        if (!states->variants[i]) {
            states->variants[i] = network_overlay_create(checker->network);
            states->layers[i].layer.name = checker->layer.name;
            checker_open_layer(checker, &states->layers[i],
                               states->variants[i]);
        }
        run_invariant_check(check, &states->layers[i].layer);
        checker->space->connection_states.count = 0;
        for (size_t j = first; i && j < verdict->violations.count; j++) {
            verdict->violations.items[j]->uncertainty =
                "it happens to an established connection that has no mark or "
                "label";
        }
    }
}

static void
check_reachability(struct invariant_check *check, struct state_layers *states)
{
    const struct verdict *verdict = &check->causes.checker->verdict;
    size_t first = verdict->violations.count;

    invariant_check_prepare_losses(check);
    if (!check->match || !has_pair(check)) {
        if (!check->causes.checker->request->is_excerpt) {
            report_no_packet(check);
        }
        return;
    }
    uncertainty_idle_names(check, &check->invariant->from, check->from);
    uncertainty_idle_names(check, &check->invariant->to, check->to);
    if (states->are_needed) {
        run_in_each_state(check, states);
    } else {
        run_invariant_check(check, check->layer);
    }
    for (size_t i = first; i < verdict->violations.count; i++) {
        struct violation *violation = verdict->violations.items[i];

        violation->headers =
            invariant_check_shorten_losses(check, violation->headers);
    }
}

static void
check_isolation(struct invariant_check *check)
{
    bool can_send = false;

    for (size_t i = 0; i < check->layer->network->hosts.count; i++) {
        can_send |=
            check->from[i] && !invariant_check_host(check, i)->port->down;
    }
    if (!can_send) {
        uncertainty(check, "the port of each sender is down");
    }
    run_invariant_check(check, check->layer);
}

static void
check_waypoint(struct invariant_check *check, const bool *via)
{
    struct checker *checker = check->causes.checker;
    struct network *overlay = cut_waypoints(checker->network, via);
    struct held_layer cut = {.layer.name = checker->layer.name};
    size_t first = checker->verdict.violations.count;

    checker_open_layer(checker, &cut, overlay);
    run_invariant_check(check, &cut.layer);
    checker_close_layer(&cut);
    network_overlay_destroy(overlay);
    if (checker->verdict.violations.count == first
        && checker->headers == DIAGRAM_FULL
        && !invariant_check_has_traffic(check)) {
        uncertainty(check, "no ordinary packet gets there at all");
    }
}

/* Hosts are taken to send TTLs that last, so a packet with a low one may be
 * delivered only in the model. */
static bool
may_expire(const struct invariant_check *check)
{
    const struct network *network = check->layer->network;
    uint64_t ttl;
    uint64_t mask;

    return match_get(&check->invariant->match, FIELD_NW_TTL, &ttl, &mask)
           && ((ttl | ~mask) & UINT8_MAX) < TRANSFER_LOW_TTL
           && rule_summary_has_action(network, ACTION_DEC_TTL);
}

static void
check_selected(struct invariant_check *check, const bool *via,
               struct state_layers *states)
{
    enum invariant_kind kind = check->invariant->kind;

    if (!has_pair(check)) {
        uncertainty(check, "it names no two different hosts");
    } else if (may_expire(check)) {
        uncertainty(check,
                    "its TTL may run out, which only w3-check trace follows");
    } else if (kind == INVARIANT_REACHABLE) {
        check_reachability(check, states);
    } else if (!check->match) {
        uncertainty(check, "its match is impossible");
    } else if (kind == INVARIANT_ISOLATED) {
        check_isolation(check);
    } else {
        check_waypoint(check, via);
    }
    if (check->meets_controller) {
        VECTOR_PUSH(&check->causes.checker->verdict.notes,
                    xasprintf("%s is not checked for what the controller does "
                              "with the packets that it gets",
                              check->causes.subject));
    }
}

static diagram
find_match(struct diagram_store *store, const struct invariant *invariant)
{
    diagram match = headers_matching(store, &invariant->match, DIAGRAM_FULL);

    return diagram_and(store, match, possible_frames(store)) ? match
                                                             : DIAGRAM_EMPTY;
}

static void
check_invariant(struct checker *checker, const struct invariant *invariant,
                struct state_layers *states)
{
    static const enum violation_kind kinds[] = {
        [INVARIANT_REACHABLE] = VIOLATION_UNREACHABLE,
        [INVARIANT_ISOLATED] = VIOLATION_ISOLATION,
        [INVARIANT_WAYPOINT] = VIOLATION_WAYPOINT,
    };
    const struct network *network = checker->network;
    struct diagram_store *store = checker->space->store;
    char *subject = xasprintf("'%s'", invariant->name);
    struct invariant_check check = {
        .causes = {.checker = checker,
                   .kind = kinds[invariant->kind],
                   .basis = invariant->id,
                   .subject = subject},
        .invariant = invariant,
        .layer = &checker->layer,
        .from = xcalloc(network->hosts.count + 1, sizeof(bool)),
        .to = xcalloc(network->hosts.count + 1, sizeof(bool)),
        .match = find_match(store, invariant),
        .keeper = {.mark = mark, .context = &check},
    };
    bool *via = xcalloc(network->switches.count + 1, sizeof *via);
    size_t first = checker->verdict.violations.count;
    struct error error;

    bool is_whole =
        invariant_select_hosts(&invariant->from, network, check.from, &error);
    is_whole &=
        invariant_select_hosts(&invariant->to, network, check.to, &error);
    is_whole &=
        invariant_select_switches(&invariant->via, network, via, &error);
    if (!is_whole && !checker->request->is_excerpt) {
        VECTOR_PUSH(&checker->verdict.uncertainties, xstrdup(error.message));
    }
    check.causes.receivers = check.to;
    diagram_add_keeper(store, &check.keeper);
    check_selected(&check, via, states);
    diagram_remove_keeper(store, &check.keeper);
    for (size_t i = first; i < checker->verdict.violations.count; i++) {
        checker->verdict.violations.items[i]->invariant = invariant;
    }
    free(via);
    free(check.to);
    free(check.from);
    free(subject);
}

void
invariant_check_all(struct checker *checker)
{
    const struct invariants *invariants = checker->request->invariants;
    struct state_layers states = {
        .are_needed = !checker->space->connection_states.count
                      && rule_summary_has_action(checker->network, ACTION_CT)};

    for (size_t i = 0; invariants && i < invariants->list.count; i++) {
        check_invariant(checker, &invariants->list.items[i], &states);
    }
    for (size_t i = 0; i < ARRAY_SIZE(sender_states); i++) {
        if (states.variants[i]) {
            checker_close_layer(&states.layers[i]);
            network_overlay_destroy(states.variants[i]);
        }
    }
}
