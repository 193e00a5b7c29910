#include "inspect/flow_lifetime_table.h"

#include "base/lru.h"
#include "inspect/latency.h"
#include "model/tracker/uncertainty.h"

/* An ended flow is kept this long, for the switch to tell its counts, or to
 * refuse the request that ended it. */
#define ENDED_TIMEOUT (5 * SECOND)

enum {
    MAX_ENDED = 65536,

    /* Flows that idle out unannounced would pile up for ever. */
    MAX_MAY_IDLE_OUT = 100000,
};

struct followed_flow {
    struct lru_node node;         /* In 'installed' or 'ended'. */
    struct lru_node may_idle_out; /* If 'is_unannounced'. */
    struct entry *entry;
    struct flow_lifetime life;
    int64_t end_time;
    bool selected;
    bool is_unannounced;
    bool has_flow_removed;
};

struct flow_lifetime_table {
    struct flow_lifetime_table_options options;
    struct tracker *tracker;
    struct pairing *pairing;

    struct lru installed;    /* By entry. */
    struct lru may_idle_out; /* The installed flows that may end unannounced. */
    struct lru ended;        /* By dpid, and by priority and match. */

    /* The event being processed. */
    const struct trace_event *event;
    int64_t now;
    struct message message; /* Opaque unless it is of use here. */
    bool removal_was_matched;
    struct arena arena;
    struct buffer encoded;
};

static bool
is_at(const struct flow_lifetime_table *table, enum message_type type)
{
    return !table->message.is_opaque && table->message.type == type;
}

static void
free_record(void *record)
{
    entry_release(((struct followed_flow *) record)->entry);
    free(record);
}

static void
report(struct flow_lifetime_table *table, struct followed_flow *record)
{
    if (record->selected) {
        record->life.rule = record->entry->is.rule;
        table->options.report(table->options.context, &record->life);
    }
    free_record(record);
}

/* Installed flows. */

static void
list(struct flow_lifetime_table *table, struct followed_flow *record,
     struct entry *entry)
{
    const struct rule *rule = entry->is.rule;

    entry_retain(entry);
    entry_release(record->entry);
    record->entry = entry;
    lru_insert(&table->installed, &record->node, (uintptr_t) entry, 0);
    record->is_unannounced = rule->idle_timeout && !rule->hard_timeout
                             && !(rule->flags & RULE_SEND_FLOW_REMOVED);
    if (record->is_unannounced) {
        lru_insert(&table->may_idle_out, &record->may_idle_out,
                   (uintptr_t) entry, 0);
    }
}

static void
unlist(struct flow_lifetime_table *table, struct followed_flow *record)
{
    lru_remove(&table->installed, &record->node);
    if (record->is_unannounced) {
        lru_remove(&table->may_idle_out, &record->may_idle_out);
    }
}

static bool
selects_entry(struct flow_lifetime_table *table,
              const struct flow_lifetime *life, const struct entry *entry)
{
    struct message message = entry_to_message(entry, entry->version);
    struct error ignored;

    if (selection_is_everything(table->options.selection)) {
        return true;
    }

    struct trace_event event = {
        .kind = TRACE_MESSAGE,
        .from = TRACE_FROM_CONTROLLER,
        .clock = table->event->clock,
        .time = table->now,
        .connection = {.dpid = life->dpid,
                       .dpid_state = TRACE_DPID_KNOWN,
                       .version = entry->version},
    };
    buffer_clear(&table->encoded);
    if (!message_encode(&table->encoded, &message, &ignored)) {
        return selection_matches(table->options.selection, table->event);
    }
    event.bytes = buffer_bytes(&table->encoded);
    return selection_matches(table->options.selection, &event);
}

static struct followed_flow *
create_record(const struct flow_lifetime_table *table, uint64_t dpid,
              bool synthetic)
{
    struct followed_flow *record = xcalloc(1, sizeof *record);

    record->life = (struct flow_lifetime){
        .dpid = dpid,
        .synthetic = synthetic,
        .time = table->now,
        .lifetime = LIFETIME_UNKNOWN,
        .packets = COUNT_UNKNOWN,
        .bytes = COUNT_UNKNOWN,
    };
    return record;
}

static void
note_request(struct flow_lifetime_table *table, struct followed_flow *record,
             const struct rule *rule)
{
    uint32_t buffer_id = is_at(table, MESSAGE_FLOW_MOD)
                             ? table->message.flow_mod.buffer_id
                             : BUFFER_ID_NONE;
    struct pairing_result answer = pairing_find_for_flow(
        table->pairing, table->event, &rule->match, buffer_id);

    record->life.clock = table->event->clock;
    if (answer.packet_in) {
        flow_lifetime_set_asker(&record->life, answer);
        record->selected |= answer.packet_in->tag != 0;
    }
}

/* Flows that have ended. */

static uint64_t
ended_key(const struct rule *rule)
{
    return match_hash(&rule->match, rule->priority);
}

