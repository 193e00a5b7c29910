#include "trace/trace_cut.h"

#include "base/hash.h"
#include "openflow/message/framing.h"
#include "openflow/message/message_type.h"
#include "trace/omission.h"

/* An error is matched with about this many of the latest requests. */
enum { REMEMBERED_REQUESTS = 1 << 17 };

struct cutter {
    struct cut_options options;
    bool wants_flow_mods;
    bool started;
    uint64_t history_clock; /* Of the last event before the start, or 0. */
    uint64_t *requests;
    struct cut_counts counts;
    struct omissions omissions;
};

struct cutter *
cutter_create(const struct cut_options *options)
{
    struct cutter *cutter = xcalloc(1, sizeof *cutter);

    cutter->options = *options;
    cutter->omissions.writer = options->writer;
    cutter->wants_flow_mods =
        selection_has_message(options->selection, MESSAGE_FLOW_MOD);
    cutter->requests = xcalloc(REMEMBERED_REQUESTS, sizeof *cutter->requests);
    return cutter;
}

void
cutter_destroy(struct cutter *cutter)
{
    omissions_destroy(&cutter->omissions);
    free(cutter->requests);
    free(cutter);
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
    switch (message_classify(event->bytes).type) {
    case MESSAGE_HELLO:
    case MESSAGE_FEATURES_REQUEST:
    case MESSAGE_FEATURES_REPLY:
    case MESSAGE_PORT_DESC_REQUEST:
    case MESSAGE_PORT_DESC_REPLY:
        return true;
    case MESSAGE_ERROR:
        return cutter->requests[request_key(event) % REMEMBERED_REQUESTS]
               == request_key(event);
    case MESSAGE_GROUP_MOD:
    case MESSAGE_METER_MOD:
    case MESSAGE_TLV_TABLE_MOD:
    case MESSAGE_BUNDLE_CONTROL:
    case MESSAGE_SET_FLOW_FORMAT:
    case MESSAGE_FLOW_MOD_TABLE_ID:
        return cutter->wants_flow_mods;
    default:
        /* The recorder's own dump shows what the flow-mods were added to. */
        return cutter->wants_flow_mods && !cutter->options.selection->content
               && event->message.handling == TRACE_INJECTED
               && omission_matters(event);
    }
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
    const struct selection *selection = cutter->options.selection;

    if (!concerns_selection(selection, event)) {
        return false;
    }
    if (event->kind == TRACE_NOTE) {
        return event->note.omits_topology || event->note.omits_end
               || event->note.clock_step || event->note.omits_changes;
    }
    if (cutter->options.exact || selection_excludes(selection, event)) {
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
    struct selection *selection = cutter->options.selection;

    return !cutter->started
           && (selection_is_before(selection, event)
               || (event->kind == TRACE_CHECKPOINT
                   && !selection_matches(selection, event)));
}

static void
write_history(struct cutter *cutter, int64_t time)
{
    const struct cut_options *options = &cutter->options;
    struct buffer payload = {0};
    struct trace_event event = {
        .kind = TRACE_CHECKPOINT,
        .clock = cutter->history_clock,
        .time = time,
    };

    if (event.clock
        && (options->exact || selection_excludes(options->selection, &event))) {
        omissions_take(&cutter->omissions, &event, false);
    } else if (event.clock) {
        options->history.checkpoint(options->history.context, &payload);
        event.bytes = buffer_bytes(&payload);
        trace_writer_append(options->writer, &event);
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

static void
tell(const struct cutter *cutter, const struct trace_event *event, bool kept)
{
    const struct cut_options *options = &cutter->options;

    if (options->decided) {
        options->decided(options->context, event, kept);
    }
}

bool
cutter_take(struct cutter *cutter, const struct trace_event *event)
{
    const struct cut_options *options = &cutter->options;
    bool concerns = concerns_selection(options->selection, event);

    if (selection_is_after(options->selection, event)) {
        return true;
    }
    if (is_history(cutter, event)) {
        if (event->kind != TRACE_PACKET && concerns) {
            if (!options->exact) {
                options->history.observe(options->history.context, event);
            }
            cutter->history_clock = event->clock;
        }
        tell(cutter, event, false);
        return true;
    }
    if (!cutter->started) {
        cutter->started = true;
        if (options->exact && options->selection->since.type) {
            /* The reader may have skipped what came before. */
            cutter->history_clock = event->clock - 1;
        }
        write_history(cutter, event->time);
    }

    bool selected = selection_matches(options->selection, event);
    bool needed = !selected && is_needed(cutter, event);

    cutter->counts.selected += selected;
    cutter->counts.needed += needed;
    tell(cutter, event, selected || needed);
    if (selected || needed) {
        return copy(cutter, event);
    }

    /* A later checkpoint only sums up the events before it. */
    return !concerns || event->kind == TRACE_CHECKPOINT
           || omissions_take(&cutter->omissions, event, false);
}

struct cut_counts
cutter_counts(const struct cutter *cutter)
{
    return cutter->counts;
}
