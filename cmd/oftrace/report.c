#include <errno.h>

#include "base/draft.h"
#include "base/timestamp.h"
#include "common/check_options.h"
#include "common/output.h"
#include "common/reread.h"
#include "inspect/html/page.h"
#include "oftrace/commands.h"
#include "trace/trace_options.h"
#include "trace/trace_writer.h"

#define DEFAULT_CHECK_TIME (30 * SECOND)

struct report_settings {
    struct trace_destination destination;
    struct network_options network;
    int64_t check_time;
    struct check_options checks;
    struct selection selection;
    bool is_exhausted; /* The checks ran out of memory. */
};

#define FIELD(MEMBER) offsetof(struct report_settings, MEMBER)

static const struct option_spec output_options[] = {
    {"write", 'w', "FILE", "write the page here; - is standard output",
     option_set_string, FIELD(destination.path)},
    {"force", 0, NULL, "replace a file that exists", option_set_flag,
     FIELD(destination.force)},
    {"limit", 0, "N", "list at most N sources and headers (8; 0 lists all)",
     network_options_set_limit, FIELD(network.limit)},
    {0},
};

static const struct option_spec time_options[] = {
    {"check-time", 0, "SECONDS", "stop checking after this long (30)",
     option_set_seconds, FIELD(check_time)},
    {0},
};

/* The page names no folder of the machine that made it. */
static const char *
title_of(const char *path)
{
    const char *slash = strrchr(path, '/');

    return !strcmp(path, "-")  ? "standard input"
           : slash && slash[1] ? slash + 1
                               : path;
}

static bool
make_page(struct report_settings *settings, const char *path,
          struct buffer *page, struct error *error)
{
    struct trace_reader_options reading = {
        output_warnings, &settings->selection, .unselected = true,
        .notes_end = true};
    const struct network_options *network = &settings->network;
    struct report_data_options options = {
        .topology = network->load.topology,
        .check_time = settings->check_time,
        .max_bytes = network->max_bytes,
        .connection_states = network->connection_states,
        .limit = network->limit,
        .selection = &settings->selection,
    };
    struct report_data *data = report_data_create(&options, error);
    char *held = data ? reread_hold(path, error) : NULL;
    struct trace_reader *reader =
        held ? trace_reader_open(held, &reading, error) : NULL;
    bool ok = reader;

    if (ok) {
        timeline_assume_empty(data->timeline, network->load.assume_empty);
        settings->checks.assume_empty = network->load.assume_empty;
        check_options_load(&settings->checks,
                           timeline_stated_network(data->timeline));
        ok = report_data_gather(data, reader, &settings->checks.request, error);
    }
    if (ok) {
        page_format(page, data, title_of(path));
        settings->is_exhausted =
            incremental_check_summarize(data->incremental).is_exhausted;
    }
    report_data_destroy(data);
    trace_reader_close(reader);
    free(held);
    return ok;
}

static bool
write_report(struct report_settings *settings, const char *path,
             struct error *error)
{
    const struct trace_destination *destination = &settings->destination;
    struct draft *draft = draft_open(
        destination->path,
        DRAFT_BINARY | (destination->force ? DRAFT_REPLACE : 0), error);
    struct buffer page = {0};

    if (!draft || !make_page(settings, path, &page, error)) {
        draft_discard(draft);
        return false;
    }
    draft_write(draft, buffer_bytes(&page));
    buffer_destroy(&page);
    return draft_commit(draft, error) || error->number == EPIPE;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct report_settings settings = {.network = network_options_default(),
                                       .check_time = DEFAULT_CHECK_TIME};
    settings.network.limit = REPORT_DATA_DEFAULT_LIMIT;

    const struct option_group groups[] = {
        {"Output", output_options, &settings},
        {"Checks", time_options, &settings},
        {"Checks", check_list_options, &settings.checks},
        {"Checks", check_input_options, &settings.checks},
        {"Network", network_model_options, &settings.network},
        {"Network", network_moment_options, &settings.network},
        {"Selection", selection_options, &settings.selection},
        {0},
    };
    const char *path = cli_parse(command, groups, argc, argv)[0];
    const char *output = settings.destination.path;
    struct error error;

    if (!output) {
        cli_usage_error(command, "no output is named; add -w FILE");
    }
    if (settings.network.load.at.type) {
        if (settings.selection.until.type) {
            cli_usage_error(command, "give either --at or --until");
        }
        settings.selection.until = settings.network.load.at;
    }
    memory_set_exit_status(STATUS_INCONCLUSIVE);
    check_options_validate(&settings.checks, command);

    bool ok = write_report(&settings, path, &error);
    request_destroy(&settings.checks.request);
    selection_destroy(&settings.selection);
    if (ok && settings.is_exhausted) {
        output_diagnostic("the checks ran out of memory; the page gives the "
                          "figures and the remedy");
        return STATUS_INCONCLUSIVE;
    }
    return ok ? STATUS_CLEAN : output_error(&error);
}

const struct cli_command report_command = {
    .name = "oftrace report",
    .synopsis = "[OPTION]... TRACE -w FILE",
    .summary = "Write one HTML page of findings and charts, for a bug report.",
    .details = "The page holds addresses and rules; see 'oftrace anonymize'.",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
