/* Isolation and waypoints.  A packet that avoids the waypoints is one that
 * arrives although they drop everything. */

#include "verify/check/invariant_check.h"
#include "verify/check/network_overlay.h"
#include "verify/check/relation_zip.h"
#include "verify/symbolic/ordinary.h"

/* Other hosts that are tried, for one whose packets are dropped. */
enum { MAX_OTHER_SENDERS = 16 };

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
find_leak(const struct invariant_check *check, const struct outcome *outcome,
          uint32_t sender)
{
    const struct fate *leak = NULL;

    for (uint32_t i = 0; i < outcome->count; i++) {
        const struct fate *fate = &outcome->fates[i];
        const struct end *end = end_get(check->layer->space, fate->end);

        if (end->kind == END_DELIVERED && check->to[end->detail]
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
    struct invariant_check *check = context;
    const struct outcome *outcome = outcome_get(check->layer->space, number);
    const struct fate *leak = find_leak(check, outcome, sender);
    const struct end *end = layer_find_undecided(check->layer, outcome);

    if (leak) {
        return judge_fate(leak);
    }
    check->meets_controller |= end && end->kind == END_CONTROLLER;
    return end && end->kind != END_CONTROLLER ? OFFENCE_UNDECIDED
                                              : OFFENCE_NONE;
}

/* Returns an end at which a packet is dropped, if it is delivered nowhere. */
static uint32_t
find_drop(void *space, uint32_t number, uint32_t parameter UNUSED)
{
    const struct outcome *outcome = outcome_get(space, number);
    uint32_t drop = 0;

    for (uint32_t i = 0; i < outcome->count; i++) {
        enum end_kind kind = end_get(space, outcome->fates[i].end)->kind;

        if (kind == END_DELIVERED) {
            return 0;
        }
        if (kind == END_DROPPED || kind == END_MISS || kind == END_REFUSED) {
            drop = outcome->fates[i].end;
        }
    }
    return drop;
}

/* Tries the packet from a host, with its own addresses and if 'any_service'
 * with any protocol and ports. */
static bool
blame_by_near_miss(const struct layer *layer, struct route *route,
                   const struct point *packet, const struct network_host *host,
                   bool any_service)
{
    struct diagram_store *store = layer->space->store;
    struct diagram_operation drops =
        space_operation(layer->space, find_drop, layer->space);
    struct near_miss miss = {host, *packet, 0};
    diagram set = headers_of_point(store, packet);

    if (any_service) {
        set = diagram_forget(store, NULL, set, LEVEL_OF(nw_proto),
                             LEVEL_OF(nw_tos));
        set = diagram_forget(store, NULL, set, LEVEL_OF(tp_src),
                             LEVEL_OF(tcp_flags));
    } else {
        set = diagram_and(store, ordinary_any_source(store, set),
                          ordinary_headers(store, host));
    }

    diagram dropped = layer_map(layer, host, set, &drops, 0);
    if (!dropped) {
        return false;
    }
    diagram_pick(store, dropped, miss.packet.bytes);
    miss.end = diagram_follow(store, dropped, miss.packet.bytes, LEVEL_COUNT);
    return blame_permission(layer, route, packet, &miss);
}

/* The rule to blame is the one that lets the packet by while others to the same
 * address are dropped: its sender's for another service, or other hosts'. */
static void
blame_leak(const struct layer *layer, struct route *route,
           const struct point *packet, const struct network_host *sender,
           const struct network_host *receiver)
{
    const struct network *network = layer->network;
    bool is_blamed = route->steps.count < 2
                     || blame_by_near_miss(layer, route, packet, sender, true);

    for (size_t i = 1;
         !is_blamed && i < MIN(network->hosts.count, MAX_OTHER_SENDERS); i++) {
        const struct network_host *host =
            network->hosts.items[(receiver->index + i) % network->hosts.count];

        is_blamed = host != sender && !host->port->down
                    && blame_by_near_miss(layer, route, packet, host, false);
    }
}

static void
explain_leak(struct root_cause *causes, const struct example *example)
{
    struct invariant_check *check =
        CONTAINER_OF(causes, struct invariant_check, causes);
    const struct layer *layer = check->layer;
    const struct network_host *sender =
        invariant_check_host(check, example->host->index);
    const struct fate *leak =
        find_leak(check, layer_outcome(layer, sender, &example->packet),
                  (uint32_t) sender->index);

    if (!leak) {
        return;
    }

    struct route route =
        blame_route(layer, sender, &example->packet, leak->end);
    blame_leak(
        layer, &route, &example->packet, sender,
        invariant_check_host(check, end_get(layer->space, leak->end)->detail));
    network_overlay_restore_steps(causes->checker->network, &route.steps);

    struct violation *violation = root_cause_file(
        causes, example, &route, &(struct culprit){.kind = CULPRIT_ALL}, 0);
    if (violation) {
        violation->cause = xasprintf(
            "%s fails: %s reaches %s%s", causes->subject, sender->name,
            invariant_check_host(check,
                                 end_get(layer->space, leak->end)->detail)
                ->name,
            causes->kind == VIOLATION_WAYPOINT ? " without crossing a waypoint"
                                               : "");
    }
    route_destroy(&route);
}

void
invariant_check_find_leaks(struct invariant_check *check)
{
    struct checker *checker = check->causes.checker;
    struct diagram_store *store = checker->space->store;

    check->causes.explain = explain_leak;
    check->operation = space_operation(checker->space, judge_leak, check);
    for (size_t i = 0; i < checker->network->hosts.count; i++) {
        if (!check->from[i]) {
            continue;
        }

        /* The first pass is the same for all senders, and so nearly free. */
        diagram outcomes =
            invariant_check_outcomes(check, invariant_check_host(check, i));
        diagram offences = diagram_and(
            store, diagram_map(store, &check->operation, outcomes, UINT32_MAX),
            check->match);
        if (offences && check->to[i]) {
            offences = diagram_map(store, &check->operation,
                                   diagram_and(store, outcomes, offences),
                                   (uint32_t) i);
        }
        root_cause_add(&check->causes, checker->network->hosts.items[i],
                       offences);
        checker_collect(checker);
    }
}

/* A controller may yet install the rules that the packet lacks. */
static diagram
find_traffic(void *context, uint32_t number, uint32_t sender)
{
    const struct invariant_check *check = context;
    const struct layer *layer = check->layer;
    const struct outcome *outcome = outcome_get(layer->space, number);
    diagram set = layer_find_undecided(layer, outcome) != NULL;

    for (uint32_t i = 0; i < outcome->count && set != DIAGRAM_FULL; i++) {
        const struct end *end = end_get(layer->space, outcome->fates[i].end);

        if (end->kind == END_DELIVERED && check->to[end->detail]
            && end->detail != sender - ARRIVAL_FIRST_HOST) {
            set = diagram_or(layer->space->store, set,
                             arrival_accepted(layer, end));
        }
    }
    return set;
}

bool
invariant_check_has_traffic(struct invariant_check *check)
{
    struct space *space = check->layer->space;
    struct diagram_operation traffic =
        space_operation(space, find_traffic, check);

    for (size_t i = 0; i < check->layer->network->hosts.count; i++) {
        const struct network_host *host = invariant_check_host(check, i);

        if (check->from[i]) {
            diagram sent = sender_narrow(space->store, host, check->match);
            diagram meant = diagram_and(
                space->store, ARRIVAL_FIRST_HOST + (uint32_t) i, sent);

            if (relation_zip(space->store, &traffic, false,
                             invariant_check_outcomes(check, host), meant)) {
                return true;
            }
        }
    }
    return false;
}
