#include "sim/event_queue.h"

#include "base/memory.h"
#include "base/timestamp.h"

/* Less than the time between two events, unless there is a delay as well. */
#define MIN_REORDERING_SPAN (500 * MICROSECOND)

void
event_queue_init(struct event_queue *queue)
{
    TAILQ_INIT(&queue->queued_events);
}

void
event_queue_destroy(struct event_queue *queue)
{
    for (struct queued_event *queued;
         (queued = event_queue_take(queue, INT64_MAX));) {
        free(queued);
    }
}

static struct bytes
copy_into(uint8_t *place, struct bytes bytes)
{
    if (bytes.size) {
        memcpy(place, bytes.data, bytes.size);
    }
    return (struct bytes){place, bytes.size};
}

static int64_t
choose_due(struct medium *medium, bool direction, int64_t now, bool is_end)
{
    const struct impairment *impairment = &medium->impairment;
    int64_t span = MAX(impairment->delay, MIN_REORDERING_SPAN);
    int64_t *last = &medium->last_due[direction];

    *last = MAX(*last, now + impairment->delay);
    if (impairment->reorder > 0 && is_end) {
        return *last + span;
    }
    return random_chance(&medium->random, impairment->reorder)
               ? *last + 1 + (int64_t) random_below(&medium->random, span)
               : *last;
}

bool
event_queue_post(struct event_queue *queue, int64_t now,
                 const struct queued_event *original, struct medium *medium,
                 bool direction)
{
    bool is_end = !original->content.size;

    if (medium && !is_end
        && random_chance(&medium->random, medium->impairment.loss)) {
        return false;
    }

    struct queued_event *queued =
        xmalloc(sizeof *queued + original->stamp.size + original->content.size
                + original->metadata.size);
    uint8_t *room = (uint8_t *) (queued + 1);

    *queued = *original;
    queued->stamp = copy_into(room, original->stamp);
    queued->content = copy_into(room + queued->stamp.size, original->content);
    queued->metadata = copy_into(
        room + queued->stamp.size + queued->content.size, original->metadata);
    queued->due = medium ? choose_due(medium, direction, now, is_end) : now;

    struct queued_event *previous =
        TAILQ_LAST(&queue->queued_events, queued_event_list);
    while (previous && previous->due > queued->due) {
        previous = TAILQ_PREV(previous, queued_event_list, link);
    }
    if (previous) {
        TAILQ_INSERT_AFTER(&queue->queued_events, previous, queued, link);
    } else {
        TAILQ_INSERT_HEAD(&queue->queued_events, queued, link);
    }
    return true;
}

int64_t
event_queue_next_time(const struct event_queue *queue)
{
    const struct queued_event *first = TAILQ_FIRST(&queue->queued_events);

    return first ? first->due : INT64_MAX;
}

struct queued_event *
event_queue_take(struct event_queue *queue, int64_t now)
{
    struct queued_event *first = TAILQ_FIRST(&queue->queued_events);

    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it misreads TAILQ_REMOVE. */
    if (!first || first->due > now) {
        return NULL;
    }
    TAILQ_REMOVE(&queue->queued_events, first, link);
    return first;
}
