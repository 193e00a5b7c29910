/* "w3-check shell": a simulation whose events are typed. */

#include <inttypes.h>

#include "base/escape.h"
#include "base/parse.h"
#include "common/console.h"
#include "common/signals.h"
#include "openflow/match/version.h"
#include "sim/scenario/situation.h"
#include "w3-check/commands.h"
#include "w3-check/simulation.h"

/* What errors call a typed event's file. */
#define TYPED "typed"

struct shell_state {
    struct simulation simulation;
    const struct scenario *script;
    size_t position;         /* Of the script's next event. */
    struct scenario *played; /* With the events so far. */
    struct situation situation;
    uint64_t healed;
    uint64_t replies;
    struct buffer out;
};

/* Playing. */

static void
put_news(struct shell_state *shell)
{
    struct incremental_check *incremental = shell->simulation.incremental;
    episode_list news = incremental_check_list_news(incremental);
    struct incremental_check_summary summary =
        incremental_check_summarize(incremental);
    uint64_t replies = sim_counts(shell->simulation.sim).replies;

    for (size_t i = 0; i < news.count; i++) {
        const char *text = news.items[i]->text;

        buffer_put(&shell->out, text, strcspn(text, "\n") + 1);
    }
    if (replies > shell->replies) {
        buffer_put_string(&shell->out, "the ping was answered\n");
    }
    if (summary.healed > shell->healed) {
        buffer_printf(&shell->out, "%" PRIu64 " healed, %" PRIu64 " open\n",
                      summary.healed - shell->healed, summary.open);
    }
    shell->healed = summary.healed;
    shell->replies = replies;
    free(news.items);
}

/* Prints what has changed.  After an incident nothing more can be played. */
static bool
finish_command(struct shell_state *shell, bool ok, struct error *error)
{
    put_news(shell);
    console_write(&shell->out);
    return ok
           || error_set(error, "the simulation is over: %s",
                        sim_incident(shell->simulation.sim)->error.message);
}

static bool
play(struct shell_state *shell, struct scenario_event event,
     struct error *error)
{
    struct sim *sim = shell->simulation.sim;

    event.place = NULL;
    if (!sim_catch_up(sim)) {
        return finish_command(shell, false, error);
    }
    if (!situation_apply(&shell->situation, &event, error)) {
        return false;
    }
    VECTOR_PUSH(&shell->played->events, event);
    return finish_command(shell, sim_apply(sim, &event), error);
}

/* Turns the words after a command into the value of its key. */
static void
put_value(struct buffer *out, const char *key, char *arguments)
{
    if (!strcmp(key, "run")) {
        document_format_text(out, arguments);
        return;
    }
    if (strchr("{[", *arguments)) {
        buffer_put_string(out, arguments);
        return;
    }

    const char *first = console_next_word(&arguments);
    const char *second = console_next_word(&arguments);
    bool is_send = !strcmp(key, "send");
    bool is_map = is_send || !strcmp(key, "migrate");

    buffer_put_string(out, is_send   ? "{from: "
                           : is_map  ? "{host: "
                           : *second ? "["
                                     : "");
    document_format_text(out, first);
    if (*second) {
        buffer_put_string(out, is_map ? ", to: " : ", ");
        document_format_text(out, second);
    }
    if (*arguments) {
        buffer_put_string(out, is_send ? ", packet: " : ", ");
        document_format_text(out, arguments);
    }
    buffer_put_string(out, is_map ? "}" : *second ? "]" : "");
}

static bool
play_typed(struct shell_state *shell, const char *key, char *arguments,
           struct error *error)
{
    static const char place[] = TYPED ":1: ";
    struct arena *arena = &shell->played->arena;
    struct scenario_event event;
    struct buffer text = {0};

    buffer_printf(&text, "%s: ", key);
    put_value(&text, key, arguments);

    const struct document_node *item =
        document_parse(buffer_string(&text), TYPED, arena, error);
    buffer_destroy(&text);
    if (item
        && scenario_event_read(shell->script, item, arena, &event, error)) {
        return play(shell, event, error);
    }
    if (!strncmp(error->message, place, strlen(place))) {
        memmove(error->message, error->message + strlen(place),
                sizeof error->message - strlen(place));
    }
    return false;
}

