#include "record/sink.h"

#include "base/timestamp.h"
#include "model/network/discovery.h"
#include "openflow/message/framing.h"
#include "record/checkpointer.h"
#include "trace/omission.h"

/* What a connection may hold back while its dpid is unknown. */
enum { MAX_HELD_EVENTS = 32, MAX_HELD_SIZE = 4096 };

/* An output that takes nothing for this long does not hold up a stop. */
#define CLOSING_TIMEOUT (2 * SECOND)

#define MIN_CLOCK_STEP SECOND

/* A ring drops its old segments, so the note on omitted links is repeated. */
#define NOTE_INTERVAL SECOND

enum { BEHIND_SIZE = 4 << 20 };

struct sink {
    struct trace_writer *writer;
    struct checkpointer *checkpointer; /* For a ring. */
    struct record_counts *counts;
    struct selection *selection;
    struct sampler sampler;
    bool keeps_all;
    struct omissions omissions;
    int64_t next_topology_note;

    int64_t last_time;
    int64_t clock_offset; /* Of the wall clock from the monotonic one. */
};

static void
destroy(struct sink *sink)
{
    checkpointer_destroy(sink->checkpointer);
    omissions_destroy(&sink->omissions);
    sampler_destroy(&sink->sampler);
    free(sink);
}

struct sink *
sink_open(struct record_config *config, struct record_counts *counts,
          const struct warnings *warnings, struct error *error)
{
    struct sink *sink = xmalloc(sizeof *sink);
    struct trace_writer_options options = {
        .destination = config->destination,
        .mode =
            config->lossless ? TRACE_WRITER_LOSSLESS : TRACE_WRITER_BACKGROUND,
        .source = "ofrecord",
        .outlasts_output = config->routes.count > 0,
        .warnings = *warnings,
        .timeout = CLOSING_TIMEOUT,
    };

    *sink = (struct sink){
        .counts = counts,
        .selection = &config->selection,
        .sampler.sampling = config->sampling,
        .keeps_all = selection_is_everything(&config->selection)
                     && sampling_is_none(&config->sampling),
    };
    if (trace_destination_is_ring(&config->destination)) {
        sink->checkpointer =
            checkpointer_create(config->checkpoint_flows, warnings);
        options.observer = checkpointer_observer(sink->checkpointer);
    }
    sink->writer = trace_writer_open(&options, error);
    if (!sink->writer) {
        destroy(sink);
        return NULL;
    }

    sink->omissions.writer = sink->writer;
    sink->selection->start_time = sink->last_time = timestamp_now();
    sink->clock_offset = sink->last_time - timestamp_monotonic();
    if (!sink->keeps_all) {
        sink_note(sink, "recorded with selection, sampling or a cut-off: "
                        "not every message is stored");
    }
    return sink;
}

bool
sink_close(struct sink *sink, struct error *error)
{
    bool ok = trace_writer_close(sink->writer, &sink->counts->writer, error);

    destroy(sink);
    return ok;
}

struct trace_writer *
sink_writer(const struct sink *sink)
{
    return sink->writer;
}

bool
sink_is_behind(const struct sink *sink)
{
    return trace_writer_counts(sink->writer).queued_bytes > BEHIND_SIZE;
}

/* Choosing. */

static bool
is_wanted(struct sink *sink, struct trace_event *event)
{
    struct selection *selection = sink->selection;

    if (!selection_has_switch(selection, &event->connection)) {
        return false;
    }
    if (event->kind != TRACE_MESSAGE) {
        return true;
    }

    /* The user asked for the recorder's own requests. */
    if (event->message.handling == TRACE_INJECTED) {
        return !selection_excludes(selection, event);
    }
    return selection_matches(selection, event)
           && (sampling_is_none(&sink->sampler.sampling)
               || sampler_apply(&sink->sampler, event));
}

static void
note_omitted_links(struct sink *sink, int64_t time)
{
    if (time >= sink->next_topology_note) {
        struct trace_event note =
            omission_topology_note(TRACE_OMITS_LINKS, time);

        trace_writer_append(sink->writer, &note);
        sink->next_topology_note =
            sink->checkpointer ? time + NOTE_INTERVAL : INT64_MAX;
    }
}

/* Notes tell readers that what they rebuild is not the whole network. */
static void
judge(struct sink *sink, struct trace_event *event)
{
    if (is_wanted(sink, event)) {
        omissions_take(&sink->omissions, event, true);
        return;
    }

    bool has_switch = selection_has_switch(sink->selection, &event->connection);
    bool is_message = event->kind == TRACE_MESSAGE;

    sink->counts->omitted += is_message;
    if (has_switch) {
        omissions_take(&sink->omissions, event, false);
    }
    if (has_switch ? is_message && discovery_carries_probe(event->bytes)
                   : event->connection.dpid_state == TRACE_DPID_KNOWN) {
        note_omitted_links(sink, event->time);
    }
    trace_writer_skip(sink->writer, event);
}

