/* Lists of actions, and the actions that steer a packet through the tables. */

#include "headerspace/transfer_run.h"

static diagram
valid_connection_states(struct diagram_store *store)
{
    static const uint8_t states[] = {
        CT_STATE_NEW,
        CT_STATE_NEW | CT_STATE_RELATED,
        CT_STATE_ESTABLISHED,
        CT_STATE_ESTABLISHED | CT_STATE_REPLY,
        CT_STATE_ESTABLISHED | CT_STATE_RELATED,
        CT_STATE_ESTABLISHED | CT_STATE_RELATED | CT_STATE_REPLY,
        CT_STATE_RELATED,
        CT_STATE_RELATED | CT_STATE_REPLY,
        CT_STATE_INVALID,
    };
    diagram set = DIAGRAM_EMPTY;

    for (size_t i = 0; i < ARRAY_SIZE(states); i++) {
        set = diagram_or(store, set,
                         layout_field(store, FIELD_CT_STATE,
                                      CT_STATE_TRACKED | states[i], UINT8_MAX));
    }
    return set;
}

/* Makes the connection's fields variables, in place of zeros. */
static uint32_t
track_connection(struct space *space, uint32_t rewrite,
                 const struct action_ct *ct)
{
    const struct subfield zone = {FIELD_CT_ZONE, 0, 16};
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, rewrite);
    for (unsigned int bit = LEVEL_CT * BYTE_BITS;
         bit < LEVEL_CT_END * BYTE_BITS; bit++) {
        rewrite_assign(&builder, bit, bit);
    }
    rewrite_set_number(&builder, LEVEL_OF(ct_zone), sizeof ct->zone,
                       ct->zone_field.bits ? 0 : ct->zone);
    for (unsigned int i = 0; i < MIN(ct->zone_field.bits, zone.bits); i++) {
        rewrite_copy_bit(&builder, layout_bit(zone, i),
                         layout_bit(ct->zone_field, i));
    }
    return rewrite_finish(&builder);
}

static uint32_t
forget_connection(struct space *space, uint32_t rewrite)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, rewrite);
    rewrite_reset(&builder, LEVEL_CT, LEVEL_CT_END);
    return rewrite_finish(&builder);
}

/* The effects of the copy that ct() sends to a table, in any state. */
static diagram
run_tracked_copy(struct run *run, struct branch copy,
                 const struct action_ct *ct)
{
    struct space *space = run->space;
    struct scope *outer = run->scope;
    struct scope scope = {0};
    branches committed = {0};
    branches done = {0};

    copy.set = diagram_and(
        space->store,
        diagram_forget(space->store, NULL, copy.set, LEVEL_CT, LEVEL_CT_END),
        valid_connection_states(space->store));
    copy.rewrite = track_connection(space, copy.rewrite, ct);
    copy.resubmits = 0;
    copy.sent = false;

    run->scope = &scope;
    run_actions(run, copy, &ct->nested, &committed);
    for (size_t i = 0; i < committed.count; i++) {
        run_lookup(run, committed.items[i], LOOKUP_RECIRCULATE, ct->table,
                   PORT_IN_PORT, &done);
    }
    run_finish(run, &done);
    run->scope = outer;
    free(committed.items);
    free(done.items);

    diagram effects = diagram_and(
        space->store, run_close_scope(run, &scope, copy.set), copy.set);
    return diagram_forget(space->store, &space->join_effects[JUNCTION_MAYBE],
                          effects, LEVEL_CT, LEVEL_CT_END);
}

static void
run_ct(struct run *run, struct branch branch, const struct action_ct *ct,
       branches *out)
{
    ACTIONS_FOR_EACH (action, &ct->nested) {
        if (action->type == ACTION_NAT) {
            run_emit_unknown(run, &branch, "ct(nat)");
            return;
        }
    }
    if (ct->table != TABLE_NONE) {
        /* The variables are about to stand for another connection. */
        if (rewrite_spreads(run->space, branch.rewrite, LEVEL_CT,
                            LEVEL_CT_END)) {
            run_emit_unknown(run, &branch, "ct after a copy of its state");
            return;
        }
        run_emit_relation(run, &branch, run_tracked_copy(run, branch, ct));
    }
    branch.rewrite = forget_connection(run->space, branch.rewrite);
    VECTOR_PUSH(out, branch);
}

/* A clone ends by running its own copy of the action set. */
static void
run_clone(struct run *run, struct branch branch, const struct actions *actions,
          branches *out)
{
    size_t first = out->count;
    branches done = {0};

    run_actions(run, branch, actions, &done);
    for (size_t i = 0; i < done.count; i++) {
        run_action_set(run, done.items[i], out);
    }
    for (size_t i = first; i < out->count; i++) {
        out->items[i].rewrite = branch.rewrite;
        out->items[i].action_set = branch.action_set;
    }
    free(done.items);
}

