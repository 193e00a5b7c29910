#include "inspect/pcapng_export.h"

#include <inttypes.h>

#include "base/escape.h"
#include "base/lru.h"
#include "trace/capture/pcapng.h"
#include "trace/capture/tcp_segment.h"
#include "trace/omission.h"

enum {
    MAX_CONNECTIONS = 65536, /* Past this, the idlest gets a new handshake. */
    MAX_COMMENT_SIZE = 4096,
    MAX_GAP_SIZE = 1024 * 1024,
    EPHEMERAL_PORT = 49152,
    LOOPBACK_NETWORK = 127,
    SOCKET_NETWORK = 255, /* The address's second byte. */
    LOCAL_IPV6 = 0xfd,
};

enum { SWITCH, CONTROLLER, ENDS };

struct exported_connection {
    struct lru_node by_id;
    struct lru_node by_ends;
    struct endpoint ends[ENDS];
    struct tcp_template templates[ENDS];
    uint32_t next[ENDS]; /* Sequence numbers. */
    bool has_hole;       /* No message has followed its last gap. */
};

/* A socket of a switch, which many connections may share. */
struct switch_socket {
    struct lru_node node;
    struct endpoint end;
    uint64_t controller; /* A hash of its first true address. */
};

enum socket_key { BY_ADDRESS, BY_DPID };

