#include "sim/sim_checks.h"

#include <errno.h>
#include <unistd.h>

#include "base/timestamp.h"
#include "model/network/snapshot.h"
#include "model/network/topology.h"
#include "openflow/match/version.h"

#define VIEW_POLL_INTERVAL MILLISECOND

struct checks {
    struct sim *sim;
    struct incremental_check *incremental;
    struct verify_request request;
    unsigned int wanted; /* The checks that the scenario names, or 0. */
    unsigned int used;   /* Those of them that have had their input. */
    const char *policy;  /* The files in force. */
    const char *invariants;

    struct trace_event *trigger; /* Of the changes that wait for a flush. */
    bool uncertainties_view;
    uint64_t view_hash;
};

/* A check that is named runs while it has its input. */
static void
publish(struct checks *checks)
{
    struct verify_request *request = &checks->request;

    request->checks = checks->wanted & ~request_idle_checks(request);
    checks->used |= request->checks;
    if (checks->wanted && !request->checks) {
        request->checks = VERIFY_NOTHING;
    }
    incremental_check_set_request(checks->incremental, request);
}

/* Moves the controllers' deadline by most of the time that the checks took.
 * The rest counts, so that a controller which keeps the checks busy still times
 * out. */
static void
discount(struct sim *sim, int64_t start)
{
    sim->deadline += (timestamp_monotonic() - start) * 3 / 4;
}

/* Files. */

/* Replaces the request's policy and invariants with those that are named. */
static bool
read_files(const struct checks *checks, const char *policy,
           const char *invariants, struct verify_request *request,
           struct error *error)
{
    const struct sim *sim = checks->sim;
    const struct network *whole =
        sim->scenario->is_excerpt ? NULL : sim->network;
    bool ok = true;

    if (policy) {
        char *path = scenario_path(sim->scenario, policy);

        network_destroy(request->policy);
        request->policy =
            policy_read(path, whole, &sim->options.warnings, error);
        ok = request->policy;
        free(path);
    }
    if (ok && invariants) {
        char *path = scenario_path(sim->scenario, invariants);

        invariants_destroy(request->invariants);
        request->invariants = invariants_read(path, whole, error);
        ok = request->invariants;
        free(path);
    }
    return ok;
}

/* A command may yet write a file that is missing. */
static bool
preview_events(const struct checks *checks, struct error *error)
{
    const scenario_events *events = &checks->sim->scenario->events;
    bool has_run = false;

    for (size_t i = 0; i < events->count; i++) {
        const struct scenario_event *event = &events->items[i];
        struct verify_request request = {0};

        if (event->action != SCENARIO_CHANGE) {
            continue;
        }
        has_run |= event->change.command != NULL;

        bool ok = read_files(checks, event->change.policy,
                             event->change.invariants, &request, error)
                  || (has_run && error->number == ENOENT);
        request_destroy(&request);
        if (!ok) {
            return event->place && document_locate(event->place, error);
        }
    }
    return true;
}

struct checks *
checks_create(struct sim *sim, struct error *error)
{
    const struct scenario *scenario = sim->scenario;
    struct checks *checks = xmalloc(sizeof *checks);
    struct verify_request *request = &checks->request;

    *checks = (struct checks){.sim = sim,
                              .incremental = sim->options.incremental,
                              .request.is_excerpt = scenario->is_excerpt,
                              .policy = scenario->policy,
                              .invariants = scenario->invariants};
    if ((scenario->checks
         && !request_parse_checks(scenario->checks, &request->checks, error))
        || (scenario->ignored_fields
            && !request_parse_fields(scenario->ignored_fields,
                                     &request->ignored, error))
        || !read_files(checks, checks->policy, checks->invariants, request,
                       error)
        || !preview_events(checks, error)) {
        checks_destroy(checks);
        return NULL;
    }
    checks->wanted = request->checks;
    publish(checks);
    return checks;
}

void
checks_destroy(struct checks *checks)
{
    if (checks) {
        request_destroy(&checks->request);
        free(checks->trigger);
        free(checks);
    }
}

