#include "replay/lookahead.h"

#include "base/timestamp.h"

#define HORIZON (5 * SECOND)

enum { MAX_AHEAD = 16 << 20 }; /* Bytes: about 40,000 small messages. */

struct queued_step {
    TAILQ_ENTRY(queued_step) link;
    struct replay_step step;
    bool looks_further;
    uint8_t bytes[];
};

void
lookahead_init(struct lookahead *lookahead)
{
    *lookahead = (struct lookahead){0};
    TAILQ_INIT(&lookahead->recorded_connections);
    TAILQ_INIT(&lookahead->ahead);
}

static void
free_recorded_connection(struct recorded_connection *recorded)
{
    buffer_destroy(&recorded->hello);
    exchanges_clear(&recorded->exchanges);
    free(recorded->open_requests.items);
    free(recorded);
}

void
lookahead_end_recorded_connection(struct lookahead *lookahead,
                                  struct recorded_connection *recorded)
{
    TAILQ_REMOVE(&lookahead->recorded_connections, recorded, link);
    free_recorded_connection(recorded);
}

void
lookahead_destroy(struct lookahead *lookahead)
{
    for (struct recorded_connection *next,
         *recorded = TAILQ_FIRST(&lookahead->recorded_connections);
         recorded; recorded = next) {
        next = TAILQ_NEXT(recorded, link);
        free_recorded_connection(recorded);
    }
    for (struct queued_step *next, *queued = TAILQ_FIRST(&lookahead->ahead);
         queued; queued = next) {
        next = TAILQ_NEXT(queued, link);
        free(queued);
    }
    free(lookahead->taken);
    hash_table_destroy(&lookahead->by_id);
    arena_destroy(&lookahead->arena);
    buffer_destroy(&lookahead->renamed);
}

static struct recorded_connection *
find_recorded_connection(struct lookahead *lookahead, uint64_t id)
{
    if (lookahead->latest && lookahead->latest->labels.id == id) {
        return lookahead->latest;
    }
    HASH_TABLE_FOR_EACH_WITH_HASH (struct recorded_connection, recorded, node,
                                   hash_uint(id, 0), &lookahead->by_id) {
        if (recorded->labels.id == id) {
            return recorded;
        }
    }
    return NULL;
}

static struct recorded_connection *
add_recorded_connection(struct lookahead *lookahead, uint64_t id)
{
    struct recorded_connection *recorded = xcalloc(1, sizeof *recorded);

    recorded->labels.id = id;
    exchanges_init(&recorded->exchanges);
    hash_table_insert(&lookahead->by_id, &recorded->node, hash_uint(id, 0));
    TAILQ_INSERT_TAIL(&lookahead->recorded_connections, recorded, link);
    return recorded;
}

static void
learn_labels(const struct lookahead *lookahead,
             struct recorded_connection *recorded,
             const struct trace_event *event)
{
    const struct trace_connection *told = &event->connection;
    struct trace_connection *labels = &recorded->labels;

    labels->version = told->version ? told->version : labels->version;
    if (told->dpid_state != labels->dpid_state && told->dpid_state
        && labels->dpid_state != TRACE_DPID_KNOWN) {
        recorded->recorded_dpid = told->dpid;
        labels->dpid = mapping_switch(lookahead->mapping, told->dpid);
        labels->dpid_state = told->dpid_state;
        labels->auxiliary_id = told->auxiliary_id;
    }
    if (event->kind == TRACE_CONNECT
        && event->connect.controller_address.size) {
        struct bytes address = event->connect.controller_address;

        recorded->controller = hash_bytes(address.data, address.size, 0);
    }
}

/* Returns whether the recorded connection is new. */
static bool
attach_recorded_connection(struct lookahead *lookahead,
                           struct replay_step *step)
{
    const struct trace_event *event = &step->event;
    struct recorded_connection *recorded =
        find_recorded_connection(lookahead, event->connection.id);
    bool is_new = !recorded;

    if (is_new) {
        recorded = add_recorded_connection(lookahead, event->connection.id);
    }
    learn_labels(lookahead, recorded, event);
    lookahead->latest = step->recorded = recorded;
    if (event->kind == TRACE_DISCONNECT) {
        hash_table_remove(&lookahead->by_id, &recorded->node);
        lookahead->latest = NULL;
    }
    return is_new;
}

static void
prepare_message(struct lookahead *lookahead, struct replay_step *step)
{
    struct trace_event *event = &step->event;

    /* A lab has none of the recorder's mirror ports. */
    if (event->message.handling == TRACE_REWRITTEN
        && event->from == TRACE_FROM_CONTROLLER) {
        event->bytes = event->message.original;
    }
    event->message.original = (struct bytes){0};

    if (!mapping_is_empty(lookahead->mapping)) {
        arena_reset(&lookahead->arena);
        buffer_clear(&lookahead->renamed);
        step->mapping =
            mapping_apply(lookahead->mapping, event->connection.dpid,
                          event->bytes, &lookahead->arena, &lookahead->renamed);
        if (step->mapping == MAPPING_CHANGED) {
            event->bytes = buffer_bytes(&lookahead->renamed);
        }
        event->connection.dpid = step->recorded->labels.dpid;
    }
    step->class = message_classify(event->bytes);
}

