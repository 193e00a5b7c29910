#include "w3-check/network_options.h"

#include "common/output.h"

struct network *
network_options_load(const struct network_options *options, const char *path)
{
    struct error error;
    struct network *network = load_network(path, &options->load, &error);

    if (!network) {
        exit(output_error(&error));
    }
    return network;
}

bool
network_options_report_uncertainties(const struct network *network)
{
    size_t count = network->uncertainties.count;

    for (size_t i = 0; i < network->uncertainties.count; i++) {
        output_diagnostic("inconclusive: %s", network->uncertainties.items[i]);
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        for (size_t j = 0; j < owner->uncertainties.count; j++, count++) {
            output_diagnostic("inconclusive: %s: %s", owner->name,
                              owner->uncertainties.items[j]);
        }
    }
    return count;
}

struct space *
network_options_space(const struct network_options *options)
{
    struct space *space = space_create(options->max_bytes);

    space->connection_states = options->connection_states;
    return space;
}

void
network_options_require_memory(const struct space *space, const char *work)
{
    if (diagram_store_is_exhausted(space->store)) {
        struct buffer remedy = {0};

        diagram_store_put_remedy(&remedy, space->store);
        output_diagnostic("%s outgrew its memory: %s", work,
                          buffer_string(&remedy));
        buffer_destroy(&remedy);
        exit(output_finish(STATUS_INCONCLUSIVE));
    }
}
