#include "scenario/subset.h"

#include "network/excerpt.h"
#include "scenario/situation.h"

static struct minimize_event *
add_unit(struct subset_plan *plan, const char *kind, uint64_t subject)
{
    struct minimize_event unit = {0};

    unit.classes[SUBSET_BY_KIND] = hash_string(kind, 0);
    unit.classes[SUBSET_BY_SUBJECT] = subject;
    VECTOR_PUSH(&plan->units, unit);
    return &plan->units.items[plan->units.count - 1];
}

static void
add_topology(struct subset_plan *plan)
{
    const struct network *network = plan->scenario->network;

    for (size_t i = 0; i < network->switches.count; i++) {
        add_unit(plan, "switch", i);
    }
    for (size_t i = 0; i < network->hosts.count; i++) {
        size_t owner = network->hosts.items[i]->port->owner->index;
        struct minimize_event *unit = add_unit(plan, "host", owner);

        VECTOR_PUSH(&unit->requires, owner);
    }
}

static void
require_subjects(const struct network *network, struct minimize_event *unit,
                 const struct scenario_event *event)
{
    for (size_t i = 0; i < 2 && event->subjects[i].name; i++) {
        struct scenario_subject subject = event->subjects[i];

        if (subject.port
            || (!i
                && (event->part == PART_SWITCH
                    || event->part == PART_CHANNEL))) {
            VECTOR_PUSH(&unit->requires,
                        network_find_switch(network, subject.name)->index);
        } else if (event->part == PART_NONE) {
            VECTOR_PUSH(&unit->requires,
                        network->switches.count
                            + network_find_host(network, subject.name)->index);
        }
    }
}

/* 'failure' is the position of the event that it recovers from, or SIZE_MAX. */
static size_t
add_event(struct subset_plan *plan, const struct scenario_event *event,
          size_t failure)
{
    if (failure != SIZE_MAX && plan->scenario->keeps_recoveries) {
        return plan->event_units[failure];
    }

    struct minimize_event *unit = add_unit(plan, scenario_event_key(event),
                                           scenario_event_hash_subjects(event));
    if (failure != SIZE_MAX) {
        VECTOR_PUSH(&unit->requires, plan->event_units[failure]);
    }
    if (plan->shrinks_topology) {
        require_subjects(plan->scenario->network, unit, event);
    }
    return plan->units.count - 1;
}

void
subset_plan_init(struct subset_plan *plan, const struct scenario *scenario,
                 bool shrinks_topology)
{
    struct situation situation;
    struct error error;

    *plan = (struct subset_plan){
        .scenario = scenario,
        .shrinks_topology = shrinks_topology,
        .event_units = xcalloc(scenario->events.count + 1, sizeof(size_t)),
    };
    if (shrinks_topology) {
        add_topology(plan);
    }
    situation_init(&situation, scenario->network);
    for (size_t i = 0; i < scenario->events.count; i++) {
        const struct scenario_event *event = &scenario->events.items[i];
        const struct outage *outage =
            event->action == SCENARIO_RECOVER
                ? situation_find_outage(&situation, event)
                : NULL;

        plan->event_units[i] =
            add_event(plan, event, outage ? outage->position : SIZE_MAX);
        situation_apply(&situation, event, &error);
    }
    situation_destroy(&situation);
}

void
subset_plan_destroy(struct subset_plan *plan)
{
    for (size_t i = 0; i < plan->units.count; i++) {
        free(plan->units.items[i].requires.items);
    }
    free(plan->units.items);
    free(plan->event_units);
}

static void
select_topology(struct scenario *subset, const bool *set)
{
    const struct network *whole = subset->network;
    size_t count = whole->switches.count + whole->hosts.count;

    if (minimize_set_size(set, count) < count) {
        scenario_adopt_network(
            subset, network_excerpt(whole, set, set + whole->switches.count));
        subset->blueprint.size = 0;
        subset->is_excerpt = true;
    }
}

struct scenario *
subset_select(const struct subset_plan *plan, const bool *set, bool *kept)
{
    const struct scenario *whole = plan->scenario;
    struct scenario *subset = scenario_derive(whole);
    struct situation situation;
    struct error error;

    if (plan->shrinks_topology) {
        select_topology(subset, set);
    }
    situation_init(&situation, subset->network);
    for (size_t i = 0; i < whole->events.count; i++) {
        struct scenario_event event = whole->events.items[i];

        /* A host moves from wherever the events that are left have put it. */
        if (event.action == SCENARIO_MIGRATE) {
            event.migration.from = (struct scenario_subject){0};
        }

        bool keeps = set[plan->event_units[i]]
                     && situation_apply(&situation, &event, &error);
        if (keeps) {
            VECTOR_PUSH(&subset->events, event);
        }
        if (kept) {
            kept[i] = keeps;
        }
    }
    situation_destroy(&situation);
    return subset;
}
