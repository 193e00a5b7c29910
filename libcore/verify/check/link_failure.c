/* Which single failure of a link or a switch breaks delivery.  The tables stay
 * as they are, so only groups that watch a port can make up for one. */

#include "verify/check/arrival.h"
#include "verify/check/comparison.h"
#include "verify/check/network_overlay.h"
#include "verify/check/root_cause.h"
#include "verify/symbolic/format.h"
#include "verify/symbolic/forwarding.h"
#include "verify/symbolic/ordinary.h"

/* A copy of the network whose ports go down and come back. */
struct testbed {
    struct checker *checker;
    struct network *overlay;
    struct forwarding *forwarding;
};

struct link_failure_state {
    struct root_cause causes;
    struct comparison comparison;
    struct comparison by_mac; /* The same, but any IP address will do. */
    struct arrivals arrivals; /* Despite it. */
    diagram ordinary;         /* From any host. */
    bool has_ip;              /* Some host does. */
    bool heeds_ip;            /* Some losses came of 'comparison'. */

    /* Of the checker's network.  One is NULL. */
    const struct network_port *link;
    const struct network_switch *owner;
};

static void
explain(struct root_cause *causes, const struct example *example)
{
    struct link_failure_state *failure =
        CONTAINER_OF(causes, struct link_failure_state, causes);
    const struct layer *layer = failure->comparison.lower;
    struct discrepancy discrepancy = comparison_explain(
        failure->heeds_ip ? &failure->comparison : &failure->by_mac,
        example->host, &example->packet);

    if (!discrepancy.host) {
        discrepancy = comparison_explain(&failure->by_mac, example->host,
                                         &example->packet);
    }
    if (!discrepancy.host) {
        return;
    }

    route_list routes =
        blame_loss(layer, layer_host(layer, example->host), &example->packet,
                   layer_host(layer, discrepancy.host));
    struct route *route = routes.items;
    if (route) {
        route->blamed = route->steps.count - 1;
        network_overlay_restore_steps(causes->checker->network, &route->steps);
    }

    struct violation *violation = root_cause_file(
        causes, example, route, &(struct culprit){.kind = CULPRIT_ALL}, 0);
    if (violation) {
        struct buffer out = {0};

        buffer_printf(&out, "without %s, %s no longer reaches %s",
                      causes->subject, example->host->name,
                      discrepancy.host->name);
        if (route) {
            buffer_put_string(&out, ": ");
            layer_describe_path(layer, &route->hops, &out);
        }
        violation->cause = buffer_string(&out);
        violation->failed_link = failure->link;
        violation->failed_switch = failure->owner;
    }
    route_list_destroy(&routes);
}

/* Odd packets that are lost along with ordinary ones stay in the set, which is
 * then shorter to list, unless they would make the finding surer. */
static diagram
keep_if_ordinary(struct diagram_store *store, diagram losses, diagram ordinary)
{
    uint32_t offence = diagram_sole_value(store, losses, ordinary);

    return offence == OFFENCE_CERTAIN ? losses
                                      : diagram_and(store, losses, ordinary);
}

/* The relation to enum offence from a host's ordinary packets, but for those
 * that another next hop still gets there.  Senders share the work for as long
 * as the sets name only the addresses that the tables heed. */
