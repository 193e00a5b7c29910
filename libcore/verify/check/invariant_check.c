/* Checks a user's invariants: reachability, isolation and waypoints. */

#include "verify/check/invariant_check.h"

#include "verify/check/census.h"
#include "verify/check/network_overlay.h"
#include "verify/symbolic/possible.h"
#include "verify/symbolic/transfer.h"

static void
mark(void *context)
{
    const struct trial *trial = context;

    diagram_mark(trial->layer->space->store, trial->match);
    diagram_mark(trial->layer->space->store, trial->addressees);
    diagram_mark(trial->layer->space->store, trial->by_ip);
}

diagram
trial_outcomes(const struct trial *trial, const struct network_host *host)
{
    return layer_outcomes(trial->layer, host, trial->inquiry.checker->headers);
}

static void
note_undecided(const struct trial *trial)
{
    const struct example *example = &trial->inquiry.undecided;
    const struct layer *layer = trial->layer;
    const struct end *end = layer_find_undecided(
        layer, layer_outcome(layer, trial_host(trial, example->host->index),
                             &example->packet));
    struct buffer out = {0};

    buffer_printf(&out, "%s is undecided for some packets from %s",
                  trial->inquiry.subject, example->host->name);
    if (end) {
        buffer_put_string(&out, ": ");
        layer_describe_end(layer, end, &out);
    }
    VECTOR_PUSH(&trial->inquiry.checker->verdict.doubts, buffer_string(&out));
}

/* Returns the network with each waypoint dropping everything. */
static struct network *
cut_waypoints(const struct network *network, const bool *via)
{
    struct network *variant = variant_create(network);

    for (size_t i = 0; i < variant->switches.count; i++) {
        struct network_switch *owner = variant->switches.items[i];

        if (via[i]) {
            owner->rules.count = 0;
            owner->miss_to_controller = false;
            owner->misses = NULL;
        }
    }
    return variant;
}

static void
run_trial(struct trial *trial, const struct layer *layer)
{
    struct checker *checker = trial->inquiry.checker;

    trial->layer = layer;
    trial->inquiry.undecided.host = NULL;
    inquiry_begin(&trial->inquiry);
    (trial->inquiry.kind == VIOLATION_UNREACHABLE ? trial_find_losses
                                                  : trial_find_leaks)(trial);
    inquiry_run(&trial->inquiry);
    if (trial->inquiry.undecided.host) {
        note_undecided(trial);
    }
    inquiry_end(&trial->inquiry);
    trial->layer = &checker->layer;
}

/* Invariants that concern no packet. */

static bool
has_pair(const struct trial *trial)
{
    size_t senders = 0;
    size_t receivers = 0;
    size_t both = 0;

    for (size_t i = 0; i < trial->layer->network->hosts.count; i++) {
        senders += trial->from[i];
        receivers += trial->to[i];
        both += trial->from[i] && trial->to[i];
    }
    return senders * receivers > both;
}

static void
doubt(const struct trial *trial, const char *why)
{
    struct checker *checker = trial->inquiry.checker;

    if (!checker->request->is_excerpt) {
        VECTOR_PUSH(&checker->verdict.doubts,
                    xasprintf("%s:%zu: %s was put to no test, since %s",
                              trial->invariant->place->file,
                              trial->invariant->place->line,
                              trial->inquiry.subject, why));
    }
}

static void
doubt_idle_names(const struct trial *trial, const struct patterns *patterns,
                 const bool *hosts)
{
    const char *name =
        invariant_find_idle(patterns, trial->layer->network, hosts);

    if (name && !trial->inquiry.checker->request->is_excerpt) {
        VECTOR_PUSH(&trial->inquiry.checker->verdict.doubts,
                    xasprintf("%s was put to no test for %s, whose addresses "
                              "its match rules out",
                              trial->inquiry.subject, name));
    }
}

/* Reachability claims that packets get there, which is false if there are none.
 */