static void
judge_held(struct sink *sink, struct sink_connection *connection)
{
    for (size_t i = 0; i < connection->held.count; i++) {
        struct trace_event *event = connection->held.items[i];

        event->connection = connection->labels;
        judge(sink, event);
        free(event);
    }
    free(connection->held.items);
    memset(&connection->held, 0, sizeof connection->held);
    connection->judged = true;
}

/* Takes an event of one message at most. */
static void
offer(struct sink *sink, struct sink_connection *connection,
      struct trace_event *event)
{
    if (!connection->judged) {
        if (connection->labels.dpid_state == TRACE_DPID_UNKNOWN
            && !selection_has_switch(sink->selection, &connection->labels)
            && connection->held.count < MAX_HELD_EVENTS
            && event->bytes.size <= MAX_HELD_SIZE) {
            VECTOR_PUSH(&connection->held, trace_event_clone(event));
            return;
        }
        judge_held(sink, connection);
    }
    judge(sink, event);
}

/* Adding. */

/* Readers must not expire flows by a step of the wall clock. */
static void
note_clock_step(struct sink *sink)
{
    int64_t now = timestamp_now();
    int64_t step = now - timestamp_monotonic() - sink->clock_offset;

    if (llabs(step) > MIN_CLOCK_STEP) {
        sink->clock_offset += step;
        sink->next_topology_note = 0;
        trace_writer_append(sink->writer,
                            &(struct trace_event){
                                .kind = TRACE_NOTE,
                                .time = now,
                                .bytes = trace_text("the clock was set"),
                                .note.clock_step = step,
                            });
    }
}

static void
label(struct sink *sink, struct trace_event *event,
      const struct sink_connection *connection)
{
    if (connection) {
        event->connection = connection->labels;
    }
    if (!event->time) {
        event->time = timestamp_now();
    }
    if (event->time < sink->last_time
        || event->time - sink->last_time > MIN_CLOCK_STEP) {
        note_clock_step(sink);
    }
    sink->last_time = event->time;
}

void
sink_connect(struct sink *sink, struct sink_connection *connection,
             int64_t time, const char *switch_address,
             const char *controller_address, bool midstream)
{
    struct trace_event event = {
        .kind = TRACE_CONNECT,
        .time = time,
        .connect = {.switch_address = trace_text(switch_address),
                    .controller_address = trace_text(controller_address),
                    .midstream = midstream},
    };

    *connection = (struct sink_connection){
        .labels.id = trace_writer_new_connection(sink->writer),
    };
    sink->counts->connections++;
    sink->counts->open_connections++;
    label(sink, &event, connection);
    offer(sink, connection, &event);
}

void
sink_messages(struct sink *sink, struct sink_connection *connection,
              struct trace_event *event, size_t count)
{
    struct record_traffic *traffic = &sink->counts->traffic[event->from];
    struct bytes rest = event->bytes;

    traffic->messages += count;
    traffic->bytes += event->bytes.size;
    trace_connection_learn(&connection->labels, event->bytes);
    label(sink, event, connection);
    if (sink->keeps_all) {
        trace_writer_append(sink->writer, event);
        return;
    }
    for (struct trace_event one = *event;
         framing_next(&rest, &one.bytes) == FRAMING_WHOLE; one = *event) {
        offer(sink, connection, &one);
    }
}

void
sink_disconnect(struct sink *sink, struct sink_connection *connection,
                int64_t time, enum trace_side from, const char *reason)
{
    struct trace_event event = {
        .kind = TRACE_DISCONNECT,
        .from = from,
        .time = time,
        .bytes = trace_text(reason),
    };

    sink->counts->open_connections--;
    label(sink, &event, connection);
    offer(sink, connection, &event);
}

void
sink_release(struct sink *sink, struct sink_connection *connection)
{
    judge_held(sink, connection);
}

void
sink_gap(struct sink *sink, struct sink_connection *connection,
         struct trace_event *event)
{
    sink->counts->source_gaps++;
    label(sink, event, connection);
    if (connection) {
        offer(sink, connection, event);
    } else {
        trace_writer_append(sink->writer, event);
    }
}

void
sink_note(struct sink *sink, const char *text)
{
    struct trace_event event = {.kind = TRACE_NOTE, .bytes = trace_text(text)};

    label(sink, &event, NULL);
    trace_writer_append(sink->writer, &event);
}

void
sink_marker(struct sink *sink, const struct trace_marker *marker)
{
    struct trace_event event = {.kind = TRACE_MARKER, .marker = *marker};

    label(sink, &event, NULL);
    trace_writer_append(sink->writer, &event);
}