bool
checks_reload(struct checks *checks, const char *policy, const char *invariants)
{
    struct error error;

    if (!checks) {
        return true;
    }
    checks->policy = policy ? policy : checks->policy;
    checks->invariants = invariants ? invariants : checks->invariants;

    bool ok = read_files(checks, checks->policy, checks->invariants,
                         &checks->request, &error);
    publish(checks);
    return ok
           || sim_fail(checks->sim, INCIDENT_ERROR, NULL, "%s", error.message);
}

/* Changes. */

void
checks_set_network(struct checks *checks)
{
    if (!checks) {
        return;
    }

    struct sim *sim = checks->sim;
    const struct switch_model **models =
        xcalloc(sim->network->switches.count + 1, sizeof(void *));

    for (size_t i = 0; i < sim->network->switches.count; i++) {
        models[i] = sim->devices[i].model;
    }
    incremental_check_set_network(checks->incremental, sim->network, models);
    free(models);
}

void
checks_change(struct checks *checks, const struct network_switch *owner,
              const struct entry *before, const struct entry *after)
{
    if (checks) {
        incremental_check_change(checks->incremental, owner, before, after);
    }
}

void
checks_change_port(struct checks *checks, const struct network_port *port)
{
    if (checks) {
        incremental_check_change_port(checks->incremental, port);
    }
}

void
checks_run(struct checks *checks, const struct trace_event *trigger)
{
    if (checks && !checks->trigger) {
        checks->trigger = trace_event_clone(trigger);
    }
    if (checks
        && checks->sim->network->switches.count <= SIM_DETAILED_SWITCHES) {
        checks_flush(checks);
    }
}

void
checks_flush(struct checks *checks)
{
    if (!checks || !checks->trigger) {
        return;
    }

    int64_t start = timestamp_monotonic();
    incremental_check_check(checks->incremental, checks->trigger);
    discount(checks->sim, start);
    free(checks->trigger);
    checks->trigger = NULL;
}

bool
checks_are_clean(const struct checks *checks)
{
    return !checks || !incremental_check_summarize(checks->incremental).open;
}

unsigned int
checks_in_force(const struct checks *checks)
{
    return checks ? request_checks(&checks->request) : 0;
}

void
checks_note_unused(const struct checks *checks)
{
    unsigned int idle = checks ? checks->wanted & ~checks->used : 0;

    if (idle & VERIFY_CORRESPONDENCE) {
        incremental_check_uncertainty(checks->incremental,
                                      "correspondence was not checked, since "
                                      "there was never a policy or a view");
    }
    if (idle & VERIFY_INVARIANTS) {
        incremental_check_uncertainty(
            checks->incremental,
            "invariants were not checked, since none were given");
    }
}

/* Views. */

void
checks_invalidate_view(struct checks *checks)
{
    if (checks) {
        checks->uncertainties_view = true;
    }
}

static size_t
count_masteries(const struct sim *sim, const struct sim_controller *controller)
{
    size_t count = 0;

    for (size_t i = 0; i < sim->network->switches.count; i++) {
        const struct sim_connection *connection =
            &sim->devices[i].connections[controller->index];

        count += connection->peer
                 && switch_peer_role(connection->peer) == ROLE_MASTER;
    }
    return count;
}

/* Of those that run and have a view, the master of the most switches. */
static struct sim_controller *
choose_viewer(struct sim *sim)
{
    struct sim_controller *best = NULL;

    for (size_t i = 0; i < sim->scenario->controller_count; i++) {
        struct sim_controller *each = &sim->controllers[i];

        if (each->plan->view && each->process.child && !each->start_time
            && (!best
                || count_masteries(sim, each) > count_masteries(sim, best))) {
            best = each;
        }
    }
    return best;
}

