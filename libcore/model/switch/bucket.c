#include "model/switch/bucket.h"

#include "model/switch/action_order.h"

enum {
    MAX_WATCH_DEPTH = 32, /* As in Open vSwitch. */

    /* Groups that watch each other can branch without end. */
    MAX_WATCH_STEPS = 1 << 12,

    BUNDLE_ACTIVE_BACKUP = 0,
};

struct watch {
    const struct switch_view *view;
    unsigned int steps;
};

static bool
is_live(struct watch *watch, const struct group *group,
        const struct bucket *bucket, unsigned int depth)
{
    const struct switch_view *view = watch->view;

    if (depth >= MAX_WATCH_DEPTH || watch->steps++ >= MAX_WATCH_STEPS
        || (group->type == GROUP_TYPE_SELECT && !bucket->weight)) {
        return false;
    }
    if ((bucket->watch_port == PORT_ANY && bucket->watch_group == GROUP_ANY)
        || bucket->watch_port == PORT_CONTROLLER
        || switch_view_port(view, bucket->watch_port).passes_watch) {
        return true;
    }

    const struct group *watched = switch_view_group(view, bucket->watch_group);
    for (size_t i = 0; watched && i < watched->bucket_count; i++) {
        if (is_live(watch, watched, &watched->buckets[i], depth + 1)) {
            return true;
        }
    }
    return false;
}

/* An empty bucket is a drop on purpose. */
static bool
only_edits(const struct group *group)
{
    bool edits = false;

    for (size_t i = 0; i < group->bucket_count; i++) {
        ACTIONS_FOR_EACH (action, &group->buckets[i].actions) {
            if (action_order_is_final(action)) {
                return false;
            }
            edits = true;
        }
    }
    return edits;
}

struct bucket_choice
bucket_choose(const struct switch_view *view, const struct group *group,
              struct arena *arena)
{
    bool fails_over = group->type == GROUP_TYPE_FAST_FAILOVER;
    struct bucket_choice choice = {.by_hash = group->type == GROUP_TYPE_SELECT};

    if (!group->bucket_count || only_edits(group)) {
        return (struct bucket_choice){.is_lost = group->bucket_count > 0};
    }
    choice.items =
        arena_array(arena, group->bucket_count, sizeof(struct bucket *));
    for (size_t i = 0; i < group->bucket_count && !(fails_over && choice.count);
         i++) {
        const struct bucket *bucket = &group->buckets[i];

        if ((!fails_over && !choice.by_hash)
            || is_live(&(struct watch){view, 0}, group, bucket, 0)) {
            choice.items[choice.count++] = bucket;
        }
    }
    return choice.count ? choice : (struct bucket_choice){.is_lost = true};
}

size_t
bucket_choose_members(const struct switch_view *view,
                      const struct action_bundle *bundle, struct arena *arena,
                      const uint32_t **ports)
{
    uint32_t *live = arena_array(arena, bundle->port_count + 1, sizeof *live);
    size_t count = 0;

    live[0] = PORT_ANY;
    for (size_t i = 0; i < bundle->port_count; i++) {
        uint32_t port = bundle->ports[i];

        if ((port >= PORT_IN_PORT && port <= PORT_ALL)
            || switch_view_port(view, port).passes_watch) {
            live[count++] = port;
        }
    }
    *ports = live;
    return bundle->algorithm == BUNDLE_ACTIVE_BACKUP || !count ? 1 : count;
}

/* 'view' is NULL within a bucket, so that groups are followed one deep. */
size_t
bucket_fan_out(const struct switch_view *view, const struct actions *actions)
{
    size_t count = 0;

    ACTIONS_FOR_EACH (action, actions) {
        const struct group *group = view && action->type == ACTION_GROUP
                                        ? switch_view_group(view, action->id)
                                        : NULL;

        for (size_t i = 0; group && i < group->bucket_count; i++) {
            count += bucket_fan_out(NULL, &group->buckets[i].actions);
        }
        if (action_nested(action)) {
            count += bucket_fan_out(view, action_nested(action));
        }
        count += action->type == ACTION_RESUBMIT
                 || action->type == ACTION_GOTO_TABLE
                 || (action->type == ACTION_GROUP && !view)
                 || (action->type == ACTION_OUTPUT
                     && action->output.port == PORT_TABLE);
    }
    return count;
}
