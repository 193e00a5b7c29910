#include "common/output.h"
#include "oftrace/commands.h"
#include "trace/event_describe.h"
#include "trace/trace_options.h"
#include "trace/trace_reader.h"

enum { BATCH_SIZE = 64 << 10 };

struct dump {
    bool follow;
    bool frames;
    bool has_switch; /* An event is of a selected one. */
    struct selection selection;
    struct event_describer describer;
    struct buffer text;
};

static const struct option_spec options[] = {
    {"json", 0, NULL, "print one JSON object an event", option_set_flag,
     offsetof(struct dump, describer.emitter.json)},
    {"hex", 0, NULL, "add the raw bytes of each event", option_set_flag,
     offsetof(struct dump, describer.with_bytes)},
    {"follow", 'f', NULL, "wait for more, until the recorder stops",
     option_set_flag, offsetof(struct dump, follow)},
    {"packets", 0, NULL, "show a capture's frames, not its OpenFlow messages",
     option_set_flag, offsetof(struct dump, frames)},
    {0},
};

static bool
flush(void *context)
{
    struct dump *dump = context;

    output_write(&dump->text);
    output_flush();
    return true;
}

/* Keeps a warning next to the events that it is about. */
static void
warn(void *context, const char *message)
{
    flush(context);
    output_diagnostic("%s", message);
}

static bool
print_events(struct dump *dump, struct trace_reader *reader,
             struct error *error)
{
    const struct trace_event *event;
    uint64_t gaps_shown = 0;
    enum next next;

    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        dump->has_switch =
            dump->has_switch
            || (event->connection.dpid_state
                && selection_has_switch(&dump->selection, &event->connection));
        if (!selection_matches(&dump->selection, event)) {
            event_describer_follow(&dump->describer, event);
            continue;
        }
        gaps_shown += event->kind == TRACE_GAP;
        event_describe(&dump->describer, event);
        if (dump->text.size >= BATCH_SIZE) {
            output_write(&dump->text);
        }
    }
    flush(dump);
    if (trace_reader_summary(reader)->gaps > gaps_shown) {
        output_diagnostic("%s: events are missing from the trace; "
                          "--type gap shows where",
                          trace_reader_name(reader));
    }
    return next == NEXT_END;
}

/* An event that is not shown may change how a later one decodes, so all are
 * read, unless --since lets the reader seek. */
static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct dump dump = {.describer.emitter.out = &dump.text};
    const struct option_group groups[] = {
        {"Options", options, &dump},
        {"Selection", selection_options, &dump.selection},
        {0},
    };
    char **operands = cli_parse(command, groups, argc, argv);
    struct trace_reader_options reading = {
        .warnings = {warn, &dump},
        .selection = &dump.selection,
        .unselected = !dump.selection.since.type,
        .frames = dump.frames,
        .follow = dump.follow,
        .idle = flush,
        .idle_context = &dump,
    };
    struct error error;

    struct trace_reader *reader =
        trace_reader_open(operands[0], &reading, &error);
    bool printed = reader && print_events(&dump, reader, &error);
    int status = printed ? STATUS_CLEAN : output_error(&error);

    if (printed && reading.unselected && dump.selection.switches.count
        && !dump.has_switch) {
        output_diagnostic("%s: no such switch; 'oftrace info' lists them",
                          trace_reader_name(reader));
        status = STATUS_INCONCLUSIVE;
    }
    trace_reader_close(reader);
    event_describer_destroy(&dump.describer);
    selection_destroy(&dump.selection);
    buffer_destroy(&dump.text);
    return status;
}

const struct cli_command dump_command = {
    .name = "oftrace dump",
    .synopsis = "[OPTION]... TRACE",
    .summary = "Print the events of a trace, one a line.",
    .details = "A line has the clock, the time, DPID#CONNECTION, the sender, "
               "the type, and then\nthe decoded fields.\n\n"
               "Example:\n"
               "  oftrace dump net.oft --type flow_mod --switch 1 --since +90s",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
