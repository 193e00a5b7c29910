#include "ofreplay/bisect_options.h"

#include <errno.h>

#include "base/escape.h"
#include "channel/channel_options.h"
#include "common/output.h"
#include "common/pace_options.h"
#include "common/trace_options.h"
#include "config.h"
#include "trace/trace_options.h"

static const struct bisection_mode modes[] = {
    {"ctrl", REPLAY_TO_CONTROLLER, false, false},
    {"switch", REPLAY_TO_SWITCHES, false, false},
    {"datahdr", REPLAY_TO_SWITCHES, true, true},
    {"datafull", REPLAY_TO_SWITCHES, true, false},
};

#define FIELD(MEMBER) offsetof(struct bisection, MEMBER)

static const struct option_spec peer_options[] = {
    {"to", 0, "ADDRESS", "dial this controller or switch; may be repeated",
     option_add_string, FIELD(settings.targets)},
    {"listen", 0, "ADDRESS", "wait for switches to connect here",
     option_set_string, FIELD(settings.listen)},
    {"run", 0, "COMMAND", "start the peer for each trial; {port} is free",
     option_set_string, FIELD(settings.run)},
    {0},
};

static const struct option_spec failure_options[] = {
    {"fail-on", 0, "KIND[=REGEX]",
     "crash, hang, error, disconnect, diff, violation or output=REGEX",
     option_set_string, FIELD(fail_on)},
    {"test", 0, "COMMAND",
     "after each replay: 0 good, 125 cannot tell, else bad", option_set_string,
     FIELD(test)},
    {"reset", 0, "COMMAND", "make the peer as new before each trial",
     option_set_string, FIELD(settings.reset)},
    {"command-timeout", 0, "TIME", "the longest that those two may take (5m)",
     settings_set_time, FIELD(command_timeout)},
    {0},
};

static const struct option_spec drawing_options[] = {
    {"dot", 0, NULL, "draw the result's violations for Graphviz",
     option_set_flag, FIELD(dot)},
    {0},
};

static const struct option_spec result_options[] = {
    {"once", 0, NULL, "only try the whole trace, once", option_set_flag,
     FIELD(is_once)},
    {"json", 0, NULL, "print one JSON object a line", option_set_flag,
     FIELD(json)},
    {0},
};

/* Checks. */

static const struct bisection_mode *
find_mode(const struct cli_command *command, const char *name)
{
    struct buffer names = {0};

    for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
        if (!strcmp(name, modes[i].name)) {
            return &modes[i];
        }
    }
    for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
        buffer_printf(&names, "%s%s", i ? ", " : "", modes[i].name);
    }
    cli_usage_error(command, "the mode '%.80s' is not one of %s", name,
                    buffer_string(&names));
}

static void
load_data_settings(struct bisection *bisection,
                   const struct cli_command *command)
{
    struct error error;

    for (size_t i = 0; i < bisection->uses.count; i++) {
        const struct option_use *use = &bisection->uses.items[i];

        if (use->table == data_settings_options
            && !bisection->mode->plays_packets) {
            cli_usage_error(command, "--%s is for datahdr and datafull",
                            use->option->name);
        }
    }
    bisection->data.options.headers_only = bisection->mode->headers_only;
    if (!data_settings_load(&bisection->data, &bisection->settings, &error)) {
        output_fatal("%s", error.message);
    }
}

static void
check_criterion(struct bisection *bisection, const struct cli_command *command)
{
    struct criterion *criterion = &bisection->criterion;
    struct error error;

    if (!bisection->fail_on == !bisection->test) {
        cli_usage_error(command,
                        "name the failure with either --fail-on or --test");
    }
    if (bisection->fail_on
        && !criterion_parse(criterion, bisection->fail_on, &error)) {
        cli_usage_error(command, "--fail-on: %s", error.message);
    }
    if ((criterion->kind == CRITERION_CRASH
         || criterion->kind == CRITERION_OUTPUT)
        && !bisection->settings.run) {
        cli_usage_error(command,
                        "--fail-on %.80s watches the command of "
                        "--run; add that",
                        bisection->fail_on);
    }
    if (bisection->settings.options.compare
        && criterion->kind != CRITERION_DIFF) {
        cli_usage_error(command, "to compare answers, use --fail-on diff");
    }
    bisection->settings.options.compare = criterion->kind == CRITERION_DIFF;
}

