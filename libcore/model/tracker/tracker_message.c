#include "model/tracker/tracker_message.h"

#include "model/tracker/error_undo.h"
#include "model/tracker/switch_map.h"
#include "model/tracker/undo_log.h"

#define MAX_KEEPALIVE_INTERVAL (60 * SECOND)

/* One message, as its event gave it. */
struct tracker_message {
    struct tracker *tracker;
    struct tracker_connection *connection;
    const struct trace_event *event;
    struct bytes wire;
    struct message_class class;
    bool cut_off;
};

/* Returns false if the message does not decode, or is not whole. */
static bool
decode(const struct tracker_message *seen, struct message *message)
{
    struct arena *arena = &seen->tracker->arena;
    struct error error;

    arena_reset(arena);
    return message_decode(seen->wire, &seen->connection->public.context, arena,
                          message, &error)
           == DECODE_OK;
}

static struct undo_item *
item_of(const struct tracker_message *seen, enum undo_item_type type)
{
    return undo_log_item_create(seen->tracker, type, seen->connection,
                                seen->wire);
}

/* From a controller. */

/* A slave may change nothing, so its requests need not wait for their errors.
 */
static bool
is_powerless(const struct tracker_message *seen)
{
    return seen->connection->public.role == ROLE_SLAVE
           && !seen->connection->role_requests
           && seen->event->message.handling != TRACE_INFERRED;
}

static void
append_request(struct tracker_connection *connection, struct undo_item *item)
{
    connection->repeats_xids |=
        connection->has_requested && connection->last_xid == item->xid;
    connection->has_requested = true;
    connection->last_xid = item->xid;
    undo_log_append(connection->owner, item);
}

static void
follow_request(const struct tracker_message *seen)
{
    if (!is_powerless(seen)) {
        struct undo_item *item = item_of(seen, UNDO_REQUEST);

        item->uncertainties = seen->cut_off ? UNCERTAINTY_CUT_OFF : 0;
        append_request(seen->connection, item);
    }
}

static void
commit_bundle(const struct tracker_message *seen, struct open_bundle *bundle)
{
    struct tracker_connection *connection = seen->connection;
    struct undo_item *item = undo_log_item_create(
        seen->tracker, UNDO_BUNDLE, connection, (struct bytes){0});

    item->xid = framing_header(seen->wire).xid;
    item->uncertainties = !bundle || bundle->partial ? UNCERTAINTY_GAP : 0;
    if (bundle) {
        item->messages = bundle->messages;
        bundle->messages = (struct buffer){0};
    }
    append_request(connection, item);
}

static void
follow_bundle_control(const struct tracker_message *seen)
{
    bundle_set *bundles = &seen->connection->bundles;
    struct message message;

    if (!decode(seen, &message)) {
        undo_log_append_uncertainty(seen->connection->owner, seen->connection,
                                    UNCERTAINTY_UNDECODED);
        return;
    }

    enum bundle_command command = message.bundle.command;
    struct open_bundle *bundle = bundles_find(bundles, message.bundle.id);

    if (command == BUNDLE_COMMIT_REQUEST && !is_powerless(seen)) {
        commit_bundle(seen, bundle);
    }
    if (command != BUNDLE_CLOSE_REQUEST) {
        bundles_discard(bundles, bundle);
    }
    if (command == BUNDLE_OPEN_REQUEST) {
        bundles_open(bundles, message.bundle.id, message.bundle.flags);
    }
}

/* The id and the flags come just before the inner message, which is kept
 * whether or not it decodes. */
static void
follow_bundle_add(const struct tracker_message *seen)
{
    enum { ID_TO_MESSAGE = 8 };
    struct tracker_connection *connection = seen->connection;
    bundle_set *bundles = &connection->bundles;
    struct bytes inner = message_inner(seen->wire);

    if (!inner.size) {
        undo_log_append_uncertainty(connection->owner, connection,
                                    seen->cut_off ? UNCERTAINTY_CUT_OFF
                                                  : UNCERTAINTY_UNDECODED);
        return;
    }

    struct cursor head = cursor_open(inner.data - ID_TO_MESSAGE, ID_TO_MESSAGE);
    uint32_t id = cursor_u32(&head);
    struct open_bundle *bundle = bundles_find(bundles, id);

    if (!bundle && (bundle = bundles_open(bundles, id, 0))) {
        bundle->partial = !connection->from_start;
    }
    if (bundle && message_type_is_change(message_classify(inner).type)
        && (seen->cut_off || !bundles_add(bundles, bundle, inner))) {
        bundle->partial = true;
    }
}