static void
write_actions(struct run *run, struct branch *branch,
              const struct actions *actions)
{
    struct written *list = arena_allocate(&run->arena, sizeof *list);
    uint32_t output = PORT_UNSET;
    bool has_group = false;

    *list = (struct written){actions, branch->action_set};
    branch->action_set = list;
    for (const struct written *each = list; each; each = each->previous) {
        bool is_newest = output == PORT_UNSET;

        ACTIONS_FOR_EACH (action, each->actions) {
            has_group |= action->type == ACTION_GROUP;
            if (action->type == ACTION_OUTPUT && is_newest) {
                output = action->output.port;
            }
        }
    }
    branch->rewrite = rewrite_with_number(
        run->space, branch->rewrite, LEVEL_OF(actset_output), sizeof output,
        has_group ? PORT_UNSET : output);
}

/* Carries out an action that leaves the branch whole, or returns false. */
static bool
run_simple(struct run *run, struct branch *branch, const struct action *action)
{
    switch (action->type) {
    case ACTION_CONTROLLER:
        run_emit(run, branch, EFFECT_CONTROLLER, 0);
        if (action->controller->pause) {
            branch->progress = PROGRESS_EXITED;
            branch->action_set = NULL;
        }
        return true;
    case ACTION_EXIT:
        branch->progress = PROGRESS_EXITED;
        return true;
    case ACTION_CT_CLEAR:
        branch->rewrite = forget_connection(run->space, branch->rewrite);
        return true;
    case ACTION_CLEAR_ACTIONS:
        branch->action_set = NULL;
        branch->rewrite = rewrite_with_number(run->space, branch->rewrite,
                                              LEVEL_OF(actset_output),
                                              sizeof(uint32_t), PORT_UNSET);
        return true;
    case ACTION_WRITE_ACTIONS:
        write_actions(run, branch, &action->nested);
        return true;
    case ACTION_LEARN:
        return !action->learn->result.bits;
    case ACTION_SET_QUEUE:
    case ACTION_POP_QUEUE:
    case ACTION_COPY_TTL_OUT:
    case ACTION_COPY_TTL_IN:
    case ACTION_FIN_TIMEOUT:
    case ACTION_SAMPLE:
    case ACTION_NOTE:
    case ACTION_METER:
        return true;
    default:
        return false;
    }
}

static void
run_resubmit(struct run *run, struct branch branch, const struct action *action,
             branches *out)
{
    uint8_t table = action->resubmit.table;

    if (action->resubmit.with_ct) {
        run_emit_unknown(run, &branch, "resubmit with ct");
        return;
    }
    if (table == TABLE_NONE) {
        table = run->call ? run->call->table : 0;
    }
    run_lookup(run, branch, LOOKUP_RESUBMIT, table, action->resubmit.port, out);
}

static void
run_action(struct run *run, struct branch branch, const struct action *action,
           branches *out)
{
    if (action_is_opaque(action)) {
        run_emit_unknown(run, &branch, action_name(action->type));
        return;
    }
    switch (action->type) {
    case ACTION_OUTPUT:
    case ACTION_OUTPUT_TRUNCATE:
    case ACTION_ENQUEUE:
        run_output(run, branch, action->output.port, out);
        break;
    case ACTION_OUTPUT_FIELD:
        run_output_field(run, branch, action->output_field.source, out);
        break;
    case ACTION_GROUP:
        run_group(run, branch, action->id, out);
        break;
    case ACTION_GOTO_TABLE:
        run_lookup(run, branch, LOOKUP_GOTO, action->table, PORT_IN_PORT, out);
        break;
    case ACTION_RESUBMIT:
        run_resubmit(run, branch, action, out);
        break;
    case ACTION_CLONE:
        run_clone(run, branch, &action->nested, out);
        break;
    case ACTION_CT:
        run_ct(run, branch, action->ct, out);
        break;
    default:
        if (run_simple(run, &branch, action)) {
            VECTOR_PUSH(out, branch);
        } else if (!run_edit(run, branch, action, out)) {
            run_emit_unknown(run, &branch, action_name(action->type));
        }
    }
}

void
run_actions(struct run *run, struct branch branch,
            const struct actions *actions, branches *out)
{
    branches current = {0};
    branches next = {0};

    VECTOR_PUSH(&current, branch);
    ACTIONS_FOR_EACH (action, actions) {
        if (action != actions->items) {
            run_merge(run, &current);
        }
        for (size_t i = 0; i < current.count; i++) {
            if (current.items[i].progress != PROGRESS_RUNNING) {
                VECTOR_PUSH(&next, current.items[i]);
            } else if (current.items[i].set) {
                run_action(run, current.items[i], action, &next);
            }
        }

        branches spent = current;
        current = next;
        next = spent;
        next.count = 0;
    }
    for (size_t i = 0; i < current.count; i++) {
        branch = current.items[i];
        if (branch.progress == PROGRESS_LIST_ENDED) {
            branch.progress = PROGRESS_RUNNING;
        }
        if (branch.set) {
            VECTOR_PUSH(out, branch);
        }
    }
    free(current.items);
    free(next.items);
}
