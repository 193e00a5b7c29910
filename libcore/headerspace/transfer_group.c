/* Output to groups. */

#include "headerspace/transfer_run.h"
#include "switch/action_order.h"
#include "switch/pipeline.h"

bool
run_port_is_up(const struct run *run, uint32_t port)
{
    return port == PORT_LOCAL
           || network_port_is_up(network_find_port(run->owner, port));
}

static bool
bucket_is_live(struct run *run, const struct bucket *bucket, unsigned int depth)
{
    if (bucket->watch_port == PORT_ANY && bucket->watch_group == GROUP_ANY) {
        return true;
    }
    if (bucket->watch_port == PORT_CONTROLLER
        || run_port_is_up(run, bucket->watch_port)) {
        return true;
    }

    const struct group *watched =
        network_find_group(run->owner, bucket->watch_group);
    if (!watched || depth >= PIPELINE_DEEPEST) {
        return false;
    }
    for (size_t i = 0; i < watched->bucket_count && run->steps_left; i++) {
        run->steps_left--;
        if (bucket_is_live(run, &watched->buckets[i], depth + 1)) {
            return true;
        }
    }
    return false;
}

/* A bucket has its own packet but shares the action set, and an exit ends only
 * the bucket. */
static void
run_bucket(struct run *run, struct branch branch, const struct bucket *bucket,
           branches *out)
{
    struct actions actions = action_order(&bucket->actions, 1, &run->arena);
    size_t first = out->count;

    run_last_actions(run, branch, &actions, out);
    for (size_t i = first; i < out->count; i++) {
        run_restore_packet(&out->items[i], &branch);
        out->items[i].progress = PROGRESS_RUNNING;
    }
}

static void
run_every_bucket(struct run *run, struct branch branch,
                 const struct group *group, branches *out)
{
    branches current = {0};

    VECTOR_PUSH(&current, branch);
    for (size_t i = 0; i < group->bucket_count; i++) {
        branches next = {0};

        run_merge(run, &current);
        for (size_t j = 0; j < current.count; j++) {
            current.items[j].trail = branch.trail;
            run_bucket(run, current.items[j], &group->buckets[i], &next);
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
run_alternative(struct run *run, struct branch branch,
                const struct bucket *bucket)
{
    struct scope scope;
    branches done = {0};

    branch.sent = false;
    run_open_scope(run, &scope, &branch);
    run_bucket(run, branch, bucket, &done);
    for (size_t i = 0; i < done.count; i++) {
        if (done.items[i].action_set != branch.action_set) {
            run_emit_unknown(run, &done.items[i],
                             "a select bucket that changes the action set");
        }
        done.items[i].action_set = NULL;
    }
    run_finish(run, &done);
    free(done.items);
    return run_close_scope(run, &scope);
}

/* Returns false if no bucket is live. */
static bool
run_select(struct run *run, struct branch *branch, const struct group *group)
{
    diagram *effects = xcalloc(group->bucket_count, sizeof *effects);
    bool weighted = false;
    size_t count = 0;

    for (size_t i = 0; i < group->bucket_count; i++) {
        weighted |= group->buckets[i].weight
                    && bucket_is_live(run, &group->buckets[i], 0);
    }
    for (size_t i = 0; i < group->bucket_count; i++) {
        const struct bucket *bucket = &group->buckets[i];

        if ((bucket->weight || !weighted) && bucket_is_live(run, bucket, 0)) {
            effects[count++] = run_alternative(run, *branch, bucket);
        }
    }
    if (count) {
        run_emit_relation(
            run, branch,
            diagram_combine_all(run->space->store,
                                &run->space->join_effects[JUNCTION_EITHER],
                                effects, count));
    }
    free(effects);
    return count;
}

static void
run_buckets(struct run *run, struct branch branch, const struct group *group,
            branches *out)
{
    if (group->type == GROUP_TYPE_FAST_FAILOVER) {
        for (size_t i = 0; i < group->bucket_count; i++) {
            if (bucket_is_live(run, &group->buckets[i], 0)) {
                run_bucket(run, branch, &group->buckets[i], out);
                return;
            }
        }
    } else if (group->type != GROUP_TYPE_SELECT || !group->bucket_count) {
        run_every_bucket(run, branch, group, out);
        return;
    } else if (run_select(run, &branch, group)) {
        VECTOR_PUSH(out, branch);
        return;
    }

    /* With no live bucket the packet is lost, for want of the first one. */
    if (group->bucket_count) {
        run_emit(run, &branch, EFFECT_SEND, group->buckets[0].watch_port);
    }
    VECTOR_PUSH(out, branch);
}

void
run_group(struct run *run, struct branch branch, uint32_t id, branches *out)
{
    const struct group *group = network_find_group(run->owner, id);
    struct call call = {.target = EFFECT_IN_GROUP + (uint64_t) id, .depth = 1};

    if (!group) {
        run_emit_unknown(run, &branch, "a group that is not defined");
        return;
    }
    if (run->call) {
        call.table = run->call->table;
        call.depth += run->call->depth;
    }
    if (run_enter(run, &branch, &call)) {
        run_buckets(run, branch, group, out);
        run->call = call.caller;
    }
}
