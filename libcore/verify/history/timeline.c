#include "verify/history/timeline.h"

#include "base/timestamp.h"
#include "verify/history/coverage.h"
#include "verify/history/drift.h"
#include "verify/history/trace_step.h"

/* A host's move counts from the controller's answer, if that comes so soon. */
#define MAX_MOVE_DELAY SECOND

/* A change that the tracker has announced during the current event. */
struct notice {
    const struct tracked_switch *tracked; /* It may be gone by now. */
    struct entry *before;
    struct entry *after;
    enum tracker_cause cause;
    int64_t overdue; /* How long before the event it expired. */
};

struct timeline {
    struct incremental_check *incremental;
    struct tracker *tracker;
    struct recording recording;
    struct network_sync *sync;
    VECTOR(struct notice) notices;

    bool checks_drift;
    struct drift drift;

    struct step_finder steps;
    struct trace_event *burst; /* Its last change, until it is checked. */
    int64_t burst_start;

    struct trace_coverage coverage;
    struct trace_event *move; /* Of a host, that no check has seen; or NULL. */
    struct trace_event end;   /* The last event's clock and time. */
};

static void
note_change(void *context, const struct tracked_switch *tracked,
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
timeline_create(struct incremental_check *incremental,
                const struct timeline_options *options, struct error *error)
{
    struct timeline *timeline = xmalloc(sizeof *timeline);

    *timeline = (struct timeline){
        .incremental = incremental,
        .tracker =
            tracker_create(&(struct tracker_observer){note_change, timeline}),
        .checks_drift = options->drift,
        .drift.episodes = incremental_check_episode_table(incremental),
        .end.kind = TRACE_NOTE,
    };
    if (!recording_init(&timeline->recording, timeline->tracker,
                        options->topology, error)) {
        timeline_destroy(timeline);
        return NULL;
    }
    timeline->sync = network_sync_create(incremental, &timeline->recording);
    return timeline;
}

void
timeline_destroy(struct timeline *timeline)
{
    if (timeline) {
        coverage_destroy(&timeline->coverage);
        drift_destroy(&timeline->drift);
        network_sync_destroy(timeline->sync);
        recording_destroy(&timeline->recording);
        tracker_destroy(timeline->tracker);
        free(timeline->notices.items);
        step_finder_destroy(&timeline->steps);
        free(timeline->burst);
        free(timeline->move);
        free(timeline);
    }
}

void
timeline_assume_empty(struct timeline *timeline, bool assume)
{
    tracker_assume_empty(timeline->tracker, assume);
}

const struct network *
timeline_stated_network(const struct timeline *timeline)
{
    return timeline->recording.topology
               ? incremental_check_summarize(timeline->incremental).network
               : NULL;
}

bool
timeline_foresee(struct timeline *timeline, struct trace_reader *reader,
                 struct error *error)
{
    struct moves *moves = timeline->recording.moves;

    if ((moves && !moves_are_possible(moves))
        || !trace_reader_can_rewind(reader)) {
        return true;
    }

    struct discovery *ahead = discovery_create();
    const struct trace_event *event;
    enum next next;
    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        if (!moves) {
            discovery_observe(ahead, event);
        } else if (moves_observe(moves, event)) {
            network_sync_note_move(timeline->sync);
        }
    }
    if (moves) {
        moves_rewind(moves);
    } else {
        discovery_foresee(timeline->recording.discovery, ahead);
    }
    discovery_destroy(ahead);
    return next == NEXT_END && trace_reader_rewind(reader, error);
}

static void
pass_on(struct timeline *timeline, const struct notice *notice,
        const struct trace_event *trigger)
{
    const struct network_switch *owner =
        network_sync_find(timeline->sync, notice->tracked);
    const struct entry *entry = notice->after ? notice->after : notice->before;

    if (owner && entry->is.kind == ENTRY_FLOW) {
        drift_note_change(&timeline->drift, owner->dpid, entry, trigger);
    }
    network_sync_change(timeline->sync, notice->tracked, notice->before,
                        notice->after);
}

/* No message tells of a hard timeout, so its trigger is a note.  That has the
 * time of the timeout, and the clock of the first event after it. */
