#include "replay/responder.h"

#include <event2/event.h>

#include "channel/error_quote.h"
#include "openflow/message/message_peek.h"

/* The silence that ends a handshake which the recording does not describe. */
#define HANDSHAKE_SILENCE (20 * MILLISECOND)

enum {
    MAX_RECENT_XIDS = 1 << 16,
    MAX_HELD = 1 << 20, /* Bytes. */
    MAX_HANDSHAKE_ROUNDS = 32,
    GREETING_TIMEOUTS = 3, /* A controller's first connection is its slowest. */
};

struct held_reply {
    TAILQ_ENTRY(held_reply) link;
    uint64_t follows;
    size_t size;
    uint8_t bytes[];
};

void
responders_init(struct responders *all)
{
    *all = (struct responders){0};
}

void
responders_destroy(struct responders *all)
{
    lru_destroy(&all->xids, free);
    arena_destroy(&all->arena);
    buffer_destroy(&all->replies);
}

/* Holding replies back.  They keep their order, as a barrier demands. */

static void
release(struct responder *responder, uint64_t clock)
{
    struct held_reply *reply = TAILQ_FIRST(&responder->held);

    if (!reply) {
        return;
    }
    for (struct held_reply *next; reply && reply->follows <= clock;
         reply = next) {
        next = TAILQ_NEXT(reply, link);
        live_connection_send(responder->live,
                             (struct bytes){reply->bytes, reply->size});
        TAILQ_REMOVE(&responder->held, reply, link);
        responder->held_size -= sizeof *reply + reply->size;
        free(reply);
    }
    if (!reply) {
        LIST_REMOVE(responder, link);
        event_del(responder->hold_timer);
    }
}

static void
hold_expired(evutil_socket_t fd UNUSED, short what UNUSED, void *responder)
{
    release(responder, UINT64_MAX);
}

void
responders_advance(struct responders *all, uint64_t clock)
{
    all->clock = clock;
    for (struct responder *next, *responder = LIST_FIRST(&all->holding);
         responder; responder = next) {
        next = LIST_NEXT(responder, link);
        release(responder, clock);
    }
}

static void
send_after(struct responder *responder, struct bytes bytes, uint64_t follows)
{
    if (!responder->held_size && follows <= responder->all->clock) {
        live_connection_send(responder->live, bytes);
        return;
    }
    if (!responder->held_size) {
        struct timeval limit =
            timestamp_to_timeval(responder->live->replay->options.timeout);

        LIST_INSERT_HEAD(&responder->all->holding, responder, link);
        evtimer_add(responder->hold_timer, &limit);
    }

    struct held_reply *reply = xmalloc(sizeof *reply + bytes.size);
    reply->follows = follows;
    reply->size = bytes.size;
    memcpy(reply->bytes, bytes.data, bytes.size);
    TAILQ_INSERT_TAIL(&responder->held, reply, link);
    responder->held_size += sizeof *reply + bytes.size;
    if (responder->held_size > MAX_HELD) {
        release(responder, UINT64_MAX);
    }
}

static void
free_responder(struct live_connection *live)
{
    struct responder *responder = live->role_state;

    release(responder, UINT64_MAX);
    event_free(responder->hold_timer);
    switch_peer_destroy(responder->answers);
    free(responder);
}

struct responder *
responder_create(struct responders *all, struct live_connection *live,
                 struct recorded_connection *recorded,
                 struct switch_model *model)
{
    struct responder *responder = xmalloc(sizeof *responder);

    *responder = (struct responder){
        .all = all,
        .live = live,
        .recorded = recorded,
        .controller = recorded->controller,
        .recorded_dpid = recorded->recorded_dpid,
        .model = model,
        .answers = switch_peer_create(model),
        .hold_timer =
            evtimer_new(live->replay->options.base, hold_expired, responder),
    };
    TAILQ_INIT(&responder->held);
    live->role_state = responder;
    live->free_role_state = free_responder;
    return responder;
}

/* Answering. */

/* Returns the request that the message quotes, if it is an error. */
static struct bytes
find_quote(struct bytes wire)
{
    struct bytes quote = message_classify(wire).type == MESSAGE_ERROR
                             ? error_quote_read(wire).bytes
                             : (struct bytes){0};

    return quote.size >= MESSAGE_HEADER_SIZE ? quote : (struct bytes){0};
}

