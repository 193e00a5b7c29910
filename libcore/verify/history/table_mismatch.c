#include "verify/history/table_mismatch.h"

#include "model/tracker/uncertainty.h"

struct drift_episode {
    struct case_file *file;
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
static struct case_file *
remove_stray(struct drift *drift, struct stray_flow *stray)
{
    struct drift_episode *episode = stray->episode;
    struct case_file *file = --episode->flow_count ? NULL : episode->file;

    hash_table_remove(&drift->astray, &stray->node);
    free(stray);
    if (file) {
        free(episode);
    }
    return file;
}

void
drift_destroy(struct drift *drift)
{
    HASH_TABLE_FOR_EACH (struct stray_flow, stray, node, &drift->astray) {
        remove_stray(drift, stray);
    }
    hash_table_destroy(&drift->astray);
}

void
drift_prior_init(struct drift_prior *prior,
                 const struct tracked_switch *tracked)
{
    for (size_t i = 0; i < TABLE_COUNT; i++) {
        prior->doubts[i] = doubts_of_table(tracked, (uint8_t) i);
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
    unsigned int doubts = prior->doubts[either->is.rule->table];

    if (!flow.expected) {
        return !doubts && !flow.listed->is.rule->hard_timeout;
    }

    /* What a switch held earlier does not explain the loss of a later flow. */
    if (doubts & ~(DOUBT_EARLIER | DOUBT_MIDSTREAM) || flow.expected->doubts) {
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
    size_t shown = MIN(count, drift->casebook->options->style.limit);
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
        casebook_begin(drift->casebook, violation, reply), count};
    violation_destroy(violation);
}

bool
drift_note_change(struct drift *drift, uint64_t dpid, const struct entry *flow,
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

    struct case_file *healed = remove_stray(drift, stray);
    if (healed) {
        casebook_heal(drift->casebook, healed, event);
    }
    return true;
}
