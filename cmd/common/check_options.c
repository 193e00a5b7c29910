#include "common/check_options.h"

#include "common/output.h"
#include "model/network/network_load.h"

static bool
set_checks(void *field, const char *value, struct error *error)
{
    return request_parse_checks(value, field, error);
}

static bool
set_fields(void *field, const char *value, struct error *error)
{
    return request_parse_fields(value, field, error);
}

const struct cli_option check_list_options[] = {
    {"check", 0, "LIST", "run only these, with commas between:" CHECK_NAMES,
     set_checks, offsetof(struct check_options, request.checks)},
    {0},
};

const struct cli_option check_input_options[] = {
    {"policy", 0, "FILE", "compare with the flows of one big switch",
     cli_set_string, offsetof(struct check_options, policy)},
    {"view", 0, "DIR", "compare with a snapshot of the controller's belief",
     cli_set_string, offsetof(struct check_options, view)},
    {"ignore-fields", 0, "LIST", "leave these fields out of the comparison",
     set_fields, offsetof(struct check_options, request.ignored)},
    {"invariants", 0, "FILE", "check reachability, isolation and waypoints",
     cli_set_string, offsetof(struct check_options, invariants)},
    {0},
};

void
check_options_validate(const struct check_options *options,
                       const struct cli_command *command)
{
    unsigned int checks = options->request.checks;

    if (checks & VERIFY_CORRESPONDENCE && !options->policy && !options->view) {
        cli_usage_error(command,
                        "--check correspondence needs --policy or --view");
    }
    if (checks & VERIFY_INVARIANTS && !options->invariants) {
        cli_usage_error(command, "--check invariants needs --invariants");
    }
    if (checks && !(checks & VERIFY_CORRESPONDENCE)
        && (options->policy || options->view)) {
        cli_usage_error(command,
                        "--%s would not be used; add correspondence to --check",
                        options->policy ? "policy" : "view");
    }
    if (checks && !(checks & VERIFY_INVARIANTS) && options->invariants) {
        cli_usage_error(
            command,
            "--invariants would not be used; add invariants to --check");
    }
}

static void *
require(void *loaded, const struct error *error)
{
    if (!loaded) {
        exit(output_error(error));
    }
    return loaded;
}

void
check_options_load(struct check_options *options, const struct network *network)
{
    struct load_options load = {.warnings = output_warnings,
                                .assume_empty = options->assume_empty};
    struct verify_request *request = &options->request;
    struct error error;

    if (options->view) {
        request->view =
            require(load_network(options->view, &load, &error), &error);
    }
    if (options->policy) {
        /* A host that only the view has is a finding, not a misspelling. */
        request->policy =
            require(policy_read(options->policy, options->view ? NULL : network,
                                &output_warnings, &error),
                    &error);
    }
    if (options->invariants) {
        request->invariants = require(
            invariants_read(options->invariants, network, &error), &error);
    }
}
