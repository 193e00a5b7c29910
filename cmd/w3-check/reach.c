#include "verify/query/reach_query.h"

#include "common/output.h"
#include "common/progress_meter.h"
#include "verify/check/check_table.h"
#include "verify/query/host_lookup.h"
#include "w3-check/commands.h"
#include "w3-check/network_options.h"

/* The headers are the answer here, so a script gets far more than a reader. */
enum { JSON_LIMIT = 10000 };

struct reach_settings {
    struct network_options shared;
    const char *from;
    const char *to;
};

static const struct option_spec options[] = {
    {"from", 0, "HOST", "only this sender: a name, an address or SWITCH:PORT",
     option_set_string, offsetof(struct reach_settings, from)},
    {"to", 0, "HOST", "only this receiver", option_set_string,
     offsetof(struct reach_settings, to)},
    {"limit", 0, "N",
     "list at most N headers a pair (20, or 10000 with --json; 0 lists all)",
     network_options_set_limit, offsetof(struct reach_settings, shared.limit)},
    {0},
};

struct reach_printer {
    const struct network_options *options;
    struct space *space;
    size_t pairs;
    struct buffer out;
};

static void
print_pair(void *context, const struct reach_pair *pair)
{
    struct reach_printer *printer = context;

    (printer->options->json ? reach_pair_json : reach_pair_text)(
        &printer->out, printer->space->store, pair, printer->options->limit);
    network_options_require_memory(printer->space, "listing the headers");
    progress_meter_hide();
    output_write(&printer->out);
    printer->pairs++;
}

static const struct network_host *
find_host(struct network *network, const char *name)
{
    struct error error;
    const struct network_host *host =
        name ? host_lookup_find_host(network, name, &error) : NULL;

    if (name && !host) {
        exit(output_error(&error));
    }
    return host;
}

static enum status
list_pairs(const struct reach_settings *settings, struct network *network)
{
    struct reach_printer printer = {.options = &settings->shared};
    struct reach_options asked = {
        .notes = output_warnings, .visit = print_pair, .context = &printer};

    asked.from = find_host(network, settings->from);
    asked.to = find_host(network, settings->to);
    printer.space = network_options_space(&settings->shared);

    bool decided = reach_find(printer.space, network, &asked);
    progress_meter_stop();
    network_options_require_memory(printer.space, "following the headers");
    if (!settings->shared.json) {
        buffer_printf(&printer.out, "%zu %s of hosts with a delivery; ",
                      printer.pairs, printer.pairs == 1 ? "pair" : "pairs");
        check_set_put(&printer.out, VERIFY_DELIVERIES);
        buffer_put_char(&printer.out, '\n');
        output_write(&printer.out);
    }
    buffer_destroy(&printer.out);
    space_destroy(printer.space);
    return network_options_report_uncertainties(network) || !decided
               ? STATUS_INCONCLUSIVE
               : STATUS_CLEAN;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct reach_settings settings = {.shared = network_options_default()};
    const struct option_group groups[] = {
        {"Options", options, &settings},
        {"Options", network_model_options, &settings.shared},
        {"Options", network_moment_options, &settings.shared},
        {"Options", network_json_options, &settings.shared},
        {0},
    };
    uint64_t text_limit = settings.shared.limit;

    settings.shared.limit = 0;

    char **operands = cli_parse(command, groups, argc, argv);
    if (!settings.shared.limit) {
        settings.shared.limit = settings.shared.json ? JSON_LIMIT : text_limit;
    }

    progress_meter_start();

    struct network *network =
        network_options_load(&settings.shared, operands[0]);
    enum status status = list_pairs(&settings, network);
    network_destroy(network);
    return output_finish(status);
}

const struct cli_command reach_command = {
    .name = "w3-check reach",
    .synopsis = "[OPTION]... NETWORK",
    .summary = "List the headers that each host gets through to each other.",
    .details = "Exit status: 0 if the list is whole, 2 for an error, 3 if it "
               "is inconclusive.",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
