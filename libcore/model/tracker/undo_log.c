#include "model/tracker/undo_log.h"

#include "model/tracker/notify.h"
#include "model/tracker/undo_item.h"

enum { UNDO_MAX_BYTES = 256 << 20 };

struct undo_item *
undo_log_item_create(const struct tracker *tracker, enum undo_item_type type,
                     const struct tracker_connection *connection,
                     struct bytes messages)
{
    struct undo_item *item = xmalloc(sizeof *item);

    *item = (struct undo_item){
        .type = type,
        .clock = tracker->clock,
        .time = tracker->now,
        .xid = framing_header(messages).xid,
    };
    if (connection) {
        item->connection = connection->public.labels.id;
        item->context = connection->public.context;
    }
    buffer_put(&item->messages, messages.data, messages.size);
    return item;
}

void
undo_log_item_put(struct undo_item *item, struct bytes message)
{
    item->owner->tracker->undo_bytes += message.size;
    buffer_put(&item->messages, message.data, message.size);
}

void
undo_log_item_cut(struct undo_item *item, struct bytes message)
{
    item->owner->tracker->undo_bytes -= message.size;
    bundle_cut(&item->messages, message);
}

/* Inserting and removing items. */

void
undo_log_insert(struct tracker_switch *owner, struct undo_item *item)
{
    struct tracker *tracker = owner->tracker;
    struct undo_item *before = TAILQ_LAST(&owner->undo_log, undo_items);

    while (before && before->time > item->time) {
        before = TAILQ_PREV(before, undo_items, in_switch);
    }
    if (before) {
        TAILQ_INSERT_AFTER(&owner->undo_log, before, item, in_switch);
    } else {
        TAILQ_INSERT_HEAD(&owner->undo_log, item, in_switch);
    }

    /* The tracker's list only decides what to forget first. */
    TAILQ_INSERT_TAIL(&tracker->undo_log, item, in_tracker);
    item->owner = owner;
    owner->open_dumps += item->open;
    tracker->undo_count++;
    tracker->undo_bytes += item->messages.size;
}

void
undo_log_extract(struct undo_item *item)
{
    struct tracker_switch *owner = item->owner;
    struct tracker *tracker = owner->tracker;

    if (owner->last_refused == item) {
        owner->last_refused = TAILQ_NEXT(item, in_switch);
    }
    TAILQ_REMOVE(&owner->undo_log, item, in_switch);
    TAILQ_REMOVE(&tracker->undo_log, item, in_tracker);
    owner->open_dumps -= item->open;
    tracker->undo_count--;
    tracker->undo_bytes -= item->messages.size;
}

static int
compare_times(const void *a, const void *b)
{
    int64_t x = (*(struct undo_item *const *) a)->time;
    int64_t y = (*(struct undo_item *const *) b)->time;

    return (x > y) - (x < y);
}

void
undo_log_sort(struct tracker *tracker)
{
    VECTOR(struct undo_item *) all = {0};
    struct undo_item *item;

    TAILQ_FOREACH (item, &tracker->undo_log, in_tracker) {
        VECTOR_PUSH(&all, item);
    }
    if (all.count) {
        qsort(all.items, all.count, sizeof *all.items, compare_times);
    }
    TAILQ_INIT(&tracker->undo_log);
    for (size_t i = 0; i < all.count; i++) {
        TAILQ_INSERT_TAIL(&tracker->undo_log, all.items[i], in_tracker);
    }
    free(all.items);
}

/* Deleted flows. */

static struct entry *
find_deleted(const struct tracker_switch *owner, struct entry_content key)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct entry, entry, node,
                                   entry_key_hash(key), &owner->deleted_flows) {
        if (!entry_key_compare(entry->is, key)) {
            return entry;
        }
    }
    return NULL;
}

bool
undo_log_has_deleted(const struct tracker_switch *owner,
                     const struct rule *rule)
{
    return find_deleted(owner, ENTRY_OF(ENTRY_FLOW, rule)) != NULL;
}

