#include "verify/check/arrival.h"

#include "verify/check/relation_zip.h"
#include "verify/symbolic/ordinary.h"
#include "verify/symbolic/rewrite.h"

diagram
arrival_accepted(const struct layer *layer, const struct end *end)
{
    return rewrite_preimage(
        layer->space, end->rewrite,
        ordinary_accepted(layer->space->store,
                          layer->network->hosts.items[end->detail]));
}

/* One outcome's deliveries to one host. */
struct receipt {
    uint32_t count;
    uint32_t flags;
    bool has_others; /* There are deliveries to other hosts. */

    /* The headers for which it takes in some copy, each copy, and a copy that
     * is always made. */
    diagram some;
    diagram each;
    diagram always;
};

static struct receipt
find_receipt(const struct layer *layer, const struct outcome *outcome,
             uint32_t host, bool is_addressed)
{
    struct diagram_store *store = layer->space->store;
    struct receipt receipt = {.each = DIAGRAM_FULL};

    for (uint32_t i = 0; i < outcome->count; i++) {
        struct fate fate = outcome->fates[i];
        const struct end *end = end_get(layer->space, fate.end);

        if (end->kind != END_DELIVERED || end->detail != host) {
            receipt.has_others |=
                end->kind == END_DELIVERED || end->kind == END_UNLISTED;
            continue;
        }

        diagram set = is_addressed && end->rewrite == REWRITE_NONE
                          ? DIAGRAM_FULL
                          : arrival_accepted(layer, end);
        receipt.count++;
        receipt.flags |= fate.flags;
        receipt.some = diagram_or(store, receipt.some, set);
        receipt.each = diagram_and(store, receipt.each, set);
        if (fate.flags & FATE_ALWAYS) {
            receipt.always = diagram_or(store, receipt.always, set);
        }
    }
    return receipt;
}

static enum offence
judge_absence(const struct layer *layer, const struct outcome *outcome)
{
    return layer_find_undecided(layer, outcome) ? OFFENCE_UNDECIDED
                                                : OFFENCE_CERTAIN;
}

static diagram
judge_host(const struct layer *layer, const struct outcome *outcome,
           uint32_t host, bool is_addressed)
{
    struct diagram_store *store = layer->space->store;
    struct receipt receipt = find_receipt(layer, outcome, host, is_addressed);
    diagram arriving = receipt.always;

    if (receipt.count && !receipt.has_others && !outcome->undelivered) {
        arriving = diagram_or(store, arriving, receipt.each);
    }
    if (arriving == DIAGRAM_FULL) {
        return OFFENCE_NONE;
    }

    /* An outcome cannot tell whether several ends cover every bucket. */
    enum offence absent = judge_absence(layer, outcome);
    enum offence partial =
        absent == OFFENCE_UNDECIDED
                || (receipt.count > 1 && !outcome->undelivered)
            ? OFFENCE_UNDECIDED
            : offence_of(receipt.flags);
    return diagram_minus(
        store, diagram_if(store, receipt.some, partial, absent), arriving);
}

static diagram
judge_by_ip(const struct layer *layer, const struct outcome *outcome)
{
    struct diagram_store *store = layer->space->store;
    diagram offences = judge_absence(layer, outcome);

    for (uint32_t i = 0; i < outcome->count; i++) {
        const struct end *end = end_get(layer->space, outcome->fates[i].end);
        const struct network_host *host =
            end->kind == END_DELIVERED
                ? layer->network->hosts.items[end->detail]
                : NULL;

        if (host && host->ip_size) {
            offences = diagram_if(
                store, ordinary_to_ip(store, host),
                judge_host(layer, outcome, end->detail, false), offences);
        }
    }
    return offences;
}

static diagram
judge_any(void *context, uint32_t number, uint32_t meant)
{
    const struct layer *layer = context;
    const struct outcome *outcome = outcome_get(layer->space, number);

    return meant == ARRIVAL_BY_IP
               ? judge_by_ip(layer, outcome)
               : judge_host(layer, outcome, meant - ARRIVAL_FIRST_HOST, false);
}

static diagram
judge_addressed(void *context, uint32_t number, uint32_t meant)
{
    const struct layer *layer = context;

    return judge_host(layer, outcome_get(layer->space, number),
                      meant - ARRIVAL_FIRST_HOST, true);
}

