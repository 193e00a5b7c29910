/* Reachability: each ordinary packet for a host must always get there. */

#include "verify/check/invariant_check.h"
#include "verify/check/network_overlay.h"
#include "verify/symbolic/ordinary.h"

/* The addresses of a receiver that the invariant's packets are sent to.  A
 * host's IP address says nothing of other packets, such as ARP. */
static struct network_host
as_destination(const struct invariant_check *check, size_t index)
{
    struct diagram_store *store = check->layer->space->store;
    struct network_host host = *invariant_check_host(check, index);

    host.has_mac &= !check->names_other_mac;
    if (check->names_other_ip
        || !diagram_and(store, check->match,
                        ordinary_ip_version(store, &host))) {
        host.ip_size = 0;
    }
    return host;
}

static diagram
addressed_to(const struct invariant_check *check, size_t host)
{
    struct diagram_store *store = check->layer->space->store;
    struct network_host destination = as_destination(check, host);

    return diagram_and(store, ARRIVAL_FIRST_HOST + (uint32_t) host,
                       sender_destination(store, &destination));
}

/* The packets of the invariant whose source is not forged. */
static diagram
sent_by(const struct invariant_check *check, const struct network_host *host)
{
    struct diagram_store *store = check->layer->space->store;
    diagram mac = ordinary_trait(store, host, ORDINARY_SOURCE_MAC);

    return diagram_and(store, diagram_and(store, check->match, mac),
                       ordinary_trait(store, host, ORDINARY_SOURCE_IP));
}

/* Explaining. */

/* Returns false if the packet is not delivered there with a wrong address. */
static bool
file_misdelivery(struct invariant_check *check, const struct example *example,
                 const struct network_host *receiver)
{
    const struct layer *layer = check->layer;
    const struct network_host *sender =
        invariant_check_host(check, example->host->index);
    const struct outcome *outcome =
        layer_outcome(layer, sender, &example->packet);

    for (uint32_t i = 0; i < outcome->count; i++) {
        const struct end *end = end_get(layer->space, outcome->fates[i].end);

        if (end->kind != END_DELIVERED || end->detail != receiver->index
            || diagram_follow(layer->space->store, arrival_accepted(layer, end),
                              example->packet.bytes, LEVEL_COUNT)) {
            continue;
        }

        struct route route =
            blame_route(layer, sender, &example->packet, outcome->fates[i].end);
        if (route.hops.count) {
            blame_hop(&route, route.hops.count - 1);
        }

        struct culprit culprit = root_cause_culprit(layer, &route);
        network_overlay_restore_steps(check->causes.checker->network,
                                      &route.steps);

        struct violation *violation =
            root_cause_file(&check->causes, example, &route, &culprit,
                            root_cause_identify(&culprit));
        if (violation) {
            violation->cause =
                xasprintf("%s fails: what %s sends arrives at %s, but not "
                          "addressed to it",
                          check->causes.subject, sender->name, receiver->name);
        }
        route_destroy(&route);
        return true;
    }
    return false;
}

/* Files the loss of a packet on its way to one host. */
static void
file_loss(struct invariant_check *check, const struct example *example,
          const struct network_host *receiver)
{
    struct root_cause *causes = &check->causes;

    if (file_misdelivery(check, example, receiver)) {
        return;
    }

    route_list routes = blame_loss(
        check->layer, invariant_check_host(check, example->host->index),
        &example->packet, receiver);
    for (size_t i = 0; i < routes.count; i++) {
        struct route *route = &routes.items[i];
        struct culprit culprit = root_cause_culprit(check->layer, route);
        struct buffer out = {0};

        network_overlay_restore_steps(causes->checker->network, &route->steps);

        struct violation *violation = root_cause_file(
            causes, example, route, &culprit, root_cause_identify(&culprit));
        if (violation) {
            buffer_printf(&out, "%s fails: %s does not reach %s, since ",
                          causes->subject, example->host->name, receiver->name);
            layer_describe_path(check->layer, &route->hops, &out);
            violation->cause = buffer_string(&out);
        }
    }
    if (!routes.count && example->host->port->down) {
        struct violation *violation = root_cause_file(
            causes, example, NULL, &(struct culprit){.kind = CULPRIT_SENDER},
            hash_string(example->host->name, 0));

        if (violation) {
            violation->cause = xasprintf("%s fails: the port of %s is down",
                                         causes->subject, example->host->name);
        }
    }
    route_list_destroy(&routes);
}

/* Judging. */

/* The relation to enum offence from what a host sends straight to receivers. */
static diagram
judge_direct(struct invariant_check *check, const struct network_host *sender,
             diagram addressees)
{
    struct diagram_store *store = check->layer->space->store;
    diagram offences = arrivals_judge(
        &check->arrivals, invariant_check_outcomes(check, sender), addressees,
        !check->names_other_mac && !check->names_other_ip);

    if (addressees == check->addressees && check->to[sender->index]) {
        offences =
            diagram_minus(store, offences, addressed_to(check, sender->index));
    }
    return diagram_and(store, offences, check->match);
}

