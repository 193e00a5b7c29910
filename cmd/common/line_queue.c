#include "common/line_queue.h"

#include <errno.h>
#include <pthread.h>

#include "base/draft.h"
#include "base/janitor.h"
#include "base/memory.h"
#include "base/timestamp.h"

#define DRAIN_TIME SECOND

enum { MAX_WAITING_SIZE = 256 << 10 };

struct line_queue {
    int fd;

    pthread_mutex_t mutex; /* Guards the rest. */
    pthread_cond_t changed;
    struct buffer waiting;
    size_t dropped;
    bool is_writing;
};

static void *
write_lines(void *queue_)
{
    struct line_queue *queue = queue_;

    pthread_mutex_lock(&queue->mutex);
    for (;;) {
        while (!queue->waiting.size) {
            pthread_cond_wait(&queue->changed, &queue->mutex);
        }

        struct buffer lines = queue->waiting;
        if (queue->dropped) {
            buffer_printf(&lines, "%s: %zu lines were dropped here\n",
                          program_invocation_short_name, queue->dropped);
        }
        queue->waiting = (struct buffer){0};
        queue->dropped = 0;
        queue->is_writing = true;
        pthread_mutex_unlock(&queue->mutex);

        struct bytes rest = buffer_bytes(&lines);
        write_fully(queue->fd, &rest);
        buffer_destroy(&lines);

        pthread_mutex_lock(&queue->mutex);
        queue->is_writing = false;
        pthread_cond_broadcast(&queue->changed);
    }
    return NULL;
}

struct line_queue *
line_queue_create(int fd)
{
    struct line_queue *queue = xmalloc(sizeof *queue);
    sigset_t before;
    pthread_t thread;

    *queue = (struct line_queue){
        .fd = fd,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
    };

    /* This also keeps a terminal from stopping a job in the background. */
    signals_block(&before);
    int number = pthread_create(&thread, NULL, write_lines, queue);
    signals_restore(&before);
    if (number) {
        free(queue);
        return NULL;
    }
    pthread_detach(thread);
    return queue;
}

void
line_queue_put(struct line_queue *queue, struct bytes line)
{
    pthread_mutex_lock(&queue->mutex);
    if (queue->waiting.size < MAX_WAITING_SIZE) {
        buffer_put(&queue->waiting, line.data, line.size);
        pthread_cond_broadcast(&queue->changed);
    } else {
        queue->dropped++;
    }
    pthread_mutex_unlock(&queue->mutex);
}

void
line_queue_drain(struct line_queue *queue)
{
    struct timespec limit = timestamp_to_timespec(timestamp_now() + DRAIN_TIME);

    pthread_mutex_lock(&queue->mutex);
    while ((queue->waiting.size || queue->is_writing)
           && !pthread_cond_timedwait(&queue->changed, &queue->mutex, &limit)) {
    }
    pthread_mutex_unlock(&queue->mutex);
}
