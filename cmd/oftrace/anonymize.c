#include <inttypes.h>
#include <signal.h>

#include "common/output.h"
#include "common/trace_options.h"
#include "inspect/anonymize/anonymize_trace.h"
#include "oftrace/commands.h"

static const struct option_spec copy_options[] = {
    {"inexact", 0, NULL,
     "copy rules that take addresses apart, though checks may differ",
     option_set_flag, offsetof(struct anonymize_options, inexact)},
    {0},
};

static const struct option_spec key_options[] = {
    {"key-file", 0, "FILE", "read the secret that picks the new addresses",
     option_set_string, offsetof(struct anonymize_options, key_file)},
    {"key", 0, "TEXT", "give the secret itself, which other users may see",
     option_set_string, offsetof(struct anonymize_options, key)},
    {0},
};

static void
report(struct anonymize_counts counts)
{
    output_note("wrote %" PRIu64 " events", counts.events);
    output_note(
        "replaced %" PRIu64 " addresses; blanked %" PRIu64
        " bytes, and the bodies of %" PRIu64 " messages that do not decode",
        counts.addresses, counts.blanked_bytes, counts.blanked_messages);
    if (counts.inexact_masks) {
        output_diagnostic("%" PRIu64 " addresses have a mask that is not a "
                          "prefix, and now cover other hosts; compare what "
                          "w3-check finds in both traces",
                          counts.inexact_masks);
    }
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct anonymize_options settings = {.source = command->name,
                                         .warnings = output_warnings};
    const struct option_group groups[] = {
        {"Output", trace_output_options, &settings.destination},
        {"Key", key_options, &settings},
        {"Copy", copy_options, &settings},
        {0},
    };
    char **inputs = cli_parse(command, groups, argc, argv);
    struct anonymize_counts counts;
    struct error error;

    trace_options_require_output(command, &settings.destination);
    if (settings.key && settings.key_file) {
        cli_usage_error(command, "give either --key or --key-file");
    }
    signal(SIGPIPE, SIG_DFL);
    if (!anonymize_trace(*inputs, &settings, &counts, &error)) {
        return output_error(&error);
    }
    report(counts);
    return STATUS_CLEAN;
}

const struct cli_command anonymize_command = {
    .name = "oftrace anonymize",
    .synopsis = "[OPTION]... TRACE -w TRACE",
    .summary = "Copy a trace with new addresses and no payloads, for sharing.",
    .details = "Addresses that share a prefix still do, so a check of the copy "
               "finds the same.\nOne key always gives the same addresses.  "
               "With no key, a random one is used once.\n\n"
               "Example:\n"
               "  oftrace anonymize net.oft --key-file secret -w public.oft",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
