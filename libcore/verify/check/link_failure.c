/* Which single failure of a link or a switch breaks delivery.  The tables stay
 * as they are, so only groups that watch a port can make up for one.
 *
 * A search upstream from the failure finds the packets that meet it, and only
 * those are followed again. */

#include "verify/check/arrival.h"
#include "verify/check/layer_compare.h"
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
    struct diagram_keeper keeper;
    bool has_ip;      /* Some host does. */
    diagram ordinary; /* From any host. */
    diagram *to_mac;  /* By host, the headers with its address; or empty. */

    /* Failures that excuse the same hosts share what these work out. */
    struct comparison comparison;
    struct comparison by_mac; /* The same, but any IP address will do. */

    /* Of the present failure. */
    struct held_layer failed;
    VECTOR(struct network_port *) ends;            /* Of the links that fail. */
    VECTOR(const struct network_switch *) altered; /* Their effects changed. */
    VECTOR(const struct network_host *) senders;   /* That may be affected. */
};

struct link_failure {
    struct root_cause causes;
    struct testbed *testbed;
    struct arrivals arrivals; /* Despite it. */
    bool heeds_ip;            /* Some losses came of 'comparison'. */

    /* Where switches rewrite MAC addresses, the headers to try for another next
     * hop.  Otherwise empty. */
    diagram routable;

    /* Of the checker's network.  One is NULL. */
    const struct network_port *link;
    const struct network_switch *owner;
};

/* Choosing among several ways to be lost costs a search of the topology. */
static route_list
find_lost_routes(const struct layer *layer, const struct example *example,
                 const struct network_host *receiver)
{
    const struct network_host *sender = layer_host(layer, example->host);
    const struct outcome *outcome =
        layer_outcome(layer, sender, &example->packet);
    route_list routes = {0};
    uint32_t lost = 0;

    for (uint32_t i = 0; i < outcome->count; i++) {
        const struct end *end = end_get(layer->space, outcome->fates[i].end);

        if (end->kind != END_DELIVERED || end->detail != receiver->index) {
            if (lost) {
                return blame_loss(layer, sender, &example->packet, receiver);
            }
            lost = outcome->fates[i].end;
        }
    }
    VECTOR_PUSH(&routes, blame_route(layer, sender, &example->packet, lost));
    return routes;
}

static void
explain(struct root_cause *causes, const struct example *example)
{
    struct link_failure *failure =
        CONTAINER_OF(causes, struct link_failure, causes);
    struct testbed *testbed = failure->testbed;
    const struct layer *layer = &testbed->failed.layer;
    struct discrepancy discrepancy = comparison_explain(
        failure->heeds_ip ? &testbed->comparison : &testbed->by_mac,
        example->host, &example->packet);

    if (!discrepancy.host) {
        discrepancy = comparison_explain(&testbed->by_mac, example->host,
                                         &example->packet);
    }
    if (!discrepancy.host) {
        return;
    }

    route_list routes =
        find_lost_routes(layer, example, layer_host(layer, discrepancy.host));
    struct route *route =
        routes.count && routes.items->hops.count ? routes.items : NULL;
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

/* The relation to enum offence from a host's ordinary packets in 'affected',
 * but for those that another next hop still gets there.  Senders share the work
 * for as long as the sets name only the addresses that the tables heed. */
static diagram
find_losses(struct testbed *testbed, struct link_failure *failure,
            const struct network_host *host, diagram affected)
{
    const struct layer *failed = testbed->comparison.lower;
    struct diagram_store *store = failed->space->store;
    diagram losses = comparison_run(&testbed->by_mac, host, affected);

    if (!losses) {
        return losses;
    }

    struct detour detour = {.sender = host, .meant = ARRIVAL_BY_IP};
    if (failure->routable) {
        detour.outcomes =
            layer_outcomes(failed, layer_host(failed, host), failure->routable);
    }

    bool is_routed =
        failure->routable
        && arrivals_are_routed(&failure->arrivals, detour.outcomes);
    if (is_routed
        || (testbed->has_ip && ordinary_any_ip(store, losses) != losses)) {
        losses = diagram_and(
            store, comparison_run(&testbed->comparison, host, affected),
            ordinary_trait(store, host, ORDINARY_FOR_ANOTHER));
        failure->heeds_ip = true;
    } else if (diagram_sole_value(store, testbed->to_mac[host->index],
                                  losses)) {
        losses = diagram_minus(store, losses, testbed->to_mac[host->index]);
    }
    if (!is_routed) {
        if (ordinary_any_source(store, losses) == losses) {
            return keep_if_ordinary(store, losses, testbed->ordinary);
        }
        losses = diagram_and(store, losses,
                             ordinary_trait(store, host, ORDINARY_SOURCE_MAC));
        losses = diagram_and(store, losses,
                             ordinary_trait(store, host, ORDINARY_SOURCE_IP));
        return diagram_and(store, losses, testbed->ordinary);
    }
    detour.allowed =
        diagram_and(store, ordinary_headers(store, host), failure->routable);
    losses = diagram_and(store, losses, detour.allowed);
    return diagram_minus(
        store, losses,
        arrivals_find_detours(&failure->arrivals, &detour, losses));
}

/* Whether an outcome has a delivery to a host of another switch than one. */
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

static int
compare_hosts(const void *left, const void *right)
{
    const struct network_host *const *a = left;
    const struct network_host *const *b = right;

    return ((*a)->index > (*b)->index) - ((*a)->index < (*b)->index);
}

/* Lists the hosts of the switches that the search upstream has come to. */
static void
list_senders(struct testbed *testbed)
{
    const struct network *network = testbed->checker->network;
    bool *reached = xcalloc(network->switches.count, sizeof *reached);

    propagation_flag_upstream(testbed->checker->propagation, reached);
    testbed->senders.count = 0;
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        for (size_t j = 0; reached[i] && j < owner->ports.count; j++) {
            const struct network_port *port = owner->ports.items[j];

            if (port->host && !port->down) {
                VECTOR_PUSH(&testbed->senders, port->host);
            }
        }
    }
    if (testbed->senders.count) {
        qsort(testbed->senders.items, testbed->senders.count,
              sizeof *testbed->senders.items, compare_hosts);
    }
    free(reached);
}