static void
forget_deleted_flow(struct tracker_switch *owner, struct entry *entry)
{
    if (entry && entry->is_deleted) {
        hash_table_remove(&owner->deleted_flows, &entry->node);
        entry->is_deleted = false;
    }
}

static void
remember_deleted(struct undo_item *item)
{
    struct tracker_switch *owner = item->owner;

    if (item->type != UNDO_REQUEST && item->type != UNDO_BUNDLE) {
        return;
    }
    for (size_t i = 0; i < item->changes.count; i++) {
        struct entry *entry = item->changes.items[i].before;

        if (!item->changes.items[i].after && entry->is.kind == ENTRY_FLOW
            && !entry->annulled
            && entry->is.rule->flags & RULE_SEND_FLOW_REMOVED) {
            forget_deleted_flow(owner, find_deleted(owner, entry->is));
            hash_table_insert(&owner->deleted_flows, &entry->node,
                              entry_key_hash(entry->is));
            entry->is_deleted = true;
        }
    }
}

static void
forget_deleted(struct undo_item *item)
{
    for (size_t i = 0; i < item->changes.count; i++) {
        if (!item->changes.items[i].after) {
            forget_deleted_flow(item->owner, item->changes.items[i].before);
        }
    }
}

/* Doing and undoing. */

/* An overdue flow of a monitored switch is looked at again each second, in case
 * the monitor has gone. */
static void
schedule(struct tracker_switch *owner)
{
    int64_t now = owner->tracker->now;
    int64_t due = deadline_first_time(&owner->public.model->store.expiries);

    deadline_set(&owner->tracker->expiries, &owner->expiry,
                 due <= now && uncertainties_is_monitored(owner) ? now + SECOND
                                                                 : due);
}

/* A monitor is told when a flow expires, so on a monitored switch flows do not
 * expire by the trace's clock. */
static void
advance_model(struct tracker_switch *owner, int64_t time)
{
    if (uncertainties_is_monitored(owner)) {
        owner->public.model->now = time;
    } else {
        model_advance(owner->public.model, time);
    }
}

static void
apply(struct undo_item *item)
{
    struct tracker_switch *owner = item->owner;
    struct switch_model *model = owner->public.model;
    model_journal *scratch = &owner->tracker->scratch;
    model_journal *outer = model->journal;

    advance_model(owner, item->time);
    model->clock = item->clock;
    model->journal = scratch;
    undo_item_apply(item);
    model->journal = outer;

    /* Most items make one change, so the list is cut to size. */
    if (scratch->count) {
        item->changes.items =
            xmemdup(scratch->items, scratch->count * sizeof *scratch->items);
        item->changes.count = item->changes.capacity = scratch->count;
        scratch->count = 0;
    }
    remember_deleted(item);
    for (size_t i = 0; outer && i < item->changes.count; i++) {
        struct model_change change = item->changes.items[i];

        entry_retain(change.before);
        entry_retain(change.after);
        VECTOR_PUSH(outer, change);
    }
}

static void
forget_effect(struct undo_item *item)
{
    forget_deleted(item);
    model_journal_clear(&item->changes);
    free(item->changes.items);
    free(item->old_coverage);
    item->changes = (model_journal){0};
    item->old_coverage = NULL;
}

static void
undo(struct undo_item *item)
{
    forget_deleted(item);
    model_undo(item->owner->public.model, &item->changes);
    if (item->old_coverage) {
        item->owner->coverage = *item->old_coverage;
    }
}

void
undo_log_append(struct tracker_switch *owner, struct undo_item *item)
{
    bool requested = item->type == UNDO_REQUEST || item->type == UNDO_BUNDLE;

    undo_log_insert(owner, item);
    apply(item);
    schedule(owner);
    notify_each(owner, &item->changes,
                requested ? TRACKER_REQUESTED : TRACKER_REPORTED);
}

