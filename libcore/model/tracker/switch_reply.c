/* Applies what a switch reports to its model: removed flows, monitor updates,
 * port changes and dumps. */

#include "model/tracker/undo_item.h"

#include "model/tracker/undo_log.h"

/* The longest that a request and a report can be under way in both directions
 * and pass each other. */
#define CROSSING_TIME (10 * SECOND)

/* Switches keep time in whole seconds. */
#define TIMER_SLACK SECOND

/* One message, or the parts of one reply. */
struct switch_reply {
    struct undo_item *item;
    struct switch_model *model;
    uint8_t version;
    bool plain_10;     /* It is in 1.0's standard form, which omits the most. */
    entry_list listed; /* The entries in the reply; each is 'marked'. */
};

static struct switch_reply
report_of(struct undo_item *item, const struct message *message)
{
    return (struct switch_reply){
        .item = item,
        .model = item->owner->public.model,
        .version = message->version,
        .plain_10 = message->version == OPENFLOW_1_0
                    && message->dialect == DIALECT_STANDARD,
    };
}

/* A 1.0 switch spreads flows over tables as it likes, and they act as one. */
static bool
hides_its_tables(const struct switch_reply *report)
{
    return report->plain_10
           && report->model->features.table_count < MODEL_TABLES
           && report->model->store.table_limit <= 1;
}

/* Returns the rule with the key that its flow-mod gave it. */
static struct rule
as_requested(const struct switch_reply *report, struct rule rule)
{
    if (hides_its_tables(report)) {
        rule.table = 0;
    }
    if (report->plain_10 && rule.priority != RULE_HIGHEST_PRIORITY
        && entry_is_exact_in_10(&rule.match)) {
        entry_list same = {0};

        /* Only a Nicira flow-mod can have given the flow that priority. */
        entry_store_select_strict(&report->model->store, &rule, &same);
        if (!same.count) {
            rule.priority = RULE_HIGHEST_PRIORITY;
        }
        free(same.items);
    }
    return rule;
}

static int64_t
nanoseconds_of(struct duration duration)
{
    return duration.seconds * SECOND + duration.nanoseconds;
}

/* Removals. */

/* Whether the message is about a flow that had this one's key before it.  A
 * controller that deletes its flows and adds them again hears of the old ones
 * only after it has sent the new. */
static bool
concerns_predecessor(const struct switch_reply *report,
                     const struct entry *flow,
                     const struct flow_removed *removed)
{
    const struct tracker_switch *owner = report->item->owner;
    int64_t age = report->item->time - flow->created;
    bool older = nanoseconds_of(removed->counts.duration) > age + TIMER_SLACK;

    if (age > CROSSING_TIME) {
        return false;
    }
    if (removed->reason != FLOW_REMOVED_IDLE_TIMEOUT
        && removed->reason != FLOW_REMOVED_HARD_TIMEOUT) {
        return undo_log_has_deleted(owner, flow->is.rule)
               || (older
                   && report->item->time - owner->deleted_at < CROSSING_TIME);
    }

    uint16_t timeout = removed->reason == FLOW_REMOVED_IDLE_TIMEOUT
                           ? flow->is.rule->idle_timeout
                           : flow->is.rule->hard_timeout;

    return (flow->replaced || undo_log_has_deleted(owner, flow->is.rule))
           && (!timeout || age < timeout * SECOND / 2);
}

static void
remove_flow(struct switch_reply *report, const struct flow_removed *removed)
{
    struct rule rule = as_requested(report, removed->rule);
    entry_list flows = {0};
    size_t count = 0;

    /* Without a table, only the cookie tells equal flows apart. */
    entry_store_select_strict(&report->model->store, &rule, &flows);
    for (size_t i = 0; i < flows.count; i++) {
        if (flows.count == 1
            || flows.items[i]->is.rule->cookie == rule.cookie) {
            flows.items[count++] = flows.items[i];
        }
    }
    for (size_t i = 0; i < count; i++) {
        if (count > 1) {
            flows.items[i]->uncertainties |= UNCERTAINTY_TIMEOUT;
        } else if (!concerns_predecessor(report, flows.items[i], removed)) {
            model_remove(report->model, flows.items[i]);
        }
    }
    free(flows.items);
}

/* Entries that the switch says it has. */

static void
confirm(struct switch_reply *report, struct entry *entry)
{
    struct undo_item *item = report->item;

    item->confirmed |=
        uncertainties_of_entry_at(item->owner, entry, item->time)
        || (entry->is.kind == ENTRY_FLOW && entry->is.rule->idle_timeout);
    entry->confirmed = MAX(entry->confirmed, item->time);
    entry->uncertainties &= UNCERTAINTY_TIMEOUT;
}

