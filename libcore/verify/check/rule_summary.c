#include "verify/check/rule_summary.h"

#include "openflow/action/action_text.h"
#include "openflow/match/version.h"

size_t
rule_summary_count(const struct actions *actions, enum action_type type)
{
    size_t count = 0;

    ACTIONS_FOR_EACH (action, actions) {
        const struct actions *nested = action_nested(action);

        count += (action->type == type)
                 + (nested ? rule_summary_count(nested, type) : 0);
    }
    return count;
}

bool
rule_summary_has_action(const struct network *network, enum action_type type)
{
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        for (size_t j = 0; j < owner->rules.count; j++) {
            if (rule_summary_count(&owner->rules.items[j].rule.actions, type)) {
                return true;
            }
        }
    }
    return false;
}

static bool
read_in_port(const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        struct action_operands has = action_operands(action);

        if ((has.reads.bits
             && (has.reads.field == FIELD_IN_PORT
                 || has.reads.field == FIELD_IN_PORT_16))
            || (has.nested && read_in_port(has.nested))) {
            return true;
        }
    }
    return false;
}

bool
rule_summary_reads_in_port(const struct network *network)
{
    bool reads = false;
    uint64_t port;

    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        for (size_t j = 0; !reads && j < owner->rules.count; j++) {
            const struct rule *rule = &owner->rules.items[j].rule;

            reads = match_get(&rule->match, FIELD_IN_PORT, &port, NULL)
                    || read_in_port(&rule->actions);
        }
        for (size_t j = 0; j < owner->groups.count; j++) {
            const struct group *group = &owner->groups.items[j];

            for (size_t k = 0; k < group->bucket_count; k++) {
                reads |= read_in_port(&group->buckets[k].actions);
            }
        }
    }
    return reads;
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
rule_summary_floods(const struct network_switch *owner, const struct rule *rule)
{
    return count_copies(owner, &rule->actions) > 1;
}

static uint64_t
take_hash(struct buffer *text, uint64_t basis)
{
    uint64_t hash = hash_bytes(text->data, text->size, basis);

    buffer_clear(text);
    return hash;
}

uint64_t
rule_summary_hash(const struct network *network,
                  bool (*is_wanted)(const struct rule *))
{
    struct buffer text = {0};
    uint64_t sum = 0;

    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];
        struct port_names names = network_port_names(owner);
        uint64_t basis = hash_string(owner->name, 0);

        for (size_t j = 0; j < owner->rules.count; j++) {
            const struct rule *rule = &owner->rules.items[j].rule;

            if (!is_wanted || is_wanted(rule)) {
                rule_format_match(&text, rule, &names);
                actions_format(&text, &rule->actions, &names);
                sum += take_hash(&text, hash_uint(rule->table, basis));
            }
        }
        for (size_t j = 0; !is_wanted && j < owner->groups.count; j++) {
            group_format(&text, &owner->groups.items[j], OPENFLOW_1_5, &names);
            sum += take_hash(&text, basis);
        }
    }
    buffer_destroy(&text);
    return sum;
}

const char *
rule_summary_explain_emptiness(const struct network *network)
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