void
undo_log_append_uncertainty(struct tracker_switch *owner,
                            const struct tracker_connection *connection,
                            enum uncertainty uncertainty)
{
    struct undo_item *last = TAILQ_LAST(&owner->undo_log, undo_items);

    if (last && last->type == UNDO_UNCERTAINTY
        && last->uncertainties == uncertainty) {
        return;
    }

    struct undo_item *item = undo_log_item_create(
        owner->tracker, UNDO_UNCERTAINTY, connection, (struct bytes){0});

    item->uncertainties = uncertainty;
    undo_log_append(owner, item);
}

void
undo_log_drop(struct undo_item *item)
{
    undo_log_extract(item);
    forget_effect(item);
    buffer_destroy(&item->messages);
    free(item);
}

void
undo_log_clear(struct tracker_switch *owner)
{
    for (struct undo_item *item = TAILQ_FIRST(&owner->undo_log), *next; item;
         item = next) {
        next = TAILQ_NEXT(item, in_switch);
        undo_log_drop(item);
    }
}

/* Returns the switch's oldest item that is not before 'since', or NULL. */
static struct undo_item *
first_since(const struct tracker_switch *owner, int64_t since)
{
    struct undo_item *first = NULL;

    for (struct undo_item *item = TAILQ_LAST(&owner->undo_log, undo_items);
         item && item->time >= since;
         item = TAILQ_PREV(item, undo_items, in_switch)) {
        first = item;
    }
    return first;
}

static void
collect_changes(struct correction *correction, struct tracker_switch *owner,
                int64_t since)
{
    *correction = (struct correction){.owner = owner, .since = since};
    if (owner->tracker->observer.changed) {
        owner->public.model->journal = &correction->changes;
    }
}

void
correction_begin(struct correction *correction, struct tracker_switch *owner,
                 int64_t since)
{
    collect_changes(correction, owner, since);
    for (struct undo_item *item = TAILQ_LAST(&owner->undo_log, undo_items);
         item && item->time >= since;
         item = TAILQ_PREV(item, undo_items, in_switch)) {
        undo(item);
        forget_effect(item);
    }
}

void
correction_end(struct correction *correction, enum tracker_cause cause)
{
    struct tracker_switch *owner = correction->owner;
    struct switch_model *model = owner->public.model;

    for (struct undo_item *item = first_since(owner, correction->since); item;
         item = TAILQ_NEXT(item, in_switch)) {
        apply(item);
    }
    advance_model(owner, owner->tracker->now);
    model->journal = NULL;
    schedule(owner);
    notify_net(owner, &correction->changes, cause);
    model_journal_clear(&correction->changes);
    free(correction->changes.items);
}

static bool
is_present(const struct undo_item *item, const struct entry *entry)
{
    return entry_store_find(&item->owner->public.model->store, entry->is)
           == entry;
}

/* Whether no later item could have touched a flow that this one deleted, or has
 * put another in its place. */
static bool
is_left_alone(const struct undo_item *item, const struct entry *entry)
{
    if (entry->is.kind != ENTRY_FLOW || item->changes.count > 1
        || entry_store_find(&item->owner->public.model->store, entry->is)) {
        return false;
    }

    const struct rule *rule = entry->is.rule;
    uint64_t hash = match_hash(&rule->match, 0);

    while ((item = TAILQ_NEXT(item, in_switch))) {
        if ((!item->match_hash || item->match_hash == hash)
            && !((item->cookie.value ^ rule->cookie) & item->cookie.mask)) {
            return false;
        }
    }
    return true;
}

