#include "verify/check/approximation.h"

#include "verify/check/blackhole.h"
#include "verify/check/rule_summary.h"
#include "verify/diagram/diagram_store.h"
#include "verify/symbolic/classifier.h"
#include "verify/symbolic/forwarding.h"

/* The look is wasted if it finds something, so it has to be cheap. */
static bool
is_mostly_firewalls(const struct network *network)
{
    struct rule_class classes[CLASSIFIER_MAX_CLASSES];
    size_t approximated = 0;

    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];
        const struct network_rule *rules = owner->rules.items;

        for (size_t first = 0, end = 0; first < owner->rules.count;
             first = end) {
            while (end < owner->rules.count
                   && rules[end].rule.table == rules[first].rule.table) {
                end++;
            }
            if (classifier_approximate(rules + first, end - first, classes)) {
                approximated += end - first;
            }
        }
    }
    return approximated > network_rule_count(network) / 2;
}

/* Whether an outcome has a fate that some check would look into. */
static uint32_t
is_suspicious(void *context, uint32_t number, uint32_t parameter UNUSED)
{
    const struct checker *checker = context;
    const struct outcome *outcome = outcome_get(checker->space, number);

    for (uint32_t i = 0; i < outcome->count; i++) {
        const struct end *end = end_get(checker->space, outcome->fates[i].end);

        /* Without stages, dead_end_is_possible() judges refusals. */
        bool is_harmless = end->kind == END_REFUSED
                               ? !propagation_stages(
                                   checker->propagation,
                                   checker->network->switches.items[end->place])
                               : end->kind == END_DELIVERED
                                     || end->kind == END_UNLISTED
                                     || end->kind == END_CONTROLLER
                                     || end->kind == END_DROPPED;
        if (!is_harmless) {
            return true;
        }
    }
    return false;
}

static bool
finds_nothing(struct checker *checker)
{
    const struct network *network = checker->network;
    struct diagram_operation suspicious =
        space_operation(checker->space, is_suspicious, checker);
    bool has_sender = false;

    for (size_t i = 0; i < network->hosts.count; i++) {
        const struct network_host *host = network->hosts.items[i];

        has_sender |= !host->port->down;
        if (sender_view(&checker->sender, host,
                        layer_map(&checker->layer, host, DIAGRAM_FULL,
                                  &suspicious, 0))) {
            return false;
        }
    }
    return has_sender
           && !dead_end_is_possible(checker,
                                    rule_summary_reads_in_port(network))
           && !diagram_store_is_exhausted(checker->space->store);
}

unsigned int
approximation_clears(const struct space *exact, const struct network *network,
                     const struct verify_request *request)
{
    const unsigned int checks = VERIFY_LOOPS | VERIFY_BLACKHOLES;
    unsigned int sending =
        request_checks(request) & check_set_with(CHECK_SENDS);

    /* Other checks need the exact relations, and a shared forwarding has them.
     */
    if (!sending || sending & ~checks || request->headers
        || forwarding_find(exact, network) || !is_mostly_firewalls(network)) {
        return 0;
    }

    struct space *space = space_create(exact->store->max_bytes);
    struct checker checker;

    space->approximates = true;
    space->connection_states = exact->connection_states;
    space->oddities = exact->oddities;
    checker_init(&checker, space, network, request, false);

    bool is_clear = finds_nothing(&checker);
    checker_destroy(&checker);
    space_destroy(space);
    return is_clear ? checks : 0;
}
