#include <stdarg.h>
#include <stdio.h>

#include "base/timestamp.h"
#include "channel/privileges.h"
#include "model/network/network_copy.h"
#include "model/network/snapshot.h"
#include "sim/recorded_order.h"
#include "sim/sim_checks.h"
#include "sim/sync_proxy.h"

/* 2000-01-01, so that no run's times depend on when it was made. */
#define EPOCH (946684800 * SECOND)

bool
sim_fail(struct sim *sim, enum sim_incident_kind kind,
         const struct process *culprit, const char *format, ...)
{
    struct sim_incident *incident = &sim->incident;
    va_list arguments;

    if (incident->kind) {
        return false;
    }
    va_start(arguments, format);
    vsnprintf(incident->error.message, sizeof incident->error.message, format,
              arguments);
    va_end(arguments);
    incident->kind = kind;
    incident->clock =
        log_note(sim, LOG_NODE_SCENARIO, "%s", incident->error.message).clock;
    if (culprit && culprit->child) {
        child_poll(culprit->child);

        struct bytes output = child_output(culprit->child);
        buffer_put(&incident->output, output.data, output.size);
        incident->controller = culprit->name;
        incident->exit = child_exit(culprit->child);
    }
    return false;
}

/* Setting up. */

static void
build_devices(struct sim *sim)
{
    struct network *network = sim->network;

    sim->devices = arena_array(&sim->arena, network->switches.count + 1,
                               sizeof *sim->devices);
    while (sim->port_states.count < network->port_count) {
        VECTOR_PUSH(&sim->port_states, (struct sim_port_state){0});
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        struct network_switch *node = network->switches.items[i];

        sim->devices[i].node = node;
        sim_switch_reset(sim, &sim->devices[i]);
        sim_connections_create(sim, &sim->devices[i]);
        for (size_t j = 0; j < node->ports.count; j++) {
            const struct network_port *port = node->ports.items[j];

            sim->port_states.items[port->index] = (struct sim_port_state){
                .is_cut = port->down,
                .boot_config =
                    (port->no_flood ? PORT_CONFIG_NO_FLOOD : 0)
                    | (port->no_forward ? PORT_CONFIG_NO_FORWARD : 0)
                    | (port->no_receive ? PORT_CONFIG_NO_RECEIVE : 0)};
        }
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        sim_switch_boot(sim, &sim->devices[i]);
    }
}

static bool
install_tables(struct sim *sim, struct error *error)
{
    char *path = scenario_path(sim->scenario, sim->scenario->tables);
    struct network *snapshot =
        snapshot_read(path, NULL, &sim->options.warnings, error);

    for (size_t i = 0; snapshot && i < sim->network->switches.count; i++) {
        struct sim_switch *device = &sim->devices[i];
        const struct network_switch *source =
            network_find_switch(snapshot, device->node->name);

        if (source) {
            sim_switch_install(sim, device, source);
        }
    }
    network_destroy(snapshot);
    free(path);
    return snapshot;
}

static bool
prepare(struct sim *sim, struct error *error)
{
    const struct scenario *scenario = sim->scenario;
    const struct sim_options *options = &sim->options;
    bool checks = !scenario->checks || *scenario->checks;

    return sim_controllers_prepare(sim, error)
           && (!scenario->tables || install_tables(sim, error))
           && (!checks || (sim->checks = checks_create(sim, error)))
           && (!options->order
               || (sim->order = recorded_order_read(options->order,
                                                    &options->warnings, error)))
           && scratch_create(&sim->scratch, "w3-check", error);
}

struct sim *
sim_create(const struct sim_options *options, struct error *error)
{
    struct sim *sim = xcalloc(1, sizeof *sim);

    sim->options = *options;
    sim->scenario = options->scenario;
    sim->network = network_copy(sim->scenario->network, NULL, NULL);
    sim->now = EPOCH;
    sim->next_expiry = DEADLINE_NEVER;
    sim->sync = sync_create(sim);
    event_queue_init(&sim->queue);
    log_init(sim);
    build_devices(sim);
    privileges_raise_descriptor_limit();
    if (!prepare(sim, error)) {
        sim_destroy(sim);
        return NULL;
    }
    checks_set_network(sim->checks);
    return sim;
}

