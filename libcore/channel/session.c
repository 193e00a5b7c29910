#include "channel/session.h"

#include <errno.h>
#include <event2/event.h>

#include "base/memory.h"
#include "channel/framer.h"
#include "openflow/message/framing.h"
#include "openflow/message/hello.h"

/* Wire numbers that are the same in every version. */
enum {
    WIRE_TYPE_HELLO,
    WIRE_TYPE_ERROR,
    WIRE_TYPE_ECHO_REQUEST,
    WIRE_TYPE_ECHO_REPLY,
};
enum { ERROR_HELLO_FAILED = 0, HELLO_FAILED_INCOMPATIBLE = 0 };

struct session {
    struct stream *stream;
    const struct session_callbacks *callbacks;
    void *context;
    struct framer framer;

    struct buffer hello; /* The one that this end sends. */
    struct event *hello_timer;
    uint8_t version;

    bool over; /* The owner has been told, or has closed the session. */

    /* A close from inside a callback waits for the loop over messages. */
    bool dispatching;
    bool close_wanted;
};

static void
finish(struct session *session, const struct error *error)
{
    if (!session->over) {
        session->over = true;
        event_del(session->hello_timer);
        stream_pause(session->stream, true);
        session->callbacks->closed(session->context, error);
    }
}

static void
observe(const struct session *session, struct bytes message, bool sent)
{
    if (session->callbacks->observed) {
        session->callbacks->observed(session->context, message, sent);
    }
}

void
session_send(struct session *session, struct bytes message)
{
    if (!session->over) {
        observe(session, message, true);
        stream_queue(session->stream, message);
    }
}

static bool
refuse_versions(struct session *session, struct hello ours, struct hello theirs,
                struct error *error)
{
    struct buffer refusal = {0};

    framing_begin(&refusal, MIN(ours.version, theirs.version), WIRE_TYPE_ERROR,
                  0);
    buffer_put_u16(&refusal, ERROR_HELLO_FAILED);
    buffer_put_u16(&refusal, HELLO_FAILED_INCOMPATIBLE);
    framing_end(&refusal, 0);
    observe(session, buffer_bytes(&refusal), true);
    stream_write(session->stream, buffer_bytes(&refusal));
    buffer_destroy(&refusal);
    return error_set(error,
                     "no OpenFlow version in common: we offer up to 1.%d, and "
                     "the peer up to 1.%d",
                     ours.version - 1, theirs.version - 1);
}

static bool
accept_hello(struct session *session, struct bytes message, struct error *error)
{
    if (framing_header(message).wire_type != WIRE_TYPE_HELLO) {
        return error_set(error, "the peer's first message is not a HELLO");
    }

    struct hello ours = hello_read(buffer_bytes(&session->hello));
    struct hello theirs = hello_read(message);
    uint8_t version = hello_negotiate(ours, theirs);
    if (!version || (ours.bitmap && !(ours.bitmap >> version % 32 & 1))) {
        return refuse_versions(session, ours, theirs, error);
    }
    session->version = version;
    event_del(session->hello_timer);
    session->callbacks->opened(session->context);
    return true;
}

static void
answer_echo(struct session *session, struct bytes request)
{
    struct message_header header = framing_header(request);
    struct buffer reply = {0};

    framing_begin(&reply, header.version, WIRE_TYPE_ECHO_REPLY, header.xid);
    buffer_put(&reply, request.data + MESSAGE_HEADER_SIZE,
               request.size - MESSAGE_HEADER_SIZE);
    framing_end(&reply, 0);
    session_send(session, buffer_bytes(&reply));
    buffer_destroy(&reply);
}

static bool
handle_message(struct session *session, struct bytes message,
               struct error *error)
{
    observe(session, message, false);
    if (!session->version) {
        return accept_hello(session, message, error);
    }
    if (session_backlog(session) > SESSION_MAX_BACKLOG) {
        return error_set(error, "the peer keeps sending, and does not read");
    }
    if (framing_header(message).wire_type == WIRE_TYPE_ECHO_REQUEST) {
        answer_echo(session, message);
    } else {
        session->callbacks->received(session->context, message);
    }
    return true;
}