static struct followed_flow *
find_ended(const struct flow_lifetime_table *table, uint64_t dpid,
           const struct rule *rule)
{
    struct followed_flow *record =
        lru_find(&table->ended, dpid, ended_key(rule));

    while (record && rule->table != TABLE_NONE
           && rule->table != record->entry->is.rule->table) {
        record = lru_find_next(&record->node);
    }
    return record;
}

static void
mark_ended(struct flow_lifetime_table *table, struct followed_flow *record)
{
    const struct rule *rule = record->entry->is.rule;
    struct followed_flow *earlier = find_ended(table, record->life.dpid, rule);

    if (earlier) {
        report(table, lru_remove(&table->ended, &earlier->node));
    }
    record->end_time = table->now;
    lru_insert(&table->ended, &record->node, record->life.dpid,
               ended_key(rule));
}

static void
note_removal(struct flow_lifetime_table *table, struct followed_flow *record)
{
    flow_lifetime_set_removal(&record->life, &table->message.flow_removed);
    if (!record->life.end_clock) {
        record->life.end_clock = table->event->clock;
    }
    record->has_flow_removed = true;
    table->removal_was_matched = true;
}

static int64_t
age(const struct flow_lifetime_table *table, const struct flow_lifetime *life)
{
    return life->clock ? MAX(latency_between(life->time, table->now), 0)
                       : LIFETIME_UNKNOWN;
}

static void
end_flow(struct flow_lifetime_table *table, struct followed_flow *record,
         enum tracker_cause cause, bool is_replaced)
{
    const struct entry *entry = record->entry;
    struct flow_lifetime *life = &record->life;

    life->end_clock = table->event->clock;
    if (cause == TRACKER_REQUESTED) {
        life->end =
            is_replaced ? FLOW_LIFETIME_REPLACED : FLOW_LIFETIME_DELETED;
        life->lifetime = age(table, life);
    } else if (cause == TRACKER_EXPIRED) {
        /* With an idle timeout too, it may have gone sooner. */
        const struct rule *rule = entry->is.rule;
        bool is_sure =
            !rule->idle_timeout || rule->idle_timeout >= rule->hard_timeout;

        life->end =
            is_sure ? FLOW_LIFETIME_HARD_TIMEOUT : FLOW_LIFETIME_VANISHED;
        life->end_clock = 0;
        if (is_sure && life->clock) {
            life->lifetime =
                entry->modified - entry->created + rule->hard_timeout * SECOND;
        }
    } else if (cause == TRACKER_REFUSED) {
        life->end = FLOW_LIFETIME_REFUSED;
    } else if (is_at(table, MESSAGE_FLOW_REMOVED)) {
        life->lifetime = age(table, life);
        note_removal(table, record);
    } else {
        life->end = FLOW_LIFETIME_VANISHED;
    }
    mark_ended(table, record);
}

static void
begin_flow(struct flow_lifetime_table *table,
           const struct tracked_switch *owner, struct entry *entry,
           enum tracker_cause cause)
{
    const struct rule *rule = entry->is.rule;
    struct followed_flow *record = find_ended(table, owner->dpid, rule);

    if (record && cause != TRACKER_REQUESTED && !record->has_flow_removed) {
        /* A flow that seemed to have ended is still installed. */
        lru_remove(&table->ended, &record->node);
        record->life.end_clock = 0;
        record->life.lifetime = LIFETIME_UNKNOWN;
    } else {
        record = create_record(table, owner->dpid, owner->synthetic);
        record->life.has_actions = true;
        record->selected = selects_entry(table, &record->life, entry);
        if (cause == TRACKER_REQUESTED) {
            note_request(table, record, rule);
        }
    }
    list(table, record, entry);
}

/* An add starts a flow anew, where a modify lets it live on. */
static bool
continues(const struct flow_lifetime_table *table, const struct entry *before,
          const struct entry *after, enum tracker_cause cause)
{
    if (cause == TRACKER_REQUESTED && is_at(table, MESSAGE_FLOW_MOD)) {
        return table->message.flow_mod.command != FLOW_ADD;
    }
    return (cause != TRACKER_REQUESTED && cause != TRACKER_REFUSED)
           || before->created == after->created;
}

static void
on_change(void *context, const struct tracked_switch *owner,
          const struct entry *before, const struct entry *after,
          enum tracker_cause cause)
{
    struct flow_lifetime_table *table = context;
    struct entry *entry = (struct entry *) after; /* To count a reference. */

    if ((before ? before : after)->is.kind != ENTRY_FLOW) {
        return;
    }

    struct followed_flow *record =
        lru_find(&table->installed, (uintptr_t) before, 0);
    if (record) {
        unlist(table, record);
    }
    if (record && before && after && continues(table, before, after, cause)) {
        record->life.modifications += cause == TRACKER_REQUESTED;
        record->life.modifications -=
            cause == TRACKER_REFUSED && record->life.modifications;
        list(table, record, entry);
        return;
    }

    /* In this order, a flow that comes back is not pushed out of 'ended'. */
    if (after) {
        begin_flow(table, owner, entry, cause);
    }
    if (record) {
        end_flow(table, record, cause, after);
    }
}