static diagram
drop_forged(struct invariant_check *check, const struct network_host *sender,
            diagram offences)
{
    return offences ? diagram_and(check->layer->space->store, offences,
                                  sent_by(check, sender))
                    : offences;
}

static struct detour
plan_detour(struct invariant_check *check, const struct network_host *sender,
            uint32_t meant)
{
    return (struct detour){.sender = sender,
                           .outcomes = invariant_check_outcomes(check, sender),
                           .allowed =
                               diagram_and(check->layer->space->store,
                                           sent_by(check, sender),
                                           check->causes.checker->headers),
                           .meant = meant};
}

/* With no address to go by, a host is reachable if any packet gets there. */
static diagram
judge_any_packet(struct invariant_check *check,
                 const struct network_host *sender, diagram offences)
{
    struct checker *checker = check->causes.checker;
    struct diagram_store *store = checker->space->store;

    if (diagram_minus(
            store, diagram_and(store, sent_by(check, sender), checker->headers),
            offences)) {
        return DIAGRAM_EMPTY;
    }

    /* The least offence is the verdict on them all. */
    struct diagram_part least = diagram_partition(store, offences).items[0];
    return diagram_and(store, least.value, least.set);
}

static diagram
judge_pair(struct invariant_check *check, const struct network_host *sender,
           size_t index)
{
    struct diagram_store *store = check->layer->space->store;
    const struct network_host *receiver = invariant_check_host(check, index);
    diagram offences = drop_forged(
        check, sender, judge_direct(check, sender, addressed_to(check, index)));

    if (!offences || diagram_store_is_exhausted(store)) {
        return DIAGRAM_EMPTY;
    }
    if (!receiver->has_mac && !receiver->ip_size) {
        return judge_any_packet(check, sender, offences);
    }

    struct network_host destination = as_destination(check, index);
    struct detour detour =
        plan_detour(check, sender, ARRIVAL_FIRST_HOST + (uint32_t) index);
    detour.frees_ip = !destination.ip_size;
    if (detour.frees_ip && destination.has_mac) {
        detour.allowed = diagram_minus(store, detour.allowed,
                                       ordinary_to_mac(store, receiver));
    }
    return arrivals_reroute(&check->arrivals, &detour, offences);
}

static void
explain_loss(struct root_cause *causes, const struct example *example)
{
    struct invariant_check *check =
        CONTAINER_OF(causes, struct invariant_check, causes);
    const struct diagram_store *store = check->layer->space->store;
    const struct network_host *sender =
        invariant_check_host(check, example->host->index);
    const uint8_t *packet = example->packet.bytes;
    uint32_t meant =
        diagram_follow(store, check->by_ip ? check->by_ip : check->addressees,
                       packet, LEVEL_COUNT);

    if (meant) {
        file_loss(check, example,
                  invariant_check_host(check, meant - ARRIVAL_FIRST_HOST));
        return;
    }
    for (size_t i = 0; i < check->layer->network->hosts.count; i++) {
        if (check->to[i] && i != sender->index
            && diagram_follow(store, judge_pair(check, sender, i), packet,
                              LEVEL_COUNT)
                   > OFFENCE_UNDECIDED) {
            file_loss(check, example, invariant_check_host(check, i));
            return;
        }
    }
}

/* Lists pairs of hosts only where addresses do not tell the receivers apart. */
static void
judge_sender(struct invariant_check *check, size_t index)
{
    const struct network *network = check->causes.checker->network;
    struct diagram_store *store = check->layer->space->store;
    const struct network_host *sender = invariant_check_host(check, index);
    diagram offences = check->addressees
                           ? judge_direct(check, sender, check->addressees)
                           : DIAGRAM_FULL;

    if (!offences) {
        return;
    }
    if (check->addressees && check->has_macs
        && arrivals_are_bridged(&check->arrivals,
                                invariant_check_outcomes(check, sender),
                                offences)) {
        /* Senders share their sets for as long as those name no source. */
        bool is_shared =
            diagram_and(store, ordinary_any_source(store, offences),
                        check->match)
            == offences;

        root_cause_add(&check->causes, network->hosts.items[index],
                       is_shared ? offences
                                 : drop_forged(check, sender, offences));
        return;
    }
    if (check->addressees
        && !(offences = drop_forged(check, sender, offences))) {
        return;
    }
    if (check->by_ip) {
        struct detour detour = plan_detour(check, sender, ARRIVAL_BY_IP);

        root_cause_add(&check->causes, network->hosts.items[index],
                       arrivals_reroute(&check->arrivals, &detour, offences));
        return;
    }

    struct diagram_parts missed = diagram_partition(
        store, diagram_and(store, check->addressees, offences));
    size_t count = check->addressees ? missed.count : network->hosts.count;
    for (size_t i = 0; i < count; i++) {
        size_t receiver =
            check->addressees ? missed.items[i].value - ARRIVAL_FIRST_HOST : i;

        if (check->to[receiver] && receiver != index) {
            root_cause_add(&check->causes, network->hosts.items[index],
                           judge_pair(check, sender, receiver));
        }
    }
}

/* Preparing. */

