#include "replay/data/data_replay_config.h"

#include <strings.h>

#include "base/inputs.h"
#include "base/parse.h"
#include "model/network/topology.h"
#include "openflow/match/port.h"
#include "record/agent/agent_connection.h"

/* Leaves 'text' alone if the key is absent. */
static bool
read_text(const struct document_node *map, const char *key, const char **text,
          struct error *error)
{
    const struct document_node *node = document_get(map, key);

    if (node && !document_expect(node, DOCUMENT_SCALAR, error)) {
        return false;
    }
    *text = node ? node->text : *text;
    return true;
}

static bool
read_port(const struct document_node *map, const char *key, uint32_t *port,
          struct error *error)
{
    const struct document_node *node = document_get(map, key);
    uint64_t number = 0;

    if (node && !document_uint(node, PORT_MAX, &number, error)) {
        return false;
    }
    *port = number;
    return !node || number
           || document_error(node, error, "ports are numbered from 1");
}

static bool
read_place(struct data_replay_store *store, const struct document_node *map,
           struct error *error)
{
    const struct document_node *dpid = document_get(map, "switch");

    store->has_dpid = dpid;
    if (dpid && !document_expect(dpid, DOCUMENT_SCALAR, error)) {
        return false;
    }
    if (dpid && !parse_dpid(dpid->text, &store->dpid, error)) {
        return document_locate(dpid, error);
    }
    return read_port(map, "port", &store->port, error)
           && read_port(map, "in-port", &store->in_port, error)
           && (dpid || !store->port
               || document_error(map, error, "'port' needs a 'switch'"));
}

static bool
read_source(struct data_replay_store *store, const struct document_node *map,
            struct error *error)
{
    const struct document_node *agent = document_get(map, "agent");

    if (agent && !document_expect(agent, DOCUMENT_SCALAR, error)) {
        return false;
    }
    if (agent
        && (!channel_address_parse(agent->text, CHANNEL_DIAL, &store->agent,
                                   error)
            || !agent_connection_check_address(&store->agent, error))) {
        return document_locate(agent, error);
    }

    store->trace = agent ? store->name : NULL;
    if (!read_text(map, "trace", &store->trace, error)) {
        return false;
    }
    if (store->trace && !strcasecmp(store->trace, "none")) {
        store->trace = NULL;
    }
    return store->trace || agent
           || document_error(map, error,
                             "a DataStore needs an 'agent', or a 'trace' on "
                             "this machine");
}

static bool
check_distinct(const struct data_replay_config *config,
               const struct data_replay_store *store, struct error *error)
{
    for (size_t i = 0; i < config->stores.count; i++) {
        const struct data_replay_store *other = &config->stores.items[i];

        if (!strcmp(other->name, store->name)) {
            return error_set(error, "two DataStores are called '%s'",
                             store->name);
        }
        if (*store->agent.name
            && !strcmp(other->agent.name, store->agent.name)) {
            return error_set(error, "'%s' and '%s' have the same agent",
                             other->name, store->name);
        }
    }
    return true;
}

static bool
read_store(struct data_replay_config *config, const struct document_node *map,
           struct error *error)
{
    static const char *const keys[] = {"name",  "switch",  "port", "agent",
                                       "trace", "in-port", NULL};
    struct data_replay_store store = {.name = ""};

    if (!document_expect_keys(map, keys, error)
        || !read_text(map, "name", &store.name, error)) {
        return false;
    }
    if (!*store.name || strchr(store.name, '/')) {
        return document_error(map, error,
                              "a DataStore needs a 'name', without slashes");
    }
    if (!read_place(&store, map, error) || !read_source(&store, map, error)) {
        return false;
    }
    if (!check_distinct(config, &store, error)) {
        return document_locate(map, error);
    }
    if (store.trace && !*store.agent.name) {
        inputs_add(store.trace);
    }
    VECTOR_PUSH(&config->stores, store);
    return true;
}

static bool
read_stores(struct data_replay_config *config, const struct document_node *list,
            struct error *error)
{
    if (!document_expect(list, DOCUMENT_LIST, error)) {
        return false;
    }
    if (list->child_count > DATA_REPLAY_MAX_STORES) {
        return document_error(list, error, "there are more than %d DataStores",
                              DATA_REPLAY_MAX_STORES);
    }
    for (size_t i = 0; i < list->child_count; i++) {
        if (!read_store(config, &list->children[i], error)) {
            return false;
        }
    }
    return true;
}

static bool
read_targets(struct data_replay_config *config,
             const struct document_node *node, struct error *error)
{
    bool is_list = node->type == DOCUMENT_LIST;

    for (size_t i = 0; i < (is_list ? node->child_count : 1); i++) {
        const struct document_node *item = is_list ? &node->children[i] : node;

        if (!document_expect(item, DOCUMENT_SCALAR, error)) {
            return false;
        }
        VECTOR_PUSH(&config->targets, item->text);
    }
    return true;
}

/* The value is the name of a file, or what such a file would hold. */
static bool
read_topology(struct data_replay_config *config,
              const struct document_node *node, struct error *error)
{
    const struct document_node *root =
        node->type == DOCUMENT_SCALAR
            ? document_load(node->text, &config->arena, error)
            : node;

    if (node->type == DOCUMENT_SCALAR) {
        inputs_add(node->text);
    }
    config->topology = network_create();
    if (!root || !topology_read(config->topology, root, error)) {
        return false;
    }
    for (size_t i = 0; i < config->topology->switches.count; i++) {
        const struct network_switch *item = config->topology->switches.items[i];

        if (!item->has_dpid) {
            return document_error(node, error, "switch '%s' needs a 'dpid'",
                                  item->name);
        }
    }
    return true;
}

bool
data_replay_config_load(struct data_replay_config *config, const char *path,
                        struct error *error)
{
    static const char *const keys[] = {
        "datastores",  "topology",    "listen",  "to",
        "private-key", "certificate", "ca-cert", NULL,
    };
    const struct document_node *root =
        document_load(path, &config->arena, error);

    if (!root || !document_expect_keys(root, keys, error)) {
        return false;
    }

    const struct document_node *stores = document_get(root, "datastores");
    const struct document_node *topology = document_get(root, "topology");
    const struct document_node *targets = document_get(root, "to");
    struct tls_files *tls = &config->tls_files;
    return (!stores || read_stores(config, stores, error))
           && (!topology || read_topology(config, topology, error))
           && (!targets || read_targets(config, targets, error))
           && read_text(root, "listen", &config->listen, error)
           && read_text(root, "private-key", &tls->private_key, error)
           && read_text(root, "certificate", &tls->certificate, error)
           && read_text(root, "ca-cert", &tls->ca_cert, error);
}

void
data_replay_config_destroy(struct data_replay_config *config)
{
    if (config->topology) {
        network_destroy(config->topology);
    }
    free(config->stores.items);
    free(config->targets.items);
    arena_destroy(&config->arena);
}
