#include "sim/scenario/scenario.h"

#include "base/timestamp.h"
#include "openflow/match/version.h"

#define DEFAULT_LINGER (2 * SECOND)
#define DEFAULT_TIMEOUT (10 * SECOND)

struct scenario *
scenario_create(const char *folder)
{
    struct scenario *scenario = xcalloc(1, sizeof *scenario);
    char *absolute = realpath(folder, NULL);

    scenario->folder =
        arena_string(&scenario->arena, absolute ? absolute : folder);
    scenario->version = OPENFLOW_1_3;
    scenario->linger = DEFAULT_LINGER;
    scenario->timeout = DEFAULT_TIMEOUT;
    free(absolute);
    return scenario;
}

void
scenario_destroy(struct scenario *scenario)
{
    if (scenario) {
        free(scenario->events.items);
        network_destroy(scenario->own_network);
        arena_destroy(&scenario->arena);
        free(scenario);
    }
}

struct scenario *
scenario_derive(const struct scenario *original)
{
    struct scenario *scenario = xmemdup(original, sizeof *original);

    scenario->events = (scenario_events){0};
    scenario->own_network = NULL;
    scenario->arena = (struct arena){0};
    return scenario;
}

void
scenario_adopt_network(struct scenario *scenario, struct network *network)
{
    uint64_t highest = 0;

    for (size_t i = 0; i < network->switches.count; i++) {
        highest = MAX(highest, network->switches.items[i]->dpid);
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        struct network_switch *owner = network->switches.items[i];

        owner->dpid = owner->has_dpid ? owner->dpid : ++highest;
        owner->has_dpid = true;
    }
    scenario->network = scenario->own_network = network;
}

unsigned int
scenario_checks(const struct scenario *scenario)
{
    bool has_layer = scenario->policy;
    bool has_invariants = scenario->invariants;
    unsigned int checks = scenario->checks ? 0 : check_set_with(CHECK_DEFAULT);
    struct error error;

    if (scenario->checks) {
        request_parse_checks(scenario->checks, &checks, &error);
    }
    for (size_t i = 0; i < scenario->controller_count; i++) {
        has_layer |= scenario->controllers[i].view != NULL;
    }
    for (size_t i = 0; i < scenario->events.count; i++) {
        const struct scenario_event *event = &scenario->events.items[i];

        has_layer |= event->action == SCENARIO_CHANGE && event->change.policy;
        has_invariants |=
            event->action == SCENARIO_CHANGE && event->change.invariants;
    }
    checks &= ~((has_layer ? 0 : VERIFY_CORRESPONDENCE)
                | (has_invariants ? 0 : VERIFY_INVARIANTS));
    return checks | (scenario->controller_count ? VERIFY_CRASHES : 0);
}

size_t
scenario_find_controller(const struct scenario *scenario, const char *name)
{
    for (size_t i = 0; i < scenario->controller_count; i++) {
        if (!strcmp(scenario->controllers[i].name, name)) {
            return i;
        }
    }
    return SIZE_MAX;
}

char *
scenario_path(const struct scenario *scenario, const char *name)
{
    return *name == '/' ? xstrdup(name)
                        : xasprintf("%s/%s", scenario->folder, name);
}
