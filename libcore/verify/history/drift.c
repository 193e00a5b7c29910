#include "verify/history/drift.h"

#include "model/tracker/uncertainty.h"

struct drift_episode {
    struct episode_entry *entry;
    size_t flow_count; /* Those that are still astray. */
};

struct stray_flow {
    struct drift_episode *episode;
};

static uint64_t
hash_flow(uint64_t dpid, const struct entry *flow)
{
    return hash_uint(dpid, entry_key_hash(flow->is));
}

/* Returns the entry of an episode that has no flows left, or NULL. */
static struct episode_entry *
remove_stray(struct drift *drift, struct stray_flow *stray)
{
    struct drift_episode *episode = stray->episode;
    struct episode_entry *entry = --episode->flow_count ? NULL : episode->entry;

    map_remove(&drift->astray, stray);
    if (entry) {
        free(episode);
    }
    return entry;
}

void
drift_destroy(struct drift *drift)
{
    MAP_FOR_EACH (struct stray_flow, stray, &drift->astray) {
        remove_stray(drift, stray);
    }
    map_destroy(&drift->astray);
}

void
drift_prior_init(struct drift_prior *prior,
                 const struct tracked_switch *tracked)
{
    for (size_t i = 0; i < TABLE_COUNT; i++) {
        prior->uncertainties[i] = uncertainties_of_table(tracked, (uint8_t) i);
    }
}

/* A switch's timers are not the trace's, and a reply may cross a removal. */
static bool
can_expire(const struct rule *rule)
{
    bool expires = rule->idle_timeout || rule->hard_timeout;

    ACTIONS_FOR_EACH (action, &rule->actions) {
        expires |= action->type == ACTION_FIN_TIMEOUT;
    }
    return expires;
}

bool
drift_is_unexplained(const struct drift_prior *prior, struct drift_flow flow)
{
    const struct entry *either = flow.expected ? flow.expected : flow.listed;
    unsigned int uncertainties = prior->uncertainties[either->is.rule->table];

    if (!flow.expected) {
        return !uncertainties && !flow.listed->is.rule->hard_timeout;
    }

    /* What a switch held earlier does not explain the loss of a later flow. */
    if (uncertainties & ~(UNCERTAINTY_EARLIER | UNCERTAINTY_MIDSTREAM)
        || flow.expected->uncertainties) {
        return false;
    }
    return flow.listed ? !actions_equal(&flow.expected->is.rule->actions,
                                        &flow.listed->is.rule->actions)
                       : !can_expire(flow.expected->is.rule);
}

static void
describe_flow(struct buffer *out, struct drift_flow flow)
{
    if (!flow.listed) {
        buffer_put_string(out, "lacks \"");
        rule_format(out, flow.expected->is.rule, NULL);
    } else {
        buffer_put_string(out, flow.expected ? "has \"" : "has an extra \"");
        rule_format(out, flow.listed->is.rule, NULL);
    }
    if (flow.listed && flow.expected) {
        buffer_put_string(out, "\" in place of \"");
        rule_format(out, flow.expected->is.rule, NULL);
    }
    buffer_put_char(out, '"');
}

void
drift_begin(struct drift *drift, const struct network_switch *owner,
            const struct drift_flow *flows, size_t count,
            const struct trace_event *reply)
{
    struct violation *violation = violation_create(VIOLATION_DRIFT);
    struct drift_episode *episode = xmalloc(sizeof *episode);
    size_t shown = MIN(count, drift->episodes->options->style.limit);
    struct buffer cause = {0};

    buffer_printf(&cause, "by its own flow statistics, %s ", owner->name);
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = hash_flow(
            owner->dpid, flows[i].listed ? flows[i].listed : flows[i].expected);
        struct stray_flow *stray =
            map_insert(&drift->astray, hash, sizeof *stray, NULL);

        stray->episode = episode;
        violation->id += hash;
        if (i < shown) {
            buffer_put_string(&cause, i ? "; it " : "");
            describe_flow(&cause, flows[i]);
        }
    }
    if (shown < count) {
        buffer_printf(&cause, "; and %zu more differ", count - shown);
    }
    violation->cause = buffer_string(&cause);
    *episode = (struct drift_episode){
        episode_table_begin(drift->episodes, violation, reply), count};
    violation_destroy(violation);
}

bool
drift_note_change(struct drift *drift, uint64_t dpid, const struct entry *flow,
                  const struct trace_event *event)
{
    struct stray_flow *stray =
        map_count(&drift->astray)
            ? map_find(&drift->astray, hash_flow(dpid, flow))
            : NULL;

    if (!stray) {
        return false;
    }

    struct episode_entry *healed = remove_stray(drift, stray);
    if (healed) {
        episode_table_heal(drift->episodes, healed, event);
    }
    return true;
}
