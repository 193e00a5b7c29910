#include "w3-check/scenario_options.h"

#include <errno.h>

#include "base/inputs.h"
#include "base/parse.h"
#include "base/timestamp.h"
#include "common/output.h"
#include "sim/scenario/placeholder.h"
#include "sim/scenario/scenario_extract.h"
#include "trace/trace_reader.h"

#define FIELD(MEMBER) offsetof(struct scenario_options, MEMBER)

const struct option_spec scenario_option_table[] = {
    {"run", 0, "COMMAND", "start this in place of each controller, on {port}",
     option_set_string, FIELD(run)},
    {"policy", 0, "FILE", "start with this policy", option_set_string,
     FIELD(policy)},
    {"invariants", 0, "FILE", "start with these invariants", option_set_string,
     FIELD(invariants)},
    {"check", 0, "LIST", "run only these checks of verify", option_set_string,
     FIELD(checks)},
    {"strict", 0, NULL, "fail on violations that heal, too", option_set_flag,
     FIELD(criterion.is_strict)},
    {"seed", 0, "N", "draw random numbers from this seed (0)",
     option_set_string, FIELD(seed)},
    {"warm-up", 0, "SECONDS",
     "give the controllers this long before the first event (0)",
     option_set_string, FIELD(warm_up)},
    {"linger", 0, "SECONDS",
     "give violations this long to heal after the last (2)", option_set_string,
     FIELD(linger)},
    {"timeout", 0, "SECONDS", "give controllers this long to fall quiet (10)",
     option_set_string, FIELD(timeout)},
    {"order", 0, "TRACE", "keep the order in which this has the table changes",
     option_set_string, FIELD(order)},
    {"show-output", 0, NULL, "pass on what the controllers print",
     option_set_flag, FIELD(shows_output)},
    {0},
};

/* A flag's file is relative to the current folder, and not to the scenario's.
 */
static bool
override_path(struct scenario *scenario, const char **field, const char *path,
              struct error *error)
{
    char *absolute = path ? realpath(path, NULL) : NULL;

    if (absolute) {
        size_t length = strlen(scenario->folder);
        bool is_inside = !strncmp(absolute, scenario->folder, length)
                         && absolute[length] == '/';

        *field = arena_string(&scenario->arena,
                              is_inside ? absolute + length + 1 : absolute);
        free(absolute);
        return true;
    }
    return !path || error_set_errno(error, errno, "%s", path);
}

static bool
override_time(int64_t *field, const char *flag, const char *text,
              struct error *error)
{
    const int64_t day = 24 * 3600 * SECOND;

    return !text
           || (parse_duration(text, SECOND, field, error)
               && (*field <= day || error_set(error, "is more than a day")))
           || error_prefix(error, "--%s", flag);
}

static bool
override_controllers(struct scenario *scenario, const char *run,
                     struct error *error)
{
    if (run && !scenario->controller_count) {
        scenario->controllers[scenario->controller_count++].name = "c1";
    }
    for (size_t i = 0; run && i < scenario->controller_count; i++) {
        scenario->controllers[i].run = run;
    }
    return placeholders_check(scenario, run, error)
           || error_prefix(error, "--run");
}

static bool
override(struct scenario *scenario, const struct scenario_options *options,
         struct error *error)
{
    unsigned int checks = 0;

    scenario->checks = options->checks ? options->checks : scenario->checks;
    return override_controllers(scenario, options->run, error)
           && override_path(scenario, &scenario->policy, options->policy, error)
           && override_path(scenario, &scenario->invariants,
                            options->invariants, error)
           && (!options->checks || !*options->checks
               || request_parse_checks(options->checks, &checks, error))
           && (!options->seed
               || parse_uint(options->seed, UINT64_MAX, &scenario->seed, error)
               || error_prefix(error, "--seed"))
           && override_time(&scenario->warm_up, "warm-up", options->warm_up,
                            error)
           && override_time(&scenario->linger, "linger", options->linger, error)
           && override_time(&scenario->timeout, "timeout", options->timeout,
                            error)
           && (scenario->timeout
               || error_set(error, "--timeout must be more than 0"));
}

static void
protect_file(const struct scenario *scenario, const char *name)
{
    char *path = name ? scenario_path(scenario, name) : NULL;

    inputs_add(path);
    free(path);
}

struct scenario *
scenario_options_load(const struct scenario_options *options, const char *path)
{
    const char *topology = options->network.load.topology;
    bool is_trace = trace_is_trace(path);
    struct error error;

    if (topology && !is_trace) {
        output_fatal("--topology is for a trace; a scenario names its own");
    }

    struct scenario *scenario =
        is_trace ? scenario_extract(path, topology,
                                    &options->network.load.warnings, &error)
                 : scenario_read(path, &error);
    if (!scenario || !override(scenario, options, &error)) {
        exit(output_error(&error));
    }
    protect_file(scenario, scenario->tables);
    protect_file(scenario, scenario->policy);
    protect_file(scenario, scenario->invariants);

    unsigned int checks = scenario_checks(scenario);
    if (options->policy && !(checks & VERIFY_CORRESPONDENCE)) {
        output_fatal(
            "--policy would not be used; add correspondence to --check");
    }
    if (options->invariants && !(checks & VERIFY_INVARIANTS)) {
        output_fatal(
            "--invariants would not be used; add invariants to --check");
    }
    if (is_trace && !options->run) {
        output_fatal("%s is a trace, which names no controller; add --run",
                     path);
    }
    return scenario;
}
