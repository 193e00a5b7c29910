#include "trace/labeler.h"

#include <inttypes.h>
#include <sys/queue.h>

#include "base/hash.h"
#include "base/memory.h"
#include "openflow/message/hello.h"
#include "openflow/message/message_type.h"

enum { KNOWN_SOCKETS = 1024 };

/* A connection that has had an event without all its labels. */
struct inquiry {
    struct hash_node node;
    struct trace_connection labels;
    struct hello hellos[2]; /* By whether the controller sent it. */
    uint8_t first_version;  /* 0 until it has had a message. */
    bool closed;            /* It has left the table. */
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
    struct inquiry *inquiry; /* Or NULL. */
    size_t size;
    uint32_t count;
    struct trace_event event; /* Last, because its bytes follow. */
};

struct labeler {
    struct feed_setting *setting;
    struct hash_table inquiries;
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

static struct inquiry *
find_inquiry(const struct labeler *labeler, uint64_t id)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct inquiry, inquiry, node,
                                   hash_uint(id, 0), &labeler->inquiries) {
        if (inquiry->labels.id == id) {
            return inquiry;
        }
    }
    return NULL;
}

static void
free_if_unused(struct inquiry *inquiry)
{
    if (inquiry->closed && !inquiry->held) {
        free(inquiry);
    }
}

static void
close_inquiry(struct labeler *labeler, struct inquiry *inquiry)
{
    hash_table_remove(&labeler->inquiries, &inquiry->node);
    inquiry->closed = true;
    free_if_unused(inquiry);
}

static void
close_all(struct labeler *labeler)
{
    HASH_TABLE_FOR_EACH (struct inquiry, inquiry, node, &labeler->inquiries) {
        close_inquiry(labeler, inquiry);
    }
}

/* Sockets. */

static void
note_sockets(struct inquiry *inquiry, const struct trace_connect *connect)
{
    struct bytes near = connect->switch_address;
    struct bytes far = connect->controller_address;

    if (near.size > strlen(LABELER_SOCKET_NETWORK)
        && !memcmp(near.data, LABELER_SOCKET_NETWORK,
                   strlen(LABELER_SOCKET_NETWORK))) {
        const uint8_t *port = memrchr(near.data, ':', near.size);

        inquiry->switch_socket = hash_bytes(near.data, port - near.data, 0);
        inquiry->controller_socket = inquiry->labels.id;
        return;
    }

    /* A listener's own address, as "punix:" gives it, names no one switch. */
    if (near.size > strlen("unix:") && near.data[0] != 'p') {
        inquiry->switch_socket = hash_bytes(near.data, near.size, 0);
        inquiry->controller_socket = near.data[0] == 'u'
                                         ? inquiry->labels.id
                                         : hash_bytes(far.data, far.size, 0);
    }
}

static void
remember_socket(struct labeler *labeler, const struct inquiry *inquiry)
{
    if (inquiry->switch_socket) {
        labeler->sockets[inquiry->switch_socket % KNOWN_SOCKETS] =
            (struct known_socket){inquiry->switch_socket,
                                  inquiry->controller_socket, inquiry->labels};
    }
}

/* The same two ends again are more likely a client port that was used twice. */
static bool
recall_socket(const struct labeler *labeler, struct inquiry *inquiry)
{
    const struct known_socket *known =
        &labeler->sockets[inquiry->switch_socket % KNOWN_SOCKETS];

    if (!inquiry->switch_socket
        || known->switch_socket != inquiry->switch_socket
        || known->controller_socket == inquiry->controller_socket) {
        return false;
    }
    copy_dpid(&inquiry->labels, &known->labels);
    return true;
}

/* Learning, and giving up. */

static void
learn_from_messages(struct inquiry *inquiry, const struct trace_event *event)
{
    struct cursor messages = cursor_open(event->bytes.data, event->bytes.size);
    struct bytes first = trace_next_message(&messages);

    if (!inquiry->labels.version
        && message_classify(first).type == MESSAGE_HELLO) {
        inquiry->hellos[event->from == TRACE_FROM_CONTROLLER] =
            hello_read(first);
    }
    if (!inquiry->first_version && first.size) {
        inquiry->first_version = MAX(first.data[0], 1);
    }
    trace_connection_learn(&inquiry->labels, event->bytes);
}

