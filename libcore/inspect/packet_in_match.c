#include "inspect/packet_in_match.h"

#include "base/lru.h"
#include "base/memory.h"
#include "inspect/latency.h"
#include "packet/frame.h"

enum {
    /* How far a search goes, from each place that it starts at. */
    QUEUE_REACH = 512,
    RECENT_REACH = 64,
};

/* How long after a packet-in a further flow may be put down to it. */
#define FOLLOW_UP_TIMEOUT SECOND

struct stored_ask {
    struct lru_node node;
    TAILQ_ENTRY(stored_ask) link;
    struct packet_in_match_queue *queue; /* NULL once it has been answered. */
    uint32_t buffer_id;
    uint64_t frame_hash;
    bool was_sent_on;
    struct ask ask;
};

/* One switch's unanswered packet-ins. */
struct packet_in_match_queue {
    struct lru_node node;
    TAILQ_HEAD(ask_list, stored_ask) list;

    /* The one after the last that was answered.  Controllers mostly answer in
     * order, so those before it have probably been ignored. */
    struct stored_ask *next_in_turn;
};

struct packet_in_match {
    struct lru waiting;
    struct lru answered; /* Only the latest, which may be answered again. */
    struct lru queues;
};

/* What an answer says of its packet-in. */
struct clue {
    enum ask_evidence evidence;
    uint64_t dpid;
    uint64_t number; /* A buffer id or a frame's hash. */
    struct match match;
};

struct packet_in_match *
packet_in_match_create(void)
{
    return xcalloc(1, sizeof(struct packet_in_match));
}

void
packet_in_match_destroy(struct packet_in_match *asks)
{
    lru_destroy(&asks->waiting, free);
    lru_destroy(&asks->answered, free);
    lru_destroy(&asks->queues, free);
    free(asks);
}

static struct stored_ask *
stop_waiting(struct packet_in_match *asks, struct stored_ask *stored)
{
    struct packet_in_match_queue *queue = stored->queue;

    if (queue->next_in_turn == stored) {
        queue->next_in_turn = TAILQ_NEXT(stored, link);
    }
    TAILQ_REMOVE(&queue->list, stored, link);
    if (TAILQ_EMPTY(&queue->list)) {
        free(lru_remove(&asks->queues, &queue->node));
    }
    stored->queue = NULL;
    return lru_remove(&asks->waiting, &stored->node);
}

static bool
is_within(const struct stored_ask *stored, int64_t now, int64_t timeout)
{
    int64_t age = latency_between(stored->ask.time, now);

    return age >= -timeout && age <= timeout;
}

static void
expire(struct packet_in_match *asks, int64_t now)
{
    struct stored_ask *oldest;

    while ((oldest = lru_oldest(&asks->waiting))
           && (lru_count(&asks->waiting) > PACKET_IN_MATCH_MAX
               || !is_within(oldest, now, PACKET_IN_MATCH_TIMEOUT))) {
        free(stop_waiting(asks, oldest));
    }
}

static void
read_header(const struct packet_in *packet_in, struct header *header)
{
    uint8_t *bytes = (uint8_t *) header;

    frame_parse(packet_in->frame, header, NULL);
    for (size_t i = 0; i < packet_in->fields.word_count; i++) {
        const struct match_word *word = &packet_in->fields.words[i];

        for (size_t j = 0; j < MATCH_WORD_SIZE; j++) {
            bytes[word->offset + j] &= ~word->mask[j];
            bytes[word->offset + j] |= word->value[j];
        }
    }
    header_set(header, FIELD_IN_PORT, packet_in->in_port);
}

struct ask *
packet_in_match_add(struct packet_in_match *asks,
                    const struct trace_event *event,
                    const struct packet_in *packet_in)
{
    struct stored_ask *stored = xcalloc(1, sizeof *stored);
    uint64_t dpid = event->connection.dpid;

    expire(asks, event->time);
    stored->ask.clock = event->clock;
    stored->ask.time = event->time;
    stored->ask.dpid = dpid;
    read_header(packet_in, &stored->ask.header);
    stored->buffer_id = packet_in->buffer_id;
    stored->frame_hash =
        hash_bytes(packet_in->frame.data, packet_in->frame.size, 0);

    struct packet_in_match_queue *queue = lru_find(&asks->queues, dpid, 0);
    if (!queue) {
        queue = xcalloc(1, sizeof *queue);
        TAILQ_INIT(&queue->list);
        lru_insert(&asks->queues, &queue->node, dpid, 0);
    }
    stored->queue = queue;
    TAILQ_INSERT_TAIL(&queue->list, stored, link);
    if (!queue->next_in_turn) {
        queue->next_in_turn = stored;
    }
    lru_insert(&asks->waiting, &stored->node, event->clock, 0);
    return &stored->ask;
}

