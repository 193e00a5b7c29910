/* The controllers and the other commands of a scenario. */

#include <stdio.h>

#include "base/timestamp.h"
#include "sim/sim_private.h"
#include "sim/sync_proxy.h"

static void
take_line(void *context, const char *line)
{
    const struct process *process = context;
    const struct sim_options *options = &process->sim->options;

    if (options->on_line) {
        options->on_line(options->context, process->name, line);
    }
}

/* A controller reaches another's sync port through the proxy. */
struct sim_process_caller {
    struct sim *sim;
    const struct sim_controller *controller; /* NULL for any other command. */
};

static uint16_t
find_port(void *context, enum controller_port kind, size_t index, bool is_named)
{
    const struct sim_process_caller *caller = context;
    struct sim *sim = caller->sim;

    return kind == CONTROLLER_PORT_SYNC && is_named && caller->controller
                   && caller->controller->index != index
               ? sync_open_bridge(sim->sync, caller->controller->index, index)
               : sim->controllers[index].ports[kind];
}

bool
process_start(struct sim *sim, struct process *process, const char *name,
              const char *command, size_t controller, const char *dir)
{
    struct sim_controller *own = &sim->controllers[controller];
    struct sim_process_caller caller = {sim,
                                        process == &own->process ? own : NULL};
    char *text = placeholders_expand(
        &(struct placeholders){sim->scenario, controller, sim->scratch.folder,
                               dir, find_port, &caller},
        command);
    struct error error;

    *process = (struct process){.sim = sim, .name = name};
    process->child =
        child_start(&(struct child_options){text, take_line, process}, &error);
    free(text);
    if (!process->child) {
        return sim_fail(sim, INCIDENT_ERROR, NULL, "%s", error.message);
    }
    child_watch(process->child, sim->options.base, NULL, NULL);
    return sim_is_ok(sim);
}

bool
process_runs(const struct process *process)
{
    return process->child && child_poll(process->child);
}

void
process_end(struct process *process, bool gently)
{
    if (process->child) {
        if (!gently) {
            child_kill(process->child);
        }
        child_destroy(process->child);
        process->child = NULL;
    }
}

static bool
report_exit(struct process *process, enum sim_incident_kind kind,
            const char *noun, const char *when)
{
    struct child_exit exit = child_exit(process->child);
    struct buffer how = {0};

    child_exit_format(&how, &exit);
    sim_fail(process->sim, kind, process, "%s %s %s%s", noun, process->name,
             buffer_string(&how), when);
    buffer_destroy(&how);
    return false;
}

bool
process_require_success(struct process *process)
{
    struct child_exit exit = child_exit(process->child);
    bool ok = (!exit.status && !exit.signal)
              || (sim_controllers_check(process->sim)
                  && report_exit(process, INCIDENT_ERROR, "the command", ""));

    process_end(process, false);
    return ok;
}

/* Controllers. */

static bool
is_taken(const struct sim *sim, uint16_t port)
{
    for (size_t i = 0; i < sim->scenario->controller_count; i++) {
        for (size_t kind = 0; kind < CONTROLLER_PORT_KINDS; kind++) {
            if (sim->controllers[i].ports[kind] == port) {
                return true;
            }
        }
    }
    return false;
}

bool
sim_controllers_prepare(struct sim *sim, struct error *error)
{
    for (size_t i = 0; i < sim->scenario->controller_count; i++) {
        struct sim_controller *controller = &sim->controllers[i];
        char address[sizeof "tcp:127.0.0.1:65535"];

        controller->plan = &sim->scenario->controllers[i];
        controller->index = i;
        for (size_t kind = 0; kind < CONTROLLER_PORT_KINDS; kind++) {
            uint16_t port;

            do {
                if (!child_find_port(&port, error)) {
                    return false;
                }
            } while (is_taken(sim, port));
            controller->ports[kind] = port;
        }

        snprintf(address, sizeof address, "tcp:127.0.0.1:%u",
                 controller->ports[CONTROLLER_PORT_OPENFLOW]);
        if (!channel_address_parse(address, CHANNEL_DIAL, &controller->address,
                                   error)) {
            return false;
        }
        if (!strstr(controller->plan->run, "{port")) {
            return error_set(error,
                             "the command of controller %s must listen on "
                             "127.0.0.1:" CHILD_PORT
                             ", but does not name " CHILD_PORT,
                             controller->plan->name);
        }
    }
    return true;
}

bool
sim_controller_start(struct sim *sim, struct sim_controller *controller)
{
    controller->start_time = timestamp_monotonic();
    controller->has_spoken = false;
    sim->needs_dialling = sim->may_be_busy = true;
    log_inform(sim, log_node_of_controller(controller));
    return process_start(sim, &controller->process, controller->plan->name,
                         controller->plan->run, controller->index, NULL);
}

void
sim_controller_kill(struct sim *sim, struct sim_controller *controller)
{
    process_end(&controller->process, false);
    controller->fatal_types = NULL;
    sim->may_be_busy = true;
    for (size_t i = 0; i < sim->network->switches.count; i++) {
        sim_connection_close(&sim->devices[i].connections[controller->index],
                             TRACE_FROM_CONTROLLER);
    }
}

bool
sim_controllers_check(struct sim *sim)
{
    for (size_t i = 0; i < sim->scenario->controller_count; i++) {
        struct sim_controller *controller = &sim->controllers[i];
        struct process *process = &controller->process;

        if (process->child && !process_runs(process)) {
            bool never_ran = controller->start_time && !sim->counts.events;

            return report_exit(
                process, never_ran ? INCIDENT_ERROR : INCIDENT_CRASH,
                "controller",
                controller->start_time ? " before it listened" : "");
        }
    }
    return sim_is_ok(sim);
}