/* A 1.0 reply cannot show instructions, so they may seem to differ. */
static bool
agrees(const struct switch_reply *report, const struct entry *entry,
       struct entry_content reported)
{
    return entry_same_effect(entry->is, reported)
           || (reported.kind == ENTRY_FLOW && report->version == OPENFLOW_1_0
               && entry->version > OPENFLOW_1_0);
}

/* Dates a flow by its statistics.  A modify restarts the hard timeout, which
 * only some replies tell of. */
static void
date_flow(struct entry *flow, const struct flow_counts *counts, int64_t now)
{
    int64_t timeout = flow->is.rule->hard_timeout * SECOND;

    flow->created = now - nanoseconds_of(counts->duration);
    flow->used =
        counts->idle_age ? now - counts->idle_age * SECOND : flow->created;
    flow->modified = counts->hard_age ? now - (counts->hard_age - 1) * SECOND
                                      : flow->created;
    if (timeout && flow->modified + timeout + TIMER_SLACK < now) {
        flow->modified = now;
        flow->uncertainties |= UNCERTAINTY_TIMEOUT;
    }
}

/* 'counts' may be NULL. */
static void
list_entry(struct switch_reply *report, struct entry_content content,
           const struct flow_counts *counts)
{
    struct entry *entry = entry_store_find(&report->model->store, content);

    if (entry && agrees(report, entry, content)) {
        confirm(report, entry);
    } else {
        entry = model_new_entry(report->model, content, report->version);
        if (counts) {
            date_flow(entry, counts, report->item->time);
        }
        model_put(report->model, entry);
    }
    if (!entry->marked) {
        entry->marked = true;
        VECTOR_PUSH(&report->listed, entry);
    }
}

static void
list_flow(struct switch_reply *report, const struct rule *reported,
          const struct flow_counts *counts)
{
    struct rule rule = as_requested(report, *reported);

    rule.flags &= MODEL_LASTING_FLAGS;
    if (rule.table != TABLE_NONE) {
        list_entry(report, ENTRY_OF(ENTRY_FLOW, &rule), counts);
    }
}

static void
list_ports(struct switch_reply *report, port_descriptions ports)
{
    for (size_t i = 0; i < ports.count; i++) {
        struct port_description port = model_complete_port(
            report->model, &ports.items[i], report->version);

        list_entry(report, ENTRY_OF(ENTRY_PORT, &port), NULL);
    }
}

#define LIST_EACH(REPORT, KIND, LIST)                               \
    for (size_t i = 0; i < (LIST).count; i++) {                     \
        list_entry(REPORT, ENTRY_OF(KIND, &(LIST).items[i]), NULL); \
    }

static void
list_reply(struct switch_reply *report, const struct message *reply)
{
    enum message_type type = reply->is_opaque ? MESSAGE_UNKNOWN : reply->type;

    if (type == MESSAGE_FLOW_STATS_REPLY) {
        for (size_t i = 0; i < reply->flows.count; i++) {
            list_flow(report, &reply->flows.items[i].rule,
                      &reply->flows.items[i].counts);
        }
    } else if (type == MESSAGE_GROUP_DESC_REPLY) {
        LIST_EACH(report, ENTRY_GROUP, reply->groups)
    } else if (type == MESSAGE_METER_CONFIG_REPLY) {
        LIST_EACH(report, ENTRY_METER, reply->meters)
    } else if (type == MESSAGE_TLV_TABLE_REPLY) {
        LIST_EACH(report, ENTRY_MAPPING, reply->tlv_table.mappings)
    } else if (type == MESSAGE_PORT_DESC_REPLY) {
        list_ports(report, reply->ports);
    } else if (type == MESSAGE_FEATURES_REPLY) {
        list_ports(report, reply->features.ports);
    }
}

static void
report_finish(struct switch_reply *report)
{
    for (size_t i = 0; i < report->listed.count; i++) {
        report->listed.items[i]->marked = false;
    }
    free(report->listed.items);
}

static void
update_flow(struct switch_reply *report, const struct flow_update *update)
{
    struct undo_item *item = report->item;
    struct entry_content content = ENTRY_OF(ENTRY_FLOW, &update->rule);

    if (update->event == FLOW_UPDATE_PAUSED) {
        undo_item_cast_uncertainty(item, 1 << ENTRY_FLOW, TABLE_NONE,
                                   UNCERTAINTY_GAP);
    } else if (update->event == FLOW_UPDATE_REMOVED) {
        model_remove(report->model,
                     entry_store_find(&report->model->store, content));
    } else if (update->event > FLOW_UPDATE_MODIFIED) {
        return;
    } else if (!(item->uncertainties & UNCERTAINTY_UNDECODED)) {
        list_flow(report, &update->rule, NULL);
    } else if (update->event == FLOW_UPDATE_MODIFIED
               || !entry_store_find(&report->model->store, content)) {
        undo_item_cast_uncertainty(item, 1 << ENTRY_FLOW, update->rule.table,
                                   UNCERTAINTY_UNDECODED);
    }
}