/* For a FLOW_REMOVED that ended no flow of the tracker's. */
static void
place_removal(struct flow_lifetime_table *table)
{
    const struct trace_connection *connection = &table->event->connection;
    const struct rule *rule = &table->message.flow_removed.rule;
    struct followed_flow *record = find_ended(table, connection->dpid, rule);

    if (!record || record->life.end == FLOW_LIFETIME_REPLACED
        || record->life.end == FLOW_LIFETIME_REFUSED) {
        record = create_record(table, connection->dpid,
                               connection->dpid_state != TRACE_DPID_KNOWN);
        record->entry = entry_create(ENTRY_OF(ENTRY_FLOW, rule));
        record->selected =
            selection_matches(table->options.selection, table->event);
        mark_ended(table, record);
    }
    note_removal(table, record);
}

/* Bounds. */

static void
report_ended(struct flow_lifetime_table *table)
{
    struct followed_flow *oldest;

    while (
        (oldest = lru_oldest(&table->ended))
        && (lru_count(&table->ended) > MAX_ENDED
            || latency_between(oldest->end_time, table->now) > ENDED_TIMEOUT)) {
        report(table, lru_remove(&table->ended, &oldest->node));
    }
}

static void
forget_idle_flows(struct flow_lifetime_table *table)
{
    while (lru_count(&table->may_idle_out) > MAX_MAY_IDLE_OUT) {
        struct followed_flow *record =
            CONTAINER_OF(lru_oldest(&table->may_idle_out), struct followed_flow,
                         may_idle_out);

        unlist(table, record);
        tracker_forget(table->tracker, record->life.dpid, record->entry);
        record->life.end = FLOW_LIFETIME_UNKNOWN;
        report(table, record);
    }
}

struct flow_lifetime_table *
flow_lifetime_table_create(const struct flow_lifetime_table_options *options)
{
    struct flow_lifetime_table *table = xcalloc(1, sizeof *table);

    table->options = *options;
    table->tracker =
        tracker_create(&(struct tracker_observer){on_change, table});
    table->pairing = pairing_create();
    return table;
}

void
flow_lifetime_table_destroy(struct flow_lifetime_table *table)
{
    hash_table_destroy(&table->may_idle_out.table);
    lru_destroy(&table->installed, free_record);
    lru_destroy(&table->ended, free_record);
    tracker_destroy(table->tracker);
    pairing_destroy(table->pairing);
    arena_destroy(&table->arena);
    buffer_destroy(&table->encoded);
    free(table);
}

static void
decode_event(struct flow_lifetime_table *table, const struct trace_event *event)
{
    struct error ignored;

    table->event = event;
    table->now = event->time;
    table->message.is_opaque = true;
    table->removal_was_matched = false;
    if (event->kind == TRACE_MESSAGE
        && !message_classify(event->bytes).is_reply) {
        /* In 1.0 a flow-mod's command may hold a table, and does no harm if it
         * does not. */
        struct message_context context = {.flow_mod_table_id = true};

        arena_reset(&table->arena);
        message_decode(event->bytes, &context, &table->arena, &table->message,
                       &ignored);
    }
}

void
flow_lifetime_table_add(struct flow_lifetime_table *table,
                        const struct trace_event *event)
{
    decode_event(table, event);
    tracker_apply(table->tracker, event);
    if (is_at(table, MESSAGE_PACKET_IN)) {
        pairing_add(table->pairing, event, &table->message.packet_in,
                    selection_matches(table->options.selection, event));
    } else if (is_at(table, MESSAGE_PACKET_OUT)) {
        pairing_find_for_packet(table->pairing, event,
                                &table->message.packet_out);
    } else if (is_at(table, MESSAGE_FLOW_REMOVED)
               && !table->removal_was_matched) {
        place_removal(table);
    }
    report_ended(table);
    forget_idle_flows(table);
}

static void
judge_installed(struct flow_lifetime_table *table,
                const struct tracked_switch *owner)
{
    entry_list flows = model_list(owner->model, ENTRY_FLOW);

    for (size_t i = 0; i < flows.count; i++) {
        struct followed_flow *record =
            lru_find(&table->installed, (uintptr_t) flows.items[i], 0);
        bool is_sure = !uncertainties_of_entry(owner, flows.items[i]);

        if (record) {
            record->life.end =
                is_sure ? FLOW_LIFETIME_INSTALLED : FLOW_LIFETIME_UNKNOWN;
            record->life.lifetime =
                is_sure ? age(table, &record->life) : LIFETIME_UNKNOWN;
        }
    }
    free(flows.items);
}

void
flow_lifetime_table_finish(struct flow_lifetime_table *table)
{
    struct followed_flow *record;

    while ((record = lru_oldest(&table->ended))) {
        report(table, lru_remove(&table->ended, &record->node));
    }
    for (size_t i = 0; i < tracker_switch_count(table->tracker); i++) {
        judge_installed(table, tracker_switch(table->tracker, i));
    }
    while ((record = lru_oldest(&table->installed))) {
        unlist(table, record);
        report(table, record);
    }
}

const struct tracker *
flow_lifetime_table_tracker(const struct flow_lifetime_table *table)
{
    return table->tracker;
}
