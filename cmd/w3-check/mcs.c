#include "common/output.h"
#include "w3-check/commands.h"
#include "w3-check/mcs_driver.h"

static enum status
answer(const struct reduction *reduction)
{
    struct trial_request request;
    struct error error;

    if (!minimizer_read_request(reduction->problem, &request, &error)) {
        return output_error(&error);
    }

    enum status status =
        reduction_answer(reduction, reduction->scenario, &request);
    free((bool *) request.set);
    return status;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct reduction reduction = {0};
    enum status status;
    bool is_written;

    reduction_parse(&reduction, command, (struct cli_group){0}, argc, argv);
    if (reduction.settings.is_trial) {
        status = answer(&reduction);
    } else {
        reduction_begin(&reduction);
        status =
            reduction_shrink(&reduction, reduction.scenario, 0, &is_written);
    }
    reduction_destroy(&reduction);
    return output_finish(status);
}

const struct cli_command mcs_command = {
    .name = "w3-check mcs",
    .synopsis = "[OPTION]... SCENARIO -w FILE",
    .summary = "Shrink a scenario to the few events that cause its violation.",
    .details = "A SCENARIO is a YAML file, or a trace together with --run.\n\n"
               "Exit status: 0 a minimal scenario was written; 2 an error; 3 "
               "the failure does\nnot reproduce, needs no event, or the search "
               "was interrupted.",
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