static bool
run_view_command(struct sim *sim, const struct sim_controller *viewer,
                 const char *folder)
{
    int64_t end = timestamp_monotonic() + sim->scenario->timeout;
    const char *command = viewer->plan->view;
    struct process process;
    bool ok =
        process_start(sim, &process, command, command, viewer->index, folder);

    while (ok && process_runs(&process)) {
        ok = quiescence_turn(sim, VIEW_POLL_INTERVAL)
             && (timestamp_monotonic() < end
                 || sim_fail(sim, INCIDENT_ERROR, &process,
                             "the command %s did not end in %g s", command,
                             (double) sim->scenario->timeout / SECOND));
    }
    ok = ok && process_require_success(&process);
    process_end(&process, false);
    return ok;
}

/* A view with no topology of its own is about the real one. */
static struct network *
read_view(const struct sim *sim, struct scratch *scratch, struct error *error)
{
    struct buffer text = {0};
    bool ok = true;

    if (access(scratch_path(scratch, "topology.yaml"), F_OK)) {
        topology_format(&text, sim->network);
        ok = snapshot_write_file(scratch->folder, "topology", ".yaml", &text,
                                 error);
        for (size_t i = 0; ok && i < sim->network->switches.count; i++) {
            const char *name = sim->network->switches.items[i]->name;

            ok = !access(scratch_path(scratch, "%s.flows", name), F_OK)
                 || snapshot_write_file(scratch->folder, name, ".flows", &text,
                                        error);
        }
    }
    buffer_destroy(&text);

    struct network *view =
        ok ? snapshot_read(scratch->folder, NULL, &(struct warnings){0}, error)
           : NULL;
    for (size_t i = 0; view && i < view->switches.count; i++) {
        struct network_switch *owner = view->switches.items[i];

        /* The folder is soon gone, and has another name in each run. */
        owner->flow_file =
            owner->flow_file ? strrchr(owner->flow_file, '/') + 1 : NULL;
    }
    return view;
}

static uint64_t
hash_view(const struct network *view)
{
    struct buffer text = {0};

    topology_format(&text, view);
    for (size_t i = 0; i < view->switches.count; i++) {
        const struct network_switch *owner = view->switches.items[i];

        buffer_put_string(&text, owner->name);
        for (size_t j = 0; j < owner->rules.count; j++) {
            rule_format(&text, &owner->rules.items[j].rule, NULL);
        }
        for (size_t j = 0; j < owner->groups.count; j++) {
            group_format(&text, &owner->groups.items[j], OPENFLOW_1_5, NULL);
        }
    }

    uint64_t hash = hash_bytes(text.data, text.size, 0);
    buffer_destroy(&text);
    return hash;
}

static struct network *
fetch_view(struct sim *sim, const struct sim_controller *viewer)
{
    struct scratch scratch = {0};
    struct network *view = NULL;
    struct error error;

    if (!scratch_create(&scratch, "w3-check-view", &error)
        || (run_view_command(sim, viewer, scratch.folder)
            && !(view = read_view(sim, &scratch, &error)))) {
        sim_fail(sim, INCIDENT_ERROR, NULL, "the view of %s: %s",
                 viewer->plan->name, error.message);
    }
    scratch_destroy(&scratch);
    return view;
}

bool
checks_fetch_view(struct checks *checks)
{
    struct sim *sim = checks ? checks->sim : NULL;

    if (!sim || !checks->uncertainties_view || !sim->has_started) {
        return false;
    }

    const struct sim_controller *viewer = choose_viewer(sim);
    int64_t start = timestamp_monotonic();
    struct network *view = viewer ? fetch_view(sim, viewer) : NULL;
    uint64_t hash = view ? hash_view(view) : 0;

    checks->uncertainties_view = false;
    discount(sim, start);
    if (hash == checks->view_hash || !sim_is_ok(sim)) {
        network_destroy(view);
        return viewer;
    }
    network_destroy(checks->request.view);
    checks->request.view = view;
    checks->view_hash = hash;
    publish(checks);

    struct trace_event note =
        viewer ? log_note(sim, log_node_of_controller(viewer),
                          "%s has a new view", viewer->plan->name)
               : log_note(sim, LOG_NODE_SCENARIO, "no controller has a view");
    checks_run(checks, &note);
    return viewer;
}
