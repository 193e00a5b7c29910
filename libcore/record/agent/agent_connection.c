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
restart_timeout(struct agent_connection *connection)
{
    struct timeval timeout = timestamp_to_timeval(AGENT_CONNECTION_TIMEOUT);

    if (connection->unanswered || !connection->is_open
        || connection->is_refused) {
        evtimer_add(connection->silence, &timeout);
    } else {
        evtimer_del(connection->silence);
    }
}

static void
fail(void *context, const struct error *error)
{
    struct agent_connection *connection = context;

    if (!connection->has_failed) {
        connection->has_failed = true;
        evtimer_del(connection->silence);
        connection->callbacks->failed(connection->context, error);
    }
}

static void
on_silence(evutil_socket_t fd UNUSED, short what UNUSED, void *connection)
{
    struct error error;

    error_format(&error, 0, "no answer in %" PRId64 " s",
                 AGENT_CONNECTION_TIMEOUT / SECOND);
    fail(connection, &error);
}

static void
on_ended(void *connection)
{
    fail(connection, &(struct error){EPIPE, "the peer closed the connection"});
}

static void
on_drained(void *context)
{
    struct agent_connection *connection = context;

    if (connection->callbacks->drained && !connection->has_failed) {
        connection->callbacks->drained(connection->context);
    }
}

static bool
take_hello(struct agent_connection *connection,
           const struct agent_message *message, struct error *error)
{
    if (message->type != AGENT_HELLO || !message->hello.version) {
        return error_set(error, "the peer did not open with an agent's HELLO");
    }
    if (message->hello.role != connection->role) {
        return error_set(error, "the peer has the role of %s, not of %s",
                         agent_role_name(message->hello.role),
                         agent_role_name(connection->role));
    }
    connection->is_open = true;
    connection->callbacks->opened(connection->context, &message->hello);
    return true;
}

static bool
take_message(struct agent_connection *connection,
             const struct agent_message *message, struct error *error)
{
    if (message->type == AGENT_ERROR) {
        struct buffer text = {0};

        escape_for_terminal(&text, (const char *) message->bytes.data,
                            MIN(message->bytes.size, sizeof error->message));
        error_format(error, 0, "%s", buffer_string(&text));
        buffer_destroy(&text);
        return false;
    }
    if (!connection->is_open) {
        return take_hello(connection, message, error);
    }
    if (message->type == AGENT_STATUS && connection->unanswered) {
        connection->unanswered--;
    }
    connection->callbacks->received(connection->context, message);
    return true;
}

static void
on_received(void *context, struct bytes received)
{
    struct agent_connection *connection = context;
    struct agent_message message;
    struct error error;
    enum next next;

    if (connection->is_refused) {
        return;
    }

    struct bytes rest = framer_begin(&connection->framer, received);
    connection->is_receiving = true;
    while (!connection->is_closed && !connection->has_failed
           && !connection->is_refused
           && (next = agent_message_next(&rest, &message, &error))) {
        if (next == NEXT_ERROR || !take_message(connection, &message, &error)) {
            fail(connection, &error);
        }
    }
    connection->is_receiving = false;

    if (connection->is_closed) {
        agent_connection_close(connection);
    } else if (!connection->has_failed) {
        framer_end(&connection->framer, rest);
        if (connection->is_open) {
            restart_timeout(connection);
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
    struct agent_connection *connection = xcalloc(1, sizeof *connection);

    connection->stream = stream;
    connection->callbacks = callbacks;
    connection->context = context;
    connection->role = hello.role;
    connection->silence =
        evtimer_new(stream_base(stream), on_silence, connection);
    stream_start(stream, &stream_callbacks, connection);

    hello.version = AGENT_VERSION;
    agent_connection_send(connection,
                          &(struct agent_message){AGENT_HELLO, .hello = hello});
    restart_timeout(connection);
    return connection;
}

void
agent_connection_close(struct agent_connection *connection)
{
    if (connection && connection->is_receiving) {
        connection->is_closed = true;
    } else if (connection) {
        stream_close(connection->stream);
        event_free(connection->silence);
        framer_destroy(&connection->framer);
        buffer_destroy(&connection->wire);
        free(connection);
    }
}

const char *
agent_connection_name(const struct agent_connection *connection)
{
    return stream_name(connection->stream);
}

void
agent_connection_send(struct agent_connection *connection,
                      const struct agent_message *message)
{
    buffer_clear(&connection->wire);
    agent_message_encode(&connection->wire, message);
    stream_write(connection->stream, buffer_bytes(&connection->wire));
}

size_t
agent_connection_backlog(const struct agent_connection *connection)
{
    return stream_backlog(connection->stream);
}

void
agent_connection_refuse(struct agent_connection *connection,
                        const struct error *error)
{
    struct bytes text = {(const uint8_t *) error->message,
                         strlen(error->message)};

    agent_connection_send(connection,
                          &(struct agent_message){AGENT_ERROR, .bytes = text});
    connection->is_refused = true;
    restart_timeout(connection);
}

void
agent_connection_ask(struct agent_connection *connection,
                     const struct agent_message *message)
{
    agent_connection_send(connection, message);
    if (!connection->unanswered++) {
        restart_timeout(connection);
    }
}

size_t
agent_connection_unanswered(const struct agent_connection *connection)
{
    return connection->unanswered;
}
