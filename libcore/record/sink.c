#include "record/sink.h"

#include "base/timestamp.h"
#include "model/network/discovery.h"
#include "openflow/message/framing.h"
#include "record/checkpointer.h"
#include "trace/omission.h"

/* What a connection may hold back while its dpid is unknown. */
enum { MOST_HELD_EVENTS = 32, MOST_HELD_SIZE = 4096 };

/* An output that takes nothing for this long does not hold up a stop. */
#define CLOSING_PATIENCE (2 * SECOND)

#define SMALLEST_CLOCK_STEP SECOND

/* A ring may lose its first note, so one that still holds is repeated. */
#define NOTE_INTERVAL SECOND

enum { BEHIND_SIZE = 4 << 20 };

struct journal {
    struct trace_writer *writer;
    struct keeper *keeper; /* For a ring. */
    struct record_counts *counts;
    struct selection *selection;
    struct reducer reducer;
    bool keeps_all;
    struct omissions omissions;
    int64_t next_topology_note;

    int64_t last_time;
    int64_t clock_offset; /* Of the wall clock from the monotonic one. */
};

static void
destroy(struct journal *journal)
{
    keeper_destroy(journal->keeper);
    omissions_destroy(&journal->omissions);
    reducer_destroy(&journal->reducer);
    free(journal);
}

struct journal *
journal_open(struct record_config *config, struct record_counts *counts,
             const struct warnings *warnings, struct error *error)
{
    struct journal *journal = xmalloc(sizeof *journal);
    struct trace_writer_options options = {
        .destination = config->destination,
        .mode =
            config->lossless ? TRACE_WRITER_LOSSLESS : TRACE_WRITER_BACKGROUND,
        .source = "ofrecord",
        .outlasts_output = config->routes.count > 0,
        .warnings = *warnings,
        .patience = CLOSING_PATIENCE,
    };

    *journal = (struct journal){
        .counts = counts,
        .selection = &config->selection,
        .reducer.reduction = config->reduction,
        .keeps_all = selection_is_everything(&config->selection)
                     && reduction_is_none(&config->reduction),
    };
    if (trace_destination_is_ring(&config->destination)) {
        journal->keeper = keeper_create(config->checkpoint_flows, warnings);
        options.observer = keeper_observer(journal->keeper);
    }
    journal->writer = trace_writer_open(&options, error);
    if (!journal->writer) {
        destroy(journal);
        return NULL;
    }

    journal->omissions.writer = journal->writer;
    journal->selection->start_time = journal->last_time = timestamp_now();
    journal->clock_offset = journal->last_time - timestamp_monotonic();
    if (!journal->keeps_all) {
        journal_note(journal, "recorded with selection, sampling or a cut-off: "
                              "not every message is stored");
    }
    return journal;
}

bool
journal_close(struct journal *journal, struct error *error)
{
    bool ok =
        trace_writer_close(journal->writer, &journal->counts->writer, error);

    destroy(journal);
    return ok;
}

struct trace_writer *
journal_writer(const struct journal *journal)
{
    return journal->writer;
}

bool
journal_is_behind(const struct journal *journal)
{
    return trace_writer_counts(journal->writer).queued_bytes > BEHIND_SIZE;
}

/* Choosing. */

static bool
is_wanted(struct journal *journal, struct trace_event *event)
{
    struct selection *selection = journal->selection;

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
           && (reduction_is_none(&journal->reducer.reduction)
               || reducer_apply(&journal->reducer, event));
}

static void
note_omitted_links(struct journal *journal, int64_t time)
{
    if (time >= journal->next_topology_note) {
        struct trace_event note =
            omission_topology_note(TRACE_OMITS_LINKS, time);

        trace_writer_append(journal->writer, &note);
        journal->next_topology_note =
            journal->keeper ? time + NOTE_INTERVAL : INT64_MAX;
    }
}

/* Notes tell readers that what they rebuild is not the whole network. */
static void
judge(struct journal *journal, struct trace_event *event)
{
    if (is_wanted(journal, event)) {
        omissions_take(&journal->omissions, event, true);
        return;
    }

    bool has_switch =
        selection_has_switch(journal->selection, &event->connection);
    bool is_message = event->kind == TRACE_MESSAGE;

    journal->counts->omitted += is_message;
    if (has_switch) {
        omissions_take(&journal->omissions, event, false);
    }
    if (has_switch ? is_message && discovery_carries_probe(event->bytes)
                   : event->connection.dpid_state == TRACE_DPID_KNOWN) {
        note_omitted_links(journal, event->time);
    }
    trace_writer_skip(journal->writer, event);
}