static void
load_checks(struct bisection *bisection, const struct cli_command *command)
{
    const struct network_options *network = &bisection->network;
    struct criterion *criterion = &bisection->criterion;

    for (size_t i = 0; i < bisection->uses.count; i++) {
        const struct option_use *use = &bisection->uses.items[i];
        bool shows = use->table == network_limit_options
                     || use->table == drawing_options;

        bisection->shows_violations |= shows;
        if ((shows || use->table == check_list_options
             || use->table == check_input_options
             || (use->table == network_model_options
                 && strcmp(use->option->name, "topology") != 0))
            && bisection->criterion.kind != CRITERION_VIOLATION) {
            cli_usage_error(command, "--%s is for --fail-on violation",
                            use->option->name);
        }
    }
    if (bisection->criterion.kind == CRITERION_VIOLATION) {
        memory_set_exit_status(STATUS_INCONCLUSIVE);
    }
    if (bisection->dot && bisection->json) {
        cli_usage_error(command, "give --dot or --json, not both");
    }
    bisection->checks.assume_empty = network->load.assume_empty;
    check_options_validate(&bisection->checks, command);
    check_options_load(&bisection->checks, NULL);
    criterion->request = &bisection->checks.request;
    criterion->topology = network->load.topology;
    criterion->connection_states = network->connection_states;
    criterion->max_bytes = network->max_bytes;
}

static void
check_trials(const struct bisection *bisection,
             const struct cli_command *command)
{
    const struct minimizer_settings *minimizer = &bisection->minimizer;
    const struct replay_settings *settings = &bisection->settings;
    size_t machines = MAX(minimizer->workers.count, 1);
    size_t jobs = MAX(minimizer->jobs, 1);

    if (settings->listen && settings->options.mode == REPLAY_TO_CONTROLLER) {
        cli_usage_error(command, "a controller is dialled; use --to");
    }
    if (settings->options.pace.repeats == PACE_FOREVER) {
        cli_usage_error(command, "a trial must end; give --loop a count");
    }
    if (replay_settings_has_port(settings->run)) {
        return;
    }
    if (replay_settings_has_port(bisection->test)
        || replay_settings_has_port(bisection->settings.reset)) {
        cli_usage_error(command,
                        CHILD_PORT " must be in the command of --run too");
    }
    if (jobs > 1 || workers_capacity(&minimizer->workers, jobs) > machines) {
        cli_usage_error(command, "trials that run at once need a peer each; "
                                 "use " CHILD_PORT " in the command of --run");
    }
}

static void
check_output(const struct bisection *bisection,
             const struct cli_command *command)
{
    const struct trace_destination *destination = &bisection->destination;

    if (bisection->is_once && destination->path) {
        cli_usage_error(command, "--once writes no trace; leave out -w");
    }
    if (bisection->is_once || bisection->minimizer.is_trial) {
        return;
    }
    trace_options_require_output(command, destination);
    if (!strcmp(destination->path, "-")) {
        cli_usage_error(command, "-w must name a file, which can be replayed");
    }
}

void
bisection_parse(struct bisection *bisection, const struct cli_command *command,
                int argc, char *argv[])
{
    struct replay_settings *settings = &bisection->settings;
    struct pace_options *pace = &settings->options.pace;
    const struct option_group groups[] = {
        {"Peer", peer_options, bisection},
        {"Failure", failure_options, bisection},
        {"Violations", check_list_options, &bisection->checks},
        {"Violations", check_input_options, &bisection->checks},
        {"Violations", network_model_options, &bisection->network},
        {"Violations", network_limit_options, &bisection->network},
        {"Violations", drawing_options, bisection},
        {"Trials", minimizer_options, &bisection->minimizer},
        {"Output", settings_output_options, &bisection->destination},
        {"Output", result_options, bisection},
        {"Data packets", data_settings_options, &bisection->data},
        {"Conversation", settings_conversation_options, settings},
        {"Pace", pace_message_options, pace},
        {"Selection", selection_options, &settings->selection},
        {"Selection", network_moment_options, &bisection->network},
        {"Mapping", settings_mapping_options, settings},
        {"TLS", tls_options, &settings->tls_files},
        {0},
    };

    bisection->network = network_options_default();

    char **operands =
        cli_parse_uses(command, groups, argc, argv, &bisection->uses);
    if (bisection->network.load.at.type) {
        if (settings->selection.until.type) {
            cli_usage_error(command, "give --at or --until, not both");
        }
        settings->selection.until = bisection->network.load.at;
    }

    bisection->mode = find_mode(command, operands[0]);
    bisection->path = operands[1];
    settings->options.mode = bisection->mode->mode;
    if (pace->speed.mode == PACE_RECORDED && !pace->longest_gap) {
        pace->speed.mode = PACE_TOP_SPEED;
    }
    load_data_settings(bisection, command);
    check_criterion(bisection, command);
    load_checks(bisection, command);
    check_trials(bisection, command);
    replay_settings_check(command, settings);
    check_output(bisection, command);
    if (!bisection->destination.force && !bisection->minimizer.resumes) {
        replay_settings_guard_switches(settings);
    }
}

