#include "inspect/trace_cut.h"

#include "base/hash.h"
#include "inspect/omitted_topology.h"
#include "model/tracker/checkpoint.h"
#include "openflow/message/framing.h"
#include "openflow/message/message_type.h"
#include "trace/omission.h"

/* An error is matched with about this many of the latest requests. */
enum { REMEMBERED_REQUESTS = 1 << 17 };

struct cutter {
    struct selection *selection;
    struct trace_writer *writer;
    bool exact;
    bool wants_flow_mods;
    bool started;
    struct tracker *history; /* Follows the switches up to the start. */
    uint64_t history_clock;  /* Of the last event before the start, or 0. */
    uint64_t *requests;
    struct cut_counts counts;
    struct omissions omissions;
    struct omitted_topology *topology;
};

struct cutter *
cutter_create(struct selection *selection, struct trace_writer *writer,
              bool exact)
{
    struct cutter *cutter = xmalloc(sizeof *cutter);

    *cutter = (struct cutter){
        .selection = selection,
        .writer = writer,
        .exact = exact,
        .wants_flow_mods = selection_has_message(selection, MESSAGE_FLOW_MOD),
        .history = tracker_create(NULL),
        .requests = xcalloc(REMEMBERED_REQUESTS, sizeof *cutter->requests),
        .omissions.writer = writer,
        .topology = omitted_topology_create(selection),
    };
    return cutter;
}

struct cut_counts
cutter_finish(struct cutter *cutter)
{
    struct cut_counts counts = cutter->counts;

    if (counts.selected) {
        omitted_topology_write(cutter->topology, cutter->writer);
    }
    omitted_topology_destroy(cutter->topology);
    omissions_destroy(&cutter->omissions);
    tracker_destroy(cutter->history);
    free(cutter->requests);
    free(cutter);
    return counts;
}

/* Consecutive xids get consecutive places, and so do not evict each other. */
static uint64_t
request_key(const struct trace_event *event)
{
    return hash_uint(event->connection.id, 0)
           + framing_header(event->bytes).xid;
}

static bool
message_is_needed(const struct cutter *cutter, const struct trace_event *event)
{
    enum message_type type = message_classify(event->bytes).type;

    if (message_type_is_handshake(type)) {
        return true;
    }
    if (type == MESSAGE_ERROR) {
        return cutter->requests[request_key(event) % REMEMBERED_REQUESTS]
               == request_key(event);
    }
    if (type == MESSAGE_GROUP_MOD || type == MESSAGE_METER_MOD
        || type == MESSAGE_TLV_TABLE_MOD || type == MESSAGE_BUNDLE_CONTROL
        || type == MESSAGE_SET_FLOW_FORMAT
        || type == MESSAGE_FLOW_MOD_TABLE_ID) {
        return cutter->wants_flow_mods;
    }

    /* The recorder's own dump shows what the flow-mods were added to. */
    return cutter->wants_flow_mods && !cutter->selection->content
           && event->message.handling == TRACE_INJECTED
           && omission_matters(event);
}

/* An event with no connection may concern any switch. */
static bool
concerns_selection(const struct selection *selection,
                   const struct trace_event *event)
{
    return !event->connection.id
           || selection_has_switch(selection, &event->connection);
}

static bool
is_needed(const struct cutter *cutter, const struct trace_event *event)
{
    const struct selection *selection = cutter->selection;

    if (!concerns_selection(selection, event)) {
        return false;
    }
    if (event->kind == TRACE_NOTE) {
        return event->note.omits_topology || event->note.omits_end
               || event->note.clock_step || event->note.omits_changes;
    }
    if (cutter->exact || selection_excludes(selection, event)) {
        return false;
    }
    return event->kind == TRACE_CONNECT || event->kind == TRACE_DISCONNECT
           || event->kind == TRACE_GAP
           || (event->kind == TRACE_MESSAGE
               && message_is_needed(cutter, event));
}

/* A ring's first checkpoint is history too, where it must be narrowed down. */
static bool
is_history(const struct cutter *cutter, const struct trace_event *event)
{
    struct selection *selection = cutter->selection;

    return !cutter->started
           && (selection_is_before(selection, event)
               || (event->kind == TRACE_CHECKPOINT
                   && !selection_matches(selection, event)));
}

static bool
is_selected(void *selection, uint64_t dpid)
{
    return selection_has_dpid(selection, dpid);
}

static void
write_history(struct cutter *cutter, int64_t time)
{
    struct buffer payload = {0};
    struct trace_event event = {
        .kind = TRACE_CHECKPOINT,
        .clock = cutter->history_clock,
        .time = time,
    };

    if (event.clock
        && (cutter->exact || selection_excludes(cutter->selection, &event))) {
        omissions_take(&cutter->omissions, &event, false);
    } else if (event.clock) {
        tracker_keep_switches(cutter->history, is_selected, cutter->selection);
        checkpoint_write(cutter->history, &payload);
        event.bytes = buffer_bytes(&payload);
        trace_writer_append(cutter->writer, &event);
        cutter->counts.needed++;
    }
    buffer_destroy(&payload);
}

static bool
copy(struct cutter *cutter, const struct trace_event *event)
{
    if (event->kind == TRACE_MESSAGE && event->from == TRACE_FROM_CONTROLLER) {
        uint64_t key = request_key(event);

        cutter->requests[key % REMEMBERED_REQUESTS] = key;
    }
    return omissions_take(&cutter->omissions, event, true);
}

bool
cutter_take(struct cutter *cutter, const struct trace_event *event)
{
    bool concerns = concerns_selection(cutter->selection, event);

    if (selection_is_after(cutter->selection, event)) {
        return true;
    }
    if (is_history(cutter, event)) {
        if (event->kind != TRACE_PACKET && concerns) {
            if (!cutter->exact) {
                tracker_apply(cutter->history, event);
            }
            cutter->history_clock = event->clock;
        }
        omitted_topology_add(cutter->topology, event, false);
        return true;
    }
    if (!cutter->started) {
        cutter->started = true;
        if (cutter->exact && cutter->selection->since.type) {
            /* The reader may have skipped what came before. */
            cutter->history_clock = event->clock - 1;
        }
        write_history(cutter, event->time);
    }

    bool selected = selection_matches(cutter->selection, event);
    bool needed = !selected && is_needed(cutter, event);

    cutter->counts.selected += selected;
    cutter->counts.needed += needed;
    omitted_topology_add(cutter->topology, event, selected || needed);
    if (selected || needed) {
        return copy(cutter, event);
    }

    /* A later checkpoint only sums up the events before it. */
    return !concerns || event->kind == TRACE_CHECKPOINT
           || omissions_take(&cutter->omissions, event, false);
}
