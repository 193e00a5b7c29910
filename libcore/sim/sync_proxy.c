#include "sim/sync_proxy.h"

#include <stdio.h>

#include "channel/listener.h"

enum { CALLER, CALLEE, ENDS };
enum { MAX_HELD_BYTES = 1 << 20 };

struct bridge {
    struct sync *sync;
    struct sim_controller *controllers[ENDS];
    struct listener *listener; /* Or NULL. */
    uint16_t port;

    /* Only those of the bridge from the lower index count. */
    bool is_cut;
    struct medium medium;
};

struct pipe_end {
    struct pipe *pipe;
    struct stream *stream; /* Or NULL. */
    struct buffer inbox;
    bool has_ended;
    bool has_told_end;
};

struct pipe {
    struct bridge *bridge;
    struct pipe_end ends[ENDS];
    enum { PIPE_HELD, PIPE_DIALLING, PIPE_OPEN, PIPE_CLOSED } state;
    uint64_t dialled_round;
    size_t queued_event_count;
};

struct sync {
    struct sim *sim;
    struct bridge bridges[SCENARIO_MAX_CONTROLLERS][SCENARIO_MAX_CONTROLLERS];
    VECTOR(struct pipe *) pipes;
};

struct sync *
sync_create(struct sim *sim)
{
    struct sync *sync = xcalloc(1, sizeof *sync);

    sync->sim = sim;
    return sync;
}

static struct bridge *
shared_bridge(struct sync *sync, size_t one, size_t other)
{
    return &sync->bridges[MIN(one, other)][MAX(one, other)];
}

static struct bridge *
shared_bridge_of(const struct pipe *pipe)
{
    const struct bridge *bridge = pipe->bridge;

    return shared_bridge(bridge->sync, bridge->controllers[CALLER]->index,
                         bridge->controllers[CALLEE]->index);
}

static void
close_pipe(struct pipe *pipe)
{
    for (size_t i = 0; i < ENDS; i++) {
        stream_close(pipe->ends[i].stream);
        buffer_destroy(&pipe->ends[i].inbox);
        pipe->ends[i] = (struct pipe_end){.pipe = pipe};
    }
    pipe->state = PIPE_CLOSED;
    pipe->bridge->sync->sim->may_be_busy = true;
}

void
sync_destroy(struct sync *sync)
{
    for (size_t i = 0; i < sync->pipes.count; i++) {
        close_pipe(sync->pipes.items[i]);
        free(sync->pipes.items[i]);
    }
    for (size_t i = 0; i < SCENARIO_MAX_CONTROLLERS; i++) {
        for (size_t j = 0; j < SCENARIO_MAX_CONTROLLERS; j++) {
            listener_close(sync->bridges[i][j].listener);
        }
    }
    free(sync->pipes.items);
    free(sync);
}

/* Streams. */

static struct sim_controller *
controller_at(const struct pipe_end *end)
{
    return end->pipe->bridge->controllers[end - end->pipe->ends];
}

static void
hear(const struct pipe_end *end)
{
    quiescence_hear(end->pipe->bridge->sync->sim, controller_at(end));
}

static void
on_opened(void *context)
{
    struct pipe_end *end = context;

    if (end == &end->pipe->ends[CALLEE]) {
        end->pipe->state = PIPE_OPEN;
        hear(end);
    }
}

static void
on_received(void *context, struct bytes bytes)
{
    struct pipe_end *end = context;

    buffer_put(&end->inbox, bytes.data, bytes.size);
    stream_acknowledge(end->stream);
    stream_pause(end->stream, end->inbox.size > MAX_HELD_BYTES);
    hear(end);
}

static void
on_ended(void *context)
{
    struct pipe_end *end = context;

    end->has_ended = true;
    hear(end);
}

static void
on_failed(void *context, const struct error *error UNUSED)
{
    struct pipe_end *end = context;

    stream_close(end->stream);
    end->stream = NULL;
    if (end->pipe->state == PIPE_DIALLING && end == &end->pipe->ends[CALLEE]) {
        end->pipe->state = PIPE_HELD;
    } else {
        on_ended(end);
    }
}

static void
attach(struct pipe_end *end, struct stream *stream)
{
    static const struct stream_callbacks callbacks = {.opened = on_opened,
                                                      .received = on_received,
                                                      .ended = on_ended,
                                                      .failed = on_failed};

    end->stream = stream;
    stream_start(stream, &callbacks, end);
}

static void
on_accepted(void *context, struct stream *stream)
{
    struct bridge *bridge = context;
    struct pipe *pipe = xcalloc(1, sizeof *pipe);

    pipe->bridge = bridge;
    pipe->ends[CALLER].pipe = pipe->ends[CALLEE].pipe = pipe;
    VECTOR_PUSH(&bridge->sync->pipes, pipe);
    attach(&pipe->ends[CALLER], stream);
    hear(&pipe->ends[CALLER]);
}

uint16_t
sync_open_bridge(struct sync *sync, size_t from, size_t to)
{
    struct bridge *bridge = &sync->bridges[from][to];
    struct sim *sim = sync->sim;
    struct channel_address address;
    struct error error;

    if (bridge->listener) {
        return bridge->port;
    }
    bridge->sync = sync;
    bridge->controllers[CALLER] = &sim->controllers[from];
    bridge->controllers[CALLEE] = &sim->controllers[to];
    if (channel_address_parse("ptcp:0:127.0.0.1", CHANNEL_LISTEN, &address,
                              &error)) {
        bridge->listener =
            listener_open(sim->options.base,
                          &(struct listener_options){.address = &address,
                                                     .accepted = on_accepted,
                                                     .context = bridge},
                          &error);
    }
    if (!bridge->listener) {
        return sim_fail(sim, INCIDENT_ERROR, NULL, "%s", error.message);
    }
    bridge->port =
        strtoul(listener_name(bridge->listener) + strlen("ptcp:"), NULL, 10);
    return bridge->port;
}

