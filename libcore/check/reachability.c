/* Reachability: each packet for a host must always get there. */

#include "check/trial.h"
#include "check/zip.h"

/* The values of a relation from headers to the hosts that they are for. */
enum { SHARED_ADDRESS = 1, FIRST_ADDRESSEE };

static diagram
ip_packets(struct diagram_store *store, const struct network_host *host)
{
    return layout_needs(store, host->ip_size == IPV6_ADDRESS_SIZE
                                   ? FIELD_NEEDS_IPV6
                                   : FIELD_NEEDS_IPV4);
}

/* A host's IP address says nothing of other packets, such as ARP. */
static struct network_host
as_destination(const struct trial *trial, size_t index)
{
    struct diagram_store *store = trial->layer->space->store;
    struct network_host host = *trial_host(trial, index);

    if (!diagram_and(store, trial->match, ip_packets(store, &host))) {
        host.ip_size = 0;
    }
    return host;
}

static bool
has_address(const struct trial *trial, size_t index)
{
    struct network_host host = as_destination(trial, index);

    return host.has_mac || host.ip_size;
}

static diagram
having_bytes(struct diagram_store *store, unsigned int level,
             const uint8_t *bytes, unsigned int size)
{
    diagram set = DIAGRAM_FULL;

    while (size--) {
        set = diagram_test(store, level + size, bytes[size], UINT8_MAX, set);
    }
    return set;
}

/* The packets of the invariant whose source is not forged. */
static diagram
sent_by(const struct trial *trial, const struct network_host *host)
{
    struct diagram_store *store = trial->layer->space->store;
    diagram mac = having_bytes(store, LEVEL_OF(eth_src), host->mac,
                               host->has_mac ? sizeof host->mac : 0);
    diagram ip =
        having_bytes(store,
                     host->ip_size == IPV6_ADDRESS_SIZE ? LEVEL_OF(ipv6_src)
                                                        : LEVEL_OF(nw_src),
                     host->ip, host->ip_size);

    return diagram_minus(store, diagram_and(store, trial->match, mac),
                         diagram_minus(store, ip_packets(store, host), ip));
}

static uint32_t
judge_delivery(void *context, uint32_t number, uint32_t addressee)
{
    const struct trial *trial = context;
    const struct outcome *outcome = outcome_get(trial->layer->space, number);
    uint32_t flags = 0;
    uint32_t count = 0;
    uint32_t elsewhere = 0;

    for (uint32_t i = 0; i < outcome->count; i++) {
        const struct end *end =
            end_get(trial->layer->space, outcome->fates[i].end);

        if (end->kind == END_DELIVERED
            && end->detail == addressee - FIRST_ADDRESSEE) {
            flags |= outcome->fates[i].flags;
            count++;
        } else {
            elsewhere +=
                end->kind == END_DELIVERED || end->kind == END_UNLISTED;
        }
    }
    if (flags & FATE_ALWAYS || (count && !elsewhere && !outcome->undelivered)) {
        return OFFENCE_NONE;
    }
    if (layer_find_undecided(trial->layer, outcome)
        || (count > 1 && !outcome->undelivered)) {
        return OFFENCE_UNDECIDED;
    }
    return count ? offence_of(flags) : OFFENCE_CERTAIN;
}

