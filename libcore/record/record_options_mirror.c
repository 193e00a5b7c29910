/* Reads the keys of ofrecord.yaml(5) that are about the data plane. */

#include <inttypes.h>

#include "base/document.h"
#include "base/parse.h"
#include "openflow/match/port.h"
#include "record/agent/agent_connection.h"
#include "record/record_config.h"

#define DEFAULT_MARKER_INTERVAL (100 * MILLISECOND)
#define MIN_MARKER_INTERVAL MILLISECOND
#define MAX_MARKER_INTERVAL (60 * SECOND)

enum { MAX_TABLE = 253 };

/* DataStores. */

bool
datastore_set_port(void *field, const char *value, struct error *error)
{
    uint64_t port;

    if (!parse_uint(value, PORT_MAX, &port, error)) {
        return false;
    }
    *(uint32_t *) field = (uint32_t) port;
    return port || error_set(error, "ports are numbered from 1");
}

bool
datastore_set_agent(void *field, const char *value, struct error *error)
{
    return channel_address_parse(value, CHANNEL_DIAL, field, error)
           && agent_connection_check_address(field, error);
}

#define STORE(MEMBER) .offset = offsetof(struct datastore, MEMBER)

static const struct option_spec datastore_options[] = {
    {"name", .set = option_set_string, STORE(name)},
    {"switch", .set = option_set_dpid, STORE(dpid)},
    {"port", .set = datastore_set_port, STORE(port)},
    {"agent", .set = datastore_set_agent, STORE(agent)},
    {"filter", .set = option_set_string, STORE(capture_filter)},
    {"snap-length", .set = option_set_count, STORE(snap_length)},
    {"sample", .set = option_set_count, STORE(packet_rate)},
    {"flow-cutoff", .set = option_set_bytes, STORE(flow_cutoff)},
    {0},
};

static bool
check_datastore(const struct mirror_config *config,
                const struct datastore *datastore, struct error *error)
{
    size_t neighbours = 0;

    for (size_t i = 0; i < config->datastores.count; i++) {
        const struct datastore *other = &config->datastores.items[i];

        if (!strcmp(other->name, datastore->name)) {
            return error_set(error, "two datastores are named '%s'",
                             other->name);
        }
        if (other->dpid == datastore->dpid && other->port == datastore->port) {
            return error_set(error,
                             "port %" PRIu32 " of this switch has datastore "
                             "'%s' already",
                             other->port, other->name);
        }
        if (!strcmp(other->agent.name, datastore->agent.name)) {
            return error_set(error,
                             "the agent at %s serves datastore '%s' already",
                             other->agent.name, other->name);
        }
        neighbours += other->dpid == datastore->dpid;
    }
    return neighbours < MIRROR_MAX_PORTS
           || error_set(error, "a switch can have %d datastores at most",
                        MIRROR_MAX_PORTS);
}

static bool
read_datastore(struct mirror_config *config, const struct document_node *map,
               struct error *error)
{
    static const char *const required[] = {"name", "switch", "port", "agent"};
    struct datastore datastore = {0};
    const struct option_group groups[] = {
        {"", datastore_options, &datastore},
        {"", trace_output_options, &datastore.destination},
        {"", trace_ring_options, &datastore.destination},
        {0},
    };

    if (!option_read_groups(groups, NULL, map, error)) {
        return false;
    }
    for (size_t i = 0; i < ARRAY_SIZE(required); i++) {
        if (!document_get(map, required[i])) {
            return document_error(map, error, "a datastore needs '%s'",
                                  required[i]);
        }
    }
    if (!datastore.destination.path) {
        datastore.destination.path = datastore.name;
    }
    if (!check_datastore(config, &datastore, error)) {
        return document_locate(map, error);
    }
    VECTOR_PUSH(&config->datastores, datastore);
    return true;
}

/* Mirroring. */

static bool
add_match(void *filter, const char *value, struct error *error)
{
    return mirror_filter_add(filter, value, error);
}

static bool
set_table(void *field, const char *value, struct error *error)
{
    uint64_t table;

    if (!parse_uint(value, MAX_TABLE, &table, error)) {
        return false;
    }
    *(uint8_t *) field = (uint8_t) table;
    return table
           || error_set(error, "table 0 is the controller's; name one that it "
                               "does not use");
}

static bool
set_marker_interval(void *field, const char *value, struct error *error)
{
    const int64_t *interval = field;

    return option_set_seconds(field, value, error)
           && ((*interval >= MIN_MARKER_INTERVAL
                && *interval <= MAX_MARKER_INTERVAL)
               || error_set(error, "must be from 1ms to 60s"));
}

#define MIRROR(MEMBER) .offset = offsetof(struct mirror_config, MEMBER)

static const struct option_spec mirror_options[] = {
    {"match", .argument = "MATCH...", .set = add_match, MIRROR(filter)},
    {"sample-flows", .set = option_set_count, MIRROR(filter.flow_rate)},
    {"table", .set = set_table, MIRROR(table)},
    {"tag", .set = option_set_flag, MIRROR(tag)},
    {"extensions", .set = option_set_flag, MIRROR(extensions)},
    {"time-markers", .set = set_marker_interval, MIRROR(marker_interval)},
    {"flow-markers", .set = option_set_flag, MIRROR(flow_markers)},
    {0},
};

bool
record_config_read_mirror(struct mirror_config *config,
                          const struct document_node *root, struct error *error)
{
    const struct document_node *list = document_get(root, "datastores");
    const struct document_node *map = document_get(root, "mirror");

    config->tag = config->extensions = config->flow_markers = true;
    config->marker_interval = DEFAULT_MARKER_INTERVAL;
    if (list && !document_expect(list, DOCUMENT_LIST, error)) {
        return false;
    }
    for (size_t i = 0; list && i < list->child_count; i++) {
        if (!read_datastore(config, &list->children[i], error)) {
            return false;
        }
    }
    if (map && !option_read_map(mirror_options, config, map, error)) {
        return false;
    }
    if (map && !config->datastores.count) {
        return document_error(map, error,
                              "there is nowhere to mirror to; add "
                              "'datastores'");
    }
    return (map && document_get(map, "match"))
           || mirror_filter_add(&config->filter, "all", error);
}
