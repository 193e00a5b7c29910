#include "replay/data/cache_barrier.h"

#include "openflow/match/port.h"
#include "openflow/rule_copy.h"
#include "packet/frame.h"

/* Past this many changes, every packet waits for them. */
enum { MAX_CHANGES = 1024 };

void
cache_barrier_destroy(struct cache_barrier *all)
{
    for (size_t i = 0; i < all->changes.count; i++) {
        free(all->changes.items[i].rule);
    }
    free(all->changes.items);
}

bool
cache_barrier_only_outputs(const struct actions *actions)
{
    for (size_t i = 0; i < actions->count; i++) {
        const struct action *action = &actions->items[i];

        if (action->type != ACTION_OUTPUT
            || action->output.port == PORT_TABLE) {
            return false;
        }
    }
    return true;
}

static bool
rewrites(const struct actions *actions)
{
    for (size_t i = 0; i < actions->count; i++) {
        enum action_type type = actions->items[i].type;

        if (type != ACTION_OUTPUT && type != ACTION_GOTO_TABLE
            && type != ACTION_WRITE_METADATA) {
            return true;
        }
    }
    return false;
}

static bool
may_tap(const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        enum action_type type = action->type;
        bool asks = type == ACTION_CONTROLLER
                    || (type == ACTION_OUTPUT
                        && action->output.port == PORT_CONTROLLER);

        if ((asks && actions->count > 1) || type == ACTION_GROUP
            || type == ACTION_CLONE || type == ACTION_WRITE_ACTIONS
            || type == ACTION_RESUBMIT) {
            return true;
        }
    }
    return false;
}

void
cache_barrier_add(struct cache_barrier *all, uint64_t dpid,
                  struct message *message)
{
    const struct message *inner = message_innermost(message);
    const struct rule *rule =
        !inner->is_opaque && inner->type == MESSAGE_FLOW_MOD
            ? &inner->flow_mod.rule
            : NULL;

    all->has_rewrites |= inner->is_opaque || (rule && rewrites(&rule->actions));
    all->has_taps |= inner->is_opaque || (rule && may_tap(&rule->actions));
    if (all->changes.count == MAX_CHANGES) {
        free(all->changes.items[--all->changes.count].rule);
        rule = NULL;
    }
    VECTOR_PUSH(&all->changes,
                (struct cache_barrier_change){rule ? rule_clone(rule) : NULL,
                                              .dpid = dpid});
}

void
cache_barrier_confirm(struct cache_barrier *all, int64_t now, int64_t delay)
{
    size_t kept = 0;

    for (size_t i = 0; i < all->changes.count; i++) {
        struct cache_barrier_change change = all->changes.items[i];

        change.settles = change.settles ? change.settles : now + delay;
        if (change.settles > now) {
            all->changes.items[kept++] = change;
        } else {
            free(change.rule);
        }
    }
    all->changes.count = kept;
}

/* Only the frame is known, and not its port or its metadata. */
static bool
may_match(const struct match *match, const struct header *header)
{
    const uint8_t *actual = (const uint8_t *) header;
    struct match_builder wanted;

    match_expand(match, &wanted);
    for (size_t i = 0; i < HEADER_FRAME_SIZE; i++) {
        if ((actual[i] ^ ((const uint8_t *) &wanted.value)[i])
            & ((const uint8_t *) &wanted.mask)[i]) {
            return false;
        }
    }
    return true;
}

int64_t
cache_barrier_until(const struct cache_barrier *all, struct bytes frame,
                    const uint64_t *leaving)
{
    struct frame_layout layout;
    struct header header;

    if (all->changes.count) {
        frame_parse(frame, &header, &layout);
    }
    for (size_t i = all->changes.count; i-- > 0;) {
        const struct cache_barrier_change *change = &all->changes.items[i];

        if (change->settles
            && (!change->rule || all->has_rewrites || layout.truncated
                || (!(leaving && *leaving == change->dpid)
                    && may_match(&change->rule->match, &header)))) {
            return change->settles;
        }
    }
    return 0;
}
