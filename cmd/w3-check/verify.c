#include "check/verify.h"

#include "check/report.h"
#include "common/output.h"
#include "w3-check/commands.h"
#include "w3-check/network_options.h"

struct settings {
    struct network_options shared;
    unsigned int checks;
};

static bool
set_checks(void *field, const char *value, struct error *error)
{
    return verify_parse_checks(value, field, error);
}

static const struct cli_option options[] = {
    {"check", 0, "LIST", "run only these of: loops, blackholes", set_checks,
     offsetof(struct settings, checks)},
    {0},
};

static void
print_verdict(const struct settings *settings, struct space *space,
              const struct network *network, const struct verdict *verdict)
{
    struct buffer out = {0};
    struct report report = {&out, space->store, settings->shared.limit};

    for (size_t i = 0; i < verdict->violations.count; i++) {
        (settings->shared.json ? report_violation_json : report_violation_text)(
            &report, verdict->violations.items[i]);
        network_options_require_memory(space, "listing the headers");
        output_write(&out);
    }
    (settings->shared.json ? report_summary_json
                           : report_summary_text)(&report, verdict, network);
    output_write(&out);
    buffer_destroy(&out);
}

static enum status
status_of(const struct verdict *verdict)
{
    if (verdict_has_certain(verdict)) {
        return STATUS_FINDING;
    }
    return verdict->violations.count || verdict->doubts.count
               ? STATUS_INCONCLUSIVE
               : STATUS_CLEAN;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct settings settings = {.shared = network_options_default()};
    const struct cli_group groups[] = {
        {"Options", options, &settings},
        NETWORK_OPTION_GROUPS(&settings.shared),
        {0},
    };
    char **operands = cli_parse(command, groups, argc, argv);
    struct network *network =
        network_options_load(&settings.shared, operands[0]);
    struct space *space = network_options_space(&settings.shared);
    struct verdict verdict = verify(
        space, network,
        settings.checks ? settings.checks : VERIFY_LOOPS | VERIFY_BLACKHOLES);
    enum status status = status_of(&verdict);

    print_verdict(&settings, space, network, &verdict);
    verdict_destroy(&verdict);
    space_destroy(space);
    network_destroy(network);
    return output_finish(status);
}

const struct cli_command verify_command = {
    .name = "w3-check verify",
    .synopsis = "[OPTION]... NETWORK",
    .summary = "Find loops and black holes, over all headers and all hosts.",
    .details = "A NETWORK is a trace, a snapshot folder or a flow dump.\n\n"
               "Exit status: 0 if it is clean, 1 for a certain violation, 2 "
               "for an error,\n3 if the answer is inconclusive.",
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
