#include <inttypes.h>

#include "base/timestamp.h"
#include "common/agent_options.h"
#include "common/output.h"
#include "common/pace_options.h"
#include "common/signals.h"
#include "datareplay/serve.h"
#include "replay/data/interface_sender.h"
#include "trace/trace_options.h"

static const struct option_spec options[] = {
    {"interface", 'i', "NAME", "send out of this interface", option_set_string,
     offsetof(struct interface_sender_options, interface)},
    {"user", 'Z', "USER", "become this user once the interface is open",
     option_set_string, offsetof(struct interface_sender_options, user)},
    {0},
};

static const struct cli_command command = {
    .name = "datareplay",
    .synopsis = "-i INTERFACE [OPTION]... TRACE | --listen ADDRESS",
    .summary = "Send the packets of a trace or capture out of an interface.",
    .details = "The exit status is 2 if any packet could not be sent, and 3 if "
               "the trace has gaps.  INT and "
               "TERM stop the replay, and USR1 prints counts.\n\n"
               "Examples:\n"
               "  datareplay -i veth0 --multiplier 2 data.oft\n"
               "  datareplay -i veth0 --listen punix:agent.sock --store traces",
    .max_operands = 1,
};

static void
print_counts(const struct interface_sender_counts *counts)
{
    static const char *const findings[OFFLOAD_FIXUP_FINDINGS] = {
        [OFFLOAD_FIXUP_RELINKED] = "given an Ethernet header",
        [OFFLOAD_FIXUP_PADDED] = "padded",
        [OFFLOAD_FIXUP_SPLIT] = "split",
        [OFFLOAD_FIXUP_TOO_LONG] = "too long to send",
        [OFFLOAD_FIXUP_UNUSABLE] = "unusable",
    };
    struct buffer line = {0};

    buffer_printf(
        &line, "%" PRIu64 " frames sent (%" PRIu64 " bytes) in %.3f s",
        counts->frames, counts->bytes, (double) counts->duration / SECOND);
    for (int i = 0; i < OFFLOAD_FIXUP_FINDINGS; i++) {
        if (counts->found[i]) {
            buffer_printf(&line, ", %" PRIu64 " %s", counts->found[i],
                          findings[i]);
        }
    }
    if (counts->repeats) {
        buffer_printf(&line, ", %" PRIu64 " further copies left out",
                      counts->repeats);
    }
    if (counts->gaps.gaps) {
        buffer_printf(&line, "; the trace has %" PRIu64 " gap%s",
                      counts->gaps.gaps, counts->gaps.gaps == 1 ? "" : "s");
    }
    output_note("%s", buffer_string(&line));
    buffer_destroy(&line);
}

/* A signal may come while the player is being opened. */

static void
stop(void *context)
{
    struct interface_sender **player = context;

    if (*player) {
        interface_sender_stop(*player);
    } else {
        exit(STATUS_CLEAN);
    }
}

static void
report(void *context)
{
    struct interface_sender **player = context;

    if (*player) {
        print_counts(interface_sender_counts(*player));
    }
}

static int
play(const struct interface_sender_options *playing)
{
    struct interface_sender *player = NULL;
    struct signal_loop *loop = signal_loop_create(
        &(struct signal_actions){stop, report, .context = &player});
    struct error error;

    player = interface_sender_open(playing, signal_loop_base(loop), &error);

    bool ok = player && interface_sender_run(player, &error);
    bool is_whole =
        !ok || gap_counts_check(&interface_sender_counts(player)->gaps, &error);
    if (player) {
        if (ok || interface_sender_counts(player)->packets) {
            print_counts(interface_sender_counts(player));
        }
        interface_sender_close(player);
    }
    signal_loop_destroy(loop);
    if (!is_whole) {
        output_diagnostic("%s", error.message);
        return STATUS_INCONCLUSIVE;
    }
    return ok ? STATUS_CLEAN : output_error(&error);
}

int
main(int argc, char *argv[])
{
    struct selection selection = {0};
    struct interface_sender_options playing = {.selection = &selection,
                                               .warnings = output_warnings};
    struct agent_options agent = {.warnings = output_warnings};
    const struct option_group groups[] = {
        {"Output", options, &playing},
        {"Pace", pace_frame_options, &playing.pace},
        {"Selection", selection_options, &selection},
        {"Agent", agent_listen_options, &agent},
        {"TLS", tls_options, &agent.tls_files},
        {0},
    };

    playing.trace = cli_parse(&command, groups, argc, argv)[0];
    agent.store.user = playing.user;
    if (!playing.interface) {
        cli_usage_error(&command, "no interface is named; add -i INTERFACE");
    }

    bool is_agent = agent_options_listen(&command, &agent);
    if (!is_agent && !playing.trace) {
        cli_usage_error(&command, "name a TRACE, or add --listen ADDRESS");
    }
    if (is_agent
        && (playing.trace || !selection_is_everything(&selection)
            || playing.pace.speed.mode != PACE_RECORDED || playing.pace.repeats
            || playing.pace.longest_gap)) {
        cli_usage_error(&command, "an agent takes its trace, pace and "
                                  "selection from ofreplay; give them there");
    }

    int status = is_agent ? serve(playing.interface, &agent) : play(&playing);
    selection_destroy(&selection);
    return output_finish(status);
}