/* Reads into 'current'.  An error waits until the steps before it are taken. */
static bool
read_step(struct lookahead *lookahead, bool *looks_further)
{
    struct replay_step *step = &lookahead->current;
    struct replay_event item;

    enum next next = lookahead->has_ended
                         ? NEXT_END
                         : lookahead->source->next(lookahead->source, &item,
                                                   &lookahead->failure);
    if (next != NEXT_ITEM) {
        lookahead->has_failed |= next == NEXT_ERROR;
        lookahead->has_ended = true;
        return false;
    }

    enum trace_kind kind = item.event->kind;
    step->event = *item.event;
    step->event.extensions = (struct bytes){0};
    step->use = item.use;
    step->recorded = NULL;
    step->mapping = MAPPING_UNCHANGED;
    step->is_kept = false;

    *looks_further = kind == TRACE_DISCONNECT;
    if (kind == TRACE_MESSAGE || kind == TRACE_CONNECT
        || kind == TRACE_DISCONNECT) {
        *looks_further |= attach_recorded_connection(lookahead, step);
    }
    if (kind == TRACE_MESSAGE) {
        prepare_message(lookahead, step);
        *looks_further |= lookahead->preview(lookahead->context, step);
    } else if (kind == TRACE_CONNECT) {
        step->event.connect = (struct trace_connect){0};
    }
    return true;
}

static struct queued_step *
copy_current(struct lookahead *lookahead, bool looks_further)
{
    struct bytes bytes = lookahead->current.event.bytes;
    struct queued_step *queued = xmalloc(sizeof *queued + bytes.size);

    queued->step = lookahead->current;
    queued->step.event.bytes.data = queued->bytes;
    queued->looks_further = looks_further;
    if (bytes.size) {
        memcpy(queued->bytes, bytes.data, bytes.size);
    }
    lookahead->ahead_size += sizeof *queued + bytes.size;
    return queued;
}

static void
queue_current(struct lookahead *lookahead, bool looks_further)
{
    struct queued_step *queued = copy_current(lookahead, looks_further);

    TAILQ_INSERT_TAIL(&lookahead->ahead, queued, link);
}

static struct queued_step *
take_first(struct lookahead *lookahead)
{
    struct queued_step *first = TAILQ_FIRST(&lookahead->ahead);

    TAILQ_REMOVE(&lookahead->ahead, first, link);
    lookahead->ahead_size -= sizeof *first + first->step.event.bytes.size;
    return first;
}

static bool
read_ahead(struct lookahead *lookahead)
{
    bool looks_further;

    if (!read_step(lookahead, &looks_further)) {
        return false;
    }
    queue_current(lookahead, looks_further);
    return true;
}

static void
look_further(struct lookahead *lookahead, int64_t horizon)
{
    int64_t start = TAILQ_FIRST(&lookahead->ahead)->step.event.time;

    while (lookahead->ahead_size < MAX_AHEAD
           && (long double) TAILQ_LAST(&lookahead->ahead, step_queue)
                          ->step.event.time
                      - start
                  < horizon
           && read_ahead(lookahead)) {
    }
}

/* A pipe may be live, and then reading ahead means waiting. */
void
lookahead_survey(struct lookahead *lookahead)
{
    if (!TAILQ_EMPTY(&lookahead->ahead) || read_ahead(lookahead)) {
        look_further(lookahead,
                     lookahead->source->rewind ? INT64_MAX : HORIZON);
    }
}

static enum next
report_end(const struct lookahead *lookahead, struct error *error)
{
    if (lookahead->has_failed) {
        *error = lookahead->failure;
        return NEXT_ERROR;
    }
    return NEXT_END;
}

enum next
lookahead_next(struct lookahead *lookahead, const struct replay_step **step,
               struct error *error)
{
    if (TAILQ_EMPTY(&lookahead->ahead)) {
        bool looks_further;

        if (!read_step(lookahead, &looks_further)) {
            return report_end(lookahead, error);
        }
        if (!looks_further) {
            *step = &lookahead->current;
            return NEXT_ITEM;
        }
        queue_current(lookahead, looks_further);
    }

    if (TAILQ_FIRST(&lookahead->ahead)->looks_further) {
        look_further(lookahead, HORIZON);
    }
    free(lookahead->taken);
    lookahead->taken = take_first(lookahead);
    *step = &lookahead->taken->step;
    return NEXT_ITEM;
}

enum next
lookahead_peek(struct lookahead *lookahead, const struct replay_step **step,
               struct error *error)
{
    if (TAILQ_EMPTY(&lookahead->ahead) && !read_ahead(lookahead)) {
        return report_end(lookahead, error);
    }
    *step = &TAILQ_FIRST(&lookahead->ahead)->step;
    return NEXT_ITEM;
}

void
lookahead_amend(struct lookahead *lookahead, const struct replay_event *item)
{
    struct queued_step *old = take_first(lookahead);
    struct replay_step *step = &lookahead->current;

    *step = old->step;
    step->event = *item->event;
    step->event.extensions = (struct bytes){0};
    step->use = item->use;
    step->mapping = MAPPING_UNCHANGED;
    prepare_message(lookahead, step);

    struct queued_step *amended = copy_current(lookahead, old->looks_further);
    TAILQ_INSERT_HEAD(&lookahead->ahead, amended, link);
    free(old);
}

bool
lookahead_is_spent(const struct lookahead *lookahead)
{
    const struct queued_step *queued;

    TAILQ_FOREACH (queued, &lookahead->ahead, link) {
        if (queued->step.event.kind == TRACE_MESSAGE) {
            return false;
        }
    }
    return lookahead->has_ended;
}

bool
lookahead_rewind(struct lookahead *lookahead, struct error *error)
{
    struct recorded_connection *recorded;

    TAILQ_FOREACH (recorded, &lookahead->recorded_connections, link) {
        exchanges_clear(&recorded->exchanges);
        recorded->cause_was_played = false;
        recorded->open_requests.count = 0;
    }
    lookahead->has_ended = false;
    return lookahead->source->rewind(lookahead->source, error);
}
