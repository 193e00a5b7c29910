#include "replay/recorded_exchange.h"

#include "base/hash.h"
#include "base/memory.h"
#include "base/timestamp.h"
#include "channel/error_quote.h"
#include "openflow/message/framing.h"

#define HANDSHAKE_TIME SECOND
#define FRESH_TIME SECOND

enum {
    HANDSHAKE_EXCHANGES = 16,
    MAX_BEHIND = 64,
    FARTHEST_SEARCH = 4096,
    LARGEST_REPLY = 64 << 20,
};

void
exchanges_init(struct exchanges *exchanges)
{
    *exchanges = (struct exchanges){0};
    TAILQ_INIT(&exchanges->list);
}

static void
drop_oldest(struct exchanges *exchanges)
{
    struct exchange *oldest = TAILQ_FIRST(&exchanges->list);

    TAILQ_REMOVE(&exchanges->list, oldest, link);
    buffer_destroy(&oldest->reply);
    free(oldest);
}

void
exchanges_clear(struct exchanges *exchanges)
{
    while (!TAILQ_EMPTY(&exchanges->list)) {
        drop_oldest(exchanges);
    }
    exchanges_init(exchanges);
}

/* Nothing says which messages of an unknown vendor are requests. */
bool
exchange_is_request(const struct message_class *class)
{
    return class->type == MESSAGE_EXPERIMENTER
           || (class->is_request && class->type != MESSAGE_ECHO_REQUEST);
}

static uint64_t
hash_request(struct bytes request)
{
    struct cursor cursor = cursor_open(request.data, request.size);
    uint32_t before_xid = cursor_u32(&cursor);

    cursor_u32(&cursor);

    struct bytes body = cursor_rest(&cursor);
    return hash_bytes(body.data, body.size, before_xid);
}

static void
collect_request(struct exchanges *exchanges, const struct trace_event *event,
                enum message_type type)
{
    struct exchange *exchange = xmalloc(sizeof *exchange);

    if (!exchanges->total++) {
        exchanges->start_time = event->time;
    }
    *exchange = (struct exchange){
        .type = type,
        .content = hash_request(event->bytes),
        .xid = framing_header(event->bytes).xid,
        .clock = event->clock,
        .time = event->time,
        .in_handshake = exchanges->total <= HANDSHAKE_EXCHANGES
                        && event->time - HANDSHAKE_TIME < exchanges->start_time,
    };
    TAILQ_INSERT_TAIL(&exchanges->list, exchange, link);
    if (!exchanges->first_ahead) {
        exchanges->first_ahead = exchange;
    }
}

/* Some controllers use one xid for everything, so the type must fit too. */
static bool
is_reply_to(const struct exchange *exchange, struct bytes message,
            enum message_type type)
{
    if (exchange->is_complete || exchange->xid != framing_header(message).xid) {
        return false;
    }
    if (type != MESSAGE_ERROR) {
        return type == exchange->type
               || type == message_type_reply(exchange->type);
    }

    enum message_type quoted = error_quote_read(message).type;
    return quoted == exchange->type || quoted == MESSAGE_UNKNOWN;
}

static struct exchange *
find_request(struct exchanges *exchanges, struct bytes reply,
             enum message_type type)
{
    struct exchange *exchange = TAILQ_LAST(&exchanges->list, exchange_list);
    struct exchange *oldest = NULL;

    for (int i = 0; exchange && i < FARTHEST_SEARCH; i++) {
        if (is_reply_to(exchange, reply, type)) {
            oldest = exchange;
        } else if (oldest && exchange->is_complete) {
            break;
        }
        exchange = TAILQ_PREV(exchange, exchange_list, link);
    }
    return oldest;
}

bool
exchanges_collect(struct exchanges *exchanges, const struct trace_event *event,
                  const struct message_class *class)
{
    if (event->from == TRACE_FROM_CONTROLLER) {
        if (exchange_is_request(class) && !class->more) {
            collect_request(exchanges, event, class->type);
        }
        return false;
    }
    if (class->type == MESSAGE_HELLO || class->type == MESSAGE_ECHO_REPLY) {
        return false;
    }

    bool may_reply = class->is_reply || class->type == MESSAGE_ERROR
                     || class->type == MESSAGE_EXPERIMENTER
                     || class->type == MESSAGE_BUNDLE_CONTROL;
    struct exchange *exchange =
        may_reply ? find_request(exchanges, event->bytes, class->type) : NULL;
    if (!exchange) {
        if (!class->is_reply) {
            exchanges->latest_event = event->clock;
        }
        return false;
    }

    if (exchange->in_handshake || exchanges->latest_event > exchange->clock) {
        exchange->follows = exchanges->latest_event;
    }
    if (exchange->reply.size < LARGEST_REPLY) {
        buffer_put(&exchange->reply, event->bytes.data, event->bytes.size);
        exchange->is_complete = !class->more;
    }
    return true;
}

void
exchanges_pass(struct exchanges *exchanges, uint64_t clock)
{
    while (exchanges->first_ahead && exchanges->first_ahead->clock <= clock) {
        exchanges->first_ahead = TAILQ_NEXT(exchanges->first_ahead, link);
        if (exchanges->behind == MAX_BEHIND) {
            drop_oldest(exchanges);
        } else {
            exchanges->behind++;
        }
    }
}

const struct exchange *
exchanges_claim(struct exchanges *exchanges, struct bytes request, int64_t time,
                bool *fresh)
{
    uint64_t content = hash_request(request);
    struct exchange *exchange = TAILQ_FIRST(&exchanges->list);
    const struct exchange *latest = NULL;

    for (int i = 0; exchange && i < FARTHEST_SEARCH; i++) {
        if (exchange->content == content) {
            if (!exchange->is_used && exchange->time >= time - FRESH_TIME) {
                *fresh = exchange->is_used = true;
                return exchange;
            }
            latest = exchange;
        }
        exchange = TAILQ_NEXT(exchange, link);
    }
    *fresh = false;
    return latest;
}

bool
exchanges_precede_features(const struct exchanges *exchanges, uint64_t clock)
{
    const struct exchange *exchange = TAILQ_FIRST(&exchanges->list);

    for (; exchange && exchange->in_handshake;
         exchange = TAILQ_NEXT(exchange, link)) {
        if (exchange->type == MESSAGE_FEATURES_REQUEST) {
            return exchange->follows >= clock;
        }
    }
    return false;
}
