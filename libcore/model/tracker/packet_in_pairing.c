#include "model/tracker/packet_in_pairing.h"

#include <sys/queue.h>

#include "base/map.h"
#include "base/memory.h"
#include "packet/frame.h"

enum {
    /* How far a search goes, from each place that it starts at. */
    MAX_QUEUE_SEARCH = 512,
    MAX_RECENT_SEARCH = 64,
};

/* How long after a packet-in a further flow may be put down to it. */
#define FOLLOW_UP_TIMEOUT SECOND

struct pairing_item {
    TAILQ_ENTRY(pairing_item) by_age;
    TAILQ_ENTRY(pairing_item) in_queue;
    struct pairing_queue *queue; /* NULL once it has been answered. */
    uint32_t buffer_id;
    uint64_t frame_hash;
    bool was_sent_on;
    struct pairing_packet_in packet_in;
};

TAILQ_HEAD(pairing_items, pairing_item);

/* One switch's unanswered packet-ins. */
struct pairing_queue {
    struct pairing_items items;

    /* The one after the last that was answered.  Controllers mostly answer in
     * order, so those before it have probably been ignored. */
    struct pairing_item *next_in_turn;
};

struct pairing {
    struct pairing_items waiting;
    struct pairing_items answered; /* The latest, for further answers. */
    size_t waiting_count;
    size_t answered_count;
    struct map queues; /* By dpid. */
};

/* What an answer says of its packet-in. */
struct pairing_search {
    enum pairing_evidence evidence;
    uint64_t dpid;
    int64_t now;
    uint64_t number; /* A buffer id or a frame's hash. */
    struct match match;
};

struct pairing *
pairing_create(void)
{
    struct pairing *pairing = xcalloc(1, sizeof *pairing);

    TAILQ_INIT(&pairing->waiting);
    TAILQ_INIT(&pairing->answered);
    return pairing;
}

static struct pairing_item *
stop_waiting(struct pairing *pairing, struct pairing_item *item)
{
    struct pairing_queue *queue = item->queue;

    if (queue->next_in_turn == item) {
        queue->next_in_turn = TAILQ_NEXT(item, in_queue);
    }
    TAILQ_REMOVE(&queue->items, item, in_queue);
    if (TAILQ_EMPTY(&queue->items)) {
        map_remove(&pairing->queues, queue);
    }
    item->queue = NULL;
    TAILQ_REMOVE(&pairing->waiting, item, by_age);
    pairing->waiting_count--;
    return item;
}

static void
trim_answered(struct pairing *pairing, size_t count)
{
    struct pairing_item *item = TAILQ_FIRST(&pairing->answered);

    for (; pairing->answered_count > count; pairing->answered_count--) {
        struct pairing_item *next = TAILQ_NEXT(item, by_age);

        TAILQ_REMOVE(&pairing->answered, item, by_age);
        free(item);
        item = next;
    }
}

/* The clock may have been set back. */
static bool
is_within(const struct pairing_item *item, int64_t now, int64_t timeout)
{
    int64_t age = (int64_t) ((uint64_t) now - (uint64_t) item->packet_in.time);

    return age >= -timeout && age <= timeout;
}

static void
expire(struct pairing *pairing, int64_t now, size_t max_waiting)
{
    struct pairing_item *oldest = TAILQ_FIRST(&pairing->waiting);

    while (oldest
           && (pairing->waiting_count > max_waiting
               || !is_within(oldest, now, PAIRING_TIMEOUT))) {
        struct pairing_item *next = TAILQ_NEXT(oldest, by_age);

        free(stop_waiting(pairing, oldest));
        oldest = next;
    }
}

