#include <errno.h>
#include <inttypes.h>

#include "common/output.h"
#include "inspect/pcapng_export_file.h"
#include "oftrace/commands.h"
#include "trace/trace_options.h"

static const struct option_spec options[] = {
    {"write", 'w', "FILE", "write the pcapng here; - is standard output",
     option_set_string, offsetof(struct trace_destination, path)},
    {"force", 0, NULL, "replace a file that exists", option_set_flag,
     offsetof(struct trace_destination, force)},
    {0},
};

static void
print_counts(const struct export_counts *counts)
{
    output_note("%" PRIu64 " messages and %" PRIu64 " packets exported",
                counts->messages, counts->packets);
    if (counts->gaps) {
        output_diagnostic("the trace has %" PRIu64 " gap%s, which comments on "
                          "the frames point out",
                          counts->gaps, counts->gaps == 1 ? "" : "s");
    }
    if (counts->left_out) {
        output_diagnostic("left out %" PRIu64 " checkpoints, markers and other "
                          "events that pcapng has no form for",
                          counts->left_out);
    }
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct selection selection = {0};
    struct trace_destination destination = {0};
    const struct option_group groups[] = {
        {"Output", options, &destination},
        {"Selection", selection_options, &selection},
        {0},
    };
    const char *path = cli_parse(command, groups, argc, argv)[0];
    struct trace_reader_options reading = {output_warnings,
                                           .selection = &selection};
    struct export_counts counts;
    struct error error;

    if (!destination.path) {
        cli_usage_error(command, "no output is named; add -w FILE");
    }

    bool ok = export_file(path, &reading, &destination, &counts, &error);
    selection_destroy(&selection);
    if (!ok) {
        if (error.number == ENODATA) {
            output_error(&error);
            return STATUS_INCONCLUSIVE;
        }
        return error.number == EPIPE ? STATUS_CLEAN : output_error(&error);
    }
    print_counts(&counts);
    return STATUS_CLEAN;
}

const struct cli_command export_command = {
    .name = "oftrace export",
    .synopsis = "[OPTION]... TRACE -w FILE",
    .summary = "Write a pcapng file that Wireshark dissects as OpenFlow.",
    .details = "Example:\n"
               "  oftrace export net.oft -w - | wireshark -k -i -",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
