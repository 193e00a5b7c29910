#include "trace/trace_writer.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

#include "base/memory.h"
#include "trace/spool.h"
#include "trace/writer_queue.h"

#define DEFAULT_TIMEOUT (5 * SECOND)
#define RETRY_INTERVAL (100 * MILLISECOND)

/* How often an idle writer makes sure that its trace is still there. */
#define CHECK_INTERVAL SECOND

enum {
    DEFAULT_QUEUE_SIZE = 24 << 20,

    /* Closing waits for a slow output for this many times its timeout. */
    MAX_CLOSING_WAITS = 4,
};

struct trace_writer {
    struct spool *spool; /* While the thread runs, only it uses the spool. */
    uint64_t last_connection;

    /* The rest is for the background modes. */
    struct writer_queue *queue;
    pthread_t thread;
    char *name;
    int64_t timeout;
    _Atomic int64_t retry_until; /* On the monotonic clock. */
    atomic_bool discarding;

    /* A thread that is stuck in write() cannot be stopped.  It is abandoned: it
     * makes no more callbacks, and frees the writer if it ever returns. */
    pthread_mutex_t callback_mutex;
    struct trace_observer observer;
    struct warnings warnings;

    pthread_mutex_t mutex; /* Guards what follows. */
    struct trace_writer_counts counts;
    bool abandoned; /* Changes only under both mutexes. */
    bool done;

    bool succeeded;
    struct error error;
};

bool
trace_destination_is_ring(const struct trace_destination *destination)
{
    return destination->segment_size || destination->segment_time
           || destination->segment_count;
}

static void
destroy(struct trace_writer *writer)
{
    if (writer->spool) {
        spool_destroy(writer->spool);
    }
    if (writer->queue) {
        writer_queue_destroy(writer->queue);
    }
    pthread_mutex_destroy(&writer->callback_mutex);
    pthread_mutex_destroy(&writer->mutex);
    free(writer->name);
    free(writer);
}

/* The thread's side. */

static void
publish_counts(struct trace_writer *writer)
{
    pthread_mutex_lock(&writer->mutex);
    writer->counts = *spool_counts(writer->spool);
    pthread_mutex_unlock(&writer->mutex);
}

static void
guarded_observe(void *context, const struct trace_event *event)
{
    struct trace_writer *writer = context;

    pthread_mutex_lock(&writer->callback_mutex);
    if (!writer->abandoned) {
        writer->observer.observe(writer->observer.context, event);
    }
    pthread_mutex_unlock(&writer->callback_mutex);
}

static void
guarded_checkpoint(void *context, struct buffer *payload)
{
    struct trace_writer *writer = context;

    pthread_mutex_lock(&writer->callback_mutex);
    if (!writer->abandoned) {
        writer->observer.checkpoint(writer->observer.context, payload);
    }
    pthread_mutex_unlock(&writer->callback_mutex);
}

static void
guarded_warning(void *context, const char *message)
{
    struct trace_writer *writer = context;

    pthread_mutex_lock(&writer->callback_mutex);
    if (!writer->abandoned) {
        warnings_report(&writer->warnings, "%s", message);
    }
    pthread_mutex_unlock(&writer->callback_mutex);
}

static bool
wait_to_retry(void *context)
{
    struct trace_writer *writer = context;
    struct timespec interval = timestamp_to_timespec(RETRY_INTERVAL);

    publish_counts(writer);
    return timestamp_monotonic() < writer->retry_until
           && !nanosleep(&interval, NULL);
}

static void
take_event(void *context, const struct trace_event *event, bool to_store)
{
    struct trace_writer *writer = context;

    if (to_store) {
        spool_append(writer->spool, event);
    } else {
        spool_skip(writer->spool, event);
    }
}

