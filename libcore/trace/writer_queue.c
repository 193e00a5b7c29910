#include "trace/writer_queue.h"

#include <errno.h>
#include <pthread.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/memory.h"
#include "trace/format/message_run.h"

enum {
    LARGEST_BLOCK = 512 << 10,
    FEWEST_BLOCKS = 16,
    MAX_SPARE_BLOCKS = 16,

    /* A lossless producer is paused at this part of the size.  A longer queue
     * would add no throughput, and only push its events out of the cache. */
    CONGESTED_PART = 4,

    BEHIND_PART = 8,
};

struct writer_queue_entry {
    size_t size; /* Up to the next entry. */
    bool to_store;
    struct trace_event event; /* Last, because its bytes follow. */
};

struct block {
    TAILQ_ENTRY(block) link;
    int64_t started;
    size_t size;
    size_t capacity;
    alignas(struct writer_queue_entry) uint8_t data[];
};

TAILQ_HEAD(blocks, block);

struct writer_queue {
    size_t limit;
    size_t block_size;
    bool lossless;
    int relief; /* Readable unless 'congested'. */

    pthread_mutex_t mutex; /* Guards what follows. */
    pthread_cond_t changed;
    struct blocks blocks; /* Only the last is still being filled. */
    struct blocks spares;
    size_t spare_count;
    atomic_size_t bytes; /* With the block that is being visited. */

    struct trace_event gap; /* Its kind is set while events are dropped. */
    uint64_t dropped;
    atomic_bool congested;
    bool flush;
    bool closed;
};

struct writer_queue *
writer_queue_create(size_t size, bool lossless, struct error *error)
{
    int relief = eventfd(1, EFD_CLOEXEC | EFD_NONBLOCK);

    if (relief < 0) {
        error_format(error, errno, "cannot create the writer's queue");
        return NULL;
    }

    struct writer_queue *queue = xcalloc(1, sizeof *queue);
    queue->limit = lossless ? size / CONGESTED_PART : size;
    queue->block_size = MIN(queue->limit / FEWEST_BLOCKS, LARGEST_BLOCK);
    queue->lossless = lossless;
    queue->relief = relief;
    TAILQ_INIT(&queue->blocks);
    TAILQ_INIT(&queue->spares);

    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&queue->changed, &monotonic);
    pthread_condattr_destroy(&monotonic);
    pthread_mutex_init(&queue->mutex, NULL);
    return queue;
}

static void
free_blocks(struct blocks *blocks)
{
    for (struct block *block = TAILQ_FIRST(blocks), *next; block;
         block = next) {
        next = TAILQ_NEXT(block, link);
        free(block);
    }
}

void
writer_queue_destroy(struct writer_queue *queue)
{
    free_blocks(&queue->blocks);
    free_blocks(&queue->spares);
    pthread_cond_destroy(&queue->changed);
    pthread_mutex_destroy(&queue->mutex);
    close(queue->relief);
    free(queue);
}

static struct block *
add_block(struct writer_queue *queue, size_t least)
{
    struct block *block = TAILQ_FIRST(&queue->spares);

    if (block && least <= block->capacity) {
        TAILQ_REMOVE(&queue->spares, block, link);
        queue->spare_count--;
    } else {
        size_t capacity = MAX(least, queue->block_size);

        block = xmalloc(sizeof *block + capacity);
        block->capacity = capacity;
    }
    block->size = 0;
    block->started = timestamp_monotonic();
    TAILQ_INSERT_TAIL(&queue->blocks, block, link);
    queue->bytes += block->capacity;

    /* Wakes the consumer: the previous block is full, or this one starts its
     * flush timer. */
    pthread_cond_signal(&queue->changed);
    return block;
}

/* Returns false if the event needs a new block, and the limit forbids one. */
static bool
add_entry(struct writer_queue *queue, const struct trace_event *event,
          bool to_store, bool limited)
{
    size_t size = offsetof(struct writer_queue_entry, event)
                  + trace_event_clone_size(event);
    struct block *block = TAILQ_LAST(&queue->blocks, blocks);

    size = ROUND_UP(size, alignof(struct writer_queue_entry));
    if (!block || block->capacity - block->size < size) {
        if (limited && queue->bytes >= queue->limit) {
            return false;
        }
        block = add_block(queue, size);
    }

    struct writer_queue_entry *entry = (void *) (block->data + block->size);
    entry->size = size;
    entry->to_store = to_store;
    trace_event_clone_into(&entry->event, event);
    block->size += size;
    return true;
}

static void
drop(struct writer_queue *queue, const struct trace_event *event, bool to_store)
{
    struct trace_event *gap = &queue->gap;

    if (!gap->kind) {
        *gap = (struct trace_event){
            .kind = TRACE_GAP,
            .time = event->time,
            .gap.reason = TRACE_GAP_QUEUE,
        };
    }
    if (to_store) {
        queue->dropped += message_run_count_as_lost(event, &gap->gap);
    }
}

