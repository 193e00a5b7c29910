#include "inspect/flow_lifetimes.h"

#include "base/lru.h"
#include "inspect/latency.h"
#include "model/tracker/uncertainty.h"

/* An ended flow is kept this long, for the switch to tell its counts, or to
 * refuse the request that ended it. */
#define LEAVING_TIMEOUT (5 * SECOND)

enum {
    LEAVING_MAX = 65536,

    /* Flows that idle out unannounced would pile up for ever. */
    FADING_MAX = 100000,
};

struct record {
    struct lru_node node;   /* In 'installed' or 'leaving'. */
    struct lru_node fading; /* If 'fades'. */
    struct entry *entry;
    struct flow_lifetime life;
    int64_t end_time;
    bool selected;
    bool fades;
    bool removal_was_told;
};

struct flow_lifetimes {
    struct flow_lifetimes_options options;
    struct tracker *tracker;
    struct pairing *pairing;

    struct lru installed; /* By entry. */
    struct lru fading;    /* Those of them that may end unannounced. */
    struct lru leaving;   /* By dpid, and by priority and match. */

    /* The event in hand. */
    const struct trace_event *event;
    int64_t now;
    struct message message; /* Opaque unless it is of use here. */
    bool removal_was_matched;
    struct arena arena;
    struct buffer encoded;
};

static bool
is_in_hand(const struct flow_lifetimes *lives, enum message_type type)
{
    return !lives->message.is_opaque && lives->message.type == type;
}

static void
free_record(void *record)
{
    entry_release(((struct record *) record)->entry);
    free(record);
}

static void
report(struct flow_lifetimes *lives, struct record *record)
{
    if (record->selected) {
        record->life.rule = record->entry->is.rule;
        lives->options.report(lives->options.context, &record->life);
    }
    free_record(record);
}

/* Installed flows. */

static void
list(struct flow_lifetimes *lives, struct record *record, struct entry *entry)
{
    const struct rule *rule = entry->is.rule;

    entry_retain(entry);
    entry_release(record->entry);
    record->entry = entry;
    lru_insert(&lives->installed, &record->node, (uintptr_t) entry, 0);
    record->fades = rule->idle_timeout && !rule->hard_timeout
                    && !(rule->flags & RULE_SEND_FLOW_REMOVED);
    if (record->fades) {
        lru_insert(&lives->fading, &record->fading, (uintptr_t) entry, 0);
    }
}

static void
unlist(struct flow_lifetimes *lives, struct record *record)
{
    lru_remove(&lives->installed, &record->node);
    if (record->fades) {
        lru_remove(&lives->fading, &record->fading);
    }
}

static bool
selects_entry(struct flow_lifetimes *lives, const struct flow_lifetime *life,
              const struct entry *entry)
{
    struct message message = entry_to_message(entry, entry->version);
    struct error ignored;

    if (selection_is_everything(lives->options.selection)) {
        return true;
    }

    struct trace_event event = {
        .kind = TRACE_MESSAGE,
        .from = TRACE_FROM_CONTROLLER,
        .clock = lives->event->clock,
        .time = lives->now,
        .connection = {.dpid = life->dpid,
                       .dpid_state = TRACE_DPID_KNOWN,
                       .version = entry->version},
    };
    buffer_clear(&lives->encoded);
    if (!message_encode(&lives->encoded, &message, &ignored)) {
        return selection_matches(lives->options.selection, lives->event);
    }
    event.bytes = buffer_bytes(&lives->encoded);
    return selection_matches(lives->options.selection, &event);
}

static struct record *
create_record(const struct flow_lifetimes *lives, uint64_t dpid, bool synthetic)
{
    struct record *record = xcalloc(1, sizeof *record);

    record->life = (struct flow_lifetime){
        .dpid = dpid,
        .synthetic = synthetic,
        .time = lives->now,
        .lifetime = LIFETIME_UNKNOWN,
        .packets = COUNT_UNKNOWN,
        .bytes = COUNT_UNKNOWN,
    };
    return record;
}

static void
note_request(struct flow_lifetimes *lives, struct record *record,
             const struct rule *rule)
{
    uint32_t buffer_id = is_in_hand(lives, MESSAGE_FLOW_MOD)
                             ? lives->message.flow_mod.buffer_id
                             : BUFFER_ID_NONE;
    struct pairing_result answer = pairing_find_for_flow(
        lives->pairing, lives->event, &rule->match, buffer_id);

    record->life.clock = lives->event->clock;
    if (answer.packet_in) {
        flow_lifetime_set_asker(&record->life, answer);
        record->selected |= answer.packet_in->tag != 0;
    }
}

/* Flows that have ended. */

static uint64_t
leaving_key(const struct rule *rule)
{
    return match_hash(&rule->match, rule->priority);
}