void
sim_destroy(struct sim *sim)
{
    if (!sim) {
        return;
    }
    sim->options.observe = NULL;
    sim->options.on_line = NULL;
    process_end(&sim->command, false);
    for (size_t i = 0; i < sim->scenario->controller_count; i++) {
        process_end(&sim->controllers[i].process, !sim->incident.kind);
    }
    for (size_t i = 0; i < sim->network->switches.count; i++) {
        for (size_t j = 0; j < sim->scenario->controller_count; j++) {
            sim_connection_close(&sim->devices[i].connections[j],
                                 TRACE_FROM_SWITCH);
        }
        model_destroy(sim->devices[i].model);
    }
    sync_destroy(sim->sync);
    checks_destroy(sim->checks);
    recorded_order_destroy(sim->order);
    event_queue_destroy(&sim->queue);
    scratch_destroy(&sim->scratch);
    network_destroy(sim->network);
    map_destroy(&sim->sightings);
    buffer_destroy(&sim->vector_text);
    buffer_destroy(&sim->incident.output);
    free(sim->port_states.items);
    free(sim->journal.items);
    free(sim->heard.items);
    free(sim->written.items);
    free(sim->unacknowledged.items);
    arena_destroy(&sim->arena);
    free(sim);
}

/* Running. */

bool
sim_start(struct sim *sim)
{
    struct trace_event start = {.kind = TRACE_SIMULATION,
                                .bytes = trace_text("start")};

    log_event(sim, &start, LOG_NODE_SCENARIO, (struct bytes){0});
    checks_run(sim->checks, &start);
    recorded_order_pass(sim->order, "start");
    for (size_t i = 0; i < sim->scenario->controller_count && sim_is_ok(sim);
         i++) {
        sim_controller_start(sim, &sim->controllers[i]);
    }
    if (!sim_is_ok(sim) || !settle_connections(sim)) {
        return false;
    }
    sim->has_started = true;
    return settle_wait(sim, sim->scenario->warm_up, false);
}

bool
sim_catch_up(struct sim *sim)
{
    datapath_forget_frames(sim);
    return sim_is_ok(sim) && sim_controllers_check(sim)
           && settle_connections(sim);
}

/* Marks a run as inconclusive if nothing in it could have gone wrong. */
static void
check_idleness(const struct sim *sim)
{
    const struct scenario *scenario = sim->scenario;
    struct incremental_check *incremental = sim->options.incremental;
    bool has_acted = false;

    for (size_t i = 0; i < scenario->controller_count; i++) {
        has_acted |= sim->controllers[i].has_acted;
    }
    if (scenario->controller_count && !has_acted) {
        incremental_check_uncertainty(
            incremental, "no controller ever took charge of a switch: "
                         "none sent more than a HELLO or an echo");
    } else if (!scenario->controller_count && !sim->checks) {
        incremental_check_uncertainty(
            incremental,
            "there is no controller and no check, so nothing was examined");
    } else if (!scenario->controller_count && !scenario->tables) {
        incremental_check_uncertainty(
            incremental,
            "there is no controller and no table, so nothing was examined");
    }
    checks_note_unused(sim->checks);
}

bool
sim_finish(struct sim *sim)
{
    struct incremental_check *incremental = sim->options.incremental;

    if (sim->scenario->controller_count) {
        incremental_check_note_checks(incremental, VERIFY_CRASHES);
    }
    recorded_order_approach(sim->order, NULL);
    if (sim_is_ok(sim) && settle_for_good(sim)) {
        incremental_check_advance(
            incremental, log_note(sim, LOG_NODE_SCENARIO, "the end").time);
        incremental_check_finish(incremental);
        check_idleness(sim);
        recorded_order_report(sim->order, &sim->options.warnings);
        return true;
    }
    if (sim->incident.kind != INCIDENT_CRASH) {
        incremental_check_uncertainty(incremental, "%s",
                                      sim->incident.error.message);
    }
    return false;
}

bool
sim_run(struct sim *sim)
{
    const scenario_events *events = &sim->scenario->events;
    bool ok = sim_start(sim);

    for (size_t i = 0; ok && i < events->count; i++) {
        ok = sim_apply(sim, &events->items[i]);
    }
    return sim_finish(sim);
}

const struct sim_incident *
sim_incident(const struct sim *sim)
{
    return &sim->incident;
}

struct sim_counts
sim_counts(const struct sim *sim)
{
    return sim->counts;
}

unsigned int
sim_checks_in_force(const struct sim *sim)
{
    return checks_in_force(sim->checks);
}

const struct switch_model *
sim_model(const struct sim *sim, size_t index)
{
    return sim->devices[index].model;
}
