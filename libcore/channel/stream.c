/* Every event handler here makes at most one callback, as its last act, since
 * the callback may free the stream.  Whatever else is to be told waits for an
 * event of its own. */

#include "channel/stream.h"

#include <errno.h>
#include <event2/event.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

#include "base/memory.h"
#include "base/timestamp.h"
#include "channel/transport.h"

/* How soon to dial again a Unix socket whose queue is full. */
#define REDIAL_DELAY (10 * MILLISECOND)

enum stream_state {
    STREAM_NEW,
    STREAM_CONNECTING,
    STREAM_HANDSHAKING,
    STREAM_OPEN,
    STREAM_FAILED,
};

struct stream {
    struct event_base *base;
    char *name;
    struct tls *tls;
    struct transport transport;
    enum stream_state state;
    const struct stream_callbacks *callbacks;
    void *context;

    /* Until the stream is open. */
    struct channel_address *address; /* NULL if it was accepted. */
    size_t endpoint;                 /* The one being tried. */
    int64_t deadline;
    struct event *opening;

    struct event *readable;
    bool paused;
    bool read_all; /* The socket has no more to give. */
    bool ended;    /* The owner has been told of the end. */

    /* Told only after all that the peer sent before it went. */
    struct error *failure;

    struct event *writable;
    struct event *flush;
    struct buffer output;
    size_t sent; /* Of 'output'. */
    bool flush_scheduled;
    bool shutdown_wanted;
};

static void continue_opening(evutil_socket_t, short what, void *stream);

static void
free_event(struct event **event)
{
    if (*event) {
        event_free(*event);
        *event = NULL;
    }
}

static void
stop_events(struct stream *stream)
{
    free_event(&stream->opening);
    free_event(&stream->readable);
    free_event(&stream->writable);
    free_event(&stream->flush);
}

static void
fail(struct stream *stream, const struct error *error)
{
    const struct error copy = *error;

    stop_events(stream);
    stream->state = STREAM_FAILED;
    stream->callbacks->failed(stream->context, &copy);
}

/* Reading. */

static void
update_reading(struct stream *stream)
{
    if (stream->state != STREAM_OPEN) {
        return;
    }
    if (stream->paused || stream->read_all) {
        event_del(stream->readable);
    } else {
        event_add(stream->readable, NULL);
    }

    bool has_news = stream->failure || (stream->read_all && !stream->ended);
    if (has_news && (!stream->paused || stream->ended)) {
        event_active(stream->readable, EV_READ, 0);
    }
}

static void
note_failure(struct stream *stream, const struct error *error)
{
    if (!stream->failure) {
        stream->failure = xmemdup(error, sizeof *error);
    }
}

static size_t
read_socket(struct stream *stream, uint8_t *data, size_t size)
{
    struct error error;

    switch (transport_read(&stream->transport, data, &size, &error)) {
    case TRANSPORT_FAILED:
        /* A TLS alert says more than the failed write that followed it. */
        free(stream->failure);
        stream->failure = xmemdup(&error, sizeof error);
        stream->read_all = true;
        break;
    case TRANSPORT_ENDED:
        stream->read_all = true;
        break;
    case TRANSPORT_WANTS_WRITE:
    case TRANSPORT_WANTS_READ:
    case TRANSPORT_DONE:
        break;
    }
    return size;
}

static void
handle_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *stream_)
{
    struct stream *stream = stream_;
    uint8_t data[STREAM_READ_SIZE];
    size_t size = stream->read_all ? 0 : read_socket(stream, data, sizeof data);

    if (size) {
        if (stream->read_all || stream->failure) {
            update_reading(stream);
        }
        stream->callbacks->received(stream->context,
                                    (struct bytes){data, size});
    } else if (stream->failure) {
        fail(stream, stream->failure);
    } else if (stream->read_all && !stream->ended) {
        stream->ended = true;
        update_reading(stream);
        stream->callbacks->ended(stream->context);
    }
}

void
stream_pause(struct stream *stream, bool paused)
{
    if (stream->paused != paused) {
        stream->paused = paused;
        update_reading(stream);
    }
}

/* Writing. */

size_t
stream_backlog(const struct stream *stream)
{
    return stream->output.size - stream->sent;
}

