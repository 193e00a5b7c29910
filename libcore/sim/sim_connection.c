/* The OpenFlow connections.  What a controller sends waits in an inbox until it
 * has fallen quiet, so that the order does not depend on who was quicker. */

#include <errno.h>

#include "base/timestamp.h"
#include "model/network/discovery.h"
#include "sim/recorded_order.h"
#include "sim/sim_private.h"

/* The xid of the simulator's own echoes, which no trace shows. */
#define ECHO_XID UINT32_C(0x77336563)

enum { TO_CONTROLLER, TO_SWITCH };

void
sim_connections_create(struct sim *sim, struct sim_switch *device)
{
    size_t count = sim->scenario->controller_count;

    device->connections =
        arena_array(&sim->arena, count + 1, sizeof *device->connections);
    for (size_t i = 0; i < count; i++) {
        device->connections[i] = (struct sim_connection){
            .sim = sim, .device = device, .controller = &sim->controllers[i]};
    }
}

bool
sim_connection_is_wanted(const struct sim_connection *connection)
{
    return !connection->cuts && !connection->device->is_down
           && connection->controller->process.child;
}

bool
sim_connection_is_open(const struct sim_connection *connection)
{
    return connection->peer && !connection->has_ended;
}

static void
enlist(sim_connection_list *list, struct sim_connection *connection,
       bool *is_listed)
{
    if (!*is_listed) {
        *is_listed = true;
        VECTOR_PUSH(list, connection);
    }
}

static struct trace_event
log_at_end(struct sim_connection *connection, enum trace_kind kind,
           enum trace_side from, struct bytes bytes, struct bytes cause)
{
    struct sim *sim = connection->sim;
    struct trace_event event = {.kind = kind,
                                .from = from,
                                .connection = connection->labels,
                                .bytes = bytes};

    sim->counts.messages += kind == TRACE_MESSAGE;
    log_event(sim, &event,
              from == TRACE_FROM_SWITCH
                  ? log_node_of_controller(connection->controller)
                  : log_node_of_sim_switch(sim, connection->device),
              cause);
    return event;
}

/* Receiving. */

static void
hear(struct sim_connection *connection, struct bytes message)
{
    struct sim *sim = connection->sim;

    buffer_put(&connection->inbox, message.data, message.size);
    sim->inbox_bytes += message.size;
    quiescence_hear(sim, connection->controller);
    enlist(&sim->heard, connection, &connection->is_heard);
}

static void
stop_dialling(struct sim_connection *connection)
{
    connection->sim->dial_count -= connection->is_dialling;
    connection->is_dialling = false;
}

static void
on_opened(void *context)
{
    struct sim_connection *connection = context;
    struct sim_controller *controller = connection->controller;
    struct sim *sim = connection->sim;

    stop_dialling(connection);
    connection->peer = switch_peer_create(connection->device->model);
    switch_peer_set_sender(connection->peer, datapath_packet_out, connection);
    controller->latest = connection;
    if (controller->start_time) {
        sim->longest_start = MAX(
            sim->longest_start, timestamp_monotonic() - controller->start_time);
        controller->start_time = 0;
    }
}

static void
on_received(void *context, struct bytes message)
{
    struct sim_connection *connection = context;
    struct sim_controller *controller = connection->controller;
    enum message_type type = message_classify(message).type;

    controller->has_spoken = true;
    controller->has_acted |= type != MESSAGE_ECHO_REQUEST
                             && type != MESSAGE_ECHO_REPLY
                             && type != MESSAGE_HELLO && type != MESSAGE_ERROR;
    if (framing_header(message).xid != ECHO_XID || type != MESSAGE_ECHO_REPLY) {
        hear(connection, message);
        return;
    }
    controller->echo = ECHO_ANSWERED;
    controller->echoing = NULL;
}

static void
on_closed(void *context, const struct error *error)
{
    struct sim_connection *connection = context;

    stop_dialling(connection);
    connection->has_ended = true;
    if (error && !connection->peer) {
        connection->sim->dial_error = *error;
        connection->sim->needs_dialling = true;
    }
    if (connection->controller->echoing == connection) {
        connection->controller->echoing = NULL;
    }
    hear(connection, (struct bytes){0});
}

static void
on_observed(void *context, struct bytes message, bool sent)
{
    struct sim_connection *connection = context;

    if (sent) {
        return;
    }
    enlist(&connection->sim->unacknowledged, connection,
           &connection->is_unacknowledged);
    if (!connection->peer) {
        hear(connection, message);
    }
}

/* Opening and closing. */