static void
judge_held(struct journal *journal, struct journal_connection *connection)
{
    for (size_t i = 0; i < connection->held.count; i++) {
        struct trace_event *event = connection->held.items[i];

        event->connection = connection->labels;
        judge(journal, event);
        free(event);
    }
    free(connection->held.items);
    memset(&connection->held, 0, sizeof connection->held);
    connection->judged = true;
}

/* Takes an event of one message at most. */
static void
offer(struct journal *journal, struct journal_connection *connection,
      struct trace_event *event)
{
    if (!connection->judged) {
        if (connection->labels.dpid_state == TRACE_DPID_UNKNOWN
            && !selection_has_switch(journal->selection, &connection->labels)
            && connection->held.count < MOST_HELD_EVENTS
            && event->bytes.size <= MOST_HELD_SIZE) {
            VECTOR_PUSH(&connection->held, trace_event_clone(event));
            return;
        }
        judge_held(journal, connection);
    }
    judge(journal, event);
}

/* Adding. */

/* Readers must not expire flows by a step of the wall clock. */
static void
note_clock_step(struct journal *journal)
{
    int64_t now = timestamp_now();
    int64_t step = now - timestamp_monotonic() - journal->clock_offset;

    if (llabs(step) > SMALLEST_CLOCK_STEP) {
        journal->clock_offset += step;
        journal->next_topology_note = 0;
        trace_writer_append(journal->writer,
                            &(struct trace_event){
                                .kind = TRACE_NOTE,
                                .time = now,
                                .bytes = trace_text("the clock was set"),
                                .note.clock_step = step,
                            });
    }
}

static void
label(struct journal *journal, struct trace_event *event,
      const struct journal_connection *connection)
{
    if (connection) {
        event->connection = connection->labels;
    }
    if (!event->time) {
        event->time = timestamp_now();
    }
    if (event->time < journal->last_time
        || event->time - journal->last_time > SMALLEST_CLOCK_STEP) {
        note_clock_step(journal);
    }
    journal->last_time = event->time;
}

void
journal_connect(struct journal *journal, struct journal_connection *connection,
                int64_t time, const char *switch_address,
                const char *controller_address, bool midstream)
{
    struct trace_event event = {
        .kind = TRACE_CONNECT,
        .time = time,
        .connect = {trace_text(switch_address), trace_text(controller_address),
                    midstream},
    };

    *connection = (struct journal_connection){
        .labels.id = trace_writer_new_connection(journal->writer),
    };
    journal->counts->connections++;
    journal->counts->open_connections++;
    label(journal, &event, connection);
    offer(journal, connection, &event);
}

void
journal_messages(struct journal *journal, struct journal_connection *connection,
                 struct trace_event *event, size_t count)
{
    struct record_traffic *traffic = &journal->counts->traffic[event->from];
    struct bytes rest = event->bytes;

    traffic->messages += count;
    traffic->bytes += event->bytes.size;
    trace_connection_learn(&connection->labels, event->bytes);
    label(journal, event, connection);
    if (journal->keeps_all) {
        trace_writer_append(journal->writer, event);
        return;
    }
    for (struct trace_event one = *event;
         framing_next(&rest, &one.bytes) == FRAMING_WHOLE; one = *event) {
        offer(journal, connection, &one);
    }
}

void
journal_disconnect(struct journal *journal,
                   struct journal_connection *connection, int64_t time,
                   enum trace_side from, const char *reason)
{
    struct trace_event event = {
        .kind = TRACE_DISCONNECT,
        .from = from,
        .time = time,
        .bytes = trace_text(reason),
    };

    journal->counts->open_connections--;
    label(journal, &event, connection);
    offer(journal, connection, &event);
}

void
journal_release(struct journal *journal, struct journal_connection *connection)
{
    judge_held(journal, connection);
}

void
journal_gap(struct journal *journal, struct journal_connection *connection,
            struct trace_event *event)
{
    journal->counts->source_gaps++;
    label(journal, event, connection);
    if (connection) {
        offer(journal, connection, event);
    } else {
        trace_writer_append(journal->writer, event);
    }
}

void
journal_note(struct journal *journal, const char *text)
{
    struct trace_event event = {.kind = TRACE_NOTE, .bytes = trace_text(text)};

    label(journal, &event, NULL);
    trace_writer_append(journal->writer, &event);
}

void
journal_marker(struct journal *journal, const struct trace_marker *marker)
{
    struct trace_event event = {.kind = TRACE_MARKER, .marker = *marker};

    label(journal, &event, NULL);
    trace_writer_append(journal->writer, &event);
}
