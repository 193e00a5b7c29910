#include "model/tracker/checkpoint.h"

#include "model/tracker/checkpoint_format.h"
#include "model/tracker/undo_log.h"

#define FLAG(CONDITION, BIT) ((CONDITION) ? (BIT) : 0)

static void
put_age(struct buffer *out, const struct tracker *tracker, int64_t time)
{
    buffer_put_u64(out, time == TIME_NEVER ? AGE_NEVER
                                           : (uint64_t) (tracker->now - time));
}

/* A message that cannot be encoded is left out, and the checkpoint's reader
 * notices its absence. */
static void
put_message(struct buffer *out, const struct message *message)
{
    struct error error;

    message_encode(out, message, &error);
}

static void
put_handshake(struct buffer *out, const struct tracked_switch *tracked)
{
    const struct switch_model *model = tracked->model;
    uint8_t version = version_is_supported(tracked->version) ? tracked->version
                                                             : OPENFLOW_1_3;

    if (tracked->has_features) {
        put_message(out, &(struct message){.type = MESSAGE_FEATURES_REPLY,
                                           .version = version,
                                           .features = model->features});
    }
    put_message(out, &(struct message){.type = MESSAGE_GET_CONFIG_REPLY,
                                       .version = version,
                                       .config = model->config});
    if (model->description.manufacturer) {
        put_message(out, &(struct message){.type = MESSAGE_DESC_REPLY,
                                           .version = version,
                                           .description = model->description});
    }
}

static void
put_switch(struct buffer *out, const struct tracker_switch *owner)
{
    const struct tracked_switch *tracked = &owner->public;
    const struct tracker *tracker = owner->tracker;
    size_t start = section_begin(out, SECTION_SWITCH);

    buffer_put_u8(
        out, FLAG(tracked->synthetic, SWITCH_SYNTHETIC)
                 | FLAG(tracked->has_features, SWITCH_HAS_FEATURES)
                 | FLAG(tracked->model->miss_to_controller,
                        SWITCH_MISS_TO_CONTROLLER)
                 | FLAG(owner->forgot_requests, SWITCH_FORGOT_REQUESTS)
                 | FLAG(owner->was_monitored, SWITCH_WAS_MONITORED)
                 | FLAG(tracked->began_empty, SWITCH_BEGAN_EMPTY)
                 | FLAG(!owner->heard_switch, SWITCH_UNHEARD)
                 | FLAG(!owner->heard_controller, SWITCH_CONTROLLERS_UNHEARD));
    buffer_put_u64(out, tracked->dpid);
    buffer_put_u32(out, tracked->twin);
    buffer_put_u8(out, tracked->version);
    put_age(out, tracker, owner->coverage.missed_at);
    put_age(out, tracker, owner->coverage.reconnected_at);
    put_age(out, tracker, owner->disconnected_at);
    put_age(out, tracker, owner->requested_at);
    put_age(out, tracker, owner->deleted_at);
    put_handshake(out, tracked);
    section_end(out, start);
}

static void
put_uncertainties(struct buffer *out, enum entry_kind kind, size_t first,
                  size_t last, unsigned int uncertainties)
{
    if (uncertainties) {
        size_t start = section_begin(out, SECTION_UNCERTAINTIES);

        buffer_put_u8(out, kind);
        buffer_put_u8(out, first);
        buffer_put_u8(out, last);
        buffer_put_u16(out, uncertainties);
        section_end(out, start);
    }
}

static void
put_coverage(struct buffer *out, const struct coverage *coverage)
{
    for (size_t kind = 0; kind < ENTRY_FLOW; kind++) {
        put_uncertainties(out, kind, 0, 0, coverage->kinds[kind]);
    }
    for (size_t first = 0, last = 0; last < TABLE_COUNT; last++) {
        if (last + 1 == TABLE_COUNT
            || coverage->tables[last + 1] != coverage->tables[first]) {
            put_uncertainties(out, ENTRY_FLOW, first, last,
                              coverage->tables[first]);
            first = last + 1;
        }
    }
}

static void
put_entry(struct buffer *out, const struct tracker *tracker,
          const struct entry *entry)
{
    const struct rule *rule =
        entry->is.kind == ENTRY_FLOW ? entry->is.rule : &(struct rule){0};
    struct message message = entry_to_message(entry, entry->version);
    size_t start = section_begin(out, SECTION_ENTRY);

    buffer_put_u8(out, entry->is.kind);
    buffer_put_u64(out, entry->clock);
    put_age(out, tracker, entry->created);
    put_age(out, tracker, entry->modified);
    put_age(out, tracker, entry->used);
    put_age(out, tracker, entry->confirmed);
    buffer_put_u16(out, entry->uncertainties);
    buffer_put_u16(out, rule->flags);
    buffer_put_u16(out, rule->importance);
    put_message(out, &message);
    section_end(out, start);
}

static void
put_entries(struct buffer *out, const struct tracker *tracker, entry_list list)
{
    for (size_t i = 0; i < list.count; i++) {
        put_entry(out, tracker, list.items[i]);
    }
    free(list.items);
}

