/* Reachability: each ordinary packet for a host must always get there. */

#include "verify/check/invariant_check.h"
#include "verify/check/network_overlay.h"
#include "verify/symbolic/ordinary.h"

/* The addresses of a receiver that the invariant's packets are sent to.  A
 * host's IP address says nothing of other packets, such as ARP. */
static struct network_host
as_destination(const struct trial *trial, size_t index)
{
    struct diagram_store *store = trial->layer->space->store;
    struct network_host host = *trial_host(trial, index);

    host.has_mac &= !trial->names_other_mac;
    if (trial->names_other_ip
        || !diagram_and(store, trial->match,
                        ordinary_ip_version(store, &host))) {
        host.ip_size = 0;
    }
    return host;
}

static diagram
addressed_to(const struct trial *trial, size_t host)
{
    struct diagram_store *store = trial->layer->space->store;
    struct network_host destination = as_destination(trial, host);

    return diagram_and(store, ARRIVAL_FIRST_HOST + (uint32_t) host,
                       sender_destination(store, &destination));
}

/* The packets of the invariant whose source is not forged. */
static diagram
sent_by(const struct trial *trial, const struct network_host *host)
{
    struct diagram_store *store = trial->layer->space->store;
    diagram mac = ordinary_trait(store, host, ORDINARY_SOURCE_MAC);

    return diagram_and(store, diagram_and(store, trial->match, mac),
                       ordinary_trait(store, host, ORDINARY_SOURCE_IP));
}

/* Explaining. */

/* Returns false if the packet is not delivered there with a wrong address. */
static bool
file_misdelivery(struct trial *trial, const struct example *example,
                 const struct network_host *receiver)
{
    const struct layer *layer = trial->layer;
    const struct network_host *sender = trial_host(trial, example->host->index);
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

        struct culprit culprit = inquiry_culprit(layer, &route);
        variant_restore_steps(trial->inquiry.checker->network, &route.steps);

        struct violation *violation =
            inquiry_file(&trial->inquiry, example, &route, &culprit,
                         inquiry_identify(&culprit));
        if (violation) {
            violation->cause =
                xasprintf("%s fails: what %s sends arrives at %s, but not "
                          "addressed to it",
                          trial->inquiry.subject, sender->name, receiver->name);
        }
        route_destroy(&route);
        return true;
    }
    return false;
}

/* Files the loss of a packet on its way to one host. */
static void
file_loss(struct trial *trial, const struct example *example,
          const struct network_host *receiver)
{
    struct inquiry *inquiry = &trial->inquiry;

    if (file_misdelivery(trial, example, receiver)) {
        return;
    }

    route_list routes =
        blame_loss(trial->layer, trial_host(trial, example->host->index),
                   &example->packet, receiver);
    for (size_t i = 0; i < routes.count; i++) {
        struct route *route = &routes.items[i];
        struct culprit culprit = inquiry_culprit(trial->layer, route);
        struct buffer out = {0};

        variant_restore_steps(inquiry->checker->network, &route->steps);

        struct violation *violation = inquiry_file(
            inquiry, example, route, &culprit, inquiry_identify(&culprit));
        if (violation) {
            buffer_printf(&out, "%s fails: %s does not reach %s, since ",
                          inquiry->subject, example->host->name,
                          receiver->name);
            layer_describe_path(trial->layer, &route->hops, &out);
            violation->cause = buffer_string(&out);
        }
    }
    if (!routes.count && example->host->port->down) {
        struct violation *violation = inquiry_file(
            inquiry, example, NULL, &(struct culprit){.kind = CULPRIT_SENDER},
            hash_string(example->host->name, 0));

        if (violation) {
            violation->cause = xasprintf("%s fails: the port of %s is down",
                                         inquiry->subject, example->host->name);
        }
    }
    route_list_destroy(&routes);
}

/* Judging. */

/* The relation to enum offence from what a host sends straight to receivers. */
static diagram
judge_direct(struct trial *trial, const struct network_host *sender,
             diagram addressees)
{
    struct diagram_store *store = trial->layer->space->store;
    diagram offences = arrivals_judge(
        &trial->arrivals, trial_outcomes(trial, sender), addressees,
        !trial->names_other_mac && !trial->names_other_ip);

    if (addressees == trial->addressees && trial->to[sender->index]) {
        offences =
            diagram_minus(store, offences, addressed_to(trial, sender->index));
    }
    return diagram_and(store, offences, trial->match);
}

static diagram
drop_forged(struct trial *trial, const struct network_host *sender,
            diagram offences)
{
    return offences ? diagram_and(trial->layer->space->store, offences,
                                  sent_by(trial, sender))
                    : offences;
}