/* Whether a copy is delivered with its destination MAC address replaced, as by
 * a router; or without 'relayed', as it was. */
static uint32_t
has_delivery(void *context, uint32_t number, uint32_t relayed)
{
    const struct space *space = context;
    const struct outcome *outcome = outcome_get(space, number);

    for (uint32_t i = 0; i < outcome->count; i++) {
        const struct end *end = end_get(space, outcome->fates[i].end);

        if (end->kind == END_DELIVERED
            && rewrite_touches(space, end->rewrite, LEVEL_OF(eth_dst),
                               LEVEL_OF(eth_src))
                   == relayed) {
            return true;
        }
    }
    return false;
}

void
arrivals_init(struct arrivals *arrivals, const struct layer *layer)
{
    struct space *space = layer->space;

    *arrivals = (struct arrivals){
        .layer = layer,
        .judge = {space_operation(space, judge_any, (void *) layer),
                  space_operation(space, judge_addressed, (void *) layer)},
        .classify = space_operation(space, has_delivery, space),
    };
}

diagram
arrivals_judge(const struct arrivals *arrivals, diagram outcomes, diagram meant,
               bool is_addressed)
{
    return relation_zip(arrivals->layer->space->store,
                        &arrivals->judge[is_addressed], false, outcomes, meant);
}

/* Next hops. */

static diagram
having_value(struct diagram_store *store, diagram relation, uint32_t value)
{
    return diagram_minus(store, DIAGRAM_FULL,
                         diagram_differ(store, relation, value));
}

/* The packets that differ from those of a set only in how they are addressed.
 */
static diagram
readdress(struct diagram_store *store, const struct detour *detour, diagram set)
{
    set = ordinary_any_mac(store, diagram_differ(store, set, DIAGRAM_EMPTY));
    return detour->frees_ip ? ordinary_any_ip(store, set) : set;
}

/* What a relation gives for a MAC address that no rule is likely to name. */
static diagram
for_unknown_mac(struct diagram_store *store, diagram relation)
{
    static const struct network_host stranger = {
        .has_mac = true, .mac = {0x5e, 0xb7, 0x93, 0x6d, 0xc1, 0x4b}};

    return ordinary_any_mac(
        store, diagram_and(store, relation, ordinary_to_mac(store, &stranger)));
}

bool
arrivals_are_routed(const struct arrivals *arrivals, diagram outcomes)
{
    return diagram_map(arrivals->layer->space->store, &arrivals->classify,
                       outcomes, true);
}

/* The headers that fare otherwise than they would with an unknown MAC address.
 */
static diagram
find_named(struct diagram_store *store, diagram outcomes)
{
    return diagram_differ(store, outcomes, for_unknown_mac(store, outcomes));
}

bool
arrivals_are_bridged(const struct arrivals *arrivals, diagram outcomes,
                     diagram packets)
{
    struct diagram_store *store = arrivals->layer->space->store;

    return !arrivals_are_routed(arrivals, outcomes)
           && !diagram_minus(store, packets, find_named(store, outcomes));
}

/* Judges the packets with each next hop.  '*tried' gets those headers. */
static diagram
try_next_hops(const struct arrivals *arrivals, const struct detour *detour,
              diagram packets, diagram *tried)
{
    struct diagram_store *store = arrivals->layer->space->store;
    diagram all = readdress(store, detour, packets);

    /* Senders share the work as long as it names no source address. */
    diagram meant =
        diagram_and(store, detour->meant, ordinary_destinations(store, all));
    diagram offences = arrivals_judge(arrivals, detour->outcomes, meant, false);

    *tried = diagram_and(store, all, detour->allowed);
    return diagram_and(store, offences, *tried);
}

diagram
arrivals_find_detours(const struct arrivals *arrivals,
                      const struct detour *detour, diagram packets)
{
    struct diagram_store *store = arrivals->layer->space->store;
    diagram tried;
    diagram offences = try_next_hops(arrivals, detour, packets, &tried);

    return readdress(store, detour, diagram_minus(store, tried, offences));
}

/* The destination MAC addresses that IP packets of a set have. */
static diagram
macs_of(struct diagram_store *store, diagram set)
{
    set = diagram_and(store, set, headers_with_needs(store, FIELD_NEEDS_IP));
    set = diagram_forget(store, NULL, set, LEVEL_OF(eth_src), LEVEL_COUNT);
    return diagram_forget(store, NULL, set, 0, LEVEL_OF(eth_dst));
}

