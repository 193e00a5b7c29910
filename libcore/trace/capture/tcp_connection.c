#include "trace/capture/tcp_connection.h"

#include "openflow/message/framing.h"

enum { NOBODY = -1 };

static void
push(struct tcp_connection *connection, struct backlog_item item)
{
    item.connection = connection;
    connection->references++;
    backlog_push(connection->backlog, &item);
}

static void
learn_switch_side(struct tcp_connection *connection, int side,
                  struct bytes messages)
{
    struct bytes message;

    while (!connection->switch_side_is_sure
           && framing_next(&messages, &message) == FRAMING_WHOLE) {
        enum message_sender sender = message_classify(message).sender;

        if (sender != SENDER_EITHER) {
            int found = sender == SENDER_SWITCH ? side : !side;

            connection->switch_side = found;
            connection->switch_side_is_sure = true;
            connection->sides[found].stream.splitter.sender = SENDER_SWITCH;
            connection->sides[!found].stream.splitter.sender =
                SENDER_CONTROLLER;
        }
    }
}

static void
take_output(struct splitter *splitter, const struct splitter_output *output)
{
    struct tcp_connection_side *sender =
        CONTAINER_OF(splitter, struct tcp_connection_side, stream.splitter);
    struct tcp_connection *connection = sender->connection;
    int side = sender - connection->sides;

    connection->state = TCP_CONNECTION_OPENFLOW;
    for (int i = 0; i < TCP_CONNECTION_SIDES; i++) {
        connection->sides[i].stream.splitter.trusted = true;
        connection->sides[i].stream.splitter.confirmed = true;
    }
    learn_switch_side(connection, side, output->messages);
    push(connection, (struct backlog_item){
                         .kind = output->lost ? BACKLOG_GAP : BACKLOG_MESSAGES,
                         .stamp = output->stamp,
                         .side = side,
                         .messages = output->messages,
                         .lost = output->lost,
                         .reason = output->reason,
                     });
}

struct tcp_connection *
tcp_connection_create(const struct tcp_segment *segment,
                      struct backlog *backlog)
{
    struct tcp_connection *connection = xcalloc(1, sizeof *connection);

    connection->backlog = backlog;
    connection->references = 1;
    connection->dialer = NOBODY;
    connection->closer = NOBODY;
    connection->switch_side = NOBODY;
    connection->sides[0].endpoint = segment->source;
    connection->sides[1].endpoint = segment->destination;
    for (int i = 0; i < TCP_CONNECTION_SIDES; i++) {
        struct tcp_connection_side *side = &connection->sides[i];

        side->connection = connection;
        reassembly_init(&side->stream);
        side->stream.splitter.report = take_output;
        side->stream.splitter.trusted =
            tcp_connection_has_openflow_port(connection);
    }
    return connection;
}

static void
clear_streams(struct tcp_connection *connection)
{
    for (int i = 0; i < TCP_CONNECTION_SIDES; i++) {
        reassembly_clear(&connection->sides[i].stream);
    }
}

void
tcp_connection_release(struct tcp_connection *connection)
{
    if (!--connection->references) {
        clear_streams(connection);
        free(connection);
    }
}

static bool
endpoints_equal(const struct endpoint *a, const struct endpoint *b)
{
    return !memcmp(a, b, sizeof *a);
}

int
tcp_connection_side_of(const struct tcp_connection *connection,
                       const struct tcp_segment *segment)
{
    const struct tcp_connection_side *sides = connection->sides;

    for (int i = 0; i < TCP_CONNECTION_SIDES; i++) {
        if (endpoints_equal(&segment->source, &sides[i].endpoint)
            && endpoints_equal(&segment->destination, &sides[!i].endpoint)) {
            return i;
        }
    }
    return NOBODY;
}

static bool
both_sent_fin(const struct tcp_connection *connection)
{
    return connection->sides[0].stream.has_fin
           && connection->sides[1].stream.has_fin;
}

bool
tcp_connection_is_superseded(const struct tcp_connection *connection, int side,
                             const struct tcp_segment *segment)
{
    const struct reassembly *stream = &connection->sides[side].stream;
    bool is_syn = segment->flags & TCP_SEGMENT_SYN;
    bool dials = is_syn && !(segment->flags & TCP_SEGMENT_ACK);

    if (segment->flags & TCP_SEGMENT_RST) {
        return false;
    }
    if (dials && stream->started
        && (connection->ended || connection->reset
            || both_sent_fin(connection))) {
        return true;
    }
    if (connection->state == TCP_CONNECTION_OTHER) {
        return is_syn && reassembly_is_foreign(stream, segment);
    }
    return reassembly_is_foreign(stream, segment)
           || (connection->ended
               && (dials || reassembly_is_news(stream, segment)));
}

/* Stops looking at a connection that either splitter has given up on. */
static void
review(struct tcp_connection *connection)
{
    for (int i = 0; i < TCP_CONNECTION_SIDES; i++) {
        const struct splitter *splitter = &connection->sides[i].stream.splitter;

        connection->encrypted |= splitter->saw_tls;
        if (splitter->gave_up
            && connection->state == TCP_CONNECTION_UNDECIDED) {
            connection->state = TCP_CONNECTION_OTHER;
            clear_streams(connection);
        }
    }
}

static bool
is_listening(const struct tcp_connection *connection)
{
    return !connection->ended && connection->state != TCP_CONNECTION_OTHER;
}

