/* Loops: one violation for each cycle of ports, and one for each table at which
 * a single switch goes round.  Cycles that blame the same rule are one.
 *
 * A flooding network has too many cycles to list.  So a cycle is looked for
 * only while some looping packet reaches none of those already found. */

#include "verify/check/checker.h"
#include "verify/check/rule_summary.h"
#include "verify/symbolic/format.h"
#include "verify/symbolic/transfer.h"

/* A cycle's text names no more ports than this. */
enum { MAX_NAMED_PORTS = 12 };

void
loop_count(struct checker *checker, const struct network_host *host,
           diagram outcomes)
{
    struct diagram_store *store = checker->space->store;
    struct diagram_parts parts = diagram_partition(store, outcomes);
    struct looping *looping = &checker->looping[host->index];

    for (size_t i = 0; i < parts.count; i++) {
        const struct outcome *outcome =
            outcome_get(checker->space, parts.items[i].value);
        diagram set = parts.items[i].set;

        for (uint32_t j = 0; j < outcome->count; j++) {
            struct fate fate = {outcome->fates[j].end,
                                outcome->fates[j].flags & FATE_CERTAIN};
            enum end_kind kind = end_get(checker->space, fate.end)->kind;

            if (kind == END_PIPELINE_LOOP) {
                checker_tally(checker, VIOLATION_LOOP, host, fate, set);
            } else if (kind == END_LOOP) {
                looping->all = diagram_or(store, looping->all, set);
                looping->certain = diagram_or(store, looping->certain,
                                              fate.flags ? set : DIAGRAM_EMPTY);
            }
        }
    }
}

static uint64_t
hash_port(const struct network_port *port)
{
    return hash_uint(port->number, hash_string(port->owner->name, 0));
}

/* Whether a hop of a cycle is its first at that port.  With tags that change, a
 * cycle can pass a port several times. */
static bool
is_first_at_port(const hop_list *hops, size_t start, size_t index)
{
    while (hops->items[start].ingress != hops->items[index].ingress) {
        start++;
    }
    return start == index;
}

/* The same wherever the cycle is entered. */
static uint64_t
identify_cycle(const hop_list *hops)
{
    size_t start = path_cycle_start(hops);
    uint64_t sum = 0;

    for (size_t i = start; i < hops->count; i++) {
        if (is_first_at_port(hops, start, i)) {
            sum += hash_port(hops->items[i].ingress);
        }
    }
    return hash_uint(sum, hash_string("loop", 0));
}

static bool
has_overflowed(const struct point *packet)
{
    return packet->bytes[LEVEL_MPLS_STACK - 1]
           || packet->bytes[LEVEL_SPARE_TTL - 1];
}

static char *
describe_cycle(const hop_list *hops)
{
    size_t start = path_cycle_start(hops);
    size_t length = hops->count - 1 - start;
    struct buffer out = {0};

    buffer_put_string(&out, "packets go round ");
    for (size_t i = 0; i < MIN(length, MAX_NAMED_PORTS); i++) {
        buffer_printf(&out, "%s -> ",
                      hops->items[start + i].ingress->owner->name);
    }
    if (length > MAX_NAMED_PORTS) {
        buffer_printf(&out, "%zu more -> ", length - MAX_NAMED_PORTS);
    }
    buffer_put_string(&out, hops->items[start].ingress->owner->name);
    if (has_overflowed(&hops->items[start].packet)) {
        buffer_put_string(&out, ", gaining tags without end");
    }
    return buffer_string(&out);
}

/* The choice is the same wherever the cycle is entered. */
static bool
is_more_suspect(const struct step *a, const struct step *b)
{
    int order = violation_compare_suspects(a, b);

    if (order) {
        return order > 0;
    }
    return a->ingress->owner == b->ingress->owner
               ? a->rule < b->rule
               : a->ingress->owner->index < b->ingress->owner->index;
}

static bool
floods(const struct step *step)
{
    return step->rule
           && rule_summary_floods(step->ingress->owner, &step->rule->rule);
}

static bool
hop_floods(const step_list *path, size_t hop)
{
    for (size_t i = 0; i < path->count; i++) {
        if (path->items[i].hop == hop && floods(&path->items[i])) {
            return true;
        }
    }
    return false;
}

static bool
names_destination(const struct rule *rule, bool by_ethernet)
{
    static const uint8_t any[IPV6_ADDRESS_SIZE];
    struct match_builder fields;

    match_expand(&rule->match, &fields);
    return (by_ethernet
            && memcmp(fields.mask.eth_dst, any, sizeof fields.mask.eth_dst)
                   != 0)
           || memcmp(fields.mask.nw_dst, any, sizeof fields.mask.nw_dst) != 0
           || memcmp(fields.mask.ipv6_dst, any, sizeof fields.mask.ipv6_dst)
                  != 0;
}