static struct record *
find_leaving(const struct flow_lifetimes *lives, uint64_t dpid,
             const struct rule *rule)
{
    struct record *record = lru_find(&lives->leaving, dpid, leaving_key(rule));

    while (record && rule->table != TABLE_NONE
           && rule->table != record->entry->is.rule->table) {
        record = lru_find_next(&record->node);
    }
    return record;
}

static void
leave(struct flow_lifetimes *lives, struct record *record)
{
    const struct rule *rule = record->entry->is.rule;
    struct record *earlier = find_leaving(lives, record->life.dpid, rule);

    if (earlier) {
        report(lives, lru_remove(&lives->leaving, &earlier->node));
    }
    record->end_time = lives->now;
    lru_insert(&lives->leaving, &record->node, record->life.dpid,
               leaving_key(rule));
}

static void
tell_removal(struct flow_lifetimes *lives, struct record *record)
{
    flow_lifetime_set_removal(&record->life, &lives->message.flow_removed);
    if (!record->life.end_clock) {
        record->life.end_clock = lives->event->clock;
    }
    record->removal_was_told = true;
    lives->removal_was_matched = true;
}

static int64_t
age(const struct flow_lifetimes *lives, const struct flow_lifetime *life)
{
    return life->clock ? MAX(latency_between(life->time, lives->now), 0)
                       : LIFETIME_UNKNOWN;
}

static void
end_life(struct flow_lifetimes *lives, struct record *record,
         enum tracker_cause cause, bool is_replaced)
{
    const struct entry *entry = record->entry;
    struct flow_lifetime *life = &record->life;

    life->end_clock = lives->event->clock;
    if (cause == TRACKER_REQUESTED) {
        life->end =
            is_replaced ? FLOW_LIFETIME_REPLACED : FLOW_LIFETIME_DELETED;
        life->lifetime = age(lives, life);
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
    } else if (is_in_hand(lives, MESSAGE_FLOW_REMOVED)) {
        life->lifetime = age(lives, life);
        tell_removal(lives, record);
    } else {
        life->end = FLOW_LIFETIME_VANISHED;
    }
    leave(lives, record);
}

static void
begin_life(struct flow_lifetimes *lives, const struct tracked_switch *owner,
           struct entry *entry, enum tracker_cause cause)
{
    const struct rule *rule = entry->is.rule;
    struct record *record = find_leaving(lives, owner->dpid, rule);

    if (record && cause != TRACKER_REQUESTED && !record->removal_was_told) {
        /* It has not ended after all. */
        lru_remove(&lives->leaving, &record->node);
        record->life.end_clock = 0;
        record->life.lifetime = LIFETIME_UNKNOWN;
    } else {
        record = create_record(lives, owner->dpid, owner->synthetic);
        record->life.has_actions = true;
        record->selected = selects_entry(lives, &record->life, entry);
        if (cause == TRACKER_REQUESTED) {
            note_request(lives, record, rule);
        }
    }
    list(lives, record, entry);
}

/* An add starts a flow anew, where a modify lets it live on. */
static bool
lives_on(const struct flow_lifetimes *lives, const struct entry *before,
         const struct entry *after, enum tracker_cause cause)
{
    if (cause == TRACKER_REQUESTED && is_in_hand(lives, MESSAGE_FLOW_MOD)) {
        return lives->message.flow_mod.command != FLOW_ADD;
    }
    return (cause != TRACKER_REQUESTED && cause != TRACKER_REFUSED)
           || before->created == after->created;
}

static void
on_change(void *context, const struct tracked_switch *owner,
          const struct entry *before, const struct entry *after,
          enum tracker_cause cause)
{
    struct flow_lifetimes *lives = context;
    struct entry *entry = (struct entry *) after; /* To count a reference. */

    if ((before ? before : after)->is.kind != ENTRY_FLOW) {
        return;
    }

    struct record *record = lru_find(&lives->installed, (uintptr_t) before, 0);
    if (record) {
        unlist(lives, record);
    }
    if (record && before && after && lives_on(lives, before, after, cause)) {
        record->life.modifications += cause == TRACKER_REQUESTED;
        record->life.modifications -=
            cause == TRACKER_REFUSED && record->life.modifications;
        list(lives, record, entry);
        return;
    }

    /* In this order, a flow that comes back is not pushed out of 'leaving'. */
    if (after) {
        begin_life(lives, owner, entry, cause);
    }
    if (record) {
        end_life(lives, record, cause, after);
    }
}

/* For a FLOW_REMOVED that ended no flow of the tracker's. */
static void
place_removal(struct flow_lifetimes *lives)
{
    const struct trace_connection *connection = &lives->event->connection;
    const struct rule *rule = &lives->message.flow_removed.rule;
    struct record *record = find_leaving(lives, connection->dpid, rule);

    if (!record || record->life.end == FLOW_LIFETIME_REPLACED
        || record->life.end == FLOW_LIFETIME_REFUSED) {
        record = create_record(lives, connection->dpid,
                               connection->dpid_state != TRACE_DPID_KNOWN);
        record->entry = entry_create(ENTRY_OF(ENTRY_FLOW, rule));
        record->selected =
            selection_matches(lives->options.selection, lives->event);
        leave(lives, record);
    }
    tell_removal(lives, record);
}