static diagram
find_losses(struct link_failure_state *failure, const struct network_host *host,
            diagram headers)
{
    const struct layer *failed = failure->comparison.lower;
    struct diagram_store *store = failed->space->store;
    diagram losses = comparison_run(&failure->by_mac, host, headers);

    if (!losses) {
        return losses;
    }

    struct detour detour = {
        .sender = host,
        .outcomes = layer_outcomes(failed, layer_host(failed, host), headers),
        .meant = ARRIVAL_BY_IP};
    bool is_routed =
        failure->has_ip
        && arrivals_are_routed(&failure->arrivals, detour.outcomes);
    if (is_routed
        || (failure->has_ip && ordinary_any_ip(store, losses) != losses)) {
        losses = diagram_and(
            store, comparison_run(&failure->comparison, host, headers),
            ordinary_trait(store, host, ORDINARY_FOR_ANOTHER));
        failure->heeds_ip = true;
    } else if (host->has_mac) {
        losses = diagram_minus(store, losses, ordinary_to_mac(store, host));
    }
    if (!is_routed) {
        if (ordinary_any_source(store, losses) == losses) {
            return keep_if_ordinary(store, losses, failure->ordinary);
        }
        losses = diagram_and(store, losses,
                             ordinary_trait(store, host, ORDINARY_SOURCE_MAC));
        losses = diagram_and(store, losses,
                             ordinary_trait(store, host, ORDINARY_SOURCE_IP));
        return diagram_and(store, losses, failure->ordinary);
    }
    detour.allowed = diagram_and(store, ordinary_headers(store, host), headers);
    losses = diagram_and(store, losses, detour.allowed);
    return diagram_minus(
        store, losses,
        arrivals_find_detours(&failure->arrivals, &detour, losses));
}

/* The testbed has the failure's ports down, which changes what their switches
 * do with the headers in 'changed'. */
static void
compare(const struct testbed *testbed, struct link_failure_state *failure,
        diagram changed, const char *subject)
{
    struct checker *checker = testbed->checker;
    diagram origins = forwarding_origins(testbed->forwarding, changed);
    diagram headers =
        diagram_and(checker->space->store, checker->headers, origins);
    struct held_layer failed = {.layer.name = checker->layer.name};

    failure->causes = (struct root_cause){.checker = checker,
                                          .kind = VIOLATION_FAILURE,
                                          .basis = hash_string(subject, 0),
                                          .subject = subject,
                                          .explain = explain};
    failure->comparison = (struct comparison){.upper = &checker->layer,
                                              .lower = &failed.layer,
                                              .losses_only = true,
                                              .excused = failure->owner};
    forwarding_set_focus(testbed->forwarding, origins);
    checker_open_layer(checker, &failed, testbed->overlay);
    root_cause_begin(&failure->causes);
    failure->by_mac = failure->comparison;
    failure->by_mac.ignores_ip = true;
    comparison_begin(&failure->by_mac);
    comparison_begin(&failure->comparison);
    arrivals_init(&failure->arrivals, &failed.layer);
    failure->ordinary =
        ordinary_headers(checker->space->store, &(struct network_host){0});
    for (size_t i = 0; i < checker->network->hosts.count && !failure->has_ip;
         i++) {
        failure->has_ip = checker->network->hosts.items[i]->ip_size;
    }
    for (size_t i = 0; headers && i < checker->network->hosts.count; i++) {
        const struct network_host *host = checker->network->hosts.items[i];

        if (host->port->owner != failure->owner) {
            root_cause_add(&failure->causes, host,
                           find_losses(failure, host, headers));
        }
    }
    root_cause_run(&failure->causes);
    if (failure->causes.undecided.host) {
        VECTOR_PUSH(&checker->verdict.uncertainties,
                    xasprintf("without %s, the tables no longer decide on some "
                              "packets from %s",
                              subject, failure->causes.undecided.host->name));
    }
    comparison_end(&failure->by_mac);
    comparison_end(&failure->comparison);
    root_cause_end(&failure->causes);
    checker_close_layer(&failed);
    checker_collect(checker);
}

static bool
is_working_link(const struct network_port *port)
{
    return port->peer && !port->down && !port->peer->down;
}

/* Returns the headers that are now treated differently. */
static diagram
set_link(const struct testbed *testbed, const struct network_port *port,
         bool down)
{
    if (!is_working_link(port)) {
        return DIAGRAM_EMPTY;
    }

    struct network_port *copy = network_overlay_port(testbed->overlay, port);
    copy->down = down;
    if (!copy->peer->more_peers.count) {
        copy->peer->down = down;
    }
    return forwarding_update_port(testbed->forwarding, copy);
}

