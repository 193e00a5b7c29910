#include "trace/dpid_labeler.h"

#include <inttypes.h>
#include <sys/queue.h>

#include "base/map.h"
#include "base/memory.h"
#include "openflow/message/hello.h"
#include "openflow/message/message_type.h"

enum { KNOWN_SOCKETS = 1024 };

/* A connection that has had an event without all its labels. */
struct unlabeled_connection {
    struct trace_connection labels;
    struct hello hellos[2]; /* By whether the controller sent it. */
    uint8_t first_version;  /* 0 until it has had a message. */
    bool closed;            /* It is no longer in the labeler's map. */
    size_t held;

    /* Hashes of its addresses, or 0. */
    uint64_t switch_socket;
    uint64_t controller_socket;
};

/* ovs-ofctl connects anew for each command and often asks for no features, but
 * what listens on one socket is one switch. */
struct known_socket {
    uint64_t switch_socket;
    uint64_t controller_socket;
    struct trace_connection labels;
};

struct held_event {
    STAILQ_ENTRY(held_event) link;
    struct unlabeled_connection *connection; /* Or NULL. */
    size_t size;
    uint32_t count;
    struct trace_event event; /* Last, because its bytes follow. */
};

struct labeler {
    struct feed_setting *setting;
    struct map connections; /* Pointers, by connection id. */
    STAILQ_HEAD(, held_event) held;
    size_t held_bytes;
    struct held_event *released;
    struct known_socket sockets[KNOWN_SOCKETS];
};

static bool
is_complete(const struct trace_connection *labels)
{
    return labels->dpid_state != TRACE_DPID_UNKNOWN && labels->version;
}

static void
copy_dpid(struct trace_connection *to, const struct trace_connection *from)
{
    to->dpid = from->dpid;
    to->dpid_state = from->dpid_state;
    to->auxiliary_id = from->auxiliary_id;
}

static void
fill_in(struct trace_connection *labels, const struct trace_connection *from)
{
    if (labels->dpid_state == TRACE_DPID_UNKNOWN) {
        copy_dpid(labels, from);
    }
    if (!labels->version) {
        labels->version = from->version;
    }
}

static void
free_if_unused(struct unlabeled_connection *connection)
{
    if (connection->closed && !connection->held) {
        free(connection);
    }
}

static void
close_connection(struct labeler *labeler,
                 struct unlabeled_connection *connection)
{
    map_remove(&labeler->connections,
               map_find(&labeler->connections, connection->labels.id));
    connection->closed = true;
    free_if_unused(connection);
}

static void
close_all(struct labeler *labeler)
{
    MAP_FOR_EACH (void, connection, &labeler->connections) {
        close_connection(labeler, *(struct unlabeled_connection **) connection);
    }
}

/* Sockets. */

static void
note_sockets(struct unlabeled_connection *connection,
             const struct trace_connect *connect)
{
    struct bytes near = connect->switch_address;
    struct bytes far = connect->controller_address;

    if (near.size > strlen(LABELER_SOCKET_NETWORK)
        && !memcmp(near.data, LABELER_SOCKET_NETWORK,
                   strlen(LABELER_SOCKET_NETWORK))) {
        const uint8_t *port = memrchr(near.data, ':', near.size);

        connection->switch_socket = hash_bytes(near.data, port - near.data, 0);
        connection->controller_socket = connection->labels.id;
        return;
    }

    /* A listener's own address, as "punix:" gives it, names no one switch. */
    if (near.size > strlen("unix:") && near.data[0] != 'p') {
        connection->switch_socket = hash_bytes(near.data, near.size, 0);
        connection->controller_socket = near.data[0] == 'u'
                                            ? connection->labels.id
                                            : hash_bytes(far.data, far.size, 0);
    }
}

static void
remember_socket(struct labeler *labeler,
                const struct unlabeled_connection *connection)
{
    if (connection->switch_socket) {
        labeler->sockets[connection->switch_socket % KNOWN_SOCKETS] =
            (struct known_socket){connection->switch_socket,
                                  connection->controller_socket,
                                  connection->labels};
    }
}

/* Takes the dpid of an earlier connection from the same switch socket.  If the
 * controller's socket is the same too, a client port was probably reused. */
static bool
recall_socket(const struct labeler *labeler,
              struct unlabeled_connection *connection)
{
    const struct known_socket *known =
        &labeler->sockets[connection->switch_socket % KNOWN_SOCKETS];

    if (!connection->switch_socket
        || known->switch_socket != connection->switch_socket
        || known->controller_socket == connection->controller_socket) {
        return false;
    }
    copy_dpid(&connection->labels, &known->labels);
    return true;
}

/* Learning labels, or making them up. */

static void
learn_from_messages(struct unlabeled_connection *connection,
                    const struct trace_event *event)
{
    struct cursor messages = cursor_open(event->bytes.data, event->bytes.size);
    struct bytes first = trace_next_message(&messages);

    if (!connection->labels.version
        && message_classify(first).type == MESSAGE_HELLO) {
        connection->hellos[event->from == TRACE_FROM_CONTROLLER] =
            hello_read(first);
    }
    if (!connection->first_version && first.size) {
        connection->first_version = MAX(first.data[0], 1);
    }
    trace_connection_learn(&connection->labels, event->bytes);
}

