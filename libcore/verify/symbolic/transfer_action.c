/* Lists of actions, and the actions that steer a packet through the tables. */

#include "model/switch/support.h"
#include "verify/symbolic/transfer_run.h"

enum { MIN_FLOOD = 3 };

/* What follows an action. */
struct remainder {
    struct actions actions; /* In its own list. */
    bool header_is_needed;  /* After that list. */
    bool floods;            /* The list resubmits many times. */
};

/* Runs a list and then the action set, and puts back what 'saved' had. */
static void
run_enclosed(struct symbolic_run *run, struct branch branch,
             const struct actions *actions, const struct branch *saved,
             branches *out)
{
    size_t first = out->count;
    branches done = {0};

    branch.recirculation = recirculation_enclose(branch.recirculation);
    symbolic_last_actions(run, branch, actions, &done);
    for (size_t i = 0; i < done.count; i++) {
        symbolic_action_set(run, done.items[i], out);
    }
    for (size_t i = first; i < out->count; i++) {
        struct branch *onward = &out->items[i];

        if (onward->recirculation.happened) {
            onward->progress = PROGRESS_EXITED;
        }
        symbolic_restore_packet(onward, saved);
        onward->action_set = saved->action_set;
    }
    free(done.items);
}

static void
run_clone(struct symbolic_run *run, struct branch branch,
          const struct actions *actions, const struct branch *saved,
          branches *out)
{
    if (run->is_silent) {
        symbolic_allow_for_call(&branch);
        symbolic_restore_packet(&branch, saved);
        VECTOR_PUSH(out, branch);
        return;
    }
    branch.inherited = (uint8_t) symbolic_stack_depth(run, &branch);
    if (branch.action_set) {
        struct branch newer = symbolic_split_version(run, &branch);

        newer.action_set = NULL;
        run_enclosed(run, newer, actions, saved, out);
    }
    run_enclosed(run, branch, actions, saved, out);
}

/* Open vSwitch runs the rest of the list as a clone, for a larger packet and
 * then for a smaller one.  The first uses up the action set, and decides for
 * both whether the pipeline exits. */
static void
run_check_larger(struct symbolic_run *run, struct branch branch,
                 const struct action *check, const struct actions *rest,
                 branches *out)
{
    struct diagram_store *store = run->space->store;
    branches larger = {0};
    branches smaller = {0};
    branches done = {0};
    diagram exiting = DIAGRAM_EMPTY;

    symbolic_check_size(run, branch, check, &larger, &smaller);
    run_clone(run, larger.items[0], rest, &branch, &done);
    for (size_t i = 0; i < done.count; i++) {
        if (done.items[i].progress == PROGRESS_EXITED) {
            exiting = diagram_or(store, exiting, done.items[i].set);
        }
    }
    exiting = diagram_forget(store, NULL, exiting, LEVEL_SIZE, LEVEL_VERSION);
    smaller.items[0].action_set = NULL;
    run_clone(run, smaller.items[0], rest, &branch, &done);
    for (size_t i = 0; i < done.count; i++) {
        struct branch exited = symbolic_separate(run, &done.items[i], exiting);

        exited.progress = PROGRESS_EXITED;
        done.items[i].progress = PROGRESS_LIST_ENDED;
        VECTOR_PUSH(out, exited);
        VECTOR_PUSH(out, done.items[i]);
    }
    free(larger.items);
    free(smaller.items);
    free(done.items);
}

/* Where nothing could tell the rest of the list from a clone, as in OVN, the
 * list simply goes on.  That lets both sizes merge again in later tables. */
static void
check_larger(struct symbolic_run *run, struct branch branch,
             const struct action *check, const struct remainder *rest,
             branches *out)
{
    if (recirculation_joined_lists(&branch.recirculation)) {
        symbolic_emit_unknown(run, &branch, RECIRCULATION_SIZE_CHECK);
    } else if (rest->header_is_needed || branch.action_set
               || run->transfer->exits || symbolic_is_in_bucket(run)) {
        run_check_larger(run, branch, check, &rest->actions, out);
    } else {
        branch.inherited = (uint8_t) symbolic_stack_depth(run, &branch);
        symbolic_check_size(run, branch, check, out, out);
    }
}

