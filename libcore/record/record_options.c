/* The options of ofrecord(1), as flags and as the keys of ofrecord.yaml(5). */

#include "base/document.h"
#include "record/record_config.h"

static bool
add_listener(void *config_, const char *value, struct error *error)
{
    struct record_config *config = config_;
    struct channel_address address;

    if (!channel_address_parse(value, CHANNEL_LISTEN, &address, error)) {
        return false;
    }
    VECTOR_PUSH(&config->listeners, address);
    return true;
}

static bool
add_target(struct record_config *config, const char *value, bool to_switch,
           struct error *error)
{
    struct record_route route = {.to_switch = to_switch};

    if (!channel_address_parse(value, CHANNEL_DIAL, &route.target, error)) {
        return false;
    }
    VECTOR_PUSH(&config->targets, route);
    return true;
}

static bool
add_controller(void *config, const char *value, struct error *error)
{
    return add_target(config, value, false, error);
}

static bool
add_switch(void *config, const char *value, struct error *error)
{
    return add_target(config, value, true, error);
}

static bool
add_monitor(void *config_, const char *value, struct error *error)
{
    struct record_config *config = config_;
    struct channel_address address;

    if (!channel_address_parse(value, CHANNEL_DIAL, &address, error)) {
        return false;
    }
    VECTOR_PUSH(&config->monitors, address);
    return true;
}

static bool
enable_dump(void *field, const char *value, struct error *error)
{
    bool on = false;
    bool ok = option_set_flag(&on, value, error);

    *(enum record_dump *) field = on ? RECORD_DUMP_ON : RECORD_DUMP_OFF;
    return ok;
}

static bool
disable_dump(void *field, const char *value, struct error *error)
{
    bool off = false;
    bool ok = option_set_flag(&off, value, error);

    if (off) {
        *(enum record_dump *) field = RECORD_DUMP_OFF;
    }
    return ok;
}

#define FIELD(MEMBER) offsetof(struct record_config, MEMBER)

const struct option_spec record_route_options[] = {
    {"listen", 0, "ADDRESS", "relay whoever connects here; may be repeated",
     add_listener, 0},
    {"controller", 0, "ADDRESS", "switches connect: relay them to here",
     add_controller, 0},
    {"to-switch", 0, "ADDRESS", "controllers connect: relay them to here",
     add_switch, 0},
    {0},
};

const struct option_spec record_source_options[] = {
    {"dump-tables", 0, NULL, "ask each relayed switch for its tables (default)",
     enable_dump, FIELD(dump_tables)},
    {"no-dump-tables", 0, NULL, "do not ask for them", disable_dump,
     FIELD(dump_tables)},
    {"lossless", 0, NULL, "slow the relay down rather than lose events",
     option_set_flag, FIELD(lossless)},
    {"monitor", 0, "ADDRESS...", "follow this Open vSwitch bridge's tables",
     add_monitor, 0},
    {"sniff", 0, "INTERFACE", "record the control channels that pass here",
     option_set_string, FIELD(sniff)},
    {"sniff-filter", 0, "FILTER", "capture only what this pcap filter accepts",
     option_set_string, FIELD(sniff_filter)},
    {0},
};

const struct option_spec record_reduction_options[] = {
    {"sample", 0, "N", "store every Nth packet-in and packet-out",
     option_set_count, FIELD(sampling.packet_rate)},
    {"sample-flows", 0, "N", "store those of one flow in N", option_set_count,
     FIELD(sampling.flow_rate)},
    {"snap-length", 's', "BYTES", "store only the start of their frames",
     option_set_count, FIELD(sampling.snap_length)},
    {"checkpoint-flows", 0, "N", "follow at most N flows for a ring (100000)",
     option_set_count, FIELD(checkpoint_flows)},
    {0},
};

const struct option_spec record_process_options[] = {
    {"user", 'Z', "USER", "become USER before the trace is created",
     option_set_string, FIELD(user)},
    {"metrics", 0, "FILE", "keep counters in this Prometheus text file",
     option_set_output, FIELD(metrics)},
    {0},
};

