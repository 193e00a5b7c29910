/* Output to ports and groups. */

#include "headerspace/transfer_run.h"
#include "switch/action_order.h"
#include "switch/pipeline.h"

/* 'flooding' passes over the ingress port in silence. */
static void
send_to_port(struct run *run, struct branch *branch, uint32_t port,
             bool flooding)
{
    if (run_keeps_ingress(run, branch)) {
        run_emit(run, branch, flooding ? EFFECT_FLOOD : EFFECT_OUTPUT, port);
        return;
    }

    struct branch other = *branch;
    struct branch own = run_split(
        run, &other,
        layout_field(run->space->store, FIELD_IN_PORT, port, UINT32_MAX));
    run_emit(run, &own, flooding ? EFFECT_DROP : EFFECT_OWN_INGRESS, port);
    run_emit(run, &other, EFFECT_SEND, port);
    branch->sent = true;
}

static void
flood(struct run *run, struct branch *branch, bool all)
{
    for (size_t i = 0; i < run->owner->ports.count; i++) {
        const struct network_port *port = run->owner->ports.items[i];

        if (network_port_is_live(port) && (all || !port->no_flood)) {
            send_to_port(run, branch, port->number, true);
        }
    }
}

/* Where a subfield of up to 64 bits has a value, in the original's terms. */
static diagram
subfield_equals(struct run *run, const struct branch *branch,
                struct subfield subfield, uint64_t value)
{
    struct diagram_store *store = run->space->store;
    diagram set = branch->set;

    for (unsigned int i = 0; i < subfield.bits; i++, value >>= 1) {
        unsigned int source = rewrite_source(run->space, branch->rewrite,
                                             layout_bit(subfield, i));

        if (source < BIT_ZERO) {
            set = diagram_and(store, set,
                              diagram_test(store, source / BYTE_BITS,
                                           value & 1 ? UINT8_MAX : 0,
                                           1U << source % BYTE_BITS,
                                           DIAGRAM_FULL));
        } else if ((source == BIT_ONE) != (value & 1)) {
            return DIAGRAM_EMPTY;
        }
    }
    return value ? DIAGRAM_EMPTY : set;
}

static bool
subfield_is_constant(const struct run *run, const struct branch *branch,
                     struct subfield subfield, uint64_t *value)
{
    *value = 0;
    for (unsigned int i = subfield.bits; i--;) {
        unsigned int source = rewrite_source(run->space, branch->rewrite,
                                             layout_bit(subfield, i));

        if (source < BIT_ZERO) {
            return false;
        }
        *value = *value << 1 | (source == BIT_ONE);
    }
    return true;
}

static void
send_back(struct run *run, struct branch branch, branches *out)
{
    const struct subfield ingress = {FIELD_IN_PORT, 0, 32};
    branches each = run_before_reading(run, branch, ingress);

    for (size_t i = 0; i < each.count; i++) {
        uint64_t port;

        if (subfield_is_constant(run, &each.items[i], ingress, &port)) {
            run_emit(run, &each.items[i], EFFECT_SEND, (uint32_t) port);
            each.items[i].rewrite = branch.rewrite;
            VECTOR_PUSH(out, each.items[i]);
        } else {
            run_emit_unknown(run, &each.items[i], "IN_PORT after a move to it");
        }
    }
    free(each.items);
}

void
run_output(struct run *run, struct branch branch, uint32_t port, branches *out)
{
    switch (port) {
    case PORT_IN_PORT:
        send_back(run, branch, out);
        return;
    case PORT_TABLE:
        run_lookup(run, branch, LOOKUP_GOTO, 0, PORT_IN_PORT, out);
        return;
    case PORT_NORMAL:
        run_emit(run, &branch, EFFECT_NORMAL, 0);
        break;
    case PORT_FLOOD:
    case PORT_ALL:
        flood(run, &branch, port == PORT_ALL);
        break;
    case PORT_CONTROLLER:
        run_emit(run, &branch, EFFECT_CONTROLLER, 0);
        break;
    case PORT_ANY:
        break;
    default:
        send_to_port(run, &branch, port, false);
    }
    VECTOR_PUSH(out, branch);
}

/* Tries each port that a field which the sender controls could name. */
static void
output_to_variable(struct run *run, struct branch branch,
                   struct subfield source, branches *out)
{
    size_t count = run->owner->ports.count;
    size_t reserved = PORT_ANY - PORT_IN_PORT + 1;

    for (size_t i = 0; i < count + reserved; i++) {
        uint32_t port = i < count ? run->owner->ports.items[i]->number
                                  : PORT_IN_PORT + (uint32_t) (i - count);
        struct branch part = branch;

        part.set = subfield_equals(run, &branch, source, (uint16_t) port);
        if (part.set && port_fits_16(port)) {
            branch.set = diagram_minus(run->space->store, branch.set, part.set);
            run_output(run, part, port, out);
        }
    }
    run_emit(run, &branch, EFFECT_SEND, PORT_ANY);
    VECTOR_PUSH(out, branch);
}

void
run_output_field(struct run *run, struct branch branch, struct subfield source,
                 branches *out)
{
    branches each = run_before_reading(run, branch, source);

    for (size_t i = 0; i < each.count; i++) {
        struct branch part = each.items[i];
        uint64_t port;

        if (!subfield_is_constant(run, &part, source, &port)) {
            output_to_variable(run, part, source, out);
        } else if (port <= UINT16_MAX) {
            run_output(run, part, port_from_16((uint16_t) port), out);
        } else {
            run_emit(run, &part, EFFECT_SEND, PORT_ANY);
            VECTOR_PUSH(out, part);
        }
    }
    free(each.items);
}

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