static struct detour
plan_detour(struct trial *trial, const struct network_host *sender,
            uint32_t meant)
{
    return (struct detour){.sender = sender,
                           .outcomes = trial_outcomes(trial, sender),
                           .allowed =
                               diagram_and(trial->layer->space->store,
                                           sent_by(trial, sender),
                                           trial->inquiry.checker->headers),
                           .meant = meant};
}

/* With no address to go by, a host is reachable if any packet gets there. */
static diagram
judge_any_packet(struct trial *trial, const struct network_host *sender,
                 diagram offences)
{
    struct checker *checker = trial->inquiry.checker;
    struct diagram_store *store = checker->space->store;

    if (diagram_minus(
            store, diagram_and(store, sent_by(trial, sender), checker->headers),
            offences)) {
        return DIAGRAM_EMPTY;
    }

    /* The least offence is the verdict on them all. */
    struct diagram_part least = diagram_partition(store, offences).items[0];
    return diagram_and(store, least.value, least.set);
}

static diagram
judge_pair(struct trial *trial, const struct network_host *sender, size_t index)
{
    struct diagram_store *store = trial->layer->space->store;
    const struct network_host *receiver = trial_host(trial, index);
    diagram offences = drop_forged(
        trial, sender, judge_direct(trial, sender, addressed_to(trial, index)));

    if (!offences || diagram_store_is_exhausted(store)) {
        return DIAGRAM_EMPTY;
    }
    if (!receiver->has_mac && !receiver->ip_size) {
        return judge_any_packet(trial, sender, offences);
    }

    struct network_host destination = as_destination(trial, index);
    struct detour detour =
        plan_detour(trial, sender, ARRIVAL_FIRST_HOST + (uint32_t) index);
    detour.frees_ip = !destination.ip_size;
    if (detour.frees_ip && destination.has_mac) {
        detour.allowed = diagram_minus(store, detour.allowed,
                                       ordinary_to_mac(store, receiver));
    }
    return arrivals_reroute(&trial->arrivals, &detour, offences);
}

static void
explain_loss(struct inquiry *inquiry, const struct example *example)
{
    struct trial *trial = CONTAINER_OF(inquiry, struct trial, inquiry);
    const struct diagram_store *store = trial->layer->space->store;
    const struct network_host *sender = trial_host(trial, example->host->index);
    const uint8_t *packet = example->packet.bytes;
    uint32_t meant =
        diagram_follow(store, trial->by_ip ? trial->by_ip : trial->addressees,
                       packet, LEVEL_COUNT);

    if (meant) {
        file_loss(trial, example,
                  trial_host(trial, meant - ARRIVAL_FIRST_HOST));
        return;
    }
    for (size_t i = 0; i < trial->layer->network->hosts.count; i++) {
        if (trial->to[i] && i != sender->index
            && diagram_follow(store, judge_pair(trial, sender, i), packet,
                              LEVEL_COUNT)
                   > OFFENCE_UNDECIDED) {
            file_loss(trial, example, trial_host(trial, i));
            return;
        }
    }
}

