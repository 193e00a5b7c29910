#include "history/timeline.h"

#include <inttypes.h>

#include "base/timestamp.h"
#include "history/drift.h"
#include "history/scenery.h"
#include "switch/doubt.h"

/* What the tracker has announced during one event. */
struct notice {
    const struct tracked_switch *tracked; /* It may be gone by now. */
    struct entry *before;
    struct entry *after;
    enum tracker_cause cause;
    int64_t overdue; /* How long before the event it expired. */
};

/* The first time that a switch's tables were known only in part. */
struct lapse {
    struct hash_node node; /* Its hash is the dpid's. */
    uint64_t dpid;
    uint64_t clock;
    unsigned int doubts;
};

struct timeline {
    struct monitor *monitor;
    struct tracker *tracker;
    struct discovery *discovery;
    struct scenery *scenery;
    VECTOR(struct notice) notices;

    bool checks_drift;
    struct drift drift;

    struct hash_table lapses;
    uint64_t gap_count;
    uint64_t first_gap;
};

static void
take_notice(void *context, const struct tracked_switch *tracked,
            const struct entry *before, const struct entry *after,
            enum tracker_cause cause)
{
    struct timeline *timeline = context;

    /* A count of references is no part of what an entry says. */
    struct notice notice = {tracked, entry_retain((struct entry *) before),
                            entry_retain((struct entry *) after), cause, 0};
    if (cause == TRACKER_EXPIRED && before && before->is.kind == ENTRY_FLOW) {
        int64_t deadline =
            before->modified + before->is.rule->hard_timeout * SECOND;

        notice.overdue = MAX(tracked->model->now - deadline, 0);
    }
    VECTOR_PUSH(&timeline->notices, notice);
}

struct timeline *
timeline_create(struct monitor *monitor, const struct timeline_options *options,
                struct error *error)
{
    struct timeline *timeline = xmalloc(sizeof *timeline);

    *timeline = (struct timeline){
        .monitor = monitor,
        .tracker =
            tracker_create(&(struct tracker_observer){take_notice, timeline}),
        .discovery = discovery_create(),
        .checks_drift = options->drift,
        .drift.casebook = monitor_casebook(monitor),
    };
    timeline->scenery =
        scenery_create(monitor, timeline->tracker, timeline->discovery,
                       options->topology, error);
    if (!timeline->scenery) {
        timeline_destroy(timeline);
        return NULL;
    }
    return timeline;
}

void
timeline_destroy(struct timeline *timeline)
{
    if (timeline) {
        HASH_TABLE_FOR_EACH (struct lapse, lapse, node, &timeline->lapses) {
            free(lapse);
        }
        hash_table_destroy(&timeline->lapses);
        drift_destroy(&timeline->drift);
        scenery_destroy(timeline->scenery);
        discovery_destroy(timeline->discovery);
        tracker_destroy(timeline->tracker);
        free(timeline->notices.items);
        free(timeline);
    }
}

const struct network *
timeline_stated_network(const struct timeline *timeline)
{
    return scenery_is_stated(timeline->scenery)
               ? monitor_summarize(timeline->monitor).network
               : NULL;
}

bool
timeline_foresee(struct timeline *timeline, struct trace_reader *reader,
                 struct error *error)
{
    if (scenery_is_stated(timeline->scenery)
        || !trace_reader_can_rewind(reader)) {
        return true;
    }

    struct discovery *ahead = discovery_create();
    const struct trace_event *event;
    enum next next;
    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        discovery_observe(ahead, event);
    }
    discovery_foresee(timeline->discovery, ahead);
    discovery_destroy(ahead);
    return next == NEXT_END && trace_reader_rewind(reader, error);
}

static void
pass_on(struct timeline *timeline, const struct notice *notice,
        const struct trace_event *trigger)
{
    const struct network_switch *owner =
        scenery_find(timeline->scenery, notice->tracked);
    const struct entry *entry = notice->after ? notice->after : notice->before;

    if (owner && entry->is.kind == ENTRY_FLOW) {
        drift_note_change(&timeline->drift, owner->dpid, entry, trigger);
    }
    scenery_change(timeline->scenery, notice->tracked, notice->before,
                   notice->after);
}

/* No message tells of a hard timeout, so its trigger is a note.  That has the
 * time of the timeout, and the clock of the first event after it. */
static void
expire(struct timeline *timeline, const struct notice *notice,
       const struct trace_event *next)
{
    const struct network_switch *owner =
        scenery_find(timeline->scenery, notice->tracked);
    struct buffer text = {0};

    buffer_printf(&text, "a hard timeout ran out in %s: ",
                  owner ? owner->name : "a switch");
    rule_format(&text, notice->before->is.rule, NULL);

    struct trace_event note = {
        .kind = TRACE_NOTE,
        .clock = next->clock,
        .time = MAX(next->time, notice->overdue) - notice->overdue,
        .bytes = buffer_bytes(&text),
    };
    monitor_advance(timeline->monitor, note.time);
    if (owner) {
        drift_note_change(&timeline->drift, owner->dpid, notice->before, &note);
        monitor_change(timeline->monitor, owner, notice->before, NULL);
        monitor_check(timeline->monitor, &note);
    }
    buffer_destroy(&text);
}

static int
compare_deadlines(const void *left, const void *right)
{
    const struct notice *a = left;
    const struct notice *b = right;

    return (a->overdue < b->overdue) - (a->overdue > b->overdue);
}