void
switch_reply_apply(struct undo_item *item, const struct message *message)
{
    struct switch_reply report = report_of(item, message);

    if (message->is_opaque) {
        undo_item_cast_uncertainty(item,
                                   message->type == MESSAGE_PORT_STATUS
                                       ? 1 << ENTRY_PORT
                                       : 1 << ENTRY_FLOW,
                                   TABLE_NONE, UNCERTAINTY_UNDECODED);
    } else if (message->type == MESSAGE_FLOW_REMOVED) {
        remove_flow(&report, &message->flow_removed);
    } else if (message->type == MESSAGE_PORT_STATUS) {
        model_learn(report.model, message);
    } else if (message->type == MESSAGE_FLOW_MONITOR_REPLY) {
        for (size_t i = 0; i < message->flow_updates.count; i++) {
            update_flow(&report, &message->flow_updates.items[i]);
        }
    } else {
        list_reply(&report, message);
    }
    report_finish(&report);
}

/* Dumps. */

/* What a request asks for. */
struct switch_reply_scope {
    enum entry_kind kind;
    uint8_t table;
    bool whole;         /* All of the kind, or of the table. */
    entry_list entries; /* Those of the model that the reply must list. */
};

static struct switch_reply_scope
scope_of_flows(const struct switch_reply *report,
               const struct flow_request *request)
{
    struct switch_reply_scope scope = {.kind = ENTRY_FLOW,
                                       .table = request->table};

    if (request->table == TABLE_NONE || !hides_its_tables(report)) {
        entry_store_select(&report->model->store, request, &scope.entries);
        scope.whole = match_equal(&request->match, &(struct match){0})
                      && !request->cookie.mask && request->out_port == PORT_ANY
                      && request->out_group == GROUP_ANY;
    }
    return scope;
}

static struct switch_reply_scope
scope_of(const struct switch_reply *report, const struct message *request)
{
    struct switch_reply_scope scope = {.kind = ENTRY_PORT, .table = TABLE_NONE};

    if (request->type == MESSAGE_FLOW_STATS_REQUEST) {
        return scope_of_flows(report, &request->flow_request);
    }
    if (request->type == MESSAGE_GROUP_DESC_REQUEST) {
        scope.kind = ENTRY_GROUP;
        scope.whole = request->id == GROUP_ALL;
    } else if (request->type == MESSAGE_METER_CONFIG_REQUEST) {
        scope.kind = ENTRY_METER;
        scope.whole = request->id == METER_ALL;
    } else if (request->type == MESSAGE_TLV_TABLE_REQUEST) {
        scope.kind = ENTRY_MAPPING;
        scope.whole = true;
    } else if (request->type == MESSAGE_PORT_DESC_REQUEST) {
        scope.whole = request->port == PORT_ANY;
    } else {
        scope.whole = request->type == MESSAGE_FEATURES_REQUEST;
    }
    if (scope.whole) {
        scope.entries = model_list(report->model, scope.kind);
    }
    return scope;
}

/* Whether the reply will show some flow with only a part of its match. */
static bool
blurs_matches(const struct switch_reply *report,
              const struct switch_reply_scope *scope)
{
    for (size_t i = 0; report->plain_10 && scope->kind == ENTRY_FLOW
                       && i < scope->entries.count;
         i++) {
        if (!match_fits_10(&scope->entries.items[i]->is.rule->match)) {
            return true;
        }
    }
    return false;
}

void
switch_reply_apply_dump(struct undo_item *item)
{
    struct bytes rest = buffer_bytes(&item->messages);
    struct message message;

    if (!undo_item_next_message(item, &rest, &message) || message.is_opaque) {
        return;
    }

    struct switch_reply report = report_of(item, &message);
    struct switch_reply_scope scope = scope_of(&report, &message);
    bool usable = !blurs_matches(&report, &scope);

    while (usable && undo_item_next_message(item, &rest, &message)) {
        usable = !message.is_opaque;
        list_reply(&report, &message);
    }

    /* The journal keeps alive the entries that have been replaced. */
    for (size_t i = 0; usable && i < scope.entries.count; i++) {
        struct entry *entry = scope.entries.items[i];

        if (!entry->marked
            && entry_store_find(&report.model->store, entry->is) == entry) {
            model_remove(report.model, entry);
        }
    }
    if (usable && scope.whole) {
        undo_item_complete(item, scope.kind, scope.table);
    }
    free(scope.entries.items);
    report_finish(&report);
}
