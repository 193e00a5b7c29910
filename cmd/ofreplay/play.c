/* "ofreplay ctrl", "switch", "datahdr" and "datafull". */

#include <inttypes.h>
#include <unistd.h>

#include "channel/channel_options.h"
#include "common/pace_options.h"
#include "common/signals.h"
#include "common/trace_options.h"
#include "ofreplay/commands.h"
#include "ofreplay/data_settings.h"
#include "ofreplay/data_summary.h"
#include "ofreplay/summary.h"
#include "replay/bisect/hook.h"
#include "trace/trace_options.h"

#define PROGRESS_INTERVAL (250 * MILLISECOND)
#define ERASE_LINE "\r\033[K"

/* So many groups of options come first, and are for the data modes only. */
enum { DATA_GROUPS = 2 };

struct player {
    struct replay_settings settings;
    bool plays_packets;
    struct data_settings data;
    struct trace_destination destination;
    bool json;

    struct hook reset;
    bool is_interrupted;
    struct replay *replay; /* NULL during the reset. */
};

static const struct option_spec output_options[] = {
    {"json", 0, NULL, "print the summary as JSON", option_set_flag,
     offsetof(struct player, json)},
    {0},
};

static const struct option_spec merged_trace_options[] = {
    {"save-playbook", 0, "TRACE", "keep the merged trace that is played",
     option_set_output, offsetof(struct player, data.options.merged.path)},
    {0},
};

static void
put_position(struct buffer *line, struct player *player)
{
    const struct replay_outcome *outcome = replay_outcome(player->replay);

    buffer_printf(line, "clock %" PRIu64 ": ", outcome->clock);
    summary_put_progress(line, outcome);
}

/* The cursor goes back to the margin, so that a warning replaces the line. */
static void
show_progress(evutil_socket_t fd UNUSED, short what UNUSED, void *player)
{
    struct buffer line = {0};

    put_position(&line, player);
    fprintf(stderr, ERASE_LINE "%s\r", buffer_string(&line));
    buffer_destroy(&line);
}

static void
report(void *player_)
{
    struct player *player = player_;
    struct buffer line = {0};

    if (player->replay) {
        put_position(&line, player);
        output_note("%s", buffer_string(&line));
    }
    buffer_destroy(&line);
}

static void
interrupt(void *player_)
{
    struct player *player = player_;

    player->is_interrupted = true;
    if (player->replay) {
        replay_interrupt(player->replay);
    }
}

static void
flush_recording(void *player)
{
    struct trace_writer *writer =
        ((struct player *) player)->settings.options.recording;

    if (writer) {
        trace_writer_flush(writer);
    }
}

static bool
run_with_progress(struct player *player, struct error *error)
{
    if (!isatty(STDERR_FILENO) || player->settings.shows_output) {
        return replay_run(player->replay, error);
    }

    struct timeval interval = timestamp_to_timeval(PROGRESS_INTERVAL);
    struct event *timer = event_new(player->settings.options.base, -1,
                                    EV_PERSIST, show_progress, player);
    event_add(timer, &interval);

    bool ok = replay_run(player->replay, error);
    event_free(timer);
    fputs(ERASE_LINE, stderr);
    return ok;
}

static void
print_summary(const struct player *player, const struct replay_outcome *outcome)
{
    const char *path = player->destination.path;
    bool compared = player->settings.options.compare;
    struct buffer out = {0};

    if (player->plays_packets
        && (player->json || outcome->counts.connections)) {
        data_summary_put(&out, player->data.data_replay, player->json);
    }
    if (player->json) {
        summary_put_json(&out, outcome, compared);
    } else if (outcome->counts.connections || !outcome->incidents.count) {
        summary_put_text(&out, outcome, compared);
    }
    if (path && !strcmp(path, "-")) {
        fputs(buffer_string(&out), stderr);
    } else {
        output_write(&out);
        output_flush();
    }
    buffer_destroy(&out);
}

static bool
reset_switches(struct player *player, struct error *error)
{
    const struct replay_settings *settings = &player->settings;

    player->reset = (struct hook){
        .name = "--reset",
        .options = {.command = settings->reset,
                    .on_line = settings->options.child.on_line},
        .base = settings->options.base,
        .timeout = HOOK_DEFAULT_TIMEOUT,
        .is_interrupted = &player->is_interrupted,
    };
    return !settings->reset || hook_require(&player->reset, error);
}

/* Says whether any peer was reached, and so anything recorded. */
static int
play(struct player *player, bool *has_connected)
{
    const struct replay_settings *settings = &player->settings;
    const struct data_replay *data = player->data.data_replay;
    struct error error;

    if (!reset_switches(player, &error)
        || !(player->replay = replay_create(&settings->options, &error))) {
        return output_error(&error);
    }

    bool ok = run_with_progress(player, &error);
    const struct replay_outcome *outcome = replay_outcome(player->replay);
    *has_connected = outcome->counts.connections > 0;
    if (ok || *has_connected) {
        print_summary(player, outcome);
        summary_print_incidents(outcome, !settings->shows_output);
    }
    if (ok && data && !outcome->incidents.count) {
        ok = data_replay_check_losses(data, &error)
             && data_replay_check_sent(data, &error);
    }

    int status = ok ? (int) summary_status(outcome, settings->options.compare)
                    : output_error(&error);
    if (ok && data && !data_replay_check_certain(data, &error)) {
        output_diagnostic("%s", error.message);
        status = status == STATUS_CLEAN ? STATUS_INCONCLUSIVE : status;
    }
    replay_destroy(player->replay);
    return status;
}

