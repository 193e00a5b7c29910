#include "record/relay.h"

#include <errno.h>
#include <event2/event.h>
#include <stdio.h>
#include <sys/queue.h>

#include "channel/framer.h"
#include "channel/listener.h"
#include "openflow/message/framing.h"
#include "record/table_dump.h"
#include "record/xid_map.h"

enum {
    /* The backlog toward one side at which the other is made to wait. */
    MAX_BACKLOG = 64 << 10,

    /* How long one side may stay silent after the other has ended. */
    LINGER_SECONDS = 60,

    /* How long a peer may take for its first message, so that stray connections
       do not use up descriptors. */
    GREETING_SECONDS = 10,

    /* How long a dump may stay silent after the controller has ended. */
    DUMP_LINGER_SECONDS = 5,

    /* A dump that outruns the writer is paused, for 3 seconds in all. */
    DUMP_PAUSE_MICROSECONDS = 20000,
    MAX_DUMP_PAUSES = 150,
};

struct relay_side {
    struct splice *splice;
    struct relay_side *other;
    enum trace_side role;
    struct stream *stream; /* NULL before it is dialled, or once it broke. */
    struct framer framer;
    bool spoke;        /* A whole message has come. */
    bool ended;        /* No more bytes will come. */
    bool shutdown_due; /* The other side has yet to be told of the end. */
};

/* One relayed connection. */
struct splice {
    TAILQ_ENTRY(splice) node;
    struct relay *relay;
    struct relay_side peer; /* The side that connected to the listener. */
    struct relay_side target;

    bool joined; /* Both sides opened, and the trace knows the connection. */
    struct sink_connection connection;
    struct event *greeting;
    struct interposer *interposer; /* NULL while nothing is changed. */
    struct table_dump dump;
    struct event *dump_pause; /* NULL unless the dump is paused. */
    unsigned int dump_pauses;

    /* How the connection is ending. */
    enum trace_side ended_by;
    char *reason;
    bool reset;
    struct event *linger;
};

struct relay {
    struct record_source_context *context;
    const struct record_route *route;
    struct listener *listener;
    struct record_source_target target;
    TAILQ_HEAD(, splice) splices; /* The longest unserved first. */
    struct table_dump_backoff dump_backoff;

    /* With --lossless, everyone waits while the writer catches up. */
    bool waiting;
    struct event *relief;
};

static const struct stream_callbacks side_callbacks;

/* Flow control. */

/* What this side has sent, and the other has yet to get. */
static size_t
backlog_of(const struct relay_side *side)
{
    const struct interposer *interposer = side->splice->interposer;

    return stream_backlog(side->other->stream)
           + (interposer && side->role == TRACE_FROM_CONTROLLER
                  ? interposer_backlog(interposer)
                  : 0);
}

static void
update_pause(const struct relay_side *side)
{
    const struct splice *splice = side->splice;
    const struct stream *sink = side->other->stream;

    if (side->stream) {
        stream_pause(side->stream, !splice->joined || splice->relay->waiting
                                       || !sink
                                       || backlog_of(side) >= MAX_BACKLOG
                                       || (splice->dump_pause
                                           && side->role == TRACE_FROM_SWITCH));
    }
}

static void
update_pauses(const struct splice *splice)
{
    update_pause(&splice->peer);
    update_pause(&splice->target);
}

static void
follow_writer(evutil_socket_t fd UNUSED, short what UNUSED, void *relay_)
{
    struct relay *relay = relay_;
    struct trace_writer *writer = sink_writer(relay->context->sink);
    bool congested = trace_writer_is_congested(writer);
    struct splice *splice;

    if (congested != relay->waiting) {
        relay->waiting = congested;
        TAILQ_FOREACH (splice, &relay->splices, node) {
            update_pauses(splice);
        }
    }
    if (congested) {
        if (!relay->relief) {
            relay->relief = event_new(relay->context->base,
                                      trace_writer_relief_descriptor(writer),
                                      EV_READ, follow_writer, relay);
        }
        event_add(relay->relief, NULL);
    }
}

/* Many large tables at once would overflow the writer's queue. */
static void
pace_dump(evutil_socket_t fd UNUSED, short what UNUSED, void *splice_)
{
    struct splice *splice = splice_;
    const struct record_source_context *context = splice->relay->context;

    if (splice->dump_pause) {
        event_free(splice->dump_pause);
        splice->dump_pause = NULL;
    }
    if (splice->dump.is_streaming && splice->dump_pauses < MAX_DUMP_PAUSES
        && sink_is_behind(context->sink)) {
        splice->dump_pauses++;
        splice->dump_pause = evtimer_new(context->base, pace_dump, splice);
        event_add(splice->dump_pause,
                  &(struct timeval){0, DUMP_PAUSE_MICROSECONDS});
    }
    update_pauses(splice);
}

