#include "model/tracker/undo_log.h"

#include "model/tracker/notify.h"
#include "model/tracker/undo_item.h"

enum { HISTORY_MOST_BYTES = 256 << 20 };

struct history_item *
history_item_create(const struct tracker *tracker, enum history_type type,
                    const struct connection *connection, struct bytes messages)
{
    struct history_item *item = xmalloc(sizeof *item);

    *item = (struct history_item){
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
history_item_put(struct history_item *item, struct bytes message)
{
    item->owner->tracker->history_bytes += message.size;
    buffer_put(&item->messages, message.data, message.size);
}

void
history_item_cut(struct history_item *item, struct bytes message)
{
    item->owner->tracker->history_bytes -= message.size;
    bundle_cut(&item->messages, message);
}

/* The lists. */

void
history_insert(struct followed *followed, struct history_item *item)
{
    struct tracker *tracker = followed->tracker;
    struct history_item *before = TAILQ_LAST(&followed->history, history_list);

    while (before && before->time > item->time) {
        before = TAILQ_PREV(before, history_list, in_switch);
    }
    if (before) {
        TAILQ_INSERT_AFTER(&followed->history, before, item, in_switch);
    } else {
        TAILQ_INSERT_HEAD(&followed->history, item, in_switch);
    }

    /* The tracker's list only decides what to forget first. */
    TAILQ_INSERT_TAIL(&tracker->history, item, in_tracker);
    item->owner = followed;
    followed->open_dumps += item->open;
    tracker->history_count++;
    tracker->history_bytes += item->messages.size;
}

void
history_extract(struct history_item *item)
{
    struct followed *followed = item->owner;
    struct tracker *tracker = followed->tracker;

    if (followed->last_refused == item) {
        followed->last_refused = TAILQ_NEXT(item, in_switch);
    }
    TAILQ_REMOVE(&followed->history, item, in_switch);
    TAILQ_REMOVE(&tracker->history, item, in_tracker);
    followed->open_dumps -= item->open;
    tracker->history_count--;
    tracker->history_bytes -= item->messages.size;
}

static int
compare_times(const void *a, const void *b)
{
    int64_t x = (*(struct history_item *const *) a)->time;
    int64_t y = (*(struct history_item *const *) b)->time;

    return (x > y) - (x < y);
}

void
history_sort(struct tracker *tracker)
{
    VECTOR(struct history_item *) all = {0};
    struct history_item *item;

    TAILQ_FOREACH (item, &tracker->history, in_tracker) {
        VECTOR_PUSH(&all, item);
    }
    if (all.count) {
        qsort(all.items, all.count, sizeof *all.items, compare_times);
    }
    TAILQ_INIT(&tracker->history);
    for (size_t i = 0; i < all.count; i++) {
        TAILQ_INSERT_TAIL(&tracker->history, all.items[i], in_tracker);
    }
    free(all.items);
}

/* Deleted flows. */

static struct entry *
find_deleted(const struct followed *followed, struct entry_content key)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct entry, entry, node,
                                   entry_key_hash(key),
                                   &followed->deleted_flows) {
        if (!entry_key_compare(entry->is, key)) {
            return entry;
        }
    }
    return NULL;
}

bool
history_has_deleted(const struct followed *followed, const struct rule *rule)
{
    return find_deleted(followed, ENTRY_OF(ENTRY_FLOW, rule)) != NULL;
}

static void
unbury(struct followed *followed, struct entry *entry)
{
    if (entry && entry->buried) {
        hash_table_remove(&followed->deleted_flows, &entry->node);
        entry->buried = false;
    }
}

static void
bury_deleted(struct history_item *item)
{
    struct followed *followed = item->owner;

    if (item->type != HISTORY_REQUEST && item->type != HISTORY_BUNDLE) {
        return;
    }
    for (size_t i = 0; i < item->changes.count; i++) {
        struct entry *entry = item->changes.items[i].before;

        if (!item->changes.items[i].after && entry->is.kind == ENTRY_FLOW
            && !entry->annulled
            && entry->is.rule->flags & RULE_SEND_FLOW_REMOVED) {
            unbury(followed, find_deleted(followed, entry->is));
            hash_table_insert(&followed->deleted_flows, &entry->node,
                              entry_key_hash(entry->is));
            entry->buried = true;
        }
    }
}

