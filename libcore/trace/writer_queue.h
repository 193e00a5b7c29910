/* The bounded queue between a producer and the writer's thread.
 *
 * Events are copied into blocks, and the thread wakes once a block rather than
 * once an event.  When the queue is full it drops events until half of it has
 * drained, and then holds a gap that counts them. */

#ifndef TRACE_WRITER_QUEUE_H
#define TRACE_WRITER_QUEUE_H

#include "base/error.h"
#include "base/timestamp.h"
#include "trace/format/trace_event.h"

/* The longest that an event waits for others to join it.  It leaves a quarter
 * of a second for the chunk to reach the disk within one. */
#define WRITER_QUEUE_HOLD_TIME (750 * MILLISECOND)

/* A lossless queue never drops, and reports congestion instead. */
struct writer_queue *writer_queue_create(size_t size, bool lossless,
                                         struct error *);
void writer_queue_destroy(struct writer_queue *);

/* For the producer. */

void writer_queue_push(struct writer_queue *, const struct trace_event *,
                       bool to_store);
void writer_queue_flush(struct writer_queue *);
void writer_queue_close(struct writer_queue *);
bool writer_queue_is_congested(struct writer_queue *);
int writer_queue_relief_descriptor(const struct writer_queue *);
void writer_queue_get_counts(struct writer_queue *, uint64_t *bytes,
                             uint64_t *dropped);

/* Returns how many events were pushed and have not been visited. */
uint64_t writer_queue_count_waiting(struct writer_queue *);

/* For the consumer. */

struct writer_queue_turn {

    /* When its first event was pushed, on the monotonic clock. */
    int64_t oldest;
    bool flush; /* A time is up, or writer_queue_flush() was called. */

    /* The queue is filling, and will drop events if that goes on. */
    bool behind;
    bool last; /* The queue is closed and now empty. */
};

typedef void writer_queue_visitor(void *context, const struct trace_event *,
                                  bool to_store);

/* Waits until a block is due, but no longer than 'deadline' on the monotonic
 * clock, and visits its events. */
struct writer_queue_turn writer_queue_consume(struct writer_queue *,
                                              int64_t deadline,
                                              writer_queue_visitor *,
                                              void *context);

#endif