static bool
handle_messages(struct session *session, struct bytes *rest,
                struct error *error)
{
    if (!session->version && !framer_check_opening(*rest, error)) {
        return false;
    }
    while (!session->over) {
        struct bytes message;

        switch (framing_next(rest, &message)) {
        case FRAMING_TRUNCATED:
            return true;
        case FRAMING_INVALID:
            return error_set(error, "the peer sent a message of length %u",
                             framing_header(*rest).length);
        case FRAMING_WHOLE:
            if (!handle_message(session, message, error)) {
                return false;
            }
        }
    }
    return true;
}

static void
stream_received(void *session_, struct bytes bytes)
{
    struct session *session = session_;
    struct bytes rest = framer_begin(&session->framer, bytes);
    struct error error;

    session->dispatching = true;
    bool ok = handle_messages(session, &rest, &error);
    session->dispatching = false;
    framer_end(&session->framer, rest);

    if (session->close_wanted) {
        session_close(session);
    } else if (!ok) {
        finish(session, &error);
    }
}

static void
stream_opened(void *session_)
{
    struct session *session = session_;

    event_add(session->hello_timer,
              &(struct timeval){.tv_sec = SESSION_HELLO_SECONDS});
    observe(session, buffer_bytes(&session->hello), true);
    stream_write(session->stream, buffer_bytes(&session->hello));
}

static void
stream_drained(void *session_)
{
    const struct session *session = session_;

    if (!session->over && session->version && session->callbacks->drained) {
        session->callbacks->drained(session->context);
    }
}

static void
stream_ended(void *session_)
{
    struct session *session = session_;
    struct error error;

    if (session->version && !session->framer.partial.size) {
        finish(session, NULL);
        return;
    }
    error_format(&error, 0, "the peer closed the connection %s",
                 session->version ? "inside a message" : "before its HELLO");
    finish(session, &error);
}

static void
stream_failed(void *session, const struct error *error)
{
    finish(session, error);
}

static void
hello_timed_out(evutil_socket_t fd UNUSED, short what UNUSED, void *session)
{
    struct error error;

    error_format(&error, 0, "the peer sent no HELLO in %d seconds",
                 SESSION_HELLO_SECONDS);
    error.number = ETIMEDOUT;
    finish(session, &error);
}

struct session *
session_open(struct stream *stream, const struct session_options *options)
{
    static const struct stream_callbacks callbacks = {
        .opened = stream_opened,
        .received = stream_received,
        .drained = stream_drained,
        .ended = stream_ended,
        .failed = stream_failed,
    };
    struct session *session = xmalloc(sizeof *session);

    *session = (struct session){
        .stream = stream,
        .callbacks = options->callbacks,
        .context = options->context,
        .hello_timer =
            evtimer_new(stream_base(stream), hello_timed_out, session),
    };
    if (options->hello.size) {
        buffer_put(&session->hello, options->hello.data, options->hello.size);
    } else {
        hello_put(&session->hello, options->versions, 0);
    }
    stream_start(stream, &callbacks, session);
    return session;
}

void
session_close(struct session *session)
{
    if (session && session->dispatching) {
        session->over = session->close_wanted = true;
    } else if (session) {
        stream_close(session->stream);
        event_free(session->hello_timer);
        framer_destroy(&session->framer);
        buffer_destroy(&session->hello);
        free(session);
    }
}

uint8_t
session_version(const struct session *session)
{
    return session->version;
}

void
session_acknowledge(struct session *session)
{
    stream_acknowledge(session->stream);
}

size_t
session_backlog(const struct session *session)
{
    return stream_backlog(session->stream);
}

bool
session_congested(const struct session *session)
{
    return session_backlog(session) >= SESSION_CONGESTION;
}
