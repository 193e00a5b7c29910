#include "record/record_config.h"

void
record_config_destroy(struct record_config *config)
{
    free(config->routes.items);
    free(config->flags.items);
    free(config->listeners.items);
    free(config->targets.items);
    free(config->monitors.items);
    free(config->mirror.datastores.items);
    mirror_filter_destroy(&config->mirror.filter);
    selection_destroy(&config->selection);
    arena_destroy(&config->arena);
}

bool
record_config_uses_tls(const struct record_config *config)
{
    for (size_t i = 0; i < config->routes.count; i++) {
        const struct record_route *route = &config->routes.items[i];

        if (route->listen.transport == CHANNEL_TLS
            || route->target.transport == CHANNEL_TLS) {
            return true;
        }
    }
    for (size_t i = 0; i < config->monitors.count; i++) {
        if (config->monitors.items[i].transport == CHANNEL_TLS) {
            return true;
        }
    }
    for (size_t i = 0; i < config->mirror.datastores.count; i++) {
        if (config->mirror.datastores.items[i].agent.transport == CHANNEL_TLS) {
            return true;
        }
    }
    return false;
}

/* A relay that dials its own listener would make connections without end. */
static bool
check_for_loops(const struct record_config *config, struct error *error)
{
    const struct record_route *routes = config->routes.items;

    for (size_t i = 0; i < config->routes.count; i++) {
        for (size_t j = 0; j < config->routes.count; j++) {
            if (channel_address_reaches(&routes[i].target, &routes[j].listen)) {
                return error_set(error,
                                 "%s is the recorder itself, on %s; listen "
                                 "somewhere else",
                                 routes[i].target.name, routes[j].listen.name);
            }
        }
    }
    return true;
}

static bool
check_sources(const struct record_config *config, struct error *error)
{
    if (!config->routes.count && !config->monitors.count && !config->sniff) {
        return error_set(error, "there is nothing to record; add --listen, "
                                "--sniff, --monitor or --config");
    }
    if (config->sniff_filter && !config->sniff) {
        return error_set(error, "--sniff-filter needs --sniff");
    }
    if (config->dump_tables == RECORD_DUMP_ON && !config->routes.count
        && !config->monitors.count) {
        return error_set(error, "--sniff cannot ask a switch for its tables; "
                                "drop --dump-tables, or add --monitor");
    }
    if (config->mirror.datastores.count && !config->routes.count) {
        return error_set(error, "only a relay can make a switch mirror to "
                                "datastores; add --listen");
    }
    if (config->lossless && (config->sniff || config->monitors.count)) {
        return error_set(error, "--lossless slows down a relay, and cannot go "
                                "with --sniff or --monitor");
    }
    return check_for_loops(config, error);
}

bool
record_config_check(const struct record_config *config, struct error *error)
{
    const struct tls_files *tls = &config->tls;

    if (!check_sources(config, error)) {
        return false;
    }
    if (!config->destination.path) {
        return error_set(error, "no output is named; add -w TRACE");
    }
    if (config->metrics && !strcmp(config->metrics, config->destination.path)) {
        return error_set(error, "%s is named for two outputs", config->metrics);
    }
    if (config->selection.since.type == TRACE_POSITION_CLOCK
        || config->selection.until.type == TRACE_POSITION_CLOCK) {
        return error_set(error, "only stored events have a clock value; give "
                                "--since and --until a time, such as +90s");
    }

    /* Whoever names a key expects the connections to be protected. */
    if ((tls->private_key || tls->certificate || tls->ca_cert)
        && !record_config_uses_tls(config)) {
        return error_set(error, "TLS files are named, but no address uses "
                                "them; write ssl: or pssl:");
    }
    return true;
}
