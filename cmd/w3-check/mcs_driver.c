#include "w3-check/mcs_driver.h"

#include <errno.h>
#include <unistd.h>

#include "base/draft.h"
#include "base/escape.h"
#include "common/signals.h"
#include "config.h"
#include "sim/narrative_log.h"
#include "sim/sim_trial.h"
#include "w3-check/simulation.h"

/* A flaky failure gets so many runs to show its events and messages. */
enum { NARRATIVE_LOG_ATTEMPTS = 5 };

/* The most healed violations that a trial reports. */
enum { MAX_HEALED = 1000 };

#define FIELD(MEMBER) offsetof(struct mcs_driver, MEMBER)

static const struct option_spec shrinking_options[] = {
    {"violation", 0, "WHICH",
     "keep this kind or id, or crash or hang (the gravest)", option_set_string,
     FIELD(options.criterion.only)},
    {"shrink-topology", 0, NULL, "also remove switches and hosts",
     option_set_flag, FIELD(shrinks_topology)},
    {"keep-recoveries", 0, NULL, "drop a recovery only along with its failure",
     option_set_flag, FIELD(keeps_recoveries)},
    {0},
};

static const struct option_spec output_options[] = {
    {"write", 'w', "FILE", "write the smallest scenario here",
     option_set_string, FIELD(destination.path)},
    {"force", 0, NULL, "replace a file that exists", option_set_flag,
     FIELD(destination.force)},
    {0},
};

/* The command line. */

static bool
is_for_trials(const struct option_use *use)
{
    return use->table != minimizer_options && use->table != output_options
           && use->table != network_json_options;
}

/* The text of the scenario stands for its file, wherever that is. */
static void
describe_trials(struct mcs_driver *driver, const struct cli_command *command,
                const char *path, const option_uses *uses)
{
    struct buffer *arguments = &driver->arguments;
    struct buffer problem = {0};

    buffer_printf(arguments, "%s %s", strchr(command->name, ' ') + 1,
                  *path == '-' ? "./" : "");
    escape_for_shell(arguments, path);
    scenario_format(&problem, driver->scenario, driver->scenario->folder);
    for (size_t i = 0; i < uses->count; i++) {
        const struct option_use *use = &uses->items[i];

        if (is_for_trials(use)) {
            cli_put_use(arguments, use);
        }
        if (is_for_trials(use)
            && strcmp(use->option->name, "show-output") != 0) {
            cli_put_use(&problem, use);
        }
    }
    driver->problem =
        hash_bytes(problem.data, problem.size, hash_string(PACKAGE_VERSION, 0));
    buffer_destroy(&problem);
}

void
mcs_driver_parse(struct mcs_driver *driver, const struct cli_command *command,
                 struct option_group own, int argc, char *argv[])
{
    struct scenario_options *options = &driver->options;
    const struct option_group groups[] = {
        {"Shrinking", shrinking_options, driver},
        {"Trials", minimizer_options, &driver->settings},
        SCENARIO_OPTION_GROUPS(options),
        {"Output", network_json_options, &options->network},
        {"Output", output_options, driver},
        own,
        {0},
    };
    option_uses uses = {0};

    options->network = network_options_default();

    char **operands = cli_parse_uses(command, groups, argc, argv, &uses);
    if (!strcmp(operands[0], "-")) {
        cli_usage_error(command, "each trial reads the scenario; name a file");
    }
    if (driver->settings.resumes && !driver->destination.path) {
        cli_usage_error(command,
                        "--resume needs the -w of the run that stopped");
    }
    if (driver->settings.is_trial) {
        options->network.load.warnings = (struct warnings){0};
    }
    driver->scenario = scenario_options_load(options, operands[0]);
    driver->scenario->keeps_recoveries |= driver->keeps_recoveries;
    describe_trials(driver, command, operands[0], &uses);
    free(uses.items);
}

void
mcs_driver_destroy(struct mcs_driver *driver)
{
    if (driver->minimizer) {
        minimizer_destroy(driver->minimizer, false);
    }
    scenario_destroy(driver->scenario);
    scratch_destroy(&driver->scratch);
    buffer_destroy(&driver->arguments);
    workers_destroy(&driver->settings.workers);
}

