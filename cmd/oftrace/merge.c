#include "oftrace/commands.h"
#include "oftrace/copy.h"

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct trace_copy_options request = {.merge = true};
    const struct option_group groups[] = {
        {"Output", trace_output_options, &request.destination},
        {"Ring", trace_ring_options, &request.destination},
        {"Selection", selection_options, &request.selection},
        {"Dependencies", copy_options, &request},
        {0},
    };

    return copy_traces(command, cli_parse(command, groups, argc, argv),
                       &request);
}

const struct cli_command merge_command = {
    .name = "oftrace merge",
    .synopsis = "[OPTION]... TRACE... -w TRACE",
    .summary = "Put the events of several traces in one order.",
    .details =
        "Each trace keeps its own order.  Markers place a DataStore's packets, "
        "whatever\nits clock says; otherwise time decides.  Clock values and "
        "connections are\nnumbered anew, and each event keeps its origin.",
    .min_operands = 1,
    .max_operands = INT_MAX,
    .run = run,
};