static uint32_t
share_address(void *context, uint32_t first, uint32_t second UNUSED)
{
    *(bool *) context = true;
    return first;
}

/* Returns one relation for all receivers, by both addresses or by IP alone; or
 * 0 if those do not tell them apart. */
static diagram
find_addressees(const struct invariant_check *check, bool by_ip)
{
    struct space *space = check->layer->space;
    size_t count = check->layer->network->hosts.count;
    diagram *each = xcalloc(count + 1, sizeof *each);
    bool is_ambiguous = false;
    struct diagram_operation share =
        space_operation(space, share_address, &is_ambiguous);

    for (size_t i = 0; i < count && !is_ambiguous; i++) {
        if (check->to[i]) {
            struct network_host host = as_destination(check, i);

            host.has_mac &= !by_ip;
            is_ambiguous = !host.has_mac && !host.ip_size;
            each[i] =
                diagram_and(space->store, ARRIVAL_FIRST_HOST + (uint32_t) i,
                            sender_destination(space->store, &host));
        }
    }

    diagram all = is_ambiguous
                      ? DIAGRAM_EMPTY
                      : diagram_combine_all(space->store, &share, each, count);
    free(each);
    return is_ambiguous ? DIAGRAM_EMPTY : all;
}

/* Whether the match rules out this address of every receiver: it then names a
 * router, a group or an address that is translated. */
static bool
names_other(const struct invariant_check *check,
            diagram (*address)(struct diagram_store *,
                               const struct network_host *))
{
    struct diagram_store *store = check->layer->space->store;

    for (size_t i = 0; i < check->layer->network->hosts.count; i++) {
        if (check->to[i]
            && diagram_and(store, check->match,
                           address(store, invariant_check_host(check, i)))) {
            return false;
        }
    }
    return true;
}

/* Keeps the ordinary packets, in each respect that the match leaves open. */
static void
narrow_match(struct invariant_check *check)
{
    static const struct network_host anyone = {0};
    struct diagram_store *store = check->layer->space->store;
    diagram unicast = ordinary_trait(store, &anyone, ORDINARY_UNICAST_IP);
    bool is_for_group = !diagram_and(store, check->match, unicast);

    check->match =
        sender_prefer(store, check->match,
                      headers_with_field(store, FIELD_VLAN_TCI, 0, UINT16_MAX));
    if (!check->invariant->has_match) {
        check->match = diagram_and(store, check->match,
                                   headers_with_needs(store, FIELD_NEEDS_IP));
    }
    for (int trait = 0; trait < ORDINARY_TRAIT_COUNT; trait++) {
        if (trait != ORDINARY_UNICAST_MAC || !is_for_group) {
            check->match = sender_prefer(store, check->match,
                                         ordinary_trait(store, &anyone, trait));
        }
    }
}

void
invariant_check_prepare_losses(struct invariant_check *check)
{
    struct diagram_store *store = check->layer->space->store;

    narrow_match(check);
    check->names_other_mac = names_other(check, ordinary_to_mac);
    check->names_other_ip = names_other(check, ordinary_to_ip);
    for (size_t i = 0;
         check->invariant->has_match && i < check->layer->network->hosts.count;
         i++) {
        check->from[i] =
            check->from[i] && sent_by(check, invariant_check_host(check, i));
        check->to[i] =
            check->to[i]
            && diagram_and(store, check->match, addressed_to(check, i));
    }
}

void
invariant_check_find_losses(struct invariant_check *check)
{
    struct checker *checker = check->causes.checker;

    check->causes.explain = explain_loss;
    arrivals_init(&check->arrivals, check->layer);
    check->has_macs = !check->names_other_mac;
    for (size_t i = 0; i < checker->network->hosts.count; i++) {
        check->has_macs &=
            !check->to[i] || invariant_check_host(check, i)->has_mac;
    }
    check->addressees = find_addressees(check, false);
    check->by_ip =
        check->addressees ? find_addressees(check, true) : DIAGRAM_EMPTY;
    for (size_t i = 0; i < checker->network->hosts.count; i++) {
        if (check->from[i]) {
            judge_sender(check, i);
            checker_collect(checker);
        }
    }
}

static diagram
any_lifetime(struct diagram_store *store, diagram set)
{
    return diagram_forget(store, NULL, set, LEVEL_NW_TTL,
                          LEVEL_OF(nw_frag) + 1);
}

diagram
invariant_check_shorten_losses(const struct invariant_check *check, diagram set)
{
    static diagram (*const widenings[])(struct diagram_store *, diagram) = {
        any_lifetime, ordinary_any_source, ordinary_any_ip, ordinary_any_mac};
    struct diagram_store *store = check->layer->space->store;
    diagram stated =
        headers_matching(store, &check->invariant->match, DIAGRAM_FULL);
    diagram wide = set;

    for (size_t i = 0; i < ARRAY_SIZE(widenings); i++) {
        diagram wider = diagram_and(store, widenings[i](store, wide), stated);

        wide = diagram_and(store, wider, check->match)
                       == diagram_and(store, set, check->match)
                   ? wider
                   : wide;
    }
    return diagram_and(store, wide, check->causes.checker->headers);
}
