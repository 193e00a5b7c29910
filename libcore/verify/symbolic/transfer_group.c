/* Output to groups. */

#include "model/switch/action_order.h"
#include "model/switch/support.h"
#include "verify/symbolic/transfer_run.h"

void
symbolic_lose(struct symbolic_run *run, struct branch *branch, uint32_t port)
{
    bool is_down = port < PORT_MAX
                   && !network_port_is_up(network_find_port(run->owner, port));

    symbolic_emit(run, branch, PIPELINE_SEND, is_down ? port : PORT_ANY);
}

/* Gives a rewrite the stack of another. */
static uint32_t
take_stack(struct symbolic_run *run, uint32_t rewrite,
           const struct branch *other)
{
    unsigned int size =
        1 + symbolic_stack_depth(run, other) * FIELD_STACK_SLOT_SIZE;
    struct rewrite_builder builder;

    if (size == 1
        && !symbolic_stack_depth(run, &(struct branch){.rewrite = rewrite})) {
        return rewrite;
    }
    rewrite_begin(&builder, run->space, rewrite);
    rewrite_reset(&builder, LEVEL_FIELD_STACK_DEPTH, LEVEL_END);
    for (unsigned int i = 0; i < size * BYTE_BITS; i++) {
        unsigned int bit = LEVEL_FIELD_STACK_DEPTH * BYTE_BITS + i;

        rewrite_assign(&builder, bit,
                       rewrite_source(run->space, other->rewrite, bit));
    }
    return rewrite_finish(&builder);
}

/* A bucket has its own packet but shares the stack and the action set, and an
 * exit ends only the bucket. */
static void
run_bucket(struct symbolic_run *run, struct branch branch,
           const struct bucket *bucket, branches *out)
{
    struct actions actions = action_order(&bucket->actions, 1, &run->arena);
    size_t first = out->count;
    struct branch enclosed = branch;

    enclosed.recirculation = recirculation_enclose(branch.recirculation);
    symbolic_last_actions(run, enclosed, &actions, out);
    for (size_t i = first; i < out->count; i++) {
        struct branch *onward = &out->items[i];
        struct branch saved = branch;

        saved.rewrite = take_stack(run, branch.rewrite, onward);
        saved.inherited = onward->inherited;
        symbolic_restore_packet(onward, &saved);
        onward->progress = PROGRESS_RUNNING;
    }
}

static void
run_every_bucket(struct symbolic_run *run, struct branch branch,
                 const struct bucket_choice *choice, branches *out)
{
    branches current = {0};

    VECTOR_PUSH(&current, branch);
    for (size_t i = 0; i < choice->count; i++) {
        branches next = {0};

        symbolic_merge(run, &current);
        for (size_t j = 0; j < current.count; j++) {
            current.items[j].trail = branch.trail;
            run_bucket(run, current.items[j], choice->items[i], &next);
        }
        free(current.items);
        current = next;
    }
    for (size_t i = 0; i < current.count; i++) {
        VECTOR_PUSH(out, current.items[i]);
    }
    free(current.items);
}

/* The effects of a select group's bucket, as if it were the only one. */
static diagram
run_alternative(struct symbolic_run *run, struct branch branch,
                const struct bucket *bucket)
{
    struct scope scope;
    branches done = {0};

    branch.sent = false;
    symbolic_open_scope(run, &scope, &branch);
    run_bucket(run, branch, bucket, &done);
    for (size_t i = 0; i < done.count; i++) {
        if (done.items[i].action_set != branch.action_set
            || done.items[i].rewrite != branch.rewrite) {
            symbolic_emit_unknown(
                run, &done.items[i],
                "a select bucket that changes the action set or "
                "the stack");
        }
        done.items[i].action_set = NULL;
    }
    symbolic_finish(run, &done);
    free(done.items);
    return symbolic_close_scope(run, &scope);
}

static void
run_select(struct symbolic_run *run, struct branch *branch,
           const struct bucket_choice *choice)
{
    diagram *effects = xcalloc(choice->count, sizeof *effects);

    for (size_t i = 0; i < choice->count; i++) {
        effects[i] = run_alternative(run, *branch, choice->items[i]);
    }
    symbolic_emit_relation(
        run, branch,
        diagram_combine_all(run->space->store,
                            &run->space->join_effects[JUNCTION_EITHER], effects,
                            choice->count));
    free(effects);
}

static void
run_buckets(struct symbolic_run *run, struct branch branch,
            const struct group *group, branches *out)
{
    struct bucket_choice choice =
        bucket_choose(&run->transfer->view, group, &run->arena);

    if (choice.is_lost) {
        symbolic_lose(run, &branch, group->buckets[0].watch_port);
    } else if (choice.by_hash) {
        run_select(run, &branch, &choice);
    } else {
        run_every_bucket(run, branch, &choice, out);
        return;
    }
    VECTOR_PUSH(out, branch);
}

void
symbolic_group(struct symbolic_run *run, struct branch branch, uint32_t id,
               branches *out)
{
    const struct group *group = network_find_group(run->owner, id);
    struct call call = {.target = EFFECT_IN_GROUP + (uint64_t) id, .depth = 1};

    if (!group) {
        symbolic_emit_unknown(run, &branch, SUPPORT_UNDEFINED_GROUP);
        return;
    }
    if (run->call) {
        call.table = run->call->table;
        call.depth += run->call->depth;
    }
    if (symbolic_enter(run, &branch, &call)) {
        run_buckets(run, branch, group, out);
        run->call = call.caller;
    }
}
