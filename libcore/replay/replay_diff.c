#include "replay/replay_diff.h"

#include <sys/queue.h>

#include "base/hash.h"
#include "replay/canonical_text.h"

/* How many matched changes are kept, to notice that two were swapped. */
enum { ORDER_WINDOW = 256 };

enum origin { RECORDED, LIVE, ORIGINS };

/* One line of a message's meaning. */
struct replay_diff_item {
    TAILQ_ENTRY(replay_diff_item) link;
    struct replay_diff_item *next_equal;
    uint64_t key;
    enum message_type type;
    uint32_t subject; /* The xid, if the replay chose it. */
    bool is_reply;
    uint64_t clock;
    uint64_t positions[ORIGINS];
    char *text;
    struct bytes wire; /* Of a change, whose order may matter. */
};

/* The unmatched items with one key, oldest first.  They have one origin. */
struct replay_diff_queue {
    struct hash_node node;
    enum origin origin;
    struct replay_diff_item *first, *last;
};

TAILQ_HEAD(item_list, replay_diff_item);

struct diff_stream {
    struct diff *diff;
    uint64_t dpid;
    uint64_t positions[ORIGINS];

    struct hash_table queues;
    struct item_list unmatched[ORIGINS];
    size_t unmatched_count;
    size_t unmatched_by_type[ORIGINS][MESSAGE_TYPE_COUNT];

    struct replay_diff_item *matched[ORDER_WINDOW]; /* A ring. */
    uint64_t matched_count;
    uint64_t farthest[ORIGINS]; /* The greatest positions in it. */

    /* The xids of the recorded lists.  A live reply that the trace
     * ends too early to hold is no divergence. */
    VECTOR(uint32_t) replied;
};

struct diff {
    enum trace_side from;
    struct message_type_set ignored;
    uint64_t compared[MESSAGE_TYPE_COUNT];
    uint64_t divergences;
    struct divergence first;
    void (*observer)(void *context, const struct divergence *);
    void *context;
    struct arena arena;
    struct buffer lines;
};

struct diff *
diff_create(enum trace_side played, const struct message_type_set *ignored)
{
    struct diff *diff = xcalloc(1, sizeof *diff);

    diff->from =
        played == TRACE_FROM_SWITCH ? TRACE_FROM_CONTROLLER : TRACE_FROM_SWITCH;
    diff->ignored = *ignored;
    return diff;
}

void
diff_destroy(struct diff *diff)
{
    if (diff) {
        free(diff->first.recorded);
        free(diff->first.live);
        arena_destroy(&diff->arena);
        buffer_destroy(&diff->lines);
        free(diff);
    }
}

void
diff_observe(struct diff *diff,
             void (*observer)(void *context, const struct divergence *),
             void *context)
{
    diff->observer = observer;
    diff->context = context;
}

struct diff_stream *
diff_stream_open(struct diff *diff, uint64_t dpid)
{
    struct diff_stream *stream = xcalloc(1, sizeof *stream);

    stream->diff = diff;
    stream->dpid = dpid;
    TAILQ_INIT(&stream->unmatched[RECORDED]);
    TAILQ_INIT(&stream->unmatched[LIVE]);
    return stream;
}

/* Either item may be NULL. */
static void
diverge(struct diff_stream *stream, enum divergence_kind kind,
        const struct replay_diff_item *recorded,
        const struct replay_diff_item *live)
{
    struct diff *diff = stream->diff;
    const struct replay_diff_item *lead = recorded ? recorded : live;
    struct divergence found = {
        .kind = kind,
        .type = lead->type,
        .clock = lead->clock,
        .dpid = stream->dpid,
        .recorded = recorded ? recorded->text : NULL,
        .live = live ? live->text : NULL,
    };

    if (diff->observer) {
        diff->observer(diff->context, &found);
    }
    if (!diff->divergences++ || found.clock < diff->first.clock) {
        free(diff->first.recorded);
        free(diff->first.live);
        diff->first = found;
        diff->first.recorded = recorded ? xstrdup(recorded->text) : NULL;
        diff->first.live = live ? xstrdup(live->text) : NULL;
    }
}

static struct replay_diff_queue *
find_queue(const struct diff_stream *stream, uint64_t key)
{
    return hash_node_owner(hash_table_find(&stream->queues, key),
                           offsetof(struct replay_diff_queue, node));
}

