/* Lists of actions, and the actions that steer a packet through the tables. */

#include "headerspace/transfer_run.h"

/* A clone ends by running its own copy of the action set. */
static void
run_clone(struct run *run, struct branch branch, const struct actions *actions,
          branches *out)
{
    size_t first = out->count;
    branches done = {0};

    run_last_actions(run, branch, actions, &done);
    for (size_t i = 0; i < done.count; i++) {
        run_action_set(run, done.items[i], out);
    }
    for (size_t i = first; i < out->count; i++) {
        run_restore_packet(&out->items[i], &branch);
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
        branch->rewrite = run_untrack(run, branch->rewrite);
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
    case ACTION_NAT: /* It is carried out before the rest of its ct. */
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
look_up_again(struct run *run, struct branch branch,
              const struct restart *restart, branches *out)
{
    run_lookup(run, branch, LOOKUP_RESUBMIT, restart->table, PORT_IN_PORT, out);
}

static bool
is_plain_resubmit(const struct action *action)
{
    return action->type == ACTION_RESUBMIT && !action->resubmit.with_ct
           && action->resubmit.port == PORT_IN_PORT
           && action->resubmit.table != TABLE_NONE;
}

static void
run_resubmit(struct run *run, struct branch branch, const struct action *action,
             branches *out)
{
    uint8_t table = action->resubmit.table;

    if (is_plain_resubmit(action) && !run->header_is_needed && run->call
        && table <= run->call->table) {
        run_clear_dead(run, &branch, table);
        run_restart(run, branch, &(struct restart){look_up_again, NULL, table},
                    out);
        return;
    }
    if (table == TABLE_NONE) {
        table = run->call ? run->call->table : 0;
    }
    run_lookup(run, branch,
               action->resubmit.with_ct ? LOOKUP_RESUBMIT_CT : LOOKUP_RESUBMIT,
               table, action->resubmit.port, out);
}

static void
run_action(struct run *run, struct branch branch, const struct action *action,
           branches *out)
{
    if (action_is_opaque(action)) {
        run_emit_unknown(run, &branch, action_name(action->type));
        return;
    }
    branch.translation = translation_after(branch.translation, action);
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
        } else if (!run_edit(run, branch, action, out)
                   && !run_variable_action(run, branch, action, out)) {
            run_emit_unknown(run, &branch, action_name(action->type));
        }
    }
}

/* Has a branch wait for the table that an action goes on to, if that is a later
 * one.  Otherwise returns false. */
static bool
defer(const struct run *run, struct branch branch, const struct action *action,
      branches *out)
{
    if (action->type == ACTION_GOTO_TABLE) {
        branch.progress = PROGRESS_GOTO;
        branch.next_table = action->table;
    } else if (is_plain_resubmit(action)) {
        branch.progress = PROGRESS_RESUBMIT;
        branch.next_table = action->resubmit.table;
    }
    if (branch.next_table <= run->call->table) {
        return false;
    }
    VECTOR_PUSH(out, branch);
    return true;
}

static void
run_list(struct run *run, struct branch branch, const struct actions *actions,
         bool is_rule, branches *out)
{
    bool header_is_needed = run->header_is_needed;
    branches current = {0};
    branches next = {0};

    VECTOR_PUSH(&current, branch);
    ACTIONS_FOR_EACH (action, actions) {
        bool is_last = action == &actions->items[actions->count - 1];
        bool may_defer = is_rule && is_last;

        run->header_is_needed = header_is_needed || !is_last;
        if (action != actions->items) {
            run_merge(run, &current);
        }
        for (size_t i = 0; i < current.count; i++) {
            branch = current.items[i];
            if (branch.progress != PROGRESS_RUNNING) {
                VECTOR_PUSH(&next, branch);
            } else if (branch.set
                       && !(may_defer && defer(run, branch, action, &next))) {
                run_action(run, branch, action, &next);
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

void
run_actions(struct run *run, struct branch branch,
            const struct actions *actions, branches *out)
{
    run_list(run, branch, actions, false, out);
}

void
run_last_actions(struct run *run, struct branch branch,
                 const struct actions *actions, branches *out)
{
    bool header_is_needed = run->header_is_needed;

    run->header_is_needed = false;
    run_actions(run, branch, actions, out);
    run->header_is_needed = header_is_needed;
}

void
run_rule_actions(struct run *run, struct branch branch,
                 const struct actions *actions, branches *out)
{
    run_list(run, branch, actions, true, out);
}
