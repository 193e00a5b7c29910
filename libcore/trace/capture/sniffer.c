#include "trace/capture/sniffer.h"

#include "base/timestamp.h"
#include "openflow/message/framing.h"
#include "trace/capture/capture_counts.h"
#include "trace/capture/tcp_connection.h"

enum {
    /* A question in a file is overdue after both this many frames and
     * FILE_TIMEOUT, so that neither a slow nor a fast capture is rushed. */
    TIMEOUT_FRAMES = 256,

    MAX_BACKLOG = 16 * 1024 * 1024, /* Past this, every question is overdue. */
    MAX_FOOTPRINT = 48 * 1024 * 1024, /* Past this, connections are dropped. */
};

#define FILE_TIMEOUT (5 * SECOND)
#define LIVE_TIMEOUT (500 * MILLISECOND)

TAILQ_HEAD(connection_list, tcp_connection);

struct sniffer {
    struct hash_table table;

    /* The least recently active comes first.  Other traffic, however much,
     * does not push a control channel out. */
    struct connection_list channels;
    struct connection_list others;
    size_t footprint;

    struct backlog backlog;

    /* The item whose events are being returned. */
    struct backlog_item *current;
    bool current_is_spent;

    struct stamp now;

    /* Questions up to this frame and this time are overdue. */
    struct stamp overdue;
    uint64_t connections;
    struct capture_counts counts;
};

struct sniffer *
sniffer_create(void)
{
    struct sniffer *sniffer = xcalloc(1, sizeof *sniffer);

    TAILQ_INIT(&sniffer->channels);
    TAILQ_INIT(&sniffer->others);
    return sniffer;
}

static void
free_item(struct backlog_item *item)
{
    tcp_connection_release(item->connection);
    free(item);
}

void
sniffer_destroy(struct sniffer *sniffer)
{
    if (!sniffer) {
        return;
    }
    HASH_TABLE_FOR_EACH (struct tcp_connection, each, node, &sniffer->table) {
        tcp_connection_release(each);
    }
    while (backlog_front(&sniffer->backlog)) {
        free_item(backlog_pop(&sniffer->backlog));
    }
    if (sniffer->current) {
        free_item(sniffer->current);
    }
    hash_table_destroy(&sniffer->table);
    backlog_destroy(&sniffer->backlog);
    free(sniffer);
}

/* The table of connections. */

static uint64_t
hash_endpoint(const struct endpoint *endpoint)
{
    uint64_t words[2];

    memcpy(words, endpoint->address, sizeof words);
    return hash_uint(words[0], hash_uint(words[1], endpoint->port));
}

static void
unlist(struct sniffer *sniffer, struct tcp_connection *connection)
{
    TAILQ_REMOVE(connection->list, connection, link);
    sniffer->footprint -= connection->footprint;
    connection->list = NULL;
}

/* Makes a connection the most recently active, and recounts its memory. */
static void
relist(struct sniffer *sniffer, struct tcp_connection *connection)
{
    if (connection->list) {
        unlist(sniffer, connection);
    }
    connection->list =
        connection->state == TCP_CONNECTION_OPENFLOW && !connection->ended
            ? &sniffer->channels
            : &sniffer->others;
    TAILQ_INSERT_TAIL(connection->list, connection, link);
    connection->footprint = tcp_connection_footprint(connection);
    sniffer->footprint += connection->footprint;
}

static void
forget(struct sniffer *sniffer, struct tcp_connection *connection,
       const char *reason)
{
    tcp_connection_end(connection, reason, sniffer->now);
    capture_counts_count_connection(&sniffer->counts, connection);
    unlist(sniffer, connection);
    hash_table_remove(&sniffer->table, &connection->node);
    tcp_connection_release(connection);
}

static void
make_room(struct sniffer *sniffer)
{
    while (sniffer->footprint > MAX_FOOTPRINT) {
        struct tcp_connection *oldest = TAILQ_FIRST(&sniffer->others);

        forget(sniffer, oldest ? oldest : TAILQ_FIRST(&sniffer->channels),
               "too many connections to follow");
    }
}

static struct tcp_connection *
find_or_create(struct sniffer *sniffer, const struct tcp_segment *segment,
               int *side)
{
    uint64_t hash =
        hash_endpoint(&segment->source) + hash_endpoint(&segment->destination);

    HASH_TABLE_FOR_EACH_WITH_HASH (struct tcp_connection, known, node, hash,
                                   &sniffer->table) {
        *side = tcp_connection_side_of(known, segment);
        if (*side >= 0) {
            if (!tcp_connection_is_superseded(known, *side, segment)) {
                return known;
            }
            forget(sniffer, known, "a new connection took its ports");
            break;
        }
    }

    struct tcp_connection *created =
        tcp_connection_create(segment, &sniffer->backlog);
    hash_table_insert(&sniffer->table, &created->node, hash);
    *side = 0;
    return created;
}

