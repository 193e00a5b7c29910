#include <inttypes.h>

#include "common/output.h"
#include "common/selection_options.h"
#include "inspect/lives.h"
#include "oftrace/commands.h"
#include "trace/reader.h"

struct listing {
    bool json;
    struct buffer out;
    uint64_t flows;
    bool any_is_synthetic;
};

static const struct cli_option options[] = {
    {"json", 0, NULL, "print one JSON object a flow", cli_set_flag,
     offsetof(struct listing, json)},
    {0},
};

static void
print_life(void *context, const struct life *life)
{
    struct listing *listing = context;

    if (!listing->flows++ && !listing->json) {
        life_format_heading(&listing->out);
    }
    (listing->json ? life_format_json : life_format_text)(&listing->out, life);
    listing->any_is_synthetic |= life->synthetic;
    output_write(&listing->out);
}

static void
print_notes(const struct listing *listing, const struct trace_reader *reader)
{
    const char *name = trace_reader_name(reader);
    uint64_t gaps = trace_reader_summary(reader)->gaps;

    output_flush();
    if (!listing->flows) {
        output_diagnostic("%s: no flows", name);
    }
    if (listing->any_is_synthetic && !listing->json) {
        output_note("* A synthetic dpid: the trace has no handshake that gives "
                    "the real one.");
    }
    if (gaps) {
        output_diagnostic("%s: has %" PRIu64 " gap%s, so flows or their ends "
                          "may be missing",
                          name, gaps, gaps == 1 ? "" : "s");
    }
}

static bool
list_flows(struct trace_reader *reader, struct selection *selection,
           struct listing *listing, struct error *error)
{
    struct lives *lives =
        lives_create(&(struct lives_options){selection, print_life, listing});
    const struct trace_event *event;
    enum next next;

    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        lives_add(lives, event);
    }
    if (next == NEXT_END) {
        lives_finish(lives);
        print_notes(listing, reader);
    }
    lives_destroy(lives);
    return next == NEXT_END;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct selection selection = {0};
    struct listing listing = {0};
    const struct cli_group groups[] = {
        {"Output", options, &listing},
        {"Selection", selection_options, &selection},
        {0},
    };
    const char *path = cli_parse(command, groups, argc, argv)[0];
    struct trace_reader_options reading = {
        .warnings = output_warnings,
        .selection = &selection,
        .unselected = true,
    };
    struct error error;

    struct trace_reader *reader = trace_reader_open(path, &reading, &error);
    bool ok = reader && list_flows(reader, &selection, &listing, &error);
    if (reader) {
        trace_reader_close(reader);
    }
    buffer_destroy(&listing.out);
    selection_destroy(&selection);
    return ok ? STATUS_CLEAN : output_error(&error);
}

const struct cli_command flows_command = {
    .name = "oftrace flows",
    .synopsis = "[OPTION]... TRACE",
    .summary = "Sum up each flow: who asked, set-up time and lifetime.",
    .details =
        "A flow is listed when it ends.  It is selected by its flow-mod, "
        "or by the packet-in that asked for it.",
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