static void
add_losses(struct testbed *testbed, struct link_failure *failure)
{
    struct checker *checker = testbed->checker;
    struct diagram_operation leaves =
        space_operation(checker->space, leaves_switch, &checker->layer);

    list_senders(testbed);
    for (size_t i = 0; i < testbed->senders.count; i++) {
        const struct network_host *host = testbed->senders.items[i];
        diagram affected =
            diagram_and(checker->space->store, checker->headers,
                        propagation_upstream(checker->propagation, host->port));

        /* A switch's own hosts are expected to fail with it. */
        if (affected && testbed->comparison.excused) {
            affected = host->port->owner == failure->owner
                           ? DIAGRAM_EMPTY
                           : layer_map(&checker->layer, host, affected, &leaves,
                                       (uint32_t) failure->owner->index);
        }
        if (affected) {
            root_cause_add(&failure->causes, host,
                           find_losses(testbed, failure, host, affected));
        }
    }
}

static bool
rewrites_macs(const struct testbed *testbed)
{
    diagram address =
        headers_with_zeros(testbed->checker->space->store, LEVEL_OF(eth_dst),
                           LEVEL_OF(eth_src) - LEVEL_OF(eth_dst));

    return forwarding_origins(testbed->forwarding, address) != address;
}

/* The testbed has the failure's ports down, which changes what their switches
 * do with the headers in 'changed'. */
static void
compare(struct testbed *testbed, struct link_failure *failure, diagram changed,
        const char *subject)
{
    struct checker *checker = testbed->checker;
    diagram focus = DIAGRAM_FULL;

    if (testbed->has_ip && rewrites_macs(testbed)) {
        focus = forwarding_origins(testbed->forwarding, changed);
        failure->routable =
            diagram_and(checker->space->store, checker->headers, focus);
    }
    failure->causes = (struct root_cause){.checker = checker,
                                          .kind = VIOLATION_FAILURE,
                                          .basis = hash_string(subject, 0),
                                          .subject = subject,
                                          .explain = explain};
    failure->testbed = testbed;
    forwarding_set_focus(testbed->forwarding, focus);
    checker_open_layer(checker, &testbed->failed, testbed->overlay);
    root_cause_begin(&failure->causes);
    arrivals_init(&failure->arrivals, &testbed->failed.layer);
    add_losses(testbed, failure);
    root_cause_run(&failure->causes);
    if (failure->causes.undecided.host) {
        VECTOR_PUSH(&checker->verdict.uncertainties,
                    xasprintf("without %s, the tables no longer decide on some "
                              "packets from %s",
                              subject, failure->causes.undecided.host->name));
    }
    root_cause_end(&failure->causes);
    checker_close_layer(&testbed->failed);
}