static void
learn(struct labeler *labeler, struct inquiry *inquiry,
      const struct trace_event *event)
{
    bool was_known = inquiry->labels.dpid_state == TRACE_DPID_KNOWN;

    if (event->connection.dpid_state != TRACE_DPID_UNKNOWN) {
        copy_dpid(&inquiry->labels, &event->connection);
    }
    fill_in(&inquiry->labels, &event->connection);
    if (event->kind == TRACE_MESSAGE) {
        learn_from_messages(inquiry, event);
    } else if (event->kind == TRACE_CONNECT) {
        note_sockets(inquiry, &event->connect);
    }
    if (!was_known && inquiry->labels.dpid_state == TRACE_DPID_KNOWN) {
        remember_socket(labeler, inquiry);
    }
}

static void
make_up_dpid(struct labeler *labeler, struct inquiry *inquiry)
{
    struct feed_setting *setting = labeler->setting;
    struct trace_connection *labels = &inquiry->labels;

    labels->dpid = trace_synthetic_dpid(labels->id);
    labels->dpid_state = TRACE_DPID_SYNTHETIC;
    remember_socket(labeler, inquiry);
    if (!setting->summary.synthetic_dpids++) {
        warnings_report(&setting->options.warnings,
                        "%s: connection %" PRIu64 " has no handshake, so its "
                        "switch has the synthetic dpid %016" PRIx64
                        "; any others like it are marked as synthetic too",
                        setting->name, labels->id, labels->dpid);
    }
}

/* A connection that has said nothing needs no labels yet. */
static void
give_up(struct labeler *labeler, struct inquiry *inquiry)
{
    struct trace_connection *labels = &inquiry->labels;
    const struct hello *hellos = inquiry->hellos;

    if (!inquiry->first_version) {
        return;
    }
    if (!labels->version && hellos[0].version && hellos[1].version) {
        labels->version = hello_negotiate(hellos[0], hellos[1]);
    }
    if (!labels->version) {
        labels->version = inquiry->first_version;
    }
    if (labels->dpid_state == TRACE_DPID_UNKNOWN
        && !recall_socket(labeler, inquiry)) {
        make_up_dpid(labeler, inquiry);
    }
}

/* Holding. */

static void
hold(struct labeler *labeler, const struct feed_event *item,
     struct inquiry *inquiry)
{
    size_t size = offsetof(struct held_event, event)
                  + trace_event_clone_size(&item->event);
    struct held_event *held = xmalloc(size);

    held->inquiry = inquiry;
    held->size = size;
    held->count = item->count;
    trace_event_clone_into(&held->event, &item->event);
    STAILQ_INSERT_TAIL(&labeler->held, held, link);
    labeler->held_bytes += size;
    if (inquiry) {
        inquiry->held++;
    }
}

bool
labeler_offer(struct labeler *labeler, struct feed_event *item)
{
    struct trace_event *event = &item->event;
    uint64_t id = event->connection.id;
    struct inquiry *inquiry = find_inquiry(labeler, id);

    if (!inquiry && id && !is_complete(&event->connection)) {
        inquiry = xcalloc(1, sizeof *inquiry);
        inquiry->labels.id = id;
        hash_table_insert(&labeler->inquiries, &inquiry->node,
                          hash_uint(id, 0));
    }
    if (inquiry) {
        learn(labeler, inquiry, event);
    }

    bool ready = !labeler_is_holding(labeler)
                 && (!inquiry || is_complete(&inquiry->labels));
    if (!ready) {
        hold(labeler, item, inquiry);
    } else if (inquiry) {
        fill_in(&event->connection, &inquiry->labels);
    }

    if (inquiry && event->kind == TRACE_DISCONNECT) {
        close_inquiry(labeler, inquiry);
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
    if (held->inquiry) {
        fill_in(&held->event.connection, &held->inquiry->labels);
        held->inquiry->held--;
        free_if_unused(held->inquiry);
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
    if (held->inquiry && !is_complete(&held->inquiry->labels)) {
        if (!now && !held->inquiry->closed
            && labeler->held_bytes <= LABELER_MAX_BYTES) {
            return false;
        }
        give_up(labeler, held->inquiry);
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
    hash_table_destroy(&labeler->inquiries);
    free(labeler);
}
