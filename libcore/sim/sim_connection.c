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

    device->channels =
        arena_array(&sim->arena, count + 1, sizeof *device->channels);
    for (size_t i = 0; i < count; i++) {
        device->channels[i] = (struct sim_connection){
            .sim = sim, .device = device, .controller = &sim->controllers[i]};
    }
}

bool
sim_connection_is_wanted(const struct sim_connection *channel)
{
    return !channel->cuts && !channel->device->is_down
           && channel->controller->process.child;
}

bool
sim_connection_is_open(const struct sim_connection *channel)
{
    return channel->peer && !channel->has_ended;
}

static void
enlist(sim_connection_list *list, struct sim_connection *channel,
       bool *is_listed)
{
    if (!*is_listed) {
        *is_listed = true;
        VECTOR_PUSH(list, channel);
    }
}

static struct trace_event
log_at_end(struct sim_connection *channel, enum trace_kind kind,
           enum trace_side from, struct bytes bytes, struct bytes cause)
{
    struct sim *sim = channel->sim;
    struct trace_event event = {.kind = kind,
                                .from = from,
                                .connection = channel->labels,
                                .bytes = bytes};

    sim->counts.messages += kind == TRACE_MESSAGE;
    log_event(sim, &event,
              from == TRACE_FROM_SWITCH
                  ? log_node_of_controller(channel->controller)
                  : log_node_of_sim_switch(sim, channel->device),
              cause);
    return event;
}

/* Receiving. */

static void
hear(struct sim_connection *channel, struct bytes message)
{
    struct sim *sim = channel->sim;

    buffer_put(&channel->inbox, message.data, message.size);
    sim->inbox_bytes += message.size;
    quiescence_hear(sim, channel->controller);
    enlist(&sim->heard, channel, &channel->is_heard);
}

static void
stop_dialling(struct sim_connection *channel)
{
    channel->sim->dial_count -= channel->is_dialling;
    channel->is_dialling = false;
}

static void
on_opened(void *context)
{
    struct sim_connection *channel = context;
    struct sim_controller *controller = channel->controller;
    struct sim *sim = channel->sim;

    stop_dialling(channel);
    channel->peer = switch_peer_create(channel->device->model);
    switch_peer_set_sender(channel->peer, datapath_packet_out, channel);
    controller->latest = channel;
    if (controller->start_time) {
        sim->longest_start = MAX(
            sim->longest_start, timestamp_monotonic() - controller->start_time);
        controller->start_time = 0;
    }
}

static void
on_received(void *context, struct bytes message)
{
    struct sim_connection *channel = context;
    struct sim_controller *controller = channel->controller;
    enum message_type type = message_classify(message).type;

    controller->has_spoken = true;
    controller->has_acted |= type != MESSAGE_ECHO_REQUEST
                             && type != MESSAGE_ECHO_REPLY
                             && type != MESSAGE_HELLO && type != MESSAGE_ERROR;
    if (framing_header(message).xid != ECHO_XID || type != MESSAGE_ECHO_REPLY) {
        hear(channel, message);
        return;
    }
    controller->echo = ECHO_ANSWERED;
    controller->echoing = NULL;
}

static void
on_closed(void *context, const struct error *error)
{
    struct sim_connection *channel = context;

    stop_dialling(channel);
    channel->has_ended = true;
    if (error && !channel->peer) {
        channel->sim->dial_error = *error;
        channel->sim->needs_dialling = true;
    }
    if (channel->controller->echoing == channel) {
        channel->controller->echoing = NULL;
    }
    hear(channel, (struct bytes){0});
}

static void
on_observed(void *context, struct bytes message, bool sent)
{
    struct sim_connection *channel = context;

    if (sent) {
        return;
    }
    enlist(&channel->sim->unacknowledged, channel, &channel->is_unacknowledged);
    if (!channel->peer) {
        hear(channel, message);
    }
}

/* Opening and closing. */

void
sim_connection_dial(struct sim_connection *channel)
{
    static const struct session_callbacks callbacks = {
        .opened = on_opened,
        .received = on_received,
        .closed = on_closed,
        .observed = on_observed,
    };
    struct sim *sim = channel->sim;

    channel->session = session_open(
        stream_dial(sim->options.base, &channel->controller->address, NULL),
        &(struct session_options){.versions = UINT32_C(1)
                                              << sim->scenario->version,
                                  .callbacks = &callbacks,
                                  .context = channel});
    channel->is_dialling = sim->is_stirred = true;
    sim->dial_count++;
}

void
sim_connection_close(struct sim_connection *channel, enum trace_side by)
{
    struct sim_controller *controller = channel->controller;
    struct sim *sim = channel->sim;

    if (!channel->session) {
        return;
    }
    if (channel->labels.id) {
        log_at_end(
            channel, TRACE_DISCONNECT, by, (struct bytes){0},
            log_stamp(sim, by == TRACE_FROM_SWITCH
                               ? log_node_of_sim_switch(sim, channel->device)
                               : log_node_of_controller(controller)));
    }
    stop_dialling(channel);
    session_close(channel->session);
    switch_peer_destroy(channel->peer);
    sim->inbox_bytes -= channel->inbox.size;
    buffer_destroy(&channel->inbox);
    channel->inbox = (struct buffer){0};
    channel->session = NULL;
    channel->peer = NULL;
    channel->labels.id = 0;
    channel->has_ended = false;
    channel->generation++;
    controller->latest =
        controller->latest == channel ? NULL : controller->latest;
    controller->echoing =
        controller->echoing == channel ? NULL : controller->echoing;
    sim->is_stirred = sim->needs_dialling = true;
}

