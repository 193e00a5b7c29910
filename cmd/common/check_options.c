#include "common/check_options.h"

#include "base/memory_limit.h"
#include "base/parse.h"
#include "common/output.h"
#include "trace/trace_options.h"

/* The network. */

enum { DEFAULT_LIMIT = 20, MEGABYTE = 1000 * 1000 };

struct network_options
network_options_default(void)
{
    return (struct network_options){
        .load.warnings = output_warnings,
        .limit = DEFAULT_LIMIT,
        .max_bytes = memory_limit_default(),
    };
}

static bool
set_size(void *field, const char *value, struct error *error)
{
    return parse_size(value, MEGABYTE, field, error);
}

bool
network_options_set_limit(void *field, const char *value, struct error *error)
{
    uint64_t *limit = field;

    if (!parse_uint(value, SIZE_MAX, limit, error)) {
        return false;
    }
    *limit = *limit ? *limit : SIZE_MAX;
    return true;
}

static bool
add_connection_state(void *field, const char *value, struct error *error)
{
    struct conntrack_states *states = field;

    if (states->count == CONNTRACK_MAX_STATES) {
        return error_set(error, "may be given at most %d times",
                         CONNTRACK_MAX_STATES);
    }
    return conntrack_state_parse(value, &states->items[states->count++], error);
}

const struct option_spec network_model_options[] = {
    {"topology", 0, "FILE", "take links and hosts from FILE", option_set_string,
     offsetof(struct network_options, load.topology)},
    {"assume-empty", 0, NULL,
     "take it that switches held only what a trace shows", option_set_flag,
     offsetof(struct network_options, load.assume_empty)},
    {"ct-next", 0, "FLAGS",
     "have ct find this state, such as trk,est; repeat it for each ct in turn",
     add_connection_state, offsetof(struct network_options, connection_states)},
    {"max-memory", 0, "SIZE", "give up past SIZE (half of what is allowed)",
     set_size, offsetof(struct network_options, max_bytes)},
    {0},
};

const struct option_spec network_moment_options[] = {
    {"at", 0, "WHEN", "take a trace as of a clock value, +90s or a date",
     option_set_position, offsetof(struct network_options, load.at)},
    {0},
};

const struct option_spec network_limit_options[] = {
    {"limit", 0, "N", "list at most N sources and headers (20; 0 lists all)",
     network_options_set_limit, offsetof(struct network_options, limit)},
    {0},
};

const struct option_spec network_json_options[] = {
    {"json", 0, NULL, "print one JSON object a line", option_set_flag,
     offsetof(struct network_options, json)},
    {0},
};

/* The checks. */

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

const struct option_spec check_list_options[] = {
    {"check", 0, "LIST", "run only these, with commas between:" CHECK_NAMES,
     set_checks, offsetof(struct check_options, request.checks)},
    {0},
};

const struct option_spec check_input_options[] = {
    {"policy", 0, "FILE", "compare with the flows of one big switch",
     option_set_string, offsetof(struct check_options, policy)},
    {"view", 0, "DIR", "compare with a snapshot of the controller's belief",
     option_set_string, offsetof(struct check_options, view)},
    {"ignore-fields", 0, "LIST", "leave these fields out of the comparison",
     set_fields, offsetof(struct check_options, request.ignored)},
    {"invariants", 0, "FILE", "check reachability, isolation and waypoints",
     option_set_string, offsetof(struct check_options, invariants)},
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