/* A timer lets the loop poll first.  With an active event, an owner that sends
 * more on each 'drained' would never hear from its peers. */
static void
schedule_flush(struct stream *stream)
{
    if (stream->state == STREAM_OPEN && !stream->flush_scheduled) {
        stream->flush_scheduled = true;
        event_add(stream->flush, &(struct timeval){0});
    }
}

static void
wait_until_writable(struct stream *stream)
{
    stream->flush_scheduled = true;
    event_add(stream->writable, NULL);
}

/* Returns what is left to send, which is nothing once the peer has gone. */
static struct bytes
write_socket(struct stream *stream, struct bytes bytes)
{
    struct error error;

    if (!stream->failure
        && transport_write(&stream->transport, &bytes, &error)
               == TRANSPORT_FAILED) {
        note_failure(stream, &error);
        update_reading(stream);
    }
    return stream->failure ? (struct bytes){0} : bytes;
}

static bool
flush_output(struct stream *stream)
{
    struct buffer *output = &stream->output;

    if (stream_backlog(stream)) {
        struct bytes backlog = {output->data + stream->sent,
                                stream_backlog(stream)};

        stream->sent = output->size - write_socket(stream, backlog).size;
    }
    if (!stream_backlog(stream)) {
        /* An idle connection holds no buffer. */
        buffer_destroy(output);
        stream->sent = 0;
        return true;
    }
    if (stream->sent >= stream_backlog(stream)) {
        buffer_consume(output, stream->sent);
        stream->sent = 0;
    }
    return false;
}

static void
handle_writable(evutil_socket_t fd UNUSED, short what UNUSED, void *stream_)
{
    struct stream *stream = stream_;

    if (!flush_output(stream)
        || (stream->shutdown_wanted && !stream->failure
            && transport_shutdown(&stream->transport) != TRANSPORT_DONE)) {
        wait_until_writable(stream);
        return;
    }
    stream->flush_scheduled = stream->shutdown_wanted = false;
    if (stream->callbacks->drained) {
        stream->callbacks->drained(stream->context);
    }
}

void
stream_queue(struct stream *stream, struct bytes bytes)
{
    if (stream->state != STREAM_FAILED) {
        buffer_put(&stream->output, bytes.data, bytes.size);
        schedule_flush(stream);
    }
}

void
stream_write(struct stream *stream, struct bytes bytes)
{
    if (stream->state != STREAM_OPEN || stream->flush_scheduled) {
        stream_queue(stream, bytes);
        return;
    }

    bytes = write_socket(stream, bytes);
    if (bytes.size) {
        buffer_put(&stream->output, bytes.data, bytes.size);
        wait_until_writable(stream);
    }
}

void
stream_shutdown(struct stream *stream)
{
    stream->shutdown_wanted = true;
    schedule_flush(stream);
}

/* Opening. */

/* Calls continue_opening() when the socket is ready for 'what', or else after
 * 'delay'. */
static void
await(struct stream *stream, short what, int64_t delay)
{
    struct timeval timeout = timestamp_to_timeval(delay);

    free_event(&stream->opening);
    stream->opening = event_new(stream->base, what ? stream->transport.fd : -1,
                                what, continue_opening, stream);
    event_add(stream->opening, &timeout);
}

static int64_t
time_left(const struct stream *stream)
{
    return stream->deadline - timestamp_monotonic();
}

static void
become_open(struct stream *stream)
{
    int fd = stream->transport.fd;

    free_event(&stream->opening);
    free(stream->address);
    stream->address = NULL;
    stream->state = STREAM_OPEN;
    stream->readable = event_new(stream->base, fd, EV_READ | EV_PERSIST,
                                 handle_readable, stream);
    stream->writable =
        event_new(stream->base, fd, EV_WRITE, handle_writable, stream);
    stream->flush = evtimer_new(stream->base, handle_writable, stream);
    update_reading(stream);
    if (stream_backlog(stream) || stream->shutdown_wanted) {
        /* Our greeting goes out before the peer's can end the connection. */
        flush_output(stream);
        schedule_flush(stream);
    }
    if (stream->callbacks->opened) {
        stream->callbacks->opened(stream->context);
    }
}

