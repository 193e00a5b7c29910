/* Guesses a switch's ports from the numbers in its rules and groups. */

#include "model/network/network.h"
#include "model/switch/model.h"

struct port_guess {
    const struct network_switch *known;
    bool found_new;

    /* Where to add the ports, unless they are NULL. */
    struct network *network;
    struct network_switch *owner;
};

static void
see_port(struct port_guess *guess, uint64_t number)
{
    if (!number || (number >= PORT_MAX && number != PORT_LOCAL)) {
        return;
    }
    if (guess->network) {
        network_add_port(guess->network, guess->owner, (uint32_t) number);
    } else {
        const struct network_port *port =
            network_find_port(guess->known, (uint32_t) number);

        guess->found_new |= !port || port->stands_in;
    }
}

static void
see_actions(struct port_guess *guess, const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        struct action_operands has = action_operands(action);

        if (has.port) {
            see_port(guess, *has.port);
        } else if (has.nested) {
            see_actions(guess, has.nested);
        } else if (action->type == ACTION_BUNDLE) {
            for (size_t i = 0; i < action->bundle->port_count; i++) {
                see_port(guess, action->bundle->ports[i]);
            }
        }
    }
}

static void
see_rule(struct port_guess *guess, const struct rule *rule)
{
    uint64_t ingress;

    if (match_get(&rule->match, FIELD_IN_PORT, &ingress, NULL)) {
        see_port(guess, ingress);
    }
    see_actions(guess, &rule->actions);
}

static void
see_group(struct port_guess *guess, const struct group *group)
{
    for (size_t i = 0; i < group->bucket_count; i++) {
        see_port(guess, group->buckets[i].watch_port);
        see_actions(guess, &group->buckets[i].actions);
    }
}

/* Beside ports that have only names, no number is known to be free. */
static void
add_stand_in(struct network *network, struct network_switch *owner)
{
    bool has_names = false;
    uint32_t number = 1;

    for (size_t i = 0; i < owner->ports.count; i++) {
        has_names |= owner->ports.items[i]->unnumbered;
    }
    while (network_find_port(owner, number)) {
        number++;
    }

    struct network_port *port = network_add_port(network, owner, number);
    port->stands_in = true;
    port->unnumbered = has_names;
    port->name = has_names ? "other" : NULL;
    owner->more_ports = true;
}

void
network_guess_ports(struct network *network, struct network_switch *owner)
{
    struct port_guess guess = {.network = network, .owner = owner};

    for (size_t i = 0; i < owner->rules.count; i++) {
        see_rule(&guess, &owner->rules.items[i].rule);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        see_group(&guess, &owner->groups.items[i]);
    }
    add_stand_in(network, owner);
}

/* The model lists its flows in order, so that the ports get the same indexes
 * whatever the order of the requests was. */
void
network_guess_ports_of(struct network *network, struct network_switch *owner,
                       const struct switch_model *model)
{
    struct port_guess guess = {.network = network, .owner = owner};
    entry_list flows = model_list(model, ENTRY_FLOW);
    entry_list groups = model_list(model, ENTRY_GROUP);

    for (size_t i = 0; i < flows.count; i++) {
        if (!(flows.items[i]->is.rule->flags & RULE_EMERGENCY)) {
            see_rule(&guess, flows.items[i]->is.rule);
        }
    }
    for (size_t i = 0; i < groups.count; i++) {
        see_group(&guess, groups.items[i]->is.group);
    }
    free(flows.items);
    free(groups.items);
    add_stand_in(network, owner);
}

bool
network_rule_names_new_port(const struct network_switch *owner,
                            const struct rule *rule)
{
    struct port_guess guess = {.known = owner};

    see_rule(&guess, rule);
    return guess.found_new;
}

bool
network_group_names_new_port(const struct network_switch *owner,
                             const struct group *group)
{
    struct port_guess guess = {.known = owner};

    see_group(&guess, group);
    return guess.found_new;
}
