/* Lists of actions, and the actions that steer a packet through the tables. */

#include "headerspace/transfer_run.h"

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
        out->items[i].translated = branch.translated;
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
run_resubmit(struct run *run, struct branch branch, const struct action *action,
             branches *out)
{
    uint8_t table = action->resubmit.table;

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