static bool
is_working_link(const struct network_port *port)
{
    return port->peer && !port->down && !port->peer->down;
}

/* A tunnel port with several peers stays up for the others. */
static void
cut_link(struct testbed *testbed, const struct network_port *port)
{
    struct network_port *copy = network_overlay_port(testbed->overlay, port);

    copy->down = true;
    copy->peer->down |= !copy->peer->more_peers.count;
    VECTOR_PUSH(&testbed->ends, copy);
    VECTOR_PUSH(&testbed->ends, copy->peer);
}

/* Returns the headers, with their in_port, that a switch of the testbed now
 * treats differently or sends to a failed link. */
static diagram
update_switch(struct testbed *testbed, const struct network_switch *owner)
{
    struct diagram_store *store = testbed->checker->space->store;
    diagram changed = forwarding_update(testbed->forwarding, owner, NULL);

    if (changed) {
        VECTOR_PUSH(&testbed->altered, owner);
    }
    for (size_t i = 0; i < testbed->ends.count; i++) {
        const struct network_port *end = testbed->ends.items[i];

        if (end->owner == owner) {
            changed = diagram_or(
                store, changed,
                forwarding_port_users(testbed->forwarding, end, DIAGRAM_FULL));
        }
    }
    return changed;
}

/* Every host sends to a failed switch's own hosts, so such packets are left out
 * before the search.  A full set is not worth following from each port. */
static diagram
at_stake(const struct testbed *testbed, const struct network_port *port,
         diagram set)
{
    const struct network_switch *excused = testbed->comparison.excused;
    struct checker *checker = testbed->checker;

    if (!excused || diagram_is_value(set)) {
        return set;
    }

    struct diagram_operation leaves =
        space_operation(checker->space, leaves_switch, &checker->layer);
    return diagram_map(checker->space->store, &leaves,
                       propagation_outcomes(checker->propagation, port, set),
                       (uint32_t) excused->index);
}

/* Searches the whole network for the packets that meet the failure.  Returns
 * their headers as they are when they do. */
static diagram
search_upstream(struct testbed *testbed)
{
    struct checker *checker = testbed->checker;
    diagram all = DIAGRAM_EMPTY;

    for (size_t i = 0; i < testbed->ends.count; i++) {
        const struct network_switch *copy = testbed->ends.items[i]->owner;
        const struct network_switch *owner =
            checker->network->switches.items[copy->index];
        size_t first = 0;

        if (!i) {
            propagation_search_upstream(checker->propagation,
                                        owner->ports.items[0], DIAGRAM_EMPTY);
        }
        while (testbed->ends.items[first]->owner != copy) {
            first++;
        }

        diagram changed =
            first == i ? update_switch(testbed, copy) : DIAGRAM_EMPTY;
        for (size_t j = 0; changed && j < owner->ports.count; j++) {
            const struct network_port *port = owner->ports.items[j];

            if (port->host && owner == testbed->comparison.excused) {
                continue;
            }
            propagation_search_more(
                checker->propagation, port,
                at_stake(
                    testbed, port,
                    effect_at_port(checker->space, changed, port->number)));
        }
        all = diagram_or(checker->space->store, all, changed);
    }
    return all;
}

