#include "model/switch/recirculation.h"

#include <string.h>

#include "packet/frame.h"

static bool
is_select(const struct group *group)
{
    return group && group->type == GROUP_TYPE_SELECT;
}

static bool
uses_datapath_hash(const struct group *group)
{
    bool is_weighted = false;

    for (size_t i = 0; i < group->bucket_count; i++) {
        is_weighted |= group->buckets[i].weight > 0;
    }
    return is_weighted && strcmp(group->method, "hash") != 0;
}

/* Open vSwitch takes all but a few actions to need the parsed payload. */
static bool
needs_payload(const struct action *action, const struct group *group)
{
    if (action->type == ACTION_SET_FIELD) {
        enum field_needs needs = field_get(action->set.field)->needs;

        return needs > FIELD_NEEDS_MPLS;
    }
    if (action->type == ACTION_GROUP) {
        return is_select(group);
    }
    return action->type != ACTION_OUTPUT && action->type != ACTION_OUTPUT_FIELD
           && action->type != ACTION_OUTPUT_TRUNCATE
           && action->type != ACTION_ENQUEUE
           && action->type != ACTION_SET_QUEUE;
}

bool
recirculation_before(struct recirculation *state,
                     const struct switch_view *view,
                     const struct action *action)
{
    const struct group *group = action->type == ACTION_GROUP
                                    ? switch_view_group(view, action->id)
                                    : NULL;
    bool hashes =
        !state->hashed && is_select(group) && uses_datapath_hash(group);

    if (!hashes && !(state->popped_label && needs_payload(action, group))) {
        return false;
    }
    *state = (struct recirculation){.hashed = state->hashed || hashes,
                                    .happened = true};
    return true;
}

void
recirculation_note_pop(struct recirculation *state, uint16_t eth_type)
{
    state->popped_label = !eth_type_is_mpls(eth_type);
}
