#include "sim/scenario/scenario_subset.h"

#include "model/network/network_copy.h"
#include "sim/scenario/situation.h"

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
        .failures = xcalloc(scenario->events.count + 1, sizeof(size_t)),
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

        plan->failures[i] = outage ? outage->position : SIZE_MAX;
        plan->event_units[i] = add_event(plan, event, plan->failures[i]);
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
    free(plan->failures);
}

static void
select_topology(struct scenario *subset, const bool *set)
{
    const struct network *whole = subset->network;
    size_t count = whole->switches.count + whole->hosts.count;

    if (minimize_set_size(set, count) < count) {
        scenario_adopt_network(
            subset, network_copy(whole, set, set + whole->switches.count));
        subset->blueprint.size = 0;
        subset->is_excerpt = true;
    }
}

static void
keep_if_possible(struct subset *subset, struct situation *situation,
                 const struct scenario *whole, size_t position)
{
    struct scenario_event event = whole->events.items[position];
    struct error error;

    /* A host moves from wherever the events that are left have put it. */
    if (event.action == SCENARIO_MIGRATE) {
        event.migration.from = (struct scenario_subject){0};
    }
    if (situation_apply(situation, &event, &error)) {
        VECTOR_PUSH(&subset->scenario->events, event);
        VECTOR_PUSH(&subset->origins, position);
    }
}

static bool
is_down(const struct situation *situation, enum scenario_part part,
        const char *one, const char *other)
{
    return situation_find_outage(
        situation, &(struct scenario_event){
                       .part = part, .subjects = {{one, 0}, {other, 0}}});
}

/* Whether the switch, or with NULL every switch, has no controller. */
static bool
is_cut_off(const struct situation *situation, const struct scenario *scenario,
           const char *name)
{
    for (size_t i = 0; i < scenario->controller_count; i++) {
        const char *controller = scenario->controllers[i].name;

        if (!is_down(situation, PART_CONTROLLER, controller, NULL)
            && !(name
                 && (is_down(situation, PART_CHANNEL, name, NULL)
                     || is_down(situation, PART_CHANNEL, name, controller)))) {
            return false;
        }
    }
    return true;
}

static void
add_reconnections(struct subset *subset, struct situation *situation,
                  const struct subset_plan *plan)
{
    const struct scenario *whole = plan->scenario;

    for (size_t i = 0; i < whole->events.count; i++) {
        const struct scenario_event *event = &whole->events.items[i];
        const struct outage *outage =
            plan->failures[i] != SIZE_MAX
                    && (event->part == PART_CHANNEL
                        || event->part == PART_CONTROLLER)
                ? situation_find_outage(situation, event)
                : NULL;

        if (outage && outage->position < subset->origins.count
            && subset->origins.items[outage->position] == plan->failures[i]
            && is_cut_off(situation, whole,
                          event->part == PART_CHANNEL ? event->subjects[0].name
                                                      : NULL)) {
            keep_if_possible(subset, situation, whole, i);
        }
    }
}

struct subset
subset_select(const struct subset_plan *plan, const bool *set, bool reconnects)
{
    const struct scenario *whole = plan->scenario;
    struct subset subset = {.scenario = scenario_derive(whole)};
    struct situation situation;

    if (plan->shrinks_topology) {
        select_topology(subset.scenario, set);
    }
    situation_init(&situation, subset.scenario->network);
    for (size_t i = 0; i < whole->events.count; i++) {
        if (set[plan->event_units[i]]) {
            keep_if_possible(&subset, &situation, whole, i);
        }
    }
    subset.chosen_count = subset.origins.count;
    if (reconnects) {
        add_reconnections(&subset, &situation, plan);
    }
    situation_destroy(&situation);
    return subset;
}

void
subset_destroy(struct subset *subset)
{
    scenario_destroy(subset->scenario);
    free(subset->origins.items);
}
