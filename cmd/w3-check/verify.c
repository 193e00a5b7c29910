#include "check/verify.h"

#include <unistd.h>

#include "base/parse.h"
#include "check/report.h"
#include "common/output.h"
#include "common/selection_options.h"
#include "network/load.h"
#include "w3-check/commands.h"

enum { DEFAULT_LIMIT = 20, MEGABYTE = 1000 * 1000 };

struct settings {
    struct load_options load;
    unsigned int checks;
    uint64_t limit;
    uint64_t most_bytes;
    bool json;
};

static bool
set_checks(void *field, const char *value, struct error *error)
{
    return verify_parse_checks(value, field, error);
}

static bool
set_size(void *field, const char *value, struct error *error)
{
    return parse_size(value, MEGABYTE, field, error);
}

static const struct cli_option options[] = {
    {"check", 0, "LIST", "run only these of: loops, blackholes", set_checks,
     offsetof(struct settings, checks)},
    {"topology", 0, "FILE", "take links and hosts from FILE", cli_set_string,
     offsetof(struct settings, load.topology)},
    {"at", 0, "WHEN", "check a trace as of a clock value, +90s or a date",
     cli_set_position, offsetof(struct settings, load.at)},
    {"limit", 0, "N", "list at most N sources and headers (20; 0 lists all)",
     cli_set_uint, offsetof(struct settings, limit)},
    {"max-memory", 0, "SIZE", "give up past SIZE (half the machine's memory)",
     set_size, offsetof(struct settings, most_bytes)},
    {"json", 0, NULL, "print one JSON object a line", cli_set_flag,
     offsetof(struct settings, json)},
    {0},
};

static void
print_verdict(const struct settings *settings, struct space *space,
              const struct network *network, const struct verdict *verdict)
{
    struct buffer out = {0};
    struct report report = {&out, space->store,
                            settings->limit ? settings->limit : SIZE_MAX};

    for (size_t i = 0; i < verdict->violations.count; i++) {
        (settings->json ? report_violation_json : report_violation_text)(
            &report, verdict->violations.items[i]);
        if (diagram_store_is_exhausted(space->store)) {
            output_fatal("listing the headers outgrew --max-memory; raise it");
        }
        output_write(&out);
    }
    (settings->json ? report_summary_json
                    : report_summary_text)(&report, verdict, network);
    output_write(&out);
    buffer_destroy(&out);
}

static enum status
status_of(const struct verdict *verdict)
{
    if (verdict_has_certain(verdict)) {
        return STATUS_FINDING;
    }
    return verdict->violations.count || verdict->doubts.count
               ? STATUS_INCONCLUSIVE
               : STATUS_CLEAN;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct settings settings = {
        .load.warnings = output_warnings,
        .limit = DEFAULT_LIMIT,
        .most_bytes = (uint64_t) sysconf(_SC_PHYS_PAGES) / 2
                      * (uint64_t) sysconf(_SC_PAGESIZE),
    };
    const struct cli_group groups[] = {{"Options", options, &settings}, {0}};
    char **operands = cli_parse(command, groups, argc, argv);
    struct error error;
    struct network *network = load_network(operands[0], &settings.load, &error);

    if (!network) {
        return output_error(&error);
    }

    struct space *space = space_create(settings.most_bytes);
    struct verdict verdict = verify(
        space, network,
        settings.checks ? settings.checks : VERIFY_LOOPS | VERIFY_BLACKHOLES);
    enum status status = status_of(&verdict);

    print_verdict(&settings, space, network, &verdict);
    verdict_destroy(&verdict);
    space_destroy(space);
    network_destroy(network);
    return output_finish(status);
}

const struct cli_command verify_command = {
    .name = "w3-check verify",
    .synopsis = "[OPTION]... NETWORK",
    .summary = "Find loops and black holes, over all headers and all hosts.",
    .details = "A NETWORK is a trace, a snapshot folder or a flow dump.\n\n"
               "Exit status: 0 if it is clean, 1 for a certain violation, 2 "
               "for an error,\n3 if the answer is inconclusive.",
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
