/* Applies a flow-mod to a model. */

#include "model/switch/model.h"

#include "model/switch/model_validate.h"

static struct flow_request
request_of(const struct flow_mod *mod)
{
    bool deletes =
        mod->command == FLOW_DELETE || mod->command == FLOW_DELETE_STRICT;

    return (struct flow_request){
        .match = mod->rule.match,
        .cookie = mod->cookie,
        .table = mod->rule.table,
        .out_port = deletes ? mod->out_port : PORT_ANY,
        .out_group = deletes ? mod->out_group : GROUP_ANY,
    };
}

static entry_list
select_flows(const struct switch_model *model, const struct flow_mod *mod)
{
    struct flow_request request = request_of(mod);
    entry_list flows = {0};

    if (mod->command == FLOW_MODIFY || mod->command == FLOW_DELETE) {
        entry_store_select(&model->store, &request, &flows);
        return flows;
    }

    size_t kept = 0;

    entry_store_select_strict(&model->store, &mod->rule, &flows);
    for (size_t i = 0; i < flows.count; i++) {
        if (entry_store_passes_filters(&request, flows.items[i]->is.rule)) {
            flows.items[kept++] = flows.items[i];
        }
    }
    flows.count = kept;
    return flows;
}

/* A flow does not overlap the one that it replaces. */
static bool
overlaps_another(const struct switch_model *model, const struct rule *rule)
{
    if (entry_store_find(&model->store, ENTRY_OF(ENTRY_FLOW, rule))) {
        return false;
    }
    ENTRY_STORE_FOR_EACH(entry, &model->store, ENTRY_FLOW)
    {
        const struct rule *other = entry->is.rule;

        if (other->table == rule->table && other->priority == rule->priority
            && match_overlaps(&other->match, &rule->match)) {
            return true;
        }
    }
    return false;
}

static enum protocol_error
check_new_flow(const struct switch_model *model, const struct rule *rule)
{
    if (rule->table == MODEL_TABLES
        && model->features.table_count == MODEL_TABLES) {
        return OFPBRC_EPERM;
    }
    if (rule->table && rule->table >= model->features.table_count) {
        return OFPFMFC_BAD_TABLE_ID;
    }

    enum protocol_error problem = validate_references(model, &rule->actions);
    if (!problem && rule->flags & RULE_CHECK_OVERLAP
        && overlaps_another(model, rule)) {
        return OFPFMFC_OVERLAP;
    }
    return problem;
}

static enum protocol_error
add_flow(struct switch_model *model, struct rule rule, uint8_t version)
{
    if (rule.table == TABLE_NONE) {
        rule.table = 0;
    }

    enum protocol_error problem =
        model->lenient ? 0 : check_new_flow(model, &rule);
    if (!problem) {
        rule.flags &= MODEL_LASTING_FLAGS;
        model_put(model,
                  model_new_entry(model, ENTRY_OF(ENTRY_FLOW, &rule), version));
    }
    return problem;
}

/* As in Open vSwitch, the hard timeout starts again and the idle one does not.
 * The flow keeps its uncertainties. */
static void
modify_flow(struct switch_model *model, struct entry *old,
            const struct flow_mod *mod, uint8_t version)
{
    struct rule rule = *old->is.rule;

    rule.actions = mod->rule.actions;
    if (mod->sets_cookie) {
        rule.cookie = mod->rule.cookie;
    }

    struct entry *entry =
        model_new_entry(model, ENTRY_OF(ENTRY_FLOW, &rule), version);

    entry->created = old->created;
    entry->used = old->used;
    entry->confirmed = old->confirmed;
    entry->uncertainties = old->uncertainties;
    if (!(mod->rule.flags & RULE_RESET_COUNTS)) {
        entry->packets = old->packets;
        entry->bytes = old->bytes;
    }
    old->inherited = true;
    model_put(model, entry);
}

static enum protocol_error
modify_flows(struct switch_model *model, const struct flow_mod *mod,
             uint8_t version)
{
    entry_list flows = select_flows(model, mod);
    enum protocol_error problem =
        flows.count && !model->lenient
            ? validate_references(model, &mod->rule.actions)
            : PROTOCOL_ERROR_NONE;

    for (size_t i = 0; i < flows.count && !problem; i++) {
        modify_flow(model, flows.items[i], mod, version);
    }
    free(flows.items);

    /* Only a modify in the manner of 1.0 adds what it does not find. */
    return !flows.count && mod->sets_cookie && !mod->cookie.mask
               ? add_flow(model, mod->rule, version)
               : problem;
}

enum protocol_error
model_flow_mod(struct switch_model *model, const struct flow_mod *mod,
               uint8_t version)
{
    if (mod->command > FLOW_DELETE_STRICT) {
        return OFPFMFC_BAD_COMMAND;
    }
    if (mod->rule.flags & RULE_EMERGENCY) {
        /* The emergency table is apart from the others, and has no room. */
        return model->lenient ? PROTOCOL_ERROR_NONE : OFPFMFC_TABLE_FULL;
    }
    if (mod->command == FLOW_DELETE || mod->command == FLOW_DELETE_STRICT) {
        entry_list flows = select_flows(model, mod);

        model_remove_all(model, &flows);
        return PROTOCOL_ERROR_NONE;
    }

    enum protocol_error problem =
        model->lenient ? 0 : validate_flow_mod(mod, version);
    if (problem) {
        return problem;
    }
    return mod->command == FLOW_ADD ? add_flow(model, mod->rule, version)
                                    : modify_flows(model, mod, version);
}
