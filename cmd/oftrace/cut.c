#include "oftrace/commands.h"
#include "oftrace/copy.h"

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct trace_copy_options request = {0};
    const struct option_group groups[] = {
        {"Output", trace_output_options, &request.destination},
        {"Selection", selection_options, &request.selection},
        {"Dependencies", copy_options, &request},
        {0},
    };

    return copy_traces(command, cli_parse(command, groups, argc, argv),
                       &request);
}

const struct cli_command cut_command = {
    .name = "oftrace cut",
    .synopsis = "[OPTION]... TRACE -w TRACE",
    .summary = "Copy the selected events into a smaller trace.",
    .details = "Clock values stay as they are.  So that the result replays and "
               "checks, it also\nholds handshakes, gaps, errors, and the "
               "tables as they were at --since.\n\n"
               "Example:\n"
               "  oftrace cut ring --switch 1 --since +90s --until +2m -w "
               "bug.oft",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
