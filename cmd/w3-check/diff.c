#include "common/output.h"
#include "common/progress_meter.h"
#include "trace/trace_options.h"
#include "verify/check/network_align.h"
#include "verify/query/network_diff.h"
#include "w3-check/commands.h"
#include "w3-check/network_options.h"

static const struct option_spec moment_options[] = {
    {"since", 0, "WHEN", "take the first trace as of a clock value or a time",
     option_set_position, CHANGE_BEFORE * sizeof(struct trace_position)},
    {"until", 0, "WHEN", "take the last as of this one (its end)",
     option_set_position, CHANGE_AFTER * sizeof(struct trace_position)},
    {0},
};

/* People get the first few changes, and scripts all. */
static void
print_changes(const struct network_options *options,
              const struct network_diff *diff, bool is_complete)
{
    struct buffer out = {0};
    struct report report = {&out, diff->space->store, options->limit};
    size_t count = diff->changes.count;
    size_t shown = options->json ? count : MIN(count, options->limit);

    for (size_t i = 0; i < shown; i++) {
        (options->json ? change_report_json
                       : change_report_text)(&report, &diff->changes.items[i]);
        network_options_require_memory(diff->space, "listing the headers");
        output_write(&out);
    }
    if (options->json) {
        struct emitter emitter = {.out = &out, .json = true};

        emit_line_begin(&emitter);
        emit_string(&emitter, "kind", "summary");
        emit_uint(&emitter, "changes", count);
        emit_bool(&emitter, "complete", is_complete);
        check_set_emit(&emitter, "checks", VERIFY_FATES);
        emit_line_end(&emitter);
    } else {
        buffer_printf(&out, "%zu change%s%s%s; ", count, count == 1 ? "" : "s",
                      is_complete ? "" : " found so far",
                      shown < count ? "; --limit 0 lists all" : "");
        check_set_put(&out, VERIFY_FATES);
        buffer_put_char(&out, '\n');
    }
    output_write(&out);
    buffer_destroy(&out);
}

static enum status
compare(const struct network_options *options,
        struct network *const networks[CHANGE_SIDES], struct progress *progress)
{
    struct network_diff diff = network_diff_find(
        networks,
        &(struct diff_options){options->max_bytes, options->connection_states,
                               output_warnings, progress});
    bool decided = diff.is_complete;
    bool certain = false;

    progress_meter_stop();
    network_options_require_memory(diff.space, "following the headers");
    if (diff.state) {
        struct buffer flags = {0};

        conntrack_state_format(&flags, diff.state);
        output_note("these changes show with --ct-next %s",
                    buffer_string(&flags));
        buffer_destroy(&flags);
    }
    for (size_t i = 0; i < diff.changes.count; i++) {
        certain |= diff.changes.items[i].certain;
    }
    for (int i = 0; i < CHANGE_SIDES; i++) {
        decided &= !network_options_report_uncertainties(networks[i]);
    }
    print_changes(options, &diff, decided);
    decided &= !diff.changes.count;
    network_diff_destroy(&diff);
    return certain   ? STATUS_FINDING
           : decided ? STATUS_CLEAN
                     : STATUS_INCONCLUSIVE;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct network_options options = network_options_default();
    struct trace_position moments[CHANGE_SIDES] = {0};
    const struct option_group groups[] = {
        {"Options", moment_options, moments},
        {"Options", network_model_options, &options},
        {"Options", network_limit_options, &options},
        {"Output", network_json_options, &options},
        {0},
    };
    char **operands = cli_parse(command, groups, argc, argv);
    const char *paths[] = {operands[0], operands[operands[1] ? 1 : 0]};
    struct network *networks[CHANGE_SIDES];

    if (!operands[1] && moments[CHANGE_BEFORE].type == TRACE_POSITION_NONE) {
        cli_usage_error(command, "give a second network, or --since");
    }
    if (!strcmp(paths[CHANGE_BEFORE], "-")
        && !strcmp(paths[CHANGE_AFTER], "-")) {
        cli_usage_error(command, "a pipe cannot be read twice; save it first");
    }

    struct progress *progress = progress_meter_start();
    for (int i = 0; i < CHANGE_SIDES; i++) {
        options.load.at = moments[i];
        networks[i] = network_options_load(&options, paths[i]);
    }

    /* A topology's names are better than those made up for a dump. */
    bool keeps_before = network_align_is_dump(networks[CHANGE_AFTER])
                        && !network_align_is_dump(networks[CHANGE_BEFORE]);
    network_align(networks[keeps_before ? CHANGE_AFTER : CHANGE_BEFORE],
                  networks[keeps_before ? CHANGE_BEFORE : CHANGE_AFTER]);

    enum status status = compare(&options, networks, progress);
    for (int i = 0; i < CHANGE_SIDES; i++) {
        network_destroy(networks[i]);
    }
    return output_finish(status);
}

const struct cli_command diff_command = {
    .name = "w3-check diff",
    .synopsis = "[OPTION]... NETWORK NETWORK | TRACE --since WHEN",
    .summary = "List the packets whose fate differs between two networks.",
    .details = "Exit status: 0 if no fate changed, 1 if one certainly did, 2 "
               "for an error,\n3 if the answer is inconclusive.",
    .min_operands = 1,
    .max_operands = 2,
    .run = run,
};