/* Ending. */

static void
close_side(struct relay_side *side)
{
    if (side->splice->reset) {
        stream_reset(side->stream);
    } else {
        stream_close(side->stream);
    }
    side->stream = NULL;
    side->ended = true;
}

static void
destroy_splice(struct splice *splice)
{
    close_side(&splice->peer);
    close_side(&splice->target);
    framer_destroy(&splice->peer.framer);
    framer_destroy(&splice->target.framer);
    if (splice->joined) {
        sink_release(splice->relay->context->sink, &splice->connection);
        event_free(splice->greeting);
    }
    if (splice->linger) {
        event_free(splice->linger);
    }
    if (splice->dump_pause) {
        event_free(splice->dump_pause);
    }
    interposer_destroy(splice->interposer);
    TAILQ_REMOVE(&splice->relay->splices, splice, node);
    free(splice->reason);
    free(splice);
}

static void
disconnect(evutil_socket_t fd UNUSED, short what UNUSED, void *splice_)
{
    struct splice *splice = splice_;

    sink_disconnect(splice->relay->context->sink, &splice->connection, 0,
                    splice->ended_by, splice->reason);
    destroy_splice(splice);
}

/* Whether nothing more can go from this side to the other. */
static bool
is_spent(const struct relay_side *side)
{
    const struct stream *sink = side->other->stream;

    return !sink || (side->ended && !stream_backlog(sink));
}

/* A switch that sees the controller's end would cut the dump short. */
static void
pass_on_shutdown(struct relay_side *side)
{
    if (side->shutdown_due && side->other->stream
        && (side->role == TRACE_FROM_SWITCH
            || !side->splice->dump.has_late_request)) {
        side->shutdown_due = false;
        stream_shutdown(side->other->stream);
    }
}

/* Updates the pauses and timers after an event, and may free the splice. */
static void
settle(struct splice *splice)
{
    if (is_spent(&splice->peer) && is_spent(&splice->target)) {
        disconnect(-1, 0, splice);
        return;
    }
    update_pauses(splice);
    if (splice->linger) {
        int seconds = splice->dump.has_late_request ? DUMP_LINGER_SECONDS
                                                    : LINGER_SECONDS;

        pass_on_shutdown(&splice->peer);
        pass_on_shutdown(&splice->target);
        event_add(splice->linger, &(struct timeval){seconds, 0});
    }
}

static void
end_side(struct relay_side *side, const char *reason)
{
    struct splice *splice = side->splice;
    struct buffer *partial = &side->framer.partial;

    if (splice->interposer) {
        interposer_end(splice->interposer);
    }
    if (!splice->linger) {
        table_dump_interrupt(&splice->dump, splice->interposer, side->role);
        splice->ended_by = side->role;
        splice->reason =
            partial->size ? xasprintf("%s%s%zu bytes into a message", reason,
                                      *reason ? ", " : "closed ", partial->size)
                          : xstrdup(reason);
        splice->linger =
            evtimer_new(splice->relay->context->base, disconnect, splice);
    }
    if (partial->size && side->other->stream) {
        stream_write(side->other->stream, buffer_bytes(partial));
    }
    framer_destroy(&side->framer);
    side->ended = true;
}

static void
side_ended(void *side_)
{
    struct relay_side *side = side_;

    end_side(side, "");
    side->shutdown_due = true;
    settle(side->splice);
}

static void
fail_to_join(struct relay_side *side, const struct error *error)
{
    struct splice *splice = side->splice;
    struct relay *relay = splice->relay;

    if (side == &splice->target) {
        record_source_target_missed(relay->context, &relay->target, error);
    } else {
        record_source_drop_peer(relay->context, stream_name(side->stream),
                                error);
    }

    /* If the target failed, a reset is the nearest thing to ECONNREFUSED for
     * the peer.  If the peer failed TLS, an orderly close delivers the alert.
     */
    splice->reset = side == &splice->target;
    destroy_splice(splice);
}

static void
side_failed(void *side_, const struct error *error)
{
    struct relay_side *side = side_;
    struct splice *splice = side->splice;

    if (!splice->joined) {
        fail_to_join(side, error);
        return;
    }
    if (!error->number) {
        record_source_drop_peer(splice->relay->context,
                                stream_name(side->stream), error);
    }

    /* EPIPE tells of an orderly close that a write ran into. */
    end_side(side, error->number == EPIPE ? "" : error->message);
    close_side(side);
    splice->reset = error->number && error->number != EPIPE;
    settle(splice);
}