/* Whether the items after this one would have done the same without it. */
static bool
stands_alone(const struct undo_item *item)
{
    bool replaces = false;

    for (size_t i = 0; i < item->changes.count; i++) {
        const struct model_change *change = &item->changes.items[i];

        if (!change->after) {
            return !item->old_coverage && is_left_alone(item, change->before);
        }
        if (!is_present(item, change->after)) {
            return false;
        }
        replaces |= change->before && !change->before->annulled;
    }

    /* A flow that undoing restores might have been picked by a later item. */
    return !item->old_coverage
           && (!replaces || item->owner->selected_at <= item->time);
}

/* Whether the item only added a flow, which has since gone and affected nothing
 * else. */
static bool
is_spent(const struct undo_item *item)
{
    const struct model_change *change = item->changes.items;

    return item->changes.count == 1 && !item->old_coverage
           && (!change->before || change->before->annulled) && change->after
           && change->after->is.kind == ENTRY_FLOW && !change->after->inherited
           && change->after->confirmed == item->time
           && !is_present(item, change->after);
}

/* The first two cases spare a replay of the later items, so that a switch which
 * refuses thousands of flows in a row costs no more than one that takes them.
 */
void
undo_log_retract(struct undo_item *item)
{
    struct correction correction;

    if (is_spent(item)) {
        collect_changes(&correction, item->owner, INT64_MAX);
        item->changes.items->after->annulled = true;
        forget_deleted_flow(item->owner, item->changes.items->after);
    } else if (stands_alone(item)) {
        collect_changes(&correction, item->owner, INT64_MAX);
        undo(item);
    } else {
        correction_begin(&correction, item->owner, item->time);
    }
    undo_log_drop(item);
    correction_end(&correction, TRACKER_REFUSED);
}

void
undo_log_look_back(struct tracker_switch *owner,
                   void (*look)(void *context, const struct tracker_switch *),
                   void *context)
{
    struct switch_model *model = owner->public.model;
    struct coverage coverage = owner->coverage;
    model_journal unwinding = {0};
    struct undo_item *item;

    model->journal = &unwinding;
    for (item = TAILQ_LAST(&owner->undo_log, undo_items); item;
         item = TAILQ_PREV(item, undo_items, in_switch)) {
        undo(item);
    }
    model->journal = NULL;
    look(context, owner);

    model_undo(model, &unwinding);
    model_journal_clear(&unwinding);
    free(unwinding.items);
    owner->coverage = coverage;
    TAILQ_FOREACH (item, &owner->undo_log, in_switch) {
        remember_deleted(item);
    }
}

/* The passing of time. */

static void
expire(struct tracker_switch *owner)
{
    struct switch_model *model = owner->public.model;
    model_journal expired = {0};

    model->journal = &expired;
    advance_model(owner, owner->tracker->now);
    model->journal = NULL;
    schedule(owner);
    notify_each(owner, &expired, TRACKER_EXPIRED);
    model_journal_clear(&expired);
    free(expired.items);
}

static bool
must_forget(const struct tracker *tracker, const struct undo_item *oldest)
{
    return tracker->now - oldest->time > TRACKER_HISTORY_SECONDS * SECOND
           || tracker->undo_count > TRACKER_HISTORY_MESSAGES
           || (tracker->undo_bytes > UNDO_MAX_BYTES && tracker->undo_count > 1);
}

void
undo_log_advance(struct tracker *tracker)
{
    for (struct deadline *due;
         (due = deadline_due(&tracker->expiries, tracker->now));) {
        expire(CONTAINER_OF(due, struct tracker_switch, expiry));
    }
    for (struct undo_item *oldest; (oldest = TAILQ_FIRST(&tracker->undo_log))
                                   && must_forget(tracker, oldest);) {
        struct tracker_switch *owner = oldest->owner;
        struct undo_item *first = TAILQ_FIRST(&owner->undo_log);

        /* NOLINTBEGIN(*.Malloc): the analyzer loses track of TAILQ_REMOVE. */
        owner->forgot_requests |=
            first->type == UNDO_REQUEST || first->type == UNDO_BUNDLE;
        /* NOLINTEND(*.Malloc) */
        undo_log_drop(first);
    }
}
