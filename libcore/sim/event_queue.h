/* The frames and messages that are on their way, in simulated time. */

#ifndef SIM_EVENT_QUEUE_H
#define SIM_EVENT_QUEUE_H

#include <sys/queue.h>

#include "base/random.h"
#include "sim/scenario/scenario_event.h"

struct sim;

struct queued_event {
    void (*deliver)(struct sim *, const struct queued_event *);
    void *target;
    uint64_t generation; /* Of the connection that it belongs to. */
    bool wakes_controller;
    unsigned int hops;
    struct bytes content;
    struct bytes stamp; /* The sender's vector clock, or nothing. */
    struct bytes
        metadata; /* What a tunnel or a patch port carries with a frame. */

    int64_t due;
    TAILQ_ENTRY(queued_event) link;
};

/* A link or a connection that is, or was, impaired. */
struct medium {
    struct impairment impairment;
    struct random random;
    int64_t last_due[2]; /* By direction. */
};

struct event_queue {
    TAILQ_HEAD(queued_event_list, queued_event) queued_events;
};

void event_queue_init(struct event_queue *);
void event_queue_destroy(struct event_queue *);

/* Copies a queued event.  Returns false if the medium, which may be NULL, loses
 * it. Nothing loses or overtakes a queued event with no content, which ends a
 * stream. */
bool event_queue_post(struct event_queue *, int64_t now,
                      const struct queued_event *, struct medium *,
                      bool direction);

/* INT64_MAX if it is empty. */
int64_t event_queue_next_time(const struct event_queue *);

/* Returns the first queued event that is due, or NULL.  The caller frees it. */
struct queued_event *event_queue_take(struct event_queue *, int64_t now);

#endif
