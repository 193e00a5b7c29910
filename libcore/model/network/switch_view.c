#include "model/network/switch_view.h"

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
