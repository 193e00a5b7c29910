/* Lists of actions, and the actions that nest them. */

#include "model/switch/packet_edit.h"
#include "model/switch/pipeline_run.h"
#include "model/switch/support.h"

void
passage_run_action_set(struct pipeline_passage *run)
{
    struct actions actions =
        action_writes_order(run->state.action_set, run->arena);

    run->state.action_set = NULL;
    if (run->progress == PASSAGE_LIST_ENDED) {
        run->progress = PASSAGE_RUNNING;
    }
    passage_run_actions(run, &actions);
}

/* A clone ends by running its own action set. */
static void
run_clone(struct pipeline_passage *run, const struct actions *actions)
{
    struct passage_state saved = run->state;

    if (saved.action_set && passage_ask(run, PIPELINE_CLONE_STARTS_EMPTY)) {
        run->state.action_set = NULL;
    }
    run->state.inherited = saved.stack;
    run->state.recirculation = recirculation_enclose(saved.recirculation);
    passage_run_actions(run, actions);
    passage_run_action_set(run);
    if (run->state.recirculation.happened) {
        run->progress = PASSAGE_EXITING;
    }
    run->state = saved;
}

static void
run_for_size(struct pipeline_passage *run, const struct action *check,
             const struct actions *rest, bool is_larger)
{
    struct passage_state saved = run->state;

    subfield_set(check->check_larger.destination, &run->state.packet.header,
                 is_larger);
    if (!is_larger) {
        run->state.action_set = NULL;
    }
    run_clone(run, rest);
    run->state = saved;
}

/* Open vSwitch runs the rest of the list as a clone, for a larger packet and
 * then for a smaller one.  The first uses up the action set, and decides for
 * both whether the pipeline exits. */
static void
run_check_larger(struct pipeline_passage *run, const struct action *check,
                 const struct actions *rest)
{
    if (recirculation_joined_lists(&run->state.recirculation)) {
        passage_give_up(run, RECIRCULATION_SIZE_CHECK);
        return;
    }
    if (run->is_trial || passage_choose(run, check, 2)) {
        run_for_size(run, check, rest, true);
        return;
    }

    struct pipeline_passage trial = *run;
    trial.is_trial = true;
    trial.copies = (pipeline_copies){0};
    trial.first_copy = 0;
    run_for_size(&trial, check, rest, true);
    run->steps = trial.steps;
    run_for_size(run, check, rest, false);
    run->progress = trial.progress;
}

static void
pop_field(struct pipeline_passage *run, struct subfield destination)
{
    struct passage_state *state = &run->state;
    bool is_inherited = state->stack && state->stack == state->inherited;

    if (!is_inherited || !passage_ask(run, PIPELINE_CLONE_STARTS_EMPTY)) {
        state->stack =
            stack_pop(state->stack, destination, &state->packet.header);
        state->inherited = is_inherited ? state->stack : state->inherited;
    }
}

static void
clear_actions(struct passage_state *state)
{
    state->action_set = NULL;
    header_set(&state->packet.header, FIELD_ACTSET_OUTPUT, PORT_UNSET);
}

static void
write_actions(struct pipeline_passage *run, struct actions actions)
{
    struct passage_state *state = &run->state;

    state->action_set =
        action_writes_add(state->action_set, actions, run->arena);
    header_set(&state->packet.header, FIELD_ACTSET_OUTPUT,
               action_writes_output(state->action_set));
}

/* Returns false if the rest of the list is skipped. */
static bool
run_edit(struct pipeline_passage *run, const struct action *action)
{
    if (action->type == ACTION_POP_MPLS
        && field_is_present(field_get(FIELD_MPLS_LABEL),
                            &run->state.packet.header)) {
        recirculation_note_pop(&run->state.recirculation, action->eth_type);
    }
    switch (packet_edit_packet(&run->state.packet, action)) {
    case PACKET_EDIT_DONE:
        return true;
    case PACKET_EDIT_TTL_EXPIRED:
        run->expired = true;
        break;
    case PACKET_EDIT_NO_TTL:
        break;
    case PACKET_EDIT_TOO_MANY_LABELS:
        if (run->bucket_depth) {
            passage_give_up(run, SUPPORT_LABELS_IN_BUCKET);
        } else {
            passage_abort(run, PIPELINE_LIMIT_TAGS);
        }
        break;
    case PACKET_EDIT_TOO_MANY_TAGS:
        passage_abort(run, PIPELINE_LIMIT_TAGS);
        break;
    case PACKET_EDIT_NOT_MODELLED:
        passage_give_up(run, action_name(action->type));
        break;
    }
    return false;
}

