#include "record/flow_monitor.h"

#include <event2/event.h>

#include "channel/dump_request.h"
#include "channel/session.h"
#include "openflow/match/version.h"
#include "openflow/message/message.h"
#include "record/monitor_to_flow_mod.h"

enum {
    REDIAL_SECONDS = 1,
    SUBSCRIPTION_XID = 1,

    /* A newer version tells more of a flow: 1.0 has no instructions. */
    ALL_VERSIONS = 1 << OPENFLOW_1_0 | 1 << OPENFLOW_1_3 | 1 << OPENFLOW_1_4
                   | 1 << OPENFLOW_1_5,

    ASYNC_REQUESTFORWARD_MASTER = 11,
    FORWARD_GROUP_AND_METER_MODS = 1 << 0 | 1 << 1,
};

struct flow_monitor {
    struct record_source_context *context;
    struct record_source_target target;
    struct event *redial;
    uint32_t versions;

    struct session *session; /* NULL between connections. */
    bool connected;          /* The trace knows the connection. */
    bool subscribed;
    struct sink_connection connection;
    uint32_t last_xid;
    struct buffer scratch;
};

static void
store(struct flow_monitor *monitor, enum trace_side from,
      enum trace_handling handling, struct bytes message)
{
    struct trace_event event = {
        .kind = TRACE_MESSAGE,
        .from = from,
        .bytes = message,
        .message.handling = handling,
    };

    sink_messages(monitor->context->sink, &monitor->connection, &event, 1);
}

static void
session_observed(void *monitor_, struct bytes message, bool sent)
{
    struct flow_monitor *monitor = monitor_;
    enum message_type type = message_classify(message).type;

    /* What a controller would have seen too is no part of the monitoring. */
    bool is_ordinary = type == MESSAGE_HELLO || type == MESSAGE_PACKET_IN
                       || type == MESSAGE_PORT_STATUS
                       || type == MESSAGE_FLOW_REMOVED;

    if (!monitor->connected) {
        monitor->connected = true;
        sink_connect(monitor->context->sink, &monitor->connection, 0,
                     monitor->target.address->name, "monitor", false);
    }
    store(monitor, sent ? TRACE_FROM_CONTROLLER : TRACE_FROM_SWITCH,
          is_ordinary ? TRACE_FORWARDED : TRACE_INJECTED, message);
}

static void
send_requests(struct flow_monitor *monitor)
{
    struct buffer *requests = &monitor->scratch;
    struct bytes rest = buffer_bytes(requests);
    struct bytes request;

    while (framing_next(&rest, &request) == FRAMING_WHOLE) {
        framing_set_xid(requests, (size_t) (request.data - requests->data),
                        ++monitor->last_xid);
        session_send(monitor->session, request);
    }
    buffer_clear(requests);
}

static void
put_subscriptions(struct buffer *requests, uint8_t version)
{
    struct flow_monitor_request everything = {
        .flags = MONITOR_INITIAL | MONITOR_ADDED | MONITOR_REMOVED
                 | MONITOR_MODIFIED | MONITOR_ACTIONS,
        .request = {.table = TABLE_NONE,
                    .out_port = PORT_ANY,
                    .out_group = GROUP_ANY},
    };
    const struct message messages[] = {
        {MESSAGE_FLOW_MONITOR_REQUEST, .version = version,
         .monitors = {.items = &everything, .count = 1}},

        /* This also starts packet-ins and port changes on a management socket,
         * as SET_CONFIG would, but sets nothing for the whole switch. */
        {MESSAGE_SET_ASYNC,
         version < OPENFLOW_1_4 ? DIALECT_NICIRA2 : DIALECT_STANDARD, version,
         .async = {.masks[ASYNC_REQUESTFORWARD_MASTER] =
                       FORWARD_GROUP_AND_METER_MODS,
                   .present = 1 << ASYNC_REQUESTFORWARD_MASTER}},

        /* Lets the 1.0 flow-mods that stand for updates name a table. */
        {MESSAGE_FLOW_MOD_TABLE_ID, DIALECT_NICIRA, version, .enable = true},
    };
    size_t count = ARRAY_SIZE(messages) - (version != OPENFLOW_1_0);

    for (size_t i = 0; i < count; i++) {
        dump_request_put(requests, version, messages[i]);
    }
}

/* The table dump follows the subscription, so that no change falls between. */
static void
session_opened(void *monitor_)
{
    struct flow_monitor *monitor = monitor_;
    uint8_t version = session_version(monitor->session);

    monitor->last_xid = SUBSCRIPTION_XID - 1;
    put_subscriptions(&monitor->scratch, version);
    dump_request_begin(&monitor->scratch, version);
    send_requests(monitor);
}

