/* "ofreplay shell": its command line, and the peers. */

#include "ofreplay/shell.h"

#include "channel/channel_options.h"
#include "common/pace_options.h"
#include "common/signals.h"
#include "ofreplay/commands.h"
#include "ofreplay/summary.h"
#include "trace/trace_options.h"

#define FIELD(MEMBER) offsetof(struct shell, MEMBER)

static const struct option_spec peer_options[] = {
    {"to", 0, "ADDRESS", "dial this controller or switch; repeat for each",
     option_add_string, FIELD(settings.targets)},
    {"listen", 0, "ADDRESS", "wait for switches to connect here",
     option_set_string, FIELD(settings.listen)},
    {"run", 0, "COMMAND", "start the peer; {port} is a free port",
     option_set_string, FIELD(settings.run)},
    {"reset", 0, "COMMAND", "make the peer clean before each start",
     option_set_string, FIELD(settings.reset)},
    {0},
};

/* Callbacks. */

static bool
is_chatter(const struct trace_event *event)
{
    enum message_type type = message_classify(event->bytes).type;

    return event->kind == TRACE_MESSAGE
           && (event->message.handling == TRACE_INJECTED
               || type == MESSAGE_ECHO_REPLY);
}

static void
observe(void *shell_, const struct trace_event *event)
{
    struct shell *shell = shell_;
    bool plays_switches = shell->settings.options.mode == REPLAY_TO_CONTROLLER;
    bool is_live = shell->stepper.replay != NULL;
    bool is_sent = (event->from == TRACE_FROM_SWITCH) == plays_switches;

    if (shell->is_quiet || (is_live && is_chatter(event))) {
        event_describer_follow(&shell->live, event);
        return;
    }
    shell_put_event(shell,
                    !is_live || !event->from ? ""
                    : is_sent                ? ">"
                                             : "<",
                    &shell->live, event);
    console_write(&shell->text);
}

static bool
prepare(void *shell_, struct replay_options *options, struct error *error)
{
    struct shell *shell = shell_;

    shell->incidents_shown = 0;
    if ((shell->reset.options.command
         && !console_spawn(shell->console, &shell->reset, error))
        || !replay_settings_resolve(&shell->settings, error)) {
        return false;
    }
    *options = shell->settings.options;
    return true;
}

static bool
sleep_for(void *shell, int64_t duration)
{
    return console_sleep(((struct shell *) shell)->console, duration);
}

static void
abort_replay(void *shell)
{
    struct replay *replay = ((struct shell *) shell)->stepper.replay;

    if (replay) {
        replay_interrupt(replay);
    }
}

static void
report(void *shell_)
{
    struct shell *shell = shell_;
    struct buffer line = {0};

    if (shell->stepper.replay) {
        summary_put_progress(&line, replay_outcome(shell->stepper.replay));
        output_note("%s", buffer_string(&line));
    }
    buffer_destroy(&line);
}

static void
flush_recording(void *shell)
{
    struct trace_writer *writer =
        ((struct shell *) shell)->settings.options.recording;

    if (writer) {
        trace_writer_flush(writer);
    }
}

/* Running. */

static bool
has_peers(const struct replay_settings *settings)
{
    return settings->targets.count || settings->listen || settings->run;
}

/* The status is that of the last replay, as far as it went. */
static int
run_commands(struct shell *shell)
{
    struct stepper *stepper = &shell->stepper;
    struct error error;

    if (!stepper_start(stepper, &error)
        || !console_run(shell->console, &error)) {
        return output_error(&error);
    }
    if (!stepper->replay) {
        return STATUS_CLEAN;
    }

    const struct replay_outcome *outcome = replay_outcome(stepper->replay);
    for (size_t i = shell->incidents_shown; i < outcome->incidents.count; i++) {
        output_diagnostic("%s", outcome->incidents.items[i].message);
    }

    bool compares = shell->settings.options.compare;
    enum status status = summary_status(outcome, compares);
    if (status == STATUS_CLEAN && compares && !stepper->has_ended) {
        output_diagnostic("--diff compares at the end of the trace, which was "
                          "not reached; 'run' plays on to it");
        return STATUS_INCONCLUSIVE;
    }
    return (int) status;
}

static int
run_console(struct shell *shell)
{
    static const struct console_command *const tables[] = {
        shell_play_commands, shell_edit_commands, NULL};
    struct signal_loop *loop = signal_loop_create(&(struct signal_actions){
        .report = report, .flush = flush_recording, .context = shell});

    shell->settings.options.base = signal_loop_base(loop);
    shell->console = console_create(&(struct console_options){
        .name = "ofreplay",
        .tables = tables,
        .loop = loop,
        .abort = abort_replay,
        .context = shell,
    });
    stepper_init(&shell->stepper,
                 &(struct stepper_options){
                     .playlist = &shell->playlist,
                     .prepare = has_peers(&shell->settings) ? prepare : NULL,
                     .sleep = sleep_for,
                     .observe = observe,
                     .context = shell,
                 });

    int status = run_commands(shell);
    stepper_destroy(&shell->stepper);
    hook_stop(&shell->reset);
    console_destroy(shell->console);
    signal_loop_destroy(loop);
    return status;
}

