#include <inttypes.h>

#include "common/output.h"
#include "inspect/flow_lifetime_table.h"
#include "inspect/traffic_report.h"
#include "oftrace/commands.h"
#include "trace/trace_options.h"
#include "trace/trace_reader.h"

struct listing {
    bool json;
    bool only_packets;
    uint64_t limit;

    struct buffer out;
    uint64_t entries;
    bool any_is_synthetic;
    bool is_empty;
};

static const struct option_spec options[] = {
    {"json", 0, NULL, "print one JSON object a flow or port", option_set_flag,
     offsetof(struct listing, json)},
    {"packets", 0, NULL, "only data flows; of a capture, all its frames",
     option_set_flag, offsetof(struct listing, only_packets)},
    {"limit", 0, "COUNT", "list only this many data flows, the heaviest",
     option_set_uint, offsetof(struct listing, limit)},
    {0},
};

static void
print_life(void *context, const struct flow_lifetime *life)
{
    struct listing *listing = context;

    if (listing->only_packets) {
        return;
    }
    if (!listing->entries++ && !listing->json) {
        flow_lifetime_format_heading(&listing->out);
    }
    (listing->json ? flow_lifetime_format_json
                   : flow_lifetime_format_text)(&listing->out, life);
    listing->any_is_synthetic |= life->synthetic;
    output_write(&listing->out);
}

static void
print_traffic(struct listing *listing, const struct traffic_summary *traffic)
{
    size_t count =
        MIN(traffic->flows.count, listing->limit ? listing->limit : SIZE_MAX);
    struct buffer *out = &listing->out;

    for (size_t i = 0; i < count; i++) {
        if (!i && !listing->json) {
            buffer_put_string(out, listing->entries ? "\n" : "");
            traffic_flow_format_heading(out);
        }
        (listing->json ? traffic_flow_format_json : traffic_flow_format_text)(
            out, traffic->flows.items[i]);
        output_write(out);
    }
    for (size_t i = 0; i < traffic->ports.count; i++) {
        if (!i && !listing->json) {
            buffer_put_char(out, '\n');
            traffic_port_format_heading(out);
        }
        (listing->json ? traffic_port_format_json : traffic_port_format_text)(
            out, &traffic->ports.items[i], traffic->duration);
        output_write(out);
    }
}

static void
print_notes(const struct listing *listing, const struct trace_reader *reader,
            const struct traffic_summary *traffic)
{
    const char *name = trace_reader_name(reader);
    uint64_t gaps = trace_reader_summary(reader)->gaps;

    output_flush();
    if (listing->is_empty) {
        output_diagnostic("%s: no flows", name);
    }
    if (listing->any_is_synthetic && !listing->json) {
        output_note("* A synthetic dpid: the trace has no handshake that gives "
                    "the real one.");
    }
    if (traffic->ports.count && traffic->without_exit && !listing->json) {
        output_note("Of %zu data flows, %" PRIu64 " left by ports that the "
                    "trace does not show, and are in no port's output.",
                    traffic->flows.count, traffic->without_exit);
    }
    if (traffic->is_overfull) {
        output_diagnostic("%s: has over %d data flows, so the later ones are "
                          "summed up together; select fewer",
                          name, TRAFFIC_MAX_FLOWS);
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
    struct flow_lifetime_table *lives = flow_lifetime_table_create(
        &(struct flow_lifetime_table_options){selection, print_life, listing});
    struct traffic_tally *tally =
        traffic_create(flow_lifetime_table_tracker(lives));
    const struct trace_event *event;
    enum next next;

    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        flow_lifetime_table_add(lives, event);
        if (event->kind != TRACE_PACKET
            || selection_matches(selection, event)) {
            traffic_add(tally, event);
        }
    }
    if (next == NEXT_END) {
        const struct traffic_summary *summary = traffic_finish(tally);

        flow_lifetime_table_finish(lives);
        print_traffic(listing, summary);
        listing->is_empty = !listing->entries && !summary->flows.count;
        print_notes(listing, reader, summary);
    }
    traffic_destroy(tally);
    flow_lifetime_table_destroy(lives);
    return next == NEXT_END;
}

static bool
list_trace(const char *path, struct selection *selection,
           struct warnings warnings, struct listing *listing,
           struct error *error)
{
    struct trace_reader_options reading = {
        .warnings = warnings,
        .selection = selection,
        .unselected = true,
        .frames = listing->only_packets,
    };
    struct trace_reader *reader = trace_reader_open(path, &reading, error);

    if (!reader) {
        return false;
    }

    bool ok = list_flows(reader, selection, listing, error);
    bool lacks_openflow = !ok && !error->number && !listing->only_packets
                          && trace_reader_summary(reader)->is_capture;
    bool can_read_again = trace_reader_can_rewind(reader);

    trace_reader_close(reader);
    if (lacks_openflow && can_read_again) {
        output_diagnostic("%s: no OpenFlow found ('oftrace info' says why); "
                          "taking its frames as data",
                          path);
        listing->only_packets = true;
        return list_trace(path, selection, (struct warnings){0}, listing,
                          error);
    }
    if (lacks_openflow) {
        output_diagnostic("--packets sums up the frames of a capture");
    }
    return ok;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct selection selection = {0};
    struct listing listing = {0};
    const struct option_group groups[] = {
        {"Output", options, &listing},
        {"Selection", selection_options, &selection},
        {0},
    };
    const char *path = cli_parse(command, groups, argc, argv)[0];
    struct error error;

    bool ok = list_trace(path, &selection, output_warnings, &listing, &error);
    bool selects_nothing =
        listing.is_empty && !selection_is_everything(&selection);
    buffer_destroy(&listing.out);
    selection_destroy(&selection);
    return !ok               ? output_error(&error)
           : selects_nothing ? STATUS_INCONCLUSIVE
                             : STATUS_CLEAN;
}

const struct cli_command flows_command = {
    .name = "oftrace flows",
    .synopsis = "[OPTION]... TRACE",
    .summary = "Sum up flow entries, data flows and port loads.",
    .details =
        "A flow entry is listed when it ends, with who asked, set-up time and "
        "lifetime.  It is selected by its flow-mod, or by the packet-in that "
        "asked for it.  Data flows follow, the heaviest first, and then what "
        "entered and left each port.  '~' marks an estimate from samples.",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
