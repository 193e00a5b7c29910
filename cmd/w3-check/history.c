#include <inttypes.h>
#include <strings.h>

#include "base/timestamp.h"
#include "common/check_options.h"
#include "common/output.h"
#include "common/progress_meter.h"
#include "verify/history/timeline.h"
#include "w3-check/commands.h"
#include "w3-check/episode_printer.h"
#include "w3-check/network_options.h"

#define DEFAULT_UPDATE_GAP (500 * MILLISECOND)
#define MAX_CATCH_UP_TIME SECOND
#define MAX_BURST_WAIT (150 * MILLISECOND)

struct history_settings {
    struct network_options network;
    struct check_options checks;
    bool names_checks;
    bool updates;
    bool drift;
    int64_t update_gap;
    bool follow;
    bool strict;
};

/* Takes out the names that only a trace has, and passes on the others. */
static bool
set_checks(void *field, const char *value, struct error *error)
{
    struct history_settings *settings = field;
    bool ok = true;

    settings->names_checks = true;
    do {
        value += strspn(value, " ");

        size_t length = strcspn(value, ", ");
        char *name = xasprintf("%.*s", (int) length, value);
        struct error cause;
        if (!strcasecmp(name, "updates")) {
            settings->updates = true;
        } else if (!strcasecmp(name, "drift")) {
            settings->drift = true;
        } else if (!request_parse_checks(name, &settings->checks.request.checks,
                                         &cause)) {
            ok = error_set(error, "%s; history adds updates and drift",
                           cause.message);
        }
        free(name);
        value += length;
    } while (ok && *value++);
    return ok;
}

static const struct option_spec check_options[] = {
    {"check", 0, "LIST", "run only these: those of verify, updates, drift",
     set_checks, 0},
    {"update-gap", 0, "SECONDS", "a pause this long ends an update (0.5)",
     option_set_seconds, offsetof(struct history_settings, update_gap)},
    {"strict", 0, NULL, "fail on violations that heal, too", option_set_flag,
     offsetof(struct history_settings, strict)},
    {0},
};

static const struct option_spec options[] = {
    {"follow", 'f', NULL, "wait for more, until the recorder stops",
     option_set_flag, offsetof(struct history_settings, follow)},
    {0},
};

static struct incremental_check *
create_check(const struct history_settings *settings,
             struct episode_printer *printer)
{
    struct incremental_check_options checking = {
        .max_bytes = settings->network.max_bytes,
        .connection_states = settings->network.connection_states,
        .update_gap = settings->updates ? settings->update_gap : 0,
        .judges_every_update = settings->strict || settings->names_checks,
    };

    return episode_printer_create_check(printer, &checking);
}

/* The summary, which tells of gaps too, may be a long way off. */
static void
warn_of_gap(const struct trace_event *event)
{
    if (event->kind == TRACE_GAP && event->gap.reason == TRACE_GAP_RESTART) {
        output_diagnostic("the recorder was restarted at clock %" PRIu64
                          "; what happened meanwhile is not known",
                          event->clock);
    }
}

/* What the reader calls back when its input has run dry. */
struct follower {
    struct episode_printer printer;
    struct timeline *timeline;
    int64_t dry_since; /* 0 while events come. */
};

static bool
on_idle(void *context)
{
    struct follower *follower = context;
    int64_t now = timestamp_monotonic();

    if (!follower->dry_since) {
        follower->dry_since = now;
    } else if (follower->timeline
               && now - follower->dry_since > MAX_BURST_WAIT) {
        timeline_pause(follower->timeline);
    }
    return episode_printer_idle(&follower->printer);
}

/* After an interrupt it goes on until the input runs dry, if that is soon. */
static bool
read_trace(struct trace_reader *reader, struct follower *follower,
           struct error *error)
{
    struct episode_printer *printer = &follower->printer;
    struct progress *progress = printer->live ? NULL : progress_meter_start();
    uint64_t done = 0;
    const struct trace_event *event;
    int64_t deadline = 0;
    enum next next;

    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM
           && timeline_apply(follower->timeline, event)) {
        follower->dry_since = 0;
        progress_set(progress, "events", ++done, 0);
        if (printer->live) {
            warn_of_gap(event);
        }
        if (episode_printer_continue(printer)) {
            continue;
        }
        if (!deadline) {
            deadline = timestamp_monotonic() + MAX_CATCH_UP_TIME;
        } else if (timestamp_monotonic() > deadline) {
            incremental_check_uncertainty(printer->incremental,
                                          "interrupted at clock %" PRIu64
                                          ", with events unread",
                                          event->clock);
            break;
        }
    }
    return next != NEXT_ERROR;
}

