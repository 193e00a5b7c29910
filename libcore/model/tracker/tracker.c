#include "model/tracker/tracker.h"

#include "model/tracker/switch_map.h"
#include "model/tracker/tracker_message.h"
#include "model/tracker/undo_log.h"

/* A step back in time of less than this comes from events out of order, and a
 * larger one from a clock being set. */
#define MAX_DISORDER_LENGTH (10 * SECOND)

/* A connection with keepalives does not outlast a silence this long. */
#define MAX_SILENCE (300 * SECOND)

/* These limits keep a damaged trace from overflowing the tracker's time. */
#define MAX_STEP_LENGTH (SECOND << 26)
#define LATEST_TIME (INT64_MAX / 4)

struct tracker *
tracker_create(const struct tracker_observer *observer)
{
    struct tracker *tracker = xcalloc(1, sizeof *tracker);

    if (observer) {
        tracker->observer = *observer;
    }
    TAILQ_INIT(&tracker->undo_log);
    return tracker;
}

void
tracker_destroy(struct tracker *tracker)
{
    if (tracker) {
        switch_map_destroy(tracker);
        arena_destroy(&tracker->arena);
        arena_destroy(&tracker->redecoded);
        free(tracker->expiries.items);
        free(tracker->scratch.items);
        free(tracker);
    }
}

void
tracker_assume_empty(struct tracker *tracker, bool assume)
{
    tracker->assumes_empty = assume;
}

/* Returns how much of a jump of the trace's clock was the passing of time. */
static int64_t
discount_steps(struct tracker *tracker, int64_t jump, int64_t clock_step)
{
    if (clock_step) {
        tracker->set_back = 0;
        return jump - MIN(MAX(clock_step, -LATEST_TIME), LATEST_TIME);
    }
    if (jump < 0) {
        tracker->set_back = -jump;
    } else if (jump > MAX_DISORDER_LENGTH
               && jump >= tracker->set_back - MAX_DISORDER_LENGTH) {
        /* A clock that was set back has been put right. */
        jump -= tracker->set_back;
        tracker->set_back = 0;
    }
    return jump;
}

static void
advance(struct tracker *tracker, int64_t time, int64_t clock_step)
{
    int64_t last = tracker->trace_time;
    int64_t passed = 0;

    if (time > 0
        && (time > last || last - time > MAX_DISORDER_LENGTH || clock_step)) {
        tracker->trace_time = time;
        if (last && tracker->now < LATEST_TIME) {
            passed = discount_steps(
                tracker, MIN(MAX(time - last, -LATEST_TIME), LATEST_TIME),
                clock_step);
        }
    }
    tracker->now += MIN(MAX(passed, 1), MAX_STEP_LENGTH);
    undo_log_advance(tracker);
}

void
tracker_advance(struct tracker *tracker, int64_t time)
{
    advance(tracker, time, 0);
}

static void
follow_connect(struct tracker *tracker, const struct trace_event *event)
{
    struct tracker_connection *connection =
        switch_map_connection(tracker, event->connection.id);

    switch_map_relabel(connection, &event->connection);
    connection->from_start |= !event->connect.midstream;
    connection->began_empty |= event->connect.began_empty != 0;
    switch_map_set_addresses(connection, event->connect.switch_address,
                             event->connect.controller_address);
}

static void
lose_track_of_connection(struct tracker_connection *connection)
{
    connection->missed |= !connection->owner;
    connection->public.role = connection->public.role == ROLE_SLAVE
                                  ? ROLE_EQUAL
                                  : connection->public.role;
    for (size_t i = 0; i < connection->bundles.count; i++) {
        connection->bundles.items[i].partial = true;
    }
}

static void
lose_track_of_switch(struct tracker_switch *owner,
                     const struct tracker_connection *connection)
{
    /* A reply may have lost parts. */
    for (struct undo_item *item = TAILQ_FIRST(&owner->undo_log), *next;
         item && owner->open_dumps; item = next) {
        next = TAILQ_NEXT(item, in_switch);
        if (item->open) {
            undo_log_drop(item);
        }
    }
    undo_log_append_uncertainty(owner, connection, UNCERTAINTY_GAP);
}

static void
follow_gap(struct tracker *tracker, const struct trace_event *event)
{
    if (event->gap.reason == TRACE_GAP_AGENT) {
        return;
    }
    if (event->connection.id) {
        struct tracker_connection *connection =
            switch_map_connection(tracker, event->connection.id);

        lose_track_of_connection(connection);
        if (connection->owner) {
            lose_track_of_switch(connection->owner, connection);
        }
        return;
    }
    for (size_t i = 0; i < tracker->switches.count; i++) {
        lose_track_of_switch(tracker->switches.items[i], NULL);
    }
    HASH_TABLE_FOR_EACH (struct tracker_connection, connection, node,
                         &tracker->connections) {
        if (event->gap.reason == TRACE_GAP_RESTART) {
            switch_map_disconnect(tracker, connection);
        } else {
            lose_track_of_connection(connection);
        }
    }
}