static int
run_and_record(struct shell *shell)
{
    struct trace_writer **writer = &shell->settings.options.recording;
    struct error error;

    if (!replay_settings_record(&shell->settings, &shell->destination,
                                &error)) {
        return output_error(&error);
    }

    int status = run_console(shell);
    return *writer && !trace_writer_close(*writer, NULL, &error)
               ? output_error(&error)
               : status;
}

static bool
load(struct shell *shell, struct error *error)
{
    struct replay_settings *settings = &shell->settings;
    enum trace_side side = !has_peers(settings) ? TRACE_FROM_NEITHER
                           : settings->options.mode == REPLAY_TO_CONTROLLER
                               ? TRACE_FROM_SWITCH
                               : TRACE_FROM_CONTROLLER;
    struct replay_source *source =
        replay_settings_open_trace(settings, shell->path, error);
    bool ok = source && playlist_load(&shell->playlist, source, side, error);

    shell->playlist.start_time = settings->selection.start_time;
    replay_source_close(source);
    return ok;
}

/* Whether there is anything to play.  Prints a diagnostic if not. */
static bool
has_work(const struct playlist *list)
{
    for (size_t i = 0; i < list->list.items.count; i++) {
        enum replay_event_use use = list->list.items.items[i].use;

        if (use == REPLAY_EVENT_PLAY || use == REPLAY_EVENT_RESTORE) {
            return true;
        }
    }
    output_diagnostic("there is nothing to play; 'oftrace dump' with the same "
                      "selection shows what the trace has");
    return false;
}

/* The command line. */

static enum replay_mode
choose_mode(const struct cli_command *command, const char *word,
            const struct replay_settings *settings)
{
    bool names_switch = settings->listen != NULL;

    for (size_t i = 0; i < settings->targets.count; i++) {
        const char *suffix = strrchr(settings->targets.items[i], '.');

        names_switch |= suffix && !strcmp(suffix, ".mgmt");
    }
    if (word ? !strcmp(word, "switch") : names_switch) {
        return REPLAY_TO_SWITCHES;
    }
    if (word && strcmp(word, "ctrl") != 0) {
        cli_usage_error(command, "the mode is ctrl or switch, not '%.80s'",
                        word);
    }
    if (settings->listen) {
        cli_usage_error(command, "--listen is for the mode switch");
    }
    return REPLAY_TO_CONTROLLER;
}

static void
check_flags(const struct cli_command *command, struct shell *shell,
            bool has_mode)
{
    struct replay_settings *settings = &shell->settings;
    struct pace_options *pace = &settings->options.pace;
    const char *output = shell->destination.path;

    if (!strcmp(shell->path, "-") || (output && !strcmp(output, "-"))) {
        cli_usage_error(command, "a trace cannot be '-', since commands and "
                                 "their results go that way");
    }
    if (pace->repeats) {
        cli_usage_error(command,
                        "there is no --loop here; use the command 'restart'");
    }
    if (has_peers(settings) || has_mode || output
        || shell->reset.options.command || settings->options.compare
        || !mapping_is_empty(&settings->mapping)) {
        replay_settings_check(command, settings);
    }
    if (pace->speed.mode == PACE_RECORDED && !pace->longest_gap) {
        pace->speed.mode = PACE_TOP_SPEED;
    }
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct shell shell = {.reset.name = "--reset"};
    struct replay_settings *settings = &shell.settings;
    const struct option_group groups[] = {
        {"Peers", peer_options, &shell},
        {"Conversation", settings_conversation_options, settings},
        {"Pace", pace_message_options, &settings->options.pace},
        {"Selection", selection_options, &settings->selection},
        {"Mapping", settings_mapping_options, settings},
        {"Recording", settings_output_options, &shell.destination},
        {"TLS", tls_options, &settings->tls_files},
        {0},
    };
    char **operands = cli_parse(command, groups, argc, argv);
    bool has_mode = operands[1];
    struct error error;

    shell.path = operands[has_mode];
    settings->options.mode =
        choose_mode(command, has_mode ? operands[0] : NULL, settings);
    shell.reset.options.command = settings->reset;
    check_flags(command, &shell, has_mode);
    if (!shell.destination.force) {
        replay_settings_guard_switches(settings);
    }

    int status = !load(&shell, &error)       ? output_error(&error)
                 : has_work(&shell.playlist) ? run_and_record(&shell)
                                             : STATUS_INCONCLUSIVE;
    playlist_destroy(&shell.playlist);
    event_describer_destroy(&shell.recorded);
    event_describer_destroy(&shell.live);
    buffer_destroy(&shell.text);
    replay_settings_destroy(settings);
    return status;
}

const struct cli_command shell_command = {
    .name = "ofreplay shell",
    .synopsis = "[OPTION]... [ctrl|switch] TRACE",
    .summary = "Step through a trace, change it, and bisect it by hand.",
    .details = "With no peer it walks through the recording.  Commands come "
               "from a terminal or\n"
               "a script on standard input; 'help' lists them.  The pace is "
               "top speed unless\n"
               "a flag sets it.\n\n"
               "Examples:\n"
               "  ofreplay shell net.oft\n"
               "  ofreplay shell ctrl net.oft --run 'ovs-testcontroller "
               "ptcp:{port}:127.0.0.1'\n"
               "  ofreplay shell switch net.oft --to unix:br0.mgmt --reset "
               "'ovs-ofctl del-flows br0'",
    .min_operands = 1,
    .max_operands = 2,
    .run = run,
};