void
sim_connection_dial(struct sim_connection *connection)
{
    static const struct session_callbacks callbacks = {
        .opened = on_opened,
        .received = on_received,
        .closed = on_closed,
        .observed = on_observed,
    };
    struct sim *sim = connection->sim;

    connection->session = session_open(
        stream_dial(sim->options.base, &connection->controller->address, NULL),
        &(struct session_options){.versions = UINT32_C(1)
                                              << sim->scenario->version,
                                  .callbacks = &callbacks,
                                  .context = connection});
    connection->is_dialling = sim->may_be_busy = true;
    sim->dial_count++;
}

void
sim_connection_close(struct sim_connection *connection, enum trace_side by)
{
    struct sim_controller *controller = connection->controller;
    struct sim *sim = connection->sim;

    if (!connection->session) {
        return;
    }
    if (connection->labels.id) {
        log_at_end(
            connection, TRACE_DISCONNECT, by, (struct bytes){0},
            log_stamp(sim, by == TRACE_FROM_SWITCH
                               ? log_node_of_sim_switch(sim, connection->device)
                               : log_node_of_controller(controller)));
    }
    stop_dialling(connection);
    session_close(connection->session);
    switch_peer_destroy(connection->peer);
    sim->inbox_bytes -= connection->inbox.size;
    buffer_destroy(&connection->inbox);
    connection->inbox = (struct buffer){0};
    connection->session = NULL;
    connection->peer = NULL;
    connection->labels.id = 0;
    connection->has_ended = false;
    connection->generation++;
    controller->latest =
        controller->latest == connection ? NULL : controller->latest;
    controller->echoing =
        controller->echoing == connection ? NULL : controller->echoing;
    sim->may_be_busy = sim->needs_dialling = true;
}

/* Takes the controller's HELLO out of the inbox. */
static void
log_greeting(struct sim_connection *connection, struct bytes *inbox)
{
    struct sim *sim = connection->sim;
    struct buffer own = {0};
    struct bytes hello;

    connection->labels = (struct trace_connection){
        .id = ++sim->connection_count,
        .dpid = connection->device->node->dpid,
        .dpid_state = TRACE_DPID_KNOWN,
        .version = session_version(connection->session),
    };
    log_event(sim,
              &(struct trace_event){
                  .kind = TRACE_CONNECT,
                  .connection = connection->labels,
                  .connect = {trace_text(connection->device->node->name),
                              trace_text(connection->controller->plan->name),
                              .began_empty = !sim->scenario->tables}},
              log_node_of_sim_switch(sim, connection->device),
              (struct bytes){0});
    hello_put(&own, UINT32_C(1) << sim->scenario->version, 0);
    log_at_end(connection, TRACE_MESSAGE, TRACE_FROM_SWITCH, buffer_bytes(&own),
               log_stamp(sim, log_node_of_sim_switch(sim, connection->device)));
    if (framing_next(inbox, &hello) == FRAMING_WHOLE) {
        log_at_end(
            connection, TRACE_MESSAGE, TRACE_FROM_CONTROLLER, hello,
            log_stamp(sim, log_node_of_controller(connection->controller)));
    }
    buffer_destroy(&own);
}

/* Deliveries. */

static void
write_message(struct sim_connection *connection, struct bytes message)
{
    session_send(connection->session, message);
    connection->controller->latest = connection;
    connection->sim->may_be_busy = true;
    enlist(&connection->sim->written, connection, &connection->is_written);
}

static void
deliver_to_controller(struct sim *sim UNUSED, const struct queued_event *queued)
{
    struct sim_connection *connection = queued->target;

    if (queued->generation == connection->generation
        && !connection->has_ended) {
        log_at_end(connection, TRACE_MESSAGE, TRACE_FROM_SWITCH,
                   queued->content, queued->stamp);
        write_message(connection, queued->content);
    }
}

static bool
is_fatal(const struct sim_controller *controller, struct bytes message)
{
    struct message_class class = message_classify(message);
    const struct message_type_set *types = controller->fatal_types;

    return types && (types->has[class.type] || types->has[class.header_type]);
}

static void
deliver_to_switch(struct sim *sim, const struct queued_event *queued)
{
    struct sim_connection *connection = queued->target;
    struct sim_controller *controller = connection->controller;

    if (queued->generation != connection->generation) {
        return;
    }
    if (!queued->content.size) {
        sim_connection_close(connection, TRACE_FROM_CONTROLLER);
    } else if (is_fatal(controller, queued->content)) {
        log_note(sim, log_node_of_controller(controller),
                 "%s dies, and its %s never gets to %s", controller->plan->name,
                 message_header_name(queued->content),
                 connection->device->node->name);
        sim_controller_kill(sim, controller);
    } else {
        sim_switch_advance(sim, connection->device);

        struct trace_event event =
            log_at_end(connection, TRACE_MESSAGE, TRACE_FROM_CONTROLLER,
                       queued->content, queued->stamp);

        sim_switch_answer(connection, &event);
    }
}

