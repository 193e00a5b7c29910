#include "model/network/switch_view.h"

#include "model/network/rule_index.h"

/* Output to ALL does not heed a spanning tree, so a blocked port can send. */
static struct switch_view_port
describe_port(const struct network_port *port)
{
    return (struct switch_view_port){
        .number = port->number,
        .passes_watch = network_port_passes_watch(port),
        .can_send = network_port_can_send(port),
        .no_flood = port->no_flood || port->blocked,
        .no_receive = port->no_receive || port->blocked,
        .is_patch = port->peer && port->link == LINK_PATCH,
    };
}

static struct switch_view_port
find_port(const void *owner, uint32_t number)
{
    const struct network_port *port = network_find_port(owner, number);
    struct switch_view_port found =
        port ? describe_port(port) : (struct switch_view_port){0};

    found.passes_watch |= number == PORT_LOCAL;
    return found;
}

static switch_view_ports
list_ports(const void *owner_)
{
    const struct network_switch *owner = owner_;
    switch_view_ports ports = {0};

    for (size_t i = 0; i < owner->ports.count; i++) {
        VECTOR_PUSH(&ports, describe_port(owner->ports.items[i]));
    }
    return ports;
}

static const struct group *
find_group(const void *owner, uint32_t id)
{
    return network_find_group(owner, id);
}

static uint8_t
miss(const void *owner, uint8_t table)
{
    return network_miss(owner, table);
}

static switch_view_rules
select_rules(const struct switch_view *view, uint8_t table,
             const struct header *header)
{
    return rule_index_select(view->index, table, header);
}

static bool
learns_into(const struct switch_view *view, uint8_t table)
{
    return rule_index_learns_into(view->index, table);
}

struct switch_view
switch_view_of_network(const struct network_switch *owner,
                       struct rule_index *index)
{
    static const struct switch_view_class class = {
        find_port, list_ports, find_group, miss, select_rules, learns_into,
    };

    return (struct switch_view){&class, owner, index, owner->fragments};
}

struct conntrack_marks
switch_view_marks(const struct network_switch *owner)
{
    struct conntrack_marks marks = {0};

    for (size_t i = 0; i < owner->rules.count; i++) {
        conntrack_marks_add(&marks, &owner->rules.items[i].rule.actions);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        const struct group *group = &owner->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            conntrack_marks_add(&marks, &group->buckets[j].actions);
        }
    }
    return marks;
}

static bool
is_ttl(unsigned int field)
{
    return field == FIELD_NW_TTL || field == FIELD_MPLS_TTL
           || field == FIELD_NSH_TTL;
}

static bool
may_set_low_ttl(const struct action *action)
{
    if (action->type == ACTION_SET_FIELD) {
        return is_ttl(action->set.field)
               && *action->set.value < SWITCH_VIEW_LASTING_TTL;
    }
    if (action->type == ACTION_MOVE) {
        return is_ttl(action->move.destination.field);
    }
    return action->type == ACTION_STACK_POP && is_ttl(action->subfield.field);
}

static unsigned int
oddities_of(const struct actions *actions)
{
    unsigned int oddities = 0;

    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == ACTION_PUSH_VLAN) {
            oddities |= SWITCH_VIEW_STACKED_VLANS;
        } else if (may_set_low_ttl(action)) {
            oddities |= SWITCH_VIEW_LOW_TTLS;
        } else if (action_nested(action)) {
            oddities |= oddities_of(action_nested(action));
        }
    }
    return oddities;
}

/* Tagging an untagged packet before all else is the usual harmless push. */
unsigned int
switch_view_rule_oddities(const struct rule *rule)
{
    struct actions rest = rule->actions;
    uint64_t tci;
    uint64_t mask;

    if (rest.count && rest.items->type == ACTION_PUSH_VLAN
        && match_get(&rule->match, FIELD_VLAN_TCI, &tci, &mask)
        && mask & ~tci & VLAN_PRESENT) {
        rest = (struct actions){rest.items + 1, rest.count - 1};
    }
    return oddities_of(&rest);
}

unsigned int
switch_view_oddities(const struct network_switch *owner)
{
    unsigned int oddities = 0;

    for (size_t i = 0; i < owner->rules.count; i++) {
        oddities |= switch_view_rule_oddities(&owner->rules.items[i].rule);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        const struct group *group = &owner->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            oddities |= oddities_of(&group->buckets[j].actions);
        }
    }
    return oddities;
}
