#include "switch/pipeline.h"

#include "flow/connection.h"
#include "switch/action_order.h"
#include "switch/deferred.h"
#include "switch/edit.h"
#include "switch/lookup.h"

enum {
    /* Groups within groups, and ct, can multiply a packet beyond any use. */
    MOST_LOOKUPS = 1 << 18,
    MOST_BUCKETS = 1 << 16,
    MOST_COPIES = 1 << 16,

    BUNDLE_ACTIVE_BACKUP = 0,
};

/* What a clone saves and restores. */
struct state {
    struct pipeline_packet packet;
    const struct stack_item *stack;
    const struct action_writes *action_set;
    const struct pipeline_step *path;
    bool certain;
    enum translation translation;
    const struct header *untranslated; /* If there is one. */
};

struct run {
    const struct switch_model *model;
    struct pipeline_choices choices;
    struct arena *arena;
    pipeline_copies copies;

    struct state state;
    struct state last_lookup; /* For a packet that has no other end. */
    uint8_t table;
    unsigned int depth;
    unsigned int resubmits;
    unsigned int lookups;
    unsigned int buckets;
    bool exiting; /* An exit action is unwinding. */
    bool expired; /* A TTL has run out. */
    bool halted;  /* Nothing more can be said. */
};

static void run_actions(struct run *, const struct actions *);
static void run_to_end(struct run *, uint8_t table);

static struct header *
header_of(struct run *run)
{
    return &run->state.packet.header;
}

static size_t
choose(const struct run *run, const struct action *action, size_t count)
{
    return run->choices.choose && count > 1
               ? run->choices.choose(run->choices.context, action, count)
                     % count
               : 0;
}

/* Ends. */

static struct pipeline_copy *
add_copy(struct run *run, enum pipeline_outcome outcome, uint32_t port)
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

    /* Clearing the bit takes the tags off. */
    if (!(header_get(&copy->packet.header, FIELD_VLAN_TCI) & VLAN_PRESENT)) {
        header_set(&copy->packet.header, FIELD_VLAN_TCI, 0);
        copy->packet.vlan_count = 0;
    }
    return copy;
}

static void
halt(struct run *run, enum pipeline_outcome outcome, const char *unknown)
{
    if (!run->halted) {
        add_copy(run, outcome, PORT_ANY)->unknown = unknown;
        run->halted = true;
    }
}

/* Returns false, and halts, if a limit keeps the packet from going deeper. */
static bool
may_descend(struct run *run)
{
    if (run->depth >= PIPELINE_DEEPEST
        || run->resubmits >= PIPELINE_MOST_RESUBMITS) {
        halt(run, PIPELINE_LOOP, NULL);
    } else if (run->lookups >= MOST_LOOKUPS || run->buckets >= MOST_BUCKETS
               || run->copies.count >= MOST_COPIES) {
        halt(run, PIPELINE_UNKNOWN, "so many copies");
    }
    return !run->halted;
}

/* Tables. */

/* Looks up 'key', which is the packet or a variation of it. */
static struct lookup
look_up(struct run *run, uint8_t table, struct header *key)
{
    unsigned int fragments = run->model->config.flags & FRAGMENTS_MASK;
    struct pipeline_step *step = arena_allocate(run->arena, sizeof *step);

    if (header_get(key, FIELD_IP_FRAG) && fragments == FRAGMENTS_NORMAL) {
        header_set(key, FIELD_TP_SRC, 0);
        header_set(key, FIELD_TP_DST, 0);
    }
    header_set(key, FIELD_ACTSET_OUTPUT,
               action_writes_output(run->state.action_set));

    struct lookup found = lookup_rule(run->model, table, key);

    *step = (struct pipeline_step){run->state.path, table, found.rule};
    run->state.path = step;
    run->state.certain &= !found.uncertain;
    run->last_lookup = run->state;
    run->lookups++;
    return found;
}

static uint8_t
miss_of(const struct run *run, uint8_t table)
{
    if (run->choices.misses) {
        return run->choices.misses[table];
    }
    return run->model->miss_to_controller ? TABLE_MISS_CONTROLLER
                                          : TABLE_MISS_DROP;
}

/* A miss under resubmit does nothing, whatever the switch does otherwise. */
static void
run_table(struct run *run, uint8_t table, struct header key, bool is_resubmit)
{
    struct lookup found = look_up(run, table, &key);
    uint8_t caller = run->table;

    while (!found.rule && !found.opaque && !is_resubmit
           && table + 1 < MODEL_TABLES
           && miss_of(run, table) == TABLE_MISS_CONTINUE) {
        found = look_up(run, ++table, &key);
    }
    if (found.opaque) {
        halt(run, PIPELINE_UNKNOWN, "a match on an unknown field");
    } else if (found.rule) {
        run->table = table;
        run_actions(run, &found.rule->actions);
        run->table = caller;
    } else if (!is_resubmit && miss_of(run, table) == TABLE_MISS_CONTROLLER) {
        add_copy(run, PIPELINE_CONTROLLER, PORT_CONTROLLER);
    }
}

