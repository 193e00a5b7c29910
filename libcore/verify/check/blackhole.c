/* Black holes: one violation for each place at which packets are lost. */

#include "verify/check/blackhole.h"

/* The values of the checker's 'owners'. */
enum { SEVERAL_OWNERS = 1, FIRST_OWNER };

static uint32_t
share_address(void *context UNUSED, uint32_t first UNUSED,
              uint32_t second UNUSED)
{
    return SEVERAL_OWNERS;
}

static diagram
find_owners(struct checker *checker)
{
    const struct network *network = checker->network;
    struct diagram_store *store = checker->space->store;

    for (size_t i = 0; i < network->hosts.count; i++) {
        if (!network->hosts.items[i]->has_mac
            && !network->hosts.items[i]->ip_size) {
            return SEVERAL_OWNERS;
        }
    }

    struct diagram_operation share =
        space_operation(checker->space, share_address, NULL);
    diagram *owned = xcalloc(network->hosts.count + 1, sizeof *owned);
    for (size_t i = 0; i < network->hosts.count; i++) {
        owned[i] =
            diagram_and(store, FIRST_OWNER + (uint32_t) i,
                        sender_destination(store, network->hosts.items[i]));
    }

    diagram owners =
        diagram_combine_all(store, &share, owned, network->hosts.count);
    free(owned);
    return owners;
}

static void
prepare_owners(struct checker *checker)
{
    diagram *kept = checker->request->owners;

    checker->owners = kept && *kept ? *kept : find_owners(checker);
    if (kept) {
        *kept = checker->owners;
    }
}

/* Where every host has an address, only packets for another host count.  Those
 * that are routed have a router's Ethernet address, and go by IP alone. */
static diagram
for_other_hosts(struct checker *checker, const struct network_host *host,
                diagram outcomes, bool routed)
{
    struct diagram_store *store = checker->space->store;
    struct network_host sender = *host;
    diagram owners = checker->owners;

    if (routed) {
        owners = diagram_forget(store, NULL, owners, LEVEL_OF(eth_dst),
                                LEVEL_OF(eth_src));
        sender.has_mac &= !sender.ip_size;
    }
    outcomes = diagram_and(store, outcomes, owners);
    if (!outcomes || checker->owners == SEVERAL_OWNERS) {
        return outcomes;
    }

    diagram own = sender_destination(store, &sender);
    diagram shared = diagram_differ(store, diagram_and(store, owners, own),
                                    FIRST_OWNER + (uint32_t) host->index);
    return diagram_minus(store, outcomes, diagram_minus(store, own, shared));
}

static void
count_losses(struct checker *checker, const struct network_host *host,
             diagram outcomes, bool routed)
{
    struct diagram_parts parts =
        diagram_partition(checker->space->store,
                          for_other_hosts(checker, host, outcomes, routed));

    for (size_t i = 0; i < parts.count; i++) {
        const struct outcome *outcome =
            outcome_get(checker->space, parts.items[i].value);

        for (uint32_t j = 0; j < outcome->count; j++) {
            struct fate fate = outcome->fates[j];

            if (fate.flags & FATE_STRANDED
                && !(fate.flags & FATE_ROUTED) == !routed) {
                fate.flags &= FATE_STRANDED | FATE_CERTAINLY_STRANDED;
                checker_tally(checker, VIOLATION_BLACKHOLE, host, fate,
                              parts.items[i].set);
            }
        }
    }
}

static bool
has_routed_loss(struct space *space, diagram outcomes)
{
    struct diagram_parts parts = diagram_partition(space->store, outcomes);

    for (size_t i = 0; i < parts.count; i++) {
        const struct outcome *outcome =
            outcome_get(space, parts.items[i].value);

        for (uint32_t j = 0; j < outcome->count; j++) {
            if (outcome->fates[j].flags & FATE_ROUTED) {
                return true;
            }
        }
    }
    return false;
}

void
blackhole_count(struct checker *checker, const struct network_host *host,
                diagram outcomes)
{
    if (!outcomes) {
        return;
    }
    if (!checker->owners) {
        prepare_owners(checker);
    }
    count_losses(checker, host, outcomes, false);
    if (has_routed_loss(checker->space, outcomes)) {
        count_losses(checker, host, outcomes, true);
    }
}

static char *
describe(const struct checker *checker, const struct end *end)
{
    struct buffer out = {0};

    layer_describe_end(&checker->layer, end, &out);
    return buffer_string(&out);
}

/* Stored ids depend on these words. */
static uint64_t
identify(const struct network_switch *owner, const struct end *end)
{
    const char *how = end->kind == END_MISS          ? "miss"
                      : end->kind == END_OWN_INGRESS ? "ingress"
                                                     : "port";

    return hash_uint(end->detail,
                     hash_string(how, hash_string(owner->name, 0)));
}

/* When a packet bounces, the fault may lie with the switch that sent it here.
 */
static void
blame_bounce(struct violation *violation)
{
    const struct step *steps = violation->path.items;
    size_t last = violation->blamed;

    for (size_t i = last; last != SIZE_MAX && i--;) {
        if (steps[i].rule && steps[i].hop != steps[last].hop) {
            if (violation_compare_suspects(&steps[i], &steps[last]) > 0) {
                violation->blamed = i;
            }
            return;
        }
    }
}

/* A rule that sends packets the wrong way loses some further on, and bounces
 * those that come from there.  That is one cause. */
void
blackhole_file(struct checker *checker, const struct end *end,
               struct violation *found)
{
    found->cause = describe(checker, end);
    found->id = identify(checker->network->switches.items[end->place], end);
    for (size_t i = 0; i < checker->verdict.violations.count; i++) {
        struct violation *known = checker->verdict.violations.items[i];

        if (known->kind == found->kind
            && (known->id == found->id
                || (end->kind == END_OWN_INGRESS
                    && violation_same_blame(known, found)))) {
            violation_absorb(known, checker->space->store, found);
            return;
        }
    }
    VECTOR_PUSH(&checker->verdict.violations, found);
}

static void
report_losses(struct checker *checker, bool bounces)
{
    for (size_t i = 0; i < checker->tallies.count; i++) {
        struct tally *tally = &checker->tallies.items[i];

        if (!tally->violation
            || tally->violation->kind != VIOLATION_BLACKHOLE) {
            continue;
        }

        const struct end *end = end_get(checker->space, tally->end);
        if ((end->kind == END_OWN_INGRESS) == bounces) {
            struct violation *violation = checker_close_tally(checker, tally);

            if (bounces) {
                blame_bounce(violation);
            }
            blackhole_file(checker, end, violation);
            checker_collect(checker);
        }
    }
}

void
blackhole_report(struct checker *checker)
{
    report_losses(checker, false);
    report_losses(checker, true);
    dead_end_report(checker);
}