void
pairing_destroy(struct pairing *pairing)
{
    if (pairing) {
        expire(pairing, 0, 0);
        trim_answered(pairing, 0);
        map_destroy(&pairing->queues);
        free(pairing);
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

void
pairing_add(struct pairing *pairing, const struct trace_event *event,
            const struct packet_in *packet_in, size_t tag)
{
    struct pairing_item *item = xcalloc(1, sizeof *item);

    expire(pairing, event->time, PAIRING_MAX_WAITING);
    item->packet_in.clock = event->clock;
    item->packet_in.time = event->time;
    item->packet_in.dpid = event->connection.dpid;
    item->packet_in.tag = tag;
    read_header(packet_in, &item->packet_in.header);
    item->buffer_id = packet_in->buffer_id;
    item->frame_hash =
        hash_bytes(packet_in->frame.data, packet_in->frame.size, 0);

    bool is_new;
    struct pairing_queue *queue = map_insert(
        &pairing->queues, item->packet_in.dpid, sizeof *queue, &is_new);
    if (is_new) {
        TAILQ_INIT(&queue->items);
    }
    item->queue = queue;
    TAILQ_INSERT_TAIL(&queue->items, item, in_queue);
    if (!queue->next_in_turn) {
        queue->next_in_turn = item;
    }
    TAILQ_INSERT_TAIL(&pairing->waiting, item, by_age);
    pairing->waiting_count++;
}

/* Whether the match has an Ethernet address, and none but the packet's. */
static bool
names_hosts_of(const struct match *match, const struct header *header)
{
    static const enum field_id fields[] = {FIELD_ETH_DST, FIELD_ETH_SRC};
    bool names_any = false;

    for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
        uint64_t address;

        if (match_get(match, fields[i], &address, NULL)) {
            if (address != header_get(header, FIELD_ETH_DST)
                && address != header_get(header, FIELD_ETH_SRC)) {
                return false;
            }
            names_any = true;
        }
    }
    return names_any;
}

static bool
fits(const struct pairing_item *item, const struct pairing_search *search)
{
    if ((item->packet_in.dpid == search->dpid)
        == (search->evidence == PAIRING_BY_PATH)) {
        return false;
    }
    switch (search->evidence) {
    case PAIRING_BY_BUFFER:
        return !item->was_sent_on && item->buffer_id == search->number;
    case PAIRING_BY_FRAME:
        return !item->was_sent_on && item->frame_hash == search->number;
    case PAIRING_BY_ADDRESS:
        return names_hosts_of(&search->match, &item->packet_in.header);
    case PAIRING_BY_MATCH:
    case PAIRING_BY_PATH:
        break;
    }

    /* A flow that matches everything answers nothing in particular. */
    return search->match.word_count
           && match_accepts(&search->match, &item->packet_in.header);
}

static struct pairing_item *
search_queue(const struct pairing *pairing, const struct pairing_search *search)
{
    const struct pairing_queue *queue =
        map_find(&pairing->queues, search->dpid);

    if (!queue) {
        return NULL;
    }

    struct pairing_item *item = queue->next_in_turn;
    for (int i = 0; item && i < MAX_QUEUE_SEARCH; i++) {
        if (fits(item, search)) {
            return item;
        }
        item = TAILQ_NEXT(item, in_queue);
    }
    item = TAILQ_LAST(&queue->items, pairing_items);
    for (int i = 0; item && i < MAX_QUEUE_SEARCH; i++) {
        if (fits(item, search)) {
            return item;
        }
        item = TAILQ_PREV(item, pairing_items, in_queue);
    }
    return NULL;
}

static struct pairing_item *
search_newest(const struct pairing_items *items,
              const struct pairing_search *search)
{
    struct pairing_item *item = TAILQ_LAST(items, pairing_items);

    for (int i = 0; item && i < MAX_RECENT_SEARCH; i++) {
        if (is_within(item, search->now, FOLLOW_UP_TIMEOUT)
            && fits(item, search)) {
            return item;
        }
        item = TAILQ_PREV(item, pairing_items, by_age);
    }
    return NULL;
}

/* Notes that the item, which may be NULL, has an answer. */
static struct pairing_result
answer(struct pairing *pairing, struct pairing_item *item,
       enum pairing_evidence evidence)
{
    if (!item) {
        return (struct pairing_result){0};
    }

    bool is_first = item->queue;
    if (is_first) {
        item->queue->next_in_turn = item;
        stop_waiting(pairing, item);
        trim_answered(pairing, MAX_RECENT_SEARCH - 1);
        TAILQ_INSERT_TAIL(&pairing->answered, item, by_age);
        pairing->answered_count++;
    }
    item->was_sent_on |=
        evidence == PAIRING_BY_BUFFER || evidence == PAIRING_BY_FRAME;
    return (struct pairing_result){&item->packet_in, evidence, is_first};
}

/* Only the frame is the same in another switch. */
static struct match
frame_part(struct match match)
{
    while (match.word_count
           && match.words[match.word_count - 1].offset >= HEADER_FRAME_SIZE) {
        match.word_count--;
    }
    return match;
}

struct pairing_result
pairing_find_for_flow(struct pairing *pairing, const struct trace_event *event,
                      const struct match *match, uint32_t buffer_id)
{
    struct pairing_search search = {PAIRING_BY_BUFFER, event->connection.dpid,
                                    event->time, buffer_id, *match};
    struct pairing_item *item;

    expire(pairing, event->time, PAIRING_MAX_WAITING);
    if (buffer_id != BUFFER_ID_NONE
        && (item = search_queue(pairing, &search))) {
        return answer(pairing, item, search.evidence);
    }
    for (search.evidence = PAIRING_BY_MATCH;
         search.evidence <= PAIRING_BY_ADDRESS; search.evidence++) {
        if (search.evidence == PAIRING_BY_PATH) {
            search.match = frame_part(*match);
            item = search_newest(&pairing->waiting, &search);
        } else {
            item = search_queue(pairing, &search);
        }
        if (item || (item = search_newest(&pairing->answered, &search))) {
            break;
        }
    }
    return answer(pairing, item, search.evidence);
}

struct pairing_result
pairing_find_for_packet(struct pairing *pairing,
                        const struct trace_event *event,
                        const struct packet_out *packet_out)
{
    struct pairing_search search = {.evidence = PAIRING_BY_BUFFER,
                                    .dpid = event->connection.dpid,
                                    .now = event->time,
                                    .number = packet_out->buffer_id};

    if (packet_out->buffer_id == BUFFER_ID_NONE) {
        search.evidence = PAIRING_BY_FRAME;
        search.number =
            hash_bytes(packet_out->frame.data, packet_out->frame.size, 0);
    }
    expire(pairing, event->time, PAIRING_MAX_WAITING);

    /* After a flow-mod, the same packet-in comes before a later copy of it. */
    struct pairing_item *item = search_newest(&pairing->answered, &search);
    return answer(pairing, item ? item : search_queue(pairing, &search),
                  search.evidence);
}

const char *
pairing_evidence_name(enum pairing_evidence evidence)
{
    static const char *const names[] = {
        [PAIRING_BY_BUFFER] = "buffer",   [PAIRING_BY_FRAME] = "frame",
        [PAIRING_BY_MATCH] = "match",     [PAIRING_BY_PATH] = "path",
        [PAIRING_BY_ADDRESS] = "address",
    };

    return names[evidence];
}