/* A switch's management socket must not be opened to the network unasked, so
 * a plain listener for one gets the loopback address unless it names another.
 */
static void
add_route(struct record_config *config, struct record_route route)
{
    if (route.to_switch && route.listen.transport == CHANNEL_TCP) {
        channel_address_default_to_loopback(&route.listen);
    }
    VECTOR_PUSH(&config->routes, route);
}

bool
record_config_pair_routes(struct record_config *config, struct error *error)
{
    size_t targets = config->targets.count;

    if (targets && !config->listeners.count && config->sockets) {
        for (size_t i = 0; i < config->sockets->count; i++) {
            if (!add_listener(config, config->sockets->items[i].name, error)) {
                return false;
            }
        }
    }

    size_t listeners = config->listeners.count;
    if (targets > listeners || (targets < listeners && targets != 1)) {
        return error_set(error, "each --listen goes with one --controller or "
                                "--to-switch");
    }
    for (size_t i = 0; i < listeners; i++) {
        struct record_route route = config->targets.items[i % targets];

        route.listen = config->listeners.items[i];
        add_route(config, route);
    }
    return true;
}

static bool
read_address(const struct document_node *node, enum channel_use use,
             struct channel_address *address, struct error *error)
{
    return document_expect(node, DOCUMENT_SCALAR, error)
           && (channel_address_parse(node->text, use, address, error)
               || document_locate(node, error));
}

static bool
read_route(struct record_config *config, const struct document_node *map,
           bool required, struct error *error)
{
    const struct document_node *listen = document_get(map, "listen");
    const struct document_node *controller = document_get(map, "controller");
    const struct document_node *to_switch = document_get(map, "to-switch");
    const struct document_node *target = to_switch ? to_switch : controller;
    struct record_route route = {.to_switch = to_switch != NULL};

    if (!required && !listen && !target) {
        return true;
    }
    if (!listen || !target || (controller && to_switch)) {
        const struct document_node *place = target ? target : listen;

        return document_error(place ? place : map, error,
                              "a relay needs 'listen', and either "
                              "'controller' or 'to-switch'");
    }
    if (!read_address(listen, CHANNEL_LISTEN, &route.listen, error)
        || !read_address(target, CHANNEL_DIAL, &route.target, error)) {
        return false;
    }
    add_route(config, route);
    return true;
}

static bool
read_routes(struct record_config *config, const struct document_node *root,
            struct error *error)
{
    static const char *const keys[] = {"listen", "controller", "to-switch",
                                       NULL};
    const struct document_node *list = document_get(root, "relays");

    if (!read_route(config, root, false, error)
        || (list && !document_expect(list, DOCUMENT_LIST, error))) {
        return false;
    }
    for (size_t i = 0; list && i < list->child_count; i++) {
        if (!document_expect_keys(&list->children[i], keys, error)
            || !read_route(config, &list->children[i], true, error)) {
            return false;
        }
    }
    return true;
}

static bool
read_file(struct record_config *config, const struct document_node *root,
          struct error *error)
{
    static const struct option_spec other_keys[] = {
        {.name = "listen"},
        {.name = "controller"},
        {.name = "to-switch"},
        {.name = "relays"},
        {.name = "datastores"},
        {.name = "mirror"},
        {0},
    };
    const struct option_group groups[] = {
        RECORD_OPTION_GROUPS(config),
        {"", other_keys, NULL},
        {0},
    };

    return option_read_groups(groups, &config->flags, root, error)
           && read_routes(config, root, error)
           && record_config_read_mirror(&config->mirror, root, error);
}

bool
record_config_load(struct record_config *config, const char *path,
                   struct error *error)
{
    const struct document_node *root =
        document_load(path, &config->arena, error);

    /* A reload reads the file without the flags, so a value that a flag
     * overrides must be valid too. */
    struct record_config alone = {0};
    bool ok = root && (!config->flags.count || read_file(&alone, root, error))
              && read_file(config, root, error);

    record_config_destroy(&alone);
    return ok;
}