/* Returns the index of the first notice that is the event's own doing. */
static size_t
let_time_pass(struct timeline *timeline, const struct trace_event *event)
{
    struct notice *notices = timeline->notices.items;
    size_t count = 0;

    while (count < timeline->notices.count
           && notices[count].cause == TRACKER_EXPIRED
           && !notices[count].after) {
        count++;
    }
    if (count) {
        qsort(notices, count, sizeof *notices, compare_deadlines);
    }
    for (size_t i = 0; i < count; i++) {
        expire(timeline, &notices[i], event);
    }
    monitor_advance(timeline->monitor, event->time);
    return count;
}

static bool
is_flow_statistics(const struct trace_event *event)
{
    return event->kind == TRACE_MESSAGE
           && message_classify(event->bytes).type == MESSAGE_FLOW_STATS_REPLY;
}

typedef VECTOR(struct drift_flow) drift_flows;

/* A flow that was astray and has changed again is taken to be put right. */
static void
gather_drift(struct timeline *timeline, const struct drift_prior *prior,
             const struct notice *notice, const struct trace_event *reply,
             drift_flows *flows)
{
    const struct entry *entry = notice->after ? notice->after : notice->before;
    struct drift_flow flow = {notice->before, notice->after};

    if (notice->cause == TRACKER_REPORTED && entry->is.kind == ENTRY_FLOW
        && !drift_note_change(&timeline->drift, notice->tracked->dpid, entry,
                              reply)
        && drift_is_unexplained(prior, flow)) {
        VECTOR_PUSH(flows, flow);
    }
}

static void
note_lapse(struct timeline *timeline, const struct tracked_switch *tracked,
           uint64_t clock)
{
    unsigned int doubts = doubts_of_table(tracked, TABLE_NONE)
                          & DOUBTS_MISSING_EVENTS & ~DOUBT_GAP;
    uint64_t hash = hash_uint(tracked->dpid, 0);

    if (doubts && !hash_table_find(&timeline->lapses, hash)) {
        struct lapse *lapse = xmalloc(sizeof *lapse);

        *lapse = (struct lapse){
            .dpid = tracked->dpid, .clock = clock, .doubts = doubts};
        hash_table_insert(&timeline->lapses, &lapse->node, hash);
    }
}

static void
clear_notices(struct timeline *timeline)
{
    for (size_t i = 0; i < timeline->notices.count; i++) {
        entry_release(timeline->notices.items[i].before);
        entry_release(timeline->notices.items[i].after);
    }
    timeline->notices.count = 0;
}

bool
timeline_apply(struct timeline *timeline, const struct trace_event *event)
{
    const struct tracked_switch *speaker =
        tracker_find_switch(timeline->tracker, event->connection.id);
    bool compares =
        timeline->checks_drift && speaker && is_flow_statistics(event);
    struct drift_prior prior;
    drift_flows astray = {0};

    if (compares) {
        drift_prior_init(&prior, speaker);
    }
    if (event->kind == TRACE_GAP && event->gap.reason != TRACE_GAP_AGENT
        && !timeline->gap_count++) {
        timeline->first_gap = event->clock;
    }
    tracker_apply(timeline->tracker, event);
    discovery_observe(timeline->discovery, event);
    scenery_look(timeline->scenery, event);
    speaker = tracker_find_switch(timeline->tracker, event->connection.id);

    size_t first = let_time_pass(timeline, event);
    for (size_t i = first; i < timeline->notices.count; i++) {
        const struct notice *notice = &timeline->notices.items[i];

        if (compares && notice->tracked == speaker) {
            gather_drift(timeline, &prior, notice, event, &astray);
        }
        pass_on(timeline, notice, event);
    }
    if (speaker && first < timeline->notices.count) {
        note_lapse(timeline, speaker, event->clock);
    }
    scenery_settle(timeline->scenery);

    const struct network_switch *owner =
        astray.count ? scenery_find(timeline->scenery, speaker) : NULL;
    if (owner) {
        drift_begin(&timeline->drift, owner, astray.items, astray.count, event);
    }
    free(astray.items);
    clear_notices(timeline);
    return monitor_check(timeline->monitor, event);
}

/* The last check tells of the doubts that are left. */
static void
tell_of_past_lapses(struct timeline *timeline)
{
    for (size_t i = 0; i < tracker_switch_count(timeline->tracker); i++) {
        const struct tracked_switch *tracked =
            tracker_switch(timeline->tracker, i);
        const struct network_switch *owner =
            scenery_find(timeline->scenery, tracked);

        HASH_TABLE_FOR_EACH_WITH_HASH (struct lapse, lapse, node,
                                       hash_uint(tracked->dpid, 0),
                                       &timeline->lapses) {
            if (owner && !owner->doubts.count) {
                monitor_doubt(timeline->monitor,
                              "%s: at clock %" PRIu64 " its tables were not "
                              "fully known: %s",
                              owner->name, lapse->clock,
                              doubt_explain(lapse->doubts & -lapse->doubts));
            }
        }
    }
}

void
timeline_finish(struct timeline *timeline)
{
    scenery_rebuild(timeline->scenery);
    if (timeline->gap_count) {
        monitor_doubt(timeline->monitor,
                      "events are missing from the trace in %" PRIu64
                      " place%s, first at clock %" PRIu64,
                      timeline->gap_count, timeline->gap_count > 1 ? "s" : "",
                      timeline->first_gap);
    }
    tell_of_past_lapses(timeline);
    monitor_finish(timeline->monitor);
}
