#include "model/switch/pipeline.h"

#include "model/switch/flow_lookup.h"
#include "model/switch/packet_edit.h"
#include "model/switch/pipeline_run.h"
#include "model/switch/support.h"

enum {
    /* Groups within groups, and ct, can multiply a packet beyond any use. */
    MAX_STEPS = 1 << 18,
    MAX_COPIES = 1 << 16,

    /* Tracked copies of tracked copies so deep are going round. */
    MAX_RECOVERY_DEPTH = 8,
};

static struct header *
header_of(struct pipeline_passage *run)
{
    return &run->state.packet.header;
}

size_t
passage_choose(const struct pipeline_passage *run, const struct action *action,
               size_t count)
{
    return run->choices.choose && count > 1 && !run->is_trial
               ? run->choices.choose(run->choices.context, action, count)
                     % count
               : 0;
}

bool
passage_ask(struct pipeline_passage *run, enum pipeline_question question)
{
    uint8_t bit = 1U << question;

    if (!run->choices.ask) {
        run->state.certain = false;
    } else if (!(run->asked & bit) && !run->is_trial) {
        run->asked |= bit;
        run->answers |=
            run->choices.ask(run->choices.context, question) ? bit : 0;
    }
    return run->answers & bit;
}

/* Ends. */

struct pipeline_copy *
passage_add_copy(struct pipeline_passage *run, enum pipeline_outcome outcome,
                 uint32_t port)
{
    pipeline_copies *copies = &run->copies;

    copies->items = arena_extend(run->arena, copies->items, copies->count,
                                 sizeof *copies->items);

    struct pipeline_copy *copy = &copies->items[copies->count++];

    *copy = (struct pipeline_copy){
        .outcome = outcome,
        .port = port,
        .packet = run->state.packet,
        .path = run->state.path,
        .certain = run->state.certain,
    };
    packet_edit_serialize(&copy->packet);
    return copy;
}

void
passage_give_up(struct pipeline_passage *run, const char *unknown)
{
    passage_add_copy(run, PIPELINE_UNKNOWN, PORT_ANY)->unknown = unknown;
    run->halted = true;
}

/* Returns the path up to the first of its rules that fan out most. */
static const struct pipeline_step *
widest_step(const struct pipeline_passage *run)
{
    const struct pipeline_step *widest = run->state.path;
    size_t most = 0;

    for (const struct pipeline_step *step = widest; step;
         step = step->previous) {
        size_t count =
            step->rule ? bucket_fan_out(&run->view, &step->rule->actions) : 0;

        if (count >= most) {
            widest = step;
            most = count;
        }
    }
    return widest;
}

void
passage_abort(struct pipeline_passage *run, enum pipeline_limit limit)
{
    if (limit == PIPELINE_LIMIT_RESUBMITS) {
        run->state.path = widest_step(run);
    }
    run->copies.count = run->first_copy;
    passage_add_copy(run, PIPELINE_LOOP, PORT_ANY)->limit = limit;
    run->halted = true;
}

bool
passage_may_descend(struct pipeline_passage *run)
{
    if (run->depth >= PIPELINE_MAX_DEPTH) {
        passage_abort(run, PIPELINE_LIMIT_DEPTH);
    } else if (run->resubmits >= PIPELINE_MAX_RESUBMITS) {
        passage_abort(run, PIPELINE_LIMIT_RESUBMITS);
    } else if (run->steps >= MAX_STEPS || run->copies.count >= MAX_COPIES) {
        passage_give_up(run, "so many copies");
    }
    return !run->halted;
}

/* Tables. */

static void
hide_fragment_ports(struct pipeline_passage *run, struct header *key)
{
    uint64_t fragment = header_get(key, FIELD_IP_FRAG);

    if (fragment && run->state.tracked
        && passage_ask(run, PIPELINE_CT_REASSEMBLES)) {
        header_set(key, FIELD_IP_FRAG, 0);
    } else if (fragment & pipeline_portless_fragments(run->view.fragments)) {
        header_set(key, FIELD_TP_SRC, 0);
        header_set(key, FIELD_TP_DST, 0);
    }
}

