#include "record/agent/playing_agent.h"

#include <event2/event.h>

#include "base/memory.h"
#include "record/agent/injector.h"
#include "trace/capture/live_capture.h"

/* libpcap's tcp[] works for IPv4 only. */
#define SYN_ACK \
    "(tcp[13] & 0x12 = 0x12 or (ip6[6] = 6 and ip6[53] & 0x12 = 0x12))"

enum {
    WATCH_SNAP_LENGTH = 160,
    WATCH_BUFFER_SIZE = 1 << 20,
    WATCH_BATCH = 1024,
};

struct playing_agent {
    struct injector *injector;
    struct agent_server *server;
    struct agent_status status;
    struct stored_trace *fetched; /* While it is being sent. */

    /* Captures SYN-ACKs.  It is opened at the start, which needs root. */
    struct capture_live *answers;
    struct event *watch;
};

static void
send_status(struct playing_agent *agent)
{
    agent_server_send(
        agent->server,
        &(struct agent_message){AGENT_STATUS, .status = agent->status});
}

static void
end_fetch(struct playing_agent *agent)
{
    stored_trace_close(agent->fetched);
    agent->fetched = NULL;
}

static void
continue_fetch(void *context)
{
    struct playing_agent *agent = context;
    struct agent_message part = {.type = AGENT_DATA};
    struct error error;

    while (agent->fetched && !agent_server_backlog(agent->server)) {
        enum next next = stored_trace_read(agent->fetched, &part.bytes, &error);

        if (next == NEXT_ITEM) {
            agent_server_send(agent->server, &part);
        } else if (next == NEXT_END) {
            end_fetch(agent);
            send_status(agent);
        } else {
            agent_server_dismiss(agent->server, &error);
        }
    }
}

static void
on_answers(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct playing_agent *agent = context;
    struct capture_frame frame;
    struct error error;
    enum next next = NEXT_ITEM;

    for (int i = 0; i < WATCH_BATCH && next == NEXT_ITEM; i++) {
        next = capture_live_next(agent->answers, &frame, &error);
        if (next == NEXT_ERROR) {
            agent_server_dismiss(agent->server, &error);
        } else if (next == NEXT_ITEM
                   && agent_server_backlog(agent->server) < AGENT_MAX_BYTES) {
            agent_server_send(
                agent->server,
                &(struct agent_message){AGENT_FRAME, .bytes = frame.bytes});
        }
    }
}

static bool
send_frame(struct playing_agent *agent, struct bytes frame, struct error *error)
{
    if (!injector_send(agent->injector, frame, error)) {
        return false;
    }
    agent->status.packets++;
    agent->status.bytes += frame.size;
    return true;
}

static bool
serve(void *context, const struct agent_message *message, struct error *error)
{
    struct playing_agent *agent = context;

    if (agent->fetched) {
        return error_set(error, "the driver spoke in the middle of a fetch");
    }
    if (message->type == AGENT_FRAME) {
        return send_frame(agent, message->bytes, error);
    }
    if (message->type == AGENT_FETCH) {
        agent->fetched = stored_trace_open(agent_server_store(agent->server),
                                           message->bytes, error);
        if (!agent->fetched) {
            return false;
        }
        continue_fetch(agent);
        return true;
    }
    if (message->type == AGENT_WATCH) {
        capture_live_discard(agent->answers);
        event_add(agent->watch, NULL);
    } else if (message->type != AGENT_POLL) {
        return error_set(error, "datareplay takes no message of type %u",
                         message->type);
    }
    send_status(agent);
    return true;
}

static void
departed(void *context)
{
    struct playing_agent *agent = context;

    end_fetch(agent);
    event_del(agent->watch);
}

struct playing_agent *
playing_agent_open(const char *interface, const struct agent_options *options,
                   struct event_base *base, struct error *error)
{
    struct playing_agent *agent = xcalloc(1, sizeof *agent);
    struct capture_live_options capture = {
        .interface = interface,
        .filter = SYN_ACK " or (vlan and " SYN_ACK ")",
        .snap_length = WATCH_SNAP_LENGTH,
        .buffer_size = WATCH_BUFFER_SIZE,
        .promiscuous = true,
        .inbound = true,
        .immediate = true,
    };

    if ((agent->injector = injector_open(interface, error))
        && (agent->answers =
                capture_live_open(&capture, &options->warnings, error))) {
        struct agent_service service = {
            .hello = {.role = AGENT_PLAYER,
                      .mtu = injector_mtu(agent->injector)},
            .serve = serve,
            .drained = continue_fetch,
            .departed = departed,
            .context = agent,
        };

        agent->watch = event_new(base, capture_live_fd(agent->answers),
                                 EV_READ | EV_PERSIST, on_answers, agent);
        agent->server = agent_server_open(base, options, &service, error);
    }
    if (!agent->server) {
        playing_agent_close(agent);
        return NULL;
    }
    return agent;
}

void
playing_agent_close(struct playing_agent *agent)
{
    if (!agent) {
        return;
    }
    end_fetch(agent);
    agent_server_close(agent->server);
    if (agent->watch) {
        event_free(agent->watch);
    }
    capture_live_close(agent->answers);
    injector_close(agent->injector);
    free(agent);
}

const char *
playing_agent_name(const struct playing_agent *agent)
{
    return agent_server_name(agent->server);
}

struct agent_status
playing_agent_status(const struct playing_agent *agent)
{
    return agent->status;
}