/* Forwarding. */

static void
store(struct splice *splice, struct trace_event *event, size_t count)
{
    sink_messages(splice->relay->context->sink, &splice->connection, event,
                  count);
}

static void
take_interposer_output(void *splice_, struct trace_event *event,
                       unsigned int uses)
{
    struct splice *splice = splice_;
    const struct relay_side *from =
        event->from == splice->peer.role ? &splice->peer : &splice->target;

    if (uses & INTERPOSER_FORWARD) {
        /* Nothing can be injected after the end of the stream. */
        if ((from->ended && !from->shutdown_due) || !from->other->stream) {
            return;
        }
        stream_queue(from->other->stream, event->bytes);
    } else {
        table_dump_answered(&splice->dump, event->bytes);
    }
    if (uses & INTERPOSER_RECORD) {
        store(splice, event, 1);
    }
}

/* Messages that are not changed go out in one write, and as one record. */
static void
pass_on(struct relay_side *side, const uint8_t *start, const uint8_t *end,
        size_t count)
{
    if (count) {
        struct trace_event event = {
            .kind = TRACE_MESSAGE,
            .from = side->role,
            .bytes = {start, (size_t) (end - start)},
        };

        side->spoke = true;
        stream_write(side->other->stream, event.bytes);
        store(side->splice, &event, count);
    }
}

static void
follow_interposer(struct splice *splice)
{
    if (splice->dump.state == TABLE_DUMP_BARRED) {
        const struct relay *relay = splice->relay;

        record_source_warn(
            relay->context,
            relay->route->to_switch ? relay->route->target.name
                                    : relay_name(relay),
            "a switch lost its last connection before it had told its "
            "tables, so it is relayed without that request for an hour");
    }
    if (splice->dump.state != TABLE_DUMP_NONE) {
        table_dump_follow(&splice->dump, splice->interposer);
    }
    if (splice->dump.is_streaming && !splice->dump_pause) {
        pace_dump(-1, 0, splice);
    }
    if (splice->dump.state == TABLE_DUMP_NONE
        && interposer_is_finished(splice->interposer)) {
        interposer_destroy(splice->interposer);
        splice->interposer = NULL;
    }
}

static bool
forward(struct relay_side *side, struct bytes *rest, struct error *error)
{
    if (!side->spoke && !framer_check_opening(*rest, error)) {
        return false;
    }

    struct interposer *interposer = side->splice->interposer;
    const uint8_t *start = rest->data;
    struct bytes message;
    enum framing framing;
    size_t count = 0;
    while ((framing = framing_next(rest, &message)) == FRAMING_WHOLE) {
        /* After a message that passed, only the xid needs a look. */
        if (!interposer || (count && xid_map_always_passes(message))
            || interposer_passes(interposer, message)) {
            count++;
            continue;
        }
        pass_on(side, start, message.data, count);
        start = rest->data;
        count = 0;
        side->spoke = true;
        interposer_input(interposer, side->role, message);
    }
    pass_on(side, start, rest->data, count);
    if (interposer) {
        follow_interposer(side->splice);
    }
    return framing != FRAMING_INVALID
           || error_set(error,
                        "a message's length is %u, less than its own header",
                        framing_header(*rest).length);
}

static void
side_received(void *side_, struct bytes bytes)
{
    struct relay_side *side = side_;
    struct splice *splice = side->splice;
    struct relay *relay = splice->relay;
    struct bytes rest = framer_begin(&side->framer, bytes);
    struct error error;

    if (!forward(side, &rest, &error)) {
        framer_destroy(&side->framer);
        side_failed(side, &error);
        return;
    }
    framer_end(&side->framer, rest);
    if (relay->context->config->lossless) {
        TAILQ_REMOVE(&relay->splices, splice, node);
        TAILQ_INSERT_TAIL(&relay->splices, splice, node);
        follow_writer(-1, 0, relay);
    }
    settle(splice);
}

static void
side_drained(void *side_)
{
    const struct relay_side *side = side_;

    settle(side->splice);
}

/* Opening. */

