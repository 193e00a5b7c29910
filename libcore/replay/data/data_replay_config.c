#include "replay/data/data_replay_config.h"

#include <strings.h>

#include "base/inputs.h"
#include "model/network/topology.h"
#include "record/record_config.h"

#define STORE(MEMBER) .offset = offsetof(struct data_replay_store, MEMBER)

static const struct option_spec store_options[] = {
    {"name", .set = option_set_string, STORE(name)},
    {"switch", .set = option_set_dpid, STORE(dpid)},
    {"port", .set = datastore_set_port, STORE(port)},
    {"agent", .set = datastore_set_agent, STORE(agent)},
    {"trace", .set = option_set_string, STORE(trace)},
    {"in-port", .set = datastore_set_port, STORE(in_port)},
    {0},
};

/* Fills in the default trace, and refuses keys that make no sense together. */
static bool
complete_store(struct data_replay_store *store, struct error *error)
{
    bool has_agent = *store->agent.name;

    if (!store->name || !*store->name || strchr(store->name, '/')) {
        return error_set(error, "a DataStore needs a 'name', without slashes");
    }
    if (store->port && !store->has_dpid) {
        return error_set(error, "'port' needs a 'switch'");
    }
    if (!store->trace && has_agent) {
        store->trace = store->name;
    }
    if (store->trace && !strcasecmp(store->trace, "none")) {
        store->trace = NULL;
    }
    return store->trace || has_agent
           || error_set(error, "a DataStore needs an 'agent', or a 'trace' on "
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
    struct data_replay_store store = {.has_dpid = document_get(map, "switch")};

    if (!option_read_map(store_options, &store, map, error)) {
        return false;
    }
    if (!complete_store(&store, error)
        || !check_distinct(config, &store, error)) {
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

#define FIELD(MEMBER) .offset = offsetof(struct data_replay_config, MEMBER)

static const struct option_spec options[] = {
    {.name = "datastores"},
    {.name = "topology"},
    {"listen", .set = option_set_string, FIELD(listen)},
    {"to", .argument = "ADDRESS...", .set = option_add_string, FIELD(targets)},
    {0},
};

bool
data_replay_config_load(struct data_replay_config *config, const char *path,
                        struct error *error)
{
    const struct option_group groups[] = {
        {"", options, config},
        {"", tls_options, &config->tls_files},
        {0},
    };
    const struct document_node *root =
        document_load(path, &config->arena, error);

    if (!root || !option_read_groups(groups, NULL, root, error)) {
        return false;
    }

    const struct document_node *stores = document_get(root, "datastores");
    const struct document_node *topology = document_get(root, "topology");
    return (!stores || read_stores(config, stores, error))
           && (!topology || read_topology(config, topology, error));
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
