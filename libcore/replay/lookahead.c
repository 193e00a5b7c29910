#include "replay/lookahead.h"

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
prompter_init(struct prompter *prompter)
{
    *prompter = (struct prompter){0};
    TAILQ_INIT(&prompter->dialogues);
    TAILQ_INIT(&prompter->ahead);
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
prompter_end_dialogue(struct prompter *prompter, struct dialogue *dialogue)
{
    TAILQ_REMOVE(&prompter->dialogues, dialogue, link);
    free_dialogue(dialogue);
}

void
prompter_destroy(struct prompter *prompter)
{
    for (struct dialogue *next, *dialogue = TAILQ_FIRST(&prompter->dialogues);
         dialogue; dialogue = next) {
        next = TAILQ_NEXT(dialogue, link);
        free_dialogue(dialogue);
    }
    for (struct queued_step *next, *queued = TAILQ_FIRST(&prompter->ahead);
         queued; queued = next) {
        next = TAILQ_NEXT(queued, link);
        free(queued);
    }
    free(prompter->taken);
    hash_table_destroy(&prompter->by_id);
    arena_destroy(&prompter->arena);
    buffer_destroy(&prompter->renamed);
}

static struct dialogue *
find_dialogue(struct prompter *prompter, uint64_t id)
{
    if (prompter->latest && prompter->latest->labels.id == id) {
        return prompter->latest;
    }
    HASH_TABLE_FOR_EACH_WITH_HASH (struct dialogue, dialogue, node,
                                   hash_uint(id, 0), &prompter->by_id) {
        if (dialogue->labels.id == id) {
            return dialogue;
        }
    }
    return NULL;
}

static struct dialogue *
add_dialogue(struct prompter *prompter, uint64_t id)
{
    struct dialogue *dialogue = xcalloc(1, sizeof *dialogue);

    dialogue->labels.id = id;
    exchanges_init(&dialogue->exchanges);
    hash_table_insert(&prompter->by_id, &dialogue->node, hash_uint(id, 0));
    TAILQ_INSERT_TAIL(&prompter->dialogues, dialogue, link);
    return dialogue;
}

static void
learn_labels(const struct prompter *prompter, struct dialogue *dialogue,
             const struct trace_event *event)
{
    const struct trace_connection *told = &event->connection;
    struct trace_connection *labels = &dialogue->labels;

    labels->version = told->version ? told->version : labels->version;
    if (told->dpid_state != labels->dpid_state && told->dpid_state
        && labels->dpid_state != TRACE_DPID_KNOWN) {
        dialogue->recorded_dpid = told->dpid;
        labels->dpid = mapping_switch(prompter->mapping, told->dpid);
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
attach_dialogue(struct prompter *prompter, struct step *step)
{
    const struct trace_event *event = &step->event;
    struct dialogue *dialogue = find_dialogue(prompter, event->connection.id);
    bool is_new = !dialogue;

    if (is_new) {
        dialogue = add_dialogue(prompter, event->connection.id);
    }
    learn_labels(prompter, dialogue, event);
    prompter->latest = step->dialogue = dialogue;
    if (event->kind == TRACE_DISCONNECT) {
        hash_table_remove(&prompter->by_id, &dialogue->node);
        prompter->latest = NULL;
    }
    return is_new;
}

static void
prepare_message(struct prompter *prompter, struct step *step)
{
    struct trace_event *event = &step->event;

    /* A lab has none of the recorder's mirror ports. */
    if (event->message.handling == TRACE_REWRITTEN
        && event->from == TRACE_FROM_CONTROLLER) {
        event->bytes = event->message.original;
    }
    event->message.original = (struct bytes){0};

    if (!mapping_is_empty(prompter->mapping)) {
        arena_reset(&prompter->arena);
        buffer_clear(&prompter->renamed);
        step->mapping =
            mapping_apply(prompter->mapping, event->connection.dpid,
                          event->bytes, &prompter->arena, &prompter->renamed);
        if (step->mapping == MAPPING_CHANGED) {
            event->bytes = buffer_bytes(&prompter->renamed);
        }
        event->connection.dpid = step->dialogue->labels.dpid;
    }
    step->class = message_classify(event->bytes);
}

/* Reads into 'current'.  An error waits until the steps before it are taken. */
static bool
read_step(struct prompter *prompter, bool *looks_further)
{
    struct step *step = &prompter->current;
    struct cue cue;

    enum next next = prompter->has_ended
                         ? NEXT_END
                         : prompter->source->next(prompter->source, &cue,
                                                  &prompter->failure);
    if (next != NEXT_ITEM) {
        prompter->has_failed |= next == NEXT_ERROR;
        prompter->has_ended = true;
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
        *looks_further |= attach_dialogue(prompter, step);
    }
    if (kind == TRACE_MESSAGE) {
        prepare_message(prompter, step);
        *looks_further |= prompter->scout(prompter->context, step);
    } else if (kind == TRACE_CONNECT) {
        step->event.connect = (struct trace_connect){0};
    }
    return true;
}

static struct queued_step *
copy_current(struct prompter *prompter, bool looks_further)
{
    struct bytes bytes = prompter->current.event.bytes;
    struct queued_step *queued = xmalloc(sizeof *queued + bytes.size);

    queued->step = prompter->current;
    queued->step.event.bytes.data = queued->bytes;
    queued->looks_further = looks_further;
    if (bytes.size) {
        memcpy(queued->bytes, bytes.data, bytes.size);
    }
    prompter->ahead_size += sizeof *queued + bytes.size;
    return queued;
}

static void
queue_current(struct prompter *prompter, bool looks_further)
{
    struct queued_step *queued = copy_current(prompter, looks_further);

    TAILQ_INSERT_TAIL(&prompter->ahead, queued, link);
}

static struct queued_step *
take_first(struct prompter *prompter)
{
    struct queued_step *first = TAILQ_FIRST(&prompter->ahead);

    TAILQ_REMOVE(&prompter->ahead, first, link);
    prompter->ahead_size -= sizeof *first + first->step.event.bytes.size;
    return first;
}

static bool
read_ahead(struct prompter *prompter)
{
    bool looks_further;

    if (!read_step(prompter, &looks_further)) {
        return false;
    }
    queue_current(prompter, looks_further);
    return true;
}

static void
look_further(struct prompter *prompter, int64_t horizon)
{
    int64_t start = TAILQ_FIRST(&prompter->ahead)->step.event.time;

    while (prompter->ahead_size < MOST_AHEAD
           && (long double) TAILQ_LAST(&prompter->ahead, step_queue)
                          ->step.event.time
                      - start
                  < horizon
           && read_ahead(prompter)) {
    }
}

/* A pipe may be live, and then reading ahead means waiting. */
void
prompter_survey(struct prompter *prompter)
{
    if (!TAILQ_EMPTY(&prompter->ahead) || read_ahead(prompter)) {
        look_further(prompter, prompter->source->rewind ? INT64_MAX : HORIZON);
    }
}

static enum next
report_end(const struct prompter *prompter, struct error *error)
{
    if (prompter->has_failed) {
        *error = prompter->failure;
        return NEXT_ERROR;
    }
    return NEXT_END;
}

enum next
prompter_next(struct prompter *prompter, const struct step **step,
              struct error *error)
{
    if (TAILQ_EMPTY(&prompter->ahead)) {
        bool looks_further;

        if (!read_step(prompter, &looks_further)) {
            return report_end(prompter, error);
        }
        if (!looks_further) {
            *step = &prompter->current;
            return NEXT_ITEM;
        }
        queue_current(prompter, looks_further);
    }

    if (TAILQ_FIRST(&prompter->ahead)->looks_further) {
        look_further(prompter, HORIZON);
    }
    free(prompter->taken);
    prompter->taken = take_first(prompter);
    *step = &prompter->taken->step;
    return NEXT_ITEM;
}

enum next
prompter_peek(struct prompter *prompter, const struct step **step,
              struct error *error)
{
    if (TAILQ_EMPTY(&prompter->ahead) && !read_ahead(prompter)) {
        return report_end(prompter, error);
    }
    *step = &TAILQ_FIRST(&prompter->ahead)->step;
    return NEXT_ITEM;
}

void
prompter_amend(struct prompter *prompter, const struct cue *cue)
{
    struct queued_step *old = take_first(prompter);
    struct step *step = &prompter->current;

    *step = old->step;
    step->event = *cue->event;
    step->event.extensions = (struct bytes){0};
    step->use = cue->use;
    step->mapping = MAPPING_UNCHANGED;
    prepare_message(prompter, step);

    struct queued_step *amended = copy_current(prompter, old->looks_further);
    TAILQ_INSERT_HEAD(&prompter->ahead, amended, link);
    free(old);
}

bool
prompter_is_spent(const struct prompter *prompter)
{
    const struct queued_step *queued;

    TAILQ_FOREACH (queued, &prompter->ahead, link) {
        if (queued->step.event.kind == TRACE_MESSAGE) {
            return false;
        }
    }
    return prompter->has_ended;
}

bool
prompter_rewind(struct prompter *prompter, struct error *error)
{
    struct dialogue *dialogue;

    TAILQ_FOREACH (dialogue, &prompter->dialogues, link) {
        exchanges_clear(&dialogue->exchanges);
        dialogue->cause_was_played = false;
        dialogue->open_requests.count = 0;
    }
    prompter->has_ended = false;
    return prompter->source->rewind(prompter->source, error);
}