/* Trials. */

enum status
mcs_driver_answer(const struct mcs_driver *driver,
                  const struct scenario *scenario,
                  const struct trial_request *request)
{
    const struct network_options *network = &driver->options.network;
    struct simulation simulation = {.options = &driver->options,
                                    .scenario = scenario};
    struct sim_trial trial = {
        .sim = simulation_prepare(&simulation),
        .checks = {.max_bytes = network->max_bytes,
                   .connection_states = network->connection_states,
                   .style = {true, false, network->limit},
                   .max_healed = MAX_HEALED},
        .criterion = driver->options.criterion,
        .shrinks_topology = driver->shrinks_topology,
    };
    struct trial_result result = {0};
    struct error error;
    bool ok = sim_trial_run(&trial, request, &result, &error);

    if (ok) {
        minimizer_answer(request, &result);
    } else {
        output_error(&error);
        simulation_print_output(&simulation, &trial.output);
    }
    trial_result_destroy(&result);
    buffer_destroy(&trial.output);
    signal_loop_destroy(simulation.loop);
    return ok ? STATUS_CLEAN : STATUS_ERROR;
}

/* The search. */

/* Finds out now, and not in a trial, if a file is wrong or has no place. */
static bool
check_files(const struct mcs_driver *driver, struct error *error)
{
    struct simulation simulation = {.options = &driver->options,
                                    .scenario = driver->scenario};
    const char *path = driver->destination.path;
    bool replaces = driver->destination.force || driver->settings.resumes;
    bool ok = simulation_open(&simulation, error);

    simulation_close(&simulation);
    return ok
           && (!path || draft_check(path, replaces ? DRAFT_REPLACE : 0, error));
}

void
mcs_driver_begin(struct mcs_driver *driver)
{
    const char *path = driver->destination.path;
    struct error error;

    if (!check_files(driver, &error)
        || (!path && !scratch_create(&driver->scratch, "w3-check", &error))) {
        exit(output_error(&error));
    }
    driver->minimizer = minimizer_create(&(struct minimizer_task){
        .settings = &driver->settings,
        .arguments = buffer_string(&driver->arguments),
        .problem = driver->problem,
        .output = path ? path : scratch_path(&driver->scratch, "minimal"),
        .force = driver->destination.force,
        .shows_output = driver->options.shows_output,
        .noun =
            driver->shrinks_topology ? "events, switches and hosts" : "events",
        .class_names =
            {[SUBSET_BY_KIND] = "kind", [SUBSET_BY_SUBJECT] = "subject"},
    });
}

bool
mcs_driver_write(const struct mcs_driver *driver,
                 const struct scenario *scenario)
{
    struct buffer text = {0};
    struct error error;

    if (driver->destination.path) {
        return scenario_write(scenario, driver->destination.path, true, &error)
               || !output_error(&error);
    }
    if (!driver->options.network.json) {
        char *folder = realpath(".", NULL);

        scenario_format(&text, scenario, folder ? folder : "");
        buffer_put_char(&text, '\n');
        output_write(&text);
        free(folder);
    }
    buffer_destroy(&text);
    return true;
}

/* The result. */

/* Returns false, and prints nothing, if the run goes well and may be repeated.
 */
static bool
print_narrative(const struct mcs_driver *driver,
                const struct scenario *scenario, bool is_last)
{
    struct narrative_log narrative = {0};
    struct simulation simulation = {
        &driver->options, scenario, .keeps_all = true,
        .observe = narrative_log_observe, .context = &narrative};
    bool json = driver->options.network.json;
    struct error error;
    bool is_open = simulation_open(&simulation, &error);
    bool has_incident = is_open && !sim_run(simulation.sim);
    episode_list faults =
        sim_list_faults(simulation.incremental, &driver->options.criterion);
    bool tells = is_open && (has_incident || faults.count || is_last);

    if (tells && !json) {
        narrative_log_format(&simulation.printer.out, &narrative, faults);
        buffer_put_char(&simulation.printer.out, '\n');
        output_write(&simulation.printer.out);
    }
    if (tells) {
        simulation_print_incident(&simulation);
        episode_printer_print_list(&simulation.printer, faults);
    } else {
        free(faults.items);
    }
    simulation_close(&simulation);
    narrative_log_destroy(&narrative);
    return tells;
}

