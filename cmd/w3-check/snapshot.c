#include "model/network/snapshot.h"

#include <signal.h>

#include "base/timestamp.h"
#include "channel/channel_options.h"
#include "common/output.h"
#include "model/network/from_switches.h"
#include "model/network/switch_dump.h"
#include "w3-check/commands.h"

enum { DEFAULT_TIMEOUT_SECONDS = 30 };

struct snapshot_settings {
    const char *folder;
    const char *topology;
    bool force;
    int64_t timeout;
    struct tls_files tls;
};

static const struct option_spec options[] = {
    {"write", 'w', "DIR", "write the snapshot here", option_set_string,
     offsetof(struct snapshot_settings, folder)},
    {"force", 0, NULL, "replace a snapshot that exists", option_set_flag,
     offsetof(struct snapshot_settings, force)},
    {"topology", 0, "FILE", "take names, links and hosts from FILE",
     option_set_string, offsetof(struct snapshot_settings, topology)},
    {"timeout", 0, "SECONDS", "give up on a switch that is silent so long (30)",
     option_set_seconds, offsetof(struct snapshot_settings, timeout)},
    {0},
};

typedef VECTOR(struct switch_model *) switch_models;

static void
announce(const char *name)
{
    output_note("listening on %s", name);
}

static bool
read_switch(const char *target, const struct tls_files *tls,
            struct switch_dump_options *how, switch_models *models,
            struct error *error)
{
    enum channel_use use = *target == 'p' ? CHANNEL_LISTEN : CHANNEL_DIAL;
    struct channel_address address;

    if (!channel_address_parse(target, use, &address, error)) {
        return false;
    }
    if (address.transport == CHANNEL_TLS && !how->tls) {
        how->tls = tls_create(tls, error);
        if (!how->tls) {
            return false;
        }
    }

    struct switch_model *model = switch_dump_switch(&address, use, how, error);
    if (model) {
        VECTOR_PUSH(models, model);
    }
    return model;
}

static struct network *
read_network(const struct snapshot_settings *settings, char **targets,
             struct error *error)
{
    struct switch_dump_options how = {.timeout = settings->timeout,
                                      .warnings = output_warnings,
                                      .listening = announce};
    struct network *network = NULL;
    switch_models models = {0};

    while (*targets
           && read_switch(*targets, &settings->tls, &how, &models, error)) {
        targets++;
    }
    if (!*targets) {
        network = network_from_switches(models.items, models.count,
                                        settings->topology, error);
    }
    for (size_t i = 0; i < models.count; i++) {
        model_destroy(models.items[i]);
    }
    free(models.items);
    tls_destroy(how.tls);
    return network;
}

static void
print_summary(const struct network *network, const char *folder)
{
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        output_note("%s/%s.flows: flows %zu, groups %zu, ports %zu", folder,
                    owner->name, owner->rules.count, owner->groups.count,
                    owner->ports.count);
    }
    for (size_t i = 0; i < network->uncertainties.count; i++) {
        output_diagnostic("%s", network->uncertainties.items[i]);
    }
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct snapshot_settings settings = {.timeout =
                                             DEFAULT_TIMEOUT_SECONDS * SECOND};
    const struct option_group groups[] = {
        {"Options", options, &settings},
        {"TLS", tls_options, &settings.tls},
        {0},
    };
    char **targets = cli_parse(command, groups, argc, argv);
    struct error error;

    if (!settings.folder) {
        cli_usage_error(command, "no output is named; add -w DIR");
    }
    signal(SIGPIPE, SIG_IGN);

    struct network *network = read_network(&settings, targets, &error);
    bool ok =
        network
        && snapshot_write(network, settings.folder, settings.force, &error);
    if (ok) {
        print_summary(network, settings.folder);
    }
    network_destroy(network);
    return ok ? output_finish(STATUS_CLEAN) : output_error(&error);
}

const struct cli_command snapshot_command = {
    .name = "w3-check snapshot",
    .synopsis = "[OPTION]... SWITCH... -w DIR",
    .summary = "Save the flows, groups and ports of live switches.",
    .details = "A SWITCH is an address to dial, such as "
               "unix:/run/openvswitch/br0.mgmt, or one\nat which to wait for "
               "it, such as ptcp:6653:127.0.0.1.  No switch is changed.",
    .min_operands = 1,
    .max_operands = INT_MAX,
    .run = run,
};