static void
follow_monitor_request(const struct tracker_message *seen)
{
    enum { ALL_EVENTS = MONITOR_ADDED | MONITOR_REMOVED | MONITOR_MODIFIED };
    struct tracker_connection *connection = seen->connection;
    struct message message;

    if (!decode(seen, &message)) {
        return;
    }
    for (size_t i = 0; i < message.monitors.count; i++) {
        const struct flow_monitor_request *monitor = &message.monitors.items[i];
        const struct flow_request *request = &monitor->request;

        connection->monitors_actions = monitor->flags & MONITOR_ACTIONS;
        connection->monitors_all =
            monitor->command != MONITOR_DELETE && connection->monitors_actions
            && (monitor->flags & ALL_EVENTS) == ALL_EVENTS
            && request->table == TABLE_NONE && request->out_port == PORT_ANY
            && !request->match.word_count;
    }
}

static void
open_dump(const struct tracker_message *seen)
{
    if (!seen->cut_off) {
        struct undo_item *item = item_of(seen, UNDO_DUMP);

        item->open = true;
        undo_log_append(seen->connection->owner, item);
    }
}

static void
follow_controller(const struct tracker_message *seen)
{
    struct tracker_connection *connection = seen->connection;
    struct message message;
    enum message_type type = seen->class.type;

    if (type == MESSAGE_BUNDLE_CONTROL) {
        follow_bundle_control(seen);
    } else if (type == MESSAGE_BUNDLE_ADD_MESSAGE) {
        follow_bundle_add(seen);
    } else if (type == MESSAGE_FEATURES_REQUEST) {
        if (framing_header(seen->wire).version == OPENFLOW_1_0) {
            open_dump(seen);
        }
    } else if (type == MESSAGE_FLOW_STATS_REQUEST
               || type == MESSAGE_GROUP_DESC_REQUEST
               || type == MESSAGE_METER_CONFIG_REQUEST
               || type == MESSAGE_PORT_DESC_REQUEST
               || type == MESSAGE_TLV_TABLE_REQUEST) {
        open_dump(seen);
    } else if (type == MESSAGE_FLOW_MONITOR_REQUEST) {
        follow_monitor_request(seen);
    } else if (type == MESSAGE_FLOW_MONITOR_CANCEL) {
        connection->monitors_all = false;
    } else if (type == MESSAGE_ROLE_REQUEST) {
        connection->role_requests++;
    } else if (type == MESSAGE_GET_CONFIG_REQUEST) {
        connection->asked_config = true;
        connection->config_overtaken = false;
    } else if (type == MESSAGE_SET_CONFIG) {
        connection->config_overtaken = connection->asked_config;
        if (decode(seen, &message)) {
            connection->owner->public.model->config = message.config;
        }
    } else if (type == MESSAGE_FLOW_MOD_TABLE_ID) {
        message_context_follow(&connection->public.context, seen->wire);
    } else if (message_type_is_change(type)) {
        follow_request(seen);
    }
}

/* From a switch. */

/* Returns the oldest open dump that the message is a reply to, or NULL. */
static struct undo_item *
find_open_dump(const struct tracker_message *seen)
{
    struct tracker_switch *owner = seen->connection->owner;
    uint32_t xid = framing_header(seen->wire).xid;
    struct undo_item *oldest = NULL;
    size_t left = owner->open_dumps;

    for (struct undo_item *item = TAILQ_LAST(&owner->undo_log, undo_items);
         item && left; item = TAILQ_PREV(item, undo_items, in_switch)) {
        left -= item->open;
        if (item->open && item->xid == xid
            && item->connection == seen->connection->public.labels.id
            && message_type_reply(
                   message_classify(buffer_bytes(&item->messages)).type)
                   == seen->class.type) {
            oldest = item;
        }
    }
    return oldest;
}

/* The reply shows the switch as it was when the request reached it. */
static void
close_dump(struct undo_item *item)
{
    struct correction correction;

    correction_begin(&correction, item->owner, item->time);
    item->open = false;
    item->owner->open_dumps--;
    correction_end(&correction, TRACKER_REPORTED);
    if (!item->changes.count && !item->old_coverage && !item->confirmed) {
        undo_log_drop(item);
    }
}

