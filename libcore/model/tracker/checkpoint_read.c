/* Puts a checkpoint's switches and connections in place of a tracker's. */

#include "model/tracker/checkpoint_format.h"
#include "model/tracker/switch_map.h"
#include "model/tracker/undo_log.h"

/* Older than any real age, and far from overflowing. */
#define OLDEST_AGE (INT64_MAX / 8)

struct restorer {
    struct tracker *tracker;
    const struct trace_event *event;

    /* What the sections that follow belong to.  Either may be NULL. */
    struct tracker_switch *owner;
    struct tracker_connection *connection;
    struct correction correction; /* Of 'owner'. */
};

static int64_t
read_time(const struct restorer *restorer, struct cursor *cursor)
{
    uint64_t age = cursor_u64(cursor);

    return age == AGE_NEVER
               ? TIME_NEVER
               : restorer->tracker->now - (int64_t) MIN(age, OLDEST_AGE);
}

static unsigned int
read_uncertainties(struct cursor *cursor)
{
    unsigned int uncertainties = cursor_u16(cursor);
    unsigned int known = UNCERTAINTY_LAST * 2 - 1;

    return (uncertainties & known)
           | (uncertainties & ~known ? UNCERTAINTY_UNDECODED : 0);
}

static bool
next_message(struct restorer *restorer, struct bytes *body,
             struct message *message)
{
    struct message_context context = {.flow_mod_table_id = true};
    struct arena *arena = &restorer->tracker->arena;
    struct error error;
    struct bytes wire;

    arena_reset(arena);
    return framing_next(body, &wire) == FRAMING_WHOLE
           && message_decode(wire, &context, arena, message, &error)
                  == DECODE_OK;
}

static void
finish_switch(struct restorer *restorer)
{
    if (restorer->owner) {
        correction_end(&restorer->correction, TRACKER_RESTORED);
    }
    restorer->owner = NULL;
    restorer->connection = NULL;
}

/* Empties the switch, and leaves its connections without one. */
static void
begin_switch(struct restorer *restorer, struct tracker_switch *owner)
{
    struct switch_model *model = owner->public.model;

    undo_log_clear(owner);
    correction_begin(&restorer->correction, owner, TIME_NEVER);
    for (size_t kind = 0; kind < ENTRY_KINDS; kind++) {
        for (struct entry *entry;
             (entry = TAILQ_FIRST(&model->store.lists[kind]));) {
            model_remove(model, entry);
        }
    }
    while (!LIST_EMPTY(&owner->connections)) {
        switch_map_set_owner(LIST_FIRST(&owner->connections), NULL);
    }
    owner->coverage = (struct coverage){0};
    owner->selected_at = TIME_NEVER;
    restorer->owner = owner;
}

static void
restore_switch(struct restorer *restorer, struct cursor *cursor,
               struct bytes body)
{
    unsigned int flags = cursor_u8(cursor);
    struct trace_connection labels = {
        .dpid = cursor_u64(cursor),
        .dpid_state =
            flags & SWITCH_SYNTHETIC ? TRACE_DPID_SYNTHETIC : TRACE_DPID_KNOWN,
    };
    uint32_t twin = cursor_u32(cursor);

    finish_switch(restorer);
    trace_checkpoint_relabel(restorer->event, &labels);

    struct tracker_switch *owner =
        switch_map_switch(restorer->tracker, labels.dpid, MIN(twin, INT32_MAX));
    struct switch_model *model = owner->public.model;

    begin_switch(restorer, owner);
    owner->public.synthetic = flags & SWITCH_SYNTHETIC;
    owner->public.has_features = flags & SWITCH_HAS_FEATURES;
    owner->public.version = cursor_u8(cursor);
    owner->forgot_requests = flags & SWITCH_FORGOT_REQUESTS;
    owner->was_monitored = flags & SWITCH_WAS_MONITORED;
    owner->public.began_empty = flags & SWITCH_BEGAN_EMPTY;
    owner->heard_switch = !(flags & SWITCH_UNHEARD);
    owner->heard_controller = !(flags & SWITCH_CONTROLLERS_UNHEARD);
    owner->coverage.missed_at = read_time(restorer, cursor);
    owner->coverage.reconnected_at = read_time(restorer, cursor);
    owner->disconnected_at = read_time(restorer, cursor);
    owner->requested_at = read_time(restorer, cursor);
    owner->deleted_at = read_time(restorer, cursor);
    model->miss_to_controller = flags & SWITCH_MISS_TO_CONTROLLER;
    for (struct message message; next_message(restorer, &body, &message);) {
        model_learn(model, &message);
    }
}