/* Commands. */

#define EVENTS(X)                                                              \
    X(link_down, "link-down", "PORT [PORT]", "fail a link, such as s1:2")      \
    X(link_up, "link-up", "PORT [PORT]", "mend it")                            \
    X(switch_down, "switch-down", "SWITCH", "turn a switch off")               \
    X(switch_up, "switch-up", "SWITCH", "turn it on, with empty tables")       \
    X(channel_down, "channel-down", "SWITCH [CONTROLLER]",                     \
      "cut its control channel")                                               \
    X(channel_up, "channel-up", "SWITCH [CONTROLLER]", "mend that")            \
    X(controller_down, "controller-down", "CONTROLLER", "kill a controller")   \
    X(controller_up, "controller-up", "CONTROLLER", "start it again")          \
    X(sync_down, "sync-down", "CONTROLLER CONTROLLER", "part two controllers") \
    X(sync_up, "sync-up", "CONTROLLER CONTROLLER", "join them again")          \
    X(impair, "impair", "{link: PORT, loss: 0.1}", "delay, lose or reorder")   \
    X(migrate, "migrate", "HOST PORT", "move a host")                          \
    X(send, "send", "HOST HOST [PACKET]", "send a ping, or another packet")    \
    X(run, "run", "COMMAND", "run a command, as an event")                     \
    X(policy, "policy", "FILE", "replace the policy")                          \
    X(invariants, "invariants", "FILE", "replace the invariants")              \
    X(wait, "wait", "TIME", "let time pass")                                   \
    X(skip, "skip", "TIME", "the same for the switches alone, at once")

#define EVENT_FUNCTION(NAME, KEY, SYNOPSIS, SUMMARY)                           \
    static bool type_##NAME(void *shell, char *arguments, struct error *error) \
    {                                                                          \
        return play_typed(shell, KEY, arguments, error);                       \
    }

EVENTS(EVENT_FUNCTION)

static bool
play_script(struct shell_state *shell, uint64_t count, struct error *error)
{
    const scenario_events *events = &shell->script->events;
    bool ok = shell->position < events->count
              || error_set(error, "the scenario has no more events");

    for (; ok && count && shell->position < events->count; count--) {
        struct scenario_event event = events->items[shell->position++];

        buffer_printf(&shell->out, "%zu  ", shell->position);
        scenario_event_format(&shell->out, &event);
        buffer_put_char(&shell->out, '\n');
        console_write(&shell->out);
        ok = play(shell, event, error);
    }
    return ok;
}

static bool
step(void *shell, char *arguments, struct error *error)
{
    uint64_t count = 1;

    return (!*arguments || parse_uint(arguments, UINT64_MAX, &count, error))
           && play_script(shell, count, error);
}

static bool
go_on(void *shell, char *arguments UNUSED, struct error *error)
{
    return play_script(shell, UINT64_MAX, error);
}

static bool
check(void *context, char *arguments UNUSED, struct error *error UNUSED)
{
    struct shell_state *shell = context;
    struct incremental_check *incremental = shell->simulation.incremental;

    sim_catch_up(shell->simulation.sim);
    free(incremental_check_list_news(incremental).items);

    episode_list open = incremental_check_list_open(incremental);
    for (size_t i = 0; i < open.count; i++) {
        episode_report_text(&shell->out, open.items[i],
                            incremental_check_summarize(incremental).now);
    }
    buffer_put_string(&shell->out, open.count ? "" : "no violation now; ");
    check_set_put(&shell->out, sim_checks_in_force(shell->simulation.sim));
    buffer_put_char(&shell->out, '\n');
    console_write(&shell->out);
    free(open.items);
    return true;
}