static bool
fits(const struct stored_ask *stored, const struct clue *clue)
{
    if ((stored->ask.dpid == clue->dpid) == (clue->evidence == ASK_BY_PATH)) {
        return false;
    }
    switch (clue->evidence) {
    case ASK_BY_BUFFER:
        return !stored->was_sent_on && stored->buffer_id == clue->number;
    case ASK_BY_FRAME:
        return !stored->was_sent_on && stored->frame_hash == clue->number;
    default:
        /* A flow that matches everything answers nothing in particular. */
        return clue->match.word_count
               && match_accepts(&clue->match, &stored->ask.header);
    }
}

static struct stored_ask *
search_queue(const struct packet_in_match *asks, const struct clue *clue)
{
    const struct packet_in_match_queue *queue =
        lru_find(&asks->queues, clue->dpid, 0);

    if (!queue) {
        return NULL;
    }

    struct stored_ask *stored = queue->next_in_turn;
    for (int i = 0; stored && i < QUEUE_REACH; i++) {
        if (fits(stored, clue)) {
            return stored;
        }
        stored = TAILQ_NEXT(stored, link);
    }
    stored = TAILQ_LAST(&queue->list, ask_list);
    for (int i = 0; stored && i < QUEUE_REACH; i++) {
        if (fits(stored, clue)) {
            return stored;
        }
        stored = TAILQ_PREV(stored, ask_list, link);
    }
    return NULL;
}

static struct stored_ask *
search_newest(const struct lru *recent, const struct clue *clue, int64_t now)
{
    struct stored_ask *stored = lru_newest(recent);

    for (int i = 0; stored && i < RECENT_REACH; i++) {
        if (is_within(stored, now, FOLLOW_UP_TIMEOUT) && fits(stored, clue)) {
            return stored;
        }
        stored = lru_older(&stored->node);
    }
    return NULL;
}

static struct ask_answer
answer(struct packet_in_match *asks, struct stored_ask *stored,
       const struct clue *clue)
{
    if (!stored) {
        return (struct ask_answer){0};
    }

    bool is_first = stored->queue;
    if (is_first) {
        stored->queue->next_in_turn = stored;
        stop_waiting(asks, stored);
        lru_insert(&asks->answered, &stored->node, stored->ask.clock, 0);
    }
    if (lru_count(&asks->answered) > RECENT_REACH) {
        free(lru_remove(&asks->answered, lru_oldest(&asks->answered)));
    }
    stored->was_sent_on |=
        clue->evidence == ASK_BY_BUFFER || clue->evidence == ASK_BY_FRAME;
    return (struct ask_answer){&stored->ask, clue->evidence, is_first};
}

struct ask_answer
packet_in_match_answer_with_flow(struct packet_in_match *asks,
                                 const struct trace_event *event,
                                 const struct match *match, uint32_t buffer_id)
{
    struct clue clue = {ASK_BY_BUFFER, event->connection.dpid, buffer_id,
                        *match};
    struct stored_ask *stored = NULL;

    expire(asks, event->time);
    if (buffer_id != BUFFER_ID_NONE) {
        stored = search_queue(asks, &clue);
    }
    if (!stored) {
        clue.evidence = ASK_BY_MATCH;
        stored = search_queue(asks, &clue);
    }
    if (!stored) {
        stored = search_newest(&asks->answered, &clue, event->time);
    }
    if (!stored) {
        /* Only the frame is the same in another switch. */
        clue.evidence = ASK_BY_PATH;
        while (clue.match.word_count
               && match->words[clue.match.word_count - 1].offset
                      >= HEADER_FRAME_SIZE) {
            clue.match.word_count--;
        }
        stored = search_newest(&asks->waiting, &clue, event->time);
    }
    if (!stored) {
        stored = search_newest(&asks->answered, &clue, event->time);
    }
    return answer(asks, stored, &clue);
}

struct ask_answer
packet_in_match_answer_with_packet(struct packet_in_match *asks,
                                   const struct trace_event *event,
                                   const struct packet_out *packet_out)
{
    struct clue clue = {.evidence = ASK_BY_BUFFER,
                        .dpid = event->connection.dpid,
                        .number = packet_out->buffer_id};

    if (packet_out->buffer_id == BUFFER_ID_NONE) {
        clue.evidence = ASK_BY_FRAME;
        clue.number =
            hash_bytes(packet_out->frame.data, packet_out->frame.size, 0);
    }
    expire(asks, event->time);

    /* After a flow-mod, the same packet-in comes before a later copy of it. */
    struct stored_ask *stored =
        search_newest(&asks->answered, &clue, event->time);
    return answer(asks, stored ? stored : search_queue(asks, &clue), &clue);
}

const char *
ask_evidence_name(enum ask_evidence evidence)
{
    static const char *const names[] = {
        [ASK_BY_BUFFER] = "buffer",
        [ASK_BY_FRAME] = "frame",
        [ASK_BY_MATCH] = "match",
        [ASK_BY_PATH] = "path",
    };

    return names[evidence];
}