static void
add_uncertainties(struct coverage *coverage, unsigned int kind, size_t first,
                  size_t last, unsigned int uncertainties)
{
    if (kind < ENTRY_FLOW) {
        coverage->kinds[kind] |= uncertainties;
    }
    for (size_t i = first; kind == ENTRY_FLOW && i <= last && i < TABLE_COUNT;
         i++) {
        coverage->tables[i] |= uncertainties;
    }
}

static void
restore_uncertainties(struct restorer *restorer, struct cursor *cursor)
{
    uint8_t kind = cursor_u8(cursor);
    uint8_t first = cursor_u8(cursor);
    uint8_t last = cursor_u8(cursor);

    add_uncertainties(&restorer->owner->coverage, kind, first, last,
                      read_uncertainties(cursor));
}

/* The inverse of entry_to_message().  Returns a null pointer if the message
 * makes no entry. */
static struct entry_content
content_of(const struct message *message)
{
    if (message->type == MESSAGE_PORT_STATUS) {
        return ENTRY_OF(ENTRY_PORT, &message->port_status.port);
    }
    if (message->type == MESSAGE_TLV_TABLE_MOD) {
        return ENTRY_OF(ENTRY_MAPPING, message->tlv_table.mappings.count
                                           ? message->tlv_table.mappings.items
                                           : NULL);
    }
    if (message->type == MESSAGE_METER_MOD) {
        return ENTRY_OF(ENTRY_METER, &message->meter_mod.meter);
    }
    if (message->type == MESSAGE_GROUP_MOD) {
        return ENTRY_OF(ENTRY_GROUP, &message->group_mod.group);
    }
    if (message->type == MESSAGE_FLOW_MOD) {
        return ENTRY_OF(ENTRY_FLOW, message->flow_mod.rule.table != TABLE_NONE
                                        ? &message->flow_mod.rule
                                        : NULL);
    }
    return (struct entry_content){0};
}

static void
restore_entry(struct restorer *restorer, struct cursor *cursor,
              struct bytes body)
{
    struct tracker_switch *owner = restorer->owner;
    uint8_t kind = cursor_u8(cursor);
    struct entry stamps = {.clock = cursor_u64(cursor)};
    struct message message;

    stamps.created = read_time(restorer, cursor);
    stamps.modified = read_time(restorer, cursor);
    stamps.used = read_time(restorer, cursor);
    stamps.confirmed = read_time(restorer, cursor);
    stamps.uncertainties = read_uncertainties(cursor);
    if (!next_message(restorer, &body, &message) || !content_of(&message).any) {
        add_uncertainties(&owner->coverage, kind, 0, TABLE_COUNT,
                          UNCERTAINTY_UNDECODED);
        return;
    }
    if (message.type == MESSAGE_FLOW_MOD) {
        message.flow_mod.rule.flags = cursor_u16(cursor);
        message.flow_mod.rule.importance = cursor_u16(cursor);
    }

    struct entry *entry = entry_create(content_of(&message));

    stamps.is = entry->is;
    stamps.references = entry->references;
    stamps.version = message.version;
    *entry = stamps;
    uncertainties_note_entry(owner, entry);
    model_put(owner->public.model, entry);
}

static uint64_t
relabel_id(const struct restorer *restorer, uint64_t id)
{
    struct trace_connection labels = {.id = id};

    trace_checkpoint_relabel(restorer->event, &labels);
    return labels.id;
}

static void
restore_change(struct restorer *restorer, struct cursor *cursor,
               struct bytes body)
{
    unsigned int flags = cursor_u8(cursor);
    uint8_t type = cursor_u8(cursor);
    bool known = type >= UNDO_REQUEST && type <= UNDO_UNCERTAINTY;
    struct undo_item *item = undo_log_item_create(
        restorer->tracker, known ? type : UNDO_UNCERTAINTY, NULL, body);

    item->context.flow_mod_table_id = flags & CHANGE_TABLE_IN_COMMAND;
    item->open = flags & CHANGE_OPEN && type == UNDO_DUMP;
    item->uncertainties =
        read_uncertainties(cursor) | (known ? 0 : UNCERTAINTY_UNDECODED);
    item->xid = cursor_u32(cursor);
    item->connection = relabel_id(restorer, cursor_u64(cursor));
    item->clock = cursor_u64(cursor);
    item->time = read_time(restorer, cursor);

