#include "trace/capture/tcp_connection.h"

#include "openflow/message/framing.h"

enum { NOBODY = -1 };

static void
push(struct conversation *conversation, struct backlog_item item)
{
    item.conversation = conversation;
    conversation->references++;
    backlog_push(conversation->backlog, &item);
}

static void
learn_switch_side(struct conversation *conversation, int side,
                  struct bytes messages)
{
    struct bytes message;

    while (!conversation->switch_side_is_sure
           && framing_next(&messages, &message) == FRAMING_WHOLE) {
        enum message_sender sender = message_classify(message).sender;

        if (sender != SENDER_EITHER) {
            int found = sender == SENDER_SWITCH ? side : !side;

            conversation->switch_side = found;
            conversation->switch_side_is_sure = true;
            conversation->sides[found].stream.splitter.sender = SENDER_SWITCH;
            conversation->sides[!found].stream.splitter.sender =
                SENDER_CONTROLLER;
        }
    }
}

static void
take_output(struct splitter *splitter, const struct splitter_output *output)
{
    struct conversation_side *sender =
        CONTAINER_OF(splitter, struct conversation_side, stream.splitter);
    struct conversation *conversation = sender->conversation;
    int side = sender - conversation->sides;

    conversation->state = CONVERSATION_OPENFLOW;
    for (int i = 0; i < CONVERSATION_SIDES; i++) {
        conversation->sides[i].stream.splitter.trusted = true;
        conversation->sides[i].stream.splitter.confirmed = true;
    }
    learn_switch_side(conversation, side, output->messages);
    push(conversation,
         (struct backlog_item){
             .kind = output->lost ? BACKLOG_GAP : BACKLOG_MESSAGES,
             .stamp = output->stamp,
             .side = side,
             .messages = output->messages,
             .lost = output->lost,
             .reason = output->reason,
         });
}

struct conversation *
conversation_create(const struct segment *segment, struct backlog *backlog)
{
    struct conversation *conversation = xcalloc(1, sizeof *conversation);

    conversation->backlog = backlog;
    conversation->references = 1;
    conversation->dialer = NOBODY;
    conversation->closer = NOBODY;
    conversation->switch_side = NOBODY;
    conversation->sides[0].endpoint = segment->source;
    conversation->sides[1].endpoint = segment->destination;
    for (int i = 0; i < CONVERSATION_SIDES; i++) {
        struct conversation_side *side = &conversation->sides[i];

        side->conversation = conversation;
        reassembly_init(&side->stream);
        side->stream.splitter.report = take_output;
        side->stream.splitter.trusted =
            conversation_has_openflow_port(conversation);
    }
    return conversation;
}

static void
clear_streams(struct conversation *conversation)
{
    for (int i = 0; i < CONVERSATION_SIDES; i++) {
        reassembly_clear(&conversation->sides[i].stream);
    }
}

void
conversation_release(struct conversation *conversation)
{
    if (!--conversation->references) {
        clear_streams(conversation);
        free(conversation);
    }
}

static bool
endpoints_equal(const struct endpoint *a, const struct endpoint *b)
{
    return !memcmp(a, b, sizeof *a);
}

int
conversation_side_of(const struct conversation *conversation,
                     const struct segment *segment)
{
    const struct conversation_side *sides = conversation->sides;

    for (int i = 0; i < CONVERSATION_SIDES; i++) {
        if (endpoints_equal(&segment->source, &sides[i].endpoint)
            && endpoints_equal(&segment->destination, &sides[!i].endpoint)) {
            return i;
        }
    }
    return NOBODY;
}

static bool
both_sent_fin(const struct conversation *conversation)
{
    return conversation->sides[0].stream.has_fin
           && conversation->sides[1].stream.has_fin;
}

bool
conversation_is_superseded(const struct conversation *conversation, int side,
                           const struct segment *segment)
{
    const struct reassembly *stream = &conversation->sides[side].stream;
    bool is_syn = segment->flags & SEGMENT_SYN;
    bool dials = is_syn && !(segment->flags & SEGMENT_ACK);

    if (segment->flags & SEGMENT_RST) {
        return false;
    }
    if (dials && stream->started
        && (conversation->ended || conversation->reset
            || both_sent_fin(conversation))) {
        return true;
    }
    if (conversation->state == CONVERSATION_OTHER) {
        return is_syn && reassembly_is_foreign(stream, segment);
    }
    return reassembly_is_foreign(stream, segment)
           || (conversation->ended
               && (dials || reassembly_is_news(stream, segment)));
}

/* Stops looking at a connection that either splitter has given up on. */
static void
review(struct conversation *conversation)
{
    for (int i = 0; i < CONVERSATION_SIDES; i++) {
        const struct splitter *splitter =
            &conversation->sides[i].stream.splitter;

        conversation->encrypted |= splitter->saw_tls;
        if (splitter->gave_up
            && conversation->state == CONVERSATION_UNDECIDED) {
            conversation->state = CONVERSATION_OTHER;
            clear_streams(conversation);
        }
    }
}

static bool
is_listening(const struct conversation *conversation)
{
    return !conversation->ended && conversation->state != CONVERSATION_OTHER;
}

