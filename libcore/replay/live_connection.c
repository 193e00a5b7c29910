#include "replay/live_connection.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "channel/dump_request.h"
#include "channel/error_quote.h"
#include "openflow/match/version.h"
#include "openflow/message/message_peek.h"
#include "replay/replay_engine.h"
#include "trace/trace_writer.h"

enum {
    /* More small messages than the socket buffers of both ends hold. */
    LOG_SIZE = 1 << 18,

    /* A peer that talks, but never answers, gets this many times as long. */
    CHATTER_TIMEOUT = 6,
};

struct sent_message {
    uint64_t clock;
    uint32_t live;
    uint32_t xid;
    uint32_t fingerprint;
};

void
live_connections_init(struct live_connections *connections)
{
    *connections = (struct live_connections){
        .log = xcalloc(LOG_SIZE, sizeof *connections->log),

        /* A random start, since no range of xids is reserved and the trace may
         * itself be of a replay. */
        .next_xid = (uint32_t) hash_uint(timestamp_now(), 0),
    };
    TAILQ_INIT(&connections->all);
}

void
live_connections_destroy(struct live_connections *connections)
{
    for (struct live_connection *next, *live = TAILQ_FIRST(&connections->all);
         live; live = next) {
        next = TAILQ_NEXT(live, link);
        live_connection_destroy(live);
    }
    hash_table_destroy(&connections->by_dpid);
    free(connections->log);
}

/* Recording. */

static enum trace_side
side_of(const struct live_connection *live, bool is_ours)
{
    bool plays_switch = live->replay->role->side == TRACE_FROM_SWITCH;

    return plays_switch == is_ours ? TRACE_FROM_SWITCH : TRACE_FROM_CONTROLLER;
}

static void
record(struct live_connection *live, struct trace_event event)
{
    const struct replay_options *options = &live->replay->options;

    event.time = timestamp_now();
    event.connection = live->labels;
    if (options->recording) {
        trace_writer_append(options->recording, &event);
    }
    if (options->observe) {
        event.clock = live->replay->connections.clock;
        options->observe(options->context, &event);
    }
}

static bool
is_own_exchange(const struct live_connection *live, struct bytes message)
{
    return live->request.is_open
           && framing_header(message).xid == live->request.xid;
}

static void
record_message(struct live_connection *live, struct bytes message, bool is_ours)
{
    struct trace_event event = {.kind = TRACE_MESSAGE,
                                .from = side_of(live, is_ours),
                                .bytes = message};

    if (!live->is_recorded) {
        struct trace_writer *writer = live->replay->options.recording;
        struct trace_event connect = {.kind = TRACE_CONNECT};
        struct bytes name = {(const uint8_t *) live->name, strlen(live->name)};

        if (side_of(live, false) == TRACE_FROM_SWITCH) {
            connect.connect.switch_address = name;
        } else {
            connect.connect.controller_address = name;
            connect.connect.began_empty = !live->replay->has_checkpoint;
        }
        live->labels.id =
            writer ? trace_writer_new_connection(writer) : live->number;
        live->is_recorded = true;
        record(live, connect);
    }
    if (is_own_exchange(live, message) && live->is_labelled) {
        event.message.handling = TRACE_INJECTED;
    }
    trace_connection_learn(&live->labels, message);
    record(live, event);
}

/* Closing. */

static void
end_session(struct live_connection *live, bool by_us)
{
    if (live->is_recorded) {
        record(live, (struct trace_event){.kind = TRACE_DISCONNECT,
                                          .from = side_of(live, by_us)});
    }
    session_close(live->session);
    live->session = NULL;
    live->state = LIVE_CONNECTION_CLOSED;
    live->closed_time = live->replay->time;
    expect_cancel(&live->replay->expect, &live->expected);
}

void
live_connection_close(struct live_connection *live)
{
    if (live->state != LIVE_CONNECTION_CLOSED) {
        live->is_explained = true;
        end_session(live, true);
    }
}

void
live_connection_fail(struct live_connection *live,
                     enum replay_incident_kind fault, const char *format, ...)
{
    va_list arguments;

    if (live->state == LIVE_CONNECTION_CLOSED || live->replay->is_stopped) {
        return;
    }
    va_start(arguments, format);
    vsnprintf(live->failure.message, sizeof live->failure.message, format,
              arguments);
    va_end(arguments);
    live->fault = fault;
    end_session(live, true);

    /* A controller that hangs does so on all of its connections. */
    live->replay->is_stopped |=
        fault == REPLAY_HANG && live->replay->role->side == TRACE_FROM_SWITCH;
}