static void
follow_list(const struct tracker_message *seen)
{
    struct tracker_switch *owner = seen->connection->owner;
    struct undo_item *dump = find_open_dump(seen);
    enum message_type type = seen->class.type;
    struct message message;

    if (dump && seen->cut_off) {
        undo_log_drop(dump);
    } else if (dump) {
        undo_log_item_put(dump, seen->wire);
        if (!seen->class.more) {
            close_dump(dump);
        }
    } else if ((type == MESSAGE_FEATURES_REPLY
                || type == MESSAGE_PORT_DESC_REPLY
                || seen->tracker->now - owner->requested_at
                       > TRACKER_HISTORY_SECONDS * SECOND)
               && decode(seen, &message)) {
        /* Without its request, a list could be older than recent changes. */
        undo_log_append(owner, item_of(seen, UNDO_REPORT));
    }
}

static void
follow_features(const struct tracker_message *seen)
{
    struct tracker_connection *connection = seen->connection;
    struct trace_connection labels = {.dpid_state = TRACE_DPID_KNOWN};
    struct message message;

    if (message_dpid(seen->wire, &labels.dpid, &labels.auxiliary_id)) {
        switch_map_relabel(connection, &labels);
    }
    if (!decode(seen, &message)) {
        return;
    }
    if (message.version == OPENFLOW_1_0) {
        switch_map_recognize(connection, message.features.ports);
    }
    message.features.ports.count = 0;
    model_learn(connection->owner->public.model, &message);
    connection->owner->public.has_features = true;
    if (message.version == OPENFLOW_1_0) {
        follow_list(seen);
    }
}

static void
follow_role(struct tracker_connection *connection,
            const struct message *message)
{
    struct tracker_connection *other;

    LIST_FOREACH (other, &connection->owner->connections, in_switch) {
        if (message->role.role == ROLE_MASTER
            && other->public.role == ROLE_MASTER) {
            other->public.role = ROLE_SLAVE;
        }
    }
    if (message->role.role >= ROLE_EQUAL && message->role.role <= ROLE_SLAVE) {
        connection->public.role = message->role.role;
    }
    if (message->type == MESSAGE_ROLE_REPLY) {
        connection->role_requests -= connection->role_requests > 0;
    }
}

static void
follow_decoded(struct tracker_connection *connection,
               const struct message *message, struct bytes wire)
{
    if (message->type == MESSAGE_ERROR) {
        error_undo_follow(connection, message, wire);
    } else if (message->type == MESSAGE_ROLE_REPLY
               || message->type == MESSAGE_ROLE_STATUS) {
        follow_role(connection, message);
    } else if (message->type == MESSAGE_PORT_DESC_REPLY) {
        switch_map_recognize(connection, message->ports);
    } else if (message->type == MESSAGE_GET_CONFIG_REPLY) {
        if (!connection->config_overtaken) {
            model_learn(connection->owner->public.model, message);
        }
        connection->asked_config = connection->config_overtaken = false;
    } else {
        model_learn(connection->owner->public.model, message);
    }
}

static void
follow_report(const struct tracker_message *seen)
{
    struct undo_item *item = item_of(seen, UNDO_REPORT);

    if (seen->class.type == MESSAGE_FLOW_MONITOR_REPLY
        && !seen->connection->monitors_actions) {
        item->uncertainties = UNCERTAINTY_UNDECODED;
    }
    undo_log_append(seen->connection->owner, item);
}

static void
follow_switch(const struct tracker_message *seen)
{
    struct message message;
    enum message_type type = seen->class.type;

    if (type == MESSAGE_FEATURES_REPLY) {
        follow_features(seen);
    } else if (type == MESSAGE_ERROR || type == MESSAGE_ROLE_REPLY
               || type == MESSAGE_ROLE_STATUS || type == MESSAGE_DESC_REPLY
               || type == MESSAGE_GET_CONFIG_REPLY
               || type == MESSAGE_PORT_DESC_REPLY) {
        if (decode(seen, &message)) {
            follow_decoded(seen->connection, &message, seen->wire);
        }
        if (type == MESSAGE_PORT_DESC_REPLY) {
            follow_list(seen);
        }
    } else if (type == MESSAGE_FLOW_STATS_REPLY
               || type == MESSAGE_GROUP_DESC_REPLY
               || type == MESSAGE_METER_CONFIG_REPLY
               || type == MESSAGE_TLV_TABLE_REPLY) {
        follow_list(seen);
    } else if (type == MESSAGE_FLOW_MONITOR_REPLY) {
        /* A recorder restates its own monitor's updates as requests. */
        if (seen->event->message.handling != TRACE_INJECTED) {
            follow_report(seen);
        }
    } else if (type == MESSAGE_FLOW_REMOVED || type == MESSAGE_PORT_STATUS) {
        follow_report(seen);
    }
}