static void
add_to_stream(struct conversation *conversation, int side,
              const struct segment *segment, struct stamp stamp)
{
    struct reassembly *stream = &conversation->sides[side].stream;
    uint64_t held_until = reassembly_add(stream, segment, stamp);

    if (segment->flags & SEGMENT_ACK) {
        reassembly_acknowledge(&conversation->sides[!side].stream,
                               segment->acknowledgment);
    }
    if (held_until || stream->splitter.unsure_since) {
        push(conversation,
             (struct backlog_item){
                 .kind = BACKLOG_ASK_BYTES,
                 .stamp = stamp,
                 .side = side,
                 .offset = held_until,
                 .weight = sizeof *conversation + segment->payload.size,
             });
    }
    review(conversation);
}

void
conversation_add(struct conversation *conversation, int side,
                 const struct segment *segment, struct stamp stamp)
{
    const struct reassembly *stream = &conversation->sides[side].stream;
    bool resets = segment->flags & SEGMENT_RST;
    bool closes = resets ? !conversation->reset
                         : segment->flags & SEGMENT_FIN && !stream->has_fin;

    if (!is_listening(conversation)) {
        conversation->reset |= resets || closes;
        return;
    }

    bool is_news = !resets && reassembly_is_news(stream, segment);
    if (segment->flags & SEGMENT_SYN) {
        conversation->dialer = segment->flags & SEGMENT_ACK ? !side : side;
    }
    if (closes && conversation->closer == NOBODY) {
        conversation->closer = side;
    }
    conversation->reset |= resets;
    conversation->has_data |= is_news;
    if (!resets) {
        add_to_stream(conversation, side, segment, stamp);
    }
    if (closes || is_news) {
        conversation->last_active = stamp;
        if (conversation->closer != NOBODY) {
            push(conversation, (struct backlog_item){.kind = BACKLOG_ASK_CLOSE,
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
conversation_is_waiting(const struct backlog_item *question)
{
    const struct conversation *conversation = question->conversation;
    const struct conversation_side *sides = conversation->sides;
    const struct reassembly *stream = &sides[question->side].stream;
    uint64_t unsure_since = stream->splitter.unsure_since;

    if (!is_listening(conversation)) {
        return false;
    }
    if (question->kind == BACKLOG_ASK_CLOSE) {
        return question->stamp.frame == conversation->last_active.frame
               && !(is_complete(&sides[0].stream)
                    && is_complete(&sides[1].stream));
    }
    return !reassembly_has_passed(stream, question->offset)
           || (unsure_since && unsure_since <= question->stamp.frame);
}

void
conversation_stop_waiting(const struct backlog_item *question)
{
    struct conversation *conversation = question->conversation;
    struct reassembly *stream = &conversation->sides[question->side].stream;

    if (question->kind == BACKLOG_ASK_CLOSE) {
        if (question->stamp.frame == conversation->last_active.frame) {
            conversation_end(conversation, NULL, question->stamp);
        }
    } else if (conversation_is_waiting(question)) {
        reassembly_settle(stream, question->offset);
        splitter_settle(&stream->splitter);
        review(conversation);
    }
}

static int
likelier_switch(const struct conversation *conversation)
{
    const struct endpoint *first = &conversation->sides[0].endpoint;
    const struct endpoint *second = &conversation->sides[1].endpoint;

    if (conversation->dialer != NOBODY) {
        return conversation->dialer;
    }
    if (endpoint_has_openflow_port(first)
        != endpoint_has_openflow_port(second)) {
        return endpoint_has_openflow_port(first);
    }
    return first->port < second->port; /* Ephemeral ports are high. */
}

void
conversation_guess_switch(struct conversation *conversation)
{
    /* The answer may be among segments that are held. */
    for (int i = 0; i < CONVERSATION_SIDES; i++) {
        reassembly_settle(&conversation->sides[i].stream, 0);
    }
    if (conversation->switch_side == NOBODY) {
        conversation->switch_side = likelier_switch(conversation);
    }
}

void
conversation_end(struct conversation *conversation, const char *reason,
                 struct stamp now)
{
    struct conversation_side *sides = conversation->sides;

    if (!is_listening(conversation)) {
        return;
    }
    if (conversation->closer != NOBODY) {
        reason =
            conversation->reset && !sides[conversation->closer].stream.has_fin
                ? "reset"
                : "closed";
        now = conversation->last_active;
    }

    /* Messages on either side may be what makes the other's worth a look. */
    for (int i = 0; i < CONVERSATION_SIDES; i++) {
        reassembly_settle(&sides[i].stream, UINT64_MAX);
        splitter_settle(&sides[i].stream.splitter);
    }
    for (int i = 0; i < CONVERSATION_SIDES; i++) {
        reassembly_finish(&sides[i].stream, conversation->last_active);
    }
    review(conversation);
    clear_streams(conversation);
    conversation->ended = true;

    if (reason && conversation->state == CONVERSATION_OPENFLOW) {
        push(conversation, (struct backlog_item){
                               .kind = BACKLOG_CLOSE,
                               .stamp = now,
                               .side = MAX(conversation->closer, 0),
                               .reason = reason,
                           });
    }
}

bool
conversation_has_openflow_port(const struct conversation *conversation)
{
    return endpoint_has_openflow_port(&conversation->sides[0].endpoint)
           || endpoint_has_openflow_port(&conversation->sides[1].endpoint);
}

size_t
conversation_footprint(const struct conversation *conversation)
{
    size_t size = sizeof *conversation;

    for (int i = 0; i < CONVERSATION_SIDES; i++) {
        const struct reassembly *stream = &conversation->sides[i].stream;

        size += stream->held_bytes + splitter_footprint(&stream->splitter);
    }
    return size;
}