/* Takes the controller's HELLO out of the inbox. */
static void
log_greeting(struct sim_connection *channel, struct bytes *inbox)
{
    struct sim *sim = channel->sim;
    struct buffer own = {0};
    struct bytes hello;

    channel->labels = (struct trace_connection){
        .id = ++sim->connection_count,
        .dpid = channel->device->node->dpid,
        .dpid_state = TRACE_DPID_KNOWN,
        .version = session_version(channel->session),
    };
    log_event(sim,
              &(struct trace_event){
                  .kind = TRACE_CONNECT,
                  .connection = channel->labels,
                  .connect = {trace_text(channel->device->node->name),
                              trace_text(channel->controller->plan->name),
                              .began_empty = !sim->scenario->tables}},
              log_node_of_sim_switch(sim, channel->device), (struct bytes){0});
    hello_put(&own, UINT32_C(1) << sim->scenario->version, 0);
    log_at_end(channel, TRACE_MESSAGE, TRACE_FROM_SWITCH, buffer_bytes(&own),
               log_stamp(sim, log_node_of_sim_switch(sim, channel->device)));
    if (framing_next(inbox, &hello) == FRAMING_WHOLE) {
        log_at_end(channel, TRACE_MESSAGE, TRACE_FROM_CONTROLLER, hello,
                   log_stamp(sim, log_node_of_controller(channel->controller)));
    }
    buffer_destroy(&own);
}

/* Deliveries. */

static void
write_message(struct sim_connection *channel, struct bytes message)
{
    session_send(channel->session, message);
    channel->controller->latest = channel;
    channel->sim->is_stirred = true;
    enlist(&channel->sim->written, channel, &channel->is_written);
}

static void
deliver_to_controller(struct sim *sim UNUSED, const struct queued_event *queued)
{
    struct sim_connection *channel = queued->target;

    if (queued->generation == channel->generation && !channel->has_ended) {
        log_at_end(channel, TRACE_MESSAGE, TRACE_FROM_SWITCH, queued->content,
                   queued->stamp);
        write_message(channel, queued->content);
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
    struct sim_connection *channel = queued->target;
    struct sim_controller *controller = channel->controller;

    if (queued->generation != channel->generation) {
        return;
    }
    if (!queued->content.size) {
        sim_connection_close(channel, TRACE_FROM_CONTROLLER);
    } else if (is_fatal(controller, queued->content)) {
        log_note(sim, log_node_of_controller(controller),
                 "%s dies, and its %s never gets to %s", controller->plan->name,
                 message_header_name(queued->content),
                 channel->device->node->name);
        sim_controller_kill(sim, controller);
    } else {
        sim_switch_advance(sim, channel->device);

        struct trace_event event =
            log_at_end(channel, TRACE_MESSAGE, TRACE_FROM_CONTROLLER,
                       queued->content, queued->stamp);

        sim_switch_answer(channel, &event);
    }
}

static void
post(struct sim_connection *channel, bool direction, struct bytes message)
{
    struct sim *sim = channel->sim;
    size_t sender = direction == TO_SWITCH
                        ? log_node_of_controller(channel->controller)
                        : log_node_of_sim_switch(sim, channel->device);
    struct queued_event queued = {
        .deliver =
            direction == TO_SWITCH ? deliver_to_switch : deliver_to_controller,
        .target = channel,
        .generation = channel->generation,
        .wakes_controller = direction == TO_CONTROLLER,
        .content = message,
        .stamp = log_stamp(sim, sender),
    };

    if (!event_queue_post(&sim->queue, sim->now, &queued, channel->medium,
                          direction)) {
        sim->counts.lost++;
        log_note(sim, sender, "a %s between %s and %s is lost",
                 message_header_name(message), channel->device->node->name,
                 channel->controller->plan->name);
    }
}

void
sim_connection_post(struct sim_connection *channel, struct bytes message)
{
    post(channel, TO_CONTROLLER, message);
}

void
sim_connection_send_echo(struct sim_connection *channel)
{
    struct message echo = {.type = MESSAGE_ECHO_REQUEST,
                           .version = session_version(channel->session),
                           .xid = ECHO_XID};
    struct buffer wire = {0};
    struct error error;

    if (message_encode(&wire, &echo, &error)) {
        write_message(channel, buffer_bytes(&wire));
        channel->controller->echoing = channel;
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
collect(struct sim_connection *channel, struct harvest *harvest)
{
    struct sim *sim = channel->sim;
    struct bytes rest = buffer_bytes(&channel->inbox);
    struct bytes message;

    if (!channel->peer) {
        return false;
    }
    if (!channel->labels.id) {
        log_greeting(channel, &rest);
    }
    for (struct bytes after = rest;
         framing_next(&after, &message) == FRAMING_WHOLE
         && recorded_order_admits(sim->order, channel->labels.dpid, message);
         rest = after) {
        harvest->modifies |= recorded_order_is_change(message);
        harvest->is_unrest = harvest->is_unrest || !is_routine(message);
        post(channel, TO_SWITCH, message);
    }

    size_t taken = channel->inbox.size - rest.size;
    bool ends = !rest.size && channel->has_ended && channel->is_heard;
    if (ends) {
        post(channel, TO_SWITCH, rest);
    }
    if (taken) {
        buffer_consume(&channel->inbox, taken);
    }
    sim->inbox_bytes -= taken;
    channel->is_heard = rest.size;
    return taken || ends;
}

static int
compare_channels(const void *left, const void *right)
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
        qsort(heard->items, heard->count, sizeof(void *), compare_channels);
    }
    for (bool again = true; again;) {
        size_t count = heard->count;

        again = false;
        heard->count = 0;
        for (size_t i = 0; i < count; i++) {
            struct sim_connection *channel = heard->items[i];

            again |= collect(channel, &harvest);
            channel->is_heard &= channel->peer != NULL;
            if (channel->is_heard) {
                heard->items[heard->count++] = channel;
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
