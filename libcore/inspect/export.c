#include "inspect/export.h"

#include <inttypes.h>

#include "base/escape.h"
#include "capture/pcapng.h"
#include "capture/segment.h"
#include "inspect/recent.h"

enum {
    CHANNELS_MAX = 65536, /* Past this, the idlest gets a new handshake. */
    COMMENT_MAX = 4096,
    GAP_MAX = 1024 * 1024,
    EPHEMERAL_PORT = 49152,
    LOOPBACK_NETWORK = 127,
};

enum { SWITCH, CONTROLLER, ENDS };

struct channel {
    struct recent_node by_id;
    struct recent_node by_ends;
    struct endpoint ends[ENDS];
    uint32_t next[ENDS]; /* Sequence numbers. */
};

struct export
{
    struct buffer *out;
    struct pcapng_writer writer;
    struct recent by_id, by_ends;
    uint32_t handshakes;
    struct buffer frame;
    struct buffer comment; /* For the next frame. */
    struct export_counts counts;
};

struct export *
export_create(struct buffer *out)
{
    struct export *export = xcalloc(1, sizeof *export);

    export->out = out;
    pcapng_put_header(out);
    return export;
}

static void
forget_channel(struct export *export, struct channel *channel)
{
    recent_remove(&export->by_ends, &channel->by_ends);
    free(recent_remove(&export->by_id, &channel->by_id));
}

void
export_destroy(struct export *export)
{
    while (recent_count(&export->by_id)) {
        forget_channel(export, recent_oldest(&export->by_id));
    }
    recent_destroy(&export->by_id, free);
    recent_destroy(&export->by_ends, free);
    pcapng_writer_destroy(&export->writer);
    buffer_destroy(&export->frame);
    buffer_destroy(&export->comment);
    free(export);
}

/* Returns where to append a line of the next frame's comment. */
static struct buffer *
begin_comment(struct export *export)
{
    if (export->comment.size > COMMENT_MAX) {
        buffer_clear(&export->comment);
        buffer_put_string(&export->comment, "(more precedes)");
    }
    if (export->comment.size) {
        buffer_put_char(&export->comment, '\n');
    }
    return &export->comment;
}

static void
put_text(struct buffer *out, struct bytes text)
{
    escape_for_terminal(out, (const char *) text.data,
                        MIN(text.size, COMMENT_MAX));
}

static void
put_frame(struct export *export, const struct capture_frame *frame)
{
    struct buffer *comment = &export->comment;

    pcapng_writer_put(&export->writer, export->out, frame,
                      comment->size ? buffer_string(comment) : NULL);
    buffer_clear(comment);
}

static void
put_segment(struct export *export, struct channel *channel, int from,
            uint8_t flags, struct bytes payload, int64_t time)
{
    struct segment segment = {
        .source = channel->ends[from],
        .destination = channel->ends[!from],
        .sequence = channel->next[from],
        .acknowledgment = flags & SEGMENT_ACK ? channel->next[!from] : 0,
        .flags = flags,
        .payload = payload,
    };

    channel->next[from] +=
        payload.size + !!(flags & (SEGMENT_SYN | SEGMENT_FIN));
    buffer_clear(&export->frame);
    segment_build(&export->frame, &segment);
    put_frame(export, &(struct capture_frame){
                          .time = time,
                          .link_type = LINK_ETHERNET,
                          .length = export->frame.size,
                          .bytes = buffer_bytes(&export->frame),
                      });
}

/* A handshake, or a close, that 'from' begins. */
static void
put_exchange(struct export *export, struct channel *channel, int from,
             uint8_t flags, int64_t time)
{
    const struct bytes none = {0};

    put_segment(export, channel, from, flags, none, time);
    put_segment(export, channel, !from, flags | SEGMENT_ACK, none, time);
    put_segment(export, channel, from, SEGMENT_ACK, none, time);
}

static bool
parse_address(struct bytes text, struct endpoint *endpoint)
{
    struct buffer copy = {0};

    buffer_put(&copy, text.data, text.size);
    bool ok = endpoint_parse(buffer_string(&copy), endpoint);
    buffer_destroy(&copy);
    return ok;
}

static uint64_t
hash_ends(const struct endpoint ends[ENDS])
{
    return hash_bytes(ends, ENDS * sizeof *ends, 0);
}

/* Keeps the true addresses where Wireshark can work with them. */
static void
choose_ends(const struct export *export, const struct trace_event *event,
            struct endpoint ends[ENDS])
{
    bool is_usable =
        event->kind == TRACE_CONNECT
        && parse_address(event->connect.switch_address, &ends[SWITCH])
        && parse_address(event->connect.controller_address, &ends[CONTROLLER])
        && ends[SWITCH].address_size == ends[CONTROLLER].address_size;

    if (is_usable && endpoint_has_openflow_port(&ends[SWITCH])) {
        ends[SWITCH].port = ends[CONTROLLER].port;
    }
    ends[CONTROLLER].port = ENDPOINT_OPENFLOW_PORT;
    if (is_usable && !endpoint_has_openflow_port(&ends[SWITCH])
        && !recent_find(&export->by_ends, hash_ends(ends), 0)) {
        return;
    }

