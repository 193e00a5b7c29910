#include "check/census.h"

size_t
census_count(const struct actions *actions, enum action_type type)
{
    size_t count = 0;

    ACTIONS_FOR_EACH (action, actions) {
        const struct actions *nested = action_nested(action);

        count +=
            (action->type == type) + (nested ? census_count(nested, type) : 0);
    }
    return count;
}

bool
census_has_action(const struct network *network, enum action_type type)
{
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        for (size_t j = 0; j < owner->rules.count; j++) {
            if (census_count(&owner->rules.items[j].rule.actions, type)) {
                return true;
            }
        }
    }
    return false;
}

/* Counts no further than it takes to tell one copy from several. */
static size_t
count_copies(const struct network_switch *owner, const struct actions *actions)
{
    size_t count = 0;

    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == ACTION_OUTPUT) {
            uint32_t port = action->output.port;

            count +=
                port == PORT_FLOOD || port == PORT_ALL || port == PORT_NORMAL
                    ? 2
                    : port != PORT_CONTROLLER;
        } else if (action->type == ACTION_GROUP) {
            const struct group *group = network_find_group(owner, action->id);

            count += group && group->type == GROUP_TYPE_ALL
                         ? group->bucket_count
                         : 1;
        } else if (action_nested(action)) {
            count += count_copies(owner, action_nested(action));
        }
    }
    return count;
}

bool
census_floods(const struct network_switch *owner, const struct rule *rule)
{
    return count_copies(owner, &rule->actions) > 1;
}

const char *
census_doubt_emptiness(const struct network *network)
{
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        if (owner->rules.count
            || network_miss(owner, 0) == TABLE_MISS_CONTROLLER) {
            return NULL;
        }
    }
    return "no switch has any rule, so there was nothing to examine";
}