/* Looks up 'key', which is the packet or a variation of it. */
static struct flow_lookup
look_up(struct pipeline_passage *run, uint8_t table, struct header *key)
{
    struct pipeline_step *step = arena_allocate(run->arena, sizeof *step);

    hide_fragment_ports(run, key);

    struct flow_lookup found = flow_lookup(&run->view, table, key);

    *step = (struct pipeline_step){run->state.path, table,
                                   found.opaque ? found.opaque : found.rule};
    run->state.path = step;
    run->state.certain &= !found.uncertain;
    run->last_lookup = run->state;
    run->steps++;
    return found;
}

static uint8_t
miss_of(const struct pipeline_passage *run, uint8_t table)
{
    return run->view.class->miss(run->view.owner, table);
}

/* A miss under resubmit does nothing, whatever the switch does otherwise. */
static void
run_table(struct pipeline_passage *run, uint8_t table, struct header key,
          bool is_resubmit)
{
    struct flow_lookup found = look_up(run, table, &key);
    uint8_t caller = run->table;

    while (!found.rule && !found.opaque && !is_resubmit
           && table + 1 < MODEL_TABLES
           && miss_of(run, table) == TABLE_MISS_CONTINUE) {
        found = look_up(run, ++table, &key);
    }
    if (found.opaque) {
        passage_give_up(run,
                        support_match_gap(&found.opaque->match, run->arena));
    } else if (found.rule) {
        run->table = table;
        passage_run_actions(run, &found.rule->actions);
        run->table = caller;
    } else if (!is_resubmit && miss_of(run, table) == TABLE_MISS_CONTROLLER) {
        passage_add_copy(run, PIPELINE_CONTROLLER, PORT_CONTROLLER);
    }
}

static struct header
key_of(struct pipeline_passage *run)
{
    struct header key = *header_of(run);

    for (size_t i = 0; run->state.translation && i < CONNTRACK_TUPLE_MEMBERS;
         i++) {
        const struct tuple_member *member = &connection_tuple[i];

        memcpy((uint8_t *) &key + member->own,
               (const uint8_t *) run->state.untranslated + member->own,
               member->size);
    }
    return key;
}

/* Only going back counts toward the depth, since going on must end. */
static void
enter_table(struct pipeline_passage *run, uint8_t table, struct header key,
            bool is_resubmit)
{
    bool deepens = table <= run->table;

    if (run->state.translation == TRANSLATION_MIXED) {
        passage_give_up(run, CONNTRACK_MIXED_LOOKUP);
    } else if (passage_may_descend(run)) {
        run->resubmits++;
        run->depth += deepens;
        run_table(run, table, key, is_resubmit);
        run->depth -= deepens;
    }
}

void
passage_go_to_table(struct pipeline_passage *run, uint8_t table)
{
    enter_table(run, table, key_of(run), false);
}

/* With ct, a packet that has no connection is not looked up at all. */
void
passage_resubmit(struct pipeline_passage *run, const struct action *action)
{
    struct header key = key_of(run);
    uint8_t table = action->resubmit.table;

    if (action->resubmit.port != PORT_IN_PORT) {
        header_set(&key, FIELD_IN_PORT, action->resubmit.port);
    }
    if (action->resubmit.with_ct) {
        if (!packet_edit_has_connection(&key)) {
            return;
        }
        packet_edit_swap_tuples(&key);
    }
    enter_table(run, table == TABLE_NONE ? run->table : table, key, true);
}

/* Ends of a pipeline, and forks. */

static void
run_to_end(struct pipeline_passage *run, uint8_t table)
{
    run_table(run, table, *header_of(run), false);
    passage_run_action_set(run);
    run->progress = PASSAGE_RUNNING;
}

static void
parse(struct pipeline_passage *run)
{
    packet_edit_parse(&run->state.packet, MAX(run->choices.vlan_limit, 1));
}

void
passage_parse_again(struct pipeline_passage *run)
{
    packet_edit_serialize(&run->state.packet);
    parse(run);
}

/* The copy goes through the switch anew.  So it is parsed again and counts its
 * own resubmits, and what ends it leaves the original alone.  Returns whether a
 * nat applied. */