static void
shake_hands(struct stream *stream)
{
    struct error error;

    if (stream->state != STREAM_HANDSHAKING
        && !transport_prepare(&stream->transport, stream->tls, !stream->address,
                              &error)) {
        fail(stream, &error);
        return;
    }

    stream->state = STREAM_HANDSHAKING;
    switch (transport_handshake(&stream->transport, &error)) {
    case TRANSPORT_DONE:
        become_open(stream);
        break;
    case TRANSPORT_WANTS_READ:
        await(stream, EV_READ, time_left(stream));
        break;
    case TRANSPORT_WANTS_WRITE:
        await(stream, EV_WRITE, time_left(stream));
        break;
    case TRANSPORT_ENDED:
    case TRANSPORT_FAILED:
        fail(stream, &error);
        break;
    }
}

static void
try_next_endpoint(struct stream *stream, const struct error *error)
{
    bool busy = error->number == EAGAIN && time_left(stream) > 0;

    free_event(&stream->opening);
    transport_close(&stream->transport, true);
    stream->state = STREAM_NEW;
    if (busy || ++stream->endpoint < stream->address->endpoint_count) {
        await(stream, 0, busy ? REDIAL_DELAY : 0);
    } else {
        fail(stream, error);
    }
}

static void
dial(struct stream *stream)
{
    const struct channel_address *address = stream->address;
    int64_t untried = (int64_t) (address->endpoint_count - stream->endpoint);
    struct error error;

    if (transport_connect(&stream->transport,
                          &address->endpoints[stream->endpoint], &error)) {
        stream->state = STREAM_CONNECTING;
        await(stream, EV_WRITE, time_left(stream) / untried);
    } else {
        try_next_endpoint(stream, &error);
    }
}

static void
continue_opening(evutil_socket_t fd UNUSED, short what, void *stream_)
{
    struct stream *stream = stream_;
    bool timed_out = !(what & (EV_READ | EV_WRITE));
    struct error error;

    if (stream->state == STREAM_NEW && stream->address) {
        dial(stream);
    } else if (stream->state == STREAM_CONNECTING && timed_out) {
        error_format(&error, ETIMEDOUT, "cannot connect");
        try_next_endpoint(stream, &error);
    } else if (stream->state == STREAM_CONNECTING
               && !transport_connected(&stream->transport, &error)) {
        try_next_endpoint(stream, &error);
    } else if (stream->state == STREAM_HANDSHAKING && timed_out) {
        error_format(&error, ETIMEDOUT, "TLS handshake");
        fail(stream, &error);
    } else {
        shake_hands(stream);
    }
}

struct stream *
stream_adopt(struct event_base *base, int fd, const char *name, struct tls *tls)
{
    struct stream *stream = xmalloc(sizeof *stream);

    *stream = (struct stream){
        .base = base,
        .name = xstrdup(name),
        .tls = tls,
        .transport = {.fd = fd},
    };
    return stream;
}

struct stream *
stream_dial(struct event_base *base, const struct channel_address *address,
            struct tls *tls)
{
    struct stream *stream =
        stream_adopt(base, -1, address->name,
                     address->transport == CHANNEL_TLS ? tls : NULL);

    stream->address = xmemdup(address, sizeof *address);
    return stream;
}

void
stream_start(struct stream *stream, const struct stream_callbacks *callbacks,
             void *context)
{
    stream->callbacks = callbacks;
    stream->context = context;
    stream->deadline = timestamp_monotonic() + STREAM_OPEN_SECONDS * SECOND;
    await(stream, 0, 0);
}

static void
destroy(struct stream *stream, bool reset)
{
    if (stream) {
        stop_events(stream);
        transport_close(&stream->transport, reset);
        buffer_destroy(&stream->output);
        free(stream->failure);
        free(stream->address);
        free(stream->name);
        free(stream);
    }
}

void
stream_close(struct stream *stream)
{
    destroy(stream, false);
}

void
stream_reset(struct stream *stream)
{
    destroy(stream, true);
}

const char *
stream_name(const struct stream *stream)
{
    return stream->name;
}

void
stream_acknowledge(struct stream *stream)
{
    const int on = 1;

    setsockopt(stream->transport.fd, IPPROTO_TCP, TCP_QUICKACK, &on, sizeof on);
}

struct event_base *
stream_base(const struct stream *stream)
{
    return stream->base;
}