static void
add_to_stream(struct tcp_connection *connection, int side,
              const struct tcp_segment *segment, struct stamp stamp)
{
    struct reassembly *stream = &connection->sides[side].stream;
    uint64_t held_until = reassembly_add(stream, segment, stamp);

    if (segment->flags & TCP_SEGMENT_ACK) {
        reassembly_acknowledge(&connection->sides[!side].stream,
                               segment->acknowledgment);
    }
    if (held_until || stream->splitter.unsure_since) {
        push(connection,
             (struct backlog_item){
                 .kind = BACKLOG_ASK_BYTES,
                 .stamp = stamp,
                 .side = side,
                 .offset = held_until,
                 .weight = sizeof *connection + segment->payload.size,
             });
    }
    review(connection);
}

void
tcp_connection_add(struct tcp_connection *connection, int side,
                   const struct tcp_segment *segment, struct stamp stamp)
{
    const struct reassembly *stream = &connection->sides[side].stream;
    bool resets = segment->flags & TCP_SEGMENT_RST;
    bool closes = resets ? !connection->reset
                         : segment->flags & TCP_SEGMENT_FIN && !stream->has_fin;

    if (!is_listening(connection)) {
        connection->reset |= resets || closes;
        return;
    }

    bool is_news = !resets && reassembly_is_news(stream, segment);
    if (segment->flags & TCP_SEGMENT_SYN) {
        connection->dialer = segment->flags & TCP_SEGMENT_ACK ? !side : side;
    }
    if (closes && connection->closer == NOBODY) {
        connection->closer = side;
    }
    connection->reset |= resets;
    connection->has_data |= is_news;
    if (!resets) {
        add_to_stream(connection, side, segment, stamp);
    }
    if (closes || is_news) {
        connection->last_active = stamp;
        if (connection->closer != NOBODY) {
            push(connection, (struct backlog_item){.kind = BACKLOG_ASK_CLOSE,
                                                   .stamp = stamp});
        }
    }
}

static bool
is_complete(const struct reassembly *stream)
{
    return stream->has_fin && stream->has_syn
           && reassembly_has_passed(stream, stream->reached);
}

bool
tcp_connection_is_waiting(const struct backlog_item *question)
{
    const struct tcp_connection *connection = question->connection;
    const struct tcp_connection_side *sides = connection->sides;
    const struct reassembly *stream = &sides[question->side].stream;
    uint64_t unsure_since = stream->splitter.unsure_since;

    if (!is_listening(connection)) {
        return false;
    }
    if (question->kind == BACKLOG_ASK_CLOSE) {
        return question->stamp.frame == connection->last_active.frame
               && !(is_complete(&sides[0].stream)
                    && is_complete(&sides[1].stream));
    }
    return !reassembly_has_passed(stream, question->offset)
           || (unsure_since && unsure_since <= question->stamp.frame);
}

void
tcp_connection_stop_waiting(const struct backlog_item *question)
{
    struct tcp_connection *connection = question->connection;
    struct reassembly *stream = &connection->sides[question->side].stream;

    if (question->kind == BACKLOG_ASK_CLOSE) {
        if (question->stamp.frame == connection->last_active.frame) {
            tcp_connection_end(connection, NULL, question->stamp);
        }
    } else if (tcp_connection_is_waiting(question)) {
        reassembly_settle(stream, question->offset);
        splitter_settle(&stream->splitter);
        review(connection);
    }
}

static int
likelier_switch(const struct tcp_connection *connection)
{
    const struct endpoint *first = &connection->sides[0].endpoint;
    const struct endpoint *second = &connection->sides[1].endpoint;

    if (connection->dialer != NOBODY) {
        return connection->dialer;
    }
    if (endpoint_has_openflow_port(first)
        != endpoint_has_openflow_port(second)) {
        return endpoint_has_openflow_port(first);
    }
    return first->port < second->port; /* Ephemeral ports are high. */
}

void
tcp_connection_guess_switch(struct tcp_connection *connection)
{
    /* Held segments may show which side is the switch. */
    for (int i = 0; i < TCP_CONNECTION_SIDES; i++) {
        reassembly_settle(&connection->sides[i].stream, 0);
    }
    if (connection->switch_side == NOBODY) {
        connection->switch_side = likelier_switch(connection);
    }
}

void
tcp_connection_end(struct tcp_connection *connection, const char *reason,
                   struct stamp now)
{
    struct tcp_connection_side *sides = connection->sides;

    if (!is_listening(connection)) {
        return;
    }
    if (connection->closer != NOBODY) {
        reason = connection->reset && !sides[connection->closer].stream.has_fin
                     ? "reset"
                     : "closed";
        now = connection->last_active;
    }

    /* A message in one direction can confirm the bytes pending in the other. */
    for (int i = 0; i < TCP_CONNECTION_SIDES; i++) {
        reassembly_settle(&sides[i].stream, UINT64_MAX);
        splitter_settle(&sides[i].stream.splitter);
    }
    for (int i = 0; i < TCP_CONNECTION_SIDES; i++) {
        reassembly_finish(&sides[i].stream, connection->last_active);
    }
    review(connection);
    clear_streams(connection);
    connection->ended = true;

    if (reason && connection->state == TCP_CONNECTION_OPENFLOW) {
        push(connection, (struct backlog_item){
                             .kind = BACKLOG_CLOSE,
                             .stamp = now,
                             .side = MAX(connection->closer, 0),
                             .reason = reason,
                         });
    }
}

bool
tcp_connection_has_openflow_port(const struct tcp_connection *connection)
{
    return endpoint_has_openflow_port(&connection->sides[0].endpoint)
           || endpoint_has_openflow_port(&connection->sides[1].endpoint);
}

size_t
tcp_connection_footprint(const struct tcp_connection *connection)
{
    size_t size = sizeof *connection;

    for (int i = 0; i < TCP_CONNECTION_SIDES; i++) {
        const struct reassembly *stream = &connection->sides[i].stream;

        size += stream->held_bytes + splitter_footprint(&stream->splitter);
    }
    return size;
}
