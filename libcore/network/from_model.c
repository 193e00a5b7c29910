/* Fills a network's switch from a switch model. */

#include "flow/copy.h"
#include "network/network.h"
#include "switch/doubt.h"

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
                    .doubtful = tracked && doubts_of_entry(tracked, entry),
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
    port->down |= !model_port_is_live(description);
    port->no_flood |= (description->config & PORT_CONFIG_NO_FLOOD) != 0;
    port->no_forward |= (description->config & PORT_CONFIG_NO_FORWARD) != 0;
    port->no_receive |= (description->config & PORT_CONFIG_NO_RECEIVE) != 0;
}

void
network_copy_ports(struct network *network, struct network_switch *owner,
                   const struct switch_model *model)
{
    STORE_FOR_EACH (entry, &model->store, ENTRY_PORT) {
        const struct port_description *description = entry->is.port;
        struct network_port *port =
            network_add_port(network, owner, description->number);

        if (!port->name && *description->name) {
            port->name = arena_string(&network->arena, description->name);
        }
        network_port_take_state(port, description);
    }
}