void
bisection_destroy(struct bisection *bisection)
{
    data_settings_destroy(&bisection->data);
    replay_settings_destroy(&bisection->settings);
    criterion_destroy(&bisection->criterion);
    request_destroy(&bisection->checks.request);
    workers_destroy(&bisection->minimizer.workers);
    free(bisection->uses.items);
}

/* Other command lines. */

static bool
is_for_trials(const struct option_use *use)
{
    return use->table != minimizer_options && use->table != result_options
           && use->table != settings_output_options
           && use->table != network_limit_options
           && use->table != drawing_options;
}

uint64_t
bisection_hash(const struct bisection *bisection, uint64_t basis)
{
    uint64_t hash = hash_string(PACKAGE_VERSION, basis);

    hash = hash_string(bisection->mode->name, hash);
    for (size_t i = 0; i < bisection->uses.count; i++) {
        const struct option_use *use = &bisection->uses.items[i];

        if (is_for_trials(use)
            && strcmp(use->option->name, "show-output") != 0) {
            hash = hash_string(use->option->name, hash);
            hash = hash_string(use->option->argument ? use->value : "", hash);
        }
    }
    return hash;
}

static void
put_operands(struct buffer *out, const struct bisection *bisection,
             const char *path)
{
    buffer_printf(out, "%s %s", bisection->mode->name,
                  *path == '-' ? "./" : "");
    escape_for_shell(out, path);
}

/* A switch that is not reset holds what earlier trials have left. */
static void
put_force(struct buffer *out, const struct bisection *bisection)
{
    const struct replay_settings *settings = &bisection->settings;

    if (settings->options.mode == REPLAY_TO_SWITCHES && !settings->reset
        && !settings->options.found_empty) {
        buffer_put_string(out, " --force");
    }
}

void
bisection_put_trial(struct buffer *out, const struct bisection *bisection,
                    const char *path)
{
    buffer_put_string(out, "bisect ");
    put_operands(out, bisection, path);
    for (size_t i = 0; i < bisection->uses.count; i++) {
        if (is_for_trials(&bisection->uses.items[i])) {
            cli_put_use(out, &bisection->uses.items[i]);
        }
    }
    put_force(out, bisection);
}

/* A plain replay reports a crash or a divergence by itself.  The selection has
 * done its work, and its times would now count from another start. */
void
bisection_put_reproducer(struct buffer *out, const struct bisection *bisection)
{
    const struct replay_options *options = &bisection->settings.options;
    bool is_plain =
        (bisection->criterion.kind == CRITERION_CRASH || options->compare)
        && !bisection->settings.reset;

    escape_for_shell(out, program_invocation_name);
    buffer_put_string(out, is_plain ? " " : " bisect ");
    put_operands(out, bisection, bisection->destination.path);
    if (!is_plain) {
        buffer_put_string(out, " --once");
    } else {
        buffer_printf(out, "%s%s", options->compare ? " --diff" : "",
                      options->pace.speed.mode == PACE_TOP_SPEED ? " --topspeed"
                                                                 : "");
    }
    for (size_t i = 0; i < bisection->uses.count; i++) {
        const struct option_use *use = &bisection->uses.items[i];
        bool is_said = use->table == failure_options
                       || use->table == network_model_options
                       || !strcmp(use->option->name, "topspeed")
                       || !strcmp(use->option->name, "diff");

        if (is_for_trials(use) && use->table != selection_options
            && use->table != network_moment_options && !(is_plain && is_said)) {
            cli_put_use(out, use);
        }
    }
    put_force(out, bisection);
}