/* Those of packets in 'named' that are delivered with another, or the same. */
static diagram
macs_with(const struct arrivals *arrivals, diagram outcomes, diagram named,
          bool relayed)
{
    struct diagram_store *store = arrivals->layer->space->store;

    return macs_of(store, diagram_and(store,
                                      diagram_map(store, &arrivals->classify,
                                                  outcomes, relayed),
                                      named));
}

/* What the tables show of the next hops that a sender has.  Each is a set of
 * destination MAC addresses. */
struct next_hops {
    diagram known;   /* They are treated otherwise than unknown ones. */
    diagram routers; /* They are replaced on the way to some host. */
    diagram likely;  /* The routers, or if nothing is delivered, all known. */
};

static struct next_hops
find_next_hops(const struct arrivals *arrivals, diagram outcomes)
{
    struct diagram_store *store = arrivals->layer->space->store;
    diagram named = find_named(store, outcomes);
    struct next_hops hops = {macs_of(store, named),
                             macs_with(arrivals, outcomes, named, true),
                             DIAGRAM_EMPTY};

    hops.likely = hops.routers || macs_with(arrivals, outcomes, named, false)
                      ? hops.routers
                      : hops.known;
    return hops;
}

/* The destination MAC addresses that a switch has rules for. */
static diagram
macs_in_rules(struct diagram_store *store, const struct network_switch *owner)
{
    diagram set = DIAGRAM_EMPTY;

    for (size_t i = 0; i < owner->rules.count; i++) {
        diagram macs = macs_of(
            store, headers_matching(store, &owner->rules.items[i].rule.match,
                                    DIAGRAM_FULL));

        set = diagram_or(
            store, set,
            diagram_minus(store, macs, for_unknown_mac(store, macs)));
    }
    return set;
}

/* Returns those of the undecided headers that go to what may be a router.  A
 * controller that is asked about every unknown address is none, and a host that
 * the sender's switch knows needs none. */
static diagram
find_open_hops(struct diagram_store *store, const struct detour *detour,
               const struct next_hops *hops, diagram direct, diagram undecided)
{
    undecided =
        diagram_minus(store, undecided, for_unknown_mac(store, undecided));
    if (!undecided || hops->routers) {
        return diagram_and(store, undecided, hops->routers);
    }
    return diagram_minus(
        store, undecided,
        readdress(
            store, detour,
            diagram_and(store, direct,
                        macs_in_rules(store, detour->sender->port->owner))));
}

/* A lost packet would have been sent to a router if the tables know nothing of
 * its receiver's MAC address.  'all' are the offences of every next hop. */
static diagram
choose_next_hops(struct diagram_store *store, const struct detour *detour,
                 const struct next_hops *hops, diagram lost, diagram all)
{
    diagram direct = diagram_and(store, lost, hops->known);
    diagram routed =
        diagram_and(store, diagram_and(store, all, hops->likely),
                    diagram_minus(store, readdress(store, detour, lost),
                                  readdress(store, detour, direct)));
    diagram chosen = diagram_or(store, direct, routed);

    return diagram_or(
        store, chosen,
        diagram_minus(store, lost, readdress(store, detour, chosen)));
}

diagram
arrivals_reroute(const struct arrivals *arrivals, const struct detour *detour,
                 diagram direct)
{
    struct diagram_store *store = arrivals->layer->space->store;
    diagram tried;
    diagram all = try_next_hops(arrivals, detour, direct, &tried);
    diagram arriving =
        readdress(store, detour, diagram_minus(store, tried, all));

    direct = diagram_minus(store, direct, arriving);
    if (!direct) {
        return DIAGRAM_EMPTY;
    }
    all = diagram_minus(store, all, arriving);

    struct next_hops hops = find_next_hops(arrivals, detour->outcomes);
    diagram open =
        diagram_or(store, having_value(store, all, OFFENCE_POSSIBLE),
                   find_open_hops(store, detour, &hops, direct,
                                  having_value(store, all, OFFENCE_UNDECIDED)));
    diagram lost = diagram_minus(store, direct, readdress(store, detour, open));
    return diagram_or(store, diagram_and(store, all, open),
                      choose_next_hops(store, detour, &hops, lost, all));
}