static void
put_tables(struct buffer *out, const char *name,
           const struct switch_model *model)
{
    entry_list groups = model_list(model, ENTRY_GROUP);
    entry_list flows = model_list(model, ENTRY_FLOW);

    buffer_put_string(out, "# ");
    escape_for_terminal(out, name, strlen(name));
    buffer_put_char(out, '\n');
    for (size_t i = 0; i < groups.count; i++) {
        group_format(out, groups.items[i]->is.group, OPENFLOW_1_3, NULL);
        buffer_put_char(out, '\n');
    }
    for (size_t i = 0; i < flows.count; i++) {
        rule_format(out, flows.items[i]->is.rule, NULL);
        buffer_put_char(out, '\n');
    }
    free(groups.items);
    free(flows.items);
}

static bool
show_tables(void *context, char *arguments, struct error *error)
{
    struct shell_state *shell = context;
    const struct network *network = shell->script->network;

    if (*arguments && !network_find_switch(network, arguments)) {
        return error_set(error, "there is no switch '%.80s'", arguments);
    }
    sim_catch_up(shell->simulation.sim);
    for (size_t i = 0; i < network->switches.count; i++) {
        const char *name = network->switches.items[i]->name;

        if (!*arguments || !strcmp(arguments, name)) {
            put_tables(&shell->out, name, sim_model(shell->simulation.sim, i));
            console_write(&shell->out);
        }
    }
    return true;
}

static bool
save(void *context, char *arguments, struct error *error)
{
    const struct shell_state *shell = context;
    const char *path = console_next_word(&arguments);
    bool force = !strcmp(arguments, "--force");

    if (!*path || (*arguments && !force)) {
        return error_set(error, "usage: save FILE [--force]");
    }
    return scenario_write(shell->played, path, force, error);
}

#define EVENT_COMMAND(NAME, KEY, SYNOPSIS, SUMMARY) \
    {KEY, .synopsis = SYNOPSIS, .summary = SUMMARY, .run = type_##NAME},

static const struct console_command commands[] = {
    EVENTS(EVENT_COMMAND){"step", 's', "[N]",
                          "play the scenario's next event, or N", step,
                          .repeats = true},
    {"continue", 'c', .summary = "play the rest", go_on},
    {"check", .summary = "show the violations that are open", check},
    {"tables", 't', "[SWITCH]", "show groups and flows", .run = show_tables},
    {"save", 0, "FILE [--force]", "write what was played as a scenario",
     .run = save},
    {0},
};

/* The shell. */

static void
abort_run(void *context)
{
    ((struct shell_state *) context)->simulation.is_interrupted = true;
}

static int
converse(struct shell_state *shell)
{
    static const struct console_command *const tables[] = {commands, NULL};
    struct simulation *simulation = &shell->simulation;
    struct console *console = console_create(&(struct console_options){
        .name = "w3-check",
        .tables = tables,
        .loop = simulation->loop,
        .abort = abort_run,
        .context = shell,
    });
    struct error error;
    bool is_running = sim_start(simulation->sim);
    bool ok =
        !is_running
        || (finish_command(shell, true, &error) && console_run(console, &error))
        || sim_incident(simulation->sim)->kind;

    if (ok) {
        sim_finish(simulation->sim);
    }
    console_destroy(console);
    return ok ? (int) simulation_conclude(simulation) : output_error(&error);
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct scenario_options options = {.network = network_options_default()};
    const struct option_group groups[] = {SCENARIO_OPTION_GROUPS(&options),
                                          {0}};
    char **operands = cli_parse(command, groups, argc, argv);
    struct scenario *script = scenario_options_load(&options, operands[0]);
    struct shell_state shell = {
        .simulation = {.options = &options, .scenario = script},
        .script = script,
        .played = scenario_derive(script),
    };
    struct error error;

    situation_init(&shell.situation, script->network);

    int status = simulation_open(&shell.simulation, &error)
                     ? converse(&shell)
                     : output_error(&error);
    simulation_close(&shell.simulation);
    situation_destroy(&shell.situation);
    scenario_destroy(shell.played);
    scenario_destroy(script);
    buffer_destroy(&shell.out);
    return output_finish(status);
}

const struct cli_command shell_command = {
    .name = "w3-check shell",
    .synopsis = "[OPTION]... SCENARIO",
    .summary = "Fail links, move hosts and look at tables by hand.",
    .details =
        "Type 'help' for the commands.  Standard input may be a script.  "
        "At the end it\nreports and exits as 'w3-check sim' does.",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