    uint32_t host = export->handshakes + 1;
    ends[SWITCH] = (struct endpoint){
        {LOOPBACK_NETWORK, host >> 16, host >> 8, host},
        ENDPOINT_IPV4_SIZE,
        EPHEMERAL_PORT + (host >> 24),
    };
    ends[CONTROLLER] = (struct endpoint){
        {LOOPBACK_NETWORK, 0, 0, 1},
        ENDPOINT_IPV4_SIZE,
        ENDPOINT_OPENFLOW_PORT,
    };
}

static void
describe_channel(struct buffer *out, const struct trace_event *event)
{
    const struct trace_connection *connection = &event->connection;

    buffer_printf(out, "connection %" PRIu64, connection->id);
    if (connection->dpid_state == TRACE_DPID_KNOWN) {
        buffer_printf(out, ", dpid %016" PRIx64, connection->dpid);
    }
    if (event->kind == TRACE_CONNECT) {
        buffer_put_string(out, ", switch ");
        put_text(out, event->connect.switch_address);
        buffer_put_string(out, ", controller ");
        put_text(out, event->connect.controller_address);
    }
}

static struct channel *
find_or_open_channel(struct export *export, const struct trace_event *event)
{
    struct channel *channel =
        recent_find(&export->by_id, event->connection.id, 0);

    if (channel) {
        recent_touch(&export->by_id, &channel->by_id);
        return channel;
    }
    if (recent_count(&export->by_id) == CHANNELS_MAX) {
        forget_channel(export, recent_oldest(&export->by_id));
    }

    channel = xcalloc(1, sizeof *channel);
    export->handshakes++;
    choose_ends(export, event, channel->ends);
    channel->next[SWITCH] = hash_uint(export->handshakes, SWITCH);
    channel->next[CONTROLLER] = hash_uint(export->handshakes, CONTROLLER);
    recent_insert(&export->by_id, &channel->by_id, event->connection.id, 0);
    recent_insert(&export->by_ends, &channel->by_ends, hash_ends(channel->ends),
                  0);

    describe_channel(begin_comment(export), event);
    put_exchange(export, channel, SWITCH, SEGMENT_SYN, event->time);
    return channel;
}

static int
sender_of(const struct trace_event *event)
{
    return event->from == TRACE_FROM_CONTROLLER ? CONTROLLER : SWITCH;
}

static void
export_message(struct export *export, const struct trace_event *event)
{
    struct channel *channel = find_or_open_channel(export, event);
    struct cursor rest = cursor_open(event->bytes.data, event->bytes.size);

    while (rest.left) {
        put_segment(export, channel, sender_of(event),
                    SEGMENT_PSH | SEGMENT_ACK,
                    cursor_bytes(&rest, MIN(rest.left, SEGMENT_PAYLOAD_MAX)),
                    event->time);
    }
    export->counts.messages++;
}

static void
export_packet(struct export *export, const struct trace_event *event)
{
    put_frame(export,
              &(struct capture_frame){
                  .time = event->time,
                  .link_type = event->packet.link_type,
                  .length = MAX(event->packet.length, event->bytes.size),
                  .bytes = event->bytes,
                  .is_data = true,
              });
    export->counts.packets++;
}

/* A gap in one direction of a connection becomes missing sequence numbers. */
static void
export_gap(struct export *export, const struct trace_event *event)
{
    const size_t least = 8; /* One message. */
    struct channel *channel = NULL;

    if (event->connection.id && event->from != TRACE_FROM_NEITHER) {
        channel = find_or_open_channel(export, event);
        channel->next[sender_of(event)] +=
            MIN(MAX(event->gap.bytes, least), GAP_MAX);
    }
    buffer_printf(begin_comment(export), "gap at clock %" PRIu64 " (%s)",
                  event->clock, trace_gap_reason_name(event->gap.reason));
    if (channel) {
        put_segment(export, channel, sender_of(event), SEGMENT_ACK,
                    (struct bytes){0}, event->time);
    }
    export->counts.gaps++;
}

static void
export_disconnect(struct export *export, const struct trace_event *event)
{
    struct channel *channel =
        recent_find(&export->by_id, event->connection.id, 0);

    if (channel) {
        put_exchange(export, channel, sender_of(event),
                     SEGMENT_FIN | SEGMENT_ACK, event->time);
        forget_channel(export, channel);
    }
}

void
export_event(struct export *export, const struct trace_event *event)
{
    switch (event->kind) {
    case TRACE_CONNECT:
        find_or_open_channel(export, event);
        break;
    case TRACE_MESSAGE:
        export_message(export, event);
        break;
    case TRACE_DISCONNECT:
        export_disconnect(export, event);
        break;
    case TRACE_PACKET:
        export_packet(export, event);
        break;
    case TRACE_GAP:
        export_gap(export, event);
        break;
    case TRACE_NOTE:
        put_text(begin_comment(export), event->bytes);
        break;
    default:
        export->counts.left_out++;
        break;
    }
}

const struct export_counts *
export_counts(const struct export *export)
{
    return &export->counts;
}