/* Between the logical routers of one switch, it is a route that is wrong. */
static void
blame_routing(struct violation *violation)
{
    const struct step *steps = violation->path.items;
    size_t route = SIZE_MAX;

    for (size_t i = 0; i < violation->path.count; i++) {
        if (steps[i].in_cycle && steps[i].rule
            && names_destination(&steps[i].rule->rule, false)
            && (route == SIZE_MAX
                || is_more_suspect(&steps[i], &steps[route]))) {
            route = i;
        }
    }
    violation->blamed = route == SIZE_MAX ? violation->blamed : route;
}

/* Beside a rule that floods, only another switch's route is a suspect: not the
 * rules that admit or tag packets. */
static void
blame_cycle(struct violation *violation)
{
    const step_list *path = &violation->path;
    const struct step *steps = path->items;
    bool has_flood = false;

    for (size_t i = 0; i < path->count; i++) {
        has_flood |= steps[i].in_cycle && floods(&steps[i]);
    }
    for (size_t i = 0; i < path->count; i++) {
        if (!steps[i].in_cycle || !steps[i].rule) {
            continue;
        }

        bool is_suspect = !has_flood || floods(&steps[i])
                          || (names_destination(&steps[i].rule->rule, true)
                              && !hop_floods(path, steps[i].hop));
        if (is_suspect
            && (violation->blamed == SIZE_MAX
                || is_more_suspect(&steps[i], &steps[violation->blamed]))) {
            violation->blamed = i;
        }
    }
}

static bool
is_addressed_to(const struct point *packet, const struct network_host *host)
{
    const uint8_t *bytes = packet->bytes;
    unsigned int ip = host->ip_size == IPV6_ADDRESS_SIZE ? LEVEL_OF(ipv6_dst)
                                                         : LEVEL_OF(nw_dst);

    return host->has_mac
               ? !memcmp(bytes + LEVEL_OF(eth_dst), host->mac, sizeof host->mac)
               : host->ip_size && !memcmp(bytes + ip, host->ip, host->ip_size);
}

/* Returns the port of the hop's switch at which the packet's addressee is. */
static const struct network_port *
find_addressee(const struct hop *hop)
{
    const struct network_switch *owner = hop->ingress->owner;

    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];

        if (port->host && !port->down
            && is_addressed_to(&hop->packet, port->host)) {
            return port;
        }
    }
    return NULL;
}

/* A switch that has the packet's addressee and still sends it round is the one
 * at fault, however old or wide its rule, unless it floods. */
static void
blame_last_switch(struct violation *violation, const hop_list *hops)
{
    size_t start = path_cycle_start(hops);

    for (size_t i = violation->path.count; i--;) {
        const struct step *step = &violation->path.items[i];
        const struct network_port *port =
            step->hop >= start && step->rule
                ? find_addressee(&hops->items[step->hop])
                : NULL;

        if (port && !hop_floods(&violation->path, step->hop)) {
            struct buffer cause = {0};

            buffer_printf(&cause,
                          "%s, although their destination, %s, is on port ",
                          violation->cause, port->host->name);
            format_put_port(&cause, port);
            buffer_printf(&cause, " of %s", port->owner->name);
            free(violation->cause);
            violation->cause = buffer_string(&cause);
            violation->blamed = i;
            return;
        }
    }
}

/* Returns the verdict's violation for the cause, which may be the new one. */
static struct violation *
file_violation(struct checker *checker, struct violation *found)
{
    for (size_t i = 0; i < checker->verdict.violations.count; i++) {
        struct violation *known = checker->verdict.violations.items[i];

        if (known->id == found->id || violation_same_blame(known, found)) {
            violation_absorb(known, checker->space->store, found);
            return known;
        }
    }
    VECTOR_PUSH(&checker->verdict.violations, found);
    return found;
}

/* Gives the violation every header that reaches the cycle from any host. */
static void
attribute(struct checker *checker, struct violation *violation,
          const hop_list *hops)
{
    struct diagram_store *store = checker->space->store;

    path_search_cycle(checker->space, checker->propagation, hops);
    for (size_t i = 0; i < checker->network->hosts.count; i++) {
        const struct network_host *host = checker->network->hosts.items[i];
        struct looping *looping = &checker->looping[i];
        diagram sent =
            looping->all ? sender_view(
                &checker->sender, host,
                propagation_upstream(checker->propagation, host->port))
                         : DIAGRAM_EMPTY;

        if (sent) {
            violation_affect(violation, store, host, sent);
            looping->explained = diagram_or(store, looping->explained, sent);
        }
    }
    violation_sort_sources(violation);
}