static void
uncertainty_every_switch(struct tracker *tracker, enum uncertainty uncertainty)
{
    for (size_t i = 0; i < tracker->switches.count; i++) {
        undo_log_append_uncertainty(tracker->switches.items[i], NULL,
                                    uncertainty);
    }
}

/* A switch whose every message is left out must still appear. */
static void
follow_omission(struct tracker *tracker, const struct trace_event *event)
{
    struct tracker_connection *connection =
        switch_map_connection(tracker, event->connection.id);

    switch_map_relabel(connection, &event->connection);
    if (connection->owner || connection->public.labels.dpid_state) {
        undo_log_append_uncertainty(switch_map_attach(tracker, connection),
                                    connection, UNCERTAINTY_OMITTED);
    } else {
        connection->missed = true;
    }
}

static void
follow_note(struct tracker *tracker, const struct trace_event *event)
{
    if (event->note.omits_changes && event->connection.id) {
        follow_omission(tracker, event);
    } else if (event->note.omits_changes) {
        uncertainty_every_switch(tracker, UNCERTAINTY_OMITTED);
        tracker->omitted_checkpoint = true;
    }
    if (event->note.omits_end) {
        uncertainty_every_switch(tracker, UNCERTAINTY_TRUNCATED);
    }
}

/* Returns how far the trace's clock was set just before the event.  A capture
 * has no note of that, but its keepalives give a large step away. */
static int64_t
clock_step_before(const struct tracker *tracker,
                  const struct trace_event *event)
{
    if (event->kind == TRACE_NOTE) {
        return event->note.clock_step;
    }
    if (event->kind != TRACE_MESSAGE || event->time <= tracker->trace_time
        || event->time - tracker->trace_time < MAX_SILENCE) {
        return 0;
    }

    const struct tracker_connection *connection =
        switch_map_find_connection(tracker, event->connection.id);
    return connection && connection->keepalives > 1
               ? event->time - tracker->trace_time - connection->echo_interval
               : 0;
}

void
tracker_apply(struct tracker *tracker, const struct trace_event *event)
{
    struct tracker_connection *connection;

    tracker->clock = event->clock;
    advance(tracker, event->time, clock_step_before(tracker, event));
    if (event->kind == TRACE_MESSAGE) {
        tracker_message_follow(tracker, event);
    } else if (event->kind == TRACE_CONNECT) {
        follow_connect(tracker, event);
    } else if (event->kind == TRACE_DISCONNECT) {
        connection = switch_map_find_connection(tracker, event->connection.id);
        if (connection) {
            switch_map_disconnect(tracker, connection);
        }
    } else if (event->kind == TRACE_NOTE) {
        follow_note(tracker, event);
    } else if (event->kind == TRACE_GAP) {
        follow_gap(tracker, event);
    } else if (event->kind == TRACE_CHECKPOINT) {
        checkpoint_restore(tracker, event);
    }
}

void
tracker_forget(struct tracker *tracker, uint64_t dpid, const struct entry *flow)
{
    SWITCH_MAP_FOR_EACH_TWIN(owner, tracker, dpid)
    {
        struct switch_model *model = owner->public.model;
        struct entry *present = entry_store_find(&model->store, flow->is);

        if (present && entry_same_effect(present->is, flow->is)) {
            model_remove(model, present);
            return;
        }
    }
}

void
tracker_keep_switches(struct tracker *tracker,
                      bool (*keep)(void *context, uint64_t dpid), void *context)
{
    for (size_t i = tracker->switches.count; i-- > 0;) {
        if (!keep(context, tracker->switches.items[i]->public.dpid)) {
            switch_map_remove_switch(tracker->switches.items[i]);
        }
    }
}

/* Queries. */

size_t
tracker_switch_count(const struct tracker *tracker)
{
    return tracker->switches.count;
}

const struct tracked_switch *
tracker_switch(const struct tracker *tracker, size_t index)
{
    return &tracker->switches.items[index]->public;
}

const struct tracked_switch *
tracker_find_switch(const struct tracker *tracker, uint64_t connection_id)
{
    const struct tracker_connection *connection =
        switch_map_find_connection(tracker, connection_id);

    return connection ? connection->public.owner : NULL;
}

static int
compare_connections(const void *a, const void *b)
{
    uint64_t x = (*(const struct tracked_connection *const *) a)->labels.id;
    uint64_t y = (*(const struct tracked_connection *const *) b)->labels.id;

    return (x > y) - (x < y);
}

tracked_connections
tracker_connections(const struct tracker *tracker)
{
    tracked_connections list = {0};

    HASH_TABLE_FOR_EACH (struct tracker_connection, connection, node,
                         &tracker->connections) {
        VECTOR_PUSH(&list, &connection->public);
    }
    if (list.count) {
        qsort(list.items, list.count, sizeof *list.items, compare_connections);
    }
    return list;
}

void
tracker_format_name(struct buffer *out, const struct tracked_switch *tracked)
{
    buffer_put_hex(out, tracked->dpid, 2 * sizeof tracked->dpid);
    if (tracked->twin) {
        buffer_printf(out, "-%u", tracked->twin + 1);
    }
}