/* Returns the oldest unmatched item with the key, which the caller frees. */
static struct replay_diff_item *
take(struct diff_stream *stream, uint64_t key)
{
    struct replay_diff_queue *queue = find_queue(stream, key);
    struct replay_diff_item *item = queue->first;

    TAILQ_REMOVE(&stream->unmatched[queue->origin], item, link);
    stream->unmatched_count--;
    stream->unmatched_by_type[queue->origin][item->type]--;
    queue->first = item->next_equal;
    if (!queue->first) {
        hash_table_remove(&stream->queues, &queue->node);
        free(queue);
    }
    return item;
}

/* Finds the live message that seems to stand in a recorded one's place. */
static struct replay_diff_item *
take_substitute(struct diff_stream *stream,
                const struct replay_diff_item *recorded)
{
    const struct replay_diff_item *live = TAILQ_FIRST(&stream->unmatched[LIVE]);

    for (int i = 0; live && i < ORDER_WINDOW; i++) {
        if (live->subject == recorded->subject
            && (live->type == recorded->type
                || (recorded->is_reply && live->type == MESSAGE_ERROR)
                || (live->is_reply && recorded->type == MESSAGE_ERROR))) {
            return take(stream, live->key);
        }
        live = TAILQ_NEXT(live, link);
    }
    return NULL;
}

static bool
was_replied(const struct diff_stream *stream, uint32_t xid)
{
    for (size_t i = 0; i < stream->replied.count; i++) {
        if (stream->replied.items[i] == xid) {
            return true;
        }
    }
    return false;
}

static void
give_up_oldest(struct diff_stream *stream)
{
    const struct replay_diff_item *oldest =
        TAILQ_FIRST(&stream->unmatched[RECORDED]);
    struct replay_diff_item *recorded =
        oldest ? take(stream, oldest->key) : NULL;
    struct replay_diff_item *live =
        recorded ? take_substitute(stream, recorded)
                 : take(stream, TAILQ_FIRST(&stream->unmatched[LIVE])->key);

    if (recorded) {
        diverge(stream, live ? DIVERGENCE_CHANGED : DIVERGENCE_MISSING,
                recorded, live);
    } else if (!live->is_reply || was_replied(stream, live->subject)) {
        diverge(stream, DIVERGENCE_EXTRA, NULL, live);
    }
    free(recorded);
    free(live);
}

void
diff_stream_close(struct diff_stream *stream)
{
    if (!stream) {
        return;
    }
    while (stream->unmatched_count) {
        give_up_oldest(stream);
    }
    for (size_t i = 0; i < ORDER_WINDOW; i++) {
        free(stream->matched[i]);
    }
    hash_table_destroy(&stream->queues);
    free(stream->replied.items);
    free(stream);
}

static void
check_order(struct diff_stream *stream, const struct replay_diff_item *item)
{
    for (size_t i = 0; i < MIN(stream->matched_count, ORDER_WINDOW); i++) {
        const struct replay_diff_item *other = stream->matched[i];
        bool is_earlier =
            item->positions[RECORDED] < other->positions[RECORDED];

        if (is_earlier != (item->positions[LIVE] < other->positions[LIVE])
            && canonical_conflicts(item->wire, other->wire,
                                   &stream->diff->arena)) {
            diverge(stream, DIVERGENCE_REORDERED, is_earlier ? item : other,
                    is_earlier ? other : item);
            return;
        }
    }
}

/* Takes over both items. */
static void
match(struct diff_stream *stream, struct replay_diff_item *recorded,
      struct replay_diff_item *live)
{
    bool is_in_order = true;

    recorded->positions[LIVE] = live->positions[LIVE];
    free(live);
    if (!recorded->wire.size) {
        free(recorded);
        return;
    }

    for (int origin = 0; origin < ORIGINS; origin++) {
        is_in_order &= recorded->positions[origin] > stream->farthest[origin];
        stream->farthest[origin] =
            MAX(stream->farthest[origin], recorded->positions[origin]);
    }
    if (!is_in_order) {
        check_order(stream, recorded);
    }

    struct replay_diff_item **slot =
        &stream->matched[stream->matched_count++ % ORDER_WINDOW];
    free(*slot);
    *slot = recorded;
}

