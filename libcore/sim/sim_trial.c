#include "sim/sim_trial.h"

#include "sim/scenario/scenario_subset.h"

/* What goes wrong before the first event would do so in every trial. */
static bool
try_subset(struct sim_trial *trial, const struct subset *subset,
           struct trial_result *result, struct error *error)
{
    struct sim_options options = trial->sim;

    options.scenario = subset->scenario;
    options.incremental = incremental_check_create(&trial->checks);

    struct sim *sim = sim_create(&options, error);
    bool ok = sim != NULL;
    if (ok && !sim_run(sim)) {
        const struct sim_incident *incident = sim_incident(sim);

        ok =
            incident->kind == INCIDENT_CRASH
            || (incident->kind != INCIDENT_INTERRUPT && sim_counts(sim).events);
        if (!ok) {
            *error = incident->error;
            buffer_put(&trial->output, incident->output.data,
                       incident->output.size);
        }
    }
    if (ok) {
        sim_judge(sim, options.incremental, &trial->criterion,
                  subset->chosen_count, result);
    }
    incremental_check_destroy(options.incremental);
    sim_destroy(sim);
    return ok;
}

/* A missing switch can look just like the failure of its links. */
static bool
discount_topology(struct sim_trial *trial, struct subset *subset,
                  struct trial_result *result, struct error *error)
{
    struct trial_result uneventful = {0};
    failure_list *failures = &result->failures;
    size_t count = failures->count;

    subset->scenario->events.count = 0;

    bool ok = try_subset(trial, subset, &uneventful, error);
    failures->count = 0;
    for (size_t i = 0; i < count; i++) {
        if (!failures_have(&uneventful.failures, failures->items[i].id)) {
            failures->items[failures->count++] = failures->items[i];
        }
    }
    trial_result_destroy(&uneventful);
    return ok;
}

bool
sim_trial_run(struct sim_trial *trial, const struct trial_request *request,
              struct trial_result *result, struct error *error)
{
    struct subset_plan plan;

    subset_plan_init(&plan, trial->sim.scenario, trial->shrinks_topology);

    bool ok = request->count == plan.units.count
              || error_set(error, "the request is for another scenario");
    struct subset subset =
        ok ? subset_select(&plan, request->set, true) : (struct subset){0};
    bool is_smaller = ok && subset.scenario->own_network;
    if (ok && !(is_smaller && !subset.chosen_count)) {
        ok = try_subset(trial, &subset, result, error)
             && (!is_smaller || !result->failures.count
                 || discount_topology(trial, &subset, result, error));
    }
    subset_destroy(&subset);
    subset_plan_destroy(&plan);
    return ok;
}
