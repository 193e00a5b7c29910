#include "model/network/from_switches.h"

#include <inttypes.h>

#include "model/network/from_model.h"
#include "model/network/topology.h"
#include "model/switch/model.h"

/* The name comes from the switch, and is to name a file. */
static bool
is_plain_name(const char *name)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyz"
                                "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.";

    return *name && *name != '.' && !name[strspn(name, plain)];
}

/* Open vSwitch names the LOCAL port after its bridge.  Returns "" for none. */
static const char *
bridge_name(const struct switch_model *model)
{
    const struct port_description *local = model_find_port(model, PORT_LOCAL);

    return local && is_plain_name(local->name)
                   && strcasecmp(local->name, "local") != 0
               ? local->name
               : "";
}

static void
copy_switch(struct network *network, struct network_switch *owner,
            const struct switch_model *model)
{
    owner->dpid = model->features.dpid;
    owner->has_dpid = true;
    network_copy_settings(network, owner, model);
    network_copy_tables(network, owner, model, NULL);
    network_copy_ports(network, owner, model);
    for (size_t i = 0;
         model->store.counts[ENTRY_PORT] && i < owner->ports.count; i++) {
        struct network_port *port = owner->ports.items[i];

        port->down |= !model_find_port(model, port->number);
    }
}

/* OpenFlow does not say which ports are tunnels, so any may be one. */
static void
add_with_hosts(struct network *network, const struct switch_model *model)
{
    const char *bridge = bridge_name(model);
    char *name = *bridge && !network_find_switch(network, bridge)
                     ? xstrdup(bridge)
                     : xasprintf("%016" PRIx64, model->features.dpid);
    struct network_switch *owner = network_add_switch(network, name);

    free(name);
    copy_switch(network, owner, model);
    if (!owner->ports.count) {
        network_guess_ports(network, owner);
    }
    for (size_t i = 0; i < owner->ports.count; i++) {
        struct network_port *port = owner->ports.items[i];

        network_add_unnamed_host(network, port)->tunnel =
            port->number != PORT_LOCAL;
    }
}

static bool
is_described_by(const struct switch_model *model,
                const struct network_switch *owner)
{
    return owner->has_dpid ? owner->dpid == model->features.dpid
                           : !strcmp(owner->name, bridge_name(model));
}

static bool
fill_topology(struct network *network, struct switch_model *const *models,
              size_t count, const struct document_node *root,
              struct error *error)
{
    const struct document_node *switches = document_get(root, "switches");
    bool *used = xcalloc(count, sizeof *used);
    const struct switch_model **matched =
        xcalloc(network->switches.count + 1, sizeof(void *));
    bool ok = true;

    for (size_t i = 0; ok && i < network->switches.count; i++) {
        struct network_switch *owner = network->switches.items[i];
        size_t j = 0;

        while (j < count && (used[j] || !is_described_by(models[j], owner))) {
            j++;
        }
        if (j < count) {
            used[j] = true;
            matched[i] = models[j];
            copy_switch(network, owner, models[j]);
        } else {
            ok = document_error(&switches->children[i], error,
                                "none of the switches that answered is %s; "
                                "give its address, or correct its dpid",
                                owner->name);
        }
    }
    for (size_t j = 0; ok && j < count; j++) {
        ok = used[j]
             || document_error(switches, error,
                               "no switch here has the dpid %016" PRIx64
                               ", which answered; add it",
                               models[j]->features.dpid);
    }
    if (ok) {
        network_settle_spanning_trees(network, matched);
    }
    free(matched);
    free(used);
    return ok;
}

static bool
apply_topology(struct network *network, struct switch_model *const *models,
               size_t count, const char *path, struct error *error)
{
    struct arena arena = {0};
    const struct document_node *root = document_load(path, &arena, error);
    bool ok = root && topology_read(network, root, error)
              && fill_topology(network, models, count, root, error);

    arena_destroy(&arena);
    return ok;
}

static bool
require_distinct(struct switch_model *const *models, size_t count,
                 struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < i; j++) {
            if (models[i]->features.dpid == models[j]->features.dpid) {
                return error_set(error,
                                 "addresses %zu and %zu both lead to the dpid "
                                 "%016" PRIx64 "; name each switch once",
                                 j + 1, i + 1, models[i]->features.dpid);
            }
        }
    }
    return true;
}

struct network *
network_from_switches(struct switch_model *const *models, size_t count,
                      const char *topology, struct error *error)
{
    struct network *network = network_create();

    if (!require_distinct(models, count, error)
        || (topology
            && !apply_topology(network, models, count, topology, error))) {
        network_destroy(network);
        return NULL;
    }
    for (size_t i = 0; !topology && i < count; i++) {
        add_with_hosts(network, models[i]);
    }
    if (!topology && count > 1) {
        network_add_uncertainty(
            network, &network->uncertainties,
            "switches do not tell their links; list them in "
            "topology.yaml in place of their ports' hosts, and "
            "remove this doubt");
    }
    return network;
}
