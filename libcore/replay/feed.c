#include "replay/feed.h"

#include "base/timestamp.h"

#define HORIZON (5 * SECOND)

enum { MOST_AHEAD = 16 << 20 }; /* Bytes: about 40,000 small messages. */

struct queued_step {
    TAILQ_ENTRY(queued_step) link;
    struct step step;
    bool looks_further;
    uint8_t bytes[];
};

void
feed_init(struct feed *feed)
{
    *feed = (struct feed){0};
    TAILQ_INIT(&feed->dialogues);
    TAILQ_INIT(&feed->ahead);
}

static void
free_dialogue(struct dialogue *dialogue)
{
    buffer_destroy(&dialogue->hello);
    exchanges_clear(&dialogue->exchanges);
    free(dialogue->open_requests.items);
    free(dialogue);
}

void
feed_end_dialogue(struct feed *feed, struct dialogue *dialogue)
{
    TAILQ_REMOVE(&feed->dialogues, dialogue, link);
    free_dialogue(dialogue);
}

void
feed_destroy(struct feed *feed)
{
    for (struct dialogue *next, *dialogue = TAILQ_FIRST(&feed->dialogues);
         dialogue; dialogue = next) {
        next = TAILQ_NEXT(dialogue, link);
        free_dialogue(dialogue);
    }
    for (struct queued_step *next, *queued = TAILQ_FIRST(&feed->ahead); queued;
         queued = next) {
        next = TAILQ_NEXT(queued, link);
        free(queued);
    }
    free(feed->taken);
    hash_table_destroy(&feed->by_id);
    arena_destroy(&feed->arena);
    buffer_destroy(&feed->renamed);
}

static struct dialogue *
find_dialogue(struct feed *feed, uint64_t id)
{
    if (feed->latest && feed->latest->labels.id == id) {
        return feed->latest;
    }
    HASH_TABLE_FOR_EACH_WITH_HASH (struct dialogue, dialogue, node,
                                   hash_uint(id, 0), &feed->by_id) {
        if (dialogue->labels.id == id) {
            return dialogue;
        }
    }
    return NULL;
}

static struct dialogue *
add_dialogue(struct feed *feed, uint64_t id)
{
    struct dialogue *dialogue = xcalloc(1, sizeof *dialogue);

    dialogue->labels.id = id;
    exchanges_init(&dialogue->exchanges);
    hash_table_insert(&feed->by_id, &dialogue->node, hash_uint(id, 0));
    TAILQ_INSERT_TAIL(&feed->dialogues, dialogue, link);
    return dialogue;
}

static void
learn_labels(const struct feed *feed, struct dialogue *dialogue,
             const struct trace_event *event)
{
    const struct trace_connection *told = &event->connection;
    struct trace_connection *labels = &dialogue->labels;

    labels->version = told->version ? told->version : labels->version;
    if (told->dpid_state != labels->dpid_state && told->dpid_state
        && labels->dpid_state != TRACE_DPID_KNOWN) {
        dialogue->recorded_dpid = told->dpid;
        labels->dpid = mapping_switch(feed->mapping, told->dpid);
        labels->dpid_state = told->dpid_state;
        labels->auxiliary_id = told->auxiliary_id;
    }
    if (event->kind == TRACE_CONNECT
        && event->connect.controller_address.size) {
        struct bytes address = event->connect.controller_address;

        dialogue->controller = hash_bytes(address.data, address.size, 0);
    }
}

/* Returns whether the dialogue is new. */
static bool
attach_dialogue(struct feed *feed, struct step *step)
{
    const struct trace_event *event = &step->event;
    struct dialogue *dialogue = find_dialogue(feed, event->connection.id);
    bool is_new = !dialogue;

    if (is_new) {
        dialogue = add_dialogue(feed, event->connection.id);
    }
    learn_labels(feed, dialogue, event);
    feed->latest = step->dialogue = dialogue;
    if (event->kind == TRACE_DISCONNECT) {
        hash_table_remove(&feed->by_id, &dialogue->node);
        feed->latest = NULL;
    }
    return is_new;
}

static void
prepare_message(struct feed *feed, struct step *step)
{
    struct trace_event *event = &step->event;

    /* A lab has none of the recorder's mirror ports. */
    if (event->message.handling == TRACE_REWRITTEN
        && event->from == TRACE_FROM_CONTROLLER) {
        event->bytes = event->message.original;
    }
    event->message.original = (struct bytes){0};

    if (!mapping_is_empty(feed->mapping)) {
        arena_reset(&feed->arena);
        buffer_clear(&feed->renamed);
        step->mapping =
            mapping_apply(feed->mapping, event->connection.dpid, event->bytes,
                          &feed->arena, &feed->renamed);
        if (step->mapping == MAPPING_CHANGED) {
            event->bytes = buffer_bytes(&feed->renamed);
        }
        event->connection.dpid = step->dialogue->labels.dpid;
    }
    step->class = message_classify(event->bytes);
}

