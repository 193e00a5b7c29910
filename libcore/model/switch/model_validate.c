#include "model/switch/model_validate.h"

#include "model/switch/action_order.h"

/* A walk along a flow's actions. */
struct walk {
    uint8_t table;
    uint8_t version;
    bool in_action_set; /* Nothing is known of the packet, so anything goes. */

    struct header packet; /* What the match and the actions so far fix. */
    unsigned int tags;    /* How many VLAN tags it is sure to have. */
};

static bool
can_output_to(uint32_t port)
{
    return port < PORT_MAX || (port >= PORT_IN_PORT && port <= PORT_LOCAL);
}

static bool
has_field(const struct walk *walk, unsigned int field)
{
    return field == FIELD_VLAN_VID
               ? walk->tags > 0
               : field_is_present(field_get(field), &walk->packet);
}

static bool
has_operands(const struct walk *walk, struct action_operands has)
{
    return (!has.reads.bits || has_field(walk, has.reads.field))
           && (!has.writes.bits || has_field(walk, has.writes.field));
}

/* OpenFlow 1.0 lets its own actions find nothing to work on. */
static bool
fits_packet(const struct walk *walk, const struct action *action)
{
    bool tolerant = walk->version == OPENFLOW_1_0;

    if (action->type == ACTION_SET_FIELD) {
        return (tolerant && action->set.form == SET_FORM_NAMED)
               || has_field(walk, action->set.field);
    }
    if (action->type == ACTION_MOVE || action->type == ACTION_STACK_PUSH
        || action->type == ACTION_STACK_POP) {
        return has_operands(walk, action_operands(action));
    }
    if (action->type == ACTION_POP_VLAN || action->type == ACTION_STRIP_VLAN) {
        return tolerant || walk->tags > 0;
    }
    if (action->type == ACTION_DEC_TTL) {
        return tolerant || has_field(walk, FIELD_NW_TTL);
    }
    if (action->type == ACTION_DEC_MPLS_TTL
        || action->type == ACTION_POP_MPLS) {
        return tolerant || has_field(walk, FIELD_MPLS_TTL);
    }
    if (action->type == ACTION_CT) {
        return has_field(walk, FIELD_NW_PROTO);
    }
    return true;
}

static void
follow(struct walk *walk, const struct action *action)
{
    if (action->type == ACTION_PUSH_VLAN) {
        walk->tags++;
    } else if (action->type == ACTION_POP_VLAN
               || action->type == ACTION_STRIP_VLAN) {
        walk->tags -= walk->tags > 0;
    } else if (action->type == ACTION_SET_FIELD
               && action->set.field == FIELD_VLAN_TCI) {
        walk->tags = MAX(walk->tags, 1);
    } else if (action->type == ACTION_PUSH_MPLS
               || action->type == ACTION_POP_MPLS
               || action->type == ACTION_PUSH_PBB) {
        header_set(&walk->packet, FIELD_ETH_TYPE, action->eth_type);
        header_set(&walk->packet, FIELD_NW_PROTO, 0);
    } else if (action->type == ACTION_ENCAP || action->type == ACTION_DECAP) {
        walk->in_action_set = true;
    }
    header_set(&walk->packet, FIELD_VLAN_TCI, walk->tags ? VLAN_PRESENT : 0);
}

static enum protocol_error validate_actions(struct walk,
                                            const struct actions *);

static enum protocol_error
validate_written(struct walk walk, const struct actions *written)
{
    ACTIONS_FOR_EACH (action, written) {
        if (!action_order_allows(action)) {
            return OFPBAC_BAD_TYPE;
        }
    }
    walk.in_action_set = true;
    return validate_actions(walk, written);
}

