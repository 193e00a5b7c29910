#include "model/tracker/switch_map.h"

#include "model/tracker/undo_log.h"

/* Switches. */

/* Returns the position of the first switch that is not below the key. */
static size_t
position_of(const struct tracker *tracker, uint64_t dpid, unsigned int twin)
{
    size_t low = 0;
    size_t high = tracker->switches.count;

    while (low < high) {
        size_t middle = (low + high) / 2;
        const struct tracked_switch *other =
            &tracker->switches.items[middle]->public;

        if (other->dpid < dpid || (other->dpid == dpid && other->twin < twin)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

struct tracker_switch *
switch_map_next_twin(const struct tracker *tracker, uint64_t dpid,
                     const struct tracker_switch *previous)
{
    size_t i =
        position_of(tracker, dpid, previous ? previous->public.twin + 1 : 0);

    return i < tracker->switches.count
                   && tracker->switches.items[i]->public.dpid == dpid
               ? tracker->switches.items[i]
               : NULL;
}

static void
enlist(struct tracker *tracker, struct tracker_switch *owner)
{
    size_t i = position_of(tracker, owner->public.dpid, owner->public.twin);

    VECTOR_PUSH(&tracker->switches, owner);

    struct tracker_switch **items = tracker->switches.items;
    memmove(&items[i + 1], &items[i],
            (tracker->switches.count - 1 - i) * sizeof *items);
    items[i] = owner;
}

static void
delist(struct tracker *tracker, const struct tracker_switch *owner)
{
    size_t i = position_of(tracker, owner->public.dpid, owner->public.twin);
    struct tracker_switch **items = tracker->switches.items;

    memmove(&items[i], &items[i + 1],
            (--tracker->switches.count - i) * sizeof *items);
}

struct tracker_switch *
switch_map_switch(struct tracker *tracker, uint64_t dpid, unsigned int twin)
{
    size_t i = position_of(tracker, dpid, twin);

    if (i < tracker->switches.count) {
        struct tracker_switch *found = tracker->switches.items[i];

        if (found->public.dpid == dpid && found->public.twin == twin) {
            return found;
        }
    }

    struct tracker_switch *owner = xmalloc(sizeof *owner);

    *owner = (struct tracker_switch){
        .public = {.model = model_create(dpid), .dpid = dpid, .twin = twin},
        .tracker = tracker,
        .coverage = {.missed_at = TIME_NEVER, .reconnected_at = TIME_NEVER},
        .requested_at = TIME_NEVER,
        .deleted_at = TIME_NEVER,
        .selected_at = TIME_NEVER,
        .disconnected_at = TIME_NEVER,
    };
    owner->public.model->lenient = true;
    TAILQ_INIT(&owner->undo_log);
    enlist(tracker, owner);
    return owner;
}

/* Adds a switch of which nothing is known, for a connection. */
static struct tracker_switch *
add_switch(struct tracker *tracker, const struct tracker_connection *connection,
           uint64_t dpid)
{
    enum uncertainty uncertainty =
        connection->from_start ? UNCERTAINTY_EARLIER : UNCERTAINTY_MIDSTREAM;
    unsigned int omitted =
        tracker->omitted_checkpoint ? UNCERTAINTY_OMITTED : 0;
    unsigned int of_tables =
        (connection->began_empty ? 0 : uncertainty) | omitted;
    unsigned int twin = 0;

    SWITCH_MAP_FOR_EACH_TWIN(other, tracker, dpid)
    {
        twin = other->public.twin + 1;
    }

    struct tracker_switch *owner = switch_map_switch(tracker, dpid, twin);

    owner->public.synthetic =
        connection->public.labels.dpid_state != TRACE_DPID_KNOWN;
    owner->public.began_empty = connection->began_empty;
    for (size_t i = 0; i < TABLE_COUNT; i++) {
        owner->coverage.tables[i] = of_tables;
    }
    for (size_t i = 0; i < ENTRY_FLOW; i++) {
        owner->coverage.kinds[i] = i == ENTRY_PORT ? uncertainty : of_tables;
    }
    return owner;
}

static void
free_connection(struct tracker *tracker, struct tracker_connection *connection)
{
    switch_map_set_owner(connection, NULL);
    hash_table_remove(&tracker->connections, &connection->node);
    bundles_destroy(&connection->bundles);
    free(connection->switch_address);
    free(connection->controller_address);
    free(connection);
}

void
switch_map_remove_switch(struct tracker_switch *owner)
{
    struct tracker *tracker = owner->tracker;

    for (struct tracker_connection *
             connection = LIST_FIRST(&owner->connections),
            *next;
         connection; connection = next) {
        next = LIST_NEXT(connection, in_switch);
        free_connection(tracker, connection);
    }
    undo_log_clear(owner);
    deadline_set(&tracker->expiries, &owner->expiry, DEADLINE_NEVER);
    delist(tracker, owner);
    hash_table_destroy(&owner->deleted_flows);
    model_destroy(owner->public.model);
    free(owner);
}

/* Connections. */

struct tracker_connection *
switch_map_find_connection(const struct tracker *tracker, uint64_t id)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct tracker_connection, connection, node,
                                   hash_uint(id, 0), &tracker->connections) {
        if (connection->public.labels.id == id) {
            return connection;
        }
    }
    return NULL;
}

struct tracker_connection *
switch_map_connection(struct tracker *tracker, uint64_t id)
{
    struct tracker_connection *connection =
        switch_map_find_connection(tracker, id);

    if (!connection) {
        connection = xcalloc(1, sizeof *connection);
        connection->public.labels.id = id;
        connection->public.role = ROLE_EQUAL;
        hash_table_insert(&tracker->connections, &connection->node,
                          hash_uint(id, 0));
    }
    return connection;
}

static char *
string_of(struct bytes text)
{
    return xasprintf("%.*s", (int) text.size,
                     text.size ? (const char *) text.data : "");
}

void
switch_map_set_addresses(struct tracker_connection *connection,
                         struct bytes switch_address,
                         struct bytes controller_address)
{
    if (!connection->switch_address && switch_address.size) {
        connection->switch_address = string_of(switch_address);
        connection->controller_address = string_of(controller_address);
    }
}

void
switch_map_note_senders(const struct tracker_connection *connection)
{
    if (connection->owner) {
        connection->owner->heard_switch |= connection->heard_switch;
        connection->owner->heard_controller |= connection->heard_controller;
    }
}

void
switch_map_set_owner(struct tracker_connection *connection,
                     struct tracker_switch *owner)
{
    if (connection->owner) {
        LIST_REMOVE(connection, in_switch);
        connection->owner->public.connection_count--;
    }
    if (owner) {
        LIST_INSERT_HEAD(&owner->connections, connection, in_switch);
        owner->public.connection_count++;
    }
    connection->owner = owner;
    connection->public.owner = owner ? &owner->public : NULL;
    switch_map_note_senders(connection);
}

/* Open vSwitch sends a table miss to its controllers if one is older than 1.3.
 */
static void
note_versions(struct tracker_switch *owner,
              const struct tracker_connection *latest)
{
    struct switch_model *model = owner->public.model;
    const struct tracker_connection *connection;

    owner->public.version = latest->public.labels.version;
    model->miss_to_controller = false;
    LIST_FOREACH (connection, &owner->connections, in_switch) {
        uint8_t version = connection->public.labels.version;

        model->miss_to_controller |= version && version < OPENFLOW_1_3;
    }
}

/* Choosing a switch. */

/* Whether two addresses are the same but for a port at their end. */
static bool
same_host(const char *a, const char *b)
{
    const char *port = strrchr(a, ':');

    return !strncmp(a, b, port ? (size_t) (port - a) + 1 : strlen(a) + 1);
}

/* One switch does not call one controller from two hosts at once. */
static bool
is_another_switch(const struct tracker_switch *owner,
                  const struct tracker_connection *connection)
{
    const struct tracker_connection *other;

    LIST_FOREACH (other, &owner->connections, in_switch) {
        if (connection->switch_address && other->switch_address
            && !connection->public.labels.auxiliary_id
            && !other->public.labels.auxiliary_id
            && !strcmp(connection->controller_address,
                       other->controller_address)
            && !same_host(connection->switch_address, other->switch_address)) {
            return true;
        }
    }
    return false;
}

static struct tracker_switch *
find_switch(const struct tracker *tracker,
            const struct tracker_connection *connection, uint64_t dpid)
{
    SWITCH_MAP_FOR_EACH_TWIN(owner, tracker, dpid)
    {
        if (!is_another_switch(owner, connection)) {
            return owner;
        }
    }
    return NULL;
}

static uint64_t
dpid_of(const struct tracker_connection *connection)
{
    const struct trace_connection *labels = &connection->public.labels;

    return labels->dpid_state ? labels->dpid : trace_synthetic_dpid(labels->id);
}

static bool
was_out_of_sight(const struct tracker_switch *owner)
{
    return !owner->public.connection_count
           && owner->disconnected_at != TIME_NEVER;
}

struct tracker_switch *
switch_map_attach(struct tracker *tracker,
                  struct tracker_connection *connection)
{
    if (connection->owner) {
        return connection->owner;
    }

    uint64_t dpid = dpid_of(connection);
    struct tracker_switch *owner = find_switch(tracker, connection, dpid);

    if (!owner) {
        owner = add_switch(tracker, connection, dpid);
    } else if (was_out_of_sight(owner)) {
        undo_log_append_uncertainty(owner, connection, UNCERTAINTY_RECONNECT);
    }
    connection->attached_at = tracker->now;
    switch_map_set_owner(connection, owner);
    note_versions(owner, connection);
    if (connection->missed) {
        undo_log_append_uncertainty(owner, connection, UNCERTAINTY_GAP);
    }
    return owner;
}

static void
insert_uncertainty(struct tracker_switch *owner,
                   const struct tracker_connection *connection,
                   enum uncertainty uncertainty)
{
    struct undo_item *item = undo_log_item_create(
        owner->tracker, UNDO_UNCERTAINTY, connection, (struct bytes){0});

    item->time = connection->attached_at;
    item->uncertainties = uncertainty;
    undo_log_insert(owner, item);
}

/* Moves the connection and its items to the switch 'to', as though it had led
 * there all along. */
static void
move_connection(struct tracker_connection *connection,
                struct tracker_switch *to)
{
    struct tracker_switch *from = connection->owner;
    int64_t since = connection->attached_at;
    struct correction leaving;
    struct correction arriving;

    correction_begin(&leaving, from, since);
    correction_begin(&arriving, to, since);
    if (was_out_of_sight(to)) {
        insert_uncertainty(to, connection, UNCERTAINTY_RECONNECT);
    }
    if (from->public.synthetic && from->forgot_requests) {
        insert_uncertainty(to, connection, UNCERTAINTY_GAP);
    }
    for (struct undo_item *item = TAILQ_FIRST(&from->undo_log), *next; item;
         item = next) {
        next = TAILQ_NEXT(item, in_switch);
        if (item->connection != connection->public.labels.id
            || item->time < since) {
            continue;
        }
        if (item->type == UNDO_UNCERTAINTY
            && item->uncertainties == UNCERTAINTY_RECONNECT) {
            undo_log_drop(item);
        } else {
            undo_log_extract(item);
            undo_log_insert(to, item);
        }
    }
    switch_map_set_owner(connection, to);
    note_versions(to, connection);
    correction_end(&leaving, TRACKER_RESTORED);
    correction_end(&arriving, TRACKER_RESTORED);
    if (from->public.synthetic && !from->public.connection_count) {
        switch_map_remove_switch(from);
    }
}

static void
rename_switch(struct tracker_switch *owner,
              const struct tracker_connection *connection)
{
    delist(owner->tracker, owner);
    owner->public.dpid = dpid_of(connection);
    owner->public.synthetic =
        connection->public.labels.dpid_state != TRACE_DPID_KNOWN;
    owner->public.model->features.dpid = owner->public.dpid;
    enlist(owner->tracker, owner);
}

void
switch_map_relabel(struct tracker_connection *connection,
                   const struct trace_connection *told)
{
    struct trace_connection *labels = &connection->public.labels;
    struct tracker_switch *owner = connection->owner;

    if (told->version && told->version != labels->version) {
        labels->version = told->version;
        if (owner) {
            note_versions(owner, connection);
        }
    }
    if (!told->dpid_state || labels->dpid_state == TRACE_DPID_KNOWN) {
        return;
    }
    labels->dpid = told->dpid;
    labels->dpid_state = told->dpid_state;
    labels->auxiliary_id = told->auxiliary_id;
    if (!owner || owner->public.dpid == told->dpid) {
        return;
    }

    struct tracker *tracker = owner->tracker;
    struct tracker_switch *real = find_switch(tracker, connection, told->dpid);

    if (!switch_map_next_twin(tracker, told->dpid, NULL) && !owner->public.twin
        && owner->public.connection_count == 1) {
        rename_switch(owner, connection);
    } else {
        move_connection(connection,
                        real ? real
                             : add_switch(tracker, connection, told->dpid));
    }
}

static bool
shares_a_port(const struct tracker_switch *owner, port_descriptions ports)
{
    for (size_t i = 0; i < ports.count; i++) {
        const struct port_description *told = &ports.items[i];
        const struct port_description *known =
            model_find_port(owner->public.model, told->number);

        if (known && !strcmp(known->name, told->name)
            && !memcmp(known->address, told->address, sizeof told->address)) {
            return true;
        }
    }
    return false;
}

void
switch_map_recognize(struct tracker_connection *connection,
                     port_descriptions ports)
{
    struct tracker_switch *owner = connection->owner;
    bool first = !connection->listed_ports;

    connection->listed_ports = true;
    if (!first || !ports.count || shares_a_port(owner, ports)) {
        return;
    }
    SWITCH_MAP_FOR_EACH_TWIN(twin, owner->tracker, owner->public.dpid)
    {
        if (shares_a_port(twin, ports)) {
            move_connection(connection, twin);
            return;
        }
    }

    /* With no other connection open, the new one may be the same switch after a
     * restart. */
    if (owner->public.connection_count > 1
        && owner->public.model->store.counts[ENTRY_PORT]) {
        move_connection(connection, add_switch(owner->tracker, connection,
                                               owner->public.dpid));
    }
}

/* Disconnecting. */

static bool
has_left_nameless(const struct tracker_switch *owner)
{
    return owner->public.synthetic && !owner->public.connection_count;
}

/* Tools that connect, change a flow and leave would otherwise fill memory. */
static void
forget_nameless(struct tracker *tracker)
{
    struct tracker_switch *oldest = NULL;

    tracker->nameless_count = 0;
    for (size_t i = 0; i < tracker->switches.count; i++) {
        struct tracker_switch *owner = tracker->switches.items[i];

        if (has_left_nameless(owner)) {
            tracker->nameless_count++;
            if (!oldest || owner->disconnected_at < oldest->disconnected_at) {
                oldest = owner;
            }
        }
    }
    if (oldest && tracker->nameless_count > TRACKER_MAX_NAMELESS) {
        tracker->nameless_count--;
        switch_map_remove_switch(oldest);
    }
}

void
switch_map_disconnect(struct tracker *tracker,
                      struct tracker_connection *connection)
{
    struct tracker_switch *owner = connection->owner;

    if (owner) {
        owner->disconnected_at = tracker->now;
        owner->was_monitored = connection->monitors_all;
    }
    free_connection(tracker, connection);
    if (owner && has_left_nameless(owner)
        && ++tracker->nameless_count > TRACKER_MAX_NAMELESS) {
        forget_nameless(tracker);
    }
}

void
switch_map_destroy(struct tracker *tracker)
{
    HASH_TABLE_FOR_EACH (struct tracker_connection, connection, node,
                         &tracker->connections) {
        free_connection(tracker, connection);
    }
    for (size_t i = tracker->switches.count; i-- > 0;) {
        switch_map_remove_switch(tracker->switches.items[i]);
    }
    hash_table_destroy(&tracker->connections);
    free(tracker->switches.items);
}
