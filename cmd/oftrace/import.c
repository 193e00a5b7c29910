#include "oftrace/commands.h"
#include "oftrace/copy.h"

static const struct option_spec options[] = {
    {"packets", 0, NULL, "store every frame as a data packet, not as OpenFlow",
     option_set_flag, offsetof(struct trace_copy_options, frames)},
    {0},
};

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct trace_copy_options request = {0};
    const struct option_group groups[] = {
        {"Options", options, &request},
        {"Output", trace_output_options, &request.destination},
        {"Ring", trace_ring_options, &request.destination},
        {"Selection", selection_options, &request.selection},
        {"Dependencies", copy_options, &request},
        {0},
    };

    return copy_traces(command, cli_parse(command, groups, argc, argv),
                       &request);
}

const struct cli_command import_command = {
    .name = "oftrace import",
    .synopsis = "[OPTION]... CAPTURE -w TRACE",
    .summary = "Turn a pcap or pcapng capture into a trace.",
    .details = "Every command reads captures as they are; a trace is smaller, "
               "and faster to search.\n\n"
               "Example:\n"
               "  tcpdump -i lo -w - port 6653 | oftrace import - -w net.oft",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