static void
run_sending(struct pipeline_passage *run, const struct action *action)
{
    switch (action->type) {
    case ACTION_OUTPUT:
    case ACTION_OUTPUT_TRUNCATE:
    case ACTION_ENQUEUE:
        if (action->output.port != PORT_ANY) {
            passage_output(run, action->output.port);
        }
        break;
    case ACTION_OUTPUT_FIELD:
        passage_output_to_field(run, action->output_field.source);
        break;
    case ACTION_CONTROLLER:
        passage_output(run, PORT_CONTROLLER);
        run->progress =
            action->controller->pause ? PASSAGE_EXITING : PASSAGE_RUNNING;
        break;
    case ACTION_BUNDLE:
        passage_run_bundle(run, action);
        break;
    case ACTION_GROUP:
        passage_run_group(run, action);
        break;
    CASE_ACTIONS_THAT_STEER:
    CASE_ACTIONS_THAT_EDIT:
    CASE_ACTIONS_WITHOUT_EFFECT:
    CASE_ACTIONS_NOT_MODELLED:
    case ACTION_TYPE_COUNT:
        break;
    }
}

/* Returns false if the 'rest' of the list is skipped. */
static bool
run_action(struct pipeline_passage *run, const struct action *action,
           const struct actions *rest)
{
    struct passage_state *state = &run->state;
    struct header *header = &state->packet.header;

    switch (action->type) {
    CASE_ACTIONS_THAT_SEND:
        run_sending(run, action);
        break;
    case ACTION_RESUBMIT:
        passage_resubmit(run, action);
        break;
    case ACTION_GOTO_TABLE:
        passage_go_to_table(run, action->table);
        break;
    case ACTION_CLONE:
        run_clone(run, &action->nested);
        break;
    case ACTION_CHECK_PACKET_LARGER:
        run_check_larger(run, action, rest);
        return false;
    case ACTION_CT:
        passage_run_ct(run, action->ct);
        break;
    case ACTION_EXIT:
        run->progress = PASSAGE_EXITING;
        break;
    case ACTION_WRITE_ACTIONS:
        write_actions(run, action->nested);
        break;
    case ACTION_CLEAR_ACTIONS:
        clear_actions(state);
        break;
    case ACTION_STACK_PUSH:
        state->stack =
            stack_push(state->stack, action->subfield, header, run->arena);
        break;
    case ACTION_STACK_POP:
        pop_field(run, action->subfield);
        break;
    case ACTION_MULTIPATH:
        subfield_set(
            action->multipath.destination, header,
            passage_choose(run, action, action->multipath.max_link + 1U));
        break;
    case ACTION_LEARN:
        subfield_set(action->learn->result, header,
                     !action->learn->limit || !action->learn->result.bits
                         || !passage_choose(run, action, 2));
        break;
    CASE_ACTIONS_THAT_EDIT:
        return run_edit(run, action);
    CASE_ACTIONS_WITHOUT_EFFECT:
    CASE_ACTIONS_NOT_MODELLED:
    case ACTION_TYPE_COUNT:
        break;
    }
    return true;
}

void
passage_run_actions(struct pipeline_passage *run, const struct actions *actions)
{
    struct actions rest = *actions;
    struct recirculation *recirculation = &run->state.recirculation;

    recirculation_begin_list(recirculation);
    while (rest.count && run->progress == PASSAGE_RUNNING && !run->halted) {
        const struct action *action = rest.items++;
        const char *gap = support_action_gap(action, run->arena);

        rest.count--;
        run->state.translation =
            translation_after(run->state.translation, action);
        if (recirculation_before(recirculation, &run->view, action)) {
            passage_parse_again(run);
        }
        if (gap) {
            passage_give_up(run, gap);
        } else if (!run_action(run, action, &rest)
                   && run->progress == PASSAGE_RUNNING) {
            run->progress = PASSAGE_LIST_ENDED;
        }
    }
    if (run->progress == PASSAGE_LIST_ENDED
        && !recirculation_joined_lists(recirculation)) {
        run->progress = PASSAGE_RUNNING;
    }
    recirculation_end_list(recirculation);
}