static void
note_sender(const struct tracker_message *seen)
{
    struct tracker_connection *connection = seen->connection;
    enum trace_side from = seen->event->from;

    connection->heard_switch |= from != TRACE_FROM_CONTROLLER;
    connection->heard_controller |= from != TRACE_FROM_SWITCH;
    switch_map_note_senders(connection);
}

static void
note_echo(struct tracker_connection *connection, int64_t now)
{
    int64_t interval = now - connection->echoed_at;

    if (connection->echoed_at && interval >= SECOND
        && interval <= MAX_KEEPALIVE_INTERVAL) {
        connection->echo_interval = interval;
        connection->keepalives++;
    }
    connection->echoed_at = now;
}

static void
follow_message(struct tracker_message *seen)
{
    struct tracker_connection *connection = seen->connection;
    enum message_type type = seen->class.type;
    uint8_t version = framing_header(seen->wire).version;

    note_sender(seen);
    if (type == MESSAGE_HELLO) {
        connection->from_start = true;
        return;
    }
    if (type == MESSAGE_ECHO_REQUEST) {
        note_echo(connection, seen->tracker->now);
    }
    if (type == MESSAGE_UNKNOWN && version > OPENFLOW_1_5
        && version == connection->public.labels.version) {
        undo_log_append_uncertainty(
            switch_map_attach(seen->tracker, connection), connection,
            UNCERTAINTY_UNDECODED);
    }
    if (type == MESSAGE_ECHO_REQUEST || type == MESSAGE_ECHO_REPLY
        || type == MESSAGE_UNKNOWN
        || (type == MESSAGE_ERROR && !connection->owner)) {
        return;
    }
    if (!connection->public.labels.version) {
        switch_map_relabel(connection,
                           &(struct trace_connection){.version = version});
    }
    switch_map_attach(seen->tracker, connection);
    if (seen->class.sender == SENDER_SWITCH
        || (seen->class.sender == SENDER_EITHER
            && seen->event->from == TRACE_FROM_SWITCH)) {
        follow_switch(seen);
    } else {
        follow_controller(seen);
    }
}

/* The tables are the controller's, without what a recorder adds to mirror
 * traffic.  But where it has only changed an xid, the switch's is the one that
 * no other request has. */
static struct bytes
bytes_to_follow(const struct trace_event *event)
{
    struct bytes original = event->message.original;
    bool is_from_switch = event->from == TRACE_FROM_SWITCH;

    if (event->message.handling == TRACE_INJECTED && !is_from_switch
        && message_type_is_change(message_classify(event->bytes).type)) {
        return (struct bytes){0};
    }

    bool has_alias =
        framing_header(original).xid != framing_header(event->bytes).xid;
    return original.size && is_from_switch == has_alias ? original
                                                        : event->bytes;
}

void
tracker_message_follow(struct tracker *tracker, const struct trace_event *event)
{
    struct tracker_message seen = {
        .tracker = tracker,
        .connection = switch_map_connection(tracker, event->connection.id),
        .event = event,
        .cut_off = event->message.full_length > event->bytes.size,
    };

    struct bytes rest = bytes_to_follow(event);

    switch_map_relabel(seen.connection, &event->connection);
    while (framing_next(&rest, &seen.wire) == FRAMING_WHOLE) {
        seen.class = message_classify(seen.wire);
        follow_message(&seen);
        if (rest.size) {
            tracker->now++;
            tracker->clock++;
        }
    }
    if (rest.size && message_type_is_change(message_classify(rest).type)) {
        undo_log_append_uncertainty(switch_map_attach(tracker, seen.connection),
                                    seen.connection, UNCERTAINTY_CUT_OFF);
    }
}
