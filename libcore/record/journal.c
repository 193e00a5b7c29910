#include "record/journal.h"

#include "base/timestamp.h"
#include "openflow/framing.h"
#include "openflow/type.h"
#include "record/keeper.h"

/* What a connection may hold back while its dpid is unknown. */
enum { MOST_HELD_EVENTS = 32, MOST_HELD_SIZE = 4096 };

enum { BEHIND_SIZE = 4 << 20 };

struct journal {
    struct trace_writer *writer;
    struct keeper *keeper; /* For a ring. */
    struct record_counts *counts;
    struct selection *selection;
    struct reducer reducer;
    bool keeps_all;
};

static void
destroy(struct journal *journal)
{
    keeper_destroy(journal->keeper);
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
        .warnings = *warnings,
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

    journal->selection->start_time = timestamp_now();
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

static bool is_change(struct message_class class)
{
    switch (class.type) {
    case MESSAGE_FLOW_MOD:
    case MESSAGE_FLOW_REMOVED:
    case MESSAGE_GROUP_MOD:
    case MESSAGE_METER_MOD:
    case MESSAGE_PORT_MOD:
    case MESSAGE_PORT_STATUS:
    case MESSAGE_BUNDLE_ADD_MESSAGE:
    case MESSAGE_BUNDLE_CONTROL:
        return true;
    default:
        return false;
    }
}

/* Tells readers that the tables which they rebuild are not the switch's. */
static void
note_omission(struct journal *journal, struct journal_connection *connection,
              const struct trace_event *event, bool wanted)
{
    struct message_class class = message_classify(event->bytes);

    if (wanted) {
        connection->omission_noted &= !is_change(class) && !class.is_reply;
    } else if (is_change(class) && !connection->omission_noted
               && selection_has_switch(journal->selection,
                                       &event->connection)) {
        connection->omission_noted = true;
        trace_writer_append(journal->writer,
                            &(struct trace_event){
                                .kind = TRACE_NOTE,
                                .time = event->time,
                                .connection = event->connection,
                                .bytes = trace_text("changes are left out"),
                                .note.omits_changes = 1,
                            });
    }
}

static void
judge(struct journal *journal, struct journal_connection *connection,
      struct trace_event *event)
{
    bool wanted = is_wanted(journal, event);

    if (event->kind == TRACE_MESSAGE) {
        journal->counts->omitted += !wanted;
        note_omission(journal, connection, event, wanted);
    }
    if (wanted) {
        trace_writer_append(journal->writer, event);
    } else {
        trace_writer_skip(journal->writer, event);
    }
}

static void
judge_held(struct journal *journal, struct journal_connection *connection)
{
    for (size_t i = 0; i < connection->held.count; i++) {
        struct trace_event *event = connection->held.items[i];

        event->connection = connection->labels;
        judge(journal, connection, event);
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
    judge(journal, connection, event);
}

/* Adding. */

static void
label(struct trace_event *event, const struct journal_connection *connection)
{
    if (connection) {
        event->connection = connection->labels;
    }
    if (!event->time) {
        event->time = timestamp_now();
    }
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
    label(&event, connection);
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
    label(event, connection);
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
    label(&event, connection);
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
    label(event, connection);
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

    label(&event, NULL);
    trace_writer_append(journal->writer, &event);
}

void
journal_marker(struct journal *journal, const struct trace_marker *marker)
{
    struct trace_event event = {.kind = TRACE_MARKER, .marker = *marker};

    label(&event, NULL);
    trace_writer_append(journal->writer, &event);
}
