#include "sim/sim_failures.h"

#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "minimize/crash.h"

static bool
is_wanted(const struct sim_criterion *criterion, const char *kind, uint64_t id)
{
    const char *only = criterion->only;
    char digits[sizeof "0123456789abcdef"];

    snprintf(digits, sizeof digits, "%016" PRIx64, id);
    return !only || !strcasecmp(only, kind)
           || !strncasecmp(only, digits, strlen(only));
}

static void
add_faults(episode_list *faults, episode_list list,
           const struct sim_criterion *criterion)
{
    for (size_t i = 0; i < list.count; i++) {
        const struct episode *episode = list.items[i];

        if (episode->certain
            && (episode->persistent || criterion->is_strict
                || episode->kind == VIOLATION_ISOLATION)
            && is_wanted(criterion, violation_kind_name(episode->kind),
                         episode->id)) {
            VECTOR_PUSH(faults, episode);
        }
    }
    free(list.items);
}

episode_list
sim_list_faults(const struct incremental_check *incremental,
                const struct sim_criterion *criterion)
{
    episode_list faults = {0};

    add_faults(&faults, incremental_check_list_open(incremental), criterion);
    add_faults(&faults, incremental_check_list_healed(incremental), criterion);
    return faults;
}

failure_list
sim_crash_failures(const struct sim_incident *incident)
{
    char *subject = xasprintf("controller %s", incident->controller);
    failure_list failures = crash_failures(subject, &incident->exit,
                                           buffer_bytes(&incident->output));

    free(subject);
    return failures;
}

static void
judge_incident(const struct sim_incident *incident,
               const struct sim_criterion *criterion,
               struct trial_result *result)
{
    uint64_t hang =
        hash_string(incident->controller ? incident->controller : "", 0);

    if (incident->kind == INCIDENT_CRASH) {
        failure_list failures = sim_crash_failures(incident);

        for (size_t i = 0; i < failures.count; i++) {
            if (is_wanted(criterion, "crash", failures.items[i].id)) {
                failures_add(&result->failures, failures.items[i].id,
                             failures.items[i].text);
            }
        }
        free(failures.items);
    } else if (incident->kind == INCIDENT_UNSETTLED
               && is_wanted(criterion, "hang", hang)) {
        failures_add(&result->failures, hang, incident->error.message);
    }
}

void
sim_judge(const struct sim *sim, const struct incremental_check *incremental,
          const struct sim_criterion *criterion, size_t event_count,
          struct trial_result *result)
{
    const struct sim_incident *incident = sim_incident(sim);
    const sentences *uncertainties =
        incremental_check_summarize(incremental).uncertainties;
    episode_list faults = sim_list_faults(incremental, criterion);

    if (sim_counts(sim).events <= event_count) {
        judge_incident(incident, criterion, result);
    }
    if (incident->kind) {
        trial_result_note_uncertainty(result, incident->error.message);
    }
    for (size_t i = 0; i < faults.count; i++) {
        const struct episode *fault = faults.items[i];
        char *text =
            xasprintf("%s: %s", violation_kind_name(fault->kind), fault->cause);

        if (fault->persistent) {
            failures_add(&result->failures, fault->id, text);
        }
        if (criterion->is_strict || fault->kind == VIOLATION_ISOLATION) {
            failures_add(&result->failures,
                         hash_string("at some time", fault->id), text);
        }
        free(text);
    }
    free(faults.items);
    if (uncertainties->count) {
        trial_result_note_uncertainty(result, uncertainties->items[0]);
    } else if (incremental_check_judge(incremental, criterion->is_strict)
               == JUDGED_INCONCLUSIVE) {
        trial_result_note_uncertainty(
            result, "there is a violation that is not certain");
    }
}

bool
sim_failure_is_violation(const char *text)
{
    for (enum violation_kind kind = 0; kind < VIOLATION_KIND_COUNT; kind++) {
        const char *name = violation_kind_name(kind);

        if (!strncmp(text, name, strlen(name)) && text[strlen(name)] == ':') {
            return true;
        }
    }
    return false;
}