static void
unbury_deleted(struct history_item *item)
{
    for (size_t i = 0; i < item->changes.count; i++) {
        if (!item->changes.items[i].after) {
            unbury(item->owner, item->changes.items[i].before);
        }
    }
}

/* Doing and undoing. */

/* An overdue flow of a monitored switch is looked at again each second, in case
 * the monitor has gone. */
static void
schedule(struct followed *followed)
{
    int64_t now = followed->tracker->now;
    int64_t due = deadline_first_time(&followed->public.model->store.expiries);

    deadline_set(&followed->tracker->expiries, &followed->expiry,
                 due <= now && followed_is_monitored(followed) ? now + SECOND
                                                               : due);
}

/* A monitor is told when a flow expires, so the trace's clock has no say. */
static void
advance_model(struct followed *followed, int64_t time)
{
    if (followed_is_monitored(followed)) {
        followed->public.model->now = time;
    } else {
        model_advance(followed->public.model, time);
    }
}

static void
apply(struct history_item *item)
{
    struct followed *followed = item->owner;
    struct switch_model *model = followed->public.model;
    model_journal *scratch = &followed->tracker->scratch;
    model_journal *outer = model->journal;

    advance_model(followed, item->time);
    model->clock = item->clock;
    model->journal = scratch;
    effect_apply(item);
    model->journal = outer;

    /* Most items make one change, so the list is cut to size. */
    if (scratch->count) {
        item->changes.items =
            xmemdup(scratch->items, scratch->count * sizeof *scratch->items);
        item->changes.count = item->changes.capacity = scratch->count;
        scratch->count = 0;
    }
    bury_deleted(item);
    for (size_t i = 0; outer && i < item->changes.count; i++) {
        struct model_change change = item->changes.items[i];

        entry_retain(change.before);
        entry_retain(change.after);
        VECTOR_PUSH(outer, change);
    }
}

static void
forget_effect(struct history_item *item)
{
    unbury_deleted(item);
    model_journal_clear(&item->changes);
    free(item->changes.items);
    free(item->old_coverage);
    item->changes = (model_journal){0};
    item->old_coverage = NULL;
}

static void
undo(struct history_item *item)
{
    unbury_deleted(item);
    model_undo(item->owner->public.model, &item->changes);
    if (item->old_coverage) {
        item->owner->coverage = *item->old_coverage;
    }
}

void
history_append(struct followed *followed, struct history_item *item)
{
    bool requested =
        item->type == HISTORY_REQUEST || item->type == HISTORY_BUNDLE;

    history_insert(followed, item);
    apply(item);
    schedule(followed);
    announce_each(followed, &item->changes,
                  requested ? TRACKER_REQUESTED : TRACKER_REPORTED);
}

void
history_append_doubt(struct followed *followed,
                     const struct connection *connection, enum doubt doubt)
{
    struct history_item *last = TAILQ_LAST(&followed->history, history_list);

    if (last && last->type == HISTORY_DOUBT && last->doubts == doubt) {
        return;
    }

    struct history_item *item = history_item_create(
        followed->tracker, HISTORY_DOUBT, connection, (struct bytes){0});

    item->doubts = doubt;
    history_append(followed, item);
}

void
history_drop(struct history_item *item)
{
    history_extract(item);
    forget_effect(item);
    buffer_destroy(&item->messages);
    free(item);
}

void
history_clear(struct followed *followed)
{
    for (struct history_item *item = TAILQ_FIRST(&followed->history), *next;
         item; item = next) {
        next = TAILQ_NEXT(item, in_switch);
        history_drop(item);
    }
}

/* Returns the switch's oldest item that is not before 'since', or NULL. */
static struct history_item *
first_since(const struct followed *followed, int64_t since)
{
    struct history_item *first = NULL;

    for (struct history_item *item =
             TAILQ_LAST(&followed->history, history_list);
         item && item->time >= since;
         item = TAILQ_PREV(item, history_list, in_switch)) {
        first = item;
    }
    return first;
}

static void
collect_changes(struct correction *correction, struct followed *followed,
                int64_t since)
{
    *correction = (struct correction){.followed = followed, .since = since};
    if (followed->tracker->observer.changed) {
        followed->public.model->journal = &correction->changes;
    }
}