/* Events. */

void
sync_set_cut(struct sync *sync, size_t one, size_t other, bool is_cut)
{
    struct bridge *shared = shared_bridge(sync, one, other);

    shared->is_cut = is_cut;
    for (size_t i = 0; is_cut && i < sync->pipes.count; i++) {
        if (shared_bridge_of(sync->pipes.items[i]) == shared) {
            close_pipe(sync->pipes.items[i]);
        }
    }
}

struct medium *
sync_medium(struct sync *sync, size_t one, size_t other)
{
    return &shared_bridge(sync, one, other)->medium;
}

/* Rounds. */

static void
deliver(struct sim *sim, const struct queued_event *queued)
{
    struct pipe_end *end = queued->target;
    struct pipe *pipe = end->pipe;

    pipe->queued_event_count--;
    if (!end->stream) {
        return;
    }
    log_learn(sim, log_node_of_controller(controller_at(end)), queued->stamp);
    sim->may_be_busy = true;
    if (queued->content.size) {
        stream_write(end->stream, queued->content);
    } else {
        stream_shutdown(end->stream);
    }
}

static void
post(struct pipe_end *from, struct bytes bytes)
{
    struct pipe *pipe = from->pipe;
    struct sim *sim = pipe->bridge->sync->sim;
    struct pipe_end *to = &pipe->ends[from == pipe->ends];
    struct queued_event queued = {
        .deliver = deliver,
        .target = to,
        .wakes_controller = true,
        .content = bytes,
        .stamp = log_stamp(sim, log_node_of_controller(controller_at(from))),
    };
    bool is_posted = event_queue_post(&sim->queue, sim->now, &queued,
                                      &shared_bridge_of(pipe)->medium,
                                      controller_at(from) < controller_at(to));

    pipe->queued_event_count += is_posted;
    sim->counts.lost += !is_posted;
}

static bool
collect_end(struct pipe_end *end)
{
    bool any = end->inbox.size || (end->has_ended && !end->has_told_end);

    if (end->inbox.size) {
        post(end, buffer_bytes(&end->inbox));
        buffer_clear(&end->inbox);
        if (end->stream && !end->has_ended) {
            stream_pause(end->stream, false);
        }
    }
    if (end->has_ended && !end->has_told_end) {
        post(end, (struct bytes){0});
        end->has_told_end = true;
    }
    return any;
}

static bool
may_dial(const struct pipe *pipe)
{
    return pipe->state == PIPE_HELD && !shared_bridge_of(pipe)->is_cut
           && pipe->bridge->controllers[CALLEE]->process.child;
}

static void
dial(struct sim *sim, struct pipe *pipe)
{
    char text[sizeof "tcp:127.0.0.1:65535"];
    struct channel_address address;
    struct error error;

    snprintf(text, sizeof text, "tcp:127.0.0.1:%u",
             pipe->bridge->controllers[CALLEE]->ports[CONTROLLER_PORT_SYNC]);
    pipe->dialled_round = sim->rounds;
    if (channel_address_parse(text, CHANNEL_DIAL, &address, &error)) {
        pipe->state = PIPE_DIALLING;
        sim->may_be_busy = true;
        attach(&pipe->ends[CALLEE],
               stream_dial(sim->options.base, &address, NULL));
    }
}

static bool
collect_pipe(struct sim *sim, struct pipe *pipe)
{
    struct pipe_end *ends = pipe->ends;

    if (may_dial(pipe) && pipe->dialled_round != sim->rounds) {
        dial(sim, pipe);
        return true;
    }
    if (pipe->state == PIPE_HELD
            ? ends[CALLER].has_ended
            : ends[CALLER].has_told_end && ends[CALLEE].has_told_end
                  && !pipe->queued_event_count) {
        close_pipe(pipe);
    }
    if (pipe->state != PIPE_OPEN) {
        return false;
    }

    bool any = collect_end(&ends[CALLER]);
    return collect_end(&ends[CALLEE]) || any;
}

bool
sync_collect(struct sync *sync)
{
    size_t count = sync->pipes.count;
    bool any = false;

    sync->pipes.count = 0;
    for (size_t i = 0; i < count; i++) {
        struct pipe *pipe = sync->pipes.items[i];

        any |= collect_pipe(sync->sim, pipe);
        if (pipe->state == PIPE_CLOSED && !pipe->queued_event_count) {
            free(pipe);
        } else {
            sync->pipes.items[sync->pipes.count++] = pipe;
        }
    }
    return any;
}

bool
sync_is_sending(const struct sync *sync)
{
    for (size_t i = 0; i < sync->pipes.count; i++) {
        const struct pipe *pipe = sync->pipes.items[i];

        for (size_t j = 0; j < ENDS; j++) {
            if (pipe->state == PIPE_DIALLING
                || (pipe->ends[j].stream
                    && stream_backlog(pipe->ends[j].stream))) {
                return true;
            }
        }
    }
    return false;
}

bool
sync_is_stalled(const struct sync *sync)
{
    for (size_t i = 0; i < sync->pipes.count; i++) {
        if (may_dial(sync->pipes.items[i])) {
            return true;
        }
    }
    return false;
}