static enum protocol_error
validate_action(const struct walk *walk, const struct action *action)
{
    if (!walk->in_action_set && !fits_packet(walk, action)) {
        return OFPBAC_MATCH_INCONSISTENT;
    }
    if (action->type == ACTION_OUTPUT) {
        return can_output_to(action->output.port) ? 0 : OFPBAC_BAD_OUT_PORT;
    }
    if (action->type == ACTION_GOTO_TABLE) {
        return action->table > walk->table && action->table != TABLE_NONE
                   ? 0
                   : OFPBIC_BAD_TABLE_ID;
    }
    if (action->type == ACTION_WRITE_ACTIONS) {
        return validate_written(*walk, &action->nested);
    }
    if (action->type == ACTION_CLONE) {
        return validate_actions(*walk, &action->nested);
    }
    if (action->type == ACTION_UNKNOWN) {
        return OFPBAC_BAD_TYPE;
    }
    if (action->type == ACTION_UNKNOWN_INSTRUCTION) {
        return OFPBIC_UNKNOWN_INST;
    }
    return PROTOCOL_ERROR_NONE;
}

static enum protocol_error
validate_actions(struct walk walk, const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        enum protocol_error problem = validate_action(&walk, action);

        if (problem) {
            return problem;
        }
        follow(&walk, action);
    }
    return PROTOCOL_ERROR_NONE;
}

enum protocol_error
validate_flow_mod(const struct flow_mod *mod, uint8_t version)
{
    const struct rule *rule = &mod->rule;
    struct match_builder match;

    if (mod->command >= FLOW_DELETE) {
        return PROTOCOL_ERROR_NONE;
    }
    match_expand(&rule->match, &match);

    struct walk walk = {
        .table = rule->table == TABLE_NONE ? 0 : rule->table,
        .version = version,
        .packet = match.value,
        .tags = !!(header_get(&match.value, FIELD_VLAN_TCI) & VLAN_PRESENT),
    };
    return validate_actions(walk, &rule->actions);
}

bool
validate_names_table(const struct message *message)
{
    return message->flow_mod.rule.table != TABLE_NONE
           || message->flow_mod.command >= FLOW_DELETE
           || message->version == OPENFLOW_1_0
           || message->dialect != DIALECT_STANDARD;
}

struct reference_check {
    const struct switch_model *model;
    enum protocol_error problem;
};

static void
check_reference(void *context, struct reference reference)
{
    struct reference_check *check = context;

    if (reference.kind == REFERENCE_METER
        && !model_find_meter(check->model, reference.id)) {
        check->problem = OFPMMFC_INVALID_METER;
    } else if (reference.kind == REFERENCE_GROUP && !check->problem
               && !model_find_group(check->model, reference.id)) {
        check->problem = OFPBAC_BAD_OUT_GROUP;
    }
}

enum protocol_error
validate_references(const struct switch_model *model,
                    const struct actions *actions)
{
    struct reference_check check = {.model = model};

    references_visit(actions, check_reference, &check);
    return check.problem;
}

static enum protocol_error
validate_bucket(enum group_type type, const struct bucket *bucket)
{
    bool watches =
        bucket->watch_port != PORT_ANY || bucket->watch_group != GROUP_ANY;

    if (bucket->weight && type != GROUP_TYPE_SELECT) {
        return OFPGMFC_INVALID_GROUP;
    }
    if (watches && (type == GROUP_TYPE_ALL || type == GROUP_TYPE_INDIRECT)) {
        return OFPGMFC_WATCH_UNSUPPORTED;
    }
    if (!watches && type == GROUP_TYPE_FAST_FAILOVER) {
        return OFPGMFC_INVALID_GROUP;
    }
    return PROTOCOL_ERROR_NONE;
}

enum protocol_error
validate_group(const struct group *group)
{
    if (group->type > GROUP_TYPE_FAST_FAILOVER) {
        return OFPGMFC_BAD_TYPE;
    }
    if (group->type == GROUP_TYPE_INDIRECT && group->bucket_count != 1) {
        return OFPGMFC_INVALID_GROUP;
    }
    for (size_t i = 0; i < group->bucket_count; i++) {
        enum protocol_error problem =
            validate_bucket(group->type, &group->buckets[i]);

        if (problem) {
            return problem;
        }
    }
    return PROTOCOL_ERROR_NONE;
}
