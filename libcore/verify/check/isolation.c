/* Isolation and waypoints.  A packet that avoids the waypoints is one that
 * arrives although they drop everything. */

#include "verify/check/invariant_check.h"
#include "verify/check/network_overlay.h"
#include "verify/check/relation_zip.h"

/* A copy that NORMAL floods is as good as certain: a switch that has yet to
 * learn the address confirms it. */
static enum offence
judge_fate(const struct fate *fate)
{
    return fate->flags & FATE_ALWAYS ? OFFENCE_CERTAIN
                                     : offence_of(fate->flags);
}

/* Returns the surest delivery to a forbidden host other than 'sender'. */
static const struct fate *
find_leak(const struct trial *trial, const struct outcome *outcome,
          uint32_t sender)
{
    const struct fate *leak = NULL;

    for (uint32_t i = 0; i < outcome->count; i++) {
        const struct fate *fate = &outcome->fates[i];
        const struct end *end = end_get(trial->layer->space, fate->end);

        if (end->kind == END_DELIVERED && trial->to[end->detail]
            && end->detail != sender
            && (!leak || judge_fate(fate) > judge_fate(leak))) {
            leak = fate;
        }
    }
    return leak;
}

/* What a controller does with a packet is its own affair, not the tables'. */
static uint32_t
judge_leak(void *context, uint32_t number, uint32_t sender)
{
    struct trial *trial = context;
    const struct outcome *outcome = outcome_get(trial->layer->space, number);
    const struct fate *leak = find_leak(trial, outcome, sender);
    const struct end *end = layer_find_undecided(trial->layer, outcome);

    if (leak) {
        return judge_fate(leak);
    }
    trial->meets_controller |= end && end->kind == END_CONTROLLER;
    return end && end->kind != END_CONTROLLER ? OFFENCE_UNDECIDED
                                              : OFFENCE_NONE;
}

static void
explain_leak(struct inquiry *inquiry, const struct example *example)
{
    struct trial *trial = CONTAINER_OF(inquiry, struct trial, inquiry);
    const struct layer *layer = trial->layer;
    const struct network_host *sender = trial_host(trial, example->host->index);
    const struct fate *leak =
        find_leak(trial, layer_outcome(layer, sender, &example->packet),
                  (uint32_t) sender->index);

    if (!leak) {
        return;
    }

    struct route route =
        blame_route(layer, sender, &example->packet, leak->end);
    variant_restore_steps(inquiry->checker->network, &route.steps);

    struct violation *violation = inquiry_file(
        inquiry, example, &route, &(struct culprit){.kind = CULPRIT_ALL}, 0);
    if (violation) {
        violation->cause = xasprintf(
            "%s fails: %s reaches %s%s", inquiry->subject, sender->name,
            trial_host(trial, end_get(layer->space, leak->end)->detail)->name,
            inquiry->kind == VIOLATION_WAYPOINT ? " without crossing a waypoint"
                                                : "");
    }
    route_destroy(&route);
}

void
trial_find_leaks(struct trial *trial)
{
    struct checker *checker = trial->inquiry.checker;
    struct diagram_store *store = checker->space->store;

    trial->inquiry.explain = explain_leak;
    trial->operation = space_operation(checker->space, judge_leak, trial);
    for (size_t i = 0; i < checker->network->hosts.count; i++) {
        if (!trial->from[i]) {
            continue;
        }

        /* The first pass is the same for all senders, and so nearly free. */
        diagram outcomes = trial_outcomes(trial, trial_host(trial, i));
        diagram offences = diagram_and(
            store, diagram_map(store, &trial->operation, outcomes, UINT32_MAX),
            trial->match);
        if (offences && trial->to[i]) {
            offences = diagram_map(store, &trial->operation,
                                   diagram_and(store, outcomes, offences),
                                   (uint32_t) i);
        }
        inquiry_add(&trial->inquiry, checker->network->hosts.items[i],
                    offences);
        checker_collect(checker);
    }
}

/* A controller may yet install the rules that the packet lacks. */
static diagram
find_traffic(void *context, uint32_t number, uint32_t sender)
{
    const struct trial *trial = context;
    const struct layer *layer = trial->layer;
    const struct outcome *outcome = outcome_get(layer->space, number);
    diagram set = layer_find_undecided(layer, outcome) != NULL;

    for (uint32_t i = 0; i < outcome->count && set != DIAGRAM_FULL; i++) {
        const struct end *end = end_get(layer->space, outcome->fates[i].end);

        if (end->kind == END_DELIVERED && trial->to[end->detail]
            && end->detail != sender - ARRIVAL_FIRST_HOST) {
            set = diagram_or(layer->space->store, set,
                             arrival_accepted(layer, end));
        }
    }
    return set;
}

bool
trial_has_traffic(struct trial *trial)
{
    struct space *space = trial->layer->space;
    struct diagram_operation traffic =
        space_operation(space, find_traffic, trial);

    for (size_t i = 0; i < trial->layer->network->hosts.count; i++) {
        const struct network_host *host = trial_host(trial, i);

        if (trial->from[i]) {
            diagram sent = sender_narrow(space->store, host, trial->match);
            diagram meant = diagram_and(
                space->store, ARRIVAL_FIRST_HOST + (uint32_t) i, sent);

            if (zip(space->store, &traffic, false, trial_outcomes(trial, host),
                    meant)) {
                return true;
            }
        }
    }
    return false;
}