static void
report_no_packet(const struct trial *trial)
{
    struct checker *checker = trial->inquiry.checker;
    struct violation *violation = violation_create(VIOLATION_UNREACHABLE);

    violation->id = hash_string("no packet", trial->invariant->id);
    violation->headers = checker->headers;
    violation->cause = xasprintf("%s fails: no packet between those hosts, "
                                 "with the sender's own addresses, can match",
                                 trial->inquiry.subject);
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
run_in_each_state(struct trial *trial, struct state_layers *states)
{
    struct checker *checker = trial->inquiry.checker;
    struct verdict *verdict = &checker->verdict;
    size_t first = verdict->violations.count;
    size_t doubts = verdict->doubts.count;

    for (size_t i = 0;
         i < ARRAY_SIZE(sender_states) && verdict->violations.count == first
         && verdict->doubts.count == doubts;
         i++) {
        checker->space->connection_states =
            (struct connection_states){{sender_states[i]}, 1};
        if (!states->variants[i]) {
            states->variants[i] = variant_create(checker->network);
            states->layers[i].layer.name = checker->layer.name;
            checker_open_layer(checker, &states->layers[i],
                               states->variants[i]);
        }
        run_trial(trial, &states->layers[i].layer);
        checker->space->connection_states.count = 0;
        for (size_t j = first; i && j < verdict->violations.count; j++) {
            verdict->violations.items[j]->uncertainty =
                "it happens to an established connection that has no mark or "
                "label";
        }
    }
}

static void
check_reachability(struct trial *trial, struct state_layers *states)
{
    const struct verdict *verdict = &trial->inquiry.checker->verdict;
    size_t first = verdict->violations.count;

    trial_prepare_losses(trial);
    if (!trial->match || !has_pair(trial)) {
        if (!trial->inquiry.checker->request->is_excerpt) {
            report_no_packet(trial);
        }
        return;
    }
    doubt_idle_names(trial, &trial->invariant->from, trial->from);
    doubt_idle_names(trial, &trial->invariant->to, trial->to);
    if (states->are_needed) {
        run_in_each_state(trial, states);
    } else {
        run_trial(trial, trial->layer);
    }
    for (size_t i = first; i < verdict->violations.count; i++) {
        struct violation *violation = verdict->violations.items[i];

        violation->headers = trial_shorten_losses(trial, violation->headers);
    }
}

static void
check_isolation(struct trial *trial)
{
    bool can_send = false;

    for (size_t i = 0; i < trial->layer->network->hosts.count; i++) {
        can_send |= trial->from[i] && !trial_host(trial, i)->port->down;
    }
    if (!can_send) {
        doubt(trial, "the port of each sender is down");
    }
    run_trial(trial, trial->layer);
}

static void
check_waypoint(struct trial *trial, const bool *via)
{
    struct checker *checker = trial->inquiry.checker;
    struct network *variant = cut_waypoints(checker->network, via);
    struct held_layer cut = {.layer.name = checker->layer.name};
    size_t first = checker->verdict.violations.count;

    checker_open_layer(checker, &cut, variant);
    run_trial(trial, &cut.layer);
    checker_close_layer(&cut);
    variant_destroy(variant);
    if (checker->verdict.violations.count == first
        && checker->headers == DIAGRAM_FULL && !trial_has_traffic(trial)) {
        doubt(trial, "no ordinary packet gets there at all");
    }
}

/* Hosts are taken to send TTLs that last, so a packet with a low one may be
 * delivered only in the model. */
static bool
may_expire(const struct trial *trial)
{
    const struct network *network = trial->layer->network;
    uint64_t ttl;
    uint64_t mask;

    return match_get(&trial->invariant->match, FIELD_NW_TTL, &ttl, &mask)
           && ((ttl | ~mask) & UINT8_MAX) < TRANSFER_LOW_TTL
           && census_has_action(network, ACTION_DEC_TTL);
}

static void
check_selected(struct trial *trial, const bool *via,
               struct state_layers *states)
{
    enum invariant_kind kind = trial->invariant->kind;

    if (!has_pair(trial)) {
        doubt(trial, "it names no two different hosts");
    } else if (may_expire(trial)) {
        doubt(trial, "its TTL may run out, which only w3-check trace follows");
    } else if (kind == INVARIANT_REACHABLE) {
        check_reachability(trial, states);
    } else if (!trial->match) {
        doubt(trial, "its match is impossible");
    } else if (kind == INVARIANT_ISOLATED) {
        check_isolation(trial);
    } else {
        check_waypoint(trial, via);
    }
    if (trial->meets_controller) {
        VECTOR_PUSH(&trial->inquiry.checker->verdict.notes,
                    xasprintf("%s is not checked for what the controller does "
                              "with the packets that it gets",
                              trial->inquiry.subject));
    }
}

static diagram
find_match(struct diagram_store *store, const struct invariant *invariant)
{
    diagram match = layout_match(store, &invariant->match, DIAGRAM_FULL);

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
    struct trial trial = {
        .inquiry = {.checker = checker,
                    .kind = kinds[invariant->kind],
                    .basis = invariant->id,
                    .subject = subject},
        .invariant = invariant,
        .layer = &checker->layer,
        .from = xcalloc(network->hosts.count + 1, sizeof(bool)),
        .to = xcalloc(network->hosts.count + 1, sizeof(bool)),
        .match = find_match(store, invariant),
        .keeper = {.mark = mark, .context = &trial},
    };
    bool *via = xcalloc(network->switches.count + 1, sizeof *via);
    size_t first = checker->verdict.violations.count;
    struct error error;

    bool is_whole =
        invariant_select_hosts(&invariant->from, network, trial.from, &error);
    is_whole &=
        invariant_select_hosts(&invariant->to, network, trial.to, &error);
    is_whole &=
        invariant_select_switches(&invariant->via, network, via, &error);
    if (!is_whole && !checker->request->is_excerpt) {
        VECTOR_PUSH(&checker->verdict.doubts, xstrdup(error.message));
    }
    trial.inquiry.receivers = trial.to;
    diagram_add_keeper(store, &trial.keeper);
    check_selected(&trial, via, states);
    diagram_remove_keeper(store, &trial.keeper);
    for (size_t i = first; i < checker->verdict.violations.count; i++) {
        checker->verdict.violations.items[i]->invariant = invariant;
    }
    free(via);
    free(trial.to);
    free(trial.from);
    free(subject);
}

void
trial_check_invariants(struct checker *checker)
{
    const struct invariants *invariants = checker->request->invariants;
    struct state_layers states = {
        .are_needed = !checker->space->connection_states.count
                      && census_has_action(checker->network, ACTION_CT)};

    for (size_t i = 0; invariants && i < invariants->list.count; i++) {
        check_invariant(checker, &invariants->list.items[i], &states);
    }
    for (size_t i = 0; i < ARRAY_SIZE(sender_states); i++) {
        if (states.variants[i]) {
            checker_close_layer(&states.layers[i]);
            variant_destroy(states.variants[i]);
        }
    }
}