/* Returns when the spool must be flushed next. */
static int64_t
take_turn(struct trace_writer *writer, int64_t deadline, bool *last)
{
    const struct trace_writer_counts *counts = spool_counts(writer->spool);
    uint64_t bytes_before = counts->bytes;
    struct writer_queue_turn turn = writer_queue_consume(
        writer->queue, MIN(deadline, timestamp_monotonic() + CHECK_INTERVAL),
        take_event, writer);
    int64_t now = timestamp_monotonic();

    /* The open chunk began in this turn. */
    if (deadline == INT64_MAX || counts->bytes != bytes_before) {
        deadline = turn.oldest + WRITER_QUEUE_HOLD_TIME;
    }
    if (turn.flush || now >= deadline) {
        spool_flush(writer->spool);
        deadline = now + RETRY_INTERVAL;
    }
    spool_set_behind(writer->spool, turn.behind);
    publish_counts(writer);
    *last = turn.last;
    return spool_is_dirty(writer->spool) ? deadline : INT64_MAX;
}

static void *
run_thread(void *context)
{
    struct trace_writer *writer = context;
    int64_t deadline = spool_is_dirty(writer->spool) ? 0 : INT64_MAX;

    for (bool last = false; !last;) {
        deadline = take_turn(writer, deadline, &last);
    }
    writer->succeeded =
        writer->discarding || spool_finish(writer->spool, &writer->error);
    publish_counts(writer);

    pthread_mutex_lock(&writer->mutex);
    bool abandoned = writer->abandoned;
    writer->done = true;
    pthread_mutex_unlock(&writer->mutex);
    if (abandoned) {
        /* Waits for abandon() to release the mutex, before it is destroyed. */
        pthread_mutex_lock(&writer->callback_mutex);
        pthread_mutex_unlock(&writer->callback_mutex);
        destroy(writer);
    }
    return NULL;
}

/* The producer's side. */

/* With signals blocked, they reach the producer's loop, and a closed pipe or a
 * file size limit is an ordinary failure. */
static bool
start_thread(struct trace_writer *writer, struct error *error)
{
    sigset_t all, before;

    writer->counts = *spool_counts(writer->spool);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int number = pthread_create(&writer->thread, NULL, run_thread, writer);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return !number
           || error_set_errno(error, number,
                              "cannot start the writer's thread");
}

static struct spool *
open_background_spool(struct trace_writer *writer,
                      struct trace_writer_options options, struct error *error)
{
    bool lossless = options.mode == TRACE_WRITER_LOSSLESS;

    writer->queue = writer_queue_create(options.queue_size ? options.queue_size
                                                           : DEFAULT_QUEUE_SIZE,
                                        lossless, error);
    if (!writer->queue) {
        return NULL;
    }
    writer->name = xstrdup(options.destination.path);
    writer->timeout = options.timeout ? options.timeout : DEFAULT_TIMEOUT;
    writer->retry_until = lossless ? INT64_MAX : 0;
    writer->observer = options.observer;
    writer->warnings = options.warnings;

    options.observer = (struct trace_observer){
        options.observer.observe ? guarded_observe : NULL,
        options.observer.checkpoint ? guarded_checkpoint : NULL,
        writer,
    };
    options.warnings = (struct warnings){guarded_warning, writer};
    return spool_open(&options, (struct spool_timeout){wait_to_retry, writer},
                      error);
}

struct trace_writer *
trace_writer_open(const struct trace_writer_options *options,
                  struct error *error)
{
    struct trace_writer *writer = xcalloc(1, sizeof *writer);

    pthread_mutex_init(&writer->callback_mutex, NULL);
    pthread_mutex_init(&writer->mutex, NULL);
    writer->spool = options->mode == TRACE_WRITER_SYNCHRONOUS
                        ? spool_open(options, (struct spool_timeout){0}, error)
                        : open_background_spool(writer, *options, error);
    if (writer->spool) {
        writer->last_connection = spool_highest_connection(writer->spool);
        if (!writer->queue || start_thread(writer, error)) {
            return writer;
        }
    }
    destroy(writer);
    return NULL;
}

