#include "common/trace_options.h"
#include "w3-check/commands.h"
#include "w3-check/simulation.h"

static const struct option_spec saving_options[] = {
    {"save", 0, "FILE", "only write the scenario, such as that of a trace",
     option_set_output, 0},
    {0},
};

static void
record(void *writer, const struct trace_event *event)
{
    trace_writer_append(*(struct trace_writer **) writer, event);
}

static int
simulate(const struct scenario_options *options,
         const struct scenario *scenario,
         const struct trace_writer_options *writing)
{
    struct trace_writer *writer = NULL;
    struct simulation simulation = {
        .options = options,
        .scenario = scenario,
        .observe = writing->destination.path ? record : NULL,
        .context = &writer,
    };
    struct error error;
    int status;

    if (!simulation_open(&simulation, &error)
        || (simulation.observe
            && !(writer = trace_writer_open(writing, &error)))) {
        status = output_error(&error);
    } else {
        sim_run(simulation.sim);
        status = simulation_conclude(&simulation);
    }
    if (writer && simulation.is_interrupted) {
        trace_writer_discard(writer);
        writer = NULL;
    }
    simulation_close(&simulation);
    return writer && !trace_writer_close(writer, NULL, &error)
               ? output_error(&error)
               : status;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct scenario_options options = {.network = network_options_default()};
    struct trace_writer_options writing = {.source = "w3-check sim"};
    const char *saved = NULL;
    const struct option_group groups[] = {
        SCENARIO_OPTION_GROUPS(&options),
        {"Output", network_json_options, &options.network},
        {"Output", trace_output_options, &writing.destination},
        {"Output", saving_options, &saved},
        {0},
    };
    char **operands = cli_parse(command, groups, argc, argv);
    struct error error;

    if (writing.destination.path && !strcmp(writing.destination.path, "-")) {
        cli_usage_error(
            command,
            "-w must name a file, since the findings go to standard output");
    }

    struct scenario *scenario = scenario_options_load(&options, operands[0]);

    int status =
        !saved ? simulate(&options, scenario, &writing)
        : scenario_write(scenario, saved, writing.destination.force, &error)
            ? STATUS_CLEAN
            : output_error(&error);
    scenario_destroy(scenario);
    return output_finish(status);
}

const struct cli_command sim_command = {
    .name = "w3-check sim",
    .synopsis = "[OPTION]... SCENARIO",
    .summary = "Play a network and its failures toward real controllers.",
    .details = "A SCENARIO is a YAML file, or a trace together with --run.\n\n"
               "Exit status: 0 if nothing lasts; 1 for a crash, or a certain "
               "violation that\nlasts or that breaks isolation; 2 for an "
               "error; 3 if the answer is inconclusive.",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