/* Files the loss of a packet on its way to one host. */
static void
file_loss(struct trial *trial, const struct example *example,
          const struct network_host *addressee)
{
    struct inquiry *inquiry = &trial->inquiry;
    route_list routes =
        blame_loss(trial->layer, example->host, &example->packet, addressee);

    for (size_t i = 0; i < routes.count; i++) {
        const struct route *route = &routes.items[i];
        struct culprit culprit = inquiry_culprit(trial->layer, route);
        struct violation *violation = inquiry_file(
            inquiry, example, route, &culprit, inquiry_identify(&culprit));
        struct buffer out = {0};

        if (violation) {
            buffer_printf(&out, "%s fails: %s does not reach %s, since ",
                          inquiry->subject, example->host->name,
                          addressee->name);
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

static diagram
addressed_to(const struct trial *trial, size_t host)
{
    struct diagram_store *store = trial->layer->space->store;
    struct network_host destination = as_destination(trial, host);

    return diagram_and(store, FIRST_ADDRESSEE + (uint32_t) host,
                       sender_destination(store, &destination));
}

/* The relation from what a host must be able to send to enum offence. */
static diagram
judge_sender(struct trial *trial, const struct network_host *sender,
             diagram addressees)
{
    struct checker *checker = trial->inquiry.checker;
    struct diagram_store *store = checker->space->store;
    diagram outcomes = layer_outcomes(trial->layer, sender, checker->headers);
    diagram offences =
        zip(store, &trial->operation, false, outcomes, addressees);

    if (addressees == trial->addressees && trial->to[sender->index]) {
        offences =
            diagram_minus(store, offences, addressed_to(trial, sender->index));
    }
    return offences ? diagram_and(store, offences, sent_by(trial, sender))
                    : offences;
}

/* With no address to go by, a host is reachable if any packet gets there. */
static diagram
judge_pair(struct trial *trial, const struct network_host *sender, size_t host)
{
    struct checker *checker = trial->inquiry.checker;
    struct diagram_store *store = checker->space->store;
    diagram offences = judge_sender(trial, sender, addressed_to(trial, host));

    if (has_address(trial, host) || !offences) {
        return offences;
    }

    diagram sent = sent_by(trial, sender);
    if (diagram_minus(store, diagram_and(store, sent, checker->headers),
                      offences)) {
        return DIAGRAM_EMPTY;
    }

    /* The least offence is the verdict on them all. */
    struct diagram_part least = diagram_partition(store, offences).items[0];
    return diagram_and(store, least.value, least.set);
}

static void
explain_loss(struct inquiry *inquiry, const struct example *example)
{
    struct trial *trial = CONTAINER_OF(inquiry, struct trial, inquiry);
    const struct diagram_store *store = trial->layer->space->store;
    const uint8_t *packet = example->packet.bytes;
    uint32_t addressee =
        diagram_follow(store, trial->addressees, packet, LEVEL_COUNT);

    if (addressee) {
        file_loss(trial, example,
                  trial_host(trial, addressee - FIRST_ADDRESSEE));
        return;
    }
    for (size_t i = 0; i < trial->layer->network->hosts.count; i++) {
        if (trial->to[i] && i != example->host->index
            && diagram_follow(store, judge_pair(trial, example->host, i),
                              packet, LEVEL_COUNT)
                   > OFFENCE_UNDECIDED) {
            file_loss(trial, example, trial_host(trial, i));
            return;
        }
    }
}

static uint32_t
share_address(void *context, uint32_t first UNUSED, uint32_t second UNUSED)
{
    *(bool *) context = true;
    return SHARED_ADDRESS;
}

/* Returns one relation for all destinations, so that no pairs of hosts need be
 * listed; or 0 if their addresses do not tell them apart. */
static diagram
find_addressees(const struct trial *trial)
{
    struct space *space = trial->layer->space;
    size_t count = trial->layer->network->hosts.count;
    diagram *each = xcalloc(count + 1, sizeof *each);
    bool is_ambiguous = false;
    struct diagram_operation share =
        space_operation(space, share_address, &is_ambiguous);

    for (size_t i = 0; i < count; i++) {
        each[i] = trial->to[i] ? addressed_to(trial, i) : DIAGRAM_EMPTY;
        is_ambiguous |= trial->to[i] && !has_address(trial, i);
    }

    diagram all = diagram_combine_all(space->store, &share, each, count);
    free(each);
    return is_ambiguous ? DIAGRAM_EMPTY : all;
}

void
trial_find_losses(struct trial *trial)
{
    struct checker *checker = trial->inquiry.checker;
    struct diagram_store *store = checker->space->store;
    size_t count = checker->network->hosts.count;
    uint64_t tag;

    if (!trial->invariant->has_match) {
        trial->match = layout_needs(store, FIELD_NEEDS_IP);
    }
    if (!match_get(&trial->invariant->match, FIELD_VLAN_TCI, &tag, NULL)) {
        trial->match =
            diagram_and(store, trial->match,
                        layout_field(store, FIELD_VLAN_TCI, 0, UINT16_MAX));
    }
    trial->inquiry.explain = explain_loss;
    trial->operation = space_operation(checker->space, judge_delivery, trial);
    trial->addressees = find_addressees(trial);
    for (size_t i = 0; i < count; i++) {
        const struct network_host *sender = trial_host(trial, i);

        if (trial->from[i] && trial->addressees) {
            inquiry_add(&trial->inquiry, sender,
                        judge_sender(trial, sender, trial->addressees));
        }
        for (size_t j = 0; trial->from[i] && !trial->addressees && j < count;
             j++) {
            if (trial->to[j] && j != i) {
                inquiry_add(&trial->inquiry, sender,
                            judge_pair(trial, sender, j));
            }
        }
        checker_collect(checker);
    }
}
