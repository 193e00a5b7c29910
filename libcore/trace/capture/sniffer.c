#include "trace/capture/sniffer.h"

#include "base/timestamp.h"
#include "openflow/message/framing.h"
#include "trace/capture/capture_counts.h"
#include "trace/capture/tcp_connection.h"

enum {
    /* A question in a file is overdue after both this many frames and
     * FILE_PATIENCE, so that neither a slow nor a fast capture is rushed. */
    PATIENCE_FRAMES = 256,

    BACKLOG_MAX = 16 * 1024 * 1024,   /* Past this, every question is. */
    FOOTPRINT_MAX = 48 * 1024 * 1024, /* Past this, connections are dropped. */
};

#define FILE_PATIENCE (5 * SECOND)
#define LIVE_PATIENCE (500 * MILLISECOND)

TAILQ_HEAD(conversation_list, conversation);

struct sniffer {
    struct hash_table table;

    /* The least recently active comes first.  Other traffic, however much,
     * does not push a control channel out. */
    struct conversation_list channels;
    struct conversation_list others;
    size_t footprint;

    struct backlog backlog;
    struct backlog_item *current; /* Events are being made from it. */
    bool current_is_spent;

    struct stamp now;
    struct stamp overdue; /* What is no later than this in both respects. */
    uint64_t connections;
    struct census census;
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
    conversation_release(item->conversation);
    free(item);
}

void
sniffer_destroy(struct sniffer *sniffer)
{
    if (!sniffer) {
        return;
    }
    HASH_TABLE_FOR_EACH (struct conversation, each, node, &sniffer->table) {
        conversation_release(each);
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
unlist(struct sniffer *sniffer, struct conversation *conversation)
{
    TAILQ_REMOVE(conversation->list, conversation, link);
    sniffer->footprint -= conversation->footprint;
    conversation->list = NULL;
}

/* After any change to a connection. */
static void
relist(struct sniffer *sniffer, struct conversation *conversation)
{
    if (conversation->list) {
        unlist(sniffer, conversation);
    }
    conversation->list =
        conversation->state == CONVERSATION_OPENFLOW && !conversation->ended
            ? &sniffer->channels
            : &sniffer->others;
    TAILQ_INSERT_TAIL(conversation->list, conversation, link);
    conversation->footprint = conversation_footprint(conversation);
    sniffer->footprint += conversation->footprint;
}

static void
forget(struct sniffer *sniffer, struct conversation *conversation,
       const char *reason)
{
    conversation_end(conversation, reason, sniffer->now);
    census_count_conversation(&sniffer->census, conversation);
    unlist(sniffer, conversation);
    hash_table_remove(&sniffer->table, &conversation->node);
    conversation_release(conversation);
}

static void
make_room(struct sniffer *sniffer)
{
    while (sniffer->footprint > FOOTPRINT_MAX) {
        struct conversation *oldest = TAILQ_FIRST(&sniffer->others);

        forget(sniffer, oldest ? oldest : TAILQ_FIRST(&sniffer->channels),
               "too many connections to follow");
    }
}

static struct conversation *
find_or_create(struct sniffer *sniffer, const struct segment *segment,
               int *side)
{
    uint64_t hash =
        hash_endpoint(&segment->source) + hash_endpoint(&segment->destination);

    HASH_TABLE_FOR_EACH_WITH_HASH (struct conversation, known, node, hash,
                                   &sniffer->table) {
        *side = conversation_side_of(known, segment);
        if (*side >= 0) {
            if (!conversation_is_superseded(known, *side, segment)) {
                return known;
            }
            forget(sniffer, known, "a new connection took its ports");
            break;
        }
    }

    struct conversation *created =
        conversation_create(segment, &sniffer->backlog);
    hash_table_insert(&sniffer->table, &created->node, hash);
    *side = 0;
    return created;
}

void
sniffer_feed(struct sniffer *sniffer, const struct capture_frame *frame)
{
    struct segment segment;
    enum segment_parsing parsing =
        frame->is_data ? SEGMENT_NOT_TCP : segment_parse(frame, &segment);

    sniffer->now = (struct stamp){sniffer->now.frame + 1, frame->time};
    census_count_frame(&sniffer->census, frame, parsing);
    if (parsing != SEGMENT_FOUND) {
        return;
    }
    make_room(sniffer);

    int side;
    struct conversation *conversation =
        find_or_create(sniffer, &segment, &side);
    conversation_add(conversation, side, &segment, sniffer->now);
    relist(sniffer, conversation);
    if (segment.cut && conversation->state != CONVERSATION_OTHER) {
        census_count_cut(&sniffer->census, frame,
                         conversation->sides[side].stream.splitter.trusted);
    }
}

void
sniffer_advance(struct sniffer *sniffer, int64_t now)
{
    sniffer->overdue = (struct stamp){sniffer->now.frame, now - LIVE_PATIENCE};
}

void
sniffer_finish(struct sniffer *sniffer)
{
    HASH_TABLE_FOR_EACH (struct conversation, each, node, &sniffer->table) {
        forget(sniffer, each, NULL);
    }
    sniffer->overdue = (struct stamp){UINT64_MAX, INT64_MAX};
}

/* Events. */

static bool
is_overdue(const struct sniffer *sniffer, struct stamp stamp)
{
    return sniffer->backlog.weight > BACKLOG_MAX
           || (stamp.frame <= sniffer->overdue.frame
               && stamp.time <= sniffer->overdue.time)
           || (sniffer->now.frame - stamp.frame >= PATIENCE_FRAMES
               && llabs(sniffer->now.time - stamp.time) >= FILE_PATIENCE);
}

/* Returns the next item that is no question, unless it must wait. */
static struct backlog_item *
take_item(struct sniffer *sniffer)
{
    struct backlog_item *item;

    while ((item = backlog_front(&sniffer->backlog))) {
        struct conversation *conversation = item->conversation;
        bool asks =
            item->kind == BACKLOG_ASK_BYTES || item->kind == BACKLOG_ASK_CLOSE;

        if (!asks && conversation->switch_side >= 0) {
            return backlog_pop(&sniffer->backlog);
        }
        if ((asks ? conversation_is_waiting(item) : !conversation->ended)
            && !is_overdue(sniffer, item->stamp)) {
            break;
        }
        if (asks) {
            conversation_stop_waiting(backlog_pop(&sniffer->backlog));
        } else {
            conversation_guess_switch(conversation);
        }
        if (conversation->list) {
            relist(sniffer, conversation);
        }
        if (asks) {
            free_item(item);
        }
    }
    return NULL;
}

static void
open_connection(struct sniffer *sniffer, struct conversation *conversation)
{
    const struct conversation_side *sides = conversation->sides;

    conversation->public = (struct sniffer_connection){
        .number = ++sniffer->connections,
        .switch_end = sides[conversation->switch_side].endpoint,
        .controller_end = sides[!conversation->switch_side].endpoint,
        .from_start = conversation->dialer >= 0,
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
    struct conversation *conversation = item->conversation;
    *event = (struct sniffer_event){
        .time = item->stamp.time,
        .connection = &conversation->public,
        .from_switch = item->side == conversation->switch_side,
    };
    if (!conversation->public.number) {
        open_connection(sniffer, conversation);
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
    return census_found_messages(&sniffer->census, error);
}

void
sniffer_warn(const struct sniffer *sniffer, const char *name,
             const struct warnings *warnings)
{
    census_warn(&sniffer->census, name, warnings);
}
