#include <inttypes.h>

#include "common/output.h"
#include "common/selection_options.h"
#include "network/recorded.h"
#include "network/snapshot.h"
#include "oftrace/commands.h"
#include "switch/doubt.h"
#include "switch/listing.h"
#include "trace/reader.h"

struct settings {
    struct selection selection;
    struct trace_position at;
    struct listing listing;
    const char *folder;
    bool force;
};

static const struct cli_option options[] = {
    {"at", 0, "CLOCK", "show the tables after this clock value, +90s or time",
     cli_set_position, offsetof(struct settings, at)},
    {"groups", 0, NULL, "print groups, for \"ovs-ofctl add-groups\"",
     cli_set_flag, offsetof(struct settings, listing.groups)},
    {"json", 0, NULL, "print one JSON object a line", cli_set_flag,
     offsetof(struct settings, listing.json)},
    {"write", 'w', "DIR", "write a snapshot for w3-check instead",
     cli_set_string, offsetof(struct settings, folder)},
    {"force", 0, NULL, "replace a snapshot that is already in DIR",
     cli_set_flag, offsetof(struct settings, force)},
    {0},
};

/* Feeds the events up to --at.  'discovery' may be NULL. */
static bool
follow_trace(struct settings *settings, struct trace_reader *reader,
             struct tracker *tracker, struct discovery *discovery,
             struct error *error)
{
    const struct trace_summary *summary = trace_reader_summary(reader);
    const struct trace_position *at = &settings->at;
    const struct trace_event *event;
    bool first = true;
    enum next next;

    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM
           && trace_position_compare(event, at, summary->start_time) <= 0) {
        tracker_apply(tracker, event);
        if (discovery) {
            discovery_observe(discovery, event);
        }
        first = false;
    }
    settings->selection.start_time = summary->start_time;
    if (next != NEXT_ITEM) {
        return next == NEXT_END;
    }
    if (first) {
        return error_set(error,
                         "%s: the trace starts after that moment, at clock "
                         "%" PRIu64 "; choose a later one",
                         trace_reader_name(reader), event->clock);
    }
    if (at->type != TRACE_POSITION_CLOCK) {
        tracker_advance(tracker, at->type == TRACE_POSITION_TIME
                                     ? at->time
                                     : summary->start_time + at->time);
    }
    return true;
}

static bool
is_selected(void *selection, uint64_t dpid)
{
    struct trace_connection labels = {.dpid = dpid,
                                      .dpid_state = TRACE_DPID_KNOWN};

    return selection_has_switch(selection, &labels);
}

static bool
write_snapshot(const struct settings *settings, const struct tracker *tracker,
               const struct discovery *discovery, struct error *error)
{
    struct network *network = recorded_network(tracker, discovery, NULL, error);
    bool written =
        network
        && snapshot_write(network, settings->folder, settings->force, error);

    if (network) {
        network_destroy(network);
    }
    return written;
}

static int
show_tables(struct settings *settings, struct trace_reader *reader,
            struct tracker *tracker, struct discovery *discovery)
{
    unsigned int doubts = 0;
    struct error error;

    if (!follow_trace(settings, reader, tracker, discovery, &error)) {
        return output_error(&error);
    }
    tracker_keep_switches(tracker, is_selected, &settings->selection);
    if (!tracker_switch_count(tracker)) {
        if (settings->selection.switches.count) {
            output_diagnostic("%s: no such switch; \"oftrace info\" lists them",
                              trace_reader_name(reader));
            return STATUS_ERROR;
        }
        output_diagnostic("%s: no switch has been seen",
                          trace_reader_name(reader));
    }
    if (discovery && !write_snapshot(settings, tracker, discovery, &error)) {
        return output_error(&error);
    }
    for (size_t i = 0; i < tracker_switch_count(tracker); i++) {
        const struct tracked_switch *tracked = tracker_switch(tracker, i);

        doubts |= discovery ? listing_warn(&settings->listing, tracked)
                            : listing_write(&settings->listing, tracked);
    }
    return doubts & DOUBTS_MISSING_EVENTS ? STATUS_INCONCLUSIVE : STATUS_CLEAN;
}

static void
check_settings(const struct cli_command *command, struct settings *settings)
{
    struct selection *selection = &settings->selection;

    if (selection->until.type && settings->at.type) {
        cli_usage_error(command, "--at and --until mean the same; give one");
    }
    if (selection->until.type) {
        settings->at = selection->until;
        selection->until = (struct trace_position){0};
    }

    struct selection of_entries = *selection;

    of_entries.switches.count = 0;
    if (!selection_is_everything(&of_entries)) {
        settings->listing.selection = selection;
    }
    if (settings->folder
        && (settings->listing.selection || settings->listing.json
            || settings->listing.groups)) {
        cli_usage_error(command, "a snapshot has whole tables, so -w goes only "
                                 "with --at, --switch and --force");
    }
}

static int
run_tables(const struct cli_command *command, int argc, char *argv[])
{
    struct settings settings = {
        .listing = {.write = output_write, .warnings = output_warnings},
    };
    const struct cli_group groups[] = {
        {"Options", options, &settings},
        {"Selection", selection_options, &settings.selection},
        {0},
    };
    const char *path = cli_parse(command, groups, argc, argv)[0];

    check_settings(command, &settings);

    struct trace_reader_options reading = {.warnings = output_warnings};
    struct error error;
    struct trace_reader *reader = trace_reader_open(path, &reading, &error);

    if (!reader) {
        selection_destroy(&settings.selection);
        return output_error(&error);
    }

    struct tracker *tracker = tracker_create(NULL);
    struct discovery *discovery = settings.folder ? discovery_create() : NULL;
    int status = show_tables(&settings, reader, tracker, discovery);

    if (discovery) {
        discovery_destroy(discovery);
    }
    tracker_destroy(tracker);
    trace_reader_close(reader);
    selection_destroy(&settings.selection);
    return status;
}

const struct cli_command tables_command = {
    .name = "oftrace tables",
    .synopsis = "[OPTION]... TRACE",
    .summary = "Rebuild the switches' flow tables.",
    .details =
        "The text for one switch is a file for \"ovs-ofctl add-flows\" or\n"
        "\"diff-flows\".  A selection picks the flows that are shown, as it\n"
        "would the flow-mods that add them.\n"
        "\n"
        "Doubts are warnings.  The status is 3 if events are missing.\n",
    .least_operands = 1,
    .most_operands = 1,
    .run = run_tables,
};