void
live_connection_report(struct live_connection *live)
{
    struct replay *replay = live->replay;
    uint64_t clock = live->fault == REPLAY_HANG && live->quiet_clock
                         ? live->quiet_clock
                         : live->clock;
    struct buffer place = {0};

    if (live->state != LIVE_CONNECTION_CLOSED || live->is_explained) {
        return;
    }
    live->is_explained = true;
    buffer_put_string(&place, live->name);
    if (live->is_labelled) {
        buffer_printf(&place, " (switch %016" PRIx64 ")", live->labels.dpid);
    }

    bool was_recorded = live->may_close && live->fault == REPLAY_DISCONNECT;
    struct replay_incident *incident = engine_report(
        replay, live->fault, clock ? clock : replay->outcome.clock,
        live->labels.dpid, "%s: %s%s", buffer_string(&place),
        live->failure.message,
        was_recorded ? " (the recorded one closed here too)" : "");
    if (incident) {
        incident->was_recorded = was_recorded;
    }
    buffer_destroy(&place);
}

void
live_connection_destroy(struct live_connection *live)
{
    struct replay *replay = live->replay;

    live_connection_close(live);
    if (live->role_state) {
        live->free_role_state(live);
    }
    if (live->is_labelled) {
        hash_table_remove(&replay->connections.by_dpid, &live->node);
    }
    TAILQ_REMOVE(&replay->connections.all, live, link);
    diff_stream_close(live->diff);
    buffer_destroy(&live->request.reply);
    free(live);
}

bool
live_connection_may_come_up(const struct live_connection *live)
{
    const struct replay *replay = live->replay;
    int number = live->failure.number;

    return live->state == LIVE_CONNECTION_CLOSED && live->target
           && (number == ECONNREFUSED || number == ENOENT)
           && replay->dials_again && !replay->is_stopped
           && timestamp_monotonic() < replay->connect_deadline;
}

/* Errors. */

/* Errors come in the order of the requests, and some controllers give every
 * request the same xid.  A short quote is matched by the xid alone. */
static uint64_t
find_refused_clock(struct live_connection *live, struct bytes error)
{
    const struct live_connections *connections = &live->replay->connections;
    struct error_quote quote = error_quote_read(error);
    uint32_t fingerprint = (uint32_t) message_peek_fingerprint(quote.bytes);
    uint64_t oldest = connections->logged - MIN(connections->logged, LOG_SIZE);
    uint64_t likeliest = 0;

    for (uint64_t i = MAX(oldest, live->log_position); i < connections->logged;
         i++) {
        const struct sent_message *sent = &connections->log[i % LOG_SIZE];

        if (sent->live == live->number
            && error_quote_has_xid(&quote, sent->xid)) {
            if (sent->fingerprint == fingerprint) {
                live->log_position = i + 1;
                return sent->clock;
            }
            likeliest = likeliest ? likeliest : sent->clock;
        }
    }
    return likeliest;
}

/* Returns the clock of the refused message, if that is of use, or else 0. */
static uint64_t
note_error(struct live_connection *live, struct bytes wire)
{
    struct replay_outcome *outcome = &live->replay->outcome;
    struct replay_error_tally *tally = NULL;
    struct arena arena = {0};
    struct message error, request;
    uint64_t clock = 0;

    outcome->counts.refused++;
    if (message_peek_decode(wire, &arena, &error)) {
        tally = replay_outcome_tally_error(outcome, &error);
    }
    if (tally && (!tally->count || live->diff)) {
        clock = find_refused_clock(live, wire);
    }
    if (tally && !tally->count++) {
        tally->clock = clock;
        tally->dpid = live->labels.dpid;
        if (message_peek_decode(error.error.data, &arena, &request)) {
            struct buffer text = {0};

            message_peek_describe(&text, error.error.data);
            tally->request = buffer_string(&text);
        }
    }
    arena_destroy(&arena);
    return clock;
}

/* The session's callbacks. */

static void
opened(void *live_)
{
    struct live_connection *live = live_;

    live->state = LIVE_CONNECTION_OPEN;
    live->fault = REPLAY_DISCONNECT;
    live->labels.version = session_version(live->session);
    live->replay->last_stimulus = live->last_heard = timestamp_monotonic();
    live->replay->outcome.counts.connections++;
    if (!(live->offered >> live->labels.version & 1)) {
        live_connection_fail(
            live, REPLAY_VERSION, "the %s speaks only OpenFlow %s",
            live->replay->role->peer_noun, version_name(live->labels.version));
    } else {
        live->replay->role->opened(live);
    }
}