static void
put_with_xid(struct buffer *out, struct bytes messages, uint32_t xid)
{
    struct bytes message;

    while (framing_next(&messages, &message) == FRAMING_WHOLE) {
        size_t start = out->size;
        size_t quote_size = find_quote(message).size;

        buffer_put(out, message.data, message.size);
        framing_set_xid(out, start, xid);
        if (quote_size) {
            size_t header_end = out->size - quote_size + MESSAGE_HEADER_SIZE;

            buffer_set_uint(out, header_end - sizeof xid, xid, sizeof xid);
        }
    }
}

/* Where the reply to each type of request comes from. */
static const enum {
    REPLY_RECORDED,
    REPLY_MODELLED, /* It tells what the live controller itself has set. */
    REPLY_IF_FRESH, /* The recorded reply goes out of date. */
} reply_sources[MESSAGE_TYPE_COUNT] = {
    [MESSAGE_GET_CONFIG_REQUEST] = REPLY_MODELLED,
    [MESSAGE_GET_ASYNC_REQUEST] = REPLY_MODELLED,
    [MESSAGE_ROLE_REQUEST] = REPLY_MODELLED,
    [MESSAGE_BUNDLE_CONTROL] = REPLY_MODELLED,
    [MESSAGE_TLV_TABLE_REQUEST] = REPLY_MODELLED,
    [MESSAGE_FEATURES_REQUEST] = REPLY_IF_FRESH,
    [MESSAGE_PORT_DESC_REQUEST] = REPLY_IF_FRESH,
    [MESSAGE_FLOW_STATS_REQUEST] = REPLY_IF_FRESH,
    [MESSAGE_FLOW_COUNTERS_REQUEST] = REPLY_IF_FRESH,
    [MESSAGE_FLOW_MONITOR_REQUEST] = REPLY_IF_FRESH,
    [MESSAGE_AGGREGATE_STATS_REQUEST] = REPLY_IF_FRESH,
    [MESSAGE_GROUP_STATS_REQUEST] = REPLY_IF_FRESH,
    [MESSAGE_GROUP_DESC_REQUEST] = REPLY_IF_FRESH,
    [MESSAGE_METER_STATS_REQUEST] = REPLY_IF_FRESH,
    [MESSAGE_METER_CONFIG_REQUEST] = REPLY_IF_FRESH,
};

/* Whether the real switch's reply is a better answer than the model's. */
static bool
prefers_recording(const struct exchange *exchange, bool is_fresh)
{
    if (!exchange->is_complete) {
        return false;
    }
    if (message_classify(buffer_bytes(&exchange->reply)).type
        == MESSAGE_ERROR) {
        return is_fresh;
    }

    return reply_sources[exchange->type] == REPLY_RECORDED
           || (reply_sources[exchange->type] == REPLY_IF_FRESH && is_fresh);
}

static void
answer(struct responder *responder, struct bytes request,
       enum message_type type)
{
    struct replay *replay = responder->live->replay;
    struct buffer *replies = &responder->all->replies;
    bool is_fresh = false;
    const struct exchange *exchange =
        responder->recorded ? exchanges_claim(&responder->recorded->exchanges,
                                              request, replay->time, &is_fresh)
                            : NULL;

    /* The real switch may have taken a vendor's message without a word. */
    if (exchange
        && (type == MESSAGE_EXPERIMENTER
            || prefers_recording(exchange, is_fresh))) {
        buffer_clear(replies);
        put_with_xid(replies, buffer_bytes(&exchange->reply),
                     framing_header(request).xid);
    }
    if (replies->size) {
        send_after(responder, buffer_bytes(replies),
                   exchange && is_fresh ? exchange->follows : 0);
        replay->outcome.counts.answered++;
    }
    responder->requests++;
    responder->has_improvised |= !exchange;
    responder->is_greeted |= type == MESSAGE_FEATURES_REQUEST;
}

/* The xid of a refused message is looked up by the message's fingerprint, and
 * failing that by its type.  Either can be the 'trait'. */

struct recent_xid {
    struct lru_node node;
    uint32_t xid;
};

static void
remember_xid(struct responder *responder, uint64_t trait, uint32_t xid)
{
    struct recent_xid *recent =
        lru_use(&responder->all->xids, responder->live->number, trait,
                sizeof *recent, MAX_RECENT_XIDS);

    recent->xid = xid;
}