/* Returns false if the thread has made no progress for too long. */
static bool
join_thread(struct trace_writer *writer)
{
    struct trace_writer_counts before, after = trace_writer_counts(writer);

    if (writer->retry_until) {
        writer->retry_until = timestamp_monotonic() + writer->timeout / 2;
    }
    writer_queue_close(writer->queue);

    int waits = 0;
    do {
        struct timespec until =
            timestamp_to_timespec(timestamp_now() + writer->timeout);

        if (!pthread_timedjoin_np(writer->thread, NULL, &until)) {
            return true;
        }
        before = after;
        after = trace_writer_counts(writer);
    } while (++waits < MAX_CLOSING_WAITS
             && (after.bytes != before.bytes
                 || after.queued_bytes != before.queued_bytes));
    return false;
}

/* Hands the writer over to its thread, unless that has just finished. */
static bool
abandon(struct trace_writer *writer)
{
    pthread_t thread = writer->thread;

    pthread_mutex_lock(&writer->callback_mutex);
    pthread_mutex_lock(&writer->mutex);
    bool abandoned = writer->abandoned = !writer->done;
    pthread_mutex_unlock(&writer->mutex);
    pthread_mutex_unlock(&writer->callback_mutex);

    if (abandoned) {
        pthread_detach(thread);
    } else {
        pthread_join(thread, NULL);
    }
    return abandoned;
}

bool
trace_writer_close(struct trace_writer *writer,
                   struct trace_writer_counts *counts, struct error *error)
{
    struct trace_writer_counts ignored;

    counts = counts ? counts : &ignored;
    if (!writer->queue) {
        writer->succeeded = spool_finish(writer->spool, &writer->error);
    } else if (!join_thread(writer)) {
        *counts = trace_writer_counts(writer);
        counts->lost_events += writer_queue_count_waiting(writer->queue);
        counts->failure = ETIMEDOUT;
        error_format(error, 0,
                     "%s: writing has stalled, so the trace ends early; at "
                     "least %" PRIu64 " events are lost",
                     writer->name, counts->lost_events);
        if (abandon(writer)) {
            return false;
        }
    }

    bool succeeded = writer->succeeded;
    if (!succeeded) {
        *error = writer->error;
    }
    *counts = trace_writer_counts(writer);
    destroy(writer);
    return succeeded;
}

void
trace_writer_discard(struct trace_writer *writer)
{
    writer->discarding = true;
    if (!writer->queue || join_thread(writer) || !abandon(writer)) {
        destroy(writer);
    }
}

bool
trace_writer_append(struct trace_writer *writer,
                    const struct trace_event *event)
{
    if (writer->queue) {
        writer_queue_push(writer->queue, event, true);
        return true;
    }
    spool_append(writer->spool, event);
    return !spool_counts(writer->spool)->failure;
}

void
trace_writer_skip(struct trace_writer *writer, const struct trace_event *event)
{
    if (!writer->queue) {
        spool_skip(writer->spool, event);
    } else if (writer->observer.observe) {
        writer_queue_push(writer->queue, event, false);
    }
}

uint64_t
trace_writer_new_connection(struct trace_writer *writer)
{
    return ++writer->last_connection;
}

void
trace_writer_flush(struct trace_writer *writer)
{
    if (writer->queue) {
        writer_queue_flush(writer->queue);
    } else {
        spool_flush(writer->spool);
    }
}

struct trace_writer_counts
trace_writer_counts(struct trace_writer *writer)
{
    if (!writer->queue) {
        return *spool_counts(writer->spool);
    }

    pthread_mutex_lock(&writer->mutex);
    struct trace_writer_counts counts = writer->counts;
    pthread_mutex_unlock(&writer->mutex);

    uint64_t dropped;
    writer_queue_get_counts(writer->queue, &counts.queued_bytes, &dropped);
    counts.lost_events += dropped;
    return counts;
}

bool
trace_writer_is_congested(struct trace_writer *writer)
{
    return writer->queue && writer_queue_is_congested(writer->queue);
}

int
trace_writer_relief_descriptor(const struct trace_writer *writer)
{
    return writer->queue ? writer_queue_relief_descriptor(writer->queue) : -1;
}