static void
received(void *live_, struct bytes message)
{
    struct live_connection *live = live_;
    struct replay *replay = live->replay;
    struct message_class class = message_classify(message);

    if (transaction_receive(&live->request, message)) {
        live->quiet_clock = 0;
        if (!live->is_labelled) {
            replay->role->received(live, message, &class);
        }
        return;
    }
    if (class.type == MESSAGE_ECHO_REPLY) {
        return;
    }

    replay->outcome.counts.received++;
    replay->last_heard = live->last_heard = timestamp_monotonic();
    live->quiet_clock = 0;

    uint64_t cause =
        class.type == MESSAGE_ERROR ? note_error(live, message) : 0;
    if (!replay->role->received(live, message, &class)) {
        return;
    }
    if (live->diff) {
        diff_live(live->diff, message,
                  cause ? cause : replay->connections.clock);
    }
    if (!class.more
        && expect_receive(&replay->expect, &live->expected,
                          error_quote_answer_type(message, class.type))) {
        replay->last_arrival = live->last_heard;
    }
}

static void
closed(void *live_, const struct error *error)
{
    struct live_connection *live = live_;
    const char *noun = live->replay->role->peer_noun;
    int number = error ? error->number : 0;

    if (live->fault != REPLAY_VERSION) {
        live->fault = live->state == LIVE_CONNECTION_OPEN ? REPLAY_DISCONNECT
                      : number == ETIMEDOUT               ? REPLAY_HANG
                                                          : REPLAY_UNREACHABLE;
    }
    if (live->fault == REPLAY_VERSION && error) {
        error_format(&live->failure, 0,
                     "%s; let the %s speak OpenFlow %s, as the trace does",
                     error->message, noun,
                     version_name(__builtin_ctz(live->offered)));
    } else if (!error || number == ECONNRESET || number == EPIPE) {
        error_format(&live->failure, 0,
                     "the %s closed the connection; its log may say why", noun);
    } else if (number == ECONNREFUSED || number == ENOENT) {
        error_format(&live->failure, 0, "%s; is the %s listening there?",
                     error->message, noun);
    } else {
        live->failure = *error;
    }
    live->failure.number = number;
    end_session(live, false);
}

static void
observed(void *live_, struct bytes message, bool is_ours)
{
    struct live_connection *live = live_;

    if (!is_ours && !live->has_spoken) {
        live->has_spoken = true;

        /* If the session fails now, the cause can only be a version
         * mismatch. */
        if (message_classify(message).type == MESSAGE_HELLO) {
            live->fault = REPLAY_VERSION;
        }
    }
    if (live->replay->options.recording || live->replay->options.observe) {
        record_message(live, message, is_ours);
    }
}

/* Opening. */

static struct live_connection *
create(struct replay *replay, struct stream *stream, uint32_t versions,
       struct bytes hello)
{
    static const struct session_callbacks callbacks = {
        .opened = opened,
        .received = received,
        .closed = closed,
        .observed = observed,
    };
    struct live_connection *live = xcalloc(1, sizeof *live);

    live->replay = replay;
    live->number = ++replay->connections.count;
    live->offered = versions;
    live->start = timestamp_monotonic();
    snprintf(live->name, sizeof live->name, "%s", stream_name(stream));
    TAILQ_INSERT_TAIL(&replay->connections.all, live, link);
    live->session = session_open(
        stream, &(struct session_options){versions, hello, &callbacks, live});
    return live;
}

struct live_connection *
live_connection_dial(struct replay *replay,
                     const struct channel_address *target, uint32_t versions,
                     struct bytes hello)
{
    struct tls *tls =
        target->transport == CHANNEL_TLS ? replay->options.tls : NULL;
    struct live_connection *live =
        create(replay, stream_dial(replay->options.base, target, tls), versions,
               hello);

    live->target = target;
    return live;
}

struct live_connection *
live_connection_accept(struct replay *replay, struct stream *stream,
                       uint32_t versions)
{
    return create(replay, stream, versions, (struct bytes){0});
}

void
live_connection_label(struct live_connection *live, uint64_t dpid,
                      uint8_t auxiliary_id)
{
    live->labels.dpid = dpid;
    live->labels.dpid_state = TRACE_DPID_KNOWN;
    live->labels.auxiliary_id = auxiliary_id;
    live->is_labelled = true;
    hash_table_insert(&live->replay->connections.by_dpid, &live->node,
                      hash_uint(dpid, 0));
}

