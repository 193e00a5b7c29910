/* Fills a network's switch from a switch model. */

#include "model/network/from_model.h"

#include <inttypes.h>

#include "model/tracker/uncertainty.h"
#include "openflow/rule_copy.h"

void
network_copy_tables(struct network *network, struct network_switch *owner,
                    const struct switch_model *model,
                    const struct tracked_switch *tracked)
{
    entry_list flows = model_list(model, ENTRY_FLOW);
    entry_list groups = model_list(model, ENTRY_GROUP);

    for (size_t i = 0; i < flows.count; i++) {
        const struct entry *entry = flows.items[i];

        if (!(entry->is.rule->flags & RULE_EMERGENCY)) {
            VECTOR_PUSH(
                &owner->rules,
                (struct network_rule){
                    .rule = rule_copy(entry->is.rule, &network->arena),
                    .origin = entry->clock,
                    .uncertain =
                        tracked && uncertainties_of_entry(tracked, entry),
                });
        }
    }
    for (size_t i = 0; i < groups.count; i++) {
        VECTOR_PUSH(&owner->groups,
                    group_copy(groups.items[i]->is.group, &network->arena));
    }
    free(flows.items);
    free(groups.items);
}

void
network_port_take_state(struct network_port *port,
                        const struct port_description *description)
{
    port->down |= !model_port_is_up(description);
    port->no_flood |= (description->config & PORT_CONFIG_NO_FLOOD) != 0;
    port->no_forward |= (description->config & PORT_CONFIG_NO_FORWARD) != 0;
    port->no_receive |= (description->config & PORT_CONFIG_NO_RECEIVE) != 0;
}

struct port_state_bits
port_state_bits_of(const struct switch_model *model)
{
    struct port_state_bits bits = {0};

    ENTRY_STORE_FOR_EACH(entry, &model->store, ENTRY_PORT)
    {
        uint32_t state = entry->is.port->state;

        bits.tells_liveness |= (state & PORT_STATE_LIVE) != 0;
        bits.tells_spanning_tree |= (state & PORT_STATE_STP_MASK) != 0;
    }
    return bits;
}

void
port_state_take(struct network_port *port,
                const struct port_description *description,
                struct port_state_bits bits)
{
    uint32_t stp = description->state & PORT_STATE_STP_MASK;

    network_port_take_state(port, description);
    port->not_live |= bits.tells_liveness && model_port_is_up(description)
                      && !(description->state & PORT_STATE_LIVE);
    port->blocked |= description->state & PORT_STATE_BLOCKED
                     || stp == PORT_STATE_STP_LEARN
                     || stp == PORT_STATE_STP_BLOCK;
}

void
network_copy_settings(struct network *network, struct network_switch *owner,
                      const struct switch_model *model)
{
    uint8_t misses[NETWORK_TABLES];
    bool differs = false;

    owner->miss_to_controller |= model->miss_to_controller;
    for (size_t i = 0; i < NETWORK_TABLES; i++) {
        uint8_t usual = network_miss(owner, i);

        misses[i] = model->misses[i] ? model->misses[i] - 1 : usual;
        differs |= misses[i] != usual;
    }
    if (differs) {
        owner->misses = arena_copy(&network->arena, misses, sizeof misses);
    }
    if (model->config.flags & FRAGMENTS_MASK) {
        owner->fragments = model->config.flags & FRAGMENTS_MASK;
    }
}

void
network_copy_ports(struct network *network, struct network_switch *owner,
                   const struct switch_model *model)
{
    struct port_state_bits bits = port_state_bits_of(model);

    ENTRY_STORE_FOR_EACH(entry, &model->store, ENTRY_PORT)
    {
        const struct port_description *description = entry->is.port;
        struct network_port *port =
            network_add_port(network, owner, description->number);

        if (!port->name && *description->name) {
            port->name = arena_string(&network->arena, description->name);
        }
        port_state_take(port, description, bits);
    }
}

/* What a switch says of its spanning tree at a port. */
enum tree_role {
    TREE_NONE, /* It runs none, or does not tell. */
    TREE_ACTIVE,
    TREE_LISTENING, /* RSTP blocks the port, or it takes no part. */
};

static enum tree_role
tree_role_of(const struct network_port *port, const struct switch_model *model,
             bool runs_tree)
{
    const struct port_description *description =
        runs_tree ? model_find_port(model, port->number) : NULL;

    /* Open vSwitch leaves bonds out of its spanning trees. */
    if (!description || description->config & PORT_CONFIG_NO_STP
        || port->bond) {
        return TREE_NONE;
    }
    return description->state & PORT_STATE_STP_MASK ? TREE_ACTIVE
                                                    : TREE_LISTENING;
}

/* One end of a link in a tree always forwards, so a link whose ends both listen
 * is in none. */
static void
settle_listening(struct network *network, struct network_port *port,
                 enum tree_role peer)
{
    port->blocked = peer == TREE_ACTIVE;
    if (peer == TREE_NONE) {
        port->owner->rules_are_sure = false;
        network_add_uncertainty(
            network, &port->owner->uncertainties,
            "OpenFlow does not tell whether the spanning tree "
            "blocks port %" PRIu32 "; if it does, list it under "
            "'blocked' in the topology",
            port->number);
    }
}

void
network_settle_spanning_trees(struct network *network,
                              const struct switch_model *const *models)
{
    size_t count = network->switches.count;
    bool *runs_tree = xcalloc(count + 1, sizeof *runs_tree);

    for (size_t i = 0; i < count; i++) {
        runs_tree[i] =
            models[i] && port_state_bits_of(models[i]).tells_spanning_tree;
    }
    for (size_t i = 0; i < count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        for (size_t j = 0; runs_tree[i] && j < owner->ports.count; j++) {
            struct network_port *port = owner->ports.items[j];

            if (port->peer && !port->blocked && !port->down
                && tree_role_of(port, models[i], true) == TREE_LISTENING) {
                size_t far = port->peer->owner->index;

                settle_listening(
                    network, port,
                    tree_role_of(port->peer, models[far], runs_tree[far]));
            }
        }
    }
    free(runs_tree);
}
