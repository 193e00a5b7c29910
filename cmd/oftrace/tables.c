#include "common/output.h"
#include "model/network/from_trace.h"
#include "model/network/snapshot.h"
#include "model/tracker/table_listing.h"
#include "oftrace/commands.h"
#include "trace/omission.h"
#include "trace/trace_options.h"

struct tables_settings {
    struct selection selection;
    struct trace_position at;
    struct table_listing listing;
    const char *folder;
    bool force;
    bool assume_empty;
};

static const struct option_spec options[] = {
    {"at", 0, "CLOCK", "show the tables after this clock value, +90s or time",
     option_set_position, offsetof(struct tables_settings, at)},
    {"assume-empty", 0, NULL, "take it that switches held only what is shown",
     option_set_flag, offsetof(struct tables_settings, assume_empty)},
    {"groups", 0, NULL, "print groups, for \"ovs-ofctl add-groups\"",
     option_set_flag, offsetof(struct tables_settings, listing.groups)},
    {"json", 0, NULL, "print one JSON object a line", option_set_flag,
     offsetof(struct tables_settings, listing.json)},
    {"write", 'w', "DIR", "write a snapshot for w3-check instead",
     option_set_string, offsetof(struct tables_settings, folder)},
    {"force", 0, NULL, "replace a snapshot that is already in DIR",
     option_set_flag, offsetof(struct tables_settings, force)},
    {0},
};

static bool
is_selected(void *selection, uint64_t dpid)
{
    struct trace_connection labels = {.dpid = dpid,
                                      .dpid_state = TRACE_DPID_KNOWN};

    return selection_has_switch(selection, &labels);
}

static bool
write_snapshot(const struct tables_settings *settings,
               const struct recording *recording, bool is_partial,
               struct error *error)
{
    if (is_partial) {
        struct trace_event note = omission_topology_note(TRACE_OMITS_LINKS, 0);

        discovery_observe(recording->discovery, &note);
    }

    struct network *network = network_from_trace(recording);
    bool written =
        snapshot_write(network, settings->folder, settings->force, error);

    network_destroy(network);
    return written;
}

static int
show_tables(struct tables_settings *settings, struct trace_reader *reader,
            struct recording *recording)
{
    struct tracker *tracker = recording->tracker;
    unsigned int uncertainties = 0;
    struct error error;

    if (!recording_read(recording, reader, &settings->at, &error)) {
        return output_error(&error);
    }
    settings->selection.start_time = trace_reader_summary(reader)->start_time;

    size_t seen = tracker_switch_count(tracker);
    tracker_keep_switches(tracker, is_selected, &settings->selection);

    size_t count = tracker_switch_count(tracker);
    if (!count) {
        if (settings->selection.switches.count) {
            output_diagnostic("%s: no such switch; \"oftrace info\" lists them",
                              trace_reader_name(reader));
            return STATUS_ERROR;
        }
        output_diagnostic("%s: inconclusive: no switch has been seen",
                          trace_reader_name(reader));
    }
    if (settings->folder
        && !write_snapshot(settings, recording, count < seen, &error)) {
        return output_error(&error);
    }
    for (size_t i = 0; i < count; i++) {
        uncertainties |=
            (settings->folder ? table_listing_warn : table_listing_write)(
                &settings->listing, tracker_switch(tracker, i));
    }
    return uncertainties || !count ? STATUS_INCONCLUSIVE : STATUS_CLEAN;
}

static void
check_settings(const struct cli_command *command,
               struct tables_settings *settings)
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
    struct tables_settings settings = {
        .listing = {.write = output_write, .warnings = output_warnings},
    };
    const struct option_group groups[] = {
        {"Options", options, &settings},
        {"Selection", selection_options, &settings.selection},
        {0},
    };
    const char *path = cli_parse(command, groups, argc, argv)[0];

    check_settings(command, &settings);

    struct trace_reader_options reading = {.warnings = output_warnings,
                                           .notes_end = true};
    struct error error;
    struct trace_reader *reader = trace_reader_open(path, &reading, &error);

    if (!reader) {
        selection_destroy(&settings.selection);
        return output_error(&error);
    }

    struct tracker *tracker = tracker_create(NULL);
    struct recording recording = {.tracker = tracker};

    /* Only a snapshot has links and hosts. */
    if (settings.folder) {
        recording.discovery = discovery_create();
    }
    tracker_assume_empty(tracker, settings.assume_empty);

    int status = show_tables(&settings, reader, &recording);
    recording_destroy(&recording);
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
        "Doubts are warnings.  The status is 3 if flows may be missing.\n",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_tables,
};