/* Sending. */

void
live_connection_send(struct live_connection *live, struct bytes messages)
{
    struct bytes message;

    while (live->state == LIVE_CONNECTION_OPEN
           && framing_next(&messages, &message) == FRAMING_WHOLE) {
        session_send(live->session, message);
    }
}

void
live_connection_send_message(struct live_connection *live,
                             struct message message)
{
    struct buffer wire = {0};
    struct error error;

    message.version = live->labels.version;
    if (!message_encode(&wire, &message, &error)) {
        warnings_report(&live->replay->options.warnings, "%s: %s", live->name,
                        error.message);
    }
    live_connection_send(live, buffer_bytes(&wire));
    buffer_destroy(&wire);
}

void
live_connection_play(struct live_connection *live, struct bytes message,
                     uint64_t clock)
{
    struct replay *replay = live->replay;
    struct live_connections *connections = &replay->connections;

    connections->log[connections->logged++ % LOG_SIZE] = (struct sent_message){
        .clock = clock,
        .live = live->number,
        .xid = framing_header(message).xid,
        .fingerprint = (uint32_t) message_peek_fingerprint(message),
    };
    connections->clock = live->clock = clock;
    live->quiet_clock = live->quiet_clock ? live->quiet_clock : clock;
    replay->unflushed_connection = live;
    replay->unflushed_size += message.size;
    session_send(live->session, message);
}

bool
live_connection_has_backlog(const struct live_connection *live)
{
    return live->state == LIVE_CONNECTION_OPEN
           && session_backlog(live->session);
}

void
live_connection_await_room(struct live_connection *live)
{
    struct replay *replay = live->replay;
    int64_t timeout = replay->options.hang_timeout;
    size_t least = SIZE_MAX;
    int64_t deadline = 0;

    while (live->state == LIVE_CONNECTION_OPEN
           && session_congested(live->session) && !replay->is_stopped) {
        if (session_backlog(live->session) < least) {
            least = session_backlog(live->session);
            deadline = timestamp_monotonic() + timeout;
        }
        if (!engine_turn(replay, deadline)
            && live->state == LIVE_CONNECTION_OPEN
            && session_backlog(live->session) >= least) {
            live->quiet_clock = 0;
            live_connection_fail(
                live, REPLAY_HANG,
                "the %s has read nothing for %g s; raise --hang-timeout "
                "if it is only slow",
                replay->role->peer_noun, (double) timeout / SECOND);
        }
    }
}

void
live_connection_ask(struct live_connection *live, struct message request)
{
    struct session *session =
        live->state == LIVE_CONNECTION_OPEN ? live->session : NULL;

    request.xid = live->replay->connections.next_xid++;
    live->request_backlog = session ? session_backlog(session) : 0;
    live->request_time = timestamp_monotonic();
    transaction_start(&live->request, session, request);
}

bool
live_connection_await_answer(struct live_connection *live, int64_t timeout)
{
    int64_t progress = live->request_time;
    size_t least = live->request_backlog;

    while (live->state == LIVE_CONNECTION_OPEN && live->request.is_open) {
        if (session_backlog(live->session) < least) {
            least = session_backlog(live->session);
            progress = timestamp_monotonic();
        }

        int64_t deadline = MIN(MAX(progress, live->last_heard) + timeout,
                               progress + CHATTER_TIMEOUT * timeout);
        if (!engine_turn(live->replay, deadline)) {
            break;
        }
    }
    return !live->request.is_open;
}

struct bytes
live_connection_transact(struct live_connection *live, struct message request,
                         int64_t timeout)
{
    live_connection_ask(live, request);
    return live_connection_await_answer(live, timeout)
               ? buffer_bytes(&live->request.reply)
               : (struct bytes){0};
}

live_ports
live_connection_list_ports(struct live_connection *live, int64_t timeout)
{
    struct bytes part,
        rest = live_connection_transact(
            live, dump_request_ports(live->labels.version), timeout);
    struct arena arena = {0};
    live_ports result = {0};
    struct message reply;

    while (framing_next(&rest, &part) == FRAMING_WHOLE
           && message_peek_decode(part, &arena, &reply)
           && reply.type != MESSAGE_ERROR) {
        port_descriptions ports = reply.type == MESSAGE_FEATURES_REPLY
                                      ? reply.features.ports
                                      : reply.ports;

        for (size_t i = 0; i < ports.count; i++) {
            VECTOR_PUSH(&result, ports.items[i]);
        }
    }
    arena_destroy(&arena);
    return result;
}
