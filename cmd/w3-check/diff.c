#include "common/output.h"
#include "trace/trace_options.h"
#include "verify/check/census.h"
#include "verify/check/counterpart.h"
#include "verify/query/change.h"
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
print_changes(const struct network_options *options, struct space *space,
              const change_list *changes, bool is_complete)
{
    struct buffer out = {0};
    struct report report = {&out, space->store, options->limit};
    size_t count = changes->count;
    size_t shown = options->json ? count : MIN(count, options->limit);

    for (size_t i = 0; i < shown; i++) {
        (options->json ? change_report_json
                       : change_report_text)(&report, &changes->items[i]);
        network_options_require_memory(space, "listing the headers");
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

/* A packet that is delivered in some connection states and dropped in others
 * has the same fate when those states change, so each is compared by itself.
 * Replaces the space, and stops at the first state that shows a change. */
static void
compare_each_state(const struct network_options *options,
                   const struct network *const networks[CHANGE_SIDES],
                   struct space **space, change_list *changes)
{
    for (size_t i = 0; i < CONNTRACK_VALID_STATES && !changes->count; i++) {
        uint8_t state = connection_valid_states[i];

        changes_destroy(changes);
        space_destroy(*space);
        *space = network_options_space(options);
        (*space)->connection_states = (struct conntrack_states){{state}, 1};
        changes_find(*space, networks, &(struct warnings){0}, changes);
        network_options_require_memory(*space, "following the headers");
        for (size_t j = 0; j < changes->count; j++) {
            changes->items[j].certain &=
                state == (CT_STATE_TRACKED | CT_STATE_NEW);
        }
        if (changes->count) {
            struct buffer flags = {0};

            conntrack_state_format(&flags, state);
            output_note("these changes show with --ct-next %s",
                        buffer_string(&flags));
            buffer_destroy(&flags);
        }
    }
}

static enum status
compare(const struct network_options *options,
        const struct network *const networks[CHANGE_SIDES])
{
    struct space *space = network_options_space(options);
    change_list changes;
    bool decided = changes_find(space, networks, &output_warnings, &changes);
    bool certain = false;

    network_options_require_memory(space, "following the headers");
    if (!changes.count && !options->connection_states.count
        && census_has_action(networks[CHANGE_AFTER], ACTION_CT)
        && census_hash(networks[CHANGE_BEFORE], NULL)
               != census_hash(networks[CHANGE_AFTER], NULL)) {
        compare_each_state(options, networks, &space, &changes);
    }
    for (size_t i = 0; i < changes.count; i++) {
        certain |= changes.items[i].certain;
    }
    for (int i = 0; i < CHANGE_SIDES; i++) {
        decided &= !network_options_report_uncertainties(networks[i]);
    }
    print_changes(options, space, &changes, decided);
    decided &= !changes.count;
    changes_destroy(&changes);
    space_destroy(space);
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
    for (int i = 0; i < CHANGE_SIDES; i++) {
        options.load.at = moments[i];
        networks[i] = network_options_load(&options, paths[i]);
    }

    /* A topology's names are better than those made up for a dump. */
    bool keeps_before = counterpart_is_dump(networks[CHANGE_AFTER])
                        && !counterpart_is_dump(networks[CHANGE_BEFORE]);
    counterparts_align(networks[keeps_before ? CHANGE_AFTER : CHANGE_BEFORE],
                       networks[keeps_before ? CHANGE_BEFORE : CHANGE_AFTER]);

    enum status status = compare(&options, (const struct network **) networks);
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