/* Judges the links that are cut, and mends them. */
static void
try_failure(struct testbed *testbed, struct link_failure *failure,
            const char *subject)
{
    if (testbed->ends.count) {
        compare(testbed, failure, search_upstream(testbed), subject);
    }
    while (testbed->ends.count) {
        testbed->ends.items[--testbed->ends.count]->down = false;
    }
    while (testbed->altered.count) {
        forwarding_update(testbed->forwarding,
                          testbed->altered.items[--testbed->altered.count],
                          NULL);
    }
    checker_collect(testbed->checker);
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
fail_link(struct testbed *testbed, const struct network_port *port)
{
    struct buffer subject = {0};

    buffer_printf(&subject, "the link from %s:", port->owner->name);
    format_put_port(&subject, port);
    buffer_printf(&subject, " to %s:", port->peer->owner->name);
    format_put_port(&subject, port->peer);
    cut_link(testbed, port);
    try_failure(testbed, &(struct link_failure){.link = port},
                buffer_string(&subject));
    buffer_destroy(&subject);
}

/* Has the comparisons overlook the hosts of a switch, or with NULL of none. */
static void
excuse(struct testbed *testbed, const struct network_switch *owner)
{
    comparison_end(&testbed->by_mac);
    comparison_end(&testbed->comparison);
    testbed->comparison = (struct comparison){.upper = &testbed->checker->layer,
                                              .lower = &testbed->failed.layer,
                                              .losses_only = true,
                                              .excused = owner};
    testbed->by_mac = testbed->comparison;
    testbed->by_mac.ignores_ip = true;
    comparison_begin(&testbed->by_mac);
    comparison_begin(&testbed->comparison);
}

static void
fail_switch(struct testbed *testbed, const struct network_switch *owner)
{
    char *subject = xasprintf("switch %s", owner->name);
    const struct network_switch *excused = NULL;

    for (size_t i = 0; i < owner->ports.count; i++) {
        excused = owner->ports.items[i]->host ? owner : excused;
        if (is_working_link(owner->ports.items[i])) {
            cut_link(testbed, owner->ports.items[i]);
        }
    }
    if (excused != testbed->comparison.excused) {
        excuse(testbed, excused);
    }
    try_failure(testbed, &(struct link_failure){.owner = owner}, subject);
    free(subject);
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

static void
mark_testbed(void *context)
{
    const struct testbed *testbed = context;
    struct diagram_store *store = testbed->checker->space->store;

    diagram_mark(store, testbed->ordinary);
    for (size_t i = 0; i < testbed->overlay->hosts.count; i++) {
        diagram_mark(store, testbed->to_mac[i]);
    }
}

static void
testbed_init(struct testbed *testbed, struct checker *checker)
{
    struct diagram_store *store = checker->space->store;
    struct network *overlay = network_overlay_create(checker->network);

    *testbed = (struct testbed){
        .checker = checker,
        .overlay = overlay,
        .failed.layer = checker->layer,
        .forwarding = forwarding_create(checker->space, overlay),
        .keeper = {.mark = mark_testbed, .context = testbed},

        .to_mac = xcalloc(overlay->hosts.count + 1, sizeof(diagram)),
    };
    testbed->ordinary = ordinary_headers(store, &(struct network_host){0});
    diagram_add_keeper(store, &testbed->keeper);
    forwarding_share(testbed->forwarding);
    excuse(testbed, NULL);
    for (size_t i = 0; i < overlay->switches.count; i++) {
        forwarding_effects(testbed->forwarding, overlay->switches.items[i]);
    }
    for (size_t i = 0; i < overlay->hosts.count; i++) {
        const struct network_host *host = overlay->hosts.items[i];

        testbed->has_ip |= host->ip_size > 0;
        if (host->has_mac) {
            testbed->to_mac[i] = ordinary_to_mac(store, host);
        }
    }
}

static void
testbed_destroy(struct testbed *testbed)
{
    diagram_remove_keeper(testbed->checker->space->store, &testbed->keeper);
    comparison_end(&testbed->by_mac);
    comparison_end(&testbed->comparison);
    forwarding_destroy(testbed->forwarding);
    network_overlay_destroy(testbed->overlay);
    free(testbed->to_mac);
    free(testbed->ends.items);
    free(testbed->altered.items);
    free(testbed->senders.items);
}

void
link_failure_check(struct checker *checker)
{
    const struct network *network = checker->network;
    struct progress *progress = checker->request->progress;
    struct testbed testbed;
    size_t links = 0;

    testbed_init(&testbed, checker);
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        progress_set(progress, "switches whose links have failed", i,
                     network->switches.count);
        for (size_t j = 0; j < owner->ports.count; j++) {
            const struct network_port *port = owner->ports.items[j];

            if (is_working_link(port) && is_first_end(port)) {
                fail_link(&testbed, port);
                links++;
            }
        }
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        progress_set(progress, "switches failed", i, network->switches.count);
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
    testbed_destroy(&testbed);
}