static void
learn(struct labeler *labeler, struct unlabeled_connection *connection,
      const struct trace_event *event)
{
    bool was_known = connection->labels.dpid_state == TRACE_DPID_KNOWN;

    if (event->connection.dpid_state != TRACE_DPID_UNKNOWN) {
        copy_dpid(&connection->labels, &event->connection);
    }
    fill_in(&connection->labels, &event->connection);
    if (event->kind == TRACE_MESSAGE) {
        learn_from_messages(connection, event);
    } else if (event->kind == TRACE_CONNECT) {
        note_sockets(connection, &event->connect);
    }
    if (!was_known && connection->labels.dpid_state == TRACE_DPID_KNOWN) {
        remember_socket(labeler, connection);
    }
}

static void
make_up_dpid(struct labeler *labeler, struct unlabeled_connection *connection)
{
    struct feed_setting *setting = labeler->setting;
    struct trace_connection *labels = &connection->labels;

    labels->dpid = trace_synthetic_dpid(labels->id);
    labels->dpid_state = TRACE_DPID_SYNTHETIC;
    remember_socket(labeler, connection);
    if (!setting->summary.synthetic_dpids++) {
        warnings_report(&setting->options.warnings,
                        "%s: connection %" PRIu64 " has no handshake, so its "
                        "switch has the synthetic dpid %016" PRIx64
                        "; any others like it are marked as synthetic too",
                        setting->name, labels->id, labels->dpid);
    }
}

/* Guesses the labels that are missing, unless the connection has had no
 * message. */
static void
give_up(struct labeler *labeler, struct unlabeled_connection *connection)
{
    struct trace_connection *labels = &connection->labels;
    const struct hello *hellos = connection->hellos;

    if (!connection->first_version) {
        return;
    }
    if (!labels->version && hellos[0].version && hellos[1].version) {
        labels->version = hello_negotiate(hellos[0], hellos[1]);
    }
    if (!labels->version) {
        labels->version = connection->first_version;
    }
    if (labels->dpid_state == TRACE_DPID_UNKNOWN
        && !recall_socket(labeler, connection)) {
        make_up_dpid(labeler, connection);
    }
}

/* Holding events back. */

static void
hold(struct labeler *labeler, const struct feed_event *item,
     struct unlabeled_connection *connection)
{
    size_t size = offsetof(struct held_event, event)
                  + trace_event_clone_size(&item->event);
    struct held_event *held = xmalloc(size);

    held->connection = connection;
    held->size = size;
    held->count = item->count;
    trace_event_clone_into(&held->event, &item->event);
    STAILQ_INSERT_TAIL(&labeler->held, held, link);
    labeler->held_bytes += size;
    if (connection) {
        connection->held++;
    }
}

bool
labeler_offer(struct labeler *labeler, struct feed_event *item)
{
    struct trace_event *event = &item->event;
    uint64_t id = event->connection.id;
    struct unlabeled_connection *connection =
        map_get_pointer(&labeler->connections, id);

    if (!connection && id && !is_complete(&event->connection)) {
        connection = xcalloc(1, sizeof *connection);
        connection->labels.id = id;
        map_put_pointer(&labeler->connections, id, connection);
    }
    if (connection) {
        learn(labeler, connection, event);
    }

    bool ready = !labeler_is_holding(labeler)
                 && (!connection || is_complete(&connection->labels));
    if (!ready) {
        hold(labeler, item, connection);
    } else if (connection) {
        fill_in(&event->connection, &connection->labels);
    }

    if (connection && event->kind == TRACE_DISCONNECT) {
        close_connection(labeler, connection);
    } else if (event->kind == TRACE_GAP
               && event->gap.reason == TRACE_GAP_RESTART) {
        close_all(labeler);
    }
    return ready;
}

static void
take_oldest(struct labeler *labeler)
{
    struct held_event *held = STAILQ_FIRST(&labeler->held);

    STAILQ_REMOVE_HEAD(&labeler->held, link);
    labeler->held_bytes -= held->size;
    if (held->connection) {
        fill_in(&held->event.connection, &held->connection->labels);
        held->connection->held--;
        free_if_unused(held->connection);
    }
    free(labeler->released);
    labeler->released = held;
}

bool
labeler_release(struct labeler *labeler, bool now, struct feed_event *item)
{
    struct held_event *held = STAILQ_FIRST(&labeler->held);

    if (!held) {
        return false;
    }
    if (held->connection && !is_complete(&held->connection->labels)) {
        if (!now && !held->connection->closed
            && labeler->held_bytes <= LABELER_MAX_BYTES) {
            return false;
        }
        give_up(labeler, held->connection);
    }
    take_oldest(labeler);
    *item = (struct feed_event){held->event, held->count};
    return true;
}

bool
labeler_is_holding(const struct labeler *labeler)
{
    return !STAILQ_EMPTY(&labeler->held);
}

struct labeler *
labeler_create(struct feed_setting *setting)
{
    struct labeler *labeler = xcalloc(1, sizeof *labeler);

    labeler->setting = setting;
    STAILQ_INIT(&labeler->held);
    return labeler;
}

void
labeler_destroy(struct labeler *labeler)
{
    close_all(labeler);
    while (labeler_is_holding(labeler)) {
        take_oldest(labeler);
    }
    free(labeler->released);
    map_destroy(&labeler->connections);
    free(labeler);
}