static void
add_item(struct diff_stream *stream, enum origin origin,
         struct replay_diff_item *item)
{
    struct replay_diff_queue *queue = find_queue(stream, item->key);

    item->positions[origin] = ++stream->positions[origin];
    if (queue && queue->origin != origin) {
        struct replay_diff_item *other = take(stream, item->key);

        match(stream, origin == LIVE ? other : item,
              origin == LIVE ? item : other);
        return;
    }

    if (queue) {
        queue->last = queue->last->next_equal = item;
    } else {
        queue = xmalloc(sizeof *queue);
        *queue = (struct replay_diff_queue){
            .origin = origin, .first = item, .last = item};
        hash_table_insert(&stream->queues, &queue->node, item->key);
    }
    TAILQ_INSERT_TAIL(&stream->unmatched[origin], item, link);
    stream->unmatched_by_type[origin][item->type]++;
    if (++stream->unmatched_count > DIFF_MAX_UNMATCHED) {
        give_up_oldest(stream);
    }
}

/* Returns an item that owns copies of 'line' and 'wire', for one free(). */
static struct replay_diff_item *
make_item(struct replay_diff_item fields, const char *line, struct bytes wire)
{
    size_t text_size = strlen(line) + 1;
    struct replay_diff_item *item =
        xmalloc(sizeof *item + text_size + wire.size);

    *item = fields;
    item->key = hash_string(line, fields.subject);
    item->text = memcpy(item + 1, line, text_size);
    item->wire.data = memcpy(item->text + text_size, wire.data, wire.size);
    item->wire.size = wire.size;
    return item;
}

static bool
is_change(enum message_type type)
{
    return message_type_changes_entry(type)
           || type == MESSAGE_BUNDLE_ADD_MESSAGE;
}

static void
note_reply(struct diff_stream *stream, uint32_t xid)
{
    if (stream->replied.count < DIFF_MAX_UNMATCHED) {
        VECTOR_PUSH(&stream->replied, xid);
    }
}

static bool
add_message(struct diff_stream *stream, enum origin origin, struct bytes wire,
            uint64_t clock)
{
    struct diff *diff = stream->diff;
    struct message_class class = message_classify(wire);
    struct replay_diff_item fields = {
        .type = class.type,
        .subject =
            diff->from == TRACE_FROM_SWITCH ? framing_header(wire).xid : 0,
        .is_reply = class.is_reply,
        .clock = clock,
    };

    if (wire.size < MESSAGE_HEADER_SIZE
        || !canonical_is_repeatable(&class, diff->from)
        || message_type_set_matches(&diff->ignored, wire)) {
        return false;
    }
    diff->compared[class.type] += origin == RECORDED;
    if (origin == RECORDED
        && (class.type == MESSAGE_FLOW_STATS_REPLY
            || class.type == MESSAGE_GROUP_DESC_REPLY)) {
        note_reply(stream, fields.subject);
    }

    arena_reset(&diff->arena);
    buffer_clear(&diff->lines);
    canonical_put(&diff->lines, wire, &diff->arena);
    wire.size = origin == RECORDED && is_change(class.type) ? wire.size : 0;
    for (char *line, *rest = buffer_string(&diff->lines);
         (line = strsep(&rest, "\n")) && rest;) {
        add_item(stream, origin, make_item(fields, line, wire));
    }
    return true;
}

bool
diff_recorded(struct diff_stream *stream, struct bytes wire, uint64_t clock)
{
    return add_message(stream, RECORDED, wire, clock);
}

void
diff_live(struct diff_stream *stream, struct bytes wire, uint64_t clock)
{
    add_message(stream, LIVE, wire, clock);
}

bool
diff_stream_lacks(const struct diff_stream *stream)
{
    for (int type = 0; type < MESSAGE_TYPE_COUNT; type++) {
        if (stream->unmatched_by_type[RECORDED][type]
            > stream->unmatched_by_type[LIVE][type]) {
            return true;
        }
    }
    return false;
}

void
diff_conclude(struct diff *diff, struct replay_outcome *outcome)
{
    outcome->compared = 0;
    for (int type = 0; type < MESSAGE_TYPE_COUNT; type++) {
        outcome->compared += diff->compared[type];
        outcome->compared_by_type[type] = diff->compared[type];
    }
    outcome->divergences = diff->divergences;
    outcome->divergence = diff->first;
    diff->first = (struct divergence){0};
}
