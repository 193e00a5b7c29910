/* Changes that a switch's caches may not show yet, and which packets must wait
 * for them.  All zeros has none. */

#ifndef REPLAY_DATA_CACHE_BARRIER_H
#define REPLAY_DATA_CACHE_BARRIER_H

#include "base/memory.h"
#include "openflow/message/message.h"

struct cache_barrier_change {
    struct rule *rule; /* NULL if the change may affect any packet. */
    uint64_t dpid;
    int64_t settles; /* 0 until a barrier has confirmed it. */
};

struct cache_barrier {
    VECTOR(struct cache_barrier_change) changes;

    /* Some rule alters packets, so no match tells which ones it will meet. */
    bool has_rewrites;

    /* Some rule may both send a packet to the controller and forward it. */
    bool has_taps;
};

void cache_barrier_destroy(struct cache_barrier *);

void cache_barrier_add(struct cache_barrier *, uint64_t dpid, struct message *);

/* The changes so far have been made, and will have settled after 'delay'. */
void cache_barrier_confirm(struct cache_barrier *, int64_t now, int64_t delay);

/* When the confirmed changes that can affect a frame will have settled, or 0.
 * 'leaving' is the dpid of a switch whose tables it does not pass, or NULL.
 * A frame that is cut short is affected by all. */
int64_t cache_barrier_until(const struct cache_barrier *, struct bytes frame,
                            const uint64_t *leaving);

/* Whether the actions only send a packet out, unchanged and past no table. */
bool cache_barrier_only_outputs(const struct actions *);

#endif
