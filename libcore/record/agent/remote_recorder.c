#include "record/agent/remote_recorder.h"

#include <event2/event.h>

#include "base/arena.h"
#include "base/memory.h"
#include "record/agent/agent_connection.h"

/* Between polls, and between dials. */
#define TICK SECOND

struct remote_recorder {
    struct remote_recorder_options options;
    struct arena arena;
    struct buffer selection;
    struct event_base *base;
    struct event *tick;

    struct agent_connection *connection; /* NULL between dials. */
    bool takes_gaps;
    bool has_asked;
    bool is_recording;
    bool is_lost; /* The outage was reported to the owner. */
    bool is_stopping;
};

static void
ask(struct remote_recorder *remote, enum agent_type type)
{
    agent_connection_ask(remote->connection,
                         &(struct agent_message){.type = type});
}

static void
hang_up(struct remote_recorder *remote)
{
    agent_connection_close(remote->connection);
    remote->connection = NULL;
    remote->has_asked = remote->is_recording = false;
}

static void
on_opened(void *context, const struct agent_hello *hello UNUSED)
{
    struct remote_recorder *remote = context;
    struct agent_message request = {AGENT_RECORD,
                                    .recording = remote->options.recording};

    request.recording.selection = buffer_bytes(&remote->selection);
    agent_connection_ask(remote->connection, &request);
    remote->has_asked = true;
}

static void
on_received(void *context, const struct agent_message *message)
{
    struct remote_recorder *remote = context;
    const struct remote_recorder_options *options = &remote->options;

    if (message->type != AGENT_STATUS) {
        return;
    }
    if (!remote->is_recording) {
        remote->is_recording = true;
        remote->is_lost = false;
        remote->options.recording.force = false;
        remote->takes_gaps = message->status.mtu != 0;
        options->started(options->context, &message->status);
        return;
    }
    if (remote->is_stopping
        && !agent_connection_unanswered(remote->connection)) {
        hang_up(remote);
    }
    if (options->reported) {
        options->reported(options->context, &message->status);
    }
}

static void
on_failed(void *context, const struct error *error)
{
    struct remote_recorder *remote = context;

    hang_up(remote);
    if (!remote->is_lost) {
        remote->is_lost = true;
        remote->options.lost(remote->options.context, error);
    }
}

static void
dial(struct remote_recorder *remote)
{
    static const struct agent_connection_callbacks callbacks = {
        .opened = on_opened,
        .received = on_received,
        .failed = on_failed,
    };

    remote->connection = agent_connection_open(
        stream_dial(remote->base, &remote->options.address,
                    remote->options.tls),
        (struct agent_hello){.role = AGENT_RECORDER}, &callbacks, remote);
}

static void
on_tick(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct remote_recorder *remote = context;

    if (!remote->connection) {
        dial(remote);
    } else {
        remote_recorder_poll(remote);
    }
}

static void
keep(struct arena *arena, struct bytes *bytes)
{
    if (bytes->size) {
        bytes->data = arena_copy(arena, bytes->data, bytes->size);
    }
}

struct remote_recorder *
remote_recorder_create(struct event_base *base,
                       const struct remote_recorder_options *options)
{
    struct remote_recorder *remote = xcalloc(1, sizeof *remote);
    struct timeval interval = timestamp_to_timeval(TICK);

    remote->options = *options;
    keep(&remote->arena, &remote->options.recording.name);
    keep(&remote->arena, &remote->options.recording.filter);
    keep(&remote->arena, &remote->options.recording.key);
    buffer_put(&remote->selection, options->recording.selection.data,
               options->recording.selection.size);
    remote->base = base;
    remote->tick = event_new(base, -1, EV_PERSIST, on_tick, remote);
    event_add(remote->tick, &interval);
    dial(remote);
    return remote;
}

void
remote_recorder_destroy(struct remote_recorder *remote)
{
    if (remote) {
        hang_up(remote);
        event_free(remote->tick);
        buffer_destroy(&remote->selection);
        arena_destroy(&remote->arena);
        free(remote);
    }
}

void
remote_recorder_select(struct remote_recorder *remote, const char *selection)
{
    struct agent_message request = {.type = AGENT_SELECT};

    buffer_clear(&remote->selection);
    buffer_put_string(&remote->selection, selection);
    request.bytes = buffer_bytes(&remote->selection);
    if (remote->has_asked && !remote->is_stopping) {
        agent_connection_ask(remote->connection, &request);
    }
}

void
remote_recorder_flush(struct remote_recorder *remote)
{
    if (remote->is_recording && !remote->is_stopping) {
        ask(remote, AGENT_FLUSH);
    }
}

void
remote_recorder_poll(struct remote_recorder *remote)
{
    if (remote->is_recording
        && !agent_connection_unanswered(remote->connection)) {
        ask(remote, AGENT_POLL);
    }
}

void
remote_recorder_add_gap(struct remote_recorder *remote, uint64_t frames,
                        const char *text)
{
    if (remote->is_recording && !remote->is_stopping && remote->takes_gaps) {
        agent_connection_ask(
            remote->connection,
            &(struct agent_message){
                AGENT_GAP,
                .gap = {frames, {(const uint8_t *) text, strlen(text)}}});
    }
}

void
remote_recorder_stop(struct remote_recorder *remote)
{
    if (!remote->is_recording) {
        hang_up(remote);
    } else if (!remote->is_stopping) {
        ask(remote, AGENT_STOP);
    }
    remote->is_stopping = true;
    event_del(remote->tick);
}

bool
remote_recorder_has_stopped(const struct remote_recorder *remote)
{
    return remote->is_stopping && !remote->connection;
}
