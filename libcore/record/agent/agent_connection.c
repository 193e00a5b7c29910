#include "record/agent/agent_connection.h"

#include <errno.h>
#include <event2/event.h>
#include <inttypes.h>
#include <netinet/in.h>

#include "base/escape.h"
#include "base/memory.h"
#include "channel/framer.h"

struct agent_connection {
    struct stream *stream;
    const struct agent_connection_callbacks *callbacks;
    void *context;
    struct framer framer;
    struct buffer wire;
    struct event *silence;

    uint64_t role;
    size_t unanswered;
    bool is_open;
    bool is_refused;
    bool has_failed;

    /* Closing is put off while received bytes are being handed out. */
    bool is_receiving;
    bool is_closed;
};

static bool
is_loopback(const struct channel_endpoint *endpoint)
{
    const struct sockaddr_in *ipv4 = (const void *) &endpoint->socket;
    const struct sockaddr_in6 *ipv6 = (const void *) &endpoint->socket;

    return endpoint->socket.ss_family == AF_INET
               ? ntohl(ipv4->sin_addr.s_addr) >> IN_CLASSA_NSHIFT
                     == IN_LOOPBACKNET
               : IN6_IS_ADDR_LOOPBACK(&ipv6->sin6_addr);
}

bool
agent_connection_check_address(const struct channel_address *address,
                               struct error *error)
{
    for (size_t i = 0; i < address->endpoint_count; i++) {
        if (address->transport == CHANNEL_TCP
            && !is_loopback(&address->endpoints[i])) {
            return error_set(error,
                             "%s: agents use plain TCP only on loopback; name "
                             "127.0.0.1, or use a Unix socket or TLS",
                             address->name);
        }
    }
    return true;
}

static void
restart_timeout(struct agent_connection *link)
{
    struct timeval timeout = timestamp_to_timeval(AGENT_CONNECTION_TIMEOUT);

    if (link->unanswered || !link->is_open || link->is_refused) {
        evtimer_add(link->silence, &timeout);
    } else {
        evtimer_del(link->silence);
    }
}

static void
fail(void *context, const struct error *error)
{
    struct agent_connection *link = context;

    if (!link->has_failed) {
        link->has_failed = true;
        evtimer_del(link->silence);
        link->callbacks->failed(link->context, error);
    }
}

static void
on_silence(evutil_socket_t fd UNUSED, short what UNUSED, void *link)
{
    struct error error;

    error_format(&error, 0, "no answer in %" PRId64 " s",
                 AGENT_CONNECTION_TIMEOUT / SECOND);
    fail(link, &error);
}

static void
on_ended(void *link)
{
    fail(link, &(struct error){EPIPE, "the peer closed the connection"});
}

static void
on_drained(void *context)
{
    struct agent_connection *link = context;

    if (link->callbacks->drained && !link->has_failed) {
        link->callbacks->drained(link->context);
    }
}

static bool
take_hello(struct agent_connection *link, const struct agent_message *message,
           struct error *error)
{
    if (message->type != AGENT_HELLO || !message->hello.version) {
        return error_set(error, "the peer did not open with an agent's HELLO");
    }
    if (message->hello.role != link->role) {
        return error_set(error, "the peer has the role of %s, not of %s",
                         agent_role_name(message->hello.role),
                         agent_role_name(link->role));
    }
    link->is_open = true;
    link->callbacks->opened(link->context, &message->hello);
    return true;
}

static bool
take_message(struct agent_connection *link, const struct agent_message *message,
             struct error *error)
{
    if (message->type == AGENT_ERROR) {
        struct buffer text = {0};

        escape_for_terminal(&text, (const char *) message->bytes.data,
                            MIN(message->bytes.size, sizeof error->message));
        error_format(error, 0, "%s", buffer_string(&text));
        buffer_destroy(&text);
        return false;
    }
    if (!link->is_open) {
        return take_hello(link, message, error);
    }
    if (message->type == AGENT_STATUS && link->unanswered) {
        link->unanswered--;
    }
    link->callbacks->received(link->context, message);
    return true;
}

static void
on_received(void *context, struct bytes received)
{
    struct agent_connection *link = context;
    struct agent_message message;
    struct error error;
    enum next next;

    if (link->is_refused) {
        return;
    }

    struct bytes rest = framer_begin(&link->framer, received);
    link->is_receiving = true;
    while (!link->is_closed && !link->has_failed && !link->is_refused
           && (next = agent_message_next(&rest, &message, &error))) {
        if (next == NEXT_ERROR || !take_message(link, &message, &error)) {
            fail(link, &error);
        }
    }
    link->is_receiving = false;

    if (link->is_closed) {
        agent_connection_close(link);
    } else if (!link->has_failed) {
        framer_end(&link->framer, rest);
        if (link->is_open) {
            restart_timeout(link);
        }
    }
}

struct agent_connection *
agent_connection_open(struct stream *stream, struct agent_hello hello,
                      const struct agent_connection_callbacks *callbacks,
                      void *context)
{
    static const struct stream_callbacks stream_callbacks = {
        .received = on_received,
        .drained = on_drained,
        .ended = on_ended,
        .failed = fail,
    };
    struct agent_connection *link = xcalloc(1, sizeof *link);

    link->stream = stream;
    link->callbacks = callbacks;
    link->context = context;
    link->role = hello.role;
    link->silence = evtimer_new(stream_base(stream), on_silence, link);
    stream_start(stream, &stream_callbacks, link);

    hello.version = AGENT_VERSION;
    agent_connection_send(link,
                          &(struct agent_message){AGENT_HELLO, .hello = hello});
    restart_timeout(link);
    return link;
}

void
agent_connection_close(struct agent_connection *link)
{
    if (link && link->is_receiving) {
        link->is_closed = true;
    } else if (link) {
        stream_close(link->stream);
        event_free(link->silence);
        framer_destroy(&link->framer);
        buffer_destroy(&link->wire);
        free(link);
    }
}

const char *
agent_connection_name(const struct agent_connection *link)
{
    return stream_name(link->stream);
}

void
agent_connection_send(struct agent_connection *link,
                      const struct agent_message *message)
{
    buffer_clear(&link->wire);
    agent_message_encode(&link->wire, message);
    stream_write(link->stream, buffer_bytes(&link->wire));
}

size_t
agent_connection_backlog(const struct agent_connection *link)
{
    return stream_backlog(link->stream);
}

void
agent_connection_refuse(struct agent_connection *link,
                        const struct error *error)
{
    struct bytes text = {(const uint8_t *) error->message,
                         strlen(error->message)};

    agent_connection_send(link,
                          &(struct agent_message){AGENT_ERROR, .bytes = text});
    link->is_refused = true;
    restart_timeout(link);
}

void
agent_connection_ask(struct agent_connection *link,
                     const struct agent_message *message)
{
    agent_connection_send(link, message);
    if (!link->unanswered++) {
        restart_timeout(link);
    }
}

size_t
agent_connection_unanswered(const struct agent_connection *link)
{
    return link->unanswered;
}