static bool
recall_xid(const struct responder *responder, uint64_t trait, uint32_t *xid)
{
    const struct recent_xid *recent =
        lru_find(&responder->all->xids, responder->live->number, trait);

    if (recent) {
        *xid = recent->xid;
    }
    return recent;
}

/* The model's errors about changes are dropped: the real switch's are in the
 * trace, and the model does not know its limits. */
void
responder_receive(struct responder *responder, struct bytes message,
                  const struct message_class *class)
{
    struct responders *all = responder->all;
    uint32_t xid = framing_header(message).xid;

    buffer_clear(&all->replies);
    model_advance(responder->model, responder->live->last_heard);
    switch_answer(responder->answers, message, &all->replies);
    if (exchange_is_request(class) && !class->more) {
        answer(responder, message, class->type);
    }
    remember_xid(responder, message_peek_fingerprint(message), xid);
    remember_xid(responder, class->type, xid);
}

bool
responder_adapt_error(struct responder *responder, struct bytes error,
                      struct buffer *out)
{
    struct bytes quote = find_quote(error);
    struct message_class quoted = message_classify(quote);
    uint32_t xid;

    if (quoted.type == MESSAGE_UNKNOWN) {
        buffer_put(out, error.data, error.size);
        return true;
    }
    if (quoted.is_request
        || (!recall_xid(responder, message_peek_fingerprint(quote), &xid)
            && !recall_xid(responder, quoted.type, &xid))) {
        return false;
    }
    put_with_xid(out, error, xid);
    return true;
}

/* Waiting for the controller. */

/* An echo's reply shows that the controller has read all that came before. */
static bool
echo(struct responder *responder)
{
    struct live_connection *live = responder->live;
    const struct replay_options *options = &live->replay->options;

    if (responder->all->is_never_echoed && !responder->is_echoed) {
        while (live_connection_has_backlog(live)
               && engine_turn(live->replay, live->replay->last_stimulus
                                                + options->hang_timeout)) {
        }
        return false;
    }
    live_connection_ask(live, (struct message){.type = MESSAGE_ECHO_REQUEST});
    if (live_connection_await_answer(live, responder->is_echoed
                                               ? options->hang_timeout
                                               : options->timeout)) {
        responder->is_echoed = true;
        return true;
    }
    responder->all->is_never_echoed |=
        !responder->is_echoed && live->state == LIVE_CONNECTION_OPEN;
    return false;
}

static void
await_greeting(struct responder *responder)
{
    struct live_connection *live = responder->live;
    int64_t deadline =
        live->last_heard + GREETING_TIMEOUTS * live->replay->options.timeout;

    while (live->state == LIVE_CONNECTION_OPEN && !responder->is_greeted
           && !responder->all->is_never_greeted) {
        responder->all->is_never_greeted =
            !engine_turn(live->replay, deadline) && !responder->is_greeted;
    }
}

void
responder_settle(struct responder *responder)
{
    struct live_connection *live = responder->live;

    await_greeting(responder);
    for (int i = 0; i < MAX_HANDSHAKE_ROUNDS && responder->is_greeted; i++) {
        uint64_t requests = responder->requests;

        if (!echo(responder) || responder->has_improvised) {
            int64_t deadline = live->last_heard + HANDSHAKE_SILENCE;

            while (engine_turn(live->replay, deadline)) {
            }
        }
        if (responder->requests == requests) {
            break;
        }
    }
    responder->is_settled = !responder->held_size;
    live->replay->last_stimulus =
        MAX(live->replay->last_stimulus, live->last_heard);
}

/* A controller that was never heard to answer an echo may just not do that. */
void
responder_drain(struct responder *responder)
{
    struct live_connection *live = responder->live;

    release(responder, UINT64_MAX);
    if (live->state != LIVE_CONNECTION_OPEN || echo(responder)) {
        return;
    }
    if (responder->is_echoed || live_connection_has_backlog(live)) {
        live_connection_fail(
            live, REPLAY_HANG,
            "the controller stopped answering, even echo requests; raise "
            "--hang-timeout if it is only slow");
    } else if (!responder->is_greeted
               || (live->expected.missed && live->quiet_clock)) {
        live_connection_fail(
            live, REPLAY_HANG,
            "the controller does not answer, not even echo requests; "
            "raise --timeout if it is only slow");
    }
}
