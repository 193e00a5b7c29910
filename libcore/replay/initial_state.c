#include "replay/initial_state.h"

#include <inttypes.h>

#include "model/tracker/uncertainty.h"
#include "openflow/match/version.h"

struct initial_state {
    const struct selection *selection;
    bool with_tables;
    struct warnings warnings;
    struct tracker *tracker;
    bool has_checkpoint;

    size_t switches_taken;
    tracked_connections connections;
    size_t connections_taken;

    /* What is being returned. */
    struct trace_event event;
    struct buffer messages;
    struct bytes rest;
};

struct initial_state *
initial_state_create(const struct selection *selection, bool with_tables,
                     struct warnings warnings)
{
    struct initial_state *initial = xmalloc(sizeof *initial);

    *initial = (struct initial_state){.selection = selection,
                                      .with_tables = with_tables,
                                      .warnings = warnings,
                                      .tracker = tracker_create(NULL)};
    return initial;
}

void
initial_state_destroy(struct initial_state *initial)
{
    if (initial) {
        tracker_destroy(initial->tracker);
        free(initial->connections.items);
        buffer_destroy(&initial->messages);
        free(initial);
    }
}

void
initial_state_observe(struct initial_state *initial,
                      const struct trace_event *event)
{
    tracker_apply(initial->tracker, event);
    initial->has_checkpoint |= event->kind == TRACE_CHECKPOINT;
    initial->event.clock = event->clock;
    initial->event.time = event->time;
}

static void
put_message(struct initial_state *initial, struct message message)
{
    struct error error;

    message.version = initial->event.connection.version;
    if (!message_encode(&initial->messages, &message, &error)) {
        warnings_report(&initial->warnings,
                        "switch %016" PRIx64 ": part of its state is left "
                        "out: %s",
                        initial->event.connection.dpid, error.message);
    }
}

/* Takes over the list.  A switch may reorder messages between barriers, and
 * flows refer to the other kinds. */
static void
put_entries(struct initial_state *initial, entry_list entries)
{
    uint8_t version = initial->event.connection.version;

    for (size_t i = 0; i < entries.count; i++) {
        if (i && entries.items[i]->is.kind != entries.items[i - 1]->is.kind) {
            put_message(initial,
                        (struct message){.type = MESSAGE_BARRIER_REQUEST});
        }
        put_message(initial, entry_to_message(entries.items[i], version));
    }
    free(entries.items);
}

static void
put_table_ids(struct initial_state *initial, bool enable)
{
    put_message(initial, (struct message){.type = MESSAGE_FLOW_MOD_TABLE_ID,
                                          .enable = enable});
}

static bool
needs_table_ids(const struct tracked_switch *tracked)
{
    if (tracked->version == OPENFLOW_1_0) {
        ENTRY_STORE_FOR_EACH(entry, &tracked->model->store, ENTRY_FLOW)
        {
            if (entry->is.rule->table) {
                return true;
            }
        }
    }
    return false;
}

static void
put_tables(struct initial_state *initial, const struct tracked_switch *tracked)
{
    bool table_ids = needs_table_ids(tracked);

    if (table_ids) {
        put_table_ids(initial, true);
    }
    put_entries(initial, model_list_for_install(tracked->model));
    if (table_ids) {
        put_table_ids(initial, false);
    }

    if (uncertainties_of_table(tracked, TABLE_NONE)
        & UNCERTAINTIES_MISSING_EVENTS) {
        warnings_report(&initial->warnings,
                        "switch %016" PRIx64 ": its checkpointed tables are "
                        "partial; 'oftrace tables' says why",
                        tracked->dpid);
    }
}

static void
put_identity(struct initial_state *initial,
             const struct tracked_switch *tracked)
{
    const struct switch_model *model = tracked->model;

    if (tracked->has_features) {
        struct message reply = {.type = MESSAGE_FEATURES_REPLY,
                                .features = model->features};

        reply.features.ports = (port_descriptions){0};
        put_message(initial, reply);
    }
    if (model->description.manufacturer) {
        put_message(initial,
                    (struct message){.type = MESSAGE_DESC_REPLY,
                                     .description = model->description});
    }
    put_entries(initial, model_list(model, ENTRY_PORT));
}

static bool
is_wanted(const struct initial_state *initial)
{
    const struct trace_connection *connection = &initial->event.connection;

    return version_is_supported(connection->version)
           && selection_has_switch(initial->selection, connection);
}

static void
take_switch(struct initial_state *initial)
{
    size_t index = initial->switches_taken++;
    const struct tracked_switch *tracked =
        tracker_switch(initial->tracker, index);

    /* No trace numbers its connections this high. */
    initial->event.connection = (struct trace_connection){
        .id = UINT64_MAX - index,
        .dpid = tracked->dpid,
        .dpid_state =
            tracked->synthetic ? TRACE_DPID_SYNTHETIC : TRACE_DPID_KNOWN,
        .version = tracked->version,
    };
    if (is_wanted(initial)) {
        put_identity(initial, tracked);
        if (initial->has_checkpoint && initial->with_tables) {
            put_tables(initial, tracked);
        }
    }
}

/* A replay with one controller takes a switch's first connection, and a slave
 * hears the least. */
static int
compare_connections(const void *a_, const void *b_)
{
    const struct tracked_connection *a =
        *(const struct tracked_connection *const *) a_;
    const struct tracked_connection *b =
        *(const struct tracked_connection *const *) b_;
    int by_role = (a->role == ROLE_SLAVE) - (b->role == ROLE_SLAVE);

    return by_role ? by_role : a->labels.id < b->labels.id ? -1 : 1;
}

/* Returns whether the event has become a TRACE_CONNECT. */
static bool
take_connection(struct initial_state *initial)
{
    const struct tracked_connection *connection =
        initial->connections.items[initial->connections_taken++];
    struct trace_event *event = &initial->event;

    event->connection = connection->labels;
    if (!is_wanted(initial)) {
        return false;
    }
    if (connection->context.flow_mod_table_id) {
        put_table_ids(initial, true);
    }
    event->kind = TRACE_CONNECT;
    event->from = TRACE_FROM_NEITHER;
    event->bytes = (struct bytes){0};
    return true;
}

const struct trace_event *
initial_state_next(struct initial_state *initial)
{
    struct trace_event *event = &initial->event;
    tracked_connections *connections = &initial->connections;

    if (!initial->switches_taken && !connections->items) {
        *connections = tracker_connections(initial->tracker);
        if (connections->count) {
            qsort(connections->items, connections->count,
                  sizeof *connections->items, compare_connections);
        }
    }

    while (framing_next(&initial->rest, &event->bytes) != FRAMING_WHOLE) {
        bool connects = false;

        buffer_clear(&initial->messages);
        if (initial->switches_taken < tracker_switch_count(initial->tracker)) {
            take_switch(initial);
        } else if (initial->connections_taken < connections->count) {
            connects = take_connection(initial);
        } else {
            return NULL;
        }
        initial->rest = buffer_bytes(&initial->messages);
        if (connects) {
            return event;
        }
    }
    event->kind = TRACE_MESSAGE;
    event->from = message_classify(event->bytes).sender == SENDER_SWITCH
                      ? TRACE_FROM_SWITCH
                      : TRACE_FROM_CONTROLLER;
    return event;
}