static void
expire(struct timeline *timeline, const struct notice *notice,
       const struct trace_event *next)
{
    const struct network_switch *owner =
        network_sync_find(timeline->sync, notice->tracked);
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
    incremental_check_advance(timeline->incremental, note.time);
    if (owner) {
        drift_note_change(&timeline->drift, owner->dpid, notice->before, &note);
        incremental_check_change(timeline->incremental, owner, notice->before,
                                 NULL);
        incremental_check_check(timeline->incremental, &note);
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
    incremental_check_advance(timeline->incremental, event->time);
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
clear_notices(struct timeline *timeline)
{
    for (size_t i = 0; i < timeline->notices.count; i++) {
        entry_release(timeline->notices.items[i].before);
        entry_release(timeline->notices.items[i].after);
    }
    timeline->notices.count = 0;
}

static void
take_move(struct timeline *timeline)
{
    network_sync_note_move(timeline->sync);
    free(timeline->move);
    timeline->move = NULL;
}

/* Checks a move that no change of a table has answered. */
static void
check_move(struct timeline *timeline)
{
    if (timeline->move) {
        network_sync_note_move(timeline->sync);
        network_sync_rebuild(timeline->sync);
        incremental_check_check(timeline->incremental, timeline->move);
        free(timeline->move);
        timeline->move = NULL;
    }
}

static void
follow(struct timeline *timeline, const struct trace_event *event)
{
    if (timeline->move && event->time - MAX_MOVE_DELAY > timeline->move->time) {
        check_move(timeline);
    }
    if (recording_apply(&timeline->recording, event) && !timeline->move) {
        timeline->move = trace_event_clone(event);
    }
    if (timeline->move && timeline->notices.count) {
        take_move(timeline);
    }
    network_sync_begin(timeline->sync, event);
    timeline->end.clock = event->clock;
    timeline->end.time = event->time;
}

static bool
check_event(struct timeline *timeline, const struct trace_event *event,
            enum retraction retraction)
{
    struct episode_table *episodes =
        incremental_check_episode_table(timeline->incremental);

    episodes->retraction = retraction;

    bool has_memory = incremental_check_check(timeline->incremental, event);
    episodes->retraction = RETRACT_NONE;
    return has_memory;
}

static void
end_burst(struct timeline *timeline)
{
    if (timeline->burst) {
        incremental_check_check(timeline->incremental, timeline->burst);
        free(timeline->burst);
        timeline->burst = NULL;
    }
}

void
timeline_pause(struct timeline *timeline)
{
    if (!timeline->steps.unfinished_reports) {
        end_burst(timeline);
    }
}

/* Returns whether the event's changes are to wait for the end of a burst. */
static bool
follow_bursts(struct timeline *timeline, const struct trace_event *event)
{
    bool lasts = timeline->burst
                 && step_finder_burst_lasts(&timeline->steps,
                                            timeline->burst_start, event->time);
    uint64_t first = step_finder_place_in_burst(&timeline->steps, event);

    if (!lasts && (!first || first == event->clock)) {
        end_burst(timeline);
    }
    if (first) {
        timeline->burst_start =
            timeline->burst ? timeline->burst_start : event->time;
        free(timeline->burst);
        timeline->burst = trace_event_clone(event);
    }
    return first;
}

bool
timeline_apply(struct timeline *timeline, const struct trace_event *event)
{
    bool in_burst = follow_bursts(timeline, event);
    const struct tracked_switch *speaker =
        tracker_find_switch(timeline->tracker, event->connection.id);
    bool compares =
        timeline->checks_drift && speaker && is_flow_statistics(event);
    struct drift_prior prior;
    drift_flows astray = {0};

    if (compares) {
        drift_prior_init(&prior, speaker);
        incremental_check_note_checks(timeline->incremental, VERIFY_DRIFT);
    }
    follow(timeline, event);
    speaker = tracker_find_switch(timeline->tracker, event->connection.id);

    size_t first = let_time_pass(timeline, event);
    for (size_t i = first; i < timeline->notices.count; i++) {
        const struct notice *notice = &timeline->notices.items[i];

        if (compares && notice->tracked == speaker) {
            gather_drift(timeline, &prior, notice, event, &astray);
        }
        pass_on(timeline, notice, event);
    }
    network_sync_end(timeline->sync);

    enum retraction retraction = coverage_observe(
        &timeline->coverage, event, speaker, first < timeline->notices.count);
    const struct network_switch *owner =
        astray.count ? network_sync_find(timeline->sync, speaker) : NULL;
    if (owner) {
        drift_begin(&timeline->drift, owner, astray.items, astray.count, event);
    }
    free(astray.items);

    /* The other events within a burst are its reports, which change nothing. */
    bool waits = in_burst || (timeline->burst && !timeline->notices.count);
    clear_notices(timeline);
    return waits || check_event(timeline, event, retraction);
}

void
timeline_finish(struct timeline *timeline)
{
    struct moves *moves = timeline->recording.moves;

    end_burst(timeline);
    check_move(timeline);
    if (moves && moves_finish(moves)) {
        timeline->end.bytes = trace_text("the trace ends, with each host where "
                                         "the topology has it");
        network_sync_rebuild(timeline->sync);
        incremental_check_check(timeline->incremental, &timeline->end);
    }
    network_sync_rebuild(timeline->sync);
    coverage_report(&timeline->coverage, timeline->tracker, timeline->sync,
                    timeline->incremental);
    incremental_check_finish(timeline->incremental);
}
