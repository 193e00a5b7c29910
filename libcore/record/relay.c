#include "record/relay.h"

#include <errno.h>
#include <event2/event.h>
#include <stdio.h>
#include <sys/queue.h>

#include "channel/framer.h"
#include "channel/listener.h"
#include "openflow/framing.h"
#include "record/interposer.h"

enum {
    /* The backlog toward one side at which the other is made to wait. */
    MOST_BACKLOG = 64 << 10,

    /* How long one side may stay silent after the other has ended. */
    LINGER_SECONDS = 60,

    /* For a peer's first message, so that strays do not use up descriptors. */
    GREETING_SECONDS = 10,
};

struct side {
    struct splice *splice;
    struct side *other;
    enum trace_side role;
    struct stream *stream; /* NULL before it is dialled, or once it broke. */
    struct framer framer;
    bool spoke; /* A whole message has come. */
    bool ended; /* No more will. */
};

/* One relayed connection. */
struct splice {
    TAILQ_ENTRY(splice) node;
    struct relay *relay;
    struct side peer; /* It connected to us. */
    struct side target;

    bool joined; /* Both sides opened, and the trace knows the connection. */
    struct journal_connection connection;
    struct event *greeting;
    struct interposer *interposer; /* NULL while nothing is changed. */

    /* How it is ending. */
    enum trace_side ended_by;
    char *reason;
    bool reset;
    struct event *linger;
};

struct relay {
    struct source_context *context;
    const struct record_route *route;
    struct listener *listener;
    struct source_target target;
    TAILQ_HEAD(, splice) splices; /* The longest unserved first. */

    /* With --lossless, everyone waits while the writer catches up. */
    bool waiting;
    struct event *relief;
};

static const struct stream_callbacks side_callbacks;

/* Flow control. */

/* What this side has sent, and the other has yet to get. */
static size_t
backlog_of(const struct side *side)
{
    const struct interposer *interposer = side->splice->interposer;

    return stream_backlog(side->other->stream)
           + (interposer && side->role == TRACE_FROM_CONTROLLER
                  ? interposer_backlog(interposer)
                  : 0);
}

