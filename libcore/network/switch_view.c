#include "network/switch_view.h"

static bool
port_is_live(const void *owner, uint32_t port)
{
    return port == PORT_LOCAL
           || network_port_passes_watch(network_find_port(owner, port));
}

static const struct group *
find_group(const void *owner, uint32_t id)
{
    return network_find_group(owner, id);
}

struct bucket_view
switch_view_buckets(const struct network_switch *owner)
{
    return (struct bucket_view){port_is_live, find_group, owner};
}

struct connection_marks
switch_view_marks(const struct network_switch *owner)
{
    struct connection_marks marks = {0};

    for (size_t i = 0; i < owner->rules.count; i++) {
        connection_marks_add(&marks, &owner->rules.items[i].rule.actions);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        const struct group *group = &owner->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            connection_marks_add(&marks, &group->buckets[j].actions);
        }
    }
    return marks;
}

static bool
pushes_vlan(const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        const struct actions *nested = action_nested(action);

        if (nested ? pushes_vlan(nested) : action->type == ACTION_PUSH_VLAN) {
            return true;
        }
    }
    return false;
}

/* Tagging an untagged packet before all else is the usual harmless case. */
bool
switch_view_rule_stacks_vlans(const struct rule *rule)
{
    struct actions rest = rule->actions;
    uint64_t tci;
    uint64_t mask;

    if (rest.count && rest.items->type == ACTION_PUSH_VLAN
        && match_get(&rule->match, FIELD_VLAN_TCI, &tci, &mask)
        && mask & ~tci & VLAN_PRESENT) {
        rest = (struct actions){rest.items + 1, rest.count - 1};
    }
    return pushes_vlan(&rest);
}

bool
switch_view_stacks_vlans(const struct network_switch *owner)
{
    for (size_t i = 0; i < owner->rules.count; i++) {
        if (switch_view_rule_stacks_vlans(&owner->rules.items[i].rule)) {
            return true;
        }
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        const struct group *group = &owner->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            if (pushes_vlan(&group->buckets[j].actions)) {
                return true;
            }
        }
    }
    return false;
}