struct export
{
    struct buffer *out;
    struct pcapng_writer writer;
    struct lru by_id, by_ends;
    struct lru sockets;
    uint32_t handshakes;
    uint16_t hosts; /* How many addresses share_host() has given out. */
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
forget_connection(struct export *export, struct exported_connection *connection)
{
    lru_remove(&export->by_ends, &connection->by_ends);
    free(lru_remove(&export->by_id, &connection->by_id));
}

void
export_destroy(struct export *export)
{
    while (lru_count(&export->by_id)) {
        forget_connection(export, lru_oldest(&export->by_id));
    }
    lru_destroy(&export->by_id, free);
    lru_destroy(&export->by_ends, free);
    lru_destroy(&export->sockets, free);
    pcapng_writer_destroy(&export->writer);
    buffer_destroy(&export->frame);
    buffer_destroy(&export->comment);
    free(export);
}

/* Returns where to append a line of the next frame's comment. */
static struct buffer *
begin_comment(struct export *export)
{
    if (export->comment.size > MAX_COMMENT_SIZE) {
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
                        MIN(text.size, MAX_COMMENT_SIZE));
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
put_segment(struct export *export, struct exported_connection *connection,
            int from, uint8_t flags, struct bytes payload, int64_t time)
{
    struct tcp_segment segment = {
        .source = connection->ends[from],
        .destination = connection->ends[!from],
        .sequence = connection->next[from],
        .acknowledgment = flags & TCP_SEGMENT_ACK ? connection->next[!from] : 0,
        .flags = flags,
        .payload = payload,
    };

    connection->next[from] +=
        payload.size + !!(flags & (TCP_SEGMENT_SYN | TCP_SEGMENT_FIN));
    tcp_segment_build_next(&export->frame, &connection->templates[from],
                           &segment);
    put_frame(export, &(struct capture_frame){
                          .time = time,
                          .link_type = LINK_LAYER_ETHERNET,
                          .length = export->frame.size,
                          .bytes = buffer_bytes(&export->frame),
                      });
}

/* A handshake, or a close, that 'from' begins. */
static void
put_exchange(struct export *export, struct exported_connection *connection,
             int from, uint8_t flags, int64_t time)
{
    const struct bytes none = {0};

    put_segment(export, connection, from, flags, none, time);
    put_segment(export, connection, !from, flags | TCP_SEGMENT_ACK, none, time);
    put_segment(export, connection, from, TCP_SEGMENT_ACK, none, time);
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

static struct switch_socket *
find_socket(struct export *export, uint64_t key, enum socket_key kind)
{
    return lru_use(&export->sockets, key, kind, sizeof(struct switch_socket),
                   MAX_CONNECTIONS);
}

/* Returns an address that only this number has. */
static struct endpoint
make_up_end(uint32_t number, uint8_t address_size, uint16_t port)
{
    return (struct endpoint){
        {address_size == ENDPOINT_IPV4_SIZE ? LOOPBACK_NETWORK : LOCAL_IPV6,
         number >> 16, number >> 8, number},
        address_size,
        port,
    };
}

/* A reader takes the connections of one socket for one switch, also those with
 * no handshake.  So a further one differs in its controller's address. */
static void
share_socket(const struct export *export, const struct switch_socket *socket,
             struct endpoint ends[ENDS])
{
    ends[SWITCH] = socket->end;
    ends[CONTROLLER] =
        make_up_end(export->handshakes + 1, socket->end.address_size,
                    ENDPOINT_OPENFLOW_PORT);
}

/* Keeps the true addresses, if Wireshark can work with them. */
static bool
keep_ends(struct export *export, const struct trace_connect *connect,
          struct endpoint ends[ENDS])
{
    if (!parse_address(connect->switch_address, &ends[SWITCH])
        || !parse_address(connect->controller_address, &ends[CONTROLLER])
        || ends[SWITCH].address_size != ends[CONTROLLER].address_size) {
        return false;
    }

    struct switch_socket *socket = find_socket(
        export, hash_bytes(&ends[SWITCH], sizeof *ends, 0), BY_ADDRESS);
    uint64_t controller = hash_bytes(&ends[CONTROLLER], sizeof *ends, 0);

    if (socket->end.address_size && socket->controller != controller) {
        share_socket(export, socket, ends);
        return true;
    }
    if (endpoint_has_openflow_port(&ends[SWITCH])) {
        ends[SWITCH].port = ends[CONTROLLER].port;
    }
    ends[CONTROLLER].port = ENDPOINT_OPENFLOW_PORT;
    if (endpoint_has_openflow_port(&ends[SWITCH])
        || lru_find(&export->by_ends, hash_ends(ends), 0)) {
        return false;
    }
    socket->end = ends[SWITCH];
    socket->controller = controller;
    return true;
}

/* Gives all the connections of a switch one host, in the network where a reader
 * takes a host for a socket (see dpid_labeler.h). */
static bool
share_host(struct export *export, uint64_t dpid, struct endpoint ends[ENDS])
{
    struct switch_socket *socket = find_socket(export, dpid, BY_DPID);

    if (!socket->end.address_size) {
        if (export->hosts == UINT16_MAX) {
            return false;
        }
        socket->end = make_up_end(SOCKET_NETWORK << 16 | ++export->hosts,
                                  ENDPOINT_IPV4_SIZE, UINT16_MAX);
    }
    for (int port = EPHEMERAL_PORT; port <= UINT16_MAX; port++) {
        socket->end.port =
            MAX((uint16_t) (socket->end.port + 1), EPHEMERAL_PORT);
        ends[SWITCH] = socket->end;
        if (!lru_find(&export->by_ends, hash_ends(ends), 0)) {
            return true;
        }
    }
    return false;
}

static void
choose_ends(struct export *export, const struct trace_event *event,
            struct endpoint ends[ENDS])
{
    const struct trace_connection *labels = &event->connection;
    uint32_t host = export->handshakes + 1;

    if (event->kind == TRACE_CONNECT
        && keep_ends(export, &event->connect, ends)) {
        return;
    }
    ends[CONTROLLER] =
        make_up_end(1, ENDPOINT_IPV4_SIZE, ENDPOINT_OPENFLOW_PORT);
    if (labels->dpid_state == TRACE_DPID_UNKNOWN
        || !share_host(export, labels->dpid, ends)) {
        ends[SWITCH] = make_up_end(host, ENDPOINT_IPV4_SIZE,
                                   EPHEMERAL_PORT + (host >> 24));
    }
}

static void
describe_connection(struct buffer *out, const struct trace_event *event)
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

static struct exported_connection *
find_or_open_connection(struct export *export, const struct trace_event *event)
{
    struct exported_connection *connection =
        lru_find(&export->by_id, event->connection.id, 0);

    if (connection) {
        lru_touch(&export->by_id, &connection->by_id);
        return connection;
    }
    if (lru_count(&export->by_id) == MAX_CONNECTIONS) {
        forget_connection(export, lru_oldest(&export->by_id));
    }

    connection = xcalloc(1, sizeof *connection);
    export->handshakes++;
    choose_ends(export, event, connection->ends);
    connection->next[SWITCH] = hash_uint(export->handshakes, SWITCH);
    connection->next[CONTROLLER] = hash_uint(export->handshakes, CONTROLLER);
    lru_insert(&export->by_id, &connection->by_id, event->connection.id, 0);
    lru_insert(&export->by_ends, &connection->by_ends,
               hash_ends(connection->ends), 0);

    describe_connection(begin_comment(export), event);
    put_exchange(export, connection, SWITCH, TCP_SEGMENT_SYN, event->time);
    return connection;
}

static int
sender_of(const struct trace_event *event)
{
    return event->from == TRACE_FROM_CONTROLLER ? CONTROLLER : SWITCH;
}

static void
export_message(struct export *export, const struct trace_event *event)
{
    struct exported_connection *connection =
        find_or_open_connection(export, event);
    struct cursor rest = cursor_open(event->bytes.data, event->bytes.size);

    while (rest.left) {
        put_segment(
            export, connection, sender_of(event),
            TCP_SEGMENT_PSH | TCP_SEGMENT_ACK,
            cursor_bytes(&rest, MIN(rest.left, TCP_SEGMENT_PAYLOAD_MAX)),
            event->time);
    }
    connection->has_hole = false;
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

/* Leaves out sequence numbers, which a reader takes for a gap. */
static void
put_hole(struct export *export, struct exported_connection *connection,
         int from, uint64_t size, int64_t time)
{
    const size_t least = 8; /* One message. */

    connection->next[from] += MIN(MAX(size, least), MAX_GAP_SIZE);
    connection->has_hole = true;
    put_segment(export, connection, from, TCP_SEGMENT_ACK, (struct bytes){0},
                time);
}

/* For what may have been lost on the event's connection, or else on any. */
static void
mark_loss(struct export *export, const struct trace_event *event)
{
    uint64_t id = event->connection.id;
    struct exported_connection *connection =
        id ? lru_find(&export->by_id, id, 0) : lru_newest(&export->by_id);

    for (; connection; connection = id ? NULL : lru_older(&connection->by_id)) {
        if (!connection->has_hole) {
            put_hole(export, connection, CONTROLLER, 0, event->time);
        }
    }
}

static void
export_gap(struct export *export, const struct trace_event *event)
{
    struct exported_connection *connection =
        event->connection.id && event->from != TRACE_FROM_NEITHER
            ? find_or_open_connection(export, event)
            : NULL;

    buffer_printf(begin_comment(export), "gap at clock %" PRIu64 " (%s)",
                  event->clock, trace_gap_reason_name(event->gap.reason));
    if (connection) {
        put_hole(export, connection, sender_of(event), event->gap.bytes,
                 event->time);
    } else {
        mark_loss(export, event);
    }
    export->counts.gaps++;
}

void
export_omit(struct export *export, const struct trace_event *event)
{
    if (event->kind == TRACE_GAP || omission_matters(event)) {
        mark_loss(export, event);
    }
}

static void
export_disconnect(struct export *export, const struct trace_event *event)
{
    struct exported_connection *connection =
        lru_find(&export->by_id, event->connection.id, 0);

    if (connection) {
        put_exchange(export, connection, sender_of(event),
                     TCP_SEGMENT_FIN | TCP_SEGMENT_ACK, event->time);
        forget_connection(export, connection);
    }
}

void
export_event(struct export *export, const struct trace_event *event)
{
    switch (event->kind) {
    case TRACE_CONNECT:
        find_or_open_connection(export, event);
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
        if (event->note.omits_changes) {
            mark_loss(export, event);
        }
        break;
    case TRACE_CHECKPOINT:
    case TRACE_MARKER:
    case TRACE_SIMULATION:
    default: /* A kind from a later release. */
        export->counts.left_out++;
        break;
    }
}

const struct export_counts *
export_counts(const struct export *export)
{
    return &export->counts;
}