/* Bounds. */

static void
report_those_who_left(struct flow_lifetimes *lives)
{
    struct record *oldest;

    while ((oldest = lru_oldest(&lives->leaving))
           && (lru_count(&lives->leaving) > LEAVING_MAX
               || latency_between(oldest->end_time, lives->now)
                      > LEAVING_TIMEOUT)) {
        report(lives, lru_remove(&lives->leaving, &oldest->node));
    }
}

static void
give_up_on_faded(struct flow_lifetimes *lives)
{
    while (lru_count(&lives->fading) > FADING_MAX) {
        struct record *record =
            CONTAINER_OF(lru_oldest(&lives->fading), struct record, fading);

        unlist(lives, record);
        tracker_forget(lives->tracker, record->life.dpid, record->entry);
        record->life.end = FLOW_LIFETIME_UNKNOWN;
        report(lives, record);
    }
}

struct flow_lifetimes *
flow_lifetimes_create(const struct flow_lifetimes_options *options)
{
    struct flow_lifetimes *lives = xcalloc(1, sizeof *lives);

    lives->options = *options;
    lives->tracker =
        tracker_create(&(struct tracker_observer){on_change, lives});
    lives->pairing = pairing_create();
    return lives;
}

void
flow_lifetimes_destroy(struct flow_lifetimes *lives)
{
    hash_table_destroy(&lives->fading.table);
    lru_destroy(&lives->installed, free_record);
    lru_destroy(&lives->leaving, free_record);
    tracker_destroy(lives->tracker);
    pairing_destroy(lives->pairing);
    arena_destroy(&lives->arena);
    buffer_destroy(&lives->encoded);
    free(lives);
}

static void
take_in_hand(struct flow_lifetimes *lives, const struct trace_event *event)
{
    struct error ignored;

    lives->event = event;
    lives->now = event->time;
    lives->message.is_opaque = true;
    lives->removal_was_matched = false;
    if (event->kind == TRACE_MESSAGE
        && !message_classify(event->bytes).is_reply) {
        /* In 1.0 a flow-mod's command may hold a table, and does no harm if it
         * does not. */
        struct message_context context = {.flow_mod_table_id = true};

        arena_reset(&lives->arena);
        message_decode(event->bytes, &context, &lives->arena, &lives->message,
                       &ignored);
    }
}

void
flow_lifetimes_add(struct flow_lifetimes *lives,
                   const struct trace_event *event)
{
    take_in_hand(lives, event);
    tracker_apply(lives->tracker, event);
    if (is_in_hand(lives, MESSAGE_PACKET_IN)) {
        pairing_add(lives->pairing, event, &lives->message.packet_in,
                    selection_matches(lives->options.selection, event));
    } else if (is_in_hand(lives, MESSAGE_PACKET_OUT)) {
        pairing_find_for_packet(lives->pairing, event,
                                &lives->message.packet_out);
    } else if (is_in_hand(lives, MESSAGE_FLOW_REMOVED)
               && !lives->removal_was_matched) {
        place_removal(lives);
    }
    report_those_who_left(lives);
    give_up_on_faded(lives);
}

static void
judge_installed(struct flow_lifetimes *lives,
                const struct tracked_switch *owner)
{
    entry_list flows = model_list(owner->model, ENTRY_FLOW);

    for (size_t i = 0; i < flows.count; i++) {
        struct record *record =
            lru_find(&lives->installed, (uintptr_t) flows.items[i], 0);
        bool is_sure = !uncertainties_of_entry(owner, flows.items[i]);

        if (record) {
            record->life.end =
                is_sure ? FLOW_LIFETIME_INSTALLED : FLOW_LIFETIME_UNKNOWN;
            record->life.lifetime =
                is_sure ? age(lives, &record->life) : LIFETIME_UNKNOWN;
        }
    }
    free(flows.items);
}

void
flow_lifetimes_finish(struct flow_lifetimes *lives)
{
    struct record *record;

    while ((record = lru_oldest(&lives->leaving))) {
        report(lives, lru_remove(&lives->leaving, &record->node));
    }
    for (size_t i = 0; i < tracker_switch_count(lives->tracker); i++) {
        judge_installed(lives, tracker_switch(lives->tracker, i));
    }
    while ((record = lru_oldest(&lives->installed))) {
        unlist(lives, record);
        report(lives, record);
    }
}

const struct tracker *
flow_lifetimes_tracker(const struct flow_lifetimes *lives)
{
    return lives->tracker;
}