static void
note_unchecked_drift(const struct history_settings *settings,
                     struct incremental_check *incremental)
{
    if (settings->names_checks && settings->drift
        && !(incremental_check_summarize(incremental).checks_run
             & VERIFY_DRIFT)) {
        incremental_check_uncertainty(
            incremental, "the trace has no flow statistics, so drift was "
                         "not checked");
    }
}

static int
check_trace(struct history_settings *settings, struct trace_reader *reader,
            struct follower *follower)
{
    struct episode_printer *printer = &follower->printer;
    struct incremental_check *incremental = create_check(settings, printer);
    struct timeline_options following = {
        .topology = settings->network.load.topology,
        .drift = settings->drift,
    };
    struct error error;
    struct timeline *timeline =
        timeline_create(incremental, &following, &error);
    int status = STATUS_ERROR;

    follower->timeline = timeline;
    if (timeline) {
        timeline_assume_empty(timeline, settings->network.load.assume_empty);
        check_options_load(&settings->checks,
                           timeline_stated_network(timeline));
        incremental_check_set_request(incremental, &settings->checks.request);
    }
    if (timeline
        && (settings->follow || timeline_foresee(timeline, reader, &error))
        && read_trace(reader, follower, &error)) {
        timeline_finish(timeline);
        progress_meter_stop();
        note_unchecked_drift(settings, incremental);
        status =
            output_finish(episode_printer_finish(printer, settings->strict));
    } else {
        progress_meter_stop();
        output_error(&error);
    }
    incremental_check_destroy(incremental);
    timeline_destroy(timeline);
    return status;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct history_settings settings = {.network = network_options_default(),
                                        .update_gap = DEFAULT_UPDATE_GAP};
    const struct option_group groups[] = {
        {"Checks", check_options, &settings},
        {"Checks", check_input_options, &settings.checks},
        {"Options", options, &settings},
        {"Options", network_model_options, &settings.network},
        {"Output", network_limit_options, &settings.network},
        {"Output", network_json_options, &settings.network},
        {0},
    };
    char **operands = cli_parse(command, groups, argc, argv);

    if (!settings.names_checks) {
        settings.updates = settings.drift = true;
    } else if (!settings.checks.request.checks) {
        settings.checks.request.checks = VERIFY_NOTHING;
    }
    check_options_validate(&settings.checks, command);

    struct follower follower = {.printer = {.json = settings.network.json,
                                            .limit = settings.network.limit}};
    struct trace_reader_options reading = {
        .warnings = output_warnings,
        .follow = settings.follow,
        .notes_end = true,
        .idle = on_idle,
        .idle_context = &follower,
    };
    struct error error;
    struct trace_reader *reader =
        trace_reader_open(operands[0], &reading, &error);
    if (!reader) {
        return output_error(&error);
    }
    follower.printer.live = settings.follow || !trace_reader_can_rewind(reader);

    int status = check_trace(&settings, reader, &follower);
    episode_printer_destroy(&follower.printer);
    trace_reader_close(reader);
    request_destroy(&settings.checks.request);
    return status;
}

const struct cli_command history_command = {
    .name = "w3-check history",
    .synopsis = "[OPTION]... TRACE",
    .summary = "Say when each violation in a trace began, why, and for how "
               "long.",
    .details =
        "With --follow, or from a pipe, violations are printed as they come "
        "and go.\n\n"
        "Examples:\n"
        "  w3-check history net.oft --policy policy.flows\n"
        "  ofrecord --config record.yaml -w - | w3-check history -\n\n"
        "Exit status: 0 if nothing lasts, 1 for a certain violation that "
        "lasts or that\nbreaks isolation, 2 for an error, 3 if the answer is "
        "inconclusive.",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
