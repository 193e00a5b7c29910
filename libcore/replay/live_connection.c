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
    uint32_t peer;
    uint32_t xid;
    uint32_t fingerprint;
};

void
live_connections_init(struct live_connections *peers)
{
    *peers = (struct live_connections){
        .log = xcalloc(LOG_SIZE, sizeof *peers->log),

        /* No range is reserved, and the trace may itself be of a replay. */
        .next_xid = (uint32_t) hash_uint(timestamp_now(), 0),
    };
    TAILQ_INIT(&peers->all);
}

void
live_connections_destroy(struct live_connections *peers)
{
    for (struct live_connection *next, *peer = TAILQ_FIRST(&peers->all); peer;
         peer = next) {
        next = TAILQ_NEXT(peer, link);
        live_connection_destroy(peer);
    }
    hash_table_destroy(&peers->by_dpid);
    free(peers->log);
}

/* Recording. */

static enum trace_side
side_of(const struct live_connection *peer, bool is_ours)
{
    bool plays_switch = peer->replay->part->side == TRACE_FROM_SWITCH;

    return plays_switch == is_ours ? TRACE_FROM_SWITCH : TRACE_FROM_CONTROLLER;
}

static void
record(struct live_connection *peer, struct trace_event event)
{
    const struct replay_options *options = &peer->replay->options;

    event.time = timestamp_now();
    event.connection = peer->labels;
    if (options->recording) {
        trace_writer_append(options->recording, &event);
    }
    if (options->observe) {
        event.clock = peer->replay->peers.clock;
        options->observe(options->context, &event);
    }
}

static bool
is_own_exchange(const struct live_connection *peer, struct bytes message)
{
    return peer->request.is_open
           && framing_header(message).xid == peer->request.xid;
}

static void
record_message(struct live_connection *peer, struct bytes message, bool is_ours)
{
    struct trace_event event = {.kind = TRACE_MESSAGE,
                                .from = side_of(peer, is_ours),
                                .bytes = message};

    if (!peer->is_recorded) {
        struct trace_writer *writer = peer->replay->options.recording;
        struct trace_event connect = {.kind = TRACE_CONNECT};
        struct bytes name = {(const uint8_t *) peer->name, strlen(peer->name)};

        if (side_of(peer, false) == TRACE_FROM_SWITCH) {
            connect.connect.switch_address = name;
        } else {
            connect.connect.controller_address = name;
            connect.connect.began_empty = !peer->replay->has_checkpoint;
        }
        peer->labels.id =
            writer ? trace_writer_new_connection(writer) : peer->number;
        peer->is_recorded = true;
        record(peer, connect);
    }
    if (is_own_exchange(peer, message) && peer->is_labelled) {
        event.message.handling = TRACE_INJECTED;
    }
    trace_connection_learn(&peer->labels, message);
    record(peer, event);
}

/* Closing. */

static void
end_session(struct live_connection *peer, bool by_us)
{
    if (peer->is_recorded) {
        record(peer, (struct trace_event){.kind = TRACE_DISCONNECT,
                                          .from = side_of(peer, by_us)});
    }
    session_close(peer->session);
    peer->session = NULL;
    peer->state = LIVE_CONNECTION_CLOSED;
    peer->closed_time = peer->replay->time;
    expect_settle(&peer->replay->expect, &peer->account);
}

void
live_connection_close(struct live_connection *peer)
{
    if (peer->state != LIVE_CONNECTION_CLOSED) {
        peer->is_explained = true;
        end_session(peer, true);
    }
}

void
live_connection_fail(struct live_connection *peer,
                     enum replay_incident_kind fault, const char *format, ...)
{
    va_list arguments;

    if (peer->state == LIVE_CONNECTION_CLOSED || peer->replay->is_stopped) {
        return;
    }
    va_start(arguments, format);
    vsnprintf(peer->failure.message, sizeof peer->failure.message, format,
              arguments);
    va_end(arguments);
    peer->fault = fault;
    end_session(peer, true);

    /* A controller that hangs does so on all of its connections. */
    peer->replay->is_stopped |=
        fault == REPLAY_HANG && peer->replay->part->side == TRACE_FROM_SWITCH;
}