void
correction_begin(struct correction *correction, struct followed *followed,
                 int64_t since)
{
    collect_changes(correction, followed, since);
    for (struct history_item *item =
             TAILQ_LAST(&followed->history, history_list);
         item && item->time >= since;
         item = TAILQ_PREV(item, history_list, in_switch)) {
        undo(item);
        forget_effect(item);
    }
}

void
correction_end(struct correction *correction, enum tracker_cause cause)
{
    struct followed *followed = correction->followed;
    struct switch_model *model = followed->public.model;

    for (struct history_item *item = first_since(followed, correction->since);
         item; item = TAILQ_NEXT(item, in_switch)) {
        apply(item);
    }
    advance_model(followed, followed->tracker->now);
    model->journal = NULL;
    schedule(followed);
    announce_net(followed, &correction->changes, cause);
    model_journal_clear(&correction->changes);
    free(correction->changes.items);
}

static bool
is_present(const struct history_item *item, const struct entry *entry)
{
    return store_find(&item->owner->public.model->store, entry->is) == entry;
}

/* Whether no later item could have touched a flow that this one deleted, or has
 * put another in its place. */
static bool
is_left_alone(const struct history_item *item, const struct entry *entry)
{
    if (entry->is.kind != ENTRY_FLOW || item->changes.count > 1
        || store_find(&item->owner->public.model->store, entry->is)) {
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
stands_alone(const struct history_item *item)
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

    /* What comes back might have been picked by a later item. */
    return !item->old_coverage
           && (!replaces || item->owner->selected_at <= item->time);
}

/* Whether all it did was add a flow that has since gone without a trace. */
static bool
is_spent(const struct history_item *item)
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
history_retract(struct history_item *item)
{
    struct correction correction;

    if (is_spent(item)) {
        collect_changes(&correction, item->owner, INT64_MAX);
        item->changes.items->after->annulled = true;
        unbury(item->owner, item->changes.items->after);
    } else if (stands_alone(item)) {
        collect_changes(&correction, item->owner, INT64_MAX);
        undo(item);
    } else {
        correction_begin(&correction, item->owner, item->time);
    }
    history_drop(item);
    correction_end(&correction, TRACKER_REFUSED);
}

void
history_look_back(struct followed *followed,
                  void (*look)(void *context, const struct followed *),
                  void *context)
{
    struct switch_model *model = followed->public.model;
    struct coverage coverage = followed->coverage;
    model_journal unwinding = {0};
    struct history_item *item;

    model->journal = &unwinding;
    for (item = TAILQ_LAST(&followed->history, history_list); item;
         item = TAILQ_PREV(item, history_list, in_switch)) {
        undo(item);
    }
    model->journal = NULL;
    look(context, followed);

    model_undo(model, &unwinding);
    model_journal_clear(&unwinding);
    free(unwinding.items);
    followed->coverage = coverage;
    TAILQ_FOREACH (item, &followed->history, in_switch) {
        bury_deleted(item);
    }
}

/* The passing of time. */

static void
expire(struct followed *followed)
{
    struct switch_model *model = followed->public.model;
    model_journal expired = {0};

    model->journal = &expired;
    advance_model(followed, followed->tracker->now);
    model->journal = NULL;
    schedule(followed);
    announce_each(followed, &expired, TRACKER_EXPIRED);
    model_journal_clear(&expired);
    free(expired.items);
}

static bool
must_forget(const struct tracker *tracker, const struct history_item *oldest)
{
    return tracker->now - oldest->time > TRACKER_HISTORY_SECONDS * SECOND
           || tracker->history_count > TRACKER_HISTORY_MESSAGES
           || (tracker->history_bytes > HISTORY_MOST_BYTES
               && tracker->history_count > 1);
}

void
history_advance(struct tracker *tracker)
{
    for (struct deadline *due;
         (due = deadline_due(&tracker->expiries, tracker->now));) {
        expire(CONTAINER_OF(due, struct followed, expiry));
    }
    for (struct history_item *oldest; (oldest = TAILQ_FIRST(&tracker->history))
                                      && must_forget(tracker, oldest);) {
        struct followed *followed = oldest->owner;
        struct history_item *first = TAILQ_FIRST(&followed->history);

        /* NOLINTBEGIN(*.Malloc): the analyzer loses track of TAILQ_REMOVE. */
        followed->forgot_requests |=
            first->type == HISTORY_REQUEST || first->type == HISTORY_BUNDLE;
        /* NOLINTEND(*.Malloc) */
        history_drop(first);
    }
}