void
writer_queue_push(struct writer_queue *queue, const struct trace_event *event,
                  bool to_store)
{
    pthread_mutex_lock(&queue->mutex);
    if (queue->gap.kind
        || !add_entry(queue, event, to_store, !queue->lossless)) {
        drop(queue, event, to_store);
    }
    pthread_mutex_unlock(&queue->mutex);
}

static void
raise_flag(struct writer_queue *queue, bool *flag)
{
    pthread_mutex_lock(&queue->mutex);
    *flag = true;
    pthread_cond_signal(&queue->changed);
    pthread_mutex_unlock(&queue->mutex);
}

void
writer_queue_flush(struct writer_queue *queue)
{
    raise_flag(queue, &queue->flush);
}

void
writer_queue_close(struct writer_queue *queue)
{
    raise_flag(queue, &queue->closed);
}

bool
writer_queue_is_congested(struct writer_queue *queue)
{
    if (!queue->lossless || queue->congested || queue->bytes < queue->limit) {
        return queue->congested;
    }

    pthread_mutex_lock(&queue->mutex);
    bool congested = queue->bytes >= queue->limit;
    if (congested) {
        eventfd_read(queue->relief, &(eventfd_t){0});
        queue->congested = true;
    }
    pthread_mutex_unlock(&queue->mutex);
    return congested;
}

int
writer_queue_relief_descriptor(const struct writer_queue *queue)
{
    return queue->relief;
}

void
writer_queue_get_counts(struct writer_queue *queue, uint64_t *bytes,
                        uint64_t *dropped)
{
    const struct block *last;

    pthread_mutex_lock(&queue->mutex);
    last = TAILQ_LAST(&queue->blocks, blocks);
    *bytes = queue->bytes - (last ? last->capacity - last->size : 0);
    *dropped = queue->dropped;
    pthread_mutex_unlock(&queue->mutex);
}

static void
visit_block(const struct block *block, writer_queue_visitor *visit,
            void *context)
{
    for (size_t at = 0; at < block->size;) {
        const struct writer_queue_entry *entry =
            (const void *) (block->data + at);

        visit(context, &entry->event, entry->to_store);
        at += entry->size;
    }
}

static void
count_entry(void *gap, const struct trace_event *event, bool to_store)
{
    if (to_store) {
        message_run_count_as_lost(event, gap);
    }
}

uint64_t
writer_queue_count_waiting(struct writer_queue *queue)
{
    struct trace_gap waiting = {0};
    const struct block *block;

    pthread_mutex_lock(&queue->mutex);
    TAILQ_FOREACH (block, &queue->blocks, link) {
        visit_block(block, count_entry, &waiting);
    }
    pthread_mutex_unlock(&queue->mutex);
    return waiting.events;
}

/* Waits for a full block, or else for a reason to flush. */
static bool
wait_for_turn(struct writer_queue *queue, int64_t deadline)
{
    for (;;) {
        const struct block *first = TAILQ_FIRST(&queue->blocks);
        int64_t due =
            first ? MIN(deadline, first->started + WRITER_QUEUE_HOLD_TIME)
                  : deadline;

        if (first
            && (TAILQ_NEXT(first, link) || queue->bytes >= queue->limit)) {
            return false;
        }
        if (queue->flush || queue->closed || timestamp_monotonic() >= due) {
            queue->flush = false;
            return true;
        }
        if (due == INT64_MAX) {
            pthread_cond_wait(&queue->changed, &queue->mutex);
        } else {
            struct timespec until = timestamp_to_timespec(due);

            pthread_cond_timedwait(&queue->changed, &queue->mutex, &until);
        }
    }
}

static void
release_block(struct writer_queue *queue, struct block *block)
{
    queue->bytes -= block->capacity;
    if (block->capacity == queue->block_size
        && queue->spare_count < MAX_SPARE_BLOCKS) {
        TAILQ_INSERT_HEAD(&queue->spares, block, link);
        queue->spare_count++;
    } else {
        free(block);
    }

    if (queue->bytes <= queue->limit / 2) {
        if (queue->gap.kind) {
            add_entry(queue, &queue->gap, true, false);
            queue->gap.kind = 0;
        }
        if (queue->congested) {
            queue->congested = false;
            eventfd_write(queue->relief, 1);
        }
    }
}

struct writer_queue_turn
writer_queue_consume(struct writer_queue *queue, int64_t deadline,
                     writer_queue_visitor *visit, void *context)
{
    pthread_mutex_lock(&queue->mutex);

    struct writer_queue_turn turn = {.flush = wait_for_turn(queue, deadline)};
    struct block *block = TAILQ_FIRST(&queue->blocks);
    if (block) {
        TAILQ_REMOVE(&queue->blocks, block, link);
        turn.oldest = block->started;

        pthread_mutex_unlock(&queue->mutex);
        visit_block(block, visit, context);
        pthread_mutex_lock(&queue->mutex);

        release_block(queue, block);
    }
    turn.behind = !queue->lossless && queue->bytes > queue->limit / BEHIND_PART;
    turn.last = queue->closed && TAILQ_EMPTY(&queue->blocks);
    pthread_mutex_unlock(&queue->mutex);
    return turn;
}
