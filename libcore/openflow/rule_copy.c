#include "openflow/rule_copy.h"

#include <stdalign.h>

#include "base/memory.h"

/* Everything is copied twice: first with no block, only to add up the size,
 * and then into a block of that size. */
struct rule_copier {
    uint8_t *block;
    size_t used;
};

/* Returns the place of the next 'size' bytes; NULL while measuring. */
static void *
reserve(struct rule_copier *copier, size_t size)
{
    size_t start = copier->used;

    copier->used += ROUND_UP(size, alignof(uint64_t));
    return copier->block && size ? copier->block + start : NULL;
}

static void *
copy_data(struct rule_copier *copier, const void *data, size_t size)
{
    void *place = data ? reserve(copier, size) : NULL;

    return place ? memcpy(place, data, size) : NULL;
}

static void
copy_bytes(struct rule_copier *copier, struct bytes *bytes)
{
    bytes->data = copy_data(copier, bytes->data, bytes->size);
}

/* The functions below make a struct's pointers point to copies. */

static void copy_actions(struct rule_copier *, struct actions *);

static void
copy_learn(struct rule_copier *copier, struct action *action)
{
    struct action_learn learn = *action->learn;
    struct learn_spec *specs =
        copy_data(copier, learn.specs, learn.spec_count * sizeof *specs);

    for (size_t i = 0; i < learn.spec_count; i++) {
        const uint8_t *value = copy_data(copier, learn.specs[i].value,
                                         learn_value_size(&learn.specs[i]));

        if (specs) {
            specs[i].value = value;
        }
    }
    learn.specs = specs;
    action->learn = copy_data(copier, &learn, sizeof learn);
}

static void
copy_details(struct rule_copier *copier, struct action *action)
{
    if (action->type == ACTION_CONTROLLER) {
        struct action_controller controller = *action->controller;

        copy_bytes(copier, &controller.userdata);
        action->controller = copy_data(copier, &controller, sizeof controller);
    } else if (action->type == ACTION_BUNDLE) {
        struct action_bundle bundle = *action->bundle;

        bundle.ports = copy_data(copier, bundle.ports,
                                 bundle.port_count * sizeof *bundle.ports);
        action->bundle = copy_data(copier, &bundle, sizeof bundle);
    } else if (action->type == ACTION_CT) {
        struct action_ct ct = *action->ct;

        copy_actions(copier, &ct.nested);
        action->ct = copy_data(copier, &ct, sizeof ct);
    } else if (action->type == ACTION_NAT) {
        action->nat = copy_data(copier, action->nat, sizeof *action->nat);
    } else if (action->type == ACTION_SAMPLE) {
        action->sample =
            copy_data(copier, action->sample, sizeof *action->sample);
    } else if (action->type == ACTION_LEARN) {
        copy_learn(copier, action);
    }
}

