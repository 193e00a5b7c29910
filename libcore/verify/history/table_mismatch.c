#include "verify/history/table_mismatch.h"

#include "model/tracker/uncertainty.h"

struct drift_episode {
    struct episode_entry *file;
    size_t flow_count; /* Those that are still astray. */
};

struct stray_flow {
    struct hash_node node; /* Its hash stands for the switch and the key. */
    struct drift_episode *episode;
};

static uint64_t
hash_flow(uint64_t dpid, const struct entry *flow)
{
    return hash_uint(dpid, entry_key_hash(flow->is));
}

/* Returns the file of an episode that has no flows left, or NULL. */
static struct episode_entry *
remove_stray(struct table_mismatch *drift, struct stray_flow *stray)
{
    struct drift_episode *episode = stray->episode;
    struct episode_entry *file = --episode->flow_count ? NULL : episode->file;

    hash_table_remove(&drift->astray, &stray->node);
    free(stray);
    if (file) {
        free(episode);
    }
    return file;
}

void
table_mismatch_destroy(struct table_mismatch *drift)
{
    HASH_TABLE_FOR_EACH (struct stray_flow, stray, node, &drift->astray) {
        remove_stray(drift, stray);
    }
    hash_table_destroy(&drift->astray);
}

void
table_mismatch_prior_init(struct table_mismatch_prior *prior,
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
table_mismatch_is_unexplained(const struct table_mismatch_prior *prior,
                              struct table_mismatch_flow flow)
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
describe_flow(struct buffer *out, struct table_mismatch_flow flow)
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
table_mismatch_begin(struct table_mismatch *drift,
                     const struct network_switch *owner,
                     const struct table_mismatch_flow *flows, size_t count,
                     const struct trace_event *reply)
{
    struct violation *violation = violation_create(VIOLATION_DRIFT);
    struct drift_episode *episode = xmalloc(sizeof *episode);
    size_t shown = MIN(count, drift->episodes->options->style.limit);
    struct buffer cause = {0};

    buffer_printf(&cause, "by its own flow statistics, %s ", owner->name);
    for (size_t i = 0; i < count; i++) {
        struct stray_flow *stray = xmalloc(sizeof *stray);
        uint64_t hash = hash_flow(
            owner->dpid, flows[i].listed ? flows[i].listed : flows[i].expected);

        stray->episode = episode;
        hash_table_insert(&drift->astray, &stray->node, hash);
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
table_mismatch_note_change(struct table_mismatch *drift, uint64_t dpid,
                           const struct entry *flow,
                           const struct trace_event *event)
{
    struct stray_flow *stray =
        drift->astray.count ? hash_node_owner(
            hash_table_find(&drift->astray, hash_flow(dpid, flow)),
            offsetof(struct stray_flow, node))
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