void
sniffer_feed(struct sniffer *sniffer, const struct capture_frame *frame)
{
    struct tcp_segment segment;
    enum tcp_segment_parsing parsing = frame->is_data
                                           ? TCP_SEGMENT_NOT_TCP
                                           : tcp_segment_parse(frame, &segment);

    sniffer->now = (struct stamp){sniffer->now.frame + 1, frame->time};
    capture_counts_count_frame(&sniffer->counts, frame, parsing);
    if (parsing != TCP_SEGMENT_FOUND) {
        return;
    }
    make_room(sniffer);

    int side;
    struct tcp_connection *connection =
        find_or_create(sniffer, &segment, &side);
    tcp_connection_add(connection, side, &segment, sniffer->now);
    relist(sniffer, connection);
    if (segment.cut && connection->state != TCP_CONNECTION_OTHER) {
        capture_counts_count_cut(
            &sniffer->counts, frame,
            connection->sides[side].stream.splitter.trusted);
    }
}

void
sniffer_advance(struct sniffer *sniffer, int64_t now)
{
    sniffer->overdue = (struct stamp){sniffer->now.frame, now - LIVE_TIMEOUT};
}

void
sniffer_finish(struct sniffer *sniffer)
{
    HASH_TABLE_FOR_EACH (struct tcp_connection, each, node, &sniffer->table) {
        forget(sniffer, each, NULL);
    }
    sniffer->overdue = (struct stamp){UINT64_MAX, INT64_MAX};
}

/* Events. */

static bool
is_overdue(const struct sniffer *sniffer, struct stamp stamp)
{
    return sniffer->backlog.weight > MAX_BACKLOG
           || (stamp.frame <= sniffer->overdue.frame
               && stamp.time <= sniffer->overdue.time)
           || (sniffer->now.frame - stamp.frame >= TIMEOUT_FRAMES
               && llabs(sniffer->now.time - stamp.time) >= FILE_TIMEOUT);
}

/* Returns the next item that is no question, unless it must wait. */
static struct backlog_item *
take_item(struct sniffer *sniffer)
{
    struct backlog_item *item;

    while ((item = backlog_front(&sniffer->backlog))) {
        struct tcp_connection *connection = item->connection;
        bool asks =
            item->kind == BACKLOG_ASK_BYTES || item->kind == BACKLOG_ASK_CLOSE;

        if (!asks && connection->switch_side >= 0) {
            return backlog_pop(&sniffer->backlog);
        }
        if ((asks ? tcp_connection_is_waiting(item) : !connection->ended)
            && !is_overdue(sniffer, item->stamp)) {
            break;
        }
        if (asks) {
            tcp_connection_stop_waiting(backlog_pop(&sniffer->backlog));
        } else {
            tcp_connection_guess_switch(connection);
        }
        if (connection->list) {
            relist(sniffer, connection);
        }
        if (asks) {
            free_item(item);
        }
    }
    return NULL;
}

static void
open_connection(struct sniffer *sniffer, struct tcp_connection *connection)
{
    const struct tcp_connection_side *sides = connection->sides;

    connection->public = (struct sniffer_connection){
        .number = ++sniffer->connections,
        .switch_end = sides[connection->switch_side].endpoint,
        .controller_end = sides[!connection->switch_side].endpoint,
        .from_start = connection->dialer >= 0,
    };
}

bool
sniffer_next(struct sniffer *sniffer, struct sniffer_event *event)
{
    if (sniffer->current && sniffer->current_is_spent) {
        free_item(sniffer->current);
        sniffer->current = NULL;
    }
    if (!sniffer->current && !(sniffer->current = take_item(sniffer))) {
        return false;
    }

    struct backlog_item *item = sniffer->current;
    struct tcp_connection *connection = item->connection;
    *event = (struct sniffer_event){
        .time = item->stamp.time,
        .connection = &connection->public,
        .from_switch = item->side == connection->switch_side,
    };
    if (!connection->public.number) {
        open_connection(sniffer, connection);
        event->kind = SNIFFER_OPEN;
    } else if (item->kind == BACKLOG_MESSAGES) {
        framing_next(&item->messages, &event->message);
        event->kind = SNIFFER_MESSAGE;
    } else {
        event->kind = item->kind == BACKLOG_GAP ? SNIFFER_GAP : SNIFFER_CLOSE;
        event->lost_bytes = item->lost;
        event->reason = item->reason;
    }
    sniffer->current_is_spent =
        event->kind != SNIFFER_OPEN && !item->messages.size;
    return true;
}

bool
sniffer_found_messages(const struct sniffer *sniffer, struct error *error)
{
    return capture_counts_found_messages(&sniffer->counts, error);
}

void
sniffer_warn(const struct sniffer *sniffer, const char *name,
             const struct warnings *warnings)
{
    capture_counts_warn(&sniffer->counts, name, warnings);
}
