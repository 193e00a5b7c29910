#include "verify/check/verify.h"

#include "common/check_options.h"
#include "common/output.h"
#include "common/progress_meter.h"
#include "verify/check/network_align.h"
#include "verify/check/rule_summary.h"
#include "verify/check/verdict_report.h"
#include "w3-check/commands.h"
#include "w3-check/network_options.h"

static const struct option_spec drawing_options[] = {
    {"dot", 0, NULL, "draw the topology and each violation's path for Graphviz",
     option_set_flag, 0},
    {0},
};

static void
draw_verdict(const struct network_options *options, struct space *space,
             const struct network *network, const struct verdict *verdict)
{
    struct buffer out = {0};

    report_dot(&(struct report){&out, space->store, options->limit}, verdict,
               network);
    buffer_put_string(&out, "// ");
    check_set_put(&out, verdict->checks);
    buffer_put_char(&out, '\n');
    output_write(&out);
    buffer_destroy(&out);
    for (size_t i = 0; i < MIN(verdict->uncertainties.count, options->limit);
         i++) {
        output_note("inconclusive: %s", verdict->uncertainties.items[i]);
    }
}

static void
print_verdict(const struct network_options *options, struct space *space,
              const struct network *network, const struct verdict *verdict)
{
    struct buffer out = {0};
    struct report report = {&out, space->store, options->limit};

    for (size_t i = 0; i < verdict->violations.count; i++) {
        (options->json ? report_violation_json : report_violation_text)(
            &report, verdict->violations.items[i]);
        network_options_require_memory(space, "listing the headers");
        output_write(&out);
    }
    (options->json ? report_summary_json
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
    return verdict->violations.count || verdict->uncertainties.count
               ? STATUS_INCONCLUSIVE
               : STATUS_CLEAN;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct network_options options = network_options_default();
    struct check_options checks = {0};
    bool dot = false;
    const struct option_group groups[] = {
        {"Checks", check_list_options, &checks},
        {"Checks", check_input_options, &checks},
        NETWORK_OPTION_GROUPS(&options),
        {"Output", drawing_options, &dot},
        {0},
    };
    char **operands = cli_parse(command, groups, argc, argv);

    if (dot && options.json) {
        cli_usage_error(command, "give --dot or --json, not both");
    }
    check_options_validate(&checks, command);
    checks.request.progress = progress_meter_start();

    struct network *network = network_options_load(&options, operands[0]);
    checks.assume_empty = options.load.assume_empty;
    check_options_load(&checks, network);
    if (checks.request.view) {
        network_align(checks.request.view, network);
    }

    struct space *space = network_options_space(&options);
    struct verdict verdict = verify_network(space, network, &checks.request);
    const char *emptiness = rule_summary_explain_emptiness(network);
    if (emptiness && !verdict.uncertainties.count) {
        VECTOR_PUSH(&verdict.uncertainties, xstrdup(emptiness));
    }

    enum status status = status_of(&verdict);

    progress_meter_stop();
    (dot ? draw_verdict : print_verdict)(&options, space, network, &verdict);
    verdict_destroy(&verdict);
    space_destroy(space);
    request_destroy(&checks.request);
    network_destroy(network);
    return output_finish(status);
}

const struct cli_command verify_command = {
    .name = "w3-check verify",
    .synopsis = "[OPTION]... NETWORK",
    .summary = "Check a network over all headers and all hosts.",
    .details = "A NETWORK is a trace, a snapshot folder or a flow dump.\n\n"
               "Exit status: 0 if it is clean, 1 for a certain violation, 2 "
               "for an error,\n3 if the answer is inconclusive.",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
