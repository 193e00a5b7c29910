#include "common/output.h"
#include "w3-check/commands.h"
#include "w3-check/mcs_driver.h"

static enum status
answer(const struct mcs_driver *driver)
{
    struct trial_request request;
    struct error error;

    if (!trial_search_read_request(driver->problem, &request, &error)) {
        return output_error(&error);
    }

    enum status status = mcs_driver_answer(driver, driver->scenario, &request);
    free((bool *) request.set);
    return status;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct mcs_driver driver = {0};
    enum status status;
    bool is_written;

    mcs_driver_parse(&driver, command, (struct option_group){0}, argc, argv);
    if (driver.settings.is_trial) {
        status = answer(&driver);
    } else {
        mcs_driver_begin(&driver);
        status = mcs_driver_shrink(&driver, driver.scenario, 0, &is_written);
    }
    mcs_driver_destroy(&driver);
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
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
