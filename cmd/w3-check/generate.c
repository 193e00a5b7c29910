#include "model/network/network_generate.h"

#include "base/parse.h"
#include "common/output.h"
#include "w3-check/commands.h"

struct generate_settings {
    struct blueprint blueprint;
    const char *folder;
    bool force;
};

static const struct option_spec options[] = {
    {"write", 'w', "DIR", "write the snapshot and its policy.flows here",
     option_set_string, offsetof(struct generate_settings, folder)},
    {"force", 0, NULL, "replace a snapshot that exists", option_set_flag,
     offsetof(struct generate_settings, force)},
    {"ecmp", 0, NULL, "spread a fat tree's packets over all uplinks",
     option_set_flag, offsetof(struct generate_settings, blueprint.ecmp)},
    {"failover", 0, NULL, "route a mesh's packets round a link that is down",
     option_set_flag, offsetof(struct generate_settings, blueprint.failover)},
    {0},
};

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct generate_settings settings = {0};
    const struct option_group groups[] = {{"Options", options, &settings}, {0}};
    char **operands = cli_parse(command, groups, argc, argv);
    struct blueprint *blueprint = &settings.blueprint;
    struct error error;

    if (!generate_parse_shape(operands[0], &blueprint->shape, &error)
        || !parse_uint(operands[1], UINT64_MAX, &blueprint->size, &error)) {
        cli_usage_error(command, "%s", error.message);
    }
    if (!settings.folder) {
        cli_usage_error(command, "name a folder for the snapshot with -w");
    }

    struct network *network = generate_network(blueprint, &error);
    bool ok =
        network
        && generate_write(network, settings.folder, settings.force, &error);
    if (ok) {
        output_note("wrote %zu switches with %zu rules and %zu hosts to %s",
                    network->switches.count, network_rule_count(network),
                    network->hosts.count, settings.folder);
    }
    network_destroy(network);
    return ok ? output_finish(STATUS_CLEAN) : output_error(&error);
}

const struct cli_command generate_command = {
    .name = "w3-check generate",
    .synopsis = "[OPTION]... SHAPE SIZE -w DIR",
    .summary = "Write a correct network of a well-known shape, and its policy.",
    .details = "The shapes are 'fattree PODS', 'ring SWITCHES' and 'mesh "
               "SWITCHES'.",
    .min_operands = 2,
    .max_operands = 2,
    .word_operands = 2,
    .run = run,
};