static char *
describe_pipeline_loop(const char *name, uint32_t detail)
{
    switch (detail) {
    case EFFECT_IN_GROUP:
        return xasprintf("%s sends packets to its groups until it gives up",
                         name);
    case TRANSFER_TOO_MANY_RESUBMITS:
        return xasprintf("%s gives up on packets after 4,096 resubmits, "
                         "because rules fan out",
                         name);
    case TRANSFER_TOO_MANY_LABELS:
        return xasprintf("%s drops packets rather than push a fourth MPLS "
                         "label; they may be gaining tags without end",
                         name);
    default:
        return xasprintf("%s resubmits packets to table %u until it gives up",
                         name, (unsigned int) detail);
    }
}

static uint64_t
identify_pipeline_loop(const char *name, uint32_t detail)
{
    return hash_uint(detail, hash_string("pipeline", hash_string(name, 0)));
}

/* Names and blames the cycle of a violation that has its path. */
static void
describe_loop(struct violation *found, const hop_list *hops)
{
    const struct hop *last = &hops->items[hops->count - 1];
    const char *name = last->ingress->owner->name;

    blame_cycle(found);
    if (last->leaf.kind != PIPELINE_LOOP) {
        found->id = identify_cycle(hops);
        found->cause = describe_cycle(hops);
        blame_last_switch(found, hops);
        return;
    }

    blame_routing(found);

    /* Logical routers share their tables, so only the rule tells loops apart.
     */
    found->cause = describe_pipeline_loop(name, last->leaf.detail);
    found->id = identify_pipeline_loop(name, last->leaf.detail);
    if (found->blamed != SIZE_MAX) {
        found->id = violation_identify_rule(&found->path.items[found->blamed]);
    }
}

/* Explains some of the headers, and returns false if it cannot. */
static bool
explain(struct checker *checker, const struct network_host *host,
        diagram headers, bool is_sure)
{
    struct violation *found = violation_create(VIOLATION_LOOP);
    struct fate fate = {
        end_make(checker->space, &(struct end){.kind = END_LOOP}), 0};

    found->sender = host;
    sender_example(&checker->sender, host, headers, &found->example);

    hop_list hops = path_find(checker->space, checker->propagation, host->port,
                              &found->example, fate);
    diagram before = checker->looping[host->index].explained;
    if (hops.count) {
        found->path = path_steps(checker->space, checker->propagation, &hops);
        describe_loop(found, &hops);
        checker_judge(checker, found, is_sure);
        attribute(checker, file_violation(checker, found), &hops);
    } else {
        violation_destroy(found);
    }
    free(hops.items);
    return checker->looping[host->index].explained != before;
}

/* Returns false if some loop defies explanation. */
static bool
report_cycles(struct checker *checker, int pass)
{
    for (size_t i = 0; i < checker->network->hosts.count; i++) {
        const struct network_host *host = checker->network->hosts.items[i];
        const struct looping *looping = &checker->looping[i];
        diagram left;

        while ((
            left = checker_sift(checker, host,
                                diagram_minus(checker->space->store,
                                              looping->all, looping->explained),
                                looping->certain, pass))) {
            if (!explain(checker, host, left, checker_pass_is_sure(pass))) {
                VECTOR_PUSH(&checker->verdict.uncertainties,
                            xasprintf("no path was found for a loop from %s",
                                      host->name));
                return false;
            }
            checker_collect(checker);
        }
    }
    return true;
}

static void
report_pipeline_loop(struct checker *checker, struct tally *tally)
{
    struct violation *violation = checker_close_tally(checker, tally);
    const struct end *end = end_get(checker->space, tally->end);
    const char *name = checker->network->switches.items[end->place]->name;

    VECTOR_PUSH(&checker->verdict.violations, violation);
    violation->id = identify_pipeline_loop(name, end->detail);
    violation->cause = describe_pipeline_loop(name, end->detail);
}

void
loop_report(struct checker *checker)
{
    for (int pass = 0; pass < CHECKER_PASSES && report_cycles(checker, pass);
         pass++) {
    }
    for (size_t i = 0; i < checker->tallies.count; i++) {
        struct tally *tally = &checker->tallies.items[i];

        if (tally->violation && tally->violation->kind == VIOLATION_LOOP) {
            report_pipeline_loop(checker, tally);
        }
    }
}