static void
emit_positions(struct emitter *emitter, const struct subset *subset,
               size_t count)
{
    bool *kept = xcalloc(count + 1, sizeof *kept);

    for (size_t i = 0; i < subset->origins.count; i++) {
        kept[subset->origins.items[i]] = true;
    }
    emit_list_begin(emitter, "events");
    for (size_t i = 0; i < count; i++) {
        if (kept[i]) {
            emit_uint(emitter, NULL, i + 1);
        }
    }
    emit_list_end(emitter);
    free(kept);
}

static void
put_summary(struct buffer *out, const struct mcs_driver *driver,
            const struct trial_search *outcome, const struct scenario *whole,
            const struct subset *subset)
{
    const struct scenario *result = subset->scenario;
    const char *path = driver->destination.path;
    struct emitter emitter = {.out = out, .json = true};
    bool json = driver->options.network.json;

    if (json) {
        minimizer_emit(&emitter, outcome);
        emit_uint(&emitter, "switches", result->network->switches.count);
        emit_uint(&emitter, "hosts", result->network->hosts.count);
        emit_positions(&emitter, subset, whole->events.count);
        check_set_emit(&emitter, "checks", scenario_checks(whole));
        emit_line_end(&emitter);
        return;
    }
    buffer_printf(out, "events: %zu of %zu are left\n", result->events.count,
                  whole->events.count);
    if (driver->shrinks_topology) {
        buffer_printf(
            out,
            "topology: %zu of %zu switches and %zu of %zu hosts are left\n",
            result->network->switches.count, whole->network->switches.count,
            result->network->hosts.count, whole->network->hosts.count);
    }
    check_set_put(out, scenario_checks(whole));
    buffer_put_char(out, '\n');
    minimizer_put_text(out, outcome);
    if (path) {
        buffer_put_string(out, "to reproduce it:\n");
        escape_for_shell(out, program_invocation_name);
        buffer_printf(out, " sim %s%s",
                      driver->options.criterion.is_strict ? "--strict " : "",
                      *path == '-' ? "./" : "");
        escape_for_shell(out, path);
        buffer_put_char(out, '\n');
    }
}

static void
note_checks(const struct scenario *scenario)
{
    struct buffer text = {0};

    check_set_put(&text, scenario_checks(scenario));
    output_note("the trials ran these %s", buffer_string(&text));
    buffer_destroy(&text);
}

enum status
mcs_driver_shrink(struct mcs_driver *driver, const struct scenario *scenario,
                  uint64_t seed, bool *is_written)
{
    struct buffer summary = {0};
    struct subset_plan plan;

    subset_plan_init(&plan, scenario, driver->shrinks_topology);

    const struct trial_search *outcome = &driver->minimizer->search;
    enum status status = minimizer_run(driver->minimizer, plan.units.items,
                                       plan.units.count, seed);
    struct subset subset =
        outcome->best ? subset_select(
            &plan, outcome->best, sim_failure_is_violation(outcome->failure))
                      : (struct subset){0};
    const struct scenario *result = subset.scenario;
    bool is_stopped = outcome->end == MINIMIZE_STOPPED;

    *is_written = result && mcs_driver_write(driver, result);
    if (*is_written) {
        put_summary(&summary, driver, outcome, scenario, &subset);
    } else if (result) {
        status = STATUS_ERROR;
    } else if (status != STATUS_ERROR) {
        note_checks(scenario);
    }

    /* The narrated run handles signals, so the minimizer must let go of
     * them. */
    minimizer_destroy(driver->minimizer, is_stopped || status == STATUS_ERROR);
    driver->minimizer = NULL;
    if (*is_written && !is_stopped) {
        for (int i = 1;
             i <= NARRATIVE_LOG_ATTEMPTS
             && !print_narrative(driver, result, i == NARRATIVE_LOG_ATTEMPTS);
             i++) {
        }
    }
    output_write(&summary);
    buffer_destroy(&summary);
    subset_destroy(&subset);
    subset_plan_destroy(&plan);
    return status;
}