/* By names, so that a link is called the same however it was found.  A tunnel
 * port with several peers cannot lose just one, so the other end goes down. */
static bool
is_first_end(const struct network_port *port)
{
    int order = strcmp(port->owner->name, port->peer->owner->name);

    if (port->more_peers.count || port->peer->more_peers.count) {
        return !port->more_peers.count;
    }
    return order ? order < 0 : port->number < port->peer->number;
}

static void
fail_link(const struct testbed *testbed, const struct network_port *port)
{
    struct buffer subject = {0};

    buffer_printf(&subject, "the link from %s:", port->owner->name);
    format_put_port(&subject, port);
    buffer_printf(&subject, " to %s:", port->peer->owner->name);
    format_put_port(&subject, port->peer);
    compare(testbed, &(struct link_failure_state){.link = port},
            set_link(testbed, port, true), buffer_string(&subject));
    set_link(testbed, port, false);
    buffer_destroy(&subject);
}

static void
fail_switch(const struct testbed *testbed, const struct network_switch *owner)
{
    char *subject = xasprintf("switch %s", owner->name);
    diagram changed = DIAGRAM_EMPTY;

    for (size_t i = 0; i < owner->ports.count; i++) {
        changed = diagram_or(testbed->checker->space->store, changed,
                             set_link(testbed, owner->ports.items[i], true));
    }
    compare(testbed, &(struct link_failure_state){.owner = owner}, changed,
            subject);
    for (size_t i = 0; i < owner->ports.count; i++) {
        set_link(testbed, owner->ports.items[i], false);
    }
    free(subject);
}

static uint32_t
leaves_switch(void *context, uint32_t number, uint32_t own)
{
    const struct layer *layer = context;
    const struct outcome *outcome = outcome_get(layer->space, number);

    for (uint32_t i = 0; i < outcome->count; i++) {
        const struct end *end = end_get(layer->space, outcome->fates[i].end);

        if (end->kind == END_DELIVERED
            && layer->network->hosts.items[end->detail]->port->owner->index
                   != own) {
            return true;
        }
    }
    return false;
}

static bool
delivers_across(struct checker *checker)
{
    struct diagram_operation leaves =
        space_operation(checker->space, leaves_switch, &checker->layer);

    for (size_t i = 0; i < checker->network->hosts.count; i++) {
        const struct network_host *host = checker->network->hosts.items[i];

        if (layer_map(&checker->layer, host, checker->headers, &leaves,
                      (uint32_t) host->port->owner->index)) {
            return true;
        }
    }
    return false;
}

void
link_failure_check(struct checker *checker)
{
    const struct network *network = checker->network;
    struct network *overlay = network_overlay_create(network);
    struct testbed testbed = {checker, overlay,
                              forwarding_create(checker->space, overlay)};

    size_t links = 0;

    forwarding_share(testbed.forwarding);
    for (size_t i = 0; i < overlay->switches.count; i++) {
        forwarding_effects(testbed.forwarding, overlay->switches.items[i]);
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        for (size_t j = 0; j < owner->ports.count; j++) {
            const struct network_port *port = owner->ports.items[j];

            if (is_working_link(port) && is_first_end(port)) {
                fail_link(&testbed, port);
                links++;
            }
        }
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        fail_switch(&testbed, network->switches.items[i]);
    }
    if (checker->headers == DIAGRAM_FULL && !checker->request->is_excerpt
        && (!links || !delivers_across(checker))) {
        VECTOR_PUSH(
            &checker->verdict.uncertainties,
            xasprintf(
                "no failure was put to a test, since %s",
                links ? "no packet gets from one switch's hosts to another's"
                      : "no link is known to work; see --topology"));
    }
    forwarding_destroy(testbed.forwarding);
    network_overlay_destroy(overlay);
}
