/* Reads the keys of ofrecord.yaml(5) that are about the data plane. */

#include <inttypes.h>

#include "base/parse.h"
#include "openflow/match/port.h"
#include "record/agent/agent_connection.h"
#include "record/record_config.h"
#include "record/settings.h"

#define DEFAULT_MARKER_INTERVAL (100 * MILLISECOND)
#define SHORTEST_MARKER_INTERVAL MILLISECOND
#define MAX_MARKER_INTERVAL_LENGTH (60 * SECOND)

enum { LAST_TABLE = 253 };

/* DataStores. */

static bool
read_dpid(const struct document_node *node, void *dpid, struct error *error)
{
    return parse_dpid(node->text, dpid, error) || document_locate(node, error);
}

static bool
read_port(const struct document_node *node, void *field, struct error *error)
{
    enum { LAST_PORT = 0xfefe }; /* That every version can express. */
    uint64_t port;

    if (!document_uint(node, LAST_PORT, &port, error)) {
        return false;
    }
    *(uint32_t *) field = (uint32_t) port;
    return port || document_error(node, error, "ports are numbered from 1");
}

static bool
read_agent(const struct document_node *node, void *address, struct error *error)
{
    return setting_read_address(node, CHANNEL_DIAL, address, error)
           && (agent_connection_check_address(address, error)
               || document_locate(node, error));
}

#define STORE(MEMBER) .offset = offsetof(struct datastore, MEMBER)

static const struct setting datastore_settings[] = {
    {"name", setting_read_string, STORE(name)},
    {"switch", read_dpid, STORE(dpid)},
    {"port", read_port, STORE(port)},
    {"agent", read_agent, STORE(agent)},
    {"write", setting_read_string, STORE(destination.path)},
    {"force", setting_read_flag, STORE(destination.force)},
    {"segment-size", setting_read_size, STORE(destination.segment_size)},
    {"segment-time", setting_read_seconds, STORE(destination.segment_time)},
    {"segments", setting_read_count, STORE(destination.segment_count)},
    {"filter", setting_read_string, STORE(capture_filter)},
    {"snap-length", setting_read_count, STORE(snap_length)},
    {"sample", setting_read_count, STORE(packet_rate)},
    {"flow-cutoff", setting_read_bytes, STORE(flow_cutoff)},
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

    if (!settings_read(datastore_settings, map, &datastore, error)) {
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
read_match(const struct document_node *node, void *filter, struct error *error)
{
    return mirror_filter_add(filter, node->text, error)
           || document_locate(node, error);
}

/* Unlike a flag, this may also turn off. */
static bool
read_choice(const struct document_node *node, void *field, struct error *error)
{
    return document_bool(node, field, error);
}

static bool
read_table(const struct document_node *node, void *field, struct error *error)
{
    uint64_t table;

    if (!document_uint(node, LAST_TABLE, &table, error)) {
        return false;
    }
    *(uint8_t *) field = (uint8_t) table;
    return table
           || document_error(node, error,
                             "table 0 is the controller's; name one that it "
                             "does not use");
}

static bool
read_interval(const struct document_node *node, void *field,
              struct error *error)
{
    int64_t *interval = field;

    if (!parse_duration(node->text, SECOND, interval, error)) {
        return document_locate(node, error);
    }
    return (*interval >= SHORTEST_MARKER_INTERVAL
            && *interval <= MAX_MARKER_INTERVAL_LENGTH)
           || document_error(node, error, "'%s' must be from 1ms to 60s",
                             node->key);
}

#define MIRROR(MEMBER) .offset = offsetof(struct mirror_config, MEMBER)

static const struct setting mirror_settings[] = {
    {"match", read_match, MIRROR(filter), .repeats = true},
    {"sample-flows", setting_read_count, MIRROR(filter.flow_rate)},
    {"table", read_table, MIRROR(table)},
    {"tag", read_choice, MIRROR(tag)},
    {"extensions", read_choice, MIRROR(extensions)},
    {"time-markers", read_interval, MIRROR(marker_interval)},
    {"flow-markers", read_choice, MIRROR(flow_markers)},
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
    if (map && !settings_read(mirror_settings, map, config, error)) {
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