    /* Changes come oldest first, whatever their ages claim. */
    const struct undo_item *last =
        TAILQ_LAST(&restorer->owner->undo_log, undo_items);
    if (last) {
        item->time = MAX(item->time, last->time);
    }
    undo_log_insert(restorer->owner, item);
}

static void
restore_connection(struct restorer *restorer, struct cursor *cursor)
{
    struct trace_connection labels = {.dpid_state = cursor_u8(cursor)};

    labels.dpid = cursor_u64(cursor);
    labels.id = cursor_u64(cursor);
    labels.version = cursor_u8(cursor);
    labels.auxiliary_id = cursor_u8(cursor);
    trace_checkpoint_relabel(restorer->event, &labels);

    struct tracker_connection *connection =
        switch_map_connection(restorer->tracker, labels.id);
    uint8_t role = cursor_u8(cursor);
    unsigned int flags = cursor_u16(cursor);

    connection->public.labels = labels;
    connection->public.role = role <= ROLE_SLAVE ? role : ROLE_EQUAL;
    connection->public.context.flow_mod_table_id =
        flags & CONNECTION_TABLE_IN_COMMAND;
    connection->from_start = flags & CONNECTION_FROM_START;
    connection->missed = flags & CONNECTION_MISSED;
    connection->listed_ports = flags & CONNECTION_LISTED_PORTS;
    connection->has_requested = flags & CONNECTION_HAS_REQUESTED;
    connection->repeats_xids = flags & CONNECTION_REPEATS_XIDS;
    connection->monitors_all = flags & CONNECTION_MONITORS_ALL;
    connection->monitors_actions = flags & CONNECTION_MONITORS_ACTIONS;
    connection->role_requests = cursor_u32(cursor);
    connection->last_xid = cursor_u32(cursor);
    connection->attached_at = read_time(restorer, cursor);
    bundles_destroy(&connection->bundles);
    switch_map_set_owner(connection,
                         flags & CONNECTION_ATTACHED ? restorer->owner : NULL);
    restorer->connection = connection;
}

static void
restore_addresses(struct tracker_connection *connection, struct cursor *cursor,
                  struct bytes body)
{
    struct cursor text = cursor_open(body.data, body.size);
    struct bytes switch_address = cursor_bytes(&text, cursor_u16(cursor));

    switch_map_set_addresses(connection, switch_address, cursor_rest(&text));
}

static void
restore_bundle(struct tracker_connection *connection, struct cursor *cursor,
               struct bytes body)
{
    unsigned int flags = cursor_u8(cursor);
    struct open_bundle *bundle =
        bundles_open(&connection->bundles, cursor_u32(cursor), 0);

    if (bundle) {
        bundle->partial = !bundles_add(&connection->bundles, bundle, body)
                          || flags & OPEN_BUNDLE_PARTIAL;
    }
}

static void
restore_section(struct restorer *restorer, const struct section *section)
{
    struct cursor attributes =
        cursor_open(section->attributes.data, section->attributes.size);
    enum section_type type = section->type;

    if (type == SECTION_SWITCH) {
        restore_switch(restorer, &attributes, section->body);
    } else if (type == SECTION_CONNECTION) {
        restore_connection(restorer, &attributes);
    } else if (type == SECTION_UNCERTAINTIES && restorer->owner) {
        restore_uncertainties(restorer, &attributes);
    } else if (type == SECTION_ENTRY && restorer->owner) {
        restore_entry(restorer, &attributes, section->body);
    } else if (type == SECTION_CHANGE && restorer->owner) {
        restore_change(restorer, &attributes, section->body);
    } else if (type == SECTION_ADDRESSES && restorer->connection) {
        restore_addresses(restorer->connection, &attributes, section->body);
    } else if (type == SECTION_BUNDLE && restorer->connection) {
        restore_bundle(restorer->connection, &attributes, section->body);
    }
}

void
checkpoint_restore(struct tracker *tracker, const struct trace_event *event)
{
    struct restorer restorer = {.tracker = tracker, .event = event};
    struct cursor sections;
    struct error error;

    if (!sections_open(event->bytes, &sections, &error)) {
        return;
    }
    for (struct section section; sections_next(&sections, &section);) {
        restore_section(&restorer, &section);
    }
    finish_switch(&restorer);
    undo_log_sort(tracker);
}
