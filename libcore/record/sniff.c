#include "record/sniff.h"

#include <event2/event.h>

#include "base/map.h"
#include "trace/capture/live_capture.h"
#include "trace/capture/sniffer.h"

#define TICK (200 * MILLISECOND)

enum { FRAMES_AT_A_TIME = 1024, KERNEL_BUFFER_SIZE = 16 << 20 };

struct sniff {
    struct record_source_context *context;
    struct capture_live *live;
    struct sniffer *sniffer;
    struct event *readable; /* Also times out, for what is overdue. */
    struct map connections; /* The sniffer's numbers, to sink_connections. */
    int64_t next_tick;

    bool failed;
    struct error failure;
};

static void
open_connection(struct sniff *sniff, const struct sniffer_event *event)
{
    struct sniffer_connection *connection = event->connection;
    struct buffer switch_end = {0};
    struct buffer controller_end = {0};

    endpoint_format(&switch_end, &connection->switch_end);
    endpoint_format(&controller_end, &connection->controller_end);
    connection->user = map_insert(&sniff->connections, connection->number,
                                  sizeof(struct sink_connection), NULL);
    sink_connect(sniff->context->sink, connection->user, event->time,
                 buffer_string(&switch_end), buffer_string(&controller_end),
                 !connection->from_start);
    buffer_destroy(&switch_end);
    buffer_destroy(&controller_end);
}

static void
store_event(struct sniff *sniff, const struct sniffer_event *seen)
{
    struct sink *sink = sniff->context->sink;
    struct sink_connection *connection = seen->connection->user;
    struct trace_event event = {
        .from = seen->from_switch ? TRACE_FROM_SWITCH : TRACE_FROM_CONTROLLER,
        .time = seen->time,
    };

    switch (seen->kind) {
    case SNIFFER_OPEN:
        open_connection(sniff, seen);
        break;
    case SNIFFER_MESSAGE:
        event.kind = TRACE_MESSAGE;
        event.bytes = seen->message;
        sink_messages(sink, connection, &event, 1);
        break;
    case SNIFFER_GAP:
        event.kind = TRACE_GAP;
        event.bytes = trace_text(seen->reason);
        event.gap = (struct trace_gap){.reason = TRACE_GAP_CAPTURE,
                                       .bytes = seen->lost_bytes};
        sink_gap(sink, connection, &event);
        break;
    case SNIFFER_CLOSE:
        sink_disconnect(sink, connection, seen->time, event.from, seen->reason);
        sink_release(sink, connection);
        map_remove(&sniff->connections, connection);
        break;
    }
}

static void
store_events(struct sniff *sniff)
{
    struct sniffer_event event;

    while (sniffer_next(sniff->sniffer, &event)) {
        store_event(sniff, &event);
    }
}

static void
store_drops(struct sniff *sniff)
{
    struct record_source_context *context = sniff->context;
    struct trace_event event = {
        .kind = TRACE_GAP,
        .gap = {.reason = TRACE_GAP_KERNEL,
                .events = capture_live_take_drops(sniff->live)},
    };

    if (event.gap.events) {
        sink_gap(context->sink, NULL, &event);
        record_source_warn(
            context, context->config->sniff,
            "the kernel dropped packets, so the trace has a gap; "
            "narrow the capture with --sniff-filter");
    }
}

/* Returns NEXT_ITEM if more frames may be waiting. */
static enum next
read_frames(struct sniff *sniff)
{
    for (int i = 0; i < FRAMES_AT_A_TIME; i++) {
        struct capture_frame frame;
        enum next next =
            capture_live_next(sniff->live, &frame, &sniff->failure);

        if (next != NEXT_ITEM) {
            sniff->failed = next == NEXT_ERROR;
            return next;
        }
        sniffer_feed(sniff->sniffer, &frame);
        store_events(sniff);
    }
    return NEXT_ITEM;
}

static void
handle_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *sniff_)
{
    struct sniff *sniff = sniff_;
    enum next next = read_frames(sniff);

    if (next == NEXT_ERROR) {
        event_base_loopbreak(sniff->context->base);
    } else if (timestamp_monotonic() >= sniff->next_tick) {
        sniff->next_tick = timestamp_monotonic() + TICK;
        store_drops(sniff);
        if (next == NEXT_END) {
            sniffer_advance(sniff->sniffer, timestamp_now());
            store_events(sniff);
        }
    }
}

struct sniff *
sniff_open(struct record_source_context *context, struct error *error)
{
    const struct capture_live_options options = {
        .interface = context->config->sniff,
        .filter = context->config->sniff_filter,
        .buffer_size = KERNEL_BUFFER_SIZE,
        .promiscuous = strcmp(context->config->sniff, "any") != 0,
    };
    struct capture_live *live =
        capture_live_open(&options, &context->warnings, error);

    if (!live) {
        return NULL;
    }

    struct sniff *sniff = xmalloc(sizeof *sniff);
    struct timeval tick = timestamp_to_timeval(TICK);
    *sniff = (struct sniff){
        .context = context,
        .live = live,
        .sniffer = sniffer_create(),
        .readable = event_new(context->base, capture_live_fd(live),
                              EV_READ | EV_PERSIST, handle_readable, sniff),
    };
    event_add(sniff->readable, &tick);
    return sniff;
}

static void
finish(struct sniff *sniff)
{
    const char *interface = sniff->context->config->sniff;
    const struct warnings *warnings = &sniff->context->warnings;
    struct timespec delay =
        timestamp_to_timespec(2 * CAPTURE_LIVE_DELAY_MS * MILLISECOND);
    struct error why_not;

    nanosleep(&delay, NULL);

    int64_t deadline = timestamp_monotonic() + SECOND;
    while (!sniff->failed && read_frames(sniff) == NEXT_ITEM
           && timestamp_monotonic() < deadline) {
    }
    store_drops(sniff);
    sniffer_finish(sniff->sniffer);
    store_events(sniff);
    if (sniffer_found_messages(sniff->sniffer, &why_not)) {
        sniffer_warn(sniff->sniffer, interface, warnings);
    } else {
        warnings_report(warnings, "%s: %s", interface, why_not.message);
    }
}

bool
sniff_close(struct sniff *sniff, struct error *error)
{
    if (sniff->context->sink) {
        finish(sniff);
    }
    MAP_FOR_EACH (struct sink_connection, connection, &sniff->connections) {
        sink_release(sniff->context->sink, connection);
    }
    map_destroy(&sniff->connections);

    bool ok = !sniff->failed;
    if (!ok) {
        *error = sniff->failure;
    }
    event_free(sniff->readable);
    sniffer_destroy(sniff->sniffer);
    capture_live_close(sniff->live);
    free(sniff);
    return ok;
}