/* Lists pairs of hosts only where addresses do not tell the receivers apart. */
static void
judge_sender(struct trial *trial, size_t index)
{
    const struct network *network = trial->inquiry.checker->network;
    struct diagram_store *store = trial->layer->space->store;
    const struct network_host *sender = trial_host(trial, index);
    diagram offences = trial->addressees
                           ? judge_direct(trial, sender, trial->addressees)
                           : DIAGRAM_FULL;

    if (!offences) {
        return;
    }
    if (trial->addressees && trial->has_macs
        && arrivals_are_bridged(&trial->arrivals, trial_outcomes(trial, sender),
                                offences)) {
        /* Senders share their sets for as long as those name no source. */
        bool is_shared =
            diagram_and(store, ordinary_any_source(store, offences),
                        trial->match)
            == offences;

        inquiry_add(&trial->inquiry, network->hosts.items[index],
                    is_shared ? offences
                              : drop_forged(trial, sender, offences));
        return;
    }
    if (trial->addressees
        && !(offences = drop_forged(trial, sender, offences))) {
        return;
    }
    if (trial->by_ip) {
        struct detour detour = plan_detour(trial, sender, ARRIVAL_BY_IP);

        inquiry_add(&trial->inquiry, network->hosts.items[index],
                    arrivals_reroute(&trial->arrivals, &detour, offences));
        return;
    }

    struct diagram_parts missed = diagram_partition(
        store, diagram_and(store, trial->addressees, offences));
    size_t count = trial->addressees ? missed.count : network->hosts.count;
    for (size_t i = 0; i < count; i++) {
        size_t receiver =
            trial->addressees ? missed.items[i].value - ARRIVAL_FIRST_HOST : i;

        if (trial->to[receiver] && receiver != index) {
            inquiry_add(&trial->inquiry, network->hosts.items[index],
                        judge_pair(trial, sender, receiver));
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
find_addressees(const struct trial *trial, bool by_ip)
{
    struct space *space = trial->layer->space;
    size_t count = trial->layer->network->hosts.count;
    diagram *each = xcalloc(count + 1, sizeof *each);
    bool is_ambiguous = false;
    struct diagram_operation share =
        space_operation(space, share_address, &is_ambiguous);

    for (size_t i = 0; i < count && !is_ambiguous; i++) {
        if (trial->to[i]) {
            struct network_host host = as_destination(trial, i);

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
names_other(const struct trial *trial,
            diagram (*address)(struct diagram_store *,
                               const struct network_host *))
{
    struct diagram_store *store = trial->layer->space->store;

    for (size_t i = 0; i < trial->layer->network->hosts.count; i++) {
        if (trial->to[i]
            && diagram_and(store, trial->match,
                           address(store, trial_host(trial, i)))) {
            return false;
        }
    }
    return true;
}

/* Keeps the ordinary packets, in each respect that the match leaves open. */
static void
narrow_match(struct trial *trial)
{
    static const struct network_host anyone = {0};
    struct diagram_store *store = trial->layer->space->store;
    diagram unicast = ordinary_trait(store, &anyone, ORDINARY_UNICAST_IP);
    bool is_for_group = !diagram_and(store, trial->match, unicast);

    trial->match =
        sender_prefer(store, trial->match,
                      layout_field(store, FIELD_VLAN_TCI, 0, UINT16_MAX));
    if (!trial->invariant->has_match) {
        trial->match = diagram_and(store, trial->match,
                                   layout_needs(store, FIELD_NEEDS_IP));
    }
    for (int trait = 0; trait < ORDINARY_TRAIT_COUNT; trait++) {
        if (trait != ORDINARY_UNICAST_MAC || !is_for_group) {
            trial->match = sender_prefer(store, trial->match,
                                         ordinary_trait(store, &anyone, trait));
        }
    }
}

void
trial_prepare_losses(struct trial *trial)
{
    struct diagram_store *store = trial->layer->space->store;

    narrow_match(trial);
    trial->names_other_mac = names_other(trial, ordinary_to_mac);
    trial->names_other_ip = names_other(trial, ordinary_to_ip);
    for (size_t i = 0;
         trial->invariant->has_match && i < trial->layer->network->hosts.count;
         i++) {
        trial->from[i] = trial->from[i] && sent_by(trial, trial_host(trial, i));
        trial->to[i] =
            trial->to[i]
            && diagram_and(store, trial->match, addressed_to(trial, i));
    }
}

void
trial_find_losses(struct trial *trial)
{
    struct checker *checker = trial->inquiry.checker;

    trial->inquiry.explain = explain_loss;
    arrivals_init(&trial->arrivals, trial->layer);
    trial->has_macs = !trial->names_other_mac;
    for (size_t i = 0; i < checker->network->hosts.count; i++) {
        trial->has_macs &= !trial->to[i] || trial_host(trial, i)->has_mac;
    }
    trial->addressees = find_addressees(trial, false);
    trial->by_ip =
        trial->addressees ? find_addressees(trial, true) : DIAGRAM_EMPTY;
    for (size_t i = 0; i < checker->network->hosts.count; i++) {
        if (trial->from[i]) {
            judge_sender(trial, i);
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
trial_shorten_losses(const struct trial *trial, diagram set)
{
    static diagram (*const widenings[])(struct diagram_store *, diagram) = {
        any_lifetime, ordinary_any_source, ordinary_any_ip, ordinary_any_mac};
    struct diagram_store *store = trial->layer->space->store;
    diagram stated =
        layout_match(store, &trial->invariant->match, DIAGRAM_FULL);
    diagram wide = set;

    for (size_t i = 0; i < ARRAY_SIZE(widenings); i++) {
        diagram wider = diagram_and(store, widenings[i](store, wide), stated);

        wide = diagram_and(store, wider, trial->match)
                       == diagram_and(store, set, trial->match)
                   ? wider
                   : wide;
    }
    return diagram_and(store, wide, trial->inquiry.checker->headers);
}