static void
put_settled_state(void *context, const struct tracker_switch *owner)
{
    const struct switch_model *model = owner->public.model;
    struct buffer *out = context;

    put_switch(out, owner);
    put_coverage(out, &owner->coverage);
    put_entries(out, owner->tracker, model_list(model, ENTRY_PORT));
    put_entries(out, owner->tracker, model_list_for_install(model));
}

static void
put_change(struct buffer *out, const struct undo_item *item)
{
    size_t start = section_begin(out, SECTION_CHANGE);

    buffer_put_u8(out,
                  FLAG(item->context.flow_mod_table_id, CHANGE_TABLE_IN_COMMAND)
                      | FLAG(item->open, CHANGE_OPEN));
    buffer_put_u8(out, item->type);
    buffer_put_u16(out, item->uncertainties);
    buffer_put_u32(out, item->xid);
    buffer_put_u64(out, item->connection);
    buffer_put_u64(out, item->clock);
    put_age(out, item->owner->tracker, item->time);
    buffer_put(out, item->messages.data, item->messages.size);
    section_end(out, start);
}

static void
put_addresses(struct buffer *out, const struct tracker_connection *connection)
{
    size_t start = section_begin(out, SECTION_ADDRESSES);
    size_t length = MIN(strlen(connection->switch_address), UINT16_MAX);

    buffer_put_u16(out, length);
    buffer_put(out, connection->switch_address, length);
    buffer_put_string(out, connection->controller_address);
    section_end(out, start);
}

static void
put_bundle(struct buffer *out, const struct open_bundle *bundle)
{
    size_t start = section_begin(out, SECTION_BUNDLE);

    buffer_put_u8(out, FLAG(bundle->partial, OPEN_BUNDLE_PARTIAL));
    buffer_put_u32(out, bundle->id);
    buffer_put(out, bundle->messages.data, bundle->messages.size);
    section_end(out, start);
}

static unsigned int
connection_flags(const struct tracker_connection *connection)
{
    return FLAG(connection->public.context.flow_mod_table_id,
                CONNECTION_TABLE_IN_COMMAND)
           | FLAG(connection->owner, CONNECTION_ATTACHED)
           | FLAG(connection->from_start, CONNECTION_FROM_START)
           | FLAG(connection->missed, CONNECTION_MISSED)
           | FLAG(connection->listed_ports, CONNECTION_LISTED_PORTS)
           | FLAG(connection->has_requested, CONNECTION_HAS_REQUESTED)
           | FLAG(connection->repeats_xids, CONNECTION_REPEATS_XIDS)
           | FLAG(connection->monitors_all, CONNECTION_MONITORS_ALL)
           | FLAG(connection->monitors_actions, CONNECTION_MONITORS_ACTIONS);
}

static void
put_connection(struct buffer *out, const struct tracker *tracker,
               const struct tracker_connection *connection)
{
    const struct trace_connection *labels = &connection->public.labels;
    size_t start = section_begin(out, SECTION_CONNECTION);

    buffer_put_u8(out, labels->dpid_state);
    buffer_put_u64(out, labels->dpid);
    buffer_put_u64(out, labels->id);
    buffer_put_u8(out, labels->version);
    buffer_put_u8(out, labels->auxiliary_id);
    buffer_put_u8(out, connection->public.role);
    buffer_put_u16(out, connection_flags(connection));
    buffer_put_u32(out, connection->role_requests);
    buffer_put_u32(out, connection->last_xid);
    put_age(out, tracker,
            connection->owner ? connection->attached_at : TIME_NEVER);
    section_end(out, start);

    if (connection->switch_address) {
        put_addresses(out, connection);
    }
    for (size_t i = 0; i < connection->bundles.count; i++) {
        put_bundle(out, &connection->bundles.items[i]);
    }
}

void
checkpoint_write(struct tracker *tracker, struct buffer *out)
{
    sections_put_header(out);
    HASH_TABLE_FOR_EACH (struct tracker_connection, connection, node,
                         &tracker->connections) {
        if (!connection->owner) {
            put_connection(out, tracker, connection);
        }
    }
    for (size_t i = 0; i < tracker->switches.count; i++) {
        struct tracker_switch *owner = tracker->switches.items[i];
        const struct tracker_connection *connection;
        const struct undo_item *item;

        undo_log_look_back(owner, put_settled_state, out);
        TAILQ_FOREACH (item, &owner->undo_log, in_switch) {
            put_change(out, item);
        }
        LIST_FOREACH (connection, &owner->connections, in_switch) {
            put_connection(out, tracker, connection);
        }
    }
}

static void
observe_event(void *tracker, const struct trace_event *event)
{
    tracker_apply(tracker, event);
}

static void
write_payload(void *tracker, struct buffer *payload)
{
    checkpoint_write(tracker, payload);
}

struct trace_observer
checkpoint_observer(struct tracker *tracker)
{
    return (struct trace_observer){observe_event, write_payload, tracker};
}