static void
copy_action(struct rule_copier *copier, struct action *action)
{
    switch (action->type) {
    case ACTION_SET_FIELD:
        action->set.value = copy_data(copier, action->set.value,
                                      field_get(action->set.field)->size);
        action->set.mask = copy_data(copier, action->set.mask,
                                     field_get(action->set.field)->size);
        break;
    case ACTION_DEC_TTL:
    case ACTION_NOTE:
        copy_bytes(copier, &action->bytes);
        break;
    case ACTION_ENCAP:
        copy_bytes(copier, &action->encap.properties);
        break;
    case ACTION_UNKNOWN:
    case ACTION_UNKNOWN_INSTRUCTION:
        copy_bytes(copier, &action->unknown.bytes);
        break;
    case ACTION_CLONE:
    case ACTION_WRITE_ACTIONS:
        copy_actions(copier, &action->nested);
        break;
    case ACTION_CONTROLLER:
    case ACTION_BUNDLE:
    case ACTION_CT:
    case ACTION_NAT:
    case ACTION_SAMPLE:
    case ACTION_LEARN:
        copy_details(copier, action);
        break;
        /* clang-format off */
    /* These hold no pointer. */
    case ACTION_OUTPUT: case ACTION_OUTPUT_FIELD: case ACTION_OUTPUT_TRUNCATE:
    case ACTION_ENQUEUE: case ACTION_GROUP: case ACTION_SET_QUEUE:
    case ACTION_POP_QUEUE: case ACTION_MOVE: case ACTION_STACK_PUSH:
    case ACTION_STACK_POP: case ACTION_DELETE_FIELD: case ACTION_MULTIPATH:
    case ACTION_DEC_MPLS_TTL: case ACTION_DEC_NSH_TTL: case ACTION_COPY_TTL_OUT:
    case ACTION_COPY_TTL_IN: case ACTION_PUSH_VLAN: case ACTION_POP_VLAN:
    case ACTION_STRIP_VLAN: case ACTION_PUSH_MPLS: case ACTION_POP_MPLS:
    case ACTION_PUSH_PBB: case ACTION_POP_PBB: case ACTION_DECAP:
    case ACTION_RESUBMIT: case ACTION_EXIT: case ACTION_CONJUNCTION:
    case ACTION_CT_CLEAR: case ACTION_FIN_TIMEOUT:
    case ACTION_CHECK_PACKET_LARGER: case ACTION_METER:
    case ACTION_CLEAR_ACTIONS: case ACTION_WRITE_METADATA:
    case ACTION_GOTO_TABLE: case ACTION_TYPE_COUNT:
        /* clang-format on */
        break;
    }
}

static void
copy_actions(struct rule_copier *copier, struct actions *actions)
{
    struct action *items = reserve(copier, actions->count * sizeof *items);

    for (size_t i = 0; i < actions->count; i++) {
        struct action action = actions->items[i];

        copy_action(copier, &action);
        if (items) {
            items[i] = action;
        }
    }
    actions->items = items;
}

static struct rule
copy_rule(struct rule_copier *copier, struct rule rule)
{
    struct match *match = &rule.match;

    match->words = copy_data(copier, match->words,
                             match->word_count * sizeof *match->words);
    match->opaque = copy_data(copier, match->opaque, match->opaque_size);
    copy_actions(copier, &rule.actions);
    return rule;
}

static struct group
copy_group(struct rule_copier *copier, struct group group)
{
    struct bucket *buckets =
        reserve(copier, group.bucket_count * sizeof *buckets);

    for (size_t i = 0; i < group.bucket_count; i++) {
        struct bucket bucket = group.buckets[i];

        copy_actions(copier, &bucket.actions);
        if (buckets) {
            buckets[i] = bucket;
        }
    }
    group.buckets = buckets;
    copy_bytes(copier, &group.method_fields);
    return group;
}

struct rule *
rule_clone(const struct rule *rule)
{
    struct rule_copier measure = {0};

    copy_rule(&measure, *rule);

    struct rule *clone = xmalloc(sizeof *clone + measure.used);
    *clone =
        copy_rule(&(struct rule_copier){(uint8_t *) (clone + 1), 0}, *rule);
    return clone;
}

struct group *
group_clone(const struct group *group)
{
    struct rule_copier measure = {0};

    copy_group(&measure, *group);

    struct group *clone = xmalloc(sizeof *clone + measure.used);
    *clone =
        copy_group(&(struct rule_copier){(uint8_t *) (clone + 1), 0}, *group);
    return clone;
}

struct rule
rule_copy(const struct rule *rule, struct arena *arena)
{
    struct rule_copier measure = {0};

    copy_rule(&measure, *rule);
    return copy_rule(
        &(struct rule_copier){arena_allocate(arena, measure.used), 0}, *rule);
}

struct group
group_copy(const struct group *group, struct arena *arena)
{
    struct rule_copier measure = {0};

    copy_group(&measure, *group);
    return copy_group(
        &(struct rule_copier){arena_allocate(arena, measure.used), 0}, *group);
}