static void
hang_up(struct flow_monitor *monitor, enum trace_side from, const char *reason)
{
    if (monitor->connected) {
        sink_disconnect(monitor->context->sink, &monitor->connection, 0, from,
                        reason);
        sink_release(monitor->context->sink, &monitor->connection);
    }
    session_close(monitor->session);
    monitor->session = NULL;
    monitor->connected = monitor->subscribed = false;
}

static void
session_closed(void *monitor_, const struct error *error)
{
    struct flow_monitor *monitor = monitor_;

    if (error && !monitor->subscribed) {
        record_source_target_missed(monitor->context, &monitor->target, error);
    }
    hang_up(monitor, TRACE_FROM_SWITCH, error ? error->message : "");
    event_add(monitor->redial, &(struct timeval){REDIAL_SECONDS, 0});
}

/* Before release 3.0, Open vSwitch had a flow monitor only in 1.0. */
static void
handle_monitor_error(struct flow_monitor *monitor)
{
    struct error error;

    error_format(&error, 0, "it has no flow monitor; use --listen or --sniff");
    if (session_version(monitor->session) == OPENFLOW_1_0) {
        record_source_target_missed(monitor->context, &monitor->target, &error);
    } else {
        monitor->versions = 1 << OPENFLOW_1_0;
        event_add(monitor->redial, &(struct timeval){0});
    }
    hang_up(monitor, TRACE_FROM_CONTROLLER, "the flow monitor was refused");
}

static void
store_flow_mods(struct flow_monitor *monitor, struct bytes report)
{
    struct error error;
    struct monitor_pause pause;
    bool ok = monitor_to_flow_mod(&monitor->scratch, report, &pause, &error);
    struct bytes rest = buffer_bytes(&monitor->scratch);
    struct bytes request;

    while (framing_next(&rest, &request) == FRAMING_WHOLE) {
        store(monitor, TRACE_FROM_CONTROLLER, TRACE_INFERRED, request);
    }
    buffer_clear(&monitor->scratch);
    if (pause.ends) {
        dump_request_begin(&monitor->scratch,
                           session_version(monitor->session));
    }
    if (pause.begins) {
        ok = error_set(&error, "the switch changes faster than it can report, "
                               "and leaves some changes out");
    }
    if (!ok) {
        sink_gap(monitor->context->sink, &monitor->connection,
                 &(struct trace_event){.kind = TRACE_GAP});
        record_source_warn(monitor->context, monitor->target.address->name,
                           error.message);
    }
}

static void
session_received(void *monitor_, struct bytes message)
{
    struct flow_monitor *monitor = monitor_;

    if (!monitor->subscribed
        && framing_header(message).xid == SUBSCRIPTION_XID) {
        if (message_classify(message).type == MESSAGE_ERROR) {
            handle_monitor_error(monitor);
            return;
        }
        monitor->subscribed = true;
        record_source_target_reached(monitor->context, &monitor->target);
    }
    store_flow_mods(monitor, message);
    dump_request_continue(&monitor->scratch, message);
    send_requests(monitor);
}

static void
dial(evutil_socket_t fd UNUSED, short what UNUSED, void *monitor_)
{
    static const struct session_callbacks callbacks = {
        .opened = session_opened,
        .received = session_received,
        .closed = session_closed,
        .observed = session_observed,
    };
    struct flow_monitor *monitor = monitor_;
    const struct record_source_context *context = monitor->context;

    monitor->session = session_open(
        stream_dial(context->base, monitor->target.address, context->tls),
        &(struct session_options){.versions = monitor->versions,
                                  .callbacks = &callbacks,
                                  .context = monitor});
}

struct flow_monitor *
flow_monitor_open(struct record_source_context *context,
                  const struct channel_address *address)
{
    struct flow_monitor *monitor = xmalloc(sizeof *monitor);

    *monitor = (struct flow_monitor){
        .context = context,
        .target = {.address = address, .role = "switch"},
        .redial = evtimer_new(context->base, dial, monitor),
        .versions = ALL_VERSIONS,
    };
    event_add(monitor->redial, &(struct timeval){0});
    return monitor;
}

void
flow_monitor_close(struct flow_monitor *monitor)
{
    if (monitor->connected) {
        sink_release(monitor->context->sink, &monitor->connection);
    }
    session_close(monitor->session);
    event_free(monitor->redial);
    buffer_destroy(&monitor->scratch);
    free(monitor);
}
