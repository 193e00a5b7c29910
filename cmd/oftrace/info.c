#include "common/output.h"
#include "inspect/overview_report.h"
#include "oftrace/commands.h"
#include "trace/trace_options.h"

static const struct option_spec options[] = {
    {"json", 0, NULL, "print one JSON object", option_set_flag, 0},
    {0},
};

static bool
summarize(struct trace_reader *reader, bool json, struct error *error)
{
    struct overview *overview = xcalloc(1, sizeof *overview);
    const struct trace_event *event;
    struct buffer out = {0};
    enum next next;

    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        overview_add(overview, event);
    }
    if (next == NEXT_END) {
        overview_finish(overview);
        (json ? overview_report_json : overview_report_text)(
            &out, overview, trace_reader_summary(reader));
        output_write(&out);
    }
    buffer_destroy(&out);
    overview_destroy(overview);
    free(overview);
    return next == NEXT_END;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct selection selection = {0};
    bool json = false;
    const struct option_group groups[] = {
        {"Output", options, &json},
        {"Selection", selection_options, &selection},
        {0},
    };
    const char *path = cli_parse(command, groups, argc, argv)[0];
    struct trace_reader_options reading = {output_warnings,
                                           .selection = &selection};
    struct error error;

    struct trace_reader *reader = trace_reader_open(path, &reading, &error);
    bool ok = reader && summarize(reader, json, &error);
    if (reader) {
        trace_reader_close(reader);
    }
    selection_destroy(&selection);
    return ok ? STATUS_CLEAN : output_error(&error);
}

const struct cli_command info_command = {
    .name = "oftrace info",
    .synopsis = "[OPTION]... TRACE",
    .summary = "Show counts, rates, response times and rule churn.",
    .details = "All figures are of the selected events.",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