static void
update_pause(const struct side *side)
{
    const struct stream *sink = side->other->stream;

    if (side->stream) {
        stream_pause(side->stream, !side->splice->joined
                                       || side->splice->relay->waiting || !sink
                                       || backlog_of(side) >= MOST_BACKLOG);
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
    struct trace_writer *writer = journal_writer(relay->context->journal);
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

/* Ending. */

static void
close_side(struct side *side)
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
        journal_release(splice->relay->context->journal, &splice->connection);
        event_free(splice->greeting);
    }
    if (splice->linger) {
        event_free(splice->linger);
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

    journal_disconnect(splice->relay->context->journal, &splice->connection, 0,
                       splice->ended_by, splice->reason);
    destroy_splice(splice);
}

/* Whether nothing more can go from this side to the other. */
static bool
is_spent(const struct side *side)
{
    const struct stream *sink = side->other->stream;

    return !sink || (side->ended && !stream_backlog(sink));
}

/* Takes stock after an event, and may free the splice. */
static void
settle(struct splice *splice)
{
    if (is_spent(&splice->peer) && is_spent(&splice->target)) {
        disconnect(-1, 0, splice);
        return;
    }
    update_pauses(splice);
    if (splice->linger) {
        event_add(splice->linger, &(struct timeval){LINGER_SECONDS, 0});
    }
}

static void
end_side(struct side *side, const char *reason)
{
    struct splice *splice = side->splice;
    struct buffer *partial = &side->framer.partial;

    if (splice->interposer) {
        interposer_end(splice->interposer);
    }
    if (!splice->linger) {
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
    struct side *side = side_;

    end_side(side, "");
    if (side->other->stream) {
        stream_shutdown(side->other->stream);
    }
    settle(side->splice);
}

static void
fail_to_join(struct side *side, const struct error *error)
{
    struct splice *splice = side->splice;
    struct relay *relay = splice->relay;

    if (side == &splice->target) {
        source_target_missed(relay->context, &relay->target, error);
    } else {
        source_drop_peer(relay->context, stream_name(side->stream), error);
    }

    /* A reset is the nearest thing to the refusal that the peer would have
     * met.  Its own failure of TLS ends in good order, to deliver the alert. */
    splice->reset = side == &splice->target;
    destroy_splice(splice);
}

static void
side_failed(void *side_, const struct error *error)
{
    struct side *side = side_;
    struct splice *splice = side->splice;

    if (!splice->joined) {
        fail_to_join(side, error);
        return;
    }
    if (!error->number) {
        source_drop_peer(splice->relay->context, stream_name(side->stream),
                         error);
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
    journal_messages(splice->relay->context->journal, &splice->connection,
                     event, count);
}

static void
interposer_spoke(void *splice_, struct trace_event *event, unsigned int uses)
{
    struct splice *splice = splice_;
    const struct side *from =
        event->from == splice->peer.role ? &splice->peer : &splice->target;

    if (uses & INTERPOSER_FORWARD) {
        /* Nothing can be injected after the end of the stream. */
        if (from->ended || !from->other->stream) {
            return;
        }
        stream_queue(from->other->stream, event->bytes);
    }
    if (uses & INTERPOSER_RECORD) {
        store(splice, event, 1);
    }
}

static void
interpose(struct side *side, struct bytes *rest)
{
    struct splice *splice = side->splice;
    struct bytes message;

    while (splice->interposer
           && framing_next(rest, &message) == FRAMING_WHOLE) {
        side->spoke = true;
        interposer_input(splice->interposer, side->role, message);
        if (interposer_is_finished(splice->interposer)) {
            interposer_destroy(splice->interposer);
            splice->interposer = NULL;
        }
    }
}

/* All the whole messages of a read go out in one write, and as one record. */
static bool
forward(struct side *side, struct bytes *rest, struct error *error)
{
    if (!side->spoke && !framer_check_opening(*rest, error)) {
        return false;
    }
    interpose(side, rest);

    struct trace_event event = {
        .kind = TRACE_MESSAGE,
        .from = side->role,
        .bytes = *rest,
    };
    struct bytes message;
    enum framing framing;
    size_t count = 0;
    while ((framing = framing_next(rest, &message)) == FRAMING_WHOLE) {
        count++;
    }
    if (count) {
        event.bytes.size -= rest->size;
        side->spoke = true;
        stream_write(side->other->stream, event.bytes);
        store(side->splice, &event, count);
    }
    return framing != FRAMING_INVALID
           || error_set(error,
                        "a message's length is %u, less than its own header",
                        framing_header(*rest).length);
}

static void
side_received(void *side_, struct bytes bytes)
{
    struct side *side = side_;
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
    const struct side *side = side_;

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

static void
join(struct splice *splice)
{
    struct relay *relay = splice->relay;
    struct source_context *context = relay->context;
    const char *peer = stream_name(splice->peer.stream);
    const char *target = stream_name(splice->target.stream);
    bool to_switch = relay->route->to_switch;
    enum interposer_task task = context->config->dump_tables ? INTERPOSER_SURVEY
                                : to_switch ? INTERPOSER_IDENTIFY
                                            : INTERPOSER_ASK_NOTHING;

    source_target_reached(context, &relay->target);
    journal_connect(context->journal, &splice->connection, 0,
                    to_switch ? target : peer, to_switch ? peer : target,
                    false);
    if (task != INTERPOSER_ASK_NOTHING || context->mirror) {
        splice->interposer =
            interposer_create(task, context->mirror, interposer_spoke, splice);
    }
    splice->joined = true;
    splice->greeting = evtimer_new(context->base, expect_greeting, splice);
    event_add(splice->greeting, &(struct timeval){GREETING_SECONDS, 0});
    update_pauses(splice);
}

static void
start_side(struct side *side, struct stream *stream)
{
    side->stream = stream;
    stream_pause(stream, true);
    stream_start(stream, &side_callbacks, side);
}

/* The target is dialled only for a peer that has passed verification. */
static void
side_opened(void *side_)
{
    struct side *side = side_;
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
relay_open(struct source_context *context, const struct record_route *route,
           struct error *error)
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
        .listener = listener_open(context->base, &options, error),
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
    free(relay);
}

const char *
relay_name(const struct relay *relay)
{
    return listener_name(relay->listener);
}