static void
expect_greeting(evutil_socket_t fd UNUSED, short what UNUSED, void *splice_)
{
    struct splice *splice = splice_;
    struct error error;

    if (splice->peer.spoke || splice->peer.ended) {
        return;
    }
    if (splice->relay->waiting) {
        event_add(splice->greeting, &(struct timeval){GREETING_SECONDS, 0});
        return;
    }
    error_format(&error, 0, "it sent no message in %d seconds",
                 GREETING_SECONDS);
    side_failed(&splice->peer, &error);
}

static enum interposer_task
choose_task(struct splice *splice)
{
    struct relay *relay = splice->relay;
    bool to_switch = relay->route->to_switch;

    if (relay->context->config->dump_tables != RECORD_DUMP_OFF
        && table_dump_start(&splice->dump, &relay->dump_backoff,
                            &splice->connection.labels, to_switch)) {
        return INTERPOSER_DUMP;
    }
    return to_switch || splice->dump.state == TABLE_DUMP_DEFERRED
               ? INTERPOSER_IDENTIFY
               : INTERPOSER_ASK_NOTHING;
}

static void
join(struct splice *splice)
{
    struct relay *relay = splice->relay;
    struct record_source_context *context = relay->context;
    const char *peer = stream_name(splice->peer.stream);
    const char *target = stream_name(splice->target.stream);
    bool to_switch = relay->route->to_switch;

    record_source_target_reached(context, &relay->target);
    sink_connect(context->sink, &splice->connection, 0,
                 to_switch ? target : peer, to_switch ? peer : target, false);

    enum interposer_task task = choose_task(splice);
    if (task != INTERPOSER_ASK_NOTHING
        || context->config->mirror.datastores.count) {
        splice->interposer = interposer_create(task, context->mirror,
                                               take_interposer_output, splice);
    }
    splice->joined = true;
    splice->greeting = evtimer_new(context->base, expect_greeting, splice);
    event_add(splice->greeting, &(struct timeval){GREETING_SECONDS, 0});
    update_pauses(splice);
}

static void
start_side(struct relay_side *side, struct stream *stream)
{
    side->stream = stream;
    stream_pause(stream, true);
    stream_start(stream, &side_callbacks, side);
}

/* The target is dialled only for a peer that has passed verification. */
static void
side_opened(void *side_)
{
    struct relay_side *side = side_;
    struct splice *splice = side->splice;
    const struct relay *relay = splice->relay;

    if (side == &splice->target) {
        join(splice);
    } else {
        start_side(&splice->target,
                   stream_dial(relay->context->base, &relay->route->target,
                               relay->context->tls));
    }
}

static const struct stream_callbacks side_callbacks = {
    .opened = side_opened,
    .received = side_received,
    .drained = side_drained,
    .ended = side_ended,
    .failed = side_failed,
};

static void
accept_peer(void *relay_, struct stream *stream)
{
    struct relay *relay = relay_;
    struct splice *splice = xmalloc(sizeof *splice);
    bool to_switch = relay->route->to_switch;

    *splice = (struct splice){
        .relay = relay,
        .peer = {splice, &splice->target,
                 .role = to_switch ? TRACE_FROM_CONTROLLER : TRACE_FROM_SWITCH},
        .target = {splice, &splice->peer,
                   .role =
                       to_switch ? TRACE_FROM_SWITCH : TRACE_FROM_CONTROLLER},
    };
    TAILQ_INSERT_TAIL(&relay->splices, splice, node);
    start_side(&splice->peer, stream);
}

struct relay *
relay_open(struct record_source_context *context,
           const struct record_route *route, struct error *error)
{
    struct relay *relay = xmalloc(sizeof *relay);
    const struct listener_options options = {
        .address = &route->listen,
        .tls = context->tls,
        .warnings = context->warnings,
        .accepted = accept_peer,
        .context = relay,
    };

    *relay = (struct relay){
        .context = context,
        .route = route,
        .listener = listener_inherit(context->base, &options,
                                     context->config->sockets, error),
        .target = {.address = &route->target,
                   .role = route->to_switch ? "switch" : "controller"},
    };
    if (!relay->listener) {
        free(relay);
        return NULL;
    }
    TAILQ_INIT(&relay->splices);
    return relay;
}

void
relay_close(struct relay *relay)
{
    listener_close(relay->listener);
    for (struct splice *splice = TAILQ_FIRST(&relay->splices), *next; splice;
         splice = next) {
        next = TAILQ_NEXT(splice, node);
        destroy_splice(splice);
    }
    if (relay->relief) {
        event_free(relay->relief);
    }
    map_destroy(&relay->dump_backoff.switches);
    free(relay);
}

const char *
relay_name(const struct relay *relay)
{
    return listener_name(relay->listener);
}
