#include <inttypes.h>
#include <strings.h>

#include "base/timestamp.h"
#include "common/check_options.h"
#include "common/output.h"
#include "verify/history/timeline.h"
#include "w3-check/commands.h"
#include "w3-check/episode_printer.h"
#include "w3-check/network_options.h"

#define DEFAULT_UPDATE_GAP (500 * MILLISECOND)
#define MAX_CATCH_UP_TIME SECOND

struct settings {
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
    struct settings *settings = field;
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

static const struct cli_option check_options[] = {
    {"check", 0, "LIST", "run only these: those of verify, updates, drift",
     set_checks, 0},
    {"update-gap", 0, "SECONDS", "a pause this long ends an update (0.5)",
     cli_set_seconds, offsetof(struct settings, update_gap)},
    {"strict", 0, NULL, "fail on violations that heal, too", cli_set_flag,
     offsetof(struct settings, strict)},
    {0},
};

static const struct cli_option options[] = {
    {"follow", 'f', NULL, "wait for more, until the recorder stops",
     cli_set_flag, offsetof(struct settings, follow)},
    {0},
};

static struct monitor *
create_monitor(const struct settings *settings, struct chronicle *chronicle)
{
    struct monitor_options monitoring = {
        .most_bytes = settings->network.most_bytes,
        .connection_states = settings->network.connection_states,
        .update_gap = settings->updates ? settings->update_gap : 0,
    };

    return chronicle_create_monitor(chronicle, &monitoring);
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

/* After an interrupt it goes on until the input runs dry, if that is soon. */
static bool
read_trace(struct trace_reader *reader, struct timeline *timeline,
           struct chronicle *chronicle, struct error *error)
{
    const struct trace_event *event;
    int64_t deadline = 0;
    enum next next;

    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM
           && timeline_apply(timeline, event)) {
        if (chronicle->live) {
            warn_of_gap(event);
        }
        if (chronicle_continue(chronicle)) {
            continue;
        }
        if (!deadline) {
            deadline = timestamp_monotonic() + MAX_CATCH_UP_TIME;
        } else if (timestamp_monotonic() > deadline) {
            monitor_doubt(chronicle->monitor,
                          "interrupted at clock %" PRIu64
                          ", with events unread",
                          event->clock);
            break;
        }
    }
    return next != NEXT_ERROR;
}

static void
doubt_unchecked_drift(const struct settings *settings, struct monitor *monitor)
{
    if (settings->names_checks && settings->drift
        && !(monitor_summarize(monitor).checks_run & VERIFY_DRIFT)) {
        monitor_doubt(monitor, "the trace has no flow statistics, so drift was "
                               "not checked");
    }
}

static int
check_trace(struct settings *settings, struct trace_reader *reader,
            struct chronicle *chronicle)
{
    struct monitor *monitor = create_monitor(settings, chronicle);
    struct timeline_options following = {
        .topology = settings->network.load.topology,
        .drift = settings->drift,
    };
    struct error error;
    struct timeline *timeline = timeline_create(monitor, &following, &error);
    int status = STATUS_ERROR;

    if (timeline) {
        timeline_assume_empty(timeline, settings->network.load.assume_empty);
        check_options_load(&settings->checks,
                           timeline_stated_network(timeline));
        monitor_set_request(monitor, &settings->checks.request);
    }
    if (timeline
        && (settings->follow || timeline_foresee(timeline, reader, &error))
        && read_trace(reader, timeline, chronicle, &error)) {
        timeline_finish(timeline);
        doubt_unchecked_drift(settings, monitor);
        status = output_finish(chronicle_finish(chronicle, settings->strict));
    } else {
        output_error(&error);
    }
    monitor_destroy(monitor);
    timeline_destroy(timeline);
    return status;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct settings settings = {.network = network_options_default(),
                                .update_gap = DEFAULT_UPDATE_GAP};
    const struct cli_group groups[] = {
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

    struct chronicle chronicle = {.json = settings.network.json,
                                  .limit = settings.network.limit};
    struct trace_reader_options reading = {
        .warnings = output_warnings,
        .follow = settings.follow,
        .notes_end = true,
        .idle = chronicle_idle,
        .idle_context = &chronicle,
    };
    struct error error;
    struct trace_reader *reader =
        trace_reader_open(operands[0], &reading, &error);
    if (!reader) {
        return output_error(&error);
    }
    chronicle.live = settings.follow || !trace_reader_can_rewind(reader);

    int status = check_trace(&settings, reader, &chronicle);
    chronicle_destroy(&chronicle);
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
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