void
live_connection_report(struct live_connection *peer)
{
    struct replay *replay = peer->replay;
    uint64_t clock = peer->fault == REPLAY_HANG && peer->quiet_clock
                         ? peer->quiet_clock
                         : peer->clock;
    struct buffer place = {0};

    if (peer->state != LIVE_CONNECTION_CLOSED || peer->is_explained) {
        return;
    }
    peer->is_explained = true;
    buffer_put_string(&place, peer->name);
    if (peer->is_labelled) {
        buffer_printf(&place, " (switch %016" PRIx64 ")", peer->labels.dpid);
    }

    bool was_recorded = peer->may_close && peer->fault == REPLAY_DISCONNECT;
    struct replay_incident *incident = engine_report(
        replay, peer->fault, clock ? clock : replay->outcome.clock,
        peer->labels.dpid, "%s: %s%s", buffer_string(&place),
        peer->failure.message,
        was_recorded ? " (the recorded one closed here too)" : "");
    if (incident) {
        incident->was_recorded = was_recorded;
    }
    buffer_destroy(&place);
}

void
live_connection_destroy(struct live_connection *peer)
{
    struct replay *replay = peer->replay;

    live_connection_close(peer);
    if (peer->part_state) {
        peer->free_part_state(peer);
    }
    if (peer->is_labelled) {
        hash_table_remove(&replay->peers.by_dpid, &peer->node);
    }
    TAILQ_REMOVE(&replay->peers.all, peer, link);
    diff_stream_close(peer->diff);
    buffer_destroy(&peer->request.reply);
    free(peer);
}

bool
live_connection_may_come_up(const struct live_connection *peer)
{
    const struct replay *replay = peer->replay;
    int number = peer->failure.number;

    return peer->state == LIVE_CONNECTION_CLOSED && peer->target
           && (number == ECONNREFUSED || number == ENOENT)
           && replay->dials_again && !replay->is_stopped
           && timestamp_monotonic() < replay->connect_deadline;
}

/* Refusals. */

/* Errors come in the order of the requests, and some controllers give every
 * request the same xid.  A short quote is matched by the xid alone. */
static uint64_t
find_refused_clock(struct live_connection *peer, struct bytes error)
{
    const struct live_connections *peers = &peer->replay->peers;
    struct error_quote quote = error_quote_read(error);
    uint32_t fingerprint = (uint32_t) message_peek_fingerprint(quote.bytes);
    uint64_t oldest = peers->logged - MIN(peers->logged, LOG_SIZE);
    uint64_t likeliest = 0;

    for (uint64_t i = MAX(oldest, peer->log_position); i < peers->logged; i++) {
        const struct sent_message *sent = &peers->log[i % LOG_SIZE];

        if (sent->peer == peer->number
            && error_quote_has_xid(&quote, sent->xid)) {
            if (sent->fingerprint == fingerprint) {
                peer->log_position = i + 1;
                return sent->clock;
            }
            likeliest = likeliest ? likeliest : sent->clock;
        }
    }
    return likeliest;
}

/* Returns the clock of the refused message, if that is of use, or else 0. */
static uint64_t
note_refusal(struct live_connection *peer, struct bytes wire)
{
    struct replay_outcome *outcome = &peer->replay->outcome;
    struct replay_refusal *refusal = NULL;
    struct arena arena = {0};
    struct message error, request;
    uint64_t clock = 0;

    outcome->counts.refused++;
    if (message_peek_decode(wire, &arena, &error)) {
        refusal = replay_outcome_refusal(outcome, &error);
    }
    if (refusal && (!refusal->count || peer->diff)) {
        clock = find_refused_clock(peer, wire);
    }
    if (refusal && !refusal->count++) {
        refusal->clock = clock;
        refusal->dpid = peer->labels.dpid;
        if (message_peek_decode(error.error.data, &arena, &request)) {
            struct buffer text = {0};

            message_peek_describe(&text, error.error.data);
            refusal->request = buffer_string(&text);
        }
    }
    arena_destroy(&arena);
    return clock;
}

/* The session's callbacks. */

static void
opened(void *peer_)
{
    struct live_connection *peer = peer_;

    peer->state = LIVE_CONNECTION_OPEN;
    peer->fault = REPLAY_DISCONNECT;
    peer->labels.version = session_version(peer->session);
    peer->replay->last_prompt = peer->last_heard = timestamp_monotonic();
    peer->replay->outcome.counts.connections++;
    if (!(peer->offered >> peer->labels.version & 1)) {
        live_connection_fail(
            peer, REPLAY_VERSION, "the %s speaks only OpenFlow %s",
            peer->replay->part->peer_noun, version_name(peer->labels.version));
    } else {
        peer->replay->part->opened(peer);
    }
}