/* Reads into 'current'.  An error waits until the steps before it are taken. */
static bool
read_step(struct feed *feed, bool *looks_further)
{
    struct step *step = &feed->current;
    struct cue cue;

    enum next next = feed->has_ended ? NEXT_END
                                     : feed->source->next(feed->source, &cue,
                                                          &feed->failure);
    if (next != NEXT_ITEM) {
        feed->has_failed |= next == NEXT_ERROR;
        feed->has_ended = true;
        return false;
    }

    enum trace_kind kind = cue.event->kind;
    step->event = *cue.event;
    step->event.extensions = (struct bytes){0};
    step->use = cue.use;
    step->dialogue = NULL;
    step->mapping = MAPPING_UNCHANGED;
    step->is_kept = false;

    *looks_further = kind == TRACE_DISCONNECT;
    if (kind == TRACE_MESSAGE || kind == TRACE_CONNECT
        || kind == TRACE_DISCONNECT) {
        *looks_further |= attach_dialogue(feed, step);
    }
    if (kind == TRACE_MESSAGE) {
        prepare_message(feed, step);
        *looks_further |= feed->scout(feed->context, step);
    } else if (kind == TRACE_CONNECT) {
        step->event.connect = (struct trace_connect){0};
    }
    return true;
}

static void
queue_current(struct feed *feed, bool looks_further)
{
    struct bytes bytes = feed->current.event.bytes;
    struct queued_step *queued = xmalloc(sizeof *queued + bytes.size);

    queued->step = feed->current;
    queued->step.event.bytes.data = queued->bytes;
    queued->looks_further = looks_further;
    if (bytes.size) {
        memcpy(queued->bytes, bytes.data, bytes.size);
    }
    TAILQ_INSERT_TAIL(&feed->ahead, queued, link);
    feed->ahead_size += sizeof *queued + bytes.size;
}

static bool
read_ahead(struct feed *feed)
{
    bool looks_further;

    if (!read_step(feed, &looks_further)) {
        return false;
    }
    queue_current(feed, looks_further);
    return true;
}

static void
look_further(struct feed *feed, int64_t horizon)
{
    int64_t start = TAILQ_FIRST(&feed->ahead)->step.event.time;

    while (
        feed->ahead_size < MOST_AHEAD
        && (long double) TAILQ_LAST(&feed->ahead, step_queue)->step.event.time
                   - start
               < horizon
        && read_ahead(feed)) {
    }
}

/* A pipe may be live, and then reading ahead means waiting. */
void
feed_survey(struct feed *feed)
{
    if (!TAILQ_EMPTY(&feed->ahead) || read_ahead(feed)) {
        look_further(feed, feed->source->rewind ? INT64_MAX : HORIZON);
    }
}

static enum next
report_end(const struct feed *feed, struct error *error)
{
    if (feed->has_failed) {
        *error = feed->failure;
        return NEXT_ERROR;
    }
    return NEXT_END;
}

enum next
feed_next(struct feed *feed, const struct step **step, struct error *error)
{
    if (TAILQ_EMPTY(&feed->ahead)) {
        bool looks_further;

        if (!read_step(feed, &looks_further)) {
            return report_end(feed, error);
        }
        if (!looks_further) {
            *step = &feed->current;
            return NEXT_ITEM;
        }
        queue_current(feed, looks_further);
    }

    struct queued_step *first = TAILQ_FIRST(&feed->ahead);
    if (first->looks_further) {
        look_further(feed, HORIZON);
    }
    TAILQ_REMOVE(&feed->ahead, first, link);
    feed->ahead_size -= sizeof *first + first->step.event.bytes.size;
    free(feed->taken);
    feed->taken = first;
    *step = &first->step;
    return NEXT_ITEM;
}

enum next
feed_peek(struct feed *feed, const struct step **step, struct error *error)
{
    if (TAILQ_EMPTY(&feed->ahead) && !read_ahead(feed)) {
        return report_end(feed, error);
    }
    *step = &TAILQ_FIRST(&feed->ahead)->step;
    return NEXT_ITEM;
}

bool
feed_is_spent(const struct feed *feed)
{
    const struct queued_step *queued;

    TAILQ_FOREACH (queued, &feed->ahead, link) {
        if (queued->step.event.kind == TRACE_MESSAGE) {
            return false;
        }
    }
    return feed->has_ended;
}

bool
feed_rewind(struct feed *feed, struct error *error)
{
    struct dialogue *dialogue;

    TAILQ_FOREACH (dialogue, &feed->dialogues, link) {
        exchanges_clear(&dialogue->exchanges);
        dialogue->cause_was_played = false;
        dialogue->open_requests.count = 0;
    }
    feed->has_ended = false;
    return feed->source->rewind(feed->source, error);
}
