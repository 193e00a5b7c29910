/* Changes that a switch's caches may not show yet, and which packets must wait
 * for them.  All zeros has none. */

#ifndef REPLAY_DATA_CACHE_BARRIER_H
#define REPLAY_DATA_CACHE_BARRIER_H

#include "base/memory.h"
#include "openflow/message/message.h"

struct unsettled_change {
    struct rule *rule; /* NULL if the change may affect any packet. */
    uint64_t dpid;
    int64_t settles; /* 0 until a barrier has confirmed it. */
};

struct unsettled {
    VECTOR(struct unsettled_change) changes;

    /* Some rule alters packets, so no match tells which ones it will meet. */
    bool has_rewrites;

    /* Some rule may both send a packet to the controller and forward it. */
    bool has_taps;
};

void unsettled_destroy(struct unsettled *);

void unsettled_add(struct unsettled *, uint64_t dpid, struct message *);

/* The changes so far have been made, and will have settled after 'delay'. */
void unsettled_confirm(struct unsettled *, int64_t now, int64_t delay);

/* When the confirmed changes that can affect a frame will have settled, or 0.
 * 'leaving' is the dpid of a switch whose tables it does not pass, or NULL.
 * A frame that is cut short is affected by all. */
int64_t unsettled_until(const struct unsettled *, struct bytes frame,
                        const uint64_t *leaving);

/* Whether the actions only send a packet out, unchanged and past no table. */
bool unsettled_only_outputs(const struct actions *);

#endif