static struct header
key_of(struct run *run)
{
    struct header key = *header_of(run);

    for (size_t i = 0; run->state.translation && i < CONNECTION_TUPLE_MEMBERS;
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
go_to_table(struct run *run, uint8_t table, struct header key, bool is_resubmit)
{
    bool deepens = table <= run->table;

    if (run->state.translation == TRANSLATION_MIXED) {
        halt(run, PIPELINE_UNKNOWN, CONNECTION_MIXED_LOOKUP);
    } else if (may_descend(run)) {
        run->resubmits++;
        run->depth += deepens;
        run_table(run, table, key, is_resubmit);
        run->depth -= deepens;
    }
}

static void
resubmit(struct run *run, const struct action *action)
{
    struct header key = key_of(run);
    uint8_t table = action->resubmit.table;

    if (action->resubmit.port != PORT_IN_PORT) {
        header_set(&key, FIELD_IN_PORT, action->resubmit.port);
    }
    if (action->resubmit.with_ct) {
        edit_swap_tuples(&key);
    }
    go_to_table(run, table == TABLE_NONE ? run->table : table, key, true);
}

/* Ports. */

static bool
can_send(const struct port_description *port)
{
    return model_port_is_live(port) && !(port->config & PORT_CONFIG_NO_FORWARD);
}

static void
send_to_port(struct run *run, uint32_t port)
{
    if (port == PORT_CONTROLLER) {
        add_copy(run, PIPELINE_CONTROLLER, port);
    } else if (can_send(model_find_port(run->model, port))) {
        add_copy(run, PIPELINE_OUTPUT, port);
    } else {
        add_copy(run, PIPELINE_DEAD_PORT, port);
    }
}

static void
flood(struct run *run, uint32_t in_port, uint32_t shunned_config)
{
    entry_list ports = model_list(run->model, ENTRY_PORT);

    for (size_t i = 0; i < ports.count; i++) {
        const struct port_description *port = ports.items[i]->is.port;

        if (port->number != in_port && can_send(port)
            && !(port->config & shunned_config)) {
            add_copy(run, PIPELINE_OUTPUT, port->number);
        }
    }
    free(ports.items);
}

static void
output(struct run *run, uint32_t port)
{
    uint32_t in_port = header_get(header_of(run), FIELD_IN_PORT);

    switch (port) {
    case PORT_IN_PORT:
        send_to_port(run, in_port);
        break;
    case PORT_TABLE:
        go_to_table(run, 0, key_of(run), false);
        break;
    case PORT_NORMAL:
        add_copy(run, PIPELINE_NORMAL, port);
        break;
    case PORT_FLOOD:
    case PORT_ALL:
        flood(run, in_port, port == PORT_FLOOD ? PORT_CONFIG_NO_FLOOD : 0);
        break;
    default:
        if (port == in_port && port != PORT_CONTROLLER) {
            add_copy(run, PIPELINE_OWN_PORT, port);
        } else {
            send_to_port(run, port);
        }
    }
}

static void
output_to_field(struct run *run, struct subfield source)
{
    uint64_t port = subfield_get(source, header_of(run));

    output(run, port <= UINT16_MAX ? port_from_16(port) : PORT_ANY);
}

static void
run_bundle(struct run *run, const struct action *action)
{
    const struct action_bundle *bundle = action->bundle;
    uint32_t *live =
        arena_array(run->arena, bundle->port_count + 1, sizeof *live);
    size_t count = 0;

    live[0] = PORT_ANY;
    for (size_t i = 0; i < bundle->port_count; i++) {
        if (model_port_is_live(model_find_port(run->model, bundle->ports[i]))) {
            live[count++] = bundle->ports[i];
        }
    }

    uint32_t port = live[bundle->algorithm == BUNDLE_ACTIVE_BACKUP
                             ? 0
                             : choose(run, action, count)];

    if (bundle->destination.bits) {
        subfield_set(bundle->destination, header_of(run), (uint16_t) port);
    } else {
        output(run, port);
    }
}

/* Groups. */

static bool
bucket_is_live(struct run *run, const struct bucket *bucket, unsigned int depth)
{
    if (bucket->watch_port == PORT_ANY && bucket->watch_group == GROUP_ANY) {
        return true;
    }
    if (bucket->watch_port == PORT_CONTROLLER
        || model_port_is_live(
            model_find_port(run->model, bucket->watch_port))) {
        return true;
    }

    const struct group *group =
        model_find_group(run->model, bucket->watch_group);

    for (size_t i = 0;
         group && i < group->bucket_count && depth < PIPELINE_DEEPEST
         && run->buckets++ < MOST_BUCKETS;
         i++) {
        if (bucket_is_live(run, &group->buckets[i], depth + 1)) {
            return true;
        }
    }
    return false;
}

/* A bucket has its own packet, but shares the stack and the action set. */
static void
run_bucket(struct run *run, const struct bucket *bucket)
{
    struct actions actions = action_order(&bucket->actions, 1, run->arena);
    struct state saved = run->state;

    run->buckets++;
    run->depth++;
    run_actions(run, &actions);
    run->depth--;
    run->exiting = false;
    saved.stack = run->state.stack;
    saved.action_set = run->state.action_set;
    run->state = saved;
}

/* Returns the one bucket of a select or fast-failover group, or NULL. */
static const struct bucket *
pick_bucket(struct run *run, const struct action *action,
            const struct group *group)
{
    const struct bucket **live =
        arena_array(run->arena, group->bucket_count + 1, sizeof *live);
    const struct bucket *first_live = NULL;
    size_t count = 0;

    for (size_t i = 0; i < group->bucket_count; i++) {
        const struct bucket *bucket = &group->buckets[i];

        if (bucket_is_live(run, bucket, 0)) {
            first_live = first_live ? first_live : bucket;
            if (bucket->weight && group->type == GROUP_TYPE_SELECT) {
                live[count++] = bucket;
            }
        }
    }
    return count ? live[choose(run, action, count)] : first_live;
}

static void
run_group(struct run *run, const struct action *action)
{
    const struct group *group = model_find_group(run->model, action->id);

    if (!may_descend(run)) {
        return;
    }
    if (!group) {
        halt(run, PIPELINE_UNKNOWN, "a group that is not defined");
        return;
    }
    if (group->type == GROUP_TYPE_ALL || group->type == GROUP_TYPE_INDIRECT
        || !group->bucket_count) {
        for (size_t i = 0; i < group->bucket_count && !run->halted; i++) {
            run_bucket(run, &group->buckets[i]);
        }
        return;
    }

    const struct bucket *bucket = pick_bucket(run, action, group);
    if (bucket) {
        run_bucket(run, bucket);
    } else {
        add_copy(run, PIPELINE_DEAD_PORT, PORT_ANY);
    }
}

/* Ends of a pipeline, and forks. */

static void
run_action_set(struct run *run)
{
    struct actions actions =
        action_writes_order(run->state.action_set, run->arena);

    run->state.action_set = NULL;
    run_actions(run, &actions);
}

/* A clone ends by running its copy of the action set. */
static void
run_clone(struct run *run, const struct actions *actions)
{
    struct state saved = run->state;

    run_actions(run, actions);
    run_action_set(run);
    run->state = saved;
}

/* The copy goes through the switch anew, and so counts its own resubmits. */
static void
run_tracked_copy(struct run *run, const struct action_ct *ct)
{
    struct pipeline_connection found = {.translates = true};
    struct state saved = run->state;
    unsigned int resubmits = run->resubmits;

    header_set(&found.fields, FIELD_CT_STATE, CT_STATE_TRACKED | CT_STATE_NEW);
    if (run->choices.track) {
        run->choices.track(run->choices.context, ct, &found);
    } else {
        run->state.certain = false;
    }
    edit_track(&run->state.packet, ct, &found);
    run->state.translation = TRANSLATION_NONE;
    run->resubmits = 1;
    run->depth++;
    run_to_end(run, ct->table);
    run->depth--;
    run->resubmits = resubmits;
    run->state = saved;
}

static void
run_ct(struct run *run, const struct action_ct *ct)
{
    const struct action_nat *nat = ct_find_nat(ct);

    if (ct->table != TABLE_NONE) {
        if (may_descend(run)) {
            run_tracked_copy(run, ct);
        }
    } else if (nat && nat_has_range(nat)) {
        if (!run->state.translation) {
            run->state.translation = TRANSLATION_UNSEEN;
            run->state.untranslated =
                arena_copy(run->arena, header_of(run), sizeof(struct header));
        }
        edit_translate(header_of(run), nat);
    }
    edit_untrack(header_of(run));
}

/* Actions. */

/* Returns false if the action is not one that sends the packet somewhere. */
static bool
run_movement(struct run *run, const struct action *action)
{
    switch (action->type) {
    case ACTION_OUTPUT:
    case ACTION_OUTPUT_TRUNCATE:
    case ACTION_ENQUEUE:
        output(run, action->output.port);
        break;
    case ACTION_OUTPUT_FIELD:
        output_to_field(run, action->output_field.source);
        break;
    case ACTION_CONTROLLER:
        output(run, PORT_CONTROLLER);
        run->halted |= action->controller->pause;
        break;
    case ACTION_BUNDLE:
        run_bundle(run, action);
        break;
    case ACTION_GROUP:
        run_group(run, action);
        break;
    case ACTION_RESUBMIT:
        resubmit(run, action);
        break;
    case ACTION_GOTO_TABLE:
        go_to_table(run, action->table, key_of(run), false);
        break;
    case ACTION_CLONE:
        run_clone(run, &action->nested);
        break;
    case ACTION_CT:
        run_ct(run, action->ct);
        break;
    case ACTION_EXIT:
        run->exiting = true;
        break;
    default:
        return false;
    }
    return true;
}

static enum edit_result
run_change(struct run *run, const struct action *action)
{
    struct state *state = &run->state;

    state->translation = translation_after(state->translation, action);
    switch (action->type) {
    case ACTION_WRITE_ACTIONS:
        state->action_set =
            action_writes_add(state->action_set, action->nested, run->arena);
        break;
    case ACTION_CLEAR_ACTIONS:
        state->action_set = NULL;
        break;
    case ACTION_STACK_PUSH:
        state->stack = stack_push(state->stack, action->subfield,
                                  header_of(run), run->arena);
        break;
    case ACTION_STACK_POP:
        state->stack =
            stack_pop(state->stack, action->subfield, header_of(run));
        break;
    case ACTION_MULTIPATH:
        subfield_set(action->multipath.destination, header_of(run),
                     choose(run, action, action->multipath.max_link + 1u));
        break;
    case ACTION_CHECK_PACKET_LARGER:
        subfield_set(action->check_larger.destination, header_of(run),
                     choose(run, action, 2));
        break;
    case ACTION_LEARN:
        subfield_set(action->learn->result, header_of(run), 1);
        break;
    case ACTION_SET_QUEUE:
    case ACTION_POP_QUEUE:
    case ACTION_METER:
    case ACTION_FIN_TIMEOUT:
    case ACTION_SAMPLE:
    case ACTION_NOTE:
    case ACTION_CONJUNCTION:
        break;
    default:
        return edit_packet(&state->packet, action);
    }
    return EDIT_DONE;
}

static void
run_actions(struct run *run, const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        if (run->exiting || run->halted) {
            return;
        }
        switch (action_is_opaque(action)    ? EDIT_NOT_MODELLED
                : run_movement(run, action) ? EDIT_DONE
                                            : run_change(run, action)) {
        case EDIT_DONE:
            break;
        case EDIT_TTL_EXPIRED:
            run->expired = true;
            return; /* The lists that led here go on. */
        case EDIT_TOO_MANY_TAGS:
            halt(run, PIPELINE_LOOP, NULL);
            break;
        case EDIT_NOT_MODELLED:
            halt(run, PIPELINE_UNKNOWN, action_name(action->type));
            break;
        }
    }
}

static void
run_to_end(struct run *run, uint8_t table)
{
    run_table(run, table, *header_of(run), false);
    run_action_set(run);
    run->exiting = false;
}

static struct run
begin_run(const struct switch_model *model,
          const struct pipeline_packet *packet,
          const struct pipeline_choices *choices, struct arena *arena)
{
    return (struct run){
        .model = model,
        .choices = choices ? *choices : (struct pipeline_choices){0},
        .arena = arena,
        .state = {.packet = *packet, .certain = true},
    };
}

pipeline_copies
pipeline_run_actions(const struct switch_model *model,
                     const struct pipeline_packet *packet,
                     const struct actions *actions,
                     const struct pipeline_choices *choices,
                     struct arena *arena)
{
    struct run run = begin_run(model, packet, choices, arena);

    run_actions(&run, actions);
    run_action_set(&run);
    return run.copies;
}

pipeline_copies
pipeline_run(const struct switch_model *model,
             const struct pipeline_packet *packet,
             const struct pipeline_choices *choices, struct arena *arena)
{
    struct run run = begin_run(model, packet, choices, arena);
    const struct port_description *in_port =
        model_find_port(model, header_get(&packet->header, FIELD_IN_PORT));

    if ((in_port && in_port->config & PORT_CONFIG_NO_RECEIVE)
        || (header_get(&packet->header, FIELD_IP_FRAG)
            && (model->config.flags & FRAGMENTS_MASK) == FRAGMENTS_DROP)) {
        add_copy(&run, PIPELINE_DROPPED, PORT_ANY);
        return run.copies;
    }
    run_to_end(&run, 0);
    if (!run.copies.count) {
        run.state = run.last_lookup;
        add_copy(&run,
                 run.state.path->rule ? PIPELINE_DROPPED : PIPELINE_MISSED,
                 PORT_ANY)
            ->expired = run.expired;
    }
    return run.copies;
}