static int
play_and_record(struct player *player)
{
    struct trace_writer **writer = &player->settings.options.recording;
    bool has_connected = false;
    struct error error;

    if (!replay_settings_record(&player->settings, &player->destination,
                                &error)) {
        return output_error(&error);
    }

    int status = play(player, &has_connected);
    if (*writer && !has_connected) {
        trace_writer_discard(*writer);
    } else if (*writer && !trace_writer_close(*writer, NULL, &error)) {
        return output_error(&error);
    }
    return status;
}

static int
open_and_play(struct player *player, const char *path)
{
    struct replay_settings *settings = &player->settings;
    const char *played = path;
    struct error error;

    player->data.options.merged.force = player->destination.force;
    if (!replay_settings_resolve(settings, &error)
        || (player->plays_packets
            && !(played = data_settings_prepare(&player->data, settings, path,
                                                &error)))
        || !(settings->options.source =
                 replay_settings_open_trace(settings, played, &error))) {
        return output_error(&error);
    }

    struct signal_loop *loop = signal_loop_create(&(struct signal_actions){
        interrupt, report, flush_recording, player, false});
    settings->options.base = signal_loop_base(loop);

    int status = play_and_record(player);
    hook_stop(&player->reset);
    signal_loop_destroy(loop);
    replay_source_close(settings->options.source);
    return status;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    bool is_ctrl = command == &ctrl_command;
    struct player player = {
        .settings.options.mode =
            is_ctrl ? REPLAY_TO_CONTROLLER : REPLAY_TO_SWITCHES,
        .plays_packets = !is_ctrl && command != &switch_command,
        .data.options.headers_only = command == &datahdr_command,
    };
    struct replay_settings *settings = &player.settings;
    const struct option_group groups[] = {
        {"Data packets", data_settings_options, &player.data},
        {"Playbook", merged_trace_options, &player},
        {is_ctrl ? "Controller" : "Switches",
         is_ctrl ? settings_controller_options : settings_switch_options,
         settings},
        {"Conversation", settings_conversation_options, settings},
        {"Pace", pace_message_options, &settings->options.pace},
        {"Selection", selection_options, &settings->selection},
        {"Mapping", settings_mapping_options, settings},
        {"Recording", is_ctrl ? trace_output_options : settings_output_options,
         &player.destination},
        {"Output", output_options, &player},
        {"TLS", tls_options, &settings->tls_files},
        {0},
    };
    const char *path =
        cli_parse(command, groups + (player.plays_packets ? 0 : DATA_GROUPS),
                  argc, argv)[0];
    const char *merged = player.data.options.merged.path;
    struct error error;
    int status;

    if (merged && !strcmp(merged, "-")) {
        cli_usage_error(command, "--save-playbook: the replay reads it again; "
                                 "name a file");
    }
    if (data_settings_load(&player.data, settings, &error)) {
        replay_settings_check(command, settings);
        if (!player.destination.force) {
            replay_settings_guard_switches(settings);
        }
        status = open_and_play(&player, path);
    } else {
        status = output_error(&error);
    }
    data_settings_destroy(&player.data);
    replay_settings_destroy(settings);
    return status;
}

#define EXIT_STATUS                                                     \
    "Exit status: 0 played; 1 a divergence, or the command of --run "   \
    "crashed;\n2 an error, or a peer hung or closed; 3 too little was " \
    "played or compared,\nor a data replay's recording has gaps."

const struct cli_command ctrl_command = {
    .name = "ofreplay ctrl",
    .synopsis = "[OPTION]... TRACE --to ADDRESS",
    .summary = "Play the trace's switches toward a live controller.",
    .details = "Examples:\n"
               "  ofreplay ctrl net.oft --to tcp:127.0.0.1:6653\n"
               "  ofreplay ctrl bug.pcap -t --diff --run 'ovs-testcontroller "
               "ptcp:{port}:127.0.0.1'\n\n" EXIT_STATUS,
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};

const struct cli_command switch_command = {
    .name = "ofreplay switch",
    .synopsis = "[OPTION]... TRACE --listen ADDRESS | --to ADDRESS",
    .summary = "Play the trace's controller toward live switches.",
    .details = "Examples:\n"
               "  ofreplay switch net.oft --listen ptcp:6653:127.0.0.1\n"
               "  ofreplay switch net.oft -t --switch 2 --to "
               "unix:/run/openvswitch/br0.mgmt\n\n" EXIT_STATUS,
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};

#define DATA_SYNOPSIS "[OPTION]... TRACE --config FILE"
#define DATA_MANUAL "The file's keys are in ofreplay-data(1).\n\n"

const struct cli_command datahdr_command = {
    .name = "ofreplay datahdr",
    .synopsis = DATA_SYNOPSIS,
    .summary = "Play the controller and packets' headers toward switches.",
    .details = DATA_MANUAL
    "Example:\n"
    "  ofreplay datahdr net.oft --config replay.yaml -x 10\n\n" EXIT_STATUS,
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};

const struct cli_command datafull_command = {
    .name = "ofreplay datafull",
    .synopsis = DATA_SYNOPSIS,
    .summary = "Play the controller and whole data packets toward switches.",
    .details = DATA_MANUAL
    "Example:\n"
    "  ofreplay datafull net.oft --config replay.yaml --live-host "
    "198.51.100.2\n\n" EXIT_STATUS,
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