static void
post(struct sim_connection *connection, bool direction, struct bytes message)
{
    struct sim *sim = connection->sim;
    size_t sender = direction == TO_SWITCH
                        ? log_node_of_controller(connection->controller)
                        : log_node_of_sim_switch(sim, connection->device);
    struct queued_event queued = {
        .deliver =
            direction == TO_SWITCH ? deliver_to_switch : deliver_to_controller,
        .target = connection,
        .generation = connection->generation,
        .wakes_controller = direction == TO_CONTROLLER,
        .content = message,
        .stamp = log_stamp(sim, sender),
    };

    if (!event_queue_post(&sim->queue, sim->now, &queued, connection->medium,
                          direction)) {
        sim->counts.lost++;
        log_note(sim, sender, "a %s between %s and %s is lost",
                 message_header_name(message), connection->device->node->name,
                 connection->controller->plan->name);
    }
}

void
sim_connection_post(struct sim_connection *connection, struct bytes message)
{
    post(connection, TO_CONTROLLER, message);
}

void
sim_connection_send_echo(struct sim_connection *connection)
{
    struct message echo = {.type = MESSAGE_ECHO_REQUEST,
                           .version = session_version(connection->session),
                           .xid = ECHO_XID};
    struct buffer wire = {0};
    struct error error;

    if (message_encode(&wire, &echo, &error)) {
        write_message(connection, buffer_bytes(&wire));
        connection->controller->echoing = connection;
    }
    buffer_destroy(&wire);
}

/* Collecting. */

static bool
is_routine(struct bytes wire)
{
    return message_classify(wire).header_type == MESSAGE_MULTIPART_REQUEST
           || discovery_carries_probe(wire);
}

struct harvest {
    bool any;
    bool modifies;
    bool is_unrest;
};

/* Takes from one inbox as much as the recorded order allows. */
static bool
collect(struct sim_connection *connection, struct harvest *harvest)
{
    struct sim *sim = connection->sim;
    struct bytes rest = buffer_bytes(&connection->inbox);
    struct bytes message;

    if (!connection->peer) {
        return false;
    }
    if (!connection->labels.id) {
        log_greeting(connection, &rest);
    }
    for (struct bytes after = rest;
         framing_next(&after, &message) == FRAMING_WHOLE
         && recorded_order_admits(sim->order, connection->labels.dpid, message);
         rest = after) {
        harvest->modifies |= recorded_order_is_change(message);
        harvest->is_unrest = harvest->is_unrest || !is_routine(message);
        post(connection, TO_SWITCH, message);
    }

    size_t taken = connection->inbox.size - rest.size;
    bool ends = !rest.size && connection->has_ended && connection->is_heard;
    if (ends) {
        post(connection, TO_SWITCH, rest);
    }
    if (taken) {
        buffer_consume(&connection->inbox, taken);
    }
    sim->inbox_bytes -= taken;
    connection->is_heard = rest.size;
    return taken || ends;
}

static int
compare_connections(const void *left, const void *right)
{
    const struct sim_connection *a = *(struct sim_connection *const *) left;
    const struct sim_connection *b = *(struct sim_connection *const *) right;

    if (a->device != b->device) {
        return a->device < b->device ? -1 : 1;
    }
    return (a > b) - (a < b);
}

bool
sim_connections_collect(struct sim *sim, bool *modifies)
{
    sim_connection_list *heard = &sim->heard;
    struct harvest harvest = {0};

    if (heard->count) {
        qsort(heard->items, heard->count, sizeof(void *), compare_connections);
    }
    for (bool again = true; again;) {
        size_t count = heard->count;

        again = false;
        heard->count = 0;
        for (size_t i = 0; i < count; i++) {
            struct sim_connection *connection = heard->items[i];

            again |= collect(connection, &harvest);
            connection->is_heard &= connection->peer != NULL;
            if (connection->is_heard) {
                heard->items[heard->count++] = connection;
            }
        }
        harvest.any |= again;
    }
    if (harvest.is_unrest) {
        sim->last_unrest = timestamp_monotonic();
    }
    *modifies = harvest.modifies;
    return harvest.any;
}