static void
received(void *peer_, struct bytes message)
{
    struct live_connection *peer = peer_;
    struct replay *replay = peer->replay;
    struct message_class class = message_classify(message);

    if (transaction_receive(&peer->request, message)) {
        peer->quiet_clock = 0;
        if (!peer->is_labelled) {
            replay->part->received(peer, message, &class);
        }
        return;
    }
    if (class.type == MESSAGE_ECHO_REPLY) {
        return;
    }

    replay->outcome.counts.received++;
    replay->last_heard = peer->last_heard = timestamp_monotonic();
    peer->quiet_clock = 0;

    uint64_t cause =
        class.type == MESSAGE_ERROR ? note_refusal(peer, message) : 0;
    if (!replay->part->received(peer, message, &class)) {
        return;
    }
    if (peer->diff) {
        diff_live(peer->diff, message, cause ? cause : replay->peers.clock);
    }
    if (!class.more
        && expect_receive(&replay->expect, &peer->account,
                          message_peek_answer_type(message, class.type))) {
        replay->last_payment = peer->last_heard;
    }
}

static void
closed(void *peer_, const struct error *error)
{
    struct live_connection *peer = peer_;
    const char *noun = peer->replay->part->peer_noun;
    int number = error ? error->number : 0;

    if (peer->fault != REPLAY_VERSION) {
        peer->fault = peer->state == LIVE_CONNECTION_OPEN ? REPLAY_DISCONNECT
                      : number == ETIMEDOUT               ? REPLAY_HANG
                                                          : REPLAY_UNREACHABLE;
    }
    if (peer->fault == REPLAY_VERSION && error) {
        error_format(&peer->failure, 0,
                     "%s; let the %s speak OpenFlow %s, as the trace does",
                     error->message, noun,
                     version_name(__builtin_ctz(peer->offered)));
    } else if (!error || number == ECONNRESET || number == EPIPE) {
        error_format(&peer->failure, 0,
                     "the %s closed the connection; its log may say why", noun);
    } else if (number == ECONNREFUSED || number == ENOENT) {
        error_format(&peer->failure, 0, "%s; is the %s listening there?",
                     error->message, noun);
    } else {
        peer->failure = *error;
    }
    peer->failure.number = number;
    end_session(peer, false);
}