static bool
run_tracked_copy(struct pipeline_passage *run, const struct action_ct *ct)
{
    struct pipeline_connection found = {.translates = true};
    struct pipeline_passage saved = *run;

    header_set(&found.fields, FIELD_CT_STATE, CT_STATE_TRACKED | CT_STATE_NEW);
    if (run->choices.track) {
        run->choices.track(run->choices.context, ct, &found);
    } else {
        run->state.certain = false;
    }
    packet_edit_track(&run->state.packet, ct, &found);
    passage_parse_again(run);
    run->state.recirculation = (struct recirculation){0};
    run->state.translation = TRANSLATION_NONE;
    run->state.tracked = true;
    run->first_copy = run->copies.count;
    run->resubmits = 1;
    run->bucket_depth = 0;
    run->depth++;
    run_to_end(run, ct->table);
    run->depth--;
    run->halted &= run->depth >= MAX_RECOVERY_DEPTH || run->steps >= MAX_STEPS;
    run->first_copy = saved.first_copy;
    run->resubmits = saved.resubmits;
    run->bucket_depth = saved.bucket_depth;
    run->state = saved.state;
    return found.translates;
}

void
passage_run_ct(struct pipeline_passage *run, const struct action_ct *ct)
{
    const struct action_nat *nat = ct_find_nat(ct);
    bool translates = ct->table == TABLE_NONE;

    if (!translates && !run->is_trial && passage_may_descend(run)) {
        translates = run_tracked_copy(run, ct);
    }
    if (translates && nat && nat_has_range(nat)) {
        if (!run->state.translation) {
            run->state.translation = TRANSLATION_UNSEEN;
            run->state.untranslated =
                arena_copy(run->arena, header_of(run), sizeof(struct header));
        }
        packet_edit_translate(header_of(run), nat);
    }
    packet_edit_untrack(header_of(run));
}

static void
begin_run(struct pipeline_passage *run, const struct switch_view *view,
          bool is_patched, const struct pipeline_packet *packet,
          const struct pipeline_choices *choices, struct arena *arena)
{
    *run = (struct pipeline_passage){.view = *view, .arena = arena};
    if (choices) {
        run->choices = *choices;
    }
    run->state.packet = *packet;
    run->state.certain = true;

    if (is_patched) {
        packet_edit_keep_parse(&run->state.packet);
    } else {
        parse(run);
    }
    header_set(header_of(run), FIELD_ACTSET_OUTPUT, PORT_UNSET);
}

pipeline_copies
pipeline_run_actions(const struct switch_model *model,
                     const struct pipeline_packet *packet,
                     const struct actions *actions,
                     const struct pipeline_choices *choices,
                     struct arena *arena)
{
    struct switch_view view = switch_view_of_model(model);
    struct pipeline_passage run;

    begin_run(&run, &view, false, packet, choices, arena);
    passage_run_actions(&run, actions);
    passage_run_action_set(&run);
    return run.copies;
}

pipeline_copies
pipeline_run_view(const struct switch_view *view,
                  const struct pipeline_packet *packet,
                  const struct pipeline_choices *choices, struct arena *arena)
{
    struct switch_view_port in_port =
        switch_view_port(view, header_get(&packet->header, FIELD_IN_PORT));
    struct pipeline_passage run;

    begin_run(&run, view, in_port.is_patch, packet, choices, arena);
    if (in_port.no_receive
        || (view->fragments == FRAGMENTS_DROP
            && header_get(&packet->header, FIELD_IP_FRAG)
            && field_is_present(field_get(FIELD_IP_FRAG), header_of(&run)))) {
        passage_add_copy(&run, PIPELINE_DROPPED, PORT_ANY);
        return run.copies;
    }
    run_to_end(&run, 0);
    if (!run.copies.count) {
        run.state = run.last_lookup;
        passage_add_copy(
            &run, run.state.path->rule ? PIPELINE_DROPPED : PIPELINE_MISSED,
            PORT_ANY)
            ->expired = run.expired;
    }
    return run.copies;
}

pipeline_copies
pipeline_run(const struct switch_model *model,
             const struct pipeline_packet *packet,
             const struct pipeline_choices *choices, struct arena *arena)
{
    struct switch_view view = switch_view_of_model(model);

    return pipeline_run_view(&view, packet, choices, arena);
}
