#include "verify/history/rule_traits.h"

enum { LISTING = TRAIT_NEEDS_PORTS | TRAIT_LISTS_PORTS };

static unsigned int
traits_of_output(uint32_t port)
{
    switch (port) {
    case PORT_NORMAL:
        return LISTING | TRAIT_USES_NORMAL;
    case PORT_FLOOD:
    case PORT_ALL:
        return LISTING;
    case PORT_IN_PORT:
    case PORT_TABLE:
        return TRAIT_NEEDS_PORTS;
    default:
        return 0;
    }
}

static unsigned int
traits_of_actions(const struct actions *actions)
{
    unsigned int traits = 0;

    ACTIONS_FOR_EACH (action, actions) {
        struct action_operands operands = action_operands(action);

        if (operands.group || operands.reads.bits || action->type == ACTION_CT
            || action->type == ACTION_LEARN
            || action->type == ACTION_MULTIPATH) {
            traits |= TRAIT_NEEDS_PORTS;
        }
        traits |= operands.port ? traits_of_output(*operands.port) : 0;
        traits |= action_has_flag(action, ACTION_PICKS_PORT) ? LISTING : 0;
        traits |= operands.table ? TRAIT_MAY_REFUSE : 0;
        traits |= operands.nested ? traits_of_actions(operands.nested) : 0;
    }
    return traits;
}

/* A TTL means something else on a link than from a host. */
static bool
matches_ttl(const struct match *match)
{
    return match_get(match, FIELD_NW_TTL, &(uint64_t){0}, &(uint64_t){0})
           || match_get(match, FIELD_MPLS_TTL, &(uint64_t){0}, &(uint64_t){0})
           || match_get(match, FIELD_NSH_TTL, &(uint64_t){0}, &(uint64_t){0});
}

unsigned int
rule_traits_of_flow(const struct rule *rule)
{
    uint64_t ingress;
    bool bounces =
        match_get(&rule->match, FIELD_IN_PORT, &ingress, NULL)
        && actions_output_to_port(&rule->actions, (uint32_t) ingress);

    return traits_of_actions(&rule->actions) | (bounces ? TRAIT_MAY_REFUSE : 0)
           | (matches_ttl(&rule->match) ? TRAIT_NEEDS_PORTS : 0);
}

unsigned int
rule_traits_of_group(const struct group *group)
{
    unsigned int traits = 0;

    for (size_t i = 0; i < group->bucket_count; i++) {
        traits |= traits_of_actions(&group->buckets[i].actions);
        traits |= group->buckets[i].watch_port < PORT_MAX ? LISTING : 0;
    }
    return traits;
}