static void
observed(void *peer_, struct bytes message, bool is_ours)
{
    struct live_connection *peer = peer_;

    if (!is_ours && !peer->has_spoken) {
        peer->has_spoken = true;

        /* If the session fails now, a HELLO can only have been at odds. */
        if (message_classify(message).type == MESSAGE_HELLO) {
            peer->fault = REPLAY_VERSION;
        }
    }
    if (peer->replay->options.recording || peer->replay->options.observe) {
        record_message(peer, message, is_ours);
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
    struct live_connection *peer = xcalloc(1, sizeof *peer);

    peer->replay = replay;
    peer->number = ++replay->peers.count;
    peer->offered = versions;
    peer->start = timestamp_monotonic();
    snprintf(peer->name, sizeof peer->name, "%s", stream_name(stream));
    TAILQ_INSERT_TAIL(&replay->peers.all, peer, link);
    peer->session = session_open(
        stream, &(struct session_options){versions, hello, &callbacks, peer});
    return peer;
}

struct live_connection *
live_connection_dial(struct replay *replay,
                     const struct channel_address *target, uint32_t versions,
                     struct bytes hello)
{
    struct tls *tls =
        target->transport == CHANNEL_TLS ? replay->options.tls : NULL;
    struct live_connection *peer =
        create(replay, stream_dial(replay->options.base, target, tls), versions,
               hello);

    peer->target = target;
    return peer;
}

struct live_connection *
live_connection_accept(struct replay *replay, struct stream *stream,
                       uint32_t versions)
{
    return create(replay, stream, versions, (struct bytes){0});
}

void
live_connection_label(struct live_connection *peer, uint64_t dpid,
                      uint8_t auxiliary_id)
{
    peer->labels.dpid = dpid;
    peer->labels.dpid_state = TRACE_DPID_KNOWN;
    peer->labels.auxiliary_id = auxiliary_id;
    peer->is_labelled = true;
    hash_table_insert(&peer->replay->peers.by_dpid, &peer->node,
                      hash_uint(dpid, 0));
}

/* Sending. */

void
live_connection_send(struct live_connection *peer, struct bytes messages)
{
    struct bytes message;

    while (peer->state == LIVE_CONNECTION_OPEN
           && framing_next(&messages, &message) == FRAMING_WHOLE) {
        session_send(peer->session, message);
    }
}

void
live_connection_send_message(struct live_connection *peer,
                             struct message message)
{
    struct buffer wire = {0};
    struct error error;

    message.version = peer->labels.version;
    if (!message_encode(&wire, &message, &error)) {
        warnings_report(&peer->replay->options.warnings, "%s: %s", peer->name,
                        error.message);
    }
    live_connection_send(peer, buffer_bytes(&wire));
    buffer_destroy(&wire);
}

void
live_connection_play(struct live_connection *peer, struct bytes message,
                     uint64_t clock)
{
    struct replay *replay = peer->replay;
    struct live_connections *peers = &replay->peers;

    peers->log[peers->logged++ % LOG_SIZE] = (struct sent_message){
        .clock = clock,
        .peer = peer->number,
        .xid = framing_header(message).xid,
        .fingerprint = (uint32_t) message_peek_fingerprint(message),
    };
    peers->clock = peer->clock = clock;
    peer->quiet_clock = peer->quiet_clock ? peer->quiet_clock : clock;
    replay->unflushed_peer = peer;
    replay->unflushed_size += message.size;
    session_send(peer->session, message);
}

bool
live_connection_has_backlog(const struct live_connection *peer)
{
    return peer->state == LIVE_CONNECTION_OPEN
           && session_backlog(peer->session);
}

void
live_connection_await_room(struct live_connection *peer)
{
    struct replay *replay = peer->replay;
    int64_t timeout = replay->options.hang_timeout;
    size_t least = SIZE_MAX;
    int64_t deadline = 0;

    while (peer->state == LIVE_CONNECTION_OPEN
           && session_congested(peer->session) && !replay->is_stopped) {
        if (session_backlog(peer->session) < least) {
            least = session_backlog(peer->session);
            deadline = timestamp_monotonic() + timeout;
        }
        if (!engine_turn(replay, deadline)
            && peer->state == LIVE_CONNECTION_OPEN
            && session_backlog(peer->session) >= least) {
            peer->quiet_clock = 0;
            live_connection_fail(
                peer, REPLAY_HANG,
                "the %s has read nothing for %g s; raise --hang-timeout "
                "if it is only slow",
                replay->part->peer_noun, (double) timeout / SECOND);
        }
    }
}

void
live_connection_ask(struct live_connection *peer, struct message request)
{
    struct session *session =
        peer->state == LIVE_CONNECTION_OPEN ? peer->session : NULL;

    request.xid = peer->replay->peers.next_xid++;
    peer->request_backlog = session ? session_backlog(session) : 0;
    peer->request_time = timestamp_monotonic();
    transaction_start(&peer->request, session, request);
}

bool
live_connection_await_answer(struct live_connection *peer, int64_t timeout)
{
    int64_t progress = peer->request_time;
    size_t least = peer->request_backlog;

    while (peer->state == LIVE_CONNECTION_OPEN && peer->request.is_open) {
        if (session_backlog(peer->session) < least) {
            least = session_backlog(peer->session);
            progress = timestamp_monotonic();
        }

        int64_t deadline = MIN(MAX(progress, peer->last_heard) + timeout,
                               progress + CHATTER_TIMEOUT * timeout);
        if (!engine_turn(peer->replay, deadline)) {
            break;
        }
    }
    return !peer->request.is_open;
}

struct bytes
live_connection_transact(struct live_connection *peer, struct message request,
                         int64_t timeout)
{
    live_connection_ask(peer, request);
    return live_connection_await_answer(peer, timeout)
               ? buffer_bytes(&peer->request.reply)
               : (struct bytes){0};
}

live_ports
live_connection_list_ports(struct live_connection *peer, int64_t timeout)
{
    struct bytes part,
        rest = live_connection_transact(
            peer, dump_request_ports(peer->labels.version), timeout);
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
