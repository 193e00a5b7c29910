#include "w3-check/network_options.h"

#include "base/memory_limit.h"
#include "base/parse.h"
#include "common/output.h"
#include "common/selection_options.h"

enum { DEFAULT_LIMIT = 20, MEGABYTE = 1000 * 1000 };

struct network_options
network_options_default(void)
{
    return (struct network_options){
        .load.warnings = output_warnings,
        .limit = DEFAULT_LIMIT,
        .max_bytes = memory_limit_default(),
    };
}

static bool
set_size(void *field, const char *value, struct error *error)
{
    return parse_size(value, MEGABYTE, field, error);
}

bool
network_options_set_limit(void *field, const char *value, struct error *error)
{
    uint64_t *limit = field;

    if (!parse_uint(value, SIZE_MAX, limit, error)) {
        return false;
    }
    *limit = *limit ? *limit : SIZE_MAX;
    return true;
}

static bool
add_connection_state(void *field, const char *value, struct error *error)
{
    struct conntrack_states *states = field;

    if (states->count == CONNTRACK_MAX_STATES) {
        return error_set(error, "may be given at most %d times",
                         CONNTRACK_MAX_STATES);
    }
    return conntrack_state_parse(value, &states->items[states->count++], error);
}

const struct cli_option network_model_options[] = {
    {"topology", 0, "FILE", "take links and hosts from FILE", cli_set_string,
     offsetof(struct network_options, load.topology)},
    {"assume-empty", 0, NULL,
     "take it that switches held only what a trace shows", cli_set_flag,
     offsetof(struct network_options, load.assume_empty)},
    {"ct-next", 0, "FLAGS",
     "have ct find this state, such as trk,est; repeat it for each ct in turn",
     add_connection_state, offsetof(struct network_options, connection_states)},
    {"max-memory", 0, "SIZE", "give up past SIZE (half of what is allowed)",
     set_size, offsetof(struct network_options, max_bytes)},
    {0},
};

const struct cli_option network_moment_options[] = {
    {"at", 0, "WHEN", "take a trace as of a clock value, +90s or a date",
     cli_set_position, offsetof(struct network_options, load.at)},
    {0},
};

const struct cli_option network_limit_options[] = {
    {"limit", 0, "N", "list at most N sources and headers (20; 0 lists all)",
     network_options_set_limit, offsetof(struct network_options, limit)},
    {0},
};

const struct cli_option network_json_options[] = {
    {"json", 0, NULL, "print one JSON object a line", cli_set_flag,
     offsetof(struct network_options, json)},
    {0},
};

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
