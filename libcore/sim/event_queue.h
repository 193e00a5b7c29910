/* The frames and messages that are on their way, in simulated time. */

#ifndef SIM_EVENT_QUEUE_H
#define SIM_EVENT_QUEUE_H

#include <sys/queue.h>

#include "base/random.h"
#include "sim/scenario/scenario_event.h"

struct sim;

struct parcel {
    void (*deliver)(struct sim *, const struct parcel *);
    void *target;
    uint64_t generation; /* Of the connection that it belongs to. */
    bool wakes_controller;
    unsigned int hops;
    struct bytes content;
    struct bytes stamp; /* The sender's vector clock, or nothing. */

    int64_t due;
    TAILQ_ENTRY(parcel) link;
};

/* A link or a connection that is, or was, impaired. */
struct medium {
    struct impairment impairment;
    struct random random;
    int64_t last_due[2]; /* By direction. */
};

struct agenda {
    TAILQ_HEAD(parcel_list, parcel) parcels;
};

void agenda_init(struct agenda *);
void agenda_destroy(struct agenda *);

/* Copies a parcel.  Returns false if the medium, which may be NULL, loses it.
 * Nothing loses or overtakes a parcel with no content, which ends a stream. */
bool agenda_post(struct agenda *, int64_t now, const struct parcel *,
                 struct medium *, bool direction);

/* INT64_MAX if it is empty. */
int64_t agenda_next_time(const struct agenda *);

/* Returns the first parcel that is due, or NULL.  The caller frees it. */
struct parcel *agenda_take(struct agenda *, int64_t now);

#endif