static void
write_actions(struct symbolic_run *run, struct branch *branch,
              const struct actions *actions)
{
    struct space *space = run->space;
    const struct written *list =
        (const void *) intern_get(
            &space->action_sets,
            intern_add(&space->action_sets, space->store,
                       &(struct written){actions, branch->action_set},
                       sizeof *list))
            .data;
    uint32_t output = PORT_UNSET;
    bool has_group = false;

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

static void
clear_actions(struct symbolic_run *run, struct branch *branch)
{
    branch->action_set = NULL;
    branch->rewrite = rewrite_with_number(run->space, branch->rewrite,
                                          LEVEL_OF(actset_output),
                                          sizeof(uint32_t), PORT_UNSET);
}

static bool
is_plain_resubmit(const struct action *action)
{
    return action->type == ACTION_RESUBMIT && !action->resubmit.with_ct
           && action->resubmit.port == PORT_IN_PORT
           && action->resubmit.table != TABLE_NONE;
}

static void
run_resubmit(struct symbolic_run *run, struct branch branch,
             const struct action *action, const struct remainder *rest,
             branches *out)
{
    uint8_t table = action->resubmit.table;
    size_t first = out->count;

    if (rest->floods && is_plain_resubmit(action)
        && symbolic_call_and_return(run, branch, table, out)) {
        for (size_t i = first; !rest->header_is_needed && i < out->count; i++) {
            symbolic_clear_dead_before(run, &out->items[i], &rest->actions);
        }
        return;
    }
    if (table == TABLE_NONE) {
        table = run->call ? run->call->table : 0;
    }
    if (action->resubmit.with_ct) {
        symbolic_resubmit_ct(run, branch, table, action->resubmit.port, out);
    } else {
        symbolic_lookup(run, branch, LOOKUP_RESUBMIT, table,
                        action->resubmit.port, out);
    }
}

static void
run_sending(struct symbolic_run *run, struct branch branch,
            const struct action *action, branches *out)
{
    switch (action->type) {
    case ACTION_OUTPUT:
    case ACTION_OUTPUT_TRUNCATE:
    case ACTION_ENQUEUE:
        symbolic_output(run, branch, action->output.port, out);
        break;
    case ACTION_OUTPUT_FIELD:
        symbolic_output_field(run, branch, action->output_field.source, out);
        break;
    case ACTION_GROUP:
        symbolic_group(run, branch, action->id, out);
        break;
    case ACTION_BUNDLE:
        symbolic_bundle(run, branch, action->bundle, out);
        break;
    case ACTION_CONTROLLER:
        symbolic_emit(run, &branch, PIPELINE_CONTROLLER, 0);
        branch.progress =
            action->controller->pause ? PROGRESS_EXITED : PROGRESS_RUNNING;
        VECTOR_PUSH(out, branch);
        break;
    CASE_ACTIONS_THAT_STEER:
    CASE_ACTIONS_THAT_EDIT:
    CASE_ACTIONS_WITHOUT_EFFECT:
    CASE_ACTIONS_NOT_MODELLED:
    case ACTION_TYPE_COUNT:
        break;
    }
}

/* The cases that break out of the switch leave the branch whole. */
static void
run_action(struct symbolic_run *run, struct branch branch,
           const struct action *action, const struct remainder *rest,
           branches *out)
{
    switch (action->type) {
    CASE_ACTIONS_THAT_SEND:
        run_sending(run, branch, action, out);
        return;
    case ACTION_GOTO_TABLE:
        symbolic_lookup(run, branch, LOOKUP_GOTO, action->table, PORT_IN_PORT,
                        out);
        return;
    case ACTION_RESUBMIT:
        run_resubmit(run, branch, action, rest, out);
        return;
    case ACTION_CLONE:
        run_clone(run, branch, &action->nested, &branch, out);
        return;
    case ACTION_CHECK_PACKET_LARGER:
        check_larger(run, branch, action, rest, out);
        return;
    case ACTION_CT:
        symbolic_ct(run, branch, action->ct, out);
        return;
    case ACTION_STACK_PUSH:
        symbolic_push_field(run, branch, action->subfield, out);
        return;
    case ACTION_STACK_POP:
        symbolic_pop_field(run, branch, action->subfield, out);
        return;
    case ACTION_MULTIPATH:
        symbolic_multipath(run, branch, &action->multipath, out);
        return;
    case ACTION_LEARN:
        symbolic_learn(run, branch, action->learn, out);
        return;
    CASE_ACTIONS_THAT_EDIT:
        symbolic_edit(run, branch, action, out);
        return;
    case ACTION_EXIT:
        branch.progress = PROGRESS_EXITED;
        break;
    case ACTION_CLEAR_ACTIONS:
        clear_actions(run, &branch);
        break;
    case ACTION_WRITE_ACTIONS:
        write_actions(run, &branch, &action->nested);
        break;
    CASE_ACTIONS_WITHOUT_EFFECT:
    CASE_ACTIONS_NOT_MODELLED:
    case ACTION_TYPE_COUNT:
        break;
    }
    VECTOR_PUSH(out, branch);
}

static void
try_action(struct symbolic_run *run, struct branch branch,
           const struct action *action, const struct remainder *rest,
           branches *out)
{
    const char *gap = support_action_gap(action, &run->arena);

    branch.translation = translation_after(branch.translation, action);
    if (gap) {
        symbolic_emit_unknown(run, &branch, gap);
    } else if (!recirculation_before(&branch.recirculation,
                                     &run->transfer->view, action)) {
        run_action(run, branch, action, rest, out);
    } else {
        branches parsed = {0};

        symbolic_parse_again(run, branch, &parsed);
        for (size_t i = 0; i < parsed.count; i++) {
            run_action(run, parsed.items[i], action, rest, out);
        }
        free(parsed.items);
    }
}

/* Has a branch wait for the table that an action goes on to, if that is a later
 * one.  Otherwise returns false. */
static bool
defer(const struct symbolic_run *run, struct branch branch,
      const struct action *action, branches *out)
{
    if (action->type == ACTION_GOTO_TABLE) {
        branch.progress = PROGRESS_GOTO;
        branch.next_table = action->table;
    } else if (is_plain_resubmit(action)) {
        branch.progress = PROGRESS_RESUBMIT;
        branch.next_table = action->resubmit.table;
    }
    if (branch.next_table <= run->call->table
        || branch.recirculation.popped_label) {
        return false;
    }
    VECTOR_PUSH(out, branch);
    return true;
}

static void
run_list(struct symbolic_run *run, struct branch branch,
         const struct actions *actions, bool is_rule, branches *out)
{
    struct remainder rest = {*actions, run->header_is_needed,
                             run->transfer->setting->splits
                                 && actions->count >= MIN_FLOOD
                                 && bucket_fan_out(NULL, actions) >= MIN_FLOOD};
    branches current = {0};
    branches next = {0};

    recirculation_begin_list(&branch.recirculation);
    VECTOR_PUSH(&current, branch);
    ACTIONS_FOR_EACH (action, actions) {
        bool may_defer = is_rule && rest.actions.count == 1;

        rest.actions = (struct actions){action + 1, rest.actions.count - 1};
        run->header_is_needed = rest.header_is_needed || rest.actions.count;
        if (action != actions->items) {
            symbolic_merge(run, &current);
        }
        for (size_t i = 0; i < current.count; i++) {
            branch = current.items[i];
            if (branch.progress != PROGRESS_RUNNING) {
                VECTOR_PUSH(&next, branch);
            } else if (branch.set
                       && !(may_defer && defer(run, branch, action, &next))) {
                run->list_is_followed = rest.header_is_needed;
                try_action(run, branch, action, &rest, &next);
            }
        }

        branches spent = current;
        current = next;
        next = spent;
        next.count = 0;
    }
    for (size_t i = 0; i < current.count; i++) {
        branch = current.items[i];
        if (branch.progress == PROGRESS_LIST_ENDED
            && !recirculation_joined_lists(&branch.recirculation)) {
            branch.progress = PROGRESS_RUNNING;
        }
        recirculation_end_list(&branch.recirculation);
        if (branch.set) {
            VECTOR_PUSH(out, branch);
        }
    }
    free(current.items);
    free(next.items);
}

void
symbolic_actions(struct symbolic_run *run, struct branch branch,
                 const struct actions *actions, branches *out)
{
    run_list(run, branch, actions, false, out);
}

void
symbolic_last_actions(struct symbolic_run *run, struct branch branch,
                      const struct actions *actions, branches *out)
{
    bool header_is_needed = run->header_is_needed;
    bool is_followed = run->is_followed;

    run->is_followed |= header_is_needed;
    run->header_is_needed = false;
    symbolic_actions(run, branch, actions, out);
    run->is_followed = is_followed;
    run->header_is_needed = header_is_needed;
}

void
symbolic_rule_actions(struct symbolic_run *run, struct branch branch,
                      const struct actions *actions, branches *out)
{
    run_list(run, branch, actions, true, out);
}
